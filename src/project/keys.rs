//! Which keys may stand together in a project file, and in one of its services.

use std::path::Path;

use crate::code;
use crate::diagnostic::{Checked, Code, Finding, phrase, text};
use crate::input::{PROJECT, PROJECT_FILE_NAMES};
use crate::parse::Document;
use crate::schema::known::{self, Known};
use crate::schema::native::{self, PROJECT_KEYS, SCHEMA_KEYS};
use crate::schema::shape::Shape;
use crate::source::{Files, paths};
use crate::tree::{Entry, Key, Node};

/// These say something of the whole file, so no service has them.
const OF_THE_FILE: [&str; 4] = ["$schema", "discover", "services", "catalog"];
/// Beside `services`, they hold for all of them.
const SHARED: [&str; 4] = ["documents", "refs", "rules", "exclude"];

pub fn service_keys() -> impl Iterator<Item = Known> {
    SCHEMA_KEYS.iter().chain(PROJECT_KEYS).copied().filter(|key| !OF_THE_FILE.contains(&key.name))
}

pub fn root_of<'a>(files: &Files, document: &'a Document, file: &Path) -> Checked<&'a Node> {
    let refused = |problem: Finding| Box::new(Finding { code: Code::InvalidProject, blocks: true, ..problem });
    if let Some(problem) = document.problems.iter().find(|problem| problem.is_error()) {
        return Err(refused(problem.clone()));
    }
    let is_rival = |name: &&&str| **name != paths::file_name(file) && files.exists(&file.with_file_name(name));
    if let Some(rival) = PROJECT_FILE_NAMES.iter().find(is_rival) {
        return PROJECT
            .refuse(document.start(), text!("`{}` is in the same folder", phrase(rival)))
            .help("keep one project file")
            .fail();
    }
    let empty = || {
        PROJECT.refuse(document.start(), "the project file is empty").help("list the settings under `fields`").fail()
    };
    document.single_root().map_err(|problem| refused(*problem))?.map_or_else(empty, Ok)
}

pub fn check_file(root: &Node) -> Checked<()> {
    let entries = PROJECT.keys(root, &native::top_level_keys())?;
    let discovers = PROJECT.optional(root, "discover", Shape::flag)? == Some(true);
    let Some(services) = root.entry("services") else {
        return if discovers { check_keys_over_discovery(root) } else { check_schema_keys(root) };
    };
    if let Some(Entry { key, .. }) =
        entries.iter().find(|entry| !OF_THE_FILE.iter().chain(&SHARED).any(|name| entry.key.name == *name))
    {
        let finding = PROJECT.refuse(key.span, text!("`{}` can't stand beside `services`", key));
        return finding.help("move it into the service that it is for").fail();
    }
    if PROJECT.map(&services.node)?.is_empty() && !discovers {
        return PROJECT.refuse(services.key.span, "`services` is empty, so nothing would be checked").fail();
    }
    Ok(())
}

/// For an entry of `services` that lies over what is discovered, and so need not be complete.
pub fn check_overrides(entry: &Entry) -> Checked<()> {
    if entry.node.is_null() || entry.node.as_bool() == Some(false) {
        return Ok(());
    }
    check_name_and_keys(entry)?;
    check_keys_over_discovery(&entry.node)
}

fn check_keys_over_discovery(keys: &Node) -> Checked<()> {
    if keys.get("schema").is_some() {
        return check_schema_keys(keys);
    }
    let Some(Entry { key, .. }) = keys.entry("unknownKeys").or(keys.entry("implicitDefaults")) else { return Ok(()) };
    let finding = PROJECT.refuse(key.span, text!("`{}` can't lie over a schema that is discovered", key));
    finding.help("write the schema in a file, and name that with `schema`").fail()
}

fn check_name_and_keys(Entry { key, node }: &Entry) -> Checked<()> {
    PROJECT.known(node, &Vec::from_iter(service_keys()))?;
    if key.name.is_empty() || key.name.contains('/') {
        return PROJECT.refuse(key.span, "a service needs a name with no `/` in it").fail();
    }
    Ok(())
}

pub fn check_service(entry: &Entry) -> Checked<()> {
    let Entry { key, node } = entry;
    check_name_and_keys(entry)?;
    check_schema_keys(node)?;
    if !["schema", "fields", "code", "documents"].iter().any(|needed| node.get(needed).is_some()) {
        let finding = PROJECT.refuse(key.span, text!("the service `{}` needs a schema", key));
        return finding.help("add `fields`, or name a file with `schema`").fail();
    }
    Ok(())
}

fn check_schema_keys(keys: &Node) -> Checked<()> {
    let inline = first_inline_key(keys);
    if let Some(schema) = keys.entry("schema") {
        let Some(inline) = inline else { return Ok(()) };
        let finding = PROJECT.refuse(inline.span, text!("`{}` can't stand beside `schema`", inline));
        return finding
            .related(schema.key.span, "the schema is in this file")
            .help("move it into the schema file")
            .fail();
    }

    // The reads in `code` make a schema, though not one that the schema language can add to.
    let has_schema = keys.get("fields").is_some() || (inline.is_none() && keys.get("code").is_some());
    match inline.or(first_of(keys, &["targets", "loader", "autoEnv", "autoCli"])) {
        Some(key) if !has_schema => {
            let finding = PROJECT.refuse(key.span, text!("`{}` needs a schema", key));
            finding.help("add `fields`, or name a file with `schema`").fail()
        }
        _ => Ok(()),
    }
}

/// A key of the schema language, unless it is one that may add to declarations in code.
fn first_inline_key(keys: &Node) -> Option<&Key> {
    let location = keys.get("schema").and_then(|named| named.one_or_many().first()?.as_str());
    let mut inline = known::names(&SCHEMA_KEYS);
    if location.is_some_and(code::is_declaration) {
        inline.retain(|key| !["fields", "types", "checks"].contains(key));
    }
    first_of(keys, &inline)
}

fn first_of<'n>(keys: &'n Node, names: &[&str]) -> Option<&'n Key> {
    names.iter().find_map(|name| keys.entry(name)).map(|entry| &entry.key)
}
