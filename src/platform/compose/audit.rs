//! What can be said of a Compose project without its shell or its untracked files.

use foldhash::HashSet;

use super::container;
use super::project::{File, Project};
use super::service::{self, Service};
use super::stacks::{self, Stack, TOP_LEVEL_KEYS, is_top_level_key};
use crate::diagnostic::{Code, Finding, Severity, phrase, suggest, text};
use crate::input::interpolate::{self, Fault, Syntax, UNKNOWN};
use crate::input::{Environment, Notes};
use crate::loader::file_names;
use crate::parse::{Format, Role};
use crate::platform::{Context, MANIFEST, Survey, env_files, slips};
use crate::source::{Span, paths};
use crate::tree::{Entry, Key, Node};

pub fn audit(survey: &Survey<'_>, context: &Context<'_>, notes: &mut Notes) -> Vec<Key> {
    let stacks = stacks::all(survey);
    stacks.iter().for_each(|stack| audit_stack(context, stack, notes));
    let is_built = |service: &&Entry| service.node.get("build").is_some();
    let documents = stacks.iter().flat_map(|stack| &stack.0);
    documents
        .flat_map(|document| stacks::services(document))
        .filter(is_built)
        .map(|service| service.key.clone())
        .collect()
}

fn audit_stack(context: &Context<'_>, stack: &Stack, notes: &mut Notes) {
    let mut loading = Notes::default();
    match stack.load(context, Environment::default(), &mut loading) {
        Ok(project) => {
            for name in project.service_names() {
                // Each has notes of its own, as one that is blocked would hush the next.
                let mut own = Notes::default();
                match service::merged(context, &project, name, &mut own) {
                    Ok(service) => notes.findings.extend(paths_of(context, &service, &mut own)),
                    Err(fault) => own.report(*fault),
                }
                loading.absorb(own);
            }
            project.files().iter().for_each(|file| audit_file(context, &project, file, notes));
        }
        Err(fault) => loading.report(*fault),
    }
    notes.secrets.absorb(loading.secrets);
    for finding in loading.findings {
        let document = context.store.document(finding.at.span.file);
        let written = document.source.slice(finding.at.span).trim_matches(['"', '\'']);
        notes.findings.extend(match finding.code {
            _ if document.role != Role::Manifest || written.contains('$') => None,
            Code::InvalidManifest | Code::MissingReference => Some(finding),
            Code::MissingFile => slips::check_path(
                context.store,
                &paths::join(&context.store.folder_at(finding.at.span), written),
                finding.at.span,
            ),
            _ => None,
        });
    }
}

fn paths_of(context: &Context<'_>, service: &Service, notes: &mut Notes) -> Vec<Finding> {
    let build = container::source(service, notes).ok().flatten();
    let build = build
        .map(|source| if context.store.files.exists(&source.context.0) { source.dockerfile } else { source.context });
    let env_files = service.env_files.values().map(|file| (file.path.clone(), file.named_at));
    build
        .into_iter()
        .chain(env_files)
        .filter_map(|(path, span)| slips::check_path(context.store, &path, span?))
        .collect()
}

fn audit_file(context: &Context<'_>, project: &Project, file: &File, notes: &mut Notes) {
    for Entry { key, .. } in file.root.entries().iter().filter(|entry| !is_top_level_key(&entry.key.name)) {
        let finding = MANIFEST.refuse(key.span, text!("a Compose file has no key `{}`", key));
        notes.report(finding.maybe_help(suggest::nearest(&key.name, TOP_LEVEL_KEYS).map(suggest::did_you_mean)));
    }
    let kept = ["secrets", "configs"]
        .iter()
        .filter_map(|key| file.root.get(key))
        .flat_map(Node::children)
        .filter_map(|each| each.get("file"));
    let named = kept.filter_map(|node| Some((file.file_at(node, &mut Notes::default()).ok()?.path, node.span)));
    let mounted = file.services().iter().flat_map(|service| mounts(file, &service.node));
    notes
        .findings
        .extend(named.chain(mounted).filter_map(|(path, span)| slips::check_path(context.store, &path, span)));
    let services = suggest::Names::new(project.service_names());
    for (name, span) in
        file.services().iter().filter_map(|service| service.node.get("depends_on")).flat_map(stacks::names_in)
    {
        if let Some(meant) =
            services.near_miss(name).filter(|meant| !services.contains(name) && slips::is_slip(name, meant))
        {
            let finding = Finding::new(Code::MissingReference, span, text!("there is no service `{}`", phrase(name)));
            notes.report(finding.severity(Severity::Warning).help(suggest::did_you_mean(meant)));
        }
    }
    audit_references(context, file, notes);
}

/// The repository's files and folders that a service has at run time.
pub fn mounts(file: &File, service: &Node) -> Vec<(std::path::PathBuf, Span)> {
    let source = |volume: &Node| {
        let written = volume.get("source").unwrap_or(volume);
        let text = file.text(written, &mut Notes::default()).ok()?;
        let path = text.split(':').next().filter(|path| path.starts_with('.') && !path.contains(UNKNOWN))?;
        Some((paths::join(&file.folder, path), written.span))
    };
    service.get("volumes").map_or(&[][..], Node::items).iter().filter_map(source).collect()
}

/// A variable that nothing here sets, beside one of nearly its name in `.env` or in an example of it.
fn audit_references(context: &Context<'_>, file: &File, notes: &mut Notes) {
    let is_example =
        |path: &std::path::PathBuf| file_names::is_example(path) && Format::of(path).is_some_and(Format::is_env);
    let examples = context.store.files.list(&file.folder, 1).into_iter().filter(is_example);
    let examples = Vec::from_iter(examples.map(|path| context.store.load(&path, Format::DOTENV, Role::Data)));
    let listed =
        examples.iter().flat_map(|example| &example.roots).flat_map(Node::entries).map(|entry| entry.key.name.as_str());
    let known = suggest::Names::new(file.scope.winners().map(|variable| variable.name.name.as_str()).chain(listed));
    let (mut references, mut needed) = (Vec::new(), HashSet::default());
    file.root.each_scalar(&mut |node| {
        let Some(template) = node.as_str().filter(|text| text.contains('$')) else { return };
        let look_up = &mut |name: &str| {
            references.push((name.to_owned(), node.clone()));
            file.scope.value_of(name)
        };
        for fault in interpolate::expand(template, Syntax::Compose, look_up).faults {
            match fault {
                Fault::Unset { name, .. } | Fault::Demanded(name) => _ = needed.insert(name.to_string()),
                Fault::Malformed => notes.report(env_files::refusal(&fault, node)),
                Fault::Cycle | Fault::TooLarge => {}
            }
        }
        notes.secrets.veil(node);
    });
    references.extend(
        file.services()
            .iter()
            .flat_map(|service| bare_names(&service.node))
            .map(|key| (key.name.to_string(), Node::text("", key.span))),
    );
    let used = HashSet::from_iter(references.iter().map(|(name, _)| name.as_str()));
    for (name, node) in references.iter().filter(|(name, _)| !known.contains(name)) {
        // Two names that are both in use, of which this has a default, are two variables.
        let is_meant = |meant: &&str| {
            slips::is_slip(name, meant) && (needed.contains(name) || node.as_str() == Some("") || !used.contains(meant))
        };
        let Some(meant) = known.near_miss(name).filter(is_meant) else { continue };
        let finding = Finding::new(
            Code::UndefinedVariable,
            node.span,
            text!("nothing here sets the variable `{}`", phrase(name)),
        );
        notes.report(finding.severity(Severity::Warning).help(suggest::did_you_mean(meant)));
    }
}

/// The variables that a service takes from the shell by their names alone.
pub fn bare_names(service: &Node) -> Vec<Key> {
    let Some(environment) = service.get("environment") else { return Vec::new() };
    let mapped = environment
        .entries()
        .iter()
        .filter(|entry| entry.node.is_null() && entry.node.form != crate::tree::Form::Tagged)
        .map(|entry| entry.key.clone());
    let listed = environment
        .items()
        .iter()
        .filter_map(|item| Some(Key::new(item.as_str().filter(|text| !text.contains(['=', '$']))?, item.span)));
    mapped.chain(listed).collect()
}
