//! Microsoft.Extensions.Configuration, as the default host sets it up, with `Bind`.

use std::path::{Path, PathBuf};

use ecow::eco_format;

use super::row::{
    Clues, Convention, Detection, Files, Indexes, Keys, Lists, Loader, Lookup, MapKeys, Merging, Scan, Search, Stack,
    Switch, UsualLayout, Variables,
};
use super::shared::base::BASE;
use super::shared::durations::is_below;
use super::shared::flags::{self, Flag};
use super::shared::{bools, casts, collections, discovery, durations, expansion, keys, numbers, variables};
use super::values::{Choice, Fit, Offer, TextFormat, Treatment, Values};
use crate::diagnostic::{Code, Finding, phrase, suggest, text};
use crate::input::interpolate::UNKNOWN;
use crate::input::{Layer, Notes};
use crate::parse::dialect::Json;
use crate::parse::{Dialect, Format, Role};
use crate::schema::step::Test;
use crate::schema::{AutoEnv, Field, Kind, Naming, Schema, Spelling};
use crate::source::paths;
use crate::tree::{Form, KeyPath, Node, Number, Value};

const DIALECT: Dialect = Dialect {
    json: Json {
        format: Some(Format::Jsonc),
        takes_repeats: false,
        takes_mark: true,
        is_text: true,
        keeps_null: false,
    },
    reads_utf16: true,
    ..Dialect::USUAL
};

const DIALECT_10: Dialect = Dialect { json: Json { keeps_null: true, ..DIALECT.json }, ..DIALECT };

/// The variables that name the environment, the stronger first.
const ENVIRONMENT_VARIABLES: [&str; 2] = ["DOTNET_ENVIRONMENT", "ASPNETCORE_ENVIRONMENT"];
const DEFAULT_ENVIRONMENT: &str = "Production";

/// The host reads these too, below the files.
const HOST_PREFIXES: [&str; 2] = ["DOTNET_", "ASPNETCORE_"];
/// A variable with one of these, as Azure sets them, is an entry of `ConnectionStrings`.
const CONNECTION_PREFIXES: [&str; 4] = ["SQLCONNSTR_", "SQLAZURECONNSTR_", "MYSQLCONNSTR_", "CUSTOMCONNSTR_"];

const NO_SETTER: &str = "the binder sets only public properties with a public setter";

pub const LOADER: Loader = Loader {
    name: "dotnet",
    title: ".NET",
    detection: Detection { own_files, ..BASE.detection },
    switches: &[Switch {
        name: "keepsNull",
        about: "JSON's null is null, as it is from .NET 10 on, and not empty text",
        apply: |loader| {
            loader.files.role = Role::Loaded(&DIALECT_10);
            loader.values.treatment = treatment_since_10;
        },
    }],
    files: Files { targets, find, dir: Some("."), role: Role::Loaded(&DIALECT), ..BASE.files },
    variables: Variables {
        naming: |_| Naming {
            auto_env: Some(AutoEnv { prefix: "".into(), separator: "__".into() }),
            auto_cli: Some(true),
            ..Naming::default()
        },
        scan: Some(Scan { words, refuses_from: 1, prefers_whole: false, ..variables::LOWERED }),
        ..BASE.variables
    },
    keys: Keys {
        fold: Some(str::to_lowercase),
        folds_above: usize::MAX,
        split: |key, _| key.find(':').map(|at| at..at + 1),
        of_maps: MapKeys::AnyCase,
        indexes: Indexes::Numbers,
        foreign: &[
            "Logging",
            "AllowedHosts",
            "ConnectionStrings",
            "Kestrel",
            "Urls",
            "DetailedErrors",
            "Authentication",
            "Environment",
            "ContentRoot",
            "ApplicationName",
            "ApplicationInsights",
            "Serilog",
            "NLog",
        ],
        ..BASE.keys
    },
    spelling: Spelling {
        word: str::to_owned,
        flags: |path, _| vec![eco_format!("--{}", Vec::from_iter(path.keys()).join(":"))],
    },
    reads_flags: true,
    passes: &[
        expansion::in_files,
        |stack| flags::read(stack, arguments),
        variables::by_scan,
        lower_host_variables,
        keys::respell,
    ],
    merging: Merging { lists: Lists::ByIndex, keeps_default: true, ..BASE.merging },
    values: Values {
        bools: bools::TRUE_OR_FALSE,
        integers: numbers::wholes(|text| numbers::decimal_or_hex(text.trim())),
        numbers: numbers::fractions(|text| numbers::spelt_float(text.trim())),
        lists: collections::NO_LIST,
        maps: collections::NO_MAP,
        treatment,
        choose,
        formats: &[TextFormat {
            name: "duration",
            read: time_span,
            help: "write it as on a clock: `00:00:30`, or with days `1.00:00:00`",
        }],
        zero: casts::primitive_zero,
        ..BASE.values
    },
    ..BASE
};

fn own_files(clues: &Clues<'_>) -> Option<UsualLayout> {
    let file = clues.file_starting(clues.home, "appsettings")?;
    let evidence = clues.start_of(&file);
    Some(UsualLayout { folder: clues.home.to_owned(), evidence, reason: "it has an `appsettings` file" })
}

fn environment_of(file: &Path) -> Option<String> {
    Some(paths::file_name(file).strip_prefix("appsettings.")?.strip_suffix(".json")?.to_owned())
}

fn targets(search: &Search<'_>) -> Vec<Convention> {
    let named = search.files().filter_map(|file| environment_of(&file));
    discovery::by_variable(ENVIRONMENT_VARIABLES[0], DEFAULT_ENVIRONMENT, named)
}

fn find(lookup: &mut Lookup<'_>) -> Vec<Layer> {
    let folder = &lookup.service.loader.folder;
    let mut layers = Vec::from_iter(lookup.layer(folder.join("appsettings.json")));

    let Some(named) = named_environment(lookup) else {
        layers.extend(lookup.layer(settings_file(folder, DEFAULT_ENVIRONMENT)));
        return layers;
    };
    let Some(name) = named.as_str().filter(|name| !name.contains(UNKNOWN)) else {
        layers.push(lookup.unknown_files(&named));
        return layers;
    };

    // A name with a slash could lead out of the folder.
    let file = settings_file(folder, name);
    if !name.contains(['/', '\\']) && lookup.store.files.exists(&file) {
        layers.extend(lookup.layer(file));
    } else {
        lookup.notes.absent_files.push(file);
        report_skipped_files(&named, name, lookup);
    }
    layers
}

fn settings_file(folder: &Path, environment: &str) -> PathBuf {
    folder.join(format!("appsettings.{environment}.json"))
}

/// The value that names the environment. The host takes an empty one as it is.
fn named_environment(lookup: &mut Lookup<'_>) -> Option<Node> {
    for words in lookup.command_lines.iter().map(|line| line.words) {
        let last = pairs(words).into_iter().rfind(|(flag, _)| key_of(flag).eq_ignore_ascii_case("environment"));
        if let Some((_, value)) = last {
            return Some(value);
        }
    }

    let variable = ENVIRONMENT_VARIABLES.iter().find_map(|name| {
        let in_any_case =
            || lookup.environment.winners().find(|variable| variable.name.name.eq_ignore_ascii_case(name));
        lookup.environment.get(name).or_else(in_any_case)
    })?;
    lookup.notes.interpolated.insert(variable.name.name.clone());
    Some(variable.value.clone())
}

/// Warns of the files that were probably meant by an environment that has none.
fn report_skipped_files(named: &Node, name: &str, lookup: &mut Lookup<'_>) {
    let files = lookup.store.files.list(&lookup.service.loader.folder, 1);
    for known in files.iter().filter_map(|file| environment_of(file)) {
        if name.is_empty() && known == DEFAULT_ENVIRONMENT {
            let message = ".NET skips `appsettings.Production.json`, as an empty name is not the default";
            let finding = Finding::new(Code::SurprisingValue, named.span, message);
            lookup.notes.report(finding.help("write `Production`, or don't set it"));
        } else if suggest::is_near_miss(name, &known) {
            let message = text!(".NET skips `appsettings.{}.json`, as this is not its very name", phrase(&known));
            let finding = Finding::new(Code::SurprisingValue, named.span, message);
            lookup.notes.report(finding.help(suggest::did_you_mean(known)));
        }
    }
}

fn after_prefix<'n>(name: &'n str, prefixes: &[&str]) -> Option<&'n str> {
    prefixes.iter().find_map(|prefix| {
        let (start, rest) = name.split_at_checked(prefix.len())?;
        start.eq_ignore_ascii_case(prefix).then_some(rest)
    })
}

fn words(name: &str, auto: &AutoEnv) -> Option<Vec<String>> {
    let key = match after_prefix(name, &CONNECTION_PREFIXES) {
        Some(connection) => format!("ConnectionStrings:{connection}"),
        None => after_prefix(name, &HOST_PREFIXES).or_else(|| after_prefix(name, &[&auto.prefix]))?.replace("__", ":"),
    };
    Some(key.split(':').map(str::to_owned).collect())
}

/// Moves the host's own variables below the files.
fn lower_host_variables(Stack { variables, files, .. }: &mut Stack<'_>) {
    let is_hosts =
        |layer: &mut Layer| layer.origin.name.as_ref().is_some_and(|name| after_prefix(name, &HOST_PREFIXES).is_some());
    files.extend(variables.extract_if(.., is_hosts));
}

fn key_of(flag: &Flag) -> &str {
    flag.key.name.strip_prefix("--").or(flag.key.name.strip_prefix('/')).unwrap_or(&flag.key.name)
}

/// Each key with its value. One with a prefix and no `=` takes the next word, whatever that is.
fn pairs(words: &[Node]) -> Vec<(Flag, Node)> {
    let mut found = Vec::new();
    let mut words = words.iter();
    while let Some(flag) = words.next().map(Flag::of) {
        let has_prefix = key_of(&flag).len() < flag.key.name.len();
        let value = if flag.value.is_none() && has_prefix { words.next().cloned() } else { flag.value.clone() };
        if let Some(value) = value {
            found.push((flag, value));
        }
    }
    found
}

fn arguments(_: &Schema, words: &[Node], notes: &mut Notes) -> Vec<Layer> {
    let mut layers = Vec::new();
    for (flag, value) in pairs(words) {
        if key_of(&flag).starts_with('-') {
            let finding = Finding::new(Code::BadFlag, flag.key.span, ".NET refuses a switch with one dash");
            notes.report(finding.origin(flag.origin()).help("write it as `--Section:Key=value`"));
        } else if !flag.key.name.contains(char::is_whitespace) {
            layers.push(flag.layer(&KeyPath::of_key(key_of(&flag)), &value, notes));
        }
    }
    layers
}

fn treatment(offer @ Offer { field, node, .. }: &Offer<'_>) -> Treatment {
    match &field.kind {
        _ if field.handling.is_fixed && converts(offer) => match &field.default {
            Some(default) if default.form != Form::Provided && !default.is_container() => {
                Treatment::Becomes(default.value.clone(), Some(NO_SETTER))
            }
            _ => Treatment::Skipped(Some(NO_SETTER)),
        },
        Kind::Object(_) | Kind::Array(_) if offer.is_empty_text() || node.is_null() => Treatment::Skipped(None),
        // A section is there only if it has a key.
        Kind::Object(_) if node.as_map().is_some() && node.entries().is_empty() => Treatment::Skipped(None),
        Kind::Object(_) if node.as_array().is_some() => Treatment::Skipped(Some("write keys and values")),
        Kind::Object(_) | Kind::Array(_) if node.as_str().is_some() => {
            Treatment::Skipped(Some("set each item or key on its own"))
        }
        Kind::Array(_) if node.as_array().is_some_and(<[Node]>::is_empty) && !offer.is_lowest => {
            Treatment::Skipped(Some("lists merge item by item, so an empty one clears nothing"))
        }
        _ if offer.is_container_for_scalar() => Treatment::Skipped(Some("write one value")),
        _ if takes_any_text(field) => Treatment::Read,
        _ if offer.is_empty_text() && field.nullable => Treatment::Reset(None),
        _ => Treatment::Read,
    }
}

/// Null replaces a property's first value, and a strict binder no longer skips a value of the wrong shape.
fn treatment_since_10(offer @ Offer { field, node, .. }: &Offer<'_>) -> Treatment {
    let is_text_for_section = field.kind.is_container() && node.as_str().is_some_and(|text| !text.is_empty());
    if field.handling.is_strict && (is_text_for_section || offer.is_container_for_scalar()) {
        return Treatment::Refused("with `ErrorOnUnknownConfiguration`, set each item or key on its own");
    }
    if field.handling.is_fixed || field.handling.null_is_unset || !field.kind.is_scalar() {
        return treatment(offer);
    }

    let is_null = node.is_null() || (offer.is_empty_text() && field.nullable && !takes_any_text(field));
    match zero(field) {
        _ if !is_null => treatment(offer),
        None if field.rules.required.is_some() => Treatment::Refused("give it a value"),
        zero => Treatment::Becomes(zero.unwrap_or(Value::Null), None),
    }
}

fn takes_any_text(field: &Field) -> bool {
    matches!(field.kind, Kind::String) && field.rules.one_of.is_none() && !field.has_format("duration")
}

/// What a type that can't be null has in its place.
fn zero(field: &Field) -> Option<Value> {
    match &field.rules.one_of {
        _ if field.nullable || takes_any_text(field) => None,
        Some(one_of) if matches!(field.kind, Kind::String) => Some(one_of.values.first()?.value.clone()),
        _ if field.has_format("duration") => Some(Value::String("00:00:00".into())),
        _ => field.kind.empty_value(),
    }
}

/// Whether the binder can make the field's type of a value, which it tries even if it can't then set the property.
fn converts(Offer { field, node, .. }: &Offer<'_>) -> bool {
    let Some(text) = node.as_str().filter(|text| !(text.is_empty() && field.nullable)) else { return true };
    let fits_the_type = |number: Number| {
        let mut of_type = field.rules.steps.iter().filter(|step| step.span == field.type_span);
        of_type.all(|step| match &step.test {
            Test::Bound(comparison, limit) => comparison.holds(&number.as_f64(), &limit.as_f64()),
            _ => true,
        })
    };
    match (&field.kind, &field.rules.one_of) {
        (Kind::Integer, _) => numbers::decimal_or_hex(text.trim()).is_some_and(fits_the_type),
        (Kind::Number, _) => numbers::spelt_float(text.trim()).is_some(),
        (Kind::Bool, _) => (bools::TRUE_OR_FALSE.read)(text).is_some(),
        (Kind::String, Some(one_of)) => !matches!(choose(text, &one_of.values), Choice::Exact),
        _ => !field.has_format("duration") || !matches!(time_span(node), Fit::Refused),
    }
}

/// An enum's member is named in any case, or by its number. A number that no member has is taken too.
fn choose(text: &str, allowed: &[Node]) -> Choice {
    let text = text.trim();
    let is_named = |value: &Node| value.as_str().is_some_and(|name| name.eq_ignore_ascii_case(text));
    if let Some(position) = allowed.iter().position(is_named) {
        return Choice::Is(position);
    }

    let Some(number) = numbers::decimal(text).and_then(Number::as_whole) else { return Choice::Exact };
    match usize::try_from(number) {
        Ok(position) if position < allowed.len() => Choice::Is(position),
        _ => Choice::Undefined,
    }
}

/// `TimeSpan.Parse`, for which a first number that is too large for hours is days.
fn time_span(node: &Node) -> Fit {
    let text = node.value.to_text().unwrap_or_default();
    let parts = Vec::from_iter(text.trim().trim_start_matches('-').split(':'));
    match parts[..] {
        [days] if is_below(days, MOST_DAYS) => durations::counted_in("days", node),
        [hours, minutes] if is_hours(hours) && is_below(minutes, 60) => {
            Fit::Means(format!("{hours} hours and {minutes} minutes"))
        }
        [hours, minutes, seconds] if is_hours(hours) && is_below(minutes, 60) && is_seconds(seconds) => Fit::Taken,
        [days, hours, minutes] if is_below(days, MOST_DAYS) && is_below(hours, 24) && is_below(minutes, 60) => {
            Fit::Means(format!("{days} days"))
        }
        [days, hours, minutes, seconds] => {
            Fit::of(is_below(days, MOST_DAYS) && is_below(hours, 24) && is_below(minutes, 60) && is_seconds(seconds))
        }
        _ => Fit::Refused,
    }
}

/// A `TimeSpan` holds fewer days than this.
const MOST_DAYS: u32 = 10_675_200;

/// Whether `text` is hours, perhaps after days and a dot.
fn is_hours(text: &str) -> bool {
    match text.split_once('.') {
        Some((days, hours)) => is_below(days, MOST_DAYS) && is_below(hours, 24),
        None => is_below(text, 24),
    }
}

fn is_seconds(text: &str) -> bool {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    is_below(whole, 60) && durations::is_digits(fraction) && fraction.len() <= 7
}
