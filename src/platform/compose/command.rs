//! The words of `command` and `entrypoint`. One that is a string is split by rules that only look like a shell's.

use super::project::File;
use crate::diagnostic::{Checked, Code, Finding};
use crate::input::Notes;
use crate::parse::words;
use crate::platform::{Context, MANIFEST};
use crate::tree::Node;

/// What Compose makes of a command that is one string.
struct Split {
    words: Vec<String>,
    /// Whether something follows the words, which is dropped.
    is_cut: bool,
}

/// The words of `written`, after interpolation.
pub fn words(context: &Context<'_>, file: &File, written: &Node, notes: &mut Notes) -> Checked<Vec<Node>> {
    if let Some(items) = written.as_array() {
        return items.iter().map(|item| Ok(Node::text(file.text(item, notes)?, item.span))).collect();
    }

    let start = written.span.part(0..0);
    let Some(split) = split(&file.text(written, notes)?) else {
        notes.secrets.veil(written);
        return MANIFEST.refuse(start, "this command has a quote that is never closed, or a bare parenthesis").fail();
    };
    if split.is_cut {
        let message = "Compose drops all of this command from its first unquoted `&`, `;`, `|`, `<` or `>`";
        let finding = Finding::new(Code::SurprisingValue, start, message);
        notes.report(finding.help("quote that word, or give the line to a shell: `sh -c '...'`"));
    }
    Ok(words::place(split.words, &context.store.written(written.span), written.span))
}

/// Splits as go-shellwords does, or gives nothing where that fails.
fn split(line: &str) -> Option<Split> {
    let mut words = Vec::new();
    let mut word: Option<String> = None;
    // This character will end the quote or the substitution that is open.
    let mut closer = None;

    let mut characters = line.chars();
    while let Some(character) = characters.next() {
        match (character, closer) {
            ('\\', _) if closer != Some('\'') => word.get_or_insert_default().push(characters.next()?),
            ('"' | '\'', None) => {
                closer = Some(character);
                // Quotes make a word even if they are empty.
                word.get_or_insert_default();
            }
            ('"' | '\'', Some(open)) if open == character => closer = None,
            (' ' | '\t' | '\r' | '\n', None) => words.extend(word.take()),
            (';' | '&' | '|' | '<' | '>', None) => {
                // A digit before `>` names a stream.
                words.extend(word.filter(|word| character != '>' || !word.starts_with(|c: char| c.is_ascii_digit())));
                return Some(Split { words, is_cut: !characters.as_str().trim().is_empty() });
            }
            ('(', None) if !word.as_ref().is_some_and(|word| word.ends_with('$')) => return None,
            (')', None) => return None,
            _ => {
                word.get_or_insert_default().push(character);
                closer = closer_after(character, closer);
            }
        }
    }

    words.extend(word);
    closer.is_none().then_some(Split { words, is_cut: false })
}

/// A substitution, in `$(…)` or in backticks, is not run. It stays in its word with its marks.
fn closer_after(character: char, closer: Option<char>) -> Option<char> {
    match closer {
        None if character == '(' => Some(')'),
        None if character == '`' => Some('`'),
        Some(closer) if closer != character => Some(closer),
        _ => None,
    }
}
