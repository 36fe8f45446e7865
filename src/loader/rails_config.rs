//! Ruby's `config` gem, which lays each environment's file over `config/settings.yml`. It validates nothing.

use std::path::{Path, PathBuf};

use super::row::{Clues, Convention, Detection, Files, Loader, Lookup, Search, Stack, UsualLayout, Variables};
use super::shared::base::BASE;
use super::shared::{discovery, numbers, variables};
use crate::input::Layer;
use crate::package::RUBY;
use crate::parse::code::{self, Language, TokenKind};
use crate::parse::dialect::{Documents, Scalars, Tags, Yaml};
use crate::parse::{Dialect, Format, Role, Store, TemplateSyntax};
use crate::schema::{AutoEnv, Naming};
use crate::source::paths;
use crate::tree::{Node, Value};

const DEFAULT_ENVIRONMENT: &str = "development";

/// Psych reads YAML 1.1, as PyYAML does.
const DIALECT: Dialect = Dialect {
    yaml: Yaml {
        scalars: Scalars::PyYaml,
        tags: Tags::Dropped,
        documents: Documents::First,
        takes_repeats: true,
        ..Dialect::USUAL.yaml
    },
    ..Dialect::USUAL
};

pub const LOADER: Loader = Loader {
    name: "rails-config",
    title: "the config gem",
    detection: Detection { own_files, ..BASE.detection },
    files: Files { targets, find, dir: Some("config"), role: Role::Loaded(&DIALECT), ..BASE.files },
    variables: Variables { naming, scan: Some(variables::LOWERED), ..BASE.variables },
    spelling: variables::UPPER_CASE,
    passes: &[variables::by_scan, infer],
    ..BASE
};

fn own_files(clues: &Clues<'_>) -> Option<UsualLayout> {
    let dependency = clues.own_package()?.dependency_in(&RUBY, "config")?;
    let folder = clues.home.join("config");
    let reason = "it depends on the config gem, and has a `settings.yml`";
    let has_file = clues.store.files.is_file(&folder.join("settings.yml"));
    has_file.then_some(UsualLayout { folder, evidence: dependency.span, reason })
}

fn targets(search: &Search<'_>) -> Vec<Convention> {
    let files = search.store.files.list(&search.folder.join("settings"), 1);
    let own = files.iter().filter(|file| (search.is_free)(file) && file.extension().is_some_and(|own| own == "yml"));
    let names = own.map(|file| paths::file_stem(file).into_owned()).filter(|name| !name.contains('.'));

    // Rails' own name is spelt out too, since a target that names none may have it from anywhere.
    let mut targets = discovery::by_variable("RAILS_ENV", DEFAULT_ENVIRONMENT, names);
    for target in &mut targets {
        target.variable = Some("RAILS_ENV");
    }
    targets
}

fn find(lookup: &mut Lookup<'_>) -> Vec<Layer> {
    let folder = &lookup.service.loader.folder;
    let mut layers = Vec::from_iter(layer(lookup, folder.join("settings.yml")));

    let named = lookup.variable("RAILS_ENV").or_else(|| lookup.variable("RACK_ENV"));
    let name = match &named {
        Some(named) if named.as_str().is_none() => {
            layers.push(lookup.unknown_files(named));
            return layers;
        }
        _ => named.as_ref().and_then(Node::as_str).unwrap_or(DEFAULT_ENVIRONMENT),
    };
    if !name.contains(['/', '\\']) {
        for inner in ["settings", "environments"] {
            layers.extend(layer(lookup, folder.join(inner).join(format!("{name}.yml"))));
        }
    }
    layers
}

/// The gem runs each file as ERB first, so a value with Ruby in it is not known.
fn layer(lookup: &mut Lookup<'_>, path: PathBuf) -> Option<Layer> {
    let has_erb = lookup.store.files.read(&path).is_ok_and(|text| memchr::memmem::find(&text, b"<%").is_some());
    if !has_erb {
        return lookup.layer(path);
    }

    let format = Format::Template(TemplateSyntax::Yaml);
    let document = lookup.store.load(&path, format, Role::Data);
    lookup.notes.files.push(path);
    let Some(root) = document.roots.first() else {
        let root = lookup.notes.unknowable(document.start(), "this file is no YAML until its ERB has run");
        return Some(Layer::new(root, Default::default()));
    };
    let root = root.with_scalars(&mut |node| {
        let is_computed = document.source.slice(node.span).contains("<%");
        is_computed.then(|| lookup.notes.unknowable(node.span, "ERB computes this value, and code is never run"))
    });
    Layer::of_file(&root, false, lookup.notes)
}

/// The gem reads variables only if its initializer says so.
fn naming(search: &Search<'_>) -> Naming {
    let option = |name| option(search.store, search.folder, name);
    if option("use_env").as_deref() != Some("true") {
        return Naming::default();
    }
    let separator = option("env_separator").unwrap_or_else(|| ".".to_owned());
    let prefix = option("env_prefix").or_else(|| option("const_name")).unwrap_or_else(|| "Settings".to_owned());
    let auto_env = AutoEnv { prefix: format!("{prefix}{separator}").into(), separator: separator.into() };
    Naming { auto_env: Some(auto_env), ..Naming::default() }
}

/// The literal that the gem's initializer in `folder` assigns to one of its options.
pub fn option(store: &Store, folder: &Path, name: &str) -> Option<String> {
    let source = store.files.read(&folder.join("initializers/config.rb")).ok()?;
    let text = String::from_utf8_lossy(&source);
    let mut tokens = code::tokens(&text, Language::Ruby);
    tokens.retain(|token| token.kind != TokenKind::Comment);

    let words = Vec::from_iter(tokens.into_iter().map(|token| &text[token.range]));
    let assignment = words.windows(4).rfind(|words| words[..3] == [".", name, "="])?;
    Some(assignment[3].to_owned())
}

/// Only the gem's own variables are given types. One that the code reads directly stays text.
fn infer(Stack { store, service, variables, .. }: &mut Stack<'_>) {
    if option(store, &service.loader.folder, "env_parse_values").as_deref() == Some("false") {
        return;
    }
    let is_of_gem =
        |layer: &&mut Layer| layer.root.entries().iter().all(|entry| !service.reads_variable(&entry.key.name));
    for layer in variables.iter_mut().filter(is_of_gem) {
        layer.root = layer.root.with_scalars(&mut parsed);
    }
}

fn parsed(node: &Node) -> Option<Node> {
    let value = match node.as_str()? {
        word @ ("true" | "false") => Value::Bool(word == "true"),
        text if text.contains(|c: char| c.is_ascii_digit()) => {
            Value::Number(numbers::go_literal(text).or_else(|| numbers::float(text))?)
        }
        _ => return None,
    };
    Some(Node::new(value, node.span))
}
