//! Entries that name files: paths, folders and globs.

use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use super::PROJECT;
use crate::diagnostic::{Checked, Code, Finding, phrase, text};
use crate::parse::dotenv::Dialect;
use crate::parse::{Format, Store};
use crate::schema::known::{Known, Takes, key, needed};
use crate::schema::shape::Shape;
use crate::source::{Files, Span, paths};
use crate::tree::{Key, Node, Number, Value};

pub const PROJECT_FILE_NAMES: [&str; 8] = [
    "cfglint.yaml",
    "cfglint.yml",
    "cfglint.toml",
    "cfglint.json",
    ".cfglint.yaml",
    ".cfglint.yml",
    ".cfglint.toml",
    ".cfglint.json",
];
/// A baseline has it at its top, with its version.
pub const BASELINE_KEY: &str = "cfglintBaseline";
const WILDCARDS: [char; 4] = ['*', '?', '[', '{'];

#[derive(Clone)]
pub struct FileRef {
    pub path: PathBuf,
    pub named_at: Option<Span>,
    pub optional: bool,
    /// Which of a YAML file's documents to read, from 0.
    pub document: Option<usize>,
    /// For a `.env` file that a platform reads, its grammar.
    pub format: Option<Dialect>,
}

impl FileRef {
    pub fn new(path: PathBuf) -> Self {
        Self { path, named_at: None, optional: false, document: None, format: None }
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
                glob.map_err(|error| PROJECT.refuse(span, text!("this glob is malformed: {}", phrase(error.kind()))))?,
            );
            last = Some(span);
        }
        match (set.build(), last) {
            (Err(_), Some(span)) => PROJECT.refuse(span, "these globs are too large").fail(),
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
    entry_keys: &'static [Known],
}

const PATH: Known = needed("path", Takes::Text, "A file, a folder or a glob");
const OPTIONAL: Known = key("optional", Takes::Flag, "It may be absent");
const DOCUMENT: Known = key("document", Takes::AtLeast(1), "Which of a YAML file's documents to read");

const FORMATS: [(&str, Dialect); 3] =
    [("docker", Dialect::Raw), ("systemd", Dialect::Systemd), ("compose", Dialect::Compose)];
const FORMAT: Known = key("format", Takes::Word(|| FORMATS.map(|row| row.0).to_vec()), "The platform that reads it");

impl Listing {
    pub const CONFIG: Self = Self { belongs: is_config, entry_keys: &[PATH, OPTIONAL] };
    pub const ENV: Self = Self { belongs: is_env, entry_keys: &[PATH, OPTIONAL, FORMAT] };
    pub const LAYERS: Self = Self { entry_keys: &[PATH, OPTIONAL, DOCUMENT], ..Self::CONFIG };

    pub const TAKES_CONFIG: Takes =
        Takes::OneOrMany(&Takes::Either(&[Takes::Text, Takes::Keys(Self::CONFIG.entry_keys)]));
    pub const TAKES_ENV: Takes = Takes::OneOrMany(&Takes::Either(&[Takes::Text, Takes::Keys(Self::ENV.entry_keys)]));
    pub const TAKES_LAYERS: Takes =
        Takes::OneOrMany(&Takes::Either(&[Takes::Text, Takes::Keys(Self::LAYERS.entry_keys)]));
}

pub fn is_project_file(path: &Path) -> bool {
    path.file_name().is_some_and(|name| PROJECT_FILE_NAMES.iter().any(|known| name == *known))
}

fn is_config(path: &Path) -> bool {
    Format::of(path).is_some_and(|format| !format.is_env()) && !is_project_file(path)
}

fn is_env(path: &Path) -> bool {
    Format::of(path).is_some_and(Format::is_env)
}

/// Finds the files that a project file names.
#[derive(Clone, Copy)]
pub struct Finder<'a> {
    pub store: &'a Store,
    /// Where its paths start from.
    pub folder: &'a Path,
    /// Those that the loader tries on a name, in its order.
    pub extensions: &'a [&'a str],
}

impl Finder<'_> {
    /// The files that one entry or a list names.
    pub fn expand(self, entries: &Node, listing: Listing, faults: &mut Vec<Finding>) -> Checked<Vec<FileRef>> {
        let mut files = Vec::new();
        for entry in entries.one_or_many() {
            if entry.as_map().is_some() {
                PROJECT.known(entry, listing.entry_keys)?;
            }
            let pattern =
                PROJECT.name(if entry.as_map().is_some() { PROJECT.needed(entry, "path")? } else { entry })?;
            let optional = PROJECT.optional(entry, "optional", Shape::flag)?.unwrap_or(false);
            let document = entry.get("document").map(position).transpose()?;
            let format = PROJECT.optional(entry, "format", |shape, node| shape.choice(node, "format", &FORMATS))?;
            let found = self
                .completed(&pattern, faults)
                .map_or_else(|| self.matches(&pattern, listing.belongs), |file| Ok(vec![file]))?;
            if found.is_empty() && !optional {
                let finding = Finding::new(Code::MissingFile, pattern.span, text!("`{}` matches no file", &pattern));
                faults.push(finding.help("if that may be so, write `{path: ..., optional: true}`").blocking());
            }
            files.extend(found.into_iter().map(|path| FileRef {
                path,
                named_at: Some(pattern.span),
                optional,
                document,
                format,
            }));
        }
        Ok(files)
    }

    /// One file or folder, whose name is no glob.
    pub fn one(self, node: &Node) -> Checked<FileRef> {
        let name = PROJECT.name(node)?;
        Ok(FileRef { named_at: Some(name.span), ..FileRef::new(paths::join(self.folder, name.name.as_str())) })
    }

    /// The file that a name without its extension stands for.
    fn completed(self, name: &Key, faults: &mut Vec<Finding>) -> Option<PathBuf> {
        let with = |extension| paths::join(self.folder, name.name.as_str()).with_added_extension(extension);
        let mut found = self.extensions.iter().map(with).filter(|path| self.store.files.is_file(path));
        let first = found.next()?;
        faults.extend(found.map(|other| {
            let [read, other] = [&first, &other].map(|path| phrase(self.store.name_of(path)));
            let message = text!("the loader reads `{}`, and ignores `{}`", read, other);
            Finding::new(Code::SurprisingValue, name.span, message).help("keep one of them")
        }));
        Some(first)
    }

    /// Sorted by name. A plain path is given back even if nothing is there, for its reader to report.
    fn matches(self, pattern: &Key, belongs: fn(&Path) -> bool) -> Checked<Vec<PathBuf>> {
        let text = pattern.name.as_str();
        let plain = paths::join(self.folder, text);
        if self.store.files.is_folder(&plain) && Format::of(&plain).is_none() {
            return Ok(self.store.files.list(&plain, usize::MAX).into_iter().filter(|path| belongs(path)).collect());
        }
        let Some(wildcard) = text.find(WILDCARDS).filter(|_| !self.store.files.exists(&plain)) else {
            return Ok(vec![plain]);
        };
        let (fixed, varying) = text.split_at(text[..wildcard].rfind('/').map_or(0, |slash| slash + 1));
        let (start, glob) = (paths::join(self.folder, fixed), Globs::new([(varying.to_owned(), pattern.span)])?);
        let depth = if varying.contains("**") { usize::MAX } else { varying.split('/').count() };
        let is_match = |path: &PathBuf| {
            paths::within(&start, path).is_some_and(|relative| glob.0.is_match(relative)) && !is_project_file(path)
        };
        Ok(self.store.files.list(&start, depth).into_iter().filter(is_match).collect())
    }
}

fn position(node: &Node) -> Checked<usize> {
    match node.value {
        Value::Number(Number::Int(number @ 1..)) => Ok(usize::try_from(number - 1).unwrap_or(usize::MAX)),
        _ => PROJECT.expected(node, "a document's number, counted from 1"),
    }
}
