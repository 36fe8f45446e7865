//! The rules about deployment files that need no service: charts' values, objects, Compose projects and Dockerfiles.

mod compose;
mod dockerfiles;
mod objects;
mod values;

use crate::sandbox::{Output, SECRET, Sandbox};

/// Each finding as `FILE:LINE SEVERITY[CODE] MESSAGE (HELP)`. Helm is kept off the PATH, as no rule here needs it.
fn findings_in(sandbox: &Sandbox) -> Vec<String> {
    let run = |line: &str| Output::of(sandbox.command(line).env("PATH", ""));
    let shown = run("check --allow-empty");
    assert!(!shown.text().contains(SECRET), "{}", shown.text());

    let report = run("check --allow-empty --format json").json();
    let mut lines = Vec::new();
    for found in report["diagnostics"].as_array().unwrap() {
        let text = |key: &str| found[key].as_str().unwrap_or_default();
        let place = format!("{}:{}", found["source"]["file"].as_str().unwrap(), found["source"]["line"]);
        lines.push(format!("{place} {}[{}] {} ({})", text("severity"), text("code"), text("message"), text("help")));
    }
    lines
}

fn findings(files: &[(&str, &str)]) -> Vec<String> {
    findings_in(&Sandbox::with(files))
}

/// Asserts that there is one finding, and that it holds each of the `parts`.
#[track_caller]
fn assert_one(found: &[String], parts: &[&str]) {
    assert_eq!(found.len(), 1, "{found:#?}");
    for part in parts {
        assert!(found[0].contains(part), "{found:#?} lacks {part}");
    }
}

#[track_caller]
fn assert_none(found: &[String]) {
    assert!(found.is_empty(), "{found:#?}");
}
