//! Which of the repository's files an import names. Nothing means a package from elsewhere.

use std::path::{Path, PathBuf};

use super::term::Package;
use crate::parse::code::Language;
use crate::source::{Files, paths};

const SCRIPT_ENDINGS: [&str; 9] = ["", ".ts", ".js", ".mts", ".mjs", ".cjs", ".tsx", "/index.ts", "/index.js"];

pub fn find(files: &Files, importer: &Path, name: &str) -> Option<Package> {
    let folder = paths::folder_of(importer);
    match Language::of(importer)? {
        Language::Python => python(files, folder, name),
        Language::Go => go(files, folder, name),
        _ => script(files, folder, name),
    }
}

/// `folder` and those above it, as far as the checkout goes.
pub fn upward<'p>(files: &Files, folder: &'p Path) -> Vec<&'p Path> {
    let top = folder.ancestors().position(|folder| files.exists(&folder.join(".git")));
    folder.ancestors().take(top.map_or(usize::MAX, |top| top + 1)).collect()
}

pub fn python_module(files: &Files, path: PathBuf) -> Option<Package> {
    let is_folder = files.is_folder(&path);
    let own = [path.join("__init__.py"), path.with_extension("py")].into_iter().find(|file| files.is_file(file));
    (own.is_some() || is_folder).then(|| Package { files: Vec::from_iter(own), folder: is_folder.then_some(path) })
}

fn python(files: &Files, folder: &Path, name: &str) -> Option<Package> {
    let rest = name.trim_start_matches('.');
    let below = |root: &Path| python_module(files, paths::join(root, rest.replace('.', "/")));
    match name.len() - rest.len() {
        0 => {
            let roots = upward(files, folder).into_iter().filter(|root| !files.exists(&root.join("__init__.py")));
            // A mere folder of that name is a package only if the importer is in it.
            let is_meant = |found: &Package| {
                !found.files.is_empty() || found.folder.as_ref().is_some_and(|own| folder.starts_with(own))
            };
            roots.filter_map(below).find(is_meant)
        }
        dots => below(folder.ancestors().nth(dots - 1)?),
    }
}

fn script(files: &Files, folder: &Path, name: &str) -> Option<Package> {
    // TypeScript imports `./a.ts` as `./a.js`.
    let stems = [name, name.strip_suffix(".js").or(name.strip_suffix(".mjs")).unwrap_or(name)];
    let at = |root: &Path, skip: usize| {
        let names = stems.iter().flat_map(|stem| SCRIPT_ENDINGS.map(|ending| format!("{}{ending}", &stem[skip..])));
        names.map(|name| paths::join(root, name)).find(|path| Language::of(path).is_some() && files.is_file(path))
    };
    let file = if name.starts_with('.') {
        at(folder, 0)
    } else if let Some((package, length)) = workspace_package(files, folder, name) {
        let inner = |root: &Path| {
            if length == name.len() { script(files, root, "./index")?.files.pop() } else { at(root, length + 1) }
        };
        inner(&package).or_else(|| inner(&package.join("src")))
    } else {
        // The aliases that nearly every `tsconfig.json` with `paths` has.
        let skip = [("@/", 2), ("~/", 2), ("src/", 0)].into_iter().find(|(alias, _)| name.starts_with(alias))?.1;
        let root = upward(files, folder).into_iter().find(|root| files.exists(&root.join("package.json")))?;
        at(&root.join("src"), skip).or_else(|| at(root, skip))
    };
    Some(Package { files: vec![file?], folder: None })
}

/// The folder of the workspace's package that `@scope/name/…` is in, and the length of its name.
fn workspace_package(files: &Files, folder: &Path, name: &str) -> Option<(PathBuf, usize)> {
    let mut parts = name.strip_prefix('@')?.split('/');
    let (scope, own) = (parts.next().filter(|scope| !scope.is_empty())?, parts.next()?);
    let quoted = format!("\"@{scope}/{own}\"");
    let is_it = |package: &PathBuf| {
        let manifest =
            String::from_utf8(files.read(&package.join("package.json")).unwrap_or_default()).unwrap_or_default();
        manifest.split_once("\"name\":").is_some_and(|(_, rest)| rest.trim_start().starts_with(&quoted))
    };
    let mut places = upward(files, folder)
        .into_iter()
        .flat_map(|root| ["packages", "libs"].map(|holder| root.join(holder).join(own)));
    Some((places.find(is_it)?, quoted.len() - 2))
}

pub fn go_package(files: &Files, folder: &Path) -> Package {
    let is_source =
        |path: &PathBuf| Language::of(path) == Some(Language::Go) && !paths::file_stem(path).ends_with("_test");
    Package { files: files.list(folder, 1).into_iter().filter(is_source).collect(), folder: None }
}

/// The folder of the nearest `go.mod`, and its module's name.
pub fn go_module<'p>(files: &Files, folder: &'p Path) -> Option<(&'p Path, String)> {
    upward(files, folder).into_iter().find_map(|root| {
        let text = String::from_utf8(files.read(&root.join("go.mod")).ok()?).ok()?;
        Some((root, text.lines().find_map(|line| line.strip_prefix("module "))?.trim().to_owned()))
    })
}

fn go(files: &Files, folder: &Path, name: &str) -> Option<Package> {
    let (root, module) = go_module(files, folder)?;
    let rest = name.strip_prefix(&module).filter(|rest| rest.is_empty() || rest.starts_with('/'))?;
    Some(go_package(files, &paths::join(root, rest.trim_start_matches('/'))))
}
