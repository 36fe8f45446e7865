//! Spring Boot, binding to `@ConfigurationProperties`.

mod files;
mod placeholders;
mod profiles;
mod properties;

use ecow::eco_format;

use super::row::{
    Clues, Detection, Files, Indexes, Keys, Lists, Loader, MapKeys, Merging, OwnFiles, Scan, Stack, Usage, Variables,
};
use super::shared::base::BASE;
use super::shared::{bools, casts, collections, durations, flags, keys, numbers, variables};
use super::values::{Choice, Fit, Grammar, Offer, Stance, TextFormat, Values};
use crate::parse::dialect::{Documents, Scalars, Yaml};
use crate::parse::{Dialect, Role};
use crate::schema::{AutoEnv, Kind, Naming, Spelling};
use crate::source::strings::letters_and_digits;
use crate::tree::{Node, Value};
use properties::as_text;

const DIALECT: Dialect = Dialect {
    yaml: Yaml { scalars: Scalars::SnakeYaml, documents: Documents::Any, ..Dialect::USUAL.yaml },
    spring_properties: true,
    reads_utf16: true,
    ..Dialect::USUAL
};

pub const LOADER: Loader = Loader {
    name: "spring",
    title: "Spring",
    detection: Detection { own_files, ..BASE.detection },
    usage: Usage { has_units: true, ..BASE.usage },
    files: Files {
        targets: files::targets,
        find: files::find,
        dir: Some("."),
        role: Role::Loaded(&DIALECT),
        ..BASE.files
    },
    variables: Variables {
        naming: |_| Naming {
            auto_env: Some(AutoEnv { prefix: "".into(), separator: "_".into() }),
            auto_cli: Some(true),
            ..Naming::default()
        },
        scan: Some(Scan { words, joins_above: usize::MAX, refuses_from: usize::MAX, ..variables::LOWERED }),
        ..BASE.variables
    },
    keys: Keys {
        fold: Some(letters_and_digits),
        folds_above: usize::MAX,
        split: keys::at_dot_or_bracket,
        of_maps: MapKeys::Flattened,
        indexes: Indexes::Numbers,
        foreign: &[
            "spring",
            "server",
            "logging",
            "management",
            "info",
            "debug",
            "trace",
            "springdoc",
            "eureka",
            "resilience4j",
        ],
        ..BASE.keys
    },
    spelling: Spelling {
        word: |key| letters_and_digits(key).to_uppercase(),
        flags: |path, _| vec![eco_format!("--{path}")],
    },
    reads_flags: true,
    reads_system_properties: true,
    passes: &[sources, placeholders::resolve, keys::respell],
    merging: Merging { lists: Lists::BySource, keeps_default: true, ..BASE.merging },
    values: Values {
        bools: Grammar {
            read: |text| (bools::WORDS.read)(text.trim()),
            help: "write `true` or `false`; yes, no, on and off also do, and 1 or 0 as text",
        },
        integers: numbers::wholes(|text| numbers::decimal_or_hex(&text.replace(char::is_whitespace, ""))),
        numbers: numbers::fractions(|text| {
            let text = text.replace(char::is_whitespace, "");
            numbers::spelt_float(text.strip_suffix(['f', 'F', 'd', 'D']).unwrap_or(&text))
        }),
        lists: Grammar {
            read: |node, array| collections::split_or_wrap(node, array.separator(), str::trim),
            help: "write the items with commas between them, as in `a,b`: no brackets or quotes",
        },
        maps: Grammar { help: "set each key on its own", ..collections::NO_MAP },
        cast: Grammar { read: cast, ..BASE.values.cast },
        stance,
        choose,
        formats: &[
            TextFormat {
                name: "duration",
                read: duration,
                help: "write one whole number and one unit, as in `30s` or `90m`",
            },
            TextFormat {
                name: "byteSize",
                read: data_size,
                help: "write a whole number and B, KB, MB, GB or TB, in capitals",
            },
        ],
        zero: casts::primitive_zero,
        ..BASE.values
    },
    ..BASE
};

fn own_files(clues: &Clues<'_>) -> Option<OwnFiles> {
    let application_file = |folder: &std::path::Path| {
        clues
            .file_starting(folder, "application")
            .or_else(|| clues.file_starting(&folder.join("config"), "application"))
    };
    let resources = clues.home.join("src/main/resources");

    // A module often gets Spring from the build around it.
    if let Some(dependency) = clues.packages.iter().find_map(|package| package.dependency("*spring*")) {
        let folder =
            [resources, clues.home.to_owned()].into_iter().find(|folder| application_file(folder).is_some())?;
        let reason = "it is built with Spring, and has an `application` file";
        return Some(OwnFiles { folder, evidence: dependency.span, reason });
    }

    // Quarkus and Micronaut name their files alike, so a manifest that lacks Spring rules it out.
    if clues.own_package().is_some() {
        return None;
    }
    let evidence = clues.start_of(&application_file(&resources)?);
    Some(OwnFiles { folder: resources, evidence, reason: "it has an `application` file among its resources" })
}

fn words(name: &str, auto: &AutoEnv) -> Option<Vec<String>> {
    let rest = name.to_lowercase().strip_prefix(auto.prefix.to_lowercase().as_str())?.to_owned();
    Some(rest.split(['_', '.']).filter(|word| !word.is_empty()).map(str::to_owned).collect())
}

fn sources(stack: &mut Stack<'_>) {
    flags::read(stack, |_, words, notes| properties::arguments(words, notes));
    stack.variables.extend(properties::application_json(stack.environment, stack.notes));
    variables::by_scan(stack);
}

fn cast(kind: &Kind, node: &Node) -> Option<Value> {
    match kind {
        Kind::String => as_text(node).map(Value::String),
        Kind::Integer | Kind::Number if node.as_number().is_some() => casts::weak(kind, node, f64::trunc),
        _ => None,
    }
}

/// Null is empty text, which most types read as no value.
fn stance(offer @ Offer { field, node, .. }: &Offer<'_>) -> Stance {
    let is_empty = node.is_null() || offer.is_empty_text() || node.as_array().is_some_and(<[Node]>::is_empty);
    let is_converted = field.rules.one_of.is_some() || field.has_format("duration") || field.has_format("byteSize");
    let hides =
        Some("an empty value hides those of weaker sources: remove it").filter(|_| !offer.is_lowest && !node.is_null());
    match &field.kind {
        Kind::Object(_) if is_empty => Stance::Skipped(None),
        Kind::Object(_) if node.as_map().is_none() && !offer.is_lowest => {
            Stance::Skipped(Some("set each key on its own"))
        }
        Kind::Array(_) if is_empty => Stance::Becomes(Value::Array([].into()), None),
        Kind::String if is_empty && !is_converted => Stance::Becomes(Value::String("".into()), None),
        _ if is_empty && (field.nullable || is_converted) => Stance::Reset(hides),
        _ if offer.is_container_for_scalar() && !is_empty => Stance::Skipped(Some("write one value")),
        _ => Stance::Read,
    }
}

fn choose(text: &str, allowed: &[Node]) -> Choice {
    let position =
        |is_same: &dyn Fn(&str) -> bool| allowed.iter().position(|value| value.as_str().is_some_and(is_same));
    position(&|name| name == text)
        .or_else(|| position(&|name| letters_and_digits(name) == letters_and_digits(text)))
        .map_or(Choice::Exact, Choice::Is)
}

/// A whole number, and what follows it.
fn amount_and_unit(text: &str) -> Option<&str> {
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    let unit = digits.trim_start_matches(|c: char| c.is_ascii_digit());
    digits[..digits.len() - unit.len()].parse::<i64>().ok().map(|_| unit)
}

fn duration(node: &Node) -> Fit {
    let text = as_text(node).unwrap_or_default().to_uppercase();
    match amount_and_unit(&text) {
        Some("") => durations::counted_in("milliseconds", node),
        Some(unit) => Fit::of(["NS", "US", "MS", "S", "M", "H", "D"].contains(&unit)),
        None => Fit::of(durations::is_iso(&text, "D", "HMS")),
    }
}

fn data_size(node: &Node) -> Fit {
    let text = as_text(node).unwrap_or_default().replace(" ", "");
    Fit::of(amount_and_unit(&text).is_some_and(|unit| ["", "B", "KB", "MB", "GB", "TB"].contains(&unit)))
}
