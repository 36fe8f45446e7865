//! Which folder's code a Dockerfile builds, and which files end up in its image.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ignore::gitignore::GitignoreBuilder;

use super::images;
use super::names::Names;
use super::repository::Repository;
use super::source;
use crate::loader::file_names::words;
use crate::parse::{Format, Role};
use crate::platform::{BuildSource, Outline, Workload};
use crate::source::paths;
use crate::tree::Node;

/// Folders with these words in their names hold the Dockerfiles of code that is elsewhere.
const BUILD_FOLDERS: &[&str] = &[
    "build",
    "ci",
    "cmd",
    "compose",
    "containers",
    "deploy",
    "deployment",
    "deployments",
    "devcontainer",
    "docker",
    "dockerfiles",
    "infra",
    "ops",
    "packaging",
];

/// What a Dockerfile builds from. It is empty for one that is absent, or that Docker would refuse.
#[derive(Default)]
pub struct Recipe {
    /// The image that each stage starts from.
    base_images: Vec<String>,
    /// The paths and patterns that it takes from its context.
    copied: Vec<String>,
    /// The words of its `RUN` instructions, which may name the package that it builds.
    run_words: Vec<String>,
    /// The words of the command that its image starts.
    pub process: Vec<String>,
}

impl Recipe {
    pub fn of(repository: &Repository<'_>, build: &BuildSource) -> Arc<Self> {
        repository.store.share(build.dockerfile.display().to_string(), || {
            let document = repository.store.load(&build.dockerfile, Format::Dockerfile, Role::Manifest);
            let Some(Outline { stages, process }) = Outline::of(&document) else { return Self::default() };
            Self {
                base_images: stages.iter().map(|stage| stage.image.clone()).collect(),
                copied: stages.iter().flat_map(|stage| texts(&stage.sources)).collect(),
                run_words: stages.iter().flat_map(|stage| texts(&stage.run_words)).collect(),
                process: texts(&process).collect(),
            }
        })
    }
}

fn texts(words: &[Node]) -> impl Iterator<Item = String> {
    words.iter().filter_map(|word| word.as_str().map(str::to_owned))
}

/// The folder of the code that a workload's image is built from, if that is a service of the repository.
pub fn home_of(repository: &Repository<'_>, workload: &Workload, names: &Names) -> Option<PathBuf> {
    let build = workload.build.as_ref().filter(|build| build.context.starts_with(repository.folder))?;
    let home = built_folder(repository, build);
    let recipe = Recipe::of(repository, build);
    // A context with neither a Dockerfile nor code is a slip in a path, and no service.
    let is_empty = !repository.has(&build.dockerfile) && source::files_of(repository, home).is_empty();
    let is_empty = (is_empty && !repository.packages.contains_key(home)) || repository.under(home).is_empty();
    if is_empty || is_someone_elses(repository, workload, home, &recipe) {
        return None;
    }
    Some(member_of_workspace(repository, workload, names, home, build).unwrap_or(home).to_owned())
}

/// The Dockerfile's own folder, unless that only holds Dockerfiles.
fn built_folder<'b>(repository: &Repository<'_>, build: &'b BuildSource) -> &'b Path {
    let beside = paths::folder_of(&build.dockerfile);
    let is_for_builds = repository.name(beside).split('/').flat_map(words).any(|word| BUILD_FOLDERS.contains(&word));
    let holds_code = repository.packages.contains_key(beside) || (beside.starts_with(&build.context) && !is_for_builds);
    if holds_code { beside } else { &build.context }
}

/// Whether the image is a tool or a repackaged database, and not the code in `home`.
fn is_someone_elses(repository: &Repository<'_>, workload: &Workload, home: &Path, recipe: &Recipe) -> bool {
    let is_infrastructure = recipe.base_images.last().is_some_and(|base| images::is_infrastructure(base));
    if !repository.packages.contains_key(home) {
        return is_infrastructure || images::is_infrastructure(&paths::file_name(home));
    }
    let is_mounted = workload.mounts.iter().any(|mount| mount.starts_with(home));
    let takes_nothing = !recipe.base_images.is_empty() && recipe.copied.is_empty() && !is_mounted;
    // A front end is often built in one stage and served by nginx in the next.
    takes_nothing || (is_infrastructure && recipe.base_images.len() == 1)
}

/// One Dockerfile at a workspace's root may build any package in it.
fn member_of_workspace<'r>(
    repository: &'r Repository<'_>,
    workload: &Workload,
    names: &'r Names,
    root: &'r Path,
    build: &BuildSource,
) -> Option<&'r Path> {
    let members = Vec::from_iter(repository.inner_services(root).map(|package| package.folder.as_path()));
    if let Some(called) = names.folder_called(&workload.name).filter(|folder| members.contains(&folder.as_path())) {
        return Some(called);
    }
    member_named_by(repository, root, build)
}

/// The one package that the Dockerfile in `root` builds, if `root` has no code of its own.
pub fn only_member_built(repository: &Repository<'_>, root: &Path) -> Option<PathBuf> {
    member_named_by(repository, root, &usual_build(repository, root)?).map(Path::to_owned)
}

fn member_named_by<'r>(repository: &'r Repository<'_>, root: &'r Path, build: &BuildSource) -> Option<&'r Path> {
    let members = Vec::from_iter(repository.inner_services(root).map(|package| package.folder.as_path()));
    let recipe = Recipe::of(repository, build);
    let is_named = |member: &Path| {
        let name = paths::relative_name(&build.context, member);
        recipe.copied.iter().chain(&recipe.run_words).any(|word| word.contains(&name))
    };
    let built = Vec::from_iter(members.iter().copied().filter(|member| members.len() == 1 || is_named(member)));
    match built[..] {
        [only] if source::files_of(repository, root).is_empty() => Some(only),
        _ => None,
    }
}

/// The build that most likely made a pulled image of the service in `home`.
pub fn usual_build(repository: &Repository<'_>, home: &Path) -> Option<BuildSource> {
    let dockerfile = home.join("Dockerfile");
    repository.has(&dockerfile).then(|| BuildSource { context: home.to_owned(), dockerfile })
}

/// Whether Docker takes the Dockerfile as it is, with no arguments.
pub fn is_sound(repository: &Repository<'_>, build: &BuildSource) -> bool {
    !Recipe::of(repository, build).base_images.is_empty()
}

/// Whether the build would copy `file` into its image, if the file were there.
pub fn copies(repository: &Repository<'_>, build: &BuildSource, file: &Path) -> bool {
    let recipe = Recipe::of(repository, build);
    let takes_in = |source: &String| match source.split_once('*') {
        Some((start, _)) => paths::relative_name(&build.context, file).starts_with(start.trim_start_matches("./")),
        None => file.starts_with(paths::join(&build.context, source)),
    };
    file.starts_with(&build.context) && recipe.copied.iter().any(takes_in) && !is_kept_out(repository, build, file)
}

/// `.dockerignore` is like `.gitignore`, but each of its patterns starts from the context.
fn is_kept_out(repository: &Repository<'_>, build: &BuildSource, file: &Path) -> bool {
    let bytes = repository.store.files.read(&build.context.join(".dockerignore")).unwrap_or_default();
    let mut patterns = GitignoreBuilder::new(&build.context);
    for line in String::from_utf8_lossy(&bytes).lines().map(str::trim) {
        let (negation, pattern) = line.strip_prefix('!').map_or(("", line), |pattern| ("!", pattern));
        if !pattern.is_empty() && !pattern.starts_with('#') {
            let rooted = pattern.trim_start_matches("./").trim_start_matches('/');
            // Docker would refuse a malformed pattern, which then keeps nothing out.
            let _ = patterns.add_line(None, &format!("{negation}/{rooted}"));
        }
    }
    patterns.build().is_ok_and(|patterns| patterns.matched_path_or_any_parents(file, false).is_ignore())
}
