//! Reports keys that the schema lacks, with a guess at what was meant.
//!
//! Such a key may really be a value that lost its key, and so a secret. It is then kept out of the report.

use super::merge::Candidate;
use super::site::{Outcome, Site};
use crate::diagnostic::suggest::Names;
use crate::diagnostic::{Code, Finding, Secrets, Severity, Text, phrase, text};
use crate::schema::{Field, Object, UnknownKeys};
use crate::tree::{Entry, Key, KeyPath};

/// The characters that people put between a key and its value.
const SEPARATORS: [char; 3] = [':', '=', ' '];

/// Reports the key `name`, as severely as the schema asks. `site` and `field` are those of the object that holds it.
pub fn report(
    site: &Site<'_>,
    field: &Field,
    known: &Names<'_>,
    name: &str,
    candidate: Candidate<'_>,
    out: &mut Outcome,
) {
    let severity = match site.unknown_keys() {
        UnknownKeys::Error => Severity::Error,
        UnknownKeys::Warn => Severity::Warning,
        UnknownKeys::Allow => return,
    };
    let entry = Entry { key: Key::new(name, candidate.key), node: candidate.node.clone() };
    let finding = unknown_key(&site.path(), &entry, known, &mut out.secrets);
    out.report(field, finding.origin(site.origin(Some(candidate.given()))).severity(severity));
}

/// Reports an overridden object that was read as text, because its only line has no space after the colon.
///
/// A stronger layer has won, so nothing else would tell that this line is lost.
pub fn report_in_text(site: &Site<'_>, field: &Field, object: &Object, loser: Candidate<'_>, out: &mut Outcome) {
    let text = loser.node.as_str().unwrap_or_default();
    let Some((name, rest)) = text.split_once(':') else { return };

    let is_url = rest.starts_with("//");
    if object.fields.contains_key(name) && !is_url {
        let line = Candidate { key: loser.node.span, ..loser };
        report(&site.of_object(object), field, &Names::new(object.names()), text, line, out);
    }
}

/// The finding for a key that its object doesn't have.
pub fn unknown_key(object: &KeyPath, entry: &Entry, known: &Names<'_>, secrets: &mut Secrets) -> Finding {
    let Entry { key, node } = entry;
    secrets.veil(node);

    let mut name = key.name.as_str();
    let mut span = key.span;
    let mut help = None;

    if let Some(known_name) = known_name_before_value(name, known) {
        // `{seed:abc}` is one key, with a value inside it.
        name = known_name;
        span = key.span.part(0..0);
        help = Some(text!("put a colon and a space between the key and its value"));
        secrets.hidden.push(key.span);
    } else if entry.is_stray_text() {
        // The name before the value may be misspelt too.
        if let Some(end) = name.find(SEPARATORS) {
            name = &name[..end];
            span = key.span.part(0..0);
            secrets.hidden.push(key.span);
        }
        // Text that is like no key may be the tail of a secret, so none of it is named.
        if known.nearest(name).is_none() {
            name = "***";
            span = key.span;
            help = Some(text!("if it belongs to the value before it, put that value in quotes"));
            secrets.hidden.push(key.span);
        }
    }

    let help = help.unwrap_or_else(|| help_for_name(name, known));
    Finding::new(Code::UnknownKey, span, "the schema has no such key").path(object.with_key(name)).help(help)
}

/// The start of `key`, if that is a known name and a separator follows it.
fn known_name_before_value<'k>(key: &'k str, known: &Names<'_>) -> Option<&'k str> {
    key.match_indices(SEPARATORS).map(|(end, _)| &key[..end]).find(|name| known.contains(name))
}

fn help_for_name(name: &str, known: &Names<'_>) -> Text {
    if let Some((first, _)) = name.split_once('.')
        && known.contains(first)
    {
        text!("a dot doesn't nest here: put it under `{}`", phrase(first))
    } else if name == "<<" {
        text!("this loader doesn't merge with `<<`: write the keys out")
    } else {
        known.hint(name, "keys here").into()
    }
}
