//! `cfglint explain`.

use super::console::Console;
use super::{Outcome, Status};
use crate::diagnostic::{Code, suggest};

pub fn run(name: Option<&str>, console: &Console) -> Outcome {
    let line = |code: Code| format!("{:<19} {:<8} {}\n", code.name(), code.severity().name(), code.summary());
    let text = match name {
        None => Code::all().map(line).collect(),
        Some(name) => {
            let unknown =
                || format!("there is no code `{name}`\n{}", suggest::hint(name, Code::all().map(Code::name), "codes"));
            Code::named(name).ok_or_else(unknown)?.page().to_owned()
        }
    };
    console.print(&text).map(|()| Status::Passed)
}
