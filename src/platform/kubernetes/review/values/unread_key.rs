//! `unknown-key`: no template reads a key, and the templates or the other files have it a slip or a level away.

use super::settings::{SetValue, is_blank, is_true};
use super::view::ChartView;
use super::wording::{self, MOST_FINDINGS, named};
use crate::diagnostic::{Finding, text};
use crate::platform::kubernetes::helm::language::{ANY, Likeness, PathTree, ValuePath};
use crate::source::Span;

type Subtree = PathTree<Vec<SetValue>>;

/// A path that is read, and that an unread key may stand for.
struct Candidate {
    path: ValuePath,
    likeness: Likeness,
    /// A template that reads it, or else a file that sets it.
    span: Span,
}

pub fn check(view: &ChartView<'_>, findings: &mut Vec<Finding>) {
    visit(view, &mut ValuePath::new(), &view.settings.tree, findings);
}

fn visit(view: &ChartView<'_>, path: &mut ValuePath, tree: &Subtree, findings: &mut Vec<Finding>) {
    if view.reads.is_whole(path) {
        return;
    }
    for (key, child) in &tree.children {
        path.push(key.clone());
        if view.reads.is_read(path) {
            visit(view, path, child, findings);
        } else if key != ANY && findings.len() < MOST_FINDINGS {
            check_unread(view, path, child, findings);
        }
        path.pop();
    }
}

fn check_unread(view: &ChartView<'_>, path: &ValuePath, tree: &Subtree, findings: &mut Vec<Finding>) {
    let candidates = candidates(view, path);
    for setting in tree.value.iter().filter(|setting| !setting.is_aliased) {
        if findings.len() >= MOST_FINDINGS || is_shown(findings, setting, tree) {
            continue;
        }
        let fitting = Vec::from_iter(candidates.iter().filter(|meant| fits(view, setting, meant)));
        let meant = match fitting[..] {
            // Of several sections that have such a key, none is the likeliest.
            [first, _, ..] if first.likeness == Likeness::Parent => None,
            _ => fitting.first(),
        };
        match meant {
            Some(meant) => findings.push(finding(setting, path, meant)),
            None => findings.extend(needless_level(view, setting, path)),
        }
    }
}

fn is_shown(findings: &[Finding], setting: &SetValue, tree: &Subtree) -> bool {
    let mut own = tree.value.iter().filter(|other| other.source == setting.source);
    own.any(|own| wording::is_shown(findings, own))
        || tree.children.values().any(|child| is_shown(findings, setting, child))
}

fn candidates(view: &ChartView<'_>, path: &ValuePath) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for similar in view.reads.tree.similar_to(path) {
        // A template that ranges over a map reads any key there, which says nothing of a key that no file has.
        let parent = &similar.path[..similar.path.len() - 1];
        let is_real = view.reads.tree.get(parent).is_some() || view.settings.tree.get(parent).is_some();
        if is_real && let Some(span) = similar.tree.value.span {
            candidates.push(Candidate { path: similar.path, likeness: similar.likeness, span });
        }
    }
    // In what is read whole, only the other files tell which keys there are.
    for similar in view.settings.tree.similar_to(path) {
        let is_new = candidates.iter().all(|known| known.path != similar.path);
        if let Some(setting) = similar.tree.value.first()
            && is_new
            && view.reads.is_whole(&similar.path)
        {
            candidates.push(Candidate { path: similar.path, likeness: similar.likeness, span: setting.key });
        }
    }
    candidates.retain(|meant| meant.likeness != Likeness::Parent || !view.settings.leaves_subchart(path, &meant.path));
    candidates.sort_by_key(|candidate| candidate.likeness);
    candidates
}

/// Whether the setting would make sense in the candidate's place. A file that has both has merely kept an old key.
fn fits(view: &ChartView<'_>, setting: &SetValue, meant: &Candidate) -> bool {
    let others = view.settings.at(&meant.path);
    if view.settings.of_source(setting.source, &meant.path).is_some() {
        return false;
    }
    if matches!(meant.likeness, Likeness::Slip(_)) {
        return true;
    }

    let says_nothing = is_blank(&setting.node) || (setting.node.is_container() && !is_true(&setting.node));
    let is_wanted = others.iter().all(|other| other.source >= view.defaults || is_blank(&other.node));
    if says_nothing || (meant.likeness == Likeness::Parent && !is_wanted) {
        return false;
    }
    let is_map = setting.node.as_map().is_some();
    if others.iter().any(|other| !other.node.is_null() && other.node.as_map().is_some() != is_map) {
        return false;
    }
    let mut keys = setting.node.entries().iter().map(|entry| &entry.key.name);
    !is_map || keys.any(|key| view.reads.is_read(&[&meant.path[..], std::slice::from_ref(key)].concat()))
}

fn finding(setting: &SetValue, path: &ValuePath, meant: &Candidate) -> Finding {
    let message = text!("no template reads {}, though the chart takes {}", named(path), named(&meant.path));
    wording::misplaced(setting, message, &meant.path, meant.likeness).related(meant.span, "the chart takes this")
}

/// A map that nothing reads, all of whose keys are read in its place.
fn needless_level(view: &ChartView<'_>, setting: &SetValue, path: &ValuePath) -> Option<Finding> {
    let parent = &path[..path.len() - 1];
    let mut first = None;
    for entry in setting.node.entries() {
        let meant = [parent, std::slice::from_ref(&entry.key.name)].concat();
        let span =
            view.reads.tree.matching(parent).iter().find_map(|tree| tree.children.get(&entry.key.name)?.value.span)?;
        if view.settings.of_source(setting.source, &meant).is_some() {
            return None;
        }
        first.get_or_insert(Candidate { path: meant, likeness: Likeness::Level, span });
    }
    let meant = first?;
    let finding = finding(setting, path, &meant);
    Some(finding.help(text!("take its keys out of {}, one level up", named(path))))
}
