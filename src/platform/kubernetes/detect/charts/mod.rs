//! Each environment of each chart in the repository.
//!
//! `outline` finds the charts and their values files, and `environments` pairs those with the deploy's commands.
//! `attempt` renders each pair, `faults` judges what Helm refused, and `by_shape` reads what it could not render.
//! Then `review` gets each chart's values, and those that `values_alone` finds without a chart.

mod attempt;
mod by_shape;
mod environments;
mod faults;
mod outline;
mod values_alone;

use std::collections::BTreeSet;
use std::path::PathBuf;

use rayon::prelude::*;
use serde_json::json;

use super::release::{self, Release};
use crate::diagnostic::phrase;
use crate::parse::{Format, Role};
use crate::platform::kubernetes::cluster::Cluster;
use crate::platform::kubernetes::helm::installs;
use crate::platform::kubernetes::render::Reason;
use crate::platform::kubernetes::review::objects;
use crate::platform::kubernetes::review::values::{self, Installations, ValueStack};
use crate::platform::{Context, Depth, Detection, Survey, Unread};
use environments::{Command, Setup};
use faults::Trial;
use outline::Outline;

/// A release that Helm has rendered.
pub struct RenderedChart {
    pub release: Release,
    pub cluster: Cluster,
    /// The files that went into it.
    pub files: Vec<PathBuf>,
}

/// Adds to `found` what is read by shape or not at all, and returns the rest.
pub fn detect(survey: &Survey<'_>, context: &Context<'_>, found: &mut Detection) -> Vec<RenderedChart> {
    found.unread.extend(templated_helmfiles(survey));
    let charts = outline::all(survey);
    if charts.is_empty() {
        review_values(survey, &[], &[], found);
        return Vec::new();
    }
    let installs: Vec<_> = survey.files.par_iter().map(|file| installs::in_file(survey.store, file)).collect();
    let mut commands = vec![Vec::new(); charts.len()];
    for (file, installs) in survey.files.iter().zip(&installs) {
        for (index, install) in installs.iter().enumerate() {
            let command = Command { file, index, install };
            if let Some(position) = command.chart_among(survey, &charts) {
                commands[position].push(command);
            }
        }
    }

    let trials: Vec<_> =
        charts.par_iter().zip(&commands).map(|(chart, commands)| trials_of(survey, context, chart, commands)).collect();
    review_values(survey, &charts, &trials, found);

    let mut rendered = Vec::new();
    for (trials, commands) in trials.into_iter().zip(&commands) {
        found.findings.extend(faults::of(survey, &trials, commands));
        for trial in trials {
            rendered.extend(conclude(survey, trial, found));
        }
    }
    rendered
}

/// helmfile renders its own file before it parses it.
fn templated_helmfiles(survey: &Survey<'_>) -> Vec<Unread> {
    let mut unread = Vec::new();
    for file in survey.files.iter().filter(|file| installs::is_helmfile(file)) {
        let document = survey.store.load(file, Format::Yaml, Role::Manifest);
        if document.broken && document.source.text.contains("releases:") {
            let help = "pipe `helmfile template` into `--manifests -`";
            unread.push(Unread::new(file, "it is no YAML until helmfile has rendered it", help));
        }
    }
    unread
}

/// `trials` has those of each chart.
fn review_values(survey: &Survey<'_>, charts: &[Outline], trials: &[Vec<Trial<'_>>], found: &mut Detection) {
    let taken = BTreeSet::from_iter(trials.iter().flatten().flat_map(|trial| &trial.setup.values));
    let mut all = values_alone::families(survey, charts, &taken);

    let linked =
        BTreeSet::from_iter(charts.iter().flat_map(|chart| values::linked_charts(survey.store, &chart.folder)));
    for (chart, trials) in charts.iter().zip(trials) {
        all.push(Installations {
            chart: Some(chart.folder.clone()),
            environments: trials.iter().map(|trial| stack_of(&trial.setup)).collect(),
            is_dependency: linked.contains(&chart.folder),
        });
    }

    let findings: Vec<_> =
        all.par_iter().flat_map(|installations| values::check(survey.store, installations)).collect();
    objects::add_new(&mut found.findings, findings);
}

fn stack_of(setup: &Setup<'_>) -> ValueStack {
    ValueStack {
        name: setup.environment.clone(),
        files: setup.values.clone(),
        set: setup.command.map(|command| command.install.set.clone()).unwrap_or_default(),
        is_open: setup.gap.is_some(),
    }
}

fn trials_of<'a>(
    survey: &Survey<'_>,
    context: &Context<'_>,
    chart: &'a Outline,
    commands: &[Command<'a>],
) -> Vec<Trial<'a>> {
    let setups = environments::of(survey, chart, commands).into_par_iter();
    setups.map(|setup| Trial { attempt: attempt::run(survey, context, &setup), setup }).collect()
}

fn conclude(survey: &Survey<'_>, Trial { setup, attempt }: Trial<'_>, found: &mut Detection) -> Option<RenderedChart> {
    let objects = match attempt.outcome {
        Ok(objects) => objects,
        Err(failure) => {
            let is_missing = failure.reason == Reason::MissingProgram;
            let gap =
                if is_missing { "the chart's templates, as Helm is not on the PATH" } else { "the chart's templates" };
            let workloads = by_shape::workloads(survey, &setup, None, &phrase(gap));
            if workloads.is_empty() || !is_missing {
                let needs_absent = !attempt.absent.is_empty() && failure.reason == Reason::Broken;
                found.unread.push(match needs_absent {
                    true => release::undownloaded("Helm", setup.deployment()),
                    false => release::unread("Helm", setup.deployment(), &failure),
                });
            }
            found.workloads.extend(workloads);
            return None;
        }
    };

    if !objects.are_approximate {
        let faults = objects::check_rendered(survey.store, &objects.cluster, setup.gap.is_some());
        objects::add_new(&mut found.findings, faults);
    }

    if !attempt.absent.is_empty() {
        let absent = setup.chart.dependencies.iter().filter(|(_, name)| attempt.absent.contains(name));
        let keys = Vec::from_iter(absent.map(|(key, _)| key.as_str()));
        // A library chart may make all the workloads, from values at the top.
        let has_own_workloads = !objects.cluster.workloads().is_empty();
        let gap = phrase("a chart that `--allow-network` would download");
        let workloads = by_shape::workloads(survey, &setup, has_own_workloads.then_some(&keys[..]), &gap);
        if workloads.is_empty() && !has_own_workloads {
            found.unread.push(release::undownloaded("Helm", setup.deployment()));
        }
        found.workloads.extend(workloads);
    }

    let release = Release {
        platform: "Helm",
        depth: if objects.are_approximate { Depth::Shape } else { Depth::Exact },
        deployment: setup.deployment(),
        file: Some(setup.file()),
        manifests: Vec::new(),
        block: json!({"helm": attempt.block}),
        environment: setup.environment,
        gap: setup.gap,
    };
    Some(RenderedChart { release, cluster: objects.cluster, files: attempt.files })
}
