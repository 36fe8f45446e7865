//! `cfglint check --watch`.
//!
//! Folders are watched, not files: an editor saves by renaming a new file over the old one.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, SystemTime};

use indexmap::IndexMap;
use notify::{Event, EventKind, RecursiveMode, Watcher};

use super::args::Check;
use super::console::Console;
use super::{Outcome, verdict};
use crate::mask::{self, Masked, Masker, Values, printable};
use crate::parse::Format;
use crate::project::scan;
use crate::report::{changes, inert};
use crate::run::{Request, Run};
use crate::source::paths;

/// One save is several events.
const QUIET: Duration = Duration::from_millis(80);

/// By the schema's place and the target's name, as two projects may both have a `production`.
type Snapshot = IndexMap<(Vec<PathBuf>, String), Masked<Values>>;

pub fn run(flags: &Check, request: Request, console: &Console) -> Outcome {
    let request = Request { trace: true, ..request };
    let (sender, events) = channel();
    let mut watcher =
        notify::recommended_watcher(sender).map_err(|error| format!("files can't be watched: {error}"))?;
    let disk = &request.files;
    let baseline = flags.baseline.iter().map(|file| paths::join(&request.working_folder, file));
    let (mut files, mut snapshot) = (BTreeSet::from_iter(baseline), Snapshot::new());
    loop {
        let started = SystemTime::now();
        let run = verdict::perform(flags, &request, console);
        files
            .extend(run.iter().flat_map(|run| run.results.named_files.iter().chain(&run.results.other_files)).cloned());
        for folder in folders(&request, &files) {
            // One that has just gone is no fault; its parent tells if it comes back.
            if let Err(error) = watcher
                .watch(&folder, RecursiveMode::NonRecursive)
                .or_else(|error| if disk.exists(&folder) { Err(error) } else { Ok(()) })
            {
                return Err(format!("`{}` can't be watched: {error}", folder.display()).into());
            }
        }
        if let Err(refusal) = run.and_then(|run| show(flags, &run, &mut snapshot, console)) {
            console.refuse(&refusal);
        }
        console.remark("Watching for changes; Ctrl-C stops.\n");
        let is_relevant = |path: &Path| {
            !disk.is_output(path)
                && (files.iter().any(|file| file.starts_with(path))
                    || Format::of(path).is_some()
                    || disk.is_folder(path)
                    || path.ends_with(".gitignore"))
        };
        // A file may have changed after it was read and before its folder was watched.
        let missed = files
            .iter()
            .find(|file| disk.modified(file).is_some_and(|time| (started..SystemTime::now()).contains(&time)));
        let changed = missed.cloned().or_else(|| next_change(&events, is_relevant)).ok_or("the watcher has stopped")?;
        while events
            .recv_timeout(QUIET)
            .is_ok_and(|event| event.is_ok_and(|event| is_relevant(event.paths.first().unwrap_or(&changed))))
        {}
        console.remark(&inert(&format!(
            "\n{} changed\n",
            printable(&paths::relative_name(&request.naming_folder, &changed))
        )));
    }
}

fn show(flags: &Check, run: &Run, snapshot: &mut Snapshot, console: &Console) -> Outcome {
    let masker = Masker::new(run);
    // A target that can't be read keeps its last values, to be compared with once it is mended.
    for (trace, values) in run.results.traces.iter().filter_map(|trace| Some((trace, masker.values(trace)?))) {
        let key = (trace.service.schema.files.iter().take(1).cloned().collect(), trace.name.clone());
        snapshot.get(&key).inspect(|old| console.remark(&changes::lines(&trace.name, &mask::changes(old, &values))));
        snapshot.insert(key, values);
    }
    verdict::show(flags, run, &masker, console)
}

fn folders(request: &Request, files: &BTreeSet<PathBuf>) -> BTreeSet<PathBuf> {
    let typed = request
        .paths
        .iter()
        .map(PathBuf::as_path)
        .chain(request.paths.is_empty().then_some(Path::new(".")))
        .chain(request.schema.as_deref().map(Path::new));
    let typed: Vec<PathBuf> = typed.map(|path| paths::join(&request.working_folder, path)).collect();
    let linked = files.iter().map(|file| request.files.real_path(file));
    let holders = files
        .iter()
        .chain(&typed)
        .cloned()
        .chain(linked)
        .filter_map(|path| path.ancestors().find(|folder| request.files.is_folder(folder)).map(Path::to_owned));
    holders.chain(typed.iter().flat_map(|path| scan::scan(&request.files, path).folders)).collect()
}

fn next_change(events: &Receiver<notify::Result<Event>>, is_relevant: impl Fn(&Path) -> bool) -> Option<PathBuf> {
    // Our own reading causes events too.
    let changes = events.iter().flatten().filter(|event| !matches!(event.kind, EventKind::Access(_)));
    changes.flat_map(|event| event.paths).find(|path| is_relevant(path))
}
