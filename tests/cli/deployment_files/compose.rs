//! Which Compose files are judged together, and how surely. `tests/peers` sets the rules beside Compose itself.

use super::{assert_none, assert_one, findings};
use crate::sandbox::Sandbox;

const USES_VOLUME: &str = "services: {db: {image: postgres, volumes: ['rows:/data']}}";

#[test]
fn what_compose_refuses_is_an_error() {
    for (service, part) in [
        ("volumes: ['rows:/data']", "the volume `rows`"),
        ("volumes: ['data/rows:/data']", "start a folder's path with `./`"),
        ("networks: [back]", "the network `back`"),
        ("secrets: [{source: login}]", "the secret `login`"),
        ("depends_on: {cache: {condition: service_started}}", "depends on `cache`"),
        ("depends_on: [db]", "neither can start"),
        ("healthcheck: {intreval: 5s}", "did you mean `interval`?"),
        ("healthcheck: {test: [curl, hush]}", "must start with `CMD`"),
        ("ports: '80:80'", "needs a list"),
        ("ports: ['80:80800']", "as a port"),
        ("restart: false", "put it in quotes"),
    ] {
        let found = findings(&[("compose.yaml", &format!("services: {{db: {{image: postgres, {service}}}}}"))]);
        assert_one(&found, &["error[invalid-manifest]", part]);
    }
    let sound =
        "volumes: ['./rows:/a', '${ROWS:-rows}:/b', /c, 'C:\\rows:/d'], networks: [default], ports: ['${PORT}:80']";
    assert_none(&findings(&[("compose.yaml", &format!("services: {{db: {{image: postgres, {sound}}}}}"))]));
}

#[test]
fn another_file_may_supply_what_is_lacking() {
    assert_none(&findings(&[
        ("compose.yaml", USES_VOLUME),
        ("compose.prod.yaml", "services: {db: {}}\nvolumes: {rows: }"),
    ]));
    assert_one(&findings(&[("ops/compose.db.yaml", USES_VOLUME)]), &["warning[invalid-manifest]"]);

    let unrelated = format!("{USES_VOLUME}\nvolumes: {{rows: }}");
    assert_one(
        &findings(&[("a/compose.yaml", USES_VOLUME), ("b/compose.yaml", &unrelated)]),
        &["a/compose.yaml:1 error"],
    );
}

#[test]
fn a_written_target_names_all_of_its_files() {
    let found = findings(&[
        (
            "cfglint.yaml",
            "fields: {a: string}\ntargets: {local: {compose: {files: [compose.yaml]}}}\nexclude: [compose.prod.yaml]",
        ),
        ("compose.yaml", USES_VOLUME),
        ("compose.prod.yaml", "services: {db: {}}\nvolumes: {rows: }"),
    ]);
    assert_one(&found, &["error[invalid-manifest]", "`rows`"]);
}

#[test]
fn extends_takes_in_no_declaration() {
    let found = findings(&[
        ("compose.dev.yaml", &format!("{USES_VOLUME}\nvolumes: {{rows: }}")),
        ("compose.staging.yaml", "services: {db: {extends: {file: compose.dev.yaml, service: db}}}"),
    ]);
    assert_one(&found, &["warning[invalid-manifest]", "`rows`", "compose.staging.yaml"]);
}

#[test]
#[cfg(unix)]
fn a_link_to_an_untracked_dotenv_hides_no_fault() {
    let sandbox = Sandbox::with(&[("ops/compose.yaml", USES_VOLUME)]);
    std::os::unix::fs::symlink("../.env", sandbox.path("ops/.env")).unwrap();
    let found = super::findings_in(&sandbox);
    assert!(found.iter().any(|finding| finding.contains("the volume `rows`")), "{found:#?}");
}

fn targets(base: &str, overlay: &str, script: &str) -> Vec<String> {
    let sandbox = Sandbox::with(&[
        ("pyproject.toml", "[project]\nname = 'shop'"),
        ("shop.py", "import os\nos.environ['REGION']"),
        ("compose.yaml", base),
        ("ops/compose.prod.yaml", overlay),
        ("compose.qa.yaml", overlay),
        ("release.sh", script),
    ]);
    let list = sandbox.run("list --format json").json();
    let targets = list["services"][0]["targets"].as_array().unwrap().iter();
    let mut names = Vec::from_iter(targets.map(|target| target["name"].as_str().unwrap().to_owned()));
    names.sort();
    names
}

#[test]
fn a_base_that_only_overlays_complete_is_no_deployment() {
    let whole = "services: {shop: {image: example/shop}}";
    let overlay = "services: {shop: {image: example/shop, environment: {REGION: north}}}\nvolumes: {rows: }";
    let together = "docker compose -f compose.yaml \\\n  -f ops/compose.$1.yaml up";

    assert_eq!(targets(whole, overlay, together), ["compose-prod", "compose-qa"]);
    assert_eq!(
        targets(whole, overlay, &format!("{together}\ndocker compose up")),
        ["compose", "compose-prod", "compose-qa"]
    );

    let partial = "services: {shop: {image: example/shop, volumes: ['rows:/data']}}";
    assert_eq!(targets(partial, overlay, &format!("{together}\ndocker compose up")), ["compose-prod", "compose-qa"]);
}
