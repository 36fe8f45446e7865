//! Runs a child process that answers line by line, within a time limit, and stops it when it is dropped.

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use crate::source::{MAX_FILE_BYTES, child, paths};

/// How long a child that has closed its output gets to exit and to finish its error message.
const GRACE: Duration = Duration::from_millis(500);

/// A running child. Threads do the reading and writing, since a child that stalls would block either for ever.
pub struct Process {
    child: Child,
    requests: Sender<String>,
    answers: Receiver<String>,
    last_error_line: Receiver<Option<String>>,
}

/// Why a child gave no answer.
pub struct Failure {
    pub cause: String,
    /// The last line of its error output, which may quote a secret.
    pub last_words: Option<String>,
}

impl Process {
    pub fn start(mut command: Command) -> Result<Self, String> {
        let mut child = child::start(command.stdin(Stdio::piped())).map_err(|error| match error.kind() {
            ErrorKind::NotFound => "can't be started: it is not installed, or not on the PATH".to_owned(),
            _ => format!("can't be started: {}", paths::reason(&error)),
        })?;
        let (Some(mut input), Some(output), Some(errors)) =
            (child.stdin.take(), child.stdout.take(), child.stderr.take())
        else {
            return Err("has no standard streams".to_owned());
        };

        let (requests, to_write) = channel::<String>();
        thread::spawn(move || to_write.into_iter().try_for_each(|line| input.write_all(line.as_bytes())));

        // The channel is bounded, so that a child which prints without end can't fill the memory.
        let (answer, answers) = sync_channel(16);
        thread::spawn(move || lines(output).try_for_each(|line| answer.send(line)));

        let (error_line, last_error_line) = channel();
        thread::spawn(move || error_line.send(lines(errors).filter(|line| !line.trim().is_empty()).last()));

        Ok(Self { child, requests, answers, last_error_line })
    }

    /// Sends a line, and gives what follows `mark` in the first line that has it.
    pub fn exchange(&mut self, request: &str, mark: &str, time_out: Duration) -> Result<String, Failure> {
        // If the child is gone, its closed output says so below.
        let _ = self.requests.send(format!("{request}\n"));
        let started = Instant::now();
        loop {
            let received = match time_out.checked_sub(started.elapsed()) {
                Some(time_left) => self.answers.recv_timeout(time_left),
                None => Err(RecvTimeoutError::Timeout),
            };
            match received {
                Ok(line) => {
                    if let Some((_, answer)) = line.split_once(mark) {
                        return Ok(answer.to_owned());
                    }
                }
                Err(RecvTimeoutError::Timeout) => {
                    return Err(Failure {
                        cause: format!("timed out after {} s; does it flush each answer?", time_out.as_secs()),
                        last_words: None,
                    });
                }
                Err(RecvTimeoutError::Disconnected) => return Err(self.ending()),
            }
        }
    }

    /// The failure for a child that has closed its output.
    fn ending(&mut self) -> Failure {
        let last_words = self.last_error_line.recv_timeout(GRACE).ok().flatten();
        let waiting = Instant::now();
        while matches!(self.child.try_wait(), Ok(None)) && waiting.elapsed() < GRACE {
            thread::sleep(Duration::from_millis(2));
        }
        let status = match self.child.try_wait() {
            Ok(Some(status)) => status.to_string(),
            _ => "it closed its output".to_owned(),
        };
        Failure { cause: format!("ended without an answer ({status})"), last_words }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        child::stop(&mut self.child);
    }
}

fn lines(stream: impl Read) -> impl Iterator<Item = String> {
    let mut reader = BufReader::new(stream);
    std::iter::from_fn(move || {
        let mut line = Vec::new();
        let length = reader.by_ref().take(MAX_FILE_BYTES).read_until(b'\n', &mut line).ok()?;
        (length > 0).then(|| String::from_utf8_lossy(&line).trim_end().to_owned())
    })
}
