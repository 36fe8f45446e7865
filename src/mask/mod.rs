//! The one door from raw findings and values to printable ones.
//!
//! Secrecy belongs to spans, not to strings, and masking fails closed: a value is shown only if a field that is not
//! sensitive vouches for its span, and nothing hides it. A snippet shows only the lines that a finding points at,
//! without their comments.
//!
//! A [`Masker`] first gathers the spans: what the run noted on its way, what the schemas say (`sensitive`), and what
//! follows from those (`flows`). What a file says of itself (`file`) is worked out when that file is first shown. The
//! other modules each make one kind of output printable.

mod aids;
mod changes;
mod code;
mod controls;
mod diagnostics;
mod exposure;
mod file;
mod flows;
mod impact;
mod listing;
mod location;
mod log;
mod messages;
mod names;
mod other_side;
mod schema;
mod secret_texts;
mod sensitive;
mod skeleton;
mod snippet;
mod spans;
mod standard;
mod supply;
mod underlying;
mod values;
mod variables;

use std::cell::RefCell;
use std::ops::{Deref, Range};
use std::rc::Rc;
use std::sync::Arc;

pub use aids::{Aids, Edit, QuickFix};
pub use changes::{Change, Side, changes};
pub use controls::{is_control, printable};
pub use diagnostics::{Diagnostic, FixPreview, Report, Summary, UncheckedValue};
use file::FileMarks;
use foldhash::{HashMap, HashSet};
pub use impact::{Event, Impact, SharedChange, TargetEvent, Uncompared, When, impact};
pub use listing::{Cited, ListedService, ListedTarget, Listing, UnreadDeployment};
pub use location::SourceLocation;
pub use log::Log;
use names::SecretNames;
pub use schema::HIDDEN_DEFAULT;
pub use snippet::Snippet;
use spans::Spans;
pub use values::{PROVIDED, Row, Values};
pub use variables::Variables;

use crate::diagnostic::{Secrets, credentials};
use crate::run::Run;
use crate::source::{FileId, Span};
use crate::tree::{KeyPath, Node, Segment, Value};

pub const MASK: &str = "***";

/// Proof that a value has been through this module. Renderers take nothing else.
pub struct Masked<T>(T);

impl<T> Deref for Masked<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// Knows which spans of one run are secret, and makes that run's results printable.
pub struct Masker<'a> {
    run: &'a Run,
    /// These are masked wherever they appear.
    hidden: Spans,
    /// These are masked in snippets, as nothing says that they are safe.
    veiled: Spans,
    /// These values have a password inside them only once they are put together.
    with_passwords: Spans,
    /// These may be shown, unless they are also hidden.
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

        // A clean check prints no value, and is spared the work.
        let results = &run.results;
        let shows_nothing =
            results.findings.is_empty() && results.traces.is_empty() && results.unchecked_values.is_empty();
        if shows_nothing && results.targets > 0 {
            return masker;
        }

        masker.learn_names();
        masker.gather_spans();
        masker.follow(&results.secrets.flows);
        masker
    }

    fn learn_names(&mut self) {
        let mut seen = HashSet::default();
        for (service, _) in &self.run.results.readings {
            if seen.insert(Arc::as_ptr(&service.schema)) {
                self.names.learn(&service.schema);
            }
        }
    }

    fn gather_spans(&mut self) {
        let noted = &self.run.results.secrets;
        let mut declared = sensitive::find(&self.run.results.readings, &self.names);
        for (name, node) in &noted.suspects {
            if self.names.hides(name, Some(node)) {
                declared.hide(node);
            }
        }

        // A variable's name may stand for its secret value, and is still only a name.
        let names = HashSet::from_iter(&noted.names);
        for Secrets { hidden, veiled, vouched, .. } in [&declared, noted] {
            self.hidden.extend(hidden.iter().filter(|span| !names.contains(span)).copied());
            self.veiled.extend(veiled.iter().filter(|span| !names.contains(span)).copied());
            self.vouched.extend(vouched.iter().copied());
        }
        self.vouched.extend(noted.names.iter().copied());
    }

    fn file(&self, id: FileId) -> Rc<FileMarks> {
        let mut files = self.files.borrow_mut();
        let marks =
            files.entry(id).or_insert_with(|| Rc::new(FileMarks::new(self.run.store.document(id), &self.names)));
        Rc::clone(marks)
    }

    fn is_secret(&self, span: Span) -> bool {
        self.hidden.touches(span) || self.file(span.file).hidden.touches(span)
    }

    fn is_shown(&self, span: Span) -> bool {
        !self.is_secret(span) && (self.vouched.covers(span) || self.file(span.file).is_public(span))
    }

    /// The sets of spans that a snippet of this file masks, whatever vouches for them.
    fn masked_in<'m>(&'m self, marks: &'m FileMarks) -> [&'m Spans; 4] {
        [&self.hidden, &self.veiled, &marks.hidden, &marks.parts]
    }

    fn secret_parts(&self, text: &str) -> Vec<Range<usize>> {
        credentials::secret_parts(text, &|name| self.names.is_secret(name))
    }

    /// Masks the passwords and keys inside a text.
    fn redact(&self, text: &str) -> String {
        replace_parts(text, self.secret_parts(text))
    }

    /// Gives a scalar as it may be shown, or nothing if all of it is secret.
    fn reveal(&self, node: &Node) -> Option<Value> {
        if node.is_null() {
            return Some(Value::Null);
        }
        if !self.is_shown(node.span) {
            return None;
        }

        let text = node.value.to_text().unwrap_or_default();
        let redacted = self.redact(&text);
        if redacted != text {
            return Some(Value::String(redacted.into()));
        }
        // A piece of a larger text has lost the context that marks it as a password.
        let is_piece = self.file(node.span.file).parts.touches(node.span);
        if is_piece { None } else { Some(node.value.clone()) }
    }

    pub fn path(&self, path: &KeyPath) -> String {
        let segments = path.0.iter().map(|segment| match segment {
            Segment::Key(name) => Segment::Key(self.redact(name).into()),
            Segment::Index(_) => segment.clone(),
        });
        KeyPath(segments.collect()).to_string()
    }
}

/// Puts one mask in the place of each run of overlapping parts.
fn replace_parts(text: &str, mut parts: Vec<Range<usize>>) -> String {
    parts.sort_by_key(|part| part.start);
    let mut masked = String::new();
    let mut reached = 0;
    for part in parts {
        if part.start >= reached {
            masked.extend([&text[reached..part.start], MASK]);
        }
        reached = reached.max(part.end);
    }
    masked + &text[reached..]
}

/// Even our own words may name a URL.
fn redact_urls(words: &str) -> String {
    replace_parts(words, credentials::url_secrets(words))
}
