//! Reading by mention: a name that a deploy's programs, scripts or workflows mention may be set there.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::{blocks, environments, files};
use crate::diagnostic::phrase;
use crate::loader::file_names;
use crate::parse::code::Language;
use crate::parse::{Format, Role, Store};
use crate::platform::{Depth, Detection, Survey, Workload};
use crate::source::paths;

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
/// A program in a folder with such a file deploys with that tool, where it names one of those words.
const PROGRAMS: [(&str, &str, &[&str]); 2] =
    [("cdk.json", "CDK", &["environment", "Environment"]), ("Pulumi.yaml", "Pulumi", &["environment", "envs", "env:"])];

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

    /// The one environment whose scripts name this file, if no others do.
    pub(super) fn environment_that_names(&self, file: &str) -> Option<String> {
        let mut naming = self.0.iter().filter(|script| script.text.contains(file)).map(|script| &script.environment);
        let first = naming.next()?;
        if naming.all(|other| other == first) { first.clone() } else { None }
    }

    /// The names that may be an environment's variables, going by its own scripts and those of no environment.
    pub fn mentioned_for(&self, environment: &str) -> impl Iterator<Item = &str> {
        self.texts_for(environment).flat_map(names_in)
    }

    /// The names that such a command as `kubectl set env` sets.
    pub fn set_for(&self, environment: &str) -> BTreeSet<String> {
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
pub fn names_in(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| blocks::is_usual_name(word))
}

/// Finds the deployments that are programs: CDK's and Pulumi's, and Nomad's jobs.
pub(super) fn detect(survey: &Survey<'_>, found: &mut Detection) {
    for path in survey.files {
        let name = paths::file_name(path);
        if name.ends_with(".nomad") || name.ends_with(".nomad.hcl") {
            found.workloads.extend(workloads(survey, "Nomad", path, &[path]));
        }
        let Some((_, title, clues)) = PROGRAMS.iter().find(|(file, ..)| name == *file) else { continue };
        let folder = paths::folder_of(path);
        let deploys = |file: &&PathBuf| {
            let is_code = Language::of(file).is_some() && !files::has_word(survey, file, &["spec", "test", "tests"]);
            let text = if is_code { text_of(survey.store, file) } else { String::new() };
            let uses_the_tool = ["aws-cdk", "aws_cdk", "awscdk", "pulumi"].iter().any(|library| text.contains(library));
            uses_the_tool && clues.iter().any(|clue| text.contains(clue))
        };
        found.workloads.extend(workloads(
            survey,
            title,
            path,
            &Vec::from_iter(survey.under(folder).iter().filter(deploys)),
        ));
    }
}

/// One for each environment that a file is named for. The other files lie under each.
fn workloads(survey: &Survey<'_>, title: &'static str, deployment: &Path, sources: &[&PathBuf]) -> Vec<Workload> {
    let mut shared = Vec::new();
    let mut by_environment: BTreeMap<String, Vec<&PathBuf>> = BTreeMap::new();
    for &file in sources {
        match environments::named_by(survey, file) {
            Some(environment) => by_environment.entry(environment).or_default().push(file),
            None => shared.push(file),
        }
    }
    if !shared.is_empty() && !by_environment.keys().any(|name| name.starts_with("prod")) {
        by_environment.insert(title.to_lowercase(), Vec::new());
    }

    let mut workloads = Vec::new();
    for (environment, own) in by_environment {
        let all = [shared.clone(), own].concat();
        let Some(&file) = all.last() else { continue };
        let span = survey.store.load(file, Format::Mentions, Role::Manifest).start();
        let entries = Json::from_iter(all.iter().map(|file| json!({"file": survey.name(file)})));
        workloads.push(Workload {
            depth: Depth::Mention,
            deployment: deployment.to_owned(),
            gap: Some(phrase("the deploy")),
            target: json!({"variables": entries}),
            ..Workload::new(title, environment, title.to_lowercase(), file.clone(), span)
        });
    }
    workloads
}
