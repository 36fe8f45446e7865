//! A chart's values, against its templates and against each other.

use super::{assert_none, assert_one, findings};

const CHART: (&str, &str) = ("chart/Chart.yaml", "{apiVersion: v2, name: shop, version: 1.0.0}");
const WITH_REMOTE: (&str, &str) = (
    "chart/Chart.yaml",
    "{apiVersion: v2, name: shop, version: 1.0.0, dependencies: [{name: web, repository: 'https://charts.invalid'}]}",
);

fn of_template(template: &str, values: &str) -> Vec<String> {
    findings(&[CHART, ("chart/templates/a.yaml", template), ("chart/values.yaml", values)])
}

#[test]
fn a_value_is_followed_to_where_it_is_printed() {
    for template in [
        "a: {{ .Values.db.hostnme }}",
        "a: {{ $.Values.db.hostnme | upper | quote }}",
        "{{ with .Values.db }}a: {{ .hostnme }}{{ end }}",
        "{{ $db := .Values.db }}a: {{ $db.hostnme }}",
        "{{ range until 2 }}a: {{ $.Values.db.hostnme }}{{ end }}",
        r#"a: {{ index .Values "db" "hostnme" }}"#,
        r#"a: {{ (.Values.db).hostnme }}"#,
        r#"{{ define "x" }}{{ .hostnme }}{{ end }}a: {{ include "x" .Values.db }}"#,
        r#"{{ define "x" }}{{ .top.Values.db.hostnme }}{{ end }}a: {{ template "x" (dict "top" $) }}"#,
        r#"{{ define "x" }}{{ (index . 1).hostnme }}{{ end }}a: {{ include "x" (list $ .Values.db) }}"#,
        "{{- /* }} */ -}}{{ if .Values.off }}{{ else if .Values.db }}a: {{ .Values.db.hostnme }}{{ end }}",
    ] {
        let found = of_template(template, "db: {hostname: hush}");
        assert_one(&found, &["a.yaml:1 warning[undefined-value]", "`db.hostnme`", "did you mean `hostname`?"]);
    }
}

#[test]
fn a_guard_or_a_default_lifts_the_need() {
    for template in [
        "{{ if .Values.port }}a: {{ .Values.port }}{{ end }}",
        "{{ with .Values.port }}a: {{ . }}{{ end }}",
        "a: {{ .Values.port | default 80 }}",
        r#"a: {{ required "give one" .Values.port }}"#,
        r#"{{ if hasKey .Values "port" }}a: {{ .Values.port }}{{ end }}"#,
        "{{ if .Values.off }}a: {{ .Values.port }}{{ end }}",
        r#"{{ $_ := set .Values "port" 1 }}a: {{ .Values.port }}"#,
        r#"{{ define "unused" }}{{ .Values.port }}{{ end }}"#,
    ] {
        assert_none(&of_template(&format!("{template}\nb: {{{{ .Values.db.port }}}}"), "db: {port: 1}\noff: false"));
    }
}

#[test]
fn a_value_that_has_moved_gets_one_finding() {
    let found = of_template("a: {{ .Values.region }}", "global: {region: north}");
    assert_one(&found, &["[undefined-value]", "though one sets `global.region`"]);

    let found = of_template(
        "{{ with .Values.login }}a: {{ .user }}{{ end }}{{ .Values.db.x }}",
        "db: {x: 1, login: {user: hush}}",
    );
    assert_one(&found, &["values.yaml:1 warning[unknown-key]", "`db.login`", "move it to the top"]);
}

#[test]
fn a_key_under_the_wrong_parent_is_found() {
    let found = findings(&[
        CHART,
        ("chart/templates/a.yaml", "a: {{ .Values.api.tenant }}"),
        ("chart/values.yaml", "api: {tenant: ''}"),
        ("chart/values-prod.yaml", "jobs: {tenant: hush}"),
    ]);
    assert_one(&found, &["values-prod.yaml:1 warning[unknown-key]", "`jobs.tenant`", "move it under `api`"]);
}

#[test]
fn a_guard_that_tests_another_name_is_found() {
    let found = of_template("{{ if .Values.zone }}a: {{ .Values.timeZone }}{{ end }}", "timeZone: UTC");
    assert_one(&found, &["[undefined-value]", "never prints `timeZone`"]);
}

#[test]
fn a_variable_that_one_environment_leaves_empty_is_found() {
    let mut files = vec![
        CHART,
        ("chart/templates/a.yaml", "- name: REGION\n  value: {{ .Values.region | quote }}"),
        ("chart/values-staging.yaml", "region: north"),
        ("chart/values-prod.yaml", "{}"),
    ];
    assert_one(&findings(&files), &["the values for `prod`", "`REGION` is empty", "chart/values-prod.yaml"]);

    files.push(("release.sh", "deploy_with --set region=$1"));
    assert_none(&findings(&files));
}

#[test]
fn a_default_that_overrules_a_zero_is_found() {
    let with = |action: &str, values: &str| {
        findings(&[CHART, ("chart/templates/a.yaml", action), ("chart/values-prod.yaml", values)])
    };
    assert_one(
        &with("{{ .Values.copies | default 1 }}", "copies: 0"),
        &["values-prod.yaml:1 warning[surprising-value]"],
    );
    assert_one(&with("{{ default true .Values.cache }}", "cache: false"), &["`cache`"]);
    assert_none(&with("{{ .Values.cache | default false }}", "cache: false"));
    assert_none(&with("{{ .Values.copies | default 1 }}", "copies: 2"));
}

#[test]
fn what_cannot_be_followed_counts_as_read() {
    let values = "db: {host: a, prot: 1}";
    let reads_port = "a: {{ .Values.db.port | default 1 }}\n";
    assert_one(&of_template(reads_port, values), &["[unknown-key]", "did you mean `port`?"]);

    for rest in [
        "{{ toYaml .Values.db }}",
        "{{ range $key, $value := .Values.db }}{{ $value }}{{ end }}",
        "{{ index .Values.db .Release.Name }}",
        r#"{{ include "not.at.hand" . }}"#,
        "{{ toJson $ }}",
        "{{ if }",
    ] {
        assert_none(&of_template(&format!("{reads_port}{rest}"), values));
    }
    assert_none(&of_template(
        &format!("{reads_port}{{{{ tpl .Values.t . }}}}"),
        &format!("{values}\nt: '{{{{ .Values.db.prot }}}}'"),
    ));
    assert_none(&of_template(reads_port, "db: {prot: &shared 1}\nother: *shared"));
}

#[test]
fn a_subchart_reads_under_its_name_and_shares_global() {
    let with = |values| {
        findings(&[
            CHART,
            ("chart/values.yaml", values),
            ("chart/charts/inner/Chart.yaml", "{apiVersion: v2, name: api, version: 1.0.0}"),
            ("chart/charts/inner/values.yaml", "replicas: 1"),
            ("chart/charts/inner/templates/a.yaml", "a: {{ .Values.replicas }} {{ .Values.global.region }}"),
        ])
    };
    assert_none(&with("api: {replicas: 2}\nglobal: {region: north}"));
    assert_one(&with("replicas: 2\nglobal: {region: north}"), &["[unknown-key]", "move it under `api`"]);
    assert_one(&with("global: {regoin: north}"), &["[undefined-value]", "`global.region`"]);
}

#[test]
fn without_the_chart_the_other_files_tell() {
    let sound = "web: {ingress: {hostname: a}, replicas: 1}";
    for (odd, help) in [
        ("web: {ingress: {hostnmae: hush}}", "did you mean `hostname`?"),
        ("web: {ingress: {hostname: a, replicas: 2}}", "move it under `web`"),
        ("web: {replicas: 2}\ningress: {hostname: a}", "move it under `web`"),
    ] {
        let files =
            [("chart/values-dev.yaml", sound), ("chart/values-qa.yaml", sound), ("chart/values-prod.yaml", odd)];
        for found in [findings(&files), findings(&[&files[..], &[WITH_REMOTE]].concat())] {
            assert_one(&found, &["values-prod.yaml:", "warning[unknown-key]", help]);
        }
    }

    let own_key = "web: {ingress: {hostname: a, class: b}, replicas: 1}";
    assert_none(&findings(&[("values-dev.yaml", sound), ("values-qa.yaml", sound), ("values-prod.yaml", own_key)]));
}

#[test]
fn a_comment_or_a_rule_silences_it() {
    let values = ("chart/values.yaml", "hostname: a");
    let silenced = "# cfglint: ignore[undefined-value]\na: {{ .Values.hostnme }}";
    assert_none(&findings(&[CHART, values, ("chart/templates/a.yaml", silenced)]));

    let template = ("chart/templates/a.yaml", "a: {{ .Values.hostnme }}");
    let raised = ("cfglint.yaml", "discover: true\nrules: {undefined-value: error}");
    assert_one(&findings(&[CHART, values, template, raised]), &["error[undefined-value]"]);
}

#[test]
fn templates_that_multiply_or_nest_without_end_are_given_up() {
    let doubling = (0..40).map(|n| {
        format!(r#"{{{{ define "t{n}" }}}}{}{{{{ end }}}}"#, format!(r#"{{{{ include "t{}" . }}}}"#, n + 1).repeat(2))
    });
    let doubling = doubling.collect::<String>() + r#"{{ define "t40" }}{{ end }}{{ include "t0" . }}"#;
    let nested = format!("{{{{ {}.{} }}}}", "(".repeat(5000), ")".repeat(5000));
    let wrapped = format!("{{{{ $a := . }}}}{}{{{{ $a }}}}", "{{ $a := list $a $a }}".repeat(20_000));
    for template in [doubling, nested, wrapped] {
        assert_none(&of_template(&format!("{template}{{{{ .Values.hostnme | default 1 }}}}"), "hostname: a"));
    }
}
