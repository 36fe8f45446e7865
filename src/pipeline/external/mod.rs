//! Asks validators that are the user's own code: a `command`, or a Standard Schema that Node runs.
//!
//! `steps` calls this for each value. One process serves a whole run, with a line of JSON for each request and each
//! answer. Once it has failed, every later request gets the same error.

mod process;

use std::process::Command;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use foldhash::HashMap;
use process::Process;
use serde_json::{Value as Json, json};

use crate::diagnostic::{Part, Text, phrase, text};
use crate::schema::step::External;
use crate::source::Span;
use crate::tree::{KeyPath, Node, Segment};

const NODE_SCRIPT: &str = include_str!("standard-schema.mjs");

/// The script starts each answer with this, which tells it from whatever a module prints.
const NODE_MARK: &str = "\u{1e}cfglint ";

/// What a validator says of a value.
pub enum Answer {
    /// The value passes, and becomes this.
    Value(Json),
    Issues(Vec<Issue>),
}

/// One fault that a validator has found.
pub struct Issue {
    pub message: String,
    /// The path starts at the value that was sent.
    pub path: KeyPath,
}

/// The validators that a run has started. All targets share them.
pub struct Externals {
    time_out: Duration,
    /// Each command has a process of its own. All Standard Schemas share one, under `None`.
    servers: Mutex<HashMap<Option<Arc<External>>, Server>>,
}

enum Server {
    /// `sent` is where every value that it has seen is written, as it may repeat any of them when it fails.
    Running {
        process: Process,
        sent: Vec<Span>,
    },
    Broken(Text),
}

/// Why a request has no answer.
enum NoAnswer {
    /// The validator failed on this request, and may still serve others.
    ThisTime(Text),
    /// The process can't be used any more.
    ForGood(Text),
}

impl Externals {
    pub fn new(time_out: Duration) -> Self {
        Self { time_out, servers: Mutex::default() }
    }

    /// Has `external` judge the `value` at `path`. The error says why there is no answer.
    pub(super) fn ask(&self, external: &Arc<External>, path: &KeyPath, value: &Node) -> Result<Answer, Text> {
        let request = request(external, path, value);
        let key = if is_standard_schema(external) { None } else { Some(Arc::clone(external)) };

        let mut servers = self.servers.lock().unwrap_or_else(PoisonError::into_inner);
        let server = servers.entry(key).or_insert_with(|| Server::start(external));
        let (process, sent) = match server {
            Server::Running { process, sent } => (process, sent),
            Server::Broken(cause) => return Err(cause.clone()),
        };
        value.each_scalar(&mut |scalar| sent.push(scalar.span));

        match self.exchange(process, external, request, sent) {
            Ok(answer) => Ok(answer),
            Err(NoAnswer::ThisTime(cause)) => Err(cause),
            Err(NoAnswer::ForGood(cause)) => {
                *server = Server::Broken(cause.clone());
                Err(cause)
            }
        }
    }

    fn exchange(
        &self,
        process: &mut Process,
        external: &External,
        mut request: Json,
        sent: &[Span],
    ) -> Result<Answer, NoAnswer> {
        let is_our_script = is_standard_schema(external);
        let mark = if is_our_script { NODE_MARK } else { "" };
        let reply: Json = match process.exchange(&request.to_string(), mark, self.time_out) {
            Ok(line) => serde_json::from_str(&line).unwrap_or(Json::Null),
            Err(failure) => {
                let last_words = failure.last_words.map(|words| quote_unless_secret(&words, sent));
                return Err(NoAnswer::ForGood(failed(external, &failure.cause).then(last_words.unwrap_or_default())));
            }
        };

        // Our own script has three more replies than a command: `unchanged`, `unusable` and `threw`.
        if is_our_script && reply["unchanged"] == true {
            return Ok(Answer::Value(request["value"].take()));
        }
        if let Some(answer) = answer(&reply) {
            return Ok(answer);
        }
        if is_our_script && let Some(cause) = reply["unusable"].as_str() {
            return Err(NoAnswer::ThisTime(phrase(cause).into()));
        }
        if is_our_script && let Some(error) = reply["threw"].as_str() {
            let cause = Text::from("the validator threw an error").then(quote_unless_secret(error, sent));
            return Err(NoAnswer::ThisTime(cause));
        }

        let cause = r#"gave an answer that is not `{"value": ...}` or `{"issues": [{"message": ...}]}`"#;
        Err(NoAnswer::ForGood(failed(external, cause)))
    }
}

impl Server {
    fn start(external: &External) -> Self {
        match Process::start(command(external)) {
            Ok(process) => Self::Running { process, sent: Vec::new() },
            Err(cause) => Self::Broken(failed(external, &cause)),
        }
    }
}

fn is_standard_schema(external: &External) -> bool {
    matches!(external, External::StandardSchema { .. })
}

fn request(external: &External, path: &KeyPath, value: &Node) -> Json {
    let mut request = json!({"path": path.to_string(), "value": value.value.to_json()});
    if let External::StandardSchema { module, export } = external {
        request["module"] = module.to_string_lossy().into();
        request["export"] = export.as_str().into();
    }
    request
}

fn failed(external: &External, cause: &str) -> Text {
    let program = match external {
        External::Command { words, .. } => words[0].as_str(),
        External::StandardSchema { .. } => "node",
    };
    text!("the validator `{}` {}", phrase(program), phrase(cause))
}

/// The validator's own `words` after a colon, which are left out if any value that it was `sent` is a secret.
fn quote_unless_secret(words: &str, sent: &[Span]) -> Text {
    Part::Revealing { about: sent.to_vec(), words: format!(": {words}"), instead: "" }.into()
}

fn command(external: &External) -> Command {
    match external {
        External::StandardSchema { .. } => {
            let mut node = Command::new("node");
            node.args(["--input-type=module", "--eval", NODE_SCRIPT]);
            node
        }
        External::Command { words, folder } => {
            let is_path = words[0].contains(['/', '\\']);
            let mut program = Command::new(if is_path { folder.join(&words[0]) } else { words[0].clone().into() });
            program.args(&words[1..]).current_dir(folder);
            program
        }
    }
}

/// The answer in a reply, if the reply is well formed.
fn answer(reply: &Json) -> Option<Answer> {
    let issues = match &reply["issues"] {
        Json::Null => &[][..],
        listed => listed.as_array()?,
    };
    if issues.is_empty() {
        return reply.get("value").cloned().map(Answer::Value);
    }
    issues.iter().map(issue).collect::<Option<_>>().map(Answer::Issues)
}

fn issue(json: &Json) -> Option<Issue> {
    let message = json["message"].as_str()?.to_owned();
    let parts = json["path"].as_array().into_iter().flatten();
    Some(Issue { message, path: KeyPath(parts.map_while(segment).collect()) })
}

fn segment(part: &Json) -> Option<Segment> {
    match part.as_u64() {
        Some(index) => Some(Segment::Index(index as usize)),
        None => Some(Segment::Key(part.as_str()?.into())),
    }
}
