//! A target of the draft.

use std::path::PathBuf;

use serde_json::{Map, Value as Json};

use super::repository::Repository;
use super::ties::Tie;
use crate::loader::file_names::words;
use crate::source::paths;

pub struct Target<'s> {
    pub name: String,
    pub kind: Kind<'s>,
    pub keys: Map<String, Json>,
}

#[derive(Clone, Copy)]
pub enum Kind<'s> {
    Deployed(Tie<'s>),
    /// Only the service's own files. Whatever starts it may set more.
    Files,
    /// Its values are placeholders.
    Example,
}

impl<'s> Target<'s> {
    pub fn new(name: impl Into<String>, kind: Kind<'s>) -> Self {
        Self { name: name.into(), kind, keys: Map::new() }
    }

    pub fn deployed(tie: Tie<'s>) -> Self {
        let keys = tie.sighting.target.as_object().cloned().unwrap_or_default();
        Self { keys, ..Self::new(&tie.sighting.environment, Kind::Deployed(tie)) }
    }

    pub fn tie(&self) -> Option<Tie<'s>> {
        if let Kind::Deployed(tie) = self.kind { Some(tie) } else { None }
    }

    pub fn is_for_tests(&self) -> bool {
        words(&self.name)
            .any(|word| word.eq_ignore_ascii_case("ci") || word.to_lowercase().starts_with("test") || word == "e2e")
    }

    /// Adds to a list. Whether it was new.
    pub fn add(&mut self, key: &str, item: impl Into<Json>) -> bool {
        let (item, list) = (item.into(), self.keys.entry(key).or_insert(Json::Array(Vec::new())));
        list.as_array_mut().filter(|items| !items.contains(&item)).map(|items| items.push(item)).is_some()
    }

    pub fn with_files<'p>(
        mut self,
        key: &str,
        repository: &Repository<'_>,
        files: impl IntoIterator<Item = &'p PathBuf>,
    ) -> Self {
        for file in files {
            let name = repository.name(file);
            // Git ignores it, so it won't be there in CI.
            self.add(
                key,
                if repository.has(file) { name.into() } else { serde_json::json!({"path": name, "optional": true}) },
            );
        }
        self
    }
}

/// Each is named after its deployment, and after its container or its folder too where that isn't enough.
pub fn name_apart(repository: &Repository<'_>, targets: &mut [Target<'_>]) {
    let folder = |tie: &Tie<'_>| {
        repository.name(if tie.sighting.place.extension().is_some() {
            paths::folder_of(&tie.sighting.place)
        } else {
            &tie.sighting.place
        })
    };
    let ties = Vec::from_iter(targets.iter().filter_map(Target::tie));
    let mut taken =
        Vec::from_iter(targets.iter().filter(|target| target.tie().is_none()).map(|target| target.name.clone()));
    for target in targets {
        let Some(own) = target.tie() else { continue };
        let alike = || ties.iter().filter(|other| other.sighting.environment == own.sighting.environment);
        let place = folder(&own);
        let place = place
            .rsplit('/')
            .find(|part| *part != own.sighting.environment)
            .filter(|part| *part != "." && alike().any(|other| folder(other) != place));
        let has_neighbours = alike().filter(|other| other.sighting.place == own.sighting.place).count() > 1;
        let environment = Some(own.sighting.environment.as_str())
            .filter(|name| place.is_none() || !["kubernetes", "kustomize"].contains(name));
        let parts = [place, environment, has_neighbours.then_some(&own.sighting.name)];
        target.name = unused(&Vec::from_iter(parts.into_iter().flatten()).join("-"), |name| {
            taken.iter().any(|known| known == name)
        });
        taken.push(target.name.clone());
    }
}

pub fn unused(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{wanted}-{number}"));
    [wanted.to_owned()].into_iter().chain(numbered).find(|name| !is_taken(name)).unwrap_or_default()
}
