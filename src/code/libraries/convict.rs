//! A convict schema.

use super::{Clue, Declaration, Library, Subject, node};
use crate::code::draft::{CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, Parts};
use crate::code::term::{Is, Link, Term};
use crate::parse::code::Language;
use crate::schema::{Conversion, Kind, Opacity, UnknownKeys};
use crate::source::Span;

const CONVICT: [&str; 1] = ["convict"];

pub const LIBRARY: Library = Library {
    titles: &["convict"],
    language: Language::JavaScript,
    clues: &[Clue::anywhere(&[&["convict\"", "convict'"]]), Clue::in_settings_file(&[&["convict"]])],
    checks_other_data: false,
    is_declared_in_parts: false,
    read,
};

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let is_creation = |link: &&Link| matches!(link.name.as_str(), "" | "default");
    let schema = subject.uses(&CONVICT).into_iter().flatten().filter(is_creation).find_map(|link| link.argument(0))?;
    let mut root = Draft::object(schema.span).with(|root| root.add_all(schema, |term| field(subject, term)));
    let allowed =
        subject.calls_of(&CONVICT, "validate").into_iter().find_map(|call| call.argument(0)?.get("allowed")?.text());
    root.set_unknown_keys(if allowed == Some("strict") { UnknownKeys::Error } else { UnknownKeys::Warn });
    let mut declaration = Declaration { wiring: node::wiring(subject), ..Declaration::new(root, "convict") };
    declaration.wiring.reads_files = true;
    declaration.wiring.files =
        subject.calls_of(&CONVICT, "loadFile").into_iter().flat_map(|call| node::paths(call.argument(0))).collect();
    Some(declaration)
}

fn field(subject: &Subject<'_>, term: &Term) -> Draft {
    let Some(default) = term.get("default") else {
        return match term.object() {
            Some(object) if !object.members.is_empty() => {
                Draft::object(term.span).with(|section| section.add_all(term, |term| field(subject, term)))
            }
            _ => like(term).with(|draft| draft.set_default(term)),
        };
    };
    let mut draft =
        term.entry("format").map_or_else(|| like(default), |format| formatted(subject, &format.value, format.span));
    let takes_null = term.is_on("nullable") || matches!(draft.field.kind, Kind::Any) && !draft.is_container();
    if default.is_null() && !takes_null {
        draft.require(default.span)
    } else {
        draft.set_default(default)
    }
    (draft.field.nullable, draft.field.sensitive) = (takes_null, term.is_on("sensitive"));
    draft.field.env = Vec::from_iter(term.get("env").and_then(Term::key));
    draft.field.cli_aliases = Vec::from_iter(term.get("arg").and_then(Term::key));
    draft.field.cli = Some(!draft.field.cli_aliases.is_empty());
    draft.with(|draft| draft.describe(term.get("doc")))
}

/// With no format, the default's type is the format.
fn like(default: &Term) -> Draft {
    let name = match &*default.is {
        // Its type is then `object`, which is not split at commas.
        Is::List(_) => {
            return Draft::list(Draft::any(default.span), default.span)
                .with(|list| list.field.handling.conversion = Conversion::Json);
        }
        Is::Object(_) => "Object",
        _ if default.text().is_some() => "String",
        _ if default.number().is_some() => "Number",
        _ if default.flag().is_some() => "Boolean",
        _ => "",
    };
    named(name, default.span).unwrap_or_else(|| Draft::unknown(default.span))
}

fn formatted(subject: &Subject<'_>, format: &Term, span: Span) -> Draft {
    if let Some(values) = format.list() {
        return Draft::choice(values, format.span);
    }
    let name = format.text().or(format.built_in());
    name.and_then(|name| named(name, format.span)).unwrap_or_else(|| {
        let added = subject.calls_of(&CONVICT, "addFormat").into_iter().filter_map(|call| call.argument(0));
        let own = added.into_iter().find(|added| name.is_some() && added.get("name").and_then(Term::text) == name);
        let only_checks = matches!(*format.is, Is::Function(..)) || own.is_some_and(|own| own.get("coerce").is_none());
        Draft::any(span).with(|draft| {
            if only_checks {
                draft.leave(span, CHECKED_BY_FUNCTION)
            } else {
                draft.hide(Opacity::Whole, span, CHANGED_BY_FUNCTION)
            }
        })
    })
}

fn named(name: &str, span: Span) -> Option<Draft> {
    Some(match name {
        "*" => Draft::any(span),
        "String" | "string" => Draft::new(Kind::String, span),
        "Number" | "number" => Draft::new(Kind::Number, span),
        "Boolean" | "boolean" => Draft::new(Kind::Bool, span),
        "Array" | "array" => Draft::list(Draft::any(span), span),
        "Object" | "object" => Draft::of(Parts::Map(Box::new(Draft::any(span))), span),
        "int" | "integer" => Draft::new(Kind::Integer, span),
        "nat" => Draft::ranged(0, i64::MAX, span),
        "port" => Draft::ranged(0, 65535, span),
        "url" | "email" => Draft::formatted(name, span),
        "ipaddress" => Draft::formatted("ip", span),
        _ => return None,
    })
}
