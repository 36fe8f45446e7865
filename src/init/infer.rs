//! Drafts fields from what a service's targets give it today.

use foldhash::{HashMap, HashSet};

use super::shape::Shape;
use super::target::{Kind, Target};
use crate::input::{Need, Variable, interpolate};
use crate::layers::Inputs;
use crate::layers::reads::is_ambient;
use crate::loader::Service;
use crate::parse::{Format, Role, Store};
use crate::source::Home;
use crate::source::strings::letters_and_digits;
use crate::tree::{Entry, Node};

/// They only say how a service is watched, and any name may stand under them.
const OPEN_SECTIONS: [&str; 5] = ["logging", "serilog", "nlog", "management", "info"];
/// In a framework's own section all has a default, but for where to find something.
const ADDRESS_KEYS: [&str; 5] = ["url", "uri", "host", "import", "connectionstrings"];

pub struct Inference<'a> {
    pub store: &'a Store,
    /// With the loader, and no field.
    pub service: &'a Service,
    pub needs: &'a HashMap<String, Need>,
    pub root: Shape,
}

impl Inference<'_> {
    pub fn add_all(&mut self, targets: &[(&Target<'_>, &Inputs)]) {
        let mut placeholders = HashSet::default();
        for (position, (target, inputs)) in targets.iter().enumerate() {
            for layer in inputs.layers.iter().rev() {
                let is_held = !matches!(target.kind, Kind::Example);
                self.add_entries(&mut Vec::new(), layer.root.entries(), is_held.then_some(position));
                layer.root.each_scalar(&mut |node| {
                    placeholders.extend(interpolate::names(node.as_str().unwrap_or_default()).map(str::to_owned))
                });
            }
        }
        let mut mapped = Vec::from_iter(&self.service.schema.naming.mapped);
        mapped.sort_by_key(|(_, name)| *name);
        for (path, _) in &mapped {
            self.at(&Vec::from_iter(path.keys().map(str::to_owned)));
        }
        placeholders.extend(mapped.into_iter().map(|(_, name)| name.to_string()));
        for (position, (target, inputs)) in targets.iter().enumerate() {
            let variables =
                inputs.environment.winners().filter(|variable| !placeholders.contains(variable.name.name.as_str()));
            variables.for_each(|variable| self.add_variable(variable, target, position));
        }
    }

    fn at(&mut self, path: &[String]) -> &mut Shape {
        path.iter().fold(&mut self.root, |shape, name| shape.member(name, self.service.loader.keys.fold))
    }

    fn add_entries(&mut self, path: &mut Vec<String>, entries: &[Entry], target: Option<usize>) {
        let keys = &self.service.loader.keys;
        for Entry { key, node } in entries.iter().filter(|entry| !entry.is_stray_text()) {
            let (depth, mut rest) = (path.len(), key.name.as_str());
            while let Some(joint) = (keys.split)(rest, path.len()).filter(|joint| joint.start > 0) {
                path.push(rest[..joint.start].to_owned());
                rest = &rest[joint.end..];
            }
            let is_subscript = rest.starts_with('[') && !path.is_empty();
            path.extend((!is_subscript).then(|| rest.to_owned()));
            let is_foreign = keys.foreign.iter().any(|section| section.eq_ignore_ascii_case(&path[0]));
            if is_subscript {
                self.at(path).declare("any");
            } else if !(is_foreign && OPEN_SECTIONS.contains(&&*path[0].to_lowercase())) {
                let is_address =
                    || [&path[0], &path[path.len() - 1]].iter().any(|key| ADDRESS_KEYS.contains(&&*key.to_lowercase()));
                let holder = target.filter(|_| !is_foreign || is_address());
                self.add_value(path, node, target, holder);
            }
            path.truncate(depth);
        }
    }

    /// `holder` is the target, if this is a setting that it must keep.
    fn add_value(&mut self, path: &mut Vec<String>, node: &Node, target: Option<usize>, holder: Option<usize>) {
        if node.as_map().is_some() {
            self.at(path).members.get_or_insert_default();
            return self.add_entries(path, node.entries(), target);
        }
        let shape = self.at(path);
        shape.note(node);
        if node.is_null() || node.as_str() == Some("") {
            shape.needed_in.retain(|known| Some(*known) != target);
        } else {
            shape.needed_in.extend(holder);
        }
    }

    fn add_variable(&mut self, Variable { name, value, .. }: &Variable, target: &Target<'_>, position: usize) {
        let (document, need) = (self.store.document(name.span.file), self.needs.get(name.name.as_str()).copied());
        // The image's own variables are for its runtime, and those that the draft sets pick the environment.
        let is_the_drafts = document.role == Role::Schema && value.as_str().is_some();
        let is_the_systems = is_ambient(&name.name) && !["DEBUG", "BASE_URL", "MODE"].contains(&name.name.as_str());
        if is_the_systems
            || is_the_drafts
            || matches!(document.source.home, Home::CommandLine)
            || (document.format == Format::Dockerfile && need.is_none())
        {
            return;
        }
        let is_needed = match need {
            Some(need) => need > Need::None,
            None => {
                name.name != "DEBUG"
                    && !matches!(target.kind, Kind::Example)
                    && !target.is_for_tests()
                    && value.as_str() != Some("")
                    && document.role != Role::Schema
            }
        };
        let (path, is_named) = self.path_of(&name.name);
        let shape = self.at(&path);
        shape.note(value);
        shape.needed_in.extend(is_needed.then_some(position));
        if !is_named {
            shape.variable.get_or_insert(name.name.to_string());
        }
    }

    /// `DATABASE_HOST` sets `database.host` if the files have that. With whether the loader names it by itself.
    fn path_of(&self, variable: &str) -> (Vec<String>, bool) {
        let auto = self.service.schema.naming.auto_env.as_ref();
        match (find(&self.root, &letters_and_digits(variable)), auto) {
            (_, Some(auto)) if auto.separator == "__" => {
                (variable.replace("__", ":").split(':').map(str::to_owned).collect(), true)
            }
            (Some(path), _) if self.root.members.iter().flatten().all(|(_, shape)| shape.name != variable) => {
                (path, auto.is_some())
            }
            _ => (vec![variable.to_owned()], false),
        }
    }
}

/// The way to a setting from a file whose keys spell `rest`.
fn find(shape: &Shape, rest: &str) -> Option<Vec<String>> {
    let Some(members) = &shape.members else { return rest.is_empty().then(Vec::new) };
    members.values().filter(|member| member.variable.as_ref() != Some(&member.name)).find_map(|member| {
        let inner = find(member, rest.strip_prefix(&letters_and_digits(&member.name))?)?;
        Some([member.name.clone()].into_iter().chain(inner).collect())
    })
}
