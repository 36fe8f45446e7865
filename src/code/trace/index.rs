//! Says which files may declare a name, from a search of their bytes. Only those are ever parsed.

use std::path::{Path, PathBuf};

use ecow::EcoString;
use foldhash::{HashMap, HashSet};
use memchr::memmem;
use rayon::prelude::*;

use crate::parse::code::Language;
use crate::source::{Files, layout, paths};

const FEWEST_PARALLEL_FILES: usize = 32;

/// The words that follow a keyword such as `class` in some files.
#[derive(Default)]
pub struct Index {
    paths: Vec<PathBuf>,
    declaring: HashMap<EcoString, Vec<usize>>,
    /// The files that show a clue, in their order.
    picked: Vec<usize>,
}

struct Searched {
    names: HashSet<EcoString>,
    has_clue: bool,
}

impl Index {
    pub fn new(files: &Files, paths: Vec<PathBuf>, keywords: &[&str], clues: &[&str]) -> Self {
        let search = |path: &PathBuf| search(&files.read(path).unwrap_or_default(), keywords, clues);
        let searched: Vec<Searched> = if paths.len() < FEWEST_PARALLEL_FILES {
            paths.iter().map(search).collect()
        } else {
            paths.par_iter().map(search).collect()
        };

        let mut index = Self { paths, ..Self::default() };
        for (position, Searched { names, has_clue }) in searched.into_iter().enumerate() {
            for name in names {
                index.declaring.entry(name).or_default().push(position);
            }
            if has_clue {
                index.picked.push(position);
            }
        }
        index
    }

    pub fn declaring(&self, name: &str) -> impl Iterator<Item = &Path> {
        self.declaring.get(name).into_iter().flatten().map(|&position| self.paths[position].as_path())
    }

    pub fn picked(&self) -> impl Iterator<Item = &Path> {
        self.picked.iter().map(|&position| self.paths[position].as_path())
    }
}

fn search(source: &[u8], keywords: &[&str], clues: &[&str]) -> Searched {
    let mut names = HashSet::default();
    for keyword in keywords {
        for start in memmem::find_iter(source, keyword) {
            let rest = source[start + keyword.len()..].trim_ascii_start();
            let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_' || !byte.is_ascii();
            let name = &rest[..rest.iter().take_while(is_in_name).count()];
            names.extend(str::from_utf8(name).ok().filter(|name| !name.is_empty()).map(EcoString::from));
        }
    }
    Searched { names, has_clue: clues.iter().any(|clue| memmem::find(source, clue.as_bytes()).is_some()) }
}

/// The files of one language under `folder`, without tests and what a build has made.
pub fn source_in(files: &Files, folder: &Path, language: Language) -> Vec<PathBuf> {
    let is_wanted = |path: &Path| {
        let name = paths::file_name(path);
        let is_built = path.parent() == Some(folder) && matches!(&*name, "target" | "obj");
        !is_built
            && !matches!(&*name, "node_modules" | "tests" | "examples" | "benches")
            && !layout::is_test_file(&name)
    };
    let mut found = files.unignored(folder, is_wanted).files;
    found.retain(|path| Language::of(path) == Some(language) && files.stays_in_checkout(path));
    found.sort_unstable();
    found
}
