//! Which Spring Boot a service is built with, where that changes how its files are read or its classes checked.

use std::path::Path;

use super::{Package, is_manifest};
use crate::parse::Store;

/// The first version that has `spring.config.activate.on-profile`, and refuses `spring.profiles`.
const CONFIG_DATA: Version = Version { major: 2, minor: 4 };
const VALID_CASCADES: Version = Version { major: 3, minor: 4 };

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version {
    pub major: u32,
    pub minor: u32,
}

/// What the manifests around a service say of its Spring Boot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SpringBoot {
    Is(Version),
    /// A parent or a plugin from outside the repository picks the version.
    Unknown,
    /// There is no manifest, so the service is taken to be on the version that the loader matches.
    Matched,
}

impl SpringBoot {
    /// `module` is the folder of the service's own manifest.
    pub fn of(store: &Store, module: &Path) -> Self {
        *store.share(module.display().to_string(), || read(store, module))
    }

    /// Whether it is known to validate a nested class only under `@Valid`, as `ConfigurationPropertiesJsr303Validator` does.
    pub fn needs_valid(self) -> bool {
        match self {
            Self::Is(version) => version >= VALID_CASCADES,
            Self::Unknown => false,
            Self::Matched => true,
        }
    }

    /// Whether it picks files and documents as `ConfigFileApplicationListener` did.
    pub fn is_legacy(self) -> bool {
        matches!(self, Self::Is(version) if version < CONFIG_DATA)
    }
}

/// A module often gets its version from the build around it.
fn read(store: &Store, module: &Path) -> SpringBoot {
    let edge = store.files.edge_around(module);
    let mut boot = SpringBoot::Matched;
    for folder in module.ancestors().take_while(|folder| *folder == module || folder.starts_with(edge)) {
        let mut manifests = store.files.list(folder, 1);
        manifests.retain(|file| is_manifest(file));
        let package = Package::read(store, folder, &manifests);

        let of_boot = package.dependencies.iter().filter(|known| known.name.starts_with("org.springframework.boot"));
        if let Some(version) = of_boot.filter_map(|known| parse(known.version.as_deref()?)).next() {
            return SpringBoot::Is(version);
        }
        if package.dependency("*spring*").is_some() {
            boot = SpringBoot::Unknown;
        }
    }
    boot
}

fn parse(text: &str) -> Option<Version> {
    let mut numbers = text.split('.').map(str::parse);
    Some(Version { major: numbers.next()?.ok()?, minor: numbers.next()?.ok()? })
}
