//! Turns the entries of a project file that name files (paths, folders and globs) into the files themselves.

use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use super::PROJECT;
use crate::diagnostic::{Checked, Code, Finding, Severity, phrase, text};
use crate::parse::dotenv::Dialect;
use crate::parse::{Format, Store};
use crate::schema::known::{Known, Takes, key, needed};
use crate::schema::shape::Shape;
use crate::source::{Files, Listed, Span, paths};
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

/// A file that a target or a set of documents reads, and how it is to be read.
#[derive(Clone)]
pub struct FileRef {
    pub path: PathBuf,
    /// The entry that names it, unless a flag or a loader's convention does.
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

/// A set of compiled globs, in which `*` matches no slash.
pub struct Globs(GlobSet);

impl Globs {
    fn new(patterns: impl IntoIterator<Item = (String, Span)>) -> Checked<Self> {
        let mut set = GlobSetBuilder::new();
        let mut last_span = None;
        for (pattern, span) in patterns {
            match GlobBuilder::new(&pattern).literal_separator(true).build() {
                Ok(glob) => set.add(glob),
                Err(error) => {
                    return PROJECT.refuse(span, text!("this glob is malformed: {}", phrase(error.kind()))).fail();
                }
            };
            last_span = Some(span);
        }

        match (set.build(), last_span) {
            (Err(_), Some(span)) => PROJECT.refuse(span, "these globs are too large").fail(),
            (built, _) => Ok(Self(built.unwrap_or_default())),
        }
    }

    /// As in `.gitignore`, a pattern without a slash matches at any depth.
    pub fn exclusions(patterns: &[Key]) -> Checked<Self> {
        Self::new(patterns.iter().map(|pattern| (exclusion_glob(&pattern.name), pattern.span)))
    }

    /// Whether `relative`, or a folder that holds it, matches.
    pub fn covers(&self, relative: &Path) -> bool {
        !self.0.is_empty() && relative.ancestors().any(|path| !path.as_os_str().is_empty() && self.0.is_match(path))
    }
}

fn exclusion_glob(pattern: &str) -> String {
    let pattern = pattern.trim_end_matches('/');
    if pattern.contains('/') {
        pattern.trim_start_matches("./").trim_start_matches('/').to_owned()
    } else {
        format!("**/{pattern}")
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

/// One entry of a list of files: a pattern alone, or a map that says more about it.
struct FileEntry {
    pattern: Key,
    optional: bool,
    document: Option<usize>,
    format: Option<Dialect>,
}

impl FileEntry {
    fn read(node: &Node, listing: Listing) -> Checked<Self> {
        let pattern = if node.as_map().is_some() {
            PROJECT.known(node, listing.entry_keys)?;
            PROJECT.needed(node, "path")?
        } else {
            node
        };
        Ok(Self {
            pattern: PROJECT.name(pattern)?,
            optional: PROJECT.optional(node, "optional", Shape::flag)?.unwrap_or(false),
            document: node.get("document").map(document_index).transpose()?,
            format: PROJECT.optional(node, "format", |shape, node| shape.choice(node, "format", &FORMATS))?,
        })
    }

    fn file(&self, path: PathBuf) -> FileRef {
        let Self { optional, document, format, .. } = *self;
        FileRef { path, named_at: Some(self.pattern.span), optional, document, format }
    }
}

/// Finds the files that a project file names.
#[derive(Clone, Copy)]
pub struct Finder<'a> {
    pub store: &'a Store,
    /// Where its paths start from.
    pub folder: &'a Path,
    /// The extensions that the loader tries on a name, in its order.
    pub extensions: &'a [&'a str],
}

impl Finder<'_> {
    /// The files that one entry or a list names.
    pub fn expand(self, entries: &Node, listing: Listing, faults: &mut Vec<Finding>) -> Checked<Vec<FileRef>> {
        let mut files = Vec::new();
        let mut outward_links = Vec::new();
        for node in entries.one_or_many() {
            let entry = FileEntry::read(node, listing)?;
            let pattern = &entry.pattern;
            let found = match self.with_extension(pattern, faults) {
                Some(file) => only(file),
                None => self.matches(pattern, listing.belongs)?,
            };

            if found.files.is_empty() && found.outward_links.is_empty() && !entry.optional {
                let finding = Finding::new(Code::MissingFile, pattern.span, text!("`{}` matches no file", pattern));
                faults.push(finding.help("if that may be so, write `{path: ..., optional: true}`").blocking());
            }
            files.extend(found.files.into_iter().map(|path| entry.file(path)));
            outward_links.extend(found.outward_links.into_iter().map(|link| (link, pattern.span)));
        }

        for (link, span) in outward_links {
            let is_named_outright = files.iter().any(|file| file.path.starts_with(&link));
            if !is_named_outright {
                faults.push(self.not_followed(&link, span));
            }
        }
        Ok(files)
    }

    /// One file or folder, whose name is no glob.
    pub fn one(self, node: &Node) -> Checked<FileRef> {
        let name = PROJECT.name(node)?;
        Ok(FileRef { named_at: Some(name.span), ..FileRef::new(paths::join(self.folder, name.name.as_str())) })
    }

    /// The file that a name without its extension stands for.
    fn with_extension(self, name: &Key, faults: &mut Vec<Finding>) -> Option<PathBuf> {
        let mut first: Option<PathBuf> = None;
        for extension in self.extensions {
            let path = paths::join(self.folder, name.name.as_str()).with_added_extension(extension);
            if !self.store.files.is_file(&path) {
                continue;
            }
            match &first {
                None => first = Some(path),
                Some(first) => {
                    let read = phrase(self.store.name_of(first));
                    let ignored = phrase(self.store.name_of(&path));
                    let message = text!("the loader reads `{}`, and ignores `{}`", read, ignored);
                    faults.push(Finding::new(Code::SurprisingValue, name.span, message).help("keep one of them"));
                }
            }
        }
        first
    }

    /// The files of a folder or a glob. A plain path is given back even if nothing is there, for its reader to report.
    fn matches(self, pattern: &Key, belongs: fn(&Path) -> bool) -> Checked<Listed> {
        let files = &self.store.files;
        let plain = paths::join(self.folder, pattern.name.as_str());
        if files.is_folder(&plain) && Format::of(&plain).is_none() {
            return Ok(self.list(&plain, usize::MAX, belongs));
        }

        match pattern.name.find(WILDCARDS) {
            Some(wildcard) if !files.exists(&plain) => self.glob(pattern, wildcard),
            _ => Ok(only(plain)),
        }
    }

    /// Only the folder before the first wildcard is listed, and only as deep as the glob reaches.
    fn glob(self, pattern: &Key, first_wildcard: usize) -> Checked<Listed> {
        let text = pattern.name.as_str();
        let fixed_length = text[..first_wildcard].rfind('/').map_or(0, |slash| slash + 1);
        let (fixed, varying) = text.split_at(fixed_length);

        let start = paths::join(self.folder, fixed);
        let glob = Globs::new([(varying.to_owned(), pattern.span)])?;
        let depth = if varying.contains("**") { usize::MAX } else { varying.split('/').count() };
        Ok(self.list(&start, depth, |path| {
            paths::within(&start, path).is_some_and(|relative| glob.0.is_match(relative)) && !is_project_file(path)
        }))
    }

    fn list(self, folder: &Path, depth: usize, is_wanted: impl Fn(&Path) -> bool) -> Listed {
        let files = &self.store.files;
        let mut found = files.list_in_checkout(folder, depth);
        found.files.retain(|file| is_wanted(file));
        found.outward_links.retain(|link| is_wanted(link) || files.is_folder(link));
        found
    }

    fn not_followed(self, link: &Path, entry: Span) -> Finding {
        let name = phrase(self.store.name_of(link));
        let message = text!("this reaches `{}`, a link that leads out of the checkout", name);
        let finding = Finding::new(Code::MissingFile, entry, message).help("to read it, give it an entry of its own");

        // Build tools such as Bazel and Nix leave ignored links to their output, which a wide glob runs into.
        let files = &self.store.files;
        if files.is_folder(link) && files.is_ignored(link) {
            Finding { severity: Severity::Warning, ..finding }
        } else {
            finding.blocking()
        }
    }
}

fn only(file: PathBuf) -> Listed {
    Listed { files: vec![file], ..Listed::default() }
}

fn document_index(node: &Node) -> Checked<usize> {
    match node.value {
        Value::Number(Number::Int(number @ 1..)) => Ok(usize::try_from(number - 1).unwrap_or(usize::MAX)),
        _ => PROJECT.expected(node, "a document's number, counted from 1"),
    }
}
