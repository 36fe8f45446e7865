//! Gives each case to config-rs or Figment, and prints the values that it gives, or null if it fails.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::num::NonZeroU16;

use figment::providers::{Env, Format, Json, Yaml};
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, Visitor};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

thread_local!(static FIELDS: RefCell<Value> = const { RefCell::new(Value::Null) });

/// Stands for the struct that a service would derive from the case's fields.
struct Settings(Value);
struct Field<'a>(&'a Value);

#[derive(Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum Mode {
    Fast,
    Safe,
}

impl<'de> Deserialize<'de> for Settings {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        FIELDS.with_borrow(|project| Field(project).deserialize(source)).map(Self)
    }
}

impl<'de> DeserializeSeed<'de> for Field<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, source: D) -> Result<Value, D::Error> {
        Ok(match self.0["description"].as_str() {
            None => source.deserialize_map(self)?,
            Some("string") => json!(String::deserialize(source)?),
            Some("integer") => json!(i64::deserialize(source)?),
            Some("port") => json!(NonZeroU16::deserialize(source)?),
            Some("number") => json!(f64::deserialize(source)?),
            Some("bool") => json!(bool::deserialize(source)?),
            Some("enum") => json!(Mode::deserialize(source)?),
            Some("list") => json!(Vec::<String>::deserialize(source)?),
            Some("numbers") => json!(Vec::<i64>::deserialize(source)?),
            Some(_) => json!(BTreeMap::<String, String>::deserialize(source)?),
        })
    }
}

impl<'de> Visitor<'de> for Field<'_> {
    type Value = Value;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("a struct")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let mut found = Map::new();
        while let Some(key) = map.next_key::<String>()? {
            match self.0["fields"].get(&key) {
                Some(field) => drop(found.insert(key, map.next_value_seed(Field(field))?)),
                None => drop(map.next_value::<IgnoredAny>()?),
            }
        }
        completed(self.0, found).ok_or(A::Error::custom("a field is missing"))
    }
}

fn completed(object: &Value, mut found: Map<String, Value>) -> Option<Value> {
    for (name, field) in object["fields"].as_object()? {
        if !found.contains_key(name) {
            found.insert(name.clone(), field.get("default").cloned().or_else(|| completed(field, Map::new()))?);
        }
    }
    Some(found.into())
}

fn config_rs(project: &Value, files: &[&str]) -> Option<Settings> {
    let mut variables = config::Environment::with_prefix("APP").prefix_separator("_").separator("__");
    variables =
        variables.try_parsing(project["loader"]["tryParsing"] == true).list_separator(",").with_list_parse_key("none");
    for (key, pointer) in [("alpha", "/alpha"), ("beta_x", "/beta_x"), ("db.gamma", "/db/fields/gamma")] {
        if project["fields"].pointer(pointer).is_some_and(|field| field.get("separator").is_some()) {
            variables = variables.with_list_parse_key(key);
        }
    }
    let builder =
        files.iter().fold(config::Config::builder(), |all, file| all.add_source(config::File::with_name(file)));
    builder.add_source(variables).build().ok()?.try_deserialize().ok()
}

fn figment(project: &Value, files: &[&str]) -> Option<Settings> {
    let source = |file: &&str| {
        if file.ends_with("json") {
            figment::Figment::from(Json::file(file))
        } else {
            figment::Figment::from(Yaml::file(file))
        }
    };
    let sources = files.iter().map(source).chain([figment::Figment::from(Env::prefixed("APP_").split("__"))]);
    let appends = project["loader"]["appendLists"] == true;
    sources.reduce(|all, next| if appends { all.admerge(next) } else { all.merge(next) })?.extract().ok()
}

fn answer(case: &Value) -> Option<Value> {
    let project = &case["project"];
    std::env::set_current_dir(case["folder"].as_str()?).ok()?;
    std::env::vars_os().for_each(|(name, _)| std::env::remove_var(name));
    case["env"].as_object()?.iter().for_each(|(name, value)| std::env::set_var(name, value.as_str().unwrap()));
    FIELDS.set(project.clone());
    let files = Vec::from_iter(project["targets"]["t"]["files"].as_array()?.iter().filter_map(Value::as_str));
    let load = if project["loader"]["name"] == "figment" { figment } else { config_rs };
    load(project, &files).map(|Settings(values)| values)
}

fn main() {
    let cases: Vec<Value> = serde_json::from_reader(std::io::stdin()).unwrap();
    println!("{}", json!(Vec::from_iter(cases.iter().map(answer))));
}
