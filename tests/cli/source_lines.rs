//! What a snippet shows of a line of source code, and of a project file that is at fault.

use crate::sandbox::{SECRET, Sandbox};

const READS: &str = "code: [src]\nfields: {a: {type: string, env: A}}\ntargets: {t: {env: {A: b}}}\n";

/// The first line of `name` that `check` shows, without its gutter. The secret must be in no output at all.
fn shown_line(project: &str, name: &str, code: &str) -> String {
    let sandbox = Sandbox::with(&[("cfglint.yaml", project), (name, code)]);
    let output = sandbox.run("check").text();
    assert!(!output.contains(SECRET), "{output}");

    let (_, snippet) = output.split_once(&format!("[{name}:")).unwrap_or_else(|| panic!("{code} gives {output}"));
    let (_, line) = snippet.lines().nth(1).unwrap().split_once('│').unwrap();
    line.trim().to_owned()
}

fn assert_shown(rows: &[(&str, &str, &str)]) {
    for (extension, code, expected) in rows {
        assert_eq!(shown_line(READS, &format!("src/a.{extension}"), code), *expected, "{code}");
    }
}

#[test]
fn every_kind_of_literal_and_comment_is_masked() {
    assert_shown(&[
        ("rb", "f(ENV.fetch('B'), %(a (b) hush), %q|hush|)", "f(ENV.fetch('B'), %(***), %q|***|)"),
        ("rb", "f ENV.fetch('B'), ?', 'hush', g(/hush/)", "f ENV.fetch('B'), ?***, '***', g(/***/)"),
        ("rb", "f(<<a, <<b)\nit's\na\nit\nb\nf(ENV.fetch('B'), 'hush')", "f(ENV.fetch('B'), '***')"),
        ("py", "f(f'{n:#x}', '''\n'hush''', os.environ['B'], 'hush')", "***''', os.environ['B'], '***')"),
        ("js", "if (a) /hush/.test(process.env.B)\nf(process.env.B.trim())", "f(process.env.B.trim())"),
        (
            "ts",
            "f(process.env.B.trim(), () => { if (a) /hush/.test(b) })",
            "f(process.env.B.trim(), () => { if (a) /***/.test(b) })",
        ),
        ("go", "var a = f(os.Getenv(\"B\"), `hush\\`, \"hush\")", "var a = f(os.Getenv(\"B\"), `***`, \"***\")"),
        ("php", "<p>hush</p><?= getenv('B') ?><p>hush</p>", "***<?= getenv('B') ?>***"),
        ("java", "f(\"\"\"\nhush\"\"\", System.getenv(\"B\").trim());", "***\"\"\", System.getenv(\"B\").trim());"),
        ("kt", "f(System.getenv(\"B\")!!) /* a /* b */ hush */", "f(System.getenv(\"B\")!!)"),
        ("kt", "f(System.getenv(\"B\")!!, $$\"${hush}\")", "f(System.getenv(\"B\")!!, $$\"***\")"),
        (
            "cs",
            "F(@\"a\"\"\\\", \"hush\", GetEnvironmentVariable(\"B\").Trim());",
            "F(@\"***\", \"***\", GetEnvironmentVariable(\"B\").Trim());",
        ),
        (
            "rs",
            "f(env::var(\"B\").unwrap(), cr#\"a\"hush\"#); /* /* */ hush */",
            "f(env::var(\"B\").unwrap(), cr#\"***\"#);",
        ),
    ]);
}

#[test]
fn a_bare_word_after_a_secrets_name_is_masked_unless_it_is_evidently_code() {
    assert_shown(&[
        ("py", "f(os.environ['B'], user, password=a-hush!, n=None)", "f(os.environ['B'], user, password=***, n=None)"),
        ("rb", "f(ENV.fetch('B'), password: :hush)", "f(ENV.fetch('B'), password: :***)"),
        (
            "py",
            "given = g()\nf(password=given, a=os.environ['B'], b=h(1))",
            "f(password=given, a=os.environ['B'], b=h(***))",
        ),
    ]);
}

#[test]
fn so_is_any_bare_word_in_a_file_that_the_lexer_does_not_understand() {
    assert_shown(&[
        ("jsx", "const a = <p>hush {process.env.B.trim()}</p>", "const a = *** {process.env.B.trim()}***"),
        ("py", "f(os.environ['B'], 'it's hush')", "***(os.environ['B'], '***'*** ***'***"),
    ]);
}

#[test]
fn a_declaration_that_does_not_parse_shows_no_bare_word() {
    let head = "from pydantic_settings import BaseSettings\nclass S(BaseSettings):\n";
    for value in ["hush!", "!hush", "a hush", "9hush?", "hush.x$y!", "hush(", "x'hush", "Field(default=hush!)"] {
        let line = shown_line("schema: s.py#S\ntargets: {t: {}}", "s.py", &format!("{head}    seed: str = {value}\n"));
        assert!(!line.contains(SECRET), "{line}");
    }
    let line = shown_line("schema: s.py#S\ntargets: {t: {}}", "s.py", &format!("{head}    seed: str = hush!\n"));
    assert_eq!(line, "seed: str = ***");
}

#[test]
fn a_faulty_project_file_shows_the_names_of_its_own_files_and_folders() {
    let project = "{code: [a, 'b/**', hush], refs: {x: b}, nope: 1}";
    let sandbox = Sandbox::with(&[("cfglint.yaml", project), ("a/a.py", ""), ("b/b.py", "")]);
    let output = sandbox.run("check").text();
    assert!(output.contains("{code: [a, 'b/**', ***], refs: {x: b}, nope: ***}"), "{output}");
}
