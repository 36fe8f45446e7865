//! From a schema's URL to its text: on disk, through `refs`, in the cache, or from the network.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use url::Url;

use super::download::{self, Likeness};
use super::proxy::Proxies;
use super::resources::{decoded, rebased, without_fragment};
use super::{cache, lenient};
use crate::diagnostic::{Code, Finding, Origin, OriginKind, Text, phrase, text};
use crate::parse::{Document, Format, Role, Store};
use crate::source::{Home, Span, paths};
use crate::tree::Node;

/// What the command line allows a schema.
#[derive(Clone, Default)]
pub struct Access {
    pub formats: bool,
    pub network: bool,
    pub cache: Option<PathBuf>,
    pub proxies: Proxies,
    /// URL prefixes, and the folders that hold what is under them.
    pub refs: Vec<(String, PathBuf)>,
}

pub struct Locator {
    pub store: Arc<Store>,
    pub access: Access,
}

pub enum Failure {
    /// There is nothing there, which is the fault of whatever named it.
    Absent {
        message: Text,
        help: Option<&'static str>,
    },
    Broken(Box<Finding>),
}

impl Failure {
    pub fn at(self, named_at: Span) -> Finding {
        match self {
            Self::Absent { message, help } => Finding::new(Code::InvalidSchema, named_at, message).maybe_help(help),
            Self::Broken(finding) => {
                Finding { code: Code::InvalidSchema, origin: Origin::of(OriginKind::Schema), ..*finding }
            }
        }
    }
}

impl Locator {
    pub fn url_of(&self, location: &str, folder: &Path) -> Url {
        // A Windows drive letter would pass for a scheme.
        if let Some(url) = Url::parse(location).ok().filter(|url| url.scheme().len() > 1) {
            return url;
        }
        let whole = paths::join(folder, location);
        let (path, fragment) = match location.split_once('#').filter(|_| !self.store.files.exists(&whole)) {
            Some((file, fragment)) => (paths::join(folder, file), Some(fragment)),
            None => (whole, None),
        };
        let mut url = Url::from_file_path(path).expect("a path joined to an absolute folder is absolute");
        url.set_fragment(fragment);
        url
    }

    /// `beside` is where a relative reference leads on disk.
    pub fn fetch(&self, url: &Url, beside: Option<&Path>) -> Result<Node, Failure> {
        let url = &without_fragment(url);
        let on_disk = if url.scheme() == "file" { url.to_file_path().ok() } else { self.mapped(url) };
        let mut candidates = beside
            .into_iter()
            .chain(on_disk.as_deref())
            .flat_map(|path| [path.to_owned(), path.with_added_extension("json")]);
        let (document, moved_to) = match candidates
            .find(|path| self.store.files.is_file(path))
            .or(on_disk.clone().filter(|_| url.scheme() == "file"))
        {
            Some(path) => (self.store.load(&path, format_of(&path), Role::Schema), None),
            None => self.remote(url)?,
        };
        match (
            document
                .problems
                .iter()
                .find(|problem| problem.is_error() && (document.broken || problem.code != Code::DuplicateKey)),
            &document.roots[..],
        ) {
            (Some(problem), _) if problem.code == Code::MissingFile => Err(Failure::Absent {
                message: text!("the schema `{}` does not exist, or can't be read", phrase(&document.source.name)),
                help: None,
            }),
            (Some(problem), _) => Err(Failure::Broken(Box::new(problem.clone()))),
            (None, [root]) => Ok(moved_to.map_or_else(|| root.clone(), |location| rebased(root, &location))),
            (None, _) => Err(Failure::Broken(Box::new(Finding::new(
                Code::InvalidSchema,
                document.start(),
                "a schema file holds one document",
            )))),
        }
    }

    /// Whether nothing on this machine stands for it.
    pub fn is_only_remote(&self, url: &Url) -> bool {
        self.mapped(url).is_none()
            && self.access.cache.as_deref().and_then(|folder| cache::read(folder, &without_fragment(url))).is_none()
    }

    fn mapped(&self, url: &Url) -> Option<PathBuf> {
        let matching = self
            .access
            .refs
            .iter()
            .filter_map(|(prefix, folder)| Some((url.as_str().strip_prefix(prefix.as_str())?, folder)));
        let (rest, folder) = matching.min_by_key(|(rest, _)| rest.len())?;
        Some(paths::join(folder, &*decoded(rest.trim_start_matches('/'))))
    }

    /// The document, and where redirects led.
    fn remote(&self, url: &Url) -> Result<(Arc<Document>, Option<Url>), Failure> {
        let absent = |reason: Text, help| Failure::Absent {
            message: text!("the schema {} {}", phrase(url), reason),
            help: Some(help),
        };
        let map_it = "map its URL to a folder with `refs` or `--ref PREFIX=DIR`";
        if !matches!(url.scheme(), "http" | "https") {
            return Err(absent("is not a file or a web address".into(), map_it));
        }
        let (folder, format) = (self.access.cache.as_deref(), format_of(Path::new(url.path())));
        let name = format!("{}{}", url.origin().ascii_serialization(), url.path());
        let parse = |bytes| self.store.parse_bytes(name.clone(), Home::Stream, Ok(bytes), format, Role::Schema);
        let found = if self.access.network {
            download::fetch(url, folder, &self.access.proxies, |bytes| likeness(&parse(bytes.to_vec())))
                .map_err(|reason| absent(text!("can't be downloaded: {}", phrase(reason)), map_it))?
        } else {
            let help = "run once with `--allow-network`, or map its URL to a folder with `refs` or `--ref PREFIX=DIR`";
            folder
                .and_then(|folder| cache::read(folder, url))
                .ok_or_else(|| absent("is not in the cache".into(), help))?
        };
        Ok((self.store.keep(parse(found.body)), found.about.location.and_then(|location| location.parse().ok())))
    }
}

fn likeness(document: &Document) -> Likeness {
    let is_keyword = |name: &str| name == "fields" || lenient::is_keyword(name);
    match &document.roots[..] {
        [root] if root.entries().iter().any(|entry| is_keyword(&entry.key.name)) => Likeness::Schema,
        [root] if root.as_map().is_some() || root.as_bool().is_some() => Likeness::AnyObject,
        _ => Likeness::None,
    }
}

fn format_of(path: &Path) -> Format {
    match Format::of(path) {
        Some(format) if !format.is_text() => format,
        _ => Format::Yaml,
    }
}
