//! Which branch of a failed `anyOf` or `oneOf` was meant: by discriminator, then type, then depth.

use std::cmp::Reverse;

use indexmap::IndexSet;

use super::{Spot, Violation, Wanted};
use crate::diagnostic::{Code, Finding, Text, phrase, suggest, text};
use crate::pipeline::wording::{nearest_value, not_one_of};
use crate::tree::{KeyPath, Node};

type Branch = Vec<Violation>;

pub(super) fn meant(spot: &Spot<'_>, mut branches: Vec<Branch>) -> Vec<Violation> {
    // Its only errors were on provided values.
    if branches.iter().any(Vec::is_empty) {
        return Vec::new();
    }
    let refuses_value = |branch: &Branch| {
        branch.iter().any(|violation| {
            violation.finding.path == spot.path && matches!(violation.wanted, Wanted::Types(_) | Wanted::Values(_))
        })
    };
    if branches.iter().all(refuses_value) {
        return vec![choices(&spot.path, spot.node, branches)];
    }
    branches.retain(|branch| !refuses_value(branch));

    let is_discriminator = |violation: &&Violation| {
        violation.finding.path.0.len() == spot.path.0.len() + 1 && matches!(violation.wanted, Wanted::Values(_))
    };
    let refuses = |branch: &Branch, path: &KeyPath| {
        branch.iter().filter(is_discriminator).any(|violation| violation.finding.path == *path)
    };
    let mismatches = |branch: &Branch| {
        branch
            .iter()
            .filter(is_discriminator)
            .map(
                |violation| {
                    if matches!(&violation.wanted, Wanted::Values(values) if values.len() == 1) { 2 } else { 1 }
                },
            )
            .sum::<usize>()
    };
    let fewest = branches.iter().map(mismatches).min().unwrap_or(0);
    let shared = branches[0]
        .iter()
        .filter(is_discriminator)
        .map(|violation| violation.finding.path.clone())
        .find(|path| branches.iter().all(|branch| refuses(branch, path)));
    if let Some(path) = shared
        .filter(|_| branches.len() > 1 && branches.iter().filter(|branch| mismatches(branch) == fewest).count() > 1)
        && let Some(node) = path.0.last().and_then(|segment| segment.within(spot.node))
    {
        return vec![choices(&path, node, branches)];
    }
    branches.retain(|branch| mismatches(branch) == fewest);

    let lacks_own_key = |violation: &Violation| {
        matches!(violation.wanted, Wanted::Key) && violation.finding.path.0.len() == spot.path.0.len() + 1
    };
    let unknown_keys = |branch: &Branch| {
        branch
            .iter()
            .filter(|violation| {
                violation.finding.code == Code::UnknownKey && violation.finding.path.0.len() == spot.path.0.len() + 1
            })
            .count()
    };
    let depth = |violation: &Violation| {
        violation.finding.path.0.len()
            - usize::from(matches!(violation.wanted, Wanted::Key) || violation.finding.code == Code::UnknownKey)
    };
    let rank = |branch: &Branch| (unknown_keys(branch), Reverse(branch.iter().map(depth).max()), branch.len());
    let best = branches.iter().map(rank).min();
    branches.retain(|branch| Some(rank(branch)) == best);
    if branches.len() > 1 && branches.iter().flatten().all(lacks_own_key) {
        return vec![missing_choices(spot, &branches)];
    }
    branches.swap_remove(0)
}

/// One finding that lists all that the branches would take at `path`.
fn choices(path: &KeyPath, node: &Node, branches: Vec<Branch>) -> Violation {
    let (mut types, mut values, mut rule) = (IndexSet::new(), Vec::<Node>::new(), None);
    for branch in branches {
        let own: Vec<Violation> = branch.into_iter().filter(|violation| violation.finding.path == *path).collect();
        let lists_values = own.iter().any(|violation| matches!(violation.wanted, Wanted::Values(_)));
        for Violation { finding, wanted } in own {
            rule = rule.or(finding.rule);
            match wanted {
                Wanted::Types(names) if !lists_values => types.extend(names),
                Wanted::Values(nodes) => {
                    let new: Vec<Node> = nodes
                        .into_iter()
                        .filter(|node| !values.iter().take(100).any(|known| known.value == node.value))
                        .collect();
                    values.extend(new);
                }
                _ => {}
            }
        }
    }
    let types = Vec::from_iter(types);
    let is_of_listed_type = values.iter().any(|value| value.value.described() == node.value.described());
    let message = match (types.is_empty(), values.is_empty()) {
        (true, _) => not_one_of(node, &values),
        (_, true) => crate::pipeline::wording::expected(suggest::list(&types, "or"), node),
        _ => text!("expected {}, or {}, found {}", phrase(types.join(", ")), Text::choices(&values), node),
    };
    let code = if types.is_empty() || is_of_listed_type { Code::OneOf } else { Code::Type };
    let finding = Finding::new(code, node.span, message).path(path.clone()).maybe_help(nearest_value(node, &values));
    let rule = rule.filter(|_| types.len() + values.len() == 1);
    Violation {
        finding: Finding { rule, ..finding },
        wanted: if values.is_empty() { Wanted::Types(types) } else { Wanted::Values(values) },
    }
}

fn missing_choices(spot: &Spot<'_>, branches: &[Branch]) -> Violation {
    let keys = |branch: &Branch| {
        suggest::quoted_list(branch.iter().filter_map(|violation| violation.finding.path.keys().next_back()), "with")
    };
    let ways = Vec::from_iter(branches.iter().map(keys).collect::<IndexSet<_>>());
    let first = branches[0][0].finding.clone();
    let finding = if ways.len() == 1 {
        first
    } else {
        Finding {
            message: text!("this object needs {}", suggest::list(&ways, "or")),
            help: None,
            description: None,
            ..first
        }
        .path(spot.path.clone())
    };
    Violation { finding, wanted: Wanted::Other }
}
