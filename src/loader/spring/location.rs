//! The locations in `spring.config.import`, `.location` and `.additional-location`, and the files that they name.
//!
//! The loader's folder stands for both the classpath and the working folder.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;

use super::layout::{self, EXTENSIONS};
use crate::input::interpolate::UNKNOWN;
use crate::parse::{Format, Store};
use crate::source::paths;
use crate::tree::Node;

/// One item of a list of locations. Its parts, which `;` separates, count as one level of precedence.
pub struct Location {
    /// Nothing for the locations that Spring has by default.
    pub written: Option<Node>,
    /// It is spelt out in a config file. One from a variable or a placeholder may be made from a secret.
    pub is_literal: bool,
    pub is_optional: bool,
    pub resources: Vec<Resource>,
}

/// What a location leads to.
pub enum Resource {
    /// Each config name is looked for here, with each extension.
    Folder {
        path: PathBuf,
        listing: Arc<Listing>,
        is_on_classpath: bool,
    },
    File(File),
    /// The text of a variable is the file.
    Variable {
        name: String,
        format: Format,
    },
    /// A file on the machine that runs the service.
    Outside,
    /// A config server, a config tree or the like.
    Remote,
    /// Spring refuses the location, and this is how to write it.
    Invalid(&'static str),
}

/// A file that a location names. The name of its variant for a profile has that between the stem and the extension.
pub struct File {
    stem: PathBuf,
    /// With its dot. It is empty if a hint gives the format.
    extension: String,
    /// Nothing for XML, which is not read.
    pub format: Option<Format>,
    pub is_optional: bool,
}

/// The names of the files in a folder and, for a wildcard, in each folder below it.
pub struct Listing(BTreeMap<PathBuf, HashSet<String>>);

/// Where the relative paths of locations start.
pub struct Base<'a> {
    pub store: &'a Store,
    /// The loader's folder.
    pub root: &'a Path,
    /// The folder of the file that has the import.
    pub importer: Option<&'a Path>,
}

impl Location {
    /// `./`, `./config/` and `./config/*/`.
    pub fn default_in(store: &Store, root: &Path) -> Self {
        let config = root.join("config");
        let folders = [(root.to_owned(), false), (config.clone(), false), (config, true)];
        let resources = folders.map(|(path, has_wildcard)| Resource::Folder {
            listing: Listing::of(store, &path, has_wildcard),
            path,
            is_on_classpath: false,
        });
        Self { written: None, is_literal: true, is_optional: true, resources: resources.into() }
    }

    pub fn parse(text: &str, written: &Node, base: &Base<'_>) -> Self {
        let is_optional = text.starts_with("optional:");
        let mut resources = Vec::new();
        for part in text.split(';').filter(|part| !part.is_empty()) {
            let needed = part.strip_prefix("optional:");
            resources.extend(base.resources(needed.unwrap_or(part), is_optional || needed.is_some()));
        }
        let is_literal = base.importer.is_some() && written.as_str().is_some_and(|whole| !whole.contains("${"));
        Self { written: Some(written.clone()), is_literal, is_optional, resources }
    }
}

impl Base<'_> {
    fn resources(&self, text: &str, is_optional: bool) -> Vec<Resource> {
        let text = text.strip_prefix("resource:").unwrap_or(text);
        let (scheme, rest) = split_scheme(text);
        let is_unresolved = text.contains(UNKNOWN) || text.contains("${");

        let resource = match scheme {
            "" | "file" | "classpath" if is_unresolved => Resource::Outside,
            "" | "file" | "classpath" => return self.on_disk(scheme, rest, is_optional),
            "classpath*" => Resource::Invalid("Spring takes no wildcard on the classpath: write `classpath:`"),
            "configtree" if !is_unresolved && !rest.ends_with('/') => Resource::Invalid("end a config tree with `/`"),
            "env" if !is_unresolved => variable(rest),
            _ => Resource::Remote,
        };
        vec![resource]
    }

    fn on_disk(&self, scheme: &str, text: &str, is_optional: bool) -> Vec<Resource> {
        let (text, hint) = split_hint(text);
        let (folder, name) = text.split_at(text.rfind('/').map_or(0, |slash| slash + 1));
        let parent = folder.strip_suffix("*/");
        if parent.unwrap_or(folder).contains('*') || name.contains('*') {
            return vec![Resource::Invalid("a location may have one wildcard, as its last folder: `config/*/`")];
        }

        let extension = hint.or(name.rsplit_once('.').map(|(_, extension)| extension)).unwrap_or_default();
        let known = EXTENSIONS.iter().find(|(known, _)| known.eq_ignore_ascii_case(extension));
        if !name.is_empty() && known.is_none() {
            let help = "end a folder with `/`, and give any other kind of file a hint such as `[.properties]`";
            return if is_optional { Vec::new() } else { vec![Resource::Invalid(help)] };
        }

        let Some(path) = self.folder(scheme, parent.unwrap_or(folder), name) else { return vec![Resource::Outside] };
        let Some(&(_, format)) = known else {
            let listing = Listing::of(self.store, &path, parent.is_some());
            return vec![Resource::Folder { path, listing, is_on_classpath: scheme == "classpath" }];
        };

        let (stem, extension) =
            name.split_at(if hint.is_some() { name.len() } else { name.len() - extension.len() - 1 });
        let file_in = |folder: &Path, is_optional| {
            Resource::File(File { stem: folder.join(stem), extension: extension.to_owned(), format, is_optional })
        };
        if parent.is_none() {
            return vec![file_in(&path, is_optional)];
        }
        Listing::of(self.store, &path, true).0.keys().map(|folder| file_in(folder, true)).collect()
    }

    /// Where the folder `written` is in the repository, if it is. `name` is the file that is wanted from it.
    fn folder(&self, scheme: &str, written: &str, name: &str) -> Option<PathBuf> {
        let path = match (scheme, self.importer) {
            ("classpath", _) => paths::join(self.root, written.trim_start_matches('/')),
            _ if written.starts_with('/') => return None,
            ("", Some(importer)) => paths::join(importer, written),
            _ => self.in_working_folder(written, name)?,
        };

        // A location must not lead a check to the files of the machine that it runs on.
        let files = &self.store.files;
        let wanted = path.join(name);
        let is_in_project = files.stays_inside(self.root, &wanted);
        let is_beside = || {
            let checkout = files.checkout_of(self.root).unwrap_or(&self.store.working_folder);
            files.exists(&wanted) && files.stays_inside(checkout, &wanted)
        };
        (is_in_project || is_beside()).then_some(path)
    }

    /// A module's resources are only its classpath, so what they lack may be in the module or on the machine.
    fn in_working_folder(&self, written: &str, name: &str) -> Option<PathBuf> {
        let path = paths::join(self.root, written);
        let Some(module) = layout::module_of(self.root) else { return Some(path) };
        [path, paths::join(module, written)].into_iter().find(|path| self.store.files.exists(&path.join(name)))
    }
}

/// The scheme is empty for a plain path.
fn split_scheme(text: &str) -> (&str, &str) {
    let is_scheme = |scheme: &str| scheme.chars().all(|c| c.is_ascii_alphanumeric() || "*-+.".contains(c));
    text.split_once(':').filter(|(scheme, _)| is_scheme(scheme)).unwrap_or(("", text))
}

/// Splits `name[.yaml]` into the name and the extension that it is to be read by.
fn split_hint(text: &str) -> (&str, Option<&str>) {
    let mut name = text;
    let mut extension = None;
    while let Some((before, hint)) = name.strip_suffix(']').and_then(|open| open.rsplit_once('[')) {
        name = before;
        let hint = hint.strip_prefix("extension=").unwrap_or(hint);
        extension = hint.strip_prefix('.').or(extension);
    }
    (name, extension)
}

fn variable(text: &str) -> Resource {
    let (name, hint) = split_hint(text);
    match EXTENSIONS.iter().find(|(known, _)| known.eq_ignore_ascii_case(hint.unwrap_or("properties"))) {
        Some(&(_, Some(format))) => Resource::Variable { name: name.to_owned(), format },
        Some((_, None)) => Resource::Remote,
        None => Resource::Invalid("the hint must be `[.properties]` or `[.yaml]`"),
    }
}

impl File {
    pub fn path(&self, profile: Option<&str>) -> PathBuf {
        let mut path = self.stem.clone().into_os_string();
        if let Some(profile) = profile {
            path.push(format!("-{profile}"));
        }
        path.push(&self.extension);
        path.into()
    }
}

impl Listing {
    /// A folder is listed once, however many targets look in it.
    pub fn of(store: &Store, folder: &Path, has_wildcard: bool) -> Arc<Self> {
        let key = format!("{has_wildcard} {}", folder.display());
        store.share(key, || Self::read(store, folder, has_wildcard))
    }

    fn read(store: &Store, folder: &Path, has_wildcard: bool) -> Self {
        let mut names = BTreeMap::<PathBuf, HashSet<String>>::new();
        for file in store.files.list(folder, if has_wildcard { 2 } else { 1 }) {
            let own = paths::folder_of(&file);
            // Kubernetes keeps a volume's real files in folders such as `..data`, which Spring skips.
            let is_wanted = !has_wildcard || (own != folder && !paths::file_name(own).starts_with(".."));
            if is_wanted {
                names.entry(own.to_owned()).or_default().insert(paths::file_name(&file).into_owned());
            }
        }
        Self(names)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The files of this name, the weakest first.
    pub fn find(&self, name: &str) -> impl Iterator<Item = PathBuf> {
        self.0.iter().filter(move |(_, names)| names.contains(name)).map(move |(folder, _)| folder.join(name))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.values().flatten().map(String::as_str)
    }
}
