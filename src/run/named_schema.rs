//! Runs with `--schema`, which leave project files aside.

use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashSet;

use super::{Refusal, Request, Results, Run, Runner, STDIN};
use crate::code;
use crate::diagnostic::{Finding, suggest};
use crate::input::is_project_file;
use crate::loader::{self, Service};
use crate::parse::{Format, Role};
use crate::project::{Plan, Project, Target, scan};
use crate::schema::json::Locator;
use crate::schema::{Library, Loaded, Naming, Schema};
use crate::source::FileKind;
use crate::tree::{Entry, Key, Node, Value};

impl Runner<'_> {
    pub(super) fn with_schema(&self, location: &str) -> Result<Results, Refusal> {
        let request = self.request;
        let has_documents = !request.paths.is_empty();
        if has_documents && !(request.sources.is_empty() && request.targets.is_empty()) {
            return Err("with `--schema`, each PATH is checked on its own and takes no source flags; to layer files, use `--file`".into());
        }
        if code::is_declaration(location) {
            return if has_documents {
                Err("a schema in code checks a service, not single files: pass them with `--file` or `--env-file`"
                    .into())
            } else {
                let service = self.service_in_code(location);
                let files = Vec::from_iter(service.iter().flat_map(|service| service.schema.files.clone()));
                let mut results = self.run_alone(service)?;
                results.files += files.len();
                results.named_files.extend(files);
                Ok(results)
            };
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
        let root = Node::new(
            Value::Map([Entry { key: Key::new("schema", named.span), node: named.clone() }].into_iter().collect()),
            named.span,
        );
        Project::service_of(&self.library(), &self.store.working_folder, &root)?.ok_or_else(Vec::new)
    }

    /// With no target but the command line's sources.
    fn run_alone(&self, service: Result<Service, Vec<Finding>>) -> Result<Results, Refusal> {
        let target = Target::new(Plan { name: "default".into(), ..Plan::default() });
        self.check_target_names(std::iter::once(&target))?;
        let mut results = match service {
            Ok(service) => self.run_targets(&service, &[&target], &HashSet::default(), None)?,
            Err(findings) => Results { findings, ..Results::default() },
        };
        results.name_shared_files();
        results.files = results.named_files.len();
        Ok(results)
    }

    fn run_named_documents(&self, loaded: &Loaded) -> Result<Results, Refusal> {
        self.allow_validators_of(loaded)?;
        let mut files = Vec::new();
        for typed in self.request.paths.iter().filter(|path| path.as_os_str() != STDIN) {
            let path = self.store.absolute(typed);
            // A name with a config file's extension is taken for a file, which saves a look at the disk for each.
            let is_plain_file = self.request.paths.len() > 1 && Format::of(&path).is_some();
            match (!is_plain_file).then(|| self.store.files.kind(&path)) {
                Some(FileKind::Folder) => files.extend(
                    scan::scan(&self.store.files, &path).files.into_iter().filter(|file| !is_project_file(file)),
                ),
                Some(FileKind::Absent) => {
                    return Err(format!("`{}` does not exist", typed.display()).into());
                }
                _ => files.push(path),
            }
        }
        let mut seen: HashSet<&std::ffi::OsStr> = loaded.files().iter().map(|file| file.as_os_str()).collect();
        let files: Vec<&PathBuf> = files.iter().filter(|file| seen.insert(file.as_os_str())).collect();
        let mut results = self.each(&files, |file, results| {
            self.check_document(self.store.read(file, Format::of_named(file), Role::Data), loaded, results)
        });
        self.stdin(Role::Data).into_iter().for_each(|document| self.check_document(document, loaded, &mut results));
        Ok(results)
    }

    pub(super) fn library(&self) -> Library {
        Library::new(Locator { store: Arc::clone(&self.store), access: self.request.access.clone() })
    }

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
        None => match Vec::from_iter(runner.select()?.projects).as_slice() {
            [] => return Err("there is no project file here or above; `cfglint init` writes one".into()),
            [file] => match Project::load(&runner.store, file, &request.access) {
                Ok(project) => Ok(schema_in(&project, service)?),
                Err(findings) => Err(findings),
            },
            files => {
                return Err(format!(
                    "there are several projects; name one of {}",
                    suggest::quoted_list(files.iter().map(|file| runner.store.name_of(file)), "or")
                )
                .into());
            }
        },
    };
    let (schema, findings) = loading.map_or_else(|findings| (None, findings), |schema| (Some(schema), Vec::new()));
    let readings = schema.iter().map(|schema| (loader::plain(schema), Vec::new())).collect();
    Ok((Run { store: runner.store, results: Results { findings, readings, ..Results::default() } }, schema))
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
            let unknown = || format!("there is no service `{wanted}`\n{}", suggest::hint(wanted, names(), "services"));
            &services[names().position(|name| name == wanted).ok_or_else(unknown)?]
        }
    };
    Ok(Arc::clone(&chosen.service.as_ref().ok_or("this project has no schema")?.schema))
}
