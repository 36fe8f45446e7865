//! A pydantic-settings class: where its values come from.

use std::path::PathBuf;

use ecow::{EcoString, eco_format};

use super::pydantic_types::{Model, Reader};
use super::{Clue, Declaration, Library, Subject};
use crate::code::draft::Draft;
use crate::code::term::{Is, Term};
use crate::parse::code::Language;
use crate::schema::AutoEnv;
use crate::source::Span;

const USUAL_SOURCES: [&str; 3] = ["YamlConfigSettingsSource", "TomlConfigSettingsSource", "JsonConfigSettingsSource"];

pub const LIBRARY: Library = Library {
    titles: &["pydantic-settings"],
    language: Language::Python,
    clues: &[Clue::anywhere(&[&["BaseSettings"]]), Clue::in_settings_file(&[&["Settings):"]])],
    checks_other_data: false,
    is_declared_in_parts: false,
    read,
};

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let reader = Reader::new(subject.evaluator);
    let class = if let Is::Instance(class, _) = &*subject.term.is { class } else { subject.term };
    let mut model = reader.model(class).filter(|model| model.is_settings)?;
    let made = subject.calls.iter().chain([subject.term]).filter_map(|call| match &*call.is {
        Is::Instance(own, arguments) if own.span == class.span => Some(arguments),
        _ => None,
    });
    let (mut given, mut unknown_source) = (Vec::new(), None);
    for arguments in made {
        unknown_source = unknown_source.or(arguments.listed.first().map(|spread| spread.span));
        for named in &arguments.named {
            match named.key.name.strip_prefix('_') {
                Some(option) => _ = model.config.insert(option.into(), named.value.clone()),
                None => given.push(named),
            }
        }
    }
    let mut root = reader.object(&model);
    for named in given {
        if let Some(member) = root.members().and_then(|members| members.get_mut(&named.key.name)) {
            member.set_default(&named.value);
        }
    }
    if let Some(span) = unknown_source.or(other_source(subject, &model)) {
        lift_requirements(&mut root, span);
    }
    if let Some(none) = model.config.get("env_parse_none_str").and_then(Term::text) {
        root.each_member(|_, member| member.field.handling.null_word = Some(none.into()));
    }
    Some(declaration(root, &model))
}

fn declaration(root: Draft, model: &Model) -> Declaration {
    let text = |option| model.config.get(option).and_then(Term::text).map(EcoString::from).unwrap_or_default();
    let paths = |option| {
        let named = model.config.get(option).map_or(&[][..], Term::one_or_many);
        Vec::from_iter(named.iter().filter_map(Term::text).map(PathBuf::from))
    };
    let mut declaration = Declaration::new(root, "pydantic");
    declaration.naming.auto_env = Some(AutoEnv { prefix: text("env_prefix"), separator: text("env_nested_delimiter") });
    declaration.naming.is_flat = text("env_nested_delimiter").is_empty();
    declaration.naming.auto_cli = model.is_on("cli_parse_args").then_some(true);
    if model.is_on("case_sensitive") {
        declaration.loader.turn_on("caseSensitive");
    } else if let Some(auto) = &mut declaration.naming.auto_env {
        auto.prefix = eco_format!("{}", auto.prefix.to_uppercase());
    }
    declaration.wiring.env_files = paths("env_file");
    declaration.wiring.files = ["json_file", "toml_file", "yaml_file"].into_iter().flat_map(paths).collect();
    declaration.wiring.drops_empty = model.is_on("env_ignore_empty");
    declaration
}

/// A source of values that can't be seen: a folder of secrets, a class of the service's own, or a computed prefix.
fn other_source(subject: &Subject<'_>, model: &Model) -> Option<Span> {
    let is_computed = |option: &&Term| option.value().is_none();
    let computed = ["env_prefix", "env_nested_delimiter"]
        .into_iter()
        .filter_map(|option| model.config.get(option))
        .find(is_computed);
    let customised =
        model.attributes.get("settings_customise_sources").and_then(|attribute| attribute.value.clone()).filter(
            |function| {
                let is_usual = |source: &Term| {
                    source.is_undefined()
                        || source.last_link().is_some_and(|link| USUAL_SOURCES.contains(&link.name.as_str()))
                };
                !subject.evaluator.result_of(function).list().is_some_and(|sources| sources.iter().all(is_usual))
            },
        );
    let option = model.config.get("secrets_dir").filter(|folder| !folder.is_null()).or(computed);
    option.map(|term| term.span).or(customised.map(|function| function.span)).or(model.unread_config)
}

fn lift_requirements(draft: &mut Draft, span: Span) {
    draft.leave(span, "values may also come from here, so nothing is required");
    fn lift(draft: &mut Draft) {
        draft.field.rules.required = None;
        draft.each_member(|_, member| lift(member));
    }
    lift(draft);
}
