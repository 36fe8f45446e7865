//! Turns findings into the protocol's diagnostics, and publishes those of each file whose findings have changed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use lsp_server::Notification;
use serde_json::{Value as Json, json};

use super::locator::Locator;
use super::workspace::Workspace;
use crate::diagnostic::Severity;
use crate::mask::{Diagnostic, Edit, Masker, QuickFix, printable};
use crate::report;
use crate::run::{Refusal, Run};

// These are the protocol's numbers for severities and for types of message.
const ERROR: u8 = 1;
const WARNING: u8 = 2;

/// What the editor has been told so far.
#[derive(Default)]
pub struct Published {
    pub files: BTreeMap<PathBuf, PublishedFile>,
    /// Why the last run could not start.
    refusal: Option<String>,
}

/// A file that has findings.
pub struct PublishedFile {
    uri: String,
    pub findings: Vec<PublishedFinding>,
}

/// A finding and its quick fixes, in the protocol's shapes.
pub struct PublishedFinding {
    pub diagnostic: Json,
    pub actions: Vec<Json>,
}

/// What brings the editor up to date.
#[derive(Default)]
pub struct Update {
    pub notifications: Vec<Notification>,
    /// Freeing a large run takes time, which can wait until the notifications are sent.
    pub run: Option<Run>,
}

impl Published {
    /// Checks the workspace, and takes the result as published.
    pub fn update(&mut self, workspace: &Workspace) -> Update {
        let mut current = Self::default();
        let mut run = None;
        match workspace.check() {
            Ok(checked) => run = checked,
            Err(Refusal(reason)) => current.refusal = Some(printable(&reason.replace('\n', "; "))),
        }
        if let Some(run) = &run {
            current.files = findings_by_file(run, &Locator::new(workspace));
        }

        let notifications = current.changes_since(self);
        *self = current;
        Update { notifications, run }
    }

    fn changes_since(&self, earlier: &Self) -> Vec<Notification> {
        let mut notifications = Vec::new();
        if let Some(reason) = &self.refusal
            && self.refusal != earlier.refusal
        {
            let params = json!({"type": ERROR, "message": format!("cfglint: {reason}")});
            notifications.push(Notification::new("window/showMessage".to_owned(), params));
        }
        for (path, file) in &earlier.files {
            if !self.files.contains_key(path) {
                notifications.push(publish(&file.uri, Vec::new()));
            }
        }
        for (path, file) in &self.files {
            if !earlier.files.get(path).is_some_and(|old| old.looks_like(file)) {
                notifications.push(publish(&file.uri, file.diagnostics().collect()));
            }
        }
        notifications
    }
}

impl PublishedFile {
    fn diagnostics(&self) -> impl Iterator<Item = &Json> {
        self.findings.iter().map(|finding| &finding.diagnostic)
    }

    fn looks_like(&self, other: &Self) -> bool {
        self.uri == other.uri && self.diagnostics().eq(other.diagnostics())
    }
}

fn publish(uri: &str, diagnostics: Vec<&Json>) -> Notification {
    Notification::new("textDocument/publishDiagnostics".to_owned(), json!({"uri": uri, "diagnostics": diagnostics}))
}

/// A finding that is in no file can't be shown, and is left out.
fn findings_by_file(run: &Run, locator: &Locator<'_>) -> BTreeMap<PathBuf, PublishedFile> {
    let report = Masker::new(run).report_for_editor();
    let mut files = BTreeMap::new();
    for finding in &report.diagnostics {
        let Some(path) = locator.path(&finding.anchor) else { continue };
        let Some(uri) = locator.uri(&path) else { continue };
        let published = PublishedFinding {
            diagnostic: diagnostic(locator, finding),
            actions: finding.aids.fixes.iter().map(|fix| action(locator, &path, &uri, fix)).collect(),
        };
        files.entry(path).or_insert(PublishedFile { uri, findings: Vec::new() }).findings.push(published);
    }
    files
}

fn diagnostic(locator: &Locator<'_>, finding: &Diagnostic) -> Json {
    let mut related = Vec::new();
    for (words, place) in &finding.aids.related {
        if let Some(location) = locator.location(place) {
            related.push(json!({"message": printable(words), "location": location}));
        }
    }
    let location = locator.location(&finding.anchor).unwrap_or_default();
    json!({
        "range": location["range"],
        "severity": if finding.severity == Severity::Error { ERROR } else { WARNING },
        "code": finding.code.name(),
        "source": "cfglint",
        "message": printable(&report::sentence(finding)),
        "relatedInformation": related,
        "data": {"targets": finding.targets},
    })
}

fn action(locator: &Locator<'_>, path: &Path, uri: &str, fix: &QuickFix) -> Json {
    let mut edits = Vec::new();
    for Edit { range, text } in &fix.edits {
        edits.push(json!({"range": locator.range(path, range.clone()), "newText": text}));
    }
    json!({"title": fix.title, "kind": "quickfix", "isPreferred": fix.is_mend, "edit": {"changes": {uri: edits}}})
}
