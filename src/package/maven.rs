//! Maven's `pom.xml`.

use super::manifest::{Ecosystem, Manifest, ManifestFile, Scope};
use super::xml::{self, Element};

pub static MAVEN: Ecosystem = Ecosystem { name: "Maven", is_manifest: |name| name == "pom.xml", read };

/// Where a project or one of its profiles names other artifacts.
const ARTIFACT_PATHS: [&[&str]; 4] = [
    &["parent"],
    &["dependencies", "dependency"],
    &["dependencyManagement", "dependencies", "dependency"],
    &["build", "plugins", "plugin"],
];

/// The group of a plugin that names none.
const PLUGIN_GROUP: &str = "org.apache.maven.plugins";

fn read(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    let Some(project) = xml::read(file) else { return };
    manifest.set_name(project.text_at(&["artifactId"]));
    manifest.is_library = project.text_at(&["packaging"]) == Some("pom");

    // Spring Boot's parent turns filtering on, and any other parent may inherit from that one.
    let resources = project.all(&["build", "resources", "resource"]);
    manifest.filters_resources = !project.all(&["parent"]).is_empty()
        || resources.iter().any(|resource| resource.text_at(&["filtering"]) == Some("true"));

    read_artifacts(&project, &project, manifest);
    for profile in project.all(&["profiles", "profile"]) {
        read_artifacts(&project, profile, manifest);
    }
}

fn read_artifacts(project: &Element, holder: &Element, manifest: &mut Manifest) {
    for element in ARTIFACT_PATHS.iter().flat_map(|path| holder.all(path)) {
        let Some(artifact) = element.text_at(&["artifactId"]) else { continue };
        let group = element.text_at(&["groupId"]).unwrap_or(PLUGIN_GROUP);
        let scope = if element.text_at(&["scope"]) == Some("test") { Scope::Development } else { Scope::Runtime };
        manifest.depend(format!("{group}:{artifact}"), element.span, scope);
        manifest.set_version(version_of(project, element));
    }
}

/// A version is often written as `${name}`, for one of the project's properties.
fn version_of<'e>(project: &'e Element, artifact: &'e Element) -> Option<&'e str> {
    let written = artifact.text_at(&["version"])?;
    match written.strip_prefix("${").and_then(|rest| rest.strip_suffix('}')) {
        Some(name) => project.text_at(&["properties", name]),
        None => Some(written),
    }
}
