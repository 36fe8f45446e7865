//! A baseline hides what it recorded, and nothing else.

use std::process::Stdio;

use crate::sandbox::{SECRET, Sandbox, repository};

const COMPOSE_PROJECT: &str = "fields: {a: string}\ntargets: {t: {compose: {files: [compose.yaml], service: a}}}";

/// The codes that are left when `file` is recorded as `before`, and then checked as `after`.
fn left_after(project: Option<&str>, file: &str, before: &str, after: &str) -> Vec<String> {
    let sandbox = Sandbox::with(&[(file, before)]);
    if let Some(project) = project {
        sandbox.write("cfglint.yaml", project);
    }
    assert_eq!(sandbox.run("check --write-baseline known.json").status, 0);
    assert!(sandbox.read("known.json").contains("\"code\""), "{before} has no fault");

    sandbox.write(file, after);
    let mut codes = sandbox.run("check --baseline known.json --format json").codes();
    codes.sort();
    codes
}

fn pod(name: &str, variables: &str) -> String {
    let containers = format!("[{{name: app, image: app, env: [{variables}]}}]");
    format!("---\napiVersion: v1\nkind: Pod\nmetadata: {{name: {name}}}\nspec: {{containers: {containers}}}\n")
}

#[test]
fn a_recorded_warning_hides_no_error_but_a_recorded_error_hides_a_warning() {
    let project = Some("code: [a.py]\ntargets: {t: {}}");
    let warned = "import os\ndef f():\n    return os.environ['URL']\n";
    let failed = "import os\nURL = os.environ['URL']\n";

    assert_eq!(left_after(project, "a.py", warned, failed), ["required", "stale-baseline"]);
    assert_eq!(left_after(project, "a.py", failed, warned), [""; 0]);
}

#[test]
fn one_unset_variable_hides_no_other() {
    let rows = [
        ("image: 'a:1${OLD}'", "image: 'a:1${NEW}'"),
        ("image: 'a:1${OLD}'", "image: a, hostname: 'a${OLD}'"),
        ("image: a, environment: ['B=${OLD}']", "image: a, environment: ['C=${OLD}']"),
        ("image: a, environment: {TOKEN: '${OLD}'}", "image: a, environment: {TOKEN: '${NEW}'}"),
    ];
    for (before, after) in rows {
        let [before, after] = [before, after].map(|service| format!("services: {{a: {{{service}}}}}"));
        let left = left_after(Some(COMPOSE_PROJECT), "compose.yaml", &before, &after);
        assert_eq!(left, ["stale-baseline", "undefined-variable"], "{after}");
    }
}

#[test]
fn one_fault_of_a_manifest_hides_no_other() {
    let rows = [
        ("services: {a: {image: a, prots: []}}".to_owned(), "services: {a: {image: a, volums: []}}".to_owned()),
        ("services: {a: {image: a, prots: []}}".to_owned(), "services: {b: {image: a, prots: []}}".to_owned()),
        (pod("a", "{name: A, value: 1}"), pod("a", "{name: B, value: 1}")),
        (pod("a", "{name: A, value: 1}"), pod("b", "{name: A, value: 1}")),
    ];
    for (before, after) in rows {
        let file = if before.starts_with("services") { "compose.yaml" } else { "pod.yaml" };
        assert_eq!(left_after(None, file, &before, &after), ["invalid-manifest", "stale-baseline"], "{after}");
    }
}

#[test]
fn an_entry_survives_items_and_documents_that_are_added_above_it() {
    let before = pod("a", "{name: A, value: 1}");
    let after = pod("b", "") + &pod("a", "{name: B, value: b}, {value: 2, name: A}");
    assert_eq!(left_after(None, "pod.yaml", &before, &after), [""; 0]);
}

#[test]
fn an_entry_holds_no_piece_of_a_value() {
    let services = [
        "environment: {DB_PASSWORD: 'a${hush}b'}",
        "environment: ['DB_PASSWORD=a${hush}b', 'SEED=a$hush']",
        "environment: {'pg://a:hush@db': '$x'}",
        "environment: ['DB_PASSWORD:hush=$x']",
        "command: ['hush=$x']",
    ];
    for service in services {
        let compose = format!("services: {{a: {{image: 'a${{TAG}}', {service}}}}}");
        let sandbox = Sandbox::with(&[("cfglint.yaml", COMPOSE_PROJECT), ("compose.yaml", &compose)]);
        sandbox.run("check --write-baseline known.json");
        let written = sandbox.read("known.json");
        assert!(written.contains("TAG") && !written.contains(SECRET), "{written}");
    }
}

#[test]
fn runs_side_by_side_keep_each_others_entries_and_leave_nothing_else() {
    let sandbox = Sandbox::with(&[("cfglint.yaml", "fields: {a: integer}")]);
    for target in 0..12 {
        sandbox.write(&format!("t{target}.yaml"), "a: x");
    }
    let mut runs = Vec::new();
    for target in 0..12 {
        let mut process = sandbox.process(&format!("check --target t{target} --write-baseline new/known.json"));
        runs.push(process.stdout(Stdio::null()).spawn().unwrap());
    }
    for mut run in runs {
        assert!(run.wait().unwrap().success());
    }

    assert_eq!(sandbox.read("new/known.json").matches("\"code\"").count(), 12);
    assert_eq!(std::fs::read_dir(sandbox.path("new")).unwrap().count(), 1);
}

#[test]
fn a_baseline_of_the_first_release_hides_what_it_recorded() {
    let sandbox = Sandbox::with(&[]);
    sandbox.copy(&repository().join("tests/released/baseline"), "");
    let check = "check --baseline baseline.json --format json";
    assert!(sandbox.read("baseline.json").contains("\"cfglintBaseline\": 1"));
    // That release didn't see that `cron` depends on a service which is not there.
    assert_eq!(sandbox.run(check).codes(), ["invalid-manifest"]);
    sandbox.write("tools/compose.yaml", sandbox.read("tools/compose.yaml").replace("[db]", "[mail]"));
    assert_eq!(sandbox.run(check).codes(), [""; 0]);

    // Recording one target leaves the other entries as they are, in a file of the newer version.
    assert_eq!(sandbox.run("check --target staging --write-baseline baseline.json").status, 0);
    assert!(sandbox.read("baseline.json").contains(r#"{"file": "tools/compose.yaml", "code": "invalid-manifest"}"#));
    assert_eq!(sandbox.run(check).codes(), [""; 0]);

    sandbox.write("tools/compose.yaml", "services: {mail: {image: mail, enviroment: {}, prots: []}}");
    assert_eq!(sandbox.run(check).codes(), ["invalid-manifest"]);
}
