//! Finds where a service's source reads variables directly.
//!
//! `files` lists the source, a search of its bytes picks the files worth a closer look, and `find` goes through those.

mod context;
mod fallback;
mod files;
mod find;
mod forms;

use std::path::{Path, PathBuf};

use foldhash::HashSet;
use memchr::memmem::Finder;
use rayon::prelude::*;

use crate::diagnostic::Checked;
use crate::input::{Need, Reads};
use crate::parse::code::Language;
use crate::parse::{Format, Role, Store};
use crate::source::Span;
use crate::tree::Key;
pub use find::{Found, Helpers, find};

const LARGEST_FILE: usize = 2 << 20;
/// Only a program writes a longer line.
const LONGEST_LINE: usize = 5000;
/// Every read holds one of these.
const CLUES: &[&str] = &["env", "Env", "ENV"];
const FEWEST_PARALLEL_FILES: usize = 32;

/// `patterns` are the project's `code`: files, folders and globs, and after a `!` those to leave out.
pub fn in_source(store: &Store, folder: &Path, patterns: &[Key]) -> Checked<Reads> {
    let source = files::source_files(&store.files, folder, patterns)?;
    let mut reads = in_files(store, source.paths);
    for (path, reason) in source.unread {
        reads.unread.push((place_of_unread(store, &path), reason));
    }
    Ok(reads)
}

pub fn in_files(store: &Store, files: Vec<PathBuf>) -> Reads {
    let found_by_file = search_with_helpers(store, &files);

    let mut reads = Reads::default();
    let mut written = HashSet::default();
    for (path, found) in files.iter().zip(found_by_file) {
        let Some(mut found) = found else { continue };
        written.extend(found.written);
        reads.all.append(&mut found.reads);
        reads.unread.append(&mut found.unread);
        reads.files.push(path.clone());
    }
    reads.sources = files;

    // The code gives these variables a value itself.
    for read in &mut reads.all {
        if written.contains(&read.name.name) {
            read.need = Need::None;
        }
    }
    reads
}

/// An empty text stands in for what must not be opened, so that a report can name its path.
fn place_of_unread(store: &Store, path: &Path) -> Span {
    let empty = store.parse_bytes(store.name_of(path), store.home_of(path), Ok(Vec::new()), Format::DOTENV, Role::Data);
    store.keep(empty).start()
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
    let found = match obstacle(&file.source.text).or(file.broken.then_some("this file can't be read")) {
        Some(reason) => Found { unread: vec![(Span::new(file.id(), 0..0), reason)], ..Found::default() },
        None => find(&file.source, language, helpers),
    };
    if found.is_empty() {
        return None;
    }
    store.keep(file);
    Some(found)
}

fn obstacle(text: &str) -> Option<&'static str> {
    if text.len() > LARGEST_FILE {
        return Some("this file is too large to search for reads of variables");
    }

    let mut start = 0;
    for end in memchr::memchr_iter(b'\n', text.as_bytes()).chain([text.len()]) {
        if end - start > LONGEST_LINE {
            return Some("this file is minified or generated, so it is not searched for reads");
        }
        start = end;
    }
    None
}
