//! No link leads a read or a write out of the checkout, and nothing in it makes a run wait for ever.
#![cfg(unix)]

use std::os::unix::fs::symlink;
use std::process::Command;

use crate::sandbox::{Output, Sandbox};

const OUTSIDE: &str = "private_key_name: 1.10\nprivate_key_name: 1.20\n";

/// A checkout in `repo`, beside the folder `outside`. The links' targets are written from the link.
fn checkout(files: &[(&str, &str)], links: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::with(&[("outside/a.yaml", OUTSIDE), ("repo/.git/HEAD", ""), ("repo/own.json", "{}")]);
    for (name, text) in files {
        sandbox.write(&format!("repo/{name}"), text);
    }
    for (link, target) in links {
        symlink(target, sandbox.path("repo").join(link)).unwrap();
    }
    sandbox
}

fn run(sandbox: &Sandbox, line: &str) -> Output {
    Output::of(sandbox.command(line).current_dir(sandbox.path("repo")))
}

#[test]
fn the_scan_names_an_outward_link_and_reads_nothing_behind_it() {
    let links = [("a.yaml", "../outside/a.yaml"), ("folder", "../outside"), ("git.yaml", ".git/a.yaml")];
    let sandbox = checkout(&[(".git/a.yaml", OUTSIDE), ("any.schema.json", "{}")], &links);
    sandbox.write("outside/cfglint.yaml", "private_key_name: [");

    for line in ["check", "check . --schema any.schema.json"] {
        let output = run(&sandbox, line);
        assert_eq!(output.status, 0, "{}", output.text());
        assert!(!output.text().contains("private_key_name"));
        assert!(output.text().contains("3 warnings, 3 unchecked"), "{}", output.text());
    }
}

#[test]
fn without_git_the_working_folder_is_the_edge() {
    let sandbox = Sandbox::with(&[("outside/a.yaml", OUTSIDE), ("repo/own.json", "{}")]);
    symlink("../outside/a.yaml", sandbox.path("repo/a.yaml")).unwrap();
    assert_eq!(run(&sandbox, "check --format json").codes(), ["missing-file"]);
    assert_eq!(run(&sandbox, "check --report json=a.yaml").status, 2);
    assert_eq!(sandbox.read("outside/a.yaml"), OUTSIDE);
}

#[test]
fn a_link_that_is_named_outright_is_followed() {
    let sandbox = checkout(&[], &[("a.yaml", "../outside/a.yaml"), ("folder", "../outside")]);
    for path in ["a.yaml", "folder", "../outside"] {
        assert_eq!(run(&sandbox, &format!("check {path} --format json")).codes(), ["duplicate-key"], "{path}");
    }
}

#[test]
fn a_folder_or_a_glob_follows_no_link_out() {
    let sandbox = checkout(&[("all/own.yaml", "")], &[("all/a.yaml", "../../outside/a.yaml")]);
    for (files, code) in
        [("all", "missing-file"), ("'all/*.yaml'", "missing-file"), ("all, all/a.yaml", "duplicate-key")]
    {
        sandbox.write(
            "repo/cfglint.yaml",
            format!("fields: {{private_key_name: number}}\ntargets: {{t: {{files: [{files}]}}}}"),
        );
        let output = run(&sandbox, "check --target t --format json");
        assert_eq!((output.status, output.codes()), (1, vec![code.to_owned()]), "{files}");
    }
}

#[test]
fn a_schema_behind_an_outward_link_is_unchecked() {
    let sandbox = checkout(&[("a.json", r#"{"$schema": "schema", "a": 1}"#)], &[("schema", "../outside/s.json")]);
    sandbox.write("outside/s.json", r#"{"required": ["private_key_name"]}"#);
    assert!(run(&sandbox, "check").stdout.contains("0 errors, 0 warnings, 1 unchecked"));
    assert_eq!(run(&sandbox, "check a.json").status, 1);
}

#[test]
fn no_report_or_baseline_is_written_through_an_outward_link() {
    let links = [("file", "../outside/a.yaml"), ("folder", "../outside"), ("dangling", "../outside/new")];
    let sandbox = checkout(&[], &links);
    for flag in ["--report json=", "--write-baseline ", "--baseline "] {
        for path in ["file", "folder/new", "folder/new/deeper", "dangling"] {
            let output = run(&sandbox, &format!("check {flag}{path}"));
            assert!(output.status == 2 && output.stderr.contains("out of the checkout"), "{flag}{path}");
        }
    }
    assert_eq!(sandbox.read("outside/a.yaml"), OUTSIDE);
    assert!(!sandbox.path("outside/new").exists());

    assert_eq!(run(&sandbox, "check --report json=../outside/new").status, 0);
    assert!(sandbox.read("outside/new").contains("summary"));
}

#[test]
fn a_fix_follows_no_link_out() {
    let project = "fields: {v: string}\ntargets: {t: {files: [a.yaml]}, u: {files: [../outside/b.yaml]}}";
    let sandbox = checkout(&[("cfglint.yaml", project)], &[("a.yaml", "../outside/a.yaml")]);
    sandbox.write("outside/a.yaml", "v: 1.10");
    sandbox.write("outside/b.yaml", "v: 1.10");

    let output = run(&sandbox, "check --fix");
    assert!(output.status == 2 && output.stderr.contains("`a.yaml` was left as it is: a link leads it out"));
    assert_eq!([sandbox.read("outside/a.yaml"), sandbox.read("outside/b.yaml")], ["v: 1.10", "v: \"1.10\""]);
}

#[test]
fn a_report_replaces_nothing_that_the_run_needs() {
    let files = [("app.py", "a = 1"), ("empty.py", ""), (".gitignore", "build"), ("LICENSE", "MIT")];
    let sandbox = checkout(&files, &[("report.sarif", "LICENSE")]);
    for path in ["app.py", "empty.py", ".gitignore", "report.sarif", "b --write-baseline b"] {
        let output = run(&sandbox, &format!("check --report json={path}"));
        assert!(output.status == 2 && output.stderr.contains("give the report another name"), "{path}");
    }
    for (name, text) in files {
        assert_eq!(sandbox.read(&format!("repo/{name}")), text);
    }

    sandbox.write("repo/notes.txt", "old");
    assert_eq!(run(&sandbox, "check --report json=notes.txt").status, 0);
}

#[test]
fn a_pipe_is_not_waited_for() {
    let sandbox = checkout(&[], &[]);
    for name in ["repo/.gitignore", "repo/report"] {
        assert!(Command::new("mkfifo").arg(sandbox.path(name)).status().unwrap().success());
    }
    assert_eq!(run(&sandbox, "check").status, 0);

    let output = run(&sandbox, "check --report json=report");
    assert!(output.status == 2 && output.stderr.contains("a pipe that nothing reads"));
}
