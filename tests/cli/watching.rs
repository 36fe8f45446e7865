//! `check --watch`, as a real process.

use std::io::{BufRead, BufReader};
use std::process::Child;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use crate::sandbox::{SECRET, Sandbox};

struct Watching(Child, Receiver<String>);

impl Watching {
    fn start(sandbox: &Sandbox, flags: &str) -> Self {
        let ((reader, writer), (sender, lines)) = (std::io::pipe().unwrap(), channel());
        let child = sandbox
            .process(&format!("check config --watch --format short {flags}"))
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .spawn()
            .unwrap();
        std::thread::spawn(move || {
            BufReader::new(reader).lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Self(child, lines)
    }

    /// Reads up to a line with `text`, and on to the end of that run.
    fn expect(&self, text: &str) {
        let next = || self.1.recv_timeout(Duration::from_secs(60)).unwrap_or_else(|_| panic!("never said `{text}`"));
        let mut lines = std::iter::repeat_with(next).inspect(|line| assert!(!line.contains(SECRET), "{line}"));
        lines.find(|line| line.contains(text));
        lines.find(|line| line.starts_with("Watching"));
    }
}

impl Drop for Watching {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn follows_saves_renames_new_files_and_a_broken_schema() {
    let schema = "fields: {port: integer, seed: {type: string, env: SEED, sensitive: true}}\ntargets: {prod: {files: [../common/base], envFiles: [.env]}}";
    let sandbox =
        Sandbox::with(&[("config/cfglint.yaml", schema), ("common/base", "port: 1"), ("config/.env", "SEED=hush1")]);
    let watching = Watching::start(&sandbox, "");
    watching.expect("0 errors");
    for port in [2, 3] {
        sandbox.write("common/draft", format!("port: {port}"));
        std::fs::rename(sandbox.path("common/draft"), sandbox.path("common/base")).unwrap();
        watching.expect(&format!("prod: port changed: {} -> {port}", port - 1));
    }
    sandbox.write("config/.env", "SEED=hush2");
    watching.expect("prod: seed changed: *** -> ***");
    sandbox.write("config/new/deep/a.json", "{");
    watching.expect("config/new/deep/a.json:1:2: error[syntax]");
    sandbox.write("config/cfglint.yaml", "feilds: {}");
    watching.expect("invalid-project");
    sandbox.write("config/cfglint.yaml", schema.replace("integer", "bool"));
    watching.expect("error[type] port");
}

#[test]
fn its_own_report_is_no_change() {
    let sandbox = Sandbox::with(&[("config/a.json", "{}")]);
    let watching = Watching::start(&sandbox, "--report json=config/out.json");
    watching.expect("0 errors");
    sandbox.write("config/a.json", "{");
    let changed = watching.1.iter().find(|line| line.ends_with(" changed"));
    assert_eq!(changed.unwrap(), "config/a.json changed");
}
