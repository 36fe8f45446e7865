//! What is read is never lost or skipped, and what is written does no harm.
#![cfg(unix)]

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::process::Command;

use crate::sandbox::Sandbox;

fn with_port(value: &str) -> Sandbox {
    Sandbox::with(&[("cfglint.yaml", "fields: {port: integer}"), ("default.yaml", &format!("port: {value}\n"))])
}

#[test]
fn a_report_never_replaces_an_input_under_any_name() {
    let sandbox = with_port("80");
    symlink("default.yaml", sandbox.path("link")).unwrap();
    for name in ["default.yaml", "cfglint.yaml", "link"] {
        let output = sandbox.run(&format!("check --report json={name}"));
        assert!(output.status == 2 && output.stderr.contains("is one of the files that are checked"), "{name}");
    }
    assert_eq!(sandbox.read("default.yaml"), "port: 80\n");
}

#[test]
fn a_report_makes_its_folder_and_is_no_target() {
    let sandbox = with_port("80");
    for _ in 0..2 {
        let output = sandbox.run("check --format json --report gitlab=quality.json --report sarif=out/a.sarif");
        assert_eq!((output.status, &output.json()["summary"]["files"]), (0, &2.into()));
    }
    assert!(sandbox.read("out/a.sarif").contains("2.1.0"));
}

#[test]
fn a_report_to_a_redirected_standard_output_keeps_what_is_there() {
    let sandbox = with_port("80");
    sandbox.write("log", "before\n");
    let log = fs::File::options().append(true).open(sandbox.path("log")).unwrap();
    assert!(sandbox.process("check --report markdown=/dev/stdout").stdout(log).status().unwrap().success());
    assert!(sandbox.read("log").starts_with("before\n") && sandbox.read("log").contains("### cfglint"));
}

#[test]
fn a_fix_keeps_hard_links_and_fixes_a_file_with_two_names_once() {
    let sandbox = Sandbox::with(&[("cfglint.yaml", "fields: {v: string}"), ("a.yaml", "v: 1.10\n")]);
    symlink("a.yaml", sandbox.path("b.yaml")).unwrap();
    fs::hard_link(sandbox.path("a.yaml"), sandbox.path("c.yaml")).unwrap();
    assert_eq!(sandbox.run("check --fix").stderr, "fixed 1 value\n");
    assert_eq!(["a.yaml", "b.yaml", "c.yaml"].map(|name| sandbox.read(name)), ["v: \"1.10\"\n"; 3]);
    assert_eq!(sandbox.path("c.yaml").metadata().unwrap().nlink(), 2);
}

#[test]
fn a_fix_leaves_a_read_only_file_and_mends_the_rest() {
    let sandbox = Sandbox::with(&[("cfglint.yaml", "fields: {v: string}"), ("a.yaml", "v: 1"), ("b.yaml", "v: 2")]);
    fs::set_permissions(sandbox.path("a.yaml"), PermissionsExt::from_mode(0o444)).unwrap();
    let output = sandbox.run("check --fix");
    assert!(output.status == 2 && output.stderr.contains("`a.yaml` was left as it is: it is read-only"));
    assert_eq!([sandbox.read("a.yaml"), sandbox.read("b.yaml")], ["v: 1", "v: \"2\""]);
}

#[test]
fn a_project_behind_a_link_is_run() {
    let sandbox = Sandbox::with(&[("real/cfglint.yaml", "fields: {a: integer}"), ("real/default.yaml", "a: x")]);
    sandbox.write("repo/a.json", "{}");
    symlink("../real", sandbox.path("repo/config")).unwrap();
    assert_eq!(sandbox.run("check repo --format json").codes(), ["type"]);
}

#[test]
fn a_project_that_is_tracked_though_ignored_is_run() {
    let sandbox = Sandbox::with(&[("config/cfglint.yaml", "fields: {a: integer}"), ("config/default.yaml", "a: x")]);
    sandbox.write(".gitignore", "config/");
    let git = |words: &[&str]| Command::new("git").args(words).current_dir(sandbox.path("")).output();
    if git(&["init"]).is_ok() {
        assert_eq!(sandbox.run("check").status, 2);
        git(&["add", "--force", "config"]).unwrap();
        assert_eq!(sandbox.run("check --format json").codes(), ["type"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn names_that_are_not_utf8_stay_apart() {
    let sandbox = Sandbox::with(&[("cfglint.yaml", "fields: {a: integer}")]);
    for (name, text) in [(b"caf\xe9.yaml", "a: 1"), (b"caf\xe8.yaml", "a: x")] {
        fs::write(sandbox.path("").join(std::ffi::OsStr::from_bytes(name)), text).unwrap();
    }
    let report = sandbox.run("check --format json").json();
    assert_eq!(report["summary"]["targets"], 2);
    assert_eq!(report["diagnostics"][0]["targets"][0], r"caf\xe8");
}

#[test]
fn sourcing_an_exported_env_file_runs_nothing() {
    let fields = r#"fields:
  a: {type: string, env: A, default: "it's `touch ran` $(touch ran)"}
  b: {type: string, env: "touch ran; B", default: x}
  c: {type: string, env: C, default: "`touch ran`", description: "one\rtouch ran"}
  d: {type: string, env: D, default: "a\u202eb\u009b"}"#;
    let sandbox = Sandbox::with(&[("cfglint.yaml", fields)]);
    let exported = sandbox.run("export env-example").stdout;
    sandbox.write("exported", &exported);
    let shell = Command::new("sh").args(["-c", ". ./exported; echo $C"]).current_dir(sandbox.path("")).output();
    assert_eq!(shell.unwrap().stdout, b"`touch ran`\n");
    assert!(!sandbox.path("ran").exists());
    assert!(!(exported + &sandbox.run("resolve --format yaml").stdout).contains(['\u{202e}', '\u{9b}']));
}
