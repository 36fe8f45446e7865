//! What makes two findings of different runs the same one.

use std::path::Path;

use crate::diagnostic::{Checked, Code, Finding, credentials};
use crate::input::PROJECT;
use crate::parse::Store;
use crate::project;
use crate::schema::shape::Shape;
use crate::source::{Home, Span, paths};
use crate::tree::{KeyPath, Node, Segment};

const KEYS: [&str; 8] = ["project", "target", "file", "path", "variable", "code", "rule", "count"];

/// What a finding lacks is empty.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Identity {
    /// Its folder, as two projects may have targets of one name.
    pub project: String,
    pub target: String,
    pub file: String,
    path: String,
    variable: String,
    pub code: String,
    /// Which of several rules with one code.
    rule: String,
}

impl Identity {
    /// Nothing for a finding that kept a target from being checked: to leave it out would be a false pass.
    pub fn of(store: &Store, folder: &Path, finding: &Finding) -> Option<Self> {
        if finding.code.is_fatal() || (finding.blocks && finding.target.is_some()) {
            return None;
        }
        let has_many_rules = matches!(
            finding.code,
            Code::Validate | Code::Check | Code::Forbidden | Code::AllOrNone | Code::AtLeastOne | Code::ExactlyOne
        );
        let is_secret = |key: &str| !credentials::secret_parts(key, &credentials::is_credential_name).is_empty();
        let safe = |segment: &Segment| match segment {
            Segment::Key(key) if is_secret(key) => Segment::Key("***".into()),
            other => other.clone(),
        };
        Some(Self {
            project: Self::project(folder, finding.project.as_deref().filter(|_| finding.target.is_some())),
            target: finding.target.as_deref().unwrap_or_default().to_owned(),
            file: file_of(store, folder, finding.at.span),
            path: KeyPath(finding.path.0.iter().map(safe).collect()).to_string(),
            variable: finding.origin.name.as_deref().unwrap_or_default().to_owned(),
            code: finding.code.name().to_owned(),
            rule: finding
                .rule
                .as_ref()
                .filter(|_| has_many_rules)
                .map(|rule| rule_at(store, rule.span))
                .unwrap_or_default(),
        })
    }

    pub fn project(folder: &Path, scope: Option<&Path>) -> String {
        scope
            .map(project::folder_of_scope)
            .filter(|own| *own != folder)
            .map(|own| paths::relative_name(folder, own))
            .unwrap_or_default()
    }

    pub fn read(entry: &Node) -> Checked<Self> {
        PROJECT.keys(entry, &KEYS)?;
        let text = |key| Checked::Ok(PROJECT.optional(entry, key, Shape::text)?.unwrap_or_default().to_string());
        Ok(Self {
            project: text("project")?,
            target: text("target")?,
            file: text("file")?,
            path: text("path")?,
            variable: text("variable")?,
            code: PROJECT.code(&PROJECT.name(PROJECT.needed(entry, "code")?)?)?.name().to_owned(),
            rule: text("rule")?,
        })
    }

    /// As a JSON object.
    pub fn line(&self, count: usize) -> String {
        let Self { project, target, file, path, variable, code, rule } = self;
        let texts =
            KEYS.iter().zip([project, target, file, path, variable, code, rule]).filter(|(_, text)| !text.is_empty());
        let members = texts.map(|(key, text)| format!("\"{key}\": {}", serde_json::Value::from(text.as_str())));
        format!("{{{}}}", Vec::from_iter(members.chain((count > 1).then(|| format!("\"count\": {count}")))).join(", "))
    }
}

fn file_of(store: &Store, folder: &Path, span: Span) -> String {
    let source = &store.document(span.file).source;
    match &source.home {
        Home::File(path) | Home::Unsaved(path) => paths::relative_name(folder, path),
        Home::Stream if source.name.starts_with('<') || source.name.contains("://") => source.name.clone(),
        Home::Stream => paths::relative_name(folder, &store.path_named(&source.name)),
        Home::Embedded { string, .. } => file_of(store, folder, *string),
        Home::CommandLine => String::new(),
    }
}

/// The way to it in its schema or, in code, the name of its function or keyword.
fn rule_at(store: &Store, span: Span) -> String {
    let document = store.document(span.file);
    if let Some(root) = document.roots.first() {
        return root.path_to(span.start).to_string();
    }
    let is_name = |c: char| c.is_alphanumeric() || c == '_';
    let (before, own) = document.source.text.split_at(span.range().start);
    let own = own.trim_start_matches(['.', '@']);
    let name = own.split(|c| !is_name(c)).next().unwrap_or_default();
    if !name.is_empty() && own[name.len()..].starts_with(['(', '=']) {
        return name.to_owned();
    }
    let keyword = before.trim_end().strip_suffix(['(', '=', ':']).map(str::trim_end);
    keyword.and_then(|text| text.rsplit(|c| !is_name(c)).next()).unwrap_or_default().to_owned()
}
