//! A required value that is missing, and every way to set it.

use super::{Pipeline, Purpose, Setting, State};
use crate::diagnostic::{Code, Finding, Label, Text, phrase, suggest, text};
use crate::schema::{Field, FieldId, Rules};
use crate::tree::{KeyPath, Segment};

impl Pipeline<'_> {
    /// For a setting that no source sets.
    pub(super) fn check_required(&mut self, field: &Field, rules: &[&Rules], setting: &Setting) {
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
        let finding = self.missing(field, self.path.clone(), message);
        self.report(field, finding.rule(required.span, "required here"));
    }

    pub(super) fn missing(&self, field: &Field, path: KeyPath, message: &'static str) -> Finding {
        self.about(Code::Required, field, None, message).help(self.ways_to_set(&path)).path(path)
    }

    /// For an absent object of a JSON Schema: the required fields in it, as those are what a person must set.
    pub(super) fn missing_within(&self, id: FieldId, path: &KeyPath, found: &mut Vec<Finding>) {
        let (field, before) = (&self.schema[id], found.len());
        for (name, &child) in field.as_object().iter().flat_map(|object| &object.fields) {
            let path = path.with(Segment::Key(name.clone()));
            if self.schema[child].rules.required.is_some()
                && !self.schema[child].has_default()
                && self.schema.bindings.at(&path).is_some()
            {
                self.missing_within(child, &path, found);
            }
        }
        if found.len() == before {
            found.push(self.missing(field, path.clone(), "this setting is required, and nothing sets it"));
        }
    }

    pub(super) fn ways_to_set(&self, path: &KeyPath) -> Text {
        let file = if self.job.purpose == Purpose::Document { "this file" } else { "a config file" };
        let binding = self.schema.bindings.at(path);
        let named = binding.iter().flat_map(|binding| [(&binding.variables, "variable"), (&binding.flags, "flag")]);
        let mut ways = vec![phrase(format_args!("as `{path}` in {file}"))];
        for (names, noun) in named.filter(|(names, _)| !names.is_empty()) {
            ways.push(phrase(format_args!("with the {noun} {}", suggest::quoted_list(names, "or"))));
        }
        let help = text!("set it {}", suggest::list(&ways, "or"));
        match (binding.and_then(|binding| binding.variables.first()), &self.notes.unseen_secrets[..]) {
            (None, _) | (_, []) => help,
            (Some(name), unseen) => help.then(text!(
                ". If the Secret {} holds it, list `{}` under the target's `provided`",
                suggest::quoted_list(unseen.iter().map(|secret| &secret.name), "or"),
                phrase(name)
            )),
        }
    }

    /// Shows which object lacks something: a document's finding moves there, and a target's gains a label.
    pub(super) fn point_at_parent(&mut self, since: usize, parent: &Setting) {
        let Some(given) = parent.given else { return };
        let place = Label::new(given.value, "missing from this object");
        for finding in self.findings[since..]
            .iter_mut()
            .filter(|finding| finding.is_at_schema() && !finding.blocks && finding.related.is_empty())
        {
            if self.job.purpose == Purpose::Document {
                (finding.at, finding.origin) = (place.clone(), self.layers[given.layer].origin.clone());
            } else {
                finding.related.push(place.clone());
            }
        }
    }
}
