//! Answers a request for code actions with the quick fixes of the published findings.

use serde_json::Value as Json;

use super::diagnostics::Published;
use super::workspace::path_of;

/// Lists the fixes of the findings on the lines that are asked about. Returns `None` if the request is malformed.
pub fn at(published: &Published, params: &Json) -> Option<Json> {
    let asked = Lines::of(&params["range"])?;
    let file = published.files.get(&path_of(&params["textDocument"]["uri"])?);

    let mut actions: Vec<Json> = Vec::new();
    for finding in file.iter().flat_map(|file| &file.findings) {
        if !Lines::of(&finding.diagnostic["range"]).is_some_and(|lines| lines.overlap(&asked)) {
            continue;
        }
        // Several findings may offer the same edit.
        let mut unoffered = finding.actions.clone();
        unoffered.retain(|action| actions.iter().all(|offered| offered["edit"] != action["edit"]));
        for mut action in unoffered {
            action["diagnostics"] = vec![finding.diagnostic.clone()].into();
            actions.push(action);
        }
    }
    Some(actions.into())
}

struct Lines {
    first: u64,
    last: u64,
}

impl Lines {
    fn of(range: &Json) -> Option<Self> {
        Some(Self { first: range["start"]["line"].as_u64()?, last: range["end"]["line"].as_u64()? })
    }

    fn overlap(&self, other: &Self) -> bool {
        self.first <= other.last && other.first <= self.last
    }
}
