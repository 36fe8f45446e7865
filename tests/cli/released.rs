//! What the first release offered still works. `tests/released` holds what that binary printed, and never changes.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::sandbox::{Sandbox, repository};

fn recorded(name: &str) -> String {
    std::fs::read_to_string(repository().join("tests/released").join(name)).unwrap()
}

/// Objects may gain keys, and sentences may be reworded.
fn assert_keeps(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, value) in old {
                let kept = new.get(key).unwrap_or_else(|| panic!("{path}.{key} is gone"));
                if !["message", "help"].contains(&key.as_str()) {
                    assert_keeps(value, kept, &format!("{path}.{key}"));
                }
            }
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            old.iter().zip(new).for_each(|(old, new)| assert_keeps(old, new, &format!("{path}[]")));
        }
        _ => assert_eq!(old, new, "{path}"),
    }
}

#[test]
fn a_project_gives_the_same_json_and_status() {
    let sandbox = Sandbox::with(&[]);
    sandbox.copy(&repository().join("tests/released/project"), "");
    for (line, name, status) in [
        ("check", "check.json", 1),
        ("resolve --target staging", "resolve.json", 0),
        ("diff staging laptop --exit-code", "diff.json", 1),
    ] {
        let output = sandbox.run(&format!("{line} --format json"));
        assert_keeps(&serde_json::from_str(&recorded(name)).unwrap(), &output.json(), name);
        assert_eq!(output.status, status, "{line}");
    }
}

/// Each line of `names.txt` is a command, and then words that it printed: flags, formats, codes and keys.
#[test]
fn no_name_is_gone() {
    for line in recorded("names.txt").lines() {
        let (source, names) = line.split_once(": ").unwrap();
        let text = match source {
            "action.yml" => std::fs::read_to_string(repository().join(source)).unwrap(),
            command => Sandbox::with(&[]).run(command).stdout,
        };
        let words = BTreeSet::from_iter(text.split(|c: char| !c.is_alphanumeric() && !"-$".contains(c)));
        let gone = Vec::from_iter(names.split(' ').filter(|name| !words.contains(name)));
        assert_eq!(gone, [""; 0], "{source}");
    }
}
