//! One lexer for all languages, which differ here only in their comments and literals.
//!
//! It never fails. A literal that it took for code would be printed, so it notes each sign that it has misread a file,
//! and `mask` then shows less of that file.

mod elixir;
mod here_documents;
mod php;
mod ruby;
mod slashes;
mod strings;

use std::ops::Range;

use super::Language::{self, CSharp, Elixir, JavaScript, Kotlin, Php, Python, Ruby, Rust};
use super::{Token, TokenKind};
use here_documents::HereDocuments;

const PAIRS: [&str; 11] = ["??", "?:", "?.", "||", "&&", "=>", "->", "::", "==", "!=", "!!"];

/// The keywords of JavaScript and Ruby that an expression may follow.
const BEFORE_A_VALUE: &[&str] = &[
    "and", "await", "case", "do", "else", "elsif", "if", "in", "not", "of", "or", "return", "then", "throw", "typeof",
    "unless", "until", "void", "when", "while", "yield",
];

pub struct Lexed {
    pub tokens: Vec<Token>,
    /// Every literal and bracket is closed, and nothing was met that the lexer doesn't know, such as JSX.
    pub is_understood: bool,
}

pub fn tokens(text: &str, language: Language) -> Vec<Token> {
    language.lex(text).tokens
}

impl Language {
    pub fn lex(self, text: &str) -> Lexed {
        let mut lexer = Lexer {
            text,
            language: self,
            at: 0,
            tokens: Vec::new(),
            previous: None,
            nesting: 0,
            here_documents: HereDocuments::default(),
            is_understood: true,
        };
        if self == Php {
            lexer.leading_html();
        }
        lexer.code();
        Lexed { tokens: lexer.tokens, is_understood: lexer.is_understood }
    }
}

struct Lexer<'a> {
    text: &'a str,
    language: Language,
    at: usize,
    tokens: Vec<Token>,
    /// The last token that is no comment. There is none at the start of the file, or of an interpolation.
    previous: Option<Token>,
    /// How many interpolations are open.
    nesting: usize,
    here_documents: HereDocuments<'a>,
    is_understood: bool,
}

/// What may come next, which tells `/`, `%`, `?` and `<<` as operators from the start of a literal.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Expected {
    Value,
    Operator,
    /// As after `split ` in Ruby, which may be a method or a variable.
    Either,
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

fn word_length(text: &str) -> usize {
    text.bytes().take_while(|&byte| is_in_word(byte)).count()
}

fn line_length(text: &str) -> usize {
    text.find(['\n', '\r']).unwrap_or(text.len())
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn before(&self) -> &'a str {
        &self.text[..self.at]
    }

    fn is_at_line_start(&self) -> bool {
        self.at == 0 || self.before().ends_with('\n')
    }

    fn push(&mut self, kind: TokenKind, range: Range<usize>) {
        let token = Token { kind, range };
        if kind != TokenKind::Comment {
            self.previous = Some(token.clone());
        }
        self.tokens.push(token);
    }

    fn take(&mut self, kind: TokenKind, length: usize) {
        self.push(kind, self.at..self.at + length);
        self.at += length;
    }

    /// Reads to the end of the file or, in an interpolation, up to the brace that closes it.
    fn code(&mut self) {
        let mut open_brackets = Vec::new();
        while let Some(&byte) = self.text.as_bytes().get(self.at) {
            let may_end_interpolation = self.nesting > 0 && open_brackets.is_empty();
            match byte {
                b'\n' if self.here_documents.are_waiting() => self.here_texts(),
                b' ' | b'\t' | b'\n' | b'\r' => self.at += 1,
                b'}' if may_end_interpolation => return,
                b':' if may_end_interpolation && self.is_at_format() => self.format(),
                b'"' | b'\'' | b'`' => self.quoted(),
                b'(' | b'[' | b'{' => {
                    open_brackets.push(byte);
                    self.take(TokenKind::Mark, 1);
                }
                b')' | b']' | b'}' => {
                    let pair = (open_brackets.pop(), byte);
                    self.is_understood &= matches!(pair, (Some(b'('), b')') | (Some(b'['), b']') | (Some(b'{'), b'}'));
                    self.take(TokenKind::Mark, 1);
                }
                _ if self.language == Ruby && self.ruby_literal(byte) => {}
                _ if self.language == Elixir && self.elixir_literal(byte) => {}
                _ if is_in_word(byte) => {
                    let kind = if byte.is_ascii_digit() { TokenKind::Number } else { TokenKind::Word };
                    self.take(kind, word_length(self.rest()));
                }
                _ => self.comment_or_mark(byte),
            }
        }
        self.is_understood &= open_brackets.is_empty();
    }

    fn comment_or_mark(&mut self, byte: u8) {
        if let Some(length) = self.comment_length() {
            return self.take(TokenKind::Comment, length);
        }
        let rest = self.rest();
        let is_taken = match byte {
            b'/' => self.regex(),
            b'<' => self.open_here_document(),
            b'?' if self.language == Php => self.html_after_code(),
            _ => false,
        };
        if is_taken {
            return;
        }

        // Only a literal has a backslash, but for a continued line and PHP's namespaces.
        let is_stray_backslash = byte == b'\\' && self.language != Php && !rest[1..].starts_with(['\n', '\r']);
        let is_jsx = self.language == JavaScript && (rest.starts_with("</") || rest.starts_with("/>"));
        self.is_understood &= !is_stray_backslash && !is_jsx;

        let is_pair = PAIRS.iter().any(|pair| rest.starts_with(pair));
        self.take(TokenKind::Mark, if is_pair { 2 } else { 1 });
    }

    fn comment_length(&mut self) -> Option<usize> {
        let rest = self.rest();
        let is_shebang = self.at == 0 && rest.starts_with("#!/");
        // The text of `#region` or `#error` is free.
        let is_directive = self.language == CSharp && rest.starts_with('#');
        if is_shebang || is_directive {
            return Some(line_length(rest));
        }

        match *self.language.comment_openers().iter().find(|opener| rest.starts_with(**opener))? {
            "/*" => Some(self.block_comment_length()),
            _ if self.language == Php => php::line_comment_length(rest),
            _ => Some(line_length(rest)),
        }
    }

    fn block_comment_length(&mut self) -> usize {
        let rest = self.rest().as_bytes();
        let comments_nest = matches!(self.language, Kotlin | Rust);
        let mut depth = 1;
        let mut length = 2;
        while depth > 0 {
            match rest[length..] {
                [] => {
                    self.is_understood = false;
                    break;
                }
                [b'*', b'/', ..] => depth -= 1,
                [b'/', b'*', ..] if comments_nest => depth += 1,
                _ => {
                    length += 1;
                    continue;
                }
            }
            length += 2;
        }
        length
    }

    /// In `{price:#.2f}`, what follows the colon is text.
    fn is_at_format(&self) -> bool {
        matches!(self.language, Python | CSharp) && !self.rest().starts_with("::")
    }

    fn format(&mut self) {
        let mut depth = 0;
        let mut length = 0;
        for byte in self.rest().bytes() {
            match byte {
                b'}' if depth == 0 => break,
                b'}' => depth -= 1,
                b'{' => depth += 1,
                _ => {}
            }
            length += 1;
        }
        self.take(TokenKind::Piece, length);
    }

    fn expected(&self) -> Expected {
        let Some(Token { kind, range }) = &self.previous else { return Expected::Value };
        let previous = &self.text[range.clone()];
        let gap = &self.text[range.end..self.at];
        let is_ruby = self.language == Ruby;

        match (kind, previous) {
            (TokenKind::Mark, "\\") => Expected::Either,
            _ if is_ruby && gap.contains('\n') => Expected::Value,
            // An operator is a method's name in `a.%(b)`, `def /(b)` and `reduce(:/)`.
            (TokenKind::Mark, ".") | (TokenKind::Word, "def") if is_ruby => Expected::Operator,
            (TokenKind::Mark, ":") if is_ruby && gap.is_empty() && !self.follows_word(range.start) => {
                Expected::Operator
            }
            (TokenKind::Mark, "<") if gap.is_empty() => Expected::Operator,
            // TypeScript's `a! / b`, and Ruby's `empty? /a/`.
            (TokenKind::Mark, "!" | "?") if self.follows_word(range.start) => Expected::Either,
            // A statement may start after `if (a)` or a block.
            (TokenKind::Mark, ")" | "}") if !is_ruby && !gap.is_empty() => Expected::Either,
            (TokenKind::Mark, ")" | "]" | "}") => Expected::Operator,
            (TokenKind::Mark, "+" | "-") if self.text[..range.start].ends_with(previous) => Expected::Operator,
            (TokenKind::Mark, _) => Expected::Value,
            (TokenKind::Word, _) if BEFORE_A_VALUE.contains(&previous) && !self.text[..range.start].ends_with('.') => {
                Expected::Value
            }
            (TokenKind::Word, _) if is_ruby && !gap.is_empty() => Expected::Either,
            _ => Expected::Operator,
        }
    }

    fn follows_word(&self, offset: usize) -> bool {
        self.text[..offset].bytes().next_back().is_some_and(is_in_word)
    }

    /// Whether the mark here, of this length, starts a literal. In doubt, an operator has a blank after it.
    fn starts_value(&self, length: usize) -> bool {
        match self.expected() {
            Expected::Value => true,
            Expected::Operator => false,
            Expected::Either => !self.rest()[length..].starts_with([' ', '\t', '\n', '\r', '=']),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::Language::{Go, Java};
    use super::*;

    /// All that is not a word, a number or a mark.
    fn texts(language: Language, text: &str) -> Vec<&str> {
        let is_text = |token: &Token| matches!(token.kind, TokenKind::String | TokenKind::Piece | TokenKind::Comment);
        tokens(text, language).into_iter().filter(is_text).map(|token| &text[token.range]).collect()
    }

    #[test]
    fn tells_code_from_strings_and_comments() {
        assert_eq!(texts(Python, "f'a{x[\"k\"]}{{b' # it's\n'''c\n'd'''"), ["a", "k", "{{b", "# it's", "c\n'd"]);
        assert_eq!(texts(JavaScript, "a / b; c = /['/]/; `x${{y: 'z'}}` /* ' */"), ["['/]", "x", "z", "", "/* ' */"]);
        assert_eq!(texts(Rust, "f<'a>('\"', r#\"x\"y\"#)"), ["\"", "x\"y"]);
        assert_eq!(texts(Go, "`env:\"A\" envDefault:\"b\"`; `c:\\`"), ["A", "b", "c:\\"]);
        assert_eq!(texts(Ruby, "a(<<~END, 'b')\n it's\nEND\n%w[c']"), ["b", "\n it's\n", "c'"]);
        assert_eq!(texts(CSharp, "@\"a\\\" + $\"b{c}\""), ["a\\", "b", ""]);
        assert_eq!(texts(Php, "<?php #[A('b')] # c"), ["b", "# c"]);
    }

    /// In each sample `hush` is text and `code` is code.
    const SAMPLES: &[(Language, &str)] = &[
        (Python, r##"f"{code:#x} hush" + f"{code!r:'^{w}hush}" + code"##),
        (Python, "code if'{hush}' else t'{code}hush' + rb'\\'hush' + code"),
        (Python, "'hush\\\r\nhush' + code"),
        (JavaScript, "#!/bin/hush it's\n/hush'/.test(code); if (code) /hush/.exec(code); code++ / code / 2"),
        (JavaScript, "code! / code / 2; typeof /* hush */ /hush/; `${/hush}/}hush` + code"),
        (Go, "code('\"', `hush\\`, \"hush\") /* /* hush */ + code"),
        (Ruby, "code(%(hush (hush) hush), %q|hush\\|hush|, %Q{#{code('}')}hush}, %s<hush>, %x!hush!, %I[hush], code)"),
        (Ruby, "code %(hush); code %w'hush'; code = % hush ; code % code; code %= code; code(:%, code)"),
        (Ruby, "code(<<hush_end, <<~'AND SO', code)\nhush\nhush_end hush\nhush_end\nhush'\n  AND SO\ncode"),
        (Ruby, "code(<<A)\n  A\nhush\nA\ncode <<item; 1<<CODE; code<<'hush'\ncode"),
        (Ruby, "code(?', 'hush', ?\", \"hush\", ?#, $', 'hush', code ? code : code, code.nil? ? code : 1)"),
        (Ruby, "code /hush'/; code / code; code = /hush\n#{code}hush/x; code(:/, code)"),
        (Ruby, "=begin\nhush\n=end hush\ncode\n__END__\nhush"),
        (Php, "hush's <?php code(\"{$a[\"hush\"]} hush\"); // hush ?> hush' <?= code ?> hush"),
        (Php, "<?php code(<<< 'text'\nhush'\n texts hush\n  text, code, `hush`);"),
        (Java, "code(\"\"\"\n hush \\\"\"\" hush\"\"\", '\\'', '\"', code) /* /* hush */ + code"),
        (Kotlin, "/* /* hush */ hush */ code(\"\"\"hush\\\"\"\"\", \"hush\", $$\"${hush} $${code}\", `it's`, code)"),
        (CSharp, "code(@\"hush\"\"\\\", \"hush\", @\"\"\"hush\", \"\"\"\"hush\"\"\" hush\"\"\"\", \"\", code)"),
        (CSharp, "#region it's hush\ncode($$\"\"\"{hush} {{code}} hush\"\"\", $@\"{code:hush'} {{hush}}\", code)"),
        (Rust, "/* /* hush */ hush */ code(cr#\"hush\"hush\\\"#, b'\"', br\"hush\\\", '\\'', &'a code)"),
        (Elixir, "code(~s(hush #{code(\"hush)\")} hush), ~S|#{hush}'|, ~r/hush\\/hush/i, 'hush #{code}', code) # hush"),
        (Elixir, "code(\"\"\"\nhush \"hush\" #{code}\n\"\"\", ~HOLO'''\nhush's\n''', code)"),
        (Elixir, "def code?(code \\\\ ?\"), do: code(?', \"hush\", ?#, code, ?\\\\, ?), code <<code::8>> / code)"),
    ];

    #[test]
    fn knows_each_languages_literals() {
        for &(language, sample) in SAMPLES {
            let Lexed { tokens, is_understood } = language.lex(sample);
            let words = tokens.iter().filter(|token| token.kind == TokenKind::Word);
            let words = Vec::from_iter(words.map(|token| &sample[token.range.clone()]));

            assert!(is_understood, "{sample}");
            assert!(!words.contains(&"hush"), "{sample}");
            assert_eq!(
                words.iter().filter(|word| **word == "code").count(),
                sample.matches("code").count(),
                "{sample}"
            );
        }
    }

    #[test]
    fn says_what_it_has_not_understood() {
        let samples = [
            (Python, "a = 'b\nc = 1"),
            (Python, "a = (b]"),
            (JavaScript, "a = <p>b</p>"),
            (JavaScript, "a = /b"),
            (Ruby, "a = %(b"),
            (Ruby, "a = <<~B\nc"),
            (Php, "a {{ b }}"),
            (Java, "a = \\u0022b\\u0022;"),
            (Rust, "/* /* a */"),
            (Go, "a(b"),
        ];
        for (language, sample) in samples {
            assert!(!language.lex(sample).is_understood, "{sample}");
        }
    }

    proptest! {
        #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn the_tokens_of_any_text_are_in_order(
            text in r#"(["'`/*%<>?#$@{}()\[\]:=~\\ \nAfqré]|<<|<\?|\$\{|#\{|"""){0,24}"#,
        ) {
            for language in [Python, JavaScript, Go, Ruby, Php, Java, Kotlin, CSharp, Rust, Elixir] {
                let mut reached = 0;
                for Token { range, .. } in tokens(&text, language) {
                    prop_assert!(range.start >= reached && text.get(range.clone()).is_some(), "{language:?} {range:?}");
                    reached = range.end;
                }
            }
        }
    }
}
