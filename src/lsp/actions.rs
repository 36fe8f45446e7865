//! Quick fixes.

use serde_json::Value as Json;

use super::diagnostics::Published;
use super::workspace::path_of;

/// Those of the findings on the lines that are asked about.
pub fn at(published: &Published, params: &Json) -> Option<Json> {
    let lines = |range: &Json| Some((range["start"]["line"].as_u64()?, range["end"]["line"].as_u64()?));
    let ((first, last), mut actions) = (lines(&params["range"])?, Vec::new());
    let file = published.files.get(&path_of(&params["textDocument"]["uri"])?);
    for shown in file.iter().flat_map(|file| &file.findings) {
        if lines(&shown.diagnostic["range"]).is_some_and(|(start, end)| start <= last && first <= end) {
            let is_new = |action: &&Json| !actions.iter().any(|known: &Json| known["edit"] == action["edit"]);
            for mut action in Vec::from_iter(shown.actions.iter().filter(is_new).cloned()) {
                action["diagnostics"] = vec![shown.diagnostic.clone()].into();
                actions.push(action);
            }
        }
    }
    Some(actions.into())
}
