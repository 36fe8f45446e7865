//! `other-environment`: a change makes one of production's addresses name a lower environment.
//!
//! An ordinary check asks that the other environment has the same value. Here it is enough that the address didn't name
//! one before.

use super::{Change, Remark};
use crate::across::{Address, tiers_in};
use crate::diagnostic::{Code, Finding, Text};
use crate::source::tier::Tier;
use crate::tree::{KeyPath, Node};

pub fn check(change: &Change<'_>) -> Vec<Remark> {
    let is_production = Tier::of_name(change.after.trace.target.group()) == Some(Tier::PRODUCTION);
    let Some(before) = change.before else { return Vec::new() };
    if !is_production {
        return Vec::new();
    }

    let mut remarks = Vec::new();
    for variable in change.written_variables() {
        let name = &variable.name.name;
        if let Some(earlier) = before.variable(name)
            && let Some(finding) = judge(&earlier.value, &variable.value)
        {
            remarks.push(Remark::about(name, finding.path(KeyPath::of_key(name)).origin(variable.origin.clone())));
        }
    }
    for key in change.after.keys.in_files() {
        let value = key.setting.to_node(key.given.value);
        if let Some(earlier) = before.keys.at(&key.path)
            && let Some(finding) = judge(&earlier.to_node(key.given.value), &value)
        {
            remarks.push(Remark::about(&key.path, finding.path(key.path.clone())));
        }
    }
    remarks
}

fn judge(earlier: &Node, value: &Node) -> Option<Finding> {
    let address = value.as_str().filter(|text| Address::of_url(text).is_some())?;
    let named = tiers_in(address);
    let was_productions = tiers_in(earlier.as_str()?).iter().all(|&tier| tier == Tier::PRODUCTION);
    if named.is_empty() || named.contains(&Tier::PRODUCTION) || !was_productions {
        return None;
    }
    let words = format!("this change makes production's address say {}", named[0].name());
    let message = Text::revealing(value, words, "this change gives production what seems to be another environment's");
    Some(Finding::new(Code::OtherEnvironment, value.span, message).help("give production its own address"))
}
