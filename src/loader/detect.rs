//! Which loader a service uses, going by its manifests and files. Each loader's row says what gives it away.

use std::path::{Path, PathBuf};

use super::LOADERS;
use super::row::{Clues, Loader};
use crate::package::Package;
use crate::parse::Store;
use crate::source::Span;

/// The packages with which a service reads a `.env` file by itself, from each one's own documentation. pydantic-settings
/// reads one only if its declaration names it.
const DOTENV_READERS: &[&str] = &[
    "*dotenv*",
    "@adonisjs/*",
    "@nestjs/config",
    "django-environ",
    "laravel/*",
    "next",
    "nuxt",
    "python-decouple",
    "symfony/*",
];

/// A loader that a service seems to use.
pub struct Detected {
    /// Its name in a project file.
    pub name: &'static str,
    /// Where it looks for its files.
    pub folder: PathBuf,
    /// It picks its files by itself, so a target need not list them.
    pub finds_own_files: bool,
    pub evidence: Span,
    pub reason: &'static str,
}

/// The loader of the service in `home`. `packages` has the service's own first, then those around it.
pub fn detect(store: &Store, packages: &[&Package], home: &Path) -> Option<Detected> {
    let clues = Clues { store, packages, home };
    // Files in a loader's own layout say more than a dependency, which may serve some other end.
    let by_files = LOADERS.iter().find_map(|loader| by_own_files(loader, &clues));
    by_files.or_else(|| LOADERS.iter().find_map(|loader| by_dependency(loader, &clues)))
}

fn by_own_files(loader: &Loader, clues: &Clues<'_>) -> Option<Detected> {
    let found = (loader.detection.own_files)(clues)?;
    Some(Detected {
        name: loader.name,
        folder: found.folder,
        finds_own_files: true,
        evidence: found.evidence,
        reason: found.reason,
    })
}

fn by_dependency(loader: &Loader, clues: &Clues<'_>) -> Option<Detected> {
    let package = clues.own_package()?;
    let mut known = loader.detection.dependencies.iter();
    let dependency = known.find_map(|(ecosystem, name)| package.dependency_in(ecosystem, name))?;
    if dependency.is_for_development {
        return None;
    }
    Some(Detected {
        name: loader.name,
        folder: clues.home.to_owned(),
        finds_own_files: false,
        evidence: dependency.span,
        reason: "its manifest depends on this loader",
    })
}

/// The dependency with which a package reads a `.env` file by itself.
pub fn reads_dotenv(package: &Package) -> Option<Span> {
    DOTENV_READERS.iter().find_map(|name| package.dependency(name)).map(|dependency| dependency.span)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::package::is_manifest;
    use crate::source::{Files, paths};

    /// The loader of a service that has these files, and the folder that it looks in.
    fn detected(files: &[(&str, &str)]) -> Option<String> {
        let home = Path::new("/repo");
        let mut unsaved = Files::default();
        for (name, text) in files {
            unsaved.lay_over(&home.join(name), Some(text.as_bytes().into()));
        }
        let store = Store::new(unsaved, home.to_owned(), home.to_owned());
        let manifests = Vec::from_iter(files.iter().map(|(name, _)| home.join(name)).filter(|path| is_manifest(path)));
        let package = Package::read(&store, home, &manifests);
        let packages = if manifests.is_empty() { vec![] } else { vec![&package] };
        let found = detect(&store, &packages, home)?;
        Some(format!("{} in {}", found.name, paths::relative_name(home, &found.folder)))
    }

    #[test]
    fn a_loader_is_told_by_its_files() {
        assert_eq!(detected(&[("appsettings.Production.json", "{}")]).unwrap(), "dotnet in .");

        let resource = ("src/main/resources/config/application-prod.yml", "");
        assert_eq!(detected(&[resource]).unwrap(), "spring in src/main/resources");
        assert_eq!(
            detected(&[resource, ("build.gradle", "plugins { id 'io.micronaut.application' } // spring")]),
            None
        );
        let boot = ("build.gradle", "plugins { id 'org.springframework.boot' }");
        assert_eq!(detected(&[("application.properties", ""), boot]).unwrap(), "spring in .");

        let default = ("config/default.js", "");
        let node = ("package.json", r#"{"dependencies": {"config": "3"}}"#);
        assert_eq!(detected(&[default, node]).unwrap(), "node-config in config");
        assert_eq!(detected(&[default, ("package.json", r#"{"scripts": {"config": "a"}}"#)]), None);
    }

    #[test]
    fn a_dependency_counts_only_in_its_own_ecosystem() {
        assert_eq!(detected(&[("Cargo.toml", "[dependencies]\nconfig = '1'")]).unwrap(), "config-rs in .");
        assert_eq!(detected(&[("go.mod", "require github.com/spf13/viper v1")]).unwrap(), "viper in .");
        assert_eq!(detected(&[("package.json", r#"{"dependencies": {"config": "3"}}"#)]), None);
    }
}
