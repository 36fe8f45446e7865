//! What is left once the projects have run: files that no target reads, and deployments that none checks.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::loaded::Projects;
use super::scanned_file::Surroundings;
use super::selection::Selection;
use super::{Results, Runner, STDIN};
use crate::diagnostic::{Code, Finding};
use crate::input::is_project_file;
use crate::loader::file_names;
use crate::parse::{Format, Role};
use crate::platform::{self, Survey};
use crate::project::unread::Environments;
use crate::project::{Catalog, Project};
use crate::tree::Key;

/// The selected files.
pub struct Leftovers<'a> {
    /// By a project.
    pub read: Vec<&'a PathBuf>,
    pub unread: Vec<&'a PathBuf>,
    /// Unread, in a format whose syntax is left alone.
    pub unscanned: Vec<&'a PathBuf>,
}

impl Runner<'_> {
    /// The innermost project around a file gives its `rules`, `refs` and `catalog`.
    pub(super) fn scan(&self, files: Leftovers<'_>, selection: &Selection, projects: &Projects, results: &mut Results) {
        let (library, disk) = (self.library(), &self.store.files);
        let named =
            self.request.catalog.as_ref().map(|location| Key::new(location, self.flag("--catalog", location).span));
        let catalog =
            match named.map(|named| Catalog::load(&library.locator, &named, &self.store.working_folder)).transpose() {
                Ok(catalog) => catalog,
                Err(fault) => return results.findings.push(*fault),
            };
        let has_leftovers = !(files.unread.is_empty() && files.unscanned.is_empty());
        let environments = if has_leftovers { self.environments(projects, results) } else { HashMap::default() };
        let mut scanned = self.each(&files.unread, |file, results| {
            let is_read_anyway = || disk.is_folder(file) || disk.is_unsaved(file);
            let format = Format::of(file).or_else(|| is_read_anyway().then_some(Format::Yaml));
            let Some(format) = format.filter(|_| !projects.exclude(file)) else { return };
            let (project, mut own) = (projects.around(file).next(), Results::default());
            let around = Surroundings {
                path: file,
                library: project.map_or(&library, |project| &project.library),
                catalog: catalog
                    .as_ref()
                    .or_else(|| projects.around(file).find_map(|project| project.catalog.as_ref())),
                is_named: selection.names(file),
            };
            if !self.check_scanned(self.read_scanned(file, format), &around, &mut own) {
                own.findings.extend(
                    project.and_then(|project| self.unread_file(file, project, around.is_named, &environments)),
                );
            }
            project.inspect(|project| own.place_under(project));
            results.absorb(own);
        });
        for (file, project) in files.unscanned.iter().filter_map(|file| Some((file, projects.around(file).next()?))) {
            let finding = self.unread_file(file, project, false, &environments).filter(|_| !projects.exclude(file));
            scanned.findings.extend(finding.map(|finding| Finding { project: Some(project.scope()), ..finding }));
        }
        let is_piped = self.request.paths.iter().any(|path| path.as_os_str() == STDIN);
        if let Some((document, (name, _))) =
            self.stdin(Role::Data).zip(self.request.stdin.as_ref()).filter(|_| is_piped)
        {
            let around = Surroundings {
                path: &self.store.absolute(name),
                library: &library,
                catalog: catalog.as_ref(),
                is_named: true,
            };
            self.check_scanned(document, &around, &mut scanned);
        }
        results.absorb(scanned);
        self.audit(&files.read, projects, results);
    }

    /// By each project's file. Sources on the command line change which files are read, so then nothing is told.
    fn environments<'p>(&self, projects: &'p Projects, results: &Results) -> HashMap<&'p Path, Environments<'p>> {
        let telling = projects.all.iter().filter(|project| has_schema(project) && self.request.sources.is_empty());
        telling.map(|project| (project.file.as_path(), Environments::of(project, &results.named_files))).collect()
    }

    fn unread_file(
        &self,
        file: &Path,
        project: &Project,
        is_named: bool,
        environments: &HashMap<&Path, Environments<'_>>,
    ) -> Option<Finding> {
        let is_meant = || {
            is_named
                && has_schema(project)
                && !file_names::is_other_tools(file)
                && !is_project_file(file)
                && self.store.files.is_file(file)
        };
        let is_environment = || environments.get(project.file.as_path()).is_some_and(|known| known.include(file));
        (is_meant() || is_environment()).then(|| {
            let start = self.store.load(file, Format::of_named(file), Role::Data).start();
            Finding::new(Code::UnreadFile, start, "no target reads this file, so its values are not checked")
                .help("name it in a target, or list it under `exclude`")
        })
    }

    /// A target checks one service of a file, so those that targets read are looked over too.
    fn audit(&self, read: &[&PathBuf], projects: &Projects, results: &mut Results) {
        let mut files = std::mem::take(&mut results.deployment_files);
        let manifests = self.store.loaded_as(Format::Yaml, Role::Manifest);
        files.extend(read.iter().copied().filter(|file| manifests.contains(*file)).cloned());
        if files.is_empty() {
            return;
        }
        files.sort();
        let (mut notes, services) =
            platform::audit(&Survey { store: &self.store, folder: &self.store.working_folder, files: &files });
        let project_of =
            |span: crate::source::Span| projects.around(self.store.document(span.file).source.path()?).next();
        let told =
            HashSet::from_iter(results.findings.iter().map(|finding| (finding.at.span.file, finding.at.span.start)));
        let new =
            notes.findings.into_iter().filter(|finding| !told.contains(&(finding.at.span.file, finding.at.span.start)));
        let is_excluded = |finding: &Finding| {
            self.store.document(finding.at.span.file).source.path().is_some_and(|path| projects.exclude(path))
        };
        let placed = |finding: Finding| Finding {
            project: project_of(finding.at.span).map(Project::scope),
            blocks: false,
            ..finding
        };
        let new = Vec::from_iter(new.filter(|finding| !is_excluded(finding)).map(placed));
        // Having no schema, the audit veils every value, which would hide those that a target's findings are about.
        let shown = HashSet::from_iter(new.iter().map(|finding| finding.at.span.file));
        notes.secrets.veiled.retain(|span| shown.contains(&span.file));
        results.findings.extend(new);
        results.secrets.absorb(notes.secrets);
        results.uncovered =
            HashSet::from_iter(services.iter().filter(|name| project_of(name.span).is_none()).map(|name| &name.name))
                .len();
    }
}

fn has_schema(project: &Project) -> bool {
    project.with_services().any(|own| own.service.is_some())
}
