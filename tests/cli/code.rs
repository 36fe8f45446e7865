//! Source code that is huge, minified or made to multiply.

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
