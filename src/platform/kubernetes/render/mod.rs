//! Has the real Helm or Kustomize make a target's manifests.
//!
//! The program never sees the checkout. A renderer reads what is needed into a [`Bundle`], and an [`Invocation`] writes
//! that into a private folder and runs the program there. What comes back is not trusted to be printable: `taint` finds
//! the values that were made from secrets, and each renderer words the program's errors itself.

mod alter;
mod bundle;
mod edge;
mod failure;
mod invocation;
mod stand_in;
mod taint;

use std::any::Any;
use std::sync::Arc;

pub use bundle::{Bundle, Contents};
pub use edge::Edge;
pub use failure::{Failure, Lack, Reason};
pub use invocation::{Argument, Invocation, Network, Program};
pub use stand_in::{STAND_IN, holds_stand_in};
pub use taint::Taint;

use super::manifests::Manifests;
use crate::input::Notes;
use crate::parse::{Document, Format, Role};
use crate::platform::Context;
use crate::source::Home;

/// A chart with its values, or an overlay.
pub trait Renders: Any + Send + Sync {
    /// Tells renderers apart within one run.
    fn key(&self) -> String;

    /// Runs the program, and notes the files that the result depends on.
    fn build(&self, context: &Context<'_>, notes: &mut Notes) -> Result<Rendered, Failure>;
}

/// The manifests that a program has printed, and how it was run.
pub struct Rendered {
    pub document: Arc<Document>,
    /// Some of what the program was given is made up, in place of a chart that is not at hand.
    pub is_approximate: bool,
    invocation: Invocation,
    /// Whether the program can have moved a value to another place. Few overlays do.
    may_move_values: bool,
}

impl Rendered {
    pub fn new(context: &Context<'_>, name: String, output: Vec<u8>, invocation: Invocation) -> Self {
        let document = context.store.parse_bytes(name, Home::Stream, Ok(output), Format::Yaml, Role::Manifest);
        Self { document: context.store.keep(document), is_approximate: false, invocation, may_move_values: true }
    }

    pub fn moving_values(self, may_move_values: bool) -> Self {
        Self { may_move_values, ..self }
    }
}

/// A target's manifests, with the values in them that were made from secrets.
pub struct Output {
    pub manifests: Arc<Manifests>,
    pub taint: Arc<Taint>,
    pub is_approximate: bool,
}

/// What targets with the same renderer and the same listed manifests share.
struct Shared {
    manifests: Arc<Manifests>,
    rendered: Option<Rendered>,
}

/// Adds what `renderer` makes to the manifests that the target lists.
pub fn add_to(listed: &Manifests, renderer: &dyn Renders, context: &Context<'_>) -> Output {
    let key = sharing_key(listed, renderer);
    let shared = context.store.share(key.clone(), || build_shared(listed, renderer, context));

    // Each service has sensitive fields of its own.
    let key_for_service = format!("{:p} {key}", Arc::as_ptr(&context.service.schema));
    let taint = context.store.share(key_for_service, || match &shared.rendered {
        Some(rendered) if rendered.may_move_values => Taint::trace(context, &rendered.invocation, &rendered.document),
        _ => Taint::default(),
    });
    let is_approximate = shared.rendered.as_ref().is_some_and(|rendered| rendered.is_approximate);
    Output { manifests: Arc::clone(&shared.manifests), taint, is_approximate }
}

/// The same manifests for a caller who shows none of their values, unless some of them are made up.
pub fn exact_manifests(listed: &Manifests, renderer: &dyn Renders, context: &Context<'_>) -> Option<Arc<Manifests>> {
    let shared = context.store.share(sharing_key(listed, renderer), || build_shared(listed, renderer, context));
    let is_exact = !shared.rendered.as_ref()?.is_approximate;
    is_exact.then(|| Arc::clone(&shared.manifests))
}

fn sharing_key(listed: &Manifests, renderer: &dyn Renders) -> String {
    format!("{listed:p} {}", renderer.key())
}

fn build_shared(listed: &Manifests, renderer: &dyn Renders, context: &Context<'_>) -> Shared {
    let mut notes = Notes::default();
    let rendered = match renderer.build(context, &mut notes) {
        Ok(rendered) => {
            notes.hear(&rendered.document, None);
            Some(rendered)
        }
        Err(failure) => {
            tracing::debug!(reason = ?failure.reason, "a render failed");
            notes.report(failure.finding.blocking());
            None
        }
    };
    let document =
        rendered.as_ref().map(|rendered| stand_in::blanked(context, &rendered.invocation, &rendered.document));
    Shared { manifests: Arc::new(listed.with(document, notes)), rendered }
}
