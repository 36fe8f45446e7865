//! Source code that is huge, minified, made to multiply, or behind links.

mod libraries;
mod reads;
mod secrets;
mod spring;

use crate::sandbox::Sandbox;

fn check(project: &str, name: &str, code: &str) -> (i32, String) {
    let ran = Sandbox::with(&[("cfglint.yaml", project), (name, code)]).run("check --show-unchecked --format short");
    (ran.status, ran.text())
}

#[test]
fn a_declaration_in_a_huge_file_is_no_verdict() {
    let (status, text) = check("schema: a.py", "a.py", &"x = 1\n".repeat(200_000));
    assert!(status == 2 && text.contains("larger than 1 MiB"), "{text}");
}

#[test]
fn huge_and_minified_files_are_not_searched_and_say_so() {
    for (line_end, count, reason) in [("\n", 200_000, "too large"), (";", 1000, "minified")] {
        let (status, text) =
            check("code: a.js\nfields: {a: string}", "a.js", &format!("process.env.A{line_end}").repeat(count));
        assert!(status == 0 && text.contains(reason) && text.contains("1 unchecked"), "{text}");
    }
}

#[test]
fn what_multiplies_or_never_ends_is_unchecked() {
    let doubled: String = (1..60).map(|n| format!("const a{n} = [a{0}, a{0}];\n", n - 1)).collect();
    let endless = "const a59 = f(); function f() { return g() }; const g = () => f();".to_owned();
    let deep = format!("const a59 = {}1{};", "[".repeat(5000), "]".repeat(5000));
    for constants in [format!("const a0 = 'x';\n{doubled}"), endless, deep] {
        let code = format!("import {{z}} from 'zod';\n{constants}\nconst s = z.object({{A: z.any().default(a59)}})");
        let (status, text) = check("schema: a.ts#s", "a.ts", &code);
        assert!(status == 0 && text.contains("only known when the service runs"), "{text}");
    }
}

#[test]
fn types_that_multiply_are_no_verdict() {
    let models: String = (1..14)
        .map(|n| {
            format!(
                "class M{n}(BaseModel):\n{}",
                ["a", "b", "c", "d"].map(|name| format!(" {name}: M{}\n", n - 1)).concat()
            )
        })
        .collect();
    let code = format!(
        "from pydantic import BaseModel\nfrom pydantic_settings import BaseSettings\nM0 = int\n{models}class S(BaseSettings):\n a: M13\n"
    );
    let (status, text) = check("schema: a.py#S", "a.py", &code);
    assert!(status == 2 && text.contains("multiply past the limit"), "{text}");
}

#[test]
fn a_parse_that_drowns_in_syntax_errors_is_given_up() {
    let code = format!(
        "import {{z}} from 'zod';\nconst s = z.object({{A: z.string()}});\n{}",
        "{ ( [ , ; a b ".repeat(70_000)
    );
    let (status, text) = check("schema: a.ts#s", "a.ts", &code);
    assert!(status == 2 && text.starts_with("a.ts:3:") && text.contains("can't be parsed"), "{text}");
}

#[test]
fn a_struct_is_put_together_from_a_large_go_package() {
    let main = "package main\nimport \"github.com/caarlos0/env/v11\"\ntype S struct {\n Port Small `env:\"PORT\"`\n}\n\
        func main() { var s S; env.Parse(&s) }\n";
    let sandbox = Sandbox::with(&[
        ("cfglint.yaml", "schema: s.go#S\ntargets: {t: {env: {PORT: 300}}}"),
        ("s.go", main),
        ("z.go", "package main\ntype Small uint8\n"),
    ]);
    for n in 0..500 {
        sandbox.write(
            &format!("f{n}.go"),
            format!("package main\nfunc f{n}(a []int) int {{ return len(append(a, 1)) }}\n"),
        );
    }
    let text = sandbox.run("check --format short").text();
    assert!(text.contains("255") && text.contains("1 error, 0 warnings, 0 unchecked"), "{text}");
}

#[test]
fn a_test_of_one_variable_excuses_no_other_whose_name_ends_alike() {
    let code = "import os\ndef f():\n    if \"DB_HOST\" in os.environ:\n        a = os.environ[\"DB_HOST\"]\n    b = os.environ[\"HOST\"]\n";
    let (_, text) = check("code: a.py\ntargets: {t: {env: {}}}", "a.py", code);
    assert!(text.contains("[required] HOST") && !text.contains("DB_HOST"), "{text}");
}

#[cfg(unix)]
mod links {
    use super::Sandbox;

    fn checkout(project: &str, files: &[(&str, &str)], links: &[(&str, &str)]) -> String {
        let sandbox = Sandbox::with(files);
        sandbox.write("repo/.git/HEAD", "");
        sandbox.write("repo/cfglint.yaml", format!("{project}\ntargets: {{t: {{env: {{}}}}}}"));
        for (link, target) in links {
            std::os::unix::fs::symlink(target, sandbox.path(link)).unwrap();
        }
        sandbox.run("check repo --show-unchecked --format short").text()
    }

    #[test]
    fn source_behind_links_is_read_once() {
        let files = [("repo/src/a.py", "a = 1\n"), ("repo/shared/b.py", "import os\nos.environ['DB']\n")];
        let links = [("repo/src/one", "../shared"), ("repo/src/two", "../shared"), ("repo/shared/back", "../src")];
        for pattern in ["src", "src/tw?/*.py"] {
            let text = checkout(&format!("code: ['{pattern}']"), &files, &links);
            assert!(text.contains("[required] DB") && text.contains("1 error, 0 warnings, 0 unchecked"), "{text}");
        }
    }

    #[test]
    fn source_outside_the_checkout_is_unchecked() {
        let files =
            [("repo/src/a.py", "import os\nos.getenv('A')\n"), ("private/b.py", "import os\nos.environ['DB']\n")];
        let links = [("repo/src/folder", "../../private"), ("repo/src/file.py", "../../private/b.py")];
        let text = checkout("code: [src]", &files, &links);
        assert_eq!(text.matches("leads out of the checkout, so it is not searched for reads").count(), 2, "{text}");
        assert!(!text.contains("DB"), "{text}");
    }

    #[test]
    fn no_import_leads_out_of_the_checkout() {
        for import in ["./link", "../private/b"] {
            let code = format!(
                "import {{z}} from 'zod';\nimport {{more}} from '{import}';\nconst s = z.object({{A: z.string().optional(), ...more}});"
            );
            let outside = "import {z} from 'zod';\nexport const more = {DB: z.string()};";
            let files = [("repo/a.ts", code.as_str()), ("private/b.ts", outside)];
            let text = checkout("schema: a.ts#s", &files, &[("repo/link.ts", "../private/b.ts")]);
            assert!(text.contains("0 errors, 0 warnings, 1 unchecked") && !text.contains("DB"), "{text}");
        }
    }
}
