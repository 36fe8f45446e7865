//! Checks one file that no target reads: its syntax, and the schema that it names or that a catalog gives it.
//!
//! Nobody has asked for these files, so the check is no stricter than each file's own tool (`tools`), and a fault among
//! test data or docs stops nothing (`side_folders`).

mod schema_names;
mod side_folders;
mod tools;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;

use super::documents::roots_of;
use super::{Results, Runner};
use crate::diagnostic::{Code, Finding, Severity, phrase};
use crate::parse::{Document, Format, Role};
use crate::project::Catalog;
use crate::schema::{Library, Loaded};
use crate::source::{Home, outward_link_error, paths};
use crate::tree::{Key, KeyPath, Node};
use crate::{platform, project};
use side_folders::Leniency;

/// Package managers fill these.
const INSTALLED: [&str; 4] = ["node_modules", "vendor", ".venv", "site-packages"];

/// Where a scanned file stands, and what the project around it lends it.
pub struct Surroundings<'a> {
    pub path: &'a Path,
    pub library: &'a Library,
    pub catalog: Option<&'a Catalog>,
    /// Whether the command line names the file itself.
    pub is_named: bool,
}

impl Runner<'_> {
    /// Reads a file as its own tool would.
    pub(super) fn read_scanned(&self, file: &Path, format: Format) -> Document {
        if self.store.files.is_link(file) && self.is_led_outside(file) {
            return self.unfollowed_link(file);
        }

        let mut document = self.store.read(file, format, Role::Data);
        if document.broken && format == Format::Json && tools::takes_comments(&self.store.files, file, &document) {
            document = self.store.read(file, Format::Jsonc, Role::Data);
        }

        let is_repeat = |problem: &Finding| problem.code == Code::DuplicateKey;
        if !document.broken
            && document.problems.iter().any(is_repeat)
            && tools::takes_repeated_keys(&self.store.files, file, document.format)
        {
            // One of the two values is still lost, which is worth a word.
            for problem in document.problems.iter_mut().filter(|problem| is_repeat(problem)) {
                problem.severity = Severity::Warning;
            }
        }
        document
    }

    /// Checks a file, and tells whether that settles it. If not, it may be a file that some target ought to read.
    pub(super) fn check_scanned(&self, document: Document, around: &Surroundings<'_>, results: &mut Results) -> bool {
        if is_unfollowed_link(&document) {
            self.report_unfollowed_link(document, results);
            return true;
        }
        if let Some(reason) = tools::why_unreadable(&self.store.files, around.path, &document) {
            results.files += 1;
            results.documents += 1;
            self.leave_unchecked(self.store.keep(document).start(), reason, results);
            return false;
        }

        let known = results.findings.len();
        results.count_document(&document);
        if document.source.path().is_some() && platform::recognises(&document) {
            results.deployment_files.push(around.path.to_owned());
        }
        let has_schema = self.check_against_schemas(document, around, results);

        if results.findings.len() > known {
            let findings = results.findings.split_off(known);
            self.add_scanned_findings(findings, results);
        }
        has_schema
    }

    /// Adds findings about files that nobody has asked for, as far as the place of each file allows.
    pub(super) fn add_scanned_findings(&self, findings: Vec<Finding>, results: &mut Results) {
        let mut passed_over = HashSet::default();
        for finding in findings {
            let document = self.store.document(finding.at.span.file);
            let leniency = match document.source.path() {
                Some(file) if self.is_led_outside(file) => {
                    Leniency::Unchecked("a link leads this file out of the checkout")
                }
                Some(file) if finding.is_error() => self.leniency_for(file),
                _ => Leniency::None,
            };

            match leniency {
                Leniency::None => results.findings.push(finding),
                Leniency::Warning => {
                    results.findings.push(Finding { severity: Severity::Warning, blocks: false, ..finding });
                }
                Leniency::Unchecked(reason) => {
                    if passed_over.insert(document.id()) {
                        self.leave_unchecked(document.start(), reason, results);
                    }
                }
            }
        }
    }

    /// Stands for a link that leads out of the checkout, of which nothing is read.
    pub(super) fn unfollowed_link(&self, link: &Path) -> Document {
        let name = self.store.name_of(link);
        let refusal = Err(outward_link_error().into());
        let mut document = self.store.parse_bytes(name, Home::File(link.to_owned()), refusal, Format::Yaml, Role::Data);
        for problem in &mut document.problems {
            problem.severity = Severity::Warning;
            problem.help = Some("to check it, name it on the command line".into());
        }
        document
    }

    pub(super) fn report_unfollowed_link(&self, document: Document, results: &mut Results) {
        results.count_document(&document);
        self.leave_unchecked(self.store.keep(document).start(), "this link leads out of the checkout", results);
    }

    /// Whether a link leads `file` out of the checkout, and the command line doesn't vouch for that link.
    fn is_led_outside(&self, file: &Path) -> bool {
        let files = &self.store.files;
        let named = self.named_paths();
        match file.ancestors().find(|path| named.contains(*path)) {
            Some(path) if path == file => false,
            Some(folder) => files.is_outward_link(files.edge_around(folder), file),
            None => !files.stays_in_checkout(file),
        }
    }

    /// Only the folders below the nearest project or named path count: whoever checks `tests/` means what is in it.
    fn leniency_for(&self, file: &Path) -> Leniency {
        let files = &self.store.files;
        let named = self.named_paths();
        let is_asked_for = |path: &&Path| named.contains(*path) || project::file_in(files, path).is_some();
        match file.ancestors().find(is_asked_for) {
            Some(top) if top != file => side_folders::leniency_for(files, top, paths::folder_of(file)),
            _ => Leniency::None,
        }
    }

    /// The paths on the command line, or else the working folder.
    fn named_paths(&self) -> Arc<HashSet<PathBuf>> {
        self.store.share("named paths".to_owned(), || {
            let mut named = HashSet::from_iter(self.request.paths.iter().map(|path| self.store.absolute(path)));
            if named.is_empty() {
                named.insert(self.store.working_folder.clone());
            }
            named
        })
    }

    /// Checks each root against the schema that it names or the catalog gives it, and tells whether any had one.
    fn check_against_schemas(&self, document: Document, around: &Surroundings<'_>, results: &mut Results) -> bool {
        let in_catalog = around.catalog.and_then(|catalog| catalog.schema_for(around.path));
        let in_catalog = in_catalog.map(|url| Key::new(url.as_str(), document.start()));
        let names = schema_names::for_each_root(&document, in_catalog.as_ref());
        if names.iter().all(Option::is_none) {
            self.keep_if(!document.problems.is_empty(), document);
            return false;
        }

        let document = self.store.keep(document);
        for (root, name) in roots_of(&document).iter().zip(&names) {
            if let Some(name) = name {
                self.check_against_named(&document, root, name, around, results);
            }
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
        if !around.is_named && self.is_schema_led_outside(&name.name, folder, around.library) {
            return self.leave_unchecked(name.span, "a link leads this file's schema out of the checkout", results);
        }

        match self.usable_schema(name, folder, around.library) {
            Ok(loaded) => {
                let mut own = Results::default();
                self.check_root(document, root, &loaded, &mut own);
                own.findings.retain(|finding| !is_about_schema_key(finding));
                results.other_files.extend_from_slice(loaded.files());
                results.absorb(own);
            }
            Err(_) if !around.is_named && self.is_yet_to_come(&name.name, folder, around.library) => {
                self.leave_unchecked(name.span, "this file's schema was never downloaded or installed", results);
            }
            Err(faults) => results.findings.push(unavailable(name, faults)),
        }
    }

    fn usable_schema(&self, name: &Key, folder: &Path, library: &Library) -> Result<Arc<Loaded>, Vec<Finding>> {
        let loaded = library.load(&name.name, folder, name.span)?;
        match self.allow_validators_of(&loaded) {
            Ok(()) => Ok(loaded),
            Err(refusal) => Err(vec![Finding::new(Code::InvalidSchema, name.span, phrase(refusal.0))]),
        }
    }

    fn is_schema_led_outside(&self, location: &str, folder: &Path, library: &Library) -> bool {
        let url = library.locator.url_of(location, folder);
        if url.scheme() != "file" {
            return false;
        }
        let Ok(path) = url.to_file_path() else { return false };
        // Thousands of files may name one schema.
        *self.store.share(format!("is led outside: {url}"), || self.is_led_outside(&path))
    }

    /// Whether a schema that is missing would be there after a download, an install or a build.
    fn is_yet_to_come(&self, location: &str, folder: &Path, library: &Library) -> bool {
        let files = &self.store.files;
        let url = library.locator.url_of(location, folder);
        match url.to_file_path() {
            Ok(path) if url.scheme() == "file" => {
                let is_installed = location.split('/').any(|part| INSTALLED.contains(&part));
                !files.exists(&path) && (is_installed || files.is_ignored(&path))
            }
            _ => !self.request.access.network && library.locator.is_only_remote(&url),
        }
    }
}

/// For any other file that can't be read, that is an error.
fn is_unfollowed_link(document: &Document) -> bool {
    let is_refusal = |problem: &Finding| problem.code == Code::MissingFile && !problem.is_error();
    document.problems.first().is_some_and(is_refusal)
}

/// The key that names the schema is no setting, so the schema need not know it.
fn is_about_schema_key(finding: &Finding) -> bool {
    finding.code == Code::UnknownKey && finding.path == KeyPath::of_key("$schema")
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
