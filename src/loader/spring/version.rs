//! Which Spring Boot a service is built with, where that changes how its files are read.

use std::path::Path;

use super::layout;
use crate::package::{self, Package};
use crate::parse::Store;

/// The first version that has `spring.config.activate.on-profile`, and refuses `spring.profiles`.
const CONFIG_DATA: Version = Version { major: 2, minor: 4 };

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version {
    pub major: u32,
    pub minor: u32,
}

/// What the manifests around a service say of its Spring Boot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Boot {
    Is(Version),
    /// A parent or a plugin from outside the repository picks the version.
    Unknown,
    /// There is no manifest, so the service is taken to be on the version that the loader matches.
    Matched,
}

impl Boot {
    /// `folder` is where the loader looks for its files.
    pub fn of(store: &Store, folder: &Path) -> Self {
        *store.share(folder.display().to_string(), || read(store, layout::module_of(folder).unwrap_or(folder)))
    }

    pub fn is_before(self, version: Version) -> bool {
        matches!(self, Self::Is(own) if own < version)
    }

    /// Whether it picks files and documents as `ConfigFileApplicationListener` did.
    pub fn is_legacy(self) -> bool {
        self.is_before(CONFIG_DATA)
    }
}

/// A module often gets its version from the build around it.
fn read(store: &Store, module: &Path) -> Boot {
    let edge = store.files.edge_around(module);
    let mut boot = Boot::Matched;
    for folder in module.ancestors().take_while(|folder| *folder == module || folder.starts_with(edge)) {
        let mut manifests = store.files.list(folder, 1);
        manifests.retain(|file| package::is_manifest(file));
        let package = Package::read(store, folder, &manifests);

        let of_boot = package.dependencies.iter().filter(|known| known.name.starts_with("org.springframework.boot"));
        if let Some(version) = of_boot.filter_map(|known| parse(known.version.as_deref()?)).next() {
            return Boot::Is(version);
        }
        if package.dependency("*spring*").is_some() {
            boot = Boot::Unknown;
        }
    }
    boot
}

fn parse(text: &str) -> Option<Version> {
    let mut numbers = text.split('.').map(str::parse);
    Some(Version { major: numbers.next()?.ok()?, minor: numbers.next()?.ok()? })
}
