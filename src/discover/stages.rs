//! A Dockerfile at a workspace's root may have a stage for each package's image, and the image often has its name.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::repository::Repository;
use crate::parse::{Format, Role};
use crate::platform::Outline;
use crate::source::paths;
use crate::tree::Node;

/// The name of each stage that starts something, with the folder of the package that it is built from.
pub fn of_members(repository: &Repository<'_>, root: &Path) -> Vec<(String, PathBuf)> {
    let members = Vec::from_iter(repository.inner_services(root).map(|package| package.folder.as_path()));
    if members.len() < 2 {
        return Vec::new();
    }
    let document = repository.store.load(&root.join("Dockerfile"), Format::Dockerfile, Role::Manifest);
    let stages = Outline::of(&document).map(|outline| outline.stages).unwrap_or_default();

    let mut built: Vec<Option<&Path>> = Vec::new();
    let mut named = Vec::new();
    for stage in stages {
        let words = stage.start_words.iter().chain(&stage.folders).chain(&stage.run_words);
        let words = Vec::from_iter(words.filter_map(Node::as_str));
        let is_named = |member: &&Path| words.iter().any(|word| has_path(word, &paths::relative_name(root, member)));
        let mut own = BTreeSet::from_iter(members.iter().copied().filter(is_named));
        if own.is_empty() {
            own.extend(stage.copies_from.iter().filter_map(|&earlier| built[earlier]));
        }
        let member = if own.len() == 1 { own.pop_first() } else { None };
        built.push(member);

        if let Some((name, member)) = stage.name.zip(member)
            && !stage.start_words.is_empty()
        {
            named.push((name, member.to_owned()));
        }
    }
    named
}

/// `apps/api` is in `/srv/apps/api/main.js`, and not in `apps/api-docs`.
fn has_path(word: &str, path: &str) -> bool {
    let is_in_name = |character: char| character.is_alphanumeric() || "-_.".contains(character);
    let mut found = word.match_indices(path);
    found.any(|(at, _)| !word[..at].ends_with(is_in_name) && !word[at + path.len()..].starts_with(is_in_name))
}
