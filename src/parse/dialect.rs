//! Where parsers of one format differ. A loader names those that it uses.

use std::path::Path;

use super::format::{EnvDialect, Format};
use crate::source::strings::is_among;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Dialect {
    pub yaml: Yaml,
    pub json: Json,
    pub toml: Toml,
    pub env: EnvDialect,
    /// Latin-1, with `#---` between documents, and names that are left for the loader to split.
    pub spring_properties: bool,
    pub reads_utf16: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Yaml {
    pub scalars: Scalars,
    /// Whether `<<` merges.
    pub merges: bool,
    pub tags: Tags,
    pub documents: Documents,
    pub takes_repeats: bool,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Documents {
    /// Empty ones don't count.
    Any,
    /// Even an empty second one is refused.
    One,
    /// The rest are passed over.
    First,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Json {
    /// How a `.json` file is read, if not by its name.
    pub format: Option<Format>,
    pub takes_repeats: bool,
    pub takes_mark: bool,
    /// Every scalar is the text that is written.
    pub is_text: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Toml {
    /// A date is no string.
    pub has_dates: bool,
    /// Integers past 2^53 are refused.
    pub is_javascript: bool,
}

impl Dialect {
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
        json: Json { format: None, takes_repeats: false, takes_mark: true, is_text: false },
        toml: Toml { has_dates: false, is_javascript: false },
        env: EnvDialect::Plain,
        spring_properties: false,
        reads_utf16: true,
    };

    /// What most parsers do.
    pub const USUAL: Self = Self {
        yaml: Yaml { tags: Tags::Refused, documents: Documents::One, ..Self::OWN.yaml },
        json: Json { format: Some(Format::Json), takes_repeats: true, takes_mark: false, is_text: false },
        toml: Toml { has_dates: true, is_javascript: false },
        reads_utf16: false,
        ..Self::OWN
    };

    pub fn format_of(&self, path: &Path) -> Format {
        let ends_in = |list| path.extension().and_then(|own| own.to_str()).is_some_and(|own| is_among(own, list));
        match Format::of(path) {
            Some(Format::Env(_)) => Format::Env(self.env),
            Some(format @ (Format::Json | Format::Jsonc)) if ends_in("json") => self.json.format.unwrap_or(format),
            None if self.json.format.is_some() && ends_in("js cjs mjs ts cts mts") => Format::Script,
            format => format.unwrap_or(Format::Yaml),
        }
    }

    pub(super) fn takes_repeats(&self, format: Format) -> bool {
        match format {
            Format::Yaml => self.yaml.takes_repeats,
            Format::Json | Format::Jsonc | Format::Json5 | Format::Script => self.json.takes_repeats,
            Format::Toml | Format::Code(_) | Format::Dockerfile | Format::Unit => false,
            Format::Env(EnvDialect::Compose | EnvDialect::Raw | EnvDialect::Systemd) => true,
            Format::Env(_) | Format::Ini | Format::Properties => *self != Self::OWN,
        }
    }

    pub(super) fn takes_mark(&self, format: Format) -> bool {
        match format {
            Format::Yaml => self.yaml.takes_mark,
            Format::Json | Format::Jsonc | Format::Json5 => self.json.takes_mark,
            _ => true,
        }
    }
}
