//! A schema, and the loader that reads values into it.

use std::ops::Deref;
use std::path::PathBuf;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::HashMap;

use super::row::{Indexes, Loader, MapKeys, Scan, Search};
use crate::diagnostic::{Checked, Secrets};
use crate::input::Reads;
use crate::parse::Store;
use crate::schema::{FieldId, Kind, Naming, Schema, UnknownKeys};
use crate::tree::{Key, KeyPath, Node};

/// No path is deeper, and no key has more words.
const MOST_WORDS: usize = 64;

#[derive(Clone)]
pub struct Service {
    pub schema: Arc<Schema>,
    pub loader: Arc<Chosen>,
    pub reads: Arc<Reads>,
    /// Each object's fields by their folded names, as positions.
    folded: Option<Arc<HashMap<(FieldId, String), usize>>>,
}

/// A loader, as one project uses it.
pub struct Chosen {
    pub loader: Loader,
    /// Where it looks for its own files.
    pub folder: PathBuf,
    pub wiring: Wiring,
}

/// How the service's code sets its loader up.
#[derive(Default)]
pub struct Wiring {
    /// For a target that lists none, the weakest first.
    pub files: Vec<PathBuf>,
    /// For a target that lists none and has no platform: a developer's file must not hide what production lacks.
    pub env_files: Vec<PathBuf>,
    /// It may read config files that the code doesn't name outright.
    pub reads_files: bool,
    /// It is known to read none.
    pub reads_no_files: bool,
    pub drops_empty: bool,
    pub interpolates: bool,
    pub switched: Vec<Switched>,
}

/// Defaults that a variable turns on. If `root` is provided, it turns all checks off.
pub struct Switched {
    pub variable: EcoString,
    pub is_on: fn(&str) -> bool,
    pub root: Node,
}

/// Where a variable's name leads.
pub struct Located {
    pub path: KeyPath,
    /// Nothing if the path leaves the schema.
    pub field: Option<FieldId>,
    /// It leaves the schema, at an object that refuses other keys.
    pub is_refused: bool,
}

impl Deref for Chosen {
    type Target = Loader;

    fn deref(&self) -> &Loader {
        &self.loader
    }
}

impl Chosen {
    /// What the project file says of names, over what the loader does by itself.
    pub fn naming(&self, store: &Store, written: &Naming) -> Naming {
        let search = Search { store, folder: &self.folder, role: self.files.role, is_free: &|_| true };
        written.over(&(self.variables.naming)(&search))
    }
}

impl Service {
    /// Names the schema's variables and flags as the loader spells them.
    pub fn new(schema: &Schema, naming: &Naming, loader: Chosen) -> Checked<Self> {
        Ok(Self::of_bound(Arc::new(schema.bound(naming, loader.spelling)?), Arc::new(loader)))
    }

    pub fn of_bound(schema: Arc<Schema>, loader: Arc<Chosen>) -> Self {
        let folded = loader.keys.fold.map(|fold| {
            let objects =
                schema.fields.iter().enumerate().filter_map(|(id, field)| Some((FieldId(id), field.as_object()?)));
            let names = objects
                .flat_map(|(id, object)| object.names().enumerate().map(move |(at, name)| ((id, fold(name)), at)));
            Arc::new(names.collect())
        });
        Self { schema, loader, folded, reads: Arc::default() }
    }

    pub fn with_reads(self, reads: Reads) -> Self {
        Self { reads: Arc::new(reads), ..self }
    }

    pub fn takes_arguments(&self) -> bool {
        self.schema.bindings.has_flags()
    }

    /// The field of the object `id` that `key` names, with its own spelling.
    pub fn member(&self, id: FieldId, key: &str, folds: bool) -> Option<(&EcoString, FieldId)> {
        let fields = &self.schema[id].as_object()?.fields;
        let folded =
            || fields.get_index(*self.folded.as_ref().filter(|_| folds)?.get(&(id, (self.loader.keys.fold?)(key)))?);
        fields.get_key_value(key).or_else(folded).map(|(name, &child)| (name, child))
    }

    /// The field itself, or the first branch of a union that holds others.
    pub fn container(&self, id: FieldId) -> FieldId {
        let Kind::Union(_) = self.schema[id].kind else { return id };
        self.schema.alternatives(id).into_iter().find(|&branch| self.schema[branch].kind.is_container()).unwrap_or(id)
    }

    pub fn reads_variable(&self, name: &str) -> bool {
        self.locate(name).is_some_and(|located| located.field.is_some())
    }

    /// The path of the field that reads a variable, or else the variable's name.
    pub fn path_of_variable(&self, name: &str) -> KeyPath {
        self.locate(name)
            .filter(|located| located.field.is_some())
            .map_or_else(|| KeyPath::of_key(name), |located| located.path)
    }

    pub fn locate(&self, name: &str) -> Option<Located> {
        let (bindings, scan) = (&self.schema.bindings, self.loader.variables.scan);
        let bound = |name: &str| {
            let mut readers = bindings.reading(name).iter().map(|&index| &bindings.all[index]);
            let binding = readers.find(|binding| scan.is_none() || !self.schema[binding.field].env.is_empty())?;
            Some(Located { path: binding.path.clone(), field: Some(binding.field), is_refused: false })
        };
        bound(name).or_else(|| {
            let scan = scan?;
            let alias = || bound(&name.to_uppercase()).or_else(|| bound(&name.to_lowercase()));
            scan.has_caseless_aliases.then(alias).flatten().or_else(|| self.scanned(scan, name))
        })
    }

    fn scanned(&self, scan: Scan, name: &str) -> Option<Located> {
        let auto = self.schema.naming.auto_env.as_ref()?;
        let words = (scan.words)(name, auto).filter(|words| (1..MOST_WORDS).contains(&words.len()))?;
        let glue = if self.loader.keys.of_maps == MapKeys::Flattened { "." } else { &auto.separator };
        let (mut path, mut id, mut rest, mut is_strict) = (KeyPath::default(), FieldId::ROOT, &words[..], false);
        while let Some(word) = rest.first() {
            let (holder, depth) = (self.container(id), path.0.len());
            let longest = if depth < scan.joins_above { rest.len() } else { 1 };
            let step = match &self.schema[holder].kind {
                Kind::Object(object) => {
                    is_strict = object.unknown_keys.map_or(is_strict, |own| own == UnknownKeys::Error);
                    let declared = (1..=longest).rev().find_map(|count| {
                        let (name, child) = self.member(holder, &rest[..count].join(glue), true)?;
                        let is_reached = count == rest.len() || self.holds_others(child);
                        is_reached.then(|| (name.to_string(), child, count))
                    });
                    // The subscript stays on the key, as it would in a file.
                    let subscripted = || Some((word.clone(), self.member(holder, word.split_once('[')?.0, true)?.1, 1));
                    declared
                        .or_else(|| subscripted().filter(|_| self.loader.keys.indexes == Indexes::Subscripts))
                        .or_else(|| {
                            let child = object
                                .fields_for(word)
                                .next()
                                .filter(|_| !object.fields.contains_key(word.as_str()))?;
                            let count =
                                if self.schema[self.container(child)].kind.is_container() { 1 } else { longest };
                            Some((rest[..count].join(glue), child, count))
                        })
                }
                Kind::Array(array) => array.item.or(array.prefix.first().copied()).map(|item| (word.clone(), item, 1)),
                Kind::Any => Some((word.clone(), holder, 1)),
                _ => None,
            };
            let Some((key, child, count)) = step else {
                let is_unknown = self.schema[holder].as_object().is_some() && self.member(holder, word, true).is_none();
                let is_refused = is_strict && is_unknown && depth >= scan.refuses_from;
                return Some(Located { path: path.with_key(word), field: None, is_refused });
            };
            (path, id, rest) = (path.with_key(&key), child, &rest[count..]);
        }
        // An alias takes the place of the name that the path would give.
        let is_renamed = scan.has_caseless_aliases && !self.schema[id].env.is_empty();
        Some(Located { path, field: Some(id).filter(|_| !is_renamed), is_refused: false })
    }

    fn holds_others(&self, id: FieldId) -> bool {
        matches!(self.schema[self.container(id)].kind, Kind::Object(_) | Kind::Array(_) | Kind::Any)
    }

    /// Nothing says that a variable is safe to show unless a field reads it.
    pub fn note_secret(&self, name: &Key, value: &Node, secrets: &mut Secrets) {
        secrets.name(name);
        secrets.under_name(&name.name, value);
        if !self.reads_variable(&name.name) {
            secrets.veil(value);
        }
    }
}
