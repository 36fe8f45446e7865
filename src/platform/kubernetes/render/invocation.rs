//! One run of Helm or Kustomize, on a bundle in a private folder.

use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use base64::Engine;
use sha2::{Digest, Sha256};

use super::bundle::{Bundle, Contents};
use super::failure::{Failure, Reason};
use crate::diagnostic::{phrase, suggest, text};
use crate::input::PROJECT;
use crate::platform::Context;
use crate::source::child::{self, Confinement, Outcome};
use crate::source::{Files, Span, paths};
use crate::tree::{Entry, Number, Value};

const TIME_LIMIT: Duration = Duration::from_secs(60);

/// How the names of the variables start that Helm, kubectl, Kustomize and Go's runtime take settings from.
const SETTINGS: [&str; 4] = ["HELM_", "KUBE", "KUSTOMIZE_", "GODEBUG"];
const HELM_FOLDERS: [&str; 3] = ["HELM_CONFIG_HOME", "HELM_CACHE_HOME", "HELM_DATA_HOME"];
const NO_PLUGINS_OR_CLUSTER: [(&str, &str); 6] = [
    ("HELM_NO_PLUGINS", "1"),
    ("HELM_PLUGINS", "/nonexistent"),
    ("HELM_DEBUG", "false"),
    ("KUBECONFIG", "/dev/null"),
    ("KUBERC", "off"),
    ("TZ", "UTC"),
];

/// No port has this number, so a request fails before a socket is opened.
const NO_SUCH_PROXY: &str = "http://localhost:65536";
/// These keep a Go program and `git` from the network where the kernel can't.
const OFFLINE: [(&str, &str); 8] = [
    ("HTTP_PROXY", NO_SUCH_PROXY),
    ("http_proxy", NO_SUCH_PROXY),
    ("HTTPS_PROXY", NO_SUCH_PROXY),
    ("https_proxy", NO_SUCH_PROXY),
    ("NO_PROXY", ""),
    ("no_proxy", ""),
    // Go uses no proxy for loopback. But a CGI program that has a proxy makes no plain HTTP request at all.
    ("REQUEST_METHOD", "GET"),
    ("GIT_ALLOW_PROTOCOL", "none"),
];

/// An executable's name, and the subcommand to run.
pub struct Program {
    pub name: &'static str,
    pub subcommand: &'static [&'static str],
}

#[derive(Clone)]
pub enum Argument {
    Word(String),
    /// The path of a folder in the bundle. It is absolute, so it can't be taken for an option.
    Folder(PathBuf),
    /// Helm's `--values`, for a file in the bundle.
    Values(PathBuf),
    /// Helm's `--set`.
    Set(Entry),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Network {
    Denied,
    Allowed,
    /// The program also keeps the caller's settings, which hold the logins for chart repositories.
    WithLogins,
}

/// All that a render's result depends on.
#[derive(Clone)]
pub struct Invocation {
    /// The first of these that is installed is run.
    pub programs: &'static [Program],
    pub arguments: Vec<Argument>,
    pub bundle: Bundle,
    pub network: Network,
    /// Where it is reported that the program can't be run.
    pub named_at: Span,
}

impl Network {
    pub fn of(context: &Context<'_>) -> Self {
        if context.allows_network { Self::Allowed } else { Self::Denied }
    }
}

impl Invocation {
    /// What the program prints. It runs once for the same contents, wherever they were read from.
    pub fn run(&self, context: &Context<'_>) -> Result<Outcome, Failure> {
        self.run_and_collect(context, |_, printed| Ok(printed))
    }

    /// Like [`Self::run`], but `collect` makes the result from the bundle's folder and from what was printed.
    pub fn run_and_collect(
        &self,
        context: &Context<'_>,
        collect: impl FnOnce(&Path, Vec<u8>) -> Outcome,
    ) -> Result<Outcome, Failure> {
        context.rendered.recall(self.digest(), || {
            let scratch = private_folder().map_err(|error| self.unwritten(&error))?;
            let root = scratch.path().join("files");
            self.bundle.write_into(&root).map_err(|error| self.unwritten(&error))?;

            let outcome = self.run_first_installed(scratch.path(), &root)?;
            Ok(outcome.and_then(|printed| collect(&root, printed)))
        })
    }

    /// A copy in which each `values.schema.json` allows everything.
    pub fn without_schemas(&self) -> Self {
        let mut copy = self.clone();
        for (name, file) in self.bundle.files() {
            if matches!(file.contents, Contents::Schema) {
                copy.bundle.insert(name.to_owned(), *b"{}", Contents::Schema);
            }
        }
        copy
    }

    fn digest(&self) -> String {
        let mut hasher = Sha256::new();
        hasher.update([self.network as u8]);
        for program in self.programs {
            hasher.update(Sha256::digest(format!("{} {:?}", program.name, program.subcommand)));
        }
        for argument in &self.arguments {
            hasher.update(Sha256::digest(argument.spelt(Path::new("")).as_encoded_bytes()));
        }
        self.bundle.hash(&mut hasher);
        base64::engine::general_purpose::STANDARD.encode(hasher.finalize())
    }

    fn run_first_installed(&self, scratch: &Path, root: &Path) -> Result<Outcome, Failure> {
        for program in self.programs {
            let mut command = Command::new(program.name);
            command.args(program.subcommand).args(self.arguments.iter().map(|argument| argument.spelt(root)));
            self.set_environment(&mut command, scratch);

            let denies_sockets = self.network == Network::Denied && !is_snap(program.name);
            match child::run(&mut command, &Confinement { time_limit: TIME_LIMIT, denies_sockets, scratch }) {
                Ok(outcome) => return Ok(outcome),
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) => {
                    let message = text!("`{}` gave no result: {}", program.name, phrase(paths::reason(&error)));
                    return Err(Failure::new(Reason::Unfinished, PROJECT.refuse(self.named_at, message)));
                }
            }
        }

        let names = suggest::quoted_list(self.programs.iter().map(|program| program.name), "or");
        let finding = PROJECT.refuse(self.named_at, text!("this target needs {} on the PATH", names));
        let help = "install it, or pipe rendered manifests into `--manifests -`";
        Err(Failure::new(Reason::MissingProgram, finding.help(help)))
    }

    /// The rest of the environment stays, since a version manager's shim finds the real program by it.
    fn set_environment(&self, command: &mut Command, scratch: &Path) {
        if self.network != Network::WithLogins {
            for (name, _) in std::env::vars_os() {
                if is_setting(&name) {
                    command.env_remove(name);
                }
            }
            for name in HELM_FOLDERS {
                command.env(name, scratch.join("helm"));
            }
        }
        command.envs(NO_PLUGINS_OR_CLUSTER).env("TMPDIR", scratch);
        if self.network == Network::Denied {
            command.envs(OFFLINE);
        }
    }

    fn unwritten(&self, error: &io::Error) -> Failure {
        let message = text!("the files to render can't be copied: {}", phrase(paths::reason(error)));
        Failure::new(Reason::Unfinished, PROJECT.refuse(self.named_at, message))
    }
}

impl Argument {
    /// Each value is joined to its option, so that none can become an option itself.
    fn spelt(&self, root: &Path) -> OsString {
        match self {
            Self::Word(word) => word.into(),
            Self::Folder(name) => root.join(name).into(),
            // Helm reads this option as a line of CSV.
            Self::Values(name) => {
                format!("--values=\"{}\"", root.join(name).to_string_lossy().replace('"', "\"\"")).into()
            }
            Self::Set(Entry { key, node }) => match &node.value {
                // `--set-literal` takes no escapes in its key.
                Value::String(text) if !key.name.contains('\\') => format!("--set-literal={}={text}", key.name).into(),
                // `--set` makes a string of a fraction, and `--set-json` makes a float of an integer.
                Value::Null | Value::Bool(_) | Value::Number(Number::Int(_)) => {
                    format!("--set={}={}", key.name, node.value.to_json()).into()
                }
                other => format!("--set-json={}={}", key.name, other.to_json()).into(),
            },
        }
    }
}

/// Only the user can enter it, since it will hold secrets.
fn private_folder() -> io::Result<tempfile::TempDir> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder.prefix("cfglint-").tempdir()
}

fn is_setting(name: &OsStr) -> bool {
    SETTINGS.iter().any(|start| name.as_encoded_bytes().starts_with(start.as_bytes()))
}

/// A snap's launcher needs sockets and privileges, and a seccomp filter takes both away.
fn is_snap(program: &str) -> bool {
    let disk = Files::default();
    let folders = std::env::var_os("PATH").unwrap_or_default();
    let found = std::env::split_paths(&folders).map(|folder| folder.join(program)).find(|path| disk.is_file(path));
    found.is_some_and(|path| disk.real_path(&path).ends_with("bin/snap"))
}
