//! The scripts, workflows and READMEs of a checkout, as text.
//!
//! They show what a deploy may add to the files that are checked: a value, an overlay, a file that is built first. They
//! are read only when such a question comes up, and then once.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use foldhash::HashSet;

use crate::parse::Store;
use crate::source::paths;

/// How the names of scripts and of the files of task runners and build tools end, in lower case.
const ENDINGS: &[&str] = &[
    ".bash",
    ".bat",
    ".cmd",
    ".gitmodules",
    ".gradle",
    ".groovy",
    ".just",
    ".kts",
    ".mk",
    ".ps1",
    ".sh",
    ".tf",
    ".zsh",
    "jenkinsfile",
    "justfile",
    "makefile",
    "package.json",
    "pom.xml",
    "readme.md",
    "tiltfile",
];
/// A YAML file with one of these in its path belongs to a CI system or a task runner.
const MARKS_OF_PIPELINES: &[&str] =
    &["/.", "buildspec", "ci/", "cloudbuild", "helmfile", "pipeline", "skaffold", "taskfile"];
/// A larger file was not written by hand.
const LARGEST_SCRIPT: usize = 512 << 10;

pub struct Automation {
    /// The top of the checkout.
    pub top: PathBuf,
    /// All files that git would see, scripts or not.
    pub files: Vec<PathBuf>,
    pub texts: Vec<(PathBuf, String)>,
    words: OnceLock<Words>,
}

#[derive(Default)]
struct Words {
    all: HashSet<String>,
    /// Those that stand before a `=`.
    assigned: HashSet<String>,
}

impl Automation {
    /// Those of the checkout that `folder` lies in.
    pub fn around(store: &Store, folder: &Path) -> Arc<Self> {
        let top = store.files.edge_around(folder);
        store.share(top.display().to_string(), || Self::read(store, top))
    }

    fn read(store: &Store, top: &Path) -> Self {
        let found = store.files.unignored(top, |_| true);
        let links = HashSet::from_iter(&found.linked_files);
        let mut texts = Vec::new();
        for file in found.files.iter().filter(|file| !links.contains(file)) {
            let name = format!("/{}", paths::relative_name(top, file).to_lowercase());
            let is_known = is_script(&name);
            if !is_known && file.extension().is_some() {
                continue;
            }
            let bytes = store.files.read(file).unwrap_or_default();
            if bytes.len() <= LARGEST_SCRIPT && (is_known || bytes.starts_with(b"#!")) {
                texts.push((file.clone(), String::from_utf8_lossy(&bytes).into_owned()));
            }
        }
        Self { top: top.to_owned(), files: found.files, texts, words: OnceLock::new() }
    }

    /// Whether one of them has `name` as a word, which may hold dots and dashes.
    pub fn mention(&self, name: &str) -> bool {
        self.words().all.contains(name)
    }

    /// Whether one of them may give `name` a value. A dotted name is hardly mentioned for another reason.
    pub fn assign(&self, name: &str) -> bool {
        self.words().assigned.contains(name) || (name.contains('.') && self.mention(name))
    }

    fn words(&self) -> &Words {
        self.words.get_or_init(|| {
            let mut words = Words::default();
            for piece in self.texts.iter().flat_map(|(_, text)| text.split_inclusive(ends_word)) {
                let word = piece.trim_end_matches(ends_word);
                if piece.ends_with('=') {
                    words.assigned.insert(word.to_owned());
                }
                if !words.all.contains(word) {
                    words.all.insert(word.to_owned());
                }
            }
            words
        })
    }
}

fn is_script(path: &str) -> bool {
    let is_yaml = path.ends_with(".yaml") || path.ends_with(".yml");
    let is_pipeline = is_yaml && !path.contains("compose") && MARKS_OF_PIPELINES.iter().any(|mark| path.contains(mark));
    is_pipeline || ENDINGS.iter().any(|ending| path.ends_with(ending))
}

fn ends_word(character: char) -> bool {
    !character.is_alphanumeric() && !matches!(character, '.' | '_' | '-')
}
