//! A service's source, and the variables that it reads.

use std::path::{Path, PathBuf};

use foldhash::HashMap;
use indexmap::IndexSet;

use super::repository::{Repository, is_side_folder};
use crate::code;
use crate::input::Need;
use crate::parse::code::Language;
use crate::source::paths;

#[derive(Default)]
pub struct Source {
    home: PathBuf,
    /// Without tests, scripts and the settings of tools.
    pub files: Vec<PathBuf>,
    /// Those of them that read a variable.
    pub reading: Vec<PathBuf>,
    /// Every other file under the home that does.
    aside: Vec<PathBuf>,
    /// How badly the code needs each variable.
    pub needs: HashMap<String, Need>,
}

/// The part of its path that says that a deployed service doesn't load it.
fn aside_part(relative: &str) -> Option<&str> {
    let (folders, name) = relative.rsplit_once('/').unwrap_or(("", relative));
    let is_for_tools = name.contains(".config.") && !name.starts_with("next") && folders.is_empty();
    let is_test = name
        .split(['.', '_', '-'])
        .rev()
        .skip(1)
        .any(|word| ["test", "tests", "spec", "conftest", "stories", "d"].contains(&word));
    folders.split('/').find(|folder| is_side_folder(folder)).or((is_for_tools
        || is_test
        || name.starts_with('.')
        || name == "setup.py")
        .then_some(name))
}

impl Source {
    pub fn of(repository: &Repository<'_>, home: &Path) -> Self {
        let all = Vec::from_iter(repository.under(home).iter().filter(|file| Language::of(file).is_some()).cloned());
        let is_own =
            |file: &&PathBuf| Language::of(file).is_some() && aside_part(&paths::relative_name(home, file)).is_none();
        let files = Vec::from_iter(repository.own_files(home).into_iter().filter(is_own).cloned());
        let reads = code::reads::in_files(repository.store, if files.is_empty() { Vec::new() } else { all });
        let (reading, aside) = reads.files.iter().cloned().partition(|file| files.binary_search(file).is_ok());
        let mut source = Self { home: home.to_owned(), files, reading, aside, needs: HashMap::default() };
        for read in &reads.all {
            if repository
                .store
                .document(read.name.span.file)
                .source
                .path()
                .is_some_and(|file| source.files.binary_search_by(|own| own.as_path().cmp(file)).is_ok())
            {
                let need = source.needs.entry(read.name.name.to_string()).or_insert(read.need);
                *need = read.need.max(*need);
            }
        }
        source
    }

    pub fn set_aside(&mut self, file: &Path) -> bool {
        let known = self.aside.len();
        self.aside.extend(self.reading.extract_if(.., |own| own == file));
        self.aside.len() > known
    }

    /// For the `code` key.
    pub fn patterns(&self, repository: &Repository<'_>) -> Vec<String> {
        let top = |file: &PathBuf| {
            self.home.join(file.strip_prefix(&self.home).ok().and_then(|rest| rest.iter().next()).unwrap_or_default())
        };
        let mut roots = IndexSet::<PathBuf>::from_iter(self.reading.iter().map(top));
        if !roots.is_empty() && (self.aside.is_empty() || roots.len() > 4) {
            roots = IndexSet::from([self.home.clone()]);
        }
        let holds_ours = |folder: &Path| self.reading.iter().any(|file| file.starts_with(folder));
        let left_out = self.aside.iter().filter(|file| roots.iter().any(|root| file.starts_with(root))).map(|file| {
            let name = paths::file_name(file);
            let mut endings = ["_test.go", ".test.ts", ".spec.ts", ".test.tsx", ".test.js", ".spec.js"].into_iter();
            let outermost = file.ancestors().take_while(|part| !holds_ours(part)).last().unwrap_or(file);
            match endings.find(|ending| name.ends_with(ending)) {
                Some(ending) => format!("!*{ending}"),
                None => format!("!/{}", repository.name(outermost)).replace(['[', ']', '{', '}'], "?"),
            }
        });
        IndexSet::<String>::from_iter(roots.iter().map(|root| repository.name(root)).chain(left_out))
            .into_iter()
            .collect()
    }
}
