//! Finds the source of a crate and of the crates that it depends on by path, and says how Rust is traced.

use std::path::{Path, PathBuf};

use crate::code::evaluate::Evaluator;
use crate::code::imports::upward;
use crate::code::sources::SourceFile;
use crate::code::syntax::{Expr, Syntax};
use crate::code::term::Link;
use crate::code::trace::{Habits, Index, Program, source_in};
use crate::package::Package;
use crate::parse::Store;
use crate::parse::code::Language;
use crate::source::paths;

const KEYWORDS: &[&str] = &["struct ", "enum ", "type ", "fn ", "const ", "static ", "mod ", "impl ", " for "];
const CLUES: &[&str] = &[
    "fn main(",
    "Config::builder",
    "ConfigBuilder",
    "config::Config",
    "config::{",
    "try_deserialize",
    "Figment",
    "envy::",
    "::parse()",
    "::try_parse()",
    "dotenv()",
];

pub const CONFIG_BUILDERS: &[&[&str]] = &[
    &["Config", "builder"],
    &["ConfigBuilder", "default"],
    &["config", "Config", "new"],
    &["config", "Config", "default"],
];
pub const FIGMENTS: &[&[&str]] = &[&["Figment", "new"], &["Figment", "from"], &["Figment", "default"]];

static HABITS: Habits = Habits {
    is_own_path,
    has_implicit_self: false,
    keeping_methods: &[
        "as_path",
        "as_ref",
        "as_str",
        "clone",
        "context",
        "display",
        "expect",
        "inspect_err",
        "into",
        "map_err",
        "to_owned",
        "to_path_buf",
        "to_str",
        "to_string",
        "to_string_lossy",
        "to_vec",
        "unwrap",
        "with_context",
        "wrap_err",
    ],
    keeping_functions: &[
        &["Ok"],
        &["Some"],
        &["Arc", "new"],
        &["Box", "new"],
        &["Path", "new"],
        &["PathBuf", "from"],
        &["String", "from"],
    ],
    failures: &[&["Err"], &["process", "exit"]],
    builders: &[
        &["Config", "builder"],
        &["ConfigBuilder", "default"],
        &["Figment", "new"],
        &["Figment", "from"],
        &["Figment", "default"],
    ],
    runs_at_start: &["and_then", "map", "block_on", "get_or_init"],
    constructs: &[],
    starts: &[],
};

/// The program that a file belongs to, and the folder of its crate.
pub fn program_around<'a>(evaluator: &'a Evaluator<'a>, file: &Path) -> (Program<'a>, PathBuf) {
    let store = evaluator.store;
    let folders = upward(&store.files, paths::folder_of(file));
    let mut packages = folders.into_iter().filter_map(|folder| package_in(store, folder));
    let own = packages.next().unwrap_or(Package { folder: paths::folder_of(file).to_owned(), ..Package::default() });
    let home = own.folder.clone();
    let crates = with_dependencies(store, own, &Vec::from_iter(packages));

    let index = store.share(format!("Rust in {}", home.display()), || {
        let mut files = Vec::from_iter(crates.iter().flat_map(|own| source_of(store, own)));
        files.sort_unstable();
        files.dedup();
        Index::new(&store.files, files, KEYWORDS, CLUES)
    });
    let mut program = Program::new(evaluator, &HABITS, index);
    program.packages = crates.iter().flat_map(|own| &own.names).map(|name| name.replace('-', "_")).collect();
    (program, home)
}

fn package_in(store: &Store, folder: &Path) -> Option<Package> {
    let manifest = folder.join("Cargo.toml");
    (store.files.is_file(&manifest) && store.files.stays_in_checkout(&manifest))
        .then(|| Package::read(store, folder, &[manifest]))
}

fn source_of(store: &Store, package: &Package) -> Vec<PathBuf> {
    let usual = package.folder.join("src");
    source_in(&store.files, if store.files.is_folder(&usual) { &usual } else { &package.folder }, Language::Rust)
}

/// A member of a workspace may leave the paths of its dependencies to the manifest of that workspace.
fn with_dependencies(store: &Store, own: Package, workspaces: &[Package]) -> Vec<Package> {
    let shared_folders = workspaces.iter().chain([&own]).flat_map(|workspace| &workspace.local_dependencies);
    let mut waiting = Vec::from_iter(shared_folders.filter_map(|folder| package_in(store, folder)));
    let mut crates = vec![own];
    let mut next = 0;
    while let Some(user) = crates.get(next) {
        waiting.extend(user.local_dependencies.iter().filter_map(|folder| package_in(store, folder)));
        let is_used = |name: &String| user.dependency(name).is_some_and(|own| !own.is_for_development);
        let used = Vec::from_iter(waiting.extract_if(.., |other| other.names.iter().any(is_used)));
        for package in used {
            if crates.iter().all(|known| known.folder != package.folder) {
                crates.push(package);
            }
        }
        next += 1;
    }
    crates
}

/// A path leads out of the repository unless it starts with a name that the file declares or takes over with a `*`.
fn is_own_path(program: &Program<'_>, file: &SourceFile, path: &[Link]) -> bool {
    let is_own_start = |name: &str| {
        matches!(name, "crate" | "self" | "super")
            || program.packages.iter().any(|own| own == name)
            || declares_module_or_type(program, file, name)
    };
    let is_own_star = |star: &Expr| match &*star.syntax {
        Syntax::Import(path) => path.split("::").next().is_some_and(is_own_start),
        _ => false,
    };
    let first = path[0].name.as_str();
    let may_be_a_crate = path.len() > 1 && !first.starts_with(char::is_uppercase);
    let is_own_function = path.len() == 1 && program.outline(file).iter().any(|item| item.name == first);
    is_own_function || is_own_start(first) || (!may_be_a_crate && file.module.stars.iter().any(is_own_star))
}

fn declares_module_or_type(program: &Program<'_>, file: &SourceFile, name: &str) -> bool {
    let document = program.evaluator.store.document(file.id);
    program.outline(file).iter().any(|item| item.name == name && !item.is_function())
        || document.source.text.contains(&format!("mod {name};"))
}
