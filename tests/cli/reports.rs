//! What the formats for CI promise.

use crate::sandbox::{FORMATS, Output, Sandbox};

#[test]
#[cfg(unix)]
fn users_text_stays_text() {
    let hostile = r#""\n::error::x ##[error]x \e[2J <b>&|[a](b) @team %0A""#;
    let schema = format!("fields: {{a: {{type: integer, description: {hostile}, messages: {{type: {hostile}}}}}}}");
    let sandbox =
        Sandbox::with(&[("cfglint.yaml", &schema), ("::warning a,b.yaml", &format!("a: {hostile}\n{hostile}: 1"))]);
    for format in FORMATS {
        let output = sandbox.run(&format!("check --format {format}")).stdout;
        let commands = output.lines().filter(|line| line.trim_start().starts_with("::")).count();
        assert_eq!(commands, if format == "github" { 2 } else { 0 }, "{output}");
        assert!(!output.contains("##[") && !output.contains('\x1b'), "{output}");
        match format {
            "github" => assert!(
                output.starts_with("::error file=%3A%3Awarning a%2Cb.yaml,line=1,endLine=1,col=4,")
                    && output.contains("%250A"),
                "{output}"
            ),
            "junit" | "markdown" => assert!(output.contains("&lt;b&gt;&amp;") && !output.contains("<b>"), "{output}"),
            _ => {}
        }
    }
    assert!(
        sandbox.run("check --format json").json()["diagnostics"][1]["path"]
            .as_str()
            .unwrap()
            .starts_with("\n::error::x ##[error]x \x1b[2J")
    );
}

#[test]
fn fingerprints_are_unique_and_outlive_lines_and_values() {
    let fingerprints = |text: &str| {
        let sandbox = Sandbox::with(&[
            ("cfglint.yaml", "fields: {a: {type: integer, validate: [negative, {max: 0}]}}"),
            ("default.yaml", text),
        ]);
        Vec::from_iter(
            sandbox
                .run("check --format gitlab")
                .json()
                .as_array()
                .unwrap()
                .iter()
                .map(|issue| issue["fingerprint"].clone()),
        )
    };
    let before = fingerprints("a: 1");
    assert!(before.len() == 2 && before[0] != before[1]);
    assert_eq!(before, fingerprints("\n\na: 22"));
}

#[test]
fn a_simulated_value_is_placed_at_its_field() {
    let sandbox = Sandbox::with(&[("my app/cfglint.yaml", "fields:\n  port: {type: integer, env: PORT}")]);
    let output = sandbox.run("check --env PORT=x --report sarif=out.sarif");
    let sarif: serde_json::Value = serde_json::from_str(&sandbox.read("out.sarif")).unwrap();
    let place = &sarif["runs"][0]["results"][0]["locations"][0]["physicalLocation"];
    assert_eq!(
        (place["artifactLocation"]["uri"].as_str(), place["region"]["startLine"].as_u64()),
        (Some("my%20app/cfglint.yaml"), Some(2))
    );
    assert!(output.stdout.contains("PORT=x"));
}

#[test]
fn colour_is_off_in_a_pipe_unless_asked_for() {
    let sandbox = Sandbox::with(&[("a.json", "{")]);
    assert!(!sandbox.run("check").stdout.contains('\x1b'));
    assert!(
        Output::of(sandbox.command("check --color always").env("NO_COLOR", "1"))
            .stdout
            .contains("\x1b[1;31merror[syntax]")
    );
}

#[test]
fn every_commands_help_ends_with_examples() {
    for command in ["check", "resolve", "diff", "init", "export", "explain", "completions"] {
        let help = Sandbox::with(&[]).run(&format!("{command} --help")).stdout;
        assert!(
            help.split_once("Examples:\n")
                .is_some_and(|(_, examples)| examples.contains(&format!("cfglint {command}"))),
            "{help}"
        );
    }
    assert!(Sandbox::with(&[]).run("completions bash").stdout.contains("--inherit-env"));
}

#[test]
fn findings_in_piped_manifests_attach_to_a_file_and_have_names_of_their_own() {
    let pod = "{kind: Pod, metadata: {name: a}, spec: {containers: [{name: c, env: [{name: PORT, value: x}]}]}}";
    let project = "fields: {port: {type: integer, env: PORT}}\ntargets: {a: {kubernetes: {}}}";
    let sandbox = Sandbox::with(&[("cfglint.yaml", project), ("pod.txt", pod)]);
    let issues = sandbox.run("check --format gitlab --manifests - < pod.txt").json();
    assert_eq!(issues[0]["location"]["path"], "cfglint.yaml");

    sandbox.write("cfglint.yaml", "fields: {port: {type: integer, env: PORT, validate: [{min: 5}, {multipleOf: 2}]}}");
    let junit = sandbox.run("check --format junit --env PORT=1").stdout;
    let names = std::collections::BTreeSet::from_iter(junit.lines().filter(|line| line.contains("<testcase ")));
    assert_eq!(names.len(), 2, "{junit}");
}
