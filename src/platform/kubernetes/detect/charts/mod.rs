//! Each environment of each chart in the repository.
//!
//! `outline` finds the charts and their values files, and `environments` pairs those with the deploy's commands.
//! `attempt` renders each pair, `faults` judges what Helm refused, and `by_shape` reads what it could not render.

mod attempt;
mod by_shape;
mod environments;
mod faults;
mod outline;

use std::path::PathBuf;

use rayon::prelude::*;
use serde_json::json;

use super::release::{self, Release};
use crate::diagnostic::phrase;
use crate::platform::kubernetes::cluster::Cluster;
use crate::platform::kubernetes::helm::installs;
use crate::platform::kubernetes::render::Reason;
use crate::platform::{Context, Depth, Detection, Survey};
use environments::Command;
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
    let charts = outline::all(survey);
    if charts.is_empty() {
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
    let mut rendered = Vec::new();
    for (trials, commands) in trials.into_iter().zip(&commands) {
        found.findings.extend(faults::of(survey, &trials, commands));
        for trial in trials {
            rendered.extend(conclude(survey, trial, found));
        }
    }
    rendered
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
