//! Has the real Helm or Kustomize make a target's manifests, once for each set of inputs.

use std::io::ErrorKind;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;

use super::manifests::Manifests;
use super::origins::Written;
use crate::diagnostic::{Checked, Finding, credentials, phrase, text};
use crate::input::{Notes, PROJECT};
use crate::parse::{Document, Format, Role};
use crate::platform::{Context, MANIFEST};
use crate::source::{Home, Span, child, paths};

const TIME_LIMIT: Duration = Duration::from_secs(60);
const LONGEST_ERROR: usize = 400;

pub trait Renders: Send + Sync {
    /// The same for the same inputs.
    fn key(&self) -> String;

    /// It notes the files that it depends on.
    fn render(&self, context: &Context<'_>, notes: &mut Notes) -> Checked<Arc<Document>>;
}

pub fn manifests(context: &Context<'_>, renderer: &dyn Renders, listed: &Manifests) -> Arc<Manifests> {
    context.store.share(format!("{:p} {}", listed, renderer.key()), || {
        let mut notes = Notes::default();
        let rendered = renderer.render(context, &mut notes).map_err(|fault| notes.report(fault.blocking())).ok();
        rendered.iter().for_each(|document| notes.hear(document, None));
        for path in notes.files.iter().filter(|path| context.store.files.is_unsaved(path)) {
            let start = context.store.load(path, Format::of_named(path), Role::Manifest).start();
            notes.unchecked.push((start, "the manifests were rendered from this file as it is on the disk"));
        }
        listed.with(rendered, notes)
    })
}

/// What the first of `commands` that is installed prints, or else its complaint.
pub fn run(commands: &mut [Command], named_at: Span) -> Checked<child::Outcome> {
    for command in commands.iter_mut() {
        let name = phrase(command.get_program().to_string_lossy());
        match child::run(command.env("KUBECONFIG", "/dev/null"), TIME_LIMIT) {
            Ok(ended) => return Ok(if ended.succeeded { Ok(ended.output) } else { Err(ended.errors) }),
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => {
                return PROJECT
                    .refuse(named_at, text!("`{}` gave no result: {}", name, phrase(paths::reason(&error))))
                    .fail();
            }
        }
    }
    let names = crate::diagnostic::suggest::quoted_list(
        commands.iter().map(|command| command.get_program().to_string_lossy()),
        "or",
    );
    PROJECT
        .refuse(named_at, text!("this target needs {} on the PATH", names))
        .help("install it, or pipe rendered manifests into `--manifests -`")
        .fail()
}

pub fn needs_network(span: Span) -> Finding {
    PROJECT.refuse(span, "this has to be downloaded before the target can be rendered").help("pass `--allow-network`")
}

pub fn keep(context: &Context<'_>, name: String, output: Vec<u8>) -> Arc<Document> {
    context.store.keep(context.store.parse_bytes(name, Home::Stream, Ok(output), Format::Yaml, Role::Manifest))
}

/// The program's own words, without any value that it was given.
pub fn failure(
    context: &Context<'_>,
    program: &'static str,
    at: Span,
    complaint: &str,
    written: &[Written],
) -> Finding {
    let from_error = complaint.lines().skip_while(|line| !line.to_lowercase().starts_with("error"));
    let lines = Vec::from_iter(from_error.take_while(|line| !line.trim().is_empty()).map(str::trim));
    let mut words = lines.join(" ").replace(&format!("{}/", context.store.working_folder.display()), "");
    // What follows may be a dump of a whole object.
    words.truncate(
        ["{\"", "map[", "`", "apiVersion"].iter().filter_map(|start| words.find(start)).min().unwrap_or(words.len()),
    );
    let mut values = Vec::from_iter(
        written
            .iter()
            .filter(|each| !each.is_name && each.text.len() > 2)
            .flat_map(|each| [each.text.to_string(), base64::engine::general_purpose::STANDARD.encode(&*each.text)]),
    );
    values.sort_by_key(|value| std::cmp::Reverse(value.len()));
    for value in values {
        words = words.replace(&value, "***");
    }
    words.truncate(
        credentials::secret_parts(&words, &|_| false).iter().map(|part| part.start).min().unwrap_or(words.len()),
    );
    let words = words[..words.floor_char_boundary(LONGEST_ERROR)]
        .split_once(": ")
        .map_or("it gave no reason", |(_, rest)| rest.trim_end());
    MANIFEST.refuse(at, text!("{} can't render this: {}", program, phrase(words)))
}
