//! Checks files one by one against a given schema, for `documents` in a project file, `--schema` and the scan.

use std::borrow::Cow;
use std::path::PathBuf;

use super::{Refusal, Results, Runner};
use crate::layers;
use crate::loader;
use crate::parse::{Document, Format, Role};
use crate::pipeline::{self, Purpose, standard};
use crate::project::DocumentSet;
use crate::schema::Loaded;
use crate::tree::{Node, Value};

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

        // The files are counted later, with the project's other files.
        results.files = 0;
        results.named_files = files.into_iter().cloned().collect();
        Ok(results)
    }

    pub(super) fn allow_validators_of(&self, loaded: &Loaded) -> Result<(), Refusal> {
        if let Loaded::Own(schema) = loaded { self.allow_validators(schema) } else { Ok(()) }
    }

    pub(super) fn check_document(&self, document: Document, loaded: &Loaded, results: &mut Results) {
        let known = results.findings.len();
        results.count_document(&document);

        if matches!(loaded, Loaded::Json { .. }) && !document.format.is_text() {
            self.check_roots(&document, loaded, results);
            self.keep_if(results.findings.len() > known, document);
        } else {
            // The pipeline looks up how values are spelt, so the store must have the document first.
            self.check_roots(&self.store.keep(document), loaded, results);
        }
    }

    fn check_roots(&self, document: &Document, loaded: &Loaded, results: &mut Results) {
        for root in roots_of(document).iter() {
            self.check_root(document, root, loaded, results);
        }
    }

    /// Keeps a document that findings point into, or that may hold an ignore comment. Any other is freed.
    pub(super) fn keep_if(&self, has_findings: bool, document: Document) {
        if has_findings || document.may_have_directive() {
            self.store.keep(document);
        }
    }

    pub(super) fn check_root(&self, document: &Document, root: &Node, loaded: &Loaded, results: &mut Results) {
        let known = results.findings.len();
        let trees = match loaded {
            Loaded::Json { standard, .. } if !document.format.is_text() => {
                results.findings.extend(standard::violations(standard, root, &mut results.secrets));
                vec![root.clone()]
            }
            _ => self.run_pipeline_on(document, root, loaded, results),
        };

        // The masker needs to know which schema a tree was read by only if something in it is shown.
        if results.findings.len() > known {
            results.readings.push((loader::plain(loaded.fields()), trees));
        }
    }

    /// Checks a root as a target with one layer, and gives the trees that were read.
    fn run_pipeline_on(&self, document: &Document, root: &Node, loaded: &Loaded, results: &mut Results) -> Vec<Node> {
        let service = loader::plain(loaded.fields());
        let mut inputs = layers::of_document(&self.store, &service, document, root);
        let setting = pipeline::run(self.job(&service, "default", Purpose::Document), &mut inputs);

        self.count_unchecked(&service, None, &setting, &inputs, results);
        results.findings.extend(inputs.notes.findings);
        results.secrets.absorb(inputs.notes.secrets);
        inputs.layers.into_iter().map(|layer| layer.root).collect()
    }
}

/// The roots to check. An empty file is checked as null; a broken one is not checked.
pub(super) fn roots_of(document: &Document) -> Cow<'_, [Node]> {
    if document.roots.is_empty() && !document.broken {
        vec![Node::new(Value::Null, document.start())].into()
    } else {
        (&document.roots).into()
    }
}
