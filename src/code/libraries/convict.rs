//! Reads a convict schema, and the calls that load and validate it.

use super::{Clue, Declaration, Library, Subject, node};
use crate::code::draft::{CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft};
use crate::code::term::{Is, Term};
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
    // The package itself is the function that makes a config.
    let mut creations = subject.uses(&CONVICT).into_iter().flatten().filter(|link| link.is_any_of(&["", "default"]));
    let schema = creations.find_map(|link| link.argument(0))?;
    let mut root = Draft::object_of(schema, schema.span, |term| field(subject, term));

    let allowed = first_arguments(subject, "validate").find_map(|options| options.get("allowed")?.text());
    root.set_unknown_keys(if allowed == Some("strict") { UnknownKeys::Error } else { UnknownKeys::Warn });

    let mut declaration = Declaration { wiring: node::wiring(subject), ..Declaration::new(root, "convict") };
    declaration.wiring.reads_files = true;
    declaration.wiring.files = first_arguments(subject, "loadFile").flat_map(Term::paths).collect();
    Some(declaration)
}

fn first_arguments<'a>(subject: &Subject<'a>, method: &str) -> impl Iterator<Item = &'a Term> {
    subject.calls_of(&CONVICT, method).into_iter().filter_map(|call| call.argument(0))
}

/// An object with a `default` is a setting, and any other is a section. A bare value is a setting's default.
fn field(subject: &Subject<'_>, term: &Term) -> Draft {
    if let Some(default) = term.get("default") {
        return setting(subject, term, default);
    }
    if term.object().is_some_and(|object| !object.members.is_empty()) {
        return Draft::object_of(term, term.span, |member| field(subject, member));
    }
    typed_like(term).with(|draft| draft.set_default(term))
}

fn setting(subject: &Subject<'_>, options: &Term, default: &Term) -> Draft {
    let mut draft = match options.entry("format") {
        Some(format) => formatted(subject, &format.value, format.span),
        None => typed_like(default),
    };

    // A default of null fails its own format, so something else must set it.
    let takes_anything = matches!(draft.field.kind, Kind::Any) && !draft.is_container();
    draft.field.nullable = options.is_on("nullable") || takes_anything;
    if default.is_null() && !draft.field.nullable {
        draft.require(default.span);
    } else {
        draft.set_default(default);
    }

    draft.field.sensitive = options.is_on("sensitive");
    draft.field.env = Vec::from_iter(options.get("env").and_then(Term::key));
    draft.field.cli_aliases = Vec::from_iter(options.get("arg").and_then(Term::key));
    draft.field.cli = Some(!draft.field.cli_aliases.is_empty());
    draft.describe(options.get("doc"));
    draft
}

/// With no format, the default's type is the format.
fn typed_like(default: &Term) -> Draft {
    let span = default.span;
    match &*default.is {
        // convict takes a list's type to be `object`, which is not split at commas.
        Is::List(_) => {
            Draft::list(Draft::any(span), span).with(|list| list.field.handling.conversion = Conversion::Json)
        }
        Is::Object(_) => Draft::map(Draft::any(span), span),
        _ if default.text().is_some() => Draft::new(Kind::String, span),
        _ if default.number().is_some() => Draft::new(Kind::Number, span),
        _ if default.flag().is_some() => Draft::new(Kind::Bool, span),
        _ => Draft::unknown(span),
    }
}

fn formatted(subject: &Subject<'_>, format: &Term, span: Span) -> Draft {
    if let Some(values) = format.list() {
        return Draft::choice(values, format.span);
    }
    let name = format.text().or(format.built_in());
    if let Some(known) = name.and_then(|name| built_in_format(name, format.span)) {
        return known;
    }

    let added = name.and_then(|name| added_format(subject, name));
    let only_checks = format.is_function() || added.is_some_and(|added| added.get("coerce").is_none());
    let mut draft = Draft::any(span);
    if only_checks {
        draft.leave(span, CHECKED_BY_FUNCTION);
    } else {
        draft.hide(Opacity::Whole, span, CHANGED_BY_FUNCTION);
    }
    draft
}

fn added_format<'a>(subject: &Subject<'a>, name: &str) -> Option<&'a Term> {
    first_arguments(subject, "addFormat").find(|added| added.get("name").and_then(Term::text) == Some(name))
}

fn built_in_format(name: &str, span: Span) -> Option<Draft> {
    Some(match name {
        "*" => Draft::any(span),
        "String" | "string" => Draft::new(Kind::String, span),
        "Number" | "number" => Draft::new(Kind::Number, span),
        "Boolean" | "boolean" => Draft::new(Kind::Bool, span),
        "Array" | "array" => Draft::list(Draft::any(span), span),
        "Object" | "object" => Draft::map(Draft::any(span), span),
        "int" | "integer" => Draft::new(Kind::Integer, span),
        "nat" => Draft::ranged(0, i64::MAX, span),
        "port" => Draft::ranged(0, 65535, span),
        "url" | "email" => Draft::formatted(name, span),
        "ipaddress" => Draft::formatted("ip", span),
        _ => return None,
    })
}
