//! What libraries for Node share: `process.env`, and the `.env` files that fill it.

use super::Subject;
use crate::code::draft::{Draft, NOT_CONSTANT};
use crate::code::term::{Is, Link, Term};
use crate::loader::Wiring;
use crate::schema::{Empty, Opacity};
use crate::tree::Key;

/// A file with one of these takes the environment, or hands its schema to NestJS, which does.
pub const READS_ENVIRONMENT: &[&str] = &["process.env", "Bun.env", "ConfigModule"];
/// A schema may be filled in another file. The last word is the end of both `Environment` and `environment`.
pub const SPEAKS_OF_ENVIRONMENT: &[&str] = &["process.env", "Bun.env", "ConfigModule", "nvironment"];

/// The links from `env` on, if the term is `process.env` or something in it.
fn environment(term: &Term) -> Option<&[Link]> {
    let links = match term.from(&["", "process", "node:process"])? {
        [holder, rest @ ..] if holder.is_any_of(&["process", "Bun"]) => rest,
        links => links,
    };
    (links.first()?.name == "env").then_some(links)
}

/// The name in `process.env.NAME` or `process.env["NAME"]`.
pub fn variable(term: &Term) -> Option<Key> {
    match environment(term)? {
        [_, Link { name, span, arguments: None }] => Some(Key::new(name.clone(), *span)),
        [subscripted] => subscripted.argument(0)?.key(),
        _ => None,
    }
}

/// Ties each field to the variable that it takes its value from. `input` is the object that the code validates.
pub fn feed(root: &mut Draft, input: Option<&Term>) {
    tie_members(root, input, false);
}

/// Like `feed`, but a field that `input` lacks reads the variable of its own name.
pub fn feed_over_environment(root: &mut Draft, input: Option<&Term>) {
    tie_members(root, input, true);
}

fn tie_members(root: &mut Draft, input: Option<&Term>, falls_to_environment: bool) {
    // What isn't written out is the environment, as when a framework passes it in.
    let Some(object) = input.and_then(Term::object) else {
        root.name_variables();
        return;
    };

    let unknown_spread = object.others.iter().find(|other| environment(other).is_none());
    for (name, member) in root.each_member() {
        if let Some(given) = object.members.get(name) {
            tie_field(member, &given.value);
        } else if falls_to_environment || !object.others.is_empty() {
            member.field.env = vec![Key::new(name.clone(), member.field.span)];
            if let Some(spread) = unknown_spread {
                member.leave(spread.span, NOT_CONSTANT);
            }
        }
    }
}

fn tie_field(draft: &mut Draft, value: &Term) {
    if let Some(name) = variable(value) {
        draft.field.env.push(name);
        return;
    }
    match &*value.is {
        Is::Object(_) if draft.is_object() => feed(draft, Some(value)),
        Is::Operation(operator, choices) if operator == "??" || operator == "||" => {
            if operator == "||" {
                draft.field.handling.empty = Empty::Unset;
            }
            for choice in choices {
                tie_field(draft, choice);
            }
        }
        _ if value.is_undefined() => {}
        // The schema sees this constant as its input, and so validates it.
        _ if value.to_node().is_some() => {
            draft.set_default(value);
            draft.field.handling.trusts_default = false;
        }
        _ => {
            draft.compute_default(value.span, NOT_CONSTANT);
            draft.field.handling.opacity = Opacity::Whole;
        }
    }
}

/// The `.env` files that dotenv or NestJS's `ConfigModule` loads in the subject's file.
pub fn wiring(subject: &Subject<'_>) -> Wiring {
    let nest = subject.calls_of(&["@nestjs/config"], "forRoot");
    let dotenv = subject.calls_of(&["dotenv"], "config");
    let call = nest.first().or(dotenv.first());
    let options = call.and_then(|call| call.argument(0));
    let is_on = |name| options.is_some_and(|options| options.is_on(name));

    let mut wiring = Wiring::default();
    if (call.is_some() || subject.calls_into("dotenv/config")) && !is_on("ignoreEnvFile") {
        wiring.env_files = match options.and_then(|options| options.get("path").or(options.get("envFilePath"))) {
            Some(named) => named.paths(),
            None => vec![".env".into()],
        };
        // The first file wins, and `Wiring` has the weakest first.
        wiring.env_files.reverse();
    }
    wiring.interpolates = subject.calls_into("dotenv-expand") || is_on("expandVariables");
    wiring
}
