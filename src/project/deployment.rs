//! A target's `compose` and `kubernetes` blocks.

use super::SHAPE;
use super::files::{FileRef, Finder, Listing};
use super::target::Lineage;
use crate::diagnostic::{Checked, Finding};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::Key;

pub const COMPOSE_KEYS: [&str; 3] = ["files", "service", "args"];
pub const KUBERNETES_KEYS: [&str; 5] = ["manifests", "workload", "container", "configFiles", "args"];

pub struct Compose {
    pub span: Span,
    pub files: Vec<FileRef>,
    pub service: Option<Key>,
    pub args: bool,
}

pub struct Kubernetes {
    pub span: Span,
    pub manifests: Vec<FileRef>,
    pub workload: Option<Key>,
    pub container: Option<Key>,
    /// Each `CONFIGMAP/KEY`.
    pub config_files: Vec<Key>,
    pub args: bool,
    /// A pattern that matches nothing, which is no fault once `--manifests` replaces it.
    pub faults: Vec<Finding>,
}

impl Compose {
    pub(super) fn read(target: &Lineage<'_>, finder: Finder<'_>, faults: &mut Vec<Finding>) -> Checked<Option<Self>> {
        let Some((block, span)) = block(target, "compose", &COMPOSE_KEYS)? else { return Ok(None) };
        if block.all("files").all(|files| files.one_or_many().is_empty()) {
            return SHAPE.refuse(span, "`compose` needs `files`").help("write `files: [compose.yaml]`").fail();
        }
        let files = block.files("files", finder, Listing::CONFIG, faults)?;
        Ok(Some(Self {
            span,
            files,
            service: block.last("service", Shape::name)?,
            args: block.last("args", Shape::flag)?.unwrap_or(true),
        }))
    }
}

impl Kubernetes {
    /// For a target without the block, when `--manifests` gives it some.
    pub fn at(span: Span) -> Self {
        Self {
            span,
            manifests: Vec::new(),
            workload: None,
            container: None,
            config_files: Vec::new(),
            args: true,
            faults: Vec::new(),
        }
    }

    pub(super) fn read(target: &Lineage<'_>, finder: Finder<'_>) -> Checked<Option<Self>> {
        let Some((block, span)) = block(target, "kubernetes", &KUBERNETES_KEYS)? else { return Ok(None) };
        let (config_files, mut faults) = (block.names("configFiles")?, Vec::new());
        if let Some(entry) = config_files.iter().find(|entry| !entry.name.contains('/')) {
            return SHAPE.refuse(entry.span, "expected `CONFIGMAP/KEY`").fail();
        }
        Ok(Some(Self {
            span,
            manifests: block.files("manifests", finder, Listing::CONFIG, &mut faults)?,
            workload: block.last("workload", Shape::name)?,
            container: block.last("container", Shape::name)?,
            config_files,
            args: block.last("args", Shape::flag)?.unwrap_or(true),
            faults,
        }))
    }
}

fn block<'a>(target: &Lineage<'a>, key: &'static str, known: &[&str]) -> Checked<Option<(Lineage<'a>, Span)>> {
    let blocks = target.all(key).map(|node| SHAPE.keys(node, known).map(|_| node)).collect::<Checked<_>>()?;
    Ok(target.0.iter().rev().find_map(|node| node.entry(key)).map(|entry| (Lineage(blocks), entry.key.span)))
}
