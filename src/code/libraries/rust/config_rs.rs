//! Reads the calls that set config-rs's builder up: its sources, defaults and overrides.

use ecow::EcoString;

use super::loads::{BuilderCall, Load};
use super::setup::Setup;
use crate::code::draft::Parts;
use crate::code::term::{Link, Term};
use crate::code::trace::{Step, links};
use crate::loader::{self, Added, AddedSource};
use crate::schema::AutoEnv;

/// The calls that make the builder, or only read from what it has built.
const HARMLESS: &[&str] =
    &["builder", "default", "new", "build", "build_cloned", "and_then", "map", "ok", "try_deserialize"];

pub fn set_up(setup: &mut Setup<'_, '_>, load: &Load<'_>, steps: &[Step]) {
    setup.loader = loader::named("config-rs");
    for BuilderCall { link, is_certain } in load.builder_calls(steps) {
        match (link.name.as_str(), link.listed()) {
            ("add_source" | "merge" | "with_merged", [sources]) => {
                for source in sources.one_or_many() {
                    add_source(setup, source, is_certain);
                }
            }
            ("set_default", [key, value]) => setup.set_default(key, value, is_certain),
            ("set_override" | "set_override_option" | "set", [key, value]) => setup.set_override(key, value, link.span),
            (name, _) if HARMLESS.contains(&name) || name.starts_with("get") => {}
            _ => setup.refuse_call(link),
        }
    }
}

fn add_source(setup: &mut Setup<'_, '_>, written: &Term, is_certain: bool) {
    let chain = links(written);
    let first_call = chain.iter().position(|link| link.arguments.is_some()).unwrap_or(0);
    let of = chain[..first_call].last().map_or("", |link| link.name.as_str());
    let calls = &chain[first_call..];

    let source = match of {
        "File" => file(setup, calls, is_certain),
        "Environment" => Environment::read(calls).map(|environment| environment.apply(setup)),
        "Config" if calls[0].name == "try_from" && setup.sources.is_empty() => {
            if calls[0].argument(0).is_some_and(|instance| setup.set_defaults(instance)) {
                return;
            }
            None
        }
        _ => None,
    };
    setup.sources.push(Added { source: source.unwrap_or(AddedSource::Unknown), span: written.span });
}

fn file(setup: &mut Setup<'_, '_>, calls: &[Link], is_certain: bool) -> Option<AddedSource> {
    let mut is_required = is_certain;
    for call in &calls[1..] {
        match call.name.as_str() {
            "required" => is_required &= call.argument(0)?.flag() == Some(true),
            "format" => {}
            _ => return None,
        }
    }
    let name = calls[0].argument(0)?;
    match calls[0].name.as_str() {
        "with_name" | "new" | "from" => Some(setup.file(name, is_required)),
        "from_str" => Some(setup.included_file(name)),
        _ => None,
    }
}

/// The options of one `Environment`.
#[derive(Default)]
struct Environment {
    prefix: Option<EcoString>,
    prefix_separator: Option<EcoString>,
    separator: Option<EcoString>,
    list_separator: Option<EcoString>,
    list_keys: Vec<EcoString>,
    parses: bool,
    ignores_empty: bool,
}

impl Environment {
    /// Gives nothing if it has an option that is not known, or not constant.
    fn read(calls: &[Link]) -> Option<Self> {
        let mut own = Self::default();
        for call in calls {
            let text = || call.argument(0)?.text().map(EcoString::from);
            match call.name.as_str() {
                "default" | "new" => {}
                "with_prefix" | "prefix" => own.prefix = Some(text()?),
                "prefix_separator" => own.prefix_separator = Some(text()?),
                "separator" => own.separator = Some(text()?),
                "list_separator" => own.list_separator = Some(text()?),
                "with_list_parse_key" => own.list_keys.push(text()?),
                "try_parsing" => own.parses = call.argument(0)?.flag()?,
                "ignore_empty" => own.ignores_empty = call.argument(0)?.flag()?,
                _ => return None,
            }
        }
        Some(own)
    }

    fn apply(self, setup: &mut Setup<'_, '_>) -> AddedSource {
        setup.drops_empty |= self.ignores_empty;
        if self.parses {
            self.split_lists(setup);
            setup.loader.turn_on("tryParsing");
        }

        let joint = self.prefix_separator.as_deref().or(self.separator.as_deref()).unwrap_or("_");
        let prefix = self.prefix.map_or(String::new(), |prefix| format!("{prefix}{joint}").to_uppercase());
        // With no separator, a name is still a path, whose keys are joined by dots.
        AddedSource::Variables(AutoEnv { prefix: prefix.into(), separator: self.separator.unwrap_or(".".into()) })
    }

    fn split_lists(&self, setup: &mut Setup<'_, '_>) {
        let Some(separator) = &self.list_separator else { return };
        let split = |parts: &mut Parts| {
            if let Parts::List(_, own) = parts {
                *own = Some(separator.clone());
            }
        };
        if self.list_keys.is_empty() {
            setup.loader = loader::named("config-rs with lists");
            setup.root.visit(&mut |draft| split(&mut draft.parts));
        }
        for key in &self.list_keys {
            if let Some(field) = setup.field_at(key) {
                split(&mut field.parts);
            }
        }
    }
}
