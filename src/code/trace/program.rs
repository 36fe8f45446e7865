//! Finds the types, functions and constants that a path names in the repository.
//!
//! Names are matched by their last segment. Where several files declare one, the path's other segments, the namespace
//! and the distance decide, which spares this a model of each language's imports.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::HashMap;
use memchr::memmem;

use super::index::Index;
use super::steps::links;
use crate::code::evaluate::Evaluator;
use crate::code::sources::SourceFile;
use crate::code::syntax::{
    Arguments, Assignment, Class, ClassKind, Expr, FILE_SCOPE, Named, Pattern, Syntax, TYPE_ARGUMENTS,
};
use crate::code::term::{Is, Link, Term};
use crate::source::{FileId, Span};
use crate::tree::Key;

const MOST_BASES: usize = 16;

/// What a language and its usual libraries differ in, as far as a trace is concerned.
pub struct Habits {
    /// Whether a path that is written in this file may lead to the repository's own code.
    pub is_own_path: fn(&Program<'_>, &SourceFile, &[Link]) -> bool,
    /// A method sees the members of its class by their bare names.
    pub has_implicit_self: bool,
    /// The methods that give their receiver, as far as a setting is concerned.
    pub keeping_methods: &'static [&'static str],
    /// The functions that give their argument, by the ends of their paths.
    pub keeping_functions: &'static [&'static [&'static str]],
    /// The functions that end the program or hand an error back, by the ends of their paths.
    pub failures: &'static [&'static [&'static str]],
    /// The functions that start a builder, by the ends of their paths.
    pub builders: &'static [&'static [&'static str]],
    /// The methods that run their closure as the program starts.
    pub runs_at_start: &'static [&'static str],
    /// The methods that make an instance of their type argument, each with the methods that they call on it.
    pub constructs: &'static [(&'static str, &'static [&'static str])],
    /// A `try` around one of these holds the whole start, so its handlers rescue nothing.
    pub starts: &'static [&'static str],
}

/// The source files of one program.
pub struct Program<'a> {
    pub evaluator: &'a Evaluator<'a>,
    pub habits: &'static Habits,
    pub index: Arc<Index>,
    /// The names by which the repository's own packages are imported.
    pub packages: Vec<String>,
    outlines: RefCell<HashMap<FileId, Rc<[Item]>>>,
}

/// A class, a function or a constant. A function that only computes a property has no name.
#[derive(Clone)]
pub struct Item {
    pub name: EcoString,
    pub value: Expr,
    pub owner: Option<Rc<Class>>,
}

impl Item {
    pub fn class(&self) -> Option<&Rc<Class>> {
        if let Syntax::Class(class) = &*self.value.syntax { Some(class) } else { None }
    }

    pub fn is_function(&self) -> bool {
        matches!(*self.value.syntax, Syntax::Function(_))
    }
}

impl<'a> Program<'a> {
    pub fn new(evaluator: &'a Evaluator<'a>, habits: &'static Habits, index: Arc<Index>) -> Self {
        Self { evaluator, habits, index, packages: Vec::new(), outlines: RefCell::default() }
    }

    pub fn file(&self, span: Span) -> Rc<SourceFile> {
        self.evaluator.sources.file(span.file)
    }

    pub fn is_picked(&self, path: &Path) -> bool {
        self.index.picked().any(|picked| picked == path)
    }

    /// All that a file declares outside of functions.
    pub fn outline(&self, file: &SourceFile) -> Rc<[Item]> {
        let build = || {
            let mut items = Vec::new();
            collect_items(&file.module.body, None, &mut items);
            items.into()
        };
        Rc::clone(self.outlines.borrow_mut().entry(file.id).or_insert_with(build))
    }

    /// The files that may declare what `path` names, the likeliest first. They are not parsed for this.
    pub fn homes(&self, path: &[Link]) -> Vec<&Path> {
        let Some(last) = path.last() else { return Vec::new() };
        let mut homes = Vec::from_iter(self.index.declaring(&last.name));
        let user = self.file(last.span);
        if homes.is_empty() || !(self.habits.is_own_path)(self, &user, path) {
            return Vec::new();
        }
        if homes.len() > 1 {
            homes.sort_by_cached_key(|home| std::cmp::Reverse(self.likelihood(home, &user, path)));
        }
        homes
    }

    fn likelihood(&self, home: &Path, user: &SourceFile, path: &[Link]) -> impl Ord + use<> {
        let folders = home.with_extension("").to_string_lossy().replace('-', "_");
        let qualifiers = &path[..path.len() - 1];
        let matching = qualifiers.iter().filter(|link| folders.split('/').any(|folder| folder == link.name)).count();
        let is_elsewhere = qualifiers.first().is_some_and(|first| first.name != "self");
        let shared_folders = home.iter().zip(&user.path).take_while(|(own, other)| own == other).count();
        (matching, home == user.path && !is_elsewhere, self.shares_namespace(home, user), shared_folders)
    }

    fn shares_namespace(&self, home: &Path, user: &SourceFile) -> bool {
        let source = self.evaluator.store.files.read(home).unwrap_or_default();
        let source = String::from_utf8_lossy(&source);
        let declared = source.lines().find_map(|line| line.trim_start_matches('\u{feff}').strip_prefix("namespace "));
        let Some(namespace) = declared.map(|rest| rest.trim_end_matches([';', '{', ' '])) else { return false };
        let document = self.evaluator.store.document(user.id);
        [format!("using {namespace};"), format!("namespace {namespace}")]
            .iter()
            .any(|line| document.source.text.contains(line))
    }

    pub fn mentions(&self, path: &Path, words: &[&str]) -> bool {
        let source = self.evaluator.store.files.read(path).unwrap_or_default();
        words.iter().any(|word| memmem::find(&source, word.as_bytes()).is_some())
    }

    /// What `path` names. A class comes with its other parts: `partial` ones, or its `impl`s.
    pub fn items(&self, path: &[Link]) -> Vec<Item> {
        let Some((last, qualifiers)) = path.split_last() else { return Vec::new() };
        let mut found: Vec<Item> = Vec::new();
        for home in self.homes(path) {
            let is_partial = found.iter().filter_map(Item::class).any(|class| class.has("partial"));
            let has_only_impls = found.iter().all(|item| item.class().is_some_and(|class| class.has("impl")));
            if !has_only_impls && !is_partial {
                break;
            }
            let Some(file) = self.evaluator.sources.load(home) else { continue };
            let outline = self.outline(&file);
            let mut named =
                Vec::from_iter(outline.iter().filter(|item| item.name == last.name && is_named_by_path(item)));

            let is_in_qualifier = |item: &&Item| {
                item.owner.as_ref().map(|owner| &owner.name.name) == qualifiers.last().map(|link| &link.name)
            };
            if named.iter().any(is_in_qualifier) {
                named.retain(is_in_qualifier);
            }
            named.retain(|item| !is_partial || item.class().is_some_and(|class| class.has("partial")));
            found.extend(named.into_iter().cloned());
        }
        found
    }

    /// The parts of the class that a type names, with the declaration itself first.
    pub fn class_parts(&self, path: &[Link]) -> Vec<Rc<Class>> {
        let mut parts = Vec::from_iter(self.items(path).iter().filter_map(Item::class).cloned());
        parts.sort_by_key(|part| part.has("impl"));
        parts
    }

    /// The parts of a class, and then those of each class that it inherits from.
    pub fn lineage(&self, path: &[Link]) -> Vec<Rc<Class>> {
        let mut lineage = self.class_parts(path);
        let mut next = 0;
        while let Some(class) = lineage.get(next).cloned()
            && next < MOST_BASES
        {
            next += 1;
            if class.has("impl") {
                continue;
            }
            for base in &class.bases.listed {
                let parts = self.class_parts(links(&self.type_of(base)));
                let is_new = |part: &Rc<Class>| !lineage.iter().any(|known| Rc::ptr_eq(known, part));
                lineage.extend(Vec::from_iter(parts.into_iter().filter(is_new)));
            }
        }
        lineage
    }

    /// The functions, constants and classes of this name in the body of a class.
    pub fn members(&self, lineage: &[Rc<Class>], name: &str) -> Vec<Item> {
        let mut members = Vec::new();
        for class in lineage {
            let outline = self.outline(&self.file(class.name.span));
            let is_member = |item: &&Item| item.owner.as_ref().is_some_and(|owner| Rc::ptr_eq(owner, class));
            members.extend(outline.iter().filter(|item| item.name == name).filter(is_member).cloned());
        }
        members
    }

    pub fn outer_class(&self, class: &Rc<Class>) -> Option<Rc<Class>> {
        let outline = self.outline(&self.file(class.name.span));
        outline.iter().find(|item| item.class().is_some_and(|own| Rc::ptr_eq(own, class)))?.owner.clone()
    }

    /// A type as a chain, whose last link has its type arguments. Imports are put in, and nothing else is looked up.
    pub fn type_of(&self, written: &Expr) -> Term {
        self.type_with(written, &|_| None)
    }

    /// A path that is written inside a string, with the file's import of its first name put in.
    pub fn imported(&self, path: &Term) -> Term {
        let Some((first, rest)) = links(path).split_first() else { return path.clone() };
        let start = self.type_of(&Expr::new(first.span, Syntax::Name(first.name.clone(), FILE_SCOPE)));
        rest.iter().fold(start, |start, link| extended(&start, link.clone(), path.span))
    }

    /// `bound` gives what a type parameter stands for.
    pub fn type_with(&self, written: &Expr, bound: &dyn Fn(&str) -> Option<Term>) -> Term {
        let span = written.span;
        let all = |written: &[Expr]| Vec::from_iter(written.iter().map(|inner| self.type_with(inner, bound)));
        match &*written.syntax {
            Syntax::Name(name, scope) => bound(name).unwrap_or_else(|| {
                let file = self.file(span);
                match file.module.look_up(name, *scope).map(|(_, declared)| &*declared.syntax) {
                    Some(Syntax::Import(path)) => path_term(path.split("::"), span),
                    _ => path_term([name.as_str()], span),
                }
            }),
            Syntax::Member(outer, key) => extended(&self.type_with(outer, bound), Link::of_name(key), span),
            Syntax::Operation(operator, operands) if operator == "generic" && !operands.is_empty() => {
                let types = Term::new(span, Is::List(all(&operands[1..])));
                let named = vec![Named { key: Key::new(TYPE_ARGUMENTS, span), value: types, span }];
                with_arguments(&self.type_with(&operands[0], bound), Arguments { listed: Vec::new(), named }, span)
            }
            Syntax::Operation(operator, operands) => Term::new(span, Is::Operation(operator.clone(), all(operands))),
            Syntax::List(types) => Term::new(span, Is::List(all(types))),
            _ => Term::unknown(span),
        }
    }
}

/// A method is reached through its class, and only an item of a file or a module by a path.
fn is_named_by_path(item: &Item) -> bool {
    item.class().is_some()
        || item.owner.as_ref().is_none_or(|owner| owner.kind == ClassKind::Module && !owner.has("impl"))
}

fn collect_items(body: &[Expr], owner: Option<&Rc<Class>>, items: &mut Vec<Item>) {
    for statement in body {
        match &*statement.syntax {
            Syntax::Block(inner) => collect_items(inner, owner, items),
            Syntax::Function(_) => {
                items.push(Item { name: "".into(), value: statement.clone(), owner: owner.cloned() })
            }
            Syntax::Assign(Assignment { target: Pattern::Name(name), value, declares: true }) => {
                items.push(Item { name: name.clone(), value: value.clone(), owner: owner.cloned() });
                if let Syntax::Class(class) = &*value.syntax {
                    collect_items(&class.body, Some(class), items);
                }
            }
            _ => {}
        }
    }
}

pub fn path_term<'n>(names: impl IntoIterator<Item = &'n str>, span: Span) -> Term {
    let links = names.into_iter().map(|name| Link::of_name(&Key::new(name.trim(), span))).collect();
    Term::new(span, Is::Chain(EcoString::new(), links))
}

/// Adds a link to a chain. Any other value starts a chain as a call with no name.
pub fn extended(chain: &Term, link: Link, span: Span) -> Term {
    let mut links = links(chain).to_vec();
    if links.is_empty() {
        links.push(Link {
            name: EcoString::new(),
            span: chain.span,
            arguments: Some(Arguments::of(vec![chain.clone()])),
        });
    }
    links.push(link);
    Term::new(span, Is::Chain(EcoString::new(), links))
}

/// Calls a chain's last name, or its result if that name has been called.
pub fn with_arguments(chain: &Term, arguments: Arguments<Term>, span: Span) -> Term {
    let mut links = links(chain).to_vec();
    match links.last_mut() {
        Some(last) if last.arguments.is_none() => last.arguments = Some(arguments),
        Some(last) if last.listed().is_empty() && last.named().iter().all(|named| named.key.name == TYPE_ARGUMENTS) => {
            let types = last.named().to_vec();
            last.arguments = Some(Arguments { named: [arguments.named, types].concat(), ..arguments });
        }
        _ => return extended(chain, Link { name: EcoString::new(), span, arguments: Some(arguments) }, span),
    }
    Term::new(span, Is::Chain(EcoString::new(), links))
}

/// Whether the names of a path end in one of these.
pub fn ends_in(path: &[Link], endings: &[&[&str]]) -> bool {
    let fits = |ending: &&[&str]| {
        let start = path.len().checked_sub(ending.len());
        start.is_some_and(|start| path[start..].iter().map(|link| link.name.as_str()).eq(ending.iter().copied()))
    };
    endings.iter().any(fits)
}
