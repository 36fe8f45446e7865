//! What is left once the projects have run: files that no target reads, and deployments that none checks.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::loaded::Projects;
use super::scanned_file::Surroundings;
use super::selection::Selection;
use super::{Results, Runner, STDIN};
use crate::diagnostic::{Checked, Code, Finding, Label, Severity};
use crate::input::is_project_file;
use crate::loader::file_names;
use crate::parse::{Format, Role};
use crate::platform::{self, Survey};
use crate::project::unread::Environments;
use crate::project::{Catalog, Project};
use crate::schema::Library;
use crate::source::{Home, Span};
use crate::tree::Key;

/// The selected files, once the projects have run.
pub struct Leftovers<'a> {
    /// A project has read these.
    pub read: Vec<&'a PathBuf>,
    pub unread: Vec<&'a PathBuf>,
    /// These are unread too, and in a format whose syntax is left alone.
    pub unscanned: Vec<&'a PathBuf>,
}

/// What the scans of single files share.
struct Scanner<'a> {
    selection: &'a Selection,
    projects: &'a Projects,
    /// For the files that no project file applies to.
    library: Library,
    /// The catalog of `--catalog`.
    catalog: Option<Catalog>,
    /// By each project's file.
    environments: HashMap<&'a Path, Environments<'a>>,
}

impl Scanner<'_> {
    /// The innermost project around a file gives its `refs` and `catalog`.
    fn surroundings<'s>(&'s self, file: &'s Path) -> Surroundings<'s> {
        let project = self.projects.around(file).find(|project| project.has_file);
        let of_projects = || self.projects.around(file).find_map(|project| project.catalog.as_ref());
        Surroundings {
            path: file,
            library: project.map_or(&self.library, |project| &project.library),
            catalog: self.catalog.as_ref().or_else(of_projects),
            is_named: self.selection.names(file),
        }
    }
}

impl Runner<'_> {
    pub(super) fn scan(&self, files: Leftovers<'_>, selection: &Selection, projects: &Projects, results: &mut Results) {
        let library = self.library();
        let catalog = match self.named_catalog(&library) {
            Ok(catalog) => catalog,
            Err(fault) => return results.findings.push(*fault),
        };
        let has_leftovers = !(files.unread.is_empty() && files.unscanned.is_empty());
        let environments = if has_leftovers { self.environments(projects, results) } else { HashMap::default() };
        let scanner = Scanner { selection, projects, library, catalog, environments };

        let mut scanned = self.each(&files.unread, |file, results| self.scan_unread(&scanner, file, results));
        for file in &files.read {
            self.check_own_schema(&scanner, file, &mut scanned);
        }
        for file in files.unscanned.iter().filter(|file| !projects.exclude(file)) {
            if let Some(project) = projects.around(file).next()
                && let Some(finding) = self.unread_file(file, project, false, &scanner.environments)
            {
                scanned.findings.push(Finding { project: Some(project.scope()), ..finding });
            }
        }
        self.scan_stdin(&scanner, &mut scanned);
        results.absorb(scanned);
        self.audit(&files.read, projects, results);
    }

    fn named_catalog(&self, library: &Library) -> Checked<Option<Catalog>> {
        let Some(location) = &self.request.catalog else { return Ok(None) };
        let named = Key::new(location, self.flag("--catalog", location).span);
        Catalog::load(&library.locator, &named, &self.store.working_folder).map(Some)
    }

    fn scan_unread(&self, scanner: &Scanner<'_>, file: &Path, results: &mut Results) {
        let is_read_anyway = || self.store.files.is_folder(file) || self.store.files.is_unsaved(file);
        let Some(format) = Format::of(file).or_else(|| is_read_anyway().then_some(Format::Yaml)) else { return };
        if scanner.projects.exclude(file) {
            return;
        }

        let mut own = Results::default();
        let around = scanner.surroundings(file);
        let has_schema = self.check_scanned(self.read_scanned(file, format), &around, &mut own);
        if let Some(project) = scanner.projects.around(file).next() {
            if !has_schema {
                own.findings.extend(self.unread_file(file, project, around.is_named, &scanner.environments));
            }
            if has_discovered_services(project) && !has_schema && !around.is_named {
                soften_repeated_keys(&mut own.findings);
            }
            own.place_under(project);
        }
        results.absorb(own);
    }

    /// A file that names its own schema is held to that, even if discovery has made it part of a target.
    fn check_own_schema(&self, scanner: &Scanner<'_>, file: &Path, results: &mut Results) {
        let Some(project) = scanner.projects.around(file).next().filter(|project| project.discovery.is_some()) else {
            return;
        };
        let Some(format) = Format::of(file) else { return };
        let document = self.read_scanned(file, format);
        // The target reports what its loader makes of the syntax.
        let of_syntax = Vec::from_iter(document.problems.iter().map(|problem| (problem.code, problem.at.span)));
        let mut own = Results::default();
        if *file != project.file && self.check_scanned(document, &scanner.surroundings(file), &mut own) {
            own.findings.retain(|finding| !of_syntax.contains(&(finding.code, finding.at.span)));
            own.files = 0;
            own.deployment_files.clear();
            own.place_under(project);
            results.absorb(own);
        }
    }

    fn scan_stdin(&self, scanner: &Scanner<'_>, results: &mut Results) {
        let is_piped = self.request.paths.iter().any(|path| path.as_os_str() == STDIN);
        if is_piped && let Some((document, (name, _))) = self.stdin(Role::Data).zip(self.request.stdin.as_ref()) {
            let around = Surroundings {
                path: &self.store.absolute(name),
                library: &scanner.library,
                catalog: scanner.catalog.as_ref(),
                is_named: true,
            };
            self.check_scanned(document, &around, results);
        }
    }

    /// Sources on the command line change which files are read, so with those no file is called unread.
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
        let (mut notes, services) = platform::audit(&Survey {
            store: &self.store,
            folder: &self.store.working_folder,
            files: &files,
            allows_network: false,
            rendered: &self.request.rendered,
        });

        let start_of = |finding: &Finding| (finding.at.span.file, finding.at.span.start);
        // A Template's undeclared parameter is the cause of the text that reaches the service.
        let found =
            HashSet::from_iter(notes.findings.iter().filter(|own| own.code == Code::InvalidManifest).map(start_of));
        results
            .findings
            .retain(|finding| finding.code != Code::UnexpandedVariable || !found.contains(&start_of(finding)));
        let reported = HashSet::from_iter(results.findings.iter().map(start_of));
        // A target that reads a file in a ConfigMap has judged it as its own loader would.
        let judged =
            HashSet::from_iter(results.findings.iter().filter_map(|finding| self.string_around(finding.at.span)));
        let is_judged = |label: &Label| self.string_around(label.span).is_some_and(|string| judged.contains(&string));
        notes.findings.retain(|finding| !finding.related.iter().any(is_judged));

        let mut shown_files = HashSet::default();
        let mut findings = Vec::new();
        for finding in notes.findings.into_iter().filter(|finding| !reported.contains(&start_of(finding))) {
            let path = self.path_at(finding.at.span);
            if !projects.exclude(&path) {
                shown_files.insert(finding.at.span.file);
                let project = projects.around(&path).next().map(Project::scope);
                findings.push(Finding { project, blocks: false, ..finding });
            }
        }
        self.add_scanned_findings(findings, results);
        // Having no schema, the audit veils every value, which would hide those that a target's findings are about.
        notes.secrets.veiled.retain(|span| shown_files.contains(&span.file));
        results.secrets.absorb(notes.secrets);

        let uncovered = services.iter().filter(|name| projects.around(&self.path_at(name.span)).next().is_none());
        results.uncovered = HashSet::from_iter(uncovered.map(|name| &name.name)).len();
    }

    /// The string in a manifest that holds the file which `span` is in, if that is such a file.
    fn string_around(&self, span: Span) -> Option<Span> {
        if let Home::Embedded { string, .. } = self.store.document(span.file).source.home { Some(string) } else { None }
    }

    /// The path is empty for a text that is no file.
    fn path_at(&self, span: Span) -> PathBuf {
        self.store.document(span.file).source.path().map(PathBuf::from).unwrap_or_default()
    }
}

/// Whether the project has written out which files its schema is for.
fn has_schema(project: &Project) -> bool {
    project.discovery.is_none() && project.with_services().any(|own| own.service.is_some())
}

/// In a folder of nothing but config files, no file is read by a target, and that says nothing of any of them.
fn has_discovered_services(project: &Project) -> bool {
    let Some(discovery) = &project.discovery else { return false };
    project.has_file || discovery.has_packages || project.with_services().any(|own| own.service.is_some())
}

/// Nothing shows that a service reads the file, and most tools take the last of a repeated key.
fn soften_repeated_keys(findings: &mut [Finding]) {
    for finding in findings.iter_mut().filter(|finding| finding.code == Code::DuplicateKey) {
        finding.severity = Severity::Warning;
    }
}
