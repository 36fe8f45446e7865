//! A scratch folder to run cfglint in.

use std::path::{Path, PathBuf};
use std::time::Duration;

use assert_cmd::Command;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

/// Every secret that a test plants holds this word.
pub const SECRET: &str = "hush";
pub const FORMATS: [&str; 8] = ["pretty", "short", "json", "sarif", "github", "gitlab", "junit", "markdown"];

pub struct Sandbox(tempfile::TempDir);

pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 200, ..Config::default() }
}

impl Sandbox {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        for (name, text) in files {
            sandbox.write(name, text);
        }
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn copy(&self, folder: &Path, to: &str) {
        for file in walkdir::WalkDir::new(folder).into_iter().flatten().filter(|entry| entry.path().is_file()) {
            let name = Path::new(to).join(file.path().strip_prefix(folder).unwrap());
            self.write(name.to_str().unwrap(), std::fs::read(file.path()).unwrap());
        }
    }

    /// Runs git here, with none of the user's settings, and gives what it prints.
    pub fn git(&self, line: &str) -> String {
        let mut git = Command::new("git");
        git.args(["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "init.defaultBranch=main"]);
        git.args(shlex::split(line).unwrap()).current_dir(self.0.path());
        git.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).env("GIT_CONFIG_NOSYSTEM", "1");
        String::from_utf8_lossy(&git.assert().success().get_output().stdout).trim().to_owned()
    }

    /// Commits all the files, in a repository that is made if there is none.
    pub fn commit(&self) {
        for line in ["init -q", "add -A", "commit -q --allow-empty -m change"] {
            self.git(line);
        }
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// `line` is split as a shell would; `< FILE` feeds standard input, and `fixtures/` is the repository's.
    pub fn command(&self, line: &str) -> Command {
        let (line, input) = line.rsplit_once(" < ").map_or((line, None), |(line, file)| (line, Some(file)));
        let mut command = Command::from_std(self.process(line));
        command.write_stdin(input.map(|file| std::fs::read(self.path(file)).unwrap()).unwrap_or_default());
        command.timeout(Duration::from_secs(120));
        command
    }

    /// For a run that goes on, or whose streams are redirected.
    pub fn process(&self, line: &str) -> std::process::Command {
        let mut command = std::process::Command::new(assert_cmd::cargo::cargo_bin!("cfglint"));
        command.args(shlex::split(line).unwrap()).current_dir(if line.contains("fixtures/") {
            repository()
        } else {
            self.0.path()
        });
        command
            .env_clear()
            .env("PATH", std::env::var_os("PATH").unwrap())
            .env("CFGLINT_CACHE_DIR", self.path(".git/cache"));
        command
    }

    pub fn run(&self, line: &str) -> Output {
        Output::of(&mut self.command(line))
    }

    /// All that `check` with these arguments prints or writes, in every format, and all that `resolve` prints.
    pub fn everything(&self, arguments: &str) -> String {
        let reports = tempfile::tempdir().unwrap();
        let flags: String = FORMATS
            .iter()
            .map(|format| format!("--report '{format}={}' ", reports.path().join(format).display()))
            .collect();
        let lines =
            [&format!("check {flags}"), "check --diff", "resolve", "resolve --format json", "resolve --format yaml"];
        let printed: String = lines.iter().map(|line| self.run(&format!("{line} {arguments}")).text()).collect();
        FORMATS
            .iter()
            .filter_map(|format| std::fs::read_to_string(reports.path().join(format)).ok())
            .fold(printed, |all, report| all + &report)
    }
}

impl Output {
    pub fn of(command: &mut Command) -> Self {
        let output = command.assert().get_output().clone();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let output = Self {
            status: output.status.code().expect("cfglint was killed"),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        };
        assert!(!output.stderr.contains("has a bug"), "{}", output.stderr);
        output
    }

    pub fn text(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("not JSON: {}", self.text()))
    }

    pub fn codes(&self) -> Vec<String> {
        self.json()["diagnostics"]
            .as_array()
            .unwrap()
            .iter()
            .map(|found| found["code"].as_str().unwrap().to_owned())
            .collect()
    }
}
