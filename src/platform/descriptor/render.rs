//! Render's Blueprint, `render.yaml`. A service has its own `envVars` over those of the groups that it names.
//!
//! The rules are those of the "Blueprint YAML Reference" in Render's docs.

use super::invocation::Invocation;
use super::model::{Component, Deploy, Descriptor, ImageBuild};
use super::reading::{Reading, Yaml, from_secret, in_shell, supplied};
use super::{row, search};
use crate::diagnostic::{Checked, Code, Finding, Severity, suggest, text};
use crate::input::{Environment, FileRef, Variable};
use crate::loader::file_names;
use crate::platform::dockerfile::Build;
use crate::platform::{ARGS, Detection, MANIFEST, Platform, Process, Survey, given, list, slips};
use crate::schema::known::{Known, Takes, key};
use crate::source::paths;
use crate::tree::{Key, Node};

pub static PLATFORM: Platform = row::of::<Render>();

/// From "Default Environment Variables" in Render's docs. A service that takes requests also gets `PORT`.
const SET_BY_RENDER: &[&str] = &[
    "IS_PULL_REQUEST",
    "RENDER",
    "RENDER_CPU_COUNT",
    "RENDER_DISCOVERY_SERVICE",
    "RENDER_EXTERNAL_HOSTNAME",
    "RENDER_EXTERNAL_URL",
    "RENDER_GIT_BRANCH",
    "RENDER_GIT_COMMIT",
    "RENDER_GIT_REPO_SLUG",
    "RENDER_INSTANCE_ID",
    "RENDER_SERVICE_ID",
    "RENDER_SERVICE_NAME",
    "RENDER_SERVICE_TYPE",
];
/// The name for the copies of the services that pull requests get.
const PREVIEW: &str = "preview";

struct Render;

impl Descriptor for Render {
    const KEY: &'static str = "render";
    const TITLE: &'static str = "Render";
    const KEYS: &'static [Known] = &[
        key("path", Takes::Text, "The `render.yaml`"),
        key("environment", Takes::Text, "One of a project's environments, or `preview`"),
        key("workload", Takes::Text, "A service's name"),
        ARGS,
    ];

    fn deploys(survey: &Survey<'_>, _: &mut Detection) -> Vec<Deploy> {
        let is_named = |name: &str| {
            file_names::words(name).next() == Some("render") && (name.contains(".yaml") || name.contains(".yml"))
        };
        let mut deploys = Vec::new();
        for file in search::candidates(survey, is_named) {
            let named = search::environment_of(survey, file.path);
            if file.has_any(&["services", "ungrouped"]) || (file.document.broken && file.path.ends_with("render.yaml"))
            {
                deploys.push(Deploy::new(named.unwrap_or("render".to_owned()), file.path));
            }
            let mut names = indexmap::IndexSet::new();
            for root in &file.document.roots {
                names.extend(environments(root).filter_map(name_of));
            }
            if file.document.source.text.contains("previewValue:") {
                names.insert(PREVIEW);
            }
            deploys.extend(names.into_iter().map(|name| Deploy::selecting(name, file.path)));
        }
        deploys
    }

    fn components(invocation: &Invocation, root: &Node, reading: &mut Reading<'_>) -> Checked<Vec<Component>> {
        MANIFEST.map(root)?;
        let mut blueprint = Blueprint { invocation, root, is_preview: false };
        let outside = [root].into_iter().chain(root.get("ungrouped"));
        let mut scopes = Vec::from_iter(outside);
        if let Some(wanted) = &invocation.environment {
            let named = Vec::from_iter(environments(root).filter(|own| name_of(own) == Some(&wanted.name)));
            if !named.is_empty() {
                scopes = named;
            } else if wanted.name == PREVIEW {
                blueprint.is_preview = true;
            } else {
                let names = Vec::from_iter(environments(root).filter_map(name_of).chain([PREVIEW]));
                return MANIFEST.unknown(wanted, "environment", names).fail();
            }
        }

        let mut components = Vec::new();
        for scope in scopes {
            for service in list(scope, "services")? {
                MANIFEST.map(service)?;
                if !matches!(text_at(service, "type"), Some("keyvalue" | "redis")) {
                    components.push(blueprint.service(service, reading)?.finish(reading));
                }
            }
        }
        Ok(components)
    }
}

fn environments(root: &Node) -> impl Iterator<Item = &Node> {
    items_at(root, "projects").iter().flat_map(|project| items_at(project, "environments"))
}

fn items_at<'n>(node: &'n Node, key: &str) -> &'n [Node] {
    node.get(key).map_or(&[], Node::items)
}

fn text_at<'n>(node: &'n Node, key: &str) -> Option<&'n str> {
    node.get(key)?.as_str()
}

fn name_of(node: &Node) -> Option<&str> {
    text_at(node, "name")
}

struct Blueprint<'a> {
    invocation: &'a Invocation,
    root: &'a Node,
    is_preview: bool,
}

impl<'a> Blueprint<'a> {
    /// All the services, databases or groups of the file, wherever in it they are.
    fn all(&self, kind: &'static str) -> impl Iterator<Item = &'a Node> {
        let root = self.root;
        let scopes =
            [root].into_iter().chain(root.get("ungrouped")).chain(items_at(root, "projects")).chain(environments(root));
        scopes.flat_map(move |scope| items_at(scope, kind))
    }

    fn service(&self, service: &Node, reading: &mut Reading<'_>) -> Checked<Component> {
        let name = MANIFEST.name(MANIFEST.needed(service, "name")?)?;
        let mut component = Component::new(name.name.as_str(), name.span);
        component.automatic = SET_BY_RENDER.to_vec();
        if matches!(text_at(service, "type"), Some("web" | "pserv")) {
            component.automatic.push("PORT");
        }
        reading.add_gap("Render's dashboard");
        component.variables = self.variables(service, reading)?;

        if let Some(line) = given(service, "startCommand").or(given(service, "dockerCommand")) {
            component.run(in_shell(line));
        }
        if text_at(service, "type") == Some("cron") {
            component.process = Process::Task;
        }

        let root_folder = text_at(service, "rootDir").unwrap_or(".");
        component.image = service.dig(&["image", "url"]).and_then(Node::as_str).map(str::to_owned);
        component.build = self.image_build(service, root_folder, &component.variables, reading);
        if component.image.is_none() && component.build.is_none() {
            component.code.push(root_folder.to_owned());
        }
        Ok(component)
    }

    /// Render hands a service's variables to its Dockerfile as build arguments.
    fn image_build(
        &self,
        service: &Node,
        root_folder: &str,
        variables: &[Variable],
        reading: &Reading<'_>,
    ) -> Option<ImageBuild> {
        let start = paths::join(self.invocation.folder(), root_folder);
        let dockerfile = paths::join(&start, text_at(service, "dockerfilePath").unwrap_or("Dockerfile"));
        // `env` is the older name of `runtime`.
        let is_built = text_at(service, "runtime").or(text_at(service, "env")) == Some("docker");
        if !is_built || !reading.store.files.is_file(&dockerfile) {
            return None;
        }
        let arguments = Environment::of(variables.iter().cloned());
        Some(ImageBuild {
            context: paths::join(&start, text_at(service, "dockerContext").unwrap_or(".")),
            build: Build { file: FileRef::new(dockerfile), stage: None, arguments, ignores_arguments: false },
        })
    }

    fn variables(&self, service: &Node, reading: &mut Reading<'_>) -> Checked<Vec<Variable>> {
        let mut of_groups = Vec::new();
        let mut own = Vec::new();
        for entry in list(service, "envVars")? {
            MANIFEST.map(entry)?;
            let Some(group) = entry.get("fromGroup") else {
                own.extend(self.variable(entry, reading)?);
                continue;
            };
            let name = MANIFEST.name(group)?;
            let Some(group) = self.find("envVarGroups", &name, reading) else { continue };
            for entry in list(group, "envVars")? {
                of_groups.extend(self.variable(entry, reading)?);
            }
        }
        of_groups.extend(own);
        Ok(of_groups)
    }

    /// Gives nothing for a secret that a preview doesn't get.
    fn variable(&self, entry: &Node, reading: &mut Reading<'_>) -> Checked<Option<Variable>> {
        let name = MANIFEST.name(MANIFEST.needed(entry, "key")?)?;
        let for_preview = given(entry, "previewValue").filter(|_| self.is_preview);
        if let Some(value) = for_preview.or(given(entry, "value")) {
            if value.is_container() {
                return MANIFEST.expected(value, "a string or a number");
            }
            return Ok(Some(Reading::variable(&name, reading.text_of(value, Yaml::V1_2))));
        }
        for (key, kind) in [("fromDatabase", "databases"), ("fromService", "services")] {
            if let Some(source) = given(entry, key) {
                self.find(kind, &MANIFEST.name(MANIFEST.needed(source, "name")?)?, reading);
                return Ok(Some(supplied(&name, "a property of another resource", source.clone())));
            }
        }
        let is_asked_for = entry.get("sync").and_then(Node::as_bool) == Some(false);
        Ok((!(is_asked_for && self.is_preview)).then(|| from_secret(&name, entry.clone())))
    }

    /// A name may also be that of something in the workspace, so only a near miss is reported.
    fn find(&self, kind: &'static str, wanted: &Key, reading: &mut Reading<'_>) -> Option<&'a Node> {
        if let Some(found) = self.all(kind).find(|own| name_of(own) == Some(&wanted.name)) {
            return Some(found);
        }
        if let Some(meant) = self.all(kind).filter_map(name_of).find(|name| slips::is_slip(&wanted.name, name)) {
            let finding = Finding::new(
                Code::MissingReference,
                wanted.span,
                text!("the Blueprint's `{}` have no `{}`", kind, wanted),
            );
            reading.notes.report(finding.severity(Severity::Warning).help(suggest::did_you_mean(meant)));
        }
        None
    }
}
