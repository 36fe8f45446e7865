//! Reads the validators that envalid's `cleanEnv` is given.

use super::{Clue, Declaration, Library, Subject, node};
use crate::code::draft::{CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, NOT_KNOWN};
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
    let mut root = Draft::object_of(specs, call.span, field);
    node::feed(&mut root, call.argument(0));

    let mut declaration = Declaration { wiring: node::wiring(subject), ..Declaration::new(root, "envalid") };
    declaration.wiring.switched = vec![
        Switched {
            variable: "NODE_ENV".into(),
            is_on: |name| !matches!(name, "" | "production"),
            root: defaults(specs, development_default),
        },
        Switched { variable: "NODE_ENV".into(), is_on: |name| name == "test", root: defaults(specs, test_default) },
    ];
    Some(declaration)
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

fn field(spec: &Term) -> Draft {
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
    if let Some(options) = options_of(spec) {
        apply_options(&mut draft, options);
    }
    draft
}

fn apply_options(draft: &mut Draft, options: &Term) {
    if !options.is_whole_object() {
        draft.compute_default(options.span, NOT_KNOWN);
    }
    if let Some(default) = options.get("default") {
        draft.set_default(default);
    }
    if let Some(choices) = options.get("choices") {
        draft.allow_only(choices.one_or_many(), choices.span);
    }
    if let Some(rule) = options.entry("requiredWhen") {
        draft.leave(rule.span, CHECKED_BY_FUNCTION);
    }
    draft.describe(options.get("desc"));
}
