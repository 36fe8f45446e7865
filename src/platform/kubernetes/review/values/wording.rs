//! The findings that the rules about keys share.

use ecow::EcoString;

use super::settings::SetValue;
use crate::diagnostic::{Code, Finding, Severity, Text, credentials, phrase, suggest, text};
use crate::platform::kubernetes::helm::language::{Likeness, dotted};

/// A path as a message names it. A key may be a value that has lost its own key, and is then masked.
pub fn named(path: &[EcoString]) -> Text {
    let written = dotted(path);
    let may_be_value = credentials::holds_credential(&written) || written.contains(['=', ':', ' ']);
    if may_be_value { "`***`".into() } else { text!("`{}`", phrase(written)) }
}

/// A warning at a key which most likely stands for the one at `meant`.
pub fn misplaced(setting: &SetValue, message: Text, meant: &[EcoString], likeness: Likeness) -> Finding {
    let help = match (likeness, meant.split_last()) {
        (Likeness::Slip(position), _) => suggest::did_you_mean(&meant[position]).into(),
        (_, Some((_, parent))) if !parent.is_empty() => text!("move it under {}", named(parent)),
        _ => "move it to the top of the values".into(),
    };
    Finding::new(Code::UnknownKey, setting.key, message).severity(Severity::Warning).help(help)
}

/// Whether an earlier finding shows this key already, as its subject or as the other place.
pub fn is_shown(findings: &[Finding], setting: &SetValue) -> bool {
    let mut labels = findings.iter().flat_map(|finding| std::iter::once(&finding.at).chain(&finding.related));
    labels.any(|label| label.span == setting.key)
}

/// One chart gets no more findings than this, since so many have a common cause.
pub const MOST_FINDINGS: usize = 50;
