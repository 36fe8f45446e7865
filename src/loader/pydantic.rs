//! The loader of pydantic-settings, with python-dotenv and its sources for config files.

use foldhash::HashMap;

use super::row::{Files, Keys, Loader, Merging, Scan, Stack, Switch, Variables};
use super::service::Located;
use super::shared::base::BASE;
use super::shared::{
    addresses, arguments, bools, casts, collections, durations, env_files, expansion, keys, numbers, variables,
};
use super::values::{Fit, Grammar, Offer, TextFormat, Treatment, Values};
use crate::diagnostic::{Code, Finding, OriginKind, suggest, text};
use crate::input::{Notes, Variable};
use crate::parse::dialect::{Scalars, Yaml};
use crate::parse::{Dialect, Role, dotenv};
use crate::schema::{Field, FieldId, Kind, Schema, UnknownKeys};
use crate::tree::{Entry, Form, KeyPath, Node, Number, Value};

const DIALECT: Dialect = Dialect {
    yaml: Yaml { scalars: Scalars::PyYaml, takes_repeats: true, ..Dialect::USUAL.yaml },
    env: dotenv::Dialect::Python,
    ..Dialect::USUAL
};

/// The option `deepMerge` leaves out the last of these.
const PASSES: [fn(&mut Stack<'_>); 7] = [
    expansion::in_files,
    arguments::if_declared,
    variables::by_scan,
    drop_top_level_nones,
    check_env_files,
    keys::respell,
    replace_sections,
];

pub const CASE_SENSITIVE: Switch =
    Switch { name: "caseSensitive", about: "A variable's name is spelt as its field's", apply: match_case };

pub const LOADER: Loader = Loader {
    name: "pydantic",
    title: "pydantic",
    switches: &[
        Switch {
            name: "deepMerge",
            about: "Sections merge between files",
            apply: |loader| loader.passes = &loader.passes[..PASSES.len() - 1],
        },
        CASE_SENSITIVE,
    ],
    files: Files { role: Role::Loaded(&DIALECT), skips_absent: true, ..BASE.files },
    variables: Variables {
        combine: env_files::python,
        scan: Some(Scan { joins_above: 1, refuses_from: 1, has_caseless_aliases: true, ..variables::LOWERED }),
        ..BASE.variables
    },
    keys: Keys { fold: Some(str::to_lowercase), folds_above: 1, unknown_at_top: UnknownKeys::Error, ..BASE.keys },
    spelling: variables::UPPER_CASE,
    passes: &PASSES,
    merging: Merging { passes_over_variables: true, ..BASE.merging },
    values: Values {
        bools: Grammar {
            read: |text| {
                bools::any_case(text, &["true", "1", "yes", "on", "y", "t"], &["false", "0", "no", "off", "n", "f"])
            },
            ..bools::WORDS
        },
        integers: numbers::wholes(integer),
        numbers: numbers::fractions(|text| {
            numbers::without_underscores(text.trim())?.parse().ok().map(|float| Number::Float(float).simplified())
        }),
        lists: collections::ONLY_JSON_LIST,
        maps: collections::ONLY_JSON_MAP,
        cast: Grammar { read: cast, ..BASE.values.cast },
        treatment,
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

fn match_case(loader: &mut Loader) {
    loader.variables.scan = None;
    loader.keys.fold = None;
    loader.spelling.word = str::to_owned;
}

/// An integer may have a fraction of zeros, as `8080.0` has.
fn integer(text: &str) -> Option<Number> {
    let digits = numbers::without_underscores(text.trim())?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, "0"));
    if fraction.is_empty() || fraction.bytes().any(|digit| digit != b'0') {
        return None;
    }
    whole.parse().ok().map(Number::from_whole)
}

fn cast(kind: &Kind, node: &Node) -> Option<Value> {
    let is_exact = match (kind, node.as_number()) {
        (Kind::Integer, Some(number)) => number.as_whole().is_some(),
        (Kind::Bool, Some(number)) => matches!(number.as_whole(), Some(0 | 1)),
        _ => true,
    };
    if is_exact { casts::weak(kind, node, f64::trunc) } else { None }
}

/// A list's or a map's variable is JSON, and so may be `null`.
fn treatment(Offer { field, node, .. }: &Offer<'_>) -> Treatment {
    if field.nullable && is_none(field, node) { Treatment::Becomes(Value::Null, None) } else { Treatment::Read }
}

fn is_none(field: &Field, node: &Node) -> bool {
    (node.is_null() && node.form != Form::Provided)
        || (field.kind.is_container() && node.form.is_text() && node.as_str() == Some("null"))
}

/// A variable that is `None` leaves a top-level field unset. Only further in is it a value.
pub fn drop_top_level_nones(Stack { service, variables, .. }: &mut Stack<'_>) {
    let is_unset = |Entry { key, node }: &Entry| {
        service.member(FieldId::ROOT, &key.name, false).is_some_and(|(_, id)| is_none(&service.schema[id], node))
    };
    variables.retain(|layer| !layer.root.entries().iter().any(is_unset));
}

fn is_duration(text: &str) -> bool {
    let rest = text.strip_prefix(['-', '+']).unwrap_or(text);
    match rest.split_once(['d', 'D']).filter(|(days, _)| durations::is_digits(days.trim_end())) {
        Some((_, after)) => {
            let clock = after.trim_start_matches(['a', 'y', 's', 'A', 'Y', 'S']).trim_start_matches([',', ' ']);
            clock.is_empty() || is_clock(clock, 24)
        }
        None => durations::is_iso(text, "YMWD", "HMS") || (rest.len() >= 5 && is_clock(rest, u32::MAX)),
    }
}

/// Whether `text` is `HH:MM` or `HH:MM:SS`, with fewer hours than `hour_limit`.
fn is_clock(text: &str, hour_limit: u32) -> bool {
    let (hours, minutes, seconds) = match Vec::from_iter(text.split(':'))[..] {
        [hours, minutes] => (hours, minutes, "00"),
        [hours, minutes, seconds] => (hours, minutes, seconds),
        _ => return false,
    };
    let (seconds, fraction) = seconds.split_once('.').unwrap_or((seconds, "0"));
    let is_sexagesimal = |part: &str| part.len() == 2 && durations::is_below(part, 60);
    durations::is_below(hours, hour_limit)
        && is_sexagesimal(minutes)
        && is_sexagesimal(seconds)
        && durations::is_digits(fraction)
}

/// A `.env` file is a source of its own: all its names must be fields, and its JSON is read even where it loses.
fn check_env_files(stack: &mut Stack<'_>) {
    let environment = stack.environment;
    for winner in environment.winners() {
        let definitions = environment.definitions(&winner.name.name);
        let Some(variable) = definitions.iter().rfind(|variable| variable.is_loaded) else { continue };
        match stack.service.locate(&variable.name.name) {
            Some(located) if located.field.is_some() || located.path.0.len() > 1 => {
                check_overridden_json(variable, located, stack);
            }
            _ => check_extra_name(variable, stack),
        }
    }
}

fn check_overridden_json(variable: &Variable, Located { path, field, .. }: Located, stack: &mut Stack<'_>) {
    let is_json = field.is_some_and(|id| stack.service.schema[id].kind.is_container());
    let is_parsed = variable.value.as_str().is_some_and(|text| !text.is_empty() || path.0.len() == 1);
    if !is_json || !is_parsed || stack.is_implied || collections::json(&variable.value).is_some() {
        return;
    }

    // If the value wins, the pipeline reports it.
    let keys = Vec::from_iter(path.keys());
    let strongest = stack.variables.iter().find_map(|layer| layer.root.dig(&keys));
    if strongest.is_some_and(|node| node.span != variable.value.span) {
        let message = "pydantic reads this as JSON, even though a variable overrides it";
        let finding = Finding::new(Code::Type, variable.value.span, message).origin(variable.origin.clone());
        stack.notes.report(finding.path(path.clone()).help(collections::ONLY_JSON_LIST.help));
    }
}

fn check_extra_name(variable: &Variable, Stack { service, notes, .. }: &mut Stack<'_>) {
    let name = variable.name.name.as_str();
    let is_empty = variable.value.as_str().is_none_or(str::is_empty);
    if is_empty || service.member(FieldId::ROOT, name, true).is_some() || !forbids_extra(&service.schema) {
        return;
    }

    let meant = suggest::nearest(name, service.schema.bindings.variables()).map(suggest::did_you_mean);
    let message = "pydantic refuses a name in a `.env` file that is no field's";
    let help = text!("remove it, or give the settings `extra=\"ignore\"` and the schema `unknownKeys: allow`");
    let finding = Finding::new(Code::UnknownKey, variable.name.span, message).origin(variable.origin.clone());
    notes.report(finding.path(KeyPath::of_key(name)).help(help).maybe_help(meant));
    notes.interpolated.insert(name.into());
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
            for old in &replaced {
                report_dropped_keys(old, &stronger[&old.key.name], notes);
            }
            notes.other_documents.push(layer.root.clone());
            layer.root.value = Value::Map(kept.into_iter().collect());
        }

        for entry in layer.root.entries().iter().filter(|entry| entry.node.is_container() || entry.node.is_null()) {
            stronger.entry(entry.key.name.clone()).or_insert_with(|| entry.clone());
        }
    }
}

fn report_dropped_keys(old: &Entry, new: &Entry, notes: &mut Notes) {
    let dropped = old.node.entries().iter().filter(|entry| new.node.get(&entry.key.name).is_none()).count();
    if dropped == 0 || new.node.as_map().is_none() {
        return;
    }

    let message =
        text!("this replaces the whole section of a weaker file, and so drops {}", suggest::count(dropped, "key"));
    let help = "repeat them here, or load the files with `deep_merge=True` and say `deepMerge`";
    let finding = Finding::new(Code::SurprisingValue, new.key.span, message).path(KeyPath::of_key(&old.key.name));
    notes.report(finding.related(old.key.span, "replaced").help(help));
}
