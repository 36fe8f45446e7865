//! The rules between targets, on repositories with no project file.

use serde_json::Value;

use crate::sandbox::{SECRET, Sandbox};

const NOTHING: [&str; 0] = [];
const READS_LEDGER: &str = "import os\nLEDGER = os.getenv('LEDGER_URL')\n";

fn service(code: &str) -> Sandbox {
    Sandbox::with(&[
        ("pyproject.toml", "[project]\nname = 'orders'\n"),
        ("Dockerfile", "FROM python:3.13\nCOPY . /srv\n"),
        ("orders/settings.py", code),
    ])
}

/// `keys` are the container's, in YAML's flow style.
fn workload(name: &str, keys: &str) -> String {
    format!(
        "apiVersion: apps/v1\nkind: Deployment\nmetadata: {{name: {name}}}\nspec:\n  template:\n    \
         metadata: {{labels: {{app: {name}}}}}\n    spec:\n      \
         containers: [{{name: {name}, image: example/orders, {keys}}}]\n"
    )
}

/// Each variable is `NAME=value`, with a blank between two.
fn env(variables: &str) -> String {
    let pairs = variables.split_whitespace().map(|pair| pair.split_once('=').unwrap());
    let entries = Vec::from_iter(pairs.map(|(name, value)| format!("{{name: {name}, value: '{value}'}}")));
    format!("env: [{}]", entries.join(", "))
}

fn deployed(code: &str, environments: &[(&str, &str)]) -> Sandbox {
    let sandbox = service(code);
    for (name, variables) in environments {
        sandbox.write(&format!("k8s/{name}/orders.yaml"), workload("orders", &env(variables)));
    }
    sandbox
}

fn composed(code: &str, keys: &str, others: &str) -> Sandbox {
    let sandbox = service(code);
    sandbox.write("compose.yaml", format!("services:\n  orders:\n    build: .\n    {keys}\n  {others}\n"));
    sandbox
}

/// Each finding, as `CODE PATH TARGETS`.
fn found(sandbox: &Sandbox) -> Vec<String> {
    let describe = |finding: &Value| {
        let targets = Vec::from_iter(finding["targets"].as_array().unwrap().iter().map(|name| name.as_str().unwrap()));
        let path = finding["path"].as_str().unwrap_or("-");
        format!("{} {path} {}", finding["code"].as_str().unwrap(), targets.join(","))
    };
    sandbox.run("check --format json").json()["diagnostics"].as_array().unwrap().iter().map(describe).collect()
}

fn with_ledgers(code: &str, dev: &str, staging: &str, production: &str) -> Vec<String> {
    let variable = |url: &str| if url == "-" { "TZ=UTC".to_owned() } else { format!("LEDGER_URL={url}") };
    found(&deployed(
        code,
        &[("dev", &variable(dev)), ("staging", &variable(staging)), ("production", &variable(production))],
    ))
}

#[test]
fn a_name_that_is_a_word_or_a_prefix_from_an_unset_one_is_unknown() {
    for typed in ["LEDGER_API_URL", "SHOP_LEDGER_URL", "LEDGER_URI", "VITE_LEDGER_URL"] {
        let sandbox = deployed(READS_LEDGER, &[("production", &format!("{typed}=x"))]);
        assert_eq!(found(&sandbox), [format!("unknown-env {typed} production")]);

        sandbox.write("start.sh", format!("curl ${typed}\n"));
        let is_a_slip = typed == "LEDGER_URI";
        assert_eq!(found(&sandbox).len(), usize::from(is_a_slip), "{typed}");
    }
    assert_eq!(found(&deployed(READS_LEDGER, &[("production", "LEDGER_USER=x")])), NOTHING);
    assert_eq!(found(&deployed(READS_LEDGER, &[("production", "LEDGER_URL=x LEDGER_API_URL=x")])), NOTHING);
}

#[test]
fn a_need_that_is_set_under_a_longer_name_is_one_finding_at_that_name() {
    let sandbox = deployed("import os\nos.environ['LEDGER_URL']\n", &[("production", "LEDGER_API_URL=x")]);
    assert_eq!(found(&sandbox), ["required LEDGER_URL production"]);
    assert!(sandbox.run("check").stdout.contains("but `LEDGER_API_URL` is set"));
}

#[test]
fn unused_variables_are_reported_only_when_rules_ask() {
    let sandbox = deployed(READS_LEDGER, &[("production", "LEDGER_URL=x OTEL_SERVICE_NAME=x GIFT_WRAP=x")]);
    assert_eq!(found(&sandbox), NOTHING);
    sandbox.write("cfglint.yaml", "discover: true\nrules: {unused-env: error}\n");
    assert_eq!(found(&sandbox), ["unused-env GIFT_WRAP production"]);
    assert_eq!(sandbox.run("check").status, 1);
}

#[test]
fn the_one_environment_without_a_value_is_reported_unless_the_code_can_do_without() {
    let missing = ["missing-in-environment LEDGER_URL production"];
    assert_eq!(with_ledgers(READS_LEDGER, "a", "b", "-"), missing);
    assert_eq!(with_ledgers(READS_LEDGER, "a", "b", ""), missing);
    assert_eq!(with_ledgers(READS_LEDGER, "a", "-", "-"), NOTHING);
    assert_eq!(with_ledgers("import os\nos.getenv('LEDGER_URL', 'http://127.0.0.1:4000')\n", "a", "b", "-"), missing);
    assert_eq!(with_ledgers("import os\nos.getenv('LEDGER_URL', 'https://ledger.example')\n", "a", "b", "-"), NOTHING);
    assert_eq!(
        with_ledgers("import os\nos.environ['LEDGER_URL']\n", "a", "b", "-"),
        ["required LEDGER_URL production"]
    );
}

#[test]
fn the_one_workload_of_an_image_without_a_variable_is_reported() {
    let sandbox = deployed(READS_LEDGER, &[("production", "LEDGER_URL=a TZ=UTC")]);
    sandbox.write("k8s/production/worker.yaml", workload("worker", &env("LEDGER_URL=a TZ=UTC")));
    sandbox.write("k8s/production/sweeper.yaml", workload("sweeper", &env("TZ=UTC")));
    assert_eq!(found(&sandbox), ["missing-in-environment LEDGER_URL production/sweeper"]);
}

#[test]
fn a_value_that_names_another_environment_and_is_the_same_there_is_reported() {
    let [dev, staging, live] = ["dev", "staging", "prod"].map(|word| format!("https://ledger-{word}.example"));
    assert_eq!(with_ledgers(READS_LEDGER, &dev, &staging, &staging), ["other-environment LEDGER_URL production"]);
    assert_eq!(with_ledgers(READS_LEDGER, &dev, &live, &live), ["other-environment LEDGER_URL staging"]);
    assert_eq!(with_ledgers(READS_LEDGER, &dev, &dev, &live), NOTHING);
    assert_eq!(with_ledgers(READS_LEDGER, &staging, &staging, &staging), NOTHING);
    assert_eq!(with_ledgers(READS_LEDGER, "https://a.dev", &staging, "https://a.dev"), NOTHING);
    assert_eq!(with_ledgers(READS_LEDGER, "development", "production", "production"), NOTHING);
}

#[test]
fn another_environments_namespace_is_reported() {
    let sandbox = service(READS_LEDGER);
    for (folder, namespace) in [("dev", "shop-dev"), ("staging", "shop-staging"), ("production", "shop-staging")] {
        let manifest = workload("orders", &env("LEDGER_URL=a"));
        let manifest = manifest.replacen("{name: orders}", &format!("{{name: orders, namespace: {namespace}}}"), 1);
        sandbox.write(&format!("k8s/{folder}/orders.yaml"), manifest);
    }
    assert_eq!(found(&sandbox), ["other-environment metadata.namespace production"]);
}

#[test]
fn a_value_of_another_kind_than_in_all_other_environments_is_odd() {
    let odd = ["odd-value LEDGER_URL production"];
    assert_eq!(with_ledgers(READS_LEDGER, "https://a.example", "https://b.example", "c.example"), odd);
    assert_eq!(with_ledgers(READS_LEDGER, "https://a.example/v2", "https://b.example/v2", "https://c.example"), odd);
    assert_eq!(with_ledgers(READS_LEDGER, "20", "30", "45s"), odd);
    assert_eq!(with_ledgers(READS_LEDGER, "20", "30s", "45s").len(), 1);
    assert_eq!(with_ledgers(READS_LEDGER, "20", "-", "45s"), ["missing-in-environment LEDGER_URL staging"]);
}

#[test]
fn localhost_is_reported_only_for_what_runs_in_another_container() {
    let code = "import os\nos.getenv('CACHE_URL')\nos.getenv('DB_HOST')\nos.getenv('PUBLIC_URL')\n";
    let others = "cache: {image: 'redis:8'}\n  store: {image: 'postgres:17'}";
    let check = |keys: &str| found(&composed(code, keys, others));
    assert_eq!(check("environment: {CACHE_URL: 'redis://localhost'}"), ["unreachable-address CACHE_URL compose"]);
    assert_eq!(check("environment: {DB_HOST: 127.0.0.1}"), ["unreachable-address DB_HOST compose"]);
    assert_eq!(check("environment: {CACHE_URL: 'redis://cahce:6379'}"), ["unreachable-address CACHE_URL compose"]);
    assert_eq!(check("environment: {CACHE_URL: 'redis://cache', PUBLIC_URL: 'http://localhost:8000'}"), NOTHING);
    assert_eq!(check("environment: {CACHE_URL: 'memcached://localhost:11211'}"), NOTHING);
    assert_eq!(check("environment: {DB_HOST: localhost}\n    network_mode: host"), NOTHING);
}

#[test]
fn a_port_that_no_probe_or_service_expects_is_reported() {
    let check = |variables: &str, port: &str| {
        let sandbox = service("import os\nos.getenv('PORT')\nos.getenv('ADMIN_PORT')\n");
        let keys = format!("{}, ports: [{{name: web, containerPort: 3000}}]", env(variables));
        let service = format!(
            "apiVersion: v1\nkind: Service\nmetadata: {{name: shop}}\nspec: {{selector: {{app: orders}}, ports: [{{port: 80, targetPort: {port}}}]}}\n"
        );
        sandbox.write("k8s/production/orders.yaml", format!("{}---\n{service}", workload("orders", &keys)));
        found(&sandbox)
    };
    assert_eq!(check("PORT=8080", "web"), ["unreachable-address PORT production"]);
    assert_eq!(check("PORT=8080", "8080"), NOTHING);
    assert_eq!(check("PORT=8080 ADMIN_PORT=3000", "web"), NOTHING);
}

#[test]
fn a_mark_that_nothing_expands_is_reported() {
    let unexpanded = ["unexpanded-variable LEDGER_URL production"];
    for value in ["https://$(LEDGER_HOST)/", "https://${LEDGER_HOST}/"] {
        let sandbox = deployed(READS_LEDGER, &[("production", &format!("LEDGER_URL={value} LEDGER_HOST=a"))]);
        assert_eq!(found(&sandbox), unexpanded, "{value}");
    }
    assert_eq!(found(&deployed(READS_LEDGER, &[("production", "LEDGER_HOST=a LEDGER_URL=$(LEDGER_HOST)")])), NOTHING);

    let sandbox = deployed(READS_LEDGER, &[("production", "LEDGER_URL=${LEDGER_URL}")]);
    sandbox.write("Makefile", "deploy:\n\tcat k8s/production/* | envsubst | kubectl apply -f -\n");
    assert_eq!(found(&sandbox), NOTHING);
    sandbox.write("Dockerfile", "FROM python:3.13\nCOPY . /srv\nENV CERTS=\"$(find / -name ca.pem)\"\n");
    assert_eq!(found(&sandbox), ["unexpanded-variable CERTS production"]);
}

#[test]
fn malformed_entries_are_reported_and_show_no_secret() {
    let code = "import os\nos.getenv('MODE')\nos.getenv('API_TOKEN')\nos.getenv('MAIL_PORT')\n";
    for (items, name) in [
        (format!("- API_TOKEN:{SECRET}"), "API_TOKEN"),
        (format!("- MODE=fast\n        API_TOKEN={SECRET}"), "MODE"),
        (format!("- API_TOKEN=\"{SECRET}\""), "API_TOKEN"),
        ("- MAIL_PORT=250250".to_owned(), "MAIL_PORT"),
    ] {
        let sandbox = composed(code, &format!("environment:\n      {items}"), "");
        assert_eq!(found(&sandbox), [format!("malformed-value {name} compose")], "{items}");
        assert!(!sandbox.everything("").contains(SECRET), "{items}");
    }
    let sound = "environment: ['Logging:Level=Debug', 'MODE=-Da=1 B=2', 'MAIL_PORT=25']";
    assert_eq!(found(&composed(code, sound, "")), NOTHING);
}

#[test]
fn secrets_are_not_compared_and_a_password_in_an_address_stays_masked() {
    let code = "import os\nos.getenv('API_TOKEN')\nos.getenv('STORE_URL')\n";
    let variables =
        |word: &str| format!("API_TOKEN={word}-{SECRET} STORE_URL=postgres://shop:{SECRET}@{word}.db.example/shop");
    let environments =
        [("dev", &*variables("dev")), ("staging", &*variables("staging")), ("production", &*variables("staging"))];
    let sandbox = deployed(code, &environments);
    let found = Vec::from_iter(found(&sandbox).into_iter().filter(|finding| !finding.starts_with("plaintext-secret")));
    assert_eq!(found, ["other-environment STORE_URL production"]);
    assert!(!sandbox.everything("").contains(SECRET));
}

#[test]
fn a_written_project_gets_warnings_that_a_comment_silences() {
    let project = "fields: {ledger: string}\ntargets:\n  dev: {files: [dev.yaml]}\n  staging: {files: [staging.yaml]}\n  production: {files: [production.yaml]}\n";
    let staging = "ledger: https://staging.example\n";
    let files = [
        ("cfglint.yaml", project),
        ("dev.yaml", "ledger: https://dev.example\n"),
        ("staging.yaml", staging),
        ("production.yaml", staging),
    ];
    let sandbox = Sandbox::with(&files);
    assert_eq!(found(&sandbox), ["other-environment ledger production"]);
    assert_eq!(sandbox.run("check").status, 0);
    assert_eq!(sandbox.run("check --strict --target production").status, 1);
    assert_eq!(sandbox.run("check --strict --target staging").status, 0);

    sandbox.write("production.yaml", format!("# cfglint: ignore[other-environment]\n{staging}"));
    assert_eq!(found(&sandbox), NOTHING);
}

#[test]
fn a_key_that_misses_the_one_it_was_to_override_is_unknown() {
    let check = |production: &str| {
        found(&Sandbox::with(&[
            ("package.json", r#"{"name": "shop", "dependencies": {"config": "^4"}}"#),
            ("app.js", "config.get('mail.sender')\nconfig.get('mail.senders')\n"),
            ("config/default.yaml", "mail: {sender: a, retries: 1}\n"),
            ("config/staging.yaml", "mail: {retries: 2}\n"),
            ("config/production.yaml", production),
        ]))
    };
    assert_eq!(check("mail: {sendr: b}"), ["unknown-key mail.sendr production"]);
    assert_eq!(check("sender: b"), ["unknown-key sender production"]);
    assert_eq!(check("mail: {smtp: {sender: b}}"), ["unknown-key mail.smtp.sender production"]);
    assert_eq!(check("mail: {sender: b, senders: c, pool: 2}"), NOTHING);
}

#[test]
fn a_workflow_that_deploys_with_another_environments_file_is_reported() {
    let check = |files: &str| {
        let sandbox = service(READS_LEDGER);
        sandbox.write("deploy/staging.yml", "instances: 1\n");
        sandbox.write("deploy/production.yml", "instances: 2\n");
        sandbox.write(".github/workflows/deploy-prod.yml", format!("jobs: {{push: {{steps: [run: push {files}]}}}}\n"));
        found(&sandbox)
    };
    assert_eq!(check("--vars-file deploy/staging.yml "), ["other-environment  "]);
    assert_eq!(check("--vars-file deploy/production.yml "), NOTHING);
    assert_eq!(check("deploy/staging.yml deploy/production.yml "), NOTHING);
}

#[test]
fn a_change_that_makes_productions_address_name_a_lower_environment_is_reported() {
    let sandbox = deployed(READS_LEDGER, &[("production", "LEDGER_URL=https://ledger.example")]);
    sandbox.commit();
    sandbox.write("k8s/production/orders.yaml", workload("orders", &env("LEDGER_URL=https://sandbox.ledger.example")));
    assert_eq!(found(&sandbox), NOTHING);
    assert_eq!(sandbox.run("check --since HEAD --format json").codes(), ["other-environment"]);
}

#[test]
fn localhost_for_browsers_is_reported_in_production_alone() {
    let code = "import os\nos.getenv('PUBLIC_URL')\n";
    let local = "PUBLIC_URL=http://localhost:8000";
    let sandbox = deployed(code, &[("dev", local), ("production", local)]);
    assert_eq!(found(&sandbox), ["other-environment PUBLIC_URL production"]);
}

#[test]
fn a_value_that_a_template_engine_fills_in_is_not_held_against_its_type() {
    let sandbox = composed("import os\nint(os.environ['BATCH'])\n", "env_file: server.env", "");
    sandbox.write("server.env", "BATCH={{ batch | default(5) }}\n");
    assert_eq!(found(&sandbox), NOTHING);
    sandbox.write("server.env", "BATCH=many\n");
    assert_eq!(found(&sandbox), ["type BATCH compose"]);
}

#[test]
fn a_need_of_an_open_target_is_a_warning_if_the_rest_of_its_family_is_in_the_repository() {
    let check = |variables: &str| {
        let sandbox = service("import os\nos.environ['MAIL_REPORT_TEMPLATE']\n");
        let keys = format!("{}, envFrom: [secretRef: {{name: unseen}}]", env(variables));
        sandbox.write("k8s/production/orders.yaml", workload("orders", &keys));
        sandbox.write("orders/mail.py", "NAMES = 'MAIL_A_TEMPLATE', 'MAIL_B_TEMPLATE', 'MAIL_C_TEMPLATE'\n");
        found(&sandbox)
    };
    assert_eq!(
        check("MAIL_A_TEMPLATE=a MAIL_B_TEMPLATE=b MAIL_C_TEMPLATE=c"),
        ["required MAIL_REPORT_TEMPLATE production"]
    );
    assert_eq!(check("MAIL_A_TEMPLATE=a"), NOTHING);
}

#[test]
fn a_service_that_stops_at_a_stage_of_dependencies_is_not_held_to_the_needs() {
    let sandbox = service("import os\nos.environ['BATCH']\n");
    sandbox.write("Dockerfile", "FROM python:3.13 AS deps\nCOPY . /srv\nFROM deps\n");
    let web = "web: {build: ., command: serve, environment: {BATCH: 1}}";
    sandbox.write("compose.yaml", format!("services:\n  base: {{build: {{context: ., target: deps}}}}\n  {web}\n"));
    assert_eq!(sandbox.run("check").status, 0);
    sandbox.write("compose.yaml", sandbox.read("compose.yaml").replace("BATCH: 1", "TZ: UTC"));
    assert_eq!(sandbox.run("check").status, 1);
}

#[test]
fn rails_server_sets_its_own_environment() {
    let status_with = |command: &str| {
        let sandbox = Sandbox::with(&[
            ("Gemfile", "gem 'rails'\n"),
            ("config/application.rb", "ENV.fetch('RAILS_ENV')\n"),
            ("Dockerfile", &format!("FROM ruby\nCOPY . /srv\nCMD {command}\n")),
            ("compose.yaml", "services: {web: {build: .}}\n"),
        ]);
        sandbox.run("check").status
    };
    assert_eq!(status_with("bin/rails server"), 0);
    assert_eq!(status_with("ruby config/application.rb"), 1);
}

#[test]
fn a_key_that_a_config_map_lacks_is_an_error_also_in_a_template() {
    let sandbox = service(READS_LEDGER);
    let reference = "env: [{name: LEDGER_URL, valueFrom: {configMapKeyRef: {name: shared, key: ledger}}}]";
    sandbox.write("k8s/production/orders.yaml", workload("orders", reference));
    let map = "{apiVersion: v1, kind: ConfigMap, metadata: {name: shared}, data: {mail: a}}";
    let template =
        format!("apiVersion: template.openshift.io/v1\nkind: Template\nmetadata: {{name: shared}}\nobjects: [{map}]\n");
    for (text, status) in [(map, 1), (&template, 1)] {
        sandbox.write("k8s/production/shared.yaml", text);
        let output = sandbox.run("check --format json");
        assert_eq!((output.status, output.codes()), (status, vec!["missing-reference".to_owned()]));
    }
}

#[test]
fn an_app_json_with_no_code_leaves_the_env_files_their_draft() {
    let manifest = r#"{"name": "orders", "env": {"BATCH": {"required": true}}}"#;
    let sandbox = Sandbox::with(&[(".env.production", "BATCH=20\n"), ("app.json", manifest)]);
    assert_eq!(sandbox.run("init").status, 0);
    assert_eq!(sandbox.run("check --format json --env BATCH=many").codes(), ["type"]);
}
