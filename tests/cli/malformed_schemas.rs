//! A keyword with a value of the wrong shape must be refused, not passed over.

use serde_json::json;

use crate::sandbox::Sandbox;

#[test]
fn at_the_root_and_behind_a_reference() {
    let keywords = "type enum required properties patternProperties additionalProperties unevaluatedProperties \
        propertyNames dependentRequired dependentSchemas minProperties items prefixItems unevaluatedItems contains \
        minContains maxItems uniqueItems minimum exclusiveMaximum multipleOf minLength allOf anyOf oneOf not if then \
        else writeOnly $defs";
    let empty = [json!({"multipleOf": 0}), json!({"allOf": []}), json!({"type": []})];
    for faulty in keywords.split(' ').map(|keyword| json!({keyword: "x"})).chain(empty) {
        let schema = json!({"properties": {"a": faulty}, "if": true}).to_string();
        let schema = schema.replace(r#"{"if":"x"}"#, r#"{"if":"x","then":false}"#);
        let sandbox =
            Sandbox::with(&[("s.json", &schema), ("outer.json", r#"{"$ref": "s.json"}"#), ("d.json", r#"{"a": 4}"#)]);
        for root in ["s.json", "outer.json"] {
            assert_eq!(
                sandbox.run(&format!("check --format json --schema {root} d.json")).codes(),
                ["invalid-schema"],
                "{root}: {schema}"
            );
        }
    }
}

#[test]
fn a_referenced_file_that_names_no_draft_has_the_roots() {
    let sandbox = Sandbox::with(&[("s.json", r#"{"$ref": "t.json"}"#), ("t.json", r#"{"const": 1}"#), ("d.json", "2")]);
    assert_eq!(sandbox.run("check --format json --schema s.json d.json").codes(), ["one-of"]);
}
