//! pydantic-settings.

use foldhash::HashMap;

use super::row::{Files, Keys, Loader, Merging, Scan, Stack, Switch, Variables};
use super::shared::base::BASE;
use super::shared::{
    addresses, arguments, bools, casts, collections, durations, env_files, expansion, keys, numbers, variables,
};
use super::values::{Fit, Grammar, Offer, Stance, TextFormat, Values};
use crate::diagnostic::{Code, Finding, OriginKind, suggest, text};
use crate::parse::dialect::{Scalars, Yaml};
use crate::parse::{Dialect, Role, dotenv};
use crate::schema::{Field, FieldId, Kind, Schema, UnknownKeys};
use crate::tree::{Entry, Form, KeyPath, Node, Number, Value};

const DIALECT: Dialect = Dialect {
    yaml: Yaml { scalars: Scalars::PyYaml, takes_repeats: true, ..Dialect::USUAL.yaml },
    env: dotenv::Dialect::Python,
    ..Dialect::USUAL
};

/// The last is what `deepMerge` does without.
const PASSES: [fn(&mut Stack<'_>); 7] = [
    expansion::in_files,
    arguments::if_declared,
    variables::by_scan,
    drop_top_level_nones,
    check_env_files,
    keys::respell,
    replace_sections,
];

pub const LOADER: Loader = Loader {
    name: "pydantic",
    title: "pydantic",
    switches: &[
        Switch {
            name: "deepMerge",
            about: "Sections merge between files",
            apply: |loader| loader.passes = &loader.passes[..PASSES.len() - 1],
        },
        Switch {
            name: "caseSensitive",
            about: "A variable's name is spelt as its field's",
            apply: |loader| {
                (loader.variables.scan, loader.keys.fold, loader.spelling.word) = (None, None, str::to_owned)
            },
        },
    ],
    files: Files { role: Role::Loaded(&DIALECT), skips_absent: true, ..BASE.files },
    variables: Variables {
        combine: env_files::python,
        scan: Some(Scan { joins_above: 1, refuses_from: 1, has_caseless_aliases: true, ..variables::LOWERED }),
        ..BASE.variables
    },
    keys: Keys {
        fold: Some(str::to_lowercase),
        folds_above: 1,
        unknown: [UnknownKeys::Error, UnknownKeys::Warn],
        ..BASE.keys
    },
    spelling: variables::UPPER_CASE,
    passes: &PASSES,
    merging: Merging { passes_over_variables: true, ..BASE.merging },
    values: Values {
        bools: Grammar {
            read: |text| bools::any_case(text, "true 1 yes on y t", "false 0 no off n f"),
            ..bools::WORDS
        },
        integers: numbers::wholes(integer),
        numbers: numbers::fractions(|text| {
            numbers::without_underscores(text.trim())?.parse().ok().map(|float| Number::Float(float).simplified())
        }),
        lists: collections::ONLY_JSON_LIST,
        maps: collections::ONLY_JSON_MAP,
        cast: Grammar { read: cast, ..BASE.values.cast },
        stance,
        formats: &[
            addresses::WHATWG_URL,
            TextFormat {
                name: "duration",
                read: |node| Fit::of(node.as_str().is_none_or(is_duration)),
                help: "write it as `PT30S`, `00:00:30` or `1d`",
            },
        ],
        ..BASE.values
    },
    ..BASE
};

fn integer(text: &str) -> Option<Number> {
    let digits = numbers::without_underscores(text.trim())?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, "0"));
    whole
        .parse()
        .ok()
        .filter(|_| !fraction.is_empty() && fraction.bytes().all(|digit| digit == b'0'))
        .map(Number::from_whole)
}

fn cast(kind: &Kind, node: &Node) -> Option<Value> {
    let is_exact = match (kind, node.as_number()) {
        (Kind::Integer, Some(number)) => number.as_whole().is_some(),
        (Kind::Bool, Some(number)) => matches!(number.as_whole(), Some(0 | 1)),
        _ => true,
    };
    casts::weak(kind, node, f64::trunc).filter(|_| is_exact)
}

/// A list's or a map's variable is JSON, and so may be `null`.
fn stance(Offer { field, node, .. }: &Offer<'_>) -> Stance {
    if field.nullable && is_none(field, node) { Stance::Becomes(Value::Null, None) } else { Stance::Read }
}

fn is_none(field: &Field, node: &Node) -> bool {
    (node.is_null() && node.form != Form::Provided)
        || (field.kind.is_container() && node.form.is_text() && node.as_str() == Some("null"))
}

/// Only further in is `None` a value.
fn drop_top_level_nones(Stack { service, variables, .. }: &mut Stack<'_>) {
    let is_unset = |Entry { key, node }: &Entry| {
        service.member(FieldId::ROOT, &key.name, false).is_some_and(|(_, id)| is_none(&service.schema[id], node))
    };
    variables.retain(|layer| !layer.root.entries().iter().any(is_unset));
}

fn is_duration(text: &str) -> bool {
    let is_clock = |clock: &str, hours: u32| {
        let mut parts = clock.split(':');
        let is_two = |part: &str| part.len() == 2 && durations::is_below(part, 60);
        let is_seconds = |part: &str| {
            part.split_once('.')
                .map_or(is_two(part), |(whole, fraction)| is_two(whole) && durations::is_digits(fraction))
        };
        parts.next().is_some_and(|part| durations::is_below(part, hours))
            && parts.next().is_some_and(is_two)
            && parts.next().is_none_or(is_seconds)
            && parts.next().is_none()
    };
    let rest = text.strip_prefix(['-', '+']).unwrap_or(text);
    match rest.split_once(['d', 'D']).filter(|(days, _)| durations::is_digits(days.trim_end())) {
        Some((_, after)) => {
            let clock = after.trim_start_matches(['a', 'y', 's', 'A', 'Y', 'S']).trim_start_matches([',', ' ']);
            clock.is_empty() || is_clock(clock, 24)
        }
        None => durations::is_iso(text, "YMWD", "HMS") || (rest.len() >= 5 && is_clock(rest, u32::MAX)),
    }
}

/// A `.env` file is a source of its own: all its names must be fields, and its JSON is read even where it loses.
fn check_env_files(Stack { service, environment, variables, notes, is_implied, .. }: &mut Stack<'_>) {
    let schema = &*service.schema;
    for winner in environment.winners() {
        let name = winner.name.name.as_str();
        let Some(variable) = environment.definitions(name).iter().rfind(|variable| variable.is_loaded) else {
            continue;
        };
        let about = |code, span, message| Finding::new(code, span, message).origin(variable.origin.clone());
        match service.locate(name) {
            Some(located) if located.field.is_some() || located.path.0.len() > 1 => {
                let is_json = located.field.is_some_and(|id| schema[id].kind.is_container());
                let is_parsed =
                    variable.value.as_str().is_some_and(|text| !text.is_empty() || located.path.0.len() == 1);
                let is_bad = is_json && is_parsed && collections::json(&variable.value).is_none();
                let strongest =
                    || variables.iter().find_map(|layer| layer.root.dig(&Vec::from_iter(located.path.keys())));
                if is_bad && !*is_implied && strongest().is_some_and(|node| node.span != variable.value.span) {
                    let finding = about(
                        Code::Type,
                        variable.value.span,
                        "pydantic reads this as JSON, even though a variable overrides it",
                    );
                    notes.report(finding.path(located.path).help(collections::ONLY_JSON_LIST.help));
                }
            }
            _ if variable.value.as_str().is_none_or(str::is_empty)
                || service.member(FieldId::ROOT, name, true).is_some() => {}
            _ if forbids_extra(schema) => {
                let meant = suggest::nearest(name, schema.bindings.variables()).map(suggest::did_you_mean);
                let help =
                    text!("remove it, or give the settings `extra=\"ignore\"` and the schema `unknownKeys: allow`");
                let finding = about(
                    Code::UnknownKey,
                    variable.name.span,
                    "pydantic refuses a name in a `.env` file that is no field's",
                );
                notes.report(finding.path(KeyPath::of_key(name)).help(help).maybe_help(meant));
                notes.interpolated.insert(name.into());
            }
            _ => {}
        }
    }
}

fn forbids_extra(schema: &Schema) -> bool {
    match &schema.standard {
        Some(standard) => {
            standard.resources.root().node.get("additionalProperties").and_then(Node::as_bool) == Some(false)
        }
        None => schema[FieldId::ROOT]
            .as_object()
            .is_some_and(|root| root.unknown_keys.is_none_or(|own| own == UnknownKeys::Error)),
    }
}

/// Between files, a top-level key replaces all that is under it.
fn replace_sections(Stack { files, notes, .. }: &mut Stack<'_>) {
    let mut stronger = HashMap::<_, Entry>::default();
    for layer in files.iter_mut().filter(|layer| layer.origin.kind == OriginKind::File) {
        let is_replaced = |entry: &Entry| entry.node.as_map().is_some() && stronger.contains_key(&entry.key.name);
        if layer.root.entries().iter().any(is_replaced) {
            let (replaced, kept): (Vec<_>, Vec<_>) = layer.root.entries().iter().cloned().partition(is_replaced);
            for Entry { key, node } in &replaced {
                let new = &stronger[&key.name];
                let lost = Vec::from_iter(
                    node.entries().iter().map(|entry| &entry.key.name).filter(|name| new.node.get(name).is_none()),
                );
                if !lost.is_empty() && new.node.as_map().is_some() {
                    let message = text!(
                        "this replaces the whole section of a weaker file, and so drops {}",
                        suggest::count(lost.len(), "key")
                    );
                    let finding =
                        Finding::new(Code::SurprisingValue, new.key.span, message).path(KeyPath::of_key(&key.name));
                    notes.report(
                        finding
                            .related(key.span, "replaced")
                            .help("repeat them here, or load the files with `deep_merge=True` and say `deepMerge`"),
                    );
                }
            }
            notes.other_documents.push(layer.root.clone());
            layer.root.value = Value::Map(kept.into_iter().collect());
        }
        for entry in layer.root.entries().iter().filter(|entry| entry.node.is_container() || entry.node.is_null()) {
            stronger.entry(entry.key.name.clone()).or_insert_with(|| entry.clone());
        }
    }
}
