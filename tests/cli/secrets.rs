//! A planted secret is in no output, wherever it stands and however its file is damaged.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::diffs;
use crate::editor::Editor;
use crate::sandbox::{SECRET, Sandbox, seeded};

const SCHEMA: &str = "
autoEnv: {}
autoCli: true
fields:
  port: integer
  seed: {type: TYPE, sensitive: true, validate: [{const: 0}]}
  vault: {sensitive: true, fields: {pin: integer}}
  name: {type: string, validate: {maxLength: 1}}
";

/// `@` is the secret. Each has a fault beside it, so that its line is shown.
const FILES: [(&str, &str); 11] = [
    ("a.yaml", "port: x\nseed: @\nname: abc\n"),
    ("a.yaml", "{port: x, seed: \"@\", vault: {pin: '@'}, nope: @}\n"),
    ("a.yaml", "seed: |\n  @\n  @\nport: x # @\n"),
    ("a.yaml", "name: &a @\nport: x\nvault:\n  pin: *a\n"),
    ("a.yaml", "name: pg://u:@@db/x\nport: [{password: @}]\n"),
    ("a.json", "{\"port\": \"x\", \"seed\": \"@\", \"vault\": {\"pin\": [\"@\"]}}"),
    ("a.jsonc", "{\n  \"seed\": \"@\", // @\n  \"port\": true\n}\n"),
    ("a.toml", "port = 'x'\nseed = \"@\"\nvault = {pin = '''@'''}\n"),
    ("a.ini", "port = x\nseed = @\n[vault]\npin = \"@\" ; @\n"),
    ("a.properties", "port=x\nseed=@\\\n  @\nvault.pin: @\n"),
    ("a.env", "PORT=x # @\nSEED=\"@\n@\"\nVAULT_PIN=@\nSEDE=@\n"),
];

/// Sound, with a secret in each place where a project file can hold one, and a wrong port to have `a` shown.
const PROJECT: &str = "fields:
  port: {type: integer, env: PORT}
  seed: {type: string, sensitive: true, env: SEED, cli: true, default: @}
  pin:
    type: string
    sensitive: true
    oneOf: [@, @1]
targets:
  a: {env: {PORT: x, SEED: @}, args: --seed @, defaults: {pin: @}}
  b:
    env:
      SEED: @
    args: [--seed, @]
    defaults:
      pin: @
";

/// Slips of the hand in `PROJECT`: what is written, and what it becomes.
const SLIPS: [(&str, &str); 14] = [
    ("      SEED", "    SEED"),
    ("      SEED", "  SEED"),
    ("      pin", "    pin"),
    ("      SEED: ", "      SEED="),
    ("      SEED: ", "      - SEED="),
    ("default:", "value:"),
    ("default: ", "default:"),
    ("default: ", ""),
    ("oneOf:", "enum:"),
    ("env: SEED", "env: SEED=@"),
    ("a: {env", "a: {envs"),
    ("args: --seed", "provided: SEED=@, args: --seed"),
    ("  pin:\n", "  other: @\n  pin:\n"),
    ("fields:", "seed: @\nfields:"),
];

fn secret() -> impl Strategy<Value = String> {
    "[a-z0-9]{0,3}".prop_map(|tail| format!("z{SECRET}{tail}"))
}

fn project(kind: &str) -> Sandbox {
    Sandbox::with(&[("cfglint.yaml", &(SCHEMA.replace("TYPE", kind) + "targets: {only: {}}"))])
}

fn planted(template: &str, secret: &str) -> String {
    template.replace("@@", "@\0").replace('@', secret).replace('\0', "@")
}

fn leaks(output: &str) -> Vec<&str> {
    assert!(output.contains("error["), "nothing was shown:\n{output}");
    output.lines().filter(|line| line.contains(SECRET)).collect()
}

/// Every command, in every format, on a project with the targets `a` and `b`.
fn of_every_command(sandbox: &Sandbox) -> String {
    of_settings(sandbox) + &of_all_variables(sandbox)
}

fn of_all_variables(sandbox: &Sandbox) -> String {
    sandbox.run("diff a b --all --format json").text()
}

fn of_settings(sandbox: &Sandbox) -> String {
    let exports = ["json-schema", "env-example", "markdown", "help"].map(|form| format!("export {form}"));
    let others = ["diff a b", "diff a b --format json", "diff a b --format markdown", "init"]
        .into_iter()
        .chain(exports.iter().map(String::as_str));
    others.fold(sandbox.everything("--target a"), |all, line| all + &sandbox.run(line).text())
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn in_a_sound_file((name, template) in select(&FILES[..]), kind in select(&["string", "integer", "array", "any"][..]), secret in secret(), is_overridden: bool) {
        let sandbox = project(kind);
        sandbox.write(name, planted(template, &secret));
        let output = sandbox.everything(&format!("--target only --file {name} {}", if is_overridden { "--env SEED=1 -- --vault.pin 1" } else { "" }));
        prop_assert_eq!(leaks(&output), [""; 0]);
    }

    #[test]
    fn in_an_editor((name, template) in select(&FILES[..]), kind in select(&["string", "integer"][..]), secret in secret(), cut: Option<Index>, slip in select(&SLIPS[..])) {
        let target = format!("targets: {{only: {{files: [{name}]}}}}");
        let sandbox = Sandbox::with(&[("cfglint.yaml", &(SCHEMA.replace("TYPE", kind) + &target)), (name, "")]);
        let (mut editor, whole) = (Editor::start(&sandbox, serde_json::json!({})), planted(template, &secret));
        // Under `name`, it is a secret only because of what follows it.
        let while_typing = cut.filter(|_| !template.starts_with("name")).map_or(&whole[..], |cut| &whole[..cut.index(whole.len())]);
        let project = planted(&PROJECT.replacen(slip.0, slip.1, 1), &secret);
        for (file, text) in [(name, while_typing), (name, &whole), ("cfglint.yaml", &planted(PROJECT, &secret)), ("cfglint.yaml", &project)] {
            editor.type_in(file, text);
            editor.actions(file);
            for (line, column) in text.lines().enumerate().flat_map(|(line, text)| [(line, 3), (line, text.len().saturating_sub(3))]).step_by(3) {
                for method in ["hover", "completion"] {
                    editor.at(method, file, line, column);
                }
            }
        }
        let heard = editor.end().1;
        prop_assert!(heard.contains("\"source\":\"cfglint\"") && !heard.contains(SECRET) && !heard.contains("a bug"), "{heard}");
    }

    #[test]
    fn on_the_command_line(template in select(&["--env SEED=@", "--env VAULT=@", "-- --seed @", "-- --seed=@", "-- --sede @", "-- --seed a @", "-- --args @", "-- --seed --@", "--env 'VAULT={\"pin\": \"@\"}'"][..]), secret in secret()) {
        let output = project("string").everything(&format!("--env PORT=x {}", planted(template, &secret)));
        prop_assert_eq!(leaks(&output), [""; 0]);
    }

    #[test]
    fn through_interpolation(value in select(&["@${", "@${NOPE}", "@${NOPE:?}", "@${REGION}", "${REGION}@", "${PART}", "${PART}${REGION}", "${NOPE:-@}"][..]), is_in_env: bool, secret in secret()) {
        let target = "{files: [c.json], envFiles: [c.env], provided: [REGION], interpolate: true}";
        let sandbox = Sandbox::with(&[("cfglint.yaml", &format!("{}targets: {{a: {target}, b: {{}}}}", SCHEMA.replace("TYPE", "string")))]);
        sandbox.write("c.json", planted(&format!(r#"{{"seed": "{value}", "port": "x"}}"#), &secret));
        sandbox.write("c.env", planted(&format!("PART=@\n{}={value}\n", if is_in_env { "SEED" } else { "OTHER" }), &secret));
        let mut output = of_settings(&sandbox);

        // `--all` shows a variable with a harmless name that flows to no secret, so only those that do are kept.
        let part = if value.contains("PART") { "PART=@\n" } else { "" };
        let seed = if is_in_env { format!("SEED={value}\n") } else { String::new() };
        sandbox.write("c.env", planted(&format!("{part}{seed}"), &secret));
        output += &of_all_variables(&sandbox);
        prop_assert_eq!(leaks(&output), [""; 0]);
    }

    /// Damage that leaves the file readable may make the secret some other field's value, which nothing can know.
    #[test]
    fn in_a_damaged_file((name, template) in select(&FILES[..]), secret in secret(), damage in prop::collection::vec((any::<Index>(), "[\"'\\[{}\t\n]?"), 1..4)) {
        let mut text = template.to_owned();
        for (place, new) in damage {
            let punctuation = Vec::from_iter(text.match_indices(|c: char| !c.is_alphanumeric() && c != '@').map(|(at, _)| at));
            let at = *place.get(&punctuation);
            text.replace_range(at..at + usize::from(new.is_empty()), &new);
        }
        let sandbox = project("string");
        sandbox.write(name, planted(&text, &secret));
        let arguments = format!("--target only --file {name}");
        prop_assume!(sandbox.run(&format!("check --format json {arguments}")).codes().contains(&"syntax".to_owned()));
        let output = sandbox.everything(&arguments);
        prop_assert_eq!(leaks(&output), [""; 0], "{}", text);
    }
}

/// Fields for `seed` and `vault`, a variable, and a further manifest. `@` is a secret in each of these.
const SECRET_PLACES: [(&str, &str, &str); 8] = [
    ("", "name: DB_PASSWORD, value: @", ""),
    ("", "name: ADDRESS, value: 'pg://u:@@db/x'", ""),
    ("seed: {type: string, env: SEED, sensitive: true}", "name: SEED, value: @", ""),
    ("seed: {type: string, sensitive: true, default: @}", "name: TZ, value: UTC", ""),
    (
        "seed: {type: array, env: SEED, separator: ',', item: {type: string, sensitive: true}}",
        "name: SEED, value: 'a,@'",
        "",
    ),
    ("seed: {type: map, values: string, sensitive: true, default: {@: @}}", "name: TZ, value: UTC", ""),
    ("", "name: SEED, valueFrom: {secretKeyRef: {name: s, key: k}}", "{kind: Secret, stringData: {k: @}"),
    ("", "name: TZ, value: UTC", "{kind: Secret, stringData: {unused: @}"),
];

/// The same, where nothing on its own side says that `@` is a secret.
const PLAIN_PLACES: [(&str, &str, &str); 6] = [
    ("", "name: PHRASE, value: @", ""),
    ("", "name: SEED, value: 'a @ b'", ""),
    ("seed: {type: string, env: SEED}", "name: SEED, value: @", ""),
    ("seed: {type: string, default: @}", "name: TZ, value: UTC", ""),
    ("seed: {type: map, values: string, default: {k: @}}", "name: TZ, value: UTC", ""),
    ("", "name: SEED, valueFrom: {configMapKeyRef: {name: s, key: k}}", "{kind: ConfigMap, data: {k: @}"),
];

fn deploy(sandbox: &Sandbox, (fields, variable, object): (&str, &str, &str), secret: &str, workers: u8) {
    let project = format!("fields: {{{fields}}}\ntargets: {{a: {{kubernetes: {{manifests: [a.yaml]}}}}}}");
    let container = format!("{{name: a, env: [{{{variable}}},\n {{name: WORKERS, value: '{workers}'}}]}}");
    let mut manifest =
        format!("{{apiVersion: v1, kind: Pod, metadata: {{name: a}}, spec: {{containers: [{container}]}}}}");
    if !object.is_empty() {
        manifest += &format!("\n---\n{object}, apiVersion: v1, metadata: {{name: s}}}}");
    }
    sandbox.write("cfglint.yaml", planted(&project, secret));
    sandbox.write("a.yaml", planted(&manifest, secret));
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn on_either_side_of_a_change(marked in select(&SECRET_PLACES[..]), plain in select(&PLAIN_PLACES[..]), is_marked_first: bool, secret in secret()) {
        let [before, after] = if is_marked_first { [marked, plain] } else { [plain, marked] };
        let sandbox = Sandbox::with(&[]);
        deploy(&sandbox, before, &secret, 1);
        sandbox.commit();
        deploy(&sandbox, after, &secret, 2);

        let output = diffs::in_every_format(&sandbox);
        prop_assert!(output.contains("WORKERS") && !output.contains(SECRET), "{output}");

        // `check` takes a map's keys for names, and shows them.
        if after.0.contains("{@:") {
            return Ok(());
        }

        // With these rules, `check` has reason to show each variable.
        let refused = "fields: {phrase: {type: string, env: PHRASE, oneOf: [x]}, workers: {type: integer, env: WORKERS, oneOf: [1]}, ";
        let project = sandbox.read("cfglint.yaml").replacen("fields: {", refused, 1);
        sandbox.write("cfglint.yaml", project.replace("string, env: SEED", "string, env: SEED, oneOf: [x]"));
        let output = ["pretty", "json"].map(|format| sandbox.run(&format!("check --since HEAD --format {format}")).text()).concat();
        prop_assert_eq!(leaks(&output), [""; 0]);
    }
}

#[test]
fn where_a_change_alters_both_a_value_and_its_secrecy() {
    let unseen = ("", "name: SEED, valueFrom: {secretKeyRef: {name: s, key: k}}", "");
    let changes = [
        [SECRET_PLACES[0], PLAIN_PLACES[0]],
        [SECRET_PLACES[2], PLAIN_PLACES[2]],
        [SECRET_PLACES[3], PLAIN_PLACES[3]],
        [SECRET_PLACES[5], ("seed: {type: map, values: string, default: {@: @}}", "name: TZ, value: UTC", "")],
        [SECRET_PLACES[6], PLAIN_PLACES[5]],
        [unseen, PLAIN_PLACES[1]],
    ];
    for [before, after] in changes.into_iter().flat_map(|[one, other]| [[one, other], [other, one]]) {
        let sandbox = Sandbox::with(&[]);
        deploy(&sandbox, before, "ahush", 1);
        sandbox.commit();
        deploy(&sandbox, after, "hushb", 1);

        let output = diffs::in_every_format(&sandbox);
        assert!(output.contains("***") && !output.contains(SECRET), "{output}");
    }
}

/// Ways to give `vault.seed` and the items of `seeds` a value, of which each loader reads some.
const SPELLINGS: [&str; 16] = [
    "--env VAULT__SEED=@",
    "--env vault_seed=@",
    "--env VAULT__SEED=007@$@#@",
    "--env VAULT={seed=@}",
    "--env VAULT=seed:@",
    "--env 'VAULT={\"SEED\": \"@\", \"seed\": [\"@\"]}'",
    "--env 'SEEDS=@, @'",
    "--env SEEDS=[@,@]",
    "--env SEEDS__1=@ --env SEEDS_3=@ --env SEEDS[0]=@",
    "--env 'SPRING_APPLICATION_JSON={\"Vault.Seed\": \"@\"}' --env 'NODE_CONFIG={\"vault\": {\"seed\": \"@\"}}'",
    "--env PART=@ --env VAULT_SEED=${PART} --env NAME=${vault.seed}",
    "-- --vault.seed @ --vault.seed=@",
    "-- --Vault:Seed=@ /seeds:0 @",
    "--file odd.yaml",
    "--file odd.json",
    "--env-file odd.env",
];

#[test]
fn under_every_loader() {
    let fields = "fields:
  port: {type: integer, validate: {min: 9}}
  name: {type: string, validate: {maxLength: 1}}
  vault: {fields: {seed: {type: string, sensitive: true, cli: true, default: a, validate: {minLength: 99}}}}
  seeds: {type: array, separator: ',', item: {type: string, sensitive: true, validate: {minLength: 99}}}
autoEnv: {separator: __}
targets: {t: {interpolate: true}}";
    let schema = Sandbox::with(&[]).run("export project-schema").json();
    let loaders = schema["$defs"]["Loader"]["anyOf"][0]["enum"].as_array().unwrap();
    assert_eq!(loaders.len(), 16);
    let under = |loader| {
        let sandbox = Sandbox::with(&[
            ("cfglint.yaml", &format!("loader: {loader}\n{fields}")),
            (
                "odd.yaml",
                "{port: 1, Vault: {SEED: zhush}, vault.seed: zhush, 'seeds[0]': zhush, name: '${vault.seed}'}",
            ),
            (
                "odd.json",
                r#"{"port": 1, "VAULT:seed": "zhush", "vault": {"seed": "zhush", "Seed": "zhush"}, "seeds": "zhush"}"#,
            ),
            ("odd.env", "export VAULT__SEED=zhush#zhush\nvault__seed: zhush\nSEEDS=\"zhush$zhush\nPORT=1"),
        ]);
        for spelling in SPELLINGS {
            let arguments = format!("--target t {}", spelling.replace('@', "zhush"));
            let output =
                ["check", "resolve --all --format json"].map(|line| sandbox.run(&format!("{line} {arguments}")).text());
            assert_eq!(leaks(&output.concat()), [""; 0], "{loader} {spelling}");
        }
    };
    std::thread::scope(|scope| loaders.iter().for_each(|loader| drop(scope.spawn(move || under(loader)))));
}

#[test]
fn a_secrets_length_changes_no_output() {
    let outputs = ["zq", "zq-and-a-good-deal-more"].map(|secret| {
        let sandbox = project("integer");
        sandbox.write("a.yaml", format!("seed: {secret}\nvault: {{pin: {secret}}}\n"));
        sandbox.everything(&format!("--target only --file a.yaml --env SEDE={secret}"))
    });
    assert_eq!(outputs[0], outputs[1]);
}

#[test]
fn in_a_project_file_that_is_sound_or_faulty() {
    for (written, slip) in [("", "")].into_iter().chain(SLIPS) {
        let sandbox = Sandbox::with(&[("cfglint.yaml", &PROJECT.replacen(written, slip, 1).replace('@', "zhush"))]);
        assert_eq!(sandbox.run("check").status, if written.is_empty() { 1 } else { 2 }, "{slip}");
        let output = of_every_command(&sandbox) + &sandbox.everything("--schema cfglint.yaml --env PORT=x");
        assert_eq!(leaks(&output), [""; 0], "{slip}");
    }
}

#[test]
fn in_a_config_file_that_is_taken_for_a_schema() {
    for config in [r#"{"seed": "@", "port": 80}"#, r#"{"seed": "@", "type": 1}"#, r#"{"fields": {"seed": "@"}}"#] {
        let sandbox = Sandbox::with(&[("a.json", &planted(config, "zhush")), ("b.json", "{}")]);
        assert_eq!(leaks(&sandbox.everything("--schema a.json b.json")), [""; 0]);
    }
}

#[test]
fn wherever_a_json_schema_says_write_only() {
    let places = [
        r#""unevaluatedProperties": {"items": $}"#,
        r#""if": {"properties": {"seed": $}}"#,
        r#""not": {"properties": {"seed": $}, "required": ["other"]}"#,
        r#""dependentSchemas": {"port": {"properties": {"seed": $}}}"#,
        r#""patternProperties": {"^s": {"contains": $}}"#,
        r#""additionalProperties": {"prefixItems": [$]}"#,
    ];
    for place in places {
        let schema = format!(
            r#"{{"properties": {{"port": {{"type": "integer"}}}}, {}}}"#,
            place.replace('$', r#"{"writeOnly": true}"#)
        );
        let step = "fields: {all: {type: any, validate: {jsonSchema: s.schema.json}}}";
        let value = r#"{"port": "x", "seed": ["zhush"]}"#;
        for (project, value) in [("schema: s.schema.json", value), (step, &format!(r#"{{"all": {value}}}"#))] {
            let sandbox =
                Sandbox::with(&[("cfglint.yaml", project), ("s.schema.json", &schema), ("default.json", value)]);
            assert_eq!(leaks(&sandbox.everything("")), [""; 0], "{place}");
        }
    }
}

/// For each reader, a secret default and a secret in a comment, on lines that a finding about `SEED` or `API_KEY` shows.
const DECLARATIONS: [(&str, &str); 9] = [
    (
        "a.py",
        "from pydantic import Field, SecretStr\nfrom pydantic_settings import BaseSettings\nOLD = '@'\nclass S(BaseSettings):\n  seed: SecretStr = Field(OLD, min_length=99) # @\n  api_key: str = Field(f'{OLD}@', min_length=99); x: int = f('@')",
    ),
    (
        "a.ts",
        "import {z} from 'zod'\nexport const s = z.object({API_KEY: z.string().min(99).default('@').refine(x => x != `@`) /* @ */})",
    ),
    ("a.js", "const J = require('joi')\nconst s = J.object({API_KEY: J.string().valid('@', '@2').default('@')}) // @"),
    (
        "a.js",
        "const e = require('envalid')\nconst s = e.cleanEnv(process.env, {API_KEY: e.url({default: '@', devDefault: '@', example: '@'})})",
    ),
    (
        "a.js",
        "const s = require('convict')({seed: {format: 'email', default: '@', env: 'SEED', sensitive: true}}); s.validate()",
    ),
    (
        "a.ts",
        "import c from '@meltstudio/config-loader'\nconst s = c.schema({seed: c.string({env: 'SEED', sensitive: true, defaultValue: '@', oneOf: ['@']})})",
    ),
    ("a.ts", "import {MinLength} from 'class-validator'\nclass S {\n  @MinLength(99) API_KEY: string = '@' // @\n}"),
    ("a.go", "package a\ntype S struct {\n  APIKey int `env:\"API_KEY\" envDefault:\"@\"` // @\n}"),
    (
        "a.go",
        "package a\nimport \"github.com/spf13/viper\"\ntype S struct { API_KEY int }; func f(s S) { viper.SetDefault(\"API_KEY\", \"@\"); viper.AutomaticEnv(); viper.Unmarshal(&s) }",
    ),
];

const READS: [(&str, &str); 9] = [
    ("a.py", "x = os.environ['A'] + f'@{b}@' + \"\"\"@\"\"\" # @"),
    ("a.ts", "x(process.env.A.trim(), `@${b}@`, /@/, process.env.B ?? '@') // @"),
    ("a.go", "x(os.Getenv(\"A\"), `@`) /* @ */"),
    ("a.rb", "x(ENV.fetch('A'), \"@#{b}\", %q(@)) # @"),
    ("a.php", "<?php x(getenv('A'), '@'); # @"),
    ("a.java", "x(System.getenv(\"A\"), \"\\\"@\"); // @"),
    ("a.kt", "x(System.getenv(\"A\"), \"\"\"@\"\"\")"),
    ("a.cs", "x(Environment.GetEnvironmentVariable(\"A\"), $\"@{b}\");"),
    ("a.rs", "x::<'a>(env::var(\"A\").unwrap(), r#\"\"@\"#);"),
];

#[test]
fn in_source_code() {
    let targets = "targets: {a: {env: {SEED: x, API_KEY: x}}, b: {}}\nrules: {undeclared-env: error}";
    let declarations = DECLARATIONS.map(|(name, code)| (name, code, format!("schema: {name}")));
    let reads = READS.map(|(name, code)| (name, code, format!("code: {name}\nfields: {{port: integer}}")));
    for (name, code, project) in declarations.into_iter().chain(reads) {
        let code = code.replace('@', "zhush").replace("zhushMin", "@Min").replace("zhushmelt", "@melt");
        let sandbox = Sandbox::with(&[("cfglint.yaml", &format!("{project}\n{targets}")), (name, &code)]);
        let shown = sandbox.run("check --show-unchecked");
        assert!(shown.status == 1 && shown.text().contains(&format!("[{name}:")), "{}", shown.text());
        assert_eq!(leaks(&(shown.text() + &of_every_command(&sandbox))), [""; 0], "{code}");
    }
}

const LAMBDA: &str = r#"resource "aws_lambda_function" "f" {
  environment {
    variables = { SEED = var.phrase, JOINED = "a-${var.phrase}", WORKERS = "many" }
  }
}
"#;
const CONTAINER_APP: &str = "resource app 'Microsoft.App/containerApps@2024-03-01' = {
  env: [{ name: 'SEED', value: phrase }, { name: 'JOINED', value: 'a-${phrase}' }, { name: 'WORKERS', value: 'many' }]
}
";
const SENSITIVE: &str = "variable \"phrase\" { sensitive = true }\n";

/// The files of deployments in which only the platform's own mark says that `phrase` is a secret.
const MARKED_BY_A_PLATFORM: [&[(&str, &str)]; 7] = [
    &[("main.tf", LAMBDA), ("in.tf", "variable \"phrase\" {\n  default = \"@\"\n  sensitive = true\n}\n")],
    &[("main.tf", LAMBDA), ("in.tf", SENSITIVE), ("prod.tfvars", "phrase = \"@\"\n")],
    &[("main.tf", LAMBDA), ("in.tf", SENSITIVE), ("terraform.tfvars.json", "{\"phrase\": \"@\"}")],
    &[("prod/main.tf", LAMBDA), ("prod/in.tf", SENSITIVE), ("prod.sh", "terraform apply -var phrase=@\n")],
    &[("main.tf", LAMBDA), ("in.tf", SENSITIVE), ("terragrunt.hcl", "inputs = { phrase = \"@\" }\n")],
    &[
        ("main.tf", LAMBDA),
        ("terragrunt.hcl", "inputs = { phrase = \"@\" }\ngenerate \"in\" { contents = file(\"in.txt\") }\n"),
        ("in.txt", SENSITIVE),
    ],
    &[("infra/main.bicep", CONTAINER_APP), ("infra/prod.bicepparam", "using 'main.bicep'\nparam phrase = '@'\n")],
];

#[test]
fn where_a_platform_marks_an_input() {
    let fields = "{SEED: {oneOf: [x]}, JOINED: {oneOf: [x]}, WORKERS: {type: integer}}";
    for files in MARKED_BY_A_PLATFORM {
        let sandbox = Sandbox::with(&[
            ("cfglint.yaml", &format!("discover: true\nfields: {fields}")),
            ("app.py", "import os\nos.environ['SEED'], os.environ['JOINED'], os.environ['WORKERS']\n"),
        ]);
        let write_all = |secret: &str| {
            for (name, text) in files {
                match *text {
                    CONTAINER_APP => sandbox.write(name, format!("@secure()\nparam phrase string\n{text}")),
                    _ => sandbox.write(name, planted(text, secret)),
                }
            }
        };
        write_all(&format!("old{SECRET}"));
        sandbox.commit();
        write_all(&format!("new{SECRET}"));

        let changes = diffs::in_every_format(&sandbox);
        let others = ["resolve --all", "resolve --all --format json", "list --why", "export project"];
        let printed = sandbox.everything("") + &others.map(|line| sandbox.run(line).text()).concat();
        assert!(changes.contains("SEED") && changes.contains("JOINED"), "{files:?}\n{changes}");
        assert!(printed.contains("[one-of]") && printed.contains("many"), "{files:?}\n{printed}");
        assert!(!changes.contains(SECRET) && !printed.contains(SECRET), "{files:?}\n{changes}\n{printed}");
    }
}
