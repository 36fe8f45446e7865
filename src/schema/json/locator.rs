//! Finds the document at a schema's URL: on disk, through `refs`, in the cache, or on the network.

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
    /// Whether `format` is checked.
    pub formats: bool,
    /// Whether a schema may be downloaded.
    pub network: bool,
    /// The folder that downloads are kept in.
    pub cache: Option<PathBuf>,
    pub proxies: Proxies,
    /// URL prefixes, and the folders that hold what is under them.
    pub refs: Vec<(String, PathBuf)>,
}

/// Turns the name of a schema into a URL, and a URL into a parsed document.
pub struct Locator {
    pub store: Arc<Store>,
    pub access: Access,
}

/// Why a URL gives no schema.
pub enum Failure {
    /// There is nothing there, which is the fault of whatever named it.
    Absent { message: Text, help: Option<&'static str> },
    /// There is a file, but it can't be parsed.
    Broken(Box<Finding>),
}

/// A schema's document.
struct Found {
    document: Arc<Document>,
    /// Where redirects led, which its relative references then start from.
    moved_to: Option<Url>,
}

impl Failure {
    fn remote(url: &Url, reason: Text, help: &'static str) -> Self {
        Self::Absent { message: text!("the schema {} {}", phrase(url), reason), help: Some(help) }
    }

    /// The finding for a schema that is named at `named_at`.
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
    /// The URL for `location`, which is one already, or is a path from `folder`.
    pub fn url_of(&self, location: &str, folder: &Path) -> Url {
        // A Windows drive letter would pass for a scheme.
        if let Ok(url) = Url::parse(location)
            && url.scheme().len() > 1
        {
            return url;
        }

        // A `#` starts a fragment, unless it is part of a file's name.
        let whole = paths::join(folder, location);
        let (path, fragment) = match location.split_once('#') {
            Some((file, fragment)) if !self.store.files.exists(&whole) => (paths::join(folder, file), Some(fragment)),
            _ => (whole, None),
        };
        let mut url = Url::from_file_path(path).expect("a path joined to an absolute folder is absolute");
        url.set_fragment(fragment);
        url
    }

    /// The schema document at `url`. If a relative reference named it, `beside` is where that leads on disk.
    pub fn fetch(&self, url: &Url, beside: Option<&Path>) -> Result<Node, Failure> {
        let url = &without_fragment(url);
        let Found { document, moved_to } = match self.local_path(url, beside) {
            Some(path) => Found { document: self.store.load(&path, format_of(&path), Role::Schema), moved_to: None },
            None => self.remote(url)?,
        };

        let root = only_root(&document)?;
        Ok(match moved_to {
            Some(location) => rebased(root, &location),
            None => root.clone(),
        })
    }

    /// The file that stands for `url`, whose name may leave out `.json`.
    fn local_path(&self, url: &Url, beside: Option<&Path>) -> Option<PathBuf> {
        let is_file_url = url.scheme() == "file";
        let named = if is_file_url { url.to_file_path().ok() } else { self.mapped(url) };

        for path in beside.into_iter().chain(named.as_deref()) {
            for candidate in [path.to_owned(), path.with_added_extension("json")] {
                if self.store.files.is_file(&candidate) {
                    return Some(candidate);
                }
            }
        }
        // A `file:` URL can lead nowhere else, so loading it is left to report that it is missing.
        if is_file_url { named } else { None }
    }

    /// Whether `url` would have to be downloaded, as neither `refs` nor the cache has it.
    pub fn is_only_remote(&self, url: &Url) -> bool {
        self.mapped(url).is_none()
            && self.access.cache.as_deref().and_then(|folder| cache::read(folder, &without_fragment(url))).is_none()
    }

    /// Where `refs` puts `url`. The longest prefix that matches wins.
    fn mapped(&self, url: &Url) -> Option<PathBuf> {
        let refs = self.access.refs.iter();
        let matching = refs.filter_map(|(prefix, folder)| Some((url.as_str().strip_prefix(prefix.as_str())?, folder)));
        let (rest, folder) = matching.min_by_key(|(rest, _)| rest.len())?;
        Some(paths::join(folder, &*decoded(rest.trim_start_matches('/'))))
    }

    /// Downloads `url` if that is allowed, and otherwise looks in the cache.
    fn remote(&self, url: &Url) -> Result<Found, Failure> {
        let map_it = "map its URL to a folder with `refs` or `--ref PREFIX=DIR`";
        if !matches!(url.scheme(), "http" | "https") {
            return Err(Failure::remote(url, "is not a file or a web address".into(), map_it));
        }

        let folder = self.access.cache.as_deref();
        let download = if self.access.network {
            download::fetch(url, folder, &self.access.proxies, |body| likeness(&self.parse(url, body.to_vec())))
                .map_err(|reason| Failure::remote(url, text!("can't be downloaded: {}", phrase(reason)), map_it))?
        } else {
            let help = "run once with `--allow-network`, or map its URL to a folder with `refs` or `--ref PREFIX=DIR`";
            let cached = folder.and_then(|folder| cache::read(folder, url));
            cached.ok_or_else(|| Failure::remote(url, "is not in the cache".into(), help))?
        };

        let document = self.store.keep(self.parse(url, download.body));
        Ok(Found { document, moved_to: download.about.location.and_then(|location| location.parse().ok()) })
    }

    fn parse(&self, url: &Url, body: Vec<u8>) -> Document {
        // The name leaves out the URL's password and query, which may be secrets.
        let name = format!("{}{}", url.origin().ascii_serialization(), url.path());
        self.store.parse_bytes(name, Home::Stream, Ok(body), format_of(Path::new(url.path())), Role::Schema)
    }
}

/// The one schema in `document`. A repeated key is let through, as published schemas have them.
fn only_root(document: &Document) -> Result<&Node, Failure> {
    let mut errors = document.problems.iter().filter(|problem| problem.is_error());
    if let Some(error) = errors.find(|error| document.broken || error.code != Code::DuplicateKey) {
        if error.code == Code::MissingFile {
            let message = text!("the schema `{}` does not exist, or can't be read", phrase(&document.source.name));
            return Err(Failure::Absent { message, help: None });
        }
        return Err(Failure::Broken(Box::new(error.clone())));
    }

    let [root] = &document.roots[..] else {
        let finding = Finding::new(Code::InvalidSchema, document.start(), "a schema file holds one document");
        return Err(Failure::Broken(Box::new(finding)));
    };
    Ok(root)
}

fn likeness(document: &Document) -> Likeness {
    let [root] = &document.roots[..] else { return Likeness::None };
    if root.entries().iter().any(|entry| entry.key.name == "fields" || lenient::is_keyword(&entry.key.name)) {
        Likeness::Schema
    } else if root.as_map().is_some() || root.as_bool().is_some() {
        Likeness::AnyObject
    } else {
        Likeness::None
    }
}

fn format_of(path: &Path) -> Format {
    match Format::of(path) {
        Some(format) if !format.is_text() => format,
        _ => Format::Yaml,
    }
}
