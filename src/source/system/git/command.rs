//! Asks the real `git` about a checkout, in ways that run no other program and open no connection.
//!
//! Only plumbing is used, and none that compares the work tree with anything: that would run a file's `clean` filter.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::source::{MAX_FILE_BYTES, ReadError, paths};

/// A hook is started with these, and they may name another repository than the one that is checked.
const REPOSITORY_VARIABLES: &[&str] = &["GIT_DIR", "GIT_COMMON_DIR", "GIT_INDEX_FILE", "GIT_PREFIX"];

/// The repository of one checkout.
#[derive(Clone)]
pub struct Git {
    pub top: PathBuf,
}

/// Why git gave no answer.
pub enum GitError {
    NotStarted(io::Error),
    /// It ran, and wrote this to standard error.
    Failed(String),
}

impl Git {
    /// The commit that `revision` names, if there is one.
    pub fn commit(&self, revision: &str) -> Result<Option<String>, GitError> {
        if revision.starts_with('-') {
            return Ok(None);
        }
        // A suffix would become a part of the text in `:/text`, so the name is resolved first.
        let Some(object) = self.line(&["rev-parse", "--verify", "--quiet", revision])? else { return Ok(None) };
        self.line(&["rev-parse", "--verify", "--quiet", &format!("{object}^{{commit}}")])
    }

    pub fn merge_base(&self, one: &str, other: &str) -> Result<Option<String>, GitError> {
        self.line(&["merge-base", one, other])
    }

    pub fn is_shallow(&self) -> bool {
        matches!(self.line(&["rev-parse", "--is-shallow-repository"]), Ok(Some(answer)) if answer == "true")
    }

    /// What git prints, if it succeeds.
    pub(super) fn output(&self, arguments: &[&str]) -> Result<Vec<u8>, GitError> {
        let output = self.command(arguments).stdin(Stdio::null()).output().map_err(GitError::NotStarted)?;
        match output.status.code() {
            Some(0) => Ok(output.stdout),
            // That is how `rev-parse` and `merge-base` say that there is none.
            Some(1) if matches!(arguments.first(), Some(&("rev-parse" | "merge-base"))) => Ok(Vec::new()),
            _ => Err(GitError::Failed(String::from_utf8_lossy(&output.stderr).trim().to_owned())),
        }
    }

    fn line(&self, arguments: &[&str]) -> Result<Option<String>, GitError> {
        let line = String::from_utf8_lossy(&self.output(arguments)?).trim().to_owned();
        Ok(Some(line).filter(|line| !line.is_empty()))
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new("git");
        command.arg("-C").arg(&self.top);
        command.args(["--no-pager", "--no-replace-objects", "--work-tree=.", "-c", "core.fsmonitor="]).args(arguments);
        for name in REPOSITORY_VARIABLES {
            command.env_remove(name);
        }
        // A partial clone would fetch what it lacks. An older git knows only the empty list of protocols.
        command.env("GIT_NO_LAZY_FETCH", "1").env("GIT_ALLOW_PROTOCOL", "").env("GIT_OPTIONAL_LOCKS", "0");
        command
    }
}

impl std::fmt::Display for GitError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::NotStarted(error) => write!(formatter, "`git` can't be started: {}", paths::reason(error)),
            Self::Failed(complaint) => write!(formatter, "git says: {complaint}"),
        }
    }
}

/// One `git cat-file --batch`, which gives the contents of objects.
pub(super) struct Objects {
    child: Child,
    answers: BufReader<ChildStdout>,
}

impl Objects {
    pub fn start(git: &Git) -> io::Result<Self> {
        let mut command = git.command(&["cat-file", "--batch"]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let answers = BufReader::new(child.stdout.take().ok_or(ErrorKind::BrokenPipe)?);
        Ok(Self { child, answers })
    }

    /// After an error of input or output, no further object can be read.
    pub fn read(&mut self, id: &str) -> Result<Vec<u8>, ReadError> {
        self.child.stdin.as_mut().ok_or_else(missing)?.write_all(format!("{id}\n").as_bytes())?;

        // The header is `ID blob SIZE`, or `ID missing`.
        let mut header = String::new();
        self.answers.read_line(&mut header)?;
        let size: u64 = header.split_whitespace().nth(2).and_then(|size| size.parse().ok()).ok_or_else(missing)?;

        // A line end follows the contents.
        if size > MAX_FILE_BYTES {
            io::copy(&mut (&mut self.answers).take(size + 1), &mut io::sink())?;
            return Err(ReadError::TooLarge);
        }
        let mut bytes = vec![0; size as usize + 1];
        self.answers.read_exact(&mut bytes)?;
        bytes.pop();
        Ok(bytes)
    }
}

impl Drop for Objects {
    fn drop(&mut self) {
        // Each of these fails only if git has already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn missing() -> io::Error {
    io::Error::other("this clone lacks its contents")
}

/// A path as git prints it with `-z`.
pub(super) fn path_in(top: &Path, name: &[u8]) -> PathBuf {
    let mut path = top.to_owned();
    for part in name.split(|&byte| byte == b'/').filter(|part| !part.is_empty()) {
        #[cfg(unix)]
        path.push(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(part));
        #[cfg(not(unix))]
        path.push(&*String::from_utf8_lossy(part));
    }
    path
}
