//! What the loaders of serde structs share while their calls are read: the sources so far, and the struct's defaults.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::attributes::own_path;
use super::defaults::{self, Defaults};
use super::loads::Load;
use super::serde;
use crate::code::draft::{Draft, NOT_CONSTANT, Parts, UNKNOWN_OPTION};
use crate::code::imports::upward;
use crate::code::libraries::Declaration;
use crate::code::syntax::Class;
use crate::code::term::{Link, Term};
use crate::code::trace::{FileName, Tracer, ends_in, links};
use crate::loader::{self, Added, AddedFile, AddedSource, Loader, NamePart};
use crate::schema::{AutoEnv, UnknownKeys};
use crate::source::{Span, paths};
use crate::tree::{Entry, Key, Node};

const READS: &[&[&str]] = &[&["env", "var"], &["dotenvy", "var"], &["dotenv", "var"]];

pub struct Setup<'t, 'p> {
    pub tracer: &'t mut Tracer<'p>,
    pub root: Draft,
    pub loader: Loader,
    /// The weakest comes first.
    pub sources: Vec<Added>,
    pub drops_empty: bool,
    class: Rc<Class>,
    home: &'t Path,
}

impl<'t, 'p> Setup<'t, 'p> {
    pub fn new(tracer: &'t mut Tracer<'p>, root: Draft, class: &Rc<Class>, home: &'t Path) -> Self {
        let loader = loader::named("envy");
        Self { tracer, root, loader, sources: Vec::new(), drops_empty: false, class: Rc::clone(class), home }
    }

    /// Reads `envy::from_env()` or `envy::prefixed("APP_").from_env()`.
    pub fn envy(&mut self, load: &Load<'_>) {
        let prefix = match load.step.links() {
            [_, _] => Some(""),
            [_, prefixed, _] if prefixed.name == "prefixed" => prefixed.argument(0).and_then(Term::text),
            _ => None,
        };
        let naming = AutoEnv { prefix: prefix.unwrap_or_default().into(), separator: "".into() };
        self.sources.push(Added { source: AddedSource::Variables(naming), span: load.span() });
        if prefix.is_none() {
            self.root.give_up(load.span(), NOT_CONSTANT);
        }
    }

    pub fn finish(mut self, span: Span) -> Declaration {
        if self.sources.is_empty() {
            self.sources.push(Added { source: AddedSource::Unknown, span });
        }
        let mut declaration = Declaration::new(self.root, self.loader.name);
        declaration.loader = self.loader;
        declaration.loader.look_only_for_env_files();
        declaration.naming.auto_env = self.sources.iter().rev().find_map(Added::naming).cloned();
        declaration.wiring.reads_files = self.sources.iter().any(|added| added.naming().is_none());
        declaration.wiring.drops_empty = self.drops_empty;
        declaration.wiring.sources = self.sources;
        declaration
    }

    /// The field at a key such as `database.port`.
    pub fn field_at(&mut self, key: &str) -> Option<&mut Draft> {
        key.split('.').try_fold(&mut self.root, |draft, name| draft.members()?.get_mut(name))
    }

    /// Lays one value under all sources. One that the code may not set is unknown.
    pub fn set_default(&mut self, key: &Term, value: &Term, is_certain: bool) {
        let Some(key) = key.text() else { return self.root.give_up(key.span, NOT_CONSTANT) };
        let mut node = if is_certain { value.to_node_or_provided() } else { Node::provided(value.span) };
        for name in key.rsplit('.') {
            node = Node::map([Entry { key: Key::new(name, value.span), node }], value.span);
        }
        defaults::lay_under(&mut self.root, &node);
        // The loader converts such a value as it would a file's.
        if let Some(field) = self.field_at(key) {
            field.field.handling.trusts_default = false;
        }
    }

    /// Lays an instance of the struct under all sources. Returns whether the value is one.
    pub fn set_defaults(&mut self, instance: &Term) -> bool {
        let is_own = instance.last_link_named(&self.class.name.name).is_some()
            || ends_in(links(instance), &[&[&self.class.name.name, "default"], &["Default", "default"]]);
        if is_own {
            let values = Defaults::new(self.tracer, serde::key_of).written(instance, &own_path(&self.class));
            defaults::lay_under(&mut self.root, &values);
        }
        is_own
    }

    /// Notes a value that the code lays over all sources. That of a variable which may be unset is read as such.
    pub fn set_override(&mut self, key: &Term, value: &Term, span: Span) {
        let Some(key) = key.text() else { return self.root.give_up(span, NOT_CONSTANT) };
        let Some(field) = self.field_at(key) else { return };
        let variable = match links(value) {
            [read @ .., ok] if ok.name == "ok" && ends_in(read, READS) => {
                read.last().and_then(|own| own.argument(0)?.key())
            }
            _ => None,
        };
        match variable {
            Some(variable) => field.field.env.push(variable),
            None => field.give_up(span, "the code sets this value itself"),
        }
    }

    /// Makes the struct the value of one key, as when only a part of the configuration is extracted.
    pub fn nest_under(&mut self, key: &Term) {
        let Some(path) = key.text() else { return self.root.give_up(key.span, NOT_CONSTANT) };
        for name in path.rsplit('.') {
            let outer = Draft::of(Parts::Object(Default::default(), Some(UnknownKeys::Allow)), key.span);
            let inner = std::mem::replace(&mut self.root, outer);
            self.root.add(&Key::new(name, key.span), inner);
        }
    }

    pub fn refuse_call(&mut self, call: &Link) {
        self.root.give_up(call.span, UNKNOWN_OPTION);
    }

    pub fn file(&mut self, name: &Term, is_required: bool) -> AddedSource {
        let mut parts = FileName::default();
        self.add_name(name, &mut parts);
        let mut file = parts.into_file(self.home, is_required);

        // A member of a workspace may well be run from the top of that.
        let files = &self.tracer.program.evaluator.store.files;
        let extensions = self.loader.files.extensions;
        let is_there = |file: &AddedFile| {
            file.usual_name().is_some_and(|name| file.find(files, &name, extensions).is_some())
                || !file.choices(files, extensions).is_empty()
        };
        let mut folders = upward(files, self.home);
        // A program is mostly started in a package's folder, so those are tried first.
        folders.sort_by_key(|folder| !files.is_file(&folder.join("Cargo.toml")));
        let found =
            folders.into_iter().map(|folder| AddedFile { folder: folder.to_owned(), ..file.clone() }).find(is_there);
        file.folder = found.map_or(file.folder, |found| found.folder);
        AddedSource::File(file)
    }

    /// The file of `include_str!("…")`, whose path starts from the source file.
    pub fn included_file(&self, text: &Term) -> AddedSource {
        let call = text.last_link_named("include_str!");
        let Some(name) = call.and_then(|call| call.argument(0)?.text()) else { return AddedSource::Unknown };
        let folder: PathBuf = paths::folder_of(&self.tracer.program.file(text.span).path).to_owned();
        AddedSource::File(AddedFile {
            folder,
            name: vec![NamePart::Text(name.into())],
            is_required: true,
            is_guessed: false,
        })
    }

    fn add_name(&mut self, name: &Term, parts: &mut FileName) {
        if let Some(pieces) = name.operands("join").or(name.operands("+")) {
            for piece in pieces {
                self.add_name(piece, parts);
            }
        } else if let Some([_, read, fallback]) = name.operands("if") {
            self.add_chain(links(read), parts);
            parts.fall_back(fallback.text());
        } else if links(name).is_empty() {
            parts.add_text(name);
        } else {
            self.add_chain(links(name), parts);
        }
    }

    fn add_chain(&mut self, chain: &[Link], parts: &mut FileName) {
        let Some((call, receiver)) = chain.split_last() else { return parts.add_unknown() };
        match (call.name.split("::").next().unwrap_or_default(), call.argument(0)) {
            ("", Some(value)) => self.add_name(value, parts),
            ("current_dir", _) => parts.push_text("."),
            ("env!", Some(name)) if name.text() == Some("CARGO_MANIFEST_DIR") => parts.push_text("."),
            (_, Some(name)) if ends_in(chain, READS) => parts.add_variable(name),
            ("join", Some(name)) => {
                self.add_chain(receiver, parts);
                parts.push_text("/");
                self.add_name(name, parts);
            }
            ("unwrap_or" | "unwrap_or_else", Some(fallback)) => {
                self.add_chain(receiver, parts);
                let fallback = if fallback.is_function() { self.tracer.result_of(fallback) } else { fallback.clone() };
                parts.fall_back(fallback.text());
            }
            ("ok", _) => self.add_chain(receiver, parts),
            ("try_into" | "parse" | "to_lowercase" | "trim", _) => {
                self.add_chain(receiver, parts);
                parts.is_guessed = true;
            }
            _ => parts.add_unknown(),
        }
    }
}
