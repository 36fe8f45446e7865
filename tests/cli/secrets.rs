//! A planted secret is in no output, wherever it stands and however its file is damaged.

use proptest::prelude::*;
use proptest::sample::{Index, select};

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
    assert!(output.contains("error"), "nothing was shown:\n{output}");
    output.lines().filter(|line| line.contains(SECRET)).collect()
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
    fn on_the_command_line(template in select(&["--env SEED=@", "--env VAULT=@", "-- --seed @", "-- --seed=@", "-- --sede @", "-- --seed a @", "-- --args @", "-- --seed --@", "--env 'VAULT={\"pin\": \"@\"}'"][..]), secret in secret()) {
        let output = project("string").everything(&format!("--env PORT=x {}", planted(template, &secret)));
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

#[test]
fn a_secrets_length_changes_no_output() {
    let outputs = ["zq", "zq-and-a-good-deal-more"].map(|secret| {
        let sandbox = project("integer");
        sandbox.write("a.yaml", format!("seed: {secret}\nvault: {{pin: {secret}}}\n"));
        sandbox.everything(&format!("--target only --file a.yaml --env SEDE={secret}"))
    });
    assert_eq!(outputs[0], outputs[1]);
}
