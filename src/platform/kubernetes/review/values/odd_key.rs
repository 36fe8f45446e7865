//! `unknown-key`, by the files alone: one file has a key a slip or a level away from where the others have it.
//!
//! This serves the values whose reader can't be seen: those of a chart that is not at hand, and of a map that a template
//! takes whole.

use ecow::EcoString;
use foldhash::HashMap;

use super::settings::{SetValue, is_blank};
use super::view::ChartView;
use super::wording::{self, MOST_FINDINGS, named};
use crate::diagnostic::{Finding, credentials, phrase, suggest, text};
use crate::platform::kubernetes::helm::language::{ANY, Likeness, PathTree, ValuePath};

type Subtree = PathTree<Vec<SetValue>>;

/// A variable that stands in more places than this belongs in no particular one.
const MOST_PLACES: usize = 8;

/// A key that one file alone has.
struct Loner<'a> {
    path: ValuePath,
    setting: &'a SetValue,
}

#[derive(Default)]
struct Census<'a> {
    loners: Vec<Loner<'a>>,
    /// The paths at which several files have a key in capitals, by that key.
    variables: HashMap<&'a str, Vec<ValuePath>>,
}

pub fn check(view: &ChartView<'_>, findings: &mut Vec<Finding>) {
    let mut census = Census::default();
    census.add(&mut ValuePath::new(), &view.settings.tree, false);

    for loner in &census.loners {
        let is_overriding = loner.setting.source >= view.defaults;
        let is_unseen = view.reads.is_whole(&loner.path[..loner.path.len() - 1]);
        let is_named = view.reads.tree.get(&loner.path).is_some();
        if findings.len() >= MOST_FINDINGS || !is_overriding || !is_unseen || is_named || loner.setting.is_aliased {
            continue;
        }
        let finding = near_others(view, loner).or_else(|| in_other_section(view, &census, loner));
        if !wording::is_shown(findings, loner.setting) {
            findings.extend(finding);
        }
    }
}

impl<'a> Census<'a> {
    /// In a section that one file alone has, only the variables say something of their own.
    fn add(&mut self, path: &mut ValuePath, tree: &'a Subtree, is_in_loner: bool) {
        for (key, child) in &tree.children {
            path.push(key.clone());
            let is_loner = sources_of(&child.value) == 1;
            if is_loner && key != ANY && (!is_in_loner || is_variable(key)) {
                self.loners.push(Loner { path: path.clone(), setting: &child.value[0] });
            } else if !is_loner && is_variable(key) {
                self.variables.entry(key).or_default().push(path.clone());
            }
            self.add(path, child, is_loner);
            path.pop();
        }
    }
}

fn sources_of(settings: &[SetValue]) -> usize {
    settings.chunk_by(|one, other| one.source == other.source).count()
}

fn is_variable(key: &str) -> bool {
    key.starts_with(char::is_uppercase) && !key.contains(char::is_lowercase)
}

fn near_others(view: &ChartView<'_>, loner: &Loner<'_>) -> Option<Finding> {
    let key = loner.path.last()?;
    let similar = view.settings.tree.similar_to(&loner.path).into_iter().find(|similar| {
        let others = &similar.tree.value;
        let is_lacking = view.settings.of_source(loner.setting.source, &similar.path).is_none();
        let is_same_kind = others.iter().all(|other| is_same_kind(loner.setting, other));
        let is_likely = match similar.likeness {
            Likeness::Slip(position) => position + 1 == loner.path.len() && is_option(key),
            Likeness::Level if view.settings.leaves_subchart(&loner.path, &similar.path) => false,
            Likeness::Level => sources_of(others) > 1 && is_in_most_environments(view, others),
            Likeness::Parent => false,
        };
        is_lacking && is_same_kind && is_likely && (sources_of(others) > 1 || others[0].source < view.defaults)
    })?;
    Some(finding(loner, &similar.path, &similar.tree.value, similar.likeness))
}

/// People number and qualify the names that they choose themselves, and a variable's name is held against the code.
fn is_option(key: &str) -> bool {
    !is_variable(key) && key.chars().all(|each| each.is_ascii_alphabetic() || matches!(each, '_' | '-'))
}

/// Two maps are of one kind if they share a key.
fn is_same_kind(own: &SetValue, other: &SetValue) -> bool {
    match (own.node.entries(), other.node.entries()) {
        ([], []) => is_blank(&other.node) || own.node.is_container() == other.node.is_container(),
        (_, []) => other.node.is_null() || other.node.as_map().is_some(),
        (entries, _) => entries.iter().any(|entry| other.node.get(&entry.key.name).is_some()),
    }
}

/// Whether at least half of the environments set it in a file of their own.
fn is_in_most_environments(view: &ChartView<'_>, settings: &[SetValue]) -> bool {
    let overriding = settings.partition_point(|setting| setting.source < view.defaults);
    2 * sources_of(&settings[overriding..]) >= view.stacks.len()
}

/// A variable with the very value that the other files give it in another section, such as a literal among the names
/// of a Secret's keys.
fn in_other_section(view: &ChartView<'_>, census: &Census<'_>, loner: &Loner<'_>) -> Option<Finding> {
    let key = loner.path.last().filter(|key| !credentials::is_credential_name(key))?;
    let places = census.variables.get(key.as_str()).filter(|places| places.len() <= MOST_PLACES)?;
    let own = &loner.setting.node;
    // Sections of one depth are parallel, as those of two workloads or of two Secrets are.
    let meant = places.iter().find(|place| {
        let others = view.settings.at(place);
        let is_lacking = view.settings.of_source(loner.setting.source, place).is_none();
        place.len() != loner.path.len()
            && (is_lacking || (is_for_secrets(&loner.path) && !is_for_secrets(place)))
            && is_in_most_environments(view, others)
            && others.iter().all(|other| other.node.value == own.value)
    })?;
    let finding = finding(loner, meant, view.settings.at(meant), Likeness::Parent);
    if is_for_secrets(&loner.path) {
        return Some(
            finding.help("here it is most likely taken for a Secret's key; move it among the plain variables"),
        );
    }
    Some(finding)
}

fn is_for_secrets(path: &[EcoString]) -> bool {
    path.iter().any(|key| key.to_lowercase().contains("secret"))
}

fn finding(loner: &Loner<'_>, meant: &[EcoString], others: &[SetValue], likeness: Likeness) -> Finding {
    let count = sources_of(others);
    let verb = if count == 1 { "has" } else { "have" };
    let files = suggest::count(count, "other values file");
    let message = text!("only this file has {}, where {} {} {}", named(&loner.path), files, phrase(verb), named(meant));
    wording::misplaced(loner.setting, message, meant, likeness).related(others[0].key, "another file has it here")
}
