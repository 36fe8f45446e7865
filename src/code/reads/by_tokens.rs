//! Finds reads by their tokens, in the languages that have no row of semantics.

use std::path::{Path, PathBuf};

use foldhash::HashSet;
use memchr::memmem::Finder;
use rayon::prelude::*;

use super::find::{Found, Helpers, find};
use crate::input::formula::Formula;
use crate::input::{Need, Reads};
use crate::parse::code::Language;
use crate::parse::{Format, Role, Store};
use crate::source::Span;

/// Every read holds one of these.
const CLUES: &[&str] = &["env", "Env", "ENV"];
const FEWEST_PARALLEL_FILES: usize = 32;

pub fn add(store: &Store, files: &[PathBuf], reads: &mut Reads) {
    let mut all = Vec::new();
    let mut written = HashSet::default();
    for (path, found) in files.iter().zip(search_with_helpers(store, files)) {
        let Some(mut found) = found else { continue };
        written.extend(found.written);
        all.append(&mut found.reads);
        reads.unread.append(&mut found.unread);
        reads.files.push(path.clone());
    }

    // The code gives these variables a value itself.
    for mut read in all {
        if written.contains(&read.name.name) {
            read.need = Need::None;
        }
        reads.add(read, Formula::TRUE);
    }
}

/// A helper may be called from any file, so the files that name one are searched again once all are known.
fn search_with_helpers(store: &Store, files: &[PathBuf]) -> Vec<Option<Found>> {
    let mut found_by_file = search(store, files, CLUES, &Helpers::default());
    let helpers: Helpers = found_by_file.iter().flatten().flat_map(|found| found.helpers.clone()).collect();
    if helpers.is_empty() {
        return found_by_file;
    }

    let names: Vec<&str> = helpers.keys().map(|name| name.as_str()).collect();
    for (first, second) in found_by_file.iter_mut().zip(search(store, files, &names, &helpers)) {
        if second.is_some() {
            *first = second;
        }
    }
    found_by_file
}

/// Gives one result for each file, in their order.
fn search(store: &Store, files: &[PathBuf], clues: &[&str], helpers: &Helpers) -> Vec<Option<Found>> {
    let clues: Vec<Finder<'_>> = clues.iter().map(Finder::new).collect();
    let in_file = |path: &PathBuf| search_file(store, path, &clues, helpers);
    if files.len() < FEWEST_PARALLEL_FILES {
        files.iter().map(in_file).collect()
    } else {
        files.par_iter().map(in_file).collect()
    }
}

/// The store keeps the file only if something is found in it.
fn search_file(store: &Store, path: &Path, clues: &[Finder<'_>], helpers: &Helpers) -> Option<Found> {
    let language = Language::of(path)?;
    let bytes = store.files.read(path);
    if bytes.as_ref().is_ok_and(|bytes| !clues.iter().any(|clue| clue.find(bytes).is_some())) {
        return None;
    }

    let file = store.parse_bytes(store.name_of(path), store.home_of(path), bytes, Format::Code(language), Role::Schema);
    let found = match super::search::obstacle(&file) {
        Some(reason) => Found { unread: vec![(Span::new(file.id(), 0..0), reason)], ..Found::default() },
        None => find(&file.source, language, helpers),
    };
    if found.is_empty() {
        return None;
    }
    store.keep(file);
    Some(found)
}
