//! envalid's `cleanEnv`.

use super::{Clue, Declaration, Library, Subject, node};
use crate::code::draft::{CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, NOT_KNOWN, Parts};
use crate::code::term::{Link, Term};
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
    let call = subject
        .uses(&ENVALID)
        .into_iter()
        .flatten()
        .find(|link| matches!(link.name.as_str(), "cleanEnv" | "customCleanEnv"))?;
    let (specs, mut root) = (call.argument(1)?, Draft::object(call.span));
    root.add_all(specs, field);
    node::feed(&mut root, call.argument(0), false);
    let mut declaration = Declaration { wiring: node::wiring(subject), ..Declaration::new(root, "envalid") };
    let defaults = |value_of: fn(&Term) -> Option<&Term>| {
        let members = specs.object().into_iter().flat_map(|object| object.members.values());
        let entries = members.filter_map(|member| {
            let value = value_of(options_of(&member.value)?)?;
            Some(Entry { key: member.key.clone(), node: value.to_node().unwrap_or(Node::provided(value.span)) })
        });
        Node::new(Value::Map(entries.collect()), specs.span)
    };
    let in_development = defaults(|options| options.get("devDefault").filter(|value| test_only(value).is_none()));
    let in_tests = defaults(|options| options.get("testDefault").or_else(|| test_only(options.get("devDefault")?)));
    declaration.wiring.switched = vec![
        Switched {
            variable: "NODE_ENV".into(),
            is_on: |name| !matches!(name, "" | "production"),
            root: in_development,
        },
        Switched { variable: "NODE_ENV".into(), is_on: |name| name == "test", root: in_tests },
    ];
    Some(declaration)
}

fn options_of(spec: &Term) -> Option<&Term> {
    spec.last_link()?.argument(0)
}

fn test_only(value: &Term) -> Option<&Term> {
    value.last_link().filter(|link| link.name == "testOnly")?.argument(0)
}

fn field(spec: &Term) -> Draft {
    let Some(Link { name, span, .. }) = spec.from(&ENVALID).and_then(<[Link]>::last) else {
        return Draft::unknown(spec.span).with(|draft| draft.compute_default(spec.span, NOT_KNOWN));
    };
    let mut draft = match name.as_str() {
        "str" => Draft::new(Kind::String, *span),
        "bool" => Draft::new(Kind::Bool, *span),
        "num" => Draft::new(Kind::Number, *span),
        "port" => Draft::ranged(1, 65535, *span),
        "url" | "email" => Draft::formatted(name, *span),
        "host" => Draft::formatted("hostname", *span),
        "json" => Draft::of(Parts::Map(Box::new(Draft::any(*span))), *span),
        _ => Draft::any(*span).with(|draft| draft.hide(Opacity::Whole, *span, CHANGED_BY_FUNCTION)),
    };
    draft.require(*span);
    draft.field.handling.trusts_default = true;
    let Some(options) = options_of(spec) else { return draft };
    if options.object().is_none_or(|object| !object.others.is_empty()) {
        draft.compute_default(options.span, NOT_KNOWN);
    }
    options.get("default").inspect(|value| draft.set_default(value));
    options.entry("choices").inspect(|choices| draft.allow_only(choices.value.one_or_many(), choices.value.span));
    options.entry("requiredWhen").inspect(|rule| draft.leave(rule.span, CHECKED_BY_FUNCTION));
    draft.with(|draft| draft.describe(options.get("desc")))
}
