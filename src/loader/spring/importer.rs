//! Loads what locations name. Each file is loaded once, by the strongest location that names it.

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::layout::{Build, EXTENSIONS};
use super::location::{Location, Resource};
use crate::diagnostic::{Code, Finding, Text, phrase, text};
use crate::input::{FileRef, Notes};
use crate::loader::injections::placeholders_in;
use crate::loader::row::Lookup;
use crate::parse::{Document, Format, Store, loaded_from_text, templates};
use crate::source::paths;
use crate::tree::{Node, Value};

const FILLED_BY_BUILD: &str = "the build fills this value in";

pub struct Importer {
    /// The values of `spring.config.name`.
    names: Vec<String>,
    /// `spring.config.on-not-found` is `ignore`.
    ignores_absent: bool,
    build: Build,
    loaded_files: HashSet<PathBuf>,
    loaded_variables: HashSet<String>,
}

/// A document that has been loaded, or a provided value that stands for one that can't be.
pub struct Imported {
    pub root: Node,
    /// The folder of its file.
    pub folder: Option<PathBuf>,
    /// Its file is a profile's, as `application-prod.yaml` is.
    pub is_profile_specific: bool,
}

/// A file that is there.
struct Candidate {
    path: PathBuf,
    format: Option<Format>,
}

impl Importer {
    pub fn new(names: Vec<String>, ignores_absent: bool, build: Build) -> Self {
        Self { names, ignores_absent, build, loaded_files: HashSet::default(), loaded_variables: HashSet::default() }
    }

    /// The documents of a location that are not loaded yet, the strongest first.
    pub fn load(&mut self, location: &Location, lookup: &mut Lookup<'_>) -> Vec<Imported> {
        let mut imported = Vec::new();
        for resource in location.resources.iter().rev() {
            self.load_files(resource, None, lookup, &mut imported);

            let root = match (resource, &location.written) {
                (Resource::Variable { name, format }, _) => self.load_variable(name, *format, lookup),
                (Resource::Outside, _) if location.is_optional => None,
                (Resource::Remote, Some(written)) if location.is_optional => {
                    lookup
                        .notes
                        .unchecked
                        .push((written.span, "this import can't be read here, and may override any value"));
                    None
                }
                (Resource::Outside | Resource::Remote, Some(written)) => Some(stand_in(written, lookup.notes)),
                _ => None,
            };
            imported.extend(root.map(|root| Imported { root, folder: None, is_profile_specific: false }));
        }
        imported
    }

    /// The same for the variants that its files have for `profiles`.
    pub fn load_variants(
        &mut self,
        location: &Location,
        profiles: &[String],
        lookup: &mut Lookup<'_>,
    ) -> Vec<Imported> {
        let mut imported = Vec::new();
        for profile in profiles.iter().rev() {
            for resource in location.resources.iter().rev() {
                self.load_files(resource, Some(profile), lookup, &mut imported);
            }
        }
        imported
    }

    fn load_files(
        &mut self,
        resource: &Resource,
        profile: Option<&str>,
        lookup: &mut Lookup<'_>,
        imported: &mut Vec<Imported>,
    ) {
        let is_profile_specific = profile.is_some();
        for Candidate { path, format } in self.candidates(resource, profile, lookup.store).into_iter().rev() {
            if !self.loaded_files.insert(path.clone()) {
                continue;
            }
            for root in self.read(&path, format, lookup).into_iter().rev() {
                imported.push(Imported { root, folder: path.parent().map(Path::to_owned), is_profile_specific });
            }
        }
    }

    /// The files that a resource has for a profile, or for all profiles. The weakest comes first.
    fn candidates(&self, resource: &Resource, profile: Option<&str>, store: &Store) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        match resource {
            Resource::File(file) => {
                let path = file.path(profile);
                if store.files.is_file(&path) {
                    candidates.push(Candidate { path, format: file.format });
                }
            }
            Resource::Folder { listing, .. } if !listing.is_empty() => {
                for name in &self.names {
                    for (extension, format) in EXTENSIONS {
                        let name = match profile {
                            Some(profile) => format!("{name}-{profile}.{extension}"),
                            None => format!("{name}.{extension}"),
                        };
                        candidates.extend(listing.find(&name).map(|path| Candidate { path, format }));
                    }
                }
            }
            _ => {}
        }
        candidates
    }

    /// A file's documents, in the order that they are written.
    fn read(&self, path: &Path, format: Option<Format>, lookup: &mut Lookup<'_>) -> Vec<Node> {
        let role = self.build.role().unwrap_or(lookup.service.loader.files.role);
        let Some(format) = format else {
            let start = lookup.store.load(path, Format::Properties, role).start();
            return vec![lookup.notes.unknowable(start, "properties in XML are not read")];
        };
        let Some(document) = lookup.notes.load(lookup.store, &FileRef::new(path.to_owned()), format, role) else {
            return Vec::new();
        };

        let text = &document.source.text;
        let is_expanded = self.build == Build::Expands && may_be_a_template(text);
        if !is_expanded && (self.build == Build::Copies || !text.contains(['@', '\\'])) {
            return document.roots.clone();
        }
        let mut roots = Vec::new();
        for root in &document.roots {
            let mut built = root.with_scalars(&mut |scalar| filled_by_build(&document, scalar, lookup.notes));
            if is_expanded {
                built = built.with_scalars(&mut |scalar| expanded_by_build(&document, scalar, lookup.notes));
            } else {
                built = built.with_scalars(&mut |scalar| escaped_for_build(&document, scalar, lookup.notes));
            }
            roots.push(built);
        }
        roots
    }

    fn load_variable(&mut self, name: &str, format: Format, lookup: &mut Lookup<'_>) -> Option<Node> {
        let value = lookup.variable(name)?;
        if !self.loaded_variables.insert(name.to_owned()) {
            return None;
        }
        // The text of a variable is read only if it is one document.
        let is_one_document = value.as_str().is_some_and(|text| !text.contains("---"));
        match loaded_from_text(&value, format) {
            Some(root) if is_one_document => Some(root),
            _ => Some(stand_in(&value, lookup.notes)),
        }
    }

    /// The document at a location of `@PropertySource`. One that the module lacks may be in a library or on the machine.
    pub fn load_property_source(&self, location: &str, written: &Node, lookup: &mut Lookup<'_>) -> Option<Node> {
        let name = location.strip_prefix("classpath:").unwrap_or(location).trim_start_matches('/');
        let folder = &lookup.service.loader.folder;
        let path = paths::join(folder, name);
        let files = &lookup.store.files;
        if name.contains(':') || !path.starts_with(folder) || !files.is_file(&path) || !files.stays_in_checkout(&path) {
            return Some(stand_in(written, lookup.notes));
        }

        let known = EXTENSIONS.iter().find(|(extension, _)| path.extension().is_some_and(|own| own == *extension));
        let format = known.map_or(Some(Format::Properties), |(_, format)| *format);
        self.read(&path, format, lookup).into_iter().next()
    }

    /// Reports a location that Spring refuses, or that it needs and doesn't find.
    pub fn check(&self, location: &Location, profiles: &[String], lookup: &mut Lookup<'_>) {
        let Some(written) = &location.written else { return };
        for resource in &location.resources {
            if let Resource::Invalid(help) = resource {
                let finding = Finding::new(Code::Forbidden, written.span, "Spring refuses a location here");
                lookup.notes.report(finding.help(*help));
            }
        }

        if location.is_optional || self.ignores_absent {
            return;
        }
        if let Some(name) = self.absent_part(location, profiles, lookup) {
            let name = format!("`{name}`");
            let shown =
                if location.is_literal { phrase(name).into() } else { Text::revealing(written, name, "this location") };
            let message = text!("Spring can't import {}", shown);
            let finding = Finding::new(Code::MissingFile, written.span, message);
            lookup.notes.report(finding.help("if it may be absent, put `optional:` before it"));
        }
    }

    /// Each file that is named outright must be there. Of several folders, one is enough.
    fn absent_part(&self, location: &Location, profiles: &[String], lookup: &Lookup<'_>) -> Option<String> {
        let store = lookup.store;
        let mut absent_folder = None;
        let mut has_found_any = false;

        for resource in &location.resources {
            match resource {
                Resource::File(file) if !file.is_optional && !store.files.is_file(&file.path(None)) => {
                    return Some(store.name_of(&file.path(None)));
                }
                Resource::Variable { name, .. } if lookup.environment.get(name).is_none() => {
                    return Some(format!("env:{name}"));
                }
                // On the classpath, a folder counts only if it has a config file.
                Resource::Folder { path, is_on_classpath, .. }
                    if !store.files.is_folder(path)
                        || (*is_on_classpath && !self.has_files(resource, profiles, store)) =>
                {
                    absent_folder = Some(store.name_of(path));
                }
                _ => has_found_any = true,
            }
        }
        if has_found_any { None } else { absent_folder }
    }

    fn has_files(&self, resource: &Resource, profiles: &[String], store: &Store) -> bool {
        let mut variants = profiles.iter().map(|profile| Some(profile.as_str())).chain([None]);
        variants.any(|profile| !self.candidates(resource, profile, store).is_empty())
    }
}

/// A provided value that stands for all that the import `written` may set.
pub fn stand_in(written: &Node, notes: &mut Notes) -> Node {
    notes.unknowable(written.span, "this import can't be read here")
}

pub fn is_filled_by_build(value: &Node, notes: &Notes) -> bool {
    notes.unknowable.get(&value.span) == Some(&FILLED_BY_BUILD)
}

/// Groovy refuses `${name:default}`, so a file that has one with no backslash is not among those that are expanded.
fn may_be_a_template(text: &str) -> bool {
    let mut lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
    !lines.any(|line| placeholders_in(line).iter().any(|placeholder| placeholder.default.is_some()))
}

/// Maven may be set up to take a backslash for an escape too, which is not read.
fn escaped_for_build(document: &Document, scalar: &Node, notes: &mut Notes) -> Option<Node> {
    templates::build_escapes(document.source.slice(scalar.span)).first()?;
    Some(notes.unknowable(scalar.span, FILLED_BY_BUILD))
}

/// Nothing for a scalar that the build leaves as it is.
fn expanded_by_build(document: &Document, scalar: &Node, notes: &mut Notes) -> Option<Node> {
    let text = scalar.as_str().filter(|text| text.contains("${"))?;
    if placeholders_in(document.source.slice(scalar.span)).is_empty() {
        return Some(Node { value: Value::String(text.replace("$${", "${").replace("\\${", "${").into()), ..*scalar });
    }
    Some(notes.unknowable(scalar.span, FILLED_BY_BUILD))
}

/// Nothing for a scalar that holds no token.
fn filled_by_build(document: &Document, scalar: &Node, notes: &mut Notes) -> Option<Node> {
    templates::build_tokens(document.source.slice(scalar.span)).next()?;
    Some(notes.unknowable(scalar.span, FILLED_BY_BUILD))
}
