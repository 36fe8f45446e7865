//! What a folder's package manifests say: the package's names, its dependencies, and whether anything starts it.
//!
//! Each ecosystem is one file and one row of [`ECOSYSTEMS`]. Loaders and discovery ask here which libraries a service
//! uses. A manifest is only evidence, so a broken one says nothing and gives no finding.

mod cargo;
mod composer;
mod go;
mod gradle;
mod manifest;
mod maven;
mod mix;
mod node;
mod nuget;
mod python;
mod ruby;
mod script;
mod spring_boot;
#[cfg(test)]
mod tests;
mod xml;

use std::path::{Path, PathBuf};

pub use cargo::CARGO;
pub use composer::COMPOSER;
pub use go::GO;
pub use manifest::{Dependency, Ecosystem};
use manifest::{Manifest, ManifestFile};
pub use node::NODE;
pub use ruby::RUBY;
pub use spring_boot::SpringBoot;

use crate::parse::Store;
use crate::source::paths;

static ECOSYSTEMS: [&Ecosystem; 10] =
    [&CARGO, &COMPOSER, &GO, &gradle::GRADLE, &maven::MAVEN, &mix::MIX, &NODE, &nuget::NUGET, &python::PYTHON, &RUBY];

/// A folder that has manifests, with what they say together.
#[derive(Default)]
pub struct Package {
    pub folder: PathBuf,
    pub manifests: Vec<PathBuf>,
    /// The names that its manifests give it, without a scope, a vendor or a host.
    pub names: Vec<String>,
    pub dependencies: Vec<Dependency>,
    /// Nothing starts it: each of its manifests describes a library, or only gathers other packages.
    pub is_library: bool,
    pub is_for_tests: bool,
    /// Its build may replace tokens such as `@project.version@` in its resources.
    pub filters_resources: bool,
    /// Its build may take its resources for Groovy's templates, in which `${name}` is the build's own.
    pub expands_resources: bool,
    /// The folders of the packages that it depends on by path.
    pub local_dependencies: Vec<PathBuf>,
}

pub fn is_manifest(path: &Path) -> bool {
    ecosystem_of(path).is_some()
}

fn ecosystem_of(path: &Path) -> Option<&'static Ecosystem> {
    let name = paths::file_name(path);
    ECOSYSTEMS.into_iter().find(|ecosystem| (ecosystem.is_manifest)(&name))
}

impl Package {
    /// Reads `manifests`, which lie in `folder`.
    pub fn read(store: &Store, folder: &Path, manifests: &[PathBuf]) -> Self {
        let mut package = Self { folder: folder.to_owned(), manifests: manifests.to_vec(), ..Self::default() };
        package.is_library = !manifests.is_empty();

        for path in manifests {
            let Some(ecosystem) = ecosystem_of(path) else { continue };
            let mut manifest = Manifest::new(ecosystem);
            (ecosystem.read)(&ManifestFile { store, path }, &mut manifest);
            package.add(manifest);
        }
        package
    }

    fn add(&mut self, manifest: Manifest) {
        if let Some(name) = manifest.name
            && !self.names.contains(&name)
        {
            self.names.push(name);
        }
        self.dependencies.extend(manifest.dependencies);
        for path in manifest.local_paths {
            // MSBuild's paths have backslashes on every system.
            self.local_dependencies.push(paths::join(&self.folder, path.replace('\\', "/")));
        }
        self.is_library &= manifest.is_library;
        self.is_for_tests |= manifest.is_for_tests;
        self.filters_resources |= manifest.filters_resources;
        self.expands_resources |= manifest.expands_resources;
    }

    /// The first dependency of this name, in any case. A `*` at either end of `name` stands for any text.
    pub fn dependency(&self, name: &str) -> Option<&Dependency> {
        self.dependencies.iter().find(|dependency| dependency.matches(name))
    }

    /// The same within one ecosystem, for a name such as `config` that several have.
    pub fn dependency_in(&self, ecosystem: &Ecosystem, name: &str) -> Option<&Dependency> {
        self.dependencies.iter().find(|dependency| dependency.ecosystem == ecosystem.name && dependency.matches(name))
    }
}
