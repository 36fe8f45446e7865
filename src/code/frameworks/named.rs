//! Reads the Java, Kotlin and C# classes that a project file names under `schema`.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::dotnet;
use super::framework::{Codebase, Framework, Gathered};
use super::spring::{self, NamedClass};
use crate::code::evaluate::Evaluator;
use crate::code::sources::{LARGEST_FILE, SourceFile};
use crate::diagnostic::{Checked, Code, Finding, Text, phrase, suggest, text};
use crate::parse::code::Language;
use crate::parse::{Format, Role, Store};
use crate::source::{Span, paths};
use crate::tree::Key;

/// No package is nested deeper.
const DEEPEST_PACKAGE: usize = 32;

/// A location, as `FILE` or `FILE#NAME`.
struct Location<'k> {
    path: PathBuf,
    file_name: &'k str,
    class: Option<&'k str>,
    span: Span,
}

pub fn is_class(location: &Key) -> bool {
    let path = Path::new(location.name.split('#').next().unwrap_or_default());
    is_source(path) || Language::of(path) == Some(Language::CSharp)
}

fn is_source(path: &Path) -> bool {
    Language::of(path).is_some_and(|language| spring::FRAMEWORK.languages.contains(&language))
}

/// The paths of the locations start from `folder`.
pub fn gather_named(store: &Store, first: &Key, others: &[Key], folder: &Path) -> Checked<Gathered> {
    let locations = Vec::from_iter(std::iter::once(first).chain(others).map(|key| Location::new(key, folder)));
    let entry = &locations[0].path;
    if Language::of(entry) == Some(Language::CSharp) {
        return gather_project(store, &locations);
    }
    let mut sources = store.files.list(spring::source_set(entry).unwrap_or(paths::folder_of(entry)), DEEPEST_PACKAGE);
    sources.retain(|path| is_source(path));

    let evaluator = &Evaluator::new(store, entry);
    let files = sources.iter().map(PathBuf::as_path).collect();
    let mut codebase = Codebase { store, evaluator, files, picked: Vec::new(), unreadable: Vec::new() };
    let mut classes = Vec::new();
    for location in &locations {
        classes.push(location.find_class(&mut codebase)?);
    }

    let Some(mut gathered) = spring::gather_named(&codebase, &classes).filter(|gathered| !gathered.is_empty()) else {
        return locations[0].refuse("none of this class's settings can be read, so it would accept anything").fail();
    };
    gathered.finish(&codebase);
    Ok(gathered)
}

/// A C# class is bound somewhere else, so it stands for all that its project binds and reads.
fn gather_project(store: &Store, locations: &[Location<'_>]) -> Checked<Gathered> {
    let entry = &locations[0].path;
    let evaluator = &Evaluator::new(store, entry);
    let codebase = Codebase { store, evaluator, files: Vec::new(), picked: Vec::new(), unreadable: Vec::new() };
    let mut classes = Vec::new();
    for location in locations {
        let file = location.load(&codebase, &dotnet::FRAMEWORK)?;
        let names = file.module.scopes.iter().flat_map(|scope| scope.names.keys()).map(|name| name.as_str());
        // Statements at the top of a file make a class of this name.
        if let Some(name) = location.class.filter(|name| *name != "Program" && !names.clone().any(|own| own == *name)) {
            return location.no_such_class(name, names).fail();
        }
        classes.push(file.id);
    }

    let Some(mut gathered) = dotnet::gather_around(evaluator, entry).filter(|gathered| !gathered.is_empty()) else {
        return locations[0].refuse("nothing in this file's project binds a class or reads a setting").fail();
    };
    for (location, file) in locations.iter().zip(classes) {
        if location.class != Some("Program") && !gathered.has_settings_in(file) {
            gathered.leave(location.span, "no call is seen to bind this class, so its settings are not checked");
        }
    }
    gathered.finish(&codebase);
    Ok(gathered)
}

impl<'k> Location<'k> {
    fn new(written: &'k Key, folder: &Path) -> Self {
        let (file_name, class) = match written.name.split_once('#') {
            Some((file_name, class)) => (file_name, Some(class)),
            None => (written.name.as_str(), None),
        };
        Self { path: paths::join(folder, file_name), file_name, class, span: written.span }
    }

    fn load(&self, codebase: &Codebase<'_>, framework: &Framework) -> Checked<Rc<SourceFile>> {
        let Some(language) = Language::of(&self.path).filter(|own| framework.languages.contains(own)) else {
            return self.refuse("this declaration has another loader than the first").fail();
        };
        let document = codebase.store.load(&self.path, Format::Code(language), Role::Schema);
        if let Some(problem) = document.problems_for(Some(self.span)).find(|problem| problem.blocks) {
            return Finding { code: Code::InvalidSchema, ..problem }.fail();
        }
        let Some(file) = codebase.evaluator.sources.load(&self.path) else {
            let limit = phrase(LARGEST_FILE >> 20);
            let message = text!("`{}` is outside the checkout, or larger than {} MiB", phrase(self.file_name), limit);
            return self.refuse(message).fail();
        };
        if let Some(error) = file.module.syntax_error {
            let message = "this code can't be parsed, so its declaration can't be trusted";
            return Finding::new(Code::InvalidSchema, error, message).fail();
        }
        Ok(file)
    }

    fn no_such_class<'n>(&self, name: &str, known: impl Iterator<Item = &'n str> + Clone) -> Finding {
        let finding = self.refuse(text!("`{}` declares no `{}`", phrase(self.file_name), phrase(name)));
        finding.maybe_help(suggest::nearest(name, known).map(suggest::did_you_mean))
    }

    /// Adds its file to those that are picked, and gives the span of its class's name.
    fn find_class(&self, codebase: &mut Codebase<'_>) -> Checked<Span> {
        let file = self.load(codebase, &spring::FRAMEWORK)?;
        let classes = spring::classes_in(codebase, &file);
        if !codebase.picked.iter().any(|known| known.id == file.id) {
            codebase.picked.push(file);
        }
        self.choose(&classes)
    }

    fn choose(&self, classes: &[NamedClass]) -> Checked<Span> {
        let file = phrase(self.file_name);
        let is_meant = |class: &&NamedClass| self.class.map_or(class.has_settings, |name| class.name.name == name);
        let meant = Vec::from_iter(classes.iter().filter(is_meant));

        match (&meant[..], self.class) {
            ([only], _) if only.has_settings => Ok(only.name.span),
            ([], Some(name)) => self.no_such_class(name, classes.iter().map(|class| class.name.name.as_str())).fail(),
            ([] | [_], _) => {
                self.refuse("this names no class with Spring's `@ConfigurationProperties` or `@Value`").fail()
            }
            _ => {
                let names = suggest::quoted_list(meant.iter().map(|class| &class.name.name), "or");
                let finding = self.refuse(text!("`{}` has more than one declaration", file));
                finding.help(text!("add `#NAME`, with one of {}", names)).fail()
            }
        }
    }

    fn refuse(&self, message: impl Into<Text>) -> Finding {
        Finding::new(Code::InvalidSchema, self.span, message)
    }
}
