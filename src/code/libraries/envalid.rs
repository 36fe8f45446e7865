//! Reads the validators that envalid's `cleanEnv` is given.

use super::functions::Predicate;
use super::options::Options;
use super::{Clue, Declaration, Library, Subject, node};
use crate::code::draft::{CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft};
use crate::code::evaluate::Evaluator;
use crate::code::term::Term;
use crate::loader::Switched;
use crate::parse::code::Language;
use crate::schema::{Kind, Opacity};
use crate::tree::{Entry, Node, Value};

const ENVALID: [&str; 1] = ["envalid"];

pub const LIBRARY: Library = Library {
    titles: &["envalid"],
    language: Language::JavaScript,
    clues: &[Clue::anywhere(&[&["envalid"]])],
    checks_other_data: false,
    is_declared_in_parts: true,
    read,
};

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let call =
        subject.uses(&ENVALID).into_iter().flatten().find(|link| link.is_any_of(&["cleanEnv", "customCleanEnv"]))?;
    let specs = call.argument(1)?;
    let mut root = Draft::object_of(specs, call.span, |spec| field(subject.evaluator, spec));
    root.place_cases_at_names();
    node::feed(subject, &mut root, call.argument(0));

    // `customCleanEnv` takes a function before its options, which gets the values once they have passed.
    let mut options = Options::of_object(call.argument(if call.name == "cleanEnv" { 2 } else { 3 }));
    if let Some(reporter) = options.take("reporter")
        && !stops_the_service(subject, &reporter)
    {
        root.give_up(reporter.span, "this reporter may let the service start with faults");
    }
    options.finish(&mut root);

    let mut declaration = node::declaration(subject, root, "envalid");
    let is_development = |name: Option<&str>| !matches!(name, None | Some("" | "production"));
    declaration.wiring.switched = vec![
        Switched::new("NODE_ENV", is_development, defaults(specs, development_default)),
        Switched::new("NODE_ENV", |name| name == Some("test"), defaults(specs, test_default)),
    ];
    Some(declaration)
}

/// With null or envalid's own reporter, a fault is thrown. One of the service's must throw or exit.
fn stops_the_service(subject: &Subject<'_>, reporter: &Term) -> bool {
    if !reporter.is_function() {
        return reporter.is_null() || reporter.from(&ENVALID).is_some();
    }
    let written = subject.evaluator.store.written(reporter.span);
    let is_only_named = !written.contains('(') && !written.contains("=>");
    let file = subject.evaluator.store.document(reporter.span.file);
    let code = if is_only_named { &file.source.text[..] } else { &written[..] };
    ["throw ", "exit(", "defaultReporter("].iter().any(|word| code.contains(word))
}

/// The defaults that `pick` finds in each validator's options, as one tree.
fn defaults(specs: &Term, pick: fn(&Term) -> Option<&Term>) -> Node {
    let members = specs.object().into_iter().flat_map(|object| object.members.values());
    let entries = members.filter_map(|member| {
        let default = pick(options_of(&member.value)?)?;
        Some(Entry { key: member.key.clone(), node: default.to_node_or_provided() })
    });
    Node::new(Value::Map(entries.collect()), specs.span)
}

fn development_default(options: &Term) -> Option<&Term> {
    options.get("devDefault").filter(|value| test_only(value).is_none())
}

fn test_default(options: &Term) -> Option<&Term> {
    options.get("testDefault").or_else(|| test_only(options.get("devDefault")?))
}

fn options_of(spec: &Term) -> Option<&Term> {
    spec.last_link()?.argument(0)
}

fn test_only(value: &Term) -> Option<&Term> {
    value.last_link_named("testOnly")?.argument(0)
}

fn field(evaluator: &Evaluator<'_>, spec: &Term) -> Draft {
    let Some(validator) = spec.last_link_from(&ENVALID) else { return Draft::unreadable(spec.span) };
    let span = validator.span;
    let mut draft = match validator.name.as_str() {
        "str" => Draft::new(Kind::String, span),
        "bool" => Draft::new(Kind::Bool, span),
        "num" => Draft::new(Kind::Number, span),
        "port" => Draft::ranged(1, 65535, span),
        "url" | "email" => Draft::formatted(&validator.name, span),
        "host" => Draft::formatted("hostname", span),
        "json" => Draft::map(Draft::any(span), span),
        _ => Draft::any(span).with(|draft| draft.hide(Opacity::Whole, span, CHANGED_BY_FUNCTION)),
    };
    draft.require(span);
    draft.field.handling.trusts_default = true;

    let mut options = Options::of_object(options_of(spec));
    if let Some(default) = options.take("default") {
        draft.set_default(&default);
    }
    if let Some(choices) = options.take("choices") {
        draft.allow_only(choices.one_or_many(), choices.span);
    }
    draft.describe(options.take("desc").as_ref());
    if let Some(test) = options.take("requiredWhen")
        && !draft.field.has_default()
    {
        draft = required_when(evaluator, draft, &test);
    }
    // `read` takes the defaults that depend on `NODE_ENV`.
    options.ignore(&["devDefault", "testDefault", "example", "docs"]);
    options.finish(&mut draft);
    draft
}

fn required_when(evaluator: &Evaluator<'_>, mut draft: Draft, test: &Term) -> Draft {
    let Some(predicate) = Predicate::of(evaluator, test) else {
        draft.leave(test.span, CHECKED_BY_FUNCTION);
        return draft;
    };
    let required = draft.clone().with(|required| required.require(test.span));
    predicate.choose(required, draft, test.span)
}
