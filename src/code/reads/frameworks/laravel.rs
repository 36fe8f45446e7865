//! Laravel's cached configuration. Once it is cached, `.env` is no longer read, so only `config` sees what it holds.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::loading::{Loading, home_of};
use crate::input::{Need, Read, Reads, UncachedRead};
use crate::parse::code::Language;
use crate::parse::{Format, Role, Store};
use crate::source::layout::{self, Purpose};
use crate::source::strings::offset_in;
use crate::source::{Span, paths};
use crate::tree::Key;

/// How far below the application a deploy script is looked for.
const DEEPEST_SCRIPT: usize = 5;
const SCRIPT_EXTENSIONS: &[&str] = &["bash", "conf", "sh", "toml", "yaml", "yml"];
/// How the names of other files start that run commands in a deploy.
const SCRIPT_NAMES: &[&str] =
    &["composer.json", "containerfile", "deploy", "docker", "entrypoint", "envoy", "makefile", "procfile", "start"];

pub fn loading(path: &Path) -> Loading {
    let is_in = |name| path.ancestors().skip(1).take(3).any(|folder| folder.ends_with(name));
    if is_in("database/migrations") || is_in("database/seeders") || is_in("database/factories") {
        Loading::Elsewhere
    } else if path.to_string_lossy().ends_with(".blade.php") || is_in("views") || is_in("templates") {
        Loading::Perhaps
    } else {
        Loading::AtStart
    }
}

pub fn complete(store: &Store, files: &[PathBuf], reads: &mut Reads) {
    for template in files.iter().filter(|path| path.to_string_lossy().ends_with(".blade.php")) {
        for name in reads_in_template(store, template) {
            reads.all.push(Read::new(name, Need::None));
            if !reads.files.contains(template) {
                reads.files.push(template.clone());
            }
        }
    }
    note_uncached_reads(store, reads);
}

/// Notes the reads outside `config`, if the repository shows that the application's configuration is cached.
fn note_uncached_reads(store: &Store, reads: &mut Reads) {
    let names = Vec::from_iter(reads.all.iter().map(|read| read.name.clone()));
    let mut commands = HashMap::default();
    for name in names {
        let document = store.document(name.span.file);
        let Some(path) = document.source.path().filter(|path| path.extension().is_some_and(|own| own == "php")) else {
            continue;
        };
        let Some(home) = home_of(&store.files, path, &["artisan"]) else { continue };
        if runs_after_caching(path.strip_prefix(home).unwrap_or(path))
            && let Some(cached_at) = *commands.entry(home.to_owned()).or_insert_with(|| caching_command(store, home))
        {
            reads.uncached.push(UncachedRead { name, cached_at });
        }
    }
}

/// An application may keep its config files in a folder of another name, such as `app/Config`.
fn runs_after_caching(inner: &Path) -> bool {
    let folder = paths::folder_of(inner);
    let is_config = folder.iter().any(|name| name.eq_ignore_ascii_case("config"));
    !is_config && ["app", "bootstrap", "resources", "routes", "src"].iter().any(|own| folder.starts_with(own))
}

/// Blade's code is no PHP until it is compiled, so `env('NAME')` is looked for in its text.
fn reads_in_template(store: &Store, path: &Path) -> Vec<Key> {
    if !store.files.read(path).is_ok_and(|bytes| memchr::memmem::find(&bytes, b"env(").is_some()) {
        return Vec::new();
    }
    let document = store.load(path, Format::Code(Language::Php), Role::Schema);
    let text = &document.source.text;

    let mut names = Vec::new();
    for (at, call) in text.match_indices("env(") {
        // `@env('local')` is a directive, and `getenv` or `->env` another function.
        let is_other = text[..at].ends_with(|c: char| c.is_alphanumeric() || "@_>:$".contains(c));
        let Some(quoted) = text[at + call.len()..].strip_prefix(['"', '\'']) else { continue };
        let length = quoted.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(0);
        if !is_other && length > 0 && quoted[length..].starts_with(['"', '\'']) {
            let start = text.len() - quoted.len();
            names.push(Key::new(&quoted[..length], document.source.span(start..start + length)));
        }
    }
    names
}

/// Where a script, a Dockerfile or a workflow caches the configuration.
fn caching_command(store: &Store, home: &Path) -> Option<Span> {
    let is_wanted = |path: &Path| {
        let inner = path.strip_prefix(home).unwrap_or(path);
        inner.iter().count() <= DEEPEST_SCRIPT
            && layout::purpose_of(inner).is_none_or(|purpose| purpose == Purpose::Tooling)
    };
    let mut scripts = store.files.unignored(home, is_wanted).files;
    scripts.retain(|path| is_deploy_script(path) && store.files.stays_in_checkout(path));
    scripts.sort_unstable();

    let has_command = |path: &&PathBuf| {
        store.files.read(path).is_ok_and(|bytes| offset_of_command(&String::from_utf8_lossy(&bytes)).is_some())
    };
    let document = store.load(scripts.iter().find(has_command)?, Format::Mentions, Role::Manifest);
    let offset = offset_of_command(&document.source.text)?;
    Some(document.source.span(offset..offset))
}

fn is_deploy_script(path: &Path) -> bool {
    let name = paths::file_name(path).to_lowercase();
    let has_extension = path.extension().is_some_and(|own| SCRIPT_EXTENSIONS.iter().any(|known| own == *known));
    let is_of_ci = name.split(['.', '-', '_']).any(|word| ["ci", "lint", "test", "tests"].contains(&word));
    (has_extension || SCRIPT_NAMES.iter().any(|start| name.starts_with(start))) && !is_of_ci && !name.ends_with(".md")
}

fn offset_of_command(script: &str) -> Option<usize> {
    let caches = |line: &str| {
        let optimizes = line.split("artisan optimize").skip(1).any(|rest| !rest.starts_with(':'));
        (line.contains("config:cache") || optimizes) && !line.starts_with('#') && !line.starts_with("//")
    };
    let line = script.lines().map(str::trim_start).find(|line| caches(line))?;
    Some(offset_in(script, line))
}
