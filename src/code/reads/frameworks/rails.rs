//! Which of its files Rails runs as it boots, by its guides to initialization and to autoloading.

use std::ops::Range;
use std::path::Path;

use super::erb;
use super::loading::{Loading, home_of};
use crate::code::syntax::At;
use crate::input::formula::{Binary, Step};
use crate::input::{Hazard, Need, Read, Reads};
use crate::parse::{Document, Store};
use crate::source::{Files, Span, paths};

const MARKS: &[&str] = &["config/application.rb", "config/environments", "config/initializers"];
/// Rails or its web server loads these from `config` at each start. It may never open another file there.
const BOOT_FILES: &[&str] = &[
    "application.rb",
    "boot.rb",
    "database.yml",
    "environment.rb",
    "puma.rb",
    "routes.rb",
    "secrets.yml",
    "settings.yml",
];
/// Capistrano, whenever, Spring and the CI runner read these, and no server does.
const TOOL_FILES: &[&str] = &["ci.rb", "deploy", "deploy.rb", "schedule.rb", "spring.rb", "cucumber.yml"];

pub fn loading(files: &Files, path: &Path, at: At) -> Loading {
    if path.extension().is_some_and(|extension| extension == "rake") {
        return Loading::Elsewhere;
    }
    let Some(inner) = path_in_application(files, path) else {
        let is_of_database = paths::file_name(path) == "database.yml";
        return if erb::is_template(path) && !is_of_database { Loading::Perhaps } else { Loading::AtStart };
    };

    let parts = Vec::from_iter(inner.iter().filter_map(|part| part.to_str()));
    match parts[..] {
        ["config", "environments" | "settings", name] => {
            Loading::Where(at.equals(at.rails_environment(), name.split('.').next().unwrap_or(name)))
        }
        ["config", name] if BOOT_FILES.contains(&name) => Loading::AtStart,
        ["config", "initializers", ..] | ["config.ru"] | ["app", ..] => Loading::AtStart,
        ["config", name, ..] if TOOL_FILES.contains(&name) => Loading::Elsewhere,
        ["bin" | "db" | "features" | "script" | "spec" | "test", ..] | ["lib", "generators" | "tasks", ..] => {
            Loading::Elsewhere
        }
        _ => Loading::Perhaps,
    }
}

fn path_in_application<'p>(files: &Files, path: &'p Path) -> Option<&'p Path> {
    path.strip_prefix(home_of(files, path, MARKS)?).ok()
}

pub fn complete(store: &Store, reads: &mut Reads) {
    limit_to_eager_loading(store, reads);
    for read in reads.all.iter_mut().filter(|read| read.need == Need::Wanted) {
        if is_in_local_section(&store.document(read.name.span.file), read.name.span) {
            read.need = Need::None;
        }
    }
}

/// Only production loads the classes in `app` at the start. Elsewhere each is loaded when it is first named.
fn limit_to_eager_loading(store: &Store, reads: &mut Reads) {
    let is_in_app = |read: &Read| {
        let document = store.document(read.name.span.file);
        let inner = document.source.path().and_then(|path| path_in_application(&store.files, path));
        inner.is_some_and(|inner| inner.starts_with("app"))
    };

    let mut eager = Vec::new();
    for hazard in reads.hazards.iter_mut().filter(|hazard| hazard.is_at_start) {
        if !reads.formulas.last_read(hazard.test).is_some_and(|read| is_in_app(&reads.all[read])) {
            continue;
        }
        let environment = reads.formulas.add(Step::Variable("RAILS_ENV".into(), None));
        let production = reads.formulas.text("production");
        let is_production = reads.formulas.binary(Binary::Equal, environment, production);
        eager.push(Hazard { when: reads.formulas.and(is_production, hazard.when), ..hazard.clone() });
        hazard.is_at_start = false;
    }
    reads.hazards.append(&mut eager);
}

/// ERB runs the whole file, so a read that throws does so in any environment. But a deployment takes no value from
/// the section of `development` or `test`, unless an anchor lends it.
fn is_in_local_section(document: &Document, read: Span) -> bool {
    if !document.source.path().is_some_and(erb::is_template) {
        return false;
    }
    let text = &document.source.text;
    let section = &text[section_before(text, read.range().start)];
    let is_local = section.starts_with("development:") || section.starts_with("test:");
    is_local && !section.contains(" &")
}

/// The text from the last top-level key before `offset` up to there.
fn section_before(text: &str, offset: usize) -> Range<usize> {
    let mut line_starts = text[..offset].rmatch_indices('\n').map(|(at, _)| at + 1);
    line_starts.find(|&start| text[start..].starts_with(char::is_alphabetic)).unwrap_or(0)..offset
}
