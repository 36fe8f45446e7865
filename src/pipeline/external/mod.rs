//! Validators that are the user's own code. One process serves a whole run, a line at a time.

mod process;

use std::collections::hash_map::Entry;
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

pub enum Answer {
    Value(Json),
    Issues(Vec<Issue>),
}

pub struct Issue {
    pub message: String,
    /// From the value that was sent.
    pub path: KeyPath,
}

pub struct Externals {
    time_out: Duration,
    /// By command; all Standard Schemas share the one without.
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

impl Externals {
    pub fn new(time_out: Duration) -> Self {
        Self { time_out, servers: Mutex::default() }
    }

    /// The error says why there is no answer.
    pub(super) fn ask(&self, external: &Arc<External>, path: &KeyPath, value: &Node) -> Result<Answer, Text> {
        let mut request = json!({"path": path.to_string(), "value": value.value.to_json()});
        let (key, name, mark) = match &**external {
            External::Command { words, .. } => (Some(Arc::clone(external)), words[0].as_str(), ""),
            External::StandardSchema { module, export } => {
                (request["module"], request["export"]) = (module.to_string_lossy().into(), export.as_str().into());
                (None, "node", NODE_MARK)
            }
        };
        let failed = |cause: &str| text!("the validator `{}` {}", phrase(name), phrase(cause));
        let mut servers = self.servers.lock().unwrap_or_else(PoisonError::into_inner);
        let server = match servers.entry(key) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(Process::start(command(external)).map_or_else(
                |cause| Server::Broken(failed(&cause)),
                |process| Server::Running { process, sent: Vec::new() },
            )),
        };
        let (process, sent) = match server {
            Server::Running { process, sent } => (process, sent),
            Server::Broken(cause) => return Err(cause.clone()),
        };
        value.each_scalar(&mut |scalar| sent.push(scalar.span));
        let guarded = |words: String| {
            Text(vec![Part::Revealing { about: sent.clone(), words: format!(": {words}"), instead: "" }])
        };
        let cause = match process
            .exchange(&request.to_string(), mark, self.time_out)
            .map(|line| serde_json::from_str(&line).unwrap_or(Json::Null))
        {
            Ok(reply) if !mark.is_empty() && reply["unchanged"] == true => {
                return Ok(Answer::Value(request["value"].take()));
            }
            Ok(reply) => match (answer(&reply), reply["unusable"].as_str(), reply["threw"].as_str()) {
                (Some(answer), ..) => return Ok(answer),
                (_, Some(cause), _) if !mark.is_empty() => return Err(phrase(cause).into()),
                (.., Some(error)) if !mark.is_empty() => {
                    return Err(Text::from("the validator threw an error").then(guarded(error.to_owned())));
                }
                _ => failed(r#"gave an answer that is not `{"value": ...}` or `{"issues": [{"message": ...}]}`"#),
            },
            Err(failure) => {
                failure.last_words.into_iter().fold(failed(&failure.cause), |cause, words| cause.then(guarded(words)))
            }
        };
        *server = Server::Broken(cause.clone());
        Err(cause)
    }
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

fn answer(reply: &Json) -> Option<Answer> {
    let Some(issues) = reply.get("issues").filter(|issues| !issues.is_null()) else {
        return reply.get("value").cloned().map(Answer::Value);
    };
    let segment = |part: &Json| {
        part.as_u64().map(|index| Segment::Index(index as usize)).or_else(|| Some(Segment::Key(part.as_str()?.into())))
    };
    let issue = |issue: &Json| {
        let path = KeyPath(issue["path"].as_array().into_iter().flatten().map_while(segment).collect());
        Some(Issue { message: issue["message"].as_str()?.to_owned(), path })
    };
    match issues.as_array()?.as_slice() {
        [] => reply.get("value").cloned().map(Answer::Value),
        issues => issues.iter().map(issue).collect::<Option<_>>().map(Answer::Issues),
    }
}
