//! Standard output and standard error.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use clap::ColorChoice;

use super::Status;
use crate::mask::printable;
use crate::report::{Style, inert};
use crate::run::Refusal;
use crate::source::paths;

pub struct Console {
    pub out: Style,
    pub err: Style,
}

impl Console {
    pub fn new(choice: ColorChoice) -> Self {
        let is_wanted = || std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()) && !is_dumb_terminal();
        let style = |size: Option<(terminal_size::Width, terminal_size::Height)>, is_terminal: bool| Style {
            color: choice == ColorChoice::Always || (choice == ColorChoice::Auto && is_terminal && is_wanted()),
            width: size.map_or(Style::PLAIN.width, |(width, _)| usize::from(width.0).clamp(40, 140)),
        };
        Self {
            out: style(terminal_size::terminal_size_of(io::stdout()), io::stdout().is_terminal()),
            err: style(terminal_size::terminal_size_of(io::stderr()), io::stderr().is_terminal()),
        }
    }

    /// A reader that has gone, such as `head`, changes nothing about the verdict.
    pub fn print(&self, text: &str) -> Result<(), Refusal> {
        let mut out = io::stdout().lock();
        match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(format!("the output can't be written: {}", paths::reason(&error)).into())
            }
            _ => Ok(()),
        }
    }

    pub fn remark(&self, text: &str) {
        // There is nowhere left to say that this failed.
        let _ = io::stderr().write_all(text.as_bytes());
    }

    pub fn refuse(&self, Refusal(reason): &Refusal) -> Status {
        let lines: Vec<String> = reason.lines().map(printable).collect();
        self.remark(&inert(&format!(
            "{}: {}\n",
            if self.err.color { "\x1b[1;31merror\x1b[0m" } else { "error" },
            lines.join("\n  ")
        )));
        Status::NotRun
    }

    /// On a terminal, shows how far `work` has come once it has taken a second.
    pub fn with_progress<T>(&self, done: &AtomicUsize, work: impl FnOnce() -> T) -> T {
        if !io::stderr().is_terminal() || is_dumb_terminal() {
            return work();
        }
        std::thread::scope(|scope| {
            let (running, finished) = channel::<()>();
            scope.spawn(move || {
                let (started, mut wait, mut line) = (Instant::now(), Duration::from_secs(1), String::new());
                while finished.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                    // Each line is at least as long as the one that it covers.
                    line = format!("checking: {} done, {}s", done.load(Ordering::Relaxed), started.elapsed().as_secs());
                    self.remark(&format!("\r{line}"));
                    wait = Duration::from_millis(100);
                }
                if !line.is_empty() {
                    self.remark(&format!("\r{}\r", " ".repeat(line.len())));
                }
            });
            let result = work();
            drop(running);
            result
        })
    }
}

fn is_dumb_terminal() -> bool {
    std::env::var_os("TERM").is_some_and(|name| name == "dumb")
}
