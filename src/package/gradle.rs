//! Gradle's build scripts, in Groovy or Kotlin, with the version catalog that they refer to.

use std::path::Path;

use foldhash::HashMap;

use super::manifest::{Ecosystem, Manifest, ManifestFile, Scope, entries_at, text_at};
use super::script::Script;
use crate::parse::code::Language;
use crate::tree::Node;

pub static GRADLE: Ecosystem =
    Ecosystem { name: "Gradle", is_manifest: |name| matches!(name, "build.gradle" | "build.gradle.kts"), read };

/// How the names of dependency configurations end, in lower case. `testImplementation` is one.
const CONFIGURATIONS: [&str; 11] = [
    "implementation",
    "api",
    "compile",
    "compileonly",
    "runtime",
    "runtimeonly",
    "developmentonly",
    "annotationprocessor",
    "kapt",
    "classpath",
    "mavenbom",
];

/// The tokens of `group: "a", name: "b", version: "c"`.
const NAMED_ARGUMENTS_LENGTH: usize = 11;

struct Build<'a> {
    script: Script,
    /// The folder of the settings file, as seen from the script's.
    root: String,
    /// The catalog's libraries and plugins by their accessors, such as `libs.spring.web`.
    catalog: &'a HashMap<String, String>,
}

fn read(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    let root = root_of(file);
    let catalog = read_catalog(file, root);
    manifest.set_name(name_of_root(file).as_deref());
    // JavaScript's lexer takes both kinds of quotes, and leaves `"a:b:$version"` whole.
    let script = Script::read(file, Language::JavaScript);
    let build = Build { script, root: crate::source::paths::relative_name(file.folder(), root), catalog: &catalog };

    for at in build.script.positions() {
        let Some(word) = build.script.word(at) else { continue };
        manifest.filters_resources |= matches!(word, "processResources" | "ProcessResources" | "ReplaceTokens");
        manifest.expands_resources |= word == "expand" && manifest.filters_resources;

        let lower = word.to_ascii_lowercase();
        if CONFIGURATIONS.iter().any(|ending| lower.ends_with(ending)) {
            let is_for_development = lower.contains("test") || lower.contains("development");
            let scope = if is_for_development { Scope::Development } else { Scope::Runtime };
            build.read_dependency(build.script.first_argument(at), scope, manifest);
        } else if let Some(plugin) = build.plugin(at) {
            manifest.depend(plugin, build.script.span(at), Scope::Runtime);
            manifest.set_version(build.plugin_version(at));
        }
    }
}

impl Build<'_> {
    fn plugin(&self, at: usize) -> Option<String> {
        let script = &self.script;
        let argument = script.first_argument(at);
        match script.code(at) {
            "id" => script.string(argument).map(str::to_owned),
            "apply" => script.named_string(argument..argument + 1, "plugin").map(str::to_owned),
            "kotlin" => script.string(argument).map(|name| format!("org.jetbrains.kotlin.{name}")),
            "alias" => self.accessor(argument),
            _ => None,
        }
    }

    /// Reads `id("a") version "1"`, with or without its parentheses, or asks the catalog.
    fn plugin_version(&self, at: usize) -> Option<&str> {
        if self.script.code(at) == "alias" {
            return self.catalog.get(&version_key(&self.plugin(at)?)).map(String::as_str);
        }
        let mut after = self.script.first_argument(at) + 1;
        while matches!(self.script.code(after), ")" | ".") {
            after += 1;
        }
        if self.script.code(after) != "version" {
            return None;
        }
        let argument = self.script.first_argument(after);
        self.script.string(argument).or_else(|| self.version_in_catalog(argument))
    }

    /// Reads `libs.versions.name.get()`.
    fn version_in_catalog(&self, at: usize) -> Option<&str> {
        let accessor = self.accessor(at)?;
        self.catalog.get(accessor.strip_suffix(".get")?).map(String::as_str)
    }

    fn read_dependency(&self, mut at: usize, scope: Scope, manifest: &mut Manifest) {
        let script = &self.script;
        if matches!(script.code(at), "platform" | "enforcedPlatform") {
            at = script.first_argument(at);
        }

        if script.code(at) == "project" {
            let argument = script.first_argument(at);
            if let Some(path) = script.string(argument).or_else(|| script.named_string(argument..argument + 1, "path"))
            {
                manifest.local_paths.push(format!("{}/{}", self.root, path.replace(':', "/")));
            }
        } else if let Some(name) = self.artifact(at).or_else(|| self.accessor(at)) {
            manifest.depend(name, script.span(at), scope);
            manifest.set_version(script.string(at).and_then(|coordinates| coordinates.split(':').nth(2)));
        }
    }

    /// Reads `"group:artifact:version"`, or the same as named arguments.
    fn artifact(&self, at: usize) -> Option<String> {
        if let Some(coordinates) = self.script.string(at) {
            return without_version(coordinates);
        }
        let group = self.script.named_string(at..at + 1, "group")?;
        let name = self.script.named_string(at..at + NAMED_ARGUMENTS_LENGTH, "name")?;
        Some(format!("{group}:{name}"))
    }

    /// What `libs.spring.web` stands for. If the catalog doesn't say, the accessor is the best name there is.
    fn accessor(&self, mut at: usize) -> Option<String> {
        if self.script.code(at) != "libs" {
            return None;
        }
        let mut accessor = "libs".to_owned();
        while self.script.code(at + 1) == "." {
            at += 2;
            accessor.push('.');
            accessor.push_str(self.script.word(at)?);
        }
        Some(self.catalog.get(&accessor).cloned().unwrap_or(accessor))
    }
}

fn without_version(coordinates: &str) -> Option<String> {
    let mut parts = coordinates.split(':');
    Some(format!("{}:{}", parts.next()?, parts.next()?))
}

/// The nearest folder of the repository that has a settings file, or else the script's own.
fn root_of<'a>(file: &'a ManifestFile<'_>) -> &'a Path {
    for folder in file.folder().ancestors() {
        let has = |name| file.store.files.exists(&folder.join(name));
        if has("settings.gradle") || has("settings.gradle.kts") {
            return folder;
        }
        if has(".git") {
            break;
        }
    }
    file.folder()
}

/// The settings beside a build script name its project: `rootProject.name = "shop"`.
fn name_of_root(file: &ManifestFile<'_>) -> Option<String> {
    let paths = ["settings.gradle", "settings.gradle.kts"].map(|name| file.folder().join(name));
    let path = paths.iter().find(|path| file.store.files.is_file(path))?;
    let script = Script::read(&ManifestFile { store: file.store, path }, Language::JavaScript);
    let is_assignment = |at: &usize| (0..4).map(|step| script.code(at + step)).eq(["rootProject", ".", "name", "="]);
    script.string(script.positions().find(is_assignment)? + 4).map(str::to_owned)
}

fn read_catalog(file: &ManifestFile<'_>, root: &Path) -> HashMap<String, String> {
    let mut catalog = HashMap::default();
    let path = root.join("gradle/libs.versions.toml");
    if !file.store.files.is_file(&path) {
        return catalog;
    }
    let Some(tree) = (ManifestFile { store: file.store, path: &path }).tree() else { return catalog };

    for entry in entries_at(&tree, &["versions"]) {
        if let Some(version) = entry.node.as_str() {
            let name = entry.key.name.as_str().replace(['-', '_'], ".");
            catalog.insert(format!("libs.versions.{name}"), version.to_owned());
        }
    }
    for entry in entries_at(&tree, &["libraries"]) {
        if let Some(name) = library_name(&entry.node) {
            catalog.insert(format!("libs.{}", entry.key.name.as_str().replace(['-', '_'], ".")), name);
        }
    }
    for entry in entries_at(&tree, &["plugins"]) {
        if let Some(written) = entry.node.as_str().or(text_at(&entry.node, &["id"])) {
            let id = written.split_once(':').map_or(written, |(id, _version)| id);
            catalog.insert(format!("libs.plugins.{}", entry.key.name.as_str().replace(['-', '_'], ".")), id.to_owned());
            if let Some(version) = plugin_version(&tree, &entry.node) {
                catalog.insert(version_key(id), version.to_owned());
            }
        }
    }
    catalog
}

/// The key under which the catalog has a plugin's version.
fn version_key(id: &str) -> String {
    format!("version of {id}")
}

fn plugin_version<'n>(catalog: &'n Node, plugin: &'n Node) -> Option<&'n str> {
    if let Some(name) = text_at(plugin, &["version", "ref"]) {
        return text_at(catalog, &["versions", name]);
    }
    text_at(plugin, &["version"]).or_else(|| Some(plugin.as_str()?.split_once(':')?.1))
}

fn library_name(library: &Node) -> Option<String> {
    match library.as_str().or(text_at(library, &["module"])) {
        Some(coordinates) => without_version(coordinates),
        None => Some(format!("{}:{}", text_at(library, &["group"])?, text_at(library, &["name"])?)),
    }
}
