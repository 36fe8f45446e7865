//! What can be said of a Compose project that no target names, without its shell or its untracked files.
//!
//! A file or a variable that is merely absent may be there at the deploy. So this reports only what Compose refuses
//! whatever the shell has, and names that are one slip away from one that is there.

use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashSet;

use super::project::{File, Project};
use super::service::{self, Service};
use super::stacks::{self, Stack, TOP_LEVEL_KEYS, is_top_level_key};
use super::{completeness, container, rules};
use crate::diagnostic::{Code, Finding, Severity, phrase, suggest, text};
use crate::input::interpolate::{self, Fault, Syntax, UNKNOWN};
use crate::input::{Environment, Notes};
use crate::loader::file_names;
use crate::parse::{Document, Format, Role};
use crate::platform::dockerfile::sources;
use crate::platform::{Context, MANIFEST, Survey, env_files, slips};
use crate::source::{Span, paths};
use crate::tree::{Entry, Form, Key, Node};

/// Checks each Compose project of the survey, and returns the names of the services that are built from source.
pub fn audit(survey: &Survey<'_>, context: &Context<'_>, notes: &mut Notes) -> Vec<Key> {
    let mut built = Vec::new();
    for stack in stacks::all(survey) {
        audit_stack(context, &stack, notes);
        for service in stack.files.iter().flat_map(|document| stacks::services(document)) {
            if service.node.get("build").is_some() {
                built.push(service.key.clone());
            }
        }
    }
    built
}

fn audit_stack(context: &Context<'_>, stack: &Stack, notes: &mut Notes) {
    let mut loading = Notes::default();
    match stack.load(context, Environment::default(), &mut loading) {
        Ok(project) => {
            audit_services(context, &project, &mut loading, notes);
            for fault in rules::check(context, &project) {
                notes.findings.extend(completeness::judge(context.store, stack, &project, fault));
            }
            for file in project.files() {
                audit_top_level_keys(file, notes);
                audit_paths(context, file, &mut loading, notes);
                audit_dependencies(&project, file, notes);
                audit_references(context, file, notes);
            }
        }
        Err(fault) => loading.report(*fault),
    }

    notes.secrets.absorb(loading.secrets);
    notes.findings.extend(loading.findings.into_iter().filter_map(|finding| certain_part(context, finding)));
}

/// Merges each service. What that finds goes to `loading`, and slips in paths go to `notes`.
fn audit_services(context: &Context<'_>, project: &Project, loading: &mut Notes, notes: &mut Notes) {
    for name in project.service_names() {
        if loading.has_outgrown_limit() {
            return;
        }
        // Each has notes of its own, as one that is blocked would hush the next. The limit on growth is for all.
        let mut own = Notes { growth: std::mem::take(&mut loading.growth), ..Notes::default() };
        match service::merged(context, project, name, &mut own) {
            Ok(service) => notes.findings.extend(slips_in_paths(context, &service, &mut own)),
            Err(fault) => own.report(*fault),
        }
        loading.absorb(own);
    }
}

/// What remains of a finding from loading, given that the deploy may have more variables and files.
fn certain_part(context: &Context<'_>, finding: Finding) -> Option<Finding> {
    let span = finding.at.span;
    let document = context.store.document(span.file);
    let written = document.source.slice(span).trim_matches(['"', '\'']);
    match finding.code {
        // Past such a limit, the rest of the project is not checked.
        Code::Limit if finding.blocks && !document.broken => Some(finding),
        _ if document.role != Role::Manifest || written.contains('$') => None,
        Code::InvalidManifest | Code::MissingReference => Some(finding),
        Code::MissingFile => {
            slips::check_path(context.store, &paths::join(&context.store.folder_at(span), written), span)
        }
        _ => None,
    }
}

/// Looks for slips in the paths of a service's `build` and `env_file`, and for what its Dockerfile copies in vain.
fn slips_in_paths(context: &Context<'_>, service: &Service, notes: &mut Notes) -> Vec<Finding> {
    let mut named = Vec::new();
    let mut findings = Vec::new();
    if let Ok(Some(source)) = container::source(service, notes) {
        if has_known_context(service) {
            findings = sources::check(context.store, &source.dockerfile.0, Some(&source.context.0));
        }
        let (folder, _) = &source.context;
        named.push(if context.store.files.exists(folder) { source.dockerfile } else { source.context });
    }
    named.extend(service.env_files.values().map(|file| (file.path.clone(), file.named_at)));
    findings.extend(named.into_iter().filter_map(|(path, span)| slips::check_path(context.store, &path, span?)));
    findings
}

/// Whether the files say which folder and Dockerfile a service is built from, whatever the shell has.
fn has_known_context(service: &Service) -> bool {
    let written = ["build.context", "build.dockerfile"].into_iter().filter_map(|key| service.values.get(key));
    let has_variable = written.filter_map(|(node, _)| node.as_str()).any(|text| text.contains('$'));
    !has_variable && !service.values.contains_key("build.dockerfile_inline")
}

fn audit_top_level_keys(file: &File, notes: &mut Notes) {
    for Entry { key, .. } in file.root.entries().iter().filter(|entry| !is_top_level_key(&entry.key.name)) {
        let finding = MANIFEST.refuse(key.span, text!("a Compose file has no key `{}`", key));
        notes.report(finding.maybe_help(suggest::nearest(&key.name, TOP_LEVEL_KEYS).map(suggest::did_you_mean)));
    }
}

/// Looks for slips in the paths of `secrets`, `configs` and `volumes`.
fn audit_paths(context: &Context<'_>, file: &File, loading: &mut Notes, notes: &mut Notes) {
    let declared = ["secrets", "configs"].iter().filter_map(|key| file.root.get(key)).flat_map(Node::children);
    for path in declared.filter_map(|each| each.get("file")) {
        if let Ok(named) = file.file_at(path, loading) {
            notes.findings.extend(slips::check_path(context.store, &named.path, path.span));
        }
    }

    for service in file.services() {
        for (path, span) in mounts(file, &service.node) {
            notes.findings.extend(slips::check_path(context.store, &path, span));
        }
    }
}

/// Looks for slips in the names under `depends_on`, which show even where the services can't be merged.
fn audit_dependencies(project: &Project, file: &File, notes: &mut Notes) {
    let services = suggest::Names::new(project.service_names());
    let lists = file.services().iter().filter_map(|service| service.node.get("depends_on"));
    for (name, span) in lists.flat_map(stacks::names_in) {
        if !services.contains(name)
            && let Some(meant) = services.near_miss(name)
            && slips::is_slip(name, meant)
            && !notes.findings.iter().any(|finding| finding.at.span == span)
        {
            let finding = Finding::new(Code::MissingReference, span, text!("there is no service `{}`", phrase(name)));
            notes.report(finding.severity(Severity::Warning).help(suggest::did_you_mean(meant)));
        }
    }
}

/// The repository's files and folders that a service has at run time, each with the place that names it.
pub fn mounts(file: &File, service: &Node) -> Vec<(PathBuf, Span)> {
    let mut notes = Notes::default();
    let mut mounts = Vec::new();
    for volume in service.get("volumes").map_or(&[][..], Node::items) {
        let written = volume.get("source").unwrap_or(volume);
        let Ok(text) = file.text(written, &mut notes) else { continue };
        let path = text.split(':').next().unwrap_or_default();
        if path.starts_with('.') && !path.contains(UNKNOWN) {
            mounts.push((paths::join(&file.folder, path), written.span));
        }
    }
    mounts
}

/// The variables that a file takes from Compose's shell.
#[derive(Default)]
struct References {
    /// Each name, at the value that reads it.
    interpolated: Vec<Key>,
    /// The names that stand alone under `environment`.
    bare: Vec<Key>,
    /// The names that are not set, and that some reference has no default for.
    needed: HashSet<String>,
}

impl References {
    /// Finds them, and reports the references that are malformed.
    fn find(file: &File, notes: &mut Notes) -> Self {
        let mut references = Self::default();
        file.root.each_scalar(&mut |node| {
            if let Some(template) = node.as_str().filter(|text| text.contains('$')) {
                references.add(file, node, template, notes);
            }
        });
        references.bare = file.services().iter().flat_map(|service| bare_names(&service.node)).collect();
        references
    }

    fn add(&mut self, file: &File, node: &Node, template: &str, notes: &mut Notes) {
        let look_up = &mut |name: &str| {
            self.interpolated.push(Key::new(name, node.span));
            file.scope.value_of(name)
        };
        for fault in interpolate::faults(template, Syntax::Compose, look_up) {
            match fault {
                Fault::Unset { name, .. } | Fault::Demanded(name) => {
                    self.needed.insert(name.to_string());
                }
                Fault::Malformed => notes.report(env_files::refusal(&fault, node)),
                Fault::Cycle | Fault::TooLarge => {}
            }
        }
        notes.secrets.veil(node);
    }
}

/// Reports a variable that nothing here sets, beside one of nearly its name in `.env` or in an example of it.
fn audit_references(context: &Context<'_>, file: &File, notes: &mut Notes) {
    let examples = examples_beside(context, file);
    let listed = examples.iter().flat_map(|example| &example.roots).flat_map(Node::entries).map(|entry| &entry.key);
    let set = file.scope.winners().map(|variable| &variable.name);
    let known = suggest::Names::new(set.chain(listed).map(|key| key.name.as_str()));

    let References { interpolated, bare, needed } = References::find(file, notes);
    let used = HashSet::from_iter(interpolated.iter().chain(&bare).map(|key| key.name.as_str()));
    let interpolated = interpolated.iter().map(|key| (key, needed.contains(key.name.as_str())));

    for (key, is_needed) in interpolated.chain(bare.iter().map(|key| (key, true))) {
        if known.contains(&key.name) {
            continue;
        }
        let Some(meant) = known.near_miss(&key.name) else { continue };
        // Two names that are both in use, of which this one has a default, are two variables.
        if slips::is_slip(&key.name, meant) && (is_needed || !used.contains(meant)) {
            let finding =
                Finding::new(Code::UndefinedVariable, key.span, text!("nothing here sets the variable `{}`", key));
            notes.report(finding.severity(Severity::Warning).help(suggest::did_you_mean(meant)));
        }
    }
}

/// The files such as `.env.example` in the folder of a Compose file.
fn examples_beside(context: &Context<'_>, file: &File) -> Vec<Arc<Document>> {
    let is_example = |path: &PathBuf| file_names::is_example(path) && Format::of(path).is_some_and(Format::is_env);
    let paths = context.store.files.list(&file.folder, 1).into_iter().filter(is_example);
    paths.map(|path| context.store.load(&path, Format::DOTENV, Role::Data)).collect()
}

/// The variables that a service takes from the shell by their names alone.
pub fn bare_names(service: &Node) -> Vec<Key> {
    let Some(environment) = service.get("environment") else { return Vec::new() };
    let mut names = Vec::new();
    for Entry { key, node } in environment.entries() {
        if node.is_null() && node.form != Form::Tagged {
            names.push(key.clone());
        }
    }
    for item in environment.items() {
        if let Some(name) = item.as_str().filter(|text| !text.contains(['=', '$'])) {
            names.push(Key::new(name, item.span));
        }
    }
    names
}
