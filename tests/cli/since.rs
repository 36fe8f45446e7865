//! `check --since`, in real repositories.

use serde_json::Value;

use crate::sandbox::{SECRET, Sandbox};

const READS_BATCH: &str = "import os\nBATCH = os.environ['BATCH']\n";
const READS_LEDGER: &str = "import os\nLEDGER = os.getenv('LEDGER_URL')\n";
const LEDGER: &str = "{name: LEDGER_URL, value: 'https://ledger.example'}";
const MANIFEST: &str = "k8s/production/orders.yaml";
const NOTHING: [&str; 0] = [];

fn deployment(name: &str, env: &str) -> String {
    format!(
        "apiVersion: apps/v1\nkind: Deployment\nmetadata: {{name: {name}}}\nspec:\n  template:\n    spec:\n      \
         containers:\n        - name: {name}\n          image: example/orders\n          env: [{env}]\n"
    )
}

/// A committed service with this code, and these variables in production.
fn orders(code: &str, env: &str) -> Sandbox {
    let sandbox = Sandbox::with(&[
        ("pyproject.toml", "[project]\nname = 'orders'\n"),
        ("Dockerfile", "FROM python:3.13\nCOPY . /srv\n"),
        ("orders/settings.py", code),
        (MANIFEST, &deployment("orders", env)),
    ]);
    sandbox.commit();
    sandbox
}

fn report(sandbox: &Sandbox) -> Value {
    sandbox.run("check --since HEAD --format json").json()
}

/// Each new finding, as `CODE PATH`.
fn found(sandbox: &Sandbox) -> Vec<String> {
    let describe = |finding: &Value| format!("{} {}", finding["code"], finding["path"]).replace('"', "");
    report(sandbox)["diagnostics"].as_array().unwrap().iter().map(describe).collect()
}

fn found_after(code: &str, before: &str, after: &str) -> Vec<String> {
    let sandbox = orders(code, before);
    sandbox.write(MANIFEST, deployment("orders", after));
    found(&sandbox)
}

#[test]
fn an_old_finding_is_counted_through_renames_of_files_and_targets() {
    let sandbox = orders(READS_BATCH, "{name: BATCH, value: 1}");
    assert_eq!(sandbox.run("check").status, 1);
    assert_eq!(report(&sandbox)["summary"]["preexisting"], 1);

    let sandbox = orders(READS_BATCH, "");
    sandbox.git("mv orders/settings.py orders/config.py");
    sandbox.git(&format!("mv {MANIFEST} k8s/production/web.yaml"));
    sandbox.write("k8s/production/worker.yaml", deployment("worker", "{name: BATCH, value: '1'}"));
    assert!(sandbox.run("check").stdout.contains("production/orders"));
    assert_eq!(found(&sandbox), NOTHING);
    assert!(sandbox.run("check --since HEAD").text().contains("1 preexisting"));
}

#[test]
fn a_warning_that_becomes_an_error_is_new() {
    let sandbox = orders("import os\ndef batch():\n    return os.environ['BATCH']\n", "");
    assert_eq!(report(&sandbox)["summary"]["preexisting"], 1);
    sandbox.write("orders/settings.py", READS_BATCH);
    assert_eq!(found(&sandbox), ["required BATCH"]);
}

#[test]
fn the_earlier_side_is_the_merge_base() {
    let sandbox = orders(READS_LEDGER, LEDGER);
    sandbox.git("branch feature");
    sandbox.write(MANIFEST, deployment("orders", ""));
    sandbox.commit();
    sandbox.git("checkout -q feature");
    sandbox.write(MANIFEST, deployment("orders", "{name: TZ, value: UTC}"));
    sandbox.commit();
    assert_eq!(sandbox.run("check --since main --format json").codes(), ["removed-setting"]);
}

#[test]
fn each_mistake_has_one_finding() {
    let wait = "import os\nWAIT = os.getenv('WAIT', '5')\n";
    let misspelt = LEDGER.replace("LEDGER", "LEGDER");
    assert_eq!(found_after(READS_LEDGER, LEDGER, ""), ["removed-setting LEDGER_URL"]);
    assert_eq!(found_after(READS_LEDGER, LEDGER, &misspelt), ["unknown-env LEGDER_URL"]);
    assert_eq!(found_after(READS_BATCH, "{name: BATCH, value: '1'}", ""), ["required BATCH"]);
    assert_eq!(found_after(READS_LEDGER, LEDGER, &LEDGER.replace("https://", "")), ["odd-value LEDGER_URL"]);
    assert_eq!(found_after(wait, "{name: WAIT, value: '30'}", "{name: WAIT, value: 30s}"), ["odd-value WAIT"]);
    assert_eq!(found_after(wait, "", "{name: FAST, value: 'on'}"), ["unused-env FAST"]);

    assert_eq!(found_after(wait, "{name: WAIT, value: '30'}", ""), NOTHING);
    assert_eq!(found_after(wait, "{name: WAIT, value: 30s}", "{name: WAIT, value: 1h30m}"), NOTHING);
    assert_eq!(found_after(wait, "", "{name: TZ, value: UTC}, {name: RAILS_MAX_THREADS, value: '5'}"), NOTHING);
    assert_eq!(found_after(READS_LEDGER, &misspelt, LEDGER), NOTHING);
}

#[test]
fn what_changes_with_its_code_is_no_finding() {
    let sandbox = orders(READS_LEDGER, LEDGER);
    sandbox.write("orders/settings.py", READS_LEDGER.replace("LEDGER_URL", "BOOKS"));
    assert!(found(&sandbox).contains(&"unused-env LEDGER_URL".to_owned()));
    sandbox.write(MANIFEST, deployment("orders", &LEDGER.replace("LEDGER_URL", "BOOKS")));
    assert_eq!(found(&sandbox), NOTHING);

    let sandbox = orders("import os\nWAIT = float(os.getenv('WAIT'))\n", "{name: WAIT, value: '30'}");
    sandbox.write("orders/settings.py", "import os\nWAIT = duration(os.getenv('WAIT'))\n");
    sandbox.write(MANIFEST, deployment("orders", "{name: WAIT, value: 30s}, {name: FAST, value: 'on'}"));
    sandbox.write("start.sh", "test \"$FAST\" && echo fast\n");
    assert_eq!(found(&sandbox), NOTHING);
}

#[test]
fn a_new_need_of_an_open_target_is_a_warning() {
    let sandbox = orders("BATCH = 1\n", "");
    sandbox.write(MANIFEST, deployment("orders", "") + "          envFrom: [{secretRef: {name: outside}}]\n");
    sandbox.commit();
    sandbox.write("orders/settings.py", READS_BATCH);
    assert_eq!(found(&sandbox), ["required BATCH"]);
    assert_eq!(sandbox.run("check --since HEAD").status, 0);
    sandbox.commit();
    assert_eq!(found(&sandbox), NOTHING);
}

#[test]
fn keys_of_config_files_are_compared_too() {
    let base = r#"{"mail": {"relay": "smtp://mail", "retries": 3, "sender": "shop"}}"#;
    let code = "const config = require('config')\nconfig.get('mail.relay')\nconfig.get('mail.retries')\n";
    let found_with = |file: &str, text: &str| {
        let package = r#"{"name": "shop", "dependencies": {"config": "3"}}"#;
        let sandbox = Sandbox::with(&[("package.json", package), ("app.js", code), ("config/default.json", base)]);
        sandbox.commit();
        sandbox.write(file, text);
        found(&sandbox)
    };
    let in_base = |old: &str, new: &str| found_with("config/default.json", &base.replace(old, new));
    assert_eq!(in_base(r#""retries": 3, "#, ""), ["removed-setting mail.retries"]);
    assert_eq!(in_base("retries", "retires"), ["removed-setting mail.retires"]);
    assert_eq!(in_base(r#", "sender": "shop""#, ""), NOTHING);

    let in_production = |text: &str| found_with("config/production.json", text);
    assert_eq!(in_production(r#"{"mail": {"retries": "many"}}"#), ["odd-value mail.retries"]);
    assert_eq!(in_production(r#"{"mail": {"retires": 5}}"#), ["unknown-key mail.retires"]);
    assert_eq!(in_production(r#"{"mail": {"retries": 5}}"#), NOTHING);
}

#[test]
fn rules_and_comments_apply() {
    let sandbox = orders(READS_LEDGER, LEDGER);
    sandbox.write(MANIFEST, deployment("orders", "{name: FAST, value: 'on'}"));
    sandbox.write("cfglint.yaml", "discover: true\nrules: {removed-setting: error, unused-env: 'off'}\n");
    assert_eq!(found(&sandbox), ["removed-setting LEDGER_URL"]);
    assert_eq!(sandbox.run("check --since HEAD").status, 1);

    sandbox.write("orders/settings.py", READS_LEDGER.replace(")\n", ")  # cfglint: ignore[removed-setting]\n"));
    assert_eq!(found(&sandbox), NOTHING);
}

#[test]
fn a_broken_or_absent_earlier_side_is_no_refusal() {
    let sandbox = orders(READS_BATCH, "");
    sandbox.write("cfglint.yaml", "fields: [");
    sandbox.commit();
    sandbox.write("cfglint.yaml", "discover: true\n");
    assert_eq!(found(&sandbox), ["required BATCH"]);

    let sandbox = Sandbox::with(&[("a.json", "{")]);
    sandbox.git("init -q");
    assert_eq!(sandbox.run("check --since HEAD --format json").codes(), ["syntax"]);
}

#[test]
fn it_works_from_a_subfolder_of_a_linked_work_tree() {
    let sandbox = Sandbox::with(&[("config/old.json", "{"), ("config/new.json", "{}")]);
    sandbox.commit();
    sandbox.git("worktree add -q linked");
    sandbox.write("linked/config/new.json", "[");
    let mut command = sandbox.command("check --since main --format short");
    let output = crate::sandbox::Output::of(command.current_dir(sandbox.path("linked/config")));
    assert!(output.stdout.starts_with("new.json") && !output.stdout.contains("old.json"), "{}", output.text());
}

#[test]
fn a_missing_commit_is_refused_with_the_command_that_brings_it() {
    let assert_refused = |sandbox: &Sandbox, line: &str, command: &str| {
        let output = sandbox.run(line);
        assert!(output.status == 2 && output.stderr.contains(command), "{}", output.text());
    };
    let sandbox = Sandbox::with(&[("a.json", "{}")]);
    assert_refused(&sandbox, "check --since HEAD", "git init");
    sandbox.commit();
    assert_refused(&sandbox, "check --since origin/main", "git fetch origin main:refs/remotes/origin/main");
    assert_refused(&sandbox, "check --since=--all", "git fetch");

    sandbox.git("branch old");
    sandbox.commit();
    sandbox.git(&format!("clone -q --depth 1 --no-single-branch 'file://{}' shallow", sandbox.path("").display()));
    assert_refused(&sandbox, "check shallow --since origin/old", "git fetch --unshallow");
}

#[test]
fn a_submodule_and_a_missing_object_are_said_to_be_unread() {
    let sandbox = Sandbox::with(&[("a.json", "{}")]);
    sandbox.commit();
    sandbox.git(&format!("update-index --add --cacheinfo 160000,{},library", sandbox.git("rev-parse HEAD")));
    sandbox.git("commit -qm library");
    let blob = sandbox.git("rev-parse HEAD:a.json");
    std::fs::remove_file(sandbox.path(&format!(".git/objects/{}/{}", &blob[..2], &blob[2..]))).unwrap();
    sandbox.write("a.json", "[");

    let text = sandbox.run("check --since HEAD").text();
    assert!(text.contains("submodule") && text.contains("lacks its earlier contents"), "{text}");
    assert!(text.contains("error[syntax]"), "{text}");
}

#[test]
#[cfg(unix)]
fn the_repository_makes_git_run_nothing() {
    let sandbox = Sandbox::with(&[("a.json", "{}")]);
    sandbox.commit();
    let blob = sandbox.git("rev-parse HEAD:a.json");
    std::fs::remove_file(sandbox.path(&format!(".git/objects/{}/{}", &blob[..2], &blob[2..]))).unwrap();
    sandbox.write(".gitattributes", "* filter=mark diff=mark\n");
    sandbox.write("a.json", "[");

    let mark = format!("touch {}", sandbox.path("ran").display());
    sandbox.git(&format!("config remote.origin.url '{}'", sandbox.path("").display()));
    sandbox.git("config remote.origin.promisor true");
    sandbox.git("config protocol.file.allow always");
    for key in ["core.fsmonitor", "core.pager", "filter.mark.clean", "diff.mark.textconv", "remote.origin.uploadpack"] {
        sandbox.git(&format!("config {key} '{mark}; true'"));
    }
    assert_eq!(sandbox.run("check --since HEAD").status, 1);
    assert!(!sandbox.path("ran").exists());
}

#[test]
fn a_value_that_was_secret_stays_masked() {
    let project = "fields: {seed: {type: string, RULE}}\ntargets: {only: {files: [a.yaml]}}\n";
    let sandbox = Sandbox::with(&[("cfglint.yaml", &project.replace("RULE", "sensitive: true")), ("a.yaml", "{}")]);
    sandbox.commit();
    sandbox.write("cfglint.yaml", project.replace("RULE", "oneOf: [a]"));
    sandbox.write("a.yaml", format!("seed: {SECRET}\n"));

    assert!(sandbox.run("check").stdout.contains(SECRET));
    let output = sandbox.everything("--since HEAD");
    assert!(output.contains("error[one-of]") && !output.contains(SECRET), "{output}");
}

fn node_service(code: &str, config: &str) -> Sandbox {
    let sandbox = Sandbox::with(&[
        ("package.json", r#"{"name": "chat", "dependencies": {"config": "^4"}}"#),
        ("src/app.js", code),
        ("config/default.json", config),
    ]);
    sandbox.commit();
    sandbox
}

#[test]
fn a_new_key_in_a_map_that_the_code_hands_on_whole_is_not_unused() {
    let before = r#"{"store": {"client": "pg"}}"#;
    let after = r#"{"store": {"client": "pg", "useNullAsDefault": true}}"#;
    let hands_on = node_service("const client = knex(config.get('store'))\n", before);
    hands_on.write("config/default.json", after);
    assert_eq!(found(&hands_on), NOTHING);

    let picks = node_service("const name = config.get('store').client\n", before);
    picks.write("config/default.json", after);
    assert_eq!(found(&picks), ["unused-env store.useNullAsDefault"]);
}

#[test]
fn a_script_for_browsers_is_no_use_of_a_removed_key() {
    for (script, expected) in [("public/client.js", &NOTHING[..]), ("src/page.js", &["removed-setting page.size"])] {
        let sandbox = node_service("config.get('name')\n", r#"{"name": "chat", "page": {"size": 5, "first": 1}}"#);
        sandbox.write(script, "show(page.size)\n");
        sandbox.commit();
        sandbox.write("config/default.json", r#"{"name": "chat", "page": {"first": 1}}"#);
        assert_eq!(found(&sandbox), expected, "{script}");
    }
}

/// The earlier side leaves out the services that a change can't reach, which must never hide what it does reach.
#[test]
fn a_change_to_a_shared_object_reaches_a_service_whose_own_files_are_as_they_were() {
    let shared = |data: &str| format!("apiVersion: v1\nkind: ConfigMap\nmetadata: {{name: shared}}\ndata: {data}\n");
    let sandbox = Sandbox::with(&[("k8s/production/shared.yaml", &shared("{LEDGER_URL: 'https://ledger.example'}"))]);
    for (name, code) in [("orders", READS_LEDGER), ("parcels", "import os\nos.getenv('BATCH', '1')\n")] {
        sandbox.write(&format!("{name}/pyproject.toml"), format!("[project]\nname = '{name}'\n"));
        sandbox.write(&format!("{name}/settings.py"), code);
        let manifest = deployment(name, "").replace("example/orders", &format!("example/{name}"));
        let manifest = manifest.replace("env: []", "envFrom: [{configMapRef: {name: shared}}]");
        sandbox.write(&format!("k8s/production/{name}.yaml"), manifest);
    }
    sandbox.commit();

    sandbox.write("parcels/settings.py", "import os\nos.getenv('BATCH', '2')\n");
    assert_eq!(found(&sandbox), NOTHING);
    sandbox.write("k8s/production/shared.yaml", shared("{}"));
    assert_eq!(found(&sandbox), ["removed-setting LEDGER_URL"]);
}

#[test]
fn an_old_finding_of_the_scan_stays_old_when_only_one_service_changes() {
    let sandbox = orders(READS_LEDGER, LEDGER);
    sandbox.write("notes.yaml", "a: 1\na: 2\n");
    sandbox.write("parcels/pyproject.toml", "[project]\nname = 'parcels'\n");
    sandbox.write("parcels/settings.py", READS_LEDGER);
    sandbox.write("k8s/production/parcels.yaml", deployment("parcels", LEDGER).replace("/orders", "/parcels"));
    sandbox.commit();

    sandbox.write("orders/settings.py", format!("{READS_LEDGER}BATCH = os.getenv('BATCH', '1')\n"));
    assert_eq!(found(&sandbox), NOTHING);
    assert_eq!(report(&sandbox)["summary"]["preexisting"], 1);
}
