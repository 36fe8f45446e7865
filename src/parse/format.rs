//! Names the formats, and tells a file's format from its name.

use std::path::Path;

use super::code::Language;
use crate::source::paths::{file_name, folder_of};

/// The syntax of a text, which chooses its reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    Yaml,
    Json,
    Jsonc,
    Json5,
    /// JavaScript, of which only an exported literal is read.
    Script,
    Toml,
    Env(EnvDialect),
    Ini,
    Properties,
    Dockerfile,
    /// A systemd unit.
    Unit,
    Bicep,
    Hcl,
    /// A text that is one value, as Terraform's `file` gives it.
    Verbatim,
    /// A deploy file with a template's marks in it.
    Template(Syntax),
    /// Any text, of which only the names of variables and their plain values are read.
    Mentions,
    /// Source code, which has no tree.
    Code(Language),
}

/// The syntax that a template has once it is filled in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Syntax {
    Yaml,
    Json,
    Toml,
}

/// Whose `.env` grammar holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum EnvDialect {
    /// cfglint's own, for a file that no particular program reads.
    Plain,
    /// Compose also takes a name alone, to be looked up; it is read as null.
    Compose,
    /// `docker --env-file`, and Compose's `format: raw`: all after the `=` is the value.
    Raw,
    Systemd,
    /// The `dotenv` package for Node.
    Node,
    /// python-dotenv.
    Python,
    ConfigLoader,
    /// vlucas/phpdotenv, which Laravel uses.
    Phpdotenv,
    Symfony,
}

/// `.json` files whose own tools allow comments, by how the name starts.
const COMMENTED_NAMES: &[&str] = &[
    "tsconfig",
    "jsconfig",
    "appsettings",
    "devcontainer",
    ".devcontainer",
    ".eslintrc",
    "tslint",
    "api-extractor",
    "typedoc",
    "tsdoc",
    "launchsettings",
    "language-configuration",
    "deno.",
    "turbo.",
    "nx.",
    "rush.",
    "biome.",
    "pyrightconfig",
    ".babelrc",
    "babel.config",
    ".swcrc",
    ".oxlintrc",
    ".markdownlint",
    "cspell",
    ".cspell",
    "renovate.",
    ".renovaterc",
    "wrangler.",
    "global.",
    ".jshintrc",
    ".mocharc",
    "bundleconfig",
    "libman.",
    "compilerconfig",
    "stylecop.",
    "omnisharp.",
    "ocelot.",
    "dprint.",
    "angular.",
    "ngsw-config",
    "knip.",
    ".eslint",
    ".hintrc",
    ".jscsrc",
    ".ember-cli",
    "bicepconfig.",
    "local.settings.",
    ".oxfmtrc",
    "lerna.",
    "opencode.",
    ".dprint.",
    "rush-project.",
    "common-versions.",
    "version-policies.",
    "pnpm-config.",
    "heft.",
    "coc-settings.",
    ".luarc.",
    "devbox.",
    "eas.json",
    "firebase.json",
    "database.rules.",
    "firestore.indexes.",
];
const COMMENTED_ENDINGS: &[&str] =
    &[".tsconfig.json", "-color-theme.json", "-icon-theme.json", "language-configuration.json", ".devcontainer.json"];
const COMMENTED_FOLDERS: &[&str] = &[".vscode", ".devcontainer", ".zed", ".template.config", ".cursor"];

/// `.env.ts` and its like are programs or ciphertext, not lists of variables.
const NOT_ENV_ENDINGS: &[&str] = &[
    "js",
    "mjs",
    "cjs",
    "ts",
    "mts",
    "py",
    "rb",
    "php",
    "sh",
    "ps1",
    "bat",
    "md",
    "gpg",
    "age",
    "enc",
    "encrypted",
    "swp",
    "patch",
    "diff",
    "j2",
    "jinja",
    "erb",
    "tpl",
    "tmpl",
];

impl Format {
    pub const DOTENV: Self = Self::Env(EnvDialect::Plain);

    /// Tells the format from a file's name, if that is one of a config file.
    pub fn of(path: &Path) -> Option<Self> {
        let mut name = file_name(path);
        if name.bytes().any(|byte| byte.is_ascii_uppercase()) {
            name.to_mut().make_ascii_lowercase();
        }
        let extension = name.bytes().rposition(|byte| byte == b'.').map_or("", |dot| &name[dot + 1..]);
        Some(match extension {
            "yaml" | "yml" => Self::Yaml,
            "json" if allows_comments(path, &name) => Self::Jsonc,
            "json" => Self::Json,
            "jsonc" => Self::Jsonc,
            "json5" => Self::Json5,
            "toml" => Self::Toml,
            "ini" | "cfg" => Self::Ini,
            "properties" => Self::Properties,
            "env" | "flaskenv" => Self::DOTENV,
            _ if name.starts_with(".env.") && !NOT_ENV_ENDINGS.contains(&extension) => Self::DOTENV,
            _ => return None,
        })
    }

    /// A file that was named outright is read whatever it is called: as YAML, which takes in JSON.
    pub fn of_named(path: &Path) -> Self {
        Self::of(path).unwrap_or(Self::Yaml)
    }

    pub fn is_env(self) -> bool {
        matches!(self, Self::Env(_))
    }

    /// Every value is text, to be coerced before it is checked.
    pub fn is_text(self) -> bool {
        matches!(self, Self::Env(_) | Self::Ini | Self::Properties)
    }

    /// INI and `.properties` have too many dialects to be judged without being asked.
    pub fn is_scanned(self) -> bool {
        !matches!(self, Self::Ini | Self::Properties)
    }

    pub fn comment_openers(self) -> &'static [&'static str] {
        match self {
            Self::Json | Self::Jsonc | Self::Json5 | Self::Script => &["//", "/*"],
            Self::Bicep | Self::Template(Syntax::Json) => &["//", "/*"],
            Self::Template(_) | Self::Mentions => &["#"],
            Self::Code(language) => language.comment_openers(),
            Self::Hcl => &["#", "//", "/*"],
            Self::Verbatim => &[],
            Self::Ini | Self::Unit => &["#", ";"],
            Self::Yaml | Self::Toml | Self::Env(_) | Self::Properties | Self::Dockerfile => &["#"],
        }
    }
}

fn allows_comments(path: &Path, name: &str) -> bool {
    COMMENTED_NAMES.iter().any(|start| name.starts_with(start))
        || COMMENTED_ENDINGS.iter().any(|ending| name.ends_with(ending))
        || COMMENTED_FOLDERS.contains(&&*file_name(folder_of(path)))
}
