//! Which keys may stand together in a project file, and in one of its services.

use std::path::Path;

use crate::code;
use crate::diagnostic::{Checked, Code, Finding, phrase, text};
use crate::input::{PROJECT, PROJECT_FILE_NAMES};
use crate::parse::Document;
use crate::schema::known::{self, Known};
use crate::schema::native::{self, PROJECT_KEYS, SCHEMA_KEYS};
use crate::source::{Files, paths};
use crate::tree::{Entry, Node};

const OF_THE_FILE: [&str; 3] = ["$schema", "services", "catalog"];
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
    let Some(services) = root.entry("services") else { return check_schema_keys(root) };
    if let Some(Entry { key, .. }) =
        entries.iter().find(|entry| !OF_THE_FILE.iter().chain(&SHARED).any(|name| entry.key.name == *name))
    {
        let finding = PROJECT.refuse(key.span, text!("`{}` can't stand beside `services`", key));
        return finding.help("move it into the service that it is for").fail();
    }
    if PROJECT.map(&services.node)?.is_empty() {
        return PROJECT.refuse(services.key.span, "`services` is empty, so nothing would be checked").fail();
    }
    Ok(())
}

pub fn check_service(Entry { key, node }: &Entry) -> Checked<()> {
    PROJECT.known(node, &Vec::from_iter(service_keys()))?;
    if key.name.is_empty() || key.name.contains('/') {
        return PROJECT.refuse(key.span, "a service needs a name with no `/` in it").fail();
    }
    check_schema_keys(node)?;
    if !["schema", "fields", "code", "documents"].iter().any(|needed| node.get(needed).is_some()) {
        let finding = PROJECT.refuse(key.span, text!("the service `{}` needs a schema", key));
        return finding.help("add `fields`, or name a file with `schema`").fail();
    }
    Ok(())
}

fn check_schema_keys(root: &Node) -> Checked<()> {
    let first_of = |keys: &[&str]| keys.iter().find_map(|key| root.entry(key)).map(|entry| &entry.key);
    let is_code =
        root.get("schema").and_then(|named| named.one_or_many().first()?.as_str()).is_some_and(code::is_declaration);
    let added = ["fields", "types", "checks"];
    let inline = first_of(&Vec::from_iter(
        known::names(&SCHEMA_KEYS).into_iter().filter(|key| !is_code || !added.contains(key)),
    ));
    match (root.entry("schema"), inline, inline.or(first_of(&["targets", "loader", "autoEnv", "autoCli"]))) {
        (Some(schema), Some(inline), _) => {
            let finding = PROJECT.refuse(inline.span, text!("`{}` can't stand beside `schema`", inline));
            finding.related(schema.key.span, "the schema is in this file").help("move it into the schema file").fail()
        }
        (None, inline, Some(key))
            if root.get("fields").is_none() && (inline.is_some() || root.get("code").is_none()) =>
        {
            PROJECT
                .refuse(key.span, text!("`{}` needs a schema", key))
                .help("add `fields`, or name a file with `schema`")
                .fail()
        }
        _ => Ok(()),
    }
}
