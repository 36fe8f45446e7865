//! Imports run one way: between the folders of `src`, and between the modules inside each.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::sandbox::repository;

/// Each module's path, and its text without tests.
fn modules() -> BTreeMap<Vec<String>, String> {
    let source = repository().join("src");
    let files = walkdir::WalkDir::new(&source).into_iter().map(|entry| entry.unwrap().into_path());
    let module = |file: &Path| {
        let name = file.strip_prefix(&source).unwrap().with_extension("");
        let path = name.iter().map(|part| part.to_str().unwrap().to_owned()).filter(|part| part != "mod");
        (path.collect(), std::fs::read_to_string(file).unwrap().split("#[cfg(test)]").next().unwrap().to_owned())
    };
    files.filter(|file| file.extension().is_some_and(|extension| extension == "rs")).map(|file| module(&file)).collect()
}

/// The children of `parent` that `text`, the module at `path`, names.
fn children_named(parent: &[String], path: &[String], text: &str) -> BTreeSet<String> {
    let absolute = parent.iter().fold("crate::".to_owned(), |prefix, part| format!("{prefix}{part}::"));
    let relative = "super::".repeat(path.len() - parent.len());
    let mut lists = Vec::new();
    for prefix in [absolute, relative] {
        for (at, _) in text.match_indices(&prefix).filter(|(at, _)| !text[..*at].ends_with("::")) {
            let rest = &text[at + prefix.len()..];
            let ends = |c: char| if rest.starts_with('{') { c == ';' } else { !c.is_alphanumeric() && c != '_' };
            lists.extend(rest.split(ends).next());
        }
    }
    lists.iter().flat_map(|list| list.split(|c: char| !c.is_alphanumeric() && c != '_')).map(str::to_owned).collect()
}

#[test]
fn each_folder_imports_only_from_those_listed_before_it() {
    let modules = modules();
    let declared =
        modules[&vec!["lib".to_owned()]].lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'));
    let order = Vec::from_iter(declared);
    for (path, text) in &modules {
        let Some(own) = order.iter().position(|name| *name == path[0]) else { continue };
        let later = Vec::from_iter(
            children_named(&[], path, text).into_iter().filter(|name| order[own + 1..].contains(&&**name)),
        );
        assert!(later.is_empty(), "{path:?} imports {later:?}");
    }
    let map = std::fs::read_to_string(repository().join("docs/architecture.md")).unwrap();
    let rows = map.lines().filter_map(|line| Some(line.strip_prefix("| `")?.split_once('`')?.0));
    assert_eq!(Vec::from_iter(rows.take(order.len())), order, "docs/architecture.md lists the modules in this order");
}

#[test]
fn no_modules_side_by_side_import_each_other() {
    let modules = modules();
    let mut imports: BTreeMap<Vec<String>, BTreeSet<Vec<String>>> = BTreeMap::new();
    for (path, text) in &modules {
        for depth in 1..path.len() {
            let named = children_named(&path[..depth], path, text).into_iter().filter(|name| *name != path[depth]);
            imports
                .entry(path[..=depth].to_vec())
                .or_default()
                .extend(named.map(|name| [&path[..depth], &[name]].concat()));
        }
    }
    assert!(imports[&vec!["pipeline".to_owned(), "resolve".to_owned()]].iter().any(|path| path[1] == "coerce"));
    // What imports nothing that is left is on no circle.
    while let Some(leaf) = imports.iter().find(|(_, named)| named.iter().all(|path| !imports.contains_key(path))) {
        imports.remove(&leaf.0.clone());
    }
    assert_eq!(Vec::from_iter(imports.keys().map(|path| path.join("/"))), [""; 0]);
}
