//! Checks files one by one: against a given schema, the one they name, or just their format's syntax.

use std::path::{Path, PathBuf};

use super::projects::Projects;
use super::{Refusal, Results, Runner, STDIN};
use crate::diagnostic::{Code, Finding, phrase};
use crate::layers;
use crate::loader;
use crate::parse::{Document, Format, Role, range_in};
use crate::pipeline::{self, Purpose, standard};
use crate::project::DocumentSet;
use crate::schema::{Library, Loaded};
use crate::source::paths;
use crate::tree::{Key, KeyPath, Node, Value};

impl Runner<'_> {
    pub(super) fn run_document_set(
        &self,
        set: &DocumentSet,
        is_wanted: &dyn Fn(&PathBuf) -> bool,
    ) -> Result<Results, Refusal> {
        let files: Vec<&PathBuf> = set.files.iter().filter(|file| is_wanted(file)).collect();
        if !files.is_empty() {
            self.allow_validators_of(&set.schema)?;
        }
        let mut results = self.each(&files, |file, results| {
            self.check_document(self.store.read(file, Format::of_named(file), Role::Data), &set.schema, results)
        });
        results.findings.extend_from_slice(&set.faults);
        // They are counted with the project's other files.
        (results.files, results.named_files) = (0, files.into_iter().cloned().collect());
        Ok(results)
    }

    pub(super) fn allow_validators_of(&self, loaded: &Loaded) -> Result<(), Refusal> {
        if let Loaded::Own(schema) = loaded { self.allow_validators(schema) } else { Ok(()) }
    }

    /// The innermost project around a file gives its `rules` and `refs`.
    pub(super) fn scan(&self, files: &[&PathBuf], projects: &Projects) -> Results {
        let (library, disk) = (self.library(), &self.store.files);
        let mut results = self.each(files, |file, results| {
            let is_read_anyway = || disk.is_folder(file) || disk.is_unsaved(file);
            let format = Format::of(file).or_else(|| is_read_anyway().then_some(Format::Yaml));
            let Some(format) = format.filter(|_| !projects.exclude(file)) else { return };
            let (project, mut own) = (projects.around(file).next(), Results::default());
            self.check_unclaimed(
                self.store.read(file, format, Role::Data),
                paths::folder_of(file),
                project.map_or(&library, |project| &project.library),
                &mut own,
            );
            project.inspect(|project| own.place_under(project));
            results.absorb(own);
        });
        if let Some((document, (name, _))) = self
            .stdin(Role::Data)
            .zip(self.request.stdin.as_ref())
            .filter(|_| self.request.paths.iter().any(|path| path.as_os_str() == STDIN))
        {
            self.check_unclaimed(document, paths::folder_of(&self.store.absolute(name)), &library, &mut results);
        }
        results
    }

    fn check_unclaimed(&self, document: Document, folder: &Path, library: &Library, results: &mut Results) {
        let names: Vec<Option<Key>> = schema_names(&document);
        results.count_document(&document);
        if names.iter().all(Option::is_none) {
            return self.keep_if(!document.problems.is_empty(), document);
        }
        let document = self.store.keep(document);
        for (root, name) in
            roots_of(&document).iter().zip(&names).filter_map(|(root, name)| Some((root, name.as_ref()?)))
        {
            let usable = library.load(&name.name, folder, name.span).map_err(|faults| unavailable(name, faults));
            match usable.and_then(|loaded| {
                self.allow_validators_of(&loaded).map(|()| loaded).map_err(|refusal| {
                    unavailable(name, vec![Finding::new(Code::InvalidSchema, name.span, phrase(refusal.0))])
                })
            }) {
                Ok(loaded) => {
                    let mut own = Results::default();
                    self.check_root(&document, root, &loaded, &mut own);
                    // The key that names the schema is no setting.
                    own.findings.retain(|finding| {
                        finding.code != Code::UnknownKey || finding.path != KeyPath::of_key("$schema")
                    });
                    results.other_files.extend_from_slice(loaded.files());
                    results.absorb(own);
                }
                Err(finding) => results.findings.push(*finding),
            }
        }
    }

    pub(super) fn check_document(&self, document: Document, loaded: &Loaded, results: &mut Results) {
        let known = results.findings.len();
        results.count_document(&document);
        let check = |document: &Document, results: &mut Results| {
            roots_of(document).iter().for_each(|root| self.check_root(document, root, loaded, results))
        };
        if matches!(loaded, Loaded::Json { .. }) && !document.format.is_text() {
            check(&document, results);
            self.keep_if(results.findings.len() > known, document);
        } else {
            // The pipeline looks up how values are spelt.
            check(&self.store.keep(document), results);
        }
    }

    fn keep_if(&self, has_findings: bool, document: Document) {
        if has_findings || document.may_have_directive() {
            self.store.keep(document);
        }
    }

    fn check_root(&self, document: &Document, root: &Node, loaded: &Loaded, results: &mut Results) {
        let known = results.findings.len();
        let mut read = vec![root.clone()];
        match loaded {
            Loaded::Json { standard, .. } if !document.format.is_text() => {
                results.findings.extend(standard::violations(standard, root, &mut results.secrets))
            }
            _ => {
                let service = loader::plain(loaded.fields());
                let mut inputs = layers::of_document(&self.store, &service, document, root);
                let root = pipeline::run(self.job(&service, "default", Purpose::Document), &mut inputs);
                self.count_unchecked(&service, None, &root, &inputs, results);
                results.findings.extend(inputs.notes.findings);
                results.secrets.absorb(inputs.notes.secrets);
                read = inputs.layers.into_iter().map(|layer| layer.root).collect();
            }
        }
        if results.findings.len() > known {
            results.readings.push((loader::plain(loaded.fields()), read));
        }
    }
}

/// An empty file is checked as null; a broken one is not checked.
fn roots_of(document: &Document) -> std::borrow::Cow<'_, [Node]> {
    if document.roots.is_empty() && !document.broken {
        vec![Node::new(Value::Null, document.start())].into()
    } else {
        (&document.roots).into()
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
        comments[..before].last().cloned().or(in_key).filter(|name| name.name != "none")
    };
    roots_of(document).iter().map(name_of).collect()
}

fn unavailable(name: &Key, faults: Vec<Finding>) -> Box<Finding> {
    let mut finding =
        Finding::new(Code::SchemaUnavailable, name.span, "this file was not checked against the schema it names");
    if let Some(fault) = faults.into_iter().next() {
        finding.message = finding.message.then(": ").then(fault.message);
        finding.help = fault.help;
    }
    Box::new(finding)
}
