//! Reads a struct that ilyakaznacheev/cleanenv fills, from variables and perhaps from one file under them.

use ecow::{EcoString, eco_format};

use super::filling::{CLEANENV, Filling};
use super::structs::{self, MAX_NESTING, StructField};
use super::types::{Dialect, Types};
use crate::code::draft::{Draft, NOT_KNOWN, Parts};
use crate::code::evaluate::Evaluator;
use crate::code::libraries::{Clue, Declaration, Library, Subject};
use crate::code::syntax::Class;
use crate::code::term::{Link, Term};
use crate::parse::code::Language;
use crate::schema::Opacity;
use crate::tree::Key;

const MODULE: &str = CLEANENV.module;
const DIALECT: Dialect = Dialect {
    int_bits: 64,
    parsers: &["SetValue", "UnmarshalText", "UnmarshalYAML", "UnmarshalJSON"],
    has_text_bytes: true,
};
/// The formats of a file, each of which has a tag of its name for its keys.
const FORMATS: [&str; 3] = ["yaml", "json", "toml"];

pub const LIBRARY: Library = Library {
    titles: &["cleanenv"],
    language: Language::Go,
    clues: &[
        Clue::anywhere(&[&[MODULE]]),
        Clue::anywhere(&[&["env:\"", "env-default:\"", "env-required:\""]]).with_dependency(MODULE),
    ],
    checks_other_data: false,
    is_declared_in_parts: false,
    read,
};

struct Reader<'a> {
    evaluator: &'a Evaluator<'a>,
    filling: &'a Filling,
    /// The format of the config file, if one is read.
    format: Option<&'static str>,
}

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let filling = CLEANENV.find(subject)?;
    let path = path_of(&filling);
    let is_env_file = path.and_then(Term::text).is_some_and(|path| path.ends_with(".env"));
    let reads_file = !is_env_file && (path.is_some() || filling.call().is_none());
    let format = if reads_file { format_of(subject.evaluator, &filling.class, path) } else { None };

    let reader = Reader { evaluator: subject.evaluator, filling: &filling, format };
    let root = reader.object(&filling.class, filling.value(), Some(""), 0);
    let mut declaration = filling.declaration(&CLEANENV, root, "cleanenv");

    let wiring = &mut declaration.wiring;
    let paths = path.map(Term::paths).unwrap_or_default();
    if is_env_file {
        wiring.env_files = paths;
        wiring.env_files_win = true;
    } else if format.is_some() {
        wiring.files = paths;
        wiring.reads_files = true;
    }
    Some(declaration)
}

/// The file that `ReadConfig` is given. A service often calls `ReadEnv` as well, before or after it.
fn path_of(filling: &Filling) -> Option<&Term> {
    let is_ours =
        |given: &Term| structs::struct_of(given).is_none_or(|class| class.name.span == filling.class.name.span);
    let reads_file = |call: &&Link| call.name == "ReadConfig" && call.argument(1).is_some_and(is_ours);
    filling.package_calls.iter().filter_map(|call| call.last_link_from(&[MODULE])).find(reads_file)?.argument(0)
}

/// The path's extension says, or else the tags that the struct has.
fn format_of(evaluator: &Evaluator<'_>, class: &Class, path: Option<&Term>) -> Option<&'static str> {
    if let Some(path) = path.and_then(Term::text) {
        return Some(FORMATS.into_iter().find(|format| path.ends_with(format)).unwrap_or("yaml"));
    }
    FORMATS.into_iter().find(|format| structs::has_tag(evaluator, class, &[format], 0))
}

impl Reader<'_> {
    /// There is no `prefix` where variables don't reach: behind a pointer, and in a list or a map.
    fn object(&self, class: &Class, value: Option<&Term>, prefix: Option<&str>, depth: usize) -> Draft {
        if depth > MAX_NESTING {
            return Draft::unknown(class.name.span);
        }
        let mut object = Draft::object(class.name.span);
        for mut field in structs::fields_of(self.evaluator, class, value) {
            let draft = self.field(&mut field, prefix, depth);
            if self.format.is_some() || draft.is_object() || !draft.field.env.is_empty() || field.is_foreign() {
                self.name_by_key(&mut field);
                field.add_to(&mut object, draft);
            }
        }
        object
    }

    fn field(&self, field: &mut StructField, prefix: Option<&str>, depth: usize) -> Draft {
        let own_prefix = field.tag("env-prefix").map(|own| own.name).unwrap_or_default();
        let is_plain_struct = structs::struct_of(&field.of_type).is_some() && !field.is_pointer();
        let inner_prefix =
            if is_plain_struct { prefix.map(|prefix| eco_format!("{prefix}{own_prefix}")) } else { None };
        let separator = field.tag("env-separator");
        let types = Types {
            evaluator: self.evaluator,
            dialect: &DIALECT,
            separator: separator.as_ref().map(|own| own.name.clone()),
            of_struct: &|inner| self.object(inner, field.preset.as_ref(), inner_prefix.as_deref(), depth + 1),
        };
        let mut draft = types.field(field);
        if let (Some(separator), Parts::Map(_)) = (separator, &draft.parts) {
            draft.hide(Opacity::Whole, separator.span, NOT_KNOWN);
        }

        if let Some(prefix) = prefix
            && !draft.is_object()
        {
            self.read_variable(field, prefix, &mut draft);
        }
        draft.describe(field.tags.take("env-description").as_ref());
        field.tags.ignore(&["env", "env-default", "env-required", "env-layout", "env-upd"]);
        draft
    }

    fn read_variable(&self, field: &mut StructField, prefix: &str, draft: &mut Draft) {
        if let Some(names) = field.tag("env").filter(|names| !names.name.is_empty()) {
            draft.field.env =
                names.name.split(',').map(|name| Key::new(eco_format!("{prefix}{name}"), names.span)).collect();
            // The library parses no variable into a pointer.
            if field.is_pointer() {
                draft.leave(field.type_span, NOT_KNOWN);
            }
        }

        // The tag counts whatever its value is, and the library asks for a value before it looks at the default.
        match (&field.preset.clone(), field.tag("env-required"), field.tag("env-default")) {
            (Some(preset), ..) => structs::set_default(draft, preset),
            (None, Some(required), _) => {
                draft.require(required.span);
                if self.filling.may_assign(self.evaluator, &field.name.name) {
                    draft.doubt(required.span, "the code may give it a value before it is filled");
                }
            }
            (None, None, Some(default)) => structs::set_text_default(draft, default),
            (None, None, None) => {}
        }
    }

    /// With a file, a field goes by its key there. YAML's is the name in lower case, and it inlines only when told to.
    fn name_by_key(&self, field: &mut StructField) {
        let Some(format) = self.format else { return };
        let written = field.tag(format).map(|tag| tag.name).unwrap_or_default();
        let (key, options) = written.split_once(',').unwrap_or((&written, ""));
        let is_yaml = format == "yaml";
        field.is_embedded = if is_yaml { options.contains("inline") } else { field.is_embedded && key.is_empty() };
        field.name.name = match key {
            "" if is_yaml => field.name.name.to_lowercase(),
            "" | "-" => return,
            key => EcoString::from(key),
        };
    }
}
