//! What libraries for Node share: `process.env`, and the `.env` files that fill it.

use std::path::PathBuf;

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

fn environment(term: &Term) -> Option<&[Link]> {
    match term.from(&["", "process", "node:process"])? {
        [holder, rest @ ..] if holder.name == "process" || holder.name == "Bun" => Some(rest),
        links => Some(links),
    }
    .filter(|links| links.first().is_some_and(|link| link.name == "env"))
}

/// `process.env.NAME`.
pub fn variable(term: &Term) -> Option<Key> {
    match environment(term)? {
        [_, Link { name, span, arguments: None }] => Some(Key::new(name.clone(), *span)),
        [subscripted] => subscripted.argument(0)?.key(),
        _ => None,
    }
}

/// Ties each field to the variable that `input`, the object that the code validates, takes its value from.
pub fn feed(root: &mut Draft, input: Option<&Term>, has_all_others: bool) {
    // What isn't written out is the environment, as when a framework passes it in.
    let Some(object) = input.and_then(Term::object) else { return root.name_variables() };
    let other = object.others.iter().find(|other| environment(other).is_none());
    root.each_member(|name, member| match (object.members.get(name), other) {
        (Some(given), _) => feed_one(member, &given.value),
        (None, _) if has_all_others || !object.others.is_empty() => {
            member.field.env = vec![Key::new(name.clone(), member.field.span)];
            other.inspect(|other| member.leave(other.span, NOT_CONSTANT));
        }
        (None, _) => {}
    });
}

fn feed_one(draft: &mut Draft, value: &Term) {
    match (&*value.is, variable(value)) {
        (_, Some(name)) => draft.field.env.push(name),
        (Is::Object(_), _) if draft.members().is_some() => feed(draft, Some(value), false),
        (Is::Operation(operator, choices), _) if operator == "??" || operator == "||" => {
            if operator == "||" {
                draft.field.handling.empty = Empty::Unset;
            }
            choices.iter().for_each(|choice| feed_one(draft, choice));
        }
        _ if value.is_undefined() => {}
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

/// Nothing for a path that is computed.
pub fn paths(named: Option<&Term>) -> Vec<PathBuf> {
    named.map_or(&[][..], Term::one_or_many).iter().filter_map(Term::text).map(PathBuf::from).collect()
}

pub fn wiring(subject: &Subject<'_>) -> Wiring {
    let nest = subject.calls_of(&["@nestjs/config"], "forRoot").first().map(|call| call.argument(0));
    let dotenv = subject.calls_of(&["dotenv"], "config").first().map(|call| call.argument(0));
    let imports = |package| subject.calls.iter().any(|call| call.from(&[package]).is_some());
    let options = nest.or(dotenv).or(imports("dotenv/config").then_some(None));
    let mut env_files =
        match options.map(|options| options.and_then(|options| options.get("path").or(options.get("envFilePath")))) {
            Some(None) => vec![".env".into()],
            named => paths(named.flatten()),
        };
    // The first wins.
    env_files.reverse();
    env_files.retain(|_| !options.flatten().is_some_and(|options| options.is_on("ignoreEnvFile")));
    let interpolates =
        imports("dotenv-expand") || options.flatten().is_some_and(|options| options.is_on("expandVariables"));
    Wiring { env_files, interpolates, ..Wiring::default() }
}
