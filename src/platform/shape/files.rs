//! Says how a deploy file is parsed, and which files are no deployments whatever they hold.

use std::path::Path;
use std::sync::Arc;

use crate::loader::file_names;
use crate::parse::code::Language;
use crate::parse::{Document, Format, Role, Store, TemplateSyntax, templates};
use crate::platform::Survey;
use crate::source::paths;

/// These follow a template's own extension, as in `app.yaml.j2`.
const TEMPLATE_EXTENSIONS: &[&str] = &["erb", "hbs", "j2", "jinja", "jinja2", "template", "tmpl", "tpl"];
/// Words in the paths of the files that build or test a service, or that start it in an editor.
const TOOL_WORDS: &[&str] = &[
    "buildkite",
    "buildspec",
    "circleci",
    "cloudbuild",
    "drone",
    "github",
    "gitlab",
    "jenkinsfile",
    "pipeline",
    "pipelines",
    "taskfile",
    "tekton",
    "travis",
    "vscode",
    "woodpecker",
    "workflows",
];
/// Words in the paths of deploy files.
const DEPLOY_WORDS: &[&str] = &[
    "ansible",
    "argocd",
    "arm",
    "aws",
    "azure",
    "azuredeploy",
    "cfn",
    "cloudformation",
    "copilot",
    "deploy",
    "deployment",
    "deployments",
    "deploys",
    "devops",
    "ebextensions",
    "flux",
    "gitops",
    "helm",
    "helmfile",
    "iac",
    "infra",
    "infrastructure",
    "k8s",
    "kubernetes",
    "kube",
    "nais",
    "openshift",
    "ops",
    "playbooks",
    "provisioning",
    "values",
];

/// The format that a file's name gives it, were it no template.
pub fn plain_format(path: &Path) -> Option<Format> {
    if is_env_file(path) {
        return Some(Format::DOTENV);
    }
    match path.extension()?.to_str()? {
        "bicep" | "bicepparam" => Some(Format::Bicep),
        "param" | "params" => Some(Format::DOTENV),
        "bash" | "hcl" | "nomad" | "sh" => Some(Format::Mentions),
        extension if TEMPLATE_EXTENSIONS.contains(&extension) => Format::of(&path.with_extension("")),
        _ if Language::of(path).is_some() => Some(Format::Mentions),
        _ => Format::of(path),
    }
}

/// Such names as `prod.env`, `env.prod`, `.env_server` and `app.env.j2`.
pub fn is_env_file(path: &Path) -> bool {
    let name = paths::file_name(path);
    if !name.contains("env") {
        return false;
    }
    let is_template = |(_, extension): &(&str, &str)| TEMPLATE_EXTENSIONS.contains(extension);
    let name = name.rsplit_once('.').filter(is_template).map_or(&*name, |(stem, _)| stem);
    if let Some(format) = Format::of(Path::new(name)) {
        return format.is_env();
    }
    let name = name.trim_start_matches('.');
    let has_no_other_format = name.rsplit_once('.').is_none_or(|(_, extension)| file_names::is_environment(extension));
    file_names::words(name).next() == Some("env") && has_no_other_format
}

pub fn format_of(store: &Store, path: &Path) -> Format {
    let plain = plain_format(path).unwrap_or(Format::Yaml);
    let template = Format::Template(match plain {
        Format::Yaml => TemplateSyntax::Yaml,
        Format::Json | Format::Jsonc | Format::Json5 => TemplateSyntax::Json,
        Format::Toml => TemplateSyntax::Toml,
        // A template's loops and conditions are no lines of a `.env` file.
        _ if plain.is_env() && store.load(path, plain, Role::Manifest).source.text.contains("{%") => {
            return Format::Mentions;
        }
        _ => return plain,
    });
    let document = store.load(path, plain, Role::Manifest);
    let may_be_template = document.broken || templates::has_marks(&document.source.text);
    if may_be_template && !store.load(path, template, Role::Manifest).broken { template } else { plain }
}

pub fn load(store: &Store, path: &Path) -> Arc<Document> {
    store.load(path, format_of(store, path), Role::Manifest)
}

pub fn is_of_a_tool(survey: &Survey<'_>, path: &Path) -> bool {
    has_word(survey, path, TOOL_WORDS)
}

pub fn is_among_deploy_files(survey: &Survey<'_>, path: &Path) -> bool {
    has_word(survey, path, DEPLOY_WORDS)
}

pub fn is_in_chart(survey: &Survey<'_>, path: &Path) -> bool {
    let mut folders = paths::folder_of(path).ancestors().take_while(|folder| folder.starts_with(survey.folder));
    folders.any(|folder| survey.has(&folder.join("Chart.yaml")))
}

/// Whether a chart lies anywhere under the folder two above the file's own.
pub fn is_near_a_chart(survey: &Survey<'_>, path: &Path) -> bool {
    let around = path.ancestors().nth(3).filter(|folder| folder.starts_with(survey.folder)).unwrap_or(survey.folder);
    survey.under(around).iter().any(|file| file.ends_with("Chart.yaml"))
}

/// Whether a file only gives values to one of the repository's charts or to Terraform, which have their own readers.
pub fn is_input_of_another(survey: &Survey<'_>, path: &Path) -> bool {
    let is_terraform = |file: &Path| file.extension().is_some_and(|extension| extension == "tf");
    let has_terraform =
        |folder: &Path| survey.under(folder).iter().any(|file| is_terraform(file) && paths::folder_of(file) == folder);
    let is_for_a_chart = has_word(survey, path, &["helm", "helmfile", "values"]) && is_near_a_chart(survey, path);
    is_for_a_chart || has_word(survey, path, &["tfvars"]) || path.ancestors().skip(1).take(2).any(has_terraform)
}

pub fn has_word(survey: &Survey<'_>, path: &Path, words: &[&str]) -> bool {
    survey.name(path).to_lowercase().split('/').flat_map(file_names::words).any(|word| words.contains(&word))
}
