//! Learns which workspaces a root module is written for.
//!
//! Terraform keeps its workspaces in the state. Their names show only in what the code compares `terraform.workspace`
//! with, and in the maps that it looks that up in.

use super::interpreter::Interpreter;
use super::traced::Traced;

impl Interpreter<'_> {
    /// Notes the names in `other`, if `value` is the name of a workspace that is not known.
    pub(super) fn note_workspaces(&mut self, value: &Traced, other: &Traced) {
        if !value.is_unknown() || !self.workspace_uses.contains(&value.span) {
            return;
        }
        let keys = other.seen_members().map(|member| &member.key);
        for name in keys.chain(other.seen_items()).chain([other]) {
            if let Ok(text) = name.text()
                && is_name(&text)
                && !self.is_hidden(name)
            {
                self.workspaces.insert(text);
            }
        }
    }
}

/// Every root has a workspace `default`, which says nothing of an environment.
fn is_name(text: &str) -> bool {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    is_plain && !text.is_empty() && text != "default"
}
