//! Holds every text of a run. A file is read and parsed once, however many targets and threads ask for it.

use std::any::{Any, TypeId};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use foldhash::{HashMap, HashSet};

use super::{Document, Format, Role};
use crate::diagnostic::{Code, Finding, phrase, text};
use crate::source::{Encoding, FileId, Files, Home, MAX_FILE_BYTES, ReadError, Source, Span, decode, paths};
use crate::tree::{Entry, Form, Key, Node, Value};

/// Holds the result of a piece of shared work, once the first thread that asks has done it.
type SharedSlot = Arc<OnceLock<Arc<dyn Any + Send + Sync>>>;
/// Maps a span in a text that a program has made, such as Helm's output, to the value or the line in the repository
/// that it comes from.
pub type Origins = Arc<dyn Fn(&Store, Span) -> Node + Send + Sync>;
/// Holds a document, once the first thread that asks has parsed it.
type Slot = Arc<OnceLock<Arc<Document>>>;

#[derive(PartialEq, Eq, Hash)]
enum SlotKey {
    File(PathBuf, Format, Role),
    Embedded(Span, Role),
}

/// The documents of one run. A span names its document by an id, which only the store can look up.
pub struct Store {
    pub files: Files,
    pub working_folder: PathBuf,
    /// The folder that names in reports start from.
    naming_folder: PathBuf,
    texts: Arc<Texts>,
}

/// What has been read and worked out so far.
#[derive(Default)]
struct Texts {
    next_id: AtomicU32,
    slots: Mutex<HashMap<SlotKey, Slot>>,
    /// The documents that spans may point into.
    kept: Mutex<HashMap<FileId, Arc<Document>>>,
    paths_read: Mutex<Vec<PathBuf>>,
    origins: Mutex<HashMap<FileId, Origins>>,
    shared: Mutex<HashMap<(TypeId, String), SharedSlot>>,
}

impl Store {
    pub fn new(files: Files, working_folder: PathBuf, naming_folder: PathBuf) -> Self {
        Self { files: files.working_in(&working_folder), working_folder, naming_folder, texts: Arc::default() }
    }

    /// A store with the same texts, which reads any further ones from `files`.
    pub fn with_files(&self, files: Files) -> Self {
        Self {
            files,
            working_folder: self.working_folder.clone(),
            naming_folder: self.naming_folder.clone(),
            texts: Arc::clone(&self.texts),
        }
    }

    pub fn absolute(&self, path: impl AsRef<Path>) -> PathBuf {
        paths::join(&self.working_folder, path)
    }

    pub fn name_of(&self, path: &Path) -> String {
        paths::relative_name(&self.naming_folder, path)
    }

    pub fn path_named(&self, name: &str) -> PathBuf {
        paths::join(&self.naming_folder, name)
    }

    /// Reads a file that others may ask for too.
    pub fn load(&self, path: &Path, format: Format, role: Role) -> Arc<Document> {
        self.once(SlotKey::File(path.to_owned(), format, role), || self.read(path, format, role))
    }

    /// Reads a file without keeping it, so that a large scan holds only the files that have findings.
    pub fn read(&self, path: &Path, format: Format, role: Role) -> Document {
        lock(&self.texts.paths_read).push(path.to_owned());
        self.parse_bytes(self.name_of(path), self.home_of(path), self.files.read(path), format, role)
    }

    pub fn home_of(&self, path: &Path) -> Home {
        if self.files.is_unsaved(path) { Home::Unsaved(path.to_owned()) } else { Home::File(path.to_owned()) }
    }

    /// A deployment's file or a file of values, if the run has parsed it.
    pub fn parsed(&self, path: &Path) -> Option<Arc<Document>> {
        let format = Format::of(path)?;
        let slots = lock(&self.texts.slots);
        let in_role = |role| slots.get(&SlotKey::File(path.to_owned(), format, role))?.get().cloned();
        in_role(Role::Manifest).or_else(|| in_role(Role::Data))
    }

    /// Lists the files that have been loaded in this format and role.
    pub fn loaded_as(&self, format: Format, role: Role) -> HashSet<PathBuf> {
        let mut paths = HashSet::default();
        for key in lock(&self.texts.slots).keys() {
            if let SlotKey::File(path, loaded_format, loaded_role) = key
                && *loaded_format == format
                && *loaded_role == role
            {
                paths.insert(path.clone());
            }
        }
        paths
    }

    pub fn paths_read(&self) -> Vec<PathBuf> {
        lock(&self.texts.paths_read).clone()
    }

    pub fn has_read(&self, path: &Path) -> bool {
        let identity = self.files.identity(path);
        lock(&self.texts.paths_read).iter().any(|read| self.files.identity(read) == identity)
    }

    pub fn parse_bytes(
        &self,
        name: String,
        home: Home,
        bytes: Result<Vec<u8>, ReadError>,
        format: Format,
        role: Role,
    ) -> Document {
        match bytes.and_then(decode) {
            Ok((text, encoding)) => Document::parse(self.source(name, home, text, encoding), format, role),
            Err(error) => {
                let source = self.source(name, home, String::new(), Encoding::Utf8);
                let problem = unreadable(&source, &error);
                Document::unparsed(source, format, Vec::new(), vec![problem])
            }
        }
    }

    /// Parses a file that is written as a string in a manifest.
    pub fn embedded(&self, string: &Node, format: Format, role: Role) -> Arc<Document> {
        self.once(SlotKey::Embedded(string.span, role), || {
            let outer = &self.document(string.span.file).source;
            let text = string.as_str().unwrap_or_default().to_owned();
            let source = self.source(outer.name.clone(), embedded_home(outer, string), text, Encoding::Utf8);
            Document::parse(source, format, role)
        })
    }

    /// Words from cfglint's own command line, with the tree that `build` makes of them.
    pub fn command_line(
        &self,
        name: &str,
        text: String,
        format: Format,
        build: impl FnOnce(&Source) -> Node,
    ) -> Arc<Document> {
        let source = self.source(name.to_owned(), Home::CommandLine, text, Encoding::Utf8);
        let root = build(&source);
        self.keep(Document::unparsed(source, format, vec![root], Vec::new()))
    }

    /// A variable that is written in no file, as a small text of its own.
    pub fn variable(&self, title: &str, name: &str, value: &str) -> Entry {
        let document = self.command_line(title, format!("{name}={value}"), Format::DOTENV, |source| {
            let node = Node::text(value, source.span(name.len() + 1..source.text.len()));
            let entry = Entry { key: Key::new(name, source.span(0..name.len())), node };
            Node::new(Value::Map([entry].into_iter().collect()), source.span(0..0))
        });
        document.roots[0].entries()[0].clone()
    }

    /// Keeps a document to the end of the run. Any document that a span points into must be kept.
    pub fn keep(&self, document: Document) -> Arc<Document> {
        let document = Arc::new(document);
        lock(&self.texts.kept).insert(document.id(), Arc::clone(&document));
        document
    }

    /// Frees a config file that nothing will ask for again, and tells which it was.
    pub fn forget(&self, path: &Path, role: Role) -> Option<FileId> {
        let slot =
            lock(&self.texts.slots).remove(&SlotKey::File(path.to_owned(), role.dialect().format_of(path), role))?;
        let id = slot.get().filter(|document| !document.may_have_directive())?.id();
        lock(&self.texts.kept).remove(&id);
        Some(id)
    }

    /// Lists the kept documents that may have a `cfglint:` comment, by name.
    pub fn with_directives(&self) -> Vec<Arc<Document>> {
        let mut found =
            Vec::from_iter(lock(&self.texts.kept).values().filter(|file| file.may_have_directive()).cloned());
        found.sort_by(|a, b| a.source.name.cmp(&b.source.name));
        found
    }

    pub fn document(&self, id: FileId) -> Arc<Document> {
        Arc::clone(&lock(&self.texts.kept)[&id])
    }

    /// A value as it is spelt in its file.
    pub fn written(&self, span: Span) -> String {
        self.document(span.file).source.slice(span).to_owned()
    }

    /// A scalar as text, exactly as written: `1.10` stays so.
    pub fn as_text(&self, node: &Node) -> Node {
        Node::text(node.as_str().map_or_else(|| self.written(node.span).into(), ecow::EcoString::from), node.span)
    }

    /// The folder that paths written at `span` are relative to.
    pub fn folder_at(&self, span: Span) -> PathBuf {
        self.document(span.file).source.path().map_or(self.working_folder.as_path(), paths::folder_of).to_owned()
    }

    pub fn set_origins(&self, made: FileId, origins: Origins) {
        lock(&self.texts.origins).insert(made, origins);
    }

    /// Finds what in the repository `span` comes from. Returns `None` if it is in no text that a program has made.
    pub fn origin_of(&self, span: Span) -> Option<Node> {
        if lock(&self.texts.origins).is_empty() {
            return None;
        }
        let span = if let Home::Embedded { string, .. } = self.document(span.file).source.home { string } else { span };
        let origins = lock(&self.texts.origins).get(&span.file).cloned()?;
        Some(origins(self, span))
    }

    /// The place in the repository, also for a span in a text that a program has made.
    pub fn in_repository(&self, span: Span) -> Span {
        self.origin_of(span).map_or(span, |origin| origin.span)
    }

    /// Work that many targets share, such as indexing a set of manifests, is done once for each `key`.
    pub fn share<T: Send + Sync + 'static>(&self, key: String, make: impl FnOnce() -> T) -> Arc<T> {
        let slot = Arc::clone(lock(&self.texts.shared).entry((TypeId::of::<T>(), key)).or_default());
        Arc::clone(slot.get_or_init(|| Arc::new(make()))).downcast().expect("the type is part of the key")
    }

    fn once(&self, key: SlotKey, make: impl FnOnce() -> Document) -> Arc<Document> {
        // The lock is let go before parsing, so other files are read meanwhile.
        let slot = Arc::clone(lock(&self.texts.slots).entry(key).or_default());
        Arc::clone(slot.get_or_init(|| self.keep(make())))
    }

    fn source(&self, name: String, home: Home, text: String, encoding: Encoding) -> Source {
        Source::new(FileId(self.texts.next_id.fetch_add(1, Ordering::Relaxed)), name, home, text, encoding)
    }
}

/// Works out where in `outer` the text of `string` starts, and whether each of its lines is a line of `outer`.
fn embedded_home(outer: &Source, string: &Node) -> Home {
    let text = string.as_str().unwrap_or_default();
    let written = outer.slice(string.span);
    let is_line_for_line = string.form == Form::Block && written.trim().lines().count() == text.trim().lines().count();

    // Blank lines may lead a block, so it is placed by its first line of text, and then moved back over them.
    let mut start = outer.position(string.span.range().end - written.trim_start().len());
    if is_line_for_line {
        let blanks = &text[..text.len() - text.trim_start().len()];
        let indent = blanks.rsplit('\n').next().map_or(0, str::len);
        start.line = start.line.saturating_sub(blanks.matches('\n').count());
        start.column = start.column.saturating_sub(indent).max(1);
    }
    Home::Embedded { string: string.span, start, is_line_for_line }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn unreadable(source: &Source, error: &ReadError) -> Finding {
    let name = &source.name;
    let (code, message) = match error {
        ReadError::Io(error) if error.kind() == ErrorKind::NotFound => {
            (Code::MissingFile, text!("`{}` does not exist", phrase(name)))
        }
        ReadError::Io(error) => {
            (Code::MissingFile, text!("`{}` can't be read: {}", phrase(name), phrase(paths::reason(error))))
        }
        ReadError::NotAFile { folder: true } => {
            (Code::MissingFile, text!("`{}` is a folder, not a file", phrase(name)))
        }
        ReadError::NotAFile { folder: false } => {
            (Code::MissingFile, text!("`{}` is a pipe or a device, not a file", phrase(name)))
        }
        ReadError::TooLarge => {
            (Code::Limit, text!("`{}` is larger than {} MiB", phrase(name), phrase(MAX_FILE_BYTES >> 20)))
        }
        ReadError::NotText => (Code::Syntax, text!("`{}` is binary, or text in a damaged encoding", phrase(name))),
    };
    Finding::new(code, source.span(0..0), message)
}
