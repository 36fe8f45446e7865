//! Finds the declaration that a project means, and the library that it is for.

use foldhash::HashSet;

use super::draft::{Draft, Parts};
use super::evaluate::Evaluator;
use super::libraries::{self, Declaration, LIBRARIES, Subject};
use super::syntax::Module;
use super::term::{Is, Term};
use crate::diagnostic::{Checked, Code, Finding, Text, phrase, suggest, text};
use crate::source::{FileId, Span};

pub fn declaration(
    evaluator: &Evaluator<'_>,
    file: FileId,
    name: Option<&str>,
    named_at: Span,
    takes_flags: bool,
) -> Checked<Declaration> {
    let (module, calls) = (evaluator.module(file), evaluator.calls_in(file));
    let read = |term: &Term| libraries::read(&Subject { evaluator, file, term, calls: &calls, takes_flags });
    let file_name = || phrase(&evaluator.store.document(file).source.name);
    let refuse =
        |message| module.syntax_error.map_or_else(|| Finding::new(Code::InvalidSchema, named_at, message), unparsed);
    let names = || module.exports.iter().chain(module.scopes.iter().flat_map(|scope| &scope.names));

    let mut found = match name {
        Some(name) => {
            let Some((_, expr)) = names().find(|(own, _)| *own == name) else {
                let meant = suggest::nearest(name, names().map(|(own, _)| own.as_str())).map(suggest::did_you_mean);
                return refuse(text!("`{}` declares no `{}`", file_name(), phrase(name))).maybe_help(meant).fail();
            };
            let term = evaluator.value(expr);
            if let Is::Broken = *term.is {
                return unparsed(term.span).fail();
            }
            read(&term).ok_or_else(|| {
                refuse(text!("`{}` is no declaration of settings that can be read", phrase(name)))
                    .help(known_libraries())
            })?
        }
        None => {
            let candidates = candidates(evaluator, &module, file);
            if let Some((_, broken)) = candidates.iter().find(|(_, term)| matches!(*term.is, Is::Broken)) {
                return unparsed(broken.span).fail();
            }
            let mut all = outermost(candidates.iter().filter_map(|(name, term)| Some((*name, read(term)?))).collect());
            if all.len() > 1 {
                let help =
                    text!("add `#NAME`, with one of {}", suggest::quoted_list(all.iter().map(|(name, _)| name), "or"));
                return refuse(text!("`{}` has more than one declaration", file_name())).help(help).fail();
            }
            let only = all.pop().map(|(_, declaration)| declaration).or_else(|| calls.iter().rev().find_map(read));
            only.ok_or_else(|| {
                refuse(text!("`{}` has no declaration of settings that can be read", file_name()))
                    .help(known_libraries())
            })?
        }
    };
    if !evaluator.spend(0) {
        return Finding::new(
            Code::InvalidSchema,
            named_at,
            "this declaration's constants and types multiply past the limit",
        )
        .fail();
    }
    if found.root.members().is_some_and(|members| members.is_empty()) {
        let finding = Finding::new(
            Code::InvalidSchema,
            named_at,
            "none of this declaration's fields can be read, so it would accept anything",
        );
        return found
            .root
            .field
            .handling
            .unread
            .iter()
            .fold(finding, |finding, &(span, reason)| finding.related(span, reason))
            .fail();
    }
    note_checks_by_hand(evaluator, &module, &mut found.root);
    Ok(found)
}

/// The names of the file's declarations, but for those that are part of another.
pub fn names(evaluator: &Evaluator<'_>, file: FileId) -> Vec<String> {
    let (module, calls) = (evaluator.module(file), evaluator.calls_in(file));
    let read = |(name, term): (_, Term)| {
        let subject = Subject { evaluator, file, term: &term, calls: &calls, takes_flags: false };
        Some((name, libraries::read(&subject)?))
    };
    let is_import =
        |term: &Term| matches!(&*term.is, Is::Chain(_, links) if links.iter().all(|link| link.arguments.is_none()));
    let own = candidates(evaluator, &module, file).into_iter().filter(|(_, term)| !is_import(term));
    let all = outermost(own.filter_map(read).collect());
    all.into_iter().map(|(name, _)| name.to_owned()).collect()
}

/// What the file's top-level names stand for, if that is written in it.
fn candidates<'m>(evaluator: &Evaluator<'_>, module: &'m Module, file: FileId) -> Vec<(&'m str, Term)> {
    let own = module.exports.iter().chain(&module.scopes[0].names);
    own.map(|(name, expr)| (name.as_str(), evaluator.value(expr))).filter(|(_, term)| term.span.file == file).collect()
}

fn known_libraries() -> Text {
    let titles: Vec<_> = LIBRARIES.iter().flat_map(|library| library.titles).collect();
    text!("cfglint reads {}", suggest::list(&titles, "and"))
}

fn unparsed(span: Span) -> Finding {
    Finding::new(Code::InvalidSchema, span, "this code can't be parsed, so its declaration can't be trusted")
}

/// Leaves out each whose fields are all in another: a base, a part, or the same under a second name.
fn outermost(mut all: Vec<(&str, Declaration)>) -> Vec<(&str, Declaration)> {
    fn collect(draft: &Draft, spans: &mut HashSet<Span>) {
        match &draft.parts {
            Parts::Object(members, _) => members.values().for_each(|member| {
                spans.insert(member.field.span);
                collect(member, spans);
            }),
            Parts::List(inner, _) | Parts::Map(inner) => collect(inner, spans),
            Parts::Tuple(all) | Parts::Union(all) => all.iter().for_each(|inner| collect(inner, spans)),
            Parts::None => {}
        }
    }
    let mut sets = vec![HashSet::default(); all.len()];
    all.iter().zip(&mut sets).for_each(|((_, declaration), set)| collect(&declaration.root, set));
    let is_inside = |at: usize| {
        (0..sets.len())
            .any(|other| sets[at].is_subset(&sets[other]) && (sets[other].len() > sets[at].len() || other < at))
    };
    let mut kept = (0..sets.len()).map(|at| !is_inside(at));
    all.retain(|_| kept.next() == Some(true));
    all
}

/// An `if` beside the declaration that asks for one of its fields may stop the service.
fn note_checks_by_hand(evaluator: &Evaluator<'_>, module: &Module, root: &mut Draft) {
    let fold = |name: &str| name.replace('_', "").to_lowercase();
    let names = HashSet::from_iter(root.members().into_iter().flatten().map(|(name, _)| fold(name)));
    let is_about_field = |span: &&Span| {
        let test = evaluator.store.written(**span);
        let mut members =
            test.split('.').skip(1).filter_map(|rest| rest.split(|c: char| !c.is_alphanumeric() && c != '_').next());
        !test.contains("self.") && members.any(|member| names.contains(&fold(member)))
    };
    module
        .conditions
        .iter()
        .filter(is_about_field)
        .for_each(|&span| root.leave(span, "code tests a setting here, and is never run"));
}
