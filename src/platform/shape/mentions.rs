//! Reading by mention: a name that a deploy's programs, scripts or workflows mention may be set there.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::{blocks, environments, files};
use crate::loader::file_names;
use crate::parse::code::Language;
use crate::parse::{Format, Role, Store};
use crate::platform::{Depth, Detection, Mentioned, Survey, Unread, Workload};
use crate::source::{layout, paths};

/// A command with one of these sets variables on what is already deployed, or as it deploys it.
const SETTERS: &[&str] = &[
    " set env ",
    " set-env ",
    "--env-vars",
    "--set-env-vars",
    "--set-secrets",
    "--update-env-vars",
    "--update-secrets",
    "appsettings set",
    "config:set",
    "secrets set",
];

/// A tool that deploys by running a program.
struct Tool {
    title: &'static str,
    /// A folder with this file, or one that is named for the tool, holds such a program.
    project_file: &'static str,
    /// The program's files import one of these.
    libraries: &'static [&'static str],
}

const TOOLS: [Tool; 2] = [
    Tool { title: "CDK", project_file: "cdk.json", libraries: &["aws-cdk", "aws_cdk", "awscdk", "Amazon.CDK"] },
    Tool { title: "Pulumi", project_file: "Pulumi.yaml", libraries: &["pulumi", "Pulumi"] },
];
/// A file of such a program that gives a workload variables has one of these.
const CLUES: &[&str] = &["environment", "Environment", "envs", "env:"];
/// The methods of Pulumi's `Config` that give a whole map, in its SDKs for Node and Python.
const SETTINGS_AS_MAPS: &[&str] = &["getObject", "get_object", "requireObject", "require_object"];

impl Mentioned {
    pub(in crate::platform) fn in_files<'p>(
        survey: &Survey<'_>,
        environment: &str,
        files: impl Iterator<Item = &'p Path>,
    ) -> Self {
        let texts = Vec::from_iter(files.map(|file| text_of(survey.store, file)));
        let scripts = Scripts::of(survey);
        let texts = texts.iter().map(String::as_str).chain(scripts.texts_for(environment));
        Self(Arc::new(texts.flat_map(names_in).map(str::to_owned).collect()))
    }
}

/// The repository's scripts and workflows.
pub struct Scripts(Vec<Script>);

struct Script {
    /// The environment that its path names.
    environment: Option<String>,
    text: String,
}

impl Scripts {
    pub fn of(survey: &Survey<'_>) -> Arc<Self> {
        let read =
            |path: &PathBuf| Script { environment: survey.environment_in(path), text: text_of(survey.store, path) };
        let all = || Self(survey.files.iter().filter(|path| is_script(survey, path)).map(read).collect());
        survey.store.share(paths::text_of(survey.folder.as_os_str()).into_owned(), all)
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|script| script.text.as_str())
    }

    /// The one environment whose scripts name this file, if no others do.
    pub fn environment_that_names(&self, file: &str) -> Option<String> {
        let mut naming = self.0.iter().filter(|script| script.text.contains(file)).map(|script| &script.environment);
        let first = naming.next()?;
        if naming.all(|other| other == first) { first.clone() } else { None }
    }

    /// The names that such a command as `kubectl set env` sets.
    fn set_for(&self, environment: &str) -> BTreeSet<String> {
        let mut names = BTreeSet::new();
        for text in self.texts_for(environment).filter(|text| has_setter(text)) {
            for command in text.replace("\\\n", " ").lines().filter(|line| has_setter(line)) {
                let is_assigned = |name: &&str| command.contains(&format!("{name}="));
                if !command.trim_start().starts_with('#') {
                    names.extend(names_in(command).filter(is_assigned).map(str::to_owned));
                }
            }
        }
        names
    }

    fn texts_for(&self, environment: &str) -> impl Iterator<Item = &str> {
        // `prod` is `production`, and `stage` is `staging`.
        let is_alike =
            |one: &str, other: &str| one.bytes().zip(other.bytes()).take(4).all(|(a, b)| a.eq_ignore_ascii_case(&b));
        let named = file_names::words(environment).find(|word| file_names::is_environment(word));
        let is_for_it = move |script: &&Script| {
            script.environment.as_deref().zip(named).is_none_or(|(own, named)| is_alike(own, named))
        };
        self.0.iter().filter(is_for_it).map(|script| script.text.as_str())
    }
}

fn has_setter(text: &str) -> bool {
    SETTERS.iter().any(|setter| text.contains(setter))
}

fn is_script(survey: &Survey<'_>, path: &Path) -> bool {
    let name = paths::file_name(path);
    let is_shell = [".sh", ".bash", ".ps1", ".mk"].iter().any(|ending| name.ends_with(ending));
    let is_workflow = Format::of(path) == Some(Format::Yaml) && files::is_of_a_tool(survey, path);
    is_shell || is_workflow || ["Makefile", "Jenkinsfile", "justfile"].contains(&&*name)
}

fn text_of(store: &Store, path: &Path) -> String {
    String::from_utf8_lossy(&store.files.read(path).unwrap_or_default()).into_owned()
}

/// The words of a text that are written as variables are.
fn names_in(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| blocks::is_usual_name(word))
}

/// Tells each deployed workload which variables a deploy step sets beside its files.
pub(super) fn note_deploy_steps(survey: &Survey<'_>, workloads: &mut [Workload]) {
    let mut by_environment = BTreeMap::new();
    // No such step reaches into a Compose project.
    for workload in workloads.iter_mut().filter(|workload| workload.platform != "Compose") {
        let find = || Scripts::of(survey).set_for(&workload.environment);
        let names = by_environment.entry(workload.environment.clone()).or_insert_with(find);
        workload.set_by_deploy.extend(names.iter().cloned());
    }
}

/// Finds the deployments that are programs, and Nomad's jobs.
pub(super) fn detect(survey: &Survey<'_>, found: &mut Detection) {
    for path in survey.files {
        if !is_nomad_job(survey, path) {
            continue;
        }
        if names_in(&text_of(survey.store, path)).next().is_some() {
            let name = environments::own_name(path).unwrap_or("nomad".to_owned());
            let environment = survey.environment_in(path).unwrap_or("nomad".to_owned());
            found
                .workloads
                .extend(workload(survey, "Nomad", path, environment, &[path]).map(|job| Workload { name, ..job }));
        } else {
            let help = "write its variables out as a target, under `env` and `provided`";
            found.unread.push(Unread::new(path, "this job mentions no variable", help));
        }
    }
    for tool in &TOOLS {
        for folder in tool.folders(survey) {
            let sources =
                Vec::from_iter(survey.under(folder).iter().filter(|file| tool.sets_variables_in(survey, file)));
            found.workloads.extend(workloads(survey, tool.title, folder, &sources));
        }
    }
}

fn is_nomad_job(survey: &Survey<'_>, path: &Path) -> bool {
    let name = paths::file_name(path);
    let has_job = || text_of(survey.store, path).lines().any(|line| line.starts_with("job \""));
    name.ends_with(".nomad") || (name.ends_with(".hcl") && has_job())
}

/// Pulumi keeps each stack's settings in `Pulumi.STACK.yaml`.
fn stacks(survey: &Survey<'_>, folder: &Path) -> Vec<String> {
    let stack_of = |file: &PathBuf| {
        let name = paths::file_name(file);
        Some(name.strip_prefix("Pulumi.")?.strip_suffix(".yaml")?.to_owned())
    };
    survey.under(folder).iter().filter(|file| file.parent() == Some(folder)).filter_map(stack_of).collect()
}

impl Tool {
    fn folders<'s>(&self, survey: &Survey<'s>) -> Vec<&'s Path> {
        let is_named_for_it = |folder: &Path| {
            folder != survey.folder
                && file_names::words(&paths::file_name(folder)).any(|word| word.eq_ignore_ascii_case(self.title))
        };
        let marks = survey
            .files
            .iter()
            .filter(|file| file.ends_with(self.project_file) || is_named_for_it(paths::folder_of(file)));
        let folders = BTreeSet::from_iter(marks.map(|file| paths::folder_of(file)));
        let is_outermost = |folder: &&Path| !folder.ancestors().skip(1).any(|outer| folders.contains(outer));
        folders.iter().copied().filter(is_outermost).collect()
    }

    fn sets_variables_in(&self, survey: &Survey<'_>, file: &Path) -> bool {
        if Language::of(file).is_none() || layout::is_test_file(&paths::file_name(file)) {
            return false;
        }
        let text = text_of(survey.store, file);
        let has_any = |words: &[&str]| words.iter().any(|word| text.contains(word));
        has_any(self.libraries) && has_any(CLUES)
    }
}

/// One for each stack, and for each environment that a file is named for. The other files lie under each.
fn workloads(survey: &Survey<'_>, title: &'static str, deployment: &Path, sources: &[&PathBuf]) -> Vec<Workload> {
    let mut shared = Vec::new();
    let mut by_environment: BTreeMap<String, Vec<&PathBuf>> = BTreeMap::new();
    for &file in sources {
        match environments::named_by(survey, file) {
            Some(environment) => by_environment.entry(environment).or_default().push(file),
            None => shared.push(file),
        }
    }
    if !shared.is_empty() {
        for stack in stacks(survey, deployment) {
            by_environment.entry(stack).or_default();
        }
    }
    if !shared.is_empty() && !by_environment.keys().any(|name| name.starts_with("prod")) {
        by_environment.insert(title.to_lowercase(), Vec::new());
    }

    let mut workloads = Vec::new();
    for (environment, own) in by_environment {
        workloads.extend(workload(survey, title, deployment, environment, &[shared.clone(), own].concat()));
    }
    workloads
}

fn workload(
    survey: &Survey<'_>,
    title: &'static str,
    deployment: &Path,
    environment: String,
    sources: &[&PathBuf],
) -> Option<Workload> {
    let file = *sources.last()?;
    let span = survey.store.load(file, Format::Mentions, Role::Manifest).start();
    let entries = Json::from_iter(sources.iter().map(|file| json!({"file": survey.name(file)})));

    // A program may make variables of its stack's settings, under names that nothing spells out.
    let takes_settings = !stacks(survey, deployment).is_empty()
        && sources.iter().any(|file| SETTINGS_AS_MAPS.iter().any(|call| text_of(survey.store, file).contains(call)));
    let mentioned = Mentioned::in_files(survey, &environment, sources.iter().map(|file| file.as_path()));
    Some(Workload {
        depth: Depth::Mention,
        deployment: deployment.to_owned(),
        mentioned: if takes_settings { None } else { Some(mentioned) },
        target: json!({"variables": entries}),
        ..Workload::new(title, environment, title.to_lowercase(), file.clone(), span)
    })
}
