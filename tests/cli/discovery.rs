//! Discovery through the real binary: what it writes, what it keeps to itself, and where it stops.

use proptest::prelude::*;

use crate::sandbox::{SECRET, Sandbox, repository, seeded};

const PACKAGE: [(&str, &str); 3] = [
    ("package.json", r#"{"name": "shop"}"#),
    ("index.js", "listen(process.env.PORT);\n"),
    ("Dockerfile", "FROM node:22\nCOPY . .\n"),
];

/// Each place from which a piece of a password could get into a name. `@` is the secret.
const PLACES: [(&str, &str); 12] = [
    ("compose.yaml", "services: {shop: {build: ., environment: [PORT=80, DB_PASSWORD=pa$@]}}"),
    ("compose.yaml", "services: {shop: {build: ., environment: [PORT=80, 'DB_PASSWORD=$@']}}"),
    ("compose.yaml", "services: {shop: {build: ., environment: [PORT=80, 'DB_PASSWORD:@']}}"),
    ("compose.yaml", "services: {shop: {build: ., environment: [PORT=80, 'DB_PASSWORD:@=20']}}"),
    ("compose.yaml", "services: {shop: {build: ., environment: {URL: 'pg://u:a$@.db/x'}}}"),
    ("compose.yaml", "services: {shop: {build: ., command: [node, index.js, --password, '--@']}}"),
    ("compose.yaml", "services: {shop: {build: ., command: [node, index.js, '--token=@', --batch=20]}}"),
    ("compose.yaml", "services: {shop: {build: ., env_file: '${API_TOKEN}'}}"),
    ("config/default.json", r#"{"port": 80, "brokers": {"amqp://shop:@%40mq": {"weight": 20}}}"#),
    ("config/default.yaml", "port: 80\ndb: {password: a, @}\n"),
    (".env.production", "PORT=80\nAPI_TOKEN=@\n"),
    (".env.example", "PORT=80\nPRIVATE_KEY=\"a\n@=20\"\n"),
];

fn orders() -> Sandbox {
    let sandbox = Sandbox::with(&[]);
    sandbox.copy(&repository().join("fixtures/orders"), ".");
    sandbox
}

/// All that is printed or written of a repository with this one file of interest.
fn discovered(name: &str, text: &str, secret: &str, has_code: bool) -> String {
    let sandbox = Sandbox::with(if has_code { &PACKAGE } else { &[] });
    sandbox.write(name, text.replace('@', secret).replace("%40", "@"));
    sandbox.write(".env", format!("API_TOKEN={secret}\n"));
    let lines = ["list --why", "list --format json", "export project", "check --show-unchecked", "init"];
    String::from_iter(lines.map(|line| sandbox.run(line).text())) + &sandbox.read("cfglint.yaml")
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn no_draft_or_listing_holds_a_secret(tail in "[a-z0-9]{0,3}", has_code: bool) {
        for (name, text) in PLACES {
            let output = discovered(name, text, &format!("z{SECRET}{tail}"), has_code);
            prop_assert!(output.contains("Wrote cfglint.yaml") && !output.contains(SECRET), "{text}\n{output}");
        }
    }
}

#[test]
fn the_written_out_project_gives_the_same_findings() {
    let sandbox = orders();
    let discovered = sandbox.run("check --format json").json();
    sandbox.write("cfglint.yaml", sandbox.run("export project").stdout);

    assert!(!sandbox.read("cfglint.yaml").contains("\ndiscover:"));
    let written = sandbox.run("check --format json").json();
    assert_eq!(written["diagnostics"], discovered["diagnostics"]);
    assert_eq!([&written["summary"]["errors"], &written["summary"]["targets"]], [1, 3]);
}

#[test]
fn a_baseline_of_the_scan_still_hides_what_a_discovered_target_finds() {
    let sandbox = Sandbox::with(&PACKAGE);
    sandbox.write("compose.yaml", "services: {shop: {build: ., enviroment: {}}}");
    let entry = r#"{"file": "compose.yaml", "code": "invalid-manifest"}"#;
    sandbox.write("known.json", format!(r#"{{"cfglintBaseline": 1, "findings": [{entry}]}}"#));

    assert_eq!(sandbox.run("check --format json").codes(), ["invalid-manifest"]);
    assert_eq!(sandbox.run("check --baseline known.json --format json").codes(), [""; 0]);
}

#[test]
fn a_file_that_a_target_reads_is_still_held_to_its_own_schema() {
    let sandbox = Sandbox::with(&PACKAGE);
    sandbox.write("config/production.json", r#"{"$schema": "../port.schema.json", "port": "http"}"#);
    sandbox.write("port.schema.json", r#"{"properties": {"port": {"type": "integer"}}}"#);

    let report = sandbox.run("check --format json");
    assert_eq!(report.codes(), ["type"]);
    assert_eq!(report.json()["summary"]["targets"], 1);
}

#[test]
#[cfg(unix)]
fn no_reference_or_link_leads_out_of_the_checkout() {
    let sandbox = Sandbox::with(&[("outside.env", "PORT=4242\n"), ("repo/.git/HEAD", "")]);
    for (name, text) in PACKAGE {
        sandbox.write(&format!("repo/{name}"), text);
    }
    std::os::unix::fs::symlink("../outside.env", sandbox.path("repo/linked.env")).unwrap();

    for env_file in ["../outside.env", "linked.env"] {
        sandbox.write("repo/compose.yaml", format!("services: {{shop: {{build: ., env_file: {env_file}}}}}"));
        let resolved = sandbox.run("resolve repo --target compose");
        assert_eq!(resolved.status, 0, "{}", resolved.text());
        assert!(!resolved.text().contains("4242"), "{}", resolved.text());
    }
}

#[test]
#[cfg(unix)]
fn a_link_to_an_untracked_env_file_opens_the_target() {
    let sandbox = Sandbox::with(&PACKAGE);
    sandbox.write("deploy/compose.yaml", "services: {shop: {build: .., env_file: .env}}");
    sandbox.write(".gitignore", "/.env");
    std::os::unix::fs::symlink("../.env", sandbox.path("deploy/.env")).unwrap();

    let checked = sandbox.run("check --format json").json();
    assert_eq!([&checked["summary"]["errors"], &checked["summary"]["targets"]], [0, 1]);
}
