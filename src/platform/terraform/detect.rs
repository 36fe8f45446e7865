//! Finds root modules and their environments. A root module is a folder of `.tf` files that no other one calls.
//!
//! An environment is a `.tfvars` file, a workspace that the code names, or one of Terragrunt's units.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ecow::EcoString;
use serde_json::json;

use super::commands::{self, Runner};
use super::containers::{self, Container};
use super::language::{self, Interpreter, Module, Traced, UNIT_FILE, is_source_file};
use super::plan::{Evaluation, Invocation};
use super::{TITLE, var_files};
use crate::diagnostic::{Code, Finding};
use crate::input::FileRef;
use crate::input::interpolate::UNKNOWN;
use crate::loader::file_names;
use crate::platform::{Context, Detection, Process, Survey, Unread, Workload};
use crate::source::paths;
use crate::tree::Key;

/// Jinja, ERB, Octopus and Azure Pipelines mark what they replace with these.
const TEMPLATE_MARKS: &[&str] = &["{{", "{%", "<%", "#{"];
/// Each costs an evaluation.
const MOST_WORKSPACES: usize = 16;
const WRITE_IT_OUT: &str = "write its variables out as a target, under `env` and `provided`";

pub(super) fn detect(survey: &Survey<'_>, _: &Context<'_>, found: &mut Detection) {
    for file in survey.files.iter().filter(|file| paths::file_name(file).ends_with(".tf.json")) {
        found.unread.push(Unread::new(file, "cfglint doesn't read Terraform's JSON syntax", WRITE_IT_OUT));
    }
    let roots = root_modules(survey);
    let units = terragrunt_units(survey);
    if roots.is_empty() && units.is_empty() {
        return;
    }

    let runners = commands::runners(survey);
    for (folder, code) in &units {
        let environment = environment_of_unit(survey, folder);
        let invocation = Invocation { folder: folder.to_path_buf(), ..run_by(survey, &runners, code, &environment) };
        add_environment(survey, &environment, &invocation, found);
    }
    for root in roots.iter().filter(|root| units.iter().all(|(_, code)| code.folder != root.folder)) {
        if survey.name(&root.folder).split('/').any(|part| part == "modules") {
            report_uncalled(root, found);
        } else {
            add_root(survey, root, &var_files_of(survey, root, &roots, &runners), &runners, found);
        }
    }
}

fn add_root(survey: &Survey<'_>, root: &Module, files: &[&PathBuf], runners: &[Runner<'_>], found: &mut Detection) {
    let mut environments = var_files::environments(survey.store, root, files);
    if environments.is_empty() {
        environments.insert(String::new(), Vec::new());
    }

    for (name, files) in environments {
        let invocation_for = |environment: &str, workspace| Invocation {
            var_files: files.iter().cloned().map(FileRef::new).collect(),
            workspace,
            ..run_by(survey, runners, root, environment)
        };
        let own = if name.is_empty() { environment_of_folder(survey, &root.folder) } else { name.clone() };
        let mut named = workspaces(survey, &invocation_for(&own, None));
        if !name.is_empty() || survey.environment_in(&root.folder).is_some() {
            named.retain(|workspace| workspace.name == own);
            add_environment(survey, &own, &invocation_for(&own, named.pop()), found);
            continue;
        }

        // A workspace that the code singles out leaves the others unnamed, and those are read as one.
        if named.len() < 2 || !named.iter().any(|workspace| workspace.name.contains("prod")) {
            add_environment(survey, &own, &invocation_for(&own, None), found);
        }
        for workspace in named {
            let environment = workspace.name.clone();
            add_environment(survey, &environment, &invocation_for(&environment, Some(workspace)), found);
        }
    }
}

/// Any script may set a variable. Only one that is named for the environment is sure to give it its value there.
fn run_by(survey: &Survey<'_>, runners: &[Runner<'_>], root: &Module, environment: &str) -> Invocation {
    let mut from_deploy = BTreeSet::new();
    let mut set_by = Vec::new();
    for runner in runners {
        let mut names = runner.names();
        names.retain(|name| root.block("variable", name).is_some());
        let own = survey.environment_in(runner.path);
        if !names.is_empty() && own.is_some_and(|own| file_names::is_same_environment(&own, environment)) {
            set_by.push(FileRef::new(runner.path.to_owned()));
        }
        from_deploy.extend(names);
    }
    let from_deploy = Vec::from_iter(from_deploy);
    Invocation { folder: root.folder.clone(), from_deploy, set_by, ..Invocation::default() }
}

/// Each unit's folder, with the module that it runs. A `terragrunt.hcl` above others is only there to be included.
fn terragrunt_units<'s>(survey: &Survey<'s>) -> Vec<(&'s Path, Arc<Module>)> {
    let mut units = Vec::new();
    for file in survey.files.iter().filter(|file| file.ends_with(UNIT_FILE)) {
        let folder = paths::folder_of(file);
        if survey.under(folder).iter().any(|other| other != file && other.ends_with(UNIT_FILE)) {
            continue;
        }
        let own = Module::load(survey.store, folder);
        let mut interpreter = Interpreter::new(survey.store, Arc::clone(&own));
        match interpreter.terragrunt_unit(folder).map(|unit| interpreter.code_of(&unit, folder)) {
            Some(language::Code::Local(code)) => units.push((folder, Module::load(survey.store, &code))),
            _ => units.push((folder, own)),
        }
    }
    units
}

/// Units often lie in such a tree as `live/prod/api`, where `live` is no environment.
fn environment_of_unit(survey: &Survey<'_>, folder: &Path) -> String {
    let mut folders = folder.ancestors().take_while(|outer| *outer != survey.folder);
    match folders.find(|outer| is_among_environments(outer) || is_environment(outer)) {
        Some(outer) => paths::file_name(outer).into_owned(),
        None => "terragrunt".to_owned(),
    }
}

fn is_environment(folder: &Path) -> bool {
    file_names::words(&paths::file_name(folder)).any(file_names::is_environment)
}

fn is_among_environments(folder: &Path) -> bool {
    ["env", "envs", "environments", "live", "stages"].contains(&&*paths::file_name(paths::folder_of(folder)))
}

/// The workspaces that the code names. `shop-prod` beside `prod` is taken for another name of the same.
fn workspaces(survey: &Survey<'_>, invocation: &Invocation) -> Vec<Key> {
    let Some(evaluation) = invocation.evaluate(survey.store) else { return Vec::new() };
    let Some(container) = evaluation.containers.first() else { return Vec::new() };
    let all = &evaluation.workspaces;
    let is_alias = |name: &str| name.match_indices('-').any(|(at, _)| all.contains(&name[at + 1..]));
    let names = all.iter().filter(|name| !is_alias(name) || name.starts_with("pre-")).take(MOST_WORKSPACES);
    names.map(|name| Key::new(name.clone(), container.span)).collect()
}

fn root_modules(survey: &Survey<'_>) -> Vec<Arc<Module>> {
    let files = survey.files.iter().filter(|file| is_source_file(file));
    let folders = BTreeSet::from_iter(files.map(|file| paths::folder_of(file)));
    let mut modules = Vec::from_iter(folders.into_iter().map(|folder| Module::load(survey.store, folder)));

    let mut called = BTreeSet::new();
    for module in &modules {
        let folders = module.blocks("module").filter_map(|call| module.folder_called_by(call));
        called.extend(folders.filter(|folder| *folder != module.folder));
    }
    modules.retain(|module| !called.contains(&module.folder));
    modules
}

/// A module that is there to be called has only defaults, which are no deployment.
fn report_uncalled(module: &Module, found: &mut Detection) {
    if module.blocks("resource").any(|resource| containers::is_read(resource.kind())) {
        let help = "name it as a target's `terraform.dir`, with its inputs in `varFiles`";
        found.unread.push(Unread::new(&module.folder, "no root module in the repository calls this module", help));
    }
}

/// A root has the files under it that no nearer root has, and those of no root that lie beside it or a script names.
fn var_files_of<'s>(
    survey: &'s Survey<'_>,
    root: &Module,
    roots: &[Arc<Module>],
    runners: &[Runner<'_>],
) -> Vec<&'s PathBuf> {
    let mut files = Vec::new();
    let around = if root.folder == survey.folder { survey.folder } else { paths::folder_of(&root.folder) };
    let is_near = |file: &Path| file.starts_with(around) || runners.iter().any(|runner| runner.may_name(file));
    for file in survey.files.iter().filter(|file| var_files::is_var_file(file) && is_near(file)) {
        let owner = file.ancestors().find(|folder| roots.iter().any(|root| root.folder == *folder));
        let is_loaded_unasked = paths::folder_of(file) == root.folder && var_files::is_automatic(file);
        if !is_loaded_unasked && owner.is_none_or(|owner| owner == root.folder) {
            files.push(file);
        }
    }

    // A root that is one environment's takes no other environment's file.
    if let Some(own) = survey.environment_in(&root.folder) {
        files.retain(|file| survey.environment_in(file).is_none_or(|other| other == own));
    }
    files
}

fn environment_of_folder(survey: &Survey<'_>, folder: &Path) -> String {
    if folder != survey.folder && is_among_environments(folder) {
        return paths::file_name(folder).into_owned();
    }
    survey.environment_in(folder).unwrap_or("terraform".to_owned())
}

fn add_environment(survey: &Survey<'_>, environment: &str, invocation: &Invocation, found: &mut Detection) {
    let Some(evaluation) = invocation.evaluate(survey.store) else { return };
    let unread = unread_parts(survey, invocation, &evaluation);
    found.unread.extend(unread);
    if evaluation.findings.iter().any(|finding| finding.blocks) {
        return report_syntax_errors(survey, &evaluation, found);
    }

    let functions = evaluation.containers.iter().filter(|container| container.is_function).count();
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    for container in &evaluation.containers {
        *counts.entry(&container.name).or_default() += 1;
    }
    for container in &evaluation.containers {
        let name = if counts[container.name.as_str()] > 1 { container.long_name() } else { container.name.clone() };
        let mut workload = Workload { name, ..workload(survey, environment, invocation, container) };
        // Functions that share their code each run only a part of it, so none answers for all of its needs.
        if container.is_function && functions > 1 {
            workload.process = Process::Task;
        }
        found.workloads.push(workload);
    }
}

/// A file that is past a limit may be sound, and so may a template that some tool fills in first.
fn report_syntax_errors(survey: &Survey<'_>, evaluation: &Evaluation, found: &mut Detection) {
    for fault in evaluation.findings.iter().filter(|fault| fault.blocks && fault.code == Code::InvalidManifest) {
        let source = &survey.store.document(fault.at.span.file).source;
        let line = &source.text[source.line_around(fault.at.span.range().start)];
        let is_template = TEMPLATE_MARKS.iter().any(|mark| line.contains(mark));
        let is_reported = found.findings.iter().any(|other| other.at.span == fault.at.span);
        if !is_template && !is_reported {
            found.findings.push(Finding { blocks: false, ..fault.clone() });
        }
    }
}

fn unread_parts(survey: &Survey<'_>, invocation: &Invocation, evaluation: &Evaluation) -> Vec<Unread> {
    let mut unread = Vec::new();
    for fault in evaluation.findings.iter().filter(|finding| finding.blocks) {
        let source = &survey.store.document(fault.at.span.file).source;
        let line = source.position(fault.at.span.range().start).line;
        let path = source.path().unwrap_or(&invocation.folder);
        unread.push(match fault.code {
            Code::InvalidManifest => Unread::new(path, format_args!("line {line} doesn't parse"), "mend that line"),
            Code::Limit => {
                let reason =
                    format_args!("it is too large, nests too deeply or repeats an object's key, at line {line}");
                Unread::new(path, reason, "simplify it there")
            }
            _ => Unread::new(path, "it can't be read", "make it a text file inside the checkout"),
        });
    }
    for (address, span) in &evaluation.unknown {
        let path = survey.store.document(span.file).source.path().unwrap_or(&invocation.folder).to_owned();
        unread.push(Unread::new(path, format_args!("the containers of `{address}` can't be evaluated"), WRITE_IT_OUT));
    }
    if evaluation.is_cut_short {
        unread.push(Unread::new(&invocation.folder, "its Terraform code takes too long to evaluate", WRITE_IT_OUT));
    }
    unread
}

fn workload(survey: &Survey<'_>, environment: &str, invocation: &Invocation, container: &Container) -> Workload {
    let mut keys = json!({"dir": survey.name(&invocation.folder)});
    if !invocation.var_files.is_empty() {
        keys["varFiles"] = invocation.var_files.iter().map(|file| survey.name(&file.path)).collect();
    }
    if !invocation.set_by.is_empty() {
        keys["setBy"] = invocation.set_by.iter().map(|file| survey.name(&file.path)).collect();
    }
    if !invocation.from_deploy.is_empty() {
        keys["fromDeploy"] = invocation.from_deploy.iter().map(EcoString::as_str).collect();
    }
    if let Some(workspace) = &invocation.workspace {
        keys["workspace"] = workspace.name.as_str().into();
    }
    keys["workload"] = container.full_address().into();

    let lists = [&container.entrypoint, &container.command].into_iter().flatten();
    let command = Vec::from_iter(lists.flat_map(Traced::seen_items).map(shown));
    let document = survey.store.document(container.span.file);
    let file = document.source.path().unwrap_or(&invocation.folder).to_owned();
    Workload {
        depth: container.depth,
        deployment: invocation.var_files.last().map_or(&invocation.folder, |file| &file.path).clone(),
        image: container.image.as_ref().and_then(image_name),
        process: match (container.is_task, command.is_empty()) {
            (_, true) => Process::OfImage,
            (true, false) => Process::Task,
            (false, false) => Process::OwnCommand,
        },
        command,
        target: json!({"terraform": keys}),
        ..Workload::new(TITLE, environment.to_owned(), container.name.clone(), file, container.span)
    }
}

/// An image whose own name is unknown is no help in finding its code.
fn image_name(image: &Traced) -> Option<String> {
    let text = image.partial_text();
    let own_name = text.rsplit('/').next()?.split([':', '@']).next()?;
    (!own_name.is_empty() && !own_name.contains(UNKNOWN)).then(|| shown(image))
}

fn shown(value: &Traced) -> String {
    value.partial_text().as_str().replace(UNKNOWN, "$UNKNOWN")
}
