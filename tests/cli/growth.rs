//! Inputs that once took exponential time. They are not timed: if they grew so again, they would never end.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

fn paths_at_fault(schema: &Value, kind: &str) -> Vec<String> {
    let leaf = json!({"kind": "port", "port": "http"});
    let value = (0..30).fold(leaf, |inner, _| json!({"rules": [inner], "kind": kind}));
    let sandbox = Sandbox::with(&[("s.json", &schema.to_string()), ("a.json", &value.to_string())]);
    let report = sandbox.run("check --format json --schema s.json a.json").json();
    report["diagnostics"].as_array().unwrap().iter().map(|found| found["path"].as_str().unwrap().into()).collect()
}

#[test]
fn a_wrong_leaf_deep_in_a_recursive_union_is_found() {
    let leaf = json!({"required": ["port"], "properties": {"kind": {"const": "port"}, "port": {"type": "integer"}}});
    for dialect in ["http://json-schema.org/draft-07/schema#", "https://json-schema.org/draft/2020-12/schema"] {
        for union in ["oneOf", "anyOf"] {
            let group = |kind: &str| json!({"properties": {"kind": {"const": kind}, "rules": {"items": {"$ref": "#/definitions/rule"}}}});
            let rule = json!({union: [group("all"), {"$ref": "#/definitions/any"}, group("none"), leaf]});
            let definitions = json!({"rule": rule, "any": group("any")});
            let schema =
                json!({"$schema": dialect, "allOf": [{"$ref": "#/definitions/rule"}], "definitions": definitions});
            assert_eq!(paths_at_fault(&schema, "any"), ["rules[0].".repeat(30) + "port"], "{dialect} {union}");
        }
    }
}

#[test]
fn an_expression_that_would_not_end_is_stopped() {
    let doubling = (0..40).fold("a".to_owned(), |inner, _| format!("[a+a].map(a,{inner})"));
    let costly = [
        "value.all(a, value.all(b, value.all(c, value.all(d, a != 0))))".to_owned(),
        format!("size(['x'].map(a,{doubling})) > 0"),
        "size(value.map(a, value).flatten().distinct()) > 0".to_owned(),
    ];
    for expr in costly {
        let project = json!({"fields": {"list": {"type": "array", "validate": {"expr": expr}}}});
        let values = json!({"list": Vec::from_iter(1..1000)});
        let sandbox = Sandbox::with(&[("cfglint.json", &project.to_string()), ("default.json", &values.to_string())]);
        assert_eq!(sandbox.run("check --format json").codes(), ["limit"], "{expr}");
    }
}

#[test]
fn each_item_may_be_made_from_a_large_secret() {
    let project = "fields:
  seeds: {type: map, values: string, sensitive: true, env: SEEDS}
  names: {type: array, item: {type: string, validate: {transform: {expr: 'root.seeds[value]'}}}}";
    let seeds = Value::from_iter((0..40).map(|number| (format!("k{number}"), format!("hush{number}"))));
    let sandbox = Sandbox::with(&[("cfglint.yaml", project), ("default.yaml", "names: [k1, k2]")]);
    let output = sandbox.run(&format!("resolve --format json --env 'SEEDS={seeds}'"));
    assert_eq!(output.json()["config"], json!({"seeds": "***", "names": ["***", "***"]}));
}
