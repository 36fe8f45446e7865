//! The workloads of the Kubernetes provider, with the ConfigMaps and Secrets that the same root module makes.

use super::container::{Container, Reading, Resource, Row, blocks};
use crate::platform::terraform::language::{Content, Member, Traced};

pub const ROWS: &[Row] = &[
    Row {
        kinds: &[
            "kubernetes_daemon_set_v1",
            "kubernetes_daemonset",
            "kubernetes_deployment",
            "kubernetes_deployment_v1",
            "kubernetes_job",
            "kubernetes_job_v1",
            "kubernetes_stateful_set",
            "kubernetes_stateful_set_v1",
        ],
        read: |reading| pod(reading, &["spec", "template", "spec", "container"]),
    },
    Row {
        kinds: &["kubernetes_cron_job", "kubernetes_cron_job_v1"],
        read: |reading| pod(reading, &["spec", "job_template", "spec", "template", "spec", "container"]),
    },
    Row { kinds: &["kubernetes_pod", "kubernetes_pod_v1"], read: |reading| pod(reading, &["spec", "container"]) },
    // These run nothing, and are evaluated for the pods that name them.
    Row {
        kinds: &["kubernetes_config_map", "kubernetes_config_map_v1", "kubernetes_secret", "kubernetes_secret_v1"],
        read: |_| Vec::new(),
    },
];

/// From "Container Environment" in the Kubernetes docs. The API server's own Service is always linked.
const SET_BY_KUBELET: &[&str] = &["HOSTNAME", "KUBERNETES_PORT", "KUBERNETES_SERVICE_HOST", "KUBERNETES_SERVICE_PORT"];
const CONFIG_MAP: &str = "config_map";
const SECRET: &str = "secret";

fn pod(reading: &mut Reading<'_, '_>, path: &[&str]) -> Vec<Container> {
    let mut containers = Vec::new();
    for (position, definition) in reading.definitions(reading.body(), path).into_iter().enumerate() {
        let mut container = reading.part(position, definition);
        container.is_task = reading.resource.kind.contains("_job");
        container.automatic = SET_BY_KUBELET.to_vec();
        container.start_with(definition, "command", "args");

        for source in container.entries(definition, "env_from") {
            env_from(reading, source, &mut container);
        }
        for entry in container.entries(definition, "env") {
            env(reading, entry, &mut container);
        }
        container.provide_references("$(");
        containers.push(container);
    }
    containers
}

fn env_from(reading: &mut Reading<'_, '_>, source: &Traced, container: &mut Container) {
    let prefix = source.get("prefix").map(Traced::partial_text).unwrap_or_default();
    for kind in [CONFIG_MAP, SECRET] {
        for reference in container.entries(source, &format!("{kind}_ref")) {
            let Some(object) = object_named(reading, kind, reference) else {
                container
                    .gaps
                    .push(format!("an `env_from` of `{}` that names an object made elsewhere", container.address));
                continue;
            };
            for data in data_of(reading, kind, object) {
                container.set_map(&data.with_keys(|name| format!("{prefix}{name}")));
            }
        }
    }
}

fn env(reading: &mut Reading<'_, '_>, entry: &Traced, container: &mut Container) {
    let Some(name) = entry.get("name") else { return };
    let reference = blocks(entry, &["value_from", "config_map_key_ref"]).all.pop();
    let value = reference.and_then(|reference| {
        let data = object_named(reading, CONFIG_MAP, reference)?.body.get("data")?;
        data.get(&reference.get("key")?.text().ok()?)
    });
    match value {
        Some(value) => container.set(name, value),
        None => container.set_entry(name, entry),
    }
}

/// The one object that has the name in `reference`. A name that isn't all known is told by where it is written.
fn object_named<'r>(reading: &Reading<'r, '_>, kind: &str, reference: &Traced) -> Option<&'r Resource> {
    let wanted = reference.get("name")?;
    let is_wanted = |name: &Traced| {
        name.partial_text() == wanted.partial_text() && (wanted.is_certain() || name.span == wanted.span)
    };
    let of_kind = reading.all.iter().filter(|object| object.kind.starts_with(&format!("kubernetes_{kind}")));
    let named = of_kind.filter(|object| {
        blocks(&object.body, &["metadata"]).all.iter().any(|metadata| metadata.get("name").is_some_and(is_wanted))
    });
    if let [only] = Vec::from_iter(named)[..] { Some(only) } else { None }
}

/// An object's maps of values. Those of a Secret are masked.
fn data_of(reading: &mut Reading<'_, '_>, kind: &str, object: &Resource) -> Vec<Traced> {
    let mut maps = Vec::new();
    for Member { key, value } in object.body.seen_members() {
        match key.partial_text().as_str() {
            "data" | "data_wo" => maps.push(value.clone()),
            "binary_data" | "binary_data_wo" if kind == SECRET => {
                maps.push(value.with_children(|encoded| encoded.with(Content::Unknown)));
            }
            _ => {}
        }
    }
    if object.ignored_changes.iter().any(|name| name == "data" || name == "all") {
        maps = vec![Traced::unknown(object.body.span)];
    }
    if kind == SECRET {
        for map in &maps {
            reading.interpreter.hide(map);
        }
    }
    maps
}
