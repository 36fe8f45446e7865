//! @meltstudio/config-loader's `schema`, and its `load`.

use super::zod_types::{ZOD, Zod};
use super::{Clue, Declaration, Library, Subject, node};
use crate::code::draft::{CHECKED_BY_FUNCTION, Draft, NOT_KNOWN};
use crate::code::term::{Link, Term};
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
    let argument_of = |name| links.iter().find(|link| link.name == name).and_then(|link| link.argument(0));
    let (shape, options) = (argument_of("schema")?, argument_of("load"));
    let is_off = |name| options.and_then(|options| options.get(name)).and_then(Term::flag) == Some(false);
    let sources = Sources { env: !is_off("env"), args: !is_off("args") };
    let root = Draft::object(shape.span).with(|root| root.add_all(shape, |term| sources.field(term)));
    let mut declaration = Declaration::new(root, "config-loader");
    if options.is_some_and(|options| options.is_on("strict")) {
        declaration.loader.turn_on("strict");
    }
    let named = |name| node::paths(options.and_then(|options| options.get(name)));
    // The first file wins, and the last `.env` file.
    (declaration.wiring.files, declaration.wiring.env_files) =
        (named("files").into_iter().rev().collect(), named("envFile"));
    declaration.wiring.reads_files = true;
    Some(declaration)
}

#[derive(Clone, Copy)]
struct Sources {
    env: bool,
    args: bool,
}

impl Sources {
    fn field(self, term: &Term) -> Draft {
        let Some(link @ Link { name, span, .. }) = term.from(&PACKAGE).and_then(<[Link]>::last) else {
            return Draft::unknown(term.span);
        };
        let option = |name| link.argument(0).and_then(|options| options.entry(name));
        let mut draft = match (name.as_str(), option("item")) {
            ("string", _) => Draft::new(Kind::String, *span),
            ("number", _) => Draft::new(Kind::Number, *span),
            ("bool", _) => Draft::new(Kind::Bool, *span),
            ("array", Some(item)) => Draft::list(self.field(&item.value), *span),
            ("object", Some(item)) => {
                Draft::object(*span).with(|object| object.add_all(&item.value, |term| self.field(term)))
            }
            _ => Draft::unknown(*span),
        };
        let Some(options) = link.argument(0) else { return draft };
        if options.object().is_none_or(|object| !object.others.is_empty()) {
            draft.leave(options.span, NOT_KNOWN);
        }
        option("required")
            .filter(|_| options.is_on("required") && name != "object")
            .inspect(|required| draft.require(required.span));
        options.get("defaultValue").inspect(|value| draft.set_default(value));
        options.get("oneOf").inspect(|values| draft.allow_only(values.one_or_many(), values.span));
        option("validate").inspect(|validator| validate(&mut draft, &validator.value));
        draft.field.env = Vec::from_iter(options.get("env").and_then(Term::key).filter(|_| self.env));
        (draft.field.cli, draft.field.sensitive) =
            (Some(self.args && options.is_on("cli")), options.is_on("sensitive"));
        draft.with(|draft| draft.describe(options.get("help")))
    }
}

/// Of all Standard Schema libraries, Zod is read.
fn validate(draft: &mut Draft, validator: &Term) {
    let asked = validator.from(&ZOD).map(|_| Zod { is_version_3: false, converts: true }.field(validator));
    let Some(mut asked) =
        asked.filter(|asked| (asked.is_text() && draft.is_text()) || (asked.is_number() && draft.is_number()))
    else {
        return draft.leave(validator.span, CHECKED_BY_FUNCTION);
    };
    draft.field.rules.steps = asked.field.rules.steps;
    draft.field.rules.one_of = draft.field.rules.one_of.take().or(asked.field.rules.one_of);
    draft.field.handling.unread.append(&mut asked.field.handling.unread);
    draft.field.handling.opacity = asked.field.handling.opacity;
}
