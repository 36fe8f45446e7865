//! Kamal's `config/deploy.yml`. A destination's file is merged into it: maps key by key, while a list is replaced.
//!
//! The rules are those of `Kamal::Configuration` and its `Env` and `Role` in Kamal 2. ERB is not run.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::invocation::Invocation;
use super::model::{Component, Deploy, Descriptor, ImageBuild};
use super::reading::{Reading, Yaml, entries_at, from_secret, image_name, is_unknown, known, unknown};
use super::{row, search};
use crate::diagnostic::{Checked, Code, Finding, Severity, phrase, suggest, text};
use crate::input::{Environment, ExpectedPort, FileRef, Variable};
use crate::platform::dockerfile::Build;
use crate::platform::{ARGS, Detection, MANIFEST, Platform, Survey, given, list};
use crate::schema::known::{Known, Takes, key};
use crate::source::paths;
use crate::tree::{Entry, Key, Node};

pub static PLATFORM: Platform = row::of::<Kamal>();

/// From `Kamal::Commands::App`. A deploy to a destination also sets `KAMAL_DESTINATION`.
const SET_BY_KAMAL: &[&str] = &["KAMAL_CONTAINER_NAME", "KAMAL_HOST", "KAMAL_VERSION"];
/// An `env` with one of these keys may have no others.
const ENV_KEYS: &[&str] = &["clear", "secret", "tags"];

struct Kamal;

impl Descriptor for Kamal {
    const KEY: &'static str = "kamal";
    const TITLE: &'static str = "Kamal";
    const KEYS: &'static [Known] = &[
        key("path", Takes::Text, "The shared `deploy.yml`"),
        key("environment", Takes::Text, "The destination that `-d` names"),
        key("workload", Takes::Text, "A role or an accessory"),
        ARGS,
    ];

    fn deploys(survey: &Survey<'_>, found: &mut Detection) -> Vec<Deploy> {
        let files = search::candidates(survey, |name| name.starts_with("deploy.") && name.ends_with(".yml"));
        let is_kamals = |file: &search::Candidate<'_>| {
            file.has_any(&["servers", "registry", "builder"]) && file.has_any(&["service", "image"])
        };

        let mut deploys = Vec::new();
        for file in &files {
            let shared = files.iter().find(|other| other.path == file.path.with_file_name("deploy.yml"));
            let name = paths::file_stem(file.path);
            match (name.strip_prefix("deploy."), shared) {
                (Some(destination), Some(shared)) if is_kamals(shared) || is_kamals(file) => {
                    found.claimed.push(shared.path.to_owned());
                    let own_file = Some(file.path.to_owned());
                    deploys.push(Deploy { own_file, ..Deploy::selecting(destination, shared.path) });
                }
                _ if is_kamals(file) && is_deployed_alone(survey, file) => {
                    let environment = search::environment_or_own_words(survey, file.path);
                    deploys.push(Deploy::new(environment.unwrap_or("kamal".to_owned()), file.path));
                }
                _ if file.document.broken && file.path.ends_with("config/deploy.yml") => {
                    deploys.push(Deploy::new("kamal", file.path));
                }
                _ => {}
            }
        }
        deploys
    }

    fn components(invocation: &Invocation, root: &Node, reading: &mut Reading<'_>) -> Checked<Vec<Component>> {
        MANIFEST.map(root)?;
        let mut root = root.clone();
        if let Some(destination) = &invocation.environment {
            let path = invocation.file.path.with_extension(format!("{}.yml", destination.name));
            let file = FileRef { named_at: Some(destination.span), ..FileRef::new(path) };
            let Some(own) = reading.load(&file) else { return Ok(Vec::new()) };
            MANIFEST.map(&own)?;
            root = merged(&root, &own);
        }

        let folder = invocation.folder();
        let home = if folder.ends_with("config") { paths::folder_of(folder) } else { folder };
        let secrets = SecretFiles::read(invocation, home, &root, reading);
        let configuration = Configuration { invocation, root: &root, home, secrets };

        let mut components = Vec::new();
        for role in roles(&root) {
            for tags in tag_sets(&root, &role.node) {
                components.push(configuration.role(&role, &tags, reading)?.finish(reading));
            }
        }
        for accessory in entries_at(&root, "accessories")? {
            components.push(configuration.accessory(accessory, reading)?.finish(reading));
        }
        Ok(components)
    }
}

/// Where production is a destination, the shared file is only that.
fn is_deployed_alone(survey: &Survey<'_>, file: &search::Candidate<'_>) -> bool {
    let requires_destination = |root: &Node| root.get("require_destination").and_then(Node::as_bool) == Some(true);
    let has_production =
        ["prod.yml", "production.yml"].iter().any(|ending| survey.has(&file.path.with_extension(ending)));
    file.has_any(&["servers"]) && !has_production && !file.document.roots.iter().any(requires_destination)
}

/// Ruby's `deep_merge`.
fn merged(under: &Node, over: &Node) -> Node {
    if under.as_map().is_none() || over.as_map().is_none() {
        return over.clone();
    }
    let kept = under.entries().iter().filter(|entry| over.get(&entry.key.name).is_none()).cloned();
    let own = over.entries().iter().map(|Entry { key, node }| Entry {
        key: key.clone(),
        node: under.get(&key.name).map_or(node.clone(), |under| merged(under, node)),
    });
    Node::map(kept.chain(own), over.span)
}

/// A plain list of servers is the role `web`.
fn roles(root: &Node) -> Vec<Entry> {
    match root.entry("servers") {
        Some(servers) if servers.node.as_map().is_some() => servers.node.entries().to_vec(),
        Some(servers) => vec![Entry { key: Key::new("web", servers.key.span), node: servers.node.clone() }],
        None => vec![Entry { key: Key::new("web", root.span.part(0..0)), node: Node::map([], root.span) }],
    }
}

/// Each list of tags with variables that some host of a role has. Hosts with the same list get the same variables.
fn tag_sets<'n>(root: &Node, role: &'n Node) -> BTreeSet<Vec<&'n str>> {
    let mut sets = BTreeSet::new();
    for host in role.get("hosts").unwrap_or(role).items() {
        let tags = host.children().flat_map(Node::one_or_many).filter_map(Node::as_str);
        sets.insert(tags.filter(|tag| root.dig(&["env", "tags", tag]).is_some()).collect());
    }
    if sets.is_empty() {
        sets.insert(Vec::new());
    }
    sets
}

struct Configuration<'a> {
    invocation: &'a Invocation,
    root: &'a Node,
    /// The folder in which Kamal is run.
    home: &'a Path,
    secrets: Option<SecretFiles>,
}

impl Configuration<'_> {
    fn role(&self, role: &Entry, tags: &[&str], reading: &mut Reading<'_>) -> Checked<Component> {
        let name = [&[role.key.name.as_str()], tags].concat().join("-");
        let mut component = Component::new(name, role.key.span);
        component.automatic = SET_BY_KAMAL.to_vec();
        if self.invocation.environment.is_some() {
            component.automatic.push("KAMAL_DESTINATION");
        }

        let of_tags = tags.iter().filter_map(|tag| self.root.dig(&["env", "tags", tag]));
        let blocks = given(self.root, "env").into_iter().chain(given(&role.node, "env")).chain(of_tags);
        component.variables = self.variables(blocks, reading)?;
        self.start(&role.node, &mut component, reading);
        // Only the primary role is behind the proxy, unless another has settings of its own for it.
        let is_primary = role.key.name == self.root.get("primary_role").and_then(Node::as_str).unwrap_or("web");
        let mut port = role.node.dig(&["proxy", "app_port"]);
        if is_primary && role.node.get("proxy").and_then(Node::as_bool) != Some(false) {
            port = port.or(self.root.dig(&["proxy", "app_port"]));
        }
        reading.notes.network.expected.extend(port.and_then(|port| ExpectedPort::at(port, "`app_port`")));

        component.image = self.root.get("image").and_then(|image| image_name(&reading.text_of(image, Yaml::V1_2)));
        component.build = self.image_build(reading)?;
        if component.build.is_none() {
            component.code.push(paths::relative_name(self.invocation.folder(), self.home));
        }
        Ok(component)
    }

    /// An accessory has its own image, and none of the app's variables.
    fn accessory(&self, Entry { key, node }: &Entry, reading: &mut Reading<'_>) -> Checked<Component> {
        let mut component = Component::new(key.name.as_str(), key.span);
        component.variables = self.variables(given(node, "env").into_iter(), reading)?;
        component.image = node.get("image").and_then(|image| image_name(&reading.text_of(image, Yaml::V1_2)));
        self.start(node, &mut component, reading);
        Ok(component)
    }

    fn start(&self, settings: &Node, component: &mut Component, reading: &mut Reading<'_>) {
        if let Some(line) = given(settings, "cmd") {
            component.run(reading.words_of(&reading.text_of(line, Yaml::V1_2)));
        }
        if ["e", "env", "env-file"].iter().any(|option| settings.dig(&["options", option]).is_some()) {
            reading.add_gap("its `options` for Docker");
        }
    }

    /// Docker gets the secrets as a file and the others as options, which win whatever block they are in.
    fn variables<'n>(
        &self,
        blocks: impl Iterator<Item = &'n Node>,
        reading: &mut Reading<'_>,
    ) -> Checked<Vec<Variable>> {
        let mut variables = Vec::new();
        let mut clear = Environment::default();
        for block in blocks {
            let has_parts = ENV_KEYS.iter().any(|key| block.get(key).is_some());
            let mut plain = if has_parts { given(block, "clear") } else { Some(block) };
            let secret = given(block, "secret");
            if plain.into_iter().chain(secret).any(|part| is_made_by_erb(part, reading)) {
                reading.add_gap("the ERB in its `env`");
                plain = plain.filter(|part| part.is_container());
            }
            if has_parts {
                MANIFEST.keys(block, ENV_KEYS)?;
            }

            for entry in plain.map_or(Ok(&[][..]), |plain| MANIFEST.map(plain))? {
                set_clear(entry, &mut clear, reading)?;
            }
            if secret.is_some_and(|names| !is_made_by_erb(names, reading)) {
                for name in list(block, "secret")? {
                    variables.extend(self.secret(name, reading)?);
                }
            }
        }
        variables.extend(clear.into_variables());
        Ok(variables)
    }

    /// An item is `NAME`, or `NAME:STORED` for a secret that is stored under another name.
    fn secret(&self, item: &Node, reading: &mut Reading<'_>) -> Checked<Option<Variable>> {
        if is_made_by_erb(item, reading) {
            reading.add_gap("the ERB in its `env`");
            return Ok(None);
        }
        let written = MANIFEST.text(item)?;
        if written.contains(['=', ' ']) {
            return MANIFEST
                .refuse(item.span, "expected a secret's name alone; its value belongs in `.kamal/secrets`")
                .fail();
        }
        let (name, stored) = written.split_once(':').unwrap_or((&written, &written));
        let name = Key::new(name, item.span);
        reading.notes.secrets.name(&name);
        if let Some(finding) = self.secrets.as_ref().and_then(|files| files.lack(&name, stored)) {
            reading.notes.report(finding);
        }
        Ok(Some(from_secret(&name, item.clone())))
    }

    fn image_build(&self, reading: &Reading<'_>) -> Checked<Option<ImageBuild>> {
        let no_settings = Node::map([], self.root.span);
        let builder = given(self.root, "builder").unwrap_or(&no_settings);
        let text_at = |key| builder.get(key).map(|value| reading.text_of(value, Yaml::V1_2));
        let path_at =
            |key, usual| paths::join(self.home, text_at(key).as_ref().and_then(Node::as_str).unwrap_or(usual));
        let dockerfile = path_at("dockerfile", "Dockerfile");
        let stage = text_at("target");
        if builder.get("pack").is_some()
            || stage.as_ref().is_some_and(is_unknown)
            || !reading.store.files.is_file(&dockerfile)
        {
            return Ok(None);
        }

        let arguments = reading.variables(builder.get("args").map_or(&[], Node::entries), Yaml::V1_1);
        let build = Build {
            file: FileRef::new(dockerfile),
            stage: stage.map(|stage| MANIFEST.name(&stage)).transpose()?,
            arguments: Environment::of(arguments.into_iter()),
            ignores_arguments: false,
        };
        Ok(Some(ImageBuild { context: path_at("context", "."), build }))
    }
}

fn is_made_by_erb(node: &Node, reading: &Reading<'_>) -> bool {
    node.as_str().is_some() && is_unknown(&reading.text_of(node, Yaml::V1_2))
}

fn set_clear(Entry { key, node }: &Entry, clear: &mut Environment, reading: &mut Reading<'_>) -> Checked<()> {
    if node.is_container() {
        return MANIFEST.expected(node, "a string");
    }
    if reading.has_template && key.name.contains("((") {
        reading.add_gap("the ERB in its `env`");
        return Ok(());
    }
    let value = reading.text_of(node, Yaml::V1_1);
    match known(&value) {
        // Kamal passes a blank one as `--env NAME`, for which Docker looks in the server's shell.
        text if node.is_null() || text.is_some_and(|text| text.trim().is_empty()) => clear.unset(&key.name),
        // Kamal leaves `${NAME}` for the server's shell to expand.
        Some(text) if text.contains("${") => clear.set(Reading::variable(key, unknown(text, node.span))),
        _ => clear.set(Reading::variable(key, value)),
    }
    Ok(())
}

/// The names in the files that Kamal takes secrets from. Their values are never read.
struct SecretFiles {
    own_name: String,
    names: Vec<String>,
}

impl SecretFiles {
    /// Gives nothing if the deploy may have a file that the repository doesn't.
    fn read(invocation: &Invocation, home: &Path, root: &Node, reading: &mut Reading<'_>) -> Option<Self> {
        let start = root.get("secrets_path").and_then(Node::as_str).unwrap_or(".kamal/secrets");
        let ending = invocation.environment_name().map(|destination| format!(".{destination}")).unwrap_or_default();
        let own = paths::join(home, format!("{start}{ending}"));
        let candidates: [PathBuf; 2] = [paths::join(home, format!("{start}-common")), own.clone()];

        let files = &reading.store.files;
        if candidates.iter().any(|file| files.is_ignored(file)) || !files.is_file(&own) {
            return None;
        }
        let mut names = Vec::new();
        for file in &candidates {
            let bytes = files.read(file).unwrap_or_default();
            for line in String::from_utf8_lossy(&bytes).lines() {
                let name = line.trim_start().trim_start_matches("export ").split(['=', ':']).next().unwrap_or_default();
                names.push(name.trim().to_owned());
            }
        }
        Some(Self { own_name: reading.store.name_of(&own), names })
    }

    /// Kamal stops at a secret that it doesn't find. A deploy step may add to the files, so this is no proof.
    fn lack(&self, name: &Key, stored: &str) -> Option<Finding> {
        if self.names.iter().any(|known| known == stored) {
            return None;
        }
        let message = text!("`{}` has no secret for `{}`, so Kamal won't deploy", phrase(&self.own_name), name);
        let meant = self.names.iter().find(|known| suggest::is_near_miss(stored, known)).map(suggest::did_you_mean);
        Some(Finding::new(Code::MissingReference, name.span, message).severity(Severity::Warning).maybe_help(meant))
    }
}
