//! Reads the files that give a template's parameters their values.
//!
//! These are the forms that `aws cloudformation deploy --parameter-overrides file://…` takes, a flat map, and the
//! `parameter_overrides` of SAM's configuration file.

use std::path::Path;

use crate::parse::{Store, words};
use crate::platform::descriptor::reading::unknown;
use crate::source::paths;
use crate::tree::{Entry, Key, Node};

pub fn is_samconfig(path: &Path) -> bool {
    paths::file_name(path).starts_with("samconfig")
}

/// The parameters in any file but a samconfig.
pub fn in_file(store: &Store, root: &Node) -> Vec<Entry> {
    // CodePipeline's form, and that of Git sync, have them under a key.
    let values = root.get("Parameters").or(root.get("parameters")).unwrap_or(root);
    let mut entries = values.entries().to_vec();
    for item in values.items() {
        if let Some(name) = item.get("ParameterKey") {
            // One without a value has `UsePreviousValue`.
            let value = item.get("ParameterValue").cloned().unwrap_or_else(|| unknown("its last value", name.span));
            entries.push(Entry { key: Key::new(words::text(name), name.span), node: value });
        } else {
            entries.extend(assignments(store, item, &[words::text(item).to_owned()]));
        }
    }
    entries
}

/// One setting of `sam deploy` in an environment of a samconfig. The section `global` serves every command.
pub fn setting<'n>(environment: &'n Node, key: &str) -> Option<&'n Node> {
    ["deploy", "global"].iter().find_map(|command| environment.dig(&[command, "parameters", key]))
}

/// The parameters in one environment of a samconfig.
pub fn in_samconfig(store: &Store, environment: &Node) -> Vec<Entry> {
    let mut entries = Vec::new();
    let mut waiting = Vec::from_iter(setting(environment, "parameter_overrides"));
    while let Some(node) = waiting.pop() {
        waiting.extend(node.items().iter().rev());
        entries.extend_from_slice(node.entries());
        if let Some(line) = node.as_str() {
            entries.extend(assignments(store, node, &shlex::split(line).unwrap_or_default()));
        }
    }
    entries
}

/// The words of `string`, each of them `Name=value` or `ParameterKey=Name,ParameterValue=value`.
///
/// A value gets a span of its own, so that showing it shows none of its neighbours. If escapes hide that, it is unknown.
fn assignments(store: &Store, string: &Node, words: &[String]) -> Vec<Entry> {
    let written = store.written(string.span);
    let mut entries = Vec::new();
    let mut position = 0;
    for word in words {
        let long_form = word.strip_prefix("ParameterKey=").and_then(|rest| rest.split_once(",ParameterValue="));
        let Some((name, value)) = long_form.or_else(|| word.split_once('=')) else { continue };
        let lead = &word[..word.len() - value.len()];
        let Some(start) = written[position..].find(lead).map(|at| position + at) else {
            entries.push(Entry { key: Key::new(name, string.span.part(0..0)), node: unknown(value, string.span) });
            continue;
        };

        let name_start = start + if long_form.is_some() { "ParameterKey=".len() } else { 0 };
        let key = Key::new(name, string.span.part(name_start..name_start + name.len()));
        let rest = written[start + lead.len()..].trim_start_matches(['\\', '"', '\'']);
        position = written.len() - rest.len();
        if value.is_empty() {
            entries.push(Entry {
                key,
                node: Node::text("", string.span.part(start + lead.len() - 1..start + lead.len())),
            });
        } else if rest.starts_with(value) {
            entries.push(Entry { key, node: Node::text(value, string.span.part(position..position + value.len())) });
            position += value.len();
        } else {
            entries.push(Entry { key, node: unknown(value, string.span.part(position..position)) });
        }
    }
    entries
}
