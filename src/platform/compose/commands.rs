//! The Compose files that a repository's own commands name together, as in `docker compose -f a.yaml -f b.yaml`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use globset::GlobBuilder;

use crate::parse::{Format, Store};
use crate::platform::scripts::Automation;
use crate::source::paths;

/// The options of `docker compose` and of `docker stack deploy` that name a file.
const OPTIONS: [&str; 4] = ["-f", "--file", "-c", "--compose-file"];
/// The subcommands that start services.
const STARTERS: [&str; 3] = ["up", "run", "start"];

#[derive(Default)]
pub struct Commands {
    /// For each file, those that lie under it in the first command that lays it over any.
    bases: HashMap<PathBuf, Vec<PathBuf>>,
    /// For each file that a command names, whether one names it last.
    is_ever_on_top: HashMap<PathBuf, bool>,
    /// The files that some command starts with no other.
    pub run_alone: HashSet<PathBuf>,
    /// Some command names no file, and so takes the usual one.
    pub has_bare_command: bool,
}

impl Commands {
    pub fn around(store: &Store, folder: &Path) -> Arc<Self> {
        let scripts = Automation::around(store, folder);
        store.share(scripts.top.display().to_string(), || Self::read(&scripts))
    }

    fn read(scripts: &Automation) -> Self {
        let is_candidate =
            |file: &&PathBuf| Format::of(file) == Some(Format::Yaml) && is_named_like_compose(&paths::file_name(file));
        let candidates = Vec::from_iter(scripts.files.iter().filter(is_candidate));

        let mut commands = Self::default();
        for (script, text) in scripts.texts.iter().filter(|(_, text)| is_named_like_compose(text)) {
            let text = text.replace("\\\r\n", " ").replace("\\\n", " ").replace("${{ ", "${{").replace(" }}", "}}");
            for line in text.split(['\n', ';', '&', '|']).filter(|line| is_named_like_compose(line)) {
                let named = files_named_in(line);
                let starts = line.split_whitespace().any(|word| STARTERS.contains(&word));
                commands.has_bare_command |= named.is_empty() && starts && line.contains("compose");
                let folders = [paths::folder_of(script), &scripts.top];
                let choices = Vec::from_iter(named.iter().map(|name| matching(name, folders, &candidates)));
                commands.add(&choices);
                // A variable anywhere in the line may hold more files.
                if let ([files], true) = (&choices[..], starts && !line.contains('$')) {
                    commands.run_alone.extend(files.iter().copied().cloned());
                }
            }
        }
        commands
    }

    /// `choices` has, for each file of one command, the paths that it may stand for.
    fn add(&mut self, choices: &[Vec<&PathBuf>]) {
        let mut under: Vec<PathBuf> = Vec::new();
        for (position, files) in choices.iter().enumerate() {
            for &file in files.iter().filter(|file| !under.contains(file)) {
                *self.is_ever_on_top.entry(file.clone()).or_default() |= position + 1 == choices.len();
                if !under.is_empty() {
                    self.bases.entry(file.clone()).or_insert_with(|| under.clone());
                }
            }
            // What lies over one of several files has no certain base.
            let [only] = files[..] else { return };
            if !under.contains(only) {
                under.push(only.clone());
            }
        }
    }

    pub fn bases_of(&self, file: &Path) -> Option<&[PathBuf]> {
        self.bases.get(file).map(Vec::as_slice)
    }

    /// Whether commands name the file, and each of them lays another over it.
    pub fn is_always_overlaid(&self, file: &Path) -> bool {
        self.is_ever_on_top.get(file) == Some(&false)
    }
}

pub fn is_named_like_compose(text: &str) -> bool {
    text.contains("compose") || text.contains("stack")
}

fn files_named_in(line: &str) -> Vec<String> {
    let line = line.replace(['"', '\'', '`'], "");
    if let Some((_, list)) = line.split_once("COMPOSE_FILE=") {
        return list.split_whitespace().take(1).flat_map(|list| list.split(':')).map(str::to_owned).collect();
    }
    let words = Vec::from_iter(line.split(|each: char| each.is_whitespace() || each == '='));
    let named = words.windows(2).filter(|pair| OPTIONS.contains(&pair[0])).map(|pair| pair[1]);
    named
        .filter(|name| name.ends_with(".yml") || name.ends_with(".yaml") || name.contains('$'))
        .map(str::to_owned)
        .collect()
}

/// The files that `name` may stand for. Nothing says for sure where a command is run, so `folders` are tried first, and
/// then any one folder that has such files.
fn matching<'c>(name: &str, folders: [&Path; 2], candidates: &[&'c PathBuf]) -> Vec<&'c PathBuf> {
    for exact in folders.map(|folder| paths::join(folder, name)) {
        if let Some(&found) = candidates.iter().find(|candidate| ***candidate == exact) {
            return vec![found];
        }
    }

    let mut parts = name.rsplit('/');
    let file_name = parts.next().unwrap_or(name);
    let holder = parts.next().filter(|part| !part.contains('$') && !matches!(*part, "." | ".."));
    let glob = GlobBuilder::new(&with_wildcards(file_name)).build().map(|glob| glob.compile_matcher());
    let (Ok(glob), true) = (glob, is_named_like_compose(file_name)) else { return Vec::new() };
    let mut all = Vec::from_iter(candidates.iter().copied().filter(|file| glob.is_match(&*paths::file_name(file))));
    all.retain(|file| holder.is_none_or(|holder| paths::folder_of(file).ends_with(holder)));

    let in_folder = |folder: &Path| Vec::from_iter(all.iter().copied().filter(|file| paths::folder_of(file) == folder));
    let only_folder = all.first().map(|file| in_folder(paths::folder_of(file))).filter(|own| own.len() == all.len());
    let mut near = folders.into_iter().map(in_folder).filter(|own| !own.is_empty() && !name.contains('/'));
    only_folder.or_else(|| near.next()).unwrap_or_default()
}

/// Puts a `*` for each `$NAME`, `${NAME}` and `$(NAME)`.
fn with_wildcards(name: &str) -> String {
    let mut parts = name.split('$');
    let mut pattern = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let after = match part.starts_with(['{', '(']) {
            true => part.rsplit(['}', ')']).next().unwrap_or_default(),
            false => part.trim_start_matches(|each: char| each.is_alphanumeric() || each == '_'),
        };
        pattern.push('*');
        pattern.push_str(after);
    }
    pattern
}
