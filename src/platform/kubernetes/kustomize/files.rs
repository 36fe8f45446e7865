//! Reads an overlay and all that it builds on into a bundle.
//!
//! Kustomize takes a key in any case, and each of its plugins has keys of its own. So any string in a kustomization or
//! in a plugin's settings is tried as a path. A file too many does no harm, and a file too few fails the build.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;
use indexmap::IndexMap;

use super::charts;
use super::references::{self, FILE_NAMES, Place};
use crate::input::Notes;
use crate::parse::dotenv::Dialect;
use crate::parse::{Document, Format, Role, Store, words};
use crate::platform::kubernetes::origins::{self, Written, field};
use crate::platform::kubernetes::render::{Bundle, Contents, Edge, Failure, Reason};
use crate::source::{Home, Span, paths};
use crate::tree::Node;

const DEEPEST_BASE: usize = 100;
/// No file system takes a longer path.
const LONGEST_PATH: usize = 4096;
/// The keys through which Kustomize copies a value to another place.
const KEYS_THAT_MOVE_VALUES: [&str; 3] = ["replacements", "vars", "transformers"];

/// The folder, beside a kustomization, that files from outside its own are copied into.
const FOLDER_OF_COPIES: &str = "cfglint-outside";

/// What a target allows an overlay beyond Kustomize's defaults.
#[derive(Clone, Copy, Debug, Default)]
pub struct Allowances {
    pub outside_files: bool,
    pub helm: bool,
}

pub struct OverlayFiles {
    pub bundle: Bundle,
    pub folder_in_bundle: PathBuf,
    pub may_move_values: bool,
    /// The keys and scalars of all the files, the outermost overlay's first.
    pub written: Vec<Written>,
    pub clues: Clues,
}

/// What was seen on the way that may explain a failed build.
pub struct Clues {
    /// The start of the outermost kustomization.
    pub start: Span,
    /// The first reference that leads nowhere.
    pub missing: Option<Span>,
    /// The first name that was not followed, as a link leads it out of the checkout.
    pub outside: Option<Failure>,
}

pub fn gather(
    store: &Store,
    mut edge: Edge<'_>,
    folder: &Path,
    allowances: Allowances,
    named_at: Span,
    notes: &mut Notes,
) -> Result<OverlayFiles, Failure> {
    let real = edge.admit_named(folder, named_at)?;
    let mut gatherer = Gatherer {
        store,
        edge,
        allowances,
        kustomizations: Vec::new(),
        spelling: Spelling { named: folder, real: &real },
        top: real.clone(),
        roots: BTreeSet::new(),
        files: IndexMap::new(),
        links: BTreeMap::new(),
        plugin_names: Vec::new(),
        may_move_values: false,
        written: Vec::new(),
        clues: Clues { start: named_at, missing: None, outside: None },
    };
    gatherer.add_kustomization(&real, named_at, 0)?;
    gatherer.add_files_of_plugins()?;

    notes.files.extend(gatherer.files.keys().map(|path| gatherer.spelling.of(path)));
    Ok(OverlayFiles {
        bundle: gatherer.bundle(named_at)?,
        folder_in_bundle: gatherer.name_in_bundle(&real),
        may_move_values: gatherer.may_move_values,
        written: gatherer.written,
        clues: gatherer.clues,
    })
}

/// All paths here are real ones, since Kustomize follows links before it goes on from a folder.
struct Gatherer<'a> {
    store: &'a Store,
    edge: Edge<'a>,
    allowances: Allowances,
    /// The path of each kustomization that has been read.
    kustomizations: Vec<(PathBuf, Arc<Document>)>,
    spelling: Spelling<'a>,
    /// The deepest folder that holds all the files, and that no `..` climbs out of. It becomes the bundle's root.
    top: PathBuf,
    /// The folders whose kustomizations have been read.
    roots: BTreeSet<PathBuf>,
    files: IndexMap<PathBuf, Contents>,
    /// Links are kept as links, so that Kustomize refuses the cycles and the files that it would refuse.
    links: BTreeMap<PathBuf, PathBuf>,
    /// The strings in the settings of built-in plugins.
    plugin_names: Vec<Node>,
    may_move_values: bool,
    written: Vec<Written>,
    clues: Clues,
}

/// The overlay's folder under two names, which differ if the checkout itself lies behind a link.
struct Spelling<'a> {
    named: &'a Path,
    real: &'a Path,
}

impl Spelling<'_> {
    /// A real path as the rest of the run spells it.
    fn of(&self, path: &Path) -> PathBuf {
        for (named, real) in self.named.ancestors().zip(self.real.ancestors()) {
            if let Ok(rest) = path.strip_prefix(real) {
                return named.join(rest);
            }
            if named.file_name() != real.file_name() {
                break;
            }
        }
        path.to_owned()
    }
}

impl Gatherer<'_> {
    fn add_kustomization(&mut self, root: &Path, named_at: Span, depth: usize) -> Result<(), Failure> {
        if !self.roots.insert(root.to_owned()) {
            return Ok(());
        }
        if depth > DEEPEST_BASE {
            return Err(Failure::refused("Kustomize", named_at, "its bases are nested too deeply"));
        }
        // Kustomize refuses a folder that has two of these, so it must see both.
        for name in FILE_NAMES {
            if !self.store.files.is_file(&root.join(name)) {
                continue;
            }
            let path = self.resolve(root, name, named_at)?;
            let document = self.add_file(&path);
            // If it can't be parsed here, there is no telling where it leads.
            if let Some(problem) = document.problems_for(Some(named_at)).find(|problem| problem.blocks) {
                return Err(Failure::new(Reason::Broken, problem));
            }
            if depth == 0 {
                self.clues.start = document.start();
            }
            if self.allowances.helm {
                charts::admit(&document)?;
            }
            for kustomization in &document.roots {
                self.follow_all(root, kustomization, depth)?;
            }
            self.kustomizations.push((path, document));
        }
        Ok(())
    }

    fn follow_all(&mut self, root: &Path, kustomization: &Node, depth: usize) -> Result<(), Failure> {
        self.may_move_values |= KEYS_THAT_MOVE_VALUES.iter().any(|key| field(kustomization, key).is_some());
        self.add_inline_values(kustomization);

        // The known references come first, since their order says which file wrote a value last.
        for (_, reference) in references::references(kustomization) {
            match references::place_of(self.store, root, reference) {
                Some(Place::Missing(_)) => _ = self.clues.missing.get_or_insert(reference.span),
                // What a remote base asks of Helm can't be seen beforehand.
                Some(Place::Remote) if self.allowances.helm => {
                    return Err(Failure::refused("Kustomize", reference.span, "`enableHelm` allows nothing remote"));
                }
                _ => {}
            }
            self.follow(root, reference, depth)?;
        }
        for string in strings_in(kustomization) {
            self.follow(root, &string, depth)?;
        }

        for generator in field(kustomization, "secretGenerator").map_or(&[][..], Node::items) {
            self.mark_secret_files(root, generator);
        }
        if self.allowances.helm { self.add_charts(root, kustomization) } else { Ok(()) }
    }

    /// Adds the charts that `helmCharts` finds in `helmGlobals.chartHome`, which is `charts` by default.
    fn add_charts(&mut self, root: &Path, kustomization: &Node) -> Result<(), Failure> {
        let home = field(kustomization, "helmGlobals").and_then(|globals| field(globals, "chartHome")?.as_str());
        for chart in field(kustomization, "helmCharts").map_or(&[][..], Node::items) {
            self.may_move_values = true;
            let name = field(chart, "name").and_then(Node::as_str).unwrap_or_default();
            let version = field(chart, "version").and_then(Node::as_str).unwrap_or_default();
            for folder in [name.to_owned(), format!("{name}-{version}")] {
                let folder = Edge::join(root, home.unwrap_or("charts")).join(folder);
                for file in self.store.files.list(&folder, usize::MAX) {
                    let real = self.resolve(root, &paths::relative_name(root, &file), chart.span)?;
                    if file.ends_with("values.yaml") {
                        self.add_file(&real);
                    } else {
                        self.files.entry(real).or_insert(Contents::Text);
                    }
                }
            }
        }
        Ok(())
    }

    /// Adds what `string` names, if it names anything.
    fn follow(&mut self, root: &Path, string: &Node, depth: usize) -> Result<(), Failure> {
        let Some(text) = string.as_str() else { return Ok(()) };
        for name in [text, references::without_key(text)] {
            if name.is_empty() || name.len() > LONGEST_PATH || Path::new(name).has_root() {
                continue;
            }
            self.allow_climb(root, name, string.span)?;
            let path = Edge::join(root, name);
            let is_base = references::kustomization_in(self.store, &path).is_some();
            if !is_base && !self.store.files.is_file(&path) {
                continue;
            }
            match self.resolve(root, name, string.span) {
                Ok(real) if is_base => self.add_kustomization(&real, string.span, depth + 1)?,
                Ok(real) => _ = self.add_file(&real),
                Err(failure) => _ = self.clues.outside.get_or_insert(failure),
            }
        }
        Ok(())
    }

    /// A plugin's paths start from the kustomization that uses it, which need not be the one that lists its file.
    fn add_files_of_plugins(&mut self) -> Result<(), Failure> {
        let mut tried = HashSet::default();
        while let Some(name) = self.plugin_names.pop() {
            if !tried.insert(name.value.to_text()) {
                continue;
            }
            for root in self.roots.clone() {
                self.follow(&root, &name, 1)?;
            }
        }
        Ok(())
    }

    /// The real path of what `name` names from `root`. Each link on the way is noted.
    fn resolve(&mut self, root: &Path, name: &str, named_at: Span) -> Result<PathBuf, Failure> {
        let path = Edge::join(root, name);
        let real = self.edge.admit_named(&path, named_at)?;
        self.widen_to(real.parent().unwrap_or(&real));
        if real == path {
            return Ok(real);
        }

        let mut reached = PathBuf::new();
        for component in path.components() {
            let step = reached.join(component);
            reached = self.store.files.real_path(&step);
            if reached != step && step.starts_with(&self.top) {
                self.widen_to(&reached);
                self.links.insert(step, reached.clone());
            }
        }
        Ok(real)
    }

    /// Makes room in the bundle for the `..` in `name`, so that Kustomize can't climb out of it.
    fn allow_climb(&mut self, root: &Path, name: &str, at: Span) -> Result<(), Failure> {
        let mut reached = root.to_owned();
        for component in Path::new(name).components() {
            if component != Component::ParentDir {
                reached.push(component);
            } else if reached.pop() {
                self.widen_to(&reached);
            } else {
                return Err(Failure::refused("Kustomize", at, "this path climbs above the root of the file system"));
            }
        }
        Ok(())
    }

    fn widen_to(&mut self, path: &Path) {
        while !path.starts_with(&self.top) && self.top.pop() {}
    }

    fn add_file(&mut self, path: &Path) -> Arc<Document> {
        let is_variables = Format::of(path).is_some_and(|format| format.is_env() || format == Format::Properties);
        let format = if is_variables { Format::Env(Dialect::Raw) } else { Format::Yaml };
        let document = self.store.load(&self.spelling.of(path), format, Role::Manifest);
        if !self.files.contains_key(path) {
            let contents = if is_variables { Contents::Text } else { Contents::Values(Arc::clone(&document)) };
            self.files.insert(path.to_owned(), contents);
            self.add_values(&document);
        }
        document
    }

    fn add_values(&mut self, document: &Document) {
        for root in &document.roots {
            origins::collect(root, "", "", &mut self.written);
            for object in field(root, "items").unwrap_or(root).one_or_many() {
                if field(object, "apiVersion").and_then(Node::as_str) == Some("builtin") {
                    self.plugin_names.extend(strings_in(object));
                }
            }
        }
    }

    /// Adds the patches, plugins and literals that are written in the kustomization itself.
    fn add_inline_values(&mut self, kustomization: &Node) {
        for (_, entry) in references::references(kustomization) {
            let inline = field(entry, "patch").unwrap_or(entry);
            if inline.as_str().is_some_and(references::is_inline) {
                self.add_values(&self.store.embedded(inline, Format::Yaml, Role::Manifest));
            }
            let literals = field(entry, "literals").map_or(&[][..], Node::items);
            self.written.extend(literals.iter().filter_map(value_of_literal));
        }
    }

    fn mark_secret_files(&mut self, root: &Path, generator: &Node) {
        let kinds =
            [("files", Contents::Secret), ("envs", Contents::SecretVariables), ("env", Contents::SecretVariables)];
        for (key, contents) in kinds {
            for name in field(generator, key).map_or(&[][..], Node::one_or_many).iter().filter_map(Node::as_str) {
                let path = self.store.files.real_path(&Edge::join(root, references::without_key(name)));
                if let Some(known) = self.files.get_mut(&path) {
                    *known = contents.clone();
                }
            }
        }
    }

    fn bundle(&self, named_at: Span) -> Result<Bundle, Failure> {
        let mut bundle = Bundle::default();
        for (path, contents) in &self.files {
            bundle.read(self.store, path, self.name_in_bundle(path), contents.clone(), named_at)?;
        }
        if self.allowances.outside_files {
            for (path, document) in &self.kustomizations {
                self.copy_outside_files(path, document, &mut bundle)?;
            }
        }
        for (link, target) in &self.links {
            bundle.insert_link(self.name_in_bundle(link), self.name_in_bundle(target));
        }
        Ok(bundle)
    }

    /// Without its restrictor Kustomize could read any file on the machine. So it keeps that, and each file that a
    /// kustomization names outside its folder is copied into it, and is named there instead.
    fn copy_outside_files(&self, path: &Path, kustomization: &Document, bundle: &mut Bundle) -> Result<(), Failure> {
        let root = paths::folder_of(path);
        let mut new_names = BTreeMap::new();
        for (_, reference) in kustomization.roots.iter().flat_map(references::references) {
            let Some(written) = reference.as_str() else { continue };
            let name = references::without_key(written);
            let named = Edge::join(root, name);
            let real = self.store.files.real_path(&named);
            let Some(contents) = self.files.get(&real) else { continue };
            if real.starts_with(root) {
                continue;
            }
            let copy = format!("{FOLDER_OF_COPIES}/{}/{}", reference.span.start, paths::file_name(&named));
            bundle.read(self.store, &real, self.name_in_bundle(&root.join(&copy)), contents.clone(), reference.span)?;
            let new_name = serde_json::Value::from(format!("{}{copy}", &written[..written.len() - name.len()]));
            new_names.insert((reference.span.start, reference.span.end), new_name.to_string());
        }

        let mut text = kustomization.source.text.clone();
        for ((start, end), new_name) in new_names.into_iter().rev() {
            text.replace_range(start as usize..end as usize, &new_name);
        }
        let bytes = text.into_bytes();
        let edited =
            self.store.parse_bytes(String::new(), Home::Stream, Ok(bytes.clone()), Format::Yaml, Role::Manifest);
        bundle.insert(self.name_in_bundle(path), bytes, Contents::Values(Arc::new(edited)));
        Ok(())
    }

    fn name_in_bundle(&self, path: &Path) -> PathBuf {
        let names = path.components().skip(self.top.components().count());
        names.filter(|component| matches!(component, Component::Normal(_))).collect()
    }
}

fn strings_in(node: &Node) -> Vec<Node> {
    let mut strings = Vec::new();
    node.each_scalar(&mut |scalar| {
        if scalar.as_str().is_some() {
            strings.push(scalar.clone());
        }
    });
    strings
}

/// The value in a generator's `NAME=value`.
fn value_of_literal(literal: &Node) -> Option<Written> {
    let (name, value) = literal.as_str()?.split_once('=')?;
    let start = name.len() + 1;
    Some(Written {
        path: String::new(),
        name: name.into(),
        text: value.trim_matches(['"', '\'']).into(),
        node: words::part(literal, start..start + value.len()),
        is_key: false,
        is_name: false,
    })
}
