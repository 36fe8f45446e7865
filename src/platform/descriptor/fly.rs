//! Fly.io's `fly.toml`. Each file is one environment, and each process group runs with all of its `[env]`.
//!
//! The rules are those of flyctl's `internal/appconfig`.

use serde_json::Value as Json;

use super::invocation::Invocation;
use super::model::{Component, Deploy, Descriptor, ImageBuild};
use super::reading::{Reading, Yaml, entries_at};
use super::{row, search};
use crate::diagnostic::Checked;
use crate::input::{Environment, ExpectedPort, FileRef};
use crate::loader::file_names;
use crate::platform::dockerfile::Build;
use crate::platform::shape::Scripts;
use crate::platform::{ARGS, Detection, MANIFEST, Platform, Survey, given};
use crate::schema::known::{Known, Takes, key};
use crate::source::paths;
use crate::tree::{Key, Node};

pub static PLATFORM: Platform = row::of::<Fly>();

/// From "The Machine Runtime Environment" in Fly.io's docs.
const SET_BY_FLY: &[&str] = &[
    "FLY_ALLOC_ID",
    "FLY_APP_NAME",
    "FLY_IMAGE_REF",
    "FLY_MACHINE_ID",
    "FLY_MACHINE_VERSION",
    "FLY_PRIVATE_IP",
    "FLY_PROCESS_GROUP",
    "FLY_PUBLIC_IP",
    "FLY_REGION",
    "FLY_VM_MEMORY_MB",
];

struct Fly;

impl Descriptor for Fly {
    const KEY: &'static str = "fly";
    const TITLE: &'static str = "Fly.io";
    const KEYS: &'static [Known] = &[
        key("path", Takes::Text, "The `fly.toml`"),
        key("parameters", Takes::VARIABLES, "What `--build-arg` passes; null is a value that only the deploy knows"),
        key("workload", Takes::Text, "A process group"),
        ARGS,
    ];

    fn deploys(survey: &Survey<'_>, _: &mut Detection) -> Vec<Deploy> {
        let is_named = |name: &str| file_names::words(name).any(|word| word == "fly") && name.contains(".toml");
        let mut deploys = Vec::new();
        for file in search::candidates(survey, is_named) {
            if file.document.broken || file.has_any(&["app", "env", "http_service", "services"]) {
                let named = search::environment_or_own_words(survey, file.path);
                let environment = named.or_else(|| environment_in_name(file.document.roots.first()?));
                let mut deploy = Deploy::new(environment.unwrap_or("fly".to_owned()), file.path);
                for name in build_arguments(survey) {
                    deploy.keys["parameters"][name] = Json::Null;
                }
                deploys.push(deploy);
            }
        }
        deploys
    }

    fn components(invocation: &Invocation, root: &Node, reading: &mut Reading<'_>) -> Checked<Vec<Component>> {
        let groups = root.get("processes").map_or(&[][..], Node::entries);
        if groups.is_empty() {
            let name = root.get("app").and_then(Node::as_str).unwrap_or("app");
            let span = root.entry("app").map_or(root.span.part(0..0), |app| app.key.span);
            return Ok(vec![machine(invocation, root, &Key::new(name, span), reading)?.finish(reading)]);
        }

        let mut components = Vec::new();
        for group in groups {
            let mut component = machine(invocation, root, &group.key, reading)?;
            MANIFEST.text(&group.node)?;
            component.run(reading.words_of(&group.node));
            components.push(component.finish(reading));
        }
        Ok(components)
    }
}

/// The names that the scripts which deploy to Fly.io pass with `--build-arg`.
fn build_arguments(survey: &Survey<'_>) -> Vec<String> {
    let scripts = Scripts::of(survey);
    let deploying = scripts.texts().filter(|script| script.contains("fly"));
    let arguments = deploying.flat_map(|script| search::arguments_of(script, "--build-arg"));
    arguments.filter_map(|argument| Some(argument.split_once('=')?.0.to_owned())).collect()
}

/// An app such as `shop-staging` names its environment.
fn environment_in_name(root: &Node) -> Option<String> {
    let last_word = file_names::words(root.get("app")?.as_str()?).skip(1).last()?;
    file_names::is_environment(last_word).then(|| last_word.to_owned())
}

fn machine(invocation: &Invocation, root: &Node, name: &Key, reading: &mut Reading<'_>) -> Checked<Component> {
    let mut component = Component::new(name.name.as_str(), name.span);
    reading.add_gap("`fly secrets`");
    component.automatic = SET_BY_FLY.to_vec();
    if given(root, "primary_region").is_some() {
        component.automatic.push("PRIMARY_REGION");
    }
    // flyctl also takes `[[env]]`, and merges those tables.
    for table in given(root, "env").map_or(&[][..], Node::one_or_many) {
        component.variables.extend(reading.variables(MANIFEST.map(table)?, Yaml::V1_2));
    }

    let services = ["http_service", "services"].iter().filter_map(|key| root.get(key)).flat_map(Node::one_or_many);
    for service in services.filter(|service| serves(service, root, name)) {
        let port = service.get("internal_port").and_then(|port| ExpectedPort::at(port, "`internal_port`"));
        reading.notes.network.expected.extend(port);
    }

    if let Some(image) = root.dig(&["build", "image"]).and_then(Node::as_str) {
        component.image = Some(image.to_owned());
    } else if let Some(build) = image_build(invocation, root, reading)? {
        component.build = Some(build);
    } else {
        component.code.push(".".to_owned());
    }
    Ok(component)
}

/// Whether a service sends its requests to this process group. With no groups, all go to the app.
fn serves(service: &Node, root: &Node, group: &Key) -> bool {
    let groups = service.get("processes").map_or(&[][..], Node::items);
    root.get("processes").is_none_or(|all| all.entries().is_empty())
        || groups.iter().any(|own| own.as_str() == Some(&group.name))
}

/// Gives nothing if buildpacks make the image, or if the Dockerfile is not where the file says.
fn image_build(invocation: &Invocation, root: &Node, reading: &Reading<'_>) -> Checked<Option<ImageBuild>> {
    let no_settings = Node::map([], root.span);
    let settings = root.get("build").unwrap_or(&no_settings);
    let text_at = |key| settings.get(key).and_then(Node::as_str);
    let dockerfile = paths::join(invocation.folder(), text_at("dockerfile").unwrap_or("Dockerfile"));
    if text_at("builder").is_some() || !reading.store.files.is_file(&dockerfile) {
        return Ok(None);
    }

    let mut arguments = reading.variables(entries_at(settings, "args")?, Yaml::V1_2);
    arguments.extend(reading.variables(&invocation.parameters, Yaml::V1_2));
    // The context is where the command runs, which is the Dockerfile's folder if that lies further out.
    let beside = paths::folder_of(&dockerfile);
    let context = if invocation.folder().starts_with(beside) { beside } else { invocation.folder() }.to_owned();
    let build = Build {
        file: FileRef::new(dockerfile),
        stage: settings.get("build-target").map(|stage| MANIFEST.name(stage)).transpose()?,
        arguments: Environment::of(arguments.into_iter()),
        ignores_arguments: false,
    };
    Ok(Some(ImageBuild { context, build }))
}
