//! Reads the `schema` call of @meltstudio/config-loader, and the options of its `load`.

use super::options::Options;
use super::zod::Zod;
use super::{Clue, Declaration, Library, Subject};
use crate::code::draft::{CHECKED_BY_FUNCTION, Draft, NOT_CONSTANT};
use crate::code::evaluate::Evaluator;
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
    let mut options = Options::of_object(argument_of("load"));

    let reader = Reader {
        evaluator: subject.evaluator,
        reads_variables: options.flag("env") != Some(false),
        reads_flags: options.flag("args") != Some(false),
    };
    let mut root = Draft::object_of(shape, shape.span, |term| reader.field(term));
    if let Some(defaults) = options.take("defaults") {
        set_defaults(&mut root, &defaults);
    }

    let mut declaration = Declaration::new(root, "config-loader");
    if options.is_on("strict") {
        declaration.loader.turn_on("strict");
    }
    let mut paths = |name| options.take(name).map(|named| named.paths()).unwrap_or_default();
    // The first config file wins, but the last `.env` file does.
    declaration.wiring.files = paths("files").into_iter().rev().collect();
    declaration.wiring.env_files = paths("envFile");
    declaration.wiring.reads_files = true;
    options.ignore(&["dir"]);
    options.finish(&mut declaration.root);
    Some(declaration)
}

/// The `defaults` of `load` lie over the fields' own.
fn set_defaults(draft: &mut Draft, defaults: &Term) {
    if !draft.is_object() {
        draft.set_default(defaults);
        return;
    }
    if !defaults.is_whole_object() {
        draft.make_all_optional();
        draft.leave(defaults.span, NOT_CONSTANT);
    }
    for (name, member) in draft.each_member() {
        if let Some(default) = defaults.get(name) {
            set_defaults(member, default);
        }
    }
}

struct Reader<'a> {
    evaluator: &'a Evaluator<'a>,
    reads_variables: bool,
    reads_flags: bool,
}

impl Reader<'_> {
    fn field(&self, term: &Term) -> Draft {
        let Some(call) = term.last_link_from(&PACKAGE) else { return Draft::unknown(term.span) };
        let span = call.span;
        let mut options = Options::of_object(call.argument(0));
        let mut draft = match (call.name.as_str(), options.take("item")) {
            ("string", _) => Draft::new(Kind::String, span),
            ("number", _) => Draft::new(Kind::Number, span),
            ("bool", _) => Draft::new(Kind::Bool, span),
            ("array", Some(item)) => Draft::list(self.field(&item), span),
            ("object", Some(item)) => Draft::object_of(&item, span, |term| self.field(term)),
            _ => Draft::unknown(span),
        };
        self.apply_options(&mut draft, options);
        draft
    }

    fn apply_options(&self, draft: &mut Draft, mut options: Options) {
        if let Some(span) = options.place_if("required", true)
            && !draft.is_object()
        {
            draft.require(span);
        }
        if let Some(default) = options.take("defaultValue") {
            draft.set_default(&default);
        }
        if let Some(values) = options.take("oneOf") {
            draft.allow_only(values.one_or_many(), values.span);
        }
        if let Some(validator) = options.take("validate") {
            validate(self.evaluator, draft, &validator);
        }

        let variable = options.constant("env", Term::key);
        if self.reads_variables {
            draft.field.env.extend(variable);
        }
        draft.field.cli = Some(options.is_on("cli") && self.reads_flags);
        draft.field.sensitive = options.take("sensitive").is_some_and(|flag| flag.flag() != Some(false));
        draft.describe(options.take("help").as_ref());
        options.finish(draft);
    }
}

/// A validator may be of any Standard Schema library. Only Zod's are read.
fn validate(evaluator: &Evaluator<'_>, draft: &mut Draft, validator: &Term) {
    // What is not Zod's comes back with no type.
    let mut asked = Zod { evaluator, is_version_3: false, converts: true }.field(validator);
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
