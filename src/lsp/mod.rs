//! `cfglint lsp`: the same run as `check`, over the text in an editor. All that it sends has been through `mask`.
//!
//! A run takes milliseconds, so nothing is incremental: after a pause in the typing, everything runs again.

mod actions;
mod completion;
mod cursor;
mod diagnostics;
mod hover;
mod project_file;
mod subject;
mod transport;
mod workspace;

use std::io::{self, BufRead, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value as Json, json};

use crate::run;
use diagnostics::Published;
use workspace::Workspace;

const PAUSE: Duration = Duration::from_millis(50);

struct Server<W> {
    output: W,
    workspace: Workspace,
    published: Published,
    phase: Phase,
    /// Something has changed since the last run.
    is_stale: bool,
    can_watch: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    New,
    Running,
    ShutDown,
}

/// Whether the client ended it properly. `request` holds what the command line allows.
pub fn serve(
    request: run::Request,
    baseline: Option<PathBuf>,
    input: impl BufRead + Send + 'static,
    output: impl Write,
) -> io::Result<bool> {
    let (sender, messages) = mpsc::channel();
    std::thread::spawn(move || transport::messages(input).try_for_each(|message| sender.send(message).ok()));
    let workspace = Workspace::new(request, baseline);
    let mut server = Server {
        output,
        workspace,
        published: Published::default(),
        phase: Phase::New,
        is_stale: false,
        can_watch: false,
    };
    loop {
        match messages.recv_timeout(if server.is_stale { PAUSE } else { Duration::MAX }) {
            Ok(Some(Message::Notification(Notification { method, .. }))) if method == "exit" => break,
            Ok(Some(Message::Notification(notification))) => server.hear(&notification)?,
            Ok(Some(Message::Request(request))) => server.answer(request)?,
            Ok(Some(Message::Response(_))) => {}
            Ok(None) => transport::refuse_unreadable(&mut server.output)?,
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

    fn refresh(&mut self) -> io::Result<()> {
        self.is_stale = false;
        let (notifications, _run) =
            catch_unwind(AssertUnwindSafe(|| self.published.update(&self.workspace))).unwrap_or_default();
        notifications.into_iter().try_for_each(|notification| self.send(notification))
    }

    fn hear(&mut self, Notification { method, params }: &Notification) -> io::Result<()> {
        if self.phase != Phase::Running {
            return Ok(());
        }
        self.is_stale |= self.workspace.hear(method, params) || method == "initialized";
        if method != "initialized" || !self.can_watch {
            return Ok(());
        }
        let watch = json!({"id": "files", "method": "workspace/didChangeWatchedFiles", "registerOptions": {"watchers": [{"globPattern": "**/*"}]}});
        self.send(Request::new(
            "watch".to_owned().into(),
            "client/registerCapability".to_owned(),
            json!({"registrations": [watch]}),
        ))
    }

    fn answer(&mut self, Request { id, method, params }: Request) -> io::Result<()> {
        if self.is_stale && method == "textDocument/codeAction" {
            self.refresh()?;
        }
        // A panic's message may quote a value.
        let failed = Err((ErrorCode::InternalError, "cfglint has a bug, and could not answer; please report it"));
        let response = match catch_unwind(AssertUnwindSafe(|| self.result(&method, &params))).unwrap_or(failed) {
            Ok(result) => Response::new_ok(id, result),
            Err((code, message)) => Response::new_err(id, code as i32, message.to_owned()),
        };
        self.send(response)
    }

    fn result(&mut self, method: &str, params: &Json) -> Result<Json, (ErrorCode, &'static str)> {
        let malformed = (ErrorCode::InvalidParams, "expected an open document and a position in it");
        let spot = || self.workspace.spot(params).ok_or(malformed);
        Ok(match (self.phase, method) {
            (Phase::New, "initialize") => self.initialize(params),
            (Phase::New, _) => return Err((ErrorCode::ServerNotInitialized, "send `initialize` first")),
            (Phase::ShutDown, _) | (_, "initialize") => {
                return Err((ErrorCode::InvalidRequest, "it is too late for this request"));
            }
            (_, "shutdown") => {
                (self.phase, self.is_stale) = (Phase::ShutDown, false);
                Json::Null
            }
            (_, "textDocument/completion") => completion::items(&self.workspace, &spot()?).into(),
            (_, "textDocument/hover") => hover::contents(&self.workspace, &spot()?).into(),
            (_, "textDocument/definition") => hover::definitions(&self.workspace, &spot()?).into(),
            (_, "textDocument/codeAction") => actions::at(&self.published, params).ok_or(malformed)?,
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
    #[test]
    fn a_panic_in_one_request_is_answered_and_the_server_goes_on() {
        let frame = |(id, method)| {
            let body = format!(r#"{{"id": {id}, "method": "{method}", "params": {{}}}}"#);
            format!("Content-Length: {}\r\n\r\n{body}", body.len())
        };
        let (input, mut output) = ([(1, "initialize"), (2, "panic"), (3, "shutdown")].map(frame).concat(), Vec::new());
        assert!(super::serve(Default::default(), None, std::io::Cursor::new(input), &mut output).unwrap());
        let output = String::from_utf8(output).unwrap();
        assert!(output.contains("-32603") && !output.contains("hush"), "{output}");
    }
}
