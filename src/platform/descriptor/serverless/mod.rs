//! The Serverless Framework's `serverless.yml`. A function has its own `environment` over the provider's.
//!
//! `variables` resolves the framework's own references for one stage. What is left is CloudFormation's, and is evaluated
//! as in a stack of which nothing is known. `detect` finds the stages.

mod detect;
mod variables;

use std::path::Path;

use super::cloudformation::intrinsics::Evaluator;
use super::cloudformation::resources::set_lambda_variables;
use super::cloudformation::stack::Stack;
use super::invocation::{Invocation, PARAMETERS};
use super::model::{Component, Deploy, Descriptor};
use super::reading::{Reading, Yaml, image_name, is_unknown, known};
use super::row;
use crate::diagnostic::Checked;
use crate::package;
use crate::platform::{Detection, MANIFEST, Platform, Survey};
use crate::schema::known::{Known, Takes, key};
use crate::source::paths;
use crate::tree::{Entry, Key, Node};
use variables::Resolver;

pub static PLATFORM: Platform = row::of::<Serverless>();

/// These plugins bundle code, or serve it locally, or add other resources. By their READMEs, none sets a variable.
const PLAIN_PLUGINS: &[&str] = &[
    "serverless-api-gateway-caching",
    "serverless-api-gateway-throttling",
    "serverless-deployment-bucket",
    "serverless-domain-manager",
    "serverless-dynamodb",
    "serverless-dynamodb-local",
    "serverless-esbuild",
    "serverless-iam-roles-per-function",
    "serverless-offline",
    "serverless-plugin-aws-alerts",
    "serverless-plugin-log-retention",
    "serverless-plugin-split-stacks",
    "serverless-plugin-typescript",
    "serverless-prune-plugin",
    "serverless-python-requirements",
    "serverless-step-functions",
    "serverless-webpack",
];
/// A plugin with one of these in its name may well set variables that the repository never mentions.
const SETTING_WORDS: &[&str] = &["config", "doppler", "env", "import", "param", "secret", "ssm", "vault"];

struct Serverless;

impl Descriptor for Serverless {
    const KEY: &'static str = "serverless";
    const TITLE: &'static str = "Serverless";
    const KEYS: &'static [Known] = &[
        key("path", Takes::Text, "The `serverless.yml`"),
        key("environment", Takes::Text, "The stage. Without it, what depends on the stage is provided"),
        PARAMETERS,
        key("workload", Takes::Text, "A function"),
    ];

    fn deploys(survey: &Survey<'_>, found: &mut Detection) -> Vec<Deploy> {
        detect::deploys(survey, found)
    }

    fn components(invocation: &Invocation, root: &Node, reading: &mut Reading<'_>) -> Checked<Vec<Component>> {
        MANIFEST.map(root)?;
        MANIFEST.needed(root, "provider")?;
        let mut resolver = Resolver { invocation, root, reading, is_in_doubt: true };
        let plugins = other_plugins(&mut resolver);
        // Before version 3, a variable without a value was only a warning.
        let version = root.get("frameworkVersion").and_then(|version| version.value.to_text()).unwrap_or_default();
        let is_old = version.trim_start_matches(|c: char| !c.is_ascii_digit()).starts_with(['1', '2']);
        resolver.is_in_doubt = is_old || plugins.iter().any(|name| may_set_variables(name));

        let mut components = Vec::new();
        for entry in functions(&mut resolver)? {
            components.push(function(&mut resolver, &entry, &plugins)?);
        }
        Ok(components)
    }
}

/// The plugins that are not known to leave the variables alone.
fn other_plugins(resolver: &mut Resolver<'_, '_>) -> Vec<String> {
    let Some(plugins) = resolver.dig(resolver.root, &["plugins"]) else { return Vec::new() };
    let names =
        plugins.get("modules").unwrap_or(&plugins).one_or_many().iter().map(|name| known(name).unwrap_or("env"));
    names.filter(|name| !PLAIN_PLUGINS.contains(name)).map(str::to_owned).collect()
}

fn may_set_variables(plugin: &str) -> bool {
    plugin.starts_with('.') || SETTING_WORDS.iter().any(|word| plugin.contains(word))
}

/// `functions` is a map, or a list of maps that are merged.
fn functions(resolver: &mut Resolver<'_, '_>) -> Checked<Vec<Entry>> {
    let Some(written) = resolver.dig(resolver.root, &["functions"]) else { return Ok(Vec::new()) };
    let mut functions = Vec::new();
    for part in written.one_or_many() {
        match resolver.value(part) {
            // What the provider gives such functions can still be checked.
            Some(part) if is_unknown(&part) => {
                functions.push(Entry { key: Key::new("functions", part.span), node: part })
            }
            Some(part) => functions.extend_from_slice(MANIFEST.map(&part)?),
            None => {}
        }
    }
    Ok(functions)
}

fn function(resolver: &mut Resolver<'_, '_>, Entry { key, node }: &Entry, plugins: &[String]) -> Checked<Component> {
    let root = resolver.root;
    let mut written = indexmap::IndexMap::new();
    for (holder, keys) in [(root, &["provider", "environment"][..]), (node, &["environment"])] {
        match resolver.dig(holder, keys) {
            Some(block) if is_unknown(&block) => resolver.reading.add_gap("a variable for its `environment`"),
            Some(block) => {
                written.extend(MANIFEST.map(&block)?.iter().map(|entry| (entry.key.name.clone(), entry.clone())))
            }
            None => {}
        }
    }
    let mut resolved = Vec::new();
    for Entry { key, node } in written.into_values() {
        resolved.extend(resolver.whole_value(&node).map(|node| Entry { key, node }));
    }

    let mut component = Component::new(key.name.as_str(), key.span);
    let provider = resolver.dig(root, &["provider", "name"]);
    if provider.as_ref().and_then(known).is_none_or(|name| name == "aws") {
        set_lambda_variables(&mut Evaluator::new(&Stack::default(), resolver.reading), &resolved, &mut component);
    } else {
        component.is_function = true;
        component.variables = resolver.reading.variables(&resolved, Yaml::V1_2);
        resolver.reading.add_gap("its provider");
    }
    if !plugins.is_empty() {
        let has_other_gaps = !resolver.reading.notes.unseen.is_empty() && !component.is_nearly_closed;
        component.is_nearly_closed = !has_other_gaps && !plugins.iter().any(|name| may_set_variables(name));
        resolver.reading.add_gap("the service's plugins");
    }

    // An image that the provider's `ecr` builds is named by one word.
    let image = resolver.dig(node, &["image"]).and_then(|image| image_name(image.get("uri").unwrap_or(&image)));
    component.image = image.filter(|image| image.contains('/'));
    if component.image.is_none() {
        let handler = resolver.dig(node, &["handler"]);
        component.code.push(package_of(resolver, handler.as_ref().and_then(known).unwrap_or_default()));
    }
    Ok(component.finish(resolver.reading))
}

/// The folder of the package that a handler is in, as seen from the service's folder.
fn package_of(resolver: &Resolver<'_, '_>, handler: &str) -> String {
    let folder = resolver.invocation.folder();
    let has_manifest = |inner: &&Path| {
        let names = resolver.reading.store.files.names_in(&paths::join(folder, inner));
        names.iter().any(|name| package::is_manifest(Path::new(name)))
    };
    let mut inner =
        Path::new(handler).ancestors().skip(1).filter(|inner| inner.is_relative() && *inner != Path::new(""));
    inner.find(has_manifest).map_or(".".to_owned(), |inner| paths::text_of(inner.as_os_str()).into_owned())
}
