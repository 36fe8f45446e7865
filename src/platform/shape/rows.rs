//! What is known of the platforms that are read by shape: how their files are told, and where their workloads are.

use crate::parse::{Document, Format};
use crate::tree::{KeyPath, Node, Segment};

/// The platform of a deploy file that no row knows.
pub const UNKNOWN_PLATFORM: &str = "deploy file";

pub struct Row {
    pub title: &'static str,
    /// The name of an environment that nothing else names.
    pub usual_environment: &'static str,
    /// Whether a file of this name is likely the platform's.
    pub is_named: fn(&str) -> bool,
    /// Whether this root, of a file with that name, is the platform's.
    pub recognises: fn(&File<'_>) -> bool,
    pub members: Members,
    /// The top-level keys whose variables every member gets.
    pub shared: &'static [&'static str],
    /// A section for an environment starts from the variables outside it.
    pub sections_inherit: bool,
    /// An environment's file lies over a shared one.
    pub files_inherit: bool,
    pub runs: Runs,
    /// Where the platform keeps variables apart from its files. Without that, the repository shows them all.
    pub gap: Option<&'static str>,
    /// The variables that the platform sets itself.
    pub sets: &'static [&'static str],
}

pub struct File<'a> {
    pub name: &'a str,
    pub document: &'a Document,
    pub root: &'a Node,
}

/// Where a file's workloads are.
pub enum Members {
    /// The file is one workload.
    Root,
    /// Each child of this key is one, even if it has no variables of its own.
    Under(&'static str),
    Listed(fn(&Node) -> Vec<KeyPath>),
    /// Whatever has variables is one.
    Owners,
}

/// What a workload runs, unless it names an image or a folder.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Runs {
    SomeImage,
    ImageOfFolder,
    CodeOfFolder,
    SomeCode,
}

/// From "Defined runtime environment variables" in AWS Lambda's developer guide.
const SET_BY_LAMBDA: &[&str] = &[
    "AWS_ACCESS_KEY_ID",
    "AWS_DEFAULT_REGION",
    "AWS_EXECUTION_ENV",
    "AWS_LAMBDA_*",
    "AWS_REGION",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "LAMBDA_*",
];

pub const OTHER: Row = Row {
    title: UNKNOWN_PLATFORM,
    usual_environment: "deploy",
    is_named: |_| false,
    recognises: |file| {
        let is_compose = file.root.get("services").is_some_and(|services| services.as_map().is_some());
        let is_workflow = ["jobs", "phases", "stages", "steps"].iter().any(|key| file.root.get(key).is_some());
        file.root.get("apiVersion").is_none() && !is_compose && !is_workflow
    },
    members: Members::Owners,
    shared: &[],
    sections_inherit: true,
    files_inherit: true,
    runs: Runs::SomeImage,
    gap: Some("the deploy"),
    sets: &[],
};
const KNOWN: Row = Row { files_inherit: false, ..OTHER };

pub const ROWS: &[Row] = &[
    Row {
        title: "Fly.io",
        usual_environment: "fly",
        is_named: |name| name.split(['.', '-', '_']).any(|word| word == "fly") && name.ends_with(".toml"),
        recognises: |file| file.name.contains("fly") && has_any(file.root, &["app", "env", "http_service"]),
        members: Members::Root,
        runs: Runs::ImageOfFolder,
        gap: Some("`fly secrets`"),
        sets: &["FLY_*", "PRIMARY_REGION"],
        ..KNOWN
    },
    Row {
        title: "Wrangler",
        usual_environment: "wrangler",
        is_named: |name| name.starts_with("wrangler."),
        recognises: |file| file.name.starts_with("wrangler.") && has_any(file.root, &["name", "main"]),
        members: Members::Root,
        // Wrangler's reference lists `vars` among the non-inheritable keys.
        sections_inherit: false,
        runs: Runs::CodeOfFolder,
        gap: Some("the Worker's secrets and bindings"),
        ..KNOWN
    },
    Row {
        title: "Serverless",
        usual_environment: "serverless",
        is_named: |name| name.starts_with("serverless."),
        recognises: |file| file.name.starts_with("serverless") && file.root.get("provider").is_some(),
        members: Members::Under("functions"),
        shared: &["provider"],
        runs: Runs::CodeOfFolder,
        gap: None,
        sets: SET_BY_LAMBDA,
        ..KNOWN
    },
    Row {
        title: "CloudFormation",
        usual_environment: "cloudformation",
        is_named: |name| name.starts_with("template."),
        recognises: |file| !functions_and_containers(file.root).is_empty(),
        members: Members::Listed(functions_and_containers),
        shared: &["Globals"],
        runs: Runs::SomeCode,
        gap: None,
        sets: SET_BY_LAMBDA,
        ..KNOWN
    },
    Row {
        title: "Render",
        usual_environment: "render",
        is_named: |name| name.starts_with("render."),
        recognises: |file| file.name.starts_with("render.") && file.root.get("services").is_some(),
        members: Members::Under("services"),
        shared: &["envVarGroups"],
        runs: Runs::ImageOfFolder,
        gap: Some("Render's dashboard"),
        sets: &["PORT", "RENDER", "RENDER_*"],
        ..KNOWN
    },
    Row {
        title: "Heroku",
        usual_environment: "heroku",
        is_named: |name| name == "app.json",
        recognises: |file| file.name == "app.json" && has_any(file.root, &["env", "addons", "environments"]),
        members: Members::Root,
        runs: Runs::CodeOfFolder,
        gap: Some("the app's config vars and add-ons"),
        sets: &["DYNO", "PORT"],
        ..KNOWN
    },
    Row {
        title: "Cloud Foundry",
        usual_environment: "cloudfoundry",
        recognises: |file| file.name.contains("manifest") && file.root.get("applications").is_some(),
        members: Members::Under("applications"),
        shared: &["env"],
        runs: Runs::CodeOfFolder,
        gap: Some("`cf set-env`"),
        sets: &["CF_INSTANCE_*", "PORT", "VCAP_APPLICATION", "VCAP_SERVICES"],
        ..KNOWN
    },
    Row {
        title: "Kamal",
        usual_environment: "kamal",
        recognises: |file| file.name.starts_with("deploy.") && has_any(file.root, &["servers", "registry"]),
        members: Members::Root,
        files_inherit: true,
        runs: Runs::ImageOfFolder,
        gap: None,
        sets: &["KAMAL_*"],
        ..KNOWN
    },
    Row {
        title: "App Engine",
        usual_environment: "appengine",
        recognises: |file| file.root.get("runtime").is_some() && file.root.get("env_variables").is_some(),
        members: Members::Root,
        runs: Runs::CodeOfFolder,
        sets: &["GAE_*", "GOOGLE_CLOUD_PROJECT", "PORT"],
        ..KNOWN
    },
    Row {
        title: "Bicep",
        usual_environment: "bicep",
        is_named: |name| name.ends_with(".bicep"),
        recognises: |file| file.name.ends_with(".bicep"),
        ..KNOWN
    },
    Row {
        title: "ARM",
        usual_environment: "arm",
        recognises: |file| text_at(file.root, "$schema").contains("eploymentTemplate.json"),
        ..KNOWN
    },
    Row {
        title: "OpenShift",
        usual_environment: "openshift",
        recognises: |file| text_at(file.root, "kind") == "Template" && file.root.get("objects").is_some(),
        ..KNOWN
    },
    Row {
        title: "NAIS",
        usual_environment: "nais",
        recognises: |file| {
            text_at(file.root, "apiVersion").starts_with("nais.io/")
                && ["Application", "Naisjob"].contains(&text_at(file.root, "kind"))
        },
        members: Members::Root,
        gap: Some("its Secrets, or what NAIS adds"),
        ..KNOWN
    },
    Row {
        title: "Kubernetes",
        usual_environment: "kubernetes",
        // The exact reader takes every pod that is no template.
        recognises: |file| {
            let has_pod = file.root.dig(&["spec", "template"]).or(file.root.dig(&["spec", "jobTemplate"])).is_some();
            let is_template = matches!(file.document.format, Format::Template(_));
            file.root.get("kind").is_some() && (file.root.dig(&["spec", "env"]).is_some() || (has_pod && is_template))
        },
        ..KNOWN
    },
];

fn has_any(root: &Node, keys: &[&str]) -> bool {
    keys.iter().any(|key| root.get(key).is_some())
}

pub fn text_at<'n>(node: &'n Node, key: &str) -> &'n str {
    node.get(key).and_then(Node::as_str).unwrap_or_default()
}

/// A function whose code is written in the template runs nothing of the repository's.
fn functions_and_containers(root: &Node) -> Vec<KeyPath> {
    let mut members = Vec::new();
    for resource in root.get("Resources").map_or(&[][..], Node::entries) {
        let at = KeyPath::of_key("Resources").with_key(&resource.key.name);
        let Some(properties) = resource.node.get("Properties") else { continue };
        let is_inline = properties.get("InlineCode").or(properties.dig(&["Code", "ZipFile"])).is_some();
        let is_function =
            ["AWS::Lambda::Function", "AWS::Serverless::Function"].contains(&text_at(&resource.node, "Type"));
        if is_function && !is_inline {
            members.push(at.clone());
        }
        let containers = at.with_key("Properties").with_key("ContainerDefinitions");
        let count = properties.get("ContainerDefinitions").map_or(0, |list| list.items().len());
        members.extend((0..count).map(|index| containers.with(Segment::Index(index))));
    }
    members
}
