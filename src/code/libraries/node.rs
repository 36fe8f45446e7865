//! What libraries for Node share: `process.env`, and the `.env` files that fill it.

use super::options::Options;
use super::{Declaration, Subject};
use crate::code::draft::{Draft, NOT_CONSTANT, NOT_KNOWN};
use crate::code::term::{Is, Link, Term};
use crate::schema::{Conversion, Empty, Opacity};
use crate::source::paths;
use crate::tree::{Key, Node, Value};

const NEST: [&str; 1] = ["@nestjs/config"];
pub const REFUSES_OTHERS: &str = "it refuses every variable that it doesn't declare, the system's too";
/// The options of dotenv's `config` and of NestJS's `forRoot` that don't change which variables are validated.
const HARMLESS_OPTIONS: &[&str] = &[
    "debug",
    "quiet",
    "encoding",
    "cache",
    "isGlobal",
    "load",
    "skipProcessEnv",
    "validate",
    "validationSchema",
    "validationOptions",
];
/// NestJS's root module is looked for in this many folders, from the declaration's own upwards.
const NEAR_FOLDERS: usize = 3;

/// A file with one of these takes the environment, or hands its schema to NestJS, which does.
pub const READS_ENVIRONMENT: &[&str] = &["process.env", "Bun.env", "ConfigModule"];
/// A schema may be filled in another file. The last word is the end of both `Environment` and `environment`.
pub const SPEAKS_OF_ENVIRONMENT: &[&str] = &["process.env", "Bun.env", "ConfigModule", "nvironment"];

/// The links from `env` on, if the term is `process.env` or something in it.
pub fn environment(term: &Term) -> Option<&[Link]> {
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
pub fn feed(subject: &Subject<'_>, root: &mut Draft, input: Option<&Term>) {
    if let Some(input) = input
        && is_computed(subject, input)
    {
        root.doubt(input.span, "a function makes the values that are validated, and code is never run");
    }
    tie_members(root, input, false);
}

/// Like `feed`, but a field that `input` lacks reads the variable of its own name.
pub fn feed_over_environment(root: &mut Draft, input: Option<&Term>) {
    tie_members(root, input, true);
}

/// A parameter is taken for the environment, which a framework passes in. The result of a call may be anything.
fn is_computed(subject: &Subject<'_>, input: &Term) -> bool {
    match &*input.is {
        Is::Chain(_, links) => links.iter().any(|link| !link.listed().is_empty() || link.name == "parsed"),
        Is::Unknown => subject.evaluator.store.written(input.span).ends_with(')'),
        _ => false,
    }
}

fn tie_members(root: &mut Draft, input: Option<&Term>, falls_to_environment: bool) {
    let Some(object) = input.and_then(Term::object) else {
        root.name_variables();
        return;
    };

    let unknown_spread = object.others.iter().find(|other| environment(other).is_none());
    for (name, member) in root.each_member() {
        let given = object.members.get(name);
        let is_open = match given {
            Some(_) => object.replaceable.contains(name),
            None => falls_to_environment || !object.others.is_empty(),
        };
        if is_open {
            member.field.env = vec![Key::new(name.clone(), member.field.span)];
        }
        if let Some(given) = given {
            tie_field(member, &given.value);
        }
        if is_open && let Some(spread) = unknown_spread {
            member.doubt(spread.span, NOT_CONSTANT);
        }
    }
}

fn tie_field(draft: &mut Draft, value: &Term) {
    if let Some(name) = variable(value) {
        draft.field.env.push(name);
        return;
    }
    match &*value.is {
        Is::Object(_) if draft.is_object() => tie_members(draft, Some(value), false),
        // `Number(x) || 80` also passes over text that is no number, and so is not read here.
        Is::Operation(operator, choices) if (operator == "??" || operator == "||") && !choices.iter().any(is_cast) => {
            if operator == "||" {
                draft.in_each_case(&|case| case.field.handling.empty = Empty::Unset);
            }
            for choice in choices {
                tie_field(draft, choice);
            }
        }
        _ if value.is_undefined() => {}
        _ if value.to_node().is_some() => draft.in_each_case(&|case| fall_back_on(case, value)),
        Is::Chain(_, links) if is_cast(value) && draft.is_number() && links[0].listed().len() == 1 => {
            // With no variable it gives `NaN`, which no schema takes for a number or for an absent value.
            draft.field.default = None;
            draft.require(value.span);
            draft.field.handling.conversion = Conversion::ByLoader;
            tie_field(draft, &links[0].listed()[0]);
        }
        _ => {
            add_variables_in(value, &mut draft.field.env);
            draft.in_each_case(&|case| {
                case.compute_default(value.span, NOT_CONSTANT);
                case.hide(Opacity::Whole, value.span, NOT_CONSTANT);
            });
        }
    }
}

/// The schema sees a constant as its input, and so converts and validates it.
fn fall_back_on(draft: &mut Draft, constant: &Term) {
    draft.set_default(constant);
    draft.field.handling.trusts_default = false;

    // A default is converted by the loader, and not as the field's own `conversion` says.
    let Some(text) = constant.text() else { return };
    match draft.field.handling.conversion {
        Conversion::Truthy => draft.field.default = Some(Node::new(Value::Bool(!text.is_empty()), constant.span)),
        Conversion::ByLoader | Conversion::AnyNumber => {}
        Conversion::None if draft.is_text() => {}
        _ => draft.compute_default(constant.span, NOT_KNOWN),
    }
}

fn is_cast(term: &Term) -> bool {
    matches!(term.from(&[""]), Some([call]) if call.name == "Number")
}

fn add_variables_in(term: &Term, variables: &mut Vec<Key>) {
    variables.extend(variable(term));
    for part in term.is.parts() {
        add_variables_in(part, variables);
    }
}

/// The options of the call of NestJS's `ConfigModule.forRoot` that is given the subject.
pub fn nest_options(subject: &Subject<'_>) -> Option<Term> {
    let options_in = |calls: &[Term]| {
        let mut given = calls.iter().filter_map(|call| call.last_link_from(&NEST)?.argument(0));
        given.find(|options| options.holds(subject.term)).cloned()
    };
    if let Some(own) = options_in(subject.calls) {
        return Some(own);
    }

    let evaluator = subject.evaluator;
    let folders = paths::folder_of(&subject.file.path).ancestors().take(NEAR_FOLDERS);
    let path = folders.map(|folder| folder.join("app.module.ts")).find(|path| evaluator.store.files.is_file(path))?;
    options_in(&evaluator.calls_in(evaluator.sources.load(&path)?.id))
}

/// A declaration with the `.env` files that dotenv or NestJS's `ConfigModule` loads in the subject's file.
pub fn declaration(subject: &Subject<'_>, root: Draft, loader: &str) -> Declaration {
    let nest = subject.calls_of(&NEST, "forRoot");
    let dotenv = subject.calls_of(&["dotenv"], "config");
    let call = nest.first().or(dotenv.first());
    let mut options = Options::of_object(call.and_then(|call| call.argument(0)));
    let mut declaration = Declaration::new(root, loader);

    let wiring = &mut declaration.wiring;
    let named_files = options.take("path").or(options.take("envFilePath"));
    let ignores_files = options.take("ignoreEnvFile").is_some_and(|flag| flag.flag() == Some(true));
    if (call.is_some() || subject.calls_into("dotenv/config")) && !ignores_files {
        wiring.env_files = named_files.map_or(vec![".env".into()], |named| named.paths());
    }
    wiring.env_files_win = options.is_on("override");
    // The first file wins unless each overrides, and `Wiring` has the weakest first.
    if !wiring.env_files_win {
        wiring.env_files.reverse();
    }
    wiring.interpolates = options.is_on("expandVariables") || subject.calls_into("dotenv-expand");

    options.ignore(HARMLESS_OPTIONS);
    options.ignore_if("ignoreEnvVars", false);
    options.ignore_if("validatePredefined", true);
    if let Some((span, reason)) = options.unread() {
        declaration.root.doubt(span, reason);
    }
    declaration
}
