//! Standard output and standard error. All that cfglint prints goes through here.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use clap::ColorChoice;
use terminal_size::{Height, Width, terminal_size_of};

use super::Status;
use crate::mask::printable;
use crate::report::{Style, inert};
use crate::run::Refusal;
use crate::source::paths;

/// The two streams, each with the colour and width that suit it.
pub struct Console {
    pub out: Style,
    pub err: Style,
}

impl Console {
    pub fn new(choice: ColorChoice) -> Self {
        Self {
            out: style_of(choice, terminal_size_of(io::stdout()), io::stdout().is_terminal()),
            err: style_of(choice, terminal_size_of(io::stderr()), io::stderr().is_terminal()),
        }
    }

    /// Writes to standard output. A reader that has gone, such as `head`, changes nothing about the verdict.
    pub fn print(&self, text: &str) -> Result<(), Refusal> {
        let mut out = io::stdout().lock();
        match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(format!("the output can't be written: {}", paths::reason(&error)).into())
            }
            _ => Ok(()),
        }
    }

    /// Writes to standard error.
    pub fn remark(&self, text: &str) {
        // There is nowhere left to say that this failed.
        let _ = io::stderr().write_all(text.as_bytes());
    }

    pub fn refuse(&self, Refusal(reason): &Refusal) -> Status {
        let lines: Vec<String> = reason.lines().map(printable).collect();
        let label = if self.err.color { "\x1b[1;31merror\x1b[0m" } else { "error" };
        self.remark(&inert(&format!("{label}: {}\n", lines.join("\n  "))));
        Status::NotRun
    }

    /// On a terminal, shows how far `work` has come once it has taken a second.
    pub fn with_progress<T>(&self, done: &AtomicUsize, work: impl FnOnce() -> T) -> T {
        if !io::stderr().is_terminal() || is_dumb_terminal() {
            return work();
        }
        std::thread::scope(|scope| {
            let (running, finished) = channel::<()>();
            scope.spawn(move || self.show_progress(done, &finished));
            let result = work();
            drop(running);
            result
        })
    }

    /// Redraws one line until the other end of `finished` is dropped, and then wipes it.
    fn show_progress(&self, done: &AtomicUsize, finished: &Receiver<()>) {
        let started = Instant::now();
        let mut wait = Duration::from_secs(1);
        let mut line = String::new();
        while finished.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
            // Each line is at least as long as the one that it covers.
            line = format!("checking: {} done, {}s", done.load(Ordering::Relaxed), started.elapsed().as_secs());
            self.remark(&format!("\r{line}"));
            wait = Duration::from_millis(100);
        }

        if !line.is_empty() {
            self.remark(&format!("\r{}\r", " ".repeat(line.len())));
        }
    }
}

fn style_of(choice: ColorChoice, size: Option<(Width, Height)>, is_terminal: bool) -> Style {
    let color = match choice {
        ColorChoice::Always => true,
        ColorChoice::Never => false,
        ColorChoice::Auto => is_terminal && !is_color_unwanted() && !is_dumb_terminal(),
    };
    let width = match size {
        Some((Width(columns), _)) => usize::from(columns).clamp(40, 140),
        None => Style::PLAIN.width,
    };
    Style { color, width }
}

fn is_color_unwanted() -> bool {
    std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
}

fn is_dumb_terminal() -> bool {
    std::env::var_os("TERM").is_some_and(|name| name == "dumb")
}
