//! `diff --since`, and the variables in `diff` and `resolve`.

use serde_json::{Value, json};

use crate::sandbox::{SECRET, Sandbox};

const CODE: &str = "import os\nLEDGER = os.getenv('LEDGER_URL')\n";

fn deployment(variables: &[&str]) -> String {
    let head = "apiVersion: apps/v1\nkind: Deployment\nmetadata: {name: shop}\nspec:\n  template:\n    spec:
      containers:\n        - name: shop\n          image: example/shop\n          env:\n";
    variables.iter().fold(head.to_owned(), |text, variable| format!("{text}            - {{{variable}}}\n"))
}

/// A Python service with these files, all committed.
fn shop(files: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::with(&[
        ("pyproject.toml", "[project]\nname = \"shop\"\n"),
        ("Dockerfile", "FROM python:3.13\nCOPY . /srv\n"),
        ("shop/settings.py", CODE),
    ]);
    for (name, text) in files {
        sandbox.write(name, text);
    }
    sandbox.commit();
    sandbox
}

/// All that `diff --since` prints, in every format.
pub fn in_every_format(sandbox: &Sandbox) -> String {
    ["table", "json", "markdown"]
        .map(|format| sandbox.run(&format!("diff --since HEAD --format {format}")).text())
        .concat()
}

fn since(sandbox: &Sandbox) -> Value {
    sandbox.run("diff --since HEAD --format json").json()
}

/// Each change as its path, its two values and its targets.
fn rows(document: &Value) -> Value {
    let changes = document["changes"].as_array().unwrap().iter();
    changes.map(|change| json!([change["path"], change["old"], change["new"], change["targets"]])).collect()
}

const PRODUCTION: &str = "k8s/production/shop.yaml";

/// A production deployment whose variables have changed.
fn changed(before: &[&str], after: &[&str]) -> Sandbox {
    let sandbox = shop(&[(PRODUCTION, &deployment(before))]);
    sandbox.write(PRODUCTION, deployment(after));
    sandbox
}

#[test]
fn a_shared_change_is_one_row_with_production_first() {
    let project = "fields: {port: {type: integer, env: PORT}, workers: {type: integer, default: 1}}
targets:
  dev: {envFiles: [all.env]}
  staging: {envFiles: [all.env], env: {PORT: 70}}
  production: {envFiles: [all.env]}";
    let sandbox = shop(&[("cfglint.yaml", project), ("all.env", "PORT=80\n")]);
    assert_eq!(sandbox.run("diff --since HEAD --exit-code").status, 0);

    sandbox.write("all.env", "# Moved down.\nPORT=81\n");
    sandbox.write("cfglint.yaml", project.replace("default: 1", "default: 2"));
    let document = since(&sandbox);
    let expected =
        json!([["port", 80, 81, ["production", "dev"]], ["workers", 1, 2, ["production", "staging", "dev"]]]);
    assert_eq!(rows(&document), expected);
    assert_eq!(document["changes"][0]["variable"], "PORT");
    assert_eq!(document["changes"][0]["newSource"]["line"], 2);
    assert_eq!(document["changes"][1]["variable"], Value::Null);

    let staging = sandbox.run("diff --since HEAD --target staging --format json --exit-code");
    assert_eq!((staging.status, rows(&staging.json())), (1, json!([["workers", 1, 2, ["staging"]]])));
}

#[test]
fn a_variable_that_the_code_does_not_name_is_listed() {
    let sandbox = changed(&["name: TZ, value: UTC", "name: GONE, value: a"], &["name: TZ, value: CET"]);
    let expected = json!([["TZ", "UTC", "CET", ["production"]], ["GONE", "a", null, ["production"]]]);
    assert_eq!(rows(&since(&sandbox)), expected);
}

#[test]
fn a_new_read_of_an_old_variable_is_no_change() {
    let sandbox = shop(&[(PRODUCTION, &deployment(&["name: BATCH, value: '20'"]))]);
    sandbox.write("shop/settings.py", format!("{CODE}BATCH = int(os.environ['BATCH'])\n"));
    assert_eq!(rows(&since(&sandbox)), json!([]));
}

#[test]
fn a_fallback_in_code_counts_where_its_variable_is_not_set() {
    let reads = [
        ("shop/a.py", "import os\nx = os.getenv('BATCH', '@')"),
        ("shop/a.py", "import os\nx = int(os.environ.get('BATCH') or @)"),
        ("shop/a.js", "const x = process.env.BATCH ?? @;"),
        ("shop/a.js", "const { BATCH = '@' } = process.env"),
        ("shop/a.rb", "x = ENV.fetch('BATCH') { @ }"),
        ("shop/a.rs", "let x = env::var(\"BATCH\").unwrap_or_else(|_| \"@\".into());"),
    ];
    for (file, code) in reads {
        let project = "code: [shop]\nfields: {}\ntargets: {a: {}, b: {env: {BATCH: 1}}}";
        let sandbox = shop(&[("cfglint.yaml", project), (file, &code.replace('@', "20"))]);
        sandbox.write(file, code.replace('@', "50"));
        assert_eq!(rows(&since(&sandbox)), json!([["BATCH", "20", "50", ["a"]]]), "{code}");
    }

    let code = "import os\nos.getenv('BATCH', '@')\nos.getenv('API_TOKEN', 'hush@')\nos.getenv('WAIT', @ * 60)";
    let sandbox =
        shop(&[(PRODUCTION, &deployment(&["name: TZ, value: UTC"])), ("shop/a.py", &code.replace('@', "20"))]);
    sandbox.write("shop/a.py", code.replace('@', "50"));
    let expected = json!([["BATCH", "20", "50", ["production"]], ["API_TOKEN", "***", "***", ["production"]]]);
    assert_eq!(rows(&since(&sandbox)), expected);
}

#[test]
fn an_edit_under_a_config_server_is_listed() {
    let file = "src/main/resources/application.yml";
    let text = "spring.config.import: 'configserver:http://c'\nserver: {port: 80, ssl.key-password: hush80, a: b}";
    let pom = "<project><artifactId>shop</artifactId><dependencies><dependency>
        <groupId>org.springframework.boot</groupId><artifactId>spring-boot-starter-web</artifactId>
        </dependency></dependencies></project>";
    let sandbox = Sandbox::with(&[("pom.xml", pom), ("src/main/java/A.java", "class A {}"), (file, text)]);
    sandbox.commit();
    sandbox.write(file, text.replace("80", "81") + "\nempty:");

    let expected =
        json!([["server.port", 80, 81, ["default"]], ["server.ssl.key-password", "***", "***", ["default"]]]);
    assert_eq!(rows(&since(&sandbox)), expected);
}

#[test]
fn the_length_of_a_former_secret_changes_no_output() {
    let outputs = ["hush", "hush-and-a-good-deal-more"].map(|secret| {
        let before = format!("name: PASSWORD, value: {secret}");
        in_every_format(&changed(&[&before], &[&before.replace("PASSWORD", "LEDGER_URL")]))
    });
    assert_eq!(outputs[0], outputs[1]);
}

#[test]
fn another_reference_is_a_change() {
    let from =
        |name: &str, key: &str| format!("name: TOKEN, valueFrom: {{secretKeyRef: {{name: {name}, key: {key}}}}}");
    for (name, key) in [("keys", "trial"), ("other", "live")] {
        let document = since(&changed(&[&from("keys", "live")], &[&from(name, key)]));
        assert_eq!(document["changes"][0]["oldReference"], "Secret keys/live");
        assert_eq!(document["changes"][0]["newReference"], format!("Secret {name}/{key}"));
    }
    let moved = changed(&[&from("keys", "live")], &["name: TZ, value: UTC", &from("keys", "live")]);
    assert_eq!(rows(&since(&moved)), json!([["TZ", null, "UTC", ["production"]]]));

    let document =
        since(&changed(&["name: LEDGER_URL, value: '${HOST}/v1'"], &["name: LEDGER_URL, value: '${HOST}/v2'"]));
    assert_eq!(document["changes"][0]["newReference"], "${HOST}/v2");
}

#[test]
fn another_arn_or_ciphertext_is_a_change() {
    let task = r#"{"family": "shop", "containerDefinitions": [{"name": "shop", "image": "example/shop",
        "secrets": [{"name": "TOKEN", "valueFrom": "arn:aws:ssm:eu-west-1:1:parameter/one"}]}]}"#;
    let sandbox = shop(&[("ecs/production.json", task)]);
    sandbox.write("ecs/production.json", task.replace("/one", "/two"));
    assert_eq!(since(&sandbox)["changes"][0]["newReference"], "arn:aws:ssm:eu-west-1:1:parameter/two");

    let sealed = deployment(&["name: TOKEN, valueFrom: {secretKeyRef: {name: keys, key: live}}"])
        + "---\napiVersion: bitnami.com/v1alpha1\nkind: SealedSecret\nmetadata: {name: keys}
spec: {encryptedData: {live: hush1}}\n";
    let sandbox = shop(&[(PRODUCTION, &sealed)]);
    sandbox.write(PRODUCTION, sealed.replace("hush1", "hush2"));
    assert_eq!(rows(&since(&sandbox)), json!([["TOKEN", "<provided>", "<provided>", ["production"]]]));
    assert!(!in_every_format(&sandbox).contains(SECRET));
}

#[test]
fn what_happens_to_a_whole_target_is_one_line() {
    let manifest = deployment(&["name: LEDGER_URL, value: a"]);
    let with_source = |name| {
        manifest
            .replace("          env:", &format!("          envFrom: [{{secretRef: {{name: {name}}}}}]\n          env:"))
    };
    let sandbox = shop(&[
        (PRODUCTION, &with_source("live")),
        ("k8s/staging/shop.yaml", &manifest),
        ("k8s/qa/shop.yaml", &manifest),
    ]);
    sandbox.write(PRODUCTION, with_source("trial"));
    sandbox.write("k8s/staging/shop.yaml", format!("{manifest}  broken: [\n"));
    std::fs::remove_dir_all(sandbox.path("k8s/qa")).unwrap();
    sandbox.write("compose.yaml", "services: {shop: {build: ., environment: {LEDGER_URL: b}}}");

    let document = since(&sandbox);
    let expected = json!([
        {"target": "production", "type": "source-removed", "source": "the Secret `live`"},
        {"target": "production", "type": "source-added", "source": "the Secret `trial`"},
        {"target": "staging", "type": "unread", "side": "new"},
        {"target": "compose", "type": "added"},
        {"target": "qa", "type": "removed"},
    ]);
    assert_eq!(document["targets"], expected);
    assert_eq!(rows(&document), json!([]));
    assert_eq!(sandbox.run("diff --since HEAD --exit-code").status, 1);
}

#[test]
fn markdown_fits_a_comment_and_keeps_text_as_text() {
    let long = |end: &str| format!("name: LONG, value: '{}{end}'", "a ".repeat(200));
    let mut variables = vec![long("new"), r#"name: ODD, value: "`|<img src=x> @all [a](b)\n# h""#.to_owned()];
    variables.extend((0..900).map(|number| format!("name: SETTING_{number}, value: a")));
    let sandbox = changed(&[&long("old")], &Vec::from_iter(variables.iter().map(String::as_str)));

    let markdown = sandbox.run("diff --since HEAD --format markdown").stdout;
    assert!(markdown.len() < 65_536);
    let shown = markdown.lines().filter(|line| line.starts_with("| production |")).count();
    assert!(markdown.contains(&format!("{} more not shown", 902 - shown)), "{markdown}");
    assert!(markdown.contains("a old\"`") && markdown.contains("a new\"`"), "the part that differs is kept");
    assert!(markdown.contains(r"\`\|&lt;img src=x&gt; @<!-- -->all \[a\](b)"), "{markdown}");
}

const WRITTEN: &str = "code: [config]
fields: {seed: {type: string, env: SEED, sensitive: true, required: false}}
targets:
  a: {env: {LEDGER_URL: 'pg://u:hush@a', TZ: UTC}}
  b:
    env: {LEDGER_URL: 'pg://u:hush@b', TZ: CET, API_TOKEN: hush, SEDE: hush, ODD: hush0123456789abcdef01}";

#[test]
fn two_targets_differ_in_what_the_code_reads_or_in_all() {
    let sandbox = Sandbox::with(&[("cfglint.yaml", WRITTEN), ("config/app.rb", "ENV.fetch('LEDGER_URL', nil)")]);
    let read = json!(["LEDGER_URL", "pg://u:***@a", "pg://u:***@b", ["a", "b"]]);
    assert_eq!(rows(&sandbox.run("diff a b --format json").json()), json!([read]));

    let masked = |name| json!([name, null, "***", ["a", "b"]]);
    let all = json!([read, ["TZ", "UTC", "CET", ["a", "b"]], masked("API_TOKEN"), masked("SEDE"), masked("ODD")]);
    assert_eq!(rows(&sandbox.run("diff a b --all --format json").json()), all);

    let resolved = sandbox.run("resolve --all --target b --format json");
    assert_eq!(resolved.json()["variables"]["TZ"]["value"], "CET");
    assert!(!resolved.text().contains(SECRET));
    assert!(sandbox.run("resolve --all --target a --format yaml").stdout.ends_with("TZ: UTC\n"));
    assert_eq!(sandbox.run("resolve --target b --format json").json()["variables"], Value::Null);
}

#[test]
fn a_target_may_be_named_with_its_service() {
    let service = "{fields: {port: {type: integer, env: PORT}}, targets: {a: {env: {PORT: 1}}, b: {env: {PORT: 2}}}}";
    let sandbox = Sandbox::with(&[("cfglint.yaml", &format!("services: {{api: {service}, web: {service}}}"))]);
    assert_eq!(sandbox.run("diff api/a web/b --exit-code").status, 1);
    assert_eq!(sandbox.run("diff api/a web/a --exit-code").status, 0);
    assert_eq!(sandbox.run("resolve --target web/b --format json").json()["config"]["port"], 2);
    assert!(sandbox.run("diff a b").stderr.contains("`api/a`"));

    let discovered = shop(&[
        (PRODUCTION, &deployment(&["name: LEDGER_URL, value: a"])),
        ("k8s/staging/shop.yaml", &deployment(&["name: LEDGER_URL, value: b"])),
    ]);
    for names in ["staging production", "shop/staging shop/production"] {
        assert_eq!(discovered.run(&format!("diff {names} --format json")).json()["changes"][0]["new"], "a");
    }
}
