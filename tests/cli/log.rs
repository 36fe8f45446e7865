//! `CFGLINT_LOG`.

use crate::sandbox::{Output, SECRET, Sandbox};

fn with_log(sandbox: &Sandbox, setting: &str, line: &str) -> Output {
    Output::of(sandbox.command(line).env("CFGLINT_LOG", setting))
}

fn project() -> Sandbox {
    Sandbox::with(&[
        ("cfglint.yaml", "fields: {a: integer, b: integer}\nrules: {type: warn, unknown-key: off}\n"),
        ("default.yaml", "a: hush # cfglint: ignore[type]\nb: hush\nc: hush\n"),
    ])
}

/// The lines of one module.
fn triage_lines(output: &Output) -> Vec<&str> {
    let mut lines = Vec::from_iter(output.stderr.lines().filter_map(|line| line.strip_prefix("[triage] ")));
    lines.sort_unstable();
    lines
}

#[test]
fn the_log_says_why_a_finding_was_dropped_or_regraded() {
    let output = with_log(&project(), "debug", "check --write-baseline b.json");
    assert_eq!(
        triage_lines(&output),
        [
            "`rules` regrades a finding code=type target=default file=default.yaml line=2 severity=warning",
            "`rules` turns a finding off code=unknown-key target=default file=default.yaml line=3",
            "a comment silences a finding code=type target=default file=default.yaml line=1",
            "the baseline holds a finding code=type target=default file=default.yaml line=2",
        ]
    );
}

#[test]
fn the_log_is_off_unless_asked_for_and_leaves_the_report_alone() {
    let sandbox = project();
    let plain = sandbox.run("check --format json");
    assert_eq!(plain.stderr, "");
    for off in ["", "0", "OFF"] {
        assert_eq!(with_log(&sandbox, off, "check --format json").stderr, "");
    }
    assert_eq!(with_log(&sandbox, "1", "check --format json").stdout, plain.stdout);
}

#[test]
fn a_name_in_the_log_loses_its_credentials_and_control_characters() {
    let project =
        "fields: {a: integer}\nrules: {type: off}\ntargets: {\"\\e[2J\\npg://app:hush@db\": {files: [a.yaml]}}\n";
    let sandbox = Sandbox::with(&[("cfglint.yaml", project), ("a.yaml", "a: x\n")]);
    let output = with_log(&sandbox, "1", "check");
    assert_eq!(
        triage_lines(&output),
        [r"`rules` turns a finding off code=type target=\u{1b}[2J\npg://app:***@db file=a.yaml line=1"]
    );
    assert!(!output.stderr.contains(SECRET), "{}", output.stderr);
}
