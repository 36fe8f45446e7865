//! The one door from raw findings and values to printable ones.
//!
//! Secrecy belongs to places, not to strings: a value is secret if its span is. A snippet shows only the lines that
//! a finding points at, without their comments.

mod diagnostics;
mod file;
mod ignores;
mod schema;
mod sensitive;
mod skeleton;
mod snippet;
mod spans;
mod values;

use std::cell::RefCell;
use std::ops::{Deref, Range};
use std::rc::Rc;

pub use diagnostics::{Diagnostic, FixPreview, Place, Report, Summary};
use file::FileMarks;
use foldhash::{HashMap, HashSet};
pub use schema::HIDDEN_DEFAULT;
pub use snippet::Snippet;
use spans::Spans;
pub use values::{Change, PROVIDED, Row, Values, changes};

use crate::diagnostic::{Flow, Part, Secrets, Text, credentials, suggest};
use crate::run::Run;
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
    /// Sensitive fields' names and variables, in lower case.
    names: HashSet<String>,
    files: RefCell<HashMap<FileId, Rc<FileMarks>>>,
}

impl<'a> Masker<'a> {
    pub fn new(run: &'a Run) -> Self {
        let mut masker = Self {
            run,
            hidden: Spans::default(),
            veiled: Spans::default(),
            with_passwords: Spans::default(),
            names: HashSet::default(),
            files: RefCell::default(),
        };
        let results = &run.results;
        if results.findings.is_empty() && results.traces.is_empty() && results.targets > 0 {
            return masker;
        }
        let declared = sensitive::find(&results.readings, &mut masker.names);
        for Secrets { hidden, veiled, .. } in [&declared, &results.secrets] {
            masker.hidden.extend(hidden.iter().copied());
            masker.veiled.extend(veiled.iter().copied());
        }
        masker.follow(&results.secrets.flows);
        masker
    }

    /// First back to all that a secret was made from, then on to all that was made from one.
    fn follow(&mut self, flows: &[Flow]) {
        let text_of = |flow: &Flow| flow.from.value.to_text().unwrap_or_default();
        let became_password = |masker: &Self, flow: &Flow| {
            let (result, from) = (flow.result.as_deref().unwrap_or_default(), text_of(flow));
            let is_secret_as_it_is = !masker.secret_parts(&from).is_empty();
            let within = |part: &Range<usize>| {
                result.match_indices(from.as_str()).any(|(at, _)| at < part.end && part.start < at + from.len())
            };
            !from.is_empty() && !is_secret_as_it_is && masker.secret_parts(result).iter().any(within)
        };
        // A URL keeps its password masked only while it stays whole.
        let is_taken_apart = |masker: &Self, flow: &Flow| {
            !masker.secret_parts(&text_of(flow)).is_empty()
                && !flow.result.as_ref().is_some_and(|result| result.contains(text_of(flow).as_str()))
        };
        let passwords: Vec<Span> =
            flows.iter().filter(|flow| became_password(self, flow)).map(|flow| flow.from.span).collect();
        let pieces: Vec<Span> = flows.iter().filter(|flow| is_taken_apart(self, flow)).map(|flow| flow.to).collect();
        let assembled = flows
            .iter()
            .filter(|flow| flow.result.as_ref().is_some_and(|result| !self.secret_parts(result).is_empty()));
        self.with_passwords = assembled.map(|flow| flow.to).collect();
        self.spread(flows.iter().rev().map(|flow| (flow.to, flow.from.span)), &passwords);
        // What only holds a password in a URL needs no more than that part masked.
        let passwords = HashSet::from_iter(passwords);
        let onward = flows
            .iter()
            .filter(|flow| !(passwords.contains(&flow.from.span) && became_password(self, flow)))
            .map(|flow| (flow.from.span, flow.to));
        self.spread(Vec::from_iter(onward).into_iter(), &pieces);
    }

    fn spread(&mut self, edges: impl Iterator<Item = (Span, Span)>, seeds: &[Span]) {
        self.hidden.extend(seeds.iter().copied());
        let mut open: Vec<(Span, Span)> = edges.collect();
        loop {
            let before = open.len();
            open.retain(|&(from, to)| {
                let is_secret = self.is_secret(from);
                self.hidden.extend(is_secret.then_some(to));
                !is_secret
            });
            if open.len() == before {
                return;
            }
        }
    }

    fn file(&self, id: FileId) -> Rc<FileMarks> {
        let make = || Rc::new(FileMarks::new(self.run.store.document(id), &|name| self.is_secret_name(name)));
        Rc::clone(self.files.borrow_mut().entry(id).or_insert_with(make))
    }

    fn is_secret(&self, span: Span) -> bool {
        self.hidden.touches(span) || self.file(span.file).hidden.touches(span)
    }

    fn is_secret_name(&self, name: &str) -> bool {
        credentials::is_credential_name(name) || self.names.contains(&name.trim_start_matches('-').to_lowercase())
    }

    fn secret_parts(&self, text: &str) -> Vec<Range<usize>> {
        credentials::secret_parts(text, &|name| self.is_secret_name(name))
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
        (!is_piece && (node.is_null() || !self.is_secret(node.span)))
            .then(|| if redacted == text { node.value.clone() } else { Value::String(redacted.into()) })
    }

    fn path(&self, path: &KeyPath) -> String {
        let redacted = |segment: &Segment| {
            if let Segment::Key(name) = segment { Segment::Key(self.redact(name).into()) } else { segment.clone() }
        };
        KeyPath(path.0.iter().map(redacted).collect()).to_string()
    }

    /// `is_about_secret` masks every value in it, since the values that a secret may take are as telling as it is.
    fn text(&self, text: &Text, is_about_secret: bool) -> String {
        let parts = text.0.iter().map(|part| match part {
            Part::Words(words) => self.words(words),
            Part::Choices(nodes) => self.choices(nodes, is_about_secret),
            Part::Value(node) if node.is_container() || node.is_null() => node.value.described().to_owned(),
            Part::Value(node) => {
                self.reveal(node).filter(|_| !is_about_secret).map_or(MASK.to_owned(), |value| quote(&value))
            }
            Part::Written(span) if is_about_secret || self.is_secret(*span) => MASK.to_owned(),
            Part::Written(span) => format!("`{}`", shorten(&self.redact(&self.run.store.written(*span)))),
            Part::Revealing { about, words, instead } => {
                let is_guarded = |span: &Span| {
                    self.is_secret(*span)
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

    fn choices(&self, nodes: &[Node], is_about_secret: bool) -> String {
        let shown = nodes.iter().take(MOST_CHOICES).map(|node| self.text(&node.into(), is_about_secret));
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
        Value::String(text) => serde_json::Value::from(shorten(text)).to_string(),
        other => other.to_text().unwrap_or_default().to_string(),
    }
}

fn shorten(text: &str) -> String {
    text.char_indices().nth(LONGEST_QUOTE).map_or(text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

/// A character that a terminal would act on, or that would reorder the text around it.
pub fn is_control(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}')
}

/// Text on one line, with its control characters spelt out.
pub fn printable(text: &str) -> String {
    text.chars().fold(String::with_capacity(text.len()), |mut shown, character| {
        if is_control(character) {
            shown.extend(character.escape_default())
        } else {
            shown.push(character)
        }
        shown
    })
}
