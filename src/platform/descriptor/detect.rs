//! Makes a workload of each component of each deploy that a platform finds.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;
use rayon::prelude::*;
use serde_json::{Value as Json, json};

use super::invocation::Invocation;
use super::model::{Component, Deploy, Descriptor, Evaluation};
use crate::diagnostic::Code;
use crate::input::{Block, Finder};
use crate::package;
use crate::parse::code::Language;
use crate::parse::templates;
use crate::platform::found::words_of;
use crate::platform::shape::files;
use crate::platform::{BuildSource, Context, Detection, Mentioned, Process, Survey, Unread, Workload};
use crate::source::{Span, paths};
use crate::tree::Node;

/// A function whose code is in such a folder of a package runs that package, and not a helper that lies in it.
const SOURCE_FOLDERS: &[&str] = &["", "app", "build", "dist", "lib", "src", "target"];

/// A workload, with what it was made of.
struct Detected<'e> {
    workload: Workload,
    component: &'e Component,
    evaluation: &'e Evaluation,
}

pub fn detect<D: Descriptor>(survey: &Survey<'_>, _: &Context<'_>, found: &mut Detection) {
    let deploys = D::deploys(survey, found);
    let evaluations: Vec<_> = deploys.par_iter().map(|deploy| evaluate::<D>(survey, deploy)).collect();

    let mut all = Vec::new();
    for (deploy, evaluation) in deploys.iter().zip(&evaluations) {
        let Some(evaluation) = evaluation else { continue };
        found.claimed.extend(evaluation.notes.files.iter().cloned());
        if evaluation.notes.is_blocked() {
            report_unread::<D>(survey, deploy, evaluation, found);
        }
        for (component, workload) in evaluation.components.iter().zip(workloads::<D>(survey, deploy, evaluation)) {
            all.push(Detected { workload, component, evaluation });
        }
    }

    let functions = all.iter_mut().filter(|each| each.component.is_function);
    grade_functions(survey, functions.map(|function| &mut function.workload).collect());
    for Detected { mut workload, component, evaluation } in all {
        if component.is_nearly_closed && workload.process != Process::Task {
            let files = evaluation.notes.files.iter().map(PathBuf::as_path);
            workload.mentioned = Some(Mentioned::in_files(survey, &workload.environment, files));
        }
        found.workloads.push(workload);
    }
}

/// Whether a deploy has components, and nothing is amiss in what they are made of.
pub fn can_evaluate<D: Descriptor>(survey: &Survey<'_>, deploy: &Deploy) -> bool {
    evaluate::<D>(survey, deploy)
        .is_some_and(|evaluation| !evaluation.components.is_empty() && evaluation.notes.findings.is_empty())
}

fn block_of(survey: &Survey<'_>, deploy: &Deploy) -> Json {
    let mut block = json!({"path": survey.name(&deploy.path)});
    for (key, value) in deploy.keys.as_object().into_iter().flatten() {
        block[key] = value.clone();
    }
    block
}

fn evaluate<D: Descriptor>(survey: &Survey<'_>, deploy: &Deploy) -> Option<Arc<Evaluation>> {
    let keys = Node::from_json(&block_of(survey, deploy), files::load(survey.store, &deploy.path).start());
    let finder = Finder { store: survey.store, folder: survey.folder, extensions: &[] };
    let invocation = Invocation::read(&Block { maps: vec![&keys], span: keys.span }, finder).ok()?;
    Some(Evaluation::of::<D>(survey.store, &invocation))
}

/// The scan reports a file that doesn't parse, so only the platform's own refusals are handed on.
fn report_unread<D: Descriptor>(survey: &Survey<'_>, deploy: &Deploy, evaluation: &Evaluation, found: &mut Detection) {
    for fault in evaluation.notes.findings.iter().filter(|finding| finding.blocks) {
        let path = file_at(survey, fault.at.span).unwrap_or_else(|| deploy.path.clone());
        if fault.code == Code::InvalidManifest {
            if !found.findings.iter().any(|known| known.at.span == fault.at.span) {
                found.findings.push(fault.clone());
            }
            let reason = format_args!("{} refuses it as it is", D::TITLE);
            found.unread.push(Unread::new(path, reason, "mend what `cfglint check` reports in it"));
        } else if templates::has_marks(&survey.store.document(fault.at.span.file).source.text) {
            let help = format_args!("fill it in, and name the result in a target's `{}`", D::KEY);
            found.unread.push(Unread::new(path, "it is a template that can't be read before it is filled in", help));
        } else {
            found.unread.push(Unread::new(path, "it doesn't parse", "mend its syntax"));
        }
    }
}

fn file_at(survey: &Survey<'_>, span: Span) -> Option<PathBuf> {
    survey.store.document(span.file).source.path().map(PathBuf::from)
}

fn workloads<D: Descriptor>(survey: &Survey<'_>, deploy: &Deploy, evaluation: &Evaluation) -> Vec<Workload> {
    let mut uses: HashMap<String, usize> = HashMap::default();
    for component in &evaluation.components {
        let mut names = Vec::from_iter(component.names().iter().map(|name| name.to_lowercase()));
        names.dedup();
        for name in names {
            *uses.entry(name).or_default() += 1;
        }
    }

    let mut workloads = Vec::new();
    for component in &evaluation.components {
        let unique_name = component.names().into_iter().find(|name| uses[&name.to_lowercase()] == 1);
        let name = unique_name.unwrap_or_else(|| component.name.clone());
        let mut block = block_of(survey, deploy);
        if evaluation.components.len() > 1 {
            block["workload"] = name.as_str().into();
        }

        let file = deploy.own_file.clone().or_else(|| file_at(survey, component.span)).unwrap_or(deploy.path.clone());
        let words = component.start.entrypoint.iter().chain(&component.start.command).flatten();
        workloads.push(Workload {
            depth: evaluation.depth,
            deployment: deploy.path.clone(),
            image: component.image.clone(),
            build: build_of(component),
            code: component.code.iter().find_map(|written| code_folder(survey, &deploy.path, written)),
            process: component.process,
            command: words_of(words.map(Some)),
            target: json!({D::KEY: block}),
            ..Workload::new(D::TITLE, deploy.environment.clone(), name.replace('/', "-"), file, component.span)
        });
    }
    workloads
}

fn build_of(component: &Component) -> Option<BuildSource> {
    let image = component.build.as_ref()?;
    Some(BuildSource { context: image.context.clone(), dockerfile: image.build.file.path.clone() })
}

/// The folder of the repository that `written` stands for. A script may deploy from the repository's root.
fn code_folder(survey: &Survey<'_>, descriptor: &Path, written: &str) -> Option<PathBuf> {
    let folder = paths::folder_of(descriptor);
    if paths::join(folder, written) != folder {
        return [folder, survey.folder].into_iter().find_map(|start| folder_towards(survey, start, written));
    }
    // A folder with no code, such as a static page's, must not pass for the package around it.
    let has_code = survey.under(folder).iter().any(|file| Language::of(file).is_some());
    (has_code || files::is_among_deploy_files(survey, descriptor)).then(|| folder.to_owned())
}

/// A path often leads into a build's output, so the nearest folder that the repository has stands for it.
fn folder_towards(survey: &Survey<'_>, start: &Path, written: &str) -> Option<PathBuf> {
    let path = paths::join(start, written);
    let mut folders = path.ancestors().take_while(|folder| folder.starts_with(survey.folder));
    let nearest = folders.find(|folder| !survey.has(folder) && !survey.under(folder).is_empty())?;
    (nearest != start || nearest == path).then(|| nearest.to_owned())
}

/// A function answers for all that its package needs only if it runs that package, and no other function does.
fn grade_functions(survey: &Survey<'_>, functions: Vec<&mut Workload>) {
    let mut packages: HashMap<Option<PathBuf>, Option<PathBuf>> = HashMap::default();
    let mut counts: HashMap<(String, Option<PathBuf>), usize> = HashMap::default();
    for function in &functions {
        let find = || function.code.as_deref().map(|code| package_around(survey, code));
        let package = packages.entry(function.code.clone()).or_insert_with(find);
        *counts.entry((function.environment.clone(), package.clone())).or_default() += 1;
    }

    for function in functions {
        let package = &packages[&function.code];
        let inner =
            function.code.as_deref().zip(package.as_deref()).and_then(|(code, home)| code.strip_prefix(home).ok());
        let runs_package = inner.is_some_and(|inner| SOURCE_FOLDERS.iter().any(|name| inner == Path::new(name)));
        if runs_package && counts[&(function.environment.clone(), package.clone())] == 1 {
            function.process = Process::OwnCommand;
        } else {
            function.process = Process::Task;
        }
    }
}

fn package_around(survey: &Survey<'_>, code: &Path) -> PathBuf {
    let has_manifest = |folder: &&Path| {
        survey.under(folder).iter().any(|file| file.parent() == Some(folder) && package::is_manifest(file))
    };
    let mut folders = code.ancestors().take_while(|folder| folder.starts_with(survey.folder));
    folders.find(has_manifest).unwrap_or(code).to_owned()
}
