//! Cloud Foundry's `manifest.yml`, in which `cf push` replaces each `((name))` from its vars files and its `--var`.
//!
//! The rules of that are those of `director/template` in the BOSH CLI, which `cf` uses. The others are from the "App
//! manifest attribute reference".

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::invocation::{Invocation, PARAMETERS};
use super::model::{Component, Deploy, Descriptor};
use super::reading::{Reading, Yaml, image_name, in_shell, is_unknown, known, unknown};
use super::row;
use super::search::{self, Candidate};
use crate::diagnostic::{Checked, phrase, suggest, text};
use crate::parse::Format;
use crate::platform::shape::{Scripts, environments, files};
use crate::platform::{ARGS, Detection, MANIFEST, Platform, Survey, given, list, slips};
use crate::schema::known::{Known, Takes, key};
use crate::source::{Span, paths};
use crate::tree::{Entry, Node};

pub static PLATFORM: Platform = row::of::<CloudFoundry>();

/// From "Cloud Foundry environment variables" in its docs.
const SET_BY_CLOUD_FOUNDRY: &[&str] = &[
    "CF_INSTANCE_ADDR",
    "CF_INSTANCE_GUID",
    "CF_INSTANCE_INDEX",
    "CF_INSTANCE_INTERNAL_IP",
    "CF_INSTANCE_IP",
    "CF_INSTANCE_PORT",
    "CF_INSTANCE_PORTS",
    "MEMORY_LIMIT",
    "PORT",
    "VCAP_APPLICATION",
    "VCAP_SERVICES",
];

struct CloudFoundry;

impl Descriptor for CloudFoundry {
    const KEY: &'static str = "cloudFoundry";
    const TITLE: &'static str = "Cloud Foundry";
    const KEYS: &'static [Known] = &[
        key("path", Takes::Text, "The manifest"),
        key("parameterFiles", Takes::NAMES, "The files that `--vars-file` names; a later one wins"),
        PARAMETERS,
        key("workload", Takes::Text, "An application, a process's type, or `application/type`"),
        ARGS,
    ];

    fn deploys(survey: &Survey<'_>, _: &mut Detection) -> Vec<Deploy> {
        let is_named = |name: &str| name.contains("manifest") && (name.contains(".yml") || name.contains(".yaml"));
        let mut deploys = Vec::new();
        for file in search::candidates(survey, is_named) {
            let is_broken_manifest = file.document.broken && file.document.source.text.contains("applications:");
            if file.has_any(&["applications"]) || is_broken_manifest {
                deploys.extend(deploys_of(survey, &file));
            }
        }
        deploys
    }

    fn components(invocation: &Invocation, root: &Node, reading: &mut Reading<'_>) -> Checked<Vec<Component>> {
        let mut vars = Vars { invocation, files: Vec::new(), reading };
        for file in &invocation.parameter_files {
            let Some(root) = vars.reading.load(file) else { return Ok(Vec::new()) };
            MANIFEST.map(&root)?;
            vars.files.push(root);
        }
        vars.report_undefined(root);

        let mut components = Vec::new();
        for application in MANIFEST.list(MANIFEST.needed(root, "applications")?)? {
            MANIFEST.map(application)?;
            let processes = list(application, "processes")?;
            let has_web = processes.iter().any(|process| process.get("type").and_then(Node::as_str) == Some("web"));
            if !has_web {
                components.push(vars.process(root, application, None)?);
            }
            for process in processes {
                components.push(vars.process(root, application, Some(process))?);
            }
        }
        Ok(components)
    }
}

/// A text, cut at its first `((name))`.
struct Placeholder<'t> {
    before: &'t str,
    name: &'t str,
    after: &'t str,
}

fn first_placeholder(text: &str) -> Option<Placeholder<'_>> {
    text.match_indices("((").find_map(|(at, _)| {
        let inside = text[at + 2..].trim_start_matches('!');
        let rest = inside.trim_start_matches(|c: char| c.is_alphanumeric() || "-/._".contains(c));
        let name = &inside[..inside.len() - rest.len()];
        let after = rest.strip_prefix("))")?;
        (!name.is_empty()).then_some(Placeholder { before: &text[..at], name, after })
    })
}

/// The variables that a manifest asks for, each with the first value that does.
fn wanted_by(root: &Node) -> BTreeMap<String, Span> {
    let mut wanted = BTreeMap::new();
    root.each_scalar(&mut |scalar| {
        let mut rest = scalar.as_str().unwrap_or_default();
        while let Some(Placeholder { name, after, .. }) = first_placeholder(rest) {
            wanted.entry(name.split('.').next().unwrap_or(name).to_owned()).or_insert(scalar.span);
            rest = after;
        }
    });
    wanted
}

/// The variables of one push.
struct Vars<'a, 'r> {
    invocation: &'a Invocation,
    files: Vec<Node>,
    reading: &'a mut Reading<'r>,
}

impl Vars<'_, '_> {
    /// `cf push` stops at any variable that it doesn't find. The marks of another template look the same here.
    fn report_undefined(&mut self, root: &Node) {
        let wanted = wanted_by(root);
        for (name, &span) in &wanted {
            if self.reading.has_template || self.value_of(name, span).is_some() {
                continue;
            }
            let message = text!("nothing gives `(({}))` a value, so `cf push` stops", phrase(name));
            let mut keys = self.files.iter().flat_map(Node::entries).map(|entry| &entry.key);
            let finding = match keys.find(|key| !wanted.contains_key(&*key.name) && slips::is_slip(&key.name, name)) {
                Some(slip) => {
                    MANIFEST.refuse(slip.span, message).related(span, "used here").help(suggest::did_you_mean(name))
                }
                None => MANIFEST.refuse(span, message).help("add it to a vars file, or pass it with `--var`"),
            };
            self.reading.shared.report(finding);
        }
    }

    fn value_of(&mut self, name: &str, user: Span) -> Option<Node> {
        let path = Vec::from_iter(name.split('.'));
        let in_files = || self.files.iter().rev().find(|file| file.get(path[0]).is_some())?.dig(&path).cloned();
        let value = self.invocation.parameter(self.reading.store, path[0], user).or_else(in_files)?;
        self.reading.notes.secrets.under_name(name, &value);
        Some(value)
    }

    /// A value with its variables replaced. One that is a variable alone keeps that variable's type and line.
    fn filled(&mut self, written: &Node) -> Node {
        let Some(mut rest) = written.as_str() else { return written.clone() };
        let mut parts = Vec::new();
        while let Some(Placeholder { before, name, after }) = first_placeholder(rest) {
            let value = self.value_of(name, written.span).unwrap_or_else(|| unknown(name, written.span));
            if parts.is_empty() && before.is_empty() && after.is_empty() {
                return value;
            }
            parts.extend([Node::text(before, written.span), self.reading.text_of(&value, Yaml::V1_1)]);
            rest = after;
        }
        if parts.is_empty() {
            return written.clone();
        }
        parts.push(Node::text(rest, written.span));
        self.reading.joined(&parts, written.span)
    }

    fn text_at(&mut self, node: &Node, key: &str) -> Option<Node> {
        let value = self.filled(given(node, key)?);
        Some(self.reading.text_of(&value, Yaml::V1_1))
    }

    fn process(&mut self, root: &Node, application: &Node, process: Option<&Node>) -> Checked<Component> {
        let name = application.get("name");
        let span = process
            .and_then(|process| process.get("type"))
            .or(name)
            .map_or(application.span.part(0..0), |name| name.span);
        let mut component = Component::new(name.and_then(Node::as_str).map_or("app".to_owned(), plain_name), span);
        if application.get("processes").is_some() {
            let kind = process.and_then(|process| process.get("type")?.as_str()).unwrap_or("web");
            component.owner = Some(std::mem::replace(&mut component.name, kind.to_owned()));
        }
        component.automatic = SET_BY_CLOUD_FOUNDRY.to_vec();
        self.reading.add_gap("`cf set-env`");

        // Older versions of `cf` take attributes at the top for every application.
        for block in [root, application].into_iter().filter_map(|holder| given(holder, "env")) {
            let is_whole_variable = block.as_str().is_some();
            let block = self.filled(block);
            if is_unknown(&block) {
                continue;
            }
            for Entry { key, node } in MANIFEST.map(&block)? {
                let value = if is_whole_variable { node.clone() } else { self.filled(node) };
                if !value.is_null() && !key.name.contains("((") {
                    component.variables.push(Reading::variable(key, self.reading.text_of(&value, Yaml::V1_1)));
                }
            }
        }

        if let Some(line) = self.text_at(process.unwrap_or(application), "command") {
            component.run(in_shell(&line));
        }
        match application.get("docker").and_then(|docker| self.text_at(docker, "image")) {
            Some(image) => component.image = image_name(&image),
            None => {
                component.code.extend(self.text_at(application, "path").as_ref().and_then(known).map(str::to_owned));
                component.code.push(".".to_owned());
                // Unless its folder has code, such an application is just a web server.
                let buildpacks = ["buildpack", "buildpacks"]
                    .iter()
                    .filter_map(|key| application.get(key))
                    .flat_map(Node::one_or_many);
                if buildpacks.filter_map(Node::as_str).any(|name| name.contains("nginx") || name.contains("staticfile"))
                {
                    component.image = Some("nginx".to_owned());
                }
            }
        }
        Ok(component.finish(self.reading))
    }
}

/// A name without its variables, so that `shop-((env))` is `shop` in every environment.
fn plain_name(mut written: &str) -> String {
    let mut name = String::new();
    while let Some(Placeholder { before, after, .. }) = first_placeholder(written) {
        name.push_str(before);
        written = after;
    }
    name.push_str(written);
    let words = Vec::from_iter(name.split('-').filter(|word| !word.is_empty()));
    if words.is_empty() { "app".to_owned() } else { words.join("-") }
}

/// One `cf push` in a script or a workflow.
struct Push {
    vars_files: Vec<PathBuf>,
    /// The names that its `--var` options set.
    vars: BTreeSet<String>,
}

/// One deploy for each environment's vars files, or else just one.
fn deploys_of(survey: &Survey<'_>, manifest: &Candidate<'_>) -> Vec<Deploy> {
    let named = search::environment_or_own_words(survey, manifest.path);
    let mut by_environment = environments::parameter_files(survey, manifest.path, &manifest.document);
    by_environment
        .retain(|name, files| named.as_ref().is_none_or(|own| own == name) && files.iter().all(|file| is_yaml(file)));

    let pushes = pushes_of(survey, manifest.path);
    for push in &pushes {
        let of_files = push.vars_files.iter().rev().find_map(|file| search::environment_or_own_words(survey, file));
        let name = named.clone().or(of_files).unwrap_or("cloudfoundry".to_owned());
        by_environment.insert(name, push.vars_files.clone());
    }
    if by_environment.is_empty() {
        by_environment.insert(named.unwrap_or("cloudfoundry".to_owned()), Vec::new());
    }

    let wanted = manifest.document.roots.first().map(wanted_by).unwrap_or_default();
    let mut deploys = Vec::new();
    for (environment, vars_files) in by_environment {
        let own_pushes = Vec::from_iter(pushes.iter().filter(|push| push.vars_files == vars_files));
        let passed = left_to_the_deploy(survey, &wanted, &vars_files, &own_pushes);
        let mut deploy = Deploy::new(environment, manifest.path);
        if !vars_files.is_empty() {
            deploy.keys["parameterFiles"] = search::names_of(survey, &vars_files);
        }
        if !passed.is_empty() {
            deploy.keys["parameters"] = passed.into_iter().map(|name| (name, Json::Null)).collect();
        }
        deploys.push(deploy);
    }
    deploys
}

fn is_yaml(file: &Path) -> bool {
    matches!(Format::of(file), Some(Format::Yaml | Format::Json))
}

/// The variables that `--var` sets. If no push is seen, it may set any that the files neither have nor misspell.
fn left_to_the_deploy<'w>(
    survey: &Survey<'_>,
    wanted: &'w BTreeMap<String, Span>,
    vars_files: &[PathBuf],
    pushes: &[&Push],
) -> Vec<&'w str> {
    let names = wanted.keys().map(String::as_str);
    if !pushes.is_empty() {
        return names.filter(|name| pushes.iter().any(|push| push.vars.contains(*name))).collect();
    }
    let documents = Vec::from_iter(vars_files.iter().map(|file| files::load(survey.store, file)));
    let keys = Vec::from_iter(documents.iter().flat_map(|document| &document.roots).flat_map(Node::entries));
    let assigned = search::Assigned::of(survey);
    let is_misspelt = |name: &str| {
        !assigned.has(name)
            && keys.iter().any(|entry| !wanted.contains_key(&*entry.key.name) && slips::is_slip(&entry.key.name, name))
    };
    names.filter(|name| !keys.iter().any(|entry| entry.key.name == *name) && !is_misspelt(name)).collect()
}

/// The pushes of this manifest that name vars files, if the repository has all of those.
fn pushes_of(survey: &Survey<'_>, manifest: &Path) -> Vec<Push> {
    let locate = |written: &str| {
        let starts = [survey.folder, paths::folder_of(manifest)];
        starts.into_iter().map(|start| paths::join(start, written)).find(|file| survey.has(file))
    };
    let mut pushes = Vec::new();
    for script in Scripts::of(survey).texts().filter(|script| script.contains("--vars-file")) {
        for command in script.split("push").skip(1).map(command_at) {
            let named = [search::arguments_of(command, "-f"), search::arguments_of(command, "--manifest")].concat();
            let is_of_manifest = locate(named.first().unwrap_or(&"manifest.yml")).as_deref() == Some(manifest);
            let vars_files: Option<Vec<_>> =
                search::arguments_of(command, "--vars-file").into_iter().map(locate).collect();
            if let Some(vars_files) =
                vars_files.filter(|files| is_of_manifest && !files.is_empty() && !may_have_more_options(command))
            {
                let names =
                    search::arguments_of(command, "--var").into_iter().filter_map(|word| word.split('=').next());
                pushes.push(Push { vars_files, vars: names.map(str::to_owned).collect() });
            }
        }
    }
    pushes
}

/// A word that starts with a shell's variable, and follows another value, may stand for further options.
fn may_have_more_options(command: &str) -> bool {
    let words = Vec::from_iter(command.split_whitespace().filter(|word| *word != "\\"));
    words.windows(2).any(|pair| pair[1].trim_start_matches('"').starts_with('$') && !pair[0].starts_with('-'))
}

/// The command at the start of `text`, with the lines after it that a backslash or an option joins to it.
fn command_at(text: &str) -> &str {
    let mut end = 0;
    for line in text.split_inclusive('\n') {
        let next_word = line.trim_start();
        let is_option = next_word.starts_with('-') && !next_word.starts_with("- ");
        if end > 0 && !is_option && !text[..end].trim_end().ends_with('\\') {
            break;
        }
        end += line.len();
    }
    &text[..end]
}
