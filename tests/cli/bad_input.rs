//! Input that is huge, endless or not a file at all. Each run is held to 1 GiB, and must end with the right verdict.
#![cfg(target_os = "linux")]

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::process::{Command, Stdio};

use crate::sandbox::{Output, Sandbox};

/// Runs cfglint after the shell commands in `setup`.
fn run_after(setup: &str, sandbox: &Sandbox, arguments: &str) -> Output {
    let script = format!("ulimit -v 1048576; {setup}; exec \"$0\" {arguments}");
    Output::of(
        assert_cmd::Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_cfglint")])
            .current_dir(sandbox.path("")),
    )
}

fn codes(sandbox: &Sandbox, arguments: &str) -> Vec<String> {
    run_after("true", sandbox, &format!("check --format json --report pretty=.report {arguments}")).codes()
}

fn codes_of(files: &[(&str, &str)]) -> Vec<String> {
    codes(&Sandbox::with(files), "")
}

#[test]
fn a_file_past_the_size_limit_leaves_the_others_checked() {
    let sandbox = Sandbox::with(&[("b.json", "{")]);
    std::fs::File::create(sandbox.path("a.yaml")).unwrap().set_len(65 << 20).unwrap();
    assert_eq!(codes(&sandbox, ""), ["limit", "syntax"]);
}

#[test]
fn json_takes_only_its_own_white_space() {
    for blank in ['\u{b}', '\u{c}', '\u{a0}', '\u{2028}'] {
        assert_eq!(codes_of(&[("a.json", &format!("[1,{blank}2]"))]), ["syntax"], "{blank:?}");
    }
    assert!(codes_of(&[("a.json", "[\"\u{a0}\",\t\r\n 2]")]).is_empty());
}

#[test]
fn a_repeated_key_is_found_in_a_large_map() {
    let keys = String::from_iter((0..100).map(|number| format!("key{number}: 1\n")));
    assert!(codes_of(&[("a.yaml", &keys)]).is_empty());
    assert_eq!(codes_of(&[("a.yaml", &(keys + "key7: 2\n"))]), ["duplicate-key"]);
}

#[test]
fn deep_nesting_in_each_format() {
    let deep = |part: &str| part.repeat(100_000);
    let files = [
        ("a.yaml", deep("[")),
        ("a.yaml", deep("- ") + "x"),
        ("a.json", deep("{\"a\":")),
        ("a.jsonc", deep("[")),
        ("a.toml", format!("a = {}{}", deep("["), deep("]"))),
        ("a.toml", deep("a.") + "a = 1"),
        ("a.ini", format!("[{}a]", deep("a."))),
        ("a.properties", deep("a.") + "a=1"),
    ];
    for (name, text) in files {
        assert_eq!(codes(&Sandbox::with(&[(name, &text)]), name), ["limit"], "{}", &text[..20]);
    }
    let project = ("cfglint.yaml", "fields: {a: {type: array, env: A}}");
    assert_eq!(codes_of(&[project, (".env", &format!("A={}", deep("[")))]), ["type"]);
}

#[test]
fn aliases_that_multiply_deepen_or_recur() {
    let chain = |length: usize, items: usize| {
        (1..length).fold("a0: &a0 x\n".to_owned(), |text, n| {
            format!("{text}a{n}: &a{n} [{}]\n", format!("*a{}, ", n - 1).repeat(items))
        })
    };
    for text in [chain(12, 9), chain(200, 1), "a: &a [*a]".to_owned()] {
        assert_eq!(codes_of(&[("a.yaml", &text)]), ["limit"]);
    }
}

#[test]
fn cycles() {
    let loops = r##"{"$ref": "#/$defs/a", "$defs": {"a": {"allOf": [{"$ref": "#"}], "properties": {"b": {"type": "integer"}, "c": {"$ref": "#"}}}}}"##;
    assert_eq!(
        codes_of(&[
            ("cfglint.yaml", "{schema: s.schema.json, autoEnv: {}}"),
            ("s.schema.json", loops),
            (".env", "B=x")
        ]),
        ["type"]
    );
    assert_eq!(codes_of(&[("cfglint.yaml", "{fields: {}, targets: {a: {extends: a}}}")]), ["invalid-project"]);
    let project =
        ("cfglint.yaml", "{fields: {a: {type: string, env: V0}}, targets: {a: {envFiles: [.env], interpolate: true}}}");
    assert_eq!(codes_of(&[project, (".env", "V0=${V1}\nV1=${V0}")]), ["undefined-variable"]);
    let doubling: String = (0..60).map(|n| format!("V{n}=${{V{0}}}${{V{0}}}\n", n + 1)).collect();
    assert_eq!(codes_of(&[project, (".env", &(doubling + "V60=x"))]), ["limit"]);
}

#[test]
fn unions_that_multiply() {
    let branch = |kind| format!("{{fields: {{next: node, x: {{type: {kind}, required: true}}}}}}");
    let schema = format!(
        "types: {{node: {{type: union, of: [{}, {}]}}}}\nfields: {{next: node}}",
        branch("bool"),
        branch("date")
    );
    let value = format!("{}{{}}{}", "{next: ".repeat(60), "}".repeat(60));
    assert!(codes_of(&[("cfglint.yaml", &schema), ("default.yaml", &value)]).contains(&"limit".to_owned()));
}

#[test]
fn json_schema_choices_that_multiply() {
    // Every set of these definitions describes some value, and there are 2^24 sets.
    let link = |n: usize| format!(r##"{{"$ref": "#/$defs/{n}"}}"##);
    let chain = (1..24).map(|n| format!(r#""{n}": {{"properties": {{"a": {0}, "b": {0}}}}}"#, link(n + 1)));
    let schema = format!(
        r##"{{"properties": {{"port": {{"type": "integer"}}, "a": {{"allOf": [{{"$ref": "#"}}, {}]}}, "b": {{"$ref": "#"}}}},
            "$defs": {{{}, "24": {{}}}}}}"##,
        link(1),
        chain.collect::<Vec<_>>().join(", ")
    );
    let files = [("cfglint.yaml", "schema: s.schema.json"), ("s.schema.json", &schema), ("default.yaml", "port: x")];
    assert_eq!(codes_of(&files), ["type"]);
}

#[test]
fn a_pattern_that_backtracks_without_end() {
    let value = ("default.yaml", "a: aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa!");
    assert_eq!(
        codes_of(&[("cfglint.yaml", r"fields: {a: {type: string, validate: {pattern: '^(a+)+\1$'}}}"), value]),
        ["limit"]
    );
    assert_eq!(
        codes_of(&[
            ("cfglint.yaml", "schema: s.schema.yaml"),
            ("s.schema.yaml", r"properties: {a: {pattern: '^(a+)+\1$'}}"),
            value
        ]),
        ["limit"]
    );
}

#[test]
fn a_long_line_with_its_error_at_the_end() {
    let sandbox = Sandbox::with(&[("a.json", &format!("[{}}}", "1234567, ".repeat(560_000)))]);
    assert_eq!(codes(&sandbox, ""), ["syntax"]);
    let report = sandbox.read(".report");
    assert!(report.contains("a.json:1:5040002") && report.len() < 1000, "{report}");
}

#[test]
fn things_that_are_not_text_files() {
    let sandbox = Sandbox::with(&[
        ("cfglint.yaml", "{fields: {}, targets: {a: {files: [folder.yaml, all]}}}"),
        ("folder.yaml/x", ""),
        ("all/a.yaml", ""),
    ]);
    sandbox.write("binary.yaml", [0x7f, b'E', 0, 0, 0xff]);
    assert!(Command::new("mkfifo").arg(sandbox.path("pipe.yaml")).status().unwrap().success());
    symlink("loop.yaml", sandbox.path("loop.yaml")).unwrap();
    symlink(".", sandbox.path("all/again")).unwrap();
    std::fs::write(sandbox.path("z").with_file_name(OsStr::from_bytes(b"z\xff.json")), "{").unwrap();
    assert_eq!(codes(&sandbox, ""), ["syntax", "missing-file", "missing-file", "missing-file", "syntax"]);
}

#[test]
fn a_file_that_is_removed_during_the_run() {
    // The scan has listed the file by the time the validator removes it.
    let schema = r#"{fields: {a: {type: string, default: x, validate: [{command: [sh, -c, "rm sub/b.yaml; cat"]}]}}}"#;
    assert_eq!(
        codes(&Sandbox::with(&[("cfglint.yaml", schema), ("sub/b.yaml", "")]), "--allow-exec"),
        ["missing-file"]
    );
}

#[test]
fn a_closed_pipe_keeps_the_status() {
    let sandbox = Sandbox::with(&[("a.yaml", &"a: 1\n".repeat(2000))]);
    let mut child = sandbox.process("check --strict").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(1), 0));
}

#[test]
fn a_write_that_fails_leaves_everything_whole() {
    // With this limit, as on a full disk, a file can be made but not written to.
    let full = "trap '' XFSZ; ulimit -f 0";
    let sandbox = Sandbox::with(&[
        ("cfglint.yaml", "fields: {a: integer}"),
        ("default.yaml", "a: '1'"),
        ("new/default.yaml", "a: 1"),
    ]);
    for arguments in ["check --fix", "init new"] {
        let output = run_after(full, &sandbox, arguments);
        assert!(output.status == 2 && output.stderr.contains("too large"), "{}", output.text());
    }
    let count = |folder| std::fs::read_dir(sandbox.path(folder)).unwrap().count();
    assert_eq!((sandbox.read("default.yaml").as_str(), count(""), count("new")), ("a: '1'", 3, 1));
    assert_eq!(run_after("true", &sandbox, "check > /dev/full").status, 2);
}

#[test]
fn a_validator_that_stalls_is_stopped_with_its_children() {
    let schema = r#"{fields: {a: {type: string, default: x, validate: [{command: [sh, -c, "sleep 600 & echo $! > pid; wait"]}]}}}"#;
    let sandbox = Sandbox::with(&[("cfglint.yaml", schema)]);
    let output = sandbox.run("check --allow-exec --exec-timeout 1");
    assert!(output.status == 2 && output.stdout.contains("timed out"), "{}", output.text());
    // A killed process has no command line, even before it is reaped.
    let is_gone =
        || std::fs::read(format!("/proc/{}/cmdline", sandbox.read("pid").trim())).unwrap_or_default().is_empty();
    assert!((0..500).any(|_| is_gone() || {
        std::thread::sleep(std::time::Duration::from_millis(10));
        false
    }));
}

#[test]
fn an_over_long_expression_is_refused_and_a_long_one_runs() {
    let schema = |terms: usize| format!("fields: {{a: {{type: integer, defaultExpr: {}1}}}}", "1+".repeat(terms));
    assert_eq!(codes_of(&[("cfglint.yaml", &schema(2000))]), ["invalid-schema"]);
    assert_eq!(codes_of(&[("cfglint.yaml", &schema(120))]), [""; 0]);
    assert_eq!(codes_of(&[("cfglint.yaml", &schema(499))]), ["invalid-schema"]);
}

#[test]
fn the_number_of_threads_changes_no_byte() {
    let sandbox = Sandbox::with(&[
        ("cfglint.yaml", "{fields: {a: integer}, targets: {t: {files: [base.yaml], each: each/*}}}"),
        ("base.yaml", "b: 1"),
    ]);
    for n in 0..150 {
        sandbox.write(&format!("each/{n}.yaml"), format!("a: x{n}"));
        sandbox.write(&format!("other/{n}.json"), "{");
    }
    let outputs = ["1", "2", "16"]
        .map(|threads| Output::of(sandbox.command("check --format json").env("RAYON_NUM_THREADS", threads)).stdout);
    assert!(outputs[0] == outputs[1] && outputs[0] == outputs[2] && outputs[0].contains("\"errors\": 301"));
}

#[test]
fn a_markdown_fence_is_named() {
    for (name, text) in [("a.yaml", "a: 1"), ("a.json", "{}"), ("a.toml", "a = 1"), (".env", "A=1")] {
        let output = Sandbox::with(&[(name, &format!("```text\n{text}\n```\n"))]).run("check --format short");
        assert!(output.stdout.starts_with(&format!("{name}:1:1: error[syntax] this line is a Markdown code fence")));
    }
}
