//! Renders an overlay with `kustomize build`, or with the Kustomize inside `kubectl`.

mod complaint;
mod files;
mod references;

use std::path::Path;
use std::sync::Arc;

pub use references::{Place, is_kustomization, place_of, references};

use super::origins::{self, Written};
use super::render::{Argument, Edge, Failure, Invocation, Network, Program, Reason, Rendered, Renders};
use crate::diagnostic::{Code, Finding, phrase, text};
use crate::input::{FileRef, Notes};
use crate::parse::{Format, Role, Store};
use crate::platform::Context;
use crate::source::{Span, paths};
use crate::tree::Node;
use files::OverlayFiles;

const KUSTOMIZE_BUILD: [Program; 2] =
    [Program { name: "kustomize", subcommand: &["build"] }, Program { name: "kubectl", subcommand: &["kustomize"] }];

/// A folder with a kustomization, or the kustomization itself.
pub struct Overlay(pub FileRef);

impl Overlay {
    fn folder(&self, store: &Store) -> &Path {
        let path = &self.0.path;
        if store.files.is_file(path) { paths::folder_of(path) } else { path }
    }
}

impl Renders for Overlay {
    fn key(&self) -> String {
        paths::text_of(self.0.path.as_os_str()).into_owned()
    }

    fn build(&self, context: &Context<'_>, notes: &mut Notes) -> Result<Rendered, Failure> {
        let store = context.store;
        let folder = self.folder(store);
        let named_at = self.0.named_at.unwrap_or_else(|| start_of_folder(store, folder));
        if references::kustomization_in(store, folder).is_none() {
            let message = text!("`{}` holds no `kustomization.yaml`", phrase(store.name_of(folder)));
            return Err(Failure::new(Reason::Broken, Finding::new(Code::MissingFile, named_at, message)));
        }

        let OverlayFiles { bundle, folder_in_bundle, may_move_values, written, clues } =
            files::gather(store, Edge::around(store, &self.0), folder, named_at, notes)?;
        let start = clues.start;
        let invocation = Invocation {
            programs: &KUSTOMIZE_BUILD,
            arguments: vec![Argument::Folder(folder_in_bundle)],
            bundle,
            network: Network::of(context),
            named_at: self.0.named_at.unwrap_or(start),
        };
        let output = invocation.run(context)?.map_err(|text| complaint::explain(context, &text, clues, &written))?;

        let name = format!("<kustomize build {}>", store.name_of(folder));
        let rendered = Rendered::new(context, name, output, invocation).moving_values(may_move_values);
        store.set_origins(
            rendered.document.id(),
            Arc::new(move |store, span| origin(store, &written, span).unwrap_or(origins::place(start))),
        );
        Ok(rendered)
    }
}

fn start_of_folder(store: &Store, folder: &Path) -> Span {
    store.load(folder, Format::Yaml, Role::Manifest).start()
}

fn origin(store: &Store, written: &[Written], span: Span) -> Option<Node> {
    let printed = origins::at(&store.document(span.file).roots, span)?;
    Some(origins::certain(&printed, written)?.node.clone())
}
