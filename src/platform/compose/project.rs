//! A Compose project's files, each with the variables that its references see.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::HashMap;
use indexmap::IndexMap;
use smallvec::SmallVec;

use crate::diagnostic::{Checked, Code, Finding, OriginKind, suggest, text};
use crate::input::interpolate::{self, Syntax};
use crate::input::{Environment, FileRef, Notes, Variable};
use crate::parse::{Document, Format, Role};
use crate::platform::{Context, MANIFEST, env_files, given};
use crate::source::paths;
use crate::tree::{Entry, Key, Node};

/// One document of a Compose file.
#[derive(Clone)]
pub struct File {
    pub document: Arc<Document>,
    pub root: Node,
    /// Where its paths start from.
    pub folder: PathBuf,
    pub scope: Rc<Environment>,
}

#[derive(Default)]
pub struct Project {
    files: Vec<File>,
    /// For each service, the positions of the files that have it.
    services: IndexMap<EcoString, SmallVec<[usize; 2]>, foldhash::fast::RandomState>,
    /// Those that are only extended.
    others: RefCell<HashMap<PathBuf, Vec<File>>>,
}

impl File {
    pub fn services(&self) -> &[Entry] {
        self.root.get("services").map_or(&[], Node::entries)
    }

    /// What its faults are is said once, for the whole file.
    pub fn text(&self, node: &Node, notes: &mut Notes) -> Checked<String> {
        let template = node.value.to_text().map_or_else(|| MANIFEST.expected(node, "a string"), Ok)?;
        Ok(notes.expand(node, &template, Syntax::Compose, &mut |name| self.scope.value_of(name)).text)
    }

    pub fn file_at(&self, path: &Node, notes: &mut Notes) -> Checked<FileRef> {
        Ok(FileRef { named_at: Some(path.span), ..FileRef::new(paths::join(&self.folder, self.text(path, notes)?)) })
    }
}

impl Project {
    pub fn load(
        context: &Context<'_>,
        files: &[FileRef],
        working_folder: &Path,
        shell: Environment,
        notes: &mut Notes,
    ) -> Checked<Self> {
        let mut project = Self::default();
        let Some(first) = files.first() else { return Ok(project) };
        let folder = paths::folder_of(&first.path);
        let named =
            shell.value_of("COMPOSE_ENV_FILES").into_iter().flat_map(|list| {
                let names = list.as_str().unwrap_or_default().split(',').filter(|name| !name.is_empty());
                Vec::from_iter(names.map(|name| FileRef {
                    named_at: Some(list.span),
                    ..FileRef::new(paths::join(working_folder, name))
                }))
            });
        let mut scope = scope(context, &Vec::from_iter(named), folder, shell, notes);
        if scope.get("COMPOSE_PROJECT_NAME").is_none() {
            let document = context.store.load(&first.path, Format::Yaml, Role::Manifest);
            let written = document
                .roots
                .first()
                .and_then(|root| root.get("name")?.as_str().filter(|name| !name.contains('$')).map(str::to_owned));
            let name = written.unwrap_or_else(|| {
                paths::file_name(folder)
                    .to_lowercase()
                    .replace(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c), "")
            });
            scope
                .set(Variable::new(&context.store.variable("Compose", "COMPOSE_PROJECT_NAME", &name), OriginKind::Env));
        }
        let scope = Rc::new(scope);
        files.iter().try_for_each(|file| project.add(context, file, (folder, &scope), &mut Vec::new(), notes))?;
        Ok(project)
    }

    pub fn service_names(&self) -> Vec<&str> {
        self.services.keys().map(EcoString::as_str).collect()
    }

    pub fn files(&self) -> &[File] {
        &self.files
    }

    pub fn definitions(&self, name: &str) -> impl Iterator<Item = (&File, &Entry)> {
        self.services[name]
            .iter()
            .filter_map(move |&at| Some((&self.files[at], self.files[at].root.get("services")?.entry(name)?)))
    }

    /// `including` is the chain of files that led here.
    fn add(
        &mut self,
        context: &Context<'_>,
        named: &FileRef,
        place: (&Path, &Rc<Environment>),
        including: &mut Vec<PathBuf>,
        notes: &mut Notes,
    ) -> Checked<()> {
        if let Some(span) = named.named_at.filter(|_| including.contains(&named.path)) {
            return MANIFEST.refuse(span, "this file includes itself, in a cycle").fail();
        }
        if !including.is_empty() && self.files.iter().any(|file| file.document.source.path() == Some(&named.path)) {
            return Ok(());
        }
        including.push(named.path.clone());
        for file in open(context, named, place, notes)? {
            for entry in file.root.get("include").map_or(&[][..], Node::items) {
                let mut files_at = |node: Option<&Node>| {
                    node.map_or(&[][..], Node::one_or_many)
                        .iter()
                        .map(|path| file.file_at(path, notes))
                        .collect::<Checked<Vec<_>>>()
                };
                let (included, env_files) =
                    (files_at(Some(entry.get("path").unwrap_or(entry)))?, files_at(entry.get("env_file"))?);
                let folder = files_at(entry.get("project_directory"))?.pop().map(|folder| folder.path);
                let Some(folder) = folder.or(included.first().map(|first| paths::folder_of(&first.path).to_owned()))
                else {
                    continue;
                };
                let scope = Rc::new(scope(context, &env_files, &folder, (*file.scope).clone(), notes));
                included.iter().try_for_each(|each| self.add(context, each, (&folder, &scope), including, notes))?;
            }
            file.services()
                .iter()
                .for_each(|entry| self.services.entry(entry.key.name.clone()).or_default().push(self.files.len()));
            self.files.push(file);
        }
        including.pop();
        Ok(())
    }

    /// The file that `extends` names in `from`.
    pub fn other(&self, context: &Context<'_>, from: &File, path: &Node, notes: &mut Notes) -> Checked<Vec<File>> {
        let named = from.file_at(path, notes)?;
        if !self.others.borrow().contains_key(&named.path) {
            let files = open(context, &named, (paths::folder_of(&named.path), &from.scope), notes)?;
            self.others.borrow_mut().insert(named.path.clone(), files);
        }
        Ok(self.others.borrow()[&named.path].clone())
    }

    /// So that the next reading of such a file reports its faults again.
    pub fn forget_extended(&self) {
        self.others.borrow_mut().clear();
    }

    /// Compose interpolates whole files, so a demand anywhere stops it. An unset variable is told only for `service`.
    pub fn report_references(&self, service: &str, is_everywhere: bool, notes: &mut Notes) {
        let told = Vec::from_iter(notes.findings.iter().map(|finding| finding.at.span));
        for file in self.files.iter().chain(self.others.borrow().values().flatten()) {
            let mut own = Vec::new();
            // What is left of these is told with its field.
            let parts = file
                .root
                .dig(&["services", service])
                .map_or(&[][..], Node::entries)
                .iter()
                .filter(|entry| entry.key.name != "environment");
            parts.for_each(|entry| entry.node.each_scalar(&mut |node| own.push(node.span)));
            let searched = if is_everywhere { Some(&file.root) } else { file.root.dig(&["services", service]) };
            let Some(searched) = searched else { continue };
            searched.each_scalar(&mut |node| {
                let Some(template) = node.as_str().filter(|text| text.contains('$')) else { return };
                let is_told = || {
                    told.iter().any(|span| {
                        span.file == node.span.file && node.span.start <= span.start && span.end <= node.span.end
                    })
                };
                let faults =
                    interpolate::expand(template, Syntax::Compose, &mut |name| file.scope.value_of(name)).faults;
                for finding in faults.iter().map(|fault| env_files::refusal(fault, node)) {
                    if (finding.is_error() || own.contains(&node.span)) && !is_told() {
                        notes.secrets.veil(node);
                        notes.report(finding);
                    }
                }
            });
        }
    }
}

/// The variables of `outer` over those of `env_files`, or else of the `.env` in `folder`.
fn scope(
    context: &Context<'_>,
    env_files: &[FileRef],
    folder: &Path,
    outer: Environment,
    notes: &mut Notes,
) -> Environment {
    let usual = FileRef { optional: true, ..FileRef::new(folder.join(".env")) };
    let usual = (env_files.is_empty() && !context.store.files.is_folder(&usual.path)).then_some(&usual);
    let mut variables = Environment::default();
    for file in env_files.iter().chain(usual) {
        env_files::read(context, file, &|name| outer.get(name).cloned(), &mut variables, notes);
    }
    Environment::of(variables.into_variables().into_iter().chain(outer.into_variables()))
}

fn open(
    context: &Context<'_>,
    named: &FileRef,
    (folder, scope): (&Path, &Rc<Environment>),
    notes: &mut Notes,
) -> Checked<Vec<File>> {
    let Some(document) = notes.load(context.store, named, Format::Yaml, Role::Manifest) else { return Ok(Vec::new()) };
    let file = |root: &Node| {
        MANIFEST.map(root)?;
        given(root, "services").map(|services| MANIFEST.map(services)).transpose()?;
        Ok(File {
            document: Arc::clone(&document),
            root: root.clone(),
            folder: folder.to_owned(),
            scope: Rc::clone(scope),
        })
    };
    document.roots.iter().map(file).collect()
}

pub fn missing_service(name: &Key, among: &[File]) -> Finding {
    let names = among.iter().flat_map(File::services).map(|entry| entry.key.name.as_str());
    let message = text!("there is no service `{}` to extend", name);
    Finding::new(Code::MissingReference, name.span, message).help(suggest::hint(&name.name, names, "services"))
}
