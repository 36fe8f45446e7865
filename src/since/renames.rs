//! Which files a change has renamed.
//!
//! Git is not asked, since to compare the work tree it would run the repository's filters. The rule is the same as
//! git's: a file that went and one that came are the same if they share half their lines.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::path::{Path, PathBuf};

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet};

use crate::run::Run;

const LEAST_PERCENT_SHARED: usize = 50;
/// With more pairs of files than this, only those that have kept their file name are compared.
const MOST_COMPARISONS: usize = 250_000;

/// The later path of each renamed file that a run has read, by its earlier path.
#[derive(Default)]
pub struct Renames(HashMap<PathBuf, PathBuf>);

/// A file that only one side has.
struct Unmatched {
    path: PathBuf,
    /// A hash of each line that is not blank.
    lines: HashSet<u64>,
}

impl Renames {
    pub(super) fn between(before: &Run, after: &Run) -> Self {
        let gone = only_in(before, after);
        if gone.is_empty() {
            return Self::default();
        }
        let come = only_in(after, before);

        let compares_all = gone.len() * come.len() <= MOST_COMPARISONS;
        let mut candidates = Vec::new();
        for old in &gone {
            for new in come.iter().filter(|new| compares_all || new.path.file_name() == old.path.file_name()) {
                let percent = percent_shared(old, new);
                if percent >= LEAST_PERCENT_SHARED {
                    candidates.push((Reverse((percent, shared_ending(&old.path, &new.path))), &old.path, &new.path));
                }
            }
        }
        candidates.sort_unstable();

        let mut renames = Self::default();
        let mut taken = HashSet::default();
        for (_, old, new) in candidates {
            if !renames.0.contains_key(old) && taken.insert(new) {
                renames.0.insert(old.clone(), new.clone());
            }
        }
        renames
    }

    /// Where a file of the earlier side is now.
    pub fn follow<'p>(&'p self, earlier: &'p Path) -> &'p Path {
        self.0.get(earlier).map_or(earlier, PathBuf::as_path)
    }

    /// Where a file of the later side was.
    pub fn origin<'p>(&'p self, later: &'p Path) -> &'p Path {
        self.0.iter().find(|(_, new)| *new == later).map_or(later, |(old, _)| old)
    }
}

fn only_in(own: &Run, other: &Run) -> Vec<Unmatched> {
    let read_by_other = files_read(other);
    let mut unmatched = Vec::new();
    for path in files_read(own) {
        if read_by_other.contains(&path) || other.store.files.exists(&path) {
            continue;
        }
        if let Ok(bytes) = own.store.files.read(&path) {
            let lines = bytes.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| !line.is_empty());
            unmatched.push(Unmatched { path, lines: lines.map(|line| FixedState::default().hash_one(line)).collect() });
        }
    }
    unmatched
}

/// Source code is searched without the store, and is among the named files.
fn files_read(run: &Run) -> BTreeSet<PathBuf> {
    run.store.paths_read().into_iter().chain(run.results.named_files.iter().cloned()).collect()
}

fn percent_shared(old: &Unmatched, new: &Unmatched) -> usize {
    let shared = old.lines.intersection(&new.lines).count();
    100 * shared / old.lines.len().max(new.lines.len()).max(1)
}

/// How many parts two paths share at their ends. That tells copies of one file apart when their folder moves.
fn shared_ending(old: &Path, new: &Path) -> usize {
    old.iter().rev().zip(new.iter().rev()).take_while(|(old, new)| old == new).count()
}
