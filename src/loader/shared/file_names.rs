//! What a file's name says of it: which environment it is for, and whether it is an example or another tool's.

use std::path::Path;

use crate::source::paths;

/// The names that teams commonly give their environments.
const ENVIRONMENTS: &[&str] = &[
    "dev",
    "develop",
    "development",
    "test",
    "testing",
    "qa",
    "uat",
    "stage",
    "staging",
    "stg",
    "preview",
    "preprod",
    "prod",
    "production",
    "prd",
    "live",
    "sandbox",
    "canary",
];

/// The words that mark a file as one to copy, as in `.env.example`.
const EXAMPLES: &[&str] = &["example", "examples", "sample", "samples", "template", "dist", "schema"];

/// How the names of other tools' files start.
const TOOL_FILES: &[&str] = &[
    "package",
    "tsconfig",
    "jsconfig",
    "composer",
    "cargo",
    "pyproject",
    "pnpm-",
    "deno",
    "biome",
    "turbo",
    "nx.",
    "lerna",
    "renovate",
    "vercel",
    "netlify",
    "chart.",
    "mkdocs",
    "openapi",
    "swagger",
    "nodemon",
    "nest-cli",
    "codecov",
    "poetry",
    "uv.",
    "pipfile",
    "app.json",
    "launchsettings",
    "angular.",
    "rust-toolchain",
    "rustfmt",
    "ruff.",
    "sqlc.",
    "buf.",
    "skaffold",
    "taskfile",
    "global.json",
];

/// The folders in which a service keeps its config files, as seen from its own folder.
pub const CONFIG_FOLDERS: [&str; 8] =
    ["config", "configs", "configuration", "conf", "settings", "src/main/resources/config", "src/main/resources", ""];

pub fn words(name: &str) -> impl Iterator<Item = &str> + Clone {
    name.split(['.', '-', '_']).filter(|word| !word.is_empty())
}

pub fn is_environment(word: &str) -> bool {
    ENVIRONMENTS.iter().any(|known| word.eq_ignore_ascii_case(known))
}

/// Whether two names are those of one environment, as `prod` and `production` are.
pub fn is_same_environment(one: &str, other: &str) -> bool {
    const SPELLINGS: [&[&str]; 4] = [
        &["prod", "production", "prd", "live"],
        &["stage", "staging", "stg"],
        &["dev", "develop", "development"],
        &["test", "testing"],
    ];
    let is_among = |names: &[&str], name: &str| names.iter().any(|known| known.eq_ignore_ascii_case(name));
    one.eq_ignore_ascii_case(other) || SPELLINGS.iter().any(|names| is_among(names, one) && is_among(names, other))
}

pub fn is_example(path: &Path) -> bool {
    words(&paths::file_name(path)).any(|word| EXAMPLES.iter().any(|known| word.eq_ignore_ascii_case(known)))
}

/// Whether a file is one developer's own, as `.env.local` is.
pub fn is_local(path: &Path) -> bool {
    words(&paths::file_name(path)).any(|word| word.eq_ignore_ascii_case("local"))
}

pub fn is_other_tools(path: &Path) -> bool {
    let name = paths::file_name(path).to_lowercase();
    (name.starts_with('.') && !name.contains("env")) || TOOL_FILES.iter().any(|start| name.starts_with(start))
}
