//! Describes where parsers of one format differ. Each loader's row has the dialect of the parsers that it uses, and the
//! readers follow it.

use std::path::Path;

use super::format::{EnvDialect, Format};

/// Node runs a config file with one of these extensions, as JavaScript or TypeScript.
const SCRIPT_EXTENSIONS: &[&str] = &["js", "cjs", "mjs", "ts", "cts", "mts"];

/// How one loader's parsers read each format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Dialect {
    pub yaml: Yaml,
    pub json: Json,
    pub toml: Toml,
    pub env: EnvDialect,
    /// A `.properties` file is Latin-1, has `#---` between documents, and has names that the loader splits itself.
    pub spring_properties: bool,
    pub reads_utf16: bool,
}

/// How a YAML parser behaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Yaml {
    pub scalars: Scalars,
    /// Whether `<<` merges.
    pub merges: bool,
    pub tags: Tags,
    pub documents: Documents,
    /// A repeated key is no error, and its last value holds.
    pub takes_repeats: bool,
    /// A file may start with a byte-order mark.
    pub takes_mark: bool,
    /// A build replaces tokens such as `@project.version@` before the file is read, so a value may start with one.
    pub has_build_tokens: bool,
}

/// Whose reading of an unquoted scalar holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalars {
    /// YAML 1.2's core schema.
    Core,
    JsYaml,
    PyYaml,
    SnakeYaml,
    GoYaml,
    YamlRust,
    SerdeYaml,
}

/// What becomes of a tag such as `!vault`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tags {
    Kept,
    Dropped,
    Refused,
}

/// What becomes of a YAML file with several documents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Documents {
    /// All are read, apart from empty ones.
    Any,
    /// Even an empty second one is refused.
    One,
    /// The first is read, and the rest are passed over.
    First,
}

/// How a JSON parser behaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Json {
    /// How a `.json` file is read, if not by its name.
    pub format: Option<Format>,
    /// A repeated key is no error, and its last value holds.
    pub takes_repeats: bool,
    /// A file may start with a byte-order mark.
    pub takes_mark: bool,
    /// Every scalar is the text that is written.
    pub is_text: bool,
    /// Null stays null even so.
    pub keeps_null: bool,
}

/// How a TOML parser behaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Toml {
    /// A date is no string.
    pub has_dates: bool,
    /// Integers past 2^53 are refused.
    pub is_javascript: bool,
}

impl Dialect {
    /// How cfglint reads a file that no loader is named for.
    pub const OWN: Self = Self {
        yaml: Yaml {
            scalars: Scalars::Core,
            merges: true,
            tags: Tags::Kept,
            documents: Documents::Any,
            takes_repeats: false,
            takes_mark: true,
            has_build_tokens: false,
        },
        json: Json { format: None, takes_repeats: false, takes_mark: true, is_text: false, keeps_null: true },
        toml: Toml { has_dates: false, is_javascript: false },
        env: EnvDialect::Plain,
        spring_properties: false,
        reads_utf16: true,
    };

    /// What most parsers do.
    pub const USUAL: Self = Self {
        yaml: Yaml { tags: Tags::Refused, documents: Documents::One, ..Self::OWN.yaml },
        json: Json {
            format: Some(Format::Json),
            takes_repeats: true,
            takes_mark: false,
            is_text: false,
            keeps_null: true,
        },
        toml: Toml { has_dates: true, is_javascript: false },
        reads_utf16: false,
        ..Self::OWN
    };

    pub fn format_of(&self, path: &Path) -> Format {
        match Format::of(path) {
            Some(Format::Env(_)) => Format::Env(self.env),
            Some(format @ (Format::Json | Format::Jsonc)) if has_extension(path, &["json"]) => {
                self.json.format.unwrap_or(format)
            }
            None if self.json.format.is_some() && has_extension(path, SCRIPT_EXTENSIONS) => Format::Script,
            format => format.unwrap_or(Format::Yaml),
        }
    }

    pub(super) fn takes_repeats(&self, format: Format) -> bool {
        match format {
            Format::Yaml => self.yaml.takes_repeats,
            Format::Json | Format::Jsonc | Format::Json5 | Format::Script => self.json.takes_repeats,
            Format::Toml | Format::Code(_) | Format::Dockerfile | Format::Unit => false,
            Format::Hcl | Format::Verbatim => false,
            Format::Bicep | Format::Template(_) | Format::Mentions => true,
            Format::Env(EnvDialect::Compose | EnvDialect::Raw | EnvDialect::Systemd) => true,
            Format::Env(_) | Format::Ini | Format::Properties => *self != Self::OWN,
        }
    }

    pub(super) fn takes_mark(&self, format: Format) -> bool {
        match format {
            Format::Yaml => self.yaml.takes_mark,
            Format::Json | Format::Jsonc | Format::Json5 => self.json.takes_mark,
            Format::Env(EnvDialect::Symfony) => false,
            _ => true,
        }
    }
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().and_then(|own| own.to_str()).is_some_and(|own| extensions.contains(&own))
}
