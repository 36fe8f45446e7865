//! The JSON Schema for `cfglint.yaml`.

use crate::sandbox::{Sandbox, repository};

#[test]
fn takes_the_fixtures_and_refuses_a_misspelt_key() {
    let sandbox = Sandbox::with(&[("typo.yaml", "fields: {a: {type: string, requird: true}}")]);
    sandbox.write("s.json", sandbox.run("export project-schema").stdout);
    for name in ["shop", "deployed"] {
        sandbox.write(
            &format!("{name}.yaml"),
            std::fs::read(repository().join("fixtures").join(name).join("cfglint.yaml")).unwrap(),
        );
    }
    assert_eq!(
        sandbox.run("check --format json --schema s.json shop.yaml deployed.yaml typo.yaml").codes(),
        ["unknown-key"]
    );
}
