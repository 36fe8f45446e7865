//! A service's own config files and `.env` files, and the loader that they point to.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};

use super::Remarks;
use super::repository::Repository;
use crate::loader::file_names::{self, CONFIG_FOLDERS, words};
use crate::loader::{Habits, Place, place_of};
use crate::parse::{Format, Role};
use crate::platform;
use crate::source::paths;

/// Each loader that a manifest's words give away.
const BY_DEPENDENCY: [(&str, &str); 4] = [
    ("spf13/viper", "viper"),
    ("\nfigment", "figment"),
    ("\nconfig = ", "config-rs"),
    ("\n[dependencies.config]", "config-rs"),
];
/// With one of these, a service reads a `.env` file by itself.
const DOTENV_READERS: [&str; 10] = [
    "dotenv",
    "@nestjs/config",
    "\"next\"",
    "\"nuxt\"",
    "laravel/",
    "symfony/",
    "django-environ",
    "decouple",
    "pydantic-settings",
    "adonisjs",
];

/// Files for every environment, and those for each.
#[derive(Default)]
pub struct Layers {
    pub base: Vec<PathBuf>,
    pub named: BTreeMap<String, Vec<PathBuf>>,
    pub examples: Vec<PathBuf>,
}

impl Layers {
    fn add(&mut self, environment: Option<String>, file: &Path) {
        environment.map_or(&mut self.base, |name| self.named.entry(name).or_default()).push(file.to_owned());
    }

    pub fn is_empty(&self) -> bool {
        self.base.is_empty() && self.named.is_empty() && self.examples.is_empty()
    }

    pub fn of(&self, environment: &str) -> impl Iterator<Item = &PathBuf> {
        self.base.iter().chain(self.named.get(environment).into_iter().flatten())
    }

    /// The environment whose files a deployment of this name most likely reads.
    pub fn nearest(&self, deployment: &str) -> &str {
        let starting = |start: &str| {
            self.named.keys().find(|name| name.to_lowercase().starts_with(start) || start.starts_with(name.as_str()))
        };
        let named = words(deployment).filter(|word| file_names::is_environment(word)).find_map(starting);
        named.or_else(|| starting("prod")).map_or("", String::as_str)
    }
}

/// The `loader` key, for one that finds its own files.
pub fn self_finding_loader(repository: &Repository<'_>, home: &Path) -> Option<Json> {
    let has = |folder: &Path, stem: &str| {
        let is_own =
            |file: &&PathBuf| Format::of(file).is_some() && words(&paths::file_stem(file)).next() == Some(stem);
        repository.right_in(folder).any(|file| is_own(&file))
    };
    let mentions = |word| repository.packages.get(home).is_some_and(|package| package.mentions(word));
    let (resources, config) = (home.join("src/main/resources"), home.join("config"));
    let has_spring_files = |folder: &Path| has(folder, "application") || has(&folder.join("config"), "application");
    let is_spring = || {
        home.ancestors().filter_map(|folder| repository.packages.get(folder)).any(|package| package.mentions("spring"))
    };
    let (name, folder, usual) = if has(home, "appsettings") {
        ("dotnet", home, repository.folder.to_owned())
    } else if let Some(folder) = [&resources, home].into_iter().find(|folder| {
        has_spring_files(folder) && (is_spring() || (*folder == resources && !repository.packages.contains_key(home)))
    }) {
        ("spring", folder, repository.folder.to_owned())
    } else if repository.right_in(&config).any(|file| paths::file_stem(file) == "default")
        && (mentions("\"config\": \"") || mentions("@feathersjs/configuration") || has(&config, "custom"))
    {
        ("node-config", config.as_path(), repository.folder.join("config"))
    } else {
        return None;
    };
    Some(if folder == usual { name.into() } else { json!({"name": name, "dir": repository.name(folder)}) })
}

pub fn loader_by_dependency(repository: &Repository<'_>, home: &Path) -> Option<&'static str> {
    let package = repository.packages.get(home)?;
    BY_DEPENDENCY.iter().find(|(word, _)| package.mentions(word)).map(|(_, loader)| *loader)
}

pub fn reads_dotenv(repository: &Repository<'_>, home: &Path) -> bool {
    repository.packages.get(home).is_some_and(|package| DOTENV_READERS.iter().any(|word| package.mentions(word)))
}

/// Those of the first of the usual folders that has any.
pub fn config_files(repository: &Repository<'_>, home: &Path, remarks: &mut Remarks) -> Layers {
    let mut found =
        CONFIG_FOLDERS.iter().map(|name| config_files_in(repository, home, &paths::join(home, name), remarks));
    found.find(|layers| !layers.is_empty()).unwrap_or_default()
}

fn config_files_in(repository: &Repository<'_>, home: &Path, folder: &Path, remarks: &mut Remarks) -> Layers {
    let all = repository.right_in(folder).filter(|file| Format::of(file).is_some_and(|format| !format.is_env()));
    // Beside other tools' files, or in a framework's folder, only a name that says so makes a file the service's.
    let is_crowded = repository.packages.contains_key(home)
        || (folder == home
            && (repository.store.files.exists(&folder.join(".git"))
                || repository
                    .right_in(folder)
                    .any(|file| Format::of(file).is_none_or(Format::is_env) || file_names::is_other_tools(file))));
    let (mut layers, mut guesses) = (Layers::default(), Vec::new());
    for file in all.filter(|file| !file_names::is_other_tools(file) && !paths::file_name(file).contains("schema.")) {
        let Some(Place { target, is_evident, .. }) = place_of(file, &Habits::COMMON) else { continue };
        let is_environment = target
            .as_deref()
            .is_some_and(|name| file_names::is_environment(name) || (name == "local" && folder != home));
        let is_named = if target.is_none() {
            is_evident
        } else {
            is_environment || (is_evident && (file_names::is_example(file) || !is_crowded))
        };
        if (is_crowded && !is_named) || is_foreign(repository, file) {
            continue;
        }
        if file_names::is_example(file) {
            layers.examples.push(file.clone());
        } else {
            guesses.extend((!is_named).then(|| repository.name(file)));
            layers.add(target, file);
        }
    }
    guesses
        .iter()
        .filter(|_| guesses.len() > 1)
        .for_each(|file| remarks.guess("each is an environment, and no part of one", file));
    layers
}

fn is_foreign(repository: &Repository<'_>, file: &Path) -> bool {
    const MARKS: [&str; 10] = [
        "compilerOptions",
        "openapi",
        "swagger",
        "jobs",
        "stages",
        "steps",
        "runtime",
        "scrape_configs",
        "receivers",
        "expo",
    ];
    let document = repository.store.load(file, Format::of_named(file), Role::Data);
    let is_others =
        |root: &crate::tree::Node| root.as_map().is_none() || MARKS.iter().any(|mark| root.get(mark).is_some());
    document.broken
        || document.roots.len() > 1
        || platform::recognises(&document)
        || document.roots.iter().any(is_others)
        || crate::parse::templates::has_marks(&document.source.text)
}

pub fn env_files(repository: &Repository<'_>, folder: &Path) -> Layers {
    let mut layers = Layers::default();
    for file in repository.right_in(folder) {
        let name = paths::file_name(file).to_lowercase().replace(".flaskenv", ".env");
        let is_env = Format::of(file).map_or(
            name.starts_with("env") && file_names::is_example(file) && crate::parse::code::Language::of(file).is_none(),
            Format::is_env,
        );
        if !is_env
            || !words(&name).any(|word| word == "env")
            || repository.store.load(file, Format::DOTENV, Role::Data).broken
        {
            continue;
        }
        match Vec::from_iter(words(&name).filter(|word| *word != "env"))[..] {
            _ if file_names::is_example(file) => layers.examples.push(file.clone()),
            _ if file_names::is_local(file) => {}
            [] | ["app" | "config" | "default" | "defaults"] => layers.add(None, file),
            ref rest if rest.iter().any(|word| file_names::is_environment(word)) => {
                layers.add(Some(rest.join("-")), file)
            }
            _ if name.ends_with(".env")
                && layers.is_empty()
                && repository
                    .right_in(folder)
                    .filter(|other| Format::of(other).is_some_and(Format::is_env))
                    .count()
                    == 1 =>
            {
                layers.add(None, file)
            }
            _ => {}
        }
    }
    layers
}

/// For a folder that has no other: the `.env` files that git ignores.
pub fn untracked_env_files(repository: &Repository<'_>, folder: &Path) -> Layers {
    let mut layers = Layers::default();
    for file in repository.store.files.list(folder, 1).iter().filter(|file| !repository.has(file)) {
        place_of(file, &Habits::COMMON)
            .filter(|place| place.is_env)
            .into_iter()
            .for_each(|place| layers.add(place.target, file));
    }
    layers
}
