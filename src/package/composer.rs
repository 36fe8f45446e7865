//! PHP's `composer.json`.

use super::manifest::{Ecosystem, Manifest, ManifestFile, Scope, entries_at, items_at, text_at};

pub static COMPOSER: Ecosystem = Ecosystem { name: "Composer", is_manifest: |name| name == "composer.json", read };

fn read(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    let Some(root) = file.tree() else { return };
    manifest.set_name(text_at(&root, &["name"]));

    for (section, scope) in [("require", Scope::Runtime), ("require-dev", Scope::Development)] {
        for entry in entries_at(&root, &[section]) {
            manifest.depend(entry.key.name.as_str(), entry.key.span, scope);
        }
    }

    for repository in items_at(&root, &["repositories"]) {
        if text_at(repository, &["type"]) == Some("path")
            && let Some(path) = text_at(repository, &["url"])
            && !path.contains('*')
        {
            manifest.local_paths.push(path.to_owned());
        }
    }
}
