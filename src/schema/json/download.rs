//! Downloads a schema, unless the cached copy still stands or is all there is.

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
    Passing(String),
    Lasting(String),
}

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
            // A cache that can't be written costs a later download, not this check.
            let _ = folder.filter(|_| likeness(&new.body) > Likeness::None).map(|at| cache::write(at, url, &new));
            Ok(new)
        }
        (Ok(None) | Err(Failure::Passing(_)), Some(cached)) => Ok(cached),
        (Ok(None), None) => Err("the server sent no schema".to_owned()),
        (Err(Failure::Passing(reason) | Failure::Lasting(reason)), _) => Err(reason),
    }
}

/// Nothing if the cached copy is current. Redirects are followed here, as each may need another proxy.
fn follow(url: &Url, known: Option<&About>, proxies: &Proxies) -> Result<Option<Download>, Failure> {
    let (mut location, deadline) = (url.clone(), Instant::now() + TIME_OUT);
    for _ in 0..=MAX_REDIRECTS {
        let known = known.filter(|known| known.location.as_deref().unwrap_or(url.as_str()) == location.as_str());
        let mut response = request(&location, known, proxies, deadline)?;
        let header = |name| Some(response.headers().get(name)?.to_str().ok()?.to_owned());
        let refusal = format!("the server answered {}", response.status().as_u16());
        match (response.status().as_u16(), header("location").and_then(|next| location.join(&next).ok())) {
            (304, _) => return Ok(None),
            (300..400, Some(next)) => location = next,
            (200..300, _) => {
                let location = (location != *url).then(|| location.into());
                let about = About { etag: header("etag"), last_modified: header("last-modified"), location };
                let body = response.body_mut().with_config().limit(MAX_BYTES).read_to_vec()?;
                return Ok(Some(Download { body, about }));
            }
            (408 | 425 | 429 | 500.., _) => return Err(Failure::Passing(refusal)),
            _ => return Err(Failure::Lasting(refusal)),
        }
    }
    Err(Failure::Passing(format!("it redirects more than {MAX_REDIRECTS} times")))
}

fn request(
    url: &Url,
    known: Option<&About>,
    proxies: &Proxies,
    deadline: Instant,
) -> Result<Response<ureq::Body>, Failure> {
    let config = ureq::Agent::config_builder()
        .tls_config(TLS.clone())
        .proxy(proxies.for_url(url).map_err(Failure::Lasting)?)
        .max_redirects(0)
        .http_status_as_error(false)
        .timeout_global(Some(deadline.saturating_duration_since(Instant::now())))
        .user_agent(concat!("cfglint/", env!("CARGO_PKG_VERSION")));
    let mut request = config.build().new_agent().get(url.as_str());
    let conditions = known.map(|known| [("If-None-Match", &known.etag), ("If-Modified-Since", &known.last_modified)]);
    for (name, value) in conditions.into_iter().flatten() {
        if let Some(value) = value {
            request = request.header(name, value);
        }
    }
    Ok(request.call()?)
}

impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Self {
        match error {
            ureq::Error::BodyExceedsLimit(_) => Self::Lasting(format!("it is larger than {} MiB", MAX_BYTES >> 20)),
            ureq::Error::Timeout(_) => Self::Passing(format!("no answer within {} seconds", TIME_OUT.as_secs())),
            ureq::Error::Io(error) => Self::Passing(paths::reason(&error)),
            other => Self::Passing(other.to_string()),
        }
    }
}
