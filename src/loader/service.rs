//! A schema together with the loader that reads values into it. It says which field a key or a variable reaches.

use std::ops::Deref;
use std::path::PathBuf;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::HashMap;

use super::added::Added;
use super::injections::Injections;
use super::row::{Indexes, Loader, MapKeys, Scan, Search};
use crate::diagnostic::{Checked, Secrets};
use crate::input::Reads;
use crate::parse::Store;
use crate::schema::{AutoEnv, FieldId, Kind, Naming, Schema, UnknownKeys};
use crate::tree::{Key, KeyPath, Node};

/// No path is deeper, and no key has more words.
const MOST_WORDS: usize = 64;

/// What the later stages know of a service: its schema, its loader, and the variables that its code reads.
#[derive(Clone)]
pub struct Service {
    pub schema: Arc<Schema>,
    pub loader: Arc<Chosen>,
    pub reads: Arc<Reads>,
    /// Nothing if the loader takes keys only as they are spelt.
    folded: Option<Arc<FoldedNames>>,
}

/// The position of each object's fields, by the object and the field's folded name.
type FoldedNames = HashMap<(FieldId, String), usize>;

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
    /// The config files of a target that lists none, the weakest first.
    pub files: Vec<PathBuf>,
    /// The `.env` files of a target that lists none. One with a platform doesn't get them, since a developer's file
    /// must not hide what production lacks.
    pub env_files: Vec<PathBuf>,
    /// It may read config files that the code doesn't name outright.
    pub reads_files: bool,
    /// It is known to read no config file.
    pub reads_no_files: bool,
    /// A `.env` file that the code loads overrides the process's variables.
    pub env_files_win: bool,
    pub drops_empty: bool,
    pub interpolates: bool,
    pub switched: Vec<Switched>,
    /// All the sources that the code gives its loader, the weakest first. With none, the loader has its usual ones.
    pub sources: Vec<Added>,
    /// The loader's options that the code turns on, by their names.
    pub switches: Vec<&'static str>,
    pub injections: Injections,
}

/// Defaults that a variable turns on. If `root` is provided, it turns all checks off.
pub struct Switched {
    pub variable: EcoString,
    pub is_on: Box<ValueTest>,
    pub root: Node,
}

/// A test of a variable's value, which is given nothing if the variable is not set.
type ValueTest = dyn Fn(Option<&str>) -> bool + Send + Sync;

impl Switched {
    pub fn new(variable: &str, is_on: impl Fn(Option<&str>) -> bool + Send + Sync + 'static, root: Node) -> Self {
        Self { variable: variable.into(), is_on: Box::new(is_on), root }
    }
}

/// Where a variable's name leads.
pub struct Located {
    pub path: KeyPath,
    /// Nothing if the path leaves the schema.
    pub field: Option<FieldId>,
    /// It leaves the schema, at an object that refuses other keys.
    pub is_refused: bool,
}

/// One step down the schema, and how many words of a variable's name it took.
struct Descent {
    key: String,
    field: FieldId,
    word_count: usize,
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
        let folded = loader.keys.fold.map(|fold| Arc::new(folded_names(&schema, fold)));
        Self { schema, loader, folded, reads: Arc::default() }
    }

    pub fn with_reads(self, reads: Reads) -> Self {
        Self { reads: Arc::new(reads), ..self }
    }

    pub fn takes_arguments(&self) -> bool {
        self.schema.bindings.has_flags()
    }

    /// The field of the object `id` that `key` names, with its own spelling. With `folds`, another spelling will do.
    pub fn member(&self, id: FieldId, key: &str, folds: bool) -> Option<(&EcoString, FieldId)> {
        let fields = &self.schema[id].as_object()?.fields;
        if let Some((name, &child)) = fields.get_key_value(key) {
            return Some((name, child));
        }
        if !folds {
            return None;
        }

        let fold = self.loader.keys.fold?;
        let position = self.folded.as_ref()?.get(&(id, fold(key)))?;
        fields.get_index(*position).map(|(name, &child)| (name, child))
    }

    /// The field itself, or the first branch of a union that holds others.
    pub fn container(&self, id: FieldId) -> FieldId {
        let Kind::Union(_) = self.schema[id].kind else { return id };
        self.schema.alternatives(id).into_iter().find(|&branch| self.schema[branch].kind.is_container()).unwrap_or(id)
    }

    /// The branch of a union that has the key `word`, or else the field's container.
    fn holder_of(&self, id: FieldId, word: &str) -> FieldId {
        let Kind::Union(_) = self.schema[id].kind else { return id };
        let mut branches = self.schema.alternatives(id).into_iter();
        branches.find(|&branch| self.member(branch, word, true).is_some()).unwrap_or_else(|| self.container(id))
    }

    pub fn reads_variable(&self, name: &str) -> bool {
        self.locate(name).is_some_and(|located| located.field.is_some())
    }

    /// The path of the field that reads a variable, or else the variable's name.
    pub fn path_of_variable(&self, name: &str) -> KeyPath {
        match self.locate(name) {
            Some(Located { path, field: Some(_), .. }) => path,
            _ => KeyPath::of_key(name),
        }
    }

    /// Where a variable leads. There is nothing if the loader doesn't look at it.
    pub fn locate(&self, name: &str) -> Option<Located> {
        if let Some(located) = self.bound(name) {
            return Some(located);
        }
        let scan = self.loader.variables.scan?;
        if scan.has_caseless_aliases
            && let Some(located) = self.bound(&name.to_uppercase()).or_else(|| self.bound(&name.to_lowercase()))
        {
            return Some(located);
        }

        // The code may add the variables several times, each under another prefix.
        let own = self.schema.naming.auto_env.as_ref().and_then(|naming| self.scanned(scan, naming, name));
        if own.as_ref().is_some_and(|located| located.field.is_some()) {
            return own;
        }
        let namings = self.loader.wiring.sources.iter().filter_map(Added::naming);
        let mut others = namings.filter_map(|naming| self.scanned(scan, naming, name));
        others.find(|located| located.field.is_some() || located.is_refused).or(own)
    }

    /// The field that the schema binds to this very name. Under a loader that scans, only a field's own `env` counts.
    fn bound(&self, name: &str) -> Option<Located> {
        let bindings = &self.schema.bindings;
        let scans = self.loader.variables.scan.is_some();
        let mut readers = bindings.reading(name).iter().map(|&index| &bindings.all[index]);
        let binding = readers.find(|binding| !scans || !self.schema[binding.field].env.is_empty())?;
        Some(Located { path: binding.path.clone(), field: Some(binding.field), is_refused: false })
    }

    /// Follows the words of a variable's name down the schema.
    fn scanned(&self, scan: Scan, auto: &AutoEnv, name: &str) -> Option<Located> {
        let words = (scan.words)(name, auto).filter(|words| (1..MOST_WORDS).contains(&words.len()))?;
        let glue = if self.loader.keys.of_maps == MapKeys::Flattened { "." } else { &auto.separator };

        let mut path = KeyPath::default();
        let mut id = FieldId::ROOT;
        let mut rest = &words[..];
        let mut is_strict = false;
        while let Some(word) = rest.first() {
            let holder = self.holder_of(id, word);
            let object = self.schema[holder].as_object();
            if let Some(unknown_keys) = object.and_then(|object| object.unknown_keys) {
                is_strict = unknown_keys == UnknownKeys::Error;
            }

            let depth = path.0.len();
            let most_words = if depth < scan.joins_above { rest.len() } else { 1 };
            let Some(descent) = self.descend(holder, rest, most_words, glue) else {
                let is_unknown = object.is_some() && self.member(holder, word, true).is_none();
                let is_refused = is_strict && is_unknown && depth >= scan.refuses_from;
                return Some(Located { path: path.with_key(word), field: None, is_refused });
            };
            path = path.with_key(&descent.key);
            id = descent.field;
            rest = &rest[descent.word_count..];
        }

        // An alias takes the place of the name that the path would give.
        let is_renamed = scan.has_caseless_aliases && !self.schema[id].env.is_empty();
        Some(Located { path, field: if is_renamed { None } else { Some(id) }, is_refused: false })
    }

    /// The child of `holder` that the first of `words` name. Up to `most_words` of them may be joined by `glue`.
    fn descend(&self, holder: FieldId, words: &[String], most_words: usize, glue: &str) -> Option<Descent> {
        let word = &words[0];
        let by_one_word = |field| Descent { key: word.clone(), field, word_count: 1 };
        let object = match &self.schema[holder].kind {
            Kind::Object(object) => object,
            Kind::Array(array) => return array.item.or(array.prefix.first().copied()).map(by_one_word),
            Kind::Any => return Some(by_one_word(holder)),
            _ => return None,
        };

        // The longest name wins, if the words after it have somewhere to go.
        for word_count in (1..=most_words).rev() {
            if let Some((name, field)) = self.member(holder, &words[..word_count].join(glue), true)
                && (word_count == words.len() || self.holds_others(field))
            {
                return Some(Descent { key: name.to_string(), field, word_count });
            }
        }

        // An alias stays as it is, so that the loader can tell it from the field's own name.
        if let Some(&field) =
            object.fields.values().find(|&&id| self.schema[id].handling.aliases.iter().any(|alias| alias == word))
        {
            return Some(by_one_word(field));
        }

        // The subscript stays on the key, as it would in a file.
        if self.loader.keys.indexes == Indexes::Subscripts
            && let Some((name, _subscript)) = word.split_once('[')
            && let Some((_, field)) = self.member(holder, name, true)
        {
            return Some(by_one_word(field));
        }

        // What is left is a key of a map. Before a scalar, it takes all the words that it may.
        if object.fields.contains_key(word.as_str()) {
            return None;
        }
        let field = object.fields_for(word).next()?;
        let word_count = if self.schema[self.container(field)].kind.is_container() { 1 } else { most_words };
        Some(Descent { key: words[..word_count].join(glue), field, word_count })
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

fn folded_names(schema: &Schema, fold: fn(&str) -> String) -> FoldedNames {
    let mut positions = FoldedNames::default();
    for (id, field) in schema.fields.iter().enumerate() {
        let Some(object) = field.as_object() else { continue };
        for (position, name) in object.names().enumerate() {
            positions.insert((FieldId(id), fold(name)), position);
        }
    }
    positions
}
