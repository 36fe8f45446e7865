//! node-config, the `config` package. It validates nothing, so a field's type is its owner's rule.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::row::{Clues, Convention, Detection, Files, Loader, Lookup, OwnFiles, Search, Stack, Variables};
use super::shared::base::{BASE, NODE_DIALECT, NODE_ENV};
use super::shared::flags::Flag;
use super::shared::{arguments, casts, discovery, expansion, numbers, variables};
use super::values::{Grammar, Offer, Stance, Values};
use crate::diagnostic::{Code, Finding, Severity, suggest, text};
use crate::input::{Layer, Notes, Variable};
use crate::package::NODE;
use crate::parse::dialect::{Json, Scalars, Tags, Toml, Yaml};
use crate::parse::{Dialect, Format, Role, Store, loaded_from_text};
use crate::schema::Naming;
use crate::source::paths;
use crate::tree::{Form, KeyPath, Node, Value};

const EXTENSIONS: [&str; 10] = ["js", "cjs", "mjs", "ts", "json", "jsonc", "json5", "toml", "yaml", "yml"];
const MAPPING: &str = "custom-environment-variables";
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
        stance,
        ..BASE.values
    },
    ..BASE
};

/// The package itself, and the one that wraps it for Feathers.
const PACKAGES: [&str; 2] = ["config", "@feathersjs/configuration"];

fn own_files(clues: &Clues<'_>) -> Option<OwnFiles> {
    let folder = clues.home.join("config");
    if !clues.store.files.list(&folder, 1).iter().any(|file| paths::file_stem(file) == "default") {
        return None;
    }

    if let Some(package) = clues.own_package()
        && let Some(dependency) = PACKAGES.iter().find_map(|name| package.dependency_in(&NODE, name))
    {
        let reason = "it depends on node-config, and has a `default` file in `config`";
        return Some(OwnFiles { folder, evidence: dependency.span, reason });
    }
    let evidence = clues.start_of(&clues.file_starting(&folder, "custom")?);
    Some(OwnFiles { folder, evidence, reason: "its `config` folder has node-config's files" })
}

/// A variable that is no number for its `__format` is laid as a null that nobody wrote.
fn stance(offer: &Offer<'_>) -> Stance {
    let is_erased = offer.node.form == Form::Unwritten && !offer.is_from_file();
    if is_erased {
        Stance::Reset(Some("write only the number: anything else erases the setting"))
    } else {
        Stance::Read
    }
}

fn targets(search: &Search<'_>) -> Vec<Convention> {
    let is_config =
        |path: &PathBuf| path.extension().is_some_and(|extension| EXTENSIONS.iter().any(|known| extension == *known));
    let is_environment = |stem: &String| {
        let first = stem.split('-').next().unwrap_or(stem);
        stem != MAPPING && !["default", "local", "runtime"].contains(&first) && !stem.contains('.')
    };
    let stems = search.files().filter(is_config).map(|path| paths::file_stem(&path).into_owned());
    discovery::by_variable("NODE_ENV", "development", stems.filter(is_environment))
}

fn files_named(folder: &Path, stem: &str) -> impl Iterator<Item = PathBuf> + use<> {
    let name = folder.join(stem);
    EXTENSIONS.iter().map(move |extension| name.with_added_extension(extension))
}

/// A flag such as `--NODE_ENV=production`, or else the variable.
fn setting(lookup: &mut Lookup<'_>, name: &str) -> Option<Node> {
    let mut flags = lookup.command_lines.iter().flat_map(|(words, _)| *words).map(Flag::of);
    flags
        .find(|flag| flag.key.name.strip_prefix("--") == Some(name))
        .and_then(|flag| flag.value)
        .or_else(|| lookup.variable(name))
}

fn find(lookup: &mut Lookup<'_>) -> Vec<Layer> {
    let named = setting(lookup, "NODE_CONFIG_ENV").or_else(|| setting(lookup, "NODE_ENV"));
    let [instance, host, strict] =
        ["NODE_APP_INSTANCE", "HOST", "NODE_CONFIG_STRICT_MODE"].map(|name| setting(lookup, name));
    let environments = Vec::from_iter(
        named.as_ref().map_or(Some("development"), Node::as_str).into_iter().flat_map(|list| list.split(',')),
    );
    let host = host.as_ref().and_then(Node::as_str);
    let hosts = host.and_then(|host| Some(host.split_once('.')?.0)).into_iter().chain(host);
    let with_environments = |stem: &str| {
        [stem.to_owned()]
            .into_iter()
            .chain(environments.iter().map(|name| format!("{stem}-{name}")))
            .collect::<Vec<_>>()
    };
    let stems = ["default"]
        .iter()
        .chain(&environments)
        .map(|stem| (*stem).to_owned())
        .chain(hosts.chain(["local"]).flat_map(with_environments));

    let folder = &lookup.service.loader.folder;
    let present =
        lookup.store.share(format!("node-config {}", folder.display()), || lookup.store.files.list(folder, 1));
    let mut layers = Vec::new();
    for stem in stems {
        let instance = instance.as_ref().and_then(Node::as_str).map(|instance| format!("{stem}-{instance}"));
        let files = [stem].into_iter().chain(instance).flat_map(|stem| files_named(folder, &stem));
        layers.extend(
            files
                .filter(|path| present.binary_search_by(|known| known.as_os_str().cmp(path.as_os_str())).is_ok())
                .filter_map(|path| lookup.layer(path)),
        );
    }
    files_named(folder, MAPPING).filter(|path| present.contains(path)).for_each(|path| drop(lookup.read(path)));
    let Some(named) = &named else { return layers };
    layers.extend(named.as_str().is_none().then(|| lookup.unknown_files(named)));
    let stems = || present.iter().filter_map(|path| path.file_stem()?.to_str());
    for name in environments.iter().filter(|name| {
        **name != "development"
            && !stems().any(|stem| stem.contains(**name) && (stem.len() == name.len() || stem.contains('-')))
    }) {
        let finding = Finding::new(Code::SurprisingValue, named.span, "node-config has no file for this environment");
        match (strict.is_some(), suggest::nearest(name, stems())) {
            (true, _) => lookup.notes.report(
                Finding { code: Code::MissingFile, ..finding }
                    .severity(Severity::Error)
                    .help("in strict mode it needs one"),
            ),
            (false, Some(meant)) => lookup.notes.report(finding.help(suggest::did_you_mean(meant))),
            (false, None) => {}
        }
    }
    layers
}

struct Mapped {
    path: KeyPath,
    variable: Node,
    format: Option<Node>,
}

/// By the variable's name.
fn mapping(store: &Store, folder: &Path) -> std::sync::Arc<HashMap<String, Vec<Mapped>>> {
    fn add(node: &Node, path: KeyPath, found: &mut HashMap<String, Vec<Mapped>>) {
        let variable = node.get("__name").unwrap_or(node);
        match variable.as_str() {
            Some(name) => found.entry(name.to_owned()).or_default().push(Mapped {
                path,
                variable: variable.clone(),
                format: node.get("__format").cloned(),
            }),
            None => node.entries().iter().for_each(|entry| add(&entry.node, path.with_key(&entry.key.name), found)),
        }
    }
    store.share(paths::text_of(folder.as_os_str()).into_owned(), || {
        let mut found = HashMap::default();
        for path in files_named(folder, MAPPING).filter(|path| store.files.is_file(path)) {
            let file = store.load(&path, DIALECT.format_of(&path), LOADER.files.role);
            file.roots.iter().for_each(|root| add(root, KeyPath::default(), &mut found));
        }
        found
    })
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
            let value = formatted(variable, mapped, notes);
            variables.extend(
                value.map(|value| Layer::of_variable(&mapped.path, &Variable { value, ..variable.clone() }, false)),
            );
        }
    }
    let is_unmapped = |binding: &crate::schema::Binding| !service.schema.naming.mapped.contains_key(&binding.path);
    variables.extend(variables::bound(&service.schema, environment, is_unmapped));
}

fn formatted(variable @ Variable { value, .. }: &Variable, mapped: &Mapped, notes: &mut Notes) -> Option<Node> {
    let (Some(text), Some(format)) = (value.as_str(), mapped.format.as_ref().and_then(Node::as_str)) else {
        return Some(value.clone());
    };
    let typed = |typed| Some(Node::new(typed, value.span));
    match format {
        "boolean" => {
            if text != "true" && text != "false" {
                let finding =
                    Finding::new(Code::SurprisingValue, value.span, "node-config reads all but `true` as false");
                notes.defer(finding.help("write `true` or `false`, in lower case"));
            }
            typed(Value::Bool(text == "true"))
        }
        "number" => {
            if text.trim().is_empty() {
                notes.defer(
                    Finding::new(Code::SurprisingValue, value.span, "node-config reads a blank as 0")
                        .help("write a number"),
                );
            }
            numbers::javascript(text)
                .map_or(Some(Node { value: Value::Null, span: value.span, form: Form::Unwritten }), |number| {
                    typed(Value::Number(number))
                })
        }
        _ => {
            let parser = DIALECT.format_of(&Path::new("value").with_extension(format));
            let parsed = loaded_from_text(value, parser);
            if parsed.is_none() {
                let finding = Finding::new(
                    Code::Type,
                    value.span,
                    text!("node-config can't parse `{}` in its `__format`", &variable.name),
                );
                let finding = finding
                    .path(mapped.path.clone())
                    .origin(variable.origin.clone())
                    .rule(mapped.variable.span, "mapped here");
                notes.report(finding.help(r#"for `json`, write it as in a file: ["a", "b"]"#));
                notes.faulty.insert(value.span);
            }
            parsed
                .or(Some(Node::provided(value.span)))
                .filter(|parsed| !parsed.is_null() || parsed.form == Form::Provided)
        }
    }
}

/// `NODE_CONFIG`, as a flag and as a variable.
fn whole_config(Stack { environment, command_lines, variables, notes, .. }: &mut Stack<'_>) {
    let flags = command_lines
        .iter()
        .flat_map(|(words, _)| *words)
        .map(Flag::of)
        .filter(|flag| flag.key.name == "--NODE_CONFIG");
    let given = flags.filter_map(|flag| Some((flag.origin(), flag.value?)));
    for (origin, text) in
        given.chain(environment.get("NODE_CONFIG").map(|variable| (variable.origin.clone(), variable.value.clone())))
    {
        let unknown = (text.form == Form::Provided).then(|| text.clone());
        match loaded_from_text(&text, Format::Json).filter(|root| root.as_map().is_some()).or(unknown) {
            Some(root) => variables.push(Layer::new(root, origin)),
            None if text.as_str() == Some("") => {}
            None => {
                let finding = Finding::new(
                    Code::SurprisingValue,
                    text.span,
                    "node-config ignores a `NODE_CONFIG` that is no JSON object",
                );
                notes.report(finding.origin(origin).help(r#"write it as {"key": "value"}"#));
            }
        }
    }
    notes.interpolated.insert("NODE_CONFIG".into());
}
