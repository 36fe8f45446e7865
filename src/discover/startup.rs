//! What the command and the scripts that start a workload add to its variables.
//!
//! Scripts are never run, so this only looks at their words. It keeps a need from being called unmet when a script
//! may meet it, and supplies no value.

use std::path::Path;

use super::builds::Recipe;
use super::repository::Repository;
use crate::diagnostic::{Phrase, phrase};
use crate::platform::{BuildSource, Workload};
use crate::source::paths;

/// Each of these starts a program with variables from a file or a store of secrets, by its own documentation.
const INJECTORS: &[&str] = &[
    "--env-file",
    "berglas",
    "chamber",
    "doppler",
    "dotenv",
    "dotenvx",
    "env-cmd",
    "envconsul",
    "envdir",
    "eval",
    "exec-env",
    "infisical",
    "source",
    "ssm-env",
    "vault-env",
];
const NODE_RUNNERS: &[&str] = &["bun", "npm", "pnpm", "yarn"];

#[derive(Default)]
pub struct Startup {
    /// The variables that are assigned by name.
    pub assigned: Vec<String>,
    /// Something that brings in variables whose names can't be seen.
    pub gap: Option<Phrase>,
}

pub fn read(repository: &Repository<'_>, home: &Path, workload: &Workload, build: Option<&BuildSource>) -> Startup {
    let mut command = workload.command.join(" ");
    if let Some(build) = build {
        command = format!("{} {command}", Recipe::of(repository, build).process.join(" "));
    }

    let mut startup = Startup::default();
    startup.take_in(&command, "the command that starts it");
    for script in scripts_in(repository, build.map_or(home, |build| &build.context), &command) {
        let bytes = repository.store.files.read(script).unwrap_or_default();
        startup.take_in(&String::from_utf8_lossy(&bytes), &format!("the script `{}`", repository.name(script)));
    }
    if command.split_whitespace().any(|word| NODE_RUNNERS.contains(&word)) {
        startup.take_in(&package_scripts(repository, home, &command), "a script in `package.json`");
    }
    if startup.gap.is_none() && mounts_dotenv(repository, workload) {
        startup.gap = Some(phrase("a `.env` file that is mounted into it"));
    }
    startup
}

/// Whether the workload's file has a volume such as `/opt/shop/.env:/app/.env`, which only the host can fill.
fn mounts_dotenv(repository: &Repository<'_>, workload: &Workload) -> bool {
    let bytes = repository.store.files.read(&workload.file).unwrap_or_default();
    let is_such_a_volume = |line: &str| {
        let volume = line.trim_start().strip_prefix("- ").unwrap_or_default().trim().trim_matches(['"', '\'']);
        volume.split(':').skip(1).any(|target| target.starts_with('/') && target.ends_with("/.env"))
    };
    String::from_utf8_lossy(&bytes).lines().any(is_such_a_volume)
}

/// The repository's shell scripts that the command names. Only their names tell, as a build may move them.
fn scripts_in<'r>(repository: &'r Repository<'_>, folder: &Path, command: &str) -> Vec<&'r Path> {
    let names = command.split([' ', '/', ';', '"', '\'']);
    let names = Vec::from_iter(names.filter(|name| name.ends_with(".sh") || name.contains("entrypoint")));
    if names.is_empty() {
        return Vec::new();
    }
    let scripts = repository.under(folder).iter().filter(|file| names.contains(&&*paths::file_name(file)));
    scripts.map(|file| file.as_path()).collect()
}

/// The scripts of `package.json` that the command names, a line each.
fn package_scripts(repository: &Repository<'_>, home: &Path, command: &str) -> String {
    let bytes = repository.store.files.read(&home.join("package.json")).unwrap_or_default();
    let manifest: serde_json::Value = serde_json::from_slice(&bytes).unwrap_or_default();
    let scripts = command.split_whitespace().filter_map(|word| manifest["scripts"][word].as_str());
    Vec::from_iter(scripts).join("\n")
}

impl Startup {
    fn take_in(&mut self, script: &str, title: &str) {
        for line in script.lines().map(str::trim).filter(|line| !line.starts_with('#')) {
            let words = Vec::from_iter(line.split([' ', '\t', ';', '"', '\'', '{']));
            self.assigned.extend(words.iter().filter_map(|word| assigned_name(word)).map(str::to_owned));
            // Rails' `server` command sets this before it loads anything, by `server_command.rb`.
            if words.windows(2).any(|pair| pair[0].ends_with("rails") && matches!(pair[1], "server" | "s")) {
                self.assigned.push("RAILS_ENV".to_owned());
            }

            let is_injector = |word: &&str| INJECTORS.contains(&word.split('=').next().unwrap_or(word));
            let reads_a_file = line.starts_with(". ") || line.contains("&& . ") || line.contains("export $(");
            if self.gap.is_none() && (reads_a_file || words.iter().any(is_injector)) {
                self.gap = Some(phrase(title));
            }
        }
    }
}

/// The name in `NAME=value`, or in the shell's `NAME:=default`.
fn assigned_name(word: &str) -> Option<&str> {
    let name = word.split_once('=')?.0.trim_end_matches(':');
    let is_name = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    is_name.then_some(name)
}
