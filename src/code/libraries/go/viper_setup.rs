//! The calls that set viper up: how it names variables, and which files it looks for.
//!
//! A call that is not listed here may change anything, and leaves the whole struct unchecked.

use std::path::{Path, PathBuf};

use ecow::{EcoString, eco_format};

use super::filling::{self, Filling, VIPER};
use crate::code::draft::{NOT_CONSTANT, UNKNOWN_OPTION};
use crate::code::languages;
use crate::code::libraries::Subject;
use crate::code::term::{Link, Term};
use crate::source::{Span, paths};

/// The functions that `viper.rs` applies to the keys that they name.
pub const KEYED: &[&str] =
    &["SetDefault", "Set", "BindEnv", "MustBindEnv", "BindPFlag", "BindFlagValue", "RegisterAlias"];
/// The functions that give values for keys which can't be seen.
pub const UNSEEN_SOURCES: &[&str] = &[
    "BindPFlags",
    "BindFlagValues",
    "ReadConfig",
    "MergeConfig",
    "MergeConfigMap",
    "ReadRemoteConfig",
    "WatchRemoteConfig",
];
/// The functions and types whose names start with one of these have no say in what the struct gets.
const HARMLESS: &[&str] = &[
    "AddRemoteProvider",
    "AddSecureRemoteProvider",
    "All",
    "Config",
    "Debug",
    "DecodeHook",
    "Get",
    "InConfig",
    "IsSet",
    "New",
    "OnConfigChange",
    "RegisterCodec",
    "Reset",
    "SafeWrite",
    "SetConfigPermissions",
    "SetConfigType",
    "SetOptions",
    "Sub",
    "Unmarshal",
    "Unsupported",
    "Viper",
    "WatchConfig",
    "WithCodecRegistry",
    "WithLogger",
    "Write",
];
/// The extensions that viper tries and cfglint reads, in viper's order.
const EXTENSIONS: &[&str] = &["json", "toml", "yaml", "yml", "env"];

/// What the calls say together.
#[derive(Default)]
pub struct Setup {
    pub calls: Vec<Link>,
    pub is_automatic: bool,
    /// viper knows every key of the struct, and so looks for all of their variables.
    pub binds_struct: bool,
    pub allows_empty: bool,
    pub prefix: EcoString,
    replacements: Vec<(EcoString, EcoString)>,
    /// The files that it reads, the weakest first.
    pub files: Vec<PathBuf>,
    /// The first call that is not understood, and why.
    pub unread: Option<(Span, &'static str)>,
}

/// Where viper would look for a file now.
#[derive(Default)]
struct Search {
    file: Option<PathBuf>,
    name: Option<EcoString>,
    folders: Vec<PathBuf>,
}

impl Setup {
    pub fn of(subject: &Subject<'_>, filling: &Filling) -> Self {
        let mut setup = Self { calls: calls_on_same_viper(subject, filling), ..Self::default() };
        let mut search = Search { name: Some("config".into()), ..Search::default() };
        for call in setup.calls.clone() {
            if call.is_any_of(&["ReadInConfig", "MergeInConfig"]) {
                setup.files.extend(search.files(subject));
            } else if search.apply(&call).is_none() && setup.apply(&call).is_none() {
                let is_known =
                    call.is_any_of(&["SetEnvPrefix", "SetEnvKeyReplacer", "EnvKeyReplacer", "AllowEmptyEnv"]);
                setup.unread.get_or_insert((call.span, if is_known { NOT_CONSTANT } else { UNKNOWN_OPTION }));
            }
        }
        // The function that reads may be written before the one that says where.
        if setup.files.is_empty() && setup.calls.iter().any(|call| call.name == "ReadInConfig") {
            setup.files = search.files(subject);
        }
        setup
    }

    /// Gives nothing for a call that is not understood.
    fn apply(&mut self, call: &Link) -> Option<()> {
        let first = call.argument(0);
        match call.name.as_str() {
            "AutomaticEnv" => self.is_automatic = true,
            "ExperimentalBindStruct" => self.binds_struct = true,
            "AllowEmptyEnv" => self.allows_empty = first?.flag()?,
            "SetEnvPrefix" if first?.text()?.is_empty() => {}
            "SetEnvPrefix" => {
                let prefix = eco_format!("{}_", first?.text()?.to_uppercase());
                if !self.prefix.is_empty() && self.prefix != prefix {
                    return None;
                }
                self.prefix = prefix;
            }
            "SetEnvKeyReplacer" | "EnvKeyReplacer" => {
                // `strings.NewReplacer` takes its pairs as one flat list.
                let pairs = first?.last_link_named("NewReplacer")?.listed().chunks_exact(2);
                self.replacements =
                    pairs.map(|pair| pair[0].to_text().zip(pair[1].to_text())).collect::<Option<_>>()?;
            }
            "NewWithOptions" | "SetOptions"
                if !call.listed().iter().all(|option| option.from(&[VIPER.module]).is_some()) =>
            {
                return None;
            }
            _ if call.is_any_of(KEYED) || call.is_any_of(UNSEEN_SOURCES) => {}
            name => HARMLESS.iter().find(|start| name.starts_with(**start)).map(drop)?,
        }
        Some(())
    }

    /// Whether the replacer changes more in this key than its dots.
    pub fn respells(&self, path: &str) -> bool {
        self.replacements.iter().any(|(from, _)| from != "." && path.contains(from.as_str()))
    }

    pub fn replaced(&self, text: &str) -> String {
        self.replacements.iter().fold(text.to_owned(), |text, (from, to)| text.replace(from.as_str(), to))
    }

    /// The variable that viper looks for under this key.
    pub fn variable(&self, path: &str) -> EcoString {
        eco_format!("{}{}", self.prefix, self.replaced(path).to_uppercase())
    }
}

/// An instance is set up in its own package, and the global one anywhere in the module.
fn calls_on_same_viper(subject: &Subject<'_>, filling: &Filling) -> Vec<Link> {
    let is_instance = |links: &[Link]| links.iter().any(|link| link.name.starts_with("New"));
    let mut calls = Vec::new();
    for links in filling.package_calls.iter().filter_map(|call| call.from(&[VIPER.module])) {
        calls.extend(links.iter().filter(|link| link.arguments.is_some()).cloned());
    }

    if filling.call().is_some() && !is_instance(&filling.chain) {
        let evaluator = subject.evaluator;
        for file in filling::importers_of(subject, VIPER.module).iter().filter_map(|path| evaluator.sources.load(path))
        {
            for call in evaluator.library_calls_in(file.id) {
                let links = call.from(&[VIPER.module]).filter(|links| !is_instance(links)).unwrap_or_default();
                calls.extend(links.iter().filter(|link| link.arguments.is_some()).cloned());
            }
        }
    }
    let mut seen = foldhash::HashSet::default();
    calls.retain(|call| seen.insert(call.span));
    calls
}

impl Search {
    /// Gives nothing for a call that is not about files. A computed name finds none.
    fn apply(&mut self, call: &Link) -> Option<()> {
        let text = call.argument(0).and_then(Term::text);
        // A path that starts elsewhere is one on the machine that the service runs on.
        let path = text.filter(|path| !path.starts_with(['/', '$', '~'])).map(PathBuf::from);
        match call.name.as_str() {
            "SetConfigFile" => self.file = path,
            "SetConfigName" => {
                self.name = text.map(EcoString::from);
                self.file = None;
            }
            "AddConfigPath" => self.folders.extend(path),
            _ => return None,
        }
        Some(())
    }

    /// The first file that is there, seen from the module's folder. If none is, all that it would try.
    fn files(&self, subject: &Subject<'_>) -> Vec<PathBuf> {
        if let Some(file) = &self.file {
            return vec![file.clone()];
        }
        let Some(name) = &self.name else { return Vec::new() };
        let in_folder =
            |folder: &PathBuf| Vec::from_iter(EXTENSIONS.iter().map(|end| folder.join(format!("{name}.{end}"))));
        let mut tried: Vec<PathBuf> = self.folders.iter().flat_map(in_folder).collect();

        let files = &subject.evaluator.store.files;
        let own_folder = paths::folder_of(&subject.file.path);
        let home: &Path = languages::go_module_around(files, own_folder).map_or(own_folder, |module| module.folder);
        tried.retain(|path| !path.starts_with(".."));
        if let Some(found) = tried.iter().find(|path| files.is_file(&paths::join(home, path))) {
            return vec![found.clone()];
        }
        tried.reverse();
        tried
    }
}
