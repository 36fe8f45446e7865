//! Downloads a schema for the locator, unless the cached copy still stands or is all there is.

use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use ureq::http::Response;
use ureq::tls::{Certificate, RootCerts, TlsConfig, TlsProvider};
use url::Url;

use super::cache::{self, About, Download};
use super::proxy::Proxies;
use crate::source::paths;

const TIME_OUT: Duration = Duration::from_secs(20);
const MAX_BYTES: u64 = 16 << 20;
const MAX_REDIRECTS: usize = 10;

/// Trusts Mozilla's roots, and the system's or those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name.
static TLS: LazyLock<TlsConfig> = LazyLock::new(|| {
    let own = rustls_native_certs::load_native_certs().certs;
    let roots = own.iter().chain(webpki_root_certs::TLS_SERVER_ROOT_CERTS);
    let roots = Vec::from_iter(roots.map(|root| Certificate::from_der(root).to_owned()));
    #[expect(deprecated, reason = "the other provider needs a C toolchain and CMake to build")]
    let crypto = Arc::new(rustls::crypto::ring::default_provider());
    let tls = TlsConfig::builder().provider(TlsProvider::Rustls).unversioned_rustls_crypto_provider(crypto);
    tls.root_certs(RootCerts::new_with_certs(&roots)).build()
});

/// How much an answer looks like a schema. A portal's page or an API's complaint may come with status 200.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    None,
    AnyObject,
    Schema,
}

enum Failure {
    /// The server may answer later, so a cached copy serves.
    Temporary(String),
    Permanent(String),
}

/// The schema at `url`, by way of the cache in `folder`. The error is the reason, in words.
pub fn fetch(
    url: &Url,
    folder: Option<&Path>,
    proxies: &Proxies,
    likeness: impl Fn(&[u8]) -> Likeness,
) -> Result<Download, String> {
    let cached = folder.and_then(|folder| cache::read(folder, url));
    match (follow(url, cached.as_ref().map(|cached| &cached.about), proxies), cached) {
        (Ok(Some(new)), Some(cached)) if likeness(&new.body) < likeness(&cached.body) => Ok(cached),
        (Ok(Some(new)), _) => {
            if let Some(folder) = folder
                && likeness(&new.body) > Likeness::None
            {
                // A cache that can't be written costs a later download, not this check.
                let _ = cache::write(folder, url, &new);
            }
            Ok(new)
        }
        (Ok(None) | Err(Failure::Temporary(_)), Some(cached)) => Ok(cached),
        (Ok(None), None) => Err("the server sent no schema".to_owned()),
        (Err(Failure::Temporary(reason) | Failure::Permanent(reason)), _) => Err(reason),
    }
}

/// Asks the server, and returns nothing if the copy that is `known` is current.
///
/// Redirects are followed here, as each may need another proxy.
fn follow(url: &Url, known: Option<&About>, proxies: &Proxies) -> Result<Option<Download>, Failure> {
    let deadline = Instant::now() + TIME_OUT;
    let mut location = url.clone();
    for _ in 0..=MAX_REDIRECTS {
        // A cached copy's validators mean something only where that copy came from.
        let known = known.filter(|known| known.location.as_deref().unwrap_or(url.as_str()) == location.as_str());
        let mut response = request(&location, known, proxies, deadline)?;

        let status = response.status().as_u16();
        let refusal = format!("the server answered {status}");
        let next = header(&response, "location").and_then(|next| location.join(&next).ok());
        match (status, next) {
            (304, _) => return Ok(None),
            (300..400, Some(next)) => location = next,
            (200..300, _) => {
                let about = About {
                    etag: header(&response, "etag"),
                    last_modified: header(&response, "last-modified"),
                    location: (location != *url).then(|| location.into()),
                };
                let body = response.body_mut().with_config().limit(MAX_BYTES).read_to_vec()?;
                return Ok(Some(Download { body, about }));
            }
            (408 | 425 | 429 | 500.., _) => return Err(Failure::Temporary(refusal)),
            _ => return Err(Failure::Permanent(refusal)),
        }
    }
    Err(Failure::Temporary(format!("it redirects more than {MAX_REDIRECTS} times")))
}

fn header(response: &Response<ureq::Body>, name: &str) -> Option<String> {
    Some(response.headers().get(name)?.to_str().ok()?.to_owned())
}

fn request(
    url: &Url,
    known: Option<&About>,
    proxies: &Proxies,
    deadline: Instant,
) -> Result<Response<ureq::Body>, Failure> {
    let config = ureq::Agent::config_builder()
        .tls_config(TLS.clone())
        .proxy(proxies.for_url(url).map_err(Failure::Permanent)?)
        .max_redirects(0)
        .http_status_as_error(false)
        .timeout_global(Some(deadline.saturating_duration_since(Instant::now())))
        .user_agent(concat!("cfglint/", env!("CARGO_PKG_VERSION")));
    let mut request = config.build().new_agent().get(url.as_str());
    if let Some(etag) = known.and_then(|known| known.etag.as_ref()) {
        request = request.header("If-None-Match", etag);
    }
    if let Some(last_modified) = known.and_then(|known| known.last_modified.as_ref()) {
        request = request.header("If-Modified-Since", last_modified);
    }
    Ok(request.call()?)
}

impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Self {
        match error {
            ureq::Error::BodyExceedsLimit(_) => Self::Permanent(format!("it is larger than {} MiB", MAX_BYTES >> 20)),
            ureq::Error::Timeout(_) => Self::Temporary(format!("no answer within {} seconds", TIME_OUT.as_secs())),
            ureq::Error::Io(error) => Self::Temporary(paths::reason(&error)),
            other => Self::Temporary(other.to_string()),
        }
    }
}
