//! Merges one service across files and `extends`, and refuses what Compose would.

use std::path::PathBuf;
use std::rc::Rc;

use ecow::{EcoString, eco_format};
use indexmap::IndexMap;

use super::project::{File, Project, missing_service};
use super::settings::{self, Settings};
use crate::diagnostic::{Checked, suggest, text};
use crate::input::interpolate::UNKNOWN;
use crate::input::{Environment, FileRef, Notes};
use crate::parse::MAX_DEPTH;
use crate::parse::dotenv::Dialect;
use crate::platform::{Context, MANIFEST, given, slips};
use crate::tree::{Entry, Key, Node};

/// The keys of a service, from the JSON Schema of the Compose Specification.
const KEYS: &[&str] = &[
    "annotations",
    "attach",
    "blkio_config",
    "build",
    "cap_add",
    "cap_drop",
    "cgroup",
    "cgroup_parent",
    "command",
    "configs",
    "container_name",
    "cpu_count",
    "cpu_percent",
    "cpu_period",
    "cpu_quota",
    "cpu_rt_period",
    "cpu_rt_runtime",
    "cpu_shares",
    "cpus",
    "cpuset",
    "credential_spec",
    "depends_on",
    "deploy",
    "develop",
    "device_cgroup_rules",
    "devices",
    "dns",
    "dns_opt",
    "dns_search",
    "domainname",
    "entrypoint",
    "env_file",
    "environment",
    "expose",
    "extends",
    "external_links",
    "extra_hosts",
    "gpus",
    "group_add",
    "healthcheck",
    "hostname",
    "image",
    "init",
    "ipc",
    "isolation",
    "label_file",
    "labels",
    "links",
    "logging",
    "mac_address",
    "mem_limit",
    "mem_reservation",
    "mem_swappiness",
    "memswap_limit",
    "models",
    "network_mode",
    "networks",
    "oom_kill_disable",
    "oom_score_adj",
    "pid",
    "pids_limit",
    "platform",
    "ports",
    "post_start",
    "pre_start",
    "pre_stop",
    "privileged",
    "profiles",
    "provider",
    "pull_policy",
    "pull_refresh_after",
    "read_only",
    "restart",
    "runtime",
    "scale",
    "secrets",
    "security_opt",
    "shm_size",
    "stdin_open",
    "stop_grace_period",
    "stop_signal",
    "storage_opt",
    "sysctls",
    "tmpfs",
    "tty",
    "ulimits",
    "use_api_socket",
    "user",
    "userns_mode",
    "uts",
    "volumes",
    "volumes_from",
    "working_dir",
];

/// The spellings of `false` that compose-go takes, in any case.
const FALSE: [&str; 4] = ["false", "n", "no", "off"];

/// The parts of a service that its variables and its command come from, after merging.
#[derive(Default)]
pub struct Service {
    pub environment: Settings,
    /// A file that is named again keeps its first place.
    pub env_files: IndexMap<PathBuf, FileRef>,
    /// The values that a later file replaces whole, each with its file. Those of `build` have keys like `build.target`.
    pub values: IndexMap<EcoString, (Node, File)>,
    pub build_arguments: Settings,
    /// For each entry under `models`, its name and its options.
    pub models: IndexMap<EcoString, Entry>,
    /// The variables that the references in its `env_file`s see.
    pub scope: Rc<Environment>,
    /// Each definition that went into it, with its file. A later one lies over an earlier.
    definitions: Vec<(Node, File)>,
}

/// Whether a service may have this key.
pub fn is_key(name: &str) -> bool {
    name.starts_with("x-") || KEYS.contains(&name)
}

/// The service `name`, which the project must have.
pub fn merged(context: &Context<'_>, project: &Project, name: &str, notes: &mut Notes) -> Checked<Service> {
    let mut merger = Merger { context, project, notes, service: Service::default() };
    for (file, entry) in project.definitions(name) {
        merger.apply(file, &entry.node, 0)?;
    }
    Ok(merger.service)
}

/// Whether a provided variable is part of the file's path.
pub fn has_unknown_path(file: &FileRef) -> bool {
    file.path.to_string_lossy().contains(UNKNOWN)
}

impl Service {
    /// The values under `key` in all of its definitions, also those that a later one takes back.
    pub fn ever_written(&self, key: &str) -> Vec<(&Node, &File)> {
        self.definitions.iter().filter_map(|(definition, file)| Some((definition.get(key)?, file))).collect()
    }

    /// The values under `key` that are merged into the service's, each with its file.
    pub fn written(&self, key: &str) -> Vec<(&Node, &File)> {
        let mut values = Vec::new();
        for (definition, file) in &self.definitions {
            let Some(value) = definition.get(key) else { continue };
            let merge = Merge::of(file, value);
            if merge != Merge::Add {
                values.clear();
            }
            if merge != Merge::Reset {
                values.push((value, file));
            }
        }
        values
    }

    /// Checks a service that is not the target's. Compose leaves it alone if only a profile starts it.
    pub fn check(&self, context: &Context<'_>, notes: &mut Notes) {
        if self.values.contains_key("profiles") {
            return;
        }
        self.check_image(notes);

        for file in self.env_files.values() {
            let Some(span) = file.named_at else { continue };
            if is_missing(context, file) {
                let help = "Compose starts no service while any lacks its `env_file`; \
                    if it may be absent, write `required: false`";
                notes.absent_files.push(file.path.clone());
                notes.report(slips::missing_file(context.store, &file.path, span).help(help));
            }
        }
    }

    /// Reports an `image` that interpolation leaves empty, unless the service is built.
    pub fn check_image(&self, notes: &mut Notes) {
        let Some((image, file)) = self.values.get("image") else { return };
        let is_built = self.values.keys().any(|key| key.starts_with("build"));
        if !is_built && file.text(image, &mut Notes::default()).is_ok_and(|name| name.is_empty()) {
            let message = "this image's name comes out empty, so Compose refuses the project";
            notes.report(MANIFEST.refuse(image.span.part(0..0), message));
        }
    }
}

fn is_missing(context: &Context<'_>, file: &FileRef) -> bool {
    !file.optional
        && !context.store.files.exists(&file.path)
        && !context.untracked.iter().any(|untracked| untracked.path == file.path)
        && !has_unknown_path(file)
}

/// What a YAML tag on a value does to the value that earlier files have left.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Merge {
    /// There is no tag, so the two are merged.
    Add,
    /// `!override` takes its place.
    Override,
    /// `!reset` removes it, and sets nothing.
    Reset,
}

impl Merge {
    fn of(file: &File, node: &Node) -> Self {
        match file.document.tag_of(node) {
            None => Self::Add,
            Some("reset") => Self::Reset,
            Some(_) => Self::Override,
        }
    }
}

struct Merger<'a> {
    context: &'a Context<'a>,
    project: &'a Project,
    notes: &'a mut Notes,
    service: Service,
}

impl Merger<'_> {
    /// Lays one definition over those so far. `depth` counts the `extends` that led to it.
    fn apply(&mut self, file: &File, node: &Node, depth: usize) -> Checked<()> {
        if Merge::of(file, node) != Merge::Add {
            self.service = Service::default();
        }
        if node.is_null() {
            return Ok(());
        }
        MANIFEST.map(node)?;
        self.service.scope = Rc::clone(&file.scope);
        if let Some(extends) = node.get("extends") {
            self.extend(file, extends, depth)?;
        }

        self.service.definitions.push((node.clone(), file.clone()));
        for Entry { key, node: value } in node.entries() {
            let merge = Merge::of(file, value);
            match key.name.as_str() {
                "environment" => self.environment(file, value, merge)?,
                "env_file" => self.env_files(file, value, merge)?,
                "build" => self.build(file, value, merge)?,
                "models" => self.models(value, merge),
                "command" | "entrypoint" | "image" | "profiles" => self.replace(file, key, value, merge),
                name if is_key(name) => {}
                name => {
                    let finding = MANIFEST.refuse(key.span, text!("a Compose service has no key `{}`", key));
                    let meant = suggest::nearest(name, KEYS.iter().copied());
                    self.notes.report(finding.maybe_help(meant.map(suggest::did_you_mean)));
                }
            }
        }
        Ok(())
    }

    fn extend(&mut self, file: &File, extends: &Node, depth: usize) -> Checked<()> {
        let written = if extends.as_map().is_some() { MANIFEST.needed(extends, "service")? } else { extends };
        MANIFEST.name(written)?;
        let name = Key::new(file.text(written, self.notes)?, written.span);
        if name.name.contains(UNKNOWN) {
            self.notes.unchecked.push((name.span, "the name of this service is not known here"));
            return Ok(());
        }
        if depth >= MAX_DEPTH {
            return MANIFEST.refuse(name.span, text!("`{}` extends itself, in a cycle", &name)).fail();
        }

        let bases = match extends.get("file") {
            Some(path) => self.project.extended_file(self.context, file, path, self.notes)?,
            None => Some(vec![file.clone()]),
        };
        let Some(bases) = bases else { return Ok(()) };
        match bases.iter().find_map(|base| Some((base, base.root.dig(&["services", &name.name])?))) {
            Some((base, node)) => self.apply(base, node, depth + 1),
            // The file could not be read, which is reported already.
            None if self.notes.is_blocked() => Ok(()),
            None => missing_service(&name, &bases).fail(),
        }
    }

    fn environment(&mut self, file: &File, written: &Node, merge: Merge) -> Checked<()> {
        let environment = &mut self.service.environment;
        if merge != Merge::Add {
            environment.clear();
        }
        // Null is refused only if nothing is merged under it.
        if merge == Merge::Reset || (written.is_null() && !environment.is_empty()) {
            return Ok(());
        }
        settings::merge(self.context, environment, file, written, self.notes)
    }

    fn env_files(&mut self, file: &File, written: &Node, merge: Merge) -> Checked<()> {
        if merge != Merge::Add {
            self.service.env_files.clear();
        }
        if merge == Merge::Reset {
            return Ok(());
        }
        for entry in written.one_or_many().iter().filter(|entry| !entry.is_null()) {
            let named = self.env_file(file, entry)?;
            self.service.env_files.insert(named.path.clone(), named);
        }
        Ok(())
    }

    /// Reads a path, or a map with a path and its options.
    fn env_file(&mut self, file: &File, entry: &Node) -> Checked<FileRef> {
        if entry.as_map().is_none() {
            return file.file_at(entry, self.notes);
        }
        let mut named = file.file_at(MANIFEST.needed(entry, "path")?, self.notes)?;
        MANIFEST.keys(entry, &["path", "required", "format"])?;

        if let Some(required) = given(entry, "required") {
            named.optional = FALSE.contains(&file.text(required, self.notes)?.to_lowercase().as_str());
        }
        if let Some(format) = entry.get("format") {
            named.format = Some(MANIFEST.choice(format, "format", &[("raw", Dialect::Raw)])?);
        }
        Ok(named)
    }

    fn build(&mut self, file: &File, build: &Node, merge: Merge) -> Checked<()> {
        let Service { values, build_arguments, .. } = &mut self.service;
        if merge != Merge::Add {
            values.retain(|key, _| !key.starts_with("build"));
            build_arguments.clear();
        }
        if merge == Merge::Reset {
            return Ok(());
        }

        if build.as_str().is_some() {
            values.insert("build.context".into(), (build.clone(), file.clone()));
        }
        for Entry { key, node } in build.entries().iter().filter(|entry| !entry.node.is_null()) {
            values.insert(eco_format!("build.{}", key.name), (node.clone(), file.clone()));
        }
        match given(build, "args") {
            Some(arguments) => settings::merge(self.context, build_arguments, file, arguments, self.notes),
            None => Ok(()),
        }
    }

    /// Reads a list of names, or a map from names to options.
    fn models(&mut self, written: &Node, merge: Merge) {
        if merge != Merge::Add {
            self.service.models.clear();
        }
        if merge == Merge::Reset {
            return;
        }
        let listed = written
            .items()
            .iter()
            .filter_map(|item| Some(Entry { key: Key::new(item.as_str()?, item.span), node: item.clone() }));
        for model in listed.chain(written.entries().iter().cloned()) {
            self.service.models.insert(model.key.name.clone(), model);
        }
    }

    /// Sets a value that is never merged. Each of these is a string, or a list of them.
    fn replace(&mut self, file: &File, key: &Key, value: &Node, merge: Merge) {
        if value.is_null() || merge == Merge::Reset {
            self.service.values.shift_remove(&key.name);
            return;
        }
        if let Some(word) = value.one_or_many().iter().find(|word| word.as_str().is_none())
            && (merge == Merge::Add || value.as_array().is_some())
        {
            let message = text!("Compose needs a string here, and reads this as {}", word.value.described());
            self.notes.report(MANIFEST.refuse(word.span, message).help("put it in quotes"));
        }
        self.service.values.insert(key.name.clone(), (value.clone(), file.clone()));
    }
}
