//! Reads a convict schema, and the calls that load and validate it.

use super::options::Options;
use super::{Clue, Declaration, Library, Subject, node};
use crate::code::draft::{CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, NOT_CONSTANT};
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
    is_declared_in_parts: true,
    read,
};

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    // The package itself is the function that makes a config.
    let mut creations = subject.uses(&CONVICT).into_iter().flatten().filter(|link| link.is_any_of(&["", "default"]));
    let creation = creations.find(|link| link.argument(0).is_some())?;
    let schema = creation.argument(0)?;
    let mut root = Draft::object_of(schema, schema.span, |term| field(subject, term));

    read_validation(subject, &mut root);
    note_values_from_code(subject, &mut root);
    let mut options = Options::of_object(creation.argument(1));
    options.constant("env", |given| node::environment(given).filter(|links| links.len() == 1).map(drop));
    options.ignore(&["args"]);
    options.finish(&mut root);

    let mut declaration = node::declaration(subject, root, "convict");
    declaration.wiring.reads_files = true;
    declaration.wiring.files = first_arguments(subject, "loadFile").flat_map(Term::paths).collect();
    Some(declaration)
}

fn read_validation(subject: &Subject<'_>, root: &mut Draft) {
    let call = subject.calls_of(&CONVICT, "validate").into_iter().next();
    if call.is_none() {
        root.doubt(root.field.span, "convict checks nothing until `validate` is called, and this file doesn't call it");
    }

    let mut options = Options::of_object(call.and_then(|call| call.argument(0)));
    // Before version 5, it was spelt `strict: true`.
    let is_strict = options.text("allowed").is_some_and(|allowed| allowed == "strict") || options.is_on("strict");
    root.set_unknown_keys(if is_strict { UnknownKeys::Error } else { UnknownKeys::Warn });
    options.ignore(&["output"]);
    options.finish_rule(root);
}

/// `load` lies under the variables, and `set` over them.
fn note_values_from_code(subject: &Subject<'_>, root: &mut Draft) {
    for call in subject.calls_of(&CONVICT, "load") {
        root.make_all_optional();
        root.leave(call.span, "values may also come from here, so nothing is required");
    }
    for call in subject.calls_of(&CONVICT, "set") {
        let Some(path) = call.argument(0).and_then(Term::text) else {
            root.doubt(call.span, NOT_CONSTANT);
            continue;
        };
        if let Some(member) = root.member_at(path.split('.')) {
            member.give_up(call.span, NOT_CONSTANT);
        }
    }
}

fn first_arguments<'a>(subject: &Subject<'a>, method: &str) -> impl Iterator<Item = &'a Term> {
    subject.calls_of(&CONVICT, method).into_iter().filter_map(|call| call.argument(0))
}

/// An object with a `default` is a setting, and any other is a section. A bare value is a setting's default.
fn field(subject: &Subject<'_>, term: &Term) -> Draft {
    if let Some(default) = term.get("default") {
        return setting(subject, term, default);
    }
    // The default may be in a spread that can't be read.
    let names_variable = term.get("env").is_some_and(|name| name.object().is_none());
    if names_variable && !term.is_whole_object() {
        return setting(subject, term, &Term::unknown(term.span));
    }
    if term.object().is_some_and(|object| !object.members.is_empty()) {
        return Draft::object_of(term, term.span, |member| field(subject, member));
    }
    typed_like(term).with(|draft| draft.set_default(term))
}

fn setting(subject: &Subject<'_>, written: &Term, default: &Term) -> Draft {
    let mut options = Options::of_object(Some(written));
    let mut draft = match options.take_entry("format") {
        Some(format) => formatted(subject, &format.value, default, format.span),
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

    draft.field.sensitive = options.take("sensitive").is_some_and(|flag| flag.flag() != Some(false));
    draft.field.env = Vec::from_iter(options.constant("env", Term::key));
    draft.field.cli_aliases = Vec::from_iter(options.constant("arg", Term::key));
    draft.field.cli = Some(!draft.field.cli_aliases.is_empty());
    draft.describe(options.take("doc").as_ref());
    // convict hands any other key to the format, and only one of the service's own can look at it.
    options.ignore_the_rest();
    options.finish(&mut draft);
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

fn formatted(subject: &Subject<'_>, format: &Term, default: &Term, span: Span) -> Draft {
    if let Some(values) = format.list() {
        let mut choice = Draft::choice(values, format.span);
        // Without a named format, text is converted to the type of the default.
        if default.is_null() {
            choice.field.handling.conversion = Conversion::None;
        }
        return choice;
    }

    let name = format.text().or(format.built_in());
    let added = name.and_then(|name| added_format(subject, name));
    if added.is_none()
        && let Some(known) = name.and_then(|name| built_in_format(name, format.span))
    {
        return known;
    }

    let is_converted = format.is_function() && (default.number().is_some() || default.flag().is_some());
    let mut draft = if is_converted { typed_like(default) } else { Draft::any(span) };
    if format.is_function() || added.is_some_and(|added| !added.converts) {
        draft.leave(span, CHECKED_BY_FUNCTION);
    } else {
        draft.hide(Opacity::Whole, span, CHANGED_BY_FUNCTION);
    }
    draft
}

/// A format of the service's own, which takes the place of a built-in one with its name.
struct AddedFormat {
    converts: bool,
}

fn added_format(subject: &Subject<'_>, name: &str) -> Option<AddedFormat> {
    let of_object =
        |format: &Term| AddedFormat { converts: format.get("coerce").is_some() || !format.is_whole_object() };
    let of_call = |call: &Link| {
        let first = call.argument(0)?;
        if first.text() == Some(name) {
            return Some(AddedFormat { converts: call.argument(2).is_some() });
        }
        (first.get("name")?.text() == Some(name)).then(|| of_object(first))
    };
    let single = subject.calls_of(&CONVICT, "addFormat").into_iter().find_map(of_call);
    single.or_else(|| first_arguments(subject, "addFormats").find_map(|formats| formats.get(name)).map(of_object))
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
