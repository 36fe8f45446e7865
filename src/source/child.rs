//! Runs other programs: within a time limit, without the network, and for no longer than cfglint runs.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::MAX_FILE_BYTES;

/// What a program is held to.
pub struct Confinement<'a> {
    pub time_limit: Duration,
    /// Whether the kernel refuses it every socket. Only Linux can.
    pub denies_sockets: bool,
    /// A temporary folder of the program's, which is removed even if cfglint is killed meanwhile.
    pub scratch: &'a Path,
}

/// What a program printed, or else what it wrote to standard error as it failed.
pub type Outcome = Result<Vec<u8>, String>;

/// Starts a program in a process group of its own, so that [`stop`] reaches what it starts in turn.
pub fn start(command: &mut Command) -> io::Result<Child> {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()
}

pub fn stop(child: &mut Child) {
    // Each of these fails only if the child has already gone.
    #[cfg(unix)]
    let _ = rustix::process::kill_process_group(rustix::process::Pid::from_child(child), rustix::process::Signal::KILL);
    let _ = child.kill();
    let _ = child.wait();
}

/// Runs a program to its end.
pub fn run(command: &mut Command, confinement: &Confinement<'_>) -> io::Result<Outcome> {
    let deadline = Instant::now() + confinement.time_limit;
    let mut watchdog = Watchdog::start(confinement.scratch);
    command.stdin(Stdio::null());
    let mut child = if confinement.denies_sockets { start_without_sockets(command)? } else { start(command)? };
    if let Some(watchdog) = &mut watchdog {
        watchdog.watch(&child);
    }

    let output = read_in_background(child.stdout.take());
    let errors = read_in_background(child.stderr.take());
    let (Some(output), Some(errors)) = (receive(&output, deadline), receive(&errors, deadline)) else {
        stop(&mut child);
        let seconds = confinement.time_limit.as_secs();
        return Err(io::Error::new(io::ErrorKind::TimedOut, format!("it took more than {seconds} seconds")));
    };

    Ok(if child.wait()?.success() { Ok(output) } else { Err(String::from_utf8_lossy(&errors).into_owned()) })
}

fn read_in_background(stream: Option<impl Read + Send + 'static>) -> Receiver<Vec<u8>> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let Some(stream) = stream else { return };
        let mut bytes = Vec::new();
        if stream.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).is_ok() {
            // Nobody listens after the time limit.
            let _ = sender.send(bytes);
        }
    });
    receiver
}

fn receive(receiver: &Receiver<Vec<u8>>, deadline: Instant) -> Option<Vec<u8>> {
    receiver.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok()
}

/// A seccomp filter binds the thread that installs it and all that this thread starts, so it gets a thread of its own.
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
fn start_without_sockets(command: &mut Command) -> io::Result<Child> {
    use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};

    fn deny_sockets() -> seccompiler::Result<()> {
        let denied_calls = [(libc::SYS_socket, Vec::new())].into();
        let refusal = SeccompAction::Errno(libc::EACCES.cast_unsigned());
        let architecture = std::env::consts::ARCH.try_into()?;
        let filter = SeccompFilter::new(denied_calls, SeccompAction::Allow, refusal, architecture)?;
        seccompiler::apply_filter(&BpfProgram::try_from(filter)?)
    }

    std::thread::scope(|scope| {
        let starter = scope.spawn(|| {
            if deny_sockets().is_err() {
                tracing::debug!("the kernel takes no seccomp filter, so a child keeps its sockets");
            }
            start(command)
        });
        starter.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
fn start_without_sockets(command: &mut Command) -> io::Result<Child> {
    start(command)
}

/// A shell that ends a child if cfglint ends first.
///
/// It waits on a pipe that only cfglint holds open. The kernel closes that pipe however cfglint ends, so this also
/// covers `SIGKILL`, which no signal handler would.
struct Watchdog(Child);

impl Watchdog {
    const SCRIPT: &str = r#"read -r group && { read -r _; kill -s KILL -- "-$group"; }; command -p rm -rf -- "$1""#;

    /// Gives nothing on a system that has no shell.
    fn start(scratch: &Path) -> Option<Self> {
        if !cfg!(unix) {
            return None;
        }
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", Self::SCRIPT, "cfglint-watchdog"]).arg(scratch).env_clear().stdin(Stdio::piped());
        start(&mut shell).ok().map(Self)
    }

    fn watch(&mut self, child: &Child) {
        if let Some(pipe) = &mut self.0.stdin {
            // This fails only if someone has killed the shell.
            let _ = pipe.write_all(format!("{}\n", child.id()).as_bytes());
        }
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        stop(&mut self.0);
    }
}

/// Outcomes by a digest of their inputs. They outlive a run, since in an editor a run follows each key.
#[derive(Default)]
pub struct Memory {
    outcomes: Mutex<HashMap<String, Arc<Mutex<Option<Outcome>>>>>,
    /// The folder in which what a program has downloaded outlives the process.
    pub cache: Option<PathBuf>,
}

impl Memory {
    /// Typing in a chart adds an outcome for each key.
    const MOST_OUTCOMES: usize = 256;

    pub fn with_cache(cache: Option<PathBuf>) -> Self {
        Self { cache, ..Self::default() }
    }

    pub fn forget(&self) {
        lock(&self.outcomes).clear();
    }

    /// Calls `run` unless the outcome is known. A thread that asks for the same digest meanwhile waits for it.
    pub fn recall<E>(&self, digest: String, run: impl FnOnce() -> Result<Outcome, E>) -> Result<Outcome, E> {
        let slot = self.slot(digest);
        let mut known = lock(&slot);
        if let Some(outcome) = &*known {
            return Ok(outcome.clone());
        }
        Ok(known.insert(run()?).clone())
    }

    fn slot(&self, digest: String) -> Arc<Mutex<Option<Outcome>>> {
        let mut slots = lock(&self.outcomes);
        if slots.len() >= Self::MOST_OUTCOMES && !slots.contains_key(&digest) {
            slots.clear();
        }
        Arc::clone(slots.entry(digest).or_default())
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
