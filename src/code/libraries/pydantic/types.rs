//! Reads the types of pydantic's fields that are built of others. `rules` has the scalars.

use super::config::Config;
use super::model::Model;
use super::reader::{Holder, MAX_NESTING, Reader};
use super::rules::{self, Validator, apply_validator};
use super::secrets::holds_secret_type;
use crate::code::draft::{CHANGED_BY_FUNCTION, Draft, NOT_KNOWN, Parts};
use crate::code::evaluate::FIELD_COST;
use crate::code::libraries::options::Options;
use crate::code::term::{Is, Link, Term};
use crate::schema::step::Comparison::{AtLeast, AtMost, Greater, Less};
use crate::schema::{Conversion, Kind, Opacity};
use crate::source::Span;
use crate::tree::{Key, Value};

/// The modules whose types are known. The first stands for the built-in names.
const TYPES: [&str; 11] = [
    "",
    "typing",
    "typing_extensions",
    "collections",
    "pydantic",
    "pydantic_settings",
    "annotated_types",
    "pathlib",
    "datetime",
    "uuid",
    "ipaddress",
];
/// The notes in `Annotated` that don't change which values load.
const HARMLESS_NOTES: &[&str] = &[
    "Discriminator",
    "Doc",
    "FailFast",
    "ForceDecode",
    "PlainSerializer",
    "Tag",
    "WithJsonSchema",
    "WrapSerializer",
    "deprecated",
    "doc",
];

impl Reader<'_> {
    pub fn of_type(&self, term: &Term, holder: Holder<'_>) -> Draft {
        if holder.depth > MAX_NESTING || !self.evaluator.spend(FIELD_COST) {
            return self.unknown_type(term, holder.at);
        }
        let known = match &*term.is {
            Is::Operation(operator, branches) if operator == "|" => Some(self.union(branches, holder)),
            // A type may be named in quotes, before it is defined.
            Is::Literal(Value::String(name)) => {
                let named = self.evaluator.value_of_name(&Key::new(name.clone(), term.span));
                // Anything more than one name is not found.
                if named.built_in().is_some() && name.contains(['[', '|', '.']) {
                    None
                } else {
                    Some(self.of_type(&named, holder.deeper()))
                }
            }
            Is::Class(_) => self.of_class(term),
            _ => term.last_link_from(&TYPES).and_then(|link| self.of_name(link, holder)),
        };
        known.unwrap_or_else(|| self.unknown_type(term, holder.at))
    }

    fn unknown_type(&self, term: &Term, at: Span) -> Draft {
        Draft::unknown(at).with(|draft| draft.field.sensitive = holds_secret_type(self.evaluator, term))
    }

    fn of_class(&self, class: &Term) -> Option<Draft> {
        let mut model = Model::of(self.evaluator, class)?;
        if model.is_enum {
            return Some(enumeration(&model).with(|draft| {
                if let Some(span) = self.settings.takes_enum_names {
                    draft.hide(Opacity::Whole, span, NOT_KNOWN);
                }
            }));
        }
        if !model.is_model {
            return None;
        }
        model.is_version_1 |= self.is_version_1;
        Some(self.object(&model, &Config::of(self.evaluator, &model)))
    }

    fn union(&self, branches: &[Term], holder: Holder<'_>) -> Draft {
        let types = branches.iter().filter(|branch| !branch.is_null());
        let drafts: Vec<Draft> = types.map(|branch| self.of_type(branch, holder.deeper())).collect();
        let is_nullable = drafts.len() < branches.len() || drafts.iter().any(|draft| draft.field.nullable);

        let mut union = Draft::union(drafts, holder.at);
        union.field.nullable = is_nullable;
        union.field.handling.takes_first_fit = !holder.config.has_smart_unions;
        union
    }

    /// Reads a type of the standard library's or of pydantic's, with its parameters.
    fn of_name(&self, link: &Link, holder: Holder<'_>) -> Option<Draft> {
        let span = if link.arguments.is_some() { link.span } else { holder.at };
        let parameter =
            |position, holder| link.argument(position).map_or(Draft::any(span), |own| self.of_type(own, holder));
        let inner = |position| parameter(position, holder.inside());
        let is_open_tuple = link.argument(0).is_none() || link.argument(1).and_then(Term::built_in) == Some("...");

        let mut draft = match link.name.as_str() {
            "Optional" => return Some(parameter(0, holder.deeper()).with(|draft| draft.field.nullable = true)),
            "Union" => return Some(self.union(link.listed(), holder)),
            "Final" => return Some(parameter(0, holder.deeper())),
            "Secret" => return Some(parameter(0, holder.deeper()).with(|draft| draft.field.sensitive = true)),
            "Annotated" => return self.annotated(link, holder),
            "Literal" => {
                Draft::choice(link.listed(), span).with(|draft| draft.field.handling.conversion = Conversion::None)
            }
            "list" | "List" | "set" | "Set" | "frozenset" | "FrozenSet" | "Sequence" | "conlist" | "conset" => {
                Draft::list(inner(0), span)
            }
            "tuple" | "Tuple" if is_open_tuple => Draft::list(inner(0), span),
            "tuple" | "Tuple" => Draft::of(Parts::Tuple((0..link.listed().len()).map(inner).collect()), span),
            "dict" | "Dict" | "Mapping" => self.map(link, inner(0), inner(1), span),
            name => rules::scalar(name, span, self.is_version_1)?,
        };

        // The class's keywords are the weakest. Then come those of `conint` and its kin, and then the field's own.
        let is_plain_text = link.is_any_of(&["str", "StrictStr", "constr", "SecretStr"]);
        let mut keywords = if is_plain_text { holder.config.text_rules.clone() } else { Options::default() };
        keywords.add_keywords(link);
        if let Some(own) = holder.keywords {
            keywords.extend(own.clone());
        }
        if matches!(draft.field.kind, Kind::Number) && holder.config.is_finite {
            rules::require_finite(&mut draft, span);
        }
        rules::constrain(&mut draft, &mut keywords, self.is_version_1);
        keywords.finish(&mut draft);
        Some(draft)
    }

    fn map(&self, link: &Link, keys: Draft, values: Draft, span: Span) -> Draft {
        let mut map = Draft::map(values, span);
        map.field.sensitive = link.argument(0).is_some_and(|keys| holds_secret_type(self.evaluator, keys));
        let takes_any_key = (keys.is_text() && keys.has_no_rules()) || keys.has_unknown_type();
        if !takes_any_key || !keys.field.handling.is_fully_read() {
            map.leave(span, NOT_KNOWN);
        }
        map
    }

    fn annotated(&self, link: &Link, holder: Holder<'_>) -> Option<Draft> {
        let (of_type, notes) = link.listed().split_first()?;
        let mut keywords = Options::default();
        let mut others = Vec::new();
        for note in notes {
            match note.last_link_from(&TYPES) {
                Some(call) if call.is_any_of(&["Field", "StringConstraints", "Interval"]) => {
                    keywords.extend(rules::constraints_among(self.keywords_of(call)));
                }
                _ => others.push(note),
            }
        }
        keywords.extend(holder.keywords.cloned().unwrap_or_default());

        let mut draft = self.of_type(of_type, Holder { keywords: Some(&keywords), ..holder.deeper() });
        for note in others {
            self.annotate(&mut draft, note);
        }
        Some(draft)
    }

    fn annotate(&self, draft: &mut Draft, note: &Term) {
        let Some(link) = note.last_link_from(&TYPES) else {
            // Any object may give pydantic a schema of its own, but a constant has none.
            if !note.is_data() {
                draft.hide(Opacity::Whole, note.span, NOT_KNOWN);
            }
            return;
        };
        let span = if link.arguments.is_some() { link.span } else { draft.field.span };
        let first = link.argument(0);
        match link.name.as_str() {
            "Gt" => draft.limit(Greater, first, span),
            "Ge" | "MinLen" => draft.limit(AtLeast, first, span),
            "Lt" => draft.limit(Less, first, span),
            "Le" | "MaxLen" => draft.limit(AtMost, first, span),
            "MultipleOf" => draft.multiple_of(first, span),
            "Len" | "Predicate" | "UrlConstraints" => draft.leave(span, NOT_KNOWN),
            "AfterValidator" => apply_validator(draft, self.validator(first, false), span),
            "BeforeValidator" | "PlainValidator" | "WrapValidator" => apply_validator(draft, Validator::Before, span),
            "NoDecode" => draft.hide(Opacity::Whole, span, CHANGED_BY_FUNCTION),
            _ if link.is_any_of(HARMLESS_NOTES) => {}
            _ => draft.hide(Opacity::Whole, span, NOT_KNOWN),
        }
    }
}

fn enumeration(model: &Model) -> Draft {
    let values = model.public_members().filter_map(|member| member.value.clone());
    let values: Vec<Term> = values.filter(|value| !value.is_function()).collect();
    let mut choice = Draft::choice(&values, model.span);
    if let Some(method) = model.members.get("_missing_") {
        choice.hide(Opacity::Whole, method.name.span, CHANGED_BY_FUNCTION);
    }
    choice
}
