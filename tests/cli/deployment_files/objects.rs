//! Plain Kubernetes objects and OpenShift Templates. `tests/peers` has those that are rendered.

use super::{assert_none, assert_one, findings};

fn of(manifest: &str) -> Vec<String> {
    findings(&[("k8s/a.yaml", manifest)])
}

fn deployment(spec: &str, pod: &str, container: &str) -> String {
    let pod = format!("{{containers: [{{name: app, image: shop, {container}}}], {pod}}}");
    format!(
        "{{apiVersion: apps/v1, kind: Deployment, metadata: {{name: shop}}, spec: {{template: {{spec: {pod}}}, {spec}}}}}"
    )
}

#[test]
fn a_kind_must_be_in_its_api_version() {
    let object =
        |version: &str, kind: &str| of(&format!("{{apiVersion: {version}, kind: {kind}, metadata: {{name: a}}}}"));
    assert_one(&object("apps/v1", "CronJob"), &["error[invalid-manifest]", "`apiVersion: batch/v1`"]);
    assert_one(&object("batch/v1beta1", "CronJob"), &["warning[invalid-manifest]", "since 1.25"]);
    assert_one(&object("v1", "Configmap"), &["error", "did you mean `ConfigMap`?"]);
    assert_none(&object("serving.knative.dev/v1", "Service"));
    assert_none(&object("v1", "Route"));
}

#[test]
fn a_name_must_be_one_that_the_api_server_takes() {
    let referring = |name: &str| of(&deployment("", "", &format!("envFrom: [{{secretRef: {{name: '{name}'}}}}]")));
    assert_one(&referring("db_login"), &["error[invalid-manifest]", "did you mean `db-login`?"]);
    assert_one(&referring("db-"), &["start and end"]);
    for name in ["db.login", "${NAME}", "SECRET_NAME", "db-__stage__"] {
        assert_none(&referring(name));
    }
    assert_one(&of("{apiVersion: v1, kind: Service, metadata: {name: shop.api}}"), &["no Service can be named"]);
    assert_none(&of("{apiVersion: rbac.authorization.k8s.io/v1, kind: Role, metadata: {name: 'shop:Reader'}}"));
}

#[test]
fn a_key_at_the_wrong_level_is_sent_to_its_place() {
    assert_one(&of(&deployment("", "env: [{name: A, value: hush}]", "")), &["warning", "`env`", "into a container"]);
    assert_one(&of(&deployment("volumes: []", "", "")), &["into the pod's `spec`"]);
    assert_one(&of(&deployment("", "replicas: 2", "")), &["into a Deployment's `spec`"]);
    assert_one(&of(&deployment("", "", "readinessProbe: {httpGet: {port: 1, periodSeconds: 5}}")), &["into a probe"]);
    assert_one(&of(&deployment("replica: 2", "", "")), &["did you mean `replicas`?"]);
    assert_none(&of(&deployment("", "keyOfNextYear: 1", "")));

    let custom =
        |spec: &str| of(&format!("{{apiVersion: db.example/v1, kind: Db, metadata: {{name: a}}, spec: {spec}}}"));
    assert_one(&custom("{replicas: 1, limits: {cpu: 1}}"), &["outside of `resources`"]);
    assert_none(&custom("{replicas: 1, resources: {limits: {cpu: 1}}}"));
}

#[test]
fn a_file_in_a_config_map_must_parse() {
    let holding = |name: &str, text: &str| {
        let lines = String::from_iter(text.lines().map(|line| format!("    {line}\n")));
        of(&format!("apiVersion: v1\nkind: ConfigMap\nmetadata: {{name: shop}}\ndata:\n  {name}: |\n{lines}"))
    };
    assert_one(&holding("app.yaml", "token: hush\n  b: hush"), &["a.yaml:5 warning", "`app.yaml`", "line 2"]);
    assert_one(&holding("app.yaml", "a: hush\na: hush"), &["repeats a key"]);
    assert_one(&holding("app.json", r#"{"a": "hush" "b": 1}"#), &["doesn't parse"]);
    assert_none(&holding("app.json", r#"{"a": ${PORT}}"#));
    assert_none(&holding("app.yaml", "{{ if a }}\nb: c: d"));
    assert_none(&holding("notes.txt", "a: b: c"));
}

#[test]
fn a_template_must_declare_its_parameters() {
    let template = |parameter: &str, container: &str| {
        let object = deployment("", "", container);
        of(&format!(
            "{{apiVersion: template.openshift.io/v1, kind: Template, parameters: [{parameter}], objects: [{object}]}}"
        ))
    };
    let variable = "env: [{name: A, value: '${REGION}'}]";
    assert_none(&template("{name: REGION}", variable));
    assert_one(&template("{name: OTHER}", variable), &["no parameter `REGION`", "declare it"]);
    assert_one(&template("{name: REGOIN}", variable), &["did you mean `REGOIN`?"]);
    assert_one(&template("{name: REGION, default: hush}", variable), &["no key `default`", "did you mean `value`?"]);
    assert_none(&template("{name: OTHER}", "command: [sh, -c, 'echo ${REGION}']"));
}
