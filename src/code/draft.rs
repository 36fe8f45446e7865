//! A field while a declaration is being read, with the fields inside it.
//!
//! Each library builds a tree of drafts from its own calls and types. `into_fields` then flattens that into a schema.

use std::sync::Arc;

use ecow::EcoString;
use indexmap::IndexMap;

use super::term::{Is, Term};
use crate::schema::formats::FORMATS;
use crate::schema::step::{Comparison, Step, Test};
use crate::schema::{
    Array, Cases, Empty, Field, FieldId, Kind, Object, OneOf, Opacity, Pattern, Relation, RelationKind, Required,
    Rules, UnknownKeys,
};
use crate::source::Span;
use crate::tree::{Key, Node, Number, Value};

pub const CHECKED_BY_FUNCTION: &str = "a function checks it, and code is never run";
pub const CHANGED_BY_FUNCTION: &str = "a function may change it, and code is never run";
pub const NOT_KNOWN: &str = "cfglint doesn't know what this asks of the value";
pub const UNKNOWN_OPTION: &str = "cfglint doesn't know what this option does";
pub const NOT_CONSTANT: &str = "this is only known when the service runs";
pub const MORE_FIELDS: &str = "this may declare more fields, which can't be read";

pub type Members = IndexMap<EcoString, Draft>;

/// A field that owns its inner fields, so that a library can still change them.
#[derive(Clone)]
pub struct Draft {
    /// If the draft has `parts`, this field's kind is made of those in the end.
    pub field: Field,
    pub parts: Parts,
    pub groups: Vec<Group>,
}

/// A demand on how many of an object's members are set. It becomes a `Relation` once their positions are final.
#[derive(Clone)]
pub struct Group {
    pub kind: RelationKind,
    pub names: Vec<EcoString>,
    pub span: Span,
}

/// The fields inside a draft.
#[derive(Clone)]
pub enum Parts {
    None,
    Object(Members, Option<UnknownKeys>),
    /// The item, and the separator that text is split at.
    List(Box<Draft>, Option<EcoString>),
    Map(Box<Draft>),
    Tuple(Vec<Draft>),
    Union(Vec<Draft>),
}

impl Draft {
    pub fn new(kind: Kind, span: Span) -> Self {
        Self { field: Field::new(kind, span), parts: Parts::None, groups: Vec::new() }
    }

    pub fn of(parts: Parts, span: Span) -> Self {
        Self { parts, ..Self::new(Kind::Any, span) }
    }

    pub fn object(span: Span) -> Self {
        Self::of(Parts::Object(Members::new(), None), span)
    }

    pub fn list(item: Self, span: Span) -> Self {
        Self::of(Parts::List(Box::new(item), None), span)
    }

    pub fn any(span: Span) -> Self {
        let mut any = Self::new(Kind::Any, span);
        any.field.nullable = true;
        any
    }

    pub fn map(values: Self, span: Span) -> Self {
        Self::of(Parts::Map(Box::new(values)), span)
    }

    /// An object with the members of `shape`, each as `read` takes it.
    pub fn object_of(shape: &Term, span: Span, read: impl FnMut(&Term) -> Self) -> Self {
        Self::object(span).with(|object| object.add_all(shape, read))
    }

    /// A field of a type that can't be read.
    pub fn unknown(span: Span) -> Self {
        Self::any(span).with(|draft| draft.hide(Opacity::Whole, span, NOT_KNOWN))
    }

    /// A field of which nothing can be read. It may take anything, and no value too.
    pub fn unreadable(span: Span) -> Self {
        Self::unknown(span).with(|draft| draft.compute_default(span, NOT_KNOWN))
    }

    pub fn formatted(format: &str, span: Span) -> Self {
        Self::new(Kind::String, span).with(|draft| draft.format(format, span))
    }

    pub fn ranged(least: i64, most: i64, span: Span) -> Self {
        Self::new(Kind::Integer, span).with(|draft| {
            draft.test(Test::Bound(Comparison::AtLeast, Number::Int(least)), span);
            draft.test(Test::Bound(Comparison::AtMost, Number::Int(most)), span);
        })
    }

    /// One of these values, and of their type if they share one.
    pub fn choice(values: &[Term], span: Span) -> Self {
        let all = |is_so: fn(&Term) -> bool| values.iter().filter(|value| !value.is_null()).all(is_so);
        let kind = if all(|value| value.text().is_some()) {
            Kind::String
        } else if all(|value| value.number().is_some()) {
            Kind::Number
        } else if all(|value| value.flag().is_some()) {
            Kind::Bool
        } else {
            Kind::Any
        };
        Self::new(kind, span).with(|draft| draft.allow_only(values, span))
    }

    /// A field that is one of `branches`, by the value of a sibling.
    pub fn by_cases(cases: Cases, branches: Vec<Self>, span: Span) -> Self {
        Self::of(Parts::Union(branches), span).with(|draft| draft.field.handling.cases = Some(Arc::new(cases)))
    }

    /// The branches of a field that depends on a sibling. Any other field has none.
    pub fn cases(&mut self) -> &mut [Self] {
        match &mut self.parts {
            Parts::Union(branches) if self.field.handling.cases.is_some() => branches,
            _ => &mut [],
        }
    }

    /// Whether the field passes `test`, whatever its siblings are or for some values of them.
    pub fn any_case(&self, test: &impl Fn(&Self) -> bool) -> bool {
        match &self.parts {
            Parts::Union(branches) if self.field.handling.cases.is_some() => {
                branches.iter().any(|branch| branch.any_case(test))
            }
            _ => test(self),
        }
    }

    /// Changes the field, or each of its branches if it depends on a sibling.
    pub fn in_each_case(&mut self, change: &impl Fn(&mut Self)) {
        if self.cases().is_empty() {
            change(self);
        }
        for case in self.cases() {
            case.in_each_case(change);
        }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn is_text(&self) -> bool {
        matches!(self.field.kind, Kind::String)
    }

    pub fn is_number(&self) -> bool {
        matches!(self.field.kind, Kind::Number | Kind::Integer)
    }

    pub fn is_object(&self) -> bool {
        matches!(self.parts, Parts::Object(..))
    }

    pub fn has_unknown_type(&self) -> bool {
        matches!((&self.field.kind, &self.parts), (Kind::Any, Parts::None))
    }

    pub fn is_required(&self) -> bool {
        self.field.rules.required.is_some()
    }

    /// Whether nothing is asked of the value but its type.
    pub fn has_no_rules(&self) -> bool {
        self.field.rules.steps.is_empty() && self.field.rules.one_of.is_none()
    }

    pub fn is_container(&self) -> bool {
        !matches!(self.parts, Parts::None | Parts::Union(_))
    }

    pub fn members(&mut self) -> Option<&mut Members> {
        if let Parts::Object(members, _) = &mut self.parts { Some(members) } else { None }
    }

    /// Gives nothing if this is no object.
    pub fn each_member(&mut self) -> impl Iterator<Item = (&EcoString, &mut Self)> {
        self.members().into_iter().flatten()
    }

    pub fn add(&mut self, name: &Key, mut member: Self) {
        member.field.span = name.span;
        if let Some(members) = self.members() {
            members.insert(name.name.clone(), member);
        }
    }

    /// Adds an object's members, each as `read` takes it.
    pub fn add_all(&mut self, shape: &Term, mut read: impl FnMut(&Term) -> Self) {
        let Some(object) = shape.object() else {
            self.leave(shape.span, MORE_FIELDS);
            return;
        };
        for member in object.members.values() {
            self.add(&member.key, read(&member.value));
        }
        for other in &object.others {
            self.leave(other.span, MORE_FIELDS);
        }
    }

    /// Takes over the members of another object.
    pub fn absorb(&mut self, mut other: Self) {
        self.field.handling.unread.append(&mut other.field.handling.unread);
        self.field.checks.append(&mut other.field.checks);
        self.groups.append(&mut other.groups);
        match (self.members(), other.members()) {
            (Some(own), Some(theirs)) => own.extend(std::mem::take(theirs)),
            _ => self.leave(other.field.span, MORE_FIELDS),
        }
    }

    pub fn set_unknown_keys(&mut self, choice: UnknownKeys) {
        if let Parts::Object(_, own) = &mut self.parts {
            *own = Some(choice);
        }
    }

    /// Has each member read the variable of its own name.
    pub fn name_variables(&mut self) {
        for (name, member) in self.each_member() {
            member.field.env = vec![Key::new(name.clone(), member.field.span)];
        }
    }

    /// Leaves something unchecked that could only refuse a value. All other rules still apply.
    pub fn leave(&mut self, span: Span, reason: &'static str) {
        self.field.handling.unread.push((span, reason));
    }

    /// Leaves something unchecked that may change the value, and so all that comes after it too.
    pub fn hide(&mut self, opacity: Opacity, span: Span, reason: &'static str) {
        self.leave(span, reason);
        self.field.handling.opacity = self.field.handling.opacity.max(opacity);
    }

    /// Checks nothing of this field, or of this object's members, since what stands at `span` may change any rule.
    pub fn give_up(&mut self, span: Span, reason: &'static str) {
        self.field.rules = Rules::default();
        self.field.when.clear();
        self.field.checks.clear();
        self.groups.clear();
        if self.is_object() {
            self.leave(span, reason);
            self.set_unknown_keys(UnknownKeys::Warn);
            for (_, member) in self.each_member() {
                member.give_up(span, reason);
            }
            return;
        }

        for case in self.cases() {
            case.give_up(span, reason);
        }
        self.field.nullable = true;
        self.field.handling.empty = Empty::Value;
        self.field.handling.unread.clear();
        self.hide(Opacity::Whole, span, reason);
        // A written default is kept, since it may show that the field is a secret.
        self.field.handling.trusts_default = true;
        if self.field.default.is_none() {
            self.compute_default(span, reason);
        }
    }

    /// Makes the field and all inside it optional, as a source that can't be seen may set them.
    pub fn make_all_optional(&mut self) {
        self.make_optional();
        for (_, member) in self.each_member() {
            member.make_all_optional();
        }
    }

    /// Makes the faults of this field and all inside it warnings, as the code at `span` may start without them.
    pub fn make_late(&mut self, span: Span) {
        self.visit(&mut |draft| {
            draft.field.handling.late.get_or_insert(span);
        });
    }

    pub fn require(&mut self, span: Span) {
        // An object is there as soon as a field of it has a default.
        self.field.rules.required = Some(Required { explicit: self.is_object(), span });
    }

    pub fn make_optional(&mut self) {
        self.field.rules.required = None;
        for case in self.cases() {
            case.make_optional();
        }
    }

    pub fn set_default(&mut self, value: &Term) {
        self.make_optional();
        self.field.default = value.to_node();
        if self.field.default.is_none() && !value.is_undefined() {
            self.compute_default(value.span, "its default is only known when the service runs");
        }
    }

    /// Says that the field has a default, whose value can't be known.
    pub fn compute_default(&mut self, span: Span, reason: &'static str) {
        self.make_optional();
        self.field.default = Some(Node::provided(span));
        self.field.handling.unknown_default = Some(reason);
    }

    /// A description is printed as it is, so one that may hold a secret is dropped.
    pub fn describe(&mut self, words: Option<&Term>) {
        if let Some(words) = words.filter(|words| !words.may_be_secret).and_then(Term::text) {
            self.field.description = Some(words.into());
        }
    }

    /// Adds a rule, unless a function may have changed the value by now.
    pub fn test(&mut self, test: Test, span: Span) {
        if self.field.handling.opacity == Opacity::Clear {
            self.field.rules.steps.push(Step { test, span, message: None });
        }
    }

    /// Adds a limit on a number, or on the length of anything else.
    pub fn limit(&mut self, comparison: Comparison, limit: Option<&Term>, span: Span) {
        let has_size = self.is_text() || self.is_container();
        match limit.and_then(Term::number) {
            Some(number) if has_size && number.as_f64() >= 0.0 => {
                self.test(Test::Length(comparison, number.as_f64() as usize), span)
            }
            Some(number) if self.is_number() || matches!(self.parts, Parts::Union(_)) => {
                self.test(Test::Bound(comparison, number), span)
            }
            Some(_) => self.leave(span, NOT_KNOWN),
            None => self.leave(span, NOT_CONSTANT),
        }
    }

    pub fn compare_with_zero(&mut self, comparison: Comparison, span: Span) {
        self.test(Test::Bound(comparison, Number::Int(0)), span);
    }

    pub fn multiple_of(&mut self, step: Option<&Term>, span: Span) {
        match step.and_then(Term::number).filter(|step| step.as_f64() > 0.0) {
            Some(step) => self.test(Test::MultipleOf(step), span),
            None => self.leave(span, NOT_CONSTANT),
        }
    }

    pub fn format(&mut self, name: &str, span: Span) {
        match FORMATS.iter().find(|format| format.name == name) {
            Some(format) => self.test(Test::Format(format), span),
            None => self.leave(span, NOT_KNOWN),
        }
    }

    /// Adds a rule of the library's own, as a pattern with plain words for its failure.
    pub fn shape(&mut self, pattern: &str, expected: &str, span: Span) {
        match Pattern::new(pattern) {
            Ok(mut pattern) => {
                pattern.described = Some(expected.into());
                self.test(Test::Pattern(pattern), span);
            }
            Err(_) => self.leave(span, NOT_KNOWN),
        }
    }

    pub fn pattern(&mut self, pattern: Option<&Term>, span: Span) {
        let written = pattern.and_then(|pattern| match &*pattern.is {
            Is::Regex(text) => Some(text.as_str()),
            _ => pattern.text(),
        });
        match written.and_then(|written| Pattern::new(written).ok()) {
            Some(pattern) => self.test(Test::Pattern(pattern), span),
            None => self.leave(span, NOT_KNOWN),
        }
    }

    pub fn allow_only(&mut self, values: &[Term], span: Span) {
        self.field.nullable |= values.iter().any(Term::is_null);
        match values.iter().map(Term::to_node).collect::<Option<Vec<_>>>().filter(|values| !values.is_empty()) {
            Some(values) => self.field.rules.one_of = Some(OneOf { values, span }),
            None => self.leave(span, NOT_CONSTANT),
        }
    }

    /// Branches that are all plain choices of one type make one choice, which has better words.
    pub fn union(mut branches: Vec<Self>, span: Span) -> Self {
        let is_choice = |branch: &Self| {
            branch.is_text() && branch.field.rules.one_of.is_some() && branch.field.rules.steps.is_empty()
        };
        if branches.len() > 1 && branches.iter().all(is_choice) {
            let values = branches
                .into_iter()
                .flat_map(|branch| branch.field.rules.one_of)
                .flat_map(|one_of| one_of.values)
                .collect();
            return Self::new(Kind::String, span).with(|draft| draft.field.rules.one_of = Some(OneOf { values, span }));
        }
        match branches.len() {
            0 => Self::unknown(span),
            1 => branches.remove(0),
            _ => Self::of(Parts::Union(branches), span),
        }
    }

    /// Gives all fields, with this one first.
    pub fn into_fields(self) -> Vec<Field> {
        let mut fields = Vec::new();
        self.flatten(&mut fields);
        fields
    }

    /// Adds the draft's fields after those in `fields`, and gives the id of its own.
    pub fn flatten(self, fields: &mut Vec<Field>) -> FieldId {
        let id = FieldId(fields.len());
        let span = self.field.span;
        fields.push(self.field);

        fields[id.0].kind = match self.parts {
            Parts::None => return id,
            Parts::Object(members, unknown_keys) => {
                let relations = self.groups.iter().filter_map(|group| group.among(&members)).collect();
                let fields = members.into_iter().map(|(name, member)| (name, member.flatten(fields))).collect();
                // No draft holds itself, so each is a definition of its own.
                let definition = Some(Span { start: id.0 as u32, end: id.0 as u32, ..span });
                Kind::Object(Arc::new(Object { fields, unknown_keys, relations, definition, ..Object::default() }))
            }
            Parts::Map(values) => {
                Kind::Object(Arc::new(Object { rest: vec![(None, values.flatten(fields))], ..Object::default() }))
            }
            Parts::List(item, separator) => {
                Kind::Array(Arc::new(Array { prefix: Vec::new(), item: Some(item.flatten(fields)), separator }))
            }
            Parts::Tuple(items) => {
                Kind::Array(Arc::new(Array { prefix: flatten_all(items, fields), item: None, separator: None }))
            }
            Parts::Union(branches) => Kind::Union(flatten_all(branches, fields)),
        };
        id
    }
}

impl Group {
    fn among(&self, members: &Members) -> Option<Relation> {
        let mut positions: Vec<usize> =
            self.names.iter().map(|name| members.get_index_of(name)).collect::<Option<_>>()?;
        positions.sort_unstable();
        Some(Relation { kind: self.kind, members: positions, span: self.span })
    }
}

fn flatten_all(drafts: Vec<Draft>, fields: &mut Vec<Field>) -> Vec<FieldId> {
    drafts.into_iter().map(|draft| draft.flatten(fields)).collect()
}

pub fn text_node(text: &str, span: Span) -> Node {
    Node::new(Value::String(text.into()), span)
}
