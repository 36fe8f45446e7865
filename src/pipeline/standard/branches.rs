//! Guesses which branch of a failed `anyOf` or `oneOf` was meant, so that only its errors are shown.
//!
//! The branches are narrowed down by the value's type, then by a discriminator such as `kind`, and then by how far
//! into the value each one got. Where that leaves no favourite, one finding lists what they would take.

use std::cmp::Reverse;

use indexmap::IndexSet;

use super::{ErrorLocation, Violation, Wanted};
use crate::diagnostic::{Code, Finding, Label, Text, phrase, suggest, text};
use crate::pipeline::wording::{expected, nearest_value, not_one_of};
use crate::tree::{KeyPath, Node};

/// All that one branch has against the value.
type Branch = Vec<Violation>;

/// A value is compared with this many of those already listed, so that huge enums don't take quadratic time.
const MOST_VALUES_COMPARED: usize = 100;

/// The violations to report for a value that fails every one of `branches`.
pub(super) fn meant(at: &ErrorLocation<'_>, mut branches: Vec<Branch>) -> Vec<Violation> {
    // A branch whose only errors were on provided values may well pass.
    if branches.iter().any(Vec::is_empty) {
        return Vec::new();
    }
    let path = &at.path;

    if branches.iter().all(|branch| refuses_whole_value(branch, path)) {
        return vec![choices(path, at.node, branches)];
    }
    branches.retain(|branch| !refuses_whole_value(branch, path));

    let fewest = branches.iter().map(|branch| mismatches(branch, path)).min().unwrap_or(0);
    let is_tied = branches.iter().filter(|branch| mismatches(branch, path) == fewest).count() > 1;
    if is_tied
        && let Some(discriminator) = refused_by_all(&branches, path)
        && let Some(node) = discriminator.0.last().and_then(|segment| segment.within(at.node))
    {
        return vec![choices(&discriminator, node, branches)];
    }
    branches.retain(|branch| mismatches(branch, path) == fewest);

    let best = branches.iter().map(|branch| Rank::of(branch, path)).min();
    branches.retain(|branch| Some(Rank::of(branch, path)) == best);

    let only_lack_keys =
        branches.iter().flatten().all(|violation| lacks_key(violation) && is_on_child(violation, path));
    if branches.len() > 1 && only_lack_keys {
        return vec![missing_choices(at, &branches)];
    }
    branches.swap_remove(0)
}

/// Whether the branch wants another type or value at `path`, so that it never looked inside.
fn refuses_whole_value(branch: &Branch, path: &KeyPath) -> bool {
    branch.iter().any(|violation| {
        violation.finding.path == *path && matches!(violation.wanted, Wanted::Types(_) | Wanted::Values(_))
    })
}

fn is_on_child(violation: &Violation, parent: &KeyPath) -> bool {
    violation.finding.path.0.len() == parent.0.len() + 1
}

fn lacks_key(violation: &Violation) -> bool {
    matches!(violation.wanted, Wanted::Key)
}

/// The branch's violations on children of `parent` whose allowed values it lists, as it would a discriminator's.
fn on_discriminators<'b>(branch: &'b Branch, parent: &KeyPath) -> impl Iterator<Item = &'b Violation> {
    branch.iter().filter(|violation| is_on_child(violation, parent) && matches!(violation.wanted, Wanted::Values(_)))
}

/// How strongly the discriminators speak against a branch. A constant counts double, being the surer sign.
fn mismatches(branch: &Branch, parent: &KeyPath) -> usize {
    on_discriminators(branch, parent)
        .map(|violation| match &violation.wanted {
            Wanted::Values(values) if values.len() == 1 => 2,
            _ => 1,
        })
        .sum()
}

/// The path of a discriminator whose value no branch takes.
fn refused_by_all(branches: &[Branch], parent: &KeyPath) -> Option<KeyPath> {
    let mut paths = on_discriminators(&branches[0], parent).map(|violation| &violation.finding.path);
    paths.find(|path| branches.iter().all(|branch| refuses_discriminator(branch, parent, path))).cloned()
}

fn refuses_discriminator(branch: &Branch, parent: &KeyPath, discriminator: &KeyPath) -> bool {
    on_discriminators(branch, parent).any(|violation| violation.finding.path == *discriminator)
}

/// How unlikely it is that a branch was meant. The fields compare in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    unknown_keys: usize,
    deepest_violation: Reverse<Option<usize>>,
    violations: usize,
}

impl Rank {
    fn of(branch: &Branch, path: &KeyPath) -> Self {
        let unknown_keys = branch.iter().filter(|violation| violation.finding.code == Code::UnknownKey);
        Self {
            unknown_keys: unknown_keys.filter(|violation| is_on_child(violation, path)).count(),
            deepest_violation: Reverse(branch.iter().map(depth).max()),
            violations: branch.len(),
        }
    }
}

/// How deep the faulty value is. A missing or unknown key is a fault of the object that holds it.
fn depth(violation: &Violation) -> usize {
    let is_about_key = lacks_key(violation) || violation.finding.code == Code::UnknownKey;
    violation.finding.path.0.len() - usize::from(is_about_key)
}

/// All that the branches would take at one path.
struct Accepted {
    types: Vec<&'static str>,
    values: Vec<Node>,
    /// The first of the keywords that ask for these.
    rule: Option<Label>,
}

impl Accepted {
    fn at(path: &KeyPath, branches: Vec<Branch>) -> Self {
        let mut types = IndexSet::new();
        let mut values = Vec::<Node>::new();
        let mut rule = None;

        for mut branch in branches {
            branch.retain(|violation| violation.finding.path == *path);
            // A branch that lists its values doesn't take every value of their type.
            let lists_values = branch.iter().any(|violation| matches!(violation.wanted, Wanted::Values(_)));
            for Violation { finding, wanted } in branch {
                rule = rule.or(finding.rule);
                match wanted {
                    Wanted::Types(names) if !lists_values => types.extend(names),
                    Wanted::Values(mut nodes) => {
                        nodes.retain(|node| {
                            !values.iter().take(MOST_VALUES_COMPARED).any(|known| known.value == node.value)
                        });
                        values.extend(nodes);
                    }
                    _ => {}
                }
            }
        }
        Self { types: Vec::from_iter(types), values, rule }
    }
}

/// One violation that lists all that the branches would take at `path`, where `node` is.
fn choices(path: &KeyPath, node: &Node, branches: Vec<Branch>) -> Violation {
    let Accepted { types, values, rule } = Accepted::at(path, branches);

    let message = if types.is_empty() {
        not_one_of(node, &values)
    } else if values.is_empty() {
        expected(suggest::list(&types, "or"), node)
    } else {
        text!("expected {}, or {}, found {}", phrase(types.join(", ")), Text::choices(&values), node)
    };
    let is_of_listed_type = values.iter().any(|value| value.value.described() == node.value.described());
    let code = if types.is_empty() || is_of_listed_type { Code::OneOf } else { Code::Type };

    let mut finding =
        Finding::new(code, node.span, message).path(path.clone()).maybe_help(nearest_value(node, &values));
    // Among several choices, no one keyword is to blame.
    if types.len() + values.len() == 1 {
        finding.rule = rule;
    }
    let wanted = if values.is_empty() { Wanted::Types(types) } else { Wanted::Values(values) };
    Violation { finding, wanted }
}

/// One violation for an object that lacks a different set of keys for each branch.
fn missing_choices(at: &ErrorLocation<'_>, branches: &[Branch]) -> Violation {
    let mut ways = IndexSet::new();
    for branch in branches {
        let keys = branch.iter().filter_map(|violation| violation.finding.path.keys().next_back());
        ways.insert(suggest::quoted_list(keys, "with"));
    }

    let mut finding = branches[0][0].finding.clone();
    if ways.len() > 1 {
        finding.message = text!("this object needs {}", suggest::list(&Vec::from_iter(ways), "or"));
        finding.help = None;
        finding.description = None;
        finding = finding.path(at.path.clone());
    }
    Violation { finding, wanted: Wanted::Other }
}
