//! Reads the providers that code merges into a Figment.

use super::loads::{BuilderCall, Load};
use super::setup::Setup;
use crate::code::draft::NOT_KNOWN;
use crate::code::term::{Link, Term};
use crate::code::trace::{Step, links};
use crate::loader::{self, Added, AddedSource};
use crate::schema::{AutoEnv, Opacity};

/// The calls that make a Figment, or only read from it.
const HARMLESS: &[&str] = &["new", "default", "extract", "extract_inner", "extract_lossy", "find_value", "contains"];

pub fn set_up(setup: &mut Setup<'_, '_>, load: &Load<'_>, steps: &[Step]) {
    setup.loader = loader::named("figment");
    let call = load.call();
    if let Some(key) = call.argument(0) {
        setup.nest_under(key);
    }

    for BuilderCall { link, is_certain } in load.builder_calls(steps) {
        match (link.name.as_str(), link.listed()) {
            (name @ ("from" | "merge" | "admerge" | "join" | "adjoin"), [provider]) => {
                if name.starts_with("ad") {
                    setup.loader.turn_on("appendLists");
                }
                add_provider(setup, provider, name.ends_with("join"), is_certain);
            }
            (name, _) if HARMLESS.contains(&name) => {}
            _ => setup.refuse_call(link),
        }
    }

    if call.name == "extract_lossy" {
        setup.root.visit(&mut |draft| {
            if draft.field.kind.is_scalar() && !draft.is_text() {
                draft.hide(Opacity::Whole, call.span, NOT_KNOWN);
            }
        });
    }
}

/// A provider that is joined is weaker than all before it, and one that is merged is stronger.
fn add_provider(setup: &mut Setup<'_, '_>, provider: &Term, is_joined: bool, is_certain: bool) {
    let is_weakest = is_joined || setup.sources.is_empty();
    let chain = links(provider);
    let first_call = chain.iter().position(|link| link.arguments.is_some()).unwrap_or(0);
    let of = chain[..first_call].last().map_or("", |link| link.name.as_str());
    let calls = &chain[first_call..];

    let pair = match calls {
        [call] if of == "Serialized" && call.is_any_of(&["default", "global"]) => Some(call.listed()),
        _ => provider.list(),
    };
    let source = match (of, calls, pair) {
        (.., Some([key, value])) if is_weakest => return setup.set_default(key, value, is_certain),
        (.., Some([key, value])) => return setup.set_override(key, value, provider.span),
        ("Serialized", [call], _) if is_weakest && call.argument(0).is_some_and(|own| setup.set_defaults(own)) => {
            return;
        }
        ("Toml" | "Yaml" | "Json", [call], _) => file(setup, call),
        ("Env", ..) => variables(calls),
        _ => None,
    };

    let added = Added { source: source.unwrap_or(AddedSource::Unknown), span: provider.span };
    setup.sources.insert(if is_joined { 0 } else { setup.sources.len() }, added);
}

fn file(setup: &mut Setup<'_, '_>, call: &Link) -> Option<AddedSource> {
    match call.name.as_str() {
        "file" => Some(setup.file(call.argument(0)?, false)),
        "file_exact" => Some(setup.file(call.argument(0)?, true)),
        "string" => Some(setup.included_file(call.argument(0)?)),
        _ => None,
    }
}

fn variables(calls: &[Link]) -> Option<AddedSource> {
    let mut naming = AutoEnv { prefix: "".into(), separator: ".".into() };
    for call in calls {
        match call.name.as_str() {
            "raw" | "global" => {}
            "prefixed" => naming.prefix = call.argument(0)?.text()?.into(),
            "split" => naming.separator = call.argument(0)?.text()?.into(),
            _ => return None,
        }
    }
    Some(AddedSource::Variables(naming))
}
