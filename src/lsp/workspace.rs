//! Keeps track of the editor's folders and open files, and runs checks with their unsaved text laid over the disk.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::Value as Json;
use url::Url;

use crate::run::{self, Discovering, Refusal, Request, Run};
use crate::source::{decode, paths};
use crate::triage::{self, Baseline};

/// The units in which the editor counts the characters of a line.
#[derive(Clone, Copy)]
pub enum PositionEncoding {
    Utf8,
    Utf16,
    Utf32,
}

/// All that the editor has told the server about its files.
pub struct Workspace {
    pub encoding: PositionEncoding,
    /// What the command line allows, from which each run starts.
    request: Request,
    baseline: Option<PathBuf>,
    folders: Vec<PathBuf>,
    open: BTreeMap<PathBuf, OpenFile>,
}

struct OpenFile {
    /// The URI as the editor spells it.
    uri: String,
    text: String,
    /// The text is the same as that on the disk.
    is_saved: bool,
}

/// The position in an open file that a request is about.
pub struct Caret<'a> {
    pub path: PathBuf,
    /// The whole text of the file.
    pub text: &'a str,
    /// The position in bytes.
    pub offset: usize,
}

impl PositionEncoding {
    const ALL: [Self; 3] = [Self::Utf8, Self::Utf16, Self::Utf32];

    fn named(name: &Json) -> Option<Self> {
        Self::ALL.into_iter().find(|encoding| name == encoding.name())
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "utf-8",
            Self::Utf16 => "utf-16",
            Self::Utf32 => "utf-32",
        }
    }

    pub fn width(self, character: char) -> usize {
        match self {
            Self::Utf8 => character.len_utf8(),
            Self::Utf16 => character.len_utf16(),
            Self::Utf32 => 1,
        }
    }

    /// Counts the bytes in the first `units` of a line, but goes no further than the line's end.
    fn bytes_in(self, line: &str, units: usize) -> usize {
        let mut counted = 0;
        for (offset, character) in line.char_indices() {
            counted += self.width(character);
            if counted > units || matches!(character, '\n' | '\r') {
                return offset;
            }
        }
        line.len()
    }
}

pub fn path_of(uri: &Json) -> Option<PathBuf> {
    Url::parse(uri.as_str()?).ok().filter(|url| url.scheme() == "file")?.to_file_path().ok()
}

/// Splits text into lines as the protocol does. Each keeps its end, which may be a lone carriage return.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest.take()?;
        let Some(end) = text.find(['\n', '\r']) else { return Some(text) };
        let (line, after) = text.split_at(end + if text[end..].starts_with("\r\n") { 2 } else { 1 });
        rest = Some(after);
        Some(line)
    })
}

impl Workspace {
    pub fn new(request: Request, baseline: Option<PathBuf>) -> Self {
        Self { encoding: PositionEncoding::Utf16, request, baseline, folders: Vec::new(), open: BTreeMap::new() }
    }

    pub fn initialize(&mut self, params: &Json) {
        let mut offered = params["capabilities"]["general"]["positionEncodings"].as_array().into_iter().flatten();
        self.encoding = offered.find_map(PositionEncoding::named).unwrap_or(PositionEncoding::Utf16);

        self.folders = folders_in(&params["workspaceFolders"]).collect();
        if self.folders.is_empty() {
            self.folders.extend(path_of(&params["rootUri"]));
        }
    }

    /// Takes in a notification, and returns whether the findings may have changed.
    pub fn on_notification(&mut self, method: &str, params: &Json) -> bool {
        match method {
            "textDocument/didOpen" | "textDocument/didChange" => self.on_edit(params),
            "textDocument/didClose" => self.on_close(params),
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => self.on_disk_change(params),
            "workspace/didChangeWorkspaceFolders" => {
                let removed = Vec::from_iter(folders_in(&params["event"]["removed"]));
                self.folders.retain(|folder| !removed.contains(folder));
                self.folders.extend(folders_in(&params["event"]["added"]));
                true
            }
            _ => false,
        }
    }

    fn on_edit(&mut self, params: &Json) -> bool {
        let document = &params["textDocument"];
        let Some(path) = path_of(&document["uri"]) else { return false };
        // The server asks for the whole text in each change, so only the last counts.
        let changed = params["contentChanges"].as_array().and_then(|changes| changes.last()?["text"].as_str());
        let Some(text) = changed.or(document["text"].as_str()) else { return false };

        let file = OpenFile {
            uri: document["uri"].as_str().unwrap_or_default().to_owned(),
            text: text.to_owned(),
            is_saved: saved_text(&self.request, &path).is_some_and(|saved| saved == text),
        };
        self.open.insert(path, file);
        true
    }

    fn on_close(&mut self, params: &Json) -> bool {
        let Some(path) = path_of(&params["textDocument"]["uri"]) else { return false };
        self.open.remove(&path);
        true
    }

    fn on_disk_change(&mut self, params: &Json) -> bool {
        if let Some(changes) = params["changes"].as_array() {
            let mut changed = changes.iter().filter_map(|change| path_of(&change["uri"]));
            if !changed.any(|path| self.may_be_read(&path)) {
                return false;
            }
        }
        self.request.rendered.forget();
        for (path, file) in &mut self.open {
            file.is_saved = saved_text(&self.request, path).is_some_and(|saved| saved == file.text);
        }
        true
    }

    /// A build writes thousands of files that no check reads. A `.env` file is read even if git ignores it.
    fn may_be_read(&self, path: &Path) -> bool {
        if path.iter().any(|part| part == ".git" || part == "node_modules") {
            return false;
        }
        paths::file_name(path).contains("env") || !self.request.files.is_ignored(path)
    }

    pub fn has_file(&self, path: &Path) -> bool {
        self.open.contains_key(path) || self.request.files.is_file(path)
    }

    pub fn uri_of_open_file(&self, path: &Path) -> Option<&str> {
        self.open.get(path).map(|file| file.uri.as_str())
    }

    /// Gives a file's text as the editor has it, or else as the disk does.
    pub fn current_text(&self, path: &Path) -> Option<String> {
        match self.open.get(path) {
            Some(file) => Some(file.text.clone()),
            None => saved_text(&self.request, path),
        }
    }

    /// An editor that has opened no folder gets a check of those of its open files.
    fn folders_to_check(&self) -> Vec<PathBuf> {
        let mut folders = if self.folders.is_empty() {
            self.open.keys().map(|path| paths::folder_of(path).to_owned()).collect()
        } else {
            self.folders.clone()
        };
        folders.retain(|folder| self.request.files.is_folder(folder));
        folders.dedup();
        folders
    }

    /// Runs what `cfglint check` would. Returns `None` if there is no folder to check.
    pub fn check(&self) -> Result<Option<Run>, Refusal> {
        let folders = self.folders_to_check();
        if folders.is_empty() {
            return Ok(None);
        }
        let mut run = run::run(&Request { paths: folders, has_baseline: self.baseline.is_some(), ..self.request() })?;
        triage::apply(&mut run);
        if let Some(file) = &self.baseline {
            match Baseline::read(&run.store, &run.store.absolute(file)) {
                Ok(baseline) => baseline.apply(&mut run),
                Err(fault) => run.results.findings.push(*fault),
            }
        }
        Ok(Some(run))
    }

    /// Runs the targets that read `path`, or that lie in it, and keeps their values.
    pub fn trace(&self, path: &Path) -> Option<Run> {
        let request = Request {
            paths: vec![path.to_owned()],
            discovering: Discovering::In(self.folders_to_check()),
            trace: true,
            targets_only: true,
            ..self.request()
        };
        run::run(&request).ok()
    }

    fn request(&self) -> Request {
        let mut request = Request { naming_folder: self.naming_folder().to_owned(), ..self.request.clone() };
        for (path, open) in self.open.iter().filter(|(_, open)| !open.is_saved) {
            request.files.lay_over(path, Some(open.text.as_bytes().into()));
        }
        request
    }

    /// The folder that a run's file names are relative to.
    pub fn naming_folder(&self) -> &Path {
        self.folders.first().unwrap_or(&self.request.working_folder)
    }

    /// Reads the document and the position of a request. The document must be open.
    pub fn caret(&self, params: &Json) -> Option<Caret<'_>> {
        let path = path_of(&params["textDocument"]["uri"])?;
        let text = &self.open.get(&path)?.text;
        let line = usize::try_from(params["position"]["line"].as_u64()?).ok()?;
        let units = usize::try_from(params["position"]["character"].as_u64()?).ok()?;

        let line_start: usize = lines(text).take(line).map(str::len).sum();
        let offset = line_start + self.encoding.bytes_in(&text[line_start..], units);
        Some(Caret { path, text, offset })
    }
}

fn saved_text(request: &Request, path: &Path) -> Option<String> {
    let (text, _encoding) = request.files.read(path).and_then(decode).ok()?;
    Some(text)
}

fn folders_in(list: &Json) -> impl Iterator<Item = PathBuf> {
    list.as_array().into_iter().flatten().filter_map(|folder| path_of(&folder["uri"]))
}
