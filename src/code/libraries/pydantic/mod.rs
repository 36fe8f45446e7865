//! Reads a settings class of pydantic-settings or of pydantic 1, and where its values come from.
//!
//! `model` gathers what a class inherits and `config` reads its options. `fields` then reads each field, with the
//! types in `types` and the rules in `rules`.

mod config;
mod fields;
mod model;
mod reader;
mod rules;
mod secrets;
mod sources;
mod types;

use ecow::{EcoString, eco_format};

use self::config::Config;
use self::model::Model;
use self::reader::Reader;
use super::{Clue, Declaration, Library, Subject};
use crate::code::draft::{Draft, NOT_CONSTANT, NOT_KNOWN};
use crate::code::syntax::{Arguments, Named};
use crate::code::term::{Is, Term};
use crate::parse::code::Language;
use crate::schema::{AutoEnv, Opacity};
use crate::source::Span;
use crate::tree::Key;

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
            model.options.set(Named { key: Key::new(option, named.key.span), ..named.clone() });
        } else {
            given_values.push(named);
        }
    }

    if let Some(change) = change_of_config(subject) {
        model.options.add_computed(change);
    }

    let config = Config::of(subject.evaluator, &model);
    let mut root = Reader::new(subject.evaluator, &model, &config).object(&model, &config);
    // What the call gives is stronger than any variable.
    for named in given_values {
        if let Some(member) = root.member_at([named.key.name.as_str()]) {
            member.set_default(&named.value);
            member.hide(Opacity::Whole, named.span, NOT_CONSTANT);
        }
    }
    if let Some(most) = config.most_splits {
        for (name, member) in root.each_member() {
            let variable = member.field.env.first().map_or(config.variable_of_name(name), |own| own.name.clone());
            name_inner_variables(member, &variable, most, &config);
        }
    }
    if let Some(word) = &config.null_word {
        root.visit(&mut |draft| draft.field.handling.null_word = Some(word.clone()));
    }

    let mut declaration = declaration(root, &model, &config);
    let spread = instantiations.iter().find_map(|arguments| Some(arguments.listed.first()?.span));
    for span in spread.into_iter().chain(config.secrets_folder) {
        sources::allow_for_unseen(&mut declaration.root, span);
    }
    let method = model.members.get("settings_customise_sources").and_then(|method| method.value.as_ref());
    if let Some(function) = method.or(config.customise_sources.as_ref()) {
        sources::read(subject.evaluator, function, &config, &mut declaration);
    }
    Some(declaration)
}

/// Finds a statement in the subject's file that changes a `model_config` in place.
fn change_of_config(subject: &Subject<'_>) -> Option<Span> {
    const NAME: &str = "model_config";
    let document = subject.evaluator.store.document(subject.file.id);
    let text = &document.source.text;
    let is_change = |after: &str| {
        let after_subscript = after.strip_prefix('[').and_then(|rest| rest.split_once(']'));
        after.starts_with(".update(") || after_subscript.is_some_and(|(_, rest)| rest.starts_with(" = "))
    };
    let (at, _) = text.match_indices(NAME).find(|(at, _)| is_change(&text[at + NAME.len()..]))?;
    Some(document.source.span(at..at + NAME.len()))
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

fn declaration(root: Draft, model: &Model, config: &Config) -> Declaration {
    let mut declaration = Declaration::new(root, if model.is_version_1 { "pydantic 1" } else { "pydantic" });
    if config.is_case_sensitive {
        declaration.loader.turn_on("caseSensitive");
    }

    declaration.naming.auto_env =
        Some(AutoEnv { prefix: config.prefix_of_names(), separator: config.delimiter.clone() });
    declaration.naming.is_flat = config.delimiter.is_empty();
    declaration.naming.auto_cli = config.takes_flags.then_some(true);
    declaration.wiring.env_files = config.env_files.clone();
    declaration.wiring.drops_empty = config.drops_empty;
    declaration
}

/// With `env_nested_max_split`, the last key of a variable's name may hold the delimiter, and no deeper key is reached.
fn name_inner_variables(draft: &mut Draft, variable: &EcoString, splits_left: usize, config: &Config) {
    if splits_left == 0 && draft.is_object() {
        draft.give_up(draft.field.span, NOT_KNOWN);
        return;
    }
    for (name, member) in draft.each_member() {
        let own = eco_format!("{variable}{}{}", config.delimiter, config.spelled(name));
        if splits_left == 1 && name.contains(config.delimiter.as_str()) {
            member.field.env = vec![Key::new(own.clone(), member.field.span)];
        }
        name_inner_variables(member, &own, splits_left - 1, config);
    }
}
