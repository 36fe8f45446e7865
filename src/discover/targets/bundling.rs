//! What a service's build gets: the `.env` files that CI copies in, and the sources of what a bundler writes into the code.
//!
//! Scripts and workflows are never run, so this only looks at their words.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value as Json, json};

use crate::discover::environments::FileSet;
use crate::discover::repository::Repository;
use crate::discover::{builds, source};
use crate::loader::file_names::{self, words};
use crate::parse::{self, Format, Role};
use crate::platform::{BuildSource, Outline, Workload, bundle};
use crate::source::paths;
use crate::tree::Node;

/// A workflow or a job with one of these in its name makes what is deployed.
const DEPLOY_WORDS: &[&str] = &["cd", "deploy", "deployment", "docker", "image", "publish", "release"];
/// One with one of these builds only to try the code.
const TEST_WORDS: &[&str] = &["check", "checks", "cypress", "e2e", "lint", "playwright", "pr", "test", "tests"];

/// One deployed workload of a service.
pub struct Deployed<'a> {
    pub repository: &'a Repository<'a>,
    pub home: &'a Path,
    pub workload: &'a Workload,
    pub build: Option<&'a BuildSource>,
}

/// A `.env` file that a script copies to where the service or its build reads it.
pub struct Copied {
    pub from: PathBuf,
    pub to: PathBuf,
}

/// The repository's workflows, shell scripts and bundlers' own files, with their texts.
struct Scripts(Vec<(PathBuf, String)>);

impl Scripts {
    fn of(repository: &Repository<'_>) -> Arc<Self> {
        repository.store.share(format!("{:?}", repository.folder), || {
            let is_script = |path: &&PathBuf| {
                let name = paths::file_name(path);
                is_workflow(path)
                    || configures_a_build(path)
                    || name.ends_with(".sh")
                    || name.starts_with("cloudbuild")
                    || name.ends_with("-ci.yml")
                    || name == "Makefile"
            };
            let text_of = |path: &PathBuf| {
                String::from_utf8_lossy(&repository.store.files.read(path).unwrap_or_default()).into_owned()
            };
            Self(repository.files.iter().filter(is_script).map(|path| (path.clone(), text_of(path))).collect())
        })
    }
}

/// The variables in a service's source that a bundler writes into it.
pub fn names_in_code(repository: &Repository<'_>, home: &Path) -> Arc<BTreeSet<String>> {
    repository.store.share(format!("bundled in {}", home.display()), || {
        let mut names = BTreeSet::new();
        if !repository.has(&home.join("package.json")) {
            return names;
        }
        for file in source::files_of(repository, home) {
            let bytes = repository.store.files.read(&file).unwrap_or_default();
            for start in bundle::PREFIXES.iter().flat_map(|prefix| memchr::memmem::find_iter(&bytes, prefix)) {
                let name = bytes[start..].iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_');
                let is_whole = start == 0 || !(bytes[start - 1].is_ascii_alphanumeric() || bytes[start - 1] == b'_');
                if is_whole {
                    names.insert(name.map(|byte| char::from(*byte)).collect());
                }
            }
        }
        names
    })
}

/// Such a file may set a variable for the bundler, or define one in its place.
fn configures_a_build(path: &Path) -> bool {
    let name = paths::file_name(path);
    name == "package.json" || name.starts_with("next.config.") || name.starts_with("vite.config.")
}

fn is_workflow(path: &Path) -> bool {
    Format::of(path) == Some(Format::Yaml) && path.components().any(|part| part.as_os_str() == ".github")
}

fn environment_in(name: &str) -> Option<&str> {
    words(name).find(|word| file_names::is_environment(word))
}

/// `prod` is `production`, and `stage` is `staging`.
fn is_alike(one: &str, other: &str) -> bool {
    one.bytes().zip(other.bytes()).take(4).all(|(a, b)| a.eq_ignore_ascii_case(&b))
        && one.starts_with("prep") == other.starts_with("prep")
}

impl Deployed<'_> {
    /// A deployment that names no environment runs as production.
    fn environment(&self) -> &str {
        environment_in(&self.workload.environment).unwrap_or("prod")
    }

    /// Compose builds on the machine that runs it, where no workflow has a say.
    fn is_built_by_ci(&self) -> bool {
        self.workload.platform != "Compose" || self.workload.build.is_none()
    }

    /// The file of this environment that a command such as `cp envs/.env.$STAGE .env.production` puts in place.
    pub fn copied_env_file(&self) -> Option<Copied> {
        if !self.is_built_by_ci() {
            return None;
        }
        let scripts = Scripts::of(self.repository);
        let mut commands = scripts.0.iter().filter(|(_, text)| text.contains("cp ")).flat_map(|(_, text)| text.lines());
        commands.find_map(|line| self.copied_by(line))
    }

    fn copied_by(&self, line: &str) -> Option<Copied> {
        let (before, operands) = line.split_once("cp ")?;
        let (from, to) = operands.trim().rsplit_once(' ')?;
        let to = to.trim_matches(['"', '\'']);
        let name = to.rsplit('/').next()?;
        let is_command = !before.contains('#') && !before.ends_with(char::is_alphanumeric);
        if !is_command || !(name == ".env" || name.starts_with(".env.")) || name.contains(['$', '"']) {
            return None;
        }

        // What stands between the first `$` and the last brace or the end is the environment's name.
        let from = from.trim_start_matches("-f ").trim().trim_matches(['"', '\'']).trim_start_matches("./");
        let (start, variable) = from.split_once('$').unwrap_or((from, ""));
        let end = variable.rsplit_once('}').map_or("", |(_, end)| end);
        let folder = [self.home, self.repository.folder]
            .into_iter()
            .find(|folder| paths::join(folder, to).parent() == Some(self.home))?;
        let fits = |file: &&PathBuf| {
            let name = paths::relative_name(folder, file);
            let is_named =
                if variable.is_empty() { name == start } else { name.starts_with(start) && name.ends_with(end) };
            is_named && self.is_env_file_of_environment(file)
        };
        let from = self.repository.under(folder).iter().find(fits)?;
        Some(Copied { from: from.clone(), to: self.home.join(name) })
    }

    fn is_env_file_of_environment(&self, file: &Path) -> bool {
        let name = self.repository.name(file);
        let environment = name.rsplit('/').find_map(environment_in);
        environment.is_some_and(|own| is_alike(own, self.environment()))
            && Format::of(file).is_some_and(Format::is_env)
            && !file_names::is_example(file)
    }

    /// The target's `bundle`, for a service that reads the `bundled` names. Gives nothing if nothing is known of it.
    pub fn bundle(&self, bundled: &BTreeSet<String>, env: &FileSet, copied: Option<&Copied>) -> Option<Json> {
        if bundled.is_empty() {
            return None;
        }
        let mut keys = serde_json::Map::new();
        let files = self.env_files(env, copied);
        if !files.is_empty() {
            keys.insert("envFiles".to_owned(), files.iter().map(|file| self.repository.name(file)).collect());
        }

        let scripts = Scripts::of(self.repository);
        let mut step = None;
        let mut provided = BTreeSet::new();
        for (path, text) in scripts.0.iter().filter(|(path, _)| self.may_take_part(path)) {
            let assigns = |name: &&String| text.contains(&format!("{name}=")) || text.contains(&format!("{name}:"));
            let assigned = Vec::from_iter(bundled.iter().filter(assigns));
            if !assigned.is_empty() && is_workflow(path) && step.is_none() {
                step = self.step_in(path);
                // A step may also write a name into a `.env` file, or into the variables of later steps.
                if step.is_some() && !text.contains(">>") && !text.contains("> .env") {
                    continue;
                }
            }
            provided.extend(assigned);
        }
        if let Some(step) = step {
            keys.insert("step".to_owned(), step);
        }
        if !provided.is_empty() {
            keys.insert("provided".to_owned(), json!(provided));
        }
        if scripts
            .0
            .iter()
            .any(|(path, text)| paths::file_name(path).ends_with(".sh") && replaces_at_start(path, text, bundled))
        {
            keys.insert("replacedAtStart".to_owned(), true.into());
        }
        (!keys.is_empty()).then(|| keys.into())
    }

    /// Whether the Dockerfile runs the bundler.
    pub fn is_bundled_in_image(&self) -> bool {
        let Some(build) = self.build else { return false };
        let document = self.repository.store.load(&build.dockerfile, Format::Dockerfile, Role::Manifest);
        let stages = Outline::of(&document).map(|outline| outline.stages).unwrap_or_default();
        stages
            .iter()
            .any(|stage| bundle::is_run_by(&Vec::from_iter(stage.run_words.iter().map(parse::words::text)).join(" ")))
    }

    /// A build runs in production's mode, whichever environment it is for.
    fn env_files<'f>(&self, env: &'f FileSet, copied: Option<&'f Copied>) -> Vec<&'f Path> {
        let mut files = Vec::from_iter(env.base.iter().chain(env.named.get("production").into_iter().flatten()));
        let own = env.of_deployment(&self.workload.environment);
        files.extend(own.into_iter().filter(|file| !env.base.contains(file) && !file.ends_with(".env.production")));

        let is_in_image = self.is_bundled_in_image();
        let reaches =
            |file: &Path| self.build.is_none_or(|build| !is_in_image || builds::copies(self.repository, build, file));
        files.retain(|file| self.repository.has(file) && paths::folder_of(file) == self.home && reaches(file));
        let mut files = Vec::from_iter(files.into_iter().map(PathBuf::as_path));
        if let Some(Copied { from, to }) = copied.filter(|copied| reaches(&copied.to)) {
            files.retain(|file| file != to && file != from);
            files.push(from);
        }
        files
    }

    /// Whether a script may have a say in this environment's build.
    fn may_take_part(&self, script: &Path) -> bool {
        if configures_a_build(script) {
            return paths::folder_of(script) == self.home;
        }
        self.is_built_by_ci() && self.may_be_built_by(&paths::file_stem(script))
    }

    /// Whether a workflow, a job or a script of this name may make this environment's build.
    fn may_be_built_by(&self, name: &str) -> bool {
        let name = name.to_lowercase();
        match environment_in(&name) {
            Some(own) if is_alike(own, self.environment()) => true,
            Some(_) => false,
            None => !words(&name).any(|word| TEST_WORDS.contains(&word)),
        }
    }

    /// The first step in a workflow that surely makes this environment's build.
    fn step_in(&self, path: &Path) -> Option<Json> {
        let document = self.repository.store.load(path, Format::Yaml, Role::Manifest);
        let root = document.roots.first()?;
        let stem = paths::file_stem(path).to_lowercase();
        for job in root.get("jobs").map_or(&[][..], Node::entries) {
            let environment = job.node.get("environment").and_then(|own| own.get("name").unwrap_or(own).as_str());
            let names =
                [environment.unwrap_or_default().to_lowercase(), job.key.name.to_lowercase().to_string(), stem.clone()];
            let is_for_deploys = names
                .iter()
                .flat_map(|name| words(name))
                .any(|word| DEPLOY_WORDS.contains(&word) || file_names::is_environment(word));
            if !is_for_deploys || !names.iter().all(|name| self.may_be_built_by(name)) {
                continue;
            }

            let steps = job.node.get("steps").map_or(&[][..], Node::items);
            if let Some(position) =
                steps.iter().position(|step| self.is_for_this_service(&job.node, step) && self.builds(step))
            {
                return Some(
                    json!({"workflow": self.repository.name(path), "job": job.key.name.as_str(), "number": position + 1}),
                );
            }
        }
        None
    }

    /// Whether a step builds the image that runs the bundler, or else runs the bundler itself.
    fn builds(&self, step: &Node) -> bool {
        if self.is_bundled_in_image() {
            return step.dig(&["with", "build-args"]).is_some();
        }
        step.get("run").and_then(Node::as_str).is_some_and(bundle::is_run_by)
    }

    /// A step that names a folder is for the services in that folder.
    fn is_for_this_service(&self, job: &Node, step: &Node) -> bool {
        let named = step.get("working-directory").or(step.dig(&["with", "context"]));
        let folder = named.or(job.dig(&["defaults", "run", "working-directory"])).and_then(Node::as_str);
        folder.is_none_or(|folder| self.home.starts_with(paths::join(self.repository.folder, folder)))
    }
}

/// Whether a script that starts a container writes variables into the files of a build.
fn replaces_at_start(path: &Path, text: &str, bundled: &BTreeSet<String>) -> bool {
    let is_for_start = words(&paths::file_name(path))
        .any(|word| ["entrypoint", "env", "replace", "runtime", "start", "startup"].contains(&word));
    let names_one = bundled
        .iter()
        .filter_map(|name| bundle::prefix_of(name))
        .any(|prefix| text.contains(prefix.trim_end_matches('_')));
    is_for_start && (names_one || text.contains("envsubst") || text.contains("printenv"))
}
