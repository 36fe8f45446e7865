//! A required value that is missing, and every way to set it.

use super::setting::{Setting, State};
use super::site::{Outcome, Site};
use crate::diagnostic::{Code, Finding, Label, OriginKind, Text, phrase, suggest, text};
use crate::schema::{Field, FieldId, Rules};
use crate::tree::{KeyPath, Segment};

/// For a setting that no source sets.
pub fn check_required(site: &Site<'_>, field: &Field, rules: &[&Rules], setting: &Setting, out: &mut Outcome) {
    let Some(required) = rules.iter().filter_map(|rules| rules.required).max_by_key(|required| required.explicit)
    else {
        return;
    };
    let has_value = setting.is_present() && !matches!(setting.state, State::Implicit(_));
    if has_value && !required.explicit {
        return;
    }
    let message = if has_value {
        "this setting must be given; its default is not enough"
    } else {
        "this setting is required, and nothing sets it"
    };
    let finding = missing(site, field, site.path(), message);
    out.report(field, finding.rule(required.span, "required here"));
}

fn missing(site: &Site<'_>, field: &Field, path: KeyPath, message: &'static str) -> Finding {
    site.about(Code::Required, field, None, message).help(ways_to_set(site, &path)).path(path)
}

/// For an absent object of a JSON Schema: the required fields in it, as those are what a person must set.
pub fn missing_within(site: &Site<'_>, id: FieldId, path: &KeyPath, found: &mut Vec<Finding>) {
    let (field, before) = (&site.schema[id], found.len());
    for (name, &child) in field.as_object().iter().flat_map(|object| &object.fields) {
        let path = path.with(Segment::Key(name.clone()));
        if site.schema[child].rules.required.is_some()
            && !site.schema[child].has_default()
            && site.schema.bindings.at(&path).is_some()
        {
            missing_within(site, child, &path, found);
        }
    }
    if found.len() == before {
        found.push(missing(site, field, path.clone(), "this setting is required, and nothing sets it"));
    }
}

pub fn ways_to_set(site: &Site<'_>, path: &KeyPath) -> Text {
    let file = if site.is_document() { "this file" } else { "a config file" };
    let binding = site.schema.bindings.at(path);
    let named = binding.iter().flat_map(|binding| [(&binding.variables, "variable"), (&binding.flags, "flag")]);
    let mut ways = vec![phrase(format_args!("as `{path}` in {file}"))];
    for (names, noun) in named.filter(|(names, _)| !names.is_empty()) {
        ways.push(phrase(format_args!("with the {noun} {}", suggest::quoted_list(names, "or"))));
    }
    if ways.len() > 1 && site.job.service.loader.wiring.reads_no_files {
        ways.remove(0);
    }
    let help = text!("set it {}", suggest::list(&ways, "or"));
    match (binding.and_then(|binding| binding.variables.first()), &site.notes.unseen[..]) {
        (None, _) | (_, []) => help,
        (Some(name), unseen) => help.then(text!(
            ". If {} holds it, list `{}` under the target's `provided`",
            suggest::list(unseen, "or"),
            phrase(name)
        )),
    }
}

/// Shows which object lacks something: a document's finding moves there, and a target's gains a label.
pub fn point_at_parent(site: &Site<'_>, findings: &mut [Finding], parent: &Setting) {
    let Some(given) = parent.given else { return };
    let place = Label::new(given.value, "missing from this object");
    let is_unplaced = |finding: &&mut Finding| {
        finding.origin.kind == OriginKind::Schema && !finding.blocks && finding.related.is_empty()
    };
    for finding in findings.iter_mut().filter(is_unplaced) {
        if site.is_document() {
            (finding.at, finding.origin) = (place.clone(), site.origin(Some(given)));
        } else {
            finding.related.push(place.clone());
        }
    }
}
