//! Keeps secrets out of messages that name a file, a stage or a service.
//!
//! A message prints such a name as plain words. In a Compose file any name can be made from variables, so those words
//! must be shown only where the value would be.

use std::borrow::Cow;

use crate::diagnostic::{Code, Finding, Part, Text};
use crate::input::Notes;
use crate::tree::Node;

/// Ties the names in each finding about an interpolated value to that value.
pub fn guard_names(notes: &mut Notes) {
    for finding in &mut notes.findings {
        if matches!(finding.code, Code::MissingFile | Code::MissingReference | Code::InvalidManifest)
            && notes.derived.contains(&finding.at.span)
        {
            guard(finding);
        }
    }
}

fn guard(finding: &mut Finding) {
    let value = Node::text("", finding.at.span);
    finding.message = guarded(&finding.message, &value, "***");
    // A suggestion tells that the name is nearly some other.
    finding.help = finding.help.as_ref().map(|help| guarded(help, &value, ""));
}

/// The text with `instead` for each part that was made at run time, if `value` proves to be a secret.
fn guarded(text: &Text, value: &Node, instead: &'static str) -> Text {
    let mut guarded = Text::default();
    for part in &text.0 {
        guarded = match part {
            Part::Words(Cow::Owned(words)) => guarded.then(Text::revealing(value, words.as_str(), instead)),
            other => guarded.then(other.clone()),
        };
    }
    guarded
}
