//! Finds each template that runs a service, and its environments.
//!
//! An environment is one of a samconfig, or a file of parameters, or else a value that the template allows or maps for
//! its own parameter. A parameter that some script or other file may pass is left to the deploy.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use memchr::memmem;
use serde_json::{Value as Json, json};

use super::resources::TYPES;
use super::{parameters, stack};
use crate::loader::file_names;
use crate::parse::{Document, Format};
use crate::platform::descriptor::model::Deploy;
use crate::platform::descriptor::search::{self, Assigned};
use crate::platform::shape::{environments, files};
use crate::platform::{Detection, Survey};
use crate::source::paths;
use crate::tree::{Entry, Node};

/// A file of parameters lies no deeper than this under the folder around its template's.
const MOST_LEVELS: usize = 4;
/// A parameter whose name ends in one of these takes the environment's name.
const ENVIRONMENT_WORDS: &[&str] =
    &["env", "environment", "environmentname", "environmenttype", "envname", "envtype", "stage", "stagename"];

struct Template<'s> {
    path: &'s Path,
    document: Arc<Document>,
}

/// A file that may give a template's parameters their values.
struct ParameterFile<'s> {
    path: &'s Path,
    names: Vec<String>,
    /// Its form is CloudFormation's own, and not just a map.
    is_certain: bool,
}

/// All of a repository's templates and files of parameters.
struct Inventory<'a, 's> {
    survey: &'a Survey<'s>,
    templates: &'a [Template<'s>],
    parameter_files: Vec<ParameterFile<'s>>,
}

pub fn deploys(survey: &Survey<'_>, found: &mut Detection) -> Vec<Deploy> {
    let templates = Vec::from_iter(survey.files.iter().filter_map(|path| Template::at(survey, path)));
    if !templates.iter().any(Template::runs_a_service) {
        return Vec::new();
    }
    found.claimed.extend(templates.iter().map(|template| template.path.to_owned()));
    let parameter_files = Vec::from_iter(survey.files.iter().filter_map(|path| ParameterFile::at(survey, path)));
    let inventory = Inventory { survey, templates: &templates, parameter_files };

    // Each template that is deployed, and whether others are merged into it.
    let mut wholes: BTreeMap<&Path, (&Template<'_>, bool)> = BTreeMap::new();
    for template in templates.iter().filter(|template| template.runs_a_service()) {
        let outer = inventory.template_around(template);
        let whole = outer.unwrap_or(template);
        wholes.entry(whole.path).or_insert((whole, false)).1 |= outer.is_some();
    }

    let mut deploys = Vec::new();
    for (template, has_parts) in wholes.into_values() {
        for mut deploy in inventory.environments(template) {
            if has_parts {
                deploy.keys["parts"] = survey.name(paths::folder_of(template.path)).into();
            }
            deploys.push(deploy);
        }
    }
    deploys
}

impl<'s> Template<'s> {
    /// A search of the bytes spares parsing every JSON file.
    fn at(survey: &Survey<'_>, path: &'s Path) -> Option<Self> {
        let has_own_extension = path.extension().is_some_and(|extension| extension == "template");
        let is_data = matches!(files::plain_format(path), Some(Format::Yaml | Format::Json));
        let name = paths::file_name(path);
        let is_aside = file_names::words(&name)
            .any(|word| ["example", "lock", "package", "sample", "serverless"].contains(&word))
            && name != "serverless.template";
        let is_generated = path
            .components()
            .any(|part| ["cdk.out", ".aws-sam", ".serverless"].iter().any(|own| part.as_os_str() == *own));
        if !(is_data || has_own_extension) || is_aside || is_generated {
            return None;
        }
        let bytes = survey.store.files.read(path).ok()?;
        memmem::find(&bytes, b"AWS::").and(memmem::find(&bytes, b"Resources"))?;

        let document = files::load(survey.store, path);
        let has_resources = document.roots.first().is_some_and(|root| root.get("Resources").is_some());
        (has_resources || document.broken).then_some(Self { path, document })
    }

    fn root(&self) -> Option<&Node> {
        self.document.roots.first()
    }

    fn section(&self, key: &str) -> &[Entry] {
        self.root().and_then(|root| root.get(key)).map_or(&[], Node::entries)
    }

    fn runs_a_service(&self) -> bool {
        if self.document.broken {
            return TYPES.iter().any(|kind| self.document.source.text.contains(kind));
        }
        self.section("Resources").iter().any(|resource| TYPES.contains(&stack::type_of(&resource.node)))
    }

    fn is_a_part(&self) -> bool {
        let lacks_mappings = self.document.source.text.contains("FindInMap") && self.section("Mappings").is_empty();
        let has_transform = self.root().is_some_and(|root| root.get("Transform").is_some());
        self.root().is_some_and(stack::lacks_transform) || (lacks_mappings && !has_transform)
    }

    /// The parameter that takes the environment's name.
    fn environment_parameter(&self) -> Option<&Entry> {
        let declared = self.section("Parameters");
        let is_called = |entry: &&Entry| ENVIRONMENT_WORDS.contains(&entry.key.name.to_lowercase().as_str());
        let lists_environments =
            |entry: &&Entry| allowed_values(entry).iter().filter(|name| file_names::is_environment(name)).count() > 1;
        let ends_so =
            |entry: &&Entry| ["Env", "Environment", "Stage"].iter().any(|word| entry.key.name.ends_with(word));
        declared.iter().find(is_called).or(declared.iter().find(lists_environments)).or(declared.iter().find(ends_so))
    }

    /// The environments that conditions compare a parameter with, if production is among them.
    fn compared_with(&self, parameter: &Entry) -> Vec<&str> {
        let mut names = Vec::new();
        let mut waiting = Vec::from_iter(self.section("Conditions").iter().map(|condition| &condition.node));
        while let Some(node) = waiting.pop() {
            waiting.extend(node.children());
            let is_parameter = |side: &Node| side.get("Ref").unwrap_or(side).as_str() == Some(&parameter.key.name);
            if node.items().len() == 2 && node.items().iter().any(is_parameter) {
                names.extend(node.items().iter().filter(|side| !is_parameter(side)).filter_map(Node::as_str));
            }
        }
        names.retain(|name| {
            !name.is_empty() && name.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-')
        });
        if names.iter().any(|name| is_alike(name, "prod")) { names } else { Vec::new() }
    }

    /// The values that the template allows for that parameter, or else has in its mappings, or else in its conditions.
    fn listed_environments<'t>(&'t self, parameter: &'t Entry) -> BTreeSet<&'t str> {
        let mut names = BTreeSet::from_iter(allowed_values(parameter));
        if names.is_empty() {
            for mapping in self.section("Mappings") {
                let keys = Vec::from_iter(mapping.node.entries().iter().map(|row| row.key.name.as_str()));
                // A row beside `production` is an environment too, whatever it is called.
                if keys.iter().filter(|key| file_names::is_environment(key)).count() > 1 && names.is_empty() {
                    names.extend(keys);
                }
            }
        }
        if names.is_empty() {
            names.extend(self.compared_with(parameter));
        }
        // `sam local` deploys nothing.
        names.retain(|name| {
            !name.is_empty() && !["default", "local", "none"].iter().any(|other| name.eq_ignore_ascii_case(other))
        });
        names
    }
}

fn allowed_values(parameter: &Entry) -> Vec<&str> {
    parameter.node.get("AllowedValues").map_or(&[][..], Node::items).iter().filter_map(Node::as_str).collect()
}

impl<'s> ParameterFile<'s> {
    fn at(survey: &Survey<'_>, path: &'s Path) -> Option<Self> {
        let format = files::plain_format(path)?;
        let is_data = matches!(format, Format::Json | Format::Yaml | Format::Properties)
            || (format.is_env() && !paths::file_name(path).starts_with(".env"));
        let is_named = survey.environment_in(path).is_some() || survey.name(path).to_lowercase().contains("param");
        if !is_data || !is_named || parameters::is_samconfig(path) || files::is_of_a_tool(survey, path) {
            return None;
        }
        let document = files::load(survey.store, path);
        let root = document.roots.first().filter(|root| root.get("Resources").is_none())?;
        let entries = parameters::in_file(survey.store, root);
        let is_certain =
            root.get("Parameters").is_some() || root.items().iter().any(|item| item.get("ParameterKey").is_some());
        let names = Vec::from_iter(entries.iter().map(|entry| entry.key.name.to_string()));
        (!entries.is_empty() && !entries.iter().any(|entry| entry.node.as_map().is_some())).then_some(Self {
            path,
            names,
            is_certain,
        })
    }

    /// How many of its names the template declares, if that is most of them.
    fn fit(&self, template: &Template<'_>) -> Option<usize> {
        let is_declared = |name: &&String| template.section("Parameters").iter().any(|entry| entry.key.name == **name);
        let declared = self.names.iter().filter(is_declared).count();
        let others = self.names.len() - declared;
        (declared > 0 && (others <= usize::from(self.is_certain) || 3 * others <= declared)).then_some(declared)
    }
}

impl<'s> Inventory<'_, 's> {
    /// The template that a part is merged into: one in the part's folder or the one around it, with what the part lacks.
    fn template_around(&self, part: &Template<'_>) -> Option<&Template<'s>> {
        if !part.is_a_part() {
            return None;
        }
        let is_used = |entry: &Entry| part.document.source.text.contains(entry.key.name.as_str());
        let completes = |whole: &&Template<'_>| {
            let has_transform = whole.root().is_some_and(|root| root.get("Transform").is_some());
            !whole.is_a_part()
                && (whole.section("Mappings").iter().any(is_used)
                    || (has_transform && whole.section("Parameters").iter().any(is_used)))
        };
        let mut folders = part.path.ancestors().skip(1).take(2);
        folders.find_map(|folder| {
            self.templates.iter().filter(|whole| paths::folder_of(whole.path) == folder).find(completes)
        })
    }

    fn environments(&self, template: &Template<'_>) -> Vec<Deploy> {
        let named = search::environment_of(self.survey, template.path);
        let mut deploys = self.of_samconfigs(template, named.as_deref());
        for deploy in self.of_parameter_files(template, named.as_deref()) {
            if !deploys.iter().any(|known| is_alike(&known.environment, &deploy.environment)) {
                deploys.push(deploy);
            }
        }

        // A samconfig often has only a developer's environment, while a pipeline deploys the others.
        if let Some(parameter) = template.environment_parameter()
            && !deploys.iter().any(|deploy| is_alike(&deploy.environment, "prod"))
        {
            for name in template.listed_environments(parameter) {
                let is_known = deploys.iter().any(|known| is_alike(&known.environment, name));
                if !is_known && named.as_ref().is_none_or(|own| is_alike(own, name)) {
                    let mut deploy = Deploy::new(name, template.path);
                    deploy.keys["parameters"] = json!({parameter.key.name.as_str(): name});
                    deploys.push(deploy);
                }
            }
        }
        // A template that singles out production is deployed to some other environment too.
        let is_only_production =
            matches!(&deploys[..], [only] if named.is_none() && only.keys.get("parameterFiles").is_none());
        if deploys.is_empty()
            || (is_only_production
                && template.environment_parameter().is_some_and(|own| allowed_values(own).is_empty()))
        {
            deploys.push(Deploy::new(named.unwrap_or("cloudformation".to_owned()), template.path));
        }

        for deploy in &mut deploys {
            self.leave_to_the_deploy(template, deploy);
        }
        deploys
    }

    fn of_samconfigs(&self, template: &Template<'_>, named: Option<&str>) -> Vec<Deploy> {
        let mut deploys = Vec::new();
        for path in
            self.survey.files.iter().filter(|path| parameters::is_samconfig(path) && !file_names::is_example(path))
        {
            let document = files::load(self.survey.store, path);
            for Entry { key, node } in document.roots.iter().flat_map(Node::entries) {
                let overrides = parameters::in_samconfig(self.survey.store, node);
                let is_deployed = !overrides.is_empty()
                    || (key.name != "default" && parameters::setting(node, "stack_name").is_some());
                if !is_deployed || key.name == "local" || !self.is_configured_by(template, path, node) {
                    continue;
                }
                let of_parameter = template.environment_parameter().and_then(|parameter| {
                    let given = overrides.iter().rfind(|entry| entry.key.name == parameter.key.name)?;
                    given.node.as_str().filter(|name| file_names::is_environment(name)).map(str::to_owned)
                });
                let name = match key.name.as_str() {
                    "default" => {
                        environments::named_by(self.survey, path).or(of_parameter).or(named.map(str::to_owned))
                    }
                    name => Some(name.to_owned()),
                };
                let mut deploy = Deploy::new(name.unwrap_or("default".to_owned()), template.path);
                deploy.keys = json!({"parameterFiles": [self.survey.name(path)], "environment": key.name.as_str()});
                deploys.push(deploy);
            }
        }
        deploys
    }

    /// SAM takes the template that the samconfig names, or else the `template.yaml` beside it.
    fn is_configured_by(&self, template: &Template<'_>, samconfig: &Path, environment: &Node) -> bool {
        let folder = paths::folder_of(samconfig);
        let setting = |key| parameters::setting(environment, key).or(environment.dig(&["build", "parameters", key]));
        let written = setting("template_file").or(setting("template")).and_then(Node::as_str);
        if let Some(path) = written.map(|name| paths::join(folder, name)).filter(|path| self.survey.has(path)) {
            return path == template.path;
        }
        let mut beside = self.templates.iter().filter(|other| paths::folder_of(other.path) == folder);
        paths::folder_of(template.path) == folder
            && (paths::file_stem(template.path) == "template" || beside.all(|other| other.path == template.path))
    }

    /// For each environment, the file near the template that fits it best, unless that fits another template better.
    fn of_parameter_files(&self, template: &Template<'_>, named: Option<&str>) -> Vec<Deploy> {
        let folder = paths::folder_of(template.path);
        let around = if folder == self.survey.folder { folder } else { paths::folder_of(folder) };
        let mut best: BTreeMap<String, (usize, &Path)> = BTreeMap::new();
        for file in &self.parameter_files {
            let is_near = file.path.ancestors().take(MOST_LEVELS).any(|outer| outer == around);
            let (Some(fit), true) = (file.fit(template), is_near) else { continue };
            let rank = |template: &Template<'_>| (file.fit(template), shared_length(template.path, file.path));
            if self.templates.iter().any(|other| rank(other) > rank(template)) {
                continue;
            }
            let own_words =
                Some(environments::own_words(file.path)).filter(|words| file.is_certain && !words.is_empty());
            let of_file = environments::named_by(self.survey, file.path).or(named.map(str::to_owned)).or(own_words);
            let Some(name) = of_file.or(file.is_certain.then(|| "cloudformation".to_owned())) else { continue };
            if named.is_none_or(|own| is_alike(own, &name)) && best.get(&name).is_none_or(|(known, _)| fit > *known) {
                best.insert(name, (fit, file.path));
            }
        }

        let mut deploys = Vec::new();
        for (name, (_, file)) in best {
            let mut deploy = Deploy::new(name, template.path);
            deploy.keys["parameterFiles"] = search::names_of(self.survey, &[PathBuf::from(file)]);
            deploys.push(deploy);
        }
        deploys
    }

    /// Marks each parameter whose default proves nothing, since something may pass it.
    fn leave_to_the_deploy(&self, template: &Template<'_>, deploy: &mut Deploy) {
        let own_file = deploy.keys["parameterFiles"][0].as_str().map(|name| paths::join(self.survey.folder, name));
        let given = own_file.as_deref().map(|file| self.names_given_by(file, deploy)).unwrap_or_default();
        let assigned = Assigned::of(self.survey);
        let of_parents = self.names_passed_to_nested_stacks();

        for Entry { key, node } in template.section("Parameters") {
            let name = key.name.as_str();
            let Some(default) = node.get("Default") else { continue };
            if given.iter().any(|own| own == name) || !deploy.keys["parameters"][name].is_null() {
                continue;
            }
            // With no file of its own, an empty default only makes the parameter optional.
            let is_in_some_file =
                || self.parameter_files.iter().any(|file| file.is_certain && file.names.iter().any(|own| own == name));
            let may_be_in_a_file = own_file.is_none() && (default.as_str() == Some("") || is_in_some_file());
            if may_be_in_a_file || assigned.has(name) || of_parents.contains(name) {
                deploy.keys["parameters"][name] = Json::Null;
            }
        }
    }

    fn names_given_by(&self, file: &Path, deploy: &Deploy) -> Vec<String> {
        let document = files::load(self.survey.store, file);
        let Some(root) = document.roots.first() else { return Vec::new() };
        let entries = match deploy.keys["environment"].as_str().and_then(|name| root.get(name)) {
            Some(environment) => parameters::in_samconfig(self.survey.store, environment),
            None => parameters::in_file(self.survey.store, root),
        };
        entries.iter().map(|entry| entry.key.name.to_string()).collect()
    }

    fn names_passed_to_nested_stacks(&self) -> BTreeSet<&str> {
        let resources = self.templates.iter().flat_map(|template| template.section("Resources"));
        let is_stack = |resource: &&Entry| {
            ["AWS::CloudFormation::Stack", "AWS::Serverless::Application"].contains(&stack::type_of(&resource.node))
        };
        let passed = resources.filter(is_stack).filter_map(|stack| stack.node.dig(&["Properties", "Parameters"]));
        passed.flat_map(Node::entries).map(|entry| entry.key.name.as_str()).collect()
    }
}

/// `prod` is `production`, and `stage` is `staging`, while `dev2` is not `dev`.
fn is_alike(one: &str, other: &str) -> bool {
    let starts_alike = one.bytes().zip(other.bytes()).take(4).all(|(a, b)| a.eq_ignore_ascii_case(&b));
    one.eq_ignore_ascii_case(other)
        || (starts_alike && file_names::is_environment(one) && file_names::is_environment(other))
}

/// How many folders two paths have in common.
fn shared_length(one: &Path, other: &Path) -> usize {
    one.components().zip(other.components()).take_while(|(a, b)| a == b).count()
}
