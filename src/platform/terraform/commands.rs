//! What workflows, scripts and Makefiles pass to Terraform: `TF_VAR_name`, `-var` and `-var-file`. None of them is run.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use ecow::EcoString;

use crate::parse::{Document, Format, Role, Store};
use crate::platform::Survey;
use crate::source::strings::range_in;
use crate::source::{Span, paths};

/// How the names of the files that may run Terraform end.
const RUNNER_ENDINGS: &[&str] =
    &[".bash", ".mk", ".ps1", ".sh", ".yaml", ".yml", "Jenkinsfile", "Justfile", "Makefile", "justfile"];
const FROM_SHELL: &str = "TF_VAR_";
const OPTIONS: [&str; 2] = ["-var ", "-var="];
const FILE_OPTION: &str = "-var-file";
const QUOTES: [char; 3] = ['"', '\'', '\\'];

/// A file that passes something to Terraform.
pub struct Runner<'s> {
    pub path: &'s Path,
    text: String,
}

/// One `TF_VAR_name=value` or `-var name=value`.
pub struct Assignment<'t> {
    pub name: &'t str,
    /// An expression has none.
    pub value: Option<&'t str>,
    /// `-var` beats the `.tfvars` files, and they beat `TF_VAR_`.
    pub beats_files: bool,
}

pub fn runners<'s>(survey: &Survey<'s>) -> Vec<Runner<'s>> {
    let mut runners = Vec::new();
    for path in survey.files {
        let name = paths::file_name(path);
        if !RUNNER_ENDINGS.iter().any(|ending| name.ends_with(ending)) || name.contains("lock") {
            continue;
        }
        let text = String::from_utf8_lossy(&survey.store.files.read(path).unwrap_or_default()).into_owned();
        if text.contains(FROM_SHELL) || text.contains("-var") {
            runners.push(Runner { path, text });
        }
    }
    runners
}

impl Runner<'_> {
    pub fn names(&self) -> BTreeSet<EcoString> {
        assignments(&self.text).iter().map(|assignment| assignment.name.into()).collect()
    }

    /// Whether a `-var-file` names this file or its folder. The rest of the path is often a variable.
    pub fn may_name(&self, file: &Path) -> bool {
        let names = [paths::file_name(file), paths::file_name(paths::folder_of(file))];
        let mut rests = self.text.split(FILE_OPTION).skip(1).filter_map(|after| after.lines().next());
        rests.any(|rest| rest.split(['/', '=', ' ', '"', '\'']).any(|part| names.iter().any(|name| name == part)))
    }
}

/// The whole file is one value, so a snippet shows none of it that nothing has vouched for.
pub fn load(store: &Store, path: &Path) -> Arc<Document> {
    store.load(path, Format::Verbatim, Role::Data)
}

pub fn span_of(document: &Document, part: &str) -> Span {
    document.source.span(range_in(&document.source.text, part))
}

pub fn assignments(text: &str) -> Vec<Assignment<'_>> {
    let mut found = Vec::new();
    for line in text.lines().filter(|line| !line.trim_start().starts_with('#')) {
        for mark in [FROM_SHELL].iter().chain(&OPTIONS) {
            let afters = line.match_indices(mark).map(|(at, _)| &line[at + mark.len()..]);
            found.extend(afters.filter_map(|after| assignment(after, *mark != FROM_SHELL)));
        }
    }
    found
}

fn assignment(after_mark: &str, beats_files: bool) -> Option<Assignment<'_>> {
    let written = after_mark.trim_start_matches(' ');
    let unquoted = written.trim_start_matches(QUOTES);
    let rest = unquoted.trim_start_matches(|character: char| character.is_alphanumeric() || "_-".contains(character));
    let name = &unquoted[..unquoted.len() - rest.len()];
    if name.is_empty() {
        return None;
    }

    let value = [":=", "=", ": "].iter().find_map(|sign| rest.trim_start_matches(' ').strip_prefix(sign));
    let is_in_quotes = written.len() > unquoted.len();
    Some(Assignment { name, value: value.and_then(|value| literal(value, is_in_quotes)), beats_files })
}

/// The value at the start of `text`, if it is one plain word that nothing is joined to.
fn literal(text: &str, is_in_quotes: bool) -> Option<&str> {
    let text = if is_in_quotes { text } else { text.trim_start_matches(' ') };
    let unquoted = text.trim_start_matches(QUOTES);
    let rest =
        unquoted.trim_start_matches(|character: char| character.is_alphanumeric() || "_-./:@".contains(character));
    let word = &unquoted[..unquoted.len() - rest.len()];

    let after = rest.trim_start_matches(QUOTES);
    let is_closed = (after.len() < rest.len()) == (is_in_quotes || unquoted.len() < text.len());
    // A workflow's value may have more words, and a shell's is followed by the next argument.
    let next = after.trim_start();
    let is_whole = next.is_empty() || (next.len() < after.len() && next.starts_with(['-', '\\', '#', '&']));
    (!word.is_empty() && is_closed && is_whole).then_some(word)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Vec<(&str, Option<&str>)> {
        assignments(text).iter().map(|assignment| (assignment.name, assignment.value)).collect()
    }

    #[test]
    fn a_plain_word_is_a_value_in_each_way_of_quoting() {
        let text = "TF_VAR_a: one\nexport TF_VAR_b='two'\ntofu apply -var \"c=3\" -var=d=x.y \\\n# TF_VAR_e=no";
        assert_eq!(read(text), [("a", Some("one")), ("b", Some("two")), ("c", Some("3")), ("d", Some("x.y"))]);
    }

    #[test]
    fn an_expression_or_a_part_of_a_value_is_none() {
        for text in
            ["TF_VAR_a: ${{ b }}", "TF_VAR_a=x$B", "TF_VAR_a: x y", "-var 'a=x y'", "TF_VAR_a=\"x\"$B", "TF_VAR_a"]
        {
            assert_eq!(read(text), [("a", None)], "{text}");
        }
    }
}
