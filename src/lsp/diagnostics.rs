//! Findings as the editor takes them, sent for each file whose findings have changed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use lsp_server::Notification;
use serde_json::{Value as Json, json};

use super::workspace::{Locator, Workspace};
use crate::diagnostic::Severity;
use crate::mask::{Diagnostic, Edit, Masker, QuickFix, printable};
use crate::report;
use crate::run::{Refusal, Run};

#[derive(Default)]
pub struct Published {
    pub files: BTreeMap<PathBuf, File>,
    refusal: Option<String>,
}

pub struct File {
    uri: String,
    pub findings: Vec<Shown>,
}

pub struct Shown {
    pub diagnostic: Json,
    pub actions: Vec<Json>,
}

impl Published {
    /// The run comes back too, so that freeing it can wait until they are sent.
    pub fn update(&mut self, workspace: &Workspace) -> (Vec<Notification>, Option<Run>) {
        let (locator, mut files, mut refusal) = (workspace.locator(), BTreeMap::<PathBuf, File>::new(), None);
        let run = workspace.check().unwrap_or_else(|Refusal(reason)| {
            refusal = Some(printable(&reason.replace('\n', "; ")));
            None
        });
        let report = run.as_ref().map(|run| Masker::new(run).report_for_editor());
        for diagnostic in report.iter().flat_map(|report| &report.diagnostics) {
            let Some((uri, path)) = locator.path(&diagnostic.anchor).and_then(|path| Some((locator.uri(&path)?, path)))
            else {
                continue;
            };
            let shown = shown(&locator, (&path, &uri), diagnostic);
            files.entry(path).or_insert(File { uri, findings: Vec::new() }).findings.push(shown);
        }
        let mut notifications = Vec::new();
        if let Some(reason) = refusal.as_ref().filter(|_| refusal != self.refusal) {
            notifications.push(Notification::new(
                "window/showMessage".to_owned(),
                json!({"type": 1, "message": format!("cfglint: {reason}")}),
            ));
        }
        let listed = |file: &File| Vec::from_iter(file.findings.iter().map(|shown| shown.diagnostic.clone()));
        let cleared =
            self.files.iter().filter(|(path, _)| !files.contains_key(*path)).map(|(_, file)| (&file.uri, Vec::new()));
        let changed = files.iter().map(|(path, file)| (self.files.get(path), file, listed(file)));
        let changed = changed
            .filter(|(old, file, now)| old.is_none_or(|old| old.uri != file.uri || listed(old) != *now))
            .map(|(_, file, now)| (&file.uri, now));
        for (uri, diagnostics) in cleared.chain(changed) {
            notifications.push(Notification::new(
                "textDocument/publishDiagnostics".to_owned(),
                json!({"uri": uri, "diagnostics": diagnostics}),
            ));
        }
        *self = Self { files, refusal };
        (notifications, run)
    }
}

fn shown(locator: &Locator<'_>, (path, uri): (&Path, &str), finding: &Diagnostic) -> Shown {
    let related =
        finding.aids.related.iter().filter_map(|(words, place)| {
            Some(json!({"message": printable(words), "location": locator.location(place)?}))
        });
    let diagnostic = json!({
        "range": locator.location(&finding.anchor).map(|mut location| location["range"].take()),
        "severity": if finding.severity == Severity::Error { 1 } else { 2 },
        "code": finding.code.name(),
        "source": "cfglint",
        "message": printable(&report::sentence(finding)),
        "relatedInformation": Json::from_iter(related),
        "data": {"targets": finding.targets},
    });
    let action = |QuickFix { title, edits, is_mend }: &QuickFix| {
        let edits = edits
            .iter()
            .map(|Edit { range, text }| json!({"range": locator.range(path, range.clone()), "newText": text}));
        json!({"title": title, "kind": "quickfix", "isPreferred": is_mend, "edit": {"changes": {uri: Json::from_iter(edits)}}})
    };
    Shown { actions: finding.aids.fixes.iter().map(action).collect(), diagnostic }
}
