//! A loader's row: all that loaders differ in, and what the functions in a row are given.
//!
//! How a single value is converted is in `values`.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Service;
use super::values::Values;
use crate::input::{Environment, FileRef, Layer, Notes, Variable};
use crate::package::{Ecosystem, Package};
use crate::parse::dotenv::Cascade;
use crate::parse::{Document, Format, Role, Store};
use crate::schema::known::{Known, Takes, key, needed};
use crate::schema::{AutoEnv, Naming, Spelling, UnknownKeys};
use crate::source::{Span, paths};
use crate::tree::Node;

/// How one library reads a service's configuration.
#[derive(Clone, Copy)]
pub struct Loader {
    /// Its name in a project file.
    pub name: &'static str,
    /// Its name in messages.
    pub title: &'static str,
    pub detection: Detection,
    pub usage: Usage,
    pub switches: &'static [Switch],
    pub files: Files,
    pub variables: Variables,
    pub keys: Keys,
    /// How a field's path becomes the name of a variable or a flag.
    pub spelling: Spelling,
    /// The loader parses flags itself, and does not leave them to a parser beside it.
    pub reads_flags: bool,
    /// It takes a JVM's `-Dname=value` as it would `--name=value`.
    pub reads_system_properties: bool,
    /// What it does with its sources once they are read, in order.
    pub passes: &'static [fn(&mut Stack<'_>)],
    pub merging: Merging,
    pub values: Values,
}

/// What shows that a service uses a loader. A library whose declarations are read is found by those instead.
#[derive(Clone, Copy)]
pub struct Detection {
    /// Looks for the files of a loader that picks its own.
    pub own_files: fn(&Clues<'_>) -> Option<UsualLayout>,
    /// The packages that bring a loader that is told its files.
    pub dependencies: &'static [(&'static Ecosystem, &'static str)],
}

/// What a service's loader is detected from.
pub struct Clues<'a> {
    pub store: &'a Store,
    /// The service's own package, if it has one, and then those around it.
    pub packages: &'a [&'a Package],
    /// The service's folder.
    pub home: &'a Path,
}

/// A folder that is laid out as a loader expects.
pub struct UsualLayout {
    pub folder: PathBuf,
    pub evidence: Span,
    pub reason: &'static str,
}

/// How services tend to use a loader, which matters when their settings are discovered.
#[derive(Clone, Copy)]
pub struct Usage {
    /// It reads text such as `30s` as a duration.
    pub has_units: bool,
    /// The flags that the code defines are bound to it, so they are settings beside those that are declared.
    pub binds_flags: bool,
    /// Several of its profiles apply together, so a file is often for a feature and not for an environment.
    pub combines_profiles: bool,
}

/// An option that is off unless the project file turns it on.
pub struct Switch {
    pub name: &'static str,
    pub about: &'static str,
    pub apply: fn(&mut Loader),
}

/// How a loader finds and parses config files.
#[derive(Clone, Copy)]
pub struct Files {
    /// The targets of a project that lists none.
    pub targets: fn(&Search<'_>) -> Vec<Convention>,
    /// The files that it finds by itself, the weakest first.
    pub find: fn(&mut Lookup<'_>) -> Vec<Layer>,
    /// Where it looks for them, unless `dir` says.
    pub dir: Option<&'static str>,
    /// The role that its files are parsed in, which names the dialects of its parsers.
    pub role: Role,
    /// The extensions that it tries, in order, on a name in `files`.
    pub extensions: &'static [&'static str],
    /// It passes over a listed file that is not there.
    pub skips_absent: bool,
    /// A `.env` file among `files` holds keys, and not variables.
    pub has_env_keys: bool,
}

/// How a loader reads environment variables.
#[derive(Clone, Copy)]
pub struct Variables {
    /// Makes one environment of the process's variables and those in `.env` files.
    pub combine: fn(EnvFiles, &mut Notes) -> Environment,
    /// It passes over a listed `.env` file that is not there.
    pub skips_absent_files: bool,
    /// The names that need no `autoEnv` or `autoCli`.
    pub naming: fn(&Search<'_>) -> Naming,
    /// How it searches all variables for its own. Without that, a field reads only the very names that are bound to it.
    pub scan: Option<Scan>,
    /// Variables that it looks for by itself. A platform that always sets one of them says that it is provided.
    pub looks_for: &'static [&'static str],
    pub cascade: Option<Cascade>,
}

/// How a loader gets from a variable's name to a path.
#[derive(Clone, Copy)]
pub struct Scan {
    /// Splits a name into words. It gives nothing if the name isn't meant for the service.
    pub words: fn(&str, &AutoEnv) -> Option<Vec<String>>,
    /// In this many levels from the top, several words may make one key. With 1, `DB_POOL_SIZE` may set a field
    /// `db_pool_size`, but not `db.pool_size`. With 0, each word is a key.
    pub joins_above: usize,
    /// The depth from which `unknownKeys: error` refuses a variable that no field reads.
    pub refuses_from: usize,
    /// A list's or a section's own variable wins over those for its parts, unless it merges with them.
    pub prefers_whole: bool,
    /// A name under a field's `env` matches in any case.
    pub has_caseless_aliases: bool,
}

/// How a loader matches the keys in a source to the schema's fields.
#[derive(Clone, Copy)]
pub struct Keys {
    /// Two keys of an object are the same if this makes them so.
    pub fold: Option<fn(&str) -> String>,
    /// In this many levels from the top, the keys in files are folded too. With 0, only variables' names are.
    pub folds_above: usize,
    /// Where a key's first name ends and its next begins, if it names something further in.
    pub split: fn(&str, usize) -> Option<Range<usize>>,
    pub of_maps: MapKeys,
    pub indexes: Indexes,
    /// Top-level sections that belong to the framework, and may hold any key.
    pub foreign: &'static [&'static str],
    /// What a top-level key that the schema lacks counts as, unless the schema says.
    pub unknown_at_top: UnknownKeys,
    /// The same for a key further in.
    pub unknown_inside: UnknownKeys,
}

/// How a key may name one item of a list.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Indexes {
    None,
    /// An item is named only as `hosts[0]`.
    Subscripts,
    /// A key that is a number names an item too.
    Numbers,
}

/// What a loader does to the keys of a map, which no schema spells for it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MapKeys {
    Exact,
    LowerCase,
    /// The strongest source's spelling is kept.
    AnyCase,
    /// In a map of scalars, all that is nested joins into one key with dots.
    Flattened,
}

/// How a loader merges the values that several sources give to one field.
#[derive(Clone, Copy)]
pub struct Merging {
    pub lists: Lists,
    pub text: TextMaps,
    /// A map's default lies under what files give. Otherwise it is used whole, or not at all.
    pub keeps_default: bool,
    /// A plain variable between two maps is skipped: with `DB_HOST` over `DB=x` over a file's `db`, the file's other
    /// keys still count. Otherwise `DB=x` hides them.
    pub passes_over_variables: bool,
}

/// How the lists of several sources make one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lists {
    /// The strongest is taken whole. Items that are set by index change it.
    Replace,
    Append,
    /// Lists merge item by item, after those of the default. Gaps close up, and an item that can't be read is dropped.
    ByIndex,
    /// A list comes whole from the strongest source, and all variables count as one source.
    BySource,
}

/// What a map that is written as text, in a variable or a flag, does to those in files.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TextMaps {
    Merge,
    Replace,
}

/// Where a loader looks for files.
pub struct Search<'a> {
    pub store: &'a Store,
    pub folder: &'a Path,
    pub role: Role,
    /// Whether a file there may be the service's.
    pub is_free: &'a dyn Fn(&Path) -> bool,
}

/// A target that the files imply.
#[derive(Clone, Default)]
pub struct Convention {
    pub name: String,
    pub files: Vec<PathBuf>,
    pub env_files: Vec<PathBuf>,
    /// The variable that is set to the target's name.
    pub variable: Option<&'static str>,
}

/// What a loader finds one target's files by.
pub struct Lookup<'a> {
    pub store: &'a Store,
    pub service: &'a Service,
    pub environment: &'a Environment,
    pub command_lines: CommandLines<'a>,
    pub notes: &'a mut Notes,
}

/// A target's command lines, the strongest first.
pub type CommandLines<'a> = &'a [CommandLine<'a>];

#[derive(Clone, Copy)]
pub struct CommandLine<'a> {
    pub words: &'a [Node],
    /// A deployment in the repository has it, so a secret in it is one in plain text.
    pub committed: bool,
}

/// A target's variables, before they are combined into one environment.
pub struct EnvFiles {
    /// Each file's variables, the weakest file first.
    pub files: Vec<Vec<Variable>>,
    pub process: Environment,
    pub interpolates: bool,
    /// An empty variable counts as not set.
    pub drops_empty: bool,
}

/// A target's sources, on their way to being layers. Each list of layers has its highest first.
pub struct Stack<'a> {
    pub store: &'a Store,
    pub service: &'a Service,
    pub environment: &'a Environment,
    pub command_lines: CommandLines<'a>,
    pub interpolates: bool,
    /// The target's files were found by their names, so who reads them is a guess.
    pub is_implied: bool,
    pub arguments: Vec<Layer>,
    pub variables: Vec<Layer>,
    pub files: Vec<Layer>,
    pub notes: &'a mut Notes,
}

impl Loader {
    /// The keys that it takes under `loader` in the project file.
    pub fn keys(&self) -> Vec<Known> {
        let mut keys = vec![needed("name", Takes::Text, "")];
        if self.files.dir.is_some() {
            keys.push(key("dir", Takes::Text, "Where it looks for its files"));
        }
        keys.extend(self.switches.iter().map(|switch| key(switch.name, Takes::Flag, switch.about)));
        keys
    }
}

impl Clues<'_> {
    pub fn own_package(&self) -> Option<&Package> {
        self.packages.iter().copied().find(|package| package.folder == self.home)
    }

    /// A config file in `folder` whose name starts with the word `first`, as `application-prod.yml` does.
    pub fn file_starting(&self, folder: &Path, first: &str) -> Option<PathBuf> {
        let has_first_word = |file: &Path| paths::file_stem(file).split(['.', '-', '_']).next() == Some(first);
        self.store.files.list(folder, 1).into_iter().find(|file| Format::of(file).is_some() && has_first_word(file))
    }

    /// The start of a file, as evidence that it is there.
    pub fn start_of(&self, file: &Path) -> Span {
        self.store.load(file, Format::of_named(file), Role::Manifest).start()
    }
}

impl Search<'_> {
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.store.files.list(self.folder, 1).into_iter().filter(|path| (self.is_free)(path))
    }
}

impl Lookup<'_> {
    /// Loads a file. There is nothing if it is absent, or broken, which is then reported.
    pub fn read(&mut self, path: PathBuf) -> Option<Arc<Document>> {
        let role = self.service.loader.files.role;
        let format = role.dialect().format_of(&path);
        self.notes.load(self.store, &FileRef { optional: true, ..FileRef::new(path) }, format, role)
    }

    /// The layer of a file that holds one document.
    pub fn layer(&mut self, path: PathBuf) -> Option<Layer> {
        let file = self.read(path)?;
        match file.single_root() {
            Ok(root) => Layer::of_file(root?, false, self.notes),
            Err(fault) => {
                self.notes.report(*fault);
                None
            }
        }
    }

    /// A variable that steers the loader itself, unless it is empty.
    pub fn variable(&mut self, name: &str) -> Option<Node> {
        self.notes.interpolated.insert(name.into());
        self.environment.value_of(name).filter(|value| value.as_str() != Some(""))
    }

    /// A layer that stands for the files that a provided variable picks.
    pub fn unknown_files(&mut self, variable: &Node) -> Layer {
        let root = self.notes.unknowable(variable.span, "this variable picks the files, and its value is not known");
        Layer::new(root, Default::default())
    }
}

impl<'a> Stack<'a> {
    pub fn new(store: &'a Store, service: &'a Service, environment: &'a Environment, notes: &'a mut Notes) -> Self {
        Self {
            store,
            service,
            environment,
            command_lines: &[],
            interpolates: false,
            is_implied: false,
            arguments: Vec::new(),
            variables: Vec::new(),
            files: Vec::new(),
            notes,
        }
    }
}
