//! The configuration of Wrangler, which deploys Cloudflare Workers. An environment inherits no variables or bindings.
//!
//! The rules are those of `normalizeAndValidateConfig` in Wrangler 4.

use std::path::Path;

use super::invocation::Invocation;
use super::model::{Absence, Component, Deploy, Descriptor};
use super::reading::{Reading, Yaml, entries_at, from_secret, supplied};
use super::{row, search};
use crate::diagnostic::{Checked, Code, Finding, credentials, text};
use crate::input::Variable;
use crate::platform::{Detection, MANIFEST, Platform, Survey};
use crate::schema::known::{Known, Takes, key};
use crate::source::paths;
use crate::tree::{Entry, Key, KeyPath, Node};

pub static PLATFORM: Platform = row::of::<Wrangler>();

/// Wrangler reads only the first of these that a folder has.
const FILE_NAMES: [&str; 3] = ["wrangler.json", "wrangler.jsonc", "wrangler.toml"];
/// The bindings that are named by a `name`. All other kinds are named by a `binding`.
const BOUND_BY_NAME: &[&[&str]] = &[
    &["durable_objects", "bindings"],
    &["logfwdr", "bindings"],
    &["ratelimits"],
    &["send_email"],
    &["unsafe", "bindings"],
];
/// The bindings that an environment does take from the top level.
const INHERITED: &[&str] = &["assets", "logfwdr"];
/// These top-level maps bind each of their keys in every environment.
const BLOBS: &[&str] = &["data_blobs", "text_blobs", "wasm_modules"];

struct Wrangler;

impl Descriptor for Wrangler {
    const KEY: &'static str = "wrangler";
    const TITLE: &'static str = "Wrangler";
    const KEYS: &'static [Known] =
        &[key("path", Takes::Text, "Wrangler's configuration"), key("environment", Takes::Text, "What `--env` names")];

    fn deploys(survey: &Survey<'_>, _: &mut Detection) -> Vec<Deploy> {
        let mut deploys = Vec::new();
        for file in search::candidates(survey, |name| name.starts_with("wrangler.") || name.starts_with("wrangler-")) {
            let is_config = file.document.broken || file.has_any(&["name", "main", "env", "vars"]);
            if !is_config || is_passed_over(survey, file.path) {
                continue;
            }
            let root = file.document.roots.first();
            let sections = root.and_then(|root| root.get("env")).map_or(&[][..], Node::entries);
            deploys.extend(sections.iter().map(|section| Deploy::selecting(&section.key.name, file.path)));
            // A top level that only holds what its environments share is not deployed.
            if sections.is_empty() || file.has_any(&["vars", "route", "routes"]) {
                let environment = search::environment_or_own_words(survey, file.path);
                deploys.push(Deploy::new(environment.unwrap_or("wrangler".to_owned()), file.path));
            }
        }
        deploys
    }

    fn components(invocation: &Invocation, root: &Node, reading: &mut Reading<'_>) -> Checked<Vec<Component>> {
        MANIFEST.map(root)?;
        let section = section(invocation, root)?;
        let own = section.map_or(root, |section| &section.node);
        let span = section.or(root.entry("name")).map_or(root.span.part(0..0), |entry| entry.key.span);

        let mut worker = Component::new(root.get("name").and_then(Node::as_str).unwrap_or("worker"), span);
        let main = own.get("main").or(root.get("main")).and_then(Node::as_str);
        worker.code = main.into_iter().chain(["."]).map(str::to_owned).collect();
        reading.add_gap("the Worker's secrets");

        if let Some(list) = own.entry("vars").filter(|vars| vars.node.as_array().is_some()) {
            let message = "Wrangler binds the items of a list as `0`, `1` and so on";
            reading.notes.report(Finding::new(Code::SurprisingValue, list.key.span, message).help("make it a map"));
        } else {
            worker.variables.extend(entries_at(own, "vars")?.iter().map(|entry| variable(entry, reading)));
        }
        // Wrangler checks the top level whichever environment is deployed.
        if root.get("vars").is_some_and(|vars| vars.as_array().is_none()) {
            entries_at(root, "vars")?;
        }
        let mut bound = bindings(root, own);
        for name in own.dig(&["secrets", "required"]).map_or(&[][..], Node::items) {
            bound.push(from_secret(&MANIFEST.name(name)?, name.clone()));
        }
        for binding in bound {
            if let Some(other) = worker.variables.iter().find(|other| other.name.name == binding.name.name) {
                let message = text!("Wrangler refuses a Worker that binds `{}` twice", &binding.name);
                reading
                    .notes
                    .report(MANIFEST.refuse(binding.name.span, message).related(other.name.span, "also bound here"));
            }
            // A binding is used as an object, so it is no slip if no read of a variable names it.
            reading.notes.interpolated.insert(binding.name.name.clone());
            worker.variables.push(binding);
        }

        if let Some(section) = section {
            worker.absences = not_inherited(root, section, &worker.variables);
        }
        Ok(vec![worker.finish(reading)])
    }
}

fn is_passed_over(survey: &Survey<'_>, path: &Path) -> bool {
    let Some(rank) = FILE_NAMES.iter().position(|name| path.ends_with(name)) else { return false };
    FILE_NAMES[..rank].iter().any(|name| survey.has(&paths::folder_of(path).join(name)))
}

/// The entry of `env` that the deploy selects. If the file has no environments, any name gets the top level.
fn section<'n>(invocation: &Invocation, root: &'n Node) -> Checked<Option<&'n Entry>> {
    let sections = entries_at(root, "env")?;
    let (Some(wanted), [_, ..]) = (&invocation.environment, sections) else { return Ok(None) };
    let Some(section) = sections.iter().find(|section| section.key.name == wanted.name) else {
        let names = sections.iter().map(|section| section.key.name.as_str());
        return MANIFEST.unknown(wanted, "environment", names).fail();
    };
    MANIFEST.map(&section.node)?;
    Ok(Some(section))
}

/// A Worker gets any other value than a string as that JSON value, for which rules about text don't hold.
fn variable(Entry { key, node }: &Entry, reading: &Reading<'_>) -> Variable {
    if node.as_str().is_some() {
        Reading::variable(key, reading.text_of(node, Yaml::V1_2))
    } else {
        supplied(key, "a JSON value", node.clone())
    }
}

fn bindings(root: &Node, own: &Node) -> Vec<Variable> {
    let mut settings =
        Vec::from_iter(own.entries().iter().filter(|entry| !["env", "vars", "previews"].contains(&&*entry.key.name)));
    settings.extend(INHERITED.iter().filter(|key| own.get(key).is_none()).filter_map(|key| root.entry(key)));

    let mut bindings = Vec::new();
    for Entry { key, node } in settings {
        let by_name = BOUND_BY_NAME.iter().find(|path| key.name == path[0]);
        let (holder, name_key) = match by_name {
            Some(path) => (node.dig(&path[1..]), "name"),
            None => (Some(node.get("producers").unwrap_or(node)), "binding"),
        };
        for binding in holder.map_or(&[][..], Node::one_or_many) {
            let name = binding.get(name_key).and_then(|name| Some(Key::new(name.as_str()?, name.span)));
            bindings.extend(name.map(|name| supplied(&name, "a binding", binding.clone())));
        }
    }
    for blob in BLOBS.iter().filter_map(|key| root.get(key)).flat_map(Node::entries) {
        bindings.push(supplied(&blob.key, "a binding", blob.node.clone()));
    }
    bindings
}

/// The top level's variables that an environment lacks, where they seem to be meant for it.
///
/// Wrangler warns of each one. Many are for `wrangler dev` alone, or become secrets, so more must speak for it here.
fn not_inherited(root: &Node, section: &Entry, own: &[Variable]) -> Vec<Absence> {
    let others =
        || root.get("env").map_or(&[][..], Node::entries).iter().filter(|other| other.key.name != section.key.name);
    let mut absences = Vec::new();
    for Entry { key, .. } in root.get("vars").map_or(&[][..], Node::entries) {
        let repeats_it = |other: &Entry| other.node.dig(&["vars", &key.name]).is_some();
        let is_meant = section.node.get("vars").is_none() || (others().next().is_some() && others().all(repeats_it));
        if !is_meant || credentials::is_credential_name(&key.name) || own.iter().any(|own| own.name.name == key.name) {
            continue;
        }
        let finding = Finding::new(
            Code::SurprisingValue,
            section.key.span,
            "an environment doesn't inherit the top level's `vars`",
        )
        .path(KeyPath::of_key(&key.name))
        .related(key.span, "set only here")
        .help(text!(
            "set `{}` under `env.{}.vars` too. If it is a secret there, list it under the target's `provided`",
            key,
            &section.key
        ));
        absences.push(Absence { variable: key.name.clone(), finding });
    }
    absences
}
