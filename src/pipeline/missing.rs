//! Reports a required value that no source sets, with every way to set it.
//!
//! `validate` calls this for a field's own rules, and `standard` for a JSON Schema's `required`.

use super::setting::{Setting, State};
use super::site::{Outcome, Site};
use crate::diagnostic::{Code, Finding, Label, OriginKind, Text, phrase, suggest, text};
use crate::schema::{Field, FieldId, Rules};
use crate::tree::{KeyPath, Segment};

const NOTHING_SETS_IT: &str = "this setting is required, and nothing sets it";

/// Reports `setting`, which no source sets, if one of its `rules` requires it.
pub fn check_required(site: &Site<'_>, field: &Field, rules: &[&Rules], setting: &Setting, out: &mut Outcome) {
    // An explicit requirement is the stricter kind, since a default doesn't meet it.
    let requirements = rules.iter().filter_map(|rules| rules.required);
    let Some(required) = requirements.max_by_key(|required| required.explicit) else { return };

    let has_default = setting.is_present() && !matches!(setting.state, State::Implicit(_));
    if has_default && !required.explicit {
        return;
    }

    let message = if has_default { "this setting must be given; its default is not enough" } else { NOTHING_SETS_IT };
    let finding = missing(site, field, site.path(), message);
    out.report(field, finding.rule(required.span, "required here"));
}

fn missing(site: &Site<'_>, field: &Field, path: KeyPath, message: &'static str) -> Finding {
    site.about(Code::Required, field, None, message).help(ways_to_set(site, &path)).path(path)
}

/// Adds the findings for a required field of a JSON Schema that is absent.
///
/// If the field is an object, the required fields inside it are reported instead, as those are what a person must set.
pub fn missing_within(site: &Site<'_>, id: FieldId, path: &KeyPath, found: &mut Vec<Finding>) {
    let field = &site.schema[id];
    let found_before = found.len();

    for (name, &child_id) in field.as_object().iter().flat_map(|object| &object.fields) {
        let child = &site.schema[child_id];
        let child_path = path.with(Segment::Key(name.clone()));
        let must_be_set = child.rules.required.is_some() && !child.has_default();
        if must_be_set && site.schema.bindings.at(&child_path).is_some() {
            missing_within(site, child_id, &child_path, found);
        }
    }

    if found.len() == found_before {
        found.push(missing(site, field, path.clone(), NOTHING_SETS_IT));
    }
}

/// The help for a missing value: the key, the variables and the flags that would set it.
pub fn ways_to_set(site: &Site<'_>, path: &KeyPath) -> Text {
    let binding = site.schema.bindings.at(path);
    let variables = binding.map_or(&[][..], |binding| &binding.variables[..]);
    let flags = binding.map_or(&[][..], |binding| &binding.flags[..]);

    let mut ways = Vec::new();
    let has_other_ways = !variables.is_empty() || !flags.is_empty();
    if !has_other_ways || !site.job.service.loader.wiring.reads_no_files {
        let file = if site.is_document() { "this file" } else { "a config file" };
        ways.push(phrase(format_args!("as `{path}` in {file}")));
    }
    if !variables.is_empty() {
        ways.push(phrase(format_args!("with the variable {}", suggest::quoted_list(variables, "or"))));
    }
    if !flags.is_empty() {
        ways.push(phrase(format_args!("with the flag {}", suggest::quoted_list(flags, "or"))));
    }
    let help = text!("set it {}", suggest::list(&ways, "or"));

    // A source that can't be read here, such as a Secret made elsewhere, may hold the variable.
    let unseen = &site.notes.unseen[..];
    match variables.first() {
        Some(variable) if !unseen.is_empty() => help.then(text!(
            ". If {} holds it, list `{}` under the target's `provided`",
            suggest::list(unseen, "or"),
            phrase(variable)
        )),
        _ => help,
    }
}

/// Shows which object lacks something: a document's finding moves there, and a target's gains a label.
pub fn point_at_parent(site: &Site<'_>, findings: &mut [Finding], parent: &Setting) {
    let Some(given) = parent.given else { return };
    let label = Label::new(given.value, "missing from this object");

    for finding in findings {
        if !points_only_at_schema(finding) {
            continue;
        }
        if site.is_document() {
            finding.at = label.clone();
            finding.origin = site.origin(Some(given));
        } else {
            finding.related.push(label.clone());
        }
    }
}

/// Whether a finding is about an absent value, and no nearer object has been named for it yet.
fn points_only_at_schema(finding: &Finding) -> bool {
    finding.origin.kind == OriginKind::Schema && !finding.blocks && finding.related.is_empty()
}
