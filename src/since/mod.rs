//! What a change does: the same run on the working tree and on an earlier commit, and how the two differ.
//!
//! `base` finds that commit, and [`runs`] makes both [`Sides`]. Each side has its own store, so a span of one means
//! nothing in the other. `renames` and `pairs` say which files and targets of the two are the same. [`check`] then
//! leaves out the `preexisting` findings, and adds those of `rules`.

mod base;
mod pairs;
mod preexisting;
mod renames;
mod rules;
mod settled;

use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashSet;
pub use pairs::Pair;
pub use renames::Renames;

use crate::input::Notes;
use crate::parse::Store;
use crate::platform::Unread;
use crate::run::{self, Refusal, Request, Results, Run};
use crate::source::system::GitTree;
use crate::source::{Files, paths};
use crate::triage;

/// One request, run before and after a change. Both runs are traced and triaged.
pub struct Sides {
    /// The run on the merge base. It is empty if nothing could be run there.
    pub before: Run,
    /// The run on the working tree. Its `unread` also names what could not be read of the earlier side.
    pub after: Run,
    pub renames: Renames,
    /// The top of the checkout.
    top: PathBuf,
}

/// Runs `request` on the working tree, and on its merge base with `reference`.
pub fn runs(request: &Request, reference: &str) -> Result<Sides, Refusal> {
    both_sides(request, reference, |_, _| HashSet::default())
}

/// `skipped` gives the folders of the services that the earlier side may leave out.
fn both_sides(
    request: &Request,
    reference: &str,
    skipped: fn(&Run, &GitTree) -> HashSet<PathBuf>,
) -> Result<Sides, Refusal> {
    let tree = base::open(request, reference)?;
    let mut request = Request { trace: true, keeps_projects: true, ..request.clone() };
    let mut after = run::run(&request)?;
    triage::apply(&mut after);

    request.skipped_services = skipped(&after, &tree);
    // The scan would take the files of those services for strays.
    request.targets_only |= !request.skipped_services.is_empty();
    let mut before = run_earlier(&request, &tree);
    triage::apply(&mut before);

    after.results.unread.extend(unread_in(&tree, &request));
    let renames = Renames::between(&before, &after);
    Ok(Sides { before, after, renames, top: tree.top().to_owned() })
}

/// The two sides, of which the later has only the findings that the change brings.
pub fn check(request: &Request, reference: &str) -> Result<Sides, Refusal> {
    let mut sides = both_sides(request, reference, settled::folders)?;
    let old = preexisting::take(&mut sides);

    let mut notes = Notes { findings: rules::findings(&sides, &old), ..Notes::default() };
    run::point_into_the_repository(&sides.after.store, &mut notes);
    sides.after.results.secrets.absorb(notes.secrets);
    triage::add(&mut sides.after, notes.findings);

    // With nothing to show, nothing needs masking.
    if sides.after.results.findings.is_empty() {
        sides.after.results.traces.clear();
    }
    Ok(sides)
}

impl Sides {
    /// Each target of either side, with the same one of the other side. The later side's come first, in their order.
    pub fn pairs(&self) -> Vec<Pair<'_>> {
        pairs::of(self)
    }
}

/// The change may be what mends the earlier side, so nothing there is a reason to refuse.
fn run_earlier(later: &Request, tree: &GitTree) -> Run {
    let files = Files::on(tree.clone());
    // A target may have had another name, so all of them run.
    let mut request = Request {
        targets: Vec::new(),
        targets_only: later.targets_only || !later.targets.is_empty(),
        lists_unchecked: false,
        files,
        ..later.clone()
    };
    request.paths.retain(|path| request.files.exists(&paths::join(&later.working_folder, path)));

    let has_paths = later.paths.is_empty() || !request.paths.is_empty();
    if has_paths && let Ok(run) = run::run(&request) {
        return run;
    }
    let store = Store::new(request.files, request.working_folder, request.naming_folder);
    Run { store: Arc::new(store), results: Results::default() }
}

fn unread_in(tree: &GitTree, request: &Request) -> Vec<Unread> {
    let named = named_paths(request);
    let mut unread = Vec::new();
    for submodule in tree.submodules() {
        if named.iter().any(|path| submodule.starts_with(path)) {
            let reason = "it is a submodule, whose earlier files are in another repository";
            unread.push(Unread::new(submodule, reason, "run `--since` inside it"));
        }
    }
    for file in tree.missing() {
        let help = "`git fetch --refetch --no-filter` brings them";
        unread.push(Unread::new(file, "this clone lacks its earlier contents", help));
    }
    unread
}

/// The absolute paths that a request is about.
fn named_paths(request: &Request) -> Vec<PathBuf> {
    if request.paths.is_empty() {
        return vec![request.working_folder.clone()];
    }
    request.paths.iter().map(|path| paths::join(&request.working_folder, path)).collect()
}
