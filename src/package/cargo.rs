//! Rust's `Cargo.toml`.

use super::manifest::{Ecosystem, Manifest, ManifestFile, Scope, entries_at, items_at, text_at};
use crate::tree::Node;

pub static CARGO: Ecosystem = Ecosystem { name: "Cargo", is_manifest: |name| name == "Cargo.toml", read };

const SECTIONS: [(&str, Scope); 3] = [
    ("dependencies", Scope::Runtime),
    ("dev-dependencies", Scope::Development),
    ("build-dependencies", Scope::Development),
];

/// Where Cargo finds a binary that the manifest doesn't list.
const BINARY_PATHS: [&str; 2] = ["src/main.rs", "src/bin"];

fn read(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    let Some(root) = file.tree() else { return };
    manifest.set_name(text_at(&root, &["package", "name"]));

    read_sections(&root, manifest);
    for platform in entries_at(&root, &["target"]) {
        read_sections(&platform.node, manifest);
    }
    if let Some(workspace) = root.get("workspace") {
        read_sections(workspace, manifest);
    }

    let lists_binary = !items_at(&root, &["bin"]).is_empty();
    let has_binary = BINARY_PATHS.iter().any(|path| file.store.files.exists(&file.folder().join(path)));
    manifest.is_library = !lists_binary && !has_binary;
}

fn read_sections(table: &Node, manifest: &mut Manifest) {
    for (section, scope) in SECTIONS {
        for entry in entries_at(table, &[section]) {
            // With `package`, the key is only the name that the code uses.
            let name = text_at(&entry.node, &["package"]).unwrap_or(&entry.key.name);
            manifest.depend(name, entry.key.span, scope);
            if let Some(path) = text_at(&entry.node, &["path"]) {
                manifest.local_paths.push(path.to_owned());
            }
        }
    }
}
