//! Reads a pydantic-settings class, and where its values come from. `types` reads its fields.

mod model;
mod rules;
mod secrets;
mod types;

use self::model::Model;
use self::types::Reader;
use super::{Clue, Declaration, Library, Subject};
use crate::code::draft::Draft;
use crate::code::syntax::Arguments;
use crate::code::term::{Is, Term};
use crate::parse::code::Language;
use crate::schema::AutoEnv;
use crate::source::Span;

/// These sources of pydantic-settings read the files that the configuration names.
const FILE_SOURCES: &[&str] = &["YamlConfigSettingsSource", "TomlConfigSettingsSource", "JsonConfigSettingsSource"];

pub const LIBRARY: Library = Library {
    titles: &["pydantic-settings"],
    language: Language::Python,
    clues: &[Clue::anywhere(&[&["BaseSettings"]]), Clue::in_settings_file(&[&["Settings):"]])],
    checks_other_data: false,
    is_declared_in_parts: false,
    read,
};

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let class = if let Is::Instance(class, _) = &*subject.term.is { class } else { subject.term };
    let mut model = Model::of(subject.evaluator, class).filter(|model| model.is_settings)?;

    // `Settings(_env_file=…)` sets an option, and `Settings(port=…)` gives a field its value.
    let instantiations = instantiations(subject, class);
    let mut given_values = Vec::new();
    for named in instantiations.iter().flat_map(|arguments| &arguments.named) {
        if let Some(option) = named.key.name.strip_prefix('_') {
            model.config.insert(option.into(), named.value.clone());
        } else {
            given_values.push(named);
        }
    }

    let mut root = Reader::new(subject.evaluator).object(&model);
    for named in given_values {
        if let Some(member) = root.members().and_then(|members| members.get_mut(&named.key.name)) {
            member.set_default(&named.value);
        }
    }

    let spread = instantiations.iter().find_map(|arguments| Some(arguments.listed.first()?.span));
    if let Some(span) = spread.or(unseen_source(subject, &model)) {
        root.leave(span, "values may also come from here, so nothing is required");
        make_all_optional(&mut root);
    }
    if let Some(word) = model.text("env_parse_none_str") {
        for (_, member) in root.each_member() {
            member.field.handling.null_word = Some(word.into());
        }
    }
    Some(declaration(root, &model))
}

/// The arguments of each call of the class in the subject's file.
fn instantiations<'a>(subject: &Subject<'a>, class: &Term) -> Vec<&'a Arguments<Term>> {
    let calls = subject.calls.iter().chain([subject.term]);
    calls
        .filter_map(|call| match &*call.is {
            Is::Instance(callee, arguments) if callee.span == class.span => Some(arguments),
            _ => None,
        })
        .collect()
}

fn declaration(root: Draft, model: &Model) -> Declaration {
    let mut declaration = Declaration::new(root, "pydantic");
    if model.is_on("case_sensitive") {
        declaration.loader.turn_on("caseSensitive");
    }

    let prefix = model.spelled(model.text("env_prefix").unwrap_or_default());
    let separator = model.text("env_nested_delimiter").unwrap_or_default();
    declaration.naming.auto_env = Some(AutoEnv { prefix, separator: separator.into() });
    declaration.naming.is_flat = separator.is_empty();
    declaration.naming.auto_cli = model.is_on("cli_parse_args").then_some(true);

    declaration.wiring.env_files = model.config.get("env_file").map(Term::paths).unwrap_or_default();
    let files = ["json_file", "toml_file", "yaml_file"].into_iter().filter_map(|option| model.config.get(option));
    declaration.wiring.files = files.flat_map(Term::paths).collect();
    declaration.wiring.drops_empty = model.is_on("env_ignore_empty");
    declaration
}

/// Finds a source of values that can't be seen: a folder of secrets, a computed prefix, or a class of the service's own.
fn unseen_source(subject: &Subject<'_>, model: &Model) -> Option<Span> {
    let secrets_folder = model.config.get("secrets_dir").filter(|folder| !folder.is_null());
    let naming_options = ["env_prefix", "env_nested_delimiter"].into_iter();
    let computed_name =
        naming_options.filter_map(|name| model.config.get(name)).find(|option| option.value().is_none());
    let customisation = model.members.get("settings_customise_sources").and_then(|method| method.value.as_ref());
    let own_sources = customisation.filter(|function| !lists_usual_sources(subject, function));

    let found = secrets_folder.or(computed_name).or(own_sources);
    found.map(|term| term.span).or(model.unread_config)
}

fn lists_usual_sources(subject: &Subject<'_>, function: &Term) -> bool {
    // The function is called with nothing here, so the built-in sources that it is given are undefined.
    let is_usual =
        |source: &Term| source.is_undefined() || source.last_link().is_some_and(|link| link.is_any_of(FILE_SOURCES));
    subject.evaluator.result_of(function).list().is_some_and(|sources| sources.iter().all(is_usual))
}

fn make_all_optional(draft: &mut Draft) {
    draft.make_optional();
    for (_, member) in draft.each_member() {
        make_all_optional(member);
    }
}
