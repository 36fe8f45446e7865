//! Properties of `init` and `export json-schema`, on generated projects.

use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Map, Value, json};

use crate::sandbox::{SECRET, Sandbox, seeded};

fn settings() -> impl Strategy<Value = Map<String, Value>> {
    let key = || {
        select(&["port", "host", "type", "fields", "on", "a b", "x.y", "dbHost", "db", "1"][..]).prop_map(str::to_owned)
    };
    let leaf = select(vec![
        json!(1),
        json!(0.5),
        json!(true),
        json!(null),
        json!(""),
        json!("no"),
        json!("1.10"),
        json!("https://a.b"),
        json!("a@b.c"),
        json!({"password": SECRET}),
    ]);
    let object = move |inner| prop::collection::btree_map(key(), inner, 0..4).prop_map(Map::from_iter);
    object(
        leaf.prop_recursive(3, 12, 3, move |inner| {
            prop_oneof![
                prop::collection::vec(inner.clone(), 0..3).prop_map(Value::from),
                object(inner.boxed()).prop_map(Value::from)
            ]
        })
        .boxed(),
    )
}

/// A field, in cfglint's language, and values that are near the mark for it.
fn field() -> impl Strategy<Value = (Value, Vec<Value>)> {
    let strings = || vec![json!(""), json!("a"), json!("a.b"), json!("aB"), json!("a_b")];
    let numbers = || vec![json!(-1), json!(0), json!(2), json!(2.5), json!(6)];
    let leaves = vec![
        (json!({"type": "string", "validate": ["notEmpty", {"maxLength": 2}]}), strings()),
        (json!({"type": "string", "validate": [{"startsWith": "a."}, {"contains": "b"}]}), strings()),
        (json!({"type": "string", "validate": ["snakeCase"], "default": "a"}), strings()),
        (json!({"type": "string", "oneOf": ["a", "aB"]}), strings()),
        (json!({"type": "integer", "validate": {"min": 0, "lt": 6}}), numbers()),
        (json!({"type": "number", "validate": ["positive", {"multipleOf": 2}]}), numbers()),
        (json!({"type": "bool", "validate": {"const": true}}), vec![json!(true), json!(false), json!("x")]),
        (json!({"type": "any", "never": true}), numbers()),
        (
            json!({"type": "union", "of": ["integer", {"type": "array", "item": "bool", "validate": ["unique"]}]}),
            vec![json!(1), json!([true]), json!([true, true]), json!({})],
        ),
        (
            json!({"type": "tuple", "items": ["integer", "bool"]}),
            vec![json!([1, true]), json!([1]), json!([1, true, 1])],
        ),
        (
            json!({"type": "map", "values": "integer", "keys": {"type": "string", "validate": {"length": 1}}}),
            vec![json!({"a": 1}), json!({"ab": 1}), json!({"a": []})],
        ),
        (
            json!({"fields": {"a": {"type": "bool", "xor": ["b"]}, "b": "bool"}}),
            vec![json!({}), json!({"a": true}), json!({"a": true, "b": true}), json!({"a": true, "c": 1})],
        ),
        (
            json!({"fields": {"a": {"type": "bool", "and": ["b"]}, "b": "bool"}, "unknownKeys": "allow"}),
            vec![json!({"c": 1}), json!({"a": true}), json!({"a": true, "b": true})],
        ),
        (
            json!({"type": "link"}),
            vec![json!({"id": 1}), json!({"id": 1, "next": {"id": 2}}), json!({"id": 1, "next": {}})],
        ),
    ];
    (select(leaves), select(&["required", "nullable", "undefinable", "sensitive"][..])).prop_map(
        |((mut field, mut values), switch)| {
            // A secret's allowed values are left out of an export on purpose.
            let lists_values = field.get("oneOf").or(field["validate"].get("const")).is_some();
            field[switch] = json!(switch != "sensitive" || !lists_values);
            values.push(Value::Null);
            (field, values)
        },
    )
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn check_passes_after_init(base in settings(), others in prop::collection::vec(settings(), 0..3), variables in prop::collection::btree_map("(WORKERS|LOG_LEVEL|API_TOKEN|X)", "(1|true|007|a b||1\\.5)", 0..3)) {
        let sandbox = Sandbox::with(&[("default.json", &json!(base).to_string())]);
        others.iter().enumerate().for_each(|(n, other)| sandbox.write(&format!("env{n}.yaml"), serde_yaml::to_string(other).unwrap()));
        sandbox.write(".env.env0", variables.iter().map(|(name, value)| format!("{name}={value}\n")).collect::<String>());
        prop_assert_eq!(sandbox.run("init").status, 0);
        let (project, checked) = (sandbox.read("cfglint.yaml"), sandbox.run("check --format short"));
        prop_assert_eq!(checked.status, 0, "{}\n{}", project, checked.text());
        prop_assert!(!project.contains(SECRET));
    }

    #[test]
    fn an_exported_json_schema_gives_the_same_verdicts((a, a_values) in field(), (b, b_values) in field()) {
        let link = json!({"fields": {"id": {"type": "integer", "required": true}, "next": "link"}});
        let sandbox = Sandbox::with(&[("own.json", &json!({"types": {"link": link}, "fields": {"a": a, "b": b}}).to_string())]);
        sandbox.write("exported.json", sandbox.run("export json-schema --schema own.json").stdout);
        let or_absent = |name: &'static str, values: &[Value]| Vec::from_iter(values.iter().map(|value| Some((name.to_owned(), value.clone()))).chain([None]));
        let (firsts, seconds) = (or_absent("a", &a_values), or_absent("b", &b_values));
        for (n, pair) in firsts.iter().flat_map(|first| seconds.iter().map(move |second| [first.clone(), second.clone()])).enumerate() {
            sandbox.write(&format!("in/{n}.json"), json!(Map::from_iter(pair.into_iter().flatten())).to_string());
        }
        let refused = |schema: &str| {
            let report = sandbox.run(&format!("check --format json --schema {schema} in")).json();
            std::collections::BTreeSet::from_iter(report["diagnostics"].as_array().unwrap().iter().filter(|found| found["severity"] == "error").map(|found| sandbox.read(found["source"]["file"].as_str().unwrap())))
        };
        prop_assert_eq!(refused("own.json"), refused("exported.json"));
    }
}

#[test]
fn the_schemars_recipe_works() {
    #[derive(schemars::JsonSchema, serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Settings {
        #[schemars(range(min = 1))]
        port: u16,
        #[schemars(extend("x-sensitive" = true, "x-env" = "SIGNING_KEY"))]
        key: Option<String>,
    }
    let schema = serde_json::to_string(&schemars::schema_for!(Settings)).unwrap();
    let sandbox = Sandbox::with(&[
        ("cfglint.yaml", "{schema: settings.schema.json, autoEnv: {prefix: APP_}}"),
        ("settings.schema.json", &schema),
    ]);
    let config = sandbox.run("resolve --format json --env APP_PORT=80 --env SIGNING_KEY=x").json()["config"].take();
    let settings: Settings = serde_json::from_value(config).unwrap();
    assert_eq!((settings.port, settings.key.as_deref()), (80, Some("***")));
    assert_eq!(sandbox.run("check --format json --env APP_PORT=70000").codes(), ["validate"]);
}
