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
    for setting in tree.value.iter().filter(|setting| !setting.is_aliased && !view.foreign.contains(&setting.source)) {
        if findings.len() >= MOST_FINDINGS || is_shown(findings, setting, tree) {
            continue;
        }
        let fitting = Vec::from_iter(candidates.iter().filter(|meant| fits(view, setting, meant)));
        match likeliest(view, fitting) {
            Some(meant) => findings.push(finding(setting, path, meant)),
            None => findings.extend(needless_level(view, setting, path).or_else(|| stray_member(view, setting, path))),
        }
    }
}

/// An environment's key in a section that nothing reads, while another section waits for just that key.
fn stray_member(view: &ChartView<'_>, section: &SetValue, path: &ValuePath) -> Option<Finding> {
    if section.source < view.defaults {
        return None;
    }
    section.node.entries().iter().find_map(|entry| {
        let path = [&path[..], std::slice::from_ref(&entry.key.name)].concat();
        let setting = view.settings.of_source(section.source, &path)?;
        let candidates = candidates(view, &path);
        let is_waiting = |meant: &&Candidate| {
            let mut defaults = view.settings.at(&meant.path).iter().filter(|other| other.source < view.defaults);
            meant.likeness == Likeness::Parent && defaults.any(|other| is_blank(&other.node))
        };
        let fitting = candidates.iter().filter(is_waiting).filter(|meant| fits(view, setting, meant));
        Some(finding(setting, &path, likeliest(view, fitting.collect())?))
    })
}

/// Of several sections that have such a key, the one that another environment sets it in is meant, or else none.
fn likeliest<'c>(view: &ChartView<'_>, mut fitting: Vec<&'c Candidate>) -> Option<&'c Candidate> {
    let first = *fitting.first()?;
    fitting.retain(|candidate| candidate.likeness == first.likeness);
    if fitting.len() == 1 || matches!(first.likeness, Likeness::Slip(_)) {
        return Some(first);
    }
    fitting
        .retain(|candidate| view.settings.at(&candidate.path).last().is_some_and(|last| last.source >= view.defaults));
    if let [only] = fitting[..] { Some(only) } else { None }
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
        // The defaults of a chart that is at hand may be as stale as the key.
        let is_overridden = similar.tree.value.last().is_some_and(|last| last.source >= view.defaults);
        if let Some(setting) = similar.tree.value.first()
            && is_new
            && (is_overridden || view.reads.may_be_extended(&similar.path))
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
