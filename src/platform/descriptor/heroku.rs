//! Heroku's `app.json`, which gives a new app its first config vars. A key under `environments` overrides the base's.
//!
//! The rules are those of "app.json Schema" in Heroku's Dev Center.

use super::invocation::Invocation;
use super::model::{Component, Deploy, Descriptor};
use super::reading::{Reading, Yaml, entries_at, from_secret};
use super::{row, search};
use crate::diagnostic::Checked;
use crate::input::Variable;
use crate::platform::{Detection, MANIFEST, Platform, Survey, given, list};
use crate::schema::known::{Known, Takes, key};
use crate::source::paths;
use crate::tree::{Entry, Key, Node};

pub static PLATFORM: Platform = row::of::<Heroku>();

/// A dyno always has these, and a review app also has the next ones.
const SET_BY_HEROKU: &[&str] = &["DYNO", "PORT"];
const SET_FOR_REVIEW: &[&str] = &["HEROKU_APP_NAME", "HEROKU_BRANCH", "HEROKU_PR_NUMBER"];
/// Heroku's own add-ons, each with the name that it is attached by. It sets that name with `_URL` after it.
const ATTACHMENTS: [(&str, &str); 3] =
    [("heroku-kafka", "KAFKA"), ("heroku-postgresql", "DATABASE"), ("heroku-redis", "REDIS")];

struct Heroku;

impl Descriptor for Heroku {
    const KEY: &'static str = "heroku";
    const TITLE: &'static str = "Heroku";
    const KEYS: &'static [Known] =
        &[key("path", Takes::Text, "The `app.json`"), key("environment", Takes::Text, "`review` or `test`")];

    fn deploys(survey: &Survey<'_>, _: &mut Detection) -> Vec<Deploy> {
        let mut deploys = Vec::new();
        for file in search::candidates(survey, |name| name == "app.json") {
            // Expo and others have a file of this name too.
            let has_procfile = survey.has(&paths::folder_of(file.path).join("Procfile"));
            if file.has_any(&["env", "addons"]) || (file.document.broken && has_procfile) {
                deploys.push(Deploy::new(
                    search::environment_of(survey, file.path).unwrap_or("heroku".to_owned()),
                    file.path,
                ));
            }
            // The environment `test` is Heroku CI's, and serves nobody.
            if file.document.roots.iter().any(|root| root.dig(&["environments", "review", "env"]).is_some()) {
                deploys.push(Deploy::selecting("review", file.path));
            }
        }
        deploys
    }

    fn components(invocation: &Invocation, root: &Node, reading: &mut Reading<'_>) -> Checked<Vec<Component>> {
        MANIFEST.map(root)?;
        let sections = entries_at(root, "environments")?;
        let mut section = None;
        if let Some(wanted) = &invocation.environment {
            section = sections.iter().find(|section| section.key.name == wanted.name);
            if section.is_none() && wanted.name != "review" && wanted.name != "test" {
                return MANIFEST.unknown(wanted, "environment", ["review", "test"]).fail();
            }
        }
        let holder_of = |key| section.map(|section| &section.node).filter(|own| own.get(key).is_some()).unwrap_or(root);

        let span = section.or(root.entry("env")).map_or(root.span.part(0..0), |entry| entry.key.span);
        let mut dyno = Component::new("web", span);
        dyno.code.push(".".to_owned());
        dyno.automatic = SET_BY_HEROKU.to_vec();
        if invocation.environment_name() == Some("review") {
            dyno.automatic.extend(SET_FOR_REVIEW);
        }
        reading.add_gap("the app's config vars and add-ons");

        let holder = holder_of("env");
        // The docs call an environment's keys overrides, and don't say whether the base's other variables stay.
        let of_base = entries_at(root, "env")?.iter().filter(|entry| holder.dig(&["env", &entry.key.name]).is_none());
        dyno.variables.extend(of_base.map(|entry| Variable::provided(&entry.key)));
        for entry in entries_at(holder, "env")? {
            dyno.variables.extend(config_var(entry, reading)?);
        }
        for attached in list(holder_of("addons"), "addons")?.iter().filter_map(attachment) {
            reading.notes.interpolated.insert(attached.name.name.clone());
            dyno.variables.push(attached);
        }
        Ok(vec![dyno.finish(reading)])
    }
}

/// Gives nothing for one that has no value and need not be given one.
fn config_var(Entry { key, node }: &Entry, reading: &mut Reading<'_>) -> Checked<Option<Variable>> {
    if node.as_array().is_some() {
        return MANIFEST.expected(node, "a string or a map");
    }
    if node.as_map().is_none() {
        return Ok(Some(Reading::variable(key, reading.text_of(node, Yaml::V1_2))));
    }
    if let Some(generator) = given(node, "generator") {
        return Ok(Some(from_secret(key, generator.clone())));
    }

    let is_required = node.get("required").and_then(Node::as_bool) != Some(false);
    Ok(match given(node, "value") {
        Some(value) if !is_prompt(value) => Some(Reading::variable(key, reading.text_of(value, Yaml::V1_2))),
        _ => is_required.then(|| Variable::provided(key)),
    })
}

/// Whoever makes the app sees each value in a form, and replaces one such as `https://{your app}.herokuapp.com`.
fn is_prompt(value: &Node) -> bool {
    let Some(text) = value.as_str() else { return false };
    let has_blank = text.contains(['<', '{', '[']) && !text.contains('"');
    text.is_empty() || has_blank || text.to_lowercase().contains("your")
}

fn attachment(addon: &Node) -> Option<Variable> {
    let plan = addon.get("plan").unwrap_or(addon);
    let service = plan.as_str()?.split(':').next()?;
    let (_, usual_name) = ATTACHMENTS.iter().find(|(known, _)| *known == service)?;
    let name = addon.get("as").and_then(Node::as_str).unwrap_or(usual_name);
    Some(from_secret(&Key::new(format!("{name}_URL"), plan.span), plan.clone()))
}
