//! Reads the `schema` call of @meltstudio/config-loader, and the options of its `load`.

use super::zod::Zod;
use super::{Clue, Declaration, Library, Subject};
use crate::code::draft::{CHECKED_BY_FUNCTION, Draft, NOT_KNOWN};
use crate::code::term::Term;
use crate::parse::code::Language;
use crate::schema::Kind;

const PACKAGE: [&str; 1] = ["@meltstudio/config-loader"];

pub const LIBRARY: Library = Library {
    titles: &["config-loader"],
    language: Language::JavaScript,
    clues: &[Clue::anywhere(&[&PACKAGE]), Clue::in_settings_file(&[&["config-loader"]])],
    checks_other_data: false,
    is_declared_in_parts: true,
    read,
};

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let links = *subject.uses(&PACKAGE).first()?;
    let argument_of = |name| links.iter().find(|link| link.name == name)?.argument(0);
    let shape = argument_of("schema")?;
    let options = argument_of("load");

    let is_off = |name| options.is_some_and(|options| options.is_off(name));
    let reader = Reader { reads_variables: !is_off("env"), reads_flags: !is_off("args") };
    let root = Draft::object_of(shape, shape.span, |term| reader.field(term));

    let mut declaration = Declaration::new(root, "config-loader");
    declaration.wiring.reads_files = true;
    if let Some(options) = options {
        set_up(&mut declaration, options);
    }
    Some(declaration)
}

fn set_up(declaration: &mut Declaration, options: &Term) {
    if options.is_on("strict") {
        declaration.loader.turn_on("strict");
    }
    let paths = |name| options.get(name).map(Term::paths).unwrap_or_default();
    // The first config file wins, but the last `.env` file does.
    declaration.wiring.files = paths("files").into_iter().rev().collect();
    declaration.wiring.env_files = paths("envFile");
}

#[derive(Clone, Copy)]
struct Reader {
    reads_variables: bool,
    reads_flags: bool,
}

impl Reader {
    fn field(self, term: &Term) -> Draft {
        let Some(call) = term.last_link_from(&PACKAGE) else { return Draft::unknown(term.span) };
        let span = call.span;
        let options = call.argument(0);
        let mut draft = match (call.name.as_str(), options.and_then(|options| options.get("item"))) {
            ("string", _) => Draft::new(Kind::String, span),
            ("number", _) => Draft::new(Kind::Number, span),
            ("bool", _) => Draft::new(Kind::Bool, span),
            ("array", Some(item)) => Draft::list(self.field(item), span),
            ("object", Some(item)) => Draft::object_of(item, span, |term| self.field(term)),
            _ => Draft::unknown(span),
        };
        if let Some(options) = options {
            self.apply_options(&mut draft, &call.name, options);
        }
        draft
    }

    fn apply_options(self, draft: &mut Draft, type_name: &str, options: &Term) {
        if !options.is_whole_object() {
            draft.leave(options.span, NOT_KNOWN);
        }
        if type_name != "object"
            && options.is_on("required")
            && let Some(required) = options.entry("required")
        {
            draft.require(required.span);
        }
        if let Some(default) = options.get("defaultValue") {
            draft.set_default(default);
        }
        if let Some(values) = options.get("oneOf") {
            draft.allow_only(values.one_or_many(), values.span);
        }
        if let Some(validator) = options.get("validate") {
            validate(draft, validator);
        }

        if self.reads_variables {
            draft.field.env.extend(options.get("env").and_then(Term::key));
        }
        draft.field.cli = Some(self.reads_flags && options.is_on("cli"));
        draft.field.sensitive = options.is_on("sensitive");
        draft.describe(options.get("help"));
    }
}

/// A validator may be of any Standard Schema library. Only Zod's are read.
fn validate(draft: &mut Draft, validator: &Term) {
    // What is not Zod's comes back with no type.
    let mut asked = Zod { is_version_3: false, converts: true }.field(validator);
    let has_same_type = (asked.is_text() && draft.is_text()) || (asked.is_number() && draft.is_number());
    if !has_same_type {
        draft.leave(validator.span, CHECKED_BY_FUNCTION);
        return;
    }

    draft.field.rules.steps = asked.field.rules.steps;
    draft.field.rules.one_of = draft.field.rules.one_of.take().or(asked.field.rules.one_of);
    draft.field.handling.unread.append(&mut asked.field.handling.unread);
    draft.field.handling.opacity = asked.field.handling.opacity;
}
