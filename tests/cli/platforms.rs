//! Dockerfiles, units, task definitions and Compose files, where a reader could differ from the platform's own.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

const FIELDS: &str = "fields:
  a: {type: string, env: A}
  b: {type: string, env: B}
  word: {type: string, cli: true}
";
const DOCKERFILE: &str = "{dockerfile: Dockerfile}";
const UNIT: &str = "{systemd: {unit: shop.service}}";
const TASK: &str = "{ecs: {taskDefinition: task.json}, dockerfile: Dockerfile}";
const COMPOSE: &str = "{compose: {files: [compose.yaml], service: api}}";
const SECRET: &str = "Kw83hushHush";

fn project(target: &str, files: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::with(files);
    sandbox.write("cfglint.yaml", format!("{FIELDS}targets: {{t: {target}}}\n"));
    sandbox
}

fn image(text: &str) -> Sandbox {
    project(DOCKERFILE, &[("Dockerfile", text)])
}

fn unit(settings: &str) -> Sandbox {
    project(UNIT, &[("shop.service", &format!("[Service]\n{settings}\n"))])
}

fn task(definition: &Value) -> Sandbox {
    let dockerfile = "FROM x\nENTRYPOINT [\"shop\"]\nCMD [\"--word\", \"image\"]\n";
    project(TASK, &[("task.json", &definition.to_string()), ("Dockerfile", dockerfile)])
}

fn config(sandbox: &Sandbox) -> Value {
    sandbox.run("resolve --format json").json()["config"].clone()
}

/// Asserts that `check` has exactly one finding, with this status and these words.
#[track_caller]
fn assert_finds(sandbox: &Sandbox, status: i32, words: &str) {
    let output = sandbox.run("check --format json");
    assert_eq!(output.codes().len(), 1, "{words}: {}", output.text());
    assert!(output.stdout.contains(words), "{words}: {}", output.text());
    assert_eq!(output.status, status, "{words}");
}

#[test]
fn a_dockerfile_gives_buildkits_values() {
    let expected = [
        ("FROM x\nRUN cat <<< \"y\"\nENV A=1", json!({"a": "1"})),
        ("FROM x\nRUN cat <<E 3<<-'F'\nENV A=1\n E\nE\nENV A=2\n\tF\nENV B=3", json!({"b": "3"})),
        ("FROM x\nRUN cat << E\nENV A=1\nE\nLABEL a=b\nRUN echo '<<E'\nENV B=2", json!({"b": "2"})),
        ("FROM x\nENV A two  blanks\nENV B=<<E", json!({"a": "two  blanks", "b": "<<E"})),
        ("FROM x\nENV A=1$20x B=a$$b", json!({"a": "1x", "b": "ab"})),
        ("FROM x\nENV A=a\\\n# note\n\nb B=c\\\\\nUSER app", json!({"a": "ab", "b": "c\\"})),
        (
            "# escape=`\nFROM x\nENV A=C:\\x `\n B=`$y\nCMD [\"--word\", \"a\\\\b\"]",
            json!({"a": "C:\\x", "b": "$y", "word": "a\\b"}),
        ),
        ("FROM x\nARG V=1.2.3 N=A\nENV $N=${V%.*} \"B\"=${V//./-}", json!({"a": "1.2", "b": "1-2-3"})),
        ("FROM x\nENV A=env\nARG A=arg\nENV B=$A", json!({"a": "env", "b": "arg"})),
        ("FROM x AS base\nONBUILD ENV A=1 B=1\nFROM base\nENV B=2", json!({"a": "1", "b": "2"})),
        ("FROM x AS unused\nENV A=\"\nFROM x\nENV B=2", json!({"b": "2"})),
        ("# syntax=example/plus\nFROM x\nINCLUDE+ other\nENV A=1", json!({"a": "1"})),
        (
            "FROM x AS last\nARG TARGETOS TARGETARCH\nENV A=$TARGETOS B=$TARGETARCH",
            json!({"a": "linux", "b": "<provided>"}),
        ),
        (
            "FROM x AS all\nENV A=1\nFROM all AS on-amd64\nFROM all AS on-arm64\nENV B=2\nFROM on-$TARGETARCH",
            json!({"a": "1", "b": "<provided>"}),
        ),
    ];
    for (text, values) in expected {
        assert_eq!(config(&image(text)), values, "{text}");
    }
}

#[test]
fn a_dockerfile_that_docker_refuses_fails() {
    let refused = [
        ("", "has no `FROM`"),
        ("ENV A=1\nFROM x", "only `ARG` may come before"),
        ("FROM x # base", "`FROM` takes an image"),
        ("FROM x AS 2nd", "a stage's name"),
        ("FROM x\nCOYP a b", "did you mean `COPY`?"),
        ("FROM x\nCOPY <<E /a\n E\n", "never ends"),
        ("FROM x\nENV A", "takes `NAME=value`"),
        ("FROM x\nENV =1", "takes `NAME=value`"),
        ("FROM x\nARG", "needs a name"),
        ("FROM x\nARG A=\"1", "never closed"),
        ("FROM x\nLABEL owner=Jo's", "never closed"),
        ("FROM x AS tools\nENV A=it's\nFROM x\nCOPY --from=tools a b", "never closed"),
        ("FROM x\nENV A=${B:=1}", "can't expand"),
        ("FROM x\nCMD [\"shop\", 1]", "only strings"),
    ];
    for (text, words) in refused {
        assert_finds(&image(text), 1, words);
    }
}

#[test]
fn a_faulty_line_of_a_dockerfile_or_a_unit_shows_no_secret() {
    let lines = ["ENV PIN=a\n  {}", "ENV PIN={}'", "ENV PIN=a {}", "ENV PIN=${{}:=a}", "ARG PIN=\"{}"];
    for line in lines {
        let printed = image(&format!("FROM x\n{}", line.replace("{}", SECRET))).everything("");
        assert!(printed.contains("invalid-manifest") && !printed.contains(SECRET), "{printed}");
    }
    for word in ["PIN={}%2F", "PIN={}\\.", "\"PIN={}", "a.pin={}", "PIN=a {}", "PIN={}%C3%A9"] {
        let printed = unit(&format!("ExecStart=/shop\nEnvironment={}", word.replace("{}", SECRET))).everything("");
        assert!(printed.contains("surprising-value") && !printed.contains(SECRET), "{printed}");
    }
}

#[test]
fn a_unit_gives_systemds_values() {
    let expected = [
        (r"Environment=A=\x41\101\u00e9\s 'B=\'100%'", json!({"a": "AAé ", "b": "'100%"})),
        ("Environment=A=%%2F B=%H", json!({"a": "%2F", "b": "<provided>"})),
        ("Environment=A=1\\\n; note\nB=2 \\\n\nEnvironment=A=3", json!({"a": "3", "b": "2"})),
        ("Environment=A=1\\\\\nEnvironment=B=2", json!({"a": "1\\", "b": "2"})),
        ("Environment=A=1\nExecStart=\nExecStart=:/shop --word ${A}", json!({"a": "1", "word": "${A}"})),
        ("ExecStart=\nExecStart=/shop --word ${A:-1}", json!({"word": "${A:-1}"})),
        ("ExecStart=\nExecStart=@/shop --name --word a\\.b", json!({"word": "a\\.b"})),
        ("Environment=\"C=--word #1\"\nExecStart=\nExecStart=/shop $C", json!({"word": "#1"})),
        ("LogsDirectory=shop\nExecStart=\nExecStart=/shop --word ${LOGS_DIRECTORY}", json!({"word": "<provided>"})),
        ("PassEnvironment=A B\nUnsetEnvironment=B", json!({"a": "<provided>"})),
    ];
    for (settings, values) in expected {
        let sandbox = unit(&format!("ExecStart=/shop\n{settings}"));
        assert_eq!(config(&sandbox), values, "{settings}");
        assert_eq!(sandbox.run("check --format json").codes(), [""; 0], "{settings}");
    }
}

#[test]
fn what_systemd_drops_is_unset_and_warned_of() {
    let dropped = [
        ("Environment=A=%20 B=1", "starts no specifier", json!({"b": "1"})),
        ("Environment=A=1 C=\\d B=2", "rest of the line", json!({"a": "1"})),
        ("Environment=A=1 B=it's", "never closed", json!({"a": "1"})),
        ("Environment=a-b=1 B=2", "for its name", json!({"b": "2"})),
        ("Enviroment=A=1", "did you mean `Environment`?", json!({})),
        ("Environment=A=1\n  B=2", "no setting `B`", json!({"a": "1"})),
        ("[Install]\nEnvironment=A=1", "outside `[Service]`", json!({})),
        ("EnvironmentFile=shop.env", "not absolute", json!({})),
    ];
    for (settings, words, values) in dropped {
        let sandbox = unit(&format!("ExecStart=/shop\n{settings}"));
        assert_finds(&sandbox, 0, words);
        assert_eq!(config(&sandbox), values, "{settings}");
    }
}

#[test]
fn a_unit_that_systemd_refuses_fails() {
    assert_finds(&project(UNIT, &[("shop.service", "[Unit]\nDescription=a\n")]), 1, "no `[Service]` section");
    let refused = [
        ("Type=simple", "no `ExecStart=`"),
        ("ExecStart=/shop ; /shop", "a second `ExecStart=`"),
        ("ExecStart=bin/shop", "absolute path"),
        ("ExecStart=/shop\nExecStartPre=/bin/date +%F", "starts no specifier"),
        ("ExecStart=/shop \"a", "never closed"),
        ("ExecStart=/shop\n[Install] # boot", "header"),
    ];
    for (settings, words) in refused {
        assert_finds(&unit(settings), 1, words);
    }
}

#[test]
fn a_unit_takes_shared_drop_ins_and_files_by_pattern() {
    let sandbox = project(
        "{systemd: {unit: shop-api@1.service, files: {/etc/shop/2.env: two.env, /etc/shop/1.env: one.env}}}",
        &[
            ("shop-api@1.service", "[Service]\nExecStart=/shop\n"),
            ("shop-api@.service.d/a.conf", "[Service]\nEnvironment=A=template\n"),
            ("service.d/a.conf", "[Service]\nEnvironment=A=all\n"),
            ("shop-.service.d/b.conf", "[Service]\nEnvironmentFile=/etc/shop/*.env\n"),
            ("one.env", "B=1\n"),
            ("two.env", "B=2\n"),
        ],
    );
    assert_eq!(config(&sandbox), json!({"a": "template", "b": "2"}));
}

#[test]
fn a_task_is_held_to_the_keys_of_ecs() {
    assert_finds(&task(&json!({"containerDefinitions": [{"name": "a", "secret": []}]})), 1, "did you mean `secrets`?");
    assert_finds(&task(&json!({"famliy": "a", "containerDefinitions": [{"name": "a"}]})), 1, "did you mean `family`?");

    let container = json!({"name": "a", "entryPoint": [], "command": []});
    let described = json!({"taskDefinition": {"revision": 3, "containerDefinitions": [container]}, "tags": []});
    assert_eq!(config(&task(&described)), json!({"word": "image"}));
}

#[test]
fn what_a_platform_sets_counts_for_a_read_in_code() {
    let fargate = r#"{"requiresCompatibilities": ["FARGATE"], "containerDefinitions": [{"name": "a"}]}"#;
    let ecs = "{ecs: {taskDefinition: task.json}}";
    let platforms = [
        (ecs, "task.json", fargate, "AWS_REGION", 0),
        (ecs, "task.json", &fargate.replace("FARGATE", "EC2"), "AWS_REGION", 1),
        (UNIT, "shop.service", "[Service]\nExecStart=/shop\nCacheDirectory=shop", "CACHE_DIRECTORY", 0),
        (UNIT, "shop.service", "[Service]\nExecStart=/shop\nCacheDirectory=shop", "STATE_DIRECTORY", 1),
        (
            COMPOSE,
            "compose.yaml",
            "services: {api: {image: a, models: [small-llm]}}\nmodels: {small-llm: {model: a}}",
            "SMALL_LLM_URL",
            0,
        ),
    ];
    for (target, file, text, variable, status) in platforms {
        let sandbox = Sandbox::with(&[
            ("cfglint.yaml", &format!("code: [app]\ntargets: {{t: {target}}}\n")),
            ("app/main.py", &format!("import os\nvalue = os.environ[\"{variable}\"]\n")),
            (file, text),
        ]);
        let output = sandbox.run("check");
        assert_eq!(output.status, status, "{variable}: {}", output.text());
    }
}

#[test]
fn a_name_that_compose_makes_from_a_secret_is_not_shown() {
    let faulty = [
        "services: {api: {image: a, env_file: '${V}.env'}}",
        "services: {api: {image: a}, other: {image: a, env_file: [{path: $V}]}}",
        "services: {api: {extends: {file: $V, service: a}}}",
        "services: {api: {extends: $V}}",
        "services: {api: {build: {context: ., target: $V}}}",
        "include: [$V]\nservices: {api: {image: a}}",
    ];
    for text in faulty {
        let printed = |variable: &str| {
            let compose = text.replace('V', variable);
            let dotenv = format!("{variable}={SECRET}\n");
            project(COMPOSE, &[("compose.yaml", &compose), (".env", &dotenv), ("Dockerfile", "FROM x\n")])
                .everything("")
        };
        let hidden = printed("DB_PASSWORD");
        assert!(hidden.contains("missing-") && !hidden.contains(SECRET), "{hidden}");
        assert!(printed("STAGE").contains(SECRET), "an ordinary name is shown: {text}");
    }
}

#[test]
fn a_variables_name_that_holds_a_secret_is_not_shown() {
    let sandbox = Sandbox::with(&[
        (
            "cfglint.yaml",
            &format!("autoEnv: {{prefix: SHOP_}}\nfields: {{port: integer}}\ntargets: {{t: {COMPOSE}}}\n"),
        ),
        ("compose.yaml", "services: {api: {image: a, environment: ['SHOP_${API_TOKEN}=1']}}"),
        (".env", &format!("API_TOKEN={SECRET}\n")),
    ]);
    let printed = sandbox.everything("");
    assert!(printed.contains("unknown-env") && !printed.contains(SECRET), "{printed}");
}

#[test]
fn compose_interpolates_extends_and_required() {
    let compose = "include: ['oci://example.org/shared']
services:
  base: {image: a, environment: {A: '${UNSET:-{}'}}
  api: {extends: '${BASE:-base}', env_file: [{path: absent.env, required: '${NEEDED:-no}'}]}";
    assert_eq!(config(&project(COMPOSE, &[("compose.yaml", compose)])), json!({"a": "{"}));

    let refused =
        [("command: 5", "needs a string"), ("env_file: [{path: a, requird: no}]", "did you mean `required`?")];
    for (setting, words) in refused {
        let compose = format!("services: {{api: {{image: a, {setting}}}}}");
        assert_finds(&project(COMPOSE, &[("compose.yaml", &compose)]), 1, words);
    }
}

#[cfg(unix)]
#[test]
fn a_cycle_through_links_is_a_cycle() {
    let cycles = [
        "include: [left/compose.yaml, right/compose.yaml]\nservices: {api: {image: a}}",
        "services: {api: {extends: {file: left/compose.yaml, service: api}}}",
    ];
    for text in cycles {
        let sandbox = project(COMPOSE, &[("compose.yaml", text)]);
        for link in ["left", "right"] {
            std::os::unix::fs::symlink(".", sandbox.path(link)).unwrap();
        }
        assert_finds(&sandbox, 1, "in a cycle");
    }
}

#[test]
fn many_copies_of_a_long_value_meet_a_limit() {
    let long = "x".repeat(400_000);
    let copies = |line: &str| String::from_iter((0..40).map(|number| line.replace('N', &number.to_string())));
    let dotenv = format!("L={long}\n{}", copies("CN=${L}\n"));
    let sandboxes = [
        image(&format!("FROM x\nARG L={long}\n{}", copies("env CN=$L\n"))),
        unit(&format!("Environment=L={long}\nExecStart=/shop{}", copies(" $L"))),
        project(COMPOSE, &[("compose.yaml", "services: {api: {image: a}}"), (".env", &dotenv)]),
        project("{envFiles: [a.env], interpolate: true}", &[("a.env", &dotenv)]),
    ];
    for sandbox in sandboxes {
        assert_finds(&sandbox, 1, "more than 8 MiB");
    }
}
