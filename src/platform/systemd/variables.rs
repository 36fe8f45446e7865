//! The variables that systemd gives a service: its own, then `Environment=`, then each `EnvironmentFile=`.

use super::syntax::{self, BadWord, UnknownEscapes};
use super::unit::Unit;
use crate::diagnostic::{Code, Finding, OriginKind, Text, phrase, text};
use crate::input::interpolate::{UNKNOWN, node_of};
use crate::input::{Environment, FileRef, Notes, Variable};
use crate::parse::dotenv::Dialect;
use crate::parse::words;
use crate::platform::{Context, env_files};
use crate::tree::{Key, Node};

/// From "Environment Variables in Spawned Processes" in systemd.exec(5), as is the next table.
const ALWAYS_SET: [&str; 4] = ["PATH", "INVOCATION_ID", "JOURNAL_STREAM", "SYSTEMD_EXEC_PID"];
/// Each setting, and the variables that it makes systemd set.
const SET_BY: [(&str, &[&str]); 16] = [
    ("RuntimeDirectory", &["RUNTIME_DIRECTORY"]),
    ("StateDirectory", &["STATE_DIRECTORY"]),
    ("CacheDirectory", &["CACHE_DIRECTORY"]),
    ("LogsDirectory", &["LOGS_DIRECTORY"]),
    ("ConfigurationDirectory", &["CONFIGURATION_DIRECTORY"]),
    ("LoadCredential", CREDENTIALS),
    ("LoadCredentialEncrypted", CREDENTIALS),
    ("SetCredential", CREDENTIALS),
    ("SetCredentialEncrypted", CREDENTIALS),
    ("ImportCredential", CREDENTIALS),
    ("User", LOGIN),
    ("DynamicUser", LOGIN),
    ("NotifyAccess", &["NOTIFY_SOCKET"]),
    ("WatchdogSec", &["NOTIFY_SOCKET", "WATCHDOG_PID", "WATCHDOG_USEC"]),
    ("PIDFile", &["PIDFILE"]),
    ("Sockets", LISTENING),
];
const CREDENTIALS: &[&str] = &["CREDENTIALS_DIRECTORY"];
const LOGIN: &[&str] = &["HOME", "LOGNAME", "SHELL", "USER"];
const LISTENING: &[&str] = &["LISTEN_FDS", "LISTEN_FDNAMES", "LISTEN_PID"];
/// These settings are switches, and the values below turn them off.
const SWITCHES: [&str; 3] = ["DynamicUser", "NotifyAccess", "WatchdogSec"];
const OFF: [&str; 5] = ["no", "false", "off", "none", "0"];

/// The variables that systemd sets by itself. `has_socket` says that a socket unit of the same name starts the service.
pub fn automatic(context: &Context<'_>, unit: &Unit, has_socket: bool, notes: &mut Notes) -> Environment {
    let mut names = ALWAYS_SET.to_vec();
    for (setting, set) in SET_BY {
        if unit.last(setting).is_some_and(|value| !(SWITCHES.contains(&setting) && OFF.contains(&value))) {
            names.extend(set);
        }
    }
    if matches!(unit.last("Type"), Some("notify" | "notify-reload")) {
        names.push("NOTIFY_SOCKET");
    }
    if has_socket {
        names.extend(LISTENING);
    }
    let mut variables = env_files::automatic(context, "systemd", &names, notes);

    for word in unit.all("PassEnvironment").into_iter().flat_map(Node::items) {
        if let Ok(name) = syntax::unquote(words::text(word), UnknownEscapes::Refused) {
            variables.set(Variable::provided(&Key::new(name, word.span)));
        }
    }
    variables
}

/// Adds the variables of each `Environment=`.
pub fn assign(context: &Context<'_>, unit: &Unit, variables: &mut Environment, notes: &mut Notes) {
    for line in unit.all("Environment") {
        for (word, text) in readable_words(line, notes) {
            if let Some(variable) = assignment(context, word, &text, notes) {
                variables.set(variable);
            }
        }
    }
}

/// Applies `UnsetEnvironment=`. A word with a value removes the variable only if it has that value.
pub fn unset(unit: &Unit, variables: &mut Environment, notes: &mut Notes) {
    for line in unit.all("UnsetEnvironment") {
        for (_, text) in readable_words(line, notes) {
            match text.split_once('=') {
                None => variables.unset(&text),
                Some((name, value)) if variables.get(name).is_some_and(|set| set.value.as_str() == Some(value)) => {
                    variables.unset(name);
                }
                Some(_) => {}
            }
        }
    }
}

/// The words of a list that systemd keeps, each with its text. The others are reported.
fn readable_words<'a>(line: &'a Node, notes: &mut Notes) -> Vec<(&'a Node, String)> {
    let mut readable = Vec::new();
    for word in line.items() {
        let unquoted = syntax::unquote(words::text(word), UnknownEscapes::Refused);
        match unquoted.and_then(|text| syntax::resolve_specifiers(&text)) {
            Ok(text) => readable.push((word, text)),
            Err(bad @ (BadWord::OpenQuote | BadWord::UnknownEscape)) => {
                let message = text!("systemd drops the rest of the line from here, for {}", bad.cause());
                notes.report(warning(word, message).help(bad.help()));
                break;
            }
            Err(bad) => {
                notes.report(warning(word, text!("systemd drops this word, for {}", bad.cause())).help(bad.help()))
            }
        }
    }
    readable
}

/// A warning at the start of a word, which may hold a secret.
fn warning(word: &Node, message: impl Into<Text>) -> Finding {
    Finding::new(Code::SurprisingValue, word.span.part(0..0), message)
}

fn assignment(context: &Context<'_>, word: &Node, text: &str, notes: &mut Notes) -> Option<Variable> {
    let Some((name, value)) = text.split_once('=') else {
        let finding = warning(word, "systemd passes over this word, which is no assignment");
        notes.report(finding.help("put quotes around all of `\"NAME=a value with blanks\"`"));
        return None;
    };
    if !syntax::is_variable_name(name) {
        let finding = warning(word, "systemd drops this variable, for its name");
        notes.report(finding.help("a name has only ASCII letters, digits and `_`, and starts with no digit"));
        return None;
    }
    if name.contains(UNKNOWN) {
        notes.unchecked.push((word.span, "a specifier makes the name of this variable"));
        return None;
    }
    if syntax::has_url_escape(words::text(word)) {
        let finding = warning(word, "systemd takes what looks like a URL's escape for a specifier, and replaces it");
        notes.report(finding.help(BadWord::UnknownSpecifier.help()));
    }

    // Quotes around the whole assignment belong to neither side.
    let written = context.store.written(word.span);
    let quote = written.chars().next().filter(|first| matches!(first, '"' | '\''));
    let start = usize::from(quote.is_some());
    let end = written.len() - usize::from(quote.is_some_and(|quote| written.ends_with(quote)));
    let (name_span, value_span) = match written.find('=') {
        Some(equals) => (word.span.part(start..equals), word.span.part(equals + 1..end)),
        None => (word.span.part(0..0), word.span),
    };
    let variable = Variable::of(Key::new(name, name_span), node_of(value, value_span), OriginKind::Env);
    Some(Variable { committed: true, ..variable })
}

/// Adds the variables of one `EnvironmentFile=`. `placed` says which file of the repository will be at each path.
pub fn read_file(
    context: &Context<'_>,
    line: &Node,
    placed: &[(Key, FileRef)],
    variables: &mut Environment,
    notes: &mut Notes,
) {
    // The path is the whole line, in which quotes mean nothing.
    let written = Vec::from_iter(line.items().iter().map(words::text)).join(" ");
    let path = written.strip_prefix('-').unwrap_or(&written);
    let resolved = match syntax::resolve_specifiers(path) {
        Ok(resolved) if resolved.starts_with(['/', UNKNOWN]) => resolved,
        Ok(_) => {
            let finding = warning(line, "systemd ignores this file, since its path is not absolute");
            return notes.report(finding.help("start the path with `/`, and put no quotes around it"));
        }
        Err(bad) => {
            let message = text!("systemd ignores this file, for {}", bad.cause());
            return notes.report(warning(line, message).help(bad.help()));
        }
    };

    let files = files_at(path, placed);
    if files.is_empty() {
        notes.unseen.push(phrase(format_args!("the file `{}`", resolved.replace(UNKNOWN, "…"))));
    }
    for file in files {
        let file = FileRef { optional: path != written, format: Some(Dialect::Systemd), ..file.clone() };
        env_files::read(context, &file, &|_| None, variables, notes);
    }
}

/// The files that are placed at `path`, which may be a pattern, in the order of their paths.
fn files_at<'a>(path: &str, placed: &'a [(Key, FileRef)]) -> Vec<&'a FileRef> {
    let glob = globset::GlobBuilder::new(path).literal_separator(true).build();
    let pattern = glob.and_then(|glob| globset::GlobSetBuilder::new().add(glob).build()).unwrap_or_default();

    let mut files = std::collections::BTreeMap::new();
    for (there, file) in placed {
        if there.name == path || pattern.is_match(there.name.as_str()) {
            files.insert(&there.name, file);
        }
    }
    files.into_values().collect()
}
