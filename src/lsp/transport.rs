//! Reads framed messages. `lsp-server`'s own reader ends at the first bad one, and quotes it in its error.

use std::io::{self, BufRead, Read, Write};

use lsp_server::{ErrorCode, Message};
use serde_json::json;

const LENGTH: &str = "content-length:";
const LONGEST_HEADER: u64 = 1 << 16;

/// Nothing for one that can't be read.
pub fn messages(mut input: impl BufRead) -> impl Iterator<Item = Option<Message>> {
    std::iter::from_fn(move || {
        let mut length = None;
        loop {
            let mut line = Vec::new();
            (&mut input).take(LONGEST_HEADER).read_until(b'\n', &mut line).ok().filter(|count| *count > 0)?;
            let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
            // After a message with a wrong length, its rest stands before the next header.
            match (line.rsplit_once(LENGTH), length) {
                (Some((_, count)), _) => length = count.trim().parse().ok(),
                (None, Some(length)) if line.trim().is_empty() => {
                    let mut body = Vec::new();
                    (&mut input).take(length).read_to_end(&mut body).ok()?;
                    return Some(serde_json::from_slice(&body).ok());
                }
                (None, _) => {}
            }
        }
    })
}

pub fn refuse_unreadable(output: &mut impl Write) -> io::Result<()> {
    let error = json!({"code": ErrorCode::ParseError as i32, "message": "this is no JSON-RPC message"});
    let body = json!({"jsonrpc": "2.0", "id": null, "error": error}).to_string();
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}
