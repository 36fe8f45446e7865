//! Finds each `serverless.yml`, and the stages that it or a deploy command names.

use std::collections::BTreeSet;

use serde_json::Value as Json;

use crate::loader::file_names;
use crate::platform::descriptor::model::Deploy;
use crate::platform::descriptor::search::{self, Assigned, Candidate};
use crate::platform::shape::{Scripts, files};
use crate::platform::{Detection, Survey, Unread};
use crate::source::paths;
use crate::tree::Node;

/// A table by stages lies no deeper than this under `custom`.
const MOST_LEVELS: usize = 3;

pub fn deploys(survey: &Survey<'_>, found: &mut Detection) -> Vec<Deploy> {
    let mut deploys = Vec::new();
    for file in search::candidates(survey, |name| name.starts_with("serverless") && !name.contains("compose")) {
        let name = paths::file_name(file.path);
        let is_program = ["serverless.ts", "serverless.js"].contains(&&*name);
        if is_program && file.document.source.text.contains("provider") {
            let help = "write what `serverless print` gives to a file, and name that in a target's `serverless`";
            found.unread.push(Unread::new(file.path, "it is a program, and programs are not run", help));
        } else if file.has_any(&["provider"]) || (file.document.broken && name.starts_with("serverless.y")) {
            deploys.extend(deploys_of(survey, &file));
        }
    }
    deploys
}

fn deploys_of(survey: &Survey<'_>, file: &Candidate<'_>) -> Vec<Deploy> {
    let named = search::environment_of(survey, file.path);
    let mut stages = stages(survey, file);
    if let Some(named) = &named {
        stages.retain(|stage| stage == named);
    }
    let mut deploys = Vec::from_iter(stages.iter().map(|stage| Deploy::selecting(stage, file.path)));
    // Production may have nothing of its own, and a name that only the deploy knows.
    if deploys.is_empty() || (named.is_none() && !stages.iter().any(|stage| stage.starts_with("pr"))) {
        deploys.push(Deploy::new(named.unwrap_or("serverless".to_owned()), file.path));
    }

    let assigned = Assigned::of(survey);
    let names = file.document.source.text.split("param:").skip(1).filter_map(|rest| rest.split([',', '}', ' ']).next());
    for name in names.filter(|name| assigned.has(name)) {
        for deploy in &mut deploys {
            deploy.keys["parameters"][name] = Json::Null;
        }
    }
    deploys
}

fn stages(survey: &Survey<'_>, file: &Candidate<'_>) -> BTreeSet<String> {
    let Some(root) = file.document.roots.first() else { return BTreeSet::new() };
    let sections = ["params", "stages"].iter().filter_map(|key| root.get(key)).flat_map(Node::entries);
    let mut stages = BTreeSet::from_iter(sections.map(|section| section.key.name.to_string()));
    if let Some(custom) = root.get("custom") {
        add_keys_of_tables(custom, MOST_LEVELS, &mut stages);
    }
    stages.extend(of_files(survey, file, root));
    if stages.iter().all(|stage| stage == "default") {
        stages.extend(of_commands(survey));
        stages.extend(root.dig(&["provider", "stage"]).and_then(Node::as_str).map(str::to_owned));
    }

    let is_name =
        |stage: &str| !stage.is_empty() && stage.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    stages.retain(|stage| is_name(stage) && !["default", "local", "offline"].contains(&stage.as_str()));
    stages
}

/// A table with a row for one stage may just be an exception, as a plugin's setting for tests is.
fn add_keys_of_tables(node: &Node, levels: usize, stages: &mut BTreeSet<String>) {
    let keys = Vec::from_iter(
        node.entries().iter().map(|entry| entry.key.name.to_string()).filter(|key| file_names::is_environment(key)),
    );
    if keys.len() > 1 || keys.iter().any(|key| key.starts_with("prod")) {
        stages.extend(keys);
    } else if levels > 0 {
        for entry in node.entries() {
            add_keys_of_tables(&entry.node, levels - 1, stages);
        }
    }
}

/// The stages of the files that a path such as `config.${sls:stage}.yml` may name, or that such a file has as its keys.
fn of_files(survey: &Survey<'_>, file: &Candidate<'_>, root: &Node) -> BTreeSet<String> {
    let folder = paths::folder_of(file.path);
    let mut patterns = BTreeSet::new();
    let mut stages = BTreeSet::new();
    for rest in file.document.source.text.split("${file(").skip(1) {
        let written = rest.split(')').next().unwrap_or_default().trim_matches(['\'', '"']).trim_start_matches("./");
        if let Some((before, _)) = written.split_once("${").filter(|(_, variable)| variable.contains("stage")) {
            patterns.insert((before, written.rsplit('}').next().unwrap_or_default()));
        } else if survey.has(&paths::join(folder, written)) {
            for root in &files::load(survey.store, &paths::join(folder, written)).roots {
                add_keys_of_tables(root, 1, &mut stages);
            }
        }
    }
    if root.get("useDotenv").and_then(Node::as_bool) == Some(true) {
        patterns.insert((".env.", ""));
    }

    for path in survey.under(folder) {
        let name = paths::relative_name(folder, path);
        let middles = patterns.iter().filter_map(|(before, after)| name.strip_prefix(before)?.strip_suffix(after));
        stages.extend(middles.filter(|middle| file_names::is_environment(middle)).map(str::to_owned));
    }
    stages
}

fn of_commands(survey: &Survey<'_>) -> BTreeSet<String> {
    let scripts = Scripts::of(survey);
    let of_packages = search::package_scripts(survey);
    let lines = scripts.texts().chain(of_packages.iter().map(String::as_str)).flat_map(str::lines);
    let deploying = lines.filter(|line| line.contains("serverless deploy") || line.contains("sls deploy"));
    let stages =
        deploying.flat_map(|line| [search::arguments_of(line, "--stage"), search::arguments_of(line, "-s")].concat());
    stages.map(str::to_owned).collect()
}
