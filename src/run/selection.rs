//! Which projects, targets and files the command line's paths mean.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;

use super::{Refusal, Request, Results, Run, Runner, STDIN};
use crate::diagnostic::{Finding, suggest};
use crate::parse::{Format, Role};
use crate::project::{self, Plan, Project, Target, scan};
use crate::schema::json::Locator;
use crate::schema::{Library, Loaded, Naming, Schema};
use crate::source::paths;
use crate::tree::Node;

#[derive(Default)]
struct Selection {
    /// Each project file, and the files or folders that bring it in.
    projects: BTreeMap<PathBuf, Vec<PathBuf>>,
    files: Vec<PathBuf>,
}

impl Runner<'_> {
    pub(super) fn with_projects(&self) -> Result<Results, Refusal> {
        let selection = self.select()?;
        let mut results = Results::default();
        let (mut projects, mut broken): (Vec<(Project, &[PathBuf])>, Vec<&Path>) = (Vec::new(), Vec::new());
        let mut outermost_first = Vec::from_iter(&selection.projects);
        outermost_first.sort_by_key(|(file, _)| paths::folder_of(file));
        for (file, scopes) in outermost_first {
            if projects.iter().any(|(outer, _)| outer.excludes(file)) {
                continue;
            }
            results.named_files.push(file.clone());
            match Project::load(&self.store, file, &self.request.access) {
                Ok(project) => projects.push((project, scopes)),
                Err(findings) => {
                    results.findings.extend(findings);
                    broken.push(paths::folder_of(file));
                }
            }
        }
        if broken.is_empty() {
            self.check_target_names(projects.iter().flat_map(|(project, _)| &project.targets))?;
        }
        let is_for_targets = self.request.targets_only || !self.request.targets.is_empty();
        for (project, scopes) in &projects {
            let is_whole = scopes
                .iter()
                .any(|scope| project.folder().starts_with(scope) || project.own_files().any(|own| own == scope));
            let is_wanted = |file: &PathBuf| is_whole || scopes.iter().any(|scope| file.starts_with(scope));
            let mut own = self.run_project_targets(project, projects.len() == 1, (!is_whole).then_some(&is_wanted))?;
            for set in project.documents.iter().filter(|_| !is_for_targets) {
                own.absorb(self.run_document_set(set, &is_wanted)?);
            }
            own.named_files.extend(project.own_files().cloned());
            project.grade(&mut own.findings);
            results.absorb(own);
        }
        if results.targets == 0 && broken.is_empty() && !self.request.sources.is_empty() {
            return Err("the source flags have no target to lie over: run this in a project that has a schema, or pass `--schema`".into());
        }
        let claimed: HashSet<&std::ffi::OsStr> = results.named_files.iter().map(|file| file.as_os_str()).collect();
        results.files += claimed.len();
        let is_unclaimed = |file: &&PathBuf| {
            !claimed.contains(file.as_os_str()) && !broken.iter().any(|folder| file.starts_with(folder))
        };
        let unclaimed: Vec<&PathBuf> =
            selection.files.iter().filter(|_| !is_for_targets).filter(is_unclaimed).collect();
        let scanned = self.scan(&unclaimed, &Vec::from_iter(projects.iter().map(|(project, _)| project)));
        results.absorb(scanned);
        Ok(results)
    }

    fn select(&self) -> Result<Selection, Refusal> {
        let mut selection = Selection::default();
        let here = [PathBuf::from(".")];
        let typed_paths = if self.request.paths.is_empty() { &here[..] } else { &self.request.paths };
        for typed in typed_paths.iter().filter(|path| path.as_os_str() != STDIN) {
            let path = self.store.absolute(typed);
            let mut project_files = Vec::new();
            if path.is_dir() {
                let found = scan::files(&path);
                project_files.extend(
                    found.iter().filter(|file| project::is_project_file(file)).cloned().chain(project::file_in(&path)),
                );
                selection.files.extend(found);
            } else if path.symlink_metadata().is_err() && (typed_paths.len() == 1 || Format::of(&path).is_none()) {
                return Err(format!("`{}` does not exist", typed.display()).into());
            } else {
                selection.files.push(path.clone());
            }
            if project_files.is_empty() {
                project_files.extend(project::nearest(&path));
            }
            // Two project files in one folder are reported once, by the first.
            for file in project_files.iter().filter_map(|file| project::file_in(paths::folder_of(file))) {
                selection.projects.entry(file).or_default().push(path.clone());
            }
        }
        if typed_paths.len() > 1 {
            selection.files.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
            selection.files.dedup_by(|a, b| a.as_os_str() == b.as_os_str());
        }
        Ok(selection)
    }

    fn check_target_names<'t>(&self, targets: impl Iterator<Item = &'t Target> + Clone) -> Result<(), Refusal> {
        let Some(unknown) =
            self.request.targets.iter().find(|name| !targets.clone().any(|target| target.answers_to(name)))
        else {
            return Ok(());
        };
        let names = indexmap::IndexSet::<&str>::from_iter(
            targets.clone().map(Target::group).chain(targets.map(|target| target.name.as_str())),
        );
        let meant = suggest::nearest(unknown, names.iter().copied())
            .map(|name| format!("did you mean `{name}`? "))
            .unwrap_or_default();
        Err(format!("there is no target `{unknown}`\n{meant}{}", suggest::choices(names, "targets")).into())
    }

    pub(super) fn with_schema(&self, location: &str) -> Result<Results, Refusal> {
        let request = self.request;
        let has_documents = !request.paths.is_empty();
        if has_documents && !(request.sources.is_empty() && request.targets.is_empty()) {
            return Err("with `--schema`, each PATH is checked on its own and takes no source flags; to layer files, use `--file`".into());
        }
        let loaded = match self.named_schema(location) {
            Ok(loaded) => loaded,
            Err(findings) => return Ok(Results { findings, ..Results::default() }),
        };
        let mut results =
            if has_documents { self.run_named_documents(&loaded)? } else { self.run_flags_as_target(&loaded)? };
        results.named_files.extend_from_slice(loaded.files());
        Ok(results)
    }

    fn run_flags_as_target(&self, loaded: &Loaded) -> Result<Results, Refusal> {
        // `check --schema s.json $FILES` with no files must not pass on an empty object.
        if self.request.sources.is_empty() && !self.request.targets_only && matches!(loaded, Loaded::Json { .. }) {
            return Ok(Results::default());
        }
        let target = Target::new(Plan { name: "default".into(), ..Plan::default() });
        self.check_target_names(std::iter::once(&target))?;
        let mut results = match loaded.fields().bound(&Naming::default()) {
            Ok(schema) => self.run_targets(&Arc::new(schema), &[&target], &HashSet::default(), None)?,
            Err(fault) => Results { findings: vec![*fault], ..Results::default() },
        };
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
            match (!is_plain_file).then(|| path.metadata()) {
                Some(Ok(found)) if found.is_dir() => {
                    files.extend(scan::files(&path).into_iter().filter(|file| !project::is_project_file(file)))
                }
                Some(Err(_)) if path.symlink_metadata().is_err() => {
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

    fn named_schema(&self, location: &str) -> Result<Arc<Loaded>, Vec<Finding>> {
        let flag = self.store.command_line("--schema", location.to_owned(), Format::Yaml, |source| {
            Node::text(location, source.span(0..location.len()))
        });
        self.library().load(location, &self.store.working_folder, flag.roots[0].span)
    }
}

/// Loads the one schema that the request means, and checks nothing. Without a schema, the run's findings say why.
pub fn schema_of(request: &Request) -> Result<(Run, Option<Arc<Schema>>), Refusal> {
    let runner = Runner::new(request);
    let loading = match &request.schema {
        Some(location) => runner.named_schema(location).map(|loaded| Arc::clone(loaded.fields())),
        None => match Vec::from_iter(runner.select()?.projects.into_keys()).as_slice() {
            [] => return Err("there is no project file here or above; `cfglint init` writes one".into()),
            [file] => Project::load(&runner.store, file, &request.access)
                .map(|project| project.schema)
                .transpose()
                .ok_or("this project has no schema")?,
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
    let readings = schema.iter().map(|schema| (Arc::clone(schema), Vec::new())).collect();
    Ok((Run { store: runner.store, results: Results { findings, readings, ..Results::default() } }, schema))
}
