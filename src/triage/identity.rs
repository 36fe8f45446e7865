//! What makes two findings of different runs the same one.
//!
//! An identity is made of names alone. So it survives moved lines and changed values, and may be written to a file
//! that people commit.

use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::outline::{Outline, is_plain_name};
use crate::diagnostic::{Code, Finding, Part, credentials};
use crate::parse::{Document, Role, Store};
use crate::project;
use crate::run::Run;
use crate::source::{FileId, Home, Span, paths};
use crate::tree::{KeyPath, Segment};

/// What a finding lacks is empty. To follow a renamed file, change `file`.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Identity {
    /// The project's folder, as two projects may have targets of one name.
    pub project: String,
    pub target: String,
    pub file: String,
    /// The setting's path.
    pub path: String,
    /// The variable or flag that gave the value.
    pub variable: String,
    pub code: Code,
    /// Which of several rules with one code the value breaks.
    pub rule: String,
    /// The keys that lead to the fault in its file, where `path` doesn't tell them.
    pub at: String,
    /// What is referred to there and not found, such as a variable or a service.
    pub subject: String,
}

impl Identity {
    /// The identity without the parts that tell the faults of one file apart.
    pub fn coarse(&self) -> Self {
        Self { at: String::new(), subject: String::new(), ..self.clone() }
    }
}

/// Works out the identities of one run's findings.
pub struct Identifier<'a> {
    store: &'a Store,
    /// Files and projects are named from here.
    folder: &'a Path,
    /// The files in which a key may be a secret.
    with_secret_keys: HashSet<FileId>,
    outlines: HashMap<FileId, Outline>,
}

impl<'a> Identifier<'a> {
    pub fn new(run: &'a Run, folder: &'a Path) -> Self {
        Self { store: &run.store, folder, with_secret_keys: files_with_secret_keys(run), outlines: HashMap::default() }
    }

    pub fn identify(&mut self, finding: &Finding) -> Identity {
        let document = self.store.document(finding.at.span.file);
        let scope = if finding.target.is_some() { finding.project.as_deref() } else { None };
        let at = self.keys_to(&document, finding);

        Identity {
            project: project_name(self.folder, scope),
            target: finding.target.as_deref().unwrap_or_default().to_owned(),
            file: self.file_name(finding.at.span),
            path: without_credentials(&finding.path).to_string(),
            variable: without_credential(finding.origin.name.as_deref().unwrap_or_default()).to_owned(),
            code: finding.code,
            rule: self.rule(finding),
            subject: subject(&document, finding, &at).unwrap_or_default().to_owned(),
            at,
        }
    }

    fn file_name(&self, span: Span) -> String {
        let source = &self.store.document(span.file).source;
        match &source.home {
            Home::File(path) | Home::Unsaved(path) => paths::relative_name(self.folder, path),
            Home::Stream if source.name.starts_with('<') || source.name.contains("://") => source.name.clone(),
            Home::Stream => paths::relative_name(self.folder, &self.store.path_named(&source.name)),
            Home::Embedded { string, .. } => self.file_name(*string),
            Home::CommandLine => String::new(),
        }
    }

    /// The way to the rule in its schema or, in code, the name of its function or keyword.
    fn rule(&self, finding: &Finding) -> String {
        let has_many_rules = matches!(
            finding.code,
            Code::Validate | Code::Check | Code::Forbidden | Code::AllOrNone | Code::AtLeastOne | Code::ExactlyOne
        );
        let (Some(rule), true) = (&finding.rule, has_many_rules) else { return String::new() };

        let document = self.store.document(rule.span.file);
        match document.roots.first() {
            Some(root) => root.path_to(rule.span.start).to_string(),
            None => rule_in_code(&document.source.text, rule.span).to_owned(),
        }
    }

    fn keys_to(&mut self, document: &Document, finding: &Finding) -> String {
        // A manifest holds many services, each of which may have a variable of one name.
        let is_among_services = document.role == Role::Manifest && finding.target.is_none();
        let is_told_by_path = !finding.path.0.is_empty() && !is_among_services;
        let is_about_whole_file = finding.at.span == document.start() || finding.code == Code::Encoding;
        if is_told_by_path || is_about_whole_file || self.with_secret_keys.contains(&document.id()) {
            return String::new();
        }
        let outline = self.outlines.entry(document.id()).or_insert_with(|| Outline::of(document));
        outline.keys_to(finding.at.span)
    }
}

/// It is empty for the project in `folder` itself, and where there is none.
pub fn project_name(folder: &Path, scope: Option<&Path>) -> String {
    match scope.map(project::folder_of_scope) {
        Some(own) if own != folder => paths::relative_name(folder, own),
        _ => String::new(),
    }
}

fn files_with_secret_keys(run: &Run) -> HashSet<FileId> {
    let mut verdicts = HashMap::default();
    let mut files = HashSet::default();
    for (service, roots) in &run.results.readings {
        let schema = &service.schema;
        let has_secret_keys = verdicts.entry(std::sync::Arc::as_ptr(schema)).or_insert_with(|| {
            schema.fields.iter().filter_map(|field| field.as_object()).any(|object| schema.has_secret_keys(object))
        });
        if *has_secret_keys {
            files.extend(roots.iter().map(|root| root.span.file));
        }
    }
    files
}

/// A slip such as `DB_PASSWORD:abc=` puts a value into a name.
pub fn without_credential(name: &str) -> &str {
    if credentials::holds_credential(name) { "***" } else { name }
}

fn without_credentials(path: &KeyPath) -> KeyPath {
    let segments = path.0.iter().map(|segment| match segment {
        Segment::Key(key) => Segment::Key(without_credential(key).into()),
        Segment::Index(_) => segment.clone(),
    });
    KeyPath(segments.collect())
}

/// The name of the call or keyword that `span` starts with or, failing that, is given to.
fn rule_in_code(text: &str, span: Span) -> &str {
    let (before, own) = text.split_at(span.range().start);
    let own = own.trim_start_matches(['.', '@']);
    let name = own.split(ends_identifier).next().unwrap_or_default();
    if !name.is_empty() && own[name.len()..].starts_with(['(', '=']) {
        return name;
    }
    let Some(keyword) = before.trim_end().strip_suffix(['(', '=', ':']) else { return "" };
    keyword.trim_end().rsplit(ends_identifier).next().unwrap_or_default()
}

fn ends_identifier(character: char) -> bool {
    !character.is_alphanumeric() && character != '_'
}

/// The name that a finding about a broken reference quotes. `at` is the way to that reference.
fn subject<'f>(document: &Document, finding: &'f Finding, at: &str) -> Option<&'f str> {
    let is_about_reference = matches!(
        finding.code,
        Code::UndefinedVariable | Code::MissingReference | Code::MissingFile | Code::NotHandedOn | Code::UnknownIgnore
    );
    if !is_about_reference {
        return None;
    }

    // In a password, what looks like a reference may be a piece of it.
    let written = document.source.slice(finding.at.span);
    let is_in_credential = at.split(['.', '[', ']']).chain(finding.path.keys()).any(credentials::is_credential_name);
    if is_in_credential && !credentials::is_reference(written.trim_matches(['"', '\''])) {
        return None;
    }

    // A name that is not written there was made by interpolation, perhaps from a secret.
    let from_there = document.source.text.get(finding.at.span.range().start..).unwrap_or_default();
    let mut names = quoted_names(finding).filter_map(|name| name.rsplit('/').next());
    names.find(|name| is_plain_name(name) && (written.contains(name) || from_there.starts_with(name)))
}

/// The names that a message has between backticks. Its values, and words that tell of them, are parts of other kinds.
fn quoted_names(finding: &Finding) -> impl Iterator<Item = &str> {
    finding.message.0.windows(2).filter_map(|pair| match pair {
        [Part::Words(before), Part::Words(name)] if before.ends_with('`') => Some(&**name),
        _ => None,
    })
}
