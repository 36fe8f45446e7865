//! The frameworks whose services declare settings all over their source, and not in one place.
//!
//! Each has a folder with its row, and a line in `FRAMEWORKS`. What it gathers is no schema by itself: `graft` adds it
//! to the keys of the service's files, or to the fields that the project file writes.

mod dotnet;
mod framework;
mod graft;
mod named;
mod rails_config;
mod spring;

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::evaluate::Evaluator;
use crate::parse::Store;
use crate::parse::code::Language;
pub use framework::Gathered;
use framework::{Codebase, Framework};
pub use named::{gather_named, is_class};

const FRAMEWORKS: &[Framework] = &[spring::FRAMEWORK, dotnet::FRAMEWORK, rails_config::FRAMEWORK];

const FEWEST_PARALLEL_FILES: usize = 32;

/// What a service's `sources` declare. If the project names a `loader`, only that loader's framework is asked.
pub fn gather(store: &Store, sources: &[PathBuf], loader: Option<&str>) -> Option<Gathered> {
    let mut frameworks = FRAMEWORKS.iter().filter(|framework| loader.is_none_or(|name| name == framework.loader));
    frameworks.find_map(|framework| gather_with(framework, store, sources))
}

fn gather_with(framework: &Framework, store: &Store, sources: &[PathBuf]) -> Option<Gathered> {
    let is_in_its_language = |path: &&PathBuf| Language::of(path).is_some_and(|own| framework.languages.contains(&own));
    let files = Vec::from_iter(sources.iter().filter(is_in_its_language).map(PathBuf::as_path));
    let with_clues = files_with_clues(framework, store, &files);

    let evaluator = &Evaluator::new(store, with_clues.first()?);
    evaluator.sources.preload(&with_clues);
    let mut codebase = Codebase { store, evaluator, files, picked: Vec::new(), unreadable: Vec::new() };
    for &path in &with_clues {
        codebase.pick(path);
    }

    let mut gathered = (framework.gather)(&codebase)?;
    gathered.finish(&codebase);
    Some(gathered)
}

fn files_with_clues<'p>(framework: &Framework, store: &Store, files: &[&'p Path]) -> Vec<&'p Path> {
    let has_clue = |path: &&Path| {
        store.files.read(path).is_ok_and(|source| framework.clues.iter().any(|clue| clue.is_in(&source)))
    };
    if files.len() < FEWEST_PARALLEL_FILES {
        files.iter().copied().filter(has_clue).collect()
    } else {
        files.par_iter().copied().filter(has_clue).collect()
    }
}
