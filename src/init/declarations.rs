//! Finds where a service's code declares its settings.

use std::path::{Path, PathBuf};

use super::repository::Repository;
use crate::code::{self, Declared};
use crate::parse::code::Language;
use crate::tree::Key;

/// Past this many, they are unlikely to be loaded all together.
const MOST_PARTS: usize = 12;

pub struct Declarations {
    /// As `schema` names them.
    pub locations: Vec<String>,
    /// The one with the most fields.
    pub main: Declared,
    pub others: Vec<String>,
}

pub fn find(repository: &Repository<'_>, home: &Path, sources: &[PathBuf]) -> Option<Declarations> {
    let span = repository.store.variable("init", "", "").key.span;
    let mut found = Vec::new();
    for file in sources.iter().filter(|file| may_declare(repository, home, file)) {
        for name in code::names_in(repository.store, file) {
            let location = name
                .filter(|name| name != "default")
                .map_or(repository.name(file), |name| format!("{}#{name}", repository.name(file)));
            let declared = code::declared(repository.store, &Key::new(&location, span), &[], repository.folder, false);
            found.extend(declared.ok().filter(is_of_settings).map(|declared| (location, declared)));
        }
    }
    found.sort_by_key(|(location, declared)| (std::cmp::Reverse(declared.fields.len()), location.len()));
    let mut found = found.into_iter();
    let (location, main) = found.next()?;
    // In Node, each module often validates its own share of the environment.
    let is_part = |(_, other): &(String, Declared)| {
        other.loader.title == main.loader.title
            && other.loader.name != "convict"
            && other.naming.auto_env.is_none()
            && main.files.iter().any(|file| Language::of(file) == Some(Language::JavaScript))
    };
    let (mut parts, mut others): (Vec<_>, Vec<_>) = found.partition(is_part);
    if parts.len() >= MOST_PARTS {
        others.append(&mut parts);
    }
    let names = |all: Vec<(String, Declared)>| all.into_iter().map(|(location, _)| location);
    Some(Declarations {
        locations: [location].into_iter().chain(names(parts)).collect(),
        main,
        others: names(others).collect(),
    })
}

fn may_declare(repository: &Repository<'_>, home: &Path, file: &Path) -> bool {
    let name = repository.name(file).to_lowercase();
    let is_telling = ["config", "env", "setting", "app.module", "main."].iter().any(|word| name.contains(word));
    let has_any = |text: &str, clues: &[&str]| clues.iter().any(|clue| text.contains(clue));
    match Language::of(file) {
        Some(Language::Python) => has_any(
            &repository.text(file),
            if is_telling { &["BaseSettings", "Settings):"] } else { &["BaseSettings"] },
        ),
        Some(Language::Go) if is_telling => {
            let (text, uses) = (repository.text(file), |word| {
                repository.packages.get(home).is_none_or(|package| package.mentions(word))
            });
            (text.contains("env:\"") && uses("caarlos0/env"))
                || (text.contains("mapstructure:\"") && uses("spf13/viper"))
        }
        Some(Language::JavaScript) if is_telling => {
            let text = repository.text(file);
            let validates = has_any(&text, &["zod", "joi", "class-validator"])
                && has_any(&text, &["process.env", "nvironment", "ConfigModule", "Bun.env"]);
            validates || has_any(&text, &["createEnv", "envalid", "convict", "config-loader"])
        }
        _ => false,
    }
}

/// The same libraries check forms and requests, whose keys are no variables.
fn is_of_settings(declared: &Declared) -> bool {
    let names = Vec::from_iter(declared.fields.iter().flat_map(|field| &field.env));
    let capitals = names.iter().filter(|name| !name.name.chars().any(char::is_lowercase)).count();
    !["zod", "joi"].contains(&declared.loader.name) || 2 * capitals > names.len()
}
