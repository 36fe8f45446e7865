//! Finds where a service's source reads variables directly, and what becomes of it without them.
//!
//! `files` lists the source, `search` picks the files worth parsing, and `program` holds those. The `interpreter` runs
//! them once for all targets, and `conclusions` makes reads and hazards of what it has seen.

mod casts;
mod conclusions;
mod django;
mod files;
mod frameworks;
mod interpreter;
mod outline;
mod program;
mod search;
mod semantics;
mod startup;

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use crate::diagnostic::Checked;
use crate::input::Reads;
use crate::parse::code::Language;
use crate::parse::{Format, Role, Store};
use crate::source::{FileId, Span, paths};
use crate::tree::Key;
use interpreter::Observed;
use program::{File, Program};
use search::{Helper, Text};

/// A helper may be called by another, in a file that is only picked for that. This many such files are followed.
const MOST_ROUNDS: usize = 4;
const UNPARSED: &str = "this file has a syntax error here, so its reads prove nothing and some may be missed";

/// `patterns` are the project's `code`: files, folders and globs, and after a `!` those to leave out.
pub fn in_source(store: &Store, folder: &Path, patterns: &[Key]) -> Checked<Reads> {
    let source = files::source_files(&store.files, folder, patterns)?;
    let aside = startup::aside(folder, &source.paths);
    let mut reads = in_service(store, source.paths, &aside);
    for (path, reason) in source.unread {
        reads.unread.push((place_of_unread(store, &path), reason));
    }
    Ok(reads)
}

/// The files must hold no tests and no scripts.
pub fn in_files(store: &Store, mut files: Vec<PathBuf>) -> Reads {
    files.extend(frameworks::files_beside(&store.files, &files));
    in_service(store, files, &HashSet::default())
}

fn in_service(store: &Store, files: Vec<PathBuf>, aside: &HashSet<PathBuf>) -> Reads {
    let mut survey =
        Survey { program: Program::new(store), files: files.iter().collect(), aside, passed_over: Vec::new() };
    let seen = survey.interpret();
    let mut reads = survey.conclude(seen);
    frameworks::complete(store, &files, &mut reads);
    reads.files.sort_unstable_by(|one, other| one.as_os_str().cmp(other.as_os_str()));
    reads.sources = files.into_iter().filter(|path| Language::of(path).is_some()).collect();
    reads
}

/// An empty text stands in for what must not be opened, so that a report can name its path.
fn place_of_unread(store: &Store, path: &Path) -> Span {
    let empty = store.parse_bytes(store.name_of(path), store.home_of(path), Ok(Vec::new()), Format::DOTENV, Role::Data);
    store.keep(empty).start()
}

/// The search of one service's source.
struct Survey<'a> {
    program: Program<'a>,
    files: Vec<&'a PathBuf>,
    /// The tests and scripts among them.
    aside: &'a HashSet<PathBuf>,
    /// The files that may hold reads and can't be parsed, each with the reason.
    passed_over: Vec<(Text, &'static str)>,
}

impl Survey<'_> {
    /// A helper may be called from any file, so the files that name one are added, and all is run again.
    fn interpret(&mut self) -> Observed {
        let store = self.program.store;
        let mut texts = search::with_clues(store, &self.files);
        let picked = Vec::from_iter(texts.iter().map(|text| text.path.as_path()));
        texts.extend(search::matching(store, &django::neighbours(&picked, &self.files), |_, _, _| true));

        let mut helpers = HashSet::<Helper>::default();
        let mut round = 0;
        loop {
            round += 1;
            self.pick(texts, &helpers);
            let started = self.started();
            let seen = interpreter::run(&mut self.program, &started);

            let mut new_helpers = self.helpers_in(&seen);
            new_helpers.retain(|helper| helpers.insert(helper.clone()));
            texts = search::with_helpers(store, &self.unseen_files(&new_helpers), &new_helpers);
            if texts.is_empty() {
                return seen;
            }
            if round == MOST_ROUNDS {
                let reason = "this file may read variables through more helpers than are followed";
                self.passed_over.extend(texts.into_iter().map(|text| (text, reason)));
                return seen;
            }
        }
    }

    fn pick(&mut self, texts: Vec<Text>, helpers: &HashSet<Helper>) {
        let mut readable = Vec::new();
        for text in texts {
            match search::obstacle(&text.document) {
                Some(reason) => self.passed_over.push((text, reason)),
                None => readable.push(text),
            }
        }
        self.program.pick(readable, &helpers.iter().map(|helper| helper.name.as_str()).collect());
    }

    fn started(&self) -> HashSet<FileId> {
        let own = self.program.picked.iter().map(|file| &**file).filter(|file| !self.aside.contains(&file.path));
        startup::started(own, self.files.len())
    }

    /// The files in which calls of new helpers would not have been seen.
    fn unseen_files(&self, new_helpers: &[Helper]) -> Vec<&PathBuf> {
        if new_helpers.is_empty() {
            return Vec::new();
        }
        let whole = self.program.picked.iter().filter(|file| !file.is_abridged).map(|file| &file.path);
        let settled = HashSet::from_iter(whole.chain(self.passed_over.iter().map(|(text, _)| &text.path)));
        self.files.iter().copied().filter(|path| !settled.contains(path)).collect()
    }

    fn helpers_in(&self, seen: &Observed) -> Vec<Helper> {
        let mut helpers = Vec::new();
        for function in &seen.helpers {
            if let Some((name, class)) = seen.function_names.get(function) {
                helpers.push(helper(self.program.file(function.file), name, class.as_deref()));
            }
        }
        for (file, name) in &seen.aliases {
            helpers.push(helper(self.program.file(*file), name, None));
        }
        helpers
    }

    fn conclude(mut self, mut seen: Observed) -> Reads {
        django::limit_to_loaded_modules(&mut self.program, &mut seen);
        let picked = &self.program.picked;
        let aside = picked.iter().filter(|file| self.aside.contains(&file.path)).map(|file| file.id()).collect();
        let mut wanted = HashSet::from_iter(seen.writes.iter().map(|write| write.root.file));
        wanted.extend(seen.helpers.iter().map(|helper| helper.file));

        let mut reads = conclusions::conclude(seen, &aside);
        reads.unread.extend(picked.iter().filter_map(|file| Some((file.module.syntax_error?, UNPARSED))));
        wanted.extend(reads.places().map(|place| place.file));

        let store = self.program.store;
        reads.files = self.program.keep(&wanted);
        for (text, reason) in self.passed_over {
            reads.unread.push((store.keep(text.document).start(), reason));
            reads.files.push(text.path);
        }
        reads
    }
}

/// How other files get at a name of this one.
fn helper(home: &File, name: &str, class: Option<&str>) -> Helper {
    let stem = paths::file_stem(&home.path);
    let folder = paths::file_name(home.folder());
    let is_global = home.semantics.shares_names && class.is_none();
    let ways_in =
        if is_global { Vec::new() } else { [&*stem, &*folder].into_iter().chain(class).map(Into::into).collect() };

    // An importer gives a default export a name of its own, and a constructor goes by its class.
    let name = match name {
        "default" if stem == "index" => &folder,
        "default" => &stem,
        _ if interpreter::CONSTRUCTORS.contains(&name) => class.unwrap_or(name),
        _ => name.rsplit('.').next().unwrap_or(name),
    };
    let has_neighbours = home.front_end.folder_as_package.is_some() || matches!(&*stem, "index" | "__init__");
    let neighbours = has_neighbours.then(|| home.folder().to_owned());
    Helper { name: name.into(), ways_in, neighbours, language: home.language }
}
