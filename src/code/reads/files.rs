//! Lists the source files that a project's `code` names, following the links that stay in the checkout.

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::frameworks;
use crate::diagnostic::{Checked, Finding, phrase, suggest, text};
use crate::input::{Globs, PROJECT};
use crate::parse::code::Language;
use crate::source::{Files, paths};
use crate::tree::Key;

/// These folders hold other people's code, or what a tool has made.
const NOT_SOURCE: &[&str] = &["node_modules", "vendor", "__pycache__", ".venv", "venv", "site-packages"];
const LEADS_OUT: &str = "this link leads out of the checkout, so it is not searched for reads";

#[derive(Default)]
pub struct SourceFiles {
    pub paths: Vec<PathBuf>,
    /// The links and folders that may hold more source, each with the reason why that is not read.
    pub unread: Vec<(PathBuf, &'static str)>,
    /// The links to folders that had already been listed under another name.
    aliases: Vec<Alias>,
}

struct Alias {
    link: PathBuf,
    real_folder: PathBuf,
}

impl Alias {
    /// The name that this link gives to a file, if the file lies behind it.
    fn name_for(&self, files: &Files, path: &Path) -> Option<PathBuf> {
        Some(self.link.join(files.real_path(path).strip_prefix(&self.real_folder).ok()?))
    }
}

/// `patterns` are files, folders and globs from `folder`, and after a `!` those to leave out.
pub fn source_files(files: &Files, folder: &Path, patterns: &[Key]) -> Checked<SourceFiles> {
    let negated: Vec<Key> = patterns.iter().filter_map(without_negation).collect();
    let left_out = Globs::exclusions(&negated)?;
    let is_left_out = |path: &Path| left_out.covers(path.strip_prefix(folder).unwrap_or(path));

    let mut all = SourceFiles::default();
    for pattern in patterns.iter().filter(|pattern| without_negation(pattern).is_none()) {
        let found = matching(files, folder, pattern)?;
        if found.paths.is_empty() {
            return holds_no_source(pattern).fail();
        }
        all.paths.extend(found.paths.into_iter().filter(|path| !is_left_out(path)));
        all.unread.extend(found.unread.into_iter().filter(|(path, _)| !is_left_out(path)));
    }

    if all.paths.is_empty()
        && let Some(last) = negated.last()
    {
        return PROJECT.refuse(last.span, "`code` leaves out every source file that it names").fail();
    }

    all.paths.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    all.paths.dedup();
    all.unread.sort_unstable();
    all.unread.dedup();
    Ok(all)
}

fn without_negation(pattern: &Key) -> Option<Key> {
    Some(Key::new(pattern.name.strip_prefix('!')?, pattern.span))
}

fn matching(files: &Files, folder: &Path, pattern: &Key) -> Checked<SourceFiles> {
    let (fixed, glob) = split_at_glob(&pattern.name);
    let base = paths::join(folder, fixed);
    let mut found = SourceFiles::default();
    if files.is_folder(&base) {
        found = walk(files, folder, &base);
    } else if files.is_file(&base) && may_hold_reads(&base) {
        found.paths.push(base.clone());
    }

    if !glob.is_empty() {
        let glob = Globs::exclusions(&[Key::new(format!("/{glob}"), pattern.span)])?;
        let is_covered = |path: &Path| path.strip_prefix(&base).is_ok_and(|inner| glob.covers(inner));
        found.paths.retain(|path| {
            let mut other_names = found.aliases.iter().filter_map(|alias| alias.name_for(files, path));
            is_covered(path) || other_names.any(|name| is_covered(&name))
        });
    }
    Ok(found)
}

/// Splits `src/app/*.py` into `src/app/` and `*.py`.
fn split_at_glob(pattern: &str) -> (&str, &str) {
    let Some(wildcard) = pattern.find(['*', '?', '[', '{']) else { return (pattern, "") };
    pattern.split_at(pattern[..wildcard].rfind('/').map_or(0, |slash| slash + 1))
}

/// Each real folder is entered once, so neither a circle of links nor many links to one folder repeat any work.
fn walk(files: &Files, project: &Path, base: &Path) -> SourceFiles {
    // `base` is named outright, so what lies in it may be read wherever that is.
    let checkout = files.checkout_of(project).unwrap_or(project);
    let is_in_reach = |link: &Path| files.stays_inside(checkout, link) || files.stays_inside(base, link);

    let mut found = SourceFiles::default();
    let mut entered = HashSet::<PathBuf>::default();
    let mut waiting = vec![base.to_owned()];
    while let Some(start) = waiting.pop() {
        let real_start = files.real_path(&start);
        if entered.contains(&real_start) {
            found.aliases.push(Alias { link: start, real_folder: real_start });
            continue;
        }
        let real = |path: &Path| real_start.join(path.strip_prefix(&start).unwrap_or(path));
        let is_wanted = |path: &Path| {
            !NOT_SOURCE.contains(&&*paths::file_name(path)) && (entered.is_empty() || !entered.contains(&real(path)))
        };
        let mut listed = files.unignored(&start, is_wanted);
        entered.extend(listed.folders.iter().map(|folder| real(folder)));

        for folder in listed.unreadable {
            found.unread.push((folder, "this folder can't be listed, so it is not searched for reads"));
        }
        listed.linked_folders.sort_unstable();
        for link in listed.linked_folders.into_iter().rev() {
            if is_in_reach(&link) {
                waiting.push(link);
            } else {
                found.unread.push((link, LEADS_OUT));
            }
        }
        for path in listed.files.into_iter().filter(|path| may_hold_reads(path)) {
            if !files.is_link(&path) || is_in_reach(&path) {
                found.paths.push(path);
            } else {
                found.unread.push((path, LEADS_OUT));
            }
        }
    }
    found
}

fn may_hold_reads(path: &Path) -> bool {
    Language::of(path).is_some() || frameworks::may_hold_reads(path)
}

fn holds_no_source(pattern: &Key) -> Finding {
    let titles: Vec<_> = Language::all().flat_map(Language::titles).collect();
    PROJECT
        .refuse(pattern.span, text!("`{}` holds no source code", phrase(&pattern.name)))
        .help(text!("reads are found in {}", suggest::list(&titles, "and")))
}
