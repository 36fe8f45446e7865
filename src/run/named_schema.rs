//! Runs with `--schema`, which leave project files aside.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;

use super::targets::Batch;
use super::{Refusal, Request, Results, Run, Runner, STDIN};
use crate::code;
use crate::diagnostic::{Finding, suggest};
use crate::discover;
use crate::input::is_project_file;
use crate::loader::{self, Service};
use crate::parse::{Format, Role};
use crate::project::{self, Loading, Plan, Project, Target, scan};
use crate::schema::json::Locator;
use crate::schema::{Library, Loaded, Naming, Schema};
use crate::source::FileKind;
use crate::tree::{Entry, Key, Node, Value};

/// The files that the command line's paths mean.
#[derive(Default)]
struct NamedFiles {
    files: Vec<PathBuf>,
    /// The links in the named folders that lead out of the checkout.
    outward_links: Vec<PathBuf>,
}

const NO_SCHEMA: &str = "this project has no schema";
const NO_SERVICE: &str = "there is no project file here or above, and no service was found; `cfglint init` writes one";

impl Runner<'_> {
    pub(super) fn with_schema(&self, location: &str) -> Result<Results, Refusal> {
        let request = self.request;
        let has_documents = !request.paths.is_empty();
        if has_documents && !(request.sources.is_empty() && request.targets.is_empty()) {
            return Err("with `--schema`, each PATH is checked on its own and takes no source flags; to layer files, use `--file`".into());
        }
        if code::is_declaration(location) {
            if has_documents {
                return Err(
                    "a schema in code checks a service, not single files: pass them with `--file` or `--env-file`"
                        .into(),
                );
            }
            return self.run_declaration(location);
        }

        let loaded = match self.named_schema(location) {
            Ok(loaded) => loaded,
            Err(findings) => return Ok(Results { findings, ..Results::default() }),
        };
        let mut results =
            if has_documents { self.run_named_documents(&loaded)? } else { self.run_flags_as_target(&loaded)? };
        results.named_files.extend_from_slice(loaded.files());
        Ok(Results { _schema: Some(loaded), ..results })
    }

    fn run_declaration(&self, location: &str) -> Result<Results, Refusal> {
        let service = self.service_in_code(location);
        let source_files = service.as_ref().map(|service| service.schema.files.clone()).unwrap_or_default();

        let mut results = self.run_alone(service)?;
        results.files += source_files.len();
        results.named_files.extend(source_files);
        Ok(results)
    }

    fn run_flags_as_target(&self, loaded: &Loaded) -> Result<Results, Refusal> {
        // `check --schema s.json $FILES` with no files must not pass on an empty object.
        if self.request.sources.is_empty() && !self.request.targets_only && matches!(loaded, Loaded::Json { .. }) {
            return Ok(Results::default());
        }
        let service = loader::choose(None, &self.store.working_folder)
            .and_then(|own| Service::new(loaded.fields(), &Naming::default(), own));
        self.run_alone(service.map_err(|fault| vec![*fault]))
    }

    fn service_in_code(&self, location: &str) -> Result<Service, Vec<Finding>> {
        let named = self.flag("--schema", location);
        let entry = Entry { key: Key::new("schema", named.span), node: named.clone() };
        let root = Node::new(Value::Map([entry].into_iter().collect()), named.span);
        project::service::read(&self.library(), &self.store.working_folder, &root)?.ok_or_else(Vec::new)
    }

    /// Runs a service whose only target is made of the command line's sources.
    fn run_alone(&self, service: Result<Service, Vec<Finding>>) -> Result<Results, Refusal> {
        let target = Target::new(Plan { name: "default".into(), ..Plan::default() });
        self.check_target_names(std::iter::once(&target))?;
        let mut results = match service {
            Ok(service) => self.run_targets(&Batch::new(&self.store, &service, &[&target]))?,
            Err(findings) => Results { findings, ..Results::default() },
        };
        results.name_shared_files();
        results.files = results.named_files.len();
        Ok(results)
    }

    fn run_named_documents(&self, loaded: &Loaded) -> Result<Results, Refusal> {
        self.allow_validators_of(loaded)?;
        let named = self.named_files()?;

        // Each file is checked once, and the schema's own files not at all.
        let mut seen: HashSet<&OsStr> = loaded.files().iter().map(|file| file.as_os_str()).collect();
        let mut files = Vec::with_capacity(named.files.len());
        for file in &named.files {
            if seen.insert(file.as_os_str()) {
                files.push(file);
            }
        }

        let mut results = self.each(&files, |file, results| {
            self.check_document(self.store.read(file, Format::of_named(file), Role::Data), loaded, results)
        });
        for link in &named.outward_links {
            if seen.insert(link.as_os_str()) {
                self.report_unfollowed_link(self.unfollowed_link(link), &mut results);
            }
        }
        if let Some(document) = self.stdin(Role::Data) {
            self.check_document(document, loaded, &mut results);
        }
        Ok(results)
    }

    fn named_files(&self) -> Result<NamedFiles, Refusal> {
        let mut named = NamedFiles::default();
        for typed in self.request.paths.iter().filter(|path| path.as_os_str() != STDIN) {
            let path = self.store.absolute(typed);
            // Among several names, one with a config file's extension is taken for a file. That saves a look at the disk.
            let is_plain_file = self.request.paths.len() > 1 && Format::of(&path).is_some();
            let kind = if is_plain_file { FileKind::File } else { self.store.files.kind(&path) };
            match kind {
                FileKind::Folder => self.add_folder(&path, &mut named),
                FileKind::Absent => return Err(format!("`{}` does not exist", typed.display()).into()),
                FileKind::File | FileKind::Other => named.files.push(path),
            }
        }
        Ok(named)
    }

    fn add_folder(&self, folder: &Path, named: &mut NamedFiles) {
        let found = scan::scan(&self.store.files, folder);
        for file in found.files {
            if found.outward_links.contains(&file) {
                named.outward_links.push(file);
            } else if !is_project_file(&file) {
                named.files.push(file);
            }
        }
    }

    /// The one project that the request's paths mean. A project file goes before what could be discovered around it.
    fn only_project(&self) -> Result<Loading<Project>, Refusal> {
        let selection = self.select()?;
        match (&Vec::from_iter(&selection.projects)[..], selection.to_discover.first()) {
            ([], None) => Err("there is no project file here or above; `cfglint init` writes one".into()),
            ([], Some(folder)) => Ok(discover::folder(&self.store, folder, self.discovery_options())),
            ([file], _) => Ok(self.load_project(file)),
            (files, _) => {
                let names = suggest::quoted_list(files.iter().map(|file| self.store.name_of(file)), "or");
                Err(format!("there are several projects; name one of {names}").into())
            }
        }
    }

    pub(super) fn library(&self) -> Library {
        Library::new(Locator { store: Arc::clone(&self.store), access: self.request.access.clone() })
    }

    /// A flag's value as a node, so that findings can point at it.
    pub(super) fn flag(&self, name: &str, location: &str) -> Node {
        let flag = self.store.command_line(name, location.to_owned(), Format::Yaml, |source| {
            Node::text(location, source.span(0..location.len()))
        });
        flag.roots[0].clone()
    }

    fn named_schema(&self, location: &str) -> Result<Arc<Loaded>, Vec<Finding>> {
        self.library().load(location, &self.store.working_folder, self.flag("--schema", location).span)
    }
}

/// Loads the one schema that the request means, and checks nothing. Without a schema, the run's findings say why.
pub fn schema_of(request: &Request, service: Option<&str>) -> Result<(Run, Option<Arc<Schema>>), Refusal> {
    let runner = Runner::new(request);
    let loading = match &request.schema {
        Some(location) if code::is_declaration(location) => {
            runner.service_in_code(location).map(|service| service.schema)
        }
        Some(location) => runner.named_schema(location).map(|loaded| Arc::clone(loaded.fields())),
        None => match runner.only_project()? {
            Ok(project) => Ok(schema_in(&project, service)?),
            Err(findings) => Err(findings),
        },
    };

    let mut results = Results::default();
    let schema = match loading {
        Ok(schema) => {
            results.readings.push((loader::plain(&schema), Vec::new()));
            Some(schema)
        }
        Err(findings) => {
            results.findings = findings;
            None
        }
    };
    Ok((Run { store: runner.store, results }, schema))
}

fn schema_in(project: &Project, wanted: Option<&str>) -> Result<Arc<Schema>, Refusal> {
    let names = || project.services.iter().filter_map(|service| Some(service.name.as_ref()?.name.as_str()));
    let chosen = match (wanted, &project.services[..]) {
        (None, []) => project,
        (None, [only]) => only,
        (None, _) => {
            return Err(format!("name one service with `--service`\n{}", suggest::choices(names(), "services")).into());
        }
        (Some(wanted), services) => {
            let Some(index) = names().position(|name| name == wanted) else {
                let hint = suggest::hint(wanted, names(), "services");
                return Err(format!("there is no service `{wanted}`\n{hint}").into());
            };
            &services[index]
        }
    };
    Ok(Arc::clone(&chosen.service.as_ref().ok_or(if project.has_file { NO_SCHEMA } else { NO_SERVICE })?.schema))
}
