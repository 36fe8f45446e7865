//! node-config, the `config` package. It validates nothing, so a field's type is its owner's rule.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;

use super::row::{Clues, Convention, Detection, Files, Loader, Lookup, Search, Stack, UsualLayout, Variables};
use super::shared::base::{BASE, NODE_DIALECT, NODE_ENV};
use super::shared::flags::Flag;
use super::shared::{arguments, casts, collections, discovery, expansion, numbers, variables};
use super::values::{Grammar, Offer, Treatment, Values};
use crate::diagnostic::{Code, Finding, Origin, Severity, suggest, text};
use crate::input::{Layer, Notes, Variable};
use crate::package::NODE;
use crate::parse::dialect::{Json, Scalars, Tags, Toml, Yaml};
use crate::parse::{Dialect, Format, Role, Store, loaded_from_text};
use crate::schema::Naming;
use crate::source::{Span, paths};
use crate::tree::{Form, KeyPath, Node, Value};

/// The extensions that it loads, the weakest first.
const EXTENSIONS: [&str; 10] = ["js", "cjs", "mjs", "ts", "json", "jsonc", "json5", "toml", "yaml", "yml"];
/// The name of the file that maps variables to keys.
const MAPPING: &str = "custom-environment-variables";
const DEFAULT_ENVIRONMENT: &str = "development";
const NO_FORMAT: &str = "node-config converts nothing: in a file write no quotes, and give a variable a `__format`";

const DIALECT: Dialect = Dialect {
    yaml: Yaml { scalars: Scalars::Core, merges: false, tags: Tags::Dropped, ..NODE_DIALECT.yaml },
    json: Json { format: Some(Format::Json5), takes_mark: true, ..NODE_DIALECT.json },
    toml: Toml { has_dates: false, ..NODE_DIALECT.toml },
    ..NODE_DIALECT
};

pub const LOADER: Loader = Loader {
    name: "node-config",
    title: "node-config",
    detection: Detection { own_files, ..BASE.detection },
    files: Files { targets, find, dir: Some("config"), role: Role::Loaded(&DIALECT), ..BASE.files },
    variables: Variables { naming, ..NODE_ENV.variables },
    passes: &[expansion::in_files, arguments::if_declared, mapped_variables, whole_config],
    values: Values {
        bools: Grammar { read: |_| None, help: NO_FORMAT },
        integers: Grammar { read: |_| None, help: NO_FORMAT },
        numbers: Grammar { read: |_| None, help: NO_FORMAT },
        lists: Grammar { read: |_, _| None, help: NO_FORMAT },
        maps: Grammar { read: |_| None, help: NO_FORMAT },
        cast: Grammar { read: casts::javascript, ..BASE.values.cast },
        treatment,
        ..BASE.values
    },
    ..BASE
};

/// The package itself, and the one that wraps it for Feathers.
const PACKAGES: [&str; 2] = ["config", "@feathersjs/configuration"];

fn own_files(clues: &Clues<'_>) -> Option<UsualLayout> {
    let folder = clues.home.join("config");
    if !clues.store.files.list(&folder, 1).iter().any(|file| paths::file_stem(file) == "default") {
        return None;
    }

    if let Some(package) = clues.own_package()
        && let Some(dependency) = PACKAGES.iter().find_map(|name| package.dependency_in(&NODE, name))
    {
        let reason = "it depends on node-config, and has a `default` file in `config`";
        return Some(UsualLayout { folder, evidence: dependency.span, reason });
    }
    let evidence = clues.start_of(&clues.file_starting(&folder, "custom")?);
    Some(UsualLayout { folder, evidence, reason: "its `config` folder has node-config's files" })
}

/// A variable that is no number for its `__format` is laid as a null that nobody wrote.
fn treatment(offer: &Offer<'_>) -> Treatment {
    let is_erased = offer.node.form == Form::Unwritten && !offer.is_from_file();
    if is_erased {
        Treatment::Reset(Some("write only the number: anything else erases the setting"))
    } else {
        Treatment::Read
    }
}

fn targets(search: &Search<'_>) -> Vec<Convention> {
    let stems = search.files().filter(|path| is_config_file(path)).map(|path| paths::file_stem(&path).into_owned());
    discovery::by_variable("NODE_ENV", DEFAULT_ENVIRONMENT, stems.filter(|stem| is_environment(stem)))
}

fn is_config_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| EXTENSIONS.iter().any(|known| extension == *known))
}

fn is_environment(stem: &str) -> bool {
    let first_word = stem.split('-').next().unwrap_or(stem);
    stem != MAPPING && !["default", "local", "runtime"].contains(&first_word) && !stem.contains('.')
}

fn files_named(folder: &Path, stem: &str) -> impl Iterator<Item = PathBuf> + use<> {
    let name = folder.join(stem);
    EXTENSIONS.iter().map(move |extension| name.with_added_extension(extension))
}

/// A flag such as `--NODE_ENV=production`, or else the variable.
fn setting(lookup: &mut Lookup<'_>, name: &str) -> Option<Node> {
    let mut flags = lookup.command_lines.iter().flat_map(|line| line.words).map(Flag::of);
    flags
        .find(|flag| flag.key.name.strip_prefix("--") == Some(name))
        .and_then(|flag| flag.value)
        .or_else(|| lookup.variable(name))
}

fn find(lookup: &mut Lookup<'_>) -> Vec<Layer> {
    let named = setting(lookup, "NODE_CONFIG_ENV").or_else(|| setting(lookup, "NODE_ENV"));
    let instance = setting(lookup, "NODE_APP_INSTANCE");
    let host = setting(lookup, "HOST");
    let is_strict = setting(lookup, "NODE_CONFIG_STRICT_MODE").is_some();

    let list = named.as_ref().map_or(Some(DEFAULT_ENVIRONMENT), Node::as_str);
    let environments = Vec::from_iter(list.into_iter().flat_map(|list| list.split(',')));
    let folder = &lookup.service.loader.folder;
    let present =
        lookup.store.share(format!("node-config {}", folder.display()), || lookup.store.files.list(folder, 1));
    let is_present = |path: &PathBuf| present.binary_search_by(|known| known.as_os_str().cmp(path.as_os_str())).is_ok();

    let mut layers = Vec::new();
    for stem in stems(&environments, host.as_ref().and_then(Node::as_str), instance.as_ref().and_then(Node::as_str)) {
        for path in files_named(folder, &stem).filter(is_present) {
            layers.extend(lookup.layer(path));
        }
    }

    // The mapping is no layer. It is read here so that its faults are reported.
    for path in files_named(folder, MAPPING).filter(is_present) {
        lookup.read(path);
    }

    if let Some(named) = &named {
        if list.is_none() {
            layers.push(lookup.unknown_files(named));
        }
        for environment in environments {
            lookup.notes.findings.extend(missing_environment(environment, named, &present, is_strict));
        }
    }
    layers
}

/// The names of the files that it loads, without their extensions. The weakest comes first.
fn stems(environments: &[&str], host: Option<&str>, instance: Option<&str>) -> Vec<String> {
    let mut stems = vec!["default".to_owned()];
    stems.extend(environments.iter().map(|name| (*name).to_owned()));

    let short_host = host.and_then(|host| host.split_once('.')).map(|(first, _)| first);
    for machine in short_host.into_iter().chain(host).chain(["local"]) {
        stems.push(machine.to_owned());
        stems.extend(environments.iter().map(|name| format!("{machine}-{name}")));
    }

    let Some(instance) = instance else { return stems };
    stems.into_iter().flat_map(|stem| [stem.clone(), format!("{stem}-{instance}")]).collect()
}

/// An environment without a file is an error in strict mode, and otherwise a warning if it looks like a slip.
fn missing_environment(name: &str, named: &Node, present: &[PathBuf], is_strict: bool) -> Option<Finding> {
    let stems = present.iter().filter_map(|path| path.file_stem()?.to_str());
    let has_file = stems.clone().any(|stem| stem == name || (stem.contains(name) && stem.contains('-')));
    if has_file || name == DEFAULT_ENVIRONMENT {
        return None;
    }

    let finding = Finding::new(Code::SurprisingValue, named.span, "node-config has no file for this environment");
    if is_strict {
        let error = Finding { code: Code::MissingFile, ..finding }.severity(Severity::Error);
        return Some(error.help("in strict mode it needs one"));
    }
    Some(finding.help(suggest::did_you_mean(suggest::nearest(name, stems)?)))
}

/// A key that `custom-environment-variables` gives a variable.
struct Mapped {
    path: KeyPath,
    variable: Node,
    format: Option<Node>,
}

/// The mapped keys, by the name of their variable.
type Mapping = HashMap<String, Vec<Mapped>>;

fn mapping(store: &Store, folder: &Path) -> Arc<Mapping> {
    store.share(paths::text_of(folder.as_os_str()).into_owned(), || {
        let mut mapping = Mapping::default();
        for path in files_named(folder, MAPPING).filter(|path| store.files.is_file(path)) {
            for root in &store.load(&path, DIALECT.format_of(&path), LOADER.files.role).roots {
                add_mapped(root, KeyPath::default(), &mut mapping);
            }
        }
        mapping
    })
}

fn add_mapped(node: &Node, path: KeyPath, mapping: &mut Mapping) {
    let variable = node.get("__name").unwrap_or(node);
    if let Some(name) = variable.as_str() {
        let mapped = Mapped { path, variable: variable.clone(), format: node.get("__format").cloned() };
        mapping.entry(name.to_owned()).or_default().push(mapped);
        return;
    }
    for entry in node.entries() {
        add_mapped(&entry.node, path.with_key(&entry.key.name), mapping);
    }
}

fn naming(search: &Search<'_>) -> Naming {
    let mapping = mapping(search.store, search.folder);
    let pairs = mapping
        .iter()
        .flat_map(|(name, all)| all.iter().map(move |mapped| (mapped.path.clone(), name.as_str().into())));
    Naming { mapped: pairs.collect(), ..Naming::default() }
}

fn mapped_variables(Stack { store, service, environment, variables, notes, .. }: &mut Stack<'_>) {
    let mapping = mapping(store, &service.loader.folder);
    for variable in environment.winners().filter(|variable| variable.value.as_str() != Some("")) {
        for mapped in mapping.get(variable.name.name.as_str()).into_iter().flatten() {
            notes.interpolated.insert(variable.name.name.clone());
            if let Some(value) = formatted(variable, mapped, notes) {
                variables.push(Layer::of_variable(&mapped.path, &Variable { value, ..variable.clone() }, false));
            }
        }
    }

    let is_unmapped = |binding: &crate::schema::Binding| !service.schema.naming.mapped.contains_key(&binding.path);
    variables.extend(variables::bound(&service.schema, environment, is_unmapped));
}

/// A variable's value after its `__format`. There is none if it parses to null.
fn formatted(variable @ Variable { value, .. }: &Variable, mapped: &Mapped, notes: &mut Notes) -> Option<Node> {
    let Some(text) = value.as_str() else { return Some(value.clone()) };
    match mapped.format.as_ref().and_then(Node::as_str) {
        None => Some(value.clone()),
        Some("boolean") => Some(as_boolean(text, value.span, notes)),
        Some("number") => Some(as_number(text, value.span, notes)),
        Some(extension) => {
            let format = DIALECT.format_of(&Path::new("value").with_extension(extension));
            match loaded_from_text(value, format) {
                Some(parsed) if parsed.is_null() && parsed.form != Form::Provided => None,
                Some(parsed) => Some(parsed),
                None => Some(unparsed(variable, mapped, notes)),
            }
        }
    }
}

fn as_boolean(text: &str, span: Span, notes: &mut Notes) -> Node {
    if text != "true" && text != "false" {
        let finding = Finding::new(Code::SurprisingValue, span, "node-config reads all but `true` as false");
        notes.defer(finding.help("write `true` or `false`, in lower case"));
    }
    Node::new(Value::Bool(text == "true"), span)
}

fn as_number(text: &str, span: Span, notes: &mut Notes) -> Node {
    if text.trim().is_empty() {
        notes.defer(Finding::new(Code::SurprisingValue, span, "node-config reads a blank as 0").help("write a number"));
    }
    match numbers::javascript(text) {
        Some(number) => Node::new(Value::Number(number), span),
        None => Node { value: Value::Null, span, form: Form::Unwritten },
    }
}

/// Reports a variable that its format can't parse, and gives the value that stands in for it.
fn unparsed(variable: &Variable, mapped: &Mapped, notes: &mut Notes) -> Node {
    let span = variable.value.span;
    let message = text!("node-config can't parse `{}` in its `__format`", &variable.name);
    let finding = Finding::new(Code::Type, span, message)
        .path(mapped.path.clone())
        .origin(variable.origin.clone())
        .rule(mapped.variable.span, "mapped here");
    notes.report(finding.help(r#"for `json`, write it as in a file: ["a", "b"]"#));
    notes.faulty.insert(span);
    Node::provided(span)
}

/// Reads the JSON of `NODE_CONFIG`, as a flag and as a variable.
fn whole_config(Stack { environment, command_lines, variables, notes, .. }: &mut Stack<'_>) {
    for flag in command_lines.iter().flat_map(|line| line.words).map(Flag::of) {
        if flag.key.name == "--NODE_CONFIG"
            && let Some(text) = &flag.value
        {
            variables.extend(json_layer(text, flag.origin(), notes));
        }
    }
    if let Some(variable) = environment.get("NODE_CONFIG") {
        variables.extend(json_layer(&variable.value, variable.origin.clone(), notes));
    }
    notes.interpolated.insert("NODE_CONFIG".into());
}

fn json_layer(text: &Node, origin: Origin, notes: &mut Notes) -> Option<Layer> {
    if text.form == Form::Provided {
        return Some(Layer::new(text.clone(), origin));
    }
    if let Some(root) = collections::json_map(text) {
        return Some(Layer::new(root, origin));
    }
    if text.as_str() != Some("") {
        let message = "node-config ignores a `NODE_CONFIG` that is no JSON object";
        let finding = Finding::new(Code::SurprisingValue, text.span, message).origin(origin);
        notes.report(finding.help(r#"write it as {"key": "value"}"#));
    }
    None
}
