//! What the shell that runs Compose is taken to hold, where no project file says.
//!
//! Nobody commits a shell, so it holds what the Compose files ask of it. The exception is a name that the committed
//! `.env`, or its example, was plainly meant to list.

use std::collections::BTreeSet;

use super::audit;
use super::project::{File, Project};
use crate::diagnostic::credentials;
use crate::input::interpolate::{self, Fault, Syntax};
use crate::platform::slips;
use crate::tree::Node;

/// The variables that a project's files refer to without a default.
#[derive(Default)]
struct References {
    /// The committed `.env` or its example has these.
    listed: BTreeSet<String>,
    unlisted: BTreeSet<String>,
    /// These name images, which is the business of whoever deploys and not of a `.env` file.
    in_images: BTreeSet<String>,
}

/// The names that the shell is taken to hold.
pub fn asked_for(project: &Project) -> Vec<String> {
    let mut references = References::default();
    for file in project.files().iter().chain(&project.extended_files()) {
        file.root.each_scalar(&mut |node| references.add_value(file, node));
        for image in file.services().iter().filter_map(|service| service.node.get("image")) {
            references.in_images.extend(names_without_default(image));
        }
        for key in file.services().iter().flat_map(|service| audit::bare_names(&service.node)) {
            references.add_passed_on(file, &key.name);
        }
    }

    let scopes = project.files().iter().flat_map(|file| file.scope.winners());
    let known = Vec::from_iter(scopes.map(|variable| variable.name.name.as_str()));
    let is_slip = |name: &String| known.iter().any(|known| slips::is_slip(name, known));
    let lists_the_names = references.listed.len() >= references.unlisted.len();
    let is_held = |name: &&String| references.in_images.contains(*name) || !(lists_the_names || is_slip(name));
    references.unlisted.iter().filter(is_held).cloned().collect()
}

impl References {
    fn add_value(&mut self, file: &File, node: &Node) {
        for name in names_without_default(node) {
            self.add(file, &name);
        }
    }

    /// A name alone under `environment`. `KEY:value` in a list is one too, and may hold a password.
    fn add_passed_on(&mut self, file: &File, name: &str) {
        if name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_') {
            self.add(file, name);
        }
    }

    fn add(&mut self, file: &File, name: &str) {
        let names = if file.scope.get(name).is_some() { &mut self.listed } else { &mut self.unlisted };
        names.insert(name.to_owned());
    }
}

fn names_without_default(value: &Node) -> Vec<String> {
    let Some(template) = value.as_str().filter(|text| text.contains('$')) else { return Vec::new() };
    let mut names = Vec::new();
    // With nothing set, each reference that has no default shows as a fault.
    for fault in interpolate::faults(template, Syntax::Compose, &mut |_| None) {
        match fault {
            Fault::Demanded(name) => names.push(name.to_string()),
            Fault::Unset { name, braced } if braced || is_meant_as_a_variable(&name, template) => {
                names.push(name.to_string())
            }
            _ => {}
        }
    }
    names
}

/// Whether `$NAME`, without braces, is a reference and not the rest of a password.
fn is_meant_as_a_variable(name: &str, template: &str) -> bool {
    let is_in_capitals = name.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b'_');
    let before = template.split_once(&format!("${name}")).map_or("", |(before, _)| before);
    let starts_a_word = !before.ends_with(char::is_alphanumeric);
    let reads_as_a_name =
        name.contains('_') || credentials::is_credential_name(name) || !name.contains(|c: char| c.is_ascii_digit());
    is_in_capitals && starts_a_word && reads_as_a_name
}
