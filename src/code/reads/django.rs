//! Django's settings, when they are split into a module for each environment.
//!
//! A target loads the one that `DJANGO_SETTINGS_MODULE` names, and those that this imports. What the others need is not its concern.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::interpreter::Observed;
use super::program::{File, Program};
use crate::input::formula::{Binary, Formula, Step, Unary};
use crate::source::{FileId, paths};

const VARIABLE: &str = "DJANGO_SETTINGS_MODULE";
/// A module with one of these words in its name is for some environments only.
#[rustfmt::skip]
const ENVIRONMENTS: &[&str] = &[
    "ci", "demo", "dev", "develop", "development", "docker", "heroku", "live", "local", "preview", "prod", "production",
    "qa", "stage", "staging", "test", "testing", "tests",
];
/// With one of these, a module may load others without an import statement.
const INDIRECT_LOADS: &[&str] = &["split_settings", "import_module(", "__import__(", "exec("];
/// Imports are followed through this many modules.
const LONGEST_CHAIN: usize = 6;
const MOST_MODULES: usize = 64;

/// Whether the path is that of `settings/production.py`, `settings_production.py` or their like.
pub fn is_settings_module(path: &Path) -> bool {
    let is_telling = |name: &str| name.split('_').any(|word| word == "settings");
    path.extension().is_some_and(|extension| extension == "py")
        && (is_telling(&paths::file_stem(path)) || is_telling(&paths::file_name(paths::folder_of(path))))
}

/// The other modules beside the picked ones. They may read nothing, and still say what is loaded.
pub fn neighbours<'f>(picked: &[&Path], files: &[&'f PathBuf]) -> Vec<&'f PathBuf> {
    let folders =
        HashSet::from_iter(picked.iter().filter(|path| is_settings_module(path)).map(|path| paths::folder_of(path)));
    if folders.is_empty() {
        return Vec::new();
    }
    let is_neighbour = |path: &&PathBuf| folders.contains(paths::folder_of(path)) && is_settings_module(path);
    files.iter().copied().filter(is_neighbour).filter(|path| !picked.contains(&path.as_path())).collect()
}

/// Adds to each hazard in a module of settings that the target must load that module.
pub fn limit_to_loaded_modules(program: &mut Program<'_>, seen: &mut Observed) {
    let modules = Vec::from_iter(program.picked.iter().filter(|file| is_settings_module(&file.path)).cloned());
    if !modules.iter().any(|module| is_for_one_environment(module)) {
        return;
    }

    let loaded = conditions(program, seen, &modules[..modules.len().min(MOST_MODULES)]);
    let hazards = seen.hazards.iter_mut().map(|(hazard, root)| (hazard, &*root));
    for (hazard, root) in hazards.chain(seen.surprises.iter_mut().map(|(hazard, root, _)| (hazard, &*root))) {
        if modules.iter().any(|module| module.id() == root.file) {
            hazard.when = seen.formulas.and(loaded.get(&root.file).copied().unwrap_or(Formula::UNKNOWN), hazard.when);
        }
    }
}

fn is_for_one_environment(module: &File) -> bool {
    paths::file_stem(&module.path).split('_').any(|word| ENVIRONMENTS.contains(&word))
}

fn conditions(program: &mut Program<'_>, seen: &mut Observed, modules: &[Rc<File>]) -> HashMap<FileId, Formula> {
    let chosen = chosen_module(program, seen);
    let named = Vec::from_iter(modules.iter().map(|module| names(seen, chosen, module)));
    let names_any = named.iter().fold(Formula::FALSE, |any, &own| seen.formulas.or(any, own));
    let is_known = seen.formulas.unary(Unary::AsFalse, names_any);
    let is_indirect =
        modules.iter().any(|module| INDIRECT_LOADS.iter().any(|way| module.document.source.text.contains(way)));

    let mut loaded = HashMap::default();
    for (module, &is_named) in modules.iter().zip(&named) {
        let is_shared = !is_for_one_environment(module);
        let if_known = match paths::file_stem(&module.path) == "__init__" {
            true => Formula::TRUE,
            false if is_indirect => seen.formulas.or(is_named, Formula::UNKNOWN),
            false => is_named,
        };
        let if_not_known = if is_shared { Formula::TRUE } else { Formula::UNKNOWN };
        loaded.insert(module.id(), seen.formulas.choice(is_known, if_known, if_not_known));
    }

    let imports = imports_among(program, seen, modules);
    for _ in 0..LONGEST_CHAIN {
        for &(importer, imported, when) in &imports {
            let is_imported = seen.formulas.and(loaded[&importer], when);
            loaded.insert(imported, seen.formulas.or(loaded[&imported], is_imported));
        }
    }
    loaded
}

/// The target's variable, or else the default that the server's entry point gives it.
fn chosen_module(program: &Program<'_>, seen: &mut Observed) -> Formula {
    let writes = Vec::from_iter(seen.writes.iter().filter(|write| write.name.as_deref() == Some(VARIABLE)));
    let is_of_server = |file| matches!(&*paths::file_stem(&program.file(file).path), "wsgi" | "asgi");
    let has_server = writes.iter().any(|write| is_of_server(write.root.file));
    let mut defaults =
        writes.iter().filter(|write| !has_server || is_of_server(write.root.file)).map(|write| write.value);

    let first = defaults.next().unwrap_or(Formula::UNKNOWN);
    let is_agreed = defaults.all(|other| seen.formulas.as_text(other) == seen.formulas.as_text(first));
    let variable = seen.formulas.add(Step::Variable(VARIABLE.into(), None));
    let is_missing = seen.formulas.unary(Unary::IsMissing, variable);
    seen.formulas.choice(is_missing, if is_agreed { first } else { Formula::UNKNOWN }, variable)
}

/// Whether `chosen` is the dotted name of this module.
fn names(seen: &mut Observed, chosen: Formula, module: &File) -> Formula {
    let stem = paths::file_stem(&module.path);
    let folder = paths::file_name(module.folder());
    let ending = match &*stem {
        "__init__" => format!(".{folder}"),
        _ if folder.contains("settings") => format!(".{folder}.{stem}"),
        _ => format!(".{stem}"),
    };
    let dot = seen.formulas.text(".");
    let whole = seen.formulas.binary(Binary::Join, dot, chosen);
    let ending = seen.formulas.text(ending);
    seen.formulas.binary(Binary::EndsWith, whole, ending)
}

/// Each import of one of the modules by another, with the condition under which it runs.
fn imports_among(program: &mut Program<'_>, seen: &Observed, modules: &[Rc<File>]) -> Vec<(FileId, FileId, Formula)> {
    let mut imports = Vec::new();
    for load in &seen.loads {
        let Some(importer) = modules.iter().find(|module| module.id() == load.importer) else { continue };
        let Some(package) = program.import(importer, &load.module) else { continue };
        if let Some(imported) = modules.iter().find(|module| package.files.contains(&module.path)) {
            imports.push((importer.id(), imported.id(), load.when));
        }
    }
    imports
}
