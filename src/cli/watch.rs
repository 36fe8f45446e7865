//! `cfglint check --watch`.
//!
//! Folders are watched, not files: an editor saves by renaming a new file over the old one.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, SystemTime};

use indexmap::IndexMap;
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use super::args::Check;
use super::console::Console;
use super::{Outcome, verdict};
use crate::mask::{self, Masked, Masker, Values, printable};
use crate::parse::Format;
use crate::project::scan;
use crate::report::{changes, inert};
use crate::run::{Refusal, Request, Run};
use crate::source::paths;

/// One save is several events, so a run starts only after they have paused for this long.
const QUIET: Duration = Duration::from_millis(80);

/// Each target's values as they were last seen.
type Snapshot = IndexMap<TargetId, Masked<Values>>;

/// The schema is part of it, because two projects may both have a `production`.
#[derive(PartialEq, Eq, Hash)]
struct TargetId {
    schema_file: Option<PathBuf>,
    name: String,
}

/// The files that the runs so far have depended on, and the means to hear when one changes.
struct Watch<'r> {
    request: &'r Request,
    watcher: RecommendedWatcher,
    events: Receiver<notify::Result<Event>>,
    files: BTreeSet<PathBuf>,
}

pub fn run(flags: &Check, request: Request, console: &Console) -> Outcome {
    let request = Request { trace: true, ..request };
    let mut watch = Watch::new(&request)?;
    if let Some(baseline) = &flags.baseline {
        watch.files.insert(paths::join(&request.working_folder, baseline));
    }

    let mut snapshot = Snapshot::new();
    loop {
        let started = SystemTime::now();
        let run = verdict::perform(flags, &request, console);
        if let Ok(Run { results, .. }) = &run {
            watch.files.extend(results.named_files.iter().chain(&results.other_files).cloned());
        }
        watch.watch_folders()?;

        if let Err(refusal) = run.and_then(|run| show(flags, &run, &mut snapshot, console)) {
            console.refuse(&refusal);
        }
        console.remark("Watching for changes; Ctrl-C stops.\n");

        let changed = watch.wait_for_change(started)?;
        let name = paths::relative_name(&request.naming_folder, &changed);
        console.remark(&inert(&format!("\n{} changed\n", printable(&name))));
    }
}

/// Says which values have changed since the last run, and then gives the verdict.
fn show(flags: &Check, run: &Run, snapshot: &mut Snapshot, console: &Console) -> Outcome {
    let masker = Masker::new(run);
    for trace in &run.results.traces {
        // A target that can't be read keeps its last values, to be compared with once it is mended.
        let Some(values) = masker.values(trace) else { continue };
        let target = TargetId { schema_file: trace.service.schema.files.first().cloned(), name: trace.name.clone() };
        if let Some(old) = snapshot.get(&target) {
            console.remark(&changes::lines(&trace.name, &mask::changes(old, &values)));
        }
        snapshot.insert(target, values);
    }
    verdict::show(flags, run, &masker, console)
}

impl<'r> Watch<'r> {
    fn new(request: &'r Request) -> Result<Self, Refusal> {
        let (sender, events) = channel();
        let watcher =
            notify::recommended_watcher(sender).map_err(|error| format!("files can't be watched: {error}"))?;
        Ok(Self { request, watcher, events, files: BTreeSet::new() })
    }

    fn watch_folders(&mut self) -> Result<(), Refusal> {
        for folder in self.folders() {
            let outcome = self.watcher.watch(&folder, RecursiveMode::NonRecursive);
            // A folder that has just gone is no fault; its parent tells if it comes back.
            if let Err(error) = outcome
                && self.request.files.exists(&folder)
            {
                return Err(format!("`{}` can't be watched: {error}", folder.display()).into());
            }
        }
        Ok(())
    }

    /// The folders that are scanned, and the nearest one that exists around each file.
    fn folders(&self) -> BTreeSet<PathBuf> {
        let disk = &self.request.files;
        let named = self.named_paths();
        let behind_links = Vec::from_iter(self.files.iter().map(|file| disk.real_path(file)));

        let mut folders = BTreeSet::new();
        for path in self.files.iter().chain(&named).chain(&behind_links) {
            let nearest = path.ancestors().find(|folder| disk.is_folder(folder));
            folders.extend(nearest.map(Path::to_owned));
        }
        for path in &named {
            folders.extend(scan::scan(disk, path).folders);
        }
        folders
    }

    /// The paths and the schema on the command line.
    fn named_paths(&self) -> Vec<PathBuf> {
        let Request { paths: typed, schema, working_folder, .. } = self.request;
        let mut named = Vec::from_iter(typed.iter().map(|path| paths::join(working_folder, path)));
        if named.is_empty() {
            named.push(working_folder.clone());
        }
        if let Some(schema) = schema {
            named.push(paths::join(working_folder, schema));
        }
        named
    }

    /// Gives the first file that changes, once the events have come to rest.
    fn wait_for_change(&self, run_started: SystemTime) -> Result<PathBuf, Refusal> {
        let changed =
            self.missed_change(run_started).or_else(|| self.next_change()).ok_or("the watcher has stopped")?;
        while let Ok(Ok(event)) = self.events.recv_timeout(QUIET) {
            if !self.is_relevant(event.paths.first().unwrap_or(&changed)) {
                break;
            }
        }
        Ok(changed)
    }

    /// A file may have changed after it was read and before its folder was watched.
    fn missed_change(&self, run_started: SystemTime) -> Option<PathBuf> {
        let disk = &self.request.files;
        let since_then = run_started..SystemTime::now();
        self.files.iter().find(|file| disk.modified(file).is_some_and(|time| since_then.contains(&time))).cloned()
    }

    fn next_change(&self) -> Option<PathBuf> {
        // Our own reading causes events too.
        let changes = self.events.iter().flatten().filter(|event| !matches!(event.kind, EventKind::Access(_)));
        changes.flat_map(|event| event.paths).find(|path| self.is_relevant(path))
    }

    fn is_relevant(&self, path: &Path) -> bool {
        let disk = &self.request.files;
        if disk.is_output(path) {
            return false;
        }
        self.files.iter().any(|file| file.starts_with(path))
            || Format::of(path).is_some()
            || disk.is_folder(path)
            || path.ends_with(".gitignore")
    }
}
