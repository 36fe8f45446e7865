//! Reads a struct or an enum that derives `Deserialize`, with serde's attributes.

use std::rc::Rc;

use ecow::EcoString;

use super::attributes::{self, Attributes, own_path, renamed_by_serde};
use super::defaults::{self, Defaults};
use super::types::{self, Type, classify};
use crate::code::draft::{CHANGED_BY_FUNCTION, Draft, NOT_KNOWN, Parts, text_node};
use crate::code::evaluate::FIELD_COST;
use crate::code::syntax::{Attribute, Class, ClassKind, Syntax};
use crate::code::term::Term;
use crate::code::trace::Tracer;
use crate::schema::{Kind, OneOf, Opacity, Required, UnknownKeys};
use crate::source::Span;
use crate::tree::{Key, Node};

const SERDE: &[&str] = &["serde"];
const MOST_NESTING: usize = 12;

/// The options that only say how a value is written out, or which traits it needs.
const HARMLESS: &[&str] =
    &["borrow", "bound", "crate", "expecting", "into", "serialize_with", "skip_serializing", "skip_serializing_if"];
/// serde-aux's functions that take a number, or text that holds one.
const NUMBER_READERS: &[&str] = &["deserialize_number_from_string", "deserialize_option_number_from_string"];

pub fn read(tracer: &mut Tracer<'_>, class: &Rc<Class>) -> Draft {
    Reader { tracer, enclosing: Vec::new() }.class(class, class.name.span)
}

/// The key of a field, or the name of a variant. A flattened or skipped field has none.
pub fn key_of(tracer: &mut Tracer<'_>, class: &Class, member: &Attribute) -> Option<Key> {
    let own = Attributes::read(tracer, &member.decorators, SERDE, class).options;
    if ["flatten", "skip", "skip_deserializing"].iter().any(|option| own.peek(option).is_some()) {
        return None;
    }
    let outer = Attributes::read(tracer, &class.decorators, SERDE, class).options;
    let by_rule = || renamed_by_serde(&member.name.name, outer.peek("rename_all")?.text()?).map(EcoString::from);
    let name = own.peek("rename").and_then(Term::text).map(EcoString::from).or_else(by_rule);
    Some(Key::new(name.unwrap_or(member.name.name.clone()), member.name.span))
}

struct Reader<'t, 'p> {
    tracer: &'t mut Tracer<'p>,
    /// The classes that are being read, by their names. One that holds itself is unknown the second time.
    enclosing: Vec<Span>,
}

impl<'p> Reader<'_, 'p> {
    fn defaults(&mut self) -> Defaults<'_, 'p> {
        Defaults::new(self.tracer, key_of)
    }

    fn of_type(&mut self, of: &Term) -> Draft {
        let span = of.span;
        let program = self.tracer.program;
        if self.enclosing.len() >= MOST_NESTING || !program.evaluator.spend(FIELD_COST) {
            return Draft::unknown(span);
        }
        self.enclosing.push(span);
        let draft = match classify(program, of) {
            Type::Scalar(draft) => *draft,
            Type::Optional(inner) => self.of_type(&inner).with(make_nullable),
            Type::Secret(inner) => self.of_type(&inner).with(|draft| draft.field.sensitive = true),
            Type::List(item) => Draft::list(self.of_type(&item), span),
            Type::Map(values) => Draft::map(self.of_type(&values), span),
            Type::Tuple(items) => Draft::of(Parts::Tuple(items.iter().map(|item| self.of_type(item)).collect()), span),
            Type::Duration => duration(span),
            Type::Any => Draft::any(span),
            Type::Own(class) => self.class(&class, span),
            Type::Unknown => Draft::unknown(span),
        };
        self.enclosing.pop();
        draft
    }

    fn class(&mut self, class: &Rc<Class>, span: Span) -> Draft {
        let is_derived = attributes::derives(class, "Deserialize") && class.unread.is_none();
        if !is_derived || self.enclosing.contains(&class.name.span) {
            return Draft::unknown(span);
        }
        let mut own = Attributes::read(self.tracer, &class.decorators, SERDE, class);
        own.options.ignore(HARMLESS);
        own.options.ignore(&["rename", "rename_all"]);
        if let Some(conversion) = own.options.take("try_from").or(own.options.take("from")) {
            return Draft::any(span).with(|draft| draft.hide(Opacity::Whole, conversion.span, CHANGED_BY_FUNCTION));
        }

        self.enclosing.push(class.name.span);
        let mut draft = match class.kind {
            ClassKind::Enum => self.enumeration(class, &mut own, span),
            _ if own.options.is_on("transparent") => self.positional(class, span),
            _ => self.structure(class, &mut own),
        };
        self.enclosing.pop();
        own.finish(&mut draft);
        draft
    }

    fn structure(&mut self, class: &Class, own: &mut Attributes) -> Draft {
        if class.kind == ClassKind::Record {
            return self.positional(class, class.name.span);
        }
        let is_strict = own.options.is_on("deny_unknown_fields");
        let default = own.options.take("default").map(|default| self.default_of(&default, &own_path(class), class));

        let mut object = Draft::object(class.name.span);
        object.set_unknown_keys(if is_strict { UnknownKeys::Error } else { UnknownKeys::Warn });
        for field in &class.attributes {
            self.add_field(&mut object, class, field, default.as_ref());
        }
        object
    }

    /// A struct with one field stands for that field, and one with more for a tuple.
    fn positional(&mut self, class: &Class, span: Span) -> Draft {
        let mut items = Vec::new();
        for field in &class.attributes {
            let mut own = Attributes::read(self.tracer, &field.decorators, SERDE, class);
            let mut item = self.converted(field, &mut own);
            own.finish(&mut item);
            items.push(item);
        }
        if items.len() == 1 { items.remove(0) } else { Draft::of(Parts::Tuple(items), span) }
    }

    fn default_of(&mut self, option: &Term, of: &Term, owner: &Class) -> Node {
        match option.flag() {
            Some(_) => self.defaults().zero(of, option.span),
            None => self.defaults().of_function(option, of, owner),
        }
    }

    fn add_field(&mut self, object: &mut Draft, class: &Class, field: &Attribute, outer_default: Option<&Node>) {
        let mut own = Attributes::read(self.tracer, &field.decorators, SERDE, class);
        own.options.ignore(&["rename"]);
        let Some(key) = key_of(self.tracer, class, field) else {
            if own.options.is_on("flatten") {
                self.flatten(object, field, own);
            }
            return;
        };

        let of = types::of_field(self.tracer.program, field);
        let has_own_reader = own.options.peek("with").or(own.options.peek("deserialize_with")).is_some();
        let is_optional = matches!(classify(self.tracer.program, &of), Type::Optional(_)) && !has_own_reader;
        let mut draft = self.converted(field, &mut own);
        draft.field.handling.aliases = own.aliases.iter().filter_map(Term::text).map(EcoString::from).collect();

        let inherited = outer_default.map(|all| all.get(&key.name).cloned().unwrap_or(Node::provided(all.span)));
        match own.options.take("default").map(|default| self.default_of(&default, &of, class)).or(inherited) {
            Some(default) => defaults::set(&mut draft, default),
            None if !is_optional => require(&mut draft, field.name.span),
            None => {}
        }
        own.finish(&mut draft);
        object.add(&key, draft);
    }

    /// A field's type, unless a function reads the value in its place.
    fn converted(&mut self, field: &Attribute, own: &mut Attributes) -> Draft {
        own.options.ignore(HARMLESS);
        let mut draft = self.of_type(&types::of_field(self.tracer.program, field));
        let Some(function) = own.options.take("with").or(own.options.take("deserialize_with")) else { return draft };

        let name = function.text().and_then(|path| path.rsplit("::").next()).unwrap_or_default();
        if NUMBER_READERS.contains(&name) && draft.is_number() {
            // config-rs is the loader that takes both forms by itself.
            draft.field.handling.loader = Some("config-rs");
            if draft.field.nullable {
                draft.field.handling.null_word = Some("".into());
            }
            return draft;
        }
        let mut opaque = Draft::any(field.name.span);
        opaque.field.sensitive = draft.field.sensitive;
        opaque.hide(Opacity::Whole, function.span, CHANGED_BY_FUNCTION);
        opaque
    }

    fn flatten(&mut self, object: &mut Draft, field: &Attribute, mut own: Attributes) {
        let mut inner = self.converted(field, &mut own);
        own.options.ignore(&["default"]);
        own.finish(&mut inner);
        if !inner.is_object() {
            object.set_unknown_keys(UnknownKeys::Allow);
            object.leave(field.name.span, NOT_KNOWN);
            return;
        }

        buffer(&mut inner);
        // An optional struct is `None` if anything in it is wrong.
        if inner.field.nullable {
            inner.make_all_optional();
            inner.make_late(field.name.span);
        }
        if let Parts::Object(_, Some(UnknownKeys::Allow)) = inner.parts {
            object.set_unknown_keys(UnknownKeys::Allow);
        }
        object.absorb(inner);
    }

    fn enumeration(&mut self, class: &Class, own: &mut Attributes, span: Span) -> Draft {
        let tag = own.options.take("tag").and_then(|tag| tag.key());
        let content = own.options.take("content").and_then(|content| content.key());
        let is_untagged = own.options.is_on("untagged");
        let is_strict = own.options.is_on("deny_unknown_fields");

        let mut names = Draft::new(Kind::String, span);
        let mut branches = Vec::new();
        for variant in &class.attributes {
            let Some(key) = key_of(self.tracer, class, variant) else { continue };
            let mut options = Attributes::read(self.tracer, &variant.decorators, SERDE, class);
            options.options.ignore(HARMLESS);
            options.options.ignore(&["rename"]);
            if !options.is_understood() {
                return Draft::unknown(span);
            }

            let held = self.held_by(variant, is_strict);
            match (held, &tag) {
                (held, _) if is_untagged => branches.extend(held.map(|held| held.with(buffer))),
                (None, None) => allow(&mut names, &key, &options.aliases),
                (Some(held), None) => branches.push(Draft::object(key.span).with(|own| add_required(own, &key, held))),
                (held, Some(tag)) => {
                    let mut name = Draft::new(Kind::String, key.span);
                    allow(&mut name, &key, &options.aliases);
                    let Some(branch) = tagged(tag, name, content.as_ref(), held) else { return Draft::unknown(span) };
                    branches.push(branch);
                }
            }
        }

        if !names.has_no_rules() {
            branches.insert(0, names);
        }
        Draft::union(branches, span).with(|union| union.field.handling.takes_first_fit = is_untagged)
    }

    fn held_by(&mut self, variant: &Attribute, is_strict: bool) -> Option<Draft> {
        let Syntax::Class(content) = &*variant.annotation.as_ref()?.syntax else { return None };
        let mut held = self.structure(content, &mut Attributes::default());
        if is_strict && content.kind != ClassKind::Record {
            held.set_unknown_keys(UnknownKeys::Error);
        }
        Some(held)
    }
}

/// One variant of an enum with a `tag`. There is none for a variant that holds something with no keys.
fn tagged(tag: &Key, name: Draft, content: Option<&Key>, held: Option<Draft>) -> Option<Draft> {
    let mut branch = Draft::object(name.field.span);
    branch.set_unknown_keys(UnknownKeys::Warn);
    add_required(&mut branch, tag, name);
    match (held, content) {
        (None, _) => {}
        (Some(held), Some(content)) => add_required(&mut branch, content, held),
        (Some(held), None) => {
            let Parts::Object(_, unknown_keys) = held.parts else { return None };
            branch.set_unknown_keys(unknown_keys.unwrap_or(UnknownKeys::Warn));
            branch.absorb(held.with(buffer));
        }
    }
    Some(branch)
}

fn allow(names: &mut Draft, name: &Key, aliases: &[Term]) {
    let span = names.field.span;
    let one_of = names.field.rules.one_of.get_or_insert(OneOf { values: Vec::new(), span });
    one_of.values.push(text_node(&name.name, name.span));
    for alias in aliases.iter().filter_map(Term::text) {
        names.field.handling.synonyms.push((alias.into(), name.name.clone()));
    }
}

fn add_required(object: &mut Draft, key: &Key, mut member: Draft) {
    require(&mut member, key.span);
    object.add(key, member);
}

/// An absent struct is reported by the members that it lacks, which say more. If it needs none, it is itself missing.
fn require(draft: &mut Draft, span: Span) {
    if draft.is_object() && needs_a_member(draft) {
        return;
    }
    draft.field.undefinable = draft.is_object();
    draft.field.rules.required = Some(Required { explicit: false, span });
}

fn needs_a_member(draft: &Draft) -> bool {
    let Parts::Object(members, _) = &draft.parts else { return false };
    let is_always_there = |member: &Draft| member.field.default.is_none() && !member.field.undefinable;
    members.values().any(|member| member.is_required() || (is_always_there(member) && needs_a_member(member)))
}

fn make_nullable(draft: &mut Draft) {
    draft.field.nullable = true;
    draft.field.undefinable = draft.is_object();
}

fn buffer(draft: &mut Draft) {
    draft.visit(&mut |own| own.field.handling.is_buffered = own.field.handling.loader.is_none());
}

/// serde takes a `Duration` as a struct of seconds and nanoseconds.
fn duration(span: Span) -> Draft {
    let mut object = Draft::object(span);
    object.set_unknown_keys(UnknownKeys::Error);
    add_required(&mut object, &Key::new("secs", span), Draft::ranged(0, i64::MAX, span));
    add_required(&mut object, &Key::new("nanos", span), Draft::ranged(0, u32::MAX.into(), span));
    object
}
