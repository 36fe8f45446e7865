//! Says what the service gets for a value that is written in a deploy file: its text, or something that is provided.

use crate::parse::Store;
use crate::tree::{Form, Node};

/// These open a placeholder in shells and most platforms, in templates, in Cloud Foundry and in Octopus.
const OPENERS: &[&str] = &["${", "$(", "{{", "{%", "<%", "((", "#{"];

pub fn as_given(store: &Store, written: &Node) -> Node {
    let is_computed = written.is_container() || written.is_null() || written.form == Form::Tagged;
    if is_computed || written.as_str().is_some_and(has_placeholder) {
        return Node::provided(written.span);
    }
    store.as_text(written)
}

fn has_placeholder(text: &str) -> bool {
    let is_shell_variable = text.strip_prefix('$').is_some_and(|name| name.starts_with(char::is_alphabetic));
    is_shell_variable || OPENERS.iter().any(|opener| text.contains(opener))
}
