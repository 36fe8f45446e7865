//! A Compose project's files, each with the variables that its references see.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use smallvec::SmallVec;

use crate::diagnostic::{Checked, Code, Finding, OriginKind, suggest, text};
use crate::input::interpolate::{self, Syntax, UNKNOWN};
use crate::input::{Environment, FileRef, Notes, Variable};
use crate::parse::{Document, Format, MAX_DEPTH, Role};
use crate::platform::{Context, MANIFEST, env_files, given};
use crate::source::{Span, paths};
use crate::tree::{Entry, Key, Node};

/// The starts of the addresses that Compose downloads an included or extended file from.
const REMOTE: [&str; 6] = ["oci://", "https://", "http://", "git://", "ssh://", "git@"];

/// One document of a Compose file.
#[derive(Clone)]
pub struct File {
    pub document: Arc<Document>,
    pub root: Node,
    /// The folder that its paths start from.
    pub folder: PathBuf,
    /// The variables that its references see.
    pub scope: Rc<Environment>,
}

/// The files of one `docker compose` command, with all that they include.
#[derive(Default)]
pub struct Project {
    /// An included file comes before the one that includes it.
    files: Vec<File>,
    /// For each service, the positions of the files that have it.
    services: IndexMap<EcoString, SmallVec<[usize; 2]>, foldhash::fast::RandomState>,
    /// The files that `extends` has named so far.
    extended: RefCell<HashMap<PathBuf, Vec<File>>>,
    /// One of its files is empty, or can't be read here.
    pub has_unseen_files: bool,
}

impl File {
    pub fn services(&self) -> &[Entry] {
        self.root.get("services").map_or(&[], Node::entries)
    }

    /// A scalar after interpolation. [`Project::report_references`] reports its faults, once for the whole file.
    pub fn text(&self, node: &Node, notes: &mut Notes) -> Checked<String> {
        let Some(template) = node.value.to_text() else { return MANIFEST.expected(node, "a string") };
        Ok(notes.expand(node, &template, Syntax::Compose, &mut |name| self.scope.value_of(name)).text)
    }

    /// The file that `path` names.
    pub fn file_at(&self, path: &Node, notes: &mut Notes) -> Checked<FileRef> {
        let joined = paths::join(&self.folder, self.text(path, notes)?);
        Ok(FileRef { named_at: Some(path.span), ..FileRef::new(joined) })
    }

    /// The files that one path or a list of them names.
    fn files_at(&self, paths: Option<&Node>, notes: &mut Notes) -> Checked<Vec<FileRef>> {
        paths.map_or(&[][..], Node::one_or_many).iter().map(|path| self.file_at(path, notes)).collect()
    }

    /// Whether `path` names a Compose file that can be read here. One that can't counts as unchecked.
    fn is_at_hand(&self, path: &Node, notes: &mut Notes) -> Checked<bool> {
        let text = self.text(path, notes)?;
        let is_out_of_reach = text.contains(UNKNOWN) || REMOTE.iter().any(|start| text.starts_with(start));
        if is_out_of_reach {
            notes.unchecked.push((path.span, "this file is downloaded, or its name is not known here"));
        }
        Ok(!is_out_of_reach)
    }
}

impl Project {
    /// Reads `files`, as Compose would if it were started in `working_folder` with the variables of `shell`.
    pub fn load(
        context: &Context<'_>,
        files: &[FileRef],
        working_folder: &Path,
        shell: Environment,
        notes: &mut Notes,
    ) -> Checked<Self> {
        let Some(first) = files.first() else { return Ok(Self::default()) };
        let folder = paths::folder_of(&first.path);

        let own = dotenv_variables(context, &env_files_named_in(&shell, working_folder), folder, &shell, notes);
        let mut scope = Environment::of(own.into_variables().into_iter().chain(shell.into_variables()));
        if scope.get("COMPOSE_PROJECT_NAME").is_none() {
            let entry = context.store.variable("Compose", "COMPOSE_PROJECT_NAME", &project_name(context, &first.path));
            scope.set(Variable::new(&entry, OriginKind::Env));
        }

        let scope = Rc::new(scope);
        let mut reader = ProjectReader {
            context,
            notes,
            project: Self::default(),
            including: Vec::new(),
            added: HashSet::default(),
        };
        for file in files {
            reader.add(file, folder, &scope)?;
        }
        Ok(reader.project)
    }

    pub fn service_names(&self) -> Vec<&str> {
        self.services.keys().map(EcoString::as_str).collect()
    }

    pub fn files(&self) -> &[File] {
        &self.files
    }

    /// The files that `extends` has named so far.
    pub fn extended_files(&self) -> Vec<File> {
        self.extended.borrow().values().flatten().cloned().collect()
    }

    /// Each entry for the service `name` with its file, in the order in which they are merged.
    pub fn definitions(&self, name: &str) -> impl Iterator<Item = (&File, &Entry)> {
        let files = self.services[name].iter().map(|&position| &self.files[position]);
        files.filter_map(move |file| Some((file, file.root.get("services")?.entry(name)?)))
    }

    /// The documents of the file that an `extends` in `from` names. It gives nothing if that file is out of reach.
    pub fn extended_file(
        &self,
        context: &Context<'_>,
        from: &File,
        path: &Node,
        notes: &mut Notes,
    ) -> Checked<Option<Vec<File>>> {
        if !from.is_at_hand(path, notes)? {
            return Ok(None);
        }
        let named = from.file_at(path, notes)?;
        let identity = identity_of(context, &named.path);
        if let Some(known) = self.extended.borrow().get(&identity) {
            return Ok(Some(known.clone()));
        }
        let files = open(context, &named, paths::folder_of(&named.path), &from.scope, notes)?;
        self.extended.borrow_mut().insert(identity, files.clone());
        Ok(Some(files))
    }

    /// Makes the next reading of an extended file report its faults again.
    pub fn forget_extended(&self) {
        self.extended.borrow_mut().clear();
    }

    /// Reports the faults of references in `service`, and with `is_everywhere` the errors in all the rest too.
    ///
    /// Compose interpolates whole files, so an error anywhere stops it. An unset variable only warns, and is
    /// reported only for `service`.
    pub fn report_references(&self, service: &str, is_everywhere: bool, notes: &mut Notes) {
        let mut reported = Vec::from_iter(notes.findings.iter().map(|finding| finding.at.span));
        reported.sort_unstable();

        for file in self.files.iter().chain(&self.extended_files()) {
            let own = file.root.dig(&["services", service]);
            let Some(searched) = (if is_everywhere { Some(&file.root) } else { own }) else { continue };
            let warned_about = own.map(scalars_outside_environment).unwrap_or_default();

            searched.each_scalar(&mut |node| {
                let Some(template) = node.as_str().filter(|text| text.contains('$')) else { return };
                for fault in interpolate::faults(template, Syntax::Compose, &mut |name| file.scope.value_of(name)) {
                    let finding = env_files::refusal(&fault, node);
                    if (finding.is_error() || warned_about.contains(&node.span)) && !holds_any(node.span, &reported) {
                        notes.secrets.veil(node);
                        notes.report(finding);
                    }
                }
            });
        }
    }
}

/// A fault under `environment` is left out, since it is reported with its field.
fn scalars_outside_environment(service: &Node) -> HashSet<Span> {
    let mut spans = HashSet::default();
    for entry in service.entries().iter().filter(|entry| entry.key.name != "environment") {
        entry.node.each_scalar(&mut |node| {
            spans.insert(node.span);
        });
    }
    spans
}

/// Whether any of the `sorted` spans lies within `outer`.
fn holds_any(outer: Span, sorted: &[Span]) -> bool {
    let first = sorted.partition_point(|span| *span < outer.part(0..0));
    let mut starting_inside =
        sorted[first..].iter().take_while(|span| span.file == outer.file && span.start <= outer.end);
    starting_inside.any(|span| span.end <= outer.end)
}

/// Adds files to a project, and follows their `include`.
struct ProjectReader<'a> {
    context: &'a Context<'a>,
    notes: &'a mut Notes,
    project: Project,
    /// The chain of files that led to the current one.
    including: Vec<PathBuf>,
    added: HashSet<PathBuf>,
}

impl ProjectReader<'_> {
    fn add(&mut self, named: &FileRef, folder: &Path, scope: &Rc<Environment>) -> Checked<()> {
        let identity = identity_of(self.context, &named.path);
        if let Some(span) = named.named_at {
            if self.including.contains(&identity) {
                return MANIFEST.refuse(span, "this file includes itself, in a cycle").fail();
            }
            if self.including.len() >= MAX_DEPTH {
                return Finding::new(Code::Limit, span, text!("files are included more than {} deep", MAX_DEPTH))
                    .fail();
            }
        }
        let is_new = self.added.insert(identity.clone());
        if !is_new && !self.including.is_empty() {
            return Ok(());
        }

        self.including.push(identity);
        let files = open(self.context, named, folder, scope, self.notes)?;
        self.project.has_unseen_files |= files.is_empty();
        for file in files {
            for entry in file.root.get("include").map_or(&[][..], Node::items) {
                self.include(&file, entry)?;
            }
            let position = self.project.files.len();
            for service in file.services() {
                self.project.services.entry(service.key.name.clone()).or_default().push(position);
            }
            self.project.files.push(file);
        }
        self.including.pop();
        Ok(())
    }

    /// Adds the files of one `entry` under `include`, which is a path or a map.
    fn include(&mut self, file: &File, entry: &Node) -> Checked<()> {
        let mut included = Vec::new();
        for path in entry.get("path").unwrap_or(entry).one_or_many() {
            if file.is_at_hand(path, self.notes)? {
                included.push(file.file_at(path, self.notes)?);
            } else {
                self.project.has_unseen_files = true;
            }
        }
        let Some(first) = included.first() else { return Ok(()) };
        let env_files = file.files_at(entry.get("env_file"), self.notes)?;
        let folder = match file.files_at(entry.get("project_directory"), self.notes)?.pop() {
            Some(named) => named.path,
            None => paths::folder_of(&first.path).to_owned(),
        };

        // The including file's variables beat the included one's own.
        let own = dotenv_variables(self.context, &env_files, &folder, &file.scope, self.notes);
        let scope = if own.all().next().is_none() {
            Rc::clone(&file.scope)
        } else {
            Rc::new(Environment::of(own.into_variables().into_iter().chain(file.scope.all().cloned())))
        };
        for each in &included {
            self.add(each, &folder, &scope)?;
        }
        Ok(())
    }
}

/// One path for a file, whichever links to folders lead to it.
///
/// A link to the file itself is not followed, since the paths in the file start from where that link lies.
fn identity_of(context: &Context<'_>, path: &Path) -> PathBuf {
    context.store.files.real_path(paths::folder_of(path)).join(path.file_name().unwrap_or_default())
}

/// The files that `COMPOSE_ENV_FILES` puts in the place of `.env`.
fn env_files_named_in(shell: &Environment, working_folder: &Path) -> Vec<FileRef> {
    let Some(list) = shell.value_of("COMPOSE_ENV_FILES") else { return Vec::new() };
    let names = list.as_str().unwrap_or_default().split(',').filter(|name| !name.is_empty());
    names.map(|name| FileRef { named_at: Some(list.span), ..FileRef::new(paths::join(working_folder, name)) }).collect()
}

/// The `name` in the project's first file, or else that of its folder.
fn project_name(context: &Context<'_>, first: &Path) -> String {
    let document = context.store.load(first, Format::Yaml, Role::Manifest);
    if let Some(name) = document.roots.first().and_then(|root| root.get("name")?.as_str())
        && !name.contains('$')
    {
        return name.to_owned();
    }
    let folder = paths::file_name(paths::folder_of(first)).to_lowercase();
    folder.replace(|c: char| !c.is_ascii_alphanumeric() && !matches!(c, '-' | '_'), "")
}

/// The variables of `env_files`, or else of the `.env` in `folder`. `outer` answers their references first.
fn dotenv_variables(
    context: &Context<'_>,
    env_files: &[FileRef],
    folder: &Path,
    outer: &Environment,
    notes: &mut Notes,
) -> Environment {
    let usual = [FileRef { optional: true, ..FileRef::new(folder.join(".env")) }];
    let reads_usual = env_files.is_empty() && !context.store.files.is_folder(&usual[0].path);

    let mut variables = Environment::default();
    for file in if reads_usual { &usual } else { env_files } {
        env_files::read(context, file, &|name| outer.get(name).cloned(), &mut variables, notes);
    }
    variables
}

/// The documents of a file. One that can't be read has none, and is reported.
fn open(
    context: &Context<'_>,
    named: &FileRef,
    folder: &Path,
    scope: &Rc<Environment>,
    notes: &mut Notes,
) -> Checked<Vec<File>> {
    let Some(document) = notes.load(context.store, named, Format::Yaml, Role::Manifest) else { return Ok(Vec::new()) };
    let mut files = Vec::new();
    for root in &document.roots {
        MANIFEST.map(root)?;
        if let Some(services) = given(root, "services") {
            MANIFEST.map(services)?;
        }
        files.push(File {
            document: Arc::clone(&document),
            root: root.clone(),
            folder: folder.to_owned(),
            scope: Rc::clone(scope),
        });
    }
    Ok(files)
}

/// The finding for an `extends` whose service is in none of the documents `among`.
pub fn missing_service(name: &Key, among: &[File]) -> Finding {
    let names = among.iter().flat_map(File::services).map(|entry| entry.key.name.as_str());
    let message = text!("there is no service `{}` to extend", name);
    Finding::new(Code::MissingReference, name.span, message).help(suggest::hint(&name.name, names, "services"))
}
