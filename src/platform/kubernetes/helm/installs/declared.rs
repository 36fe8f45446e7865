//! Reads the installations that Argo CD, Flux, helmfile and Skaffold declare.

use std::path::Path;

use super::{Install, commands, shell};
use crate::input::interpolate::UNKNOWN;
use crate::parse::{Format, Role, Store};
use crate::platform::kubernetes::render::STAND_IN;
use crate::source::paths;
use crate::tree::{Entry, Key, Node, Value};

pub fn in_root(store: &Store, path: &Path, root: &Node) -> Vec<Install> {
    let group = root.get("apiVersion").and_then(Node::as_str).and_then(|version| version.split('/').next());
    match (group, root.get("kind").and_then(Node::as_str)) {
        (Some("argoproj.io"), Some("Application")) => argo(store, root),
        (Some("argoproj.io"), Some("ApplicationSet")) => {
            root.dig(&["spec", "template"]).map(|application| argo(store, application)).unwrap_or_default()
        }
        (Some("helm.toolkit.fluxcd.io"), Some("HelmRelease")) => Vec::from_iter(flux(root)),
        (Some("skaffold"), _) => skaffold(root),
        (None, _) if path.iter().any(|part| paths::text_of(part).starts_with("helmfile")) => helmfile(root),
        _ => Vec::new(),
    }
}

/// From "Helm" and "Multiple Sources for an Application" in Argo CD's user guide.
fn argo(store: &Store, application: &Node) -> Vec<Install> {
    let sources = application.dig(&["spec", "sources"]).or(application.dig(&["spec", "source"]));
    let mut installs = Vec::new();
    for source in sources.map_or(&[][..], Node::one_or_many) {
        let Some(helm) = source.get("helm") else { continue };
        let Some(chart) = text_at(source, &["path"]).or(text_at(source, &["chart"])) else { continue };
        // A file lies in the chart's folder, unless it starts from the root of this source or of another.
        let from_root = |file: String| match file.split_once('/') {
            Some((source, rest)) if source.is_empty() || source.starts_with('$') => rest.to_owned(),
            _ => format!("{chart}/{file}"),
        };
        let mut install = Install {
            values_files: items(helm, "valueFiles").iter().filter_map(text_of).map(from_root).collect(),
            release: text_at(helm, &["releaseName"]).or(text_at(application, &["metadata", "name"])),
            namespace: text_at(application, &["spec", "destination", "namespace"]),
            has_unseen_values: helm.get("fileParameters").is_some(),
            chart,
            ..Install::default()
        };

        if let Some(values) = helm.get("valuesObject") {
            add_values(values, "", &mut install);
        } else if let Some(written) = helm.get("values") {
            let embedded = store.embedded(written, Format::Yaml, Role::Manifest);
            install.has_unseen_values |= embedded.broken;
            for values in &embedded.roots {
                add_values(values, "", &mut install);
            }
        }
        for parameter in items(helm, "parameters") {
            add_parameter(parameter, parameter.get("forceString").and_then(Node::as_bool) != Some(true), &mut install);
        }
        installs.push(install);
    }
    installs
}

/// From "Helm Releases" in Flux's documentation. Its paths start from the root of the source.
fn flux(release: &Node) -> Option<Install> {
    let spec = release.get("spec")?;
    let chart = spec.dig(&["chart", "spec"])?;
    let mut install = Install {
        chart: text_at(chart, &["chart"])?,
        values_files: items(chart, "valuesFiles").iter().filter_map(text_of).collect(),
        release: text_at(spec, &["releaseName"]).or(text_at(release, &["metadata", "name"])),
        namespace: text_at(spec, &["targetNamespace"]).or(text_at(release, &["metadata", "namespace"])),
        has_unseen_values: spec.get("valuesFrom").is_some() || spec.get("postRenderers").is_some(),
        ..Install::default()
    };
    if let Some(values) = spec.get("values") {
        add_values(values, "", &mut install);
    }
    Some(install)
}

/// From "Configuration" in helmfile's documentation.
fn helmfile(root: &Node) -> Vec<Install> {
    const UNSEEN: [&str; 6] =
        ["secrets", "inherit", "valuesTemplate", "setTemplate", "jsonPatches", "strategicMergePatches"];
    let mut installs = Vec::new();
    for release in items(root, "releases") {
        let Some(chart) = text_at(release, &["chart"]) else { continue };
        let mut install = Install {
            chart,
            release: text_at(release, &["name"]),
            namespace: text_at(release, &["namespace"]),
            has_unseen_values: UNSEEN.iter().any(|key| release.get(key).is_some()),
            ..Install::default()
        };
        for values in items(release, "values") {
            match text_of(values) {
                Some(file) => install.values_files.push(file),
                None => add_values(values, "", &mut install),
            }
        }
        for (key, is_typed) in [("set", true), ("setString", false)] {
            for parameter in items(release, key) {
                add_parameter(parameter, is_typed, &mut install);
            }
        }
        installs.push(install);
    }
    installs
}

/// From the reference of `skaffold.yaml`. A profile's releases replace those at the top.
fn skaffold(root: &Node) -> Vec<Install> {
    let mut installs = Vec::new();
    for section in std::iter::once(root).chain(items(root, "profiles")) {
        let lists = ["deploy", "manifests"].into_iter().filter_map(|key| section.dig(&[key, "helm", "releases"]));
        for release in lists.flat_map(Node::items) {
            let Some(chart) = text_at(release, &["chartPath"]).or(text_at(release, &["remoteChart"])) else { continue };
            let mut install = Install {
                chart,
                values_files: items(release, "valuesFiles").iter().filter_map(text_of).collect(),
                release: text_at(release, &["name"]),
                namespace: text_at(release, &["namespace"]),
                environment: text_at(section, &["name"]),
                has_unseen_values: section.get("patches").is_some() || release.get("setFiles").is_some(),
                ..Install::default()
            };
            if let Some(values) = release.get("overrides") {
                add_values(values, "", &mut install);
            }
            for values in ["setValues", "setValueTemplates"].into_iter().filter_map(|key| release.get(key)) {
                // These keys are paths already.
                for Entry { key, node } in values.entries() {
                    add_values(node, &key.name, &mut install);
                }
            }
            installs.push(install);
        }
    }
    installs
}

/// Adds each value in a tree under its own path, so that the tree is merged as a values file would be.
fn add_values(node: &Node, path: &str, install: &mut Install) {
    if node.as_map().is_none() && !path.is_empty() {
        let node = node.with_scalars(&mut |scalar| Some(Node::new(Value::String(filled(scalar)?.into()), scalar.span)));
        install.set.push(Entry { key: Key::new(path, node.span.part(0..0)), node });
    }
    for entry in node.entries() {
        let mut inner = if path.is_empty() { String::new() } else { format!("{path}.") };
        for character in entry.key.name.chars() {
            if "\\.,=[".contains(character) {
                inner.push('\\');
            }
            inner.push(character);
        }
        add_values(&entry.node, &inner, install);
    }
}

/// Adds a `{name, value}` that the tool passes to `--set` or `--set-string`.
fn add_parameter(parameter: &Node, is_typed: bool, install: &mut Install) {
    let Some(name) = parameter.get("name").and_then(Node::as_str) else { return };
    let value = parameter.get("value").unwrap_or(parameter);
    // Argo CD puts in its own variables, with or without braces.
    let text = filled(value).or(value.value.to_text().map(String::from)).filter(|text| !text.contains("$ARGOCD_"));
    let node = commands::value_of(text.as_deref().unwrap_or(STAND_IN), is_typed, value.span);
    install.set.push(Entry { key: Key::new(name, value.span.part(0..0)), node });
}

/// A string with a stand-in for each expression.
fn filled(scalar: &Node) -> Option<String> {
    Some(text_of(scalar)?.replace(UNKNOWN, STAND_IN))
}

fn text_of(node: &Node) -> Option<String> {
    node.as_str().map(shell::without_expressions)
}

fn text_at(node: &Node, path: &[&str]) -> Option<String> {
    text_of(node.dig(path)?)
}

fn items<'n>(node: &'n Node, key: &str) -> &'n [Node] {
    node.get(key).map_or(&[], Node::items)
}
