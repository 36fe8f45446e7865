//! The cache of downloads.
//!
//! An entry is one file, named by the hash of its URL: a line of JSON, then the body. The line holds the format's
//! version, the validators for the next request, and the body's hash, so that damage shows.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use url::Url;

use crate::source::{Existing, Files, digest, write_atomically};

const FORMAT_VERSION: u32 = 1;

/// A downloaded schema, fresh or from the cache.
pub struct Download {
    pub body: Vec<u8>,
    pub about: About,
}

/// What the server said about a download, which the next request for it needs.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct About {
    pub etag: Option<String>,
    pub last_modified: Option<String>,
    /// Where redirects led.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub location: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Header<T> {
    version: u32,
    sha256: String,
    #[serde(flatten)]
    about: T,
}

/// The cached copy of `url`, unless there is none, or it is damaged or of another version.
pub fn read(cache: &Path, url: &Url) -> Option<Download> {
    let mut line = Files::default().read(&entry_path(cache, url)).ok()?;
    let body = line.split_off(memchr::memchr(b'\n', &line)? + 1);
    let Header { version, sha256, about } = serde_json::from_slice(&line).ok()?;
    (version == FORMAT_VERSION && sha256 == digest(&body)).then_some(Download { body, about })
}

pub fn write(cache: &Path, url: &Url, Download { body, about }: &Download) -> std::io::Result<()> {
    let line = serde_json::to_vec(&Header { version: FORMAT_VERSION, sha256: digest(body), about })?;
    write_atomically(&entry_path(cache, url), &[&line[..], b"\n", body].concat(), Existing::Replace)
}

fn entry_path(cache: &Path, url: &Url) -> PathBuf {
    cache.join("schemas").join(digest(url.as_str().as_bytes()))
}
