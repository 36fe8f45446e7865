//! Keys that the schema lacks.

use super::merge::Candidate;
use super::site::{Outcome, Site};
use crate::diagnostic::suggest::Names;
use crate::diagnostic::{Code, Finding, Secrets, Severity, phrase, text};
use crate::schema::{Field, Object, UnknownKeys};
use crate::tree::{Entry, Key, KeyPath};

/// `site` is the object's.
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

/// With no space after its colon, an object's only line is text, and a higher layer would hide its loss.
pub fn report_in_text(site: &Site<'_>, field: &Field, object: &Object, loser: Candidate<'_>, out: &mut Outcome) {
    let text = loser.node.as_str().unwrap_or_default();
    if text.split_once(':').is_some_and(|(name, rest)| object.fields.contains_key(name) && !rest.starts_with("//")) {
        let line = Candidate { key: loser.node.span, ..loser };
        report(&site.of_object(object), field, &Names::new(object.names()), text, line, out);
    }
}

/// The finding for a key that its object doesn't have.
pub fn unknown_key(object: &KeyPath, entry: &Entry, known: &Names<'_>, secrets: &mut Secrets) -> Finding {
    let Entry { key, node } = entry;
    secrets.veil(node);
    let (mut name, mut span, mut help) = (key.name.as_str(), key.span, None);
    // `{seed:abc}` is one key, with a value inside it. The name before the value may be misspelt too.
    let mut ends = key.name.match_indices([':', '=', ' ']).map(|(end, _)| end);
    let known_end = ends.find(|&end| known.contains(&name[..end]));
    if let Some(end) = known_end.or(name.find([':', '=', ' ']).filter(|_| entry.is_stray_text())) {
        (name, span) = (&name[..end], key.span.part(0..0));
        help = known_end.map(|_| text!("put a colon and a space between the key and its value"));
        secrets.hidden.push(key.span);
    }
    if known_end.is_none() && entry.is_stray_text() && known.nearest(name).is_none() {
        (name, span) = ("***", key.span);
        help = Some(text!("if it belongs to the value before it, put that value in quotes"));
        secrets.hidden.push(key.span);
    }
    let nested = name
        .split_once('.')
        .filter(|(first, _)| known.contains(first))
        .map(|(first, _)| text!("a dot doesn't nest here: put it under `{}`", phrase(first)));
    let unmerged = (name == "<<").then(|| text!("this loader doesn't merge with `<<`: write the keys out"));
    let help = help.or(nested).or(unmerged).unwrap_or_else(|| known.hint(name, "keys here").into());
    Finding::new(Code::UnknownKey, span, "the schema has no such key").path(object.with_key(name)).help(help)
}
