//! Confirms or drops the guesses that `ties` leaves, by the variables that each workload gets.
//!
//! A workload runs a service if the code reads its variables. Where the reads are hidden in a framework, it is enough
//! that the service's source and config files mention many of them.

use std::path::Path;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::{HashMap, HashSet};

use super::repository::Repository;
use super::ties::{Candidate, Guess};
use super::{environments, images, source};
use crate::platform::{self, Survey, Workload};
use crate::project::{Evidence, Fact};

/// A workload with such a name may be any repository's one service.
const PLAIN_NAMES: &[&str] = &["api", "app", "backend", "frontend", "main", "server", "service", "src", "web"];

/// What speaks for a guess. The last is the strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Support {
    None,
    Mentions,
    Reads,
}

/// The guesses that hold. `read` has the variables that the code in `home` reads.
pub fn confirmed<'w>(
    repository: &Repository<'_>,
    survey: &Survey<'_>,
    candidate: &Candidate<'w>,
    home: &Path,
    read: &HashSet<String>,
) -> Vec<Fact<&'w Workload>> {
    let supports = supports(repository, survey, &candidate.guesses, home, read);
    let supported = candidate.guesses.iter().zip(&supports).filter(|(_, support)| **support != Support::None);
    let tied = candidate.workloads.iter().map(|tied| tied.value);
    let known = Vec::from_iter(tied.chain(supported.map(|(guess, _)| guess.workload)));

    let mut workloads = Vec::new();
    for (guess, own) in candidate.guesses.iter().zip(&supports) {
        // An environment that lacks the variables is no reason to doubt an image that has them in another.
        let others = candidate.guesses.iter().zip(&supports);
        let alike = others.filter(|(other, _)| images::are_same(guess.workload, other.workload));
        let support = alike.map(|(_, support)| *support).fold(*own, Support::max);
        // What Compose builds says nothing of the name under which the image is deployed.
        let is_known = known.iter().any(|other| is_compose(guess.workload) || !is_compose(other));
        workloads.extend(evidence(guess, support, is_known).map(|evidence| evidence.of(guess.workload)));
    }
    workloads
}

fn is_compose(workload: &Workload) -> bool {
    workload.platform == "Compose"
}

/// `is_known` says that some other workload surely runs the service.
fn evidence(guess: &Guess<'_>, support: Support, is_known: bool) -> Option<Evidence> {
    let Guess { workload, is_alone, has_rivals } = *guess;
    let span = workload.span;
    match (support, has_rivals) {
        (Support::Reads, false) => Some(Evidence::sure(
            span,
            "the repository has one service, and this image gets variables that its code reads",
        )),
        (Support::Mentions, false) => Some(Evidence::sure(
            span,
            "the repository has one service, and its files mention many of the variables that this image gets",
        )),
        (Support::Reads, true) => {
            // Two services may read the same variables, and an image's own name speaks against both.
            let is_sure = images::is_nameless(workload);
            Some(Evidence {
                is_sure,
                ..Evidence::sure(span, "the service's code reads many of the variables that it gets")
            })
        }
        (Support::Mentions, true) => {
            Some(Evidence::guess(span, "the service's files mention many of the variables that it gets"))
        }
        (Support::None, _) => {
            let may_be_ours = !is_known || PLAIN_NAMES.contains(&workload.name.as_str());
            let reason = "the repository has one service, and this deployment has one image that could hold it";
            (is_alone && may_be_ours).then(|| Evidence::guess(span, reason))
        }
    }
}

fn supports(
    repository: &Repository<'_>,
    survey: &Survey<'_>,
    guesses: &[Guess<'_>],
    home: &Path,
    read: &HashSet<String>,
) -> Vec<Support> {
    let given = Vec::from_iter(guesses.iter().map(|guess| variables_of(survey, guess.workload)));
    let mut supports = Vec::new();
    let mut wanted = HashSet::default();
    for (guess, names) in guesses.iter().zip(&given) {
        if are_read(guess, names, read) {
            supports.push(Support::Reads);
            continue;
        }
        supports.push(Support::None);
        // A Compose file builds the repository's own code, and pulls other people's.
        if !is_compose(guess.workload) {
            wanted.extend(names.iter().map(|name| own_key(name)));
        }
    }

    let has_rivals = guesses.iter().any(|guess| guess.has_rivals);
    let mentioned = mentioned_among(repository, home, &wanted, has_rivals);
    for ((guess, names), support) in guesses.iter().zip(&given).zip(&mut supports) {
        let count = names.iter().filter(|name| mentioned.contains(own_key(name))).count();
        if count >= 2 && 3 * count >= names.len() && !is_compose(guess.workload) {
            *support = Support::Mentions.max(*support);
        }
    }
    supports
}

/// Each candidate asks of the same workloads, so the answer is kept.
fn variables_of(survey: &Survey<'_>, workload: &Workload) -> Arc<HashSet<EcoString>> {
    let key = format!("variables of {:?}", (survey.folder, workload.target.to_string()));
    survey.store.share(key, || HashSet::from_iter(platform::variables_of(survey, workload)))
}

/// Unrelated programs have a name such as `LOG_LEVEL` in common, and one repository's services have many.
fn are_read(guess: &Guess<'_>, given: &HashSet<EcoString>, read: &HashSet<String>) -> bool {
    match given.iter().filter(|name| read.contains(name.as_str())).count() {
        0 => false,
        1 => given.len() <= 2,
        shared => !guess.has_rivals || 3 * shared >= given.len(),
    }
}

/// No file spells `Mail__Host` out, but one has the key `Host`.
fn own_key(variable: &str) -> &str {
    variable.rsplit("__").next().unwrap_or(variable)
}

/// Those of the `wanted` words that stand in the service's source or in its own files of settings.
fn mentioned_among<'n>(
    repository: &Repository<'_>,
    home: &Path,
    wanted: &HashSet<&'n str>,
    has_rivals: bool,
) -> HashSet<&'n str> {
    let mut mentioned = HashSet::default();
    if wanted.is_empty() {
        return mentioned;
    }
    // Libraries make `POOL_SIZE` of a field `pool_size`. A single word in small letters is too common to tell.
    let mut spellings = HashMap::from_iter(wanted.iter().map(|name| ((*name).to_owned(), *name)));
    spellings.extend(wanted.iter().filter(|name| name.contains('_')).map(|name| (name.to_lowercase(), *name)));

    let mut files = source::files_of(repository, home);
    files.extend(environments::config_files(repository, home).all().cloned());
    // An example at the top of a workspace lists every service's variables.
    if !has_rivals || home != repository.folder {
        files.extend(environments::env_files(repository, home).examples);
    }

    for file in files {
        let bytes = repository.store.files.read(&file).unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        let words = text.split(|character: char| !character.is_ascii_alphanumeric() && character != '_');
        mentioned.extend(words.filter_map(|word| spellings.get(word)));
    }
    mentioned
}
