//! The charts that a chart depends on: how they are declared, which versions will do, and how one is downloaded.

use std::path::Path;

use semver::{Version, VersionReq};
use serde_json::json;

use super::cache;
use crate::platform::Context;
use crate::platform::kubernetes::origins::field;
use crate::platform::kubernetes::render::{Argument, Bundle, Contents, Failure, Invocation, Lack, Network, Program};
use crate::source::{Files, Span};
use crate::tree::Node;

const HELM_UPDATE: [Program; 1] = [Program { name: "helm", subcommand: &["dependency", "update"] }];

/// One entry of `dependencies`.
pub struct Dependency {
    pub name: String,
    pub alias: Option<String>,
    pub version: String,
    pub repository: String,
    /// Where its repository is written.
    pub span: Span,
}

impl Dependency {
    pub fn read(entry: &Node) -> Self {
        let text = |key| Some(field(entry, key)?.value.to_text()?.to_string());
        Self {
            name: text("name").unwrap_or_default(),
            alias: text("alias"),
            version: text("version").unwrap_or_default(),
            repository: text("repository").unwrap_or_default(),
            span: field(entry, "repository").unwrap_or(entry).span,
        }
    }

    /// Whether `file_name` is what `helm package` calls this chart. `common-utils-1.0.0.tgz` is not `common`.
    pub fn is_packed_as(&self, file_name: &str) -> bool {
        let Some(rest) = file_name.strip_suffix(".tgz").and_then(|stem| stem.strip_prefix(&self.name)) else {
            return false;
        };
        let version = rest.trim_start_matches(['-', 'v']);
        rest.is_empty() || (rest.starts_with('-') && version.starts_with(|first: char| first.is_ascii_digit()))
    }

    /// Whether `version` is certain to lie outside the range that is asked for.
    pub fn rules_out(&self, version: &str) -> bool {
        let Ok(version) = Version::parse(version.trim_start_matches('v')) else { return false };
        // Helm and Cargo have different rules for pre-releases.
        version.pre.is_empty()
            && self.version.split("||").all(|range| requirement(range).is_some_and(|range| !range.matches(&version)))
    }

    /// The chart's archive: a fresh download if that is allowed, or else the last one.
    pub fn archive(&self, context: &Context<'_>) -> Result<Vec<u8>, Failure> {
        let wanted = json!({"name": self.name, "version": self.version, "repository": self.repository});
        let folder = context.rendered.cache.as_deref();
        let downloaded = if context.allows_network {
            self.download(context, &wanted)
        } else {
            Err(Failure::needs_network(self.span))
        };

        match downloaded {
            Ok(archive) => {
                if let Some(Err(error)) = folder.map(|folder| cache::write(folder, &wanted.to_string(), &archive)) {
                    tracing::debug!(kind = ?error.kind(), "a chart can't be written to the cache");
                }
                Ok(archive)
            }
            Err(failure) => {
                let cached = folder.and_then(|folder| cache::read(folder, &wanted.to_string()));
                cached.ok_or(Failure { lack: Some(Lack::Dependency(self.name.clone())), ..failure })
            }
        }
    }

    /// Helm gets a chart that declares this one dependency and nothing else.
    fn download(&self, context: &Context<'_>, wanted: &serde_json::Value) -> Result<Vec<u8>, Failure> {
        let metadata = json!({"apiVersion": "v2", "name": "download", "version": "1.0.0", "dependencies": [wanted]});
        let mut bundle = Bundle::default();
        bundle.insert("download/Chart.yaml".into(), metadata.to_string().into_bytes(), Contents::Code);

        let invocation = Invocation {
            programs: &HELM_UPDATE,
            arguments: vec![Argument::Folder("download".into())],
            bundle,
            network: Network::WithLogins,
            named_at: self.span,
        };
        let archive = invocation.run_and_collect(context, |root, _| only_file_in(&root.join("download/charts")))?;
        archive.map_err(|_| Failure::refused("Helm", self.span, "this dependency can't be downloaded"))
    }
}

fn only_file_in(folder: &Path) -> Result<Vec<u8>, String> {
    let disk = Files::default();
    let bytes = disk.names_in(folder).first().and_then(|name| disk.read(&folder.join(name)).ok());
    bytes.ok_or_else(String::new)
}

/// One of Helm's version ranges in Cargo's terms, if it can be put so. A bare version is exact in Helm.
fn requirement(range: &str) -> Option<VersionReq> {
    let mut comparators = Vec::new();
    let mut operator = "=";
    for word in range.split([' ', ',']).filter(|word| !word.is_empty()) {
        let version = word.trim_start_matches(['<', '>', '=', '~', '^']);
        if version.len() < word.len() {
            operator = &word[..word.len() - version.len()];
        }
        if !version.is_empty() {
            comparators.push(format!("{operator}{}", version.trim_start_matches('v')));
            operator = "=";
        }
    }
    VersionReq::parse(&comparators.join(",")).ok()
}
