//! Findings that a team has put off. An entry is made of names alone, so it survives moved lines and holds no value.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::identity::Identity;
use super::log::log_finding;
use crate::diagnostic::{Checked, Code, Finding, phrase, text};
use crate::input::{BASELINE_KEY, PROJECT};
use crate::parse::{Format, Role, Store};
use crate::run::Run;
use crate::schema::shape::Shape;
use crate::source::{Span, paths};
use crate::tree::{Node, Number};

const VERSION: i64 = 1;

pub struct Baseline {
    /// Its names start from here.
    folder: PathBuf,
    entries: BTreeMap<Identity, Entry>,
}

struct Entry {
    count: usize,
    /// Nothing for one that was recorded in this run.
    span: Option<Span>,
}

impl Baseline {
    pub fn empty(file: &Path) -> Self {
        Self { folder: paths::folder_of(file).to_owned(), entries: BTreeMap::new() }
    }

    pub fn read(store: &Store, file: &Path) -> Checked<Self> {
        let document = store.load(file, Format::Json, Role::Data);
        if let Some(problem) =
            document.problems.iter().find(|problem| problem.is_error() && document.source.text.contains(BASELINE_KEY))
        {
            return Finding { code: Code::InvalidProject, blocks: true, ..problem.clone() }.fail();
        }
        let root = document.roots.first().filter(|root| root.get(BASELINE_KEY).is_some());
        let root = root.ok_or_else(|| {
            PROJECT.refuse(document.start(), "this file is no baseline").help("`--write-baseline` writes one")
        })?;
        let version = PROJECT.needed(root, BASELINE_KEY)?;
        if version.as_number() != Some(Number::Int(VERSION)) {
            return PROJECT.refuse(version.span, "this baseline was written by a later cfglint").fail();
        }
        PROJECT.keys(root, &[BASELINE_KEY, "findings"])?;
        let mut baseline = Self::empty(file);
        for node in PROJECT.list(PROJECT.needed(root, "findings")?)? {
            let entry = Entry { count: 0, span: Some(node.span.part(0..0)) };
            baseline.entries.entry(Identity::read(node)?).or_insert(entry).count += count_of(node)?;
        }
        Ok(baseline)
    }

    /// Leaves out the findings that it holds, and warns of its entries that no longer occur.
    pub fn apply(mut self, run: &mut Run) {
        let (ran, mut seen) = (self.what_ran(run), HashSet::default());
        run.results.findings.retain(|finding| {
            let Some(identity) = Identity::of(&run.store, &self.folder, finding) else { return true };
            // One fault may be found twice on the way.
            if seen.contains(&(identity.clone(), finding.at.span)) {
                return false;
            }
            let Some(entry) = self.entries.get_mut(&identity).filter(|entry| entry.count > 0) else { return true };
            log_finding!(run.store, finding, "the baseline holds a finding");
            entry.count -= 1;
            seen.insert((identity, finding.at.span));
            run.results.unchecked += usize::from(finding.blocks);
            false
        });
        run.results.baselined = Some(seen.len());
        for (identity, entry) in self.entries.iter().filter(|(identity, entry)| entry.count > 0 && ran.covers(identity))
        {
            let message = text!("this `{}` of the baseline no longer occurs", phrase(&identity.code));
            let stale = |span| {
                Finding::new(Code::StaleBaseline, span, message)
                    .help("remove the entry, or run with `--write-baseline` again")
            };
            run.results.findings.extend(entry.span.map(stale));
        }
    }

    /// Takes the run's findings in the place of the entries for what ran. The others stay.
    pub fn record(&mut self, run: &Run) {
        let ran = self.what_ran(run);
        self.entries.retain(|identity, _| !ran.covers(identity));
        let found = run
            .results
            .findings
            .iter()
            .filter_map(|finding| Some((Identity::of(&run.store, &self.folder, finding)?, finding.at.span)));
        let mut new = BTreeMap::new();
        for (identity, _) in HashSet::from_iter(found) {
            new.entry(identity).or_insert(Entry { count: 0, span: None }).count += 1;
        }
        self.entries.extend(new);
    }

    /// A line for each entry, so that a change reads well as a diff.
    pub fn text(&self) -> String {
        let lines = Vec::from_iter(
            self.entries.iter().map(|(identity, entry)| format!("\n    {}", identity.line(entry.count))),
        );
        let end = if lines.is_empty() { "" } else { "\n  " };
        format!("{{\n  \"{BASELINE_KEY}\": {VERSION},\n  \"findings\": [{}{end}]\n}}\n", lines.join(","))
    }

    fn what_ran(&self, Run { store, results }: &Run) -> Ran {
        let targets = results
            .finished
            .iter()
            .map(|(scope, name)| (Identity::project(&self.folder, scope.as_deref()), name.to_string()));
        let mut files =
            HashSet::from_iter(results.checked_files(store).map(|file| paths::relative_name(&self.folder, &file)));
        let is_gone = |name: &&String| !name.starts_with('<') && !store.files.exists(&paths::join(&self.folder, name));
        files.extend(
            self.entries.keys().map(|identity| &identity.file).filter(is_gone).filter(|_| results.is_whole).cloned(),
        );
        Ran { targets: targets.collect(), files }
    }
}

struct Ran {
    /// Each with its project.
    targets: HashSet<(String, String)>,
    files: HashSet<String>,
}

impl Ran {
    fn covers(&self, Identity { project, target, file, .. }: &Identity) -> bool {
        if target.is_empty() {
            self.files.contains(file)
        } else {
            self.targets.contains(&(project.clone(), target.clone()))
        }
    }
}

fn count_of(entry: &Node) -> Checked<usize> {
    match PROJECT.optional(entry, "count", Shape::number)? {
        None => Ok(1),
        Some(Number::Int(count @ 1..=1_000_000)) => Ok(count as usize),
        Some(_) => PROJECT.refuse(entry.span.part(0..0), "an entry's `count` is a whole number, from 1").fail(),
    }
}
