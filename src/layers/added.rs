//! Loads the files that a service's code adds to its loader, and puts all layers in the order that the code gives.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use crate::diagnostic::{Code, Finding, Origin, OriginKind, Severity, phrase, text};
use crate::input::Layer;
use crate::input::interpolate::UNKNOWN;
use crate::loader::{Added, AddedFile, AddedSource, Lookup, NamePart, Service};
use crate::project::Plan;
use crate::source::{FileId, Span, paths};
use crate::tree::Node;

const UNSEEN_SOURCE: &str = "the code adds a source of settings here, which can't be seen";
const UNSEEN_FILE: &str = "the code reads a file here that is not in the repository";

/// The position among the added sources of each file that one of them names.
#[derive(Default)]
pub struct Ranks(HashMap<FileId, usize>);

/// Why a file's name is not known.
enum Unnamed {
    /// A variable with no fallback is not set, which the read of that variable answers for.
    Unset,
    Unknown,
}

/// A file's name in one target.
struct Named {
    name: String,
    /// The value of the variable that has a part in it.
    chosen_by: Option<Node>,
}

/// Whether the loader reads what it would by itself. Code that lists sources of its own may leave that out.
pub fn has_usual_sources(service: &Service) -> bool {
    let sources = &service.loader.wiring.sources;
    sources.is_empty() || sources.iter().any(|added| matches!(added.source, AddedSource::Usual))
}

/// Adds the code's files to `layers`, which has the weakest first. A target's own list of files takes their place.
pub fn load(plan: &Plan, lookup: &mut Lookup<'_>, layers: &mut Vec<Layer>) -> Ranks {
    let mut ranks = Ranks::default();
    for (rank, added) in lookup.service.loader.wiring.sources.iter().enumerate() {
        let path = match &added.source {
            AddedSource::File(file) if plan.files.is_empty() => locate(plan, file, added.span, lookup, layers),
            AddedSource::Unknown => {
                leave_open(plan, added.span, UNSEEN_SOURCE, lookup, layers);
                None
            }
            _ => None,
        };
        let Some(layer) = path.and_then(|path| lookup.layer(path)) else { continue };

        // A file that is added twice counts at its later place.
        let file = layer.root.span.file;
        ranks.0.insert(file, rank);
        if !layers.iter().any(|known| known.root.span.file == file) {
            layers.push(layer);
        }
    }
    ranks
}

fn locate(
    plan: &Plan,
    file: &AddedFile,
    span: Span,
    lookup: &mut Lookup<'_>,
    layers: &mut Vec<Layer>,
) -> Option<PathBuf> {
    let Named { name, chosen_by } = match name_in_target(file, lookup) {
        Ok(named) => named,
        Err(Unnamed::Unset) if !file.is_required => return None,
        Err(_) => {
            leave_open(plan, span, "the name of this file is only known when the service runs", lookup, layers);
            return None;
        }
    };

    let loader = &lookup.service.loader;
    let files = &lookup.store.files;
    let plain = paths::join(&file.folder, &name);
    let is_elsewhere = Path::new(&name).is_absolute() || !plain.starts_with(files.edge_around(&file.folder));
    if !is_elsewhere
        && let Some(path) = file.find(files, &name, loader.files.extensions)
        && files.stays_in_checkout(&path)
    {
        return Some(path);
    }

    // A variable that misses one of several committed files is a mistake. A deploy may bring any other file along.
    let has_rivals = !file.choices(files, loader.files.extensions).is_empty();
    let is_discovered = plan.found.is_some();
    if file.is_required && !file.is_guessed && !is_elsewhere && (has_rivals || !is_discovered) {
        let finding = missing(span, chosen_by.as_ref());
        lookup.notes.report(if is_discovered { finding.severity(Severity::Warning) } else { finding });
    }
    if file.is_required || is_elsewhere {
        leave_open(plan, span, UNSEEN_FILE, lookup, layers);
    } else if is_discovered && !has_rivals && has_no_other_file(lookup.service) {
        lookup.notes.unseen.push(phrase("a file that is not in the repository"));
    }
    if !is_elsewhere {
        lookup.notes.absent_files.push(plain);
    }
    None
}

fn has_no_other_file(service: &Service) -> bool {
    !has_usual_sources(service) && service.loader.wiring.sources.iter().filter_map(Added::file).count() == 1
}

fn name_in_target(file: &AddedFile, lookup: &mut Lookup<'_>) -> Result<Named, Unnamed> {
    let mut named = Named { name: String::new(), chosen_by: None };
    for part in &file.name {
        match part {
            NamePart::Text(text) => named.name.push_str(text),
            NamePart::Unknown => return Err(Unnamed::Unknown),
            NamePart::Variable { names, fallback } => match names.iter().find_map(|name| lookup.variable(name)) {
                Some(value) => {
                    named.name.push_str(value.as_str().filter(|text| !text.contains(UNKNOWN)).ok_or(Unnamed::Unknown)?);
                    named.chosen_by = Some(value);
                }
                None => named.name.push_str(fallback.as_ref().ok_or(Unnamed::Unset)?),
            },
        }
    }
    Ok(named)
}

/// The message names no file, as the name may hold a variable's value.
fn missing(call: Span, chosen_by: Option<&Node>) -> Finding {
    match chosen_by {
        Some(value) => Finding::new(Code::MissingFile, value.span, text!("this picks a config file that is not there"))
            .rule(call, "the code requires it here"),
        None => Finding::new(Code::MissingFile, call, "the code requires a config file that is not there")
            .help("add the file, or list the target's own under `files`"),
    }
}

/// Notes a source that may set anything. It opens a discovered target. In a written one, nothing is required.
fn leave_open(plan: &Plan, span: Span, reason: &'static str, lookup: &mut Lookup<'_>, layers: &mut Vec<Layer>) {
    lookup.notes.unchecked.push((span, reason));
    if plan.found.is_some() {
        lookup.notes.unseen.push(phrase("a source that the code adds"));
    } else {
        layers.insert(0, Layer::new(lookup.notes.unknowable(span, reason), Origin::of(OriginKind::Schema)));
    }
}

/// Joins the three kinds of layers, the strongest first. Those that no source of the code reads are left out.
pub fn in_order(
    service: &Service,
    ranks: &Ranks,
    arguments: Vec<Layer>,
    variables: Vec<Layer>,
    files: Vec<Layer>,
) -> Vec<Layer> {
    let sources = &service.loader.wiring.sources;
    if sources.is_empty() {
        return arguments.into_iter().chain(variables).chain(files).collect();
    }

    let usual = sources.iter().rposition(|added| matches!(added.source, AddedSource::Usual));
    let of_arguments = match sources.iter().rposition(|added| matches!(added.source, AddedSource::Arguments)) {
        _ if !service.loader.reads_flags => Some(sources.len()),
        added => added.max(usual),
    };
    let of_other_files = usual.or(sources.iter().rposition(|added| added.file().is_some())).unwrap_or(0);

    let mut ranked = Vec::new();
    ranked.extend(arguments.into_iter().filter_map(|layer| Some((Some(of_arguments?), layer))));
    ranked.extend(variables.into_iter().filter_map(|layer| Some((Some(rank_of_variable(service, &layer)?), layer))));
    for layer in files {
        let rank = match layer.origin.kind {
            OriginKind::Default | OriginKind::Schema => None,
            _ => Some(ranks.0.get(&layer.root.span.file).copied().unwrap_or(of_other_files)),
        };
        ranked.push((rank, layer));
    }
    ranked.sort_by_key(|(rank, _)| Reverse(*rank));
    ranked.into_iter().map(|(_, layer)| layer).collect()
}

/// A variable belongs to the source with the longest prefix. One that a field names outright is read after them all.
fn rank_of_variable(service: &Service, layer: &Layer) -> Option<usize> {
    let sources = &service.loader.wiring.sources;
    let name = layer.origin.name.as_deref().unwrap_or_default();
    let bindings = &service.schema.bindings;
    if bindings.reading(name).iter().any(|&index| !service.schema[bindings.all[index].field].env.is_empty()) {
        return Some(sources.len());
    }

    let prefix_length = |added: &Added| match &added.source {
        AddedSource::Usual => Some(0),
        AddedSource::Variables(naming) => {
            let start = name.get(..naming.prefix.len())?;
            start.eq_ignore_ascii_case(&naming.prefix).then_some(start.len())
        }
        _ => None,
    };
    let matching = sources.iter().enumerate().filter_map(|(rank, added)| Some((prefix_length(added)?, rank)));
    // The project file may give the service another prefix than the code shows.
    let is_named_by_owner = !sources
        .iter()
        .filter_map(Added::naming)
        .any(|naming| service.schema.naming.auto_env.as_ref().is_some_and(|own| own.prefix == naming.prefix))
        && !service.loader.reads_flags;
    matching.max().map(|(_, rank)| rank).or(is_named_by_owner.then_some(sources.len()))
}
