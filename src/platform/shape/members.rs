//! Sorts the blocks of one deploy file: whose variables each holds, and for which environment.

use super::blocks::{self, VariableBlock};
use super::parameters::Parameters;
use super::rows::{Members, Row};
use super::values;
use crate::loader::file_names;
use crate::source::Span;
use crate::tree::{KeyPath, Node, Segment};

/// Each key under one of these names an environment, whatever it is called.
const SECTION_HOLDERS: &[&str] = &["env", "environments"];
/// These only lead from a workload to its variables or its image.
const WRAPPERS: &[&str] = &["Properties", "parameters", "params", "properties", "siteConfig", "spec"];

/// One workload of a file, before it has an environment.
pub struct Member<'n> {
    pub at: KeyPath,
    /// The nodes from the root down to the member, as far as the file has them outside its sections.
    way: Vec<&'n Node>,
    pub blocks: Vec<OwnedBlock>,
}

#[derive(Clone)]
pub struct OwnedBlock {
    pub at: KeyPath,
    pub is_list: bool,
    /// The environment whose section it is in.
    pub section: Option<String>,
    owner: KeyPath,
}

pub fn of<'n>(row: &Row, root: &'n Node) -> Vec<Member<'n>> {
    let all = Vec::from_iter(blocks::blocks(root).into_iter().map(|block| owned(root, block)));

    let mut members = Vec::new();
    for at in places(row, &all) {
        let blocks = all.iter().filter(|block| block.owner == at).cloned().collect();
        members.push(Member { way: way_to(root, &at), at, blocks });
    }
    members
}

fn places(row: &Row, blocks: &[OwnedBlock]) -> Vec<KeyPath> {
    match row.members {
        Members::Root => vec![KeyPath::default()],
        Members::Owners => {
            indexmap::IndexSet::<_>::from_iter(blocks.iter().map(|block| block.owner.clone())).into_iter().collect()
        }
    }
}

fn owned(root: &Node, VariableBlock { at, .. }: VariableBlock) -> OwnedBlock {
    let mut owner = at.clone();
    let section = take_section(&mut owner);
    while key_of(owner.0.last()).is_some_and(|key| blocks::leads_to_variables(key) || WRAPPERS.contains(&key)) {
        owner.0.pop();
    }
    let is_list = way_to(root, &at).last().is_some_and(|node| node.as_array().is_some());
    OwnedBlock { at, is_list, section, owner }
}

/// Takes `production` out of a path such as `env.production.vars`, with the key that holds it.
fn take_section(path: &mut KeyPath) -> Option<String> {
    for position in 0..path.0.len() {
        let Some(key) = key_of(path.0.get(position)) else { continue };
        let before = key_of(path.0[..position].last());
        let is_held =
            before.is_some_and(|before| SECTION_HOLDERS.contains(&before)) && !blocks::leads_to_variables(key);
        let is_a_members_name = before.is_some_and(|before| ["functions", "resources", "Resources"].contains(&before));
        if is_held || (file_names::is_environment(key) && !is_a_members_name) {
            let section = key.to_owned();
            path.0.drain(position - usize::from(is_held)..=position);
            return Some(section);
        }
    }
    None
}

fn key_of(segment: Option<&Segment>) -> Option<&str> {
    if let Segment::Key(name) = segment? { Some(name) } else { None }
}

fn way_to<'n>(root: &'n Node, at: &KeyPath) -> Vec<&'n Node> {
    let mut way = vec![root];
    for segment in &at.0 {
        let Some(next) = segment.within(way[way.len() - 1]) else { break };
        way.push(next);
    }
    way
}

impl<'n> Member<'n> {
    fn node(&self) -> &'n Node {
        self.way[self.way.len() - 1]
    }

    pub fn span(&self) -> Span {
        self.node().span.part(0..0)
    }

    /// The first of these keys that it has, also inside a wrapper.
    pub fn get(&self, keys: &[&str]) -> Option<&'n Node> {
        let node = self.node();
        let holders = WRAPPERS.iter().chain(&["build", "docker"]).filter_map(|wrapper| node.get(wrapper));
        [node].into_iter().chain(holders).find_map(|holder| keys.iter().find_map(|key| holder.get(key)))
    }

    /// Its own name, or its key, or that of the nearest thing around it.
    pub fn name(&self) -> Option<String> {
        for (depth, node) in self.way.iter().enumerate().rev() {
            let written = ["name", "Name", "app", "service"].iter().filter_map(|key| node.get(key));
            let mut names = node.dig(&["metadata", "name"]).into_iter().chain(written).filter_map(Node::as_str);
            if let Some(name) = names.find_map(|name| plain_name(self.way[0], name)) {
                return Some(name);
            }
            let is_plain_key = depth <= 2 && node.as_map().is_some();
            if is_plain_key && let Some(key) = key_of(self.at.0[..depth].last()) {
                return Some(key.to_owned());
            }
        }
        None
    }

    pub fn image(&self) -> Option<String> {
        image_name(self.get(&["image", "Image"])?)
    }

    pub fn is_job(&self) -> bool {
        let mut kinds = self.way.iter().filter_map(|node| node.get("kind")?.as_str());
        kinds.any(|kind| kind.to_lowercase().ends_with("job"))
    }
}

/// Gives nothing if a placeholder stands for the image's name.
pub fn image_name(image: &Node) -> Option<String> {
    let image = image.get("repository").or(image.get("url")).unwrap_or(image).as_str()?;
    let name = image.rsplit('/').next()?.split([':', '@']).next()?;
    (!name.is_empty() && !name.contains(['$', '(', '{', '}', '<', '[', ' '])).then(|| image.to_owned())
}

/// A placeholder gives way to its parameter's default, or else goes: `shop-((env))` is `shop`.
fn plain_name(template: &Node, name: &str) -> Option<String> {
    let parameters = Parameters { template, files: &[] };
    let is_plain =
        |part: &&str| !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c));
    let filled = |part| match values::names_in(part)[..] {
        [parameter] => parameters.value(parameter)?.as_str(),
        _ => Some(part),
    };
    let parts = Vec::from_iter(name.split('-').filter_map(filled).filter(is_plain));
    (!parts.is_empty()).then(|| parts.join("-"))
}
