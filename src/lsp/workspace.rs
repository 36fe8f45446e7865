//! The editor's folders and open files, and places in them as the editor counts.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use foldhash::HashMap;
use serde_json::{Value as Json, json};
use url::Url;

use crate::mask::Place;
use crate::run::{self, Refusal, Request, Run};
use crate::source::{Position, decode, paths};
use crate::triage::{self, Baseline};

#[derive(Clone, Copy)]
pub enum Encoding {
    Utf8,
    Utf16,
    Utf32,
}

pub struct Workspace {
    pub encoding: Encoding,
    request: Request,
    baseline: Option<PathBuf>,
    folders: Vec<PathBuf>,
    open: BTreeMap<PathBuf, Open>,
}

struct Open {
    /// As the editor spells it.
    uri: String,
    text: String,
    is_saved: bool,
}

/// A place in an open file.
pub struct Spot<'a> {
    pub path: PathBuf,
    pub text: &'a str,
    pub offset: usize,
}

/// Turns the places of one run into the editor's.
pub struct Locator<'a> {
    workspace: &'a Workspace,
    lines: RefCell<HashMap<PathBuf, Vec<String>>>,
}

impl Encoding {
    pub fn name(self) -> &'static str {
        ["utf-8", "utf-16", "utf-32"][self as usize]
    }

    pub fn width(self, character: char) -> usize {
        [character.len_utf8(), character.len_utf16(), 1][self as usize]
    }
}

pub fn path_of(uri: &Json) -> Option<PathBuf> {
    Url::parse(uri.as_str()?).ok().filter(|url| url.scheme() == "file")?.to_file_path().ok()
}

/// Each with its end, which may be a lone carriage return.
fn lines(text: &str) -> impl Iterator<Item = &str> {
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
        Self { encoding: Encoding::Utf16, request, baseline, folders: Vec::new(), open: BTreeMap::new() }
    }

    pub fn initialize(&mut self, params: &Json) {
        let offered = params["capabilities"]["general"]["positionEncodings"].as_array().into_iter().flatten();
        let mut known = offered.filter_map(|name| {
            [Encoding::Utf8, Encoding::Utf16, Encoding::Utf32].into_iter().find(|own| name == own.name())
        });
        self.encoding = known.next().unwrap_or(Encoding::Utf16);
        self.folders = folders_in(&params["workspaceFolders"]).collect();
        self.folders.extend(path_of(&params["rootUri"]).filter(|_| self.folders.is_empty()));
    }

    /// Whether it bears on the findings.
    pub fn hear(&mut self, method: &str, params: &Json) -> bool {
        let (document, uri) = (&params["textDocument"], &params["textDocument"]["uri"]);
        let changed = params["contentChanges"].as_array().and_then(|changes| changes.last()?["text"].as_str());
        match (method, path_of(uri), changed.or(document["text"].as_str())) {
            ("textDocument/didOpen" | "textDocument/didChange", Some(path), Some(text)) => {
                let is_saved = self.saved_text(&path).is_some_and(|saved| saved == text);
                self.open.insert(
                    path,
                    Open { uri: uri.as_str().unwrap_or_default().to_owned(), text: text.to_owned(), is_saved },
                );
            }
            ("textDocument/didClose", Some(path), _) => _ = self.open.remove(&path),
            ("textDocument/didSave" | "workspace/didChangeWatchedFiles", ..) => return self.see_disk(params),
            ("workspace/didChangeWorkspaceFolders", ..) => {
                let removed = Vec::from_iter(folders_in(&params["event"]["removed"]));
                self.folders.retain(|folder| !removed.contains(folder));
                self.folders.extend(folders_in(&params["event"]["added"]));
            }
            _ => return false,
        }
        true
    }

    fn see_disk(&mut self, params: &Json) -> bool {
        // A build writes thousands of files that no check reads.
        let is_seen = |path: PathBuf| {
            !path.iter().any(|part| part == ".git" || part == "node_modules")
                && (paths::file_name(&path).contains("env") || !self.request.files.is_ignored(&path))
        };
        if params["changes"]
            .as_array()
            .is_some_and(|changes| !changes.iter().filter_map(|change| path_of(&change["uri"])).any(is_seen))
        {
            return false;
        }
        self.request.rendered.forget();
        let saved = Vec::from_iter(
            self.open.iter().map(|(path, open)| self.saved_text(path).is_some_and(|text| text == open.text)),
        );
        self.open.values_mut().zip(saved).for_each(|(open, is_saved)| open.is_saved = is_saved);
        true
    }

    fn saved_text(&self, path: &Path) -> Option<String> {
        Some(self.request.files.read(path).and_then(decode).ok()?.0)
    }

    /// As `cfglint check` on its folders. With none, on those of the open files.
    pub fn check(&self) -> Result<Option<Run>, Refusal> {
        let holders =
            self.open.keys().map(|path| paths::folder_of(path).to_owned()).filter(|_| self.folders.is_empty());
        let mut folders = Vec::from_iter(
            self.folders.iter().cloned().chain(holders).filter(|folder| self.request.files.is_folder(folder)),
        );
        folders.dedup();
        if folders.is_empty() {
            return Ok(None);
        }
        let mut run = run::run(&Request { paths: folders, has_baseline: self.baseline.is_some(), ..self.request() })?;
        triage::apply(&mut run);
        match self.baseline.as_ref().map(|file| Baseline::read(&run.store, &run.store.absolute(file))) {
            Some(Ok(baseline)) => baseline.apply(&mut run),
            Some(Err(fault)) => run.results.findings.push(*fault),
            None => {}
        }
        Ok(Some(run))
    }

    /// The targets that read `path`, or that lie in it, with their values.
    pub fn trace(&self, path: &Path) -> Option<Run> {
        run::run(&Request { paths: vec![path.to_owned()], trace: true, targets_only: true, ..self.request() }).ok()
    }

    fn request(&self) -> Request {
        let mut request = Request { naming_folder: self.naming_folder().to_owned(), ..self.request.clone() };
        for (path, open) in self.open.iter().filter(|(_, open)| !open.is_saved) {
            request.files.lay_over(path, Some(open.text.as_bytes().into()));
        }
        request
    }

    fn naming_folder(&self) -> &Path {
        self.folders.first().unwrap_or(&self.request.working_folder)
    }

    pub fn spot(&self, params: &Json) -> Option<Spot<'_>> {
        let path = path_of(&params["textDocument"]["uri"])?;
        let text = &self.open.get(&path)?.text;
        let [line, mut left] = ["line", "character"]
            .map(|key| params["position"][key].as_u64().and_then(|number| usize::try_from(number).ok()));
        let start: usize = lines(text).take(line?).map(str::len).sum();
        left?;
        let before = text[start..].chars().take_while(|character| {
            left = left.and_then(|left| left.checked_sub(self.encoding.width(*character)));
            left.is_some() && !matches!(character, '\n' | '\r')
        });
        Some(Spot { offset: start + before.map(char::len_utf8).sum::<usize>(), path, text })
    }

    pub fn locator(&self) -> Locator<'_> {
        Locator { workspace: self, lines: RefCell::default() }
    }
}

fn folders_in(list: &Json) -> impl Iterator<Item = PathBuf> {
    list.as_array().into_iter().flatten().filter_map(|folder| path_of(&folder["uri"]))
}

impl Locator<'_> {
    /// Nothing for a place that is in no file.
    pub fn path(&self, place: &Place) -> Option<PathBuf> {
        let path = paths::join(self.workspace.naming_folder(), place.file.as_ref()?);
        (self.workspace.open.contains_key(&path) || self.workspace.request.files.is_file(&path)).then_some(path)
    }

    pub fn uri(&self, path: &Path) -> Option<String> {
        self.workspace
            .open
            .get(path)
            .map(|open| open.uri.clone())
            .or_else(|| Url::from_file_path(path).ok().map(String::from))
    }

    pub fn location(&self, place: &Place) -> Option<Json> {
        let path = self.path(place)?;
        Some(json!({"uri": self.uri(&path)?, "range": self.range(&path, place.start?..place.end?)}))
    }

    pub fn range(&self, path: &Path, range: std::ops::Range<Position>) -> Json {
        let (workspace, mut all) = (self.workspace, self.lines.borrow_mut());
        let lines = all.entry(path.to_owned()).or_insert_with(|| {
            let text = workspace.open.get(path).map(|open| open.text.clone()).or_else(|| workspace.saved_text(path));
            lines(&text.unwrap_or_default()).map(str::to_owned).collect()
        });
        let position = |Position { line, column }: Position| {
            let characters =
                lines.get(line - 1).into_iter().flat_map(|text| text.chars()).chain(std::iter::repeat(' '));
            json!({"line": line - 1, "character": characters.take(column - 1).map(|character| workspace.encoding.width(character)).sum::<usize>()})
        };
        json!({"start": position(range.start), "end": position(range.end)})
    }
}
