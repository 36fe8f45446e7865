//! Reads framed messages. `lsp-server`'s own reader ends at the first bad one, and quotes it in its error.

use std::io::{self, BufRead, Read, Write};
use std::sync::mpsc::{self, Receiver};

use lsp_server::{ErrorCode, Message};
use serde_json::json;

const LENGTH: &str = "content-length:";
const LONGEST_HEADER: u64 = 1 << 16;

/// A frame whose body is no JSON-RPC message.
pub struct Unreadable;

/// Reads on a thread of its own, so that the server can wait for a message with a timeout.
pub fn read_in_background(mut input: impl BufRead + Send + 'static) -> Receiver<Result<Message, Unreadable>> {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        while let Some(body) = read_body(&mut input) {
            let message = serde_json::from_slice(&body).map_err(|_| Unreadable);
            if sender.send(message).is_err() {
                break;
            }
        }
    });
    receiver
}

/// Reads the next frame's body, or returns `None` at the end of the input.
fn read_body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let length = read_length(input)?;
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body).ok()?;
    Some(body)
}

/// Reads headers up to the first blank line that follows a valid length.
fn read_length(input: &mut impl BufRead) -> Option<u64> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        input.take(LONGEST_HEADER).read_until(b'\n', &mut line).ok()?;
        if line.is_empty() {
            return None;
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        // After a message with a wrong length, its rest stands before the next header.
        if let Some((_, count)) = line.rsplit_once(LENGTH) {
            length = count.trim().parse().ok();
        } else if length.is_some() && line.trim().is_empty() {
            return length;
        }
    }
}

pub fn refuse_unreadable(output: &mut impl Write) -> io::Result<()> {
    let error = json!({"code": ErrorCode::ParseError as i32, "message": "this is no JSON-RPC message"});
    let body = json!({"jsonrpc": "2.0", "id": null, "error": error}).to_string();
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}
