//! Reads a Joi object that validates the environment, also through NestJS's `ConfigModule`.
//!
//! `chain` reads one schema, with the rules in `rules`. `conditions` has what ties one key to another.

mod chain;
mod conditions;
mod rules;

use self::chain::Joi;
use super::options::Options;
use super::{Clue, Declaration, Library, Subject, node};
use crate::code::term::Link;
use crate::parse::code::Language;

const JOI: [&str; 2] = ["joi", "@hapi/joi"];
/// These calls end a schema, and take the value to validate first.
const VALIDATORS: &[&str] = &["validate", "validateAsync", "attempt", "assert"];

pub const LIBRARY: Library = Library {
    titles: &["Joi"],
    language: Language::JavaScript,
    clues: &[
        Clue::anywhere(&[&["\"joi", "'joi", "\"@hapi/joi", "'@hapi/joi"], node::READS_ENVIRONMENT]),
        Clue::in_settings_file(&[&["joi"], node::SPEAKS_OF_ENVIRONMENT]),
    ],
    checks_other_data: true,
    is_declared_in_parts: true,
    read,
};

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let links = *subject.uses(&JOI).first()?;
    let (schema, rest) = links.split_at(links.iter().take_while(|link| !link.is_any_of(VALIDATORS)).count());
    let validation = rest.first();
    // `Joi.attempt(value, schema, options)` is a function of the library, and `schema.validate(value, options)` a method.
    let is_function = schema.iter().all(|link| link.arguments.is_none());

    let mut options = match validation {
        Some(call) => {
            let mut after_schema = call.listed().iter().skip(if is_function { 2 } else { 1 });
            Options::of_object(after_schema.rfind(|given| given.text().is_none()))
        }
        None => nest_preferences(subject),
    };
    let takes_others = ["allowUnknown", "stripUnknown"].iter().any(|name| options.peek(name).is_some());
    let joi = Joi::new(subject.evaluator).with_preferences(&mut options);
    let mut root = match validation {
        Some(call) if is_function => joi.field(call.argument(1)?),
        _ => joi.chain(schema, subject.term.span),
    };
    if !root.is_object() {
        return None;
    }
    let input = validation.and_then(|call| call.argument(0));
    if input.and_then(node::environment).is_some() && !takes_others && !may_take_others(subject, links) {
        root.leave(subject.term.span, node::REFUSES_OTHERS);
    }
    root.place_cases_at_names();
    options.finish(&mut root);

    node::feed(subject, &mut root, input);
    Some(node::declaration(subject, root, "joi"))
}

/// Whether the object has a method that may let it take keys which it doesn't declare.
fn may_take_others(subject: &Subject<'_>, validation: &[Link]) -> bool {
    let given = validation.iter().flat_map(Link::listed).chain([subject.term]);
    let mut links = given.filter_map(|term| term.from(&JOI)).flatten().chain(validation);
    links.any(|link| link.is_any_of(&["unknown", "pattern", "prefs", "preferences", "options", "concat"]))
}

/// NestJS hands Joi its `validationOptions`, or since version 12 the `libraryOptions` among them.
fn nest_preferences(subject: &Subject<'_>) -> Options {
    let nest = node::nest_options(subject);
    let mut options = Options::of_object(nest.as_ref().and_then(|nest| nest.get("validationOptions")));
    if let Some(inner) = options.take("libraryOptions") {
        options.add_object(&inner);
    }
    options
}
