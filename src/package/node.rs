//! JavaScript's `package.json` and `deno.json`.

use super::manifest::{Ecosystem, Manifest, ManifestFile, Scope, entries_at, text_at};

pub static NODE: Ecosystem =
    Ecosystem { name: "npm", is_manifest: |name| matches!(name, "package.json" | "deno.json" | "deno.jsonc"), read };

const SECTIONS: [(&str, Scope); 4] = [
    ("dependencies", Scope::Runtime),
    ("optionalDependencies", Scope::Runtime),
    ("peerDependencies", Scope::Runtime),
    ("devDependencies", Scope::Development),
];

/// How a version starts that is really a path.
const PATH_PROTOCOLS: [&str; 3] = ["file:", "link:", "portal:"];

fn read(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    let Some(root) = file.tree() else { return };
    manifest.set_name(text_at(&root, &["name"]));

    for (section, scope) in SECTIONS {
        for entry in entries_at(&root, &[section]) {
            let version = entry.node.as_str().unwrap_or_default();
            manifest.depend(registry_name(version).unwrap_or(&entry.key.name), entry.key.span, scope);
            if let Some(path) = PATH_PROTOCOLS.iter().find_map(|protocol| version.strip_prefix(protocol)) {
                manifest.local_paths.push(path.to_owned());
            }
        }
    }

    // Deno lists its dependencies in an import map.
    for entry in entries_at(&root, &["imports"]) {
        if let Some(name) = entry.node.as_str().and_then(registry_name) {
            manifest.depend(name, entry.key.span, Scope::Runtime);
        }
    }

    let mut scripts = entries_at(&root, &["scripts"]).iter().chain(entries_at(&root, &["tasks"]));
    let is_started = scripts.any(|script| script.key.name.starts_with("start"));
    manifest.is_library = root.get("exports").is_some() && !is_started;
}

/// The package in a specifier such as `npm:zod@4` or `jsr:@std/dotenv@1`.
fn registry_name(specifier: &str) -> Option<&str> {
    let rest = specifier.strip_prefix("npm:").or_else(|| specifier.strip_prefix("jsr:"))?;
    let version = rest.match_indices('@').map(|(at, _)| at).find(|&at| at > 0);
    Some(&rest[..version.unwrap_or(rest.len())])
}
