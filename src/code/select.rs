//! Finds the declaration that a project means in a file, and has its library read it.

use foldhash::HashSet;

use super::draft::{Draft, Parts};
use super::evaluate::Evaluator;
use super::libraries::{self, Declaration, LIBRARIES, Subject};
use super::sources::SourceFile;
use super::term::{Is, Link, Term};
use crate::diagnostic::{Checked, Code, Finding, Phrase, Text, phrase, suggest, text};
use crate::parse::code::Language;
use crate::source::Span;

/// One file, in which a declaration is looked for.
pub struct Selection<'a> {
    evaluator: &'a Evaluator<'a>,
    file: &'a SourceFile,
    calls: Vec<Term>,
    /// Where the project names the file.
    named_at: Span,
    takes_flags: bool,
}

/// A top-level name, and what it stands for.
struct Candidate<'a> {
    name: &'a str,
    term: Term,
}

struct NamedDeclaration<'a> {
    name: &'a str,
    declaration: Declaration,
}

impl<'a> Selection<'a> {
    pub fn new(evaluator: &'a Evaluator<'a>, file: &'a SourceFile, named_at: Span, takes_flags: bool) -> Self {
        let is_go = Language::of(&file.path) == Some(Language::Go);
        let calls = if is_go { evaluator.library_calls_in(file.id) } else { evaluator.calls_in(file.id) };
        Self { evaluator, file, calls, named_at, takes_flags }
    }

    /// Reads the declaration of this name, or with no name the file's only one.
    pub fn declaration(&self, name: Option<&str>) -> Checked<Declaration> {
        let mut found = match name {
            Some(name) => self.named(name)?,
            None => self.only()?,
        };
        if self.evaluator.is_out_of_fuel() {
            let message = "this declaration's constants and types multiply past the limit";
            return Finding::new(Code::InvalidSchema, self.named_at, message).fail();
        }
        if found.root.members().is_some_and(|members| members.is_empty()) {
            return self.without_fields(&found.root).fail();
        }

        self.note_checks_by_hand(&mut found.root);
        Ok(found)
    }

    /// The names of the file's declarations, but for those that are part of another and are not made on their own.
    pub fn names(&self) -> Vec<&'a str> {
        let mut candidates = self.candidates();
        candidates.retain(|candidate| !is_import(&candidate.term));
        let mut names: Vec<&str> =
            self.outermost_declarations(&candidates).into_iter().map(|found| found.name).collect();
        for Candidate { name, term } in &candidates {
            if !names.contains(name) && self.is_made_on_load(term) && self.read(term).is_some() {
                names.push(name);
            }
        }
        if names.is_empty() { self.filled_variables() } else { names }
    }

    /// The local variables that a library is handed to fill, whose types may be declared in any other file.
    fn filled_variables(&self) -> Vec<&'a str> {
        let handed = self.calls.iter().filter_map(Term::last_link).flat_map(Link::listed);
        let places: HashSet<Span> =
            handed.filter(|given| matches!(*given.is, Is::Instance(..))).map(|given| given.span).collect();
        let locals = self.file.module.scopes.iter().skip(1).flat_map(|scope| &scope.names);
        let filled =
            locals.filter(|(_, expr)| places.contains(&expr.span) && self.read(&self.evaluator.value(expr)).is_some());
        filled.map(|(name, _)| name.as_str()).collect()
    }

    /// Whether the name stands for a class of which the file makes an instance as it is loaded.
    pub fn makes_on_load(&self, name: &str) -> bool {
        let candidates = self.candidates();
        candidates.iter().any(|candidate| candidate.name == name && self.is_made_on_load(&candidate.term))
    }

    fn is_made_on_load(&self, class: &Term) -> bool {
        let is_instance =
            |expr| matches!(&*self.evaluator.value(expr).is, Is::Instance(of, _) if of.span == class.span);
        class.class().is_some() && self.file.module.top_level_names().values().any(is_instance)
    }

    fn named(&self, name: &str) -> Checked<Declaration> {
        let module = &self.file.module;
        let mut names = module.exports.iter().chain(module.scopes.iter().flat_map(|scope| &scope.names));
        let own_names = names.clone().map(|(own, _)| own.as_str());
        let Some((_, expr)) = names.find(|(own, _)| *own == name) else {
            let meant = suggest::nearest(name, own_names).map(suggest::did_you_mean);
            return self
                .refusal(text!("`{}` declares no `{}`", self.file_name(), phrase(name)))
                .maybe_help(meant)
                .fail();
        };

        let term = self.evaluator.value(expr);
        if term.is_broken() {
            return unparsed(term.span).fail();
        }
        let Some(declaration) = self.read(&term) else {
            let message = text!("`{}` is no declaration of settings that can be read", phrase(name));
            return self.refusal(message).help(known_libraries()).fail();
        };
        Ok(declaration)
    }

    fn only(&self) -> Checked<Declaration> {
        let candidates = self.candidates();
        if let Some(broken) = candidates.iter().find(|candidate| candidate.term.is_broken()) {
            return unparsed(broken.term.span).fail();
        }

        let mut all = self.outermost_declarations(&candidates);
        if all.len() > 1 {
            let names = suggest::quoted_list(all.iter().map(|found| found.name), "or");
            let refusal = self.refusal(text!("`{}` has more than one declaration", self.file_name()));
            return refusal.help(text!("add `#NAME`, with one of {}", names)).fail();
        }
        if let Some(only) = all.pop() {
            return Ok(only.declaration);
        }

        // A call may declare settings without giving them a name.
        let Some(declaration) = self.calls.iter().rev().find_map(|call| self.read(call)) else {
            let message = text!("`{}` has no declaration of settings that can be read", self.file_name());
            return self.refusal(message).help(known_libraries()).fail();
        };
        Ok(declaration)
    }

    fn read(&self, term: &Term) -> Option<Declaration> {
        let Self { evaluator, file, takes_flags, .. } = *self;
        libraries::read(&Subject { evaluator, file, term, calls: &self.calls, takes_flags })
    }

    /// The top-level names whose values are written in this file.
    fn candidates(&self) -> Vec<Candidate<'a>> {
        let module = &self.file.module;
        let names = module.exports.iter().chain(module.top_level_names());
        names
            .map(|(name, expr)| Candidate { name, term: self.evaluator.value(expr) })
            .filter(|candidate| candidate.term.span.file == self.file.id)
            .collect()
    }

    /// Leaves out each declaration whose fields are all in another: a base, a part, or the same under a second name.
    fn outermost_declarations(&self, candidates: &[Candidate<'a>]) -> Vec<NamedDeclaration<'a>> {
        let mut all = Vec::new();
        let mut field_sets = Vec::new();
        let mut terms = Vec::new();
        for Candidate { name, term } in candidates {
            let Some(declaration) = self.read(term) else { continue };
            let mut fields = HashSet::default();
            collect_fields(&declaration.root, &mut fields);
            field_sets.push(fields);
            terms.push(term);
            all.push(NamedDeclaration { name, declaration });
        }

        // A union has its branches' fields by name, though not all at their places.
        let is_branch = |own: usize| {
            let holds_it = |other: usize| terms[other].size() > terms[own].size() && terms[other].holds(terms[own]);
            (0..all.len())
                .any(|other| has_all_keys(&all[other].declaration.root, &all[own].declaration.root) && holds_it(other))
        };
        let is_inner: Vec<bool> =
            (0..all.len()).map(|own| is_inside_another(&field_sets, own) || is_branch(own)).collect();
        all.into_iter().zip(is_inner).filter(|(_, is_inner)| !is_inner).map(|(found, _)| found).collect()
    }

    /// An `if` beside the declaration that asks for one of its fields may stop the service.
    fn note_checks_by_hand(&self, root: &mut Draft) {
        let names: HashSet<String> = root.members().into_iter().flatten().map(|(name, _)| folded(name)).collect();
        for &condition in &self.file.module.conditions {
            let written = self.evaluator.store.written(condition);
            if !written.contains("self.") && members_in(&written).any(|member| names.contains(&folded(member))) {
                root.leave(condition, "code tests a setting here, and is never run");
            }
        }
    }

    /// If the file has a syntax error, that is the likelier cause, and is reported instead.
    fn refusal(&self, message: Text) -> Finding {
        match self.file.module.syntax_error {
            Some(error) => unparsed(error),
            None => Finding::new(Code::InvalidSchema, self.named_at, message),
        }
    }

    fn without_fields(&self, root: &Draft) -> Finding {
        let message = "none of this declaration's fields can be read, so it would accept anything";
        let mut finding = Finding::new(Code::InvalidSchema, self.named_at, message);
        for &(span, reason) in &root.field.handling.unread {
            finding = finding.related(span, reason);
        }
        finding
    }

    fn file_name(&self) -> Phrase {
        phrase(&self.evaluator.store.document(self.file.id).source.name)
    }
}

fn known_libraries() -> Text {
    let titles: Vec<_> = LIBRARIES.iter().flat_map(|library| library.titles).collect();
    text!("cfglint reads {}", suggest::list(&titles, "and"))
}

fn unparsed(span: Span) -> Finding {
    Finding::new(Code::InvalidSchema, span, "this code can't be parsed, so its declaration can't be trusted")
}

/// Whether the term only names something of a library's, and calls nothing.
fn is_import(term: &Term) -> bool {
    matches!(&*term.is, Is::Chain(_, links) if links.iter().all(|link| link.arguments.is_none()))
}

/// A field is known by the place of its name.
fn collect_fields(draft: &Draft, fields: &mut HashSet<Span>) {
    match &draft.parts {
        Parts::Object(members, _) => {
            for member in members.values() {
                fields.insert(member.field.span);
                collect_fields(member, fields);
            }
        }
        Parts::List(inner, _) | Parts::Map(inner) => collect_fields(inner, fields),
        Parts::Tuple(all) | Parts::Union(all) => {
            for inner in all {
                collect_fields(inner, fields);
            }
        }
        Parts::None => {}
    }
}

fn has_all_keys(outer: &Draft, inner: &Draft) -> bool {
    let Parts::Object(members, _) = &inner.parts else { return false };
    outer.field.span != inner.field.span && members.keys().all(|key| outer.member(key).is_some())
}

/// Of two equal sets, the later one counts as inside the earlier.
fn is_inside_another(sets: &[HashSet<Span>], position: usize) -> bool {
    let own = &sets[position];
    sets.iter().enumerate().any(|(at, other)| (other.len() > own.len() || at < position) && own.is_subset(other))
}

/// The words that follow a dot in a piece of code.
fn members_in(code: &str) -> impl Iterator<Item = &str> {
    code.split('.').skip(1).filter_map(|rest| rest.split(|c: char| !c.is_alphanumeric() && c != '_').next())
}

fn folded(name: &str) -> String {
    name.replace('_', "").to_lowercase()
}
