//! Reads a Zod object that validates the environment, directly or through t3-env, or a job's arguments.

mod rules;
mod transforms;
mod types;
mod unions;

use std::path::Path;

use self::types::ZOD;
pub use self::types::Zod;
use super::functions::Comparison;
use super::options::Options;
use super::{Clue, Declaration, Library, Subject, node};
use crate::code::draft::{CHECKED_BY_FUNCTION, Draft, MORE_FIELDS, Parts};
use crate::code::imports;
use crate::code::term::{Link, Term};
use crate::loader::Switched;
use crate::parse::code::Language;
use crate::schema::{Empty, UnknownKeys};
use crate::source::{Files, Span, paths};
use crate::tree::Node;

const T3: [&str; 1] = ["@t3-oss"];
/// The options of `createEnv` that don't change which values pass. Its two handlers must throw.
const HARMLESS_T3_OPTIONS: &[&str] = &["clientPrefix", "onValidationError", "onInvalidAccess"];
const PARSERS: &[&str] = &["parse", "safeParse", "parseAsync", "safeParseAsync"];

pub const LIBRARY: Library = Library {
    titles: &["Zod", "t3-env"],
    language: Language::JavaScript,
    clues: &[
        Clue::anywhere(&[&["\"zod", "'zod"], node::READS_ENVIRONMENT]),
        Clue::in_settings_file(&[&["zod"], node::SPEAKS_OF_ENVIRONMENT]),
        Clue::anywhere(&[&["@t3-oss/env"]]),
        Clue::in_settings_file(&[&["createEnv"]]),
    ],
    checks_other_data: true,
    is_declared_in_parts: true,
    read,
};

/// A schema, and what the code has it parse.
struct Parsing<'a> {
    schema: &'a [Link],
    input: Option<&'a Term>,
}

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let job = job_schema(subject);
    let converts = subject.takes_flags || job.is_some();
    let zod = || Zod { evaluator: subject.evaluator, is_version_3: uses_version_3(subject), converts };
    if let Some(options) = subject.uses(&T3).into_iter().find_map(options_of) {
        return Some(t3_env(subject, zod(), options));
    }

    let Parsing { schema, input } = parsing(subject, job)?;
    let mut root = zod().chain(schema, subject.term.span);
    if !root.is_object() {
        return None;
    }
    if !converts {
        let is_strict = matches!(root.parts, Parts::Object(_, Some(UnknownKeys::Error)));
        if is_strict && input.is_none_or(|input| !input.is_whole_object()) {
            root.leave(root.field.span, "it refuses every variable that it doesn't declare, the system's too");
        }
        node::feed(subject, &mut root, input);
    }

    let mut declaration = node::declaration(subject, root, "zod");
    declaration.naming.auto_cli = converts.then_some(true);
    Some(declaration)
}

/// The schema of `defineJob({schema})`, whose fields are the job's flags.
fn job_schema<'a>(subject: &Subject<'a>) -> Option<&'a Term> {
    let is_job = |call: &&Term| call.last_link_named("defineJob").is_some() && call.holds(subject.term);
    subject.calls.iter().find(is_job)?.last_link()?.argument(0)?.get("schema")
}

fn parsing<'a>(subject: &Subject<'a>, job: Option<&'a Term>) -> Option<Parsing<'a>> {
    let uses = subject.uses(&ZOD);
    for links in &uses {
        // A call may also hold the subject as one field of a larger schema.
        let is_own = subject.term.last_link().is_none_or(|last| links.iter().any(|link| link.span == last.span));
        if is_own && let Some(at) = links.iter().position(|link| link.is_any_of(PARSERS)) {
            return Some(Parsing { schema: &links[..at], input: links[at].argument(0) });
        }
    }
    let schema = job.unwrap_or(subject.term).from(&ZOD).or(uses.first().copied())?;
    Some(Parsing { schema, input: None })
}

/// The version matters because Zod 3 validates defaults, and Zod 4 doesn't.
fn uses_version_3(subject: &Subject<'_>) -> bool {
    if subject.calls_into("zod/v3") {
        return true;
    }
    let files = &subject.evaluator.store.files;
    let folders = imports::upward(files, paths::folder_of(&subject.file.path));
    let range = folders.into_iter().find_map(|folder| version_range(files, folder));
    range.is_some_and(|range| range.trim_start_matches(['^', '~']).starts_with('3')) && !subject.calls_into("zod/v4")
}

fn version_range(files: &Files, folder: &Path) -> Option<String> {
    let manifest: serde_json::Value = serde_json::from_slice(&files.read(&folder.join("package.json")).ok()?).ok()?;
    let range = manifest["dependencies"]["zod"].as_str().or(manifest["devDependencies"]["zod"].as_str())?;
    Some(range.to_owned())
}

fn options_of(links: &[Link]) -> Option<&Term> {
    links.iter().find(|link| link.name == "createEnv")?.argument(0)
}

fn t3_env(subject: &Subject<'_>, zod: Zod<'_>, options: &Term) -> Declaration {
    let mut declaration = node::declaration(subject, t3_fields(subject, zod, options), "zod");
    if let Some(skip) = options.get("skipValidation") {
        skip_if(&mut declaration, skip);
    }
    declaration
}

/// Turns validation off in the targets where `test` holds.
fn skip_if(declaration: &mut Declaration, test: &Term) {
    if let Some(switch) = switch_of(test) {
        declaration.wiring.switched.push(switch);
    } else if let Some(tests) = test.operands("||") {
        for test in tests {
            skip_if(declaration, test);
        }
    } else if test.flag() == Some(true) {
        declaration.root.give_up(test.span, "this turns validation off");
    } else if test.flag().is_none() {
        declaration.root.doubt(test.span, "this may turn validation off");
    }
}

/// Reads a test of one variable: that it is set, or how it compares with constants.
fn switch_of(test: &Term) -> Option<Switched> {
    let Some(Comparison { subject, values, is_negated }) = Comparison::of(test) else {
        let variable = node::variable(without_cast(test))?;
        let is_set = |value: Option<&str>| value.is_some_and(|value| !value.is_empty());
        return Some(Switched::new(&variable.name, is_set, Node::provided(variable.span)));
    };

    let variable = node::variable(subject)?;
    let texts: Vec<String> = values.iter().map(|value| value.text().map(str::to_owned)).collect::<Option<_>>()?;
    let holds = move |value: Option<&str>| texts.iter().any(|text| Some(text.as_str()) == value) != is_negated;
    Some(Switched::new(&variable.name, holds, Node::provided(variable.span)))
}

/// The operand of `!!x` or `Boolean(x)`, or else the term itself.
fn without_cast(term: &Term) -> &Term {
    let negated_twice = term.operands("!").and_then(|operands| operands.first()?.operands("!")?.first());
    negated_twice.or_else(|| term.last_link_named("Boolean")?.argument(0)).unwrap_or(term)
}

fn t3_fields(subject: &Subject<'_>, zod: Zod<'_>, written: &Term) -> Draft {
    let mut options = Options::of_object(Some(written));
    let mut root = Draft::object(written.span);
    for preset in options.take("extends").iter().flat_map(Term::one_or_many) {
        match preset.from(&T3).and_then(options_of) {
            Some(options) => root.absorb(t3_fields(subject, zod, options)),
            None => root.leave(preset.span, MORE_FIELDS),
        }
    }
    root.absorb(t3_own_fields(subject, zod, options, root.field.span));
    root
}

fn t3_own_fields(subject: &Subject<'_>, zod: Zod<'_>, mut options: Options, span: Span) -> Draft {
    let mut own = Draft::object(span);
    for part in ["shared", "server", "client"] {
        if let Some(shape) = options.take(part) {
            zod.extend(&mut own, &shape);
        }
    }
    if let Some(function) = options.take("createFinalSchema") {
        own.leave(function.span, CHECKED_BY_FUNCTION);
    }

    let input = options.take("runtimeEnv").or(options.take("runtimeEnvStrict"));
    match options.take("experimental__runtimeEnv") {
        Some(partial) => node::feed_over_environment(&mut own, input.as_ref().or(Some(&partial))),
        None => node::feed(subject, &mut own, input.as_ref()),
    }
    if options.is_on("emptyStringAsUndefined") {
        for (_, member) in own.each_member() {
            member.in_each_case(&|case| case.field.handling.empty = Empty::Unset);
        }
    }

    // A test of `window` holds on a server. Only a constant can say that this is none.
    if options.peek("isServer").and_then(Term::flag) != Some(false) {
        options.take("isServer");
    }
    options.take("skipValidation");
    options.ignore(HARMLESS_T3_OPTIONS);
    options.finish(&mut own);
    own
}
