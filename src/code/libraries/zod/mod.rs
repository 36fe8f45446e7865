//! Reads a Zod object that validates the environment, directly or through t3-env, or a job's arguments.

mod types;

use std::path::Path;

use self::types::ZOD;
pub use self::types::Zod;
use super::{Clue, Declaration, Library, Subject, node};
use crate::code::draft::{CHECKED_BY_FUNCTION, Draft, MORE_FIELDS};
use crate::code::imports;
use crate::code::term::{Link, Term};
use crate::loader::Switched;
use crate::parse::code::Language;
use crate::schema::Empty;
use crate::source::{Files, paths};
use crate::tree::{Key, Node};

const T3: [&str; 1] = ["@t3-oss"];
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
    if let Some(options) = subject.uses(&T3).into_iter().find_map(options_of) {
        return Some(t3_env(subject, Zod { is_version_3: uses_version_3(subject), converts }, options));
    }

    let Parsing { schema, input } = parsing(subject, job)?;
    let zod = Zod { is_version_3: uses_version_3(subject), converts };
    let mut root = zod.chain(schema, subject.term.span);
    if !root.is_object() {
        return None;
    }
    if !converts {
        node::feed(&mut root, input);
    }

    let mut declaration = Declaration { wiring: node::wiring(subject), ..Declaration::new(root, "zod") };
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

fn t3_env(subject: &Subject<'_>, zod: Zod, options: &Term) -> Declaration {
    let root = t3_fields(zod, options);
    let mut declaration = Declaration { wiring: node::wiring(subject), ..Declaration::new(root, "zod") };
    if let Some(skip) = options.get("skipValidation") {
        let tests = skip.operands("||").unwrap_or(std::slice::from_ref(skip));
        for variable in tests.iter().filter_map(tested_variable) {
            let root = Node::provided(variable.span);
            declaration.wiring.switched.push(Switched {
                root,
                variable: variable.name,
                is_on: |value| !value.is_empty(),
            });
        }
    }
    declaration
}

/// The name in `!!process.env.NAME`.
fn tested_variable(test: &Term) -> Option<Key> {
    let negated = test.operands("!")?.first()?;
    node::variable(negated.operands("!")?.first()?)
}

fn t3_fields(zod: Zod, options: &Term) -> Draft {
    let mut root = Draft::object(options.span);
    for preset in options.get("extends").map_or(&[][..], Term::one_or_many) {
        match preset.from(&T3).and_then(options_of) {
            Some(options) => root.absorb(t3_fields(zod, options)),
            None => root.leave(preset.span, MORE_FIELDS),
        }
    }
    root.absorb(t3_own_fields(zod, options));
    root
}

fn t3_own_fields(zod: Zod, options: &Term) -> Draft {
    let mut own = Draft::object(options.span);
    for shape in ["shared", "server", "client"].iter().filter_map(|part| options.get(part)) {
        own.add_all(shape, |term| zod.field(term));
    }
    for unknown in options.object().map_or(std::slice::from_ref(options), |object| &object.others) {
        own.leave(unknown.span, MORE_FIELDS);
    }
    if let Some(function) = options.get("createFinalSchema") {
        own.leave(function.span, CHECKED_BY_FUNCTION);
    }

    let input = options.get("runtimeEnv").or(options.get("runtimeEnvStrict"));
    match options.get("experimental__runtimeEnv") {
        Some(partial) => node::feed_over_environment(&mut own, input.or(Some(partial))),
        None => node::feed(&mut own, input),
    }
    if options.is_on("emptyStringAsUndefined") {
        for (_, member) in own.each_member() {
            member.field.handling.empty = Empty::Unset;
        }
    }
    own
}
