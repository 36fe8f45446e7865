//! The language server, over the real protocol.

use std::collections::BTreeMap;
use std::io::{BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use lsp_server::Message;
use serde_json::{Value, json};

use crate::sandbox::{SECRET, Sandbox};

pub struct Editor<'a> {
    sandbox: &'a Sandbox,
    server: Child,
    output: BufReader<ChildStdout>,
    /// By file, as last published.
    findings: BTreeMap<String, Value>,
    /// All that the server has sent.
    pub heard: String,
}

impl<'a> Editor<'a> {
    pub fn start(sandbox: &'a Sandbox, capabilities: Value) -> Self {
        Self::of(sandbox, sandbox.process("lsp"), capabilities)
    }

    fn of(sandbox: &'a Sandbox, mut command: std::process::Command, capabilities: Value) -> Self {
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(server.stdout.take().unwrap());
        let mut editor = Self { sandbox, server, output, findings: BTreeMap::new(), heard: String::new() };
        editor.ask("initialize", json!({"rootUri": editor.uri(""), "capabilities": capabilities}));
        editor.tell("initialized", json!({}));
        editor
    }

    fn uri(&self, file: &str) -> String {
        url::Url::from_file_path(self.sandbox.path(file)).unwrap().into()
    }

    fn send(&mut self, body: &str) {
        write!(self.server.stdin.as_mut().unwrap(), "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }

    fn tell(&mut self, method: &str, params: Value) {
        self.send(&json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string());
    }

    fn ask(&mut self, method: &str, params: Value) -> Value {
        self.send(&json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}).to_string());
        loop {
            let message = self.next();
            if message["id"] == 1 {
                return message.get("result").unwrap_or(&message["error"]).clone();
            }
        }
    }

    fn next(&mut self) -> Value {
        // An answer to an unreadable message has no id, which this reader refuses.
        let message = Message::read(&mut self.output)
            .map_or_else(|error| json!(error.to_string()), |message| json!(message.unwrap()));
        self.heard += &format!("{message}\n");
        if message["method"] == "textDocument/publishDiagnostics" {
            let file = message["params"]["uri"].as_str().unwrap().replace(&self.uri(""), "").replacen('/', "", 1);
            self.findings.insert(file, message["params"]["diagnostics"].clone());
        }
        message
    }

    pub fn type_in(&mut self, file: &str, text: &str) {
        self.tell(
            "textDocument/didChange",
            json!({"textDocument": {"uri": self.uri(file)}, "contentChanges": [{"text": text}]}),
        );
    }

    /// The server runs before it answers this.
    pub fn actions(&mut self, file: &str) -> Value {
        let range = json!({"start": {"line": 0, "character": 0}, "end": {"line": 999, "character": 0}});
        self.ask("textDocument/codeAction", json!({"textDocument": {"uri": self.uri(file)}, "range": range}))
    }

    fn codes(&mut self, file: &str) -> Vec<String> {
        self.actions(file);
        self.findings.get(file).map_or(Vec::new(), |all| column(all, "code"))
    }

    pub fn at(&mut self, method: &str, file: &str, line: usize, character: usize) -> Value {
        let params =
            json!({"textDocument": {"uri": self.uri(file)}, "position": {"line": line, "character": character}});
        self.ask(&format!("textDocument/{method}"), params)
    }

    /// At the end of `text`.
    fn completions(&mut self, file: &str, text: &str) -> Vec<String> {
        self.type_in(file, text);
        column(&self.at("completion", file, text.matches('\n').count(), 999), "label")
    }

    /// With all that it has sent and logged.
    pub fn end(mut self) -> (Option<i32>, String) {
        self.ask("shutdown", Value::Null);
        self.tell("exit", Value::Null);
        let ended = self.server.wait_with_output().unwrap();
        (ended.status.code(), self.heard + &String::from_utf8_lossy(&ended.stderr))
    }
}

fn column(list: &Value, key: &str) -> Vec<String> {
    list.as_array().unwrap().iter().map(|item| item[key].as_str().unwrap().to_owned()).collect()
}

/// For ASCII text.
fn edited(text: &str, action: &Value) -> String {
    let offset = |at: &Value| {
        text.split_inclusive('\n').take(at["line"].as_u64().unwrap() as usize).map(str::len).sum::<usize>()
            + at["character"].as_u64().unwrap() as usize
    };
    let edits = action["edit"]["changes"].as_object().unwrap().values().next().unwrap().as_array().unwrap();
    edits.iter().rev().fold(text.to_owned(), |mut text, edit| {
        text.replace_range(
            offset(&edit["range"]["start"])..offset(&edit["range"]["end"]),
            edit["newText"].as_str().unwrap(),
        );
        text
    })
}

const PROJECT: &str = "fields:
  name: string
  token: {type: string, env: TOKEN, sensitive: true}
  log:
    fields:
      level: {type: string, required: true, oneOf: [debug, info], env: LOG_LEVEL, description: How much is said}
targets:
  staging: {files: [base.yaml], envFiles: [.env]}
  production: {files: [base.yaml], compose: {files: [compose.yaml]}}
  cluster: {files: [base.yaml], kubernetes: {manifests: [pod.yaml]}}
";
const POD: &str =
    "apiVersion: v1\nkind: Pod\nmetadata: {name: a}\nspec:\n  containers:\n  - name: a\n    env:\n    - name: ";

fn project() -> Sandbox {
    Sandbox::with(&[
        ("cfglint.yaml", PROJECT),
        ("base.yaml", "log: {level: info}\n"),
        (".env", &format!("LOG_LEVEL=debug\nTOKEN={SECRET}\n")),
        ("compose.yaml", "services: {api: {image: shop}}\n"),
        ("pod.yaml", &format!("{POD}OTHER\n")),
    ])
}

#[test]
fn findings_follow_unsaved_text_also_into_files_that_are_not_open() {
    let sandbox = project();
    let mut editor = Editor::start(&sandbox, json!({}));
    editor.type_in("base.yaml", "log: {level: loud}\n");
    // Nothing is asked: the pause alone brings it.
    let finding = editor.next()["params"]["diagnostics"][0].take();
    assert_eq!((&finding["code"], &finding["data"]["targets"]), (&json!("one-of"), &json!(["production", "cluster"])));
    assert_eq!(finding["relatedInformation"][0]["location"]["uri"], editor.uri("cfglint.yaml"));
    assert_eq!(finding["relatedInformation"][0]["location"]["range"]["start"]["line"], 5);
    editor.type_in("base.yaml", "name: a\n");
    assert_eq!((editor.codes("base.yaml"), editor.codes("cfglint.yaml")), (vec![], vec!["required".to_owned()]));
    editor.tell("textDocument/didClose", json!({"textDocument": {"uri": editor.uri("base.yaml")}}));
    assert_eq!(editor.codes("cfglint.yaml"), [""; 0]);
    assert_eq!(editor.end().0, Some(0));
}

#[test]
fn a_folder_needs_no_project_file() {
    let sandbox = Sandbox::with(&[]);
    sandbox.copy(&crate::sandbox::repository().join("fixtures/orders"), ".");
    let mut editor = Editor::start(&sandbox, json!({}));
    editor.type_in("compose.yaml", "services:\n  api:\n    build: .\n    environment:\n      POOL_SIZE: many\n");

    assert_eq!(editor.codes("compose.yaml"), ["type"]);
    assert!(editor.at("hover", "compose.yaml", 4, 8).to_string().contains("pool"));
}

#[test]
fn columns_are_in_the_encoding_that_is_asked_for() {
    for (offered, column) in [(json!(null), 26), (json!(["utf-8", "utf-16"]), 28), (json!(["other", "utf-32"]), 25)] {
        let sandbox = project();
        let mut editor = Editor::start(&sandbox, json!({"general": {"positionEncodings": offered}}));
        editor.type_in("base.yaml", "{name: \"😀\", log: {level: loud}}");
        editor.codes("base.yaml");
        assert_eq!(editor.findings["base.yaml"][0]["range"]["start"]["character"], column);
        assert!(editor.at("hover", "base.yaml", 0, column - 7).to_string().contains("log.level"));
    }
}

#[test]
fn each_quick_fix_clears_its_finding() {
    let sandbox = project();
    let mut editor = Editor::start(&sandbox, json!({}));
    for (file, text, position, expected) in [
        ("base.yaml", "log:\n  level: 'inof'\n", 0, "log:\n  level: 'info'\n"),
        ("base.yaml", "log:\n  level: inof\n", 1, "log:\n  # cfglint: ignore[one-of]\n  level: inof\n"),
        (
            "base.yaml",
            "log:\n  # cfglint: ignore[type]\n  level: x\n",
            0,
            "log:\n  # cfglint: ignore[one-of, type]\n  level: x\n",
        ),
        ("base.yaml", "name: 1.10\nlog: {level: info}", 0, "name: \"1.10\"\nlog: {level: info}"),
        (".env", "LOG_LEVLE=info", 0, "LOG_LEVEL=info"),
        (
            "compose.yaml",
            "services: {a: {image: '${LOG_LEVEL}', build: ./, env_file: ./.evn}}",
            0,
            "services: {a: {image: '${LOG_LEVEL}', build: ./, env_file: ./.env}}",
        ),
        ("cfglint.yaml", "feilds: {}", 0, "fields: {}"),
    ] {
        editor.type_in(file, text);
        let actions = editor.actions(file);
        assert_eq!(actions.get(position).map(|action| edited(text, action)).as_deref(), Some(expected));
        editor.type_in(file, expected);
        assert_eq!(editor.codes(file), [""; 0], "{expected}");
    }
}

#[test]
fn hover_gives_the_value_in_each_target() {
    let sandbox = project();
    let mut editor = Editor::start(&sandbox, json!({}));
    editor.type_in("base.yaml", "log: {level: info}\n");
    let expected = "`log.level`: `string`, required\n\nHow much is said\n\n| Target | Value | From |\n| --- | --- | --- |\n\
        | staging | `\"debug\"` | .env:1:11 |\n| production | `\"info\"` | base.yaml:1:14 |\n| cluster | `\"info\"` | base.yaml:1:14 |\n";
    assert_eq!(editor.at("hover", "base.yaml", 0, 8)["contents"]["value"], expected);
    editor.type_in(".env", &sandbox.read(".env"));
    assert!(editor.at("hover", ".env", 1, 2).to_string().contains("***"));
    assert!(!editor.end().1.contains(SECRET));
}

#[test]
fn completion_works_while_the_file_does_not_parse() {
    let sandbox = project();
    let mut editor = Editor::start(&sandbox, json!({}));
    for (file, text, expected) in [
        ("base.yaml", "name: [\nlog:\n  le", &["level"][..]),
        ("base.yaml", "log: {level: ", &["debug", "info"]),
        (".env", "TO", &["TOKEN", "LOG_LEVEL"]),
        (".env.new", "LOG_LEVEL=", &["debug", "info"]),
        ("compose.yaml", "services:\n  api:\n    environment:\n      - LOG_LEVEL=", &["debug", "info"]),
        ("compose.yaml", "services:\n  api:\n    environment: {", &["TOKEN", "LOG_LEVEL"]),
        ("compose.yaml", "services:\n  api:\n    ", &[]),
        ("pod.yaml", POD, &["TOKEN", "LOG_LEVEL"]),
        ("pod.yaml", &format!("{POD}LOG_LEVEL\n      value: \""), &["debug", "info"]),
        ("cfglint.yaml", "services:\n  a:\n    targets:\n      b: {systemd: {", &["unit", "files", "args"]),
        ("cfglint.yaml", "rules:\n  type: ", &["off", "warn", "error"]),
    ] {
        assert_eq!(editor.completions(file, text), expected, "{text}");
    }
}

#[test]
fn a_definition_may_be_in_source_code() {
    let code = "from pydantic_settings import BaseSettings\nclass Settings(BaseSettings):\n    port: int\n";
    let sandbox = Sandbox::with(&[("cfglint.yaml", "schema: settings.py"), ("settings.py", code), (".env", "PORT=1")]);
    let mut editor = Editor::start(&sandbox, json!({}));
    editor.type_in(".env", "PORT=1");
    let found = editor.at("definition", ".env", 0, 1);
    assert_eq!(
        (&found[0]["uri"], &found[0]["range"]["start"]),
        (&json!(editor.uri("settings.py")), &json!({"line": 2, "character": 4}))
    );
}

#[test]
fn bad_messages_and_a_faulty_project_do_not_end_it() {
    let sandbox = project();
    let mut editor = Editor::start(&sandbox, json!({}));
    editor.send(&format!("{{\"{SECRET}"));
    editor.server.stdin.as_mut().unwrap().write_all(b"\xff no header\r\n\r\n").unwrap();
    editor.tell("textDocument/didChange", json!([1]));
    assert_eq!(editor.ask("nothing", json!({}))["code"], -32601);
    assert_eq!(editor.at("hover", "closed.yaml", 0, 0)["code"], -32602);
    editor.type_in("cfglint.yaml", "fields: [");
    assert_eq!(editor.codes("cfglint.yaml"), ["invalid-project"]);
    editor.type_in(
        "cfglint.yaml",
        "fields: {a: {type: string, validate: [{command: [touch, ran]}]}}\ntargets: {a: {defaults: {a: b}}}",
    );
    editor.codes("cfglint.yaml");
    let (status, heard) = editor.end();
    assert!(heard.contains("-32700") && heard.contains("--allow-exec") && !heard.contains(SECRET), "{heard}");
    assert_eq!((status, sandbox.path("ran").exists()), (Some(0), false));
}

#[cfg(unix)]
#[test]
fn a_renderer_gets_unsaved_text_and_runs_once_for_each() {
    use std::os::unix::fs::PermissionsExt;
    let sandbox = Sandbox::with(&[
        ("cfglint.yaml", "fields: {}\ntargets: {a: {kubernetes: {kustomize: base}}}"),
        ("base/kustomization.yaml", "{}"),
    ]);
    let copy_first_line =
        format!("read -r line < \"$2/kustomization.yaml\"; echo \"$line\" >> '{}'", sandbox.path("runs").display());
    sandbox.write("bin/kustomize", format!("#!/bin/sh\n{copy_first_line}\necho '{POD}A'\n"));
    std::fs::set_permissions(sandbox.path("bin/kustomize"), PermissionsExt::from_mode(0o755)).unwrap();
    let mut command = sandbox.process("lsp");
    command.env("PATH", sandbox.path("bin"));
    let mut editor = Editor::of(&sandbox, command, json!({}));
    for text in ["a: 1", "a: 2", "a: 1"] {
        editor.type_in("base/kustomization.yaml", text);
        editor.codes("base/kustomization.yaml");
    }
    let runs = sandbox.read("runs");
    assert_eq!(Vec::from_iter(runs.lines().filter(|line| *line != "{}")), ["a: 1", "a: 2"]);
}
