//! Reads `helm upgrade`, `helm install` and `helm template` in a script, or in the strings of a workflow.

use std::ops::Range;

use super::shell::{self, Word};
use super::{Install, Purpose};
use crate::input::interpolate::UNKNOWN;
use crate::parse::Document;
use crate::platform::kubernetes::render::STAND_IN;
use crate::source::Span;
use crate::source::strings::range_in;
use crate::tree::{Entry, Key, Node, Number, Value};

/// The options that take the next word, from `helm upgrade --help` and `helm template --help`.
const OPTIONS_WITH_VALUES: &[&str] = &[
    "--api-versions",
    "--burst-limit",
    "--ca-file",
    "--cert-file",
    "--description",
    "--history-max",
    "--key-file",
    "--keyring",
    "--kube-apiserver",
    "--kube-ca-file",
    "--kube-context",
    "--kube-token",
    "--kube-version",
    "--kubeconfig",
    "--labels",
    "--name-template",
    "--namespace",
    "--output",
    "--output-dir",
    "--password",
    "--post-renderer",
    "--post-renderer-args",
    "--repo",
    "--set",
    "--set-file",
    "--set-json",
    "--set-literal",
    "--set-string",
    "--show-only",
    "--timeout",
    "--username",
    "--values",
    "--version",
    "-a",
    "-f",
    "-l",
    "-n",
    "-o",
    "-s",
];

pub fn in_document(document: &Document) -> Vec<Install> {
    let mut installs = Vec::new();
    for root in &document.roots {
        search(document, root, Job::default(), &mut installs);
    }
    installs
}

/// What a workflow says around a script, in the keys of GitHub, GitLab and CircleCI.
#[derive(Clone, Copy, Default)]
struct Job<'a> {
    environment: Option<&'a str>,
    folder: Option<&'a str>,
}

fn search<'a>(document: &'a Document, node: &'a Node, outer: Job<'a>, installs: &mut Vec<Install>) {
    let environment = node.get("environment").map(|own| own.get("name").unwrap_or(own));
    let folder = node.get("working-directory").or(node.get("working_directory"));
    let folder = folder.or(node.dig(&["defaults", "run", "working-directory"]));
    let job = Job {
        environment: environment.and_then(Node::as_str).or(outer.environment),
        folder: folder.and_then(Node::as_str).or(outer.folder),
    };
    for child in node.children() {
        search(document, child, job, installs);
    }

    let Some(text) = node.as_str() else { return };
    let script = Script { text, written: document.source.slice(node.span), span: node.span };
    for start in starts_of_commands(text) {
        let words = shell::command_at(text, start, &document.source.text);
        if let Some(mut install) = script.install(&words) {
            install.environment = job.environment.map(shell::without_expressions);
            install.folder = job.folder.map(shell::without_expressions);
            installs.push(install);
        }
    }
}

/// Where the words after each `helm` start, but for those in comments and in what is only printed.
fn starts_of_commands(text: &str) -> impl Iterator<Item = usize> {
    let names = ["helm ", "helm3 ", "$(HELM) ", "${HELM} ", "$HELM "];
    let mut starts = Vec::new();
    for (at, name) in names.iter().flat_map(|name| text.match_indices(name)) {
        let before = text[..at].rsplit('\n').next().unwrap_or_default();
        let own_part = before.rsplit([';', '|', '&']).next().unwrap_or_default();
        let is_prose = before.contains('#') || own_part.contains("echo ") || own_part.contains("printf ");
        if !is_prose && !before.ends_with(|last: char| last.is_alphanumeric() || "_.".contains(last)) {
            starts.push(at + name.len());
        }
    }
    starts.sort_unstable();
    starts.into_iter()
}

/// A string that holds commands.
struct Script<'a> {
    text: &'a str,
    /// Its spelling at `span`, which YAML may have indented or folded.
    written: &'a str,
    span: Span,
}

impl Script<'_> {
    fn install(&self, words: &[Word]) -> Option<Install> {
        let mut install = Install::default();
        let mut operands = Vec::new();
        let mut words = words.iter();
        while let Some(word) = words.next() {
            if !word.text.starts_with('-') {
                operands.push(word.resolved.as_str());
                continue;
            }
            match word.text.split_once('=') {
                Some((option, _)) => self.read_option(option, word, option.len() + 1, &mut install),
                None if OPTIONS_WITH_VALUES.contains(&&*word.text) => {
                    self.read_option(&word.text, words.next()?, 0, &mut install);
                }
                None if word.text.ends_with("reuse-values") => install.purpose = Purpose::Amend,
                None => {}
            }
        }

        // The plugin helm-secrets wraps the subcommands.
        let (subcommand, operands) = operands.strip_prefix(&["secrets"]).unwrap_or(&operands).split_first()?;
        match *subcommand {
            "install" | "upgrade" => {}
            "template" => install.purpose = install.purpose.max(Purpose::Print),
            _ => return None,
        }
        let (chart, others) = match operands {
            [] => return None,
            [chart] => (chart, &[][..]),
            [release, chart, others @ ..] => {
                install.release = Some((*release).to_owned());
                (chart, others)
            }
        };
        install.chart = (*chart).to_owned();
        // A variable may hold any number of options.
        install.has_unseen_values |= !others.is_empty();
        Some(install)
    }

    /// The option's value starts at `start` in `word`.
    fn read_option(&self, option: &str, word: &Word, start: usize, install: &mut Install) {
        let resolved = word.resolved.get(start..).unwrap_or_default();
        match option {
            "-f" | "--values" => install.values_files.extend(resolved.split(',').map(str::to_owned)),
            "-n" | "--namespace" => install.namespace = Some(resolved.to_owned()),
            "--post-renderer" => install.has_unseen_values = true,
            "--set" | "--set-string" | "--set-file" | "--set-json" | "--set-literal" => {
                let span = self.place(word.range.clone());
                let text = &word.text[start..];
                let is_one = matches!(option, "--set-json" | "--set-literal");
                for assignment in if is_one { vec![text] } else { split_at_commas(text) } {
                    match self.entry(option, assignment, span) {
                        Some(entry) => install.set.push(entry),
                        None => install.has_unseen_values = true,
                    }
                }
            }
            _ => {}
        }
    }

    /// Where a word of the script is written. If that can't be told, all of the script stands for it.
    fn place(&self, range: Range<usize>) -> Span {
        let word = &self.text[range.clone()];
        // An earlier copy of the word, in a comment perhaps, is in both texts.
        let copies_before = self.text[..range.start].matches(word).count();
        let Some((start, _)) = self.written.match_indices(word).nth(copies_before) else { return self.span };
        self.span.part(start..start + word.len())
    }

    fn entry(&self, option: &str, assignment: &str, word: Span) -> Option<Entry> {
        let (path, text) =
            assignment.split_once('=').filter(|(path, _)| !path.is_empty() && !path.contains(UNKNOWN))?;
        let written = &self.written[(word.start - self.span.start) as usize..][..word.len()];
        let span = match written.find(assignment) {
            Some(at) => word.part(at + range_in(assignment, text).start..at + assignment.len()),
            None => word,
        };

        let text = text.replace(UNKNOWN, STAND_IN);
        let node = match option {
            "--set-file" => Node::new(Value::String(STAND_IN.into()), span),
            "--set-literal" => Node::new(Value::String(text.into()), span),
            "--set-json" => Node::from_json(&serde_json::from_str(&text).ok()?, span),
            _ => value_of(&text, option == "--set", span),
        };
        Some(Entry { key: Key::new(path, span.part(0..0)), node })
    }
}

/// Splits at each comma that is not escaped and in no list, as Helm's `pkg/strvals` does.
fn split_at_commas(text: &str) -> Vec<&str> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut is_in_list = false;
    for (at, character) in text.char_indices() {
        match character {
            _ if text[..at].ends_with('\\') => {}
            '{' if text[..at].ends_with('=') => is_in_list = true,
            '}' => is_in_list = false,
            ',' if !is_in_list => {
                parts.push(&text[start..at]);
                start = at + 1;
            }
            _ => {}
        }
    }
    parts.push(&text[start..]);
    parts
}

/// What `--set` makes of a text, by `typedVal` in Helm's `pkg/strvals`. `--set-string` types nothing.
pub fn value_of(text: &str, is_typed: bool, span: Span) -> Node {
    if let Some(items) = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) {
        let items = split_at_commas(items).into_iter().map(|item| scalar_of(item, is_typed, span));
        return Node::new(Value::Array(items.collect()), span);
    }
    scalar_of(text, is_typed, span)
}

fn scalar_of(text: &str, is_typed: bool, span: Span) -> Node {
    let has_leading_zero = text.len() > 1 && text.starts_with('0');
    let whole = if has_leading_zero { None } else { text.parse::<i64>().ok() };
    let value = match (text.to_lowercase().as_str(), whole) {
        ("true", _) if is_typed => Value::Bool(true),
        ("false", _) if is_typed => Value::Bool(false),
        ("null", _) if is_typed => Value::Null,
        (_, Some(whole)) if is_typed => Value::Number(Number::from_whole(whole.into())),
        _ => Value::String(text.split("\\\\").map(|part| part.replace('\\', "")).collect::<Vec<_>>().join("\\").into()),
    };
    Node::new(value, span)
}
