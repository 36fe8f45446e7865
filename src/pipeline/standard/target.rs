//! Judges a target's final values by a JSON Schema, and ties each finding to the setting that it is about.
//!
//! This takes the place of `validate` when the schema is a JSON Schema.

use foldhash::{HashMap, HashSet};

use super::violations;
use crate::diagnostic::{Code, Finding, Origin, OriginKind};
use crate::loader::Remarks;
use crate::pipeline::missing::{missing_within, ways_to_set};
use crate::pipeline::setting::Setting;
use crate::pipeline::site::{Hop, Outcome, Site};
use crate::pipeline::wording::notice;
use crate::schema::FieldId;
use crate::schema::json::JsonSchema;
use crate::tree::{KeyPath, Node, Segment};

/// Adds the validator's findings to `out`, in place of those that it repeats.
pub fn judge(site: &Site<'_>, standard: &JsonSchema, root: &Setting, out: &mut Outcome) {
    // What our own stages refused, the validator refuses again below. Only what it can't know is kept.
    let is_target = !site.is_document();
    out.findings.retain(|finding| is_target && is_beyond_validator(site, finding));
    let errors = out.findings.iter().filter(|finding| finding.is_error());
    let reported: HashSet<KeyPath> = errors.map(|finding| finding.path.clone()).collect();

    let span = site.schema[FieldId::ROOT].span;
    let tree = if root.is_present() { root.to_node(span) } else { Node::from_json(&serde_json::json!({}), span) };

    let mut index = Index::default();
    for finding in violations(standard, &tree, &mut out.secrets) {
        if reported.contains(&finding.path) {
            continue;
        }
        let (setting, depth) = index.deepest(root, &finding.path);
        let has_field = depth == finding.path.0.len();
        if finding.code != Code::Required || !is_target {
            out.findings.push(with_origin(site, finding, setting));
        } else if has_field {
            missing_within(site, setting.field, &finding.path, &mut out.findings);
        } else {
            out.findings.push(missing_without_field(site, finding));
        }
    }

    if is_target {
        report_deprecated(site, root, out);
    }
}

/// Whether a finding of our own stages says something that the validator can't.
fn is_beyond_validator(site: &Site<'_>, finding: &Finding) -> bool {
    match finding.code {
        _ if !finding.is_error() => true,
        Code::LossyValue | Code::UndefinedVariable | Code::Limit => true,
        // A named loader has its own rules for converting a variable or a flag.
        Code::Type => site.loader.values.remarks == Remarks::Surprises && finding.origin.name.is_some(),
        _ => false,
    }
}

/// A key that `required` lists and `properties` lacks has no field, so its finding points at that list.
fn missing_without_field(site: &Site<'_>, finding: Finding) -> Finding {
    let at = finding.rule.clone().unwrap_or(finding.at.clone());
    let help = ways_to_set(site, &finding.path);
    Finding { at, rule: None, ..finding }.origin(Origin::of(OriginKind::Schema)).help(help)
}

/// Gives a finding whose path starts at `setting` its full path and its origin. `site` is that of `setting`.
pub fn located(site: &Site<'_>, finding: Finding, setting: &Setting) -> Finding {
    let (inner, _) = Index::default().deepest(setting, &finding.path);
    let path = KeyPath([&site.path().0[..], &finding.path.0].concat());
    with_origin(site, finding, if inner.given.is_some() { inner } else { setting }).path(path)
}

/// Gives a finding the source of `setting`, and its field's description if it has none.
fn with_origin(site: &Site<'_>, finding: Finding, setting: &Setting) -> Finding {
    let origin = site.origin(setting.given);
    Finding { description: finding.description.or(site.schema[setting.field].description.clone()), origin, ..finding }
}

fn report_deprecated(site: &Site<'_>, setting: &Setting, out: &mut Outcome) {
    let field = &site.schema[setting.field];
    if setting.is_set
        && let Some(deprecated) = &field.deprecated
        && let Some(given) = setting.given
    {
        out.report(field, notice(site, Code::Deprecated, field, deprecated, given));
    }
    for (segment, child) in setting.children().filter(|(_, child)| child.is_set) {
        report_deprecated(&site.at(Hop::of(&segment)), child, out);
    }
}

/// Finds settings by path, indexing each object once, so that many findings in a large one stay linear.
#[derive(Default)]
struct Index<'s>(HashMap<*const Setting, HashMap<Segment, &'s Setting>>);

impl<'s> Index<'s> {
    /// The last setting on the way to `path`, and how many steps led there.
    fn deepest(&mut self, mut setting: &'s Setting, path: &KeyPath) -> (&'s Setting, usize) {
        for (depth, segment) in path.0.iter().enumerate() {
            let children = self.0.entry(std::ptr::from_ref(setting)).or_insert_with(|| setting.children().collect());
            match children.get(segment) {
                Some(child) => setting = child,
                None => return (setting, depth),
            }
        }
        (setting, path.0.len())
    }
}
