//! `other-environment`, for a script or workflow that deploys one environment with another's file.

use std::path::{Path, PathBuf};

use super::repository::Repository;
use crate::diagnostic::{Code, Finding, phrase, suggest, text};
use crate::parse::{Format, Role};
use crate::source::paths;
use crate::source::strings::range_in;
use crate::source::tier::{self, Tier};

/// Only a script whose own name says which environment it is for can be judged.
pub fn with_other_environments_files(repository: &Repository<'_>) -> Vec<Finding> {
    let mut findings = Vec::new();
    for script in &repository.files {
        if let Some(tier) = Tier::of_name(&paths::file_stem(script))
            && is_script(&repository.name(script))
            && repository.folder_aside(script).is_none()
        {
            findings.extend(check(repository, script, tier));
        }
    }
    findings
}

fn is_script(name: &str) -> bool {
    name.ends_with(".sh") || name.contains(".github/workflows/")
}

fn check(repository: &Repository<'_>, script: &Path, tier: Tier) -> Option<Finding> {
    let bytes = repository.store.files.read(script).ok()?;
    let written = String::from_utf8(bytes).ok()?;
    let lines = written.lines().filter(|line| !line.trim_start().starts_with('#'));
    let mut words = lines.flat_map(|line| line.split([' ', '=', '"', '\'', ',']));
    let (word, own) = words.find_map(|word| Some((word, own_counterpart(repository, word, tier)?)))?;
    // A script that names both files may well lay one over the other, or promote one to the other.
    let meant = repository.name(&own);
    if written.contains(&meant) {
        return None;
    }

    let format = Format::of(script).unwrap_or(Format::Mentions);
    let document = repository.store.load(script, format, Role::Manifest);
    let span = document.source.span(range_in(&written, word));
    if document.source.text.get(span.range()) != Some(word) {
        return None;
    }
    let message = text!("this is for {}, and it names `{}`", tier.name(), phrase(word));
    Some(Finding::new(Code::OtherEnvironment, span, message).help(suggest::did_you_mean(meant)))
}

/// If `word` is the path of another tier's file of values, the file beside it that is for `tier`.
fn own_counterpart(repository: &Repository<'_>, word: &str, tier: Tier) -> Option<PathBuf> {
    let file = paths::join(repository.folder, word);
    let named = Tier::of_name(word).filter(|&named| named != tier)?;
    if !repository.has(&file) || Format::of(&file).is_none() || is_script(word) {
        return None;
    }
    let other_word = tier::words(word).find(|own| Tier::of_word(own) == Some(named))?;
    let mut spellings =
        tier.spellings().iter().map(|own| paths::join(repository.folder, word.replace(other_word, own)));
    spellings.find(|own| repository.has(own))
}
