//! A JSON Schema's findings, tied to the settings that they are about.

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

pub fn judge(site: &Site<'_>, standard: &JsonSchema, root: &Setting, out: &mut Outcome) {
    // What our own stages refused, the validator refuses again below. Only what it can't know is kept.
    let is_target = !site.is_document();
    let is_named = site.loader.values.remarks == Remarks::Surprises;
    let is_loaders = |finding: &Finding| is_named && finding.code == Code::Type && finding.origin.name.is_some();
    out.findings.retain(|finding| {
        is_target
            && (!finding.is_error()
                || is_loaders(finding)
                || matches!(finding.code, Code::LossyValue | Code::UndefinedVariable | Code::Limit))
    });
    let reported: foldhash::HashSet<KeyPath> =
        out.findings.iter().filter(|finding| finding.is_error()).map(|finding| finding.path.clone()).collect();
    let span = site.schema[FieldId::ROOT].span;
    let tree = if root.is_present() { root.to_node(span) } else { Node::from_json(&serde_json::json!({}), span) };
    let mut index = Index::default();
    for finding in
        violations(standard, &tree, &mut out.secrets).into_iter().filter(|finding| !reported.contains(&finding.path))
    {
        let (setting, depth) = index.deepest(root, &finding.path);
        if finding.code != Code::Required || !is_target {
            out.findings.push(placed(site, finding, setting));
        } else if depth == finding.path.0.len() {
            let mut found = Vec::new();
            missing_within(site, setting.field, &finding.path, &mut found);
            out.findings.extend(found);
        } else {
            let at = finding.rule.clone().unwrap_or(finding.at.clone());
            let help = ways_to_set(site, &finding.path);
            out.findings.push(Finding { at, rule: None, ..finding }.origin(Origin::of(OriginKind::Schema)).help(help));
        }
    }
    if is_target {
        report_deprecated(site, root, out);
    }
}

/// Completes a finding whose path starts at `setting`.
pub fn located(site: &Site<'_>, finding: Finding, setting: &Setting) -> Finding {
    let (inner, _) = Index::default().deepest(setting, &finding.path);
    let path = KeyPath([&site.path().0[..], &finding.path.0].concat());
    placed(site, finding, if inner.given.is_some() { inner } else { setting }).path(path)
}

fn placed(site: &Site<'_>, finding: Finding, setting: &Setting) -> Finding {
    let origin = site.origin(setting.given);
    Finding { description: finding.description.or(site.schema[setting.field].description.clone()), origin, ..finding }
}

fn report_deprecated(site: &Site<'_>, setting: &Setting, out: &mut Outcome) {
    let field = &site.schema[setting.field];
    if let (Some(said), Some(given), true) = (&field.deprecated, setting.given, setting.is_set) {
        out.report(field, notice(site, Code::Deprecated, field, said, given));
    }
    for (segment, child) in setting.children().filter(|(_, child)| child.is_set) {
        report_deprecated(&site.at(Hop::of(&segment)), child, out);
    }
}

/// Finds settings by path, indexing each object once, so that many findings in a large one stay linear.
#[derive(Default)]
struct Index<'s>(foldhash::HashMap<*const Setting, foldhash::HashMap<Segment, &'s Setting>>);

impl<'s> Index<'s> {
    /// The last setting on the way to `path`, and how many steps led there.
    fn deepest(&mut self, mut setting: &'s Setting, path: &KeyPath) -> (&'s Setting, usize) {
        for (depth, segment) in path.0.iter().enumerate() {
            match self.0.entry(std::ptr::from_ref(setting)).or_insert_with(|| setting.children().collect()).get(segment)
            {
                Some(child) => setting = child,
                None => return (setting, depth),
            }
        }
        (setting, path.0.len())
    }
}
