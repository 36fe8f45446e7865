//! The here-documents of Ruby and PHP. Each is opened in one line, and its text starts on the next.

use foldhash::HashSet;

use super::{Expected, Lexer, word_length};
use crate::parse::code::Language::{Php, Ruby};
use crate::parse::code::TokenKind;

/// Looking no further for the end of a quoted name keeps a line full of `<<"` linear.
const LONGEST_NAME: usize = 200;

#[derive(Default)]
pub(super) struct HereDocuments<'a> {
    /// Those that the current line has opened, in order.
    waiting: Vec<Opener<'a>>,
    /// Each line of the file as the ending that it could be, gathered when the first `<<` is in doubt.
    endings: Option<HashSet<(Ending, &'a str)>>,
}

struct Opener<'a> {
    name: &'a str,
    /// How many bytes it takes, from its first `<`.
    length: usize,
    ending: Ending,
}

/// What the line that ends a here-document looks like.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Ending {
    /// It is the name alone, as for Ruby's `<<NAME`.
    Flush,
    /// It is the name after any blanks, as for Ruby's `<<~NAME` and `<<-NAME`.
    Indented,
    /// Code may follow the name, as in PHP.
    BeforeCode,
}

impl HereDocuments<'_> {
    pub fn are_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }
}

impl<'a> Opener<'a> {
    /// `named` is the part of `text` after the arrows.
    fn read(text: &str, named: &'a str, ending: Ending) -> Option<Self> {
        let arrows = text.len() - named.len();
        if !named.starts_with(['"', '\'', '`']) {
            let name = &named[..word_length(named)];
            return (!name.is_empty()).then_some(Self { name, length: arrows + name.len(), ending });
        }
        let (quote, inside) = named.split_at(1);
        let end = inside.bytes().take(LONGEST_NAME).position(|byte| byte == b'\n' || [byte] == quote.as_bytes())?;
        inside[end..].starts_with(quote).then_some(Self { name: &inside[..end], length: arrows + end + 2, ending })
    }

    /// Where the name ends in `line`, if that line ends the text.
    fn end_in(&self, line: &str) -> Option<usize> {
        let unindented = if self.ending == Ending::Flush { line } else { line.trim_start_matches([' ', '\t']) };
        let after = unindented.strip_prefix(self.name)?;
        let is_end = match self.ending {
            Ending::Flush | Ending::Indented => matches!(after, "" | "\n" | "\r\n"),
            Ending::BeforeCode => word_length(after) == 0,
        };
        is_end.then_some(line.len() - after.len())
    }
}

impl<'a> Lexer<'a> {
    /// Reads an opener such as `<<~NAME`, if one stands here.
    pub(super) fn open_here_document(&mut self) -> bool {
        let opener = match self.language {
            Ruby => self.ruby_opener(),
            Php => php_opener(self.rest()),
            _ => None,
        };
        let Some(opener) = opener else { return false };
        // It stands for its text, so an operator may follow it.
        self.take(TokenKind::Mark, opener.length);
        if let Some(previous) = &mut self.previous {
            previous.kind = TokenKind::Piece;
        }
        self.here_documents.waiting.push(opener);
        true
    }

    fn ruby_opener(&mut self) -> Option<Opener<'a>> {
        let rest = self.rest();
        let after_arrows = rest.strip_prefix("<<")?;
        let opener = match after_arrows.strip_prefix(['~', '-']) {
            Some(named) => Opener::read(rest, named, Ending::Indented)?,
            None => Opener::read(rest, after_arrows, Ending::Flush)?,
        };

        // `list <<item` appends, and `1<<BITS` shifts.
        let is_opener = match self.expected() {
            Expected::Value => true,
            Expected::Either => after_arrows.starts_with('~') || self.is_ever_ended(&opener),
            Expected::Operator => opener.name.starts_with(char::is_uppercase) && self.is_ever_ended(&opener),
        };
        is_opener.then_some(opener)
    }

    fn is_ever_ended(&mut self, opener: &Opener<'a>) -> bool {
        let all = self.text.lines().flat_map(|line| [(Ending::Flush, line), (Ending::Indented, line.trim_start())]);
        let endings = self.here_documents.endings.get_or_insert_with(|| all.collect());
        endings.contains(&(opener.ending, opener.name))
    }

    /// Reads the text of each waiting here-document, from the end of the line that opened them.
    pub(super) fn here_texts(&mut self) {
        for opener in std::mem::take(&mut self.here_documents.waiting) {
            self.here_text(&opener);
        }
    }

    fn here_text(&mut self, opener: &Opener<'_>) {
        let mut lines = self.rest().split_inclusive('\n');
        let mut length = lines.next().map_or(0, str::len);
        for line in lines {
            if let Some(name_end) = opener.end_in(line) {
                self.take(TokenKind::Piece, length);
                self.at += name_end - opener.name.len();
                return self.take(TokenKind::Word, opener.name.len());
            }
            length += line.len();
        }
        self.is_understood = false;
        self.take(TokenKind::Piece, length);
    }
}

fn php_opener(text: &str) -> Option<Opener<'_>> {
    let named = text.strip_prefix("<<<")?.trim_start_matches([' ', '\t']);
    Opener::read(text, named, Ending::BeforeCode)
}
