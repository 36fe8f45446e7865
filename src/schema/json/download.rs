//! Downloads, and their cache.
//!
//! An entry is one file, named by the hash of its URL: a line of JSON, then the body. The line holds the format's
//! version, the validators for the next request, and the body's hash, so that damage shows.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use ureq::tls::{TlsConfig, TlsProvider};
use url::Url;

use crate::source::paths::{self, Existing};
use crate::source::{digest, read_file};

const FORMAT_VERSION: u32 = 1;
const TIME_OUT: Duration = Duration::from_secs(20);
const MAX_BYTES: u64 = 16 << 20;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Header {
    version: u32,
    sha256: String,
    etag: Option<String>,
    last_modified: Option<String>,
}

pub fn cached(url: &Url, cache: Option<&Path>) -> Option<Vec<u8>> {
    read_entry(url, cache?).map(|(_, body)| body)
}

/// Asks the server whether the cached copy still stands. If it can't be reached, the copy serves.
pub fn fetch(url: &Url, cache: Option<&Path>) -> Result<Vec<u8>, String> {
    let entry = cache.and_then(|cache| read_entry(url, cache));
    match (request(url, entry.as_ref().map(|(header, _)| header)), entry) {
        (Ok(Some((header, body))), _) => {
            // A cache that can't be written costs a later download, not this check.
            let _ = cache.map(|cache| write_entry(url, cache, &header, &body));
            Ok(body)
        }
        (Err(ureq::Error::StatusCode(status @ 400..500)), _) | (Err(ureq::Error::StatusCode(status)), None) => {
            Err(format!("the server answered {status}"))
        }
        (Err(ureq::Error::BodyExceedsLimit(_)), _) => Err(format!("it is larger than {} MiB", MAX_BYTES >> 20)),
        (_, Some((_, body))) => Ok(body),
        (Ok(None), None) => Err("the server sent no schema".to_owned()),
        (Err(ureq::Error::Timeout(_)), None) => Err(format!("no answer within {} seconds", TIME_OUT.as_secs())),
        (Err(ureq::Error::Io(error)), None) => Err(paths::reason(&error)),
        (Err(error), None) => Err(error.to_string()),
    }
}

/// Nothing if the cached copy is current. The agent takes its proxy from the usual variables.
fn request(url: &Url, known: Option<&Header>) -> Result<Option<(Header, Vec<u8>)>, ureq::Error> {
    #[expect(deprecated, reason = "the other provider needs a C toolchain and CMake to build")]
    let crypto = Arc::new(rustls::crypto::ring::default_provider());
    let tls = TlsConfig::builder().provider(TlsProvider::Rustls).unversioned_rustls_crypto_provider(crypto).build();
    let config = ureq::Agent::config_builder().tls_config(tls).timeout_global(Some(TIME_OUT));
    let mut request =
        config.user_agent(concat!("cfglint/", env!("CARGO_PKG_VERSION"))).build().new_agent().get(url.as_str());
    for (name, value) in
        known.iter().flat_map(|known| [("If-None-Match", &known.etag), ("If-Modified-Since", &known.last_modified)])
    {
        if let Some(value) = value {
            request = request.header(name, value);
        }
    }
    let mut response = request.call()?;
    if response.status() == 304 {
        return Ok(None);
    }
    let body = response.body_mut().with_config().limit(MAX_BYTES).read_to_vec()?;
    let text = |name| Some(response.headers().get(name)?.to_str().ok()?.to_owned());
    Ok(Some((
        Header {
            version: FORMAT_VERSION,
            sha256: digest(&body),
            etag: text("etag"),
            last_modified: text("last-modified"),
        },
        body,
    )))
}

fn entry_path(url: &Url, cache: &Path) -> PathBuf {
    cache.join("schemas").join(digest(url.as_str().as_bytes()))
}

fn read_entry(url: &Url, cache: &Path) -> Option<(Header, Vec<u8>)> {
    let mut line = read_file(&entry_path(url, cache)).ok()?;
    let body = line.split_off(memchr::memchr(b'\n', &line)? + 1);
    let header: Header = serde_json::from_slice(&line).ok()?;
    (header.version == FORMAT_VERSION && header.sha256 == digest(&body)).then_some((header, body))
}

fn write_entry(url: &Url, cache: &Path, header: &Header, body: &[u8]) -> std::io::Result<()> {
    let path = entry_path(url, cache);
    std::fs::create_dir_all(paths::folder_of(&path))?;
    paths::write_atomically(&path, &[&serde_json::to_vec(header)?[..], b"\n", body].concat(), Existing::Replace)
}
