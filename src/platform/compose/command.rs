//! `command` and `entrypoint`. One that is a string is split by rules that only look like a shell's.

use super::project::File;
use crate::diagnostic::{Checked, Code, Finding};
use crate::input::Notes;
use crate::parse::words;
use crate::platform::{Context, MANIFEST};
use crate::tree::Node;

pub fn words(context: &Context<'_>, file: &File, written: &Node, notes: &mut Notes) -> Checked<Vec<Node>> {
    if let Some(items) = written.as_array() {
        return items.iter().map(|item| Ok(Node::text(file.text(item, notes)?, item.span))).collect();
    }
    let start = written.span.part(0..0);
    let Some((found, is_cut)) = split(&file.text(written, notes)?) else {
        notes.secrets.veil(written);
        return MANIFEST.refuse(start, "this command has a quote that is never closed, or a bare parenthesis").fail();
    };
    if is_cut {
        let finding = Finding::new(
            Code::SurprisingValue,
            start,
            "Compose drops all of this command from its first unquoted `&`, `;`, `|`, `<` or `>`",
        );
        notes.report(finding.help("quote that word, or give the line to a shell: `sh -c '...'`"));
    }
    Ok(words::place(found, &context.store.written(written.span), written.span))
}

/// The words, and whether something follows them that is dropped.
pub fn split(line: &str) -> Option<(Vec<String>, bool)> {
    let (mut words, mut word, mut closer) = (Vec::new(), None::<String>, None);
    let mut characters = line.chars();
    while let Some(character) = characters.next() {
        match (character, closer) {
            ('\\', _) if closer != Some('\'') => word.get_or_insert_default().push(characters.next()?),
            ('"' | '\'', None) => (closer, _) = (Some(character), word.get_or_insert_default()),
            ('"' | '\'', Some(open)) if open == character => closer = None,
            (' ' | '\t' | '\r' | '\n', None) => words.extend(word.take()),
            (';' | '&' | '|' | '<' | '>', None) => {
                // A digit before `>` names a stream.
                words.extend(word.filter(|word| character != '>' || !word.starts_with(|c: char| c.is_ascii_digit())));
                return Some((words, !characters.as_str().trim().is_empty()));
            }
            ('(', None) if !word.as_ref().is_some_and(|word| word.ends_with('$')) => return None,
            (')', None) => return None,
            _ => {
                word.get_or_insert_default().push(character);
                closer = match (character, closer) {
                    ('(', None) => Some(')'),
                    ('`', None) => Some('`'),
                    _ => closer.filter(|&open| open != character),
                };
            }
        }
    }
    words.extend(word);
    closer.is_none().then_some((words, false))
}
