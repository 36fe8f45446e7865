//! Standard output and standard error.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use clap::ColorChoice;
use indicatif::{ProgressBar, ProgressStyle};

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
        let is_wanted = || {
            std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
                && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
        };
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
        if !io::stderr().is_terminal() {
            return work();
        }
        std::thread::scope(|scope| {
            let (running, finished) = channel::<()>();
            scope.spawn(move || {
                let (mut wait, mut spinner) = (Duration::from_secs(1), None);
                while finished.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                    let style = || {
                        ProgressStyle::with_template("{spinner} checking: {pos} done, {elapsed}")
                            .unwrap_or_else(|_| ProgressStyle::default_spinner())
                    };
                    let spinner = spinner.get_or_insert_with(|| ProgressBar::new_spinner().with_style(style()));
                    spinner.set_position(done.load(Ordering::Relaxed) as u64);
                    spinner.tick();
                    wait = Duration::from_millis(100);
                }
                spinner.inspect(ProgressBar::finish_and_clear);
            });
            let result = work();
            drop(running);
            result
        })
    }
}
