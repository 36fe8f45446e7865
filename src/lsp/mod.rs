//! `cfglint lsp`: the same run as `check`, over the text in an editor. All that it sends has been through `mask`.
//!
//! A run takes milliseconds, so nothing is incremental: after a pause in the typing, everything runs again.

mod actions;
mod completion;
mod cursor;
mod diagnostics;
mod hover;
mod locator;
mod project_file;
mod subject;
mod transport;
mod workspace;

use std::io::{self, BufRead, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value as Json, json};

use crate::run;
use diagnostics::Published;
use workspace::{Caret, Workspace};

/// The check runs again once the editor has sent nothing for this long.
const PAUSE: Duration = Duration::from_millis(50);

struct Server<W> {
    output: W,
    workspace: Workspace,
    published: Published,
    phase: Phase,
    /// Something has changed since the last run.
    is_stale: bool,
    /// The editor can tell the server of changes to files that are not open.
    can_watch: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    New,
    Running,
    ShutDown,
}

/// The code and the message of an error response.
type Failure = (ErrorCode, &'static str);

const MALFORMED: Failure = (ErrorCode::InvalidParams, "expected an open document and a position in it");
/// A panic's own message may quote a value, so this one is sent in its place.
const PANICKED: Failure = (ErrorCode::InternalError, "cfglint has a bug, and could not answer; please report it");

/// Serves one editor until it leaves, and returns whether it asked for a shutdown first. `request` holds what the
/// command line allows.
pub fn serve(
    request: run::Request,
    baseline: Option<PathBuf>,
    input: impl BufRead + Send + 'static,
    output: impl Write,
) -> io::Result<bool> {
    let messages = transport::read_in_background(input);
    let mut server = Server {
        output,
        workspace: Workspace::new(request, baseline),
        published: Published::default(),
        phase: Phase::New,
        is_stale: false,
        can_watch: false,
    };
    loop {
        let timeout = if server.is_stale { PAUSE } else { Duration::MAX };
        match messages.recv_timeout(timeout) {
            Ok(Ok(Message::Notification(Notification { method, .. }))) if method == "exit" => break,
            Ok(Ok(Message::Notification(notification))) => server.on_notification(&notification)?,
            Ok(Ok(Message::Request(request))) => server.on_request(request)?,
            Ok(Ok(Message::Response(_))) => {}
            Ok(Err(transport::Unreadable)) => transport::refuse_unreadable(&mut server.output)?,
            Err(RecvTimeoutError::Timeout) => server.refresh()?,
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    Ok(server.phase == Phase::ShutDown)
}

impl<W: Write> Server<W> {
    fn send(&mut self, message: impl Into<Message>) -> io::Result<()> {
        message.into().write(&mut self.output)
    }

    /// Checks everything again, and publishes the findings that have changed.
    fn refresh(&mut self) -> io::Result<()> {
        self.is_stale = false;
        let update = catch_unwind(AssertUnwindSafe(|| self.published.update(&self.workspace))).unwrap_or_default();
        for notification in update.notifications {
            self.send(notification)?;
        }
        drop(update.run);
        Ok(())
    }

    fn on_notification(&mut self, Notification { method, params }: &Notification) -> io::Result<()> {
        if self.phase != Phase::Running {
            return Ok(());
        }
        if method == "initialized" {
            self.is_stale = true;
            return self.ask_to_watch_files();
        }
        if self.workspace.on_notification(method, params) {
            self.is_stale = true;
        }
        Ok(())
    }

    fn ask_to_watch_files(&mut self) -> io::Result<()> {
        if !self.can_watch {
            return Ok(());
        }
        let params = json!({"registrations": [{
            "id": "files",
            "method": "workspace/didChangeWatchedFiles",
            "registerOptions": {"watchers": [{"globPattern": "**/*"}]},
        }]});
        self.send(Request::new("watch".to_owned().into(), "client/registerCapability".to_owned(), params))
    }

    fn on_request(&mut self, Request { id, method, params }: Request) -> io::Result<()> {
        // Quick fixes come from the published findings, which must match the text that they will edit.
        if self.is_stale && method == "textDocument/codeAction" {
            self.refresh()?;
        }
        let answer = catch_unwind(AssertUnwindSafe(|| self.answer(&method, &params))).unwrap_or(Err(PANICKED));
        let response = match answer {
            Ok(result) => Response::new_ok(id, result),
            Err((code, message)) => Response::new_err(id, code as i32, message.to_owned()),
        };
        self.send(response)
    }

    fn caret(&self, params: &Json) -> Result<Caret<'_>, Failure> {
        self.workspace.caret(params).ok_or(MALFORMED)
    }

    fn answer(&mut self, method: &str, params: &Json) -> Result<Json, Failure> {
        Ok(match (self.phase, method) {
            (Phase::New, "initialize") => self.initialize(params),
            (Phase::New, _) => return Err((ErrorCode::ServerNotInitialized, "send `initialize` first")),
            (Phase::ShutDown, _) | (_, "initialize") => {
                return Err((ErrorCode::InvalidRequest, "it is too late for this request"));
            }
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                self.is_stale = false;
                Json::Null
            }
            (_, "textDocument/completion") => completion::items(&self.workspace, &self.caret(params)?).into(),
            (_, "textDocument/hover") => hover::contents(&self.workspace, &self.caret(params)?).into(),
            (_, "textDocument/definition") => hover::definitions(&self.workspace, &self.caret(params)?).into(),
            (_, "textDocument/codeAction") => actions::at(&self.published, params).ok_or(MALFORMED)?,
            #[cfg(test)]
            (_, "panic") => panic!("hush"),
            _ => return Err((ErrorCode::MethodNotFound, "cfglint doesn't answer this request")),
        })
    }

    fn initialize(&mut self, params: &Json) -> Json {
        self.workspace.initialize(params);
        self.phase = Phase::Running;
        self.can_watch = params["capabilities"]["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"] == true;
        json!({
            "serverInfo": {"name": "cfglint", "version": env!("CARGO_PKG_VERSION")},
            "capabilities": {
                "positionEncoding": self.workspace.encoding.name(),
                "textDocumentSync": {"openClose": true, "change": 1, "save": true},
                "completionProvider": {"triggerCharacters": ["=", "\""]},
                "hoverProvider": true,
                "definitionProvider": true,
                "codeActionProvider": {"codeActionKinds": ["quickfix"]},
                "workspace": {"workspaceFolders": {"supported": true, "changeNotifications": true}},
            },
        })
    }
}

#[cfg(test)]
mod tests {
    fn request(id: u32, method: &str) -> String {
        let body = format!(r#"{{"id": {id}, "method": "{method}", "params": {{}}}}"#);
        format!("Content-Length: {}\r\n\r\n{body}", body.len())
    }

    #[test]
    fn a_panic_in_one_request_is_answered_and_the_server_goes_on() {
        let input = [request(1, "initialize"), request(2, "panic"), request(3, "shutdown")].concat();
        let mut output = Vec::new();
        assert!(super::serve(Default::default(), None, std::io::Cursor::new(input), &mut output).unwrap());
        let output = String::from_utf8(output).unwrap();
        assert!(output.contains("-32603") && !output.contains("hush"), "{output}");
    }
}
