//! Reads of variables: what each needs, its type, and which code counts as proof.

use crate::sandbox::Sandbox;

/// Each finding as `error required NAME`, for one target with these variables.
fn verdicts(variables: &str, files: &[(&str, &str)]) -> Vec<String> {
    let project =
        format!("code: [app]\ntargets: {{production: {{env: {{{variables}}}}}}}\nrules: {{unknown-env: \"off\"}}");
    let sandbox = Sandbox::with(&[("cfglint.yaml", &project)]);
    for (name, code) in files {
        sandbox.write(&format!("app/{name}"), code);
    }

    let text = sandbox.run("check --format short").text();
    assert!(text.contains("1 target"), "{text}");
    let verdict = |line: &str| Some(line.split(": ").nth(1)?.replace('[', " ").replace(']', ""));
    let mut found: Vec<String> = text.lines().filter_map(verdict).filter(|found| found.contains(' ')).collect();
    found.sort();
    found
}

/// Each case is some code, a target's variables, and the findings with commas between them.
fn expect(file: &str, preamble: &str, cases: &[(&str, &str, &str)]) {
    let mut wrong = Vec::new();
    for (code, variables, expected) in cases {
        let found = verdicts(variables, &[(file, &format!("{preamble}{code}\n"))]).join(", ");
        if found != *expected {
            wrong.push(format!("{code}\nwith {{{variables}}} gives `{found}`, not `{expected}`"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

#[test]
fn python_needs_what_its_statements_need() {
    let cases = [
        ("a = os.environ['A']\nb = os.getenv('B').strip()", "", "error required A, error required B"),
        ("if not os.getenv('A'):\n sys.exit(1)", "A: ''", "error required A"),
        ("if os.getenv('A') is None:\n sys.exit(1)", "A: ''", ""),
        ("if os.getenv('ON'):\n a = os.environ['A']", "", ""),
        ("if os.getenv('ON'):\n a = os.environ['A']", "ON: x", "error required A"),
        ("if on():\n a = os.environ['A']", "", "warning required A"),
        ("try:\n a = os.environ['A']\nexcept KeyError:\n a = os.environ['B']", "A: x", ""),
        ("try:\n a = os.environ['A']\nexcept ValueError:\n a = 1", "", "error required A"),
        ("try:\n a = os.environ['A']\nexcept KeyError:\n raise SystemExit(1)", "", "error required A"),
        (
            "gone = [n for n in ('A', 'B', 'C') if not os.getenv(n)]\nassert not gone",
            "B: x",
            "error required A, error required C",
        ),
        ("n = int(os.environ.get('N', 4))", "N: ''", "error type N"),
        ("n = int(os.environ.get('N') or 4)", "N: ''", ""),
        ("n = int(os.environ['N'])", "N: ' 1_000 '", ""),
        ("def f():\n return float(os.environ['N'])", "N: x", "warning type N"),
        ("if os.getenv('M', 'a') not in ('a', 'b'):\n raise ValueError()", "M: c", "error validate M"),
        ("n = int(os.getenv('N', count()))\nif not (os.getenv('A') or pick()):\n sys.exit(1)", "", ""),
        ("def f():\n return None if os.getenv('OFF') else page()", "", ""),
        ("os.environ.setdefault('A', 'x')\na = os.environ['A']", "", ""),
        ("a = os.environ['HOME'] + os.environ['MODE']", "", "error required MODE"),
    ];
    expect("settings.py", "import os, sys\n", &cases);
}

#[test]
fn javascript_needs_what_its_statements_need() {
    let cases = [
        ("const a = process.env.A?.trim().split(',');", "", ""),
        ("const { A, B: b = 'x' } = process.env;\nA.trim(); b.trim();", "", "error required A"),
        (
            "for (const n of ['A', 'B']) { if (process.env[n]) continue; throw new Error(n); }",
            "A: x",
            "error required B",
        ),
        ("if (process.env.NODE_ENV !== 'test' && !process.env.A) process.exit(1);", "", "error required A"),
        ("if (!process.env.A && !process.env.B) throw new Error();", "B: x", ""),
        ("const n = Number(process.env.N ?? 5);", "N: 5s", "warning surprising-value N"),
        ("const n = Number(process.env.N ?? 5);", "N: ''", "warning surprising-value N"),
        ("const n = parseInt(process.env.N || '5', 10);", "N: ''", ""),
        ("const n = Number(process.env.N);\nif (Number.isNaN(n)) throw new Error();", "N: x", "error type N"),
        ("const u = new URL(process.env.U);", "U: shop.example", "error type U"),
        ("const u = new URL(process.env.U, base);", "U: /shop", ""),
        ("const u = import.meta.env.BASE_URL.trim();", "", ""),
        ("app.get('/', () => process.env.A.trim());", "", "warning required A"),
        ("import env from 'env-var';\nenv.get('P').required().asPortNumber();", "P: 70000", "error type P"),
        (
            "import env from 'env-var';\nenv.get('A').required().asString(); env.get('B').asInt();",
            "",
            "error required A",
        ),
        (
            "import '@nestjs/config';\nconst f = (config) => config.getOrThrow('A') + config.getOrThrow('a.b');",
            "",
            "warning required A",
        ),
    ];
    expect("config.ts", "", &cases);
}

#[test]
fn go_needs_what_main_and_its_errors_need() {
    let load = "func load() (int, error) {\n n, err := strconv.Atoi(os.Getenv(\"N\"))\n if err != nil {\n return 0, err\n }\n \
        if _, ok := os.LookupEnv(\"A\"); !ok {\n return 0, errors.New(\"unset\")\n }\n return n, nil\n}\n";
    let fatal = format!("{load}func main() {{\n if _, err := load(); err != nil {{\n log.Fatal(err)\n }}\n}}");
    let cases = [
        (fatal.as_str(), "", "error required A, error required N"),
        (fatal.as_str(), "N: x, A: ''", "error type N"),
        (fatal.as_str(), "N: 1, A: ''", ""),
        (load, "N: 1", "warning required A"),
        ("func main() {\n n, _ := strconv.Atoi(os.Getenv(\"N\"))\n}", "N: x", "warning surprising-value N"),
        ("func main() {\n a := os.Getenv(\"A\")\n flag.StringVar(&a)\n if a == \"\" {\n panic(1)\n }\n}", "", ""),
    ];
    expect("main.go", "package main\n", &cases);
}

#[test]
fn python_libraries_have_their_own_defaults_and_casts() {
    let cases = [
        (
            "import environ\nenv = environ.Env(N=(int, 1))\nenv('N'); env.cache(); env.list('L', default=[])",
            "N: x",
            "error required CACHE_URL, error type N",
        ),
        ("import environ\nenv = environ.Env()\nenv('N', default=5)", "N: x", "error type N"),
        (
            "from environs import Env\nenv = Env(prefix='X_')\nenv.bool('B', False); env.str('A')",
            "X_B: maybe",
            "error required X_A, error type X_B",
        ),
        ("from decouple import config\nconfig('B', default=False, cast=bool); config('A', 'x')", "B: ''", ""),
    ];
    expect("settings.py", "", &cases);
}

#[test]
fn helpers_are_followed_across_files_with_their_arguments() {
    let files = [
        (
            "lib/vars.ts",
            "export const take = (name, { needed = true } = {}) => {\n const v = process.env[name];\n if (!v && needed) throw new Error(name);\n return v;\n};",
        ),
        ("lib/index.ts", "export * from './vars';"),
        ("names.ts", "export const KEY = 'C';"),
        (
            "db.ts",
            "import { take } from './lib';\nimport { KEY } from './names';\ntake('A'); take('B', { needed: false }); take(KEY); queue.take('D');",
        ),
    ];
    assert_eq!(verdicts("", &files), ["error required A", "error required C"]);
}

#[test]
fn a_function_is_proof_where_another_file_calls_it_at_the_start() {
    let files = [
        ("config.py", "import os\ndef load():\n return os.environ['A']\ndef report():\n return os.environ['B']\n"),
        ("main.py", "from .config import load\nsettings = load()\n"),
    ];
    assert_eq!(verdicts("", &files), ["error required A", "warning required B"]);
}

#[test]
fn tests_and_scripts_are_no_proof() {
    let read = |name: &str| format!("import os\nos.environ['{name}']\n");
    let tool = format!("{}if __name__ == '__main__':\n run()\n", read("D"));
    let files =
        [("db.py", read("A")), ("scripts/fill.py", read("B")), ("test_db.py", read("C")), ("backfill.py", tool)];
    let files = files.each_ref().map(|(name, code)| (*name, code.as_str()));
    assert_eq!(
        verdicts("", &files),
        ["error required A", "warning required B", "warning required C", "warning required D"]
    );
}

#[test]
fn only_the_django_settings_that_a_target_loads_count() {
    let files = [
        ("settings/base.py", "import os\nos.environ['A']\n"),
        ("settings/local.py", "import os\nfrom .base import *\nos.environ['B']\n"),
        ("settings/production.py", "import os\nfrom .base import *\nos.environ['C']\n"),
        ("settings/staging.py", "from .production import *\n"),
    ];
    assert_eq!(
        verdicts("DJANGO_SETTINGS_MODULE: app.settings.staging", &files),
        ["error required A", "error required C"]
    );
    assert_eq!(verdicts("", &files), ["error required A", "warning required B", "warning required C"]);
}

#[test]
fn a_large_file_keeps_the_functions_that_lead_to_a_read() {
    let idle: String = (0..200).map(|n| format!("function idle{n}() {{\n  return {n};\n}}\n")).collect();
    let code = format!(
        "function stop() {{\n  throw 1;\n}}\n{idle}function check() {{\n  process.env.A || stop();\n}}\ncheck();\n"
    );
    assert_eq!(verdicts("", &[("config.js", &code)]), ["error required A"]);
}

#[test]
fn what_cannot_be_followed_is_unchecked_and_no_error() {
    let doubling: String = (1..40).map(|n| format!("def f{n}(a):\n f{0}(a)\n f{0}(a)\n", n - 1)).collect();
    let doubling = format!("def f0(a):\n return os.getenv(a)\n{doubling}f39('B_B')\n");
    for (code, reason) in
        [("os.environ['A']\ndef (", "syntax error"), ("os.environ[name()]", "computed"), (&doubling, "too")]
    {
        let code = format!("import os\nos.getenv('C')\n{code}\n");
        let ran = Sandbox::with(&[("cfglint.yaml", "code: a.py"), ("a.py", &code)]).run("check --show-unchecked");
        assert!(ran.status == 0 && ran.text().contains(reason), "{}", ran.text());
    }
}

#[test]
fn a_fallback_that_a_name_has_held_is_never_shown() {
    let code = "const DB_PASSWORD = 'zebrafish';\nconst a = process.env.A ?? DB_PASSWORD;\nconst n = JSON.parse(process.env.API_TOKEN);\n";
    let project = "code: a.js\ntargets: {t: {env: {API_TOKEN: zebrafish2}}}";
    let text = Sandbox::with(&[("cfglint.yaml", project), ("a.js", code)]).everything("");
    assert!(text.contains("expected JSON") && !text.contains("zebrafish"), "{text}");
}
