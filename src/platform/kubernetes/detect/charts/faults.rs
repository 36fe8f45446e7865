//! Says which of Helm's refusals are faults of a chart, by setting its environments side by side.

use super::attempt::Attempt;
use super::environments::{Command, Setup};
use super::outline;
use crate::diagnostic::{Code, Finding, Severity, phrase, text};
use crate::platform::Survey;
use crate::platform::kubernetes::render::{Failure, Lack, Reason};

/// Only the build knows which image is deployed, whatever some values file has in its place.
const KEYS_OF_BUILDS: [&str; 4] = ["tag", "imageTag", "digest", "version"];

/// One environment, and how its render went.
pub struct Trial<'a> {
    pub setup: Setup<'a>,
    pub attempt: Attempt,
}

/// `trials` and `commands` are those of one chart.
pub fn of(survey: &Survey<'_>, trials: &[Trial<'_>], commands: &[Command<'_>]) -> Vec<Finding> {
    let mut findings: Vec<Finding> = Vec::new();
    for trial in trials {
        let finding = match &trial.attempt.outcome {
            Err(failure) if failure.reason == Reason::Malformed => Some((*failure.finding).clone()),
            Err(failure) => failed_alone(trial, failure, trials),
            Ok(_) => forgotten_value(survey, trial, trials, commands),
        };
        let is_new = |new: &Finding| findings.iter().all(|known| known.at.span != new.at.span);
        if let Some(finding) = finding.filter(is_new) {
            findings.push(Finding { blocks: false, ..finding });
        }
    }
    findings
}

fn failed_alone(trial: &Trial<'_>, failure: &Failure, all: &[Trial<'_>]) -> Option<Finding> {
    if failure.reason != Reason::Broken || failure.finding.code != Code::InvalidManifest {
        return None;
    }
    let Some(rendering) = all.iter().find(|other| other.attempt.outcome.is_ok()) else {
        return failed_everywhere(trial, failure);
    };
    let Attempt { absent, stand_ins, .. } = &trial.attempt;
    let has_own_stand_ins = stand_ins.iter().any(|own| !has_stand_in(rendering, &own.path));
    let may_be_mended = matches!(failure.lack, Some(Lack::Value(_)))
        || has_own_stand_ins
        || trial.setup.gap.is_some()
        || trial.setup.command.is_some_and(|command| command.install.has_stand_ins())
        || (!absent.is_empty() && rendering.attempt.outcome.as_ref().is_ok_and(|objects| objects.are_approximate));

    let severity = if may_be_mended { Severity::Warning } else { Severity::Error };
    Some(in_environment(&failure.finding, &trial.setup).severity(severity))
}

/// A chart that never renders for want of a value or a dependency is only listed as unread, since the deploy has those.
fn failed_everywhere(trial: &Trial<'_>, failure: &Failure) -> Option<Finding> {
    let lacks_nothing = failure.lack.is_none() && trial.attempt.absent.is_empty() && trial.setup.gap.is_none();
    lacks_nothing.then(|| (*failure.finding).clone().severity(Severity::Warning))
}

/// A warning for a value that this environment alone is left without.
fn forgotten_value(
    survey: &Survey<'_>,
    trial: &Trial<'_>,
    all: &[Trial<'_>],
    commands: &[Command<'_>],
) -> Option<Finding> {
    if trial.setup.gap.is_some() {
        return None;
    }
    let is_the_deploys = |path: &str| {
        let is_set = commands.iter().flat_map(|command| &command.install.set).any(|entry| entry.key.name == path);
        let is_for_all = is_set && trial.setup.command.is_none();
        is_for_all || path.rsplit('.').next().is_some_and(|key| KEYS_OF_BUILDS.contains(&key))
    };
    let is_there_elsewhere = |path: &str| {
        let defaults = outline::load(survey, &trial.setup.chart.defaults());
        let default = defaults.roots.first().and_then(|root| root.dig(&Vec::from_iter(path.split('.'))));
        default.is_some_and(|value| !value.is_null() && value.as_str() != Some(""))
            || all.iter().any(|other| other.attempt.outcome.is_ok() && !has_stand_in(other, path))
    };

    let mut stand_ins = trial.attempt.stand_ins.iter();
    let forgotten = stand_ins.find(|own| !is_the_deploys(&own.path) && is_there_elsewhere(&own.path))?;
    let help = text!(
        "set `{}` in `{}`, unless the deploy does",
        phrase(&forgotten.path),
        phrase(survey.name(&trial.setup.file()))
    );
    Some(in_environment(&forgotten.refusal, &trial.setup).severity(Severity::Warning).help(help))
}

fn has_stand_in(trial: &Trial<'_>, path: &str) -> bool {
    trial.attempt.stand_ins.iter().any(|stand_in| stand_in.path == path)
}

fn in_environment(finding: &Finding, setup: &Setup<'_>) -> Finding {
    let message = text!("with the values for `{}`, ", phrase(&setup.environment)).then(finding.message.clone());
    Finding { message, ..finding.clone() }
}
