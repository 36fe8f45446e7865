//! One file that no target reads: its syntax, and the schema that it names or that a catalog gives it.

use std::path::Path;

use super::documents::roots_of;
use super::{Results, Runner};
use crate::diagnostic::{Code, Finding, phrase};
use crate::parse::{Document, Format, Role, templates};
use crate::platform;
use crate::project::Catalog;
use crate::schema::Library;
use crate::source::paths;
use crate::source::strings::range_in;
use crate::tree::{Key, KeyPath, Node};

/// Package managers fill these.
const INSTALLED: [&str; 4] = ["node_modules", "vendor", ".venv", "site-packages"];

pub struct Surroundings<'a> {
    pub path: &'a Path,
    pub library: &'a Library,
    pub catalog: Option<&'a Catalog>,
    /// On the command line.
    pub is_named: bool,
}

impl Runner<'_> {
    pub(super) fn read_scanned(&self, file: &Path, format: Format) -> Document {
        let document = self.store.read(file, format, Role::Data);
        // TypeScript's settings may be shared under any name.
        let is_typescripts = || {
            ["\"compilerOptions\"", "schemastore.org/tsconfig"].iter().any(|clue| document.source.text.contains(clue))
        };
        if document.broken && format == Format::Json && is_typescripts() {
            self.store.read(file, Format::Jsonc, Role::Data)
        } else {
            document
        }
    }

    /// Whether it has a schema.
    pub(super) fn check_scanned(&self, document: Document, around: &Surroundings<'_>, results: &mut Results) -> bool {
        if templates::is_broken_by_marks(&document) {
            (results.files, results.documents) = (results.files + 1, results.documents + 1);
            self.leave_unchecked(self.store.keep(document).start(), "this file is a template", results);
            return false;
        }
        results.count_document(&document);
        if document.source.path().is_some() && platform::recognises(&document) {
            results.deployment_files.push(around.path.to_owned());
        }
        let listed = around
            .catalog
            .and_then(|catalog| catalog.schema_for(around.path))
            .map(|url| Key::new(url.as_str(), document.start()));
        let is_chosen = |name: &Key| name.name != "none";
        let names =
            Vec::from_iter(schema_names(&document).into_iter().map(|own| own.or(listed.clone()).filter(is_chosen)));
        if names.iter().all(Option::is_none) {
            self.keep_if(!document.problems.is_empty(), document);
            return false;
        }
        let document = self.store.keep(document);
        for (root, name) in roots_of(&document).iter().zip(&names) {
            name.iter().for_each(|name| self.check_against_named(&document, root, name, around, results));
        }
        true
    }

    fn check_against_named(
        &self,
        document: &Document,
        root: &Node,
        name: &Key,
        around: &Surroundings<'_>,
        results: &mut Results,
    ) {
        let folder = paths::folder_of(around.path);
        let refused = |reason| vec![Finding::new(Code::InvalidSchema, name.span, phrase(reason))];
        let usable = around.library.load(&name.name, folder, name.span).and_then(|loaded| {
            self.allow_validators_of(&loaded).map(|()| loaded).map_err(|refusal| refused(refusal.0))
        });
        match usable {
            Ok(loaded) => {
                let mut own = Results::default();
                self.check_root(document, root, &loaded, &mut own);
                // The key that names the schema is no setting.
                own.findings
                    .retain(|finding| finding.code != Code::UnknownKey || finding.path != KeyPath::of_key("$schema"));
                results.other_files.extend_from_slice(loaded.files());
                results.absorb(own);
            }
            Err(_) if !around.is_named && self.is_yet_to_come(&name.name, folder, around.library) => {
                self.leave_unchecked(name.span, "this file's schema was never downloaded or installed", results);
            }
            Err(faults) => results.findings.push(unavailable(name, faults)),
        }
    }

    fn is_yet_to_come(&self, location: &str, folder: &Path, library: &Library) -> bool {
        let (url, files) = (library.locator.url_of(location, folder), &self.store.files);
        match url.to_file_path() {
            Ok(path) if url.scheme() == "file" => {
                !files.exists(&path)
                    && (location.split('/').any(|part| INSTALLED.contains(&part)) || files.is_ignored(&path))
            }
            _ => !self.request.access.network && library.locator.is_only_remote(&url),
        }
    }
}

/// For each root, the schema that its `$schema` names, or else the last comment before it that names one.
fn schema_names(document: &Document) -> Vec<Option<Key>> {
    let text = &document.source.text;
    let markers: &[&str] = match document.format {
        Format::Yaml => &["yaml-language-server:"],
        Format::Toml => &[":schema "],
        _ => &[],
    };
    let starts = markers
        .iter()
        .flat_map(|marker| memchr::memmem::find_iter(text.as_bytes(), marker).map(move |at| (at, marker.len())));
    let comments = starts.filter_map(|(at, length)| {
        let line = document.source.line_around(at);
        let rest = text[at + length..line.end].trim();
        let location = if document.format == Format::Yaml { rest.split_once("$schema=")?.1 } else { rest }
            .split_whitespace()
            .next()?;
        // An indented one may be text inside a block scalar.
        (text[line.start..at].trim_end() == "#")
            .then(|| Key::new(location, document.source.span(range_in(text, location))))
    });
    let comments: Vec<Key> = comments.collect();
    let name_of = |root: &Node| {
        let in_key = root.get("$schema").and_then(|node| Some(Key::new(node.as_str()?, node.span)));
        let before = comments.partition_point(|comment| root.span.is_empty() || comment.span.start < root.span.end);
        comments[..before].last().cloned().or(in_key)
    };
    roots_of(document).iter().map(name_of).collect()
}

fn unavailable(name: &Key, faults: Vec<Finding>) -> Finding {
    let mut finding =
        Finding::new(Code::SchemaUnavailable, name.span, "this file was not checked against the schema it names");
    if let Some(fault) = faults.into_iter().next() {
        finding.message = finding.message.then(": ").then(fault.message);
        finding.help = fault.help;
    }
    finding
}
