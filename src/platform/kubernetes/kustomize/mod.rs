//! Renders an overlay with `kustomize build`, or with the Kustomize inside `kubectl`.

mod charts;
mod complaint;
mod files;
mod references;

use std::path::Path;
use std::sync::Arc;

pub use references::{Place, is_kustomization, kustomization_in, place_of, references};

use super::origins::{self, Written};
use super::render::{Argument, Edge, Failure, Invocation, Network, Program, Reason, Rendered, Renders};
use crate::diagnostic::{Checked, Code, Finding, phrase, text};
use crate::input::{Block, FileRef, Finder, Notes, PROJECT};
use crate::parse::{Format, Role, Store};
use crate::platform::Context;
use crate::schema::known::{Known, Takes, key};
use crate::schema::shape::Shape;
use crate::source::{Span, paths};
use crate::tree::Node;
use files::{Allowances, OverlayFiles};

pub const KEYS: [Known; 3] = [
    key("path", Takes::Text, "Its folder"),
    key(
        "loadRestrictor",
        Takes::Word(|| RESTRICTORS.map(|(name, _)| name).into()),
        "Whether its files must lie below it",
    ),
    key("enableHelm", Takes::Flag, "Whether it may render charts"),
];
/// The values of Kustomize's `--load-restrictor`, each with whether it allows files outside the folder.
const RESTRICTORS: [(&str, bool); 2] = [("LoadRestrictionsRootOnly", false), ("LoadRestrictionsNone", true)];

const KUSTOMIZE_BUILD: [Program; 2] =
    [Program { name: "kustomize", subcommand: &["build"] }, Program { name: "kubectl", subcommand: &["kustomize"] }];

/// A folder with a kustomization, or the kustomization itself.
pub struct Overlay {
    named: FileRef,
    allowances: Allowances,
}

impl Overlay {
    pub fn read(block: &Block<'_>, finder: Finder<'_>) -> Checked<Self> {
        let mut paths =
            block.maps.iter().filter_map(|&map| if map.as_str().is_some() { Some(map) } else { map.get("path") });
        let Some(path) = paths.next_back() else { return PROJECT.refuse(block.span, "`path` is missing here").fail() };
        let restrictor = block.last("loadRestrictor", |shape, node| shape.choice(node, "restrictor", &RESTRICTORS))?;
        let allowances = Allowances {
            outside_files: restrictor == Some(true),
            helm: block.last("enableHelm", Shape::flag)? == Some(true),
        };
        Ok(Self { named: finder.one(path)?, allowances })
    }

    /// An overlay that no project file names.
    pub fn new(folder: &Path) -> Self {
        Self { named: FileRef::new(folder.to_owned()), allowances: Allowances::default() }
    }

    fn folder(&self, store: &Store) -> &Path {
        let path = &self.named.path;
        if store.files.is_file(path) { paths::folder_of(path) } else { path }
    }
}

impl Renders for Overlay {
    fn key(&self) -> String {
        format!("{:?} {:?}", self.named.path, self.allowances)
    }

    fn build(&self, context: &Context<'_>, notes: &mut Notes) -> Result<Rendered, Failure> {
        let store = context.store;
        let folder = self.folder(store);
        let named_at = self.named.named_at.unwrap_or_else(|| start_of_folder(store, folder));
        if references::kustomization_in(store, folder).is_none() {
            let message = text!("`{}` holds no `kustomization.yaml`", phrase(store.name_of(folder)));
            return Err(Failure::new(Reason::Broken, Finding::new(Code::MissingFile, named_at, message)));
        }

        let OverlayFiles { bundle, folder_in_bundle, may_move_values, written, clues } =
            files::gather(store, Edge::around(store, &self.named), folder, self.allowances, named_at, notes)?;
        let start = clues.start;
        let mut arguments = vec![Argument::Folder(folder_in_bundle)];
        if self.allowances.helm {
            arguments.push(Argument::Word("--enable-helm".to_owned()));
        }
        let invocation = Invocation {
            programs: &KUSTOMIZE_BUILD,
            arguments,
            bundle,
            network: Network::of(context),
            named_at: self.named.named_at.unwrap_or(start),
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
    Some(origins::source_of(&printed, written)?.node.clone())
}
