//! Turns the events of `diagnostic::log` into lines that may be printed.
//!
//! An event holds only names and paths, but those come from files too. So each field loses the credentials inside it,
//! and has its control characters spelt out.

use std::fmt::Debug;

use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

use super::{printable, replace_parts};
use crate::diagnostic::credentials;
use crate::diagnostic::log::EVENT_NAME;

/// The subscriber behind `CFGLINT_LOG`.
pub struct Log {
    /// Takes one whole line at a time, so that the lines of two threads don't mix.
    pub write: fn(&str),
}

impl Subscriber for Log {
    /// Only `decision!` limits what its fields hold, so a dependency's events are left out.
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event() && metadata.name() == EVENT_NAME
    }

    fn event(&self, event: &Event<'_>) {
        let module = event.metadata().target().split("::").nth(1).unwrap_or_default();
        let mut line = Line(format!("[{module}]"));
        event.record(&mut line);
        line.0.push('\n');
        (self.write)(&line.0);
    }

    // No span is enabled, so `tracing` calls none of the rest.
    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn enter(&self, _: &Id) {}

    fn exit(&self, _: &Id) {}
}

struct Line(String);

impl Visit for Line {
    fn record_str(&mut self, field: &Field, text: &str) {
        if text.is_empty() {
            return;
        }
        let secrets = credentials::secret_parts(text, &credentials::is_credential_name);
        let shown = printable(&replace_parts(text, secrets));

        match field.name() {
            "reason" => self.0.extend([" ", &shown]),
            name => self.0.extend([" ", name, "=", &shown]),
        }
    }

    /// Every field of a decision is text. Anything else could be a value.
    fn record_debug(&mut self, _: &Field, _: &dyn Debug) {}
}
