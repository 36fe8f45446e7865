//! The one door from raw findings and values to printable ones.
//!
//! Secrecy belongs to places, not to strings, and masking fails closed: a value is shown only if a field that is not
//! sensitive vouches for its span, and nothing hides it. A snippet shows only the lines that a finding points at,
//! without their comments.

mod aids;
mod code;
mod controls;
mod diagnostics;
mod exposure;
mod file;
mod flows;
mod log;
mod names;
mod schema;
mod sensitive;
mod skeleton;
mod snippet;
mod spans;
mod standard;
mod values;

use std::cell::RefCell;
use std::ops::{Deref, Range};
use std::rc::Rc;
use std::sync::Arc;

pub use aids::{Aids, Edit, QuickFix};
pub use controls::{is_control, printable};
pub use diagnostics::{Diagnostic, FixPreview, Place, Report, Summary, UncheckedValue};
use file::FileMarks;
use foldhash::{HashMap, HashSet};
pub use log::Log;
use names::SecretNames;
pub use schema::HIDDEN_DEFAULT;
pub use snippet::Snippet;
use spans::Spans;
pub use values::{Change, PROVIDED, Row, Values, changes};

use crate::diagnostic::{Part, Secrets, Text, credentials, suggest};
use crate::run::Run;
use crate::source::strings::shortened;
use crate::source::{FileId, Span};
use crate::tree::{KeyPath, Node, Segment, Value};

pub const MASK: &str = "***";
const LONGEST_QUOTE: usize = 60;
const MOST_CHOICES: usize = 12;

/// Proof that a value has been through this module. Renderers take nothing else.
pub struct Masked<T>(T);

impl<T> Deref for Masked<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

pub struct Masker<'a> {
    run: &'a Run,
    hidden: Spans,
    veiled: Spans,
    /// Values that have a password inside them only once they are put together.
    with_passwords: Spans,
    vouched: Spans,
    names: SecretNames,
    files: RefCell<HashMap<FileId, Rc<FileMarks>>>,
}

impl<'a> Masker<'a> {
    pub fn new(run: &'a Run) -> Self {
        let mut masker = Self {
            run,
            hidden: Spans::default(),
            veiled: Spans::default(),
            with_passwords: Spans::default(),
            vouched: Spans::default(),
            names: SecretNames::default(),
            files: RefCell::default(),
        };
        let results = &run.results;
        if results.findings.is_empty()
            && results.traces.is_empty()
            && results.unchecked_values.is_empty()
            && results.targets > 0
        {
            return masker;
        }
        let mut seen = HashSet::default();
        let schemas = results
            .readings
            .iter()
            .map(|(service, _)| &service.schema)
            .filter(|schema| seen.insert(Arc::as_ptr(schema)));
        schemas.for_each(|schema| masker.names.learn(schema));
        let mut declared = sensitive::find(&results.readings, &masker.names);
        let suspects =
            results.secrets.suspects.iter().filter(|(name, node)| masker.names.hides(false, name, Some(node)));
        suspects.for_each(|(_, node)| declared.hide(node));
        let names = HashSet::from_iter(&results.secrets.names);
        for Secrets { hidden, veiled, vouched, .. } in [&declared, &results.secrets] {
            masker.hidden.extend(hidden.iter().filter(|span| !names.contains(span)).copied());
            masker.veiled.extend(veiled.iter().filter(|span| !names.contains(span)).copied());
            masker.vouched.extend(vouched.iter().copied());
        }
        masker.vouched.extend(results.secrets.names.iter().copied());
        masker.follow(&results.secrets.flows);
        masker
    }

    fn file(&self, id: FileId) -> Rc<FileMarks> {
        let make = || Rc::new(FileMarks::new(self.run.store.document(id), &self.names));
        Rc::clone(self.files.borrow_mut().entry(id).or_insert_with(make))
    }

    fn is_secret(&self, span: Span) -> bool {
        self.hidden.touches(span) || self.file(span.file).hidden.touches(span)
    }

    fn is_shown(&self, span: Span) -> bool {
        !self.is_secret(span) && (self.vouched.covers(span) || self.file(span.file).is_public(span))
    }

    fn secret_parts(&self, text: &str) -> Vec<Range<usize>> {
        credentials::secret_parts(text, &|name| self.names.is_secret(name))
    }

    /// Text with the passwords and keys inside it masked.
    fn redact(&self, text: &str) -> String {
        replace_parts(text, self.secret_parts(text))
    }

    /// A scalar as it may be shown; nothing if all of it is secret.
    fn reveal(&self, node: &Node) -> Option<Value> {
        let text = node.value.to_text().unwrap_or_default();
        let redacted = self.redact(&text);
        // It is a piece of a larger text, and has lost the context that marks it as a password.
        let is_piece = redacted == text && self.file(node.span.file).parts.touches(node.span) && !node.is_null();
        (!is_piece && (node.is_null() || self.is_shown(node.span)))
            .then(|| if redacted == text { node.value.clone() } else { Value::String(redacted.into()) })
    }

    pub fn path(&self, path: &KeyPath) -> String {
        let redacted = |segment: &Segment| {
            if let Segment::Key(name) = segment { Segment::Key(self.redact(name).into()) } else { segment.clone() }
        };
        KeyPath(path.0.iter().map(redacted).collect()).to_string()
    }

    /// A `path` that names a secret masks every value, since those that a secret may take are as telling as it is.
    fn text(&self, text: &Text, path: &KeyPath) -> String {
        let is_about_secret = self.names.hides_path(path, None);
        let parts = text.0.iter().map(|part| match part {
            Part::Words(words) => self.words(words),
            Part::Choices(nodes) => self.choices(nodes, path),
            Part::Value(node) if node.is_container() || node.is_null() => node.value.described().to_owned(),
            Part::Value(node) => self
                .reveal(node)
                .filter(|_| !self.names.hides_path(path, Some(node)))
                .map_or(MASK.to_owned(), |value| quote(&value)),
            Part::Written(span) if is_about_secret || !self.is_shown(*span) => MASK.to_owned(),
            Part::Written(span) => {
                format!("`{}`", shortened(&self.redact(&self.run.store.written(*span)), LONGEST_QUOTE))
            }
            Part::Revealing { about, words, instead } => {
                let is_guarded = |span: &Span| {
                    !self.is_shown(*span)
                        || self.veiled.touches(*span)
                        || self.file(span.file).parts.touches(*span)
                        || self.with_passwords.touches(*span)
                };
                if is_about_secret || about.iter().any(is_guarded) {
                    (*instead).to_owned()
                } else {
                    replace_parts(words, credentials::url_secrets(words))
                }
            }
        });
        parts.collect()
    }

    /// Even our own words may name a URL.
    fn words(&self, words: &str) -> String {
        replace_parts(words, credentials::url_secrets(words))
    }

    fn choices(&self, nodes: &[Node], path: &KeyPath) -> String {
        let shown = nodes.iter().take(MOST_CHOICES).map(|node| self.text(&node.into(), path));
        let mut shown = Vec::from_iter(shown);
        if nodes.len() > 1 && shown.iter().all(|choice| choice == MASK) {
            return format!("one of the {} allowed values", nodes.len());
        }
        shown.extend((nodes.len() > MOST_CHOICES).then(|| format!("{} more", nodes.len() - MOST_CHOICES)));
        suggest::list(&shown, "or").to_string()
    }
}

fn replace_parts(text: &str, mut parts: Vec<Range<usize>>) -> String {
    parts.sort_by_key(|part| part.start);
    let (mut masked, mut reached) = (String::new(), 0);
    for part in parts {
        if part.start >= reached {
            masked.extend([&text[reached..part.start], MASK]);
        }
        reached = reached.max(part.end);
    }
    masked + &text[reached..]
}

fn quote(value: &Value) -> String {
    match value {
        Value::String(text) => serde_json::Value::from(shortened(text, LONGEST_QUOTE)).to_string(),
        other => other.to_text().unwrap_or_default().to_string(),
    }
}
