//! What `enableHelm` lets a kustomization ask of Helm.
//!
//! Kustomize hands these settings to Helm as its arguments, and takes some of its paths as they are. So whatever could
//! become an option, or lead out of the bundle, is refused before Kustomize sees it.

use crate::parse::Document;
use crate::platform::kubernetes::render::Failure;
use crate::tree::{Entry, Node};

/// The fields of Kustomize's `Kustomization` type that call Helm.
const KEYS_OF_CHARTS: [&str; 2] = ["helmCharts", "helmGlobals"];
/// These can call Helm too, with settings that are only known once they are built.
const KEYS_OF_PLUGINS: [&str; 4] = ["generators", "helmChartInflationGenerator", "transformers", "validators"];

pub fn admit(kustomization: &Document) -> Result<(), Failure> {
    // A tag such as `!!binary` would have Kustomize read another text than is checked here.
    if kustomization.source.text.contains("!!")
        || kustomization.source.text.contains("!<")
        || kustomization.source.text.contains("%TAG")
    {
        return Err(Failure::refused("Kustomize", kustomization.start(), "`enableHelm` allows no YAML tags"));
    }
    for Entry { key, node } in kustomization.roots.iter().flat_map(Node::entries) {
        let is_among = |keys: &[&str]| keys.iter().any(|known| key.name.eq_ignore_ascii_case(known));
        if is_among(&KEYS_OF_PLUGINS) || !key.name.is_ascii() {
            return Err(Failure::refused("Kustomize", key.span, "`enableHelm` allows no plugins"));
        }
        if is_among(&KEYS_OF_CHARTS) {
            admit_setting(&key.name, node)?;
        }
    }
    Ok(())
}

fn admit_setting(key: &str, node: &Node) -> Result<(), Failure> {
    if let Some(text) = node.as_str() {
        let may_climb = ["chartHome", "valuesFile", "additionalValuesFiles"].contains(&key);
        let is_absolute = text.starts_with(['/', '\\']) || text.get(1..2) == Some(":") || text.starts_with("file:");
        if text.starts_with('-')
            || is_absolute
            || (text.contains("..") && !may_climb)
            || key.eq_ignore_ascii_case("configHome")
        {
            return Err(Failure::refused("Kustomize", node.span, "this setting could lead Helm out of the checkout"));
        }
    }
    for item in node.items() {
        admit_setting(key, item)?;
    }
    for entry in node.entries().iter().filter(|entry| entry.key.name != "valuesInline") {
        admit_setting(&entry.key.name, &entry.node)?;
    }
    Ok(())
}
