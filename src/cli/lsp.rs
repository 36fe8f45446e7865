//! `cfglint lsp`.

use std::io;

use super::args::Lsp;
use super::{Outcome, Status, request};
use crate::run::Request;
use crate::source::paths;

pub fn run(flags: &Lsp) -> Outcome {
    let request =
        Request { catalog: flags.catalog.clone(), ..request::basic(Vec::new(), &flags.schemas, Some(&flags.exec))? };
    match crate::lsp::serve(request, flags.baseline.clone(), io::BufReader::new(io::stdin()), io::stdout().lock()) {
        Ok(was_shut_down) => Ok(if was_shut_down { Status::Passed } else { Status::Failed }),
        Err(error) => Err(format!("the editor can't be written to: {}", paths::reason(&error)).into()),
    }
}
