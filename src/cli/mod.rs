//! One file a command. This is the only code that reads the process's environment, and prints.

mod args;
mod baseline;
mod check;
mod console;
mod diff;
mod explain;
mod export;
mod init;
mod list;
mod lock;
mod log;
mod lsp;
mod outputs;
mod request;
mod resolve;
mod verdict;
mod watch;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{CommandFactory, Parser};
use console::Console;

use crate::mask::Report;
use crate::run::{Refusal, STACK_BYTES};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Passed,
    Failed,
    NotRun,
}

impl Status {
    fn of(report: &Report, strict: bool) -> Self {
        match report.summary {
            _ if report.is_fatal => Self::NotRun,
            summary if summary.errors > 0 || (strict && summary.warnings > 0) => Self::Failed,
            _ => Self::Passed,
        }
    }
}

type Outcome = Result<Status, Refusal>;

/// Runs cfglint with this process's arguments, and gives its exit status.
pub fn main() -> ExitCode {
    ExitCode::from(guarded(run) as u8)
}

fn guarded(work: fn() -> Status) -> Status {
    std::panic::set_hook(Box::new(report_panic));
    let on_new_stack = || std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work).ok();
    let worker = if grow_main_stack() { None } else { on_new_stack() };
    worker.map_or_else(|| std::panic::catch_unwind(work), |worker| worker.join()).unwrap_or(Status::NotRun)
}

/// Linux lets the main stack grow up to the current limit, which is cheaper than a thread.
#[cfg(target_os = "linux")]
fn grow_main_stack() -> bool {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let limit = getrlimit(Resource::Stack);
    let needed = STACK_BYTES as u64;
    limit.current.is_none_or(|bytes| bytes >= needed)
        || setrlimit(Resource::Stack, Rlimit { current: Some(needed), ..limit }).is_ok()
}

#[cfg(not(target_os = "linux"))]
fn grow_main_stack() -> bool {
    false
}

/// A panic's message may quote a value, so only its place is printed.
fn report_panic(panic: &std::panic::PanicHookInfo<'_>) {
    let place = panic.location().map_or(String::new(), |place| format!(" at {}:{}", place.file(), place.line()));
    Console::new(clap::ColorChoice::Never)
        .refuse(&format!("cfglint has a bug{place}, and could not finish; please report it").into());
}

fn run() -> Status {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return usage_error(error),
    };
    log::start_if_asked();
    let console = Console::new(cli.color);
    let outcome = match cli.command {
        Command::Check(flags) => check::run(&flags, &console),
        Command::List(flags) => list::run(&flags, &console),
        Command::Resolve(flags) => resolve::run(&flags, &console),
        Command::Diff(flags) => diff::run(&flags, &console),
        Command::Init { dir } => init::run(&dir, &console),
        Command::Export(flags) => export::run(&flags, &console),
        Command::Lsp(flags) => lsp::run(&flags),
        Command::Explain { code } => explain::run(code.as_deref(), &console),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "cfglint", &mut script);
            console.print(&String::from_utf8_lossy(&script)).map(|()| Status::Passed)
        }
    };
    outcome.unwrap_or_else(|refusal| console.refuse(&refusal))
}

fn usage_error(mut error: clap::Error) -> Status {
    // A stray word may be the value of a flag that was meant for the service.
    let is_stray_word =
        matches!(error.get(ContextKind::InvalidArg), Some(ContextValue::String(word)) if !word.starts_with('-'));
    if error.kind() == ErrorKind::UnknownArgument && is_stray_word {
        error.insert(ContextKind::InvalidArg, ContextValue::String(crate::mask::MASK.to_owned()));
    }
    // There is nowhere left to say that printing failed.
    let _ = error.print();
    if error.use_stderr() { Status::NotRun } else { Status::Passed }
}

#[cfg(test)]
mod tests {
    /// The hook is the whole process's, so the test runs itself again as a child.
    #[test]
    fn a_panic_exits_2_and_prints_no_value() {
        if std::env::var_os("PANIC").is_some() {
            std::process::exit(super::guarded(|| panic!("hush")) as i32);
        }
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        child.args(["a_panic_exits_2", "--nocapture"]).envs([("PANIC", "1"), ("RUST_BACKTRACE", "full")]);
        let output = child.output().unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(printed.contains("cfglint has a bug at src") && !printed.contains("hush"), "{printed}");
    }
}
