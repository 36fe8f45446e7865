//! Runs a program to its end, within a time limit.

use foldhash::HashMap;
use std::io::{self, Read};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::channel;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::MAX_FILE_BYTES;

pub struct Ended {
    pub succeeded: bool,
    pub output: Vec<u8>,
    pub errors: String,
}

/// In a group of its own, so that [`stop`] reaches what it starts.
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

pub fn run(command: &mut Command, limit: Duration) -> io::Result<Ended> {
    let (mut child, deadline) = (start(command.stdin(Stdio::null()))?, Instant::now() + limit);
    let streams: [Option<Box<dyn Read + Send>>; 2] =
        [child.stdout.take().map(|out| Box::new(out) as _), child.stderr.take().map(|err| Box::new(err) as _)];
    let readers = streams.map(|stream| {
        let (sender, receiver) = channel();
        std::thread::spawn(move || {
            let mut bytes = Vec::new();
            stream.map(|stream| stream.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map(|_| sender.send(bytes)))
        });
        receiver
    });
    let [Ok(output), Ok(errors)] =
        readers.map(|reader| reader.recv_timeout(deadline.saturating_duration_since(Instant::now())))
    else {
        stop(&mut child);
        return Err(io::Error::new(io::ErrorKind::TimedOut, format!("it took more than {} seconds", limit.as_secs())));
    };
    Ok(Ended { succeeded: child.wait()?.success(), output, errors: String::from_utf8_lossy(&errors).into_owned() })
}

/// What a program printed, or else its complaint.
pub type Outcome = Result<Vec<u8>, String>;

/// Outcomes that outlive a run, for an editor, where a run follows each key.
#[derive(Default)]
pub struct Memory(Mutex<HashMap<String, Outcome>>);

impl Memory {
    pub fn forget(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }

    pub fn recall<E>(&self, key: String, run: impl FnOnce() -> Result<Outcome, E>) -> Result<Outcome, E> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(outcome) = known().get(&key) {
            return Ok(outcome.clone());
        }
        run().inspect(|outcome| _ = known().insert(key, outcome.clone()))
    }
}
