//! Direct reads of variables in Java and Kotlin.

use crate::sandbox::Sandbox;

/// The findings for `code` in a target with these variables, each as `error[code] NAME`.
fn outcome(file: &str, code: &str, variables: &str) -> String {
    let project = format!("code: src\ntargets: {{t: {{env: {{{variables}}}}}}}");
    let ran = Sandbox::with(&[("cfglint.yaml", &project), (file, code)]).run("check --format short");
    let text = ran.text();
    assert!(ran.status < 2, "{code}: {text}");
    Vec::from_iter(text.lines().filter_map(|line| line.split(": ").nth(1))).join(", ")
}

/// Each case is the body of `main`, the target's variables, and the outcome.
fn assert_all(file: &str, around: &str, cases: &[(&str, &str, &str)]) {
    let mut wrong = Vec::new();
    for (body, variables, expected) in cases {
        let found = outcome(file, &around.replace("BODY", body), variables);
        if found != *expected {
            wrong.push(format!("{body} with {{{variables}}}: {found:?}, not {expected:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

const NEEDED: &str = "error[required] PORT";
const PERHAPS: &str = "warning[required] PORT";
const WRONG: &str = "error[type] PORT";

#[test]
fn java_throws_for_what_it_converts_unwraps_or_tests() {
    let around = r#"public class Main {
        static final String NAME = "PORT";
        static String need(String name) {
            String value = System.getenv(name);
            if (value == null || value.isEmpty()) throw new IllegalStateException(name + " is not set");
            return value;
        }
        public static void main(String[] arguments) { BODY }
    }"#;
    assert_all(
        "src/Main.java",
        around,
        &[
            (r#"String port = System.getenv("PORT");"#, "", ""),
            (r#"int port = Integer.parseInt(System.getenv("PORT"));"#, "", NEEDED),
            (r#"int port = Integer.parseInt(System.getenv("PORT"));"#, "PORT: 8s", WRONG),
            (r#"int port = Integer.parseInt(System.getenv().getOrDefault("PORT", "1"));"#, "", ""),
            (r#"int port = Integer.parseInt(System.getenv().getOrDefault("PORT", "1"));"#, "PORT: 8s", WRONG),
            (r#"Objects.requireNonNull(System.getenv("PORT"));"#, "", NEEDED),
            (r#"Optional.ofNullable(System.getenv("PORT")).orElseThrow();"#, "", NEEDED),
            (r#"Optional.ofNullable(System.getenv("PORT")).map(Integer::parseInt).orElse(1);"#, "", ""),
            (r#"Optional.ofNullable(System.getenv("PORT")).map(Integer::parseInt).orElse(1);"#, "PORT: x", WRONG),
            (r#"try { Long.parseLong(System.getenv("PORT")); } catch (NumberFormatException e) {}"#, "", ""),
            (r#"var p = System.getenv("PORT"); int port = p != null ? Integer.parseInt(p) : 1;"#, "", ""),
            (r#"need("PORT");"#, "", NEEDED),
            (r#"need("PORT");"#, "PORT: 1", ""),
            ("need(NAME);", "", NEEDED),
        ],
    );
}

#[test]
fn a_class_that_may_never_be_loaded_is_no_proof() {
    let limits = r#"class Limits { static final int PORT = Integer.parseInt(System.getenv("PORT")); }"#;
    assert_eq!(outcome("src/Limits.java", limits, ""), PERHAPS);
    assert_eq!(outcome("src/Limits.kt", r#"object Limits { val port = System.getenv("PORT")!! }"#, ""), PERHAPS);
}

#[test]
fn kotlin_throws_for_what_it_asserts_or_converts() {
    let around =
        "fun need(name: String): String = System.getenv(name) ?: error(\"$name is not set\")\n\nfun main() {\nBODY\n}";
    assert_all(
        "src/Main.kt",
        around,
        &[
            (r#"val port = System.getenv("PORT") ?: "1""#, "", ""),
            (r#"val port = System.getenv("PORT")!!"#, "", NEEDED),
            (r#"val port = System.getenv("PORT") ?: throw IllegalStateException("no")"#, "", NEEDED),
            (r#"val port = requireNotNull(System.getenv("PORT")) { "no port" }"#, "", NEEDED),
            (r#"val port = System.getenv("PORT")?.toInt() ?: 1"#, "", ""),
            (r#"val port = System.getenv("PORT")?.toInt() ?: 1"#, "PORT: 8s", WRONG),
            (r#"val port = System.getenv()["PORT"].toInt()"#, "", NEEDED),
            (r#"val port = runCatching { System.getenv("PORT").toInt() }.getOrNull()"#, "", ""),
            (r#"if (System.getenv("PORT").isNullOrBlank()) error("no port")"#, "", NEEDED),
            (r#"val port = need("PORT")"#, "", NEEDED),
        ],
    );
}
