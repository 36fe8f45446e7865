//! What the targets in `fuzz/` call. Each takes any bytes, and panics only at a bug. No normal build has this module.

use std::path::PathBuf;

use crate::input::interpolate::{self, Syntax};
use crate::layers::SourceFlags;
use crate::loader::LOADERS;
use crate::mask::Masker;
use crate::parse::dotenv::Dialect;
use crate::parse::{Document, Format, Role, Store, TemplateSyntax};
use crate::report::{self, Style, export, values};
use crate::run::{self, Request};
use crate::source::{FileId, Files, Home, Span};
use crate::tree::Node;

const SECRET: &str = "hush";
const SCHEMA: &str = "
autoEnv: {}
fields:
  seed: {type: string, sensitive: true, cli: true, validate: {minLength: 99}}
  n: {type: integer, cli: n}
  v: {type: bool, cli: v}
  list: {type: array, cli: true, item: {type: union, of: [number, {fields: {a: date}}]}}
  db: {cli: true, fields: {host: {type: string, cli: true}, tags: {type: map, values: bool}}}
";

pub fn dotenv(bytes: &[u8]) {
    for dialect in [
        Dialect::Plain,
        Dialect::Compose,
        Dialect::Raw,
        Dialect::Systemd,
        Dialect::Node,
        Dialect::Python,
        Dialect::ConfigLoader,
        Dialect::Phpdotenv,
        Dialect::Symfony,
    ] {
        parse(bytes, Format::Env(dialect));
    }
}

/// Reads the bytes as Bicep, as a template of each syntax, and for the names that they mention.
pub fn deploy_file(bytes: &[u8]) {
    parse(bytes, Format::Bicep);
    parse(bytes, Format::Mentions);
    for syntax in [TemplateSyntax::Yaml, TemplateSyntax::Json, TemplateSyntax::Toml] {
        parse(bytes, Format::Template(syntax));
    }
}

pub fn ini(bytes: &[u8]) {
    parse(bytes, Format::Ini);
}

pub fn properties(bytes: &[u8]) {
    parse(bytes, Format::Properties);
}

pub fn yaml(bytes: &[u8]) {
    crate::parse::assert_shortcut_agrees(&parse(bytes, Format::Yaml).source);
}

/// The first byte picks a loader. The rest is the text of each kind of file that loaders read, of a variable for each
/// type of field, and of a command line.
pub fn loader(bytes: &[u8]) {
    let Some((&choice, rest)) = bytes.split_first() else { return };
    let name = LOADERS[usize::from(choice) % LOADERS.len()].name;
    let text = String::from_utf8_lossy(rest);

    let formats = ["duration", "byteSize", "url", "email", "hostname"];
    let formatted =
        formats.map(|format| format!("  {format}: {{type: string, validate: {{format: {format}}}}}\n")).concat();
    let file = ["a.yaml", "a.json", "a.properties", "a.js", ".env"][usize::from(choice) / LOADERS.len() % 5];
    let project = format!(
        "loader: {name}{SCHEMA}{formatted}  x: number\ntargets: {{a: {{interpolate: true}}, b: {{extends: a, files: [{file}]}}}}"
    );

    let names = formats.iter().chain(&["n", "v", "x", "list", "db", "db_tags"]);
    let env = names.map(|name| (name.to_uppercase(), text.to_string())).chain([(text.to_string(), "1".to_owned())]);
    let sources = SourceFlags {
        env: env.collect(),
        args: text.split(' ').map(str::to_owned).collect(),
        ..SourceFlags::default()
    };

    let condition = format!("spring.config.activate.on-profile={text}");
    let files = [("cfglint.yaml", project.as_bytes()), (file, rest), ("application.properties", condition.as_bytes())];
    output_of(&files, Request { sources, ..Request::default() });
}

/// Reads the bytes as a Dockerfile, as a systemd unit, and as a command for Compose.
pub fn platform(bytes: &[u8]) {
    let targets = "targets: {a: {dockerfile: a}, b: {systemd: {unit: a}}, c: {compose: {files: [c.json]}}}";
    let compose = serde_json::json!({"services": {"a": {"entrypoint": String::from_utf8_lossy(bytes)}}}).to_string();
    let project = format!("{SCHEMA}{targets}");
    parse(bytes, Format::Dockerfile);
    parse(bytes, Format::Unit);
    output_of(
        &[("cfglint.yaml", project.as_bytes()), ("a", bytes), ("c.json", compose.as_bytes())],
        Request::default(),
    );
}

/// Reads the bytes as a module, as a `.tfvars` file, as a template, and as an expression beside a sensitive variable.
pub fn terraform(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let module = format!(
        r#"variable "s" {{ sensitive = true }}
resource "aws_lambda_function" "f" {{
  environment {{
    variables = {{ N = "${{{text}}}${{var.s}}", V = templatefile("../a/main.tf", {{ a = [var.s] }}), X = ({text}) }}
  }}
}}"#
    );
    let targets = "targets: {a: {terraform: {dir: a, varFiles: a/main.tf}}, b: {terraform: {dir: b}}}";
    let project = format!("{SCHEMA}  x: bool\n{targets}");
    let values = format!("s = \"{SECRET}\"");
    let files = [
        ("cfglint.yaml", project.as_bytes()),
        ("a/main.tf", bytes),
        ("b/main.tf", module.as_bytes()),
        ("b/terraform.tfvars", values.as_bytes()),
    ];

    parse(bytes, Format::Hcl);
    let output = output_of(&files, Request::default());
    // The code may spell the secret out, or read the file that has it.
    let may_show_it = text.contains(SECRET) || text.contains("tfvars");
    assert!(may_show_it || !output.contains(SECRET), "{output}");
}

/// Reads the bytes as a SAM template, as its samconfig, and as an expression beside a `NoEcho` parameter.
pub fn cloudformation(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let template = format!(
        "Transform: AWS::Serverless-2016-10-31
Parameters: {{S: {{Type: String, NoEcho: true}}, L: {{Type: CommaDelimitedList, Default: 'a,b'}}}}
Mappings: {{M: {{a: {{b: c}}}}}}
Conditions: {{C: {{Fn::Equals: [{text}, a]}}}}
Resources:
  F:
    Type: AWS::Serverless::Function
    Properties: {{Environment: {{Variables: {{N: {{Fn::Join: [a, [{text}, !Ref S]]}}, V: {text}}}}}}}"
    );
    let targets = "targets:
  a: {cloudFormation: a.yaml}
  b: {cloudFormation: {path: b.yaml, parameterFiles: [samconfig.yaml, values.json]}}";
    let samconfig = serde_json::json!({"default": {"deploy": {"parameters": {"parameter_overrides": text}}}});
    let files = [
        ("cfglint.yaml", format!("{SCHEMA}{targets}")),
        ("a.yaml", text.to_string()),
        ("b.yaml", template),
        ("samconfig.yaml", samconfig.to_string()),
        ("values.json", format!(r#"["S={SECRET}"]"#)),
    ];
    assert_keeps_secret(&files, &text);
}

/// Reads the bytes as a `serverless.yml`, and as a value beside a parameter that is named like a secret.
pub fn serverless(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let service = serde_json::json!({
        "params": {"default": {"password": SECRET}},
        "custom": {"a": text, "b": {"c": [1]}},
        "provider": {"environment": {"N": format!("{text}${{param:password}}"), "V": text}},
        "functions": {"f": {"environment": {"LIST": "${self:custom.a}"}}},
    });
    let targets = "targets: {a: {serverless: a.yaml}, b: {serverless: {path: b.json, environment: b}}}";
    let files =
        [("cfglint.yaml", format!("{SCHEMA}{targets}")), ("a.yaml", text.to_string()), ("b.json", service.to_string())];
    assert_keeps_secret(&files, &text);
}

/// Reads the bytes as the file of each other platform with a descriptor, and as a value in a Cloud Foundry manifest.
pub fn descriptor(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let blocks = ["cloudFoundry", "fly", "heroku", "kamal", "render", "wrangler"]
        .map(|key| format!("  {key}: {{{key}: a.yaml}}\n"));
    let filled = "  filled: {cloudFoundry: {path: b.json, parameterFiles: vars.yaml}}";
    let manifest = serde_json::json!({"applications": [{"env": {"N": format!("{text}((password))"), "V": text}}]});
    let files = [
        ("cfglint.yaml", format!("{SCHEMA}targets:\n{}{filled}", blocks.concat())),
        ("a.yaml", text.to_string()),
        ("b.json", manifest.to_string()),
        ("vars.yaml", format!("password: {SECRET}\na: {{b: 1}}")),
    ];
    assert_keeps_secret(&files, &text);
}

/// Reads the bytes as a Handlebars template, and as a part of one beside a variable that is named like a secret.
pub fn handlebars(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let targets =
        "targets: {a: {nais: {path: a, parameterFiles: v.yaml}}, b: {nais: {path: b, parameterFiles: v.yaml}}}";
    let template = format!(
        "kind: A\nspec:\n  env:\n  - name: N\n    value: a{text}{{{{password}}}}\n  - name: V\n    value: {text}\n"
    );
    let files = [
        ("cfglint.yaml", format!("{SCHEMA}{targets}")),
        ("a", text.to_string()),
        ("b", template),
        ("v.yaml", format!("password: {SECRET}\nlist: [1, é]\nmap: {{a: b}}")),
    ];
    assert_keeps_secret(&files, &text);
}

/// Runs on `files`, which hold the secret and `input`. Only an input that spells the secret out may bring it to light.
fn assert_keeps_secret(files: &[(&str, String)], input: &str) {
    let files = Vec::from_iter(files.iter().map(|(name, text)| (*name, text.as_bytes())));
    let output = output_of(&files, Request::default());
    assert!(input.contains(SECRET) || !output.contains(SECRET), "{output}");
}

/// The first byte picks a language. The rest is searched for reads, and read as a declaration after the usual imports.
pub fn code(bytes: &[u8]) {
    const HEADS: [(&str, &str); 9] = [
        (
            "a.py",
            "from pydantic import *\nfrom pydantic_settings import BaseSettings\nclass A(BaseSettings):\n a: int\n ",
        ),
        (
            "a.ts",
            "import {z} from 'zod'; import J from 'joi'; import {cleanEnv} from 'envalid'; const A = z.object({a: z.string()})",
        ),
        ("a.go", "package a\ntype A struct {\n B int `env:\"B\"`\n"),
        ("a.rb", "ENV.fetch('A')"),
        ("a.php", "getenv('A')"),
        ("a.java", "System.getenv(\"A\")"),
        ("a.kt", "System.getenv(\"A\")"),
        ("a.cs", "GetEnvironmentVariable(\"A\")"),
        ("a.rs", "env::var(\"A\")"),
    ];
    let Some((&choice, rest)) = bytes.split_first() else { return };
    let (name, head) = HEADS[usize::from(choice) % HEADS.len()];
    let text = [head.as_bytes(), rest].concat();
    for key in ["schema", "code"] {
        output_of(&[("cfglint.yaml", format!("{key}: {name}").as_bytes()), (name, &text)], Request::default());
    }
}

/// Reads each line as one argument of a service.
pub fn arguments(bytes: &[u8]) {
    let args = String::from_utf8_lossy(bytes).split('\n').map(str::to_owned).collect();
    all_output(SCHEMA.as_bytes(), ("a.yaml", ""), args);
}

pub fn interpolation(bytes: &[u8]) {
    let template = String::from_utf8_lossy(bytes);
    let span = Span::new(FileId(0), 0..0);
    let mut look_up = |name: &str| match name.len() {
        1 => Some(Node::text("$é}", span)),
        2 => Some(Node::text("", span)),
        3 => Some(Node::provided(span)),
        _ => None,
    };
    for syntax in [Syntax::Braces, Syntax::Compose] {
        interpolate::expand(&template, syntax, &mut look_up);
        assert_eq!(interpolate::expand(&template.replace('$', "$$"), syntax, &mut look_up).text, template);
    }
}

/// Reads the bytes as a schema in either language, and then uses it on a few values.
pub fn schema(bytes: &[u8]) {
    all_output(bytes, ("a.yaml", "{a: 1, port: x, db: {a: [1, {b: ~}], host: ''}}"), Vec::new());
}

/// The first byte picks a format. A line with a secret goes in at the first `\x01`, or else at the end.
pub fn masker(bytes: &[u8]) {
    let lines =
        [("a.yaml", "seed: hush"), ("a.json", r#""seed": "hush""#), ("a.toml", "seed = 'hush'"), (".env", "SEED=hush")];
    let Some((&choice, rest)) = bytes.split_first() else { return };
    let (name, line) = lines[usize::from(choice) % lines.len()];
    let around = String::from_utf8_lossy(rest);
    let (before, after) = around.split_once('\x01').unwrap_or((&around, ""));
    let text = format!("{before}\n{line}\n{after}");

    let document = parse(text.as_bytes(), Format::of_named(name.as_ref()));
    // In a file that parses, the line may have become a part of some other value.
    let key = if name == ".env" { "SEED" } else { "seed" };
    let sets_seed = document.roots.iter().any(|root| root.get(key).and_then(Node::as_str) == Some(SECRET));
    let is_secret = (document.broken || sets_seed) && !around.contains(SECRET);
    let output = all_output(SCHEMA.as_bytes(), (name, &text), Vec::new());
    assert!(!(is_secret && output.contains(SECRET)), "{output}");
}

/// Parses the bytes, and asserts that every span lies in the text and on character boundaries.
fn parse(bytes: &[u8], format: Format) -> Document {
    fn spans(node: &Node) -> Vec<Span> {
        let keys = node.entries().iter().map(|entry| entry.key.span);
        keys.chain([node.span]).chain(node.children().flat_map(spans)).collect()
    }
    let store = Store::new(Files::default(), PathBuf::new(), PathBuf::new());
    let document = store.parse_bytes(String::new(), Home::Stream, Ok(bytes.to_vec()), format, Role::Data);
    for span in document.roots.iter().flat_map(spans).chain(document.problems.iter().map(|problem| problem.at.span)) {
        assert!(document.source.text.get(span.range()).is_some(), "{format:?} gives {span:?}");
    }
    document
}

fn all_output(schema: &[u8], (name, text): (&str, &str), args: Vec<String>) -> String {
    let sources = SourceFlags { files: vec![name.into()], args, ..SourceFlags::default() };
    let request = Request { schema: Some("schema.yaml".to_owned()), sources, ..Request::default() };
    output_of(&[("schema.yaml", schema), (name, text.as_bytes())], request)
}

/// Runs a check on these files, and gives all that it can print. The default request runs no validator and downloads
/// nothing.
fn output_of(files: &[(&str, &[u8])], mut request: Request) -> String {
    let folder = tempfile::tempdir().expect("a scratch folder");
    for (name, bytes) in files {
        request.files.lay_over(&folder.path().join(name), Some((*bytes).into()));
    }
    request.working_folder = folder.path().to_owned();
    request.naming_folder = folder.path().to_owned();
    request.trace = true;
    let Ok(run) = run::run(&request) else { return String::new() };

    let masker = Masker::new(&run);
    let report = masker.report(true);
    let mut output = [report::Format::Pretty, report::Format::Json]
        .map(|format| report::render(&report, format, Style::PLAIN))
        .concat();
    for trace in &run.results.traces {
        output.extend(masker.values(trace).map(|values| values::render(&values, values::Format::Json, Style::PLAIN)));
        output += &export::json_schema(&masker.schema(&trace.service.schema), false);
    }
    output
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    #[rustfmt::skip]
    const PIECES: &[&str] = &[
        "a", "é", "😀", "1", ".", "=", ": ", "- ", "? ", " ", "\t", "\n", "\r", "\"", "'", "\\", "\\u", "#", ";", "//",
        "/*", "[", "]", "{", "}", ",", "&a ", "*a", "!t ", "|", "<<", "---", "export ", "\"a\"", "\u{feff}", "\x01",
        "${", ":-", "--db", "-v", "fields: ", "$", "_", "(", "0x", "P", "module.exports =", "\nENV ", "\nCMD ", "[Service]\nExecStart=", "[Service]\nEnvironment=", "sh -c ",
        "`", ")", "f'", "<<~A", "process.env.", "os.environ[", "ENV[",
    ];

    fn expression() -> impl Strategy<Value = String> {
        const TERMS: &[&str] = &["var.s", "a.b", "null", "true", "-1", "0.5", "\"\"", "\"é,%s\"", "[]", "{}", "v", "("];
        #[rustfmt::skip]
        const FORMS: &[&str] = &[
            "[A, B]", "{(A) = B}", "A[B]", "A[*]", "(A ? B : A)", "(A == B)", "(A % B)", "\"${A}é${~ B}\"",
            "[for v in A : B]", "{for v in A : v => B...}", "try(A, B)", "merge(A, B)", "concat(A, B)", "join(A, B)",
            "split(A, B)", "format(A, B)", "substr(A, B, 2)", "replace(A, B, A)", "element(A, B)", "toset(A)",
            "jsonencode(A)", "jsondecode(A)", "jsondecode(jsonencode(A))", "yamldecode(A)", "upper(A)",
        ];
        prop::sample::select(TERMS).prop_map(str::to_owned).prop_recursive(3, 12, 2, |inner| {
            let parts = (prop::sample::select(FORMS), inner.clone(), inner);
            parts.prop_map(|(form, first, second)| form.replace('A', &first).replace('B', &second))
        })
    }

    /// Expressions that are made by putting terms in the places of `@A` and `@B` in forms.
    fn nested(terms: &'static [&'static str], forms: &'static [&'static str]) -> impl Strategy<Value = String> {
        prop::sample::select(terms).prop_map(str::to_owned).prop_recursive(3, 12, 2, move |inner| {
            let parts = (prop::sample::select(forms), inner.clone(), inner);
            parts.prop_map(|(form, first, second)| form.replace("@A", &first).replace("@B", &second))
        })
    }

    #[rustfmt::skip]
    fn intrinsic() -> impl Strategy<Value = String> {
        nested(
            &["a", "0", "''", "é", "null", "[]", "!Ref S", "!Ref L", "!Ref AWS::NoValue", "!Sub 'é${S}${!S}${'", "!Condition C"],
            &[
                "[@A, @B]", "{Ref: @A}", "!If [C, @A, @B]", "!Join [@A, @B]", "!Join [a, [@A, @B]]", "!Split [@A, @B]",
                "!Select [@A, @B]", "!Select [0, !Split [é, @A]]", "!FindInMap [M, @A, @B]", "!FindInMap [@A, a, b]",
                "!Sub ['${a}é', {a: @A}]", "!Sub [@A, @B]",
            ],
        )
    }

    #[rustfmt::skip]
    fn variable() -> impl Strategy<Value = String> {
        nested(
            &["a", "é", "'", "}", "\\", "null", "${", "((a.b))", "((password))", "${param:password}", "${self:custom.a}", "${self:}"],
            &["@A@B", "${self:@A}", "${self:custom.@A, @B}", "${param:x, '@A'}", "${file(@A):@B}", "${env:@A, @B}", "((@A))"],
        )
    }

    #[rustfmt::skip]
    fn marks() -> impl Strategy<Value = String> {
        nested(
            &["a", "é", " ", "\n", "{{", "{{this}}", "{{~@key~}}", "{{../password}}", "{{{password}}}", "{{!a}}", "{{map.a}}"],
            &["@A@B", "{{#if list}}@A{{else}}@B{{/if}}", "{{#each list}}@A{{/each}}", "{{#each map as |v k|}}@A{{k}}{{/each}}"],
        )
    }

    fn text() -> impl Strategy<Value = String> {
        prop::collection::vec(prop::sample::select(PIECES), 0..12).prop_map(|pieces| pieces.concat())
    }

    proptest! {
        #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]
        #[test]
        fn no_reader_panics_or_points_outside_its_text(text in text()) {
            for target in [dotenv, ini, properties, yaml, interpolation] {
                target(text.as_bytes());
            }
            for format in [Format::Json, Format::Json5, Format::Toml, Format::Hcl] {
                parse(text.as_bytes(), format);
            }
        }

        #[test]
        fn no_loader_and_no_reader_of_code_panics(choice: u8, text in text()) {
            let bytes = [&[choice], text.as_bytes()].concat();
            loader(&bytes);
            code(&bytes);
        }

        #[test]
        fn no_terraform_expression_panics_or_leaks(expression in expression()) {
            terraform(expression.as_bytes());
        }

        #[test]
        fn no_descriptor_panics_or_leaks(intrinsic in intrinsic(), variable in variable(), marks in marks()) {
            cloudformation(intrinsic.as_bytes());
            serverless(variable.as_bytes());
            descriptor(variable.as_bytes());
            handlebars(marks.as_bytes());
        }

        #[test]
        fn no_run_panics_or_leaks(text in text()) {
            for target in [arguments, schema, masker, platform] {
                target(text.as_bytes());
            }
        }
    }
}
