//! Discovery is tested by its result: small repositories in memory, each with the services and targets expected.

use std::path::Path;

use super::*;
use crate::project::{self, Target, TargetKind};
use crate::source::Files;

const READS_LEDGER: &str = "import os\nLEDGER = os.environ['LEDGER_URL']\n";
const DOCKERFILE: &str = "FROM python:3.13\nCOPY . /srv\n";

fn discovered(files: &[(&str, &str)]) -> Project {
    let root = Path::new("/repo");
    let store = Store::new(Files::in_memory(root, files), root.to_owned(), root.to_owned());
    let options = Options {
        access: &Access::default(),
        rendered: &Memory::default(),
        takes_bare_files: false,
        skipped_services: &foldhash::HashSet::default(),
    };
    let loaded = match project::file_in(&store.files, root) {
        Some(file) => under_project_file(&store, &file, &project::read_root(&store, &file).ok().unwrap(), options),
        None => folder(&store, root, options),
    };
    let Ok(project) = loaded else { panic!("the project doesn't load") };
    project
}

/// A line for each service, such as `api: compose, production (open)`.
fn summary(files: &[(&str, &str)]) -> Vec<String> {
    let project = discovered(files);
    let services = project.with_services().filter(|own| own.service.is_some());
    let line = |own: &Project| {
        let name =
            own.name.as_ref().map_or_else(|| own.found.as_ref().unwrap().name.clone(), |name| name.name.to_string());
        format!("{name}: {}", Vec::from_iter(own.targets.iter().map(described)).join(", "))
    };
    services.map(line).collect()
}

fn described(target: &Target) -> String {
    let has_gap = target.plan.found.as_ref().is_some_and(|found| found.gap.is_some());
    let remark = match target.plan.kind {
        TargetKind::Deployment if has_gap => " (open)",
        TargetKind::Deployment => "",
        TargetKind::Written => " (written)",
        TargetKind::Secondary => " (secondary)",
        TargetKind::Files => " (files)",
        TargetKind::Developer => " (developer)",
        TargetKind::Example => " (example)",
    };
    format!("{}{remark}", target.own_name())
}

fn pod(name: &str, container: &str) -> String {
    format!(
        "apiVersion: v1\nkind: Pod\nmetadata: {{name: {name}}}\nspec: {{containers: [{{name: main, {container}}}]}}\n"
    )
}

/// The package `orders`, with these files added.
fn orders<'a>(more: &[(&'a str, &'a str)]) -> Vec<(&'a str, &'a str)> {
    let own =
        [("pyproject.toml", "[project]\nname = 'orders'\n"), ("Dockerfile", DOCKERFILE), ("app.py", READS_LEDGER)];
    [&own[..], more].concat()
}

#[test]
fn each_folder_of_manifests_is_an_environment() {
    let orders_pod = pod("orders", "image: example/orders");
    let database = pod("db", "image: postgres");
    let files = orders(&[
        ("k8s/production/orders.yaml", &orders_pod),
        ("k8s/production/db.yaml", &database),
        ("k8s/test/orders.yaml", &orders_pod),
        ("tests/k8s/orders.yaml", &orders_pod),
    ]);
    assert_eq!(summary(&files), ["orders: production, test"]);
}

#[test]
fn several_workloads_share_their_environment() {
    let compose = "services:\n  web: {build: .}\n  worker: {build: ., command: celery}\n  cache: {image: redis}\n";
    let project = discovered(&orders(&[("compose.yaml", compose)]));
    assert_eq!(Vec::from_iter(project.targets.iter().map(described)), ["compose/web", "compose/worker (secondary)"]);
    assert!(project.targets.iter().all(|target| target.group() == "compose"));
    let left_out = &project.discovery.unwrap().left_out;
    assert_eq!(Vec::from_iter(left_out.iter().map(|own| own.name.as_str())), ["cache"]);
}

#[test]
fn a_workload_alone_may_have_its_own_command() {
    let compose = "services:\n  web: {build: ., command: uvicorn app}\n";
    assert_eq!(summary(&orders(&[("compose.yaml", compose)])), ["orders: compose"]);
    assert_eq!(summary(&orders(&[("compose.test.yaml", compose)])), ["orders: compose-test (secondary)"]);
}

#[test]
fn a_stage_for_building_is_not_the_service() {
    let compose = "services:\n  web: {build: .}\n  tools: {build: {context: ., target: builder}}\n";
    assert_eq!(summary(&orders(&[("compose.yaml", compose)])), ["orders: compose/web, compose/tools (secondary)"]);
}

#[test]
fn a_build_overrules_what_a_folder_is_called() {
    let files = [
        ("compose.yaml", "services:\n  tools: {build: services/tools}\n  api: {build: services/api}\n"),
        ("services/tools/package.json", "{}"),
        ("services/tools/Dockerfile", DOCKERFILE),
        ("services/api/go.mod", "module example.org/api\n"),
        ("services/api/Dockerfile", DOCKERFILE),
        ("examples/demo/compose.yaml", "services:\n  demo: {build: .}\n"),
        ("examples/demo/package.json", "{}"),
    ];
    assert_eq!(summary(&files), ["api: compose", "tools: compose"]);
}

#[test]
fn an_image_that_one_deployment_builds_is_known_in_another() {
    let pulled = pod("anything", "image: registry.example.org/shop:1");
    let files = [
        ("compose.yaml", "services:\n  a: {build: one, image: 'registry.example.org/shop:1'}\n"),
        ("one/package.json", "{}"),
        ("one/Dockerfile", DOCKERFILE),
        ("two/package.json", "{}"),
        ("two/Dockerfile", DOCKERFILE),
        ("k8s/prod/a.yaml", &pulled),
    ];
    assert_eq!(summary(&files), ["one: compose, prod"]);
}

#[test]
fn a_guess_is_sure_only_if_the_code_reads_its_variables() {
    let with_variable = pod("x", "image: example/x, env: [{name: LEDGER_URL, value: a}]");
    let without = pod("x", "image: example/x");
    assert_eq!(summary(&orders(&[("k8s/prod/x.yaml", &with_variable)])), ["orders: prod"]);
    assert_eq!(summary(&orders(&[("k8s/prod/x.yaml", &without)])), ["orders: prod (secondary)"]);

    let others = "{name: A, value: a}, {name: B, value: a}, {name: C, value: a}";
    let one_of_many = pod("x", &format!("image: example/x, env: [{{name: LEDGER_URL, value: a}}, {others}]"));
    assert_eq!(summary(&orders(&[("k8s/prod/x.yaml", &one_of_many)])), ["orders: prod (secondary)"]);

    // The environment that lacks the variable runs the same image, so its lack is no reason to doubt the tie.
    let both = orders(&[("k8s/prod/x.yaml", &without), ("k8s/staging/x.yaml", &with_variable)]);
    assert_eq!(summary(&both), ["orders: prod, staging"]);
}

#[test]
fn a_repository_that_only_deploys_has_its_published_images() {
    let compose = "services:\n  wiki: {image: 'example/wiki:2'}\n  store: {image: postgres}\n";
    assert_eq!(summary(&[("compose.yaml", compose)]), ["wiki: compose"]);
}

#[test]
fn config_files_alone_are_no_service() {
    assert_eq!(summary(&[("config/default.yaml", "port: 1\n"), (".env", "A=1\n")]), [""; 0]);
}

#[test]
fn own_files_make_a_target_for_each_environment() {
    let files = orders(&[(".env.production", ""), (".env.development", ""), (".env.example", ""), (".env.local", "")]);
    assert_eq!(summary(&files), ["orders: development (developer), production (files), example (example)"]);
}

#[test]
fn a_loader_that_picks_its_files_names_the_environments() {
    let files = [
        ("Shop.csproj", "<Project Sdk=\"Microsoft.NET.Sdk.Web\" />"),
        ("appsettings.json", "{}"),
        ("appsettings.Development.json", "{}"),
    ];
    assert_eq!(summary(&files), ["Shop: Development (developer), Production (files)"]);
}

#[test]
fn an_untracked_dotenv_opens_a_target_only_if_the_build_takes_it_in() {
    let files = [
        ("package.json", r#"{"name": "shop", "dependencies": {"dotenv": "16"}}"#),
        ("Dockerfile", DOCKERFILE),
        ("compose.yaml", "services:\n  shop: {build: .}\n"),
        (".dockerignore", ".env*\n"),
    ];
    assert_eq!(summary(&files), ["shop: compose"]);
    assert_eq!(summary(&files[..3]), ["shop: compose (open)"]);
}

#[test]
fn a_script_that_starts_the_service_may_set_variables() {
    let compose = "services:\n  web: {build: ., entrypoint: /srv/start.sh}\n";
    let assigns = discovered(&orders(&[("compose.yaml", compose), ("start.sh", "# A=1\nexport LEDGER_URL=x\n")]));
    assert_eq!(assigns.targets[0].plan.found.as_ref().unwrap().set_at_start, ["LEDGER_URL"]);
    let sources = orders(&[("compose.yaml", compose), ("start.sh", ". /vault/secrets/env\n")]);
    assert_eq!(summary(&sources), ["orders: compose (open)"]);
}

#[test]
fn a_deployment_without_a_reader_is_named() {
    let project = discovered(&orders(&[("deploy/app.nomad", "job \"orders\" {}\n")]));
    let unread = &project.discovery.unwrap().unread;
    assert_eq!(Vec::from_iter(unread.iter().map(|own| own.path.as_path())), [Path::new("/repo/deploy/app.nomad")]);
}

#[test]
fn another_projects_folder_and_excluded_files_are_left_alone() {
    let compose = "services:\n  web: {build: .}\n";
    let files = orders(&[
        ("cfglint.yaml", "discover: true\nexclude: [compose.old.yaml]\n"),
        ("compose.yaml", compose),
        ("compose.old.yaml", compose),
        ("wiki/cfglint.yaml", "fields: {}\n"),
        ("wiki/compose.yaml", "services:\n  wiki: {build: ..}\n"),
    ]);
    assert_eq!(summary(&files), ["orders: compose"]);
}

#[test]
fn entries_drop_add_or_go_stale() {
    let overrides = "discover: true\ntargets:\n  compose/worker: false\n  compose: {open: false}\n  \
        laptop: {extends: compose/web, env: {A: b}}\n  gone: {provided: [A]}\n  also-gone: {compose: {service: web}}\n\
        fields: {VANISHED: {oneOf: [a]}}\n";
    let compose = "services:\n  web: {build: .}\n  worker: {build: ., command: celery}\n";
    let files = orders(&[("cfglint.yaml", overrides), ("compose.yaml", compose)]);
    assert_eq!(summary(&files), ["orders: compose/web (written), laptop (written)"]);

    let stale = discovered(&files).discovery.unwrap().stale_overrides;
    assert_eq!(Vec::from_iter(stale.iter().map(|finding| finding.path.to_string())), ["gone", "also-gone", "VANISHED"]);
}

#[test]
fn keys_at_the_top_outlive_a_second_service() {
    let files = orders(&[
        ("cfglint.yaml", "discover: true\ntargets: {compose: {provided: [A]}}\nfields: {LEDGER_URL: string}\n"),
        ("compose.yaml", "services:\n  web: {build: .}\n  mail: {build: mail}\n"),
        ("mail/Dockerfile", DOCKERFILE),
    ]);
    let project = discovered(&files);
    assert_eq!(Vec::from_iter(project.services.iter().map(|own| own.targets[0].plan.provided.len())), [1, 1]);
    assert!(project.discovery.unwrap().stale_overrides.is_empty());
}

#[test]
fn a_placeholder_beside_the_service_is_tied_by_its_variables() {
    let named = pod("orders", "image: $IMAGE");
    let mailer = pod("mailer", "image: $IMAGE, env: [{name: LEDGER_URL, value: a}]");
    let proxy = pod("proxy", "image: $IMAGE, env: [{name: UPSTREAM, value: a}]");
    let files = orders(&[("k8s/prod/a.yaml", &named), ("k8s/prod/b.yaml", &mailer), ("k8s/prod/c.yaml", &proxy)]);
    assert_eq!(summary(&files), ["orders: prod/orders, prod/mailer"]);
}

#[test]
fn variables_that_only_a_config_file_mentions_confirm_a_guess() {
    let workload = pod("x", "image: example/x, env: [{name: POOL_SIZE, value: a}, {name: Mail__Relay, value: a}]");
    let files = orders(&[("k8s/prod/x.yaml", &workload), ("config/default.yaml", "pool: ${POOL_SIZE}\nRelay: a\n")]);
    assert_eq!(summary(&files), ["orders: prod"]);
}

#[test]
fn a_lone_image_is_no_guess_where_the_services_own_is_known() {
    let tunnel = "services:\n  tunnel: {image: example/tunnel}\n";
    let files = orders(&[("compose.yaml", "services:\n  web: {build: .}\n"), ("contrib/compose.yaml", tunnel)]);
    assert_eq!(summary(&files), ["orders: compose"]);
}

#[test]
fn a_stage_of_the_workspaces_dockerfile_names_an_image() {
    let dockerfile =
        "FROM node AS packed\nWORKDIR /srv/apps/front\nFROM node AS site\nCOPY --from=packed /a /b\nCMD [\"a\"]\n";
    let site = pod("x", "image: example/site");
    let files = [
        ("Dockerfile", dockerfile),
        ("apps/front/package.json", "{}"),
        ("apps/front/main.js", ""),
        ("apps/front-office/package.json", "{}"),
        ("apps/front-office/main.js", ""),
        ("k8s/prod/x.yaml", &site),
    ];
    assert_eq!(summary(&files), ["front: prod"]);
}

#[test]
fn among_several_services_an_unclaimed_image_of_several_environments_is_one_too() {
    let gateway = pod("gateway", "image: example/gateway");
    let probe = pod("probe", "image: example/probe");
    let files = [
        ("compose.yaml", "services:\n  one: {build: one}\n  two: {build: two}\n"),
        ("one/Dockerfile", DOCKERFILE),
        ("two/Dockerfile", DOCKERFILE),
        ("k8s/prod/gateway.yaml", &gateway),
        ("k8s/staging/gateway.yaml", &gateway),
        ("k8s/staging/probe.yaml", &probe),
    ];
    assert_eq!(summary(&files), ["one: compose", "two: compose", "gateway: prod, staging"]);
}

#[test]
fn an_environments_compose_file_lies_over_the_one_with_its_other_words() {
    let base = "services:\n  orders: {image: example/orders}\n  cache: {image: redis}\n  queue: {image: nats}\n";
    let over = "services:\n  orders: {environment: [A=b]}\n";
    let files = orders(&[("compose.edge.yaml", base), ("compose.qa-edge.yaml", over)]);
    assert_eq!(summary(&files), ["orders: compose-edge, compose-qa-edge"]);
}

#[test]
fn a_compose_file_that_could_stand_alone_lies_over_the_one_that_a_script_names_first() {
    let whole = "services:\n  orders: {image: example/orders}\n";
    let script = "docker compose -f compose.yaml \\\n  -f \"compose.${1}.yaml\" up\n";
    let files_of_qa = |files: &[(&str, &str)]| {
        let project = discovered(&orders(files));
        let qa = project.targets.iter().find(|target| target.own_name() == "compose-qa").unwrap();
        qa.plan.found.as_ref().unwrap().keys["compose"]["files"].as_array().unwrap().len()
    };
    let files = [("compose.yaml", whole), ("compose.qa.yaml", whole), ("up.sh", script)];
    assert_eq!(files_of_qa(&files), 2);
    assert_eq!(files_of_qa(&files[..2]), 1);
}

#[test]
fn gradles_settings_name_the_service() {
    let own = pod("x", "image: example/till");
    let other = pod("y", "image: example/exporter-of-rows");
    let files = [
        ("build.gradle.kts", ""),
        ("settings.gradle.kts", "rootProject.name = \"till\"\n"),
        ("k8s/prod/x.yaml", &own),
        ("k8s/prod/y.yaml", &other),
    ];
    assert_eq!(summary(&files), ["till: prod"]);
}

#[test]
fn what_compose_builds_leaves_a_deployments_lone_image_a_guess() {
    let lone = pod("x", "image: example/x");
    let files = orders(&[("compose.yaml", "services:\n  web: {build: .}\n"), ("k8s/prod/x.yaml", &lone)]);
    assert_eq!(summary(&files), ["orders: compose, prod (secondary)"]);
}

#[test]
fn a_workload_runs_what_its_twin_in_another_environment_does() {
    let released = pod("x", "image: example/orders");
    let nightly = pod("x", "image: example/orders-nightly");
    let files = orders(&[("k8s/prod/x.yaml", &released), ("k8s/qa/x.yaml", &nightly)]);
    assert_eq!(summary(&files), ["orders: prod, qa"]);
}

#[test]
fn a_deploys_own_env_file_leaves_the_platform_its_name() {
    let own = pod("orders", "image: example/orders");
    let files = orders(&[("k8s/prod/x.yaml", &own), ("deploy/envs/prod.env", "LEDGER_URL=a\n")]);
    assert_eq!(summary(&files), ["orders: prod, prod-files (open)"]);
}

#[test]
fn a_workspaces_example_ties_nothing_to_its_root() {
    let job = pod("x", "image: example/x, env: [{name: POOL_SIZE, value: a}, {name: MAIL_RELAY, value: a}]");
    let files = [
        (".env.example", "POOL_SIZE=1\nMAIL_RELAY=a\n"),
        ("one/package.json", "{}"),
        ("one/main.js", "const pool_size = 1, mail_relay = 2\n"),
        ("two/package.json", "{}"),
        ("two/main.js", ""),
        ("k8s/prod/x.yaml", &job),
    ];
    assert_eq!(summary(&files), ["one: prod (secondary)"]);
}

#[test]
fn a_dotenv_that_is_mounted_from_the_host_opens_a_target() {
    let compose = "services:\n  web:\n    build: .\n    volumes:\n      - /opt/shop/settings:/srv/.env:ro\n";
    assert_eq!(summary(&orders(&[("compose.yaml", compose)])), ["orders: compose (open)"]);
}
