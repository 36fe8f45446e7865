//! A project with its services merged, as the rules see it.

use ecow::EcoString;

use crate::diagnostic::{Finding, Severity};
use crate::platform::compose::project::Project;
use crate::platform::compose::service::Service;
use crate::tree::{Key, Node};

pub struct Model<'a> {
    pub project: &'a Project,
    pub services: Vec<(&'a str, Service)>,
}

/// Something that Compose refuses.
pub struct Fault {
    pub finding: Finding,
    /// What one more file could add to mend it.
    pub lack: Option<Lack>,
}

/// An entry that no file of the project has in full.
pub struct Lack {
    /// A key at the top of a file, such as `volumes`.
    pub section: &'static str,
    pub name: EcoString,
}

impl Fault {
    pub fn new(finding: Finding) -> Self {
        Self { finding, lack: None }
    }

    /// Compose holds a service against the rest of the project only once one of its profiles is on.
    pub fn of_service(service: &Service, finding: Finding) -> Self {
        let has_profiles = service.values.contains_key("profiles");
        Self::new(if has_profiles { finding.severity(Severity::Warning) } else { finding })
    }

    pub fn lacking(self, section: &'static str, name: &Key) -> Self {
        Self { lack: Some(Lack { section, name: name.name.clone() }), ..self }
    }
}

/// A string that has no variable in it.
pub fn literal(node: &Node) -> Option<&str> {
    node.as_str().filter(|text| !text.contains('$'))
}

/// The name that a node holds, or that stands before its first colon.
pub fn name_before_colon(node: &Node) -> Option<Key> {
    let name = node.as_str()?.split(':').next()?;
    let is_name = !name.is_empty() && name.chars().all(|each| each.is_ascii_alphanumeric() || "._-".contains(each));
    is_name.then(|| Key::new(name, node.span))
}

/// The names that a service has under `key`, as the items of lists or the keys of maps.
pub fn names_under(service: &Service, key: &str) -> Vec<Key> {
    let mut names: Vec<Key> = Vec::new();
    for (written, file) in service.written(key) {
        names.extend(written.items().iter().filter_map(name_before_colon));
        for entry in written.entries().iter().filter(|entry| !entry.key.name.contains('$')) {
            if file.document.tag_of(&entry.node) == Some("reset") {
                names.retain(|earlier| earlier.name != entry.key.name);
            } else {
                names.push(entry.key.clone());
            }
        }
    }
    names
}

/// The value that counts at `path` in a service, where a later one replaces an earlier.
pub fn last<'s>(service: &'s Service, path: &[&str]) -> Option<&'s Node> {
    let (key, rest) = path.split_first()?;
    let (node, file) = service.written(key).into_iter().rev().find_map(|(node, file)| Some((node.dig(rest)?, file)))?;
    (!node.is_null() && file.document.tag_of(node) != Some("reset")).then_some(node)
}
