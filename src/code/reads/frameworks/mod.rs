//! What frameworks add to their languages: which files run and when, and reads that are not in source files.

pub mod erb;
mod laravel;
mod loading;
mod mix;
mod placeholders;
mod rails;
mod symfony;

use std::path::{Path, PathBuf};

use crate::code::syntax::{At, Module};
use crate::input::Reads;
use crate::parse::Store;
use crate::parse::code::Language;
use crate::source::Files;
use loading::{Loading, home_of};

/// Whether a file that is no source may hold reads all the same.
pub fn may_hold_reads(path: &Path) -> bool {
    erb::is_template(path) || symfony::is_config(path)
}

/// Those files in the `config` folder of the Ruby or PHP package that has these `sources`.
pub fn files_beside(files: &Files, sources: &[PathBuf]) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for (language, manifest, is_wanted) in [
        (Language::Ruby, "Gemfile", erb::is_template as fn(&Path) -> bool),
        (Language::Php, "composer.json", symfony::is_config),
    ] {
        let outermost =
            sources.iter().filter(|path| Language::of(path) == Some(language)).min_by_key(|path| path.iter().count());
        let Some(home) = outermost.and_then(|source| home_of(files, source, &[manifest])) else { continue };
        let config = home.join("config");
        if files.is_folder(&config) && files.stays_in_checkout(&config) {
            let listed = files.unignored(&config, |_| true).files;
            found.extend(listed.into_iter().filter(|path| is_wanted(path) && files.stays_in_checkout(path)));
        }
    }
    found.sort_unstable();
    found
}

fn loading_of(files: &Files, path: &Path, language: Language, at: At) -> Loading {
    match language {
        Language::Ruby => rails::loading(files, path, at),
        Language::Elixir => mix::loading(files, path, at),
        Language::Php => laravel::loading(path),
        _ => Loading::AtStart,
    }
}

/// Puts a file's top under the condition on which it runs. Tells whether that can be as the service starts.
pub fn frame(files: &Files, path: &Path, language: Language, module: &mut Module) -> bool {
    let Some(first) = module.body.first() else { return true };
    let at = At(first.span.part(0..0));
    let loading = loading_of(files, path, language, at);
    let runs_at_start = matches!(loading, Loading::AtStart | Loading::Where(_));

    match loading {
        Loading::Where(test) => module.body = vec![at.choice(test, at.block(std::mem::take(&mut module.body)), None)],
        Loading::Elsewhere => module.body = vec![at.harmless(at.block(std::mem::take(&mut module.body)))],
        Loading::AtStart | Loading::Perhaps => {}
    }
    runs_at_start
}

/// Adds what the frameworks know to the reads that were found in a service's `files`.
pub fn complete(store: &Store, files: &[PathBuf], reads: &mut Reads) {
    let has = |language| files.iter().any(|path| Language::of(path) == Some(language));
    if has(Language::Ruby) || files.iter().any(|path| erb::is_template(path)) {
        rails::complete(store, reads);
    }
    if has(Language::Php) {
        laravel::complete(store, files, reads);
    }
    if has(Language::Php) || files.iter().any(|path| symfony::is_config(path)) {
        symfony::add_reads(store, files, reads);
    }
}
