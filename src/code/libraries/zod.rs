//! A Zod object that validates the environment, directly or through t3-env, or a job's arguments.

use super::zod_types::{ZOD, Zod};
use super::{Clue, Declaration, Library, Subject, node};
use crate::code::draft::{CHECKED_BY_FUNCTION, Draft, MORE_FIELDS};
use crate::code::imports;
use crate::code::term::{Link, Term};
use crate::loader::Switched;
use crate::parse::code::Language;
use crate::schema::Empty;
use crate::source::paths;
use crate::tree::Node;

const T3: [&str; 1] = ["@t3-oss"];
const PARSERS: [&str; 4] = ["parse", "safeParse", "parseAsync", "safeParseAsync"];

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

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let is_job =
        |call: &Term| call.holds(subject.term) && call.last_link().is_some_and(|link| link.name == "defineJob");
    let job =
        subject.calls.iter().find(|call| is_job(call)).and_then(|call| call.last_link()?.argument(0)?.get("schema"));
    let zod = Zod { is_version_3: uses_version_3(subject), converts: subject.takes_flags || job.is_some() };
    if let Some(options) = subject.uses(&T3).into_iter().find_map(options_of) {
        return Some(t3_env(subject, zod, options));
    }
    let uses = subject.uses(&ZOD);
    let parsed = uses.iter().find_map(|links| {
        let at = links.iter().position(|link| PARSERS.contains(&link.name.as_str()))?;
        let is_own = subject.term.last_link().is_none_or(|last| links.iter().any(|link| link.span == last.span));
        is_own.then(|| (&links[..at], links[at].argument(0)))
    });
    let (links, input) =
        parsed.or_else(|| Some((job.unwrap_or(subject.term).from(&ZOD).or(uses.first().copied())?, None)))?;
    let mut root = zod.chain(links, subject.term.span);
    root.members()?;
    if !zod.converts {
        node::feed(&mut root, input, false);
    }
    let mut declaration = Declaration { wiring: node::wiring(subject), ..Declaration::new(root, "zod") };
    declaration.naming.auto_cli = zod.converts.then_some(true);
    Some(declaration)
}

/// Zod 3 validates defaults.
fn uses_version_3(subject: &Subject<'_>) -> bool {
    let (files, path) = (&subject.evaluator.store.files, subject.evaluator.path_of(subject.file));
    let declared = imports::upward(files, paths::folder_of(&path)).into_iter().find_map(|folder| {
        let manifest: serde_json::Value =
            serde_json::from_slice(&files.read(&folder.join("package.json")).ok()?).ok()?;
        let range = manifest["dependencies"]["zod"].as_str().or(manifest["devDependencies"]["zod"].as_str())?;
        Some(range.trim_start_matches(['^', '~']).starts_with('3'))
    });
    let imports = |package| subject.calls.iter().any(|call| call.from(&[package]).is_some());
    imports("zod/v3") || (declared == Some(true) && !imports("zod/v4"))
}

fn options_of(links: &[Link]) -> Option<&Term> {
    links.iter().find(|link| link.name == "createEnv")?.argument(0)
}

fn t3_env(subject: &Subject<'_>, zod: Zod, options: &Term) -> Declaration {
    let mut declaration =
        Declaration { wiring: node::wiring(subject), ..Declaration::new(t3_fields(zod, options), "zod") };
    if let Some(skip) = options.get("skipValidation") {
        let negated = |term: &Term| term.operands("!")?.first().cloned();
        let tested = skip.operands("||").unwrap_or(std::slice::from_ref(skip)).iter();
        let names = tested.filter_map(|test| node::variable(&negated(&negated(test)?)?));
        declaration.wiring.switched.extend(names.map(|name| Switched {
            root: Node::provided(name.span),
            variable: name.name,
            is_on: |value| !value.is_empty(),
        }));
    }
    declaration
}

fn t3_fields(zod: Zod, options: &Term) -> Draft {
    let (mut root, mut own) = (Draft::object(options.span), Draft::object(options.span));
    for preset in options.get("extends").map_or(&[][..], Term::one_or_many) {
        match preset.from(&T3).and_then(options_of) {
            Some(options) => root.absorb(t3_fields(zod, options)),
            None => root.leave(preset.span, MORE_FIELDS),
        }
    }
    ["shared", "server", "client"]
        .iter()
        .filter_map(|part| options.get(part))
        .for_each(|shape| own.add_all(shape, |term| zod.field(term)));
    options
        .object()
        .map_or(std::slice::from_ref(options), |object| &object.others)
        .iter()
        .for_each(|other| own.leave(other.span, MORE_FIELDS));
    options.get("createFinalSchema").inspect(|function| own.leave(function.span, CHECKED_BY_FUNCTION));
    let partial = options.get("experimental__runtimeEnv");
    node::feed(&mut own, options.get("runtimeEnv").or(options.get("runtimeEnvStrict")).or(partial), partial.is_some());
    if options.is_on("emptyStringAsUndefined") {
        own.each_member(|_, member| member.field.handling.empty = Empty::Unset);
    }
    root.with(|root| root.absorb(own))
}
