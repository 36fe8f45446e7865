//! Direct reads of variables in a service's source.

mod context;
mod find;
mod forms;

use std::path::{Path, PathBuf};

use foldhash::HashSet;
use memchr::memmem::Finder;
use rayon::prelude::*;

use crate::diagnostic::{Checked, phrase, text};
use crate::input::{Globs, Need, PROJECT, Reads};
use crate::parse::code::Language;
use crate::parse::{Format, Role, Store};
use crate::source::{Span, paths};
use crate::tree::Key;
pub use find::{Found, Helpers, find};

const LARGEST_FILE: usize = 2 << 20;
/// Only a program writes a longer one.
const LONGEST_LINE: usize = 5000;
const NOT_SOURCE: [&str; 6] = ["node_modules", "vendor", "__pycache__", ".venv", "venv", "site-packages"];
/// Every read holds one of these.
const CLUES: [&str; 3] = ["env", "Env", "ENV"];
const FEWEST_PARALLEL_FILES: usize = 32;

/// `patterns` are the project's `code`: files, folders and globs, and after a `!` those to leave out.
pub fn in_source(store: &Store, folder: &Path, patterns: &[Key]) -> Checked<Reads> {
    Ok(in_files(store, source_files(store, folder, patterns)?))
}

pub fn in_files(store: &Store, files: Vec<PathBuf>) -> Reads {
    let mut found = search(store, &files, &CLUES, &Helpers::default());
    let helpers: Helpers = found.iter().flatten().flat_map(|found| found.helpers.clone()).collect();
    if !helpers.is_empty() {
        let again = search(store, &files, &Vec::from_iter(helpers.keys().map(|name| name.as_str())), &helpers);
        found.iter_mut().zip(again).for_each(|(first, second)| *first = second.or(first.take()));
    }
    let (mut reads, mut written) = (Reads::default(), HashSet::default());
    for (path, found) in files.into_iter().zip(found) {
        let Some(mut found) = found else { continue };
        written.extend(found.written);
        reads.all.append(&mut found.reads);
        reads.unread.append(&mut found.unread);
        reads.files.push(path);
    }
    // The code gives these a value itself.
    reads.all.iter_mut().filter(|read| written.contains(&read.name.name)).for_each(|read| read.need = Need::None);
    reads
}

fn source_files(store: &Store, folder: &Path, patterns: &[Key]) -> Checked<Vec<PathBuf>> {
    let negated = |key: &Key| Some(Key::new(key.name.strip_prefix('!')?, key.span));
    let left_out = Globs::exclusions(&Vec::from_iter(patterns.iter().filter_map(negated)))?;
    let mut files = Vec::new();
    for pattern in patterns.iter().filter(|pattern| negated(pattern).is_none()) {
        let fixed = pattern
            .name
            .find(['*', '?', '[', '{'])
            .map_or(pattern.name.len(), |at| pattern.name[..at].rfind('/').map_or(0, |slash| slash + 1));
        let (base, glob) = (paths::join(folder, &pattern.name[..fixed]), &pattern.name[fixed..]);
        let glob =
            (!glob.is_empty()).then(|| Globs::exclusions(&[Key::new(format!("/{glob}"), pattern.span)])).transpose()?;
        let mut found = if store.files.is_folder(&base) {
            store.files.unignored(&base, |folder| !NOT_SOURCE.contains(&&*paths::file_name(folder))).files
        } else {
            Vec::from_iter(store.files.is_file(&base).then(|| base.clone()))
        };
        found.retain(|path| {
            Language::of(path).is_some()
                && glob.as_ref().is_none_or(|glob| path.strip_prefix(&base).is_ok_and(|inner| glob.covers(inner)))
        });
        if found.is_empty() {
            let finding = PROJECT.refuse(pattern.span, text!("`{}` holds no source code", phrase(&pattern.name)));
            return finding
                .help("reads are found in Python, JavaScript, TypeScript, Go, Ruby, PHP, Java, Kotlin, C# and Rust")
                .fail();
        }
        files.extend(found.into_iter().filter(|path| !left_out.covers(path.strip_prefix(folder).unwrap_or(path))));
    }
    files.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    files.dedup();
    Ok(files)
}

/// For each file, what it has, if anything.
fn search(store: &Store, files: &[PathBuf], clues: &[&str], helpers: &Helpers) -> Vec<Option<Found>> {
    let finders = Vec::from_iter(clues.iter().map(Finder::new));
    let in_file = |path: &PathBuf| {
        let (language, bytes) = (Language::of(path)?, store.files.read(path));
        if bytes.as_ref().is_ok_and(|bytes| !finders.iter().any(|finder| finder.find(bytes).is_some())) {
            return None;
        }
        let file =
            store.parse_bytes(store.name_of(path), store.home_of(path), bytes, Format::Code(language), Role::Schema);
        let found = match obstacle(&file.source.text).or(file.broken.then_some("this file can't be read")) {
            Some(reason) => Found { unread: vec![(Span::new(file.id(), 0..0), reason)], ..Found::default() },
            None => find(&file.source, language, helpers),
        };
        (!found.is_empty()).then(|| (store.keep(file), found).1)
    };
    if files.len() < FEWEST_PARALLEL_FILES {
        files.iter().map(in_file).collect()
    } else {
        files.par_iter().map(in_file).collect()
    }
}

fn obstacle(text: &str) -> Option<&'static str> {
    let mut start = 0;
    let mut ends = memchr::memchr_iter(b'\n', text.as_bytes()).chain([text.len()]);
    if text.len() > LARGEST_FILE {
        Some("this file is too large to search for reads of variables")
    } else {
        ends.any(|end| end - std::mem::replace(&mut start, end) > LONGEST_LINE)
            .then_some("this file is minified or generated, so it is not searched for reads")
    }
}
