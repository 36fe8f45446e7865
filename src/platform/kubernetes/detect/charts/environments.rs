//! A chart's environments: those that a deploy command or a tool's file names, and one for each other values file.

use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};

use super::outline::{self, Outline};
use crate::diagnostic::{Phrase, phrase};
use crate::input::interpolate::UNKNOWN;
use crate::loader::file_names;
use crate::parse::Format;
use crate::platform::Survey;
use crate::platform::kubernetes::helm::installs::{Install, Purpose};
use crate::source::paths;

/// A chart with the values of one environment.
pub struct Setup<'a> {
    pub chart: &'a Outline,
    pub environment: String,
    pub values: Vec<PathBuf>,
    pub command: Option<Command<'a>>,
    /// Why it may get values that can't be seen here.
    pub gap: Option<Phrase>,
}

/// An installation, and where it is written.
#[derive(Clone, Copy)]
pub struct Command<'a> {
    pub file: &'a Path,
    /// Its position among those of the file.
    pub index: usize,
    pub install: &'a Install,
}

pub fn of<'a>(survey: &Survey<'_>, chart: &'a Outline, commands: &[Command<'a>]) -> Vec<Setup<'a>> {
    let mut commands = Vec::from_iter(commands.iter().filter(|command| command.install.purpose != Purpose::Amend));
    // A command that names its files outright says more of them than one whose variables may stand for them.
    let is_vague = |install: &Install| install.values_files.iter().any(|file| last_name(file).contains(UNKNOWN));
    commands.sort_by_key(|command| (command.install.purpose, is_vague(command.install)));

    let mut setups: Vec<Setup<'_>> = Vec::new();
    for command in commands {
        for setup in command.setups(survey, chart) {
            let is_repeat = |known: &Setup<'_>| {
                known.environment == setup.environment || (is_vague(command.install) && known.values == setup.values)
            };
            if !setups.iter().any(is_repeat) {
                setups.push(setup);
            }
        }
    }

    let (bases, own): (Vec<_>, Vec<_>) = chart.values_files.iter().partition(|file| outline::is_base(survey, file));
    let bases = Vec::from_iter(bases.into_iter().cloned());
    let is_installed = !setups.is_empty();
    // Where environments have their own values, nobody deploys the defaults alone.
    if !is_installed && !own.iter().any(|file| survey.environment_in(file).is_some()) {
        setups.push(Setup {
            chart,
            environment: "helm".to_owned(),
            values: bases.clone(),
            command: None,
            gap: unnamed(),
        });
    }
    for file in own {
        if !setups.iter().any(|setup| setup.values.contains(file)) {
            let values = Vec::from_iter(bases.iter().chain([file]).cloned());
            let gap = if survey.environment_in(file).is_some() { None } else { unnamed() };
            setups.push(Setup { chart, environment: chart.environment_of(survey, file), values, command: None, gap });
        }
    }
    setups
}

fn unnamed() -> Option<Phrase> {
    Some(phrase("the values that the chart is installed with"))
}

impl Setup<'_> {
    /// The file or folder that stands for it.
    pub fn deployment(&self) -> PathBuf {
        self.values.last().unwrap_or(&self.chart.folder).clone()
    }

    /// The file in which someone would set one more variable for it.
    pub fn file(&self) -> PathBuf {
        self.values.last().cloned().unwrap_or_else(|| self.chart.defaults())
    }

    /// A target's `helm` block. It only points at what a command sets, since that may be a secret.
    pub fn block(&self, survey: &Survey<'_>) -> Json {
        let mut block = json!({"chart": survey.name(&self.chart.folder)});
        if !self.values.is_empty() {
            block["values"] = self.values.iter().map(|file| survey.name(file)).collect();
        }
        let Some(Command { file, index, install }) = self.command else { return block };
        for (key, name) in [("release", &install.release), ("namespace", &install.namespace)] {
            if let Some(name) = name.as_deref().filter(|name| is_label(name)) {
                block[key] = name.into();
            }
        }
        if !install.set.is_empty() {
            block["setBy"] = json!({"file": survey.name(file), "index": index});
        }
        block
    }
}

/// Whether Helm takes it as the name of a release, by `ValidateReleaseName` in its `chartutil`.
fn is_label(name: &str) -> bool {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-');
    is_plain && (1..=53).contains(&name.len()) && !name.starts_with('-') && !name.ends_with('-')
}

impl<'a> Command<'a> {
    /// The position of the chart that it installs, if that is one of the repository's.
    pub fn chart_among(&self, survey: &Survey<'_>, charts: &[Outline]) -> Option<usize> {
        let folders = Vec::from_iter(charts.iter().map(|chart| chart.folder.clone()));
        let named = self.matching(survey, &self.install.chart, &folders);
        if let [only] = named[..] {
            return folders.iter().position(|folder| folder == only);
        }

        // A variable or a packaged copy hides the folder, and then the values files may tell.
        let has_its_values = |chart: &Outline| {
            let mut patterns = self.install.values_files.iter();
            patterns.any(|pattern| !self.matching(survey, pattern, &chart.values_files).is_empty())
        };
        let is_meant = |chart: &Outline| {
            let is_named = named.contains(&&chart.folder) || last_name(&self.install.chart) == chart.name;
            is_named && has_its_values(chart)
        };
        match Vec::from_iter((0..charts.len()).filter(|&position| is_meant(&charts[position])))[..] {
            [only] => Some(only),
            _ => None,
        }
    }

    /// One for each environment that its variables may stand for.
    fn setups(&self, survey: &Survey<'_>, chart: &'a Outline) -> Vec<Setup<'a>> {
        let choices =
            Vec::from_iter(self.install.values_files.iter().map(|pattern| self.files_for(survey, chart, pattern)));
        let Some(varying) = choices.iter().rfind(|files| files.len() > 1) else {
            return Vec::from_iter(self.setup(survey, chart, choices.iter().map(|files| files.first())));
        };

        let mut setups = Vec::new();
        for file in varying {
            let environment = survey.environment_in(file);
            let chosen = choices.iter().map(|files| match &files[..] {
                _ if std::ptr::eq(files, varying) => Some(file),
                [only] if survey.environment_in(only).is_none() => Some(only),
                _ => files.iter().find(|other| survey.environment_in(other) == environment),
            });
            setups.extend(self.setup(survey, chart, chosen));
        }
        setups
    }

    /// `files` has nothing in the place of each values file that is not in the repository.
    fn setup<'f>(
        &self,
        survey: &Survey<'_>,
        chart: &'a Outline,
        files: impl Iterator<Item = Option<&'f PathBuf>>,
    ) -> Option<Setup<'a>> {
        let is_readable =
            |file: &&PathBuf| !outline::load(survey, file).roots.iter().any(|root| root.get("sops").is_some());
        let mut values = Vec::from_iter(files.flatten().filter(is_readable).cloned());
        let has_all = values.len() == self.install.values_files.len() && !self.install.has_unseen_values;
        if values.first() == Some(&chart.defaults()) {
            values.remove(0);
        }

        let environment = self.environment(survey, chart, &values);
        let mut gap = (!has_all).then(|| phrase(format_args!("the values that `{}` adds", survey.name(self.file))));
        let environment = match (environment, values.last()) {
            (Some(environment), _) => environment,
            // Workflows print a chart with all manner of values to test it.
            _ if self.install.purpose == Purpose::Print => return None,
            (None, last) => {
                gap = gap.or(unnamed());
                last.map_or("helm".to_owned(), |file| chart.environment_of(survey, file))
            }
        };
        Some(Setup { chart, environment, values, command: Some(*self), gap })
    }

    fn environment(&self, survey: &Survey<'_>, chart: &Outline, values: &[PathBuf]) -> Option<String> {
        let named = values.iter().filter(|file| survey.environment_in(file).is_some());
        if let Some(file) = named.min_by_key(|file| !paths::file_name(file).contains("values")) {
            return Some(chart.environment_of(survey, file));
        }
        let Install { environment, namespace, release, .. } = self.install;
        if let Some(environment) = environment.as_ref().filter(|name| is_label(&name.to_lowercase())) {
            return Some(environment.clone());
        }
        let mut words = namespace.iter().chain(release).flat_map(|name| file_names::words(name));
        words.find(|word| file_names::is_environment(word)).map(str::to_owned).or(survey.environment_in(self.file))
    }

    fn files_for(&self, survey: &Survey<'_>, chart: &Outline, pattern: &str) -> Vec<PathBuf> {
        let mut files = self.matching(survey, pattern, survey.files);
        files.retain(|file| Format::of(file) == Some(Format::Yaml) || Format::of(file) == Some(Format::Json));
        let has_own = files.iter().any(|file| chart.values_files.contains(file));
        // A name that is all unknown could be any file's.
        let is_nameless =
            last_name(pattern).split('.').next().is_some_and(|stem| stem.trim_matches(UNKNOWN).is_empty());
        if files.len() > 1 && (has_own || (is_nameless && !pattern.contains('/'))) {
            files.retain(|file| chart.values_files.contains(file) && !outline::is_base(survey, file));
        } else if files.len() > 1 && files.contains(&&chart.defaults()) && !last_name(pattern).contains(UNKNOWN) {
            return vec![chart.defaults()];
        }
        files.retain(|file| !file.ends_with("Chart.yaml"));
        files.into_iter().cloned().collect()
    }

    /// The paths that `pattern` may stand for. Nothing says for sure where a command is run, so the usual places are
    /// tried first, and then any path that ends so.
    fn matching<'p>(&self, survey: &Survey<'_>, pattern: &str, paths: &'p [PathBuf]) -> Vec<&'p PathBuf> {
        let pattern = pattern.replace('\\', "/");
        let named_folder = self.install.folder.as_ref().map(|folder| paths::join(survey.folder, folder));
        for folder in named_folder.as_deref().into_iter().chain([paths::folder_of(self.file), survey.folder]) {
            let exact = paths::join(folder, &pattern);
            if let Some(path) = paths.iter().find(|path| **path == exact) {
                return vec![path];
            }
        }

        let parts = pattern.rsplit('/').filter(|part| !matches!(*part, "" | "."));
        let mut ending = Vec::from_iter(parts.take_while(|part| *part != ".."));
        // A variable at the start stands for any number of folders.
        while ending.last().is_some_and(|part| part.trim_matches(UNKNOWN).is_empty()) {
            ending.pop();
        }
        let ends_so = |path: &&PathBuf| {
            let mut names = path.iter().rev();
            ending.iter().all(|part| names.next().is_some_and(|name| fits(part, &paths::text_of(name))))
        };
        paths.iter().filter(ends_so).collect()
    }
}

fn last_name(pattern: &str) -> &str {
    pattern.rsplit(['/', '\\']).next().unwrap_or(pattern)
}

/// Whether the unknown parts of `pattern` can be filled in so that it is `name`.
fn fits(pattern: &str, name: &str) -> bool {
    let Some((start, others)) = pattern.split_once(UNKNOWN) else { return pattern == name };
    let (middle, end) = others.rsplit_once(UNKNOWN).unwrap_or(("", others));
    let inside = name.strip_prefix(start).and_then(|rest| rest.strip_suffix(end));
    inside.is_some_and(|inside| {
        middle.split(UNKNOWN).try_fold(inside, |rest, part| Some(rest.split_once(part)?.1)).is_some()
    })
}
