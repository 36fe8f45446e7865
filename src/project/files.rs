//! Entries that name files: paths, folders and globs.

use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use super::SHAPE;
use crate::diagnostic::{Checked, Code, Finding, phrase, text};
use crate::parse::Format;
use crate::schema::shape::Shape;
use crate::source::{Files, Span, paths};
use crate::tree::{Key, Node, Number, Value};

const WILDCARDS: [char; 4] = ['*', '?', '[', '{'];

#[derive(Clone)]
pub struct FileRef {
    pub path: PathBuf,
    pub named_at: Option<Span>,
    pub optional: bool,
    /// Which of a YAML file's documents to read, from 0.
    pub document: Option<usize>,
}

impl FileRef {
    pub fn new(path: PathBuf) -> Self {
        Self { path, named_at: None, optional: false, document: None }
    }

    pub fn is_wanted(&self, files: &Files) -> bool {
        !self.optional || files.exists(&self.path)
    }
}

pub struct Globs(GlobSet);

impl Globs {
    fn new(patterns: impl IntoIterator<Item = (String, Span)>) -> Checked<Self> {
        let (mut set, mut last) = (GlobSetBuilder::new(), None);
        for (pattern, span) in patterns {
            let glob = GlobBuilder::new(&pattern).literal_separator(true).build();
            set.add(
                glob.map_err(|error| SHAPE.refuse(span, text!("this glob is malformed: {}", phrase(error.kind()))))?,
            );
            last = Some(span);
        }
        match (set.build(), last) {
            (Err(_), Some(span)) => SHAPE.refuse(span, "these globs are too large").fail(),
            (built, _) => Ok(Self(built.unwrap_or_default())),
        }
    }

    /// As in `.gitignore`, a pattern without a slash matches at any depth.
    pub fn exclusions(patterns: &[Key]) -> Checked<Self> {
        Self::new(patterns.iter().map(|Key { name, span }| match name.trim_end_matches('/') {
            rooted if rooted.contains('/') => {
                (rooted.trim_start_matches("./").trim_start_matches('/').to_owned(), *span)
            }
            anywhere => (format!("**/{anywhere}"), *span),
        }))
    }

    /// Whether `relative`, or a folder that holds it, matches.
    pub fn covers(&self, relative: &Path) -> bool {
        !self.0.is_empty() && relative.ancestors().any(|path| !path.as_os_str().is_empty() && self.0.is_match(path))
    }
}

/// What a list of files is for.
#[derive(Clone, Copy)]
pub struct Listing {
    /// Picks its files from a folder.
    belongs: fn(&Path) -> bool,
    entry_keys: &'static [&'static str],
}

impl Listing {
    pub const CONFIG: Self = Self { belongs: is_config, entry_keys: &["path", "optional"] };
    pub const ENV: Self = Self { belongs: is_env, ..Self::CONFIG };
    pub const LAYERS: Self = Self { entry_keys: &["path", "optional", "document"], ..Self::CONFIG };
}

fn is_config(path: &Path) -> bool {
    Format::of(path).is_some_and(|format| !format.is_env()) && !super::is_project_file(path)
}

fn is_env(path: &Path) -> bool {
    Format::of(path).is_some_and(Format::is_env)
}

/// Finds the files that a project file names.
#[derive(Clone, Copy)]
pub struct Finder<'a> {
    pub files: &'a Files,
    /// Where its paths start from.
    pub folder: &'a Path,
}

impl Finder<'_> {
    /// The files that one entry or a list names.
    pub fn expand(self, entries: &Node, listing: Listing, faults: &mut Vec<Finding>) -> Checked<Vec<FileRef>> {
        let mut files = Vec::new();
        for entry in entries.one_or_many() {
            if entry.as_map().is_some() {
                SHAPE.keys(entry, listing.entry_keys)?;
            }
            let pattern = SHAPE.name(if entry.as_map().is_some() { SHAPE.needed(entry, "path")? } else { entry })?;
            let optional = SHAPE.optional(entry, "optional", Shape::flag)?.unwrap_or(false);
            let document = entry.get("document").map(position).transpose()?;
            let found = self.matches(&pattern, listing.belongs)?;
            if found.is_empty() && !optional {
                let finding = Finding::new(Code::MissingFile, pattern.span, text!("`{}` matches no file", &pattern));
                faults.push(finding.help("if that may be so, write `{path: ..., optional: true}`").blocking());
            }
            files.extend(found.into_iter().map(|path| FileRef {
                path,
                named_at: Some(pattern.span),
                optional,
                document,
            }));
        }
        Ok(files)
    }

    /// Sorted by name. A plain path is given back even if nothing is there, for its reader to report.
    fn matches(self, pattern: &Key, belongs: fn(&Path) -> bool) -> Checked<Vec<PathBuf>> {
        let text = pattern.name.as_str();
        let plain = paths::join(self.folder, text);
        if self.files.is_folder(&plain) && Format::of(&plain).is_none() {
            return Ok(self.files.list(&plain, usize::MAX).into_iter().filter(|path| belongs(path)).collect());
        }
        let Some(wildcard) = text.find(WILDCARDS).filter(|_| !self.files.exists(&plain)) else {
            return Ok(vec![plain]);
        };
        let (fixed, varying) = text.split_at(text[..wildcard].rfind('/').map_or(0, |slash| slash + 1));
        let (start, glob) = (paths::join(self.folder, fixed), Globs::new([(varying.to_owned(), pattern.span)])?);
        let depth = if varying.contains("**") { usize::MAX } else { varying.split('/').count() };
        let is_match = |path: &PathBuf| {
            path.strip_prefix(&start).is_ok_and(|relative| glob.0.is_match(relative)) && !super::is_project_file(path)
        };
        Ok(self.files.list(&start, depth).into_iter().filter(is_match).collect())
    }
}

fn position(node: &Node) -> Checked<usize> {
    match node.value {
        Value::Number(Number::Int(number @ 1..)) => Ok(usize::try_from(number - 1).unwrap_or(usize::MAX)),
        _ => SHAPE.expected(node, "a document's number, counted from 1"),
    }
}
