//! What is known of the platforms that are read by shape: how their files are told, and where their workloads are.

use crate::parse::{Document, Format};
use crate::tree::Node;

/// The platform of a deploy file that no row knows.
pub const UNKNOWN_PLATFORM: &str = "deploy file";

pub struct Row {
    pub title: &'static str,
    /// The name of an environment that nothing else names.
    pub usual_environment: &'static str,
    /// Whether a file of this name is likely the platform's.
    pub is_named: fn(&str) -> bool,
    /// Whether this root, of a file with that name, is the platform's.
    pub recognises: fn(&File<'_>) -> bool,
    pub members: Members,
    /// An environment's file lies over a shared one.
    pub files_inherit: bool,
    pub runs: Runs,
    /// Where the platform keeps variables apart from its files.
    pub gap: &'static str,
    /// The variables that the platform sets itself.
    pub sets: &'static [&'static str],
}

pub struct File<'a> {
    pub name: &'a str,
    pub document: &'a Document,
    pub root: &'a Node,
}

/// Where a file's workloads are.
pub enum Members {
    /// The file is one workload.
    Root,
    /// Whatever has variables is one.
    Owners,
}

/// What a workload runs, unless it names an image or a folder.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Runs {
    SomeImage,
    CodeOfFolder,
}

pub const OTHER: Row = Row {
    title: UNKNOWN_PLATFORM,
    usual_environment: "deploy",
    is_named: |_| false,
    recognises: |file| {
        let is_compose = file.root.get("services").is_some_and(|services| services.as_map().is_some());
        let is_workflow = ["jobs", "phases", "stages", "steps"].iter().any(|key| file.root.get(key).is_some());
        file.root.get("apiVersion").is_none() && !is_compose && !is_workflow
    },
    members: Members::Owners,
    files_inherit: true,
    runs: Runs::SomeImage,
    gap: "the deploy",
    sets: &[],
};
const KNOWN: Row = Row { files_inherit: false, ..OTHER };

pub const ROWS: &[Row] = &[
    Row {
        title: "App Engine",
        usual_environment: "appengine",
        recognises: |file| file.root.get("runtime").is_some() && file.root.get("env_variables").is_some(),
        members: Members::Root,
        runs: Runs::CodeOfFolder,
        sets: &["GAE_*", "GOOGLE_CLOUD_PROJECT", "PORT"],
        ..KNOWN
    },
    Row {
        title: "Bicep",
        usual_environment: "bicep",
        is_named: |name| name.ends_with(".bicep"),
        recognises: |file| file.name.ends_with(".bicep"),
        ..KNOWN
    },
    Row {
        title: "ARM",
        usual_environment: "arm",
        recognises: |file| text_at(file.root, "$schema").contains("eploymentTemplate.json"),
        ..KNOWN
    },
    Row {
        title: "OpenShift",
        usual_environment: "openshift",
        recognises: |file| text_at(file.root, "kind") == "Template" && file.root.get("objects").is_some(),
        ..KNOWN
    },
    Row {
        title: "NAIS",
        usual_environment: "nais",
        recognises: |file| {
            text_at(file.root, "apiVersion").starts_with("nais.io/")
                && ["Application", "Naisjob"].contains(&text_at(file.root, "kind"))
        },
        members: Members::Root,
        gap: "its Secrets, or what NAIS adds",
        ..KNOWN
    },
    Row {
        title: "Kubernetes",
        usual_environment: "kubernetes",
        // The exact reader takes every pod that is no template.
        recognises: |file| {
            let has_pod = file.root.dig(&["spec", "template"]).or(file.root.dig(&["spec", "jobTemplate"])).is_some();
            let is_template = matches!(file.document.format, Format::Template(_));
            file.root.get("kind").is_some() && (file.root.dig(&["spec", "env"]).is_some() || (has_pod && is_template))
        },
        ..KNOWN
    },
];

fn text_at<'n>(node: &'n Node, key: &str) -> &'n str {
    node.get(key).and_then(Node::as_str).unwrap_or_default()
}
