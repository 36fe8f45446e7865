//! `# cfglint: ignore[CODE, …]` comments, which silence the findings on one line.

use foldhash::HashSet;

use crate::diagnostic::{Code, Finding, phrase, suggest, text};
use crate::parse::{DIRECTIVE, Document};
use crate::source::Span;
use crate::source::strings::range_in;
use crate::tree::Node;

/// No code is longer, and a longer word may be anything.
const LONGEST_CODE: usize = 30;

/// What the ignore comments of one file say.
#[derive(Default)]
pub struct Ignores {
    /// Each code with the offset at which its line starts.
    silenced: HashSet<(usize, Code)>,
    /// The findings about comments that name no known code.
    pub faults: Vec<Finding>,
}

struct Comment<'a> {
    /// The codes as they are written, with commas between them.
    names: &'a str,
    /// Where the line that it silences starts.
    line_start: usize,
}

impl Ignores {
    pub fn read(document: &Document) -> Self {
        let source = &document.source;
        let values = keys_and_scalars(document);
        let mut ignores = Self::default();

        for at in memchr::memmem::find_iter(source.text.as_bytes(), DIRECTIVE) {
            if is_inside(&values, at) {
                continue;
            }
            let Some(Comment { names, line_start }) = comment_at(document, at) else { continue };
            for name in names.split(',').map(str::trim) {
                if let Some(code) = Code::named(name) {
                    ignores.silenced.insert((line_start, code));
                } else {
                    ignores.faults.push(unknown_code(name, source.span(range_in(&source.text, name))));
                }
            }
        }
        ignores
    }

    pub fn cover(&self, document: &Document, finding: &Finding) -> bool {
        let line = document.source.line_around(finding.at.span.range().start);
        self.silenced.contains(&(line.start, finding.code))
    }
}

/// Reads the directive at this offset, if it starts a comment and lists codes to ignore.
fn comment_at(document: &Document, at: usize) -> Option<Comment<'_>> {
    let text = &document.source.text;
    let line = document.source.line_around(at);

    let through_opener = text[line.start..at].trim_end();
    let before = document.format.comment_openers().iter().find_map(|opener| through_opener.strip_suffix(opener))?;
    let after = text[at + DIRECTIVE.len()..line.end].trim_start();
    let (names, _) = after.strip_prefix("ignore[")?.split_once(']')?;

    // A comment on a line of its own is about the next one.
    let next_line = line.end + if text[line.end..].starts_with("\r\n") { 2 } else { 1 };
    Some(Comment { names, line_start: if before.trim().is_empty() { next_line } else { line.start } })
}

/// The spans come sorted.
fn keys_and_scalars(document: &Document) -> Vec<Span> {
    let mut spans = Vec::new();
    for root in document.roots.iter().chain(&document.shadowed) {
        add_spans(root, &mut spans);
    }
    spans.sort_unstable();
    spans
}

fn add_spans(node: &Node, spans: &mut Vec<Span>) {
    if !node.is_container() {
        spans.push(node.span);
    }
    spans.extend(node.entries().iter().map(|entry| entry.key.span));
    for child in node.children() {
        add_spans(child, spans);
    }
}

fn is_inside(sorted: &[Span], offset: usize) -> bool {
    let started = &sorted[..sorted.partition_point(|span| span.range().start <= offset)];
    started.last().is_some_and(|span| span.range().contains(&offset))
}

fn unknown_code(name: &str, span: Span) -> Finding {
    let is_word = name.len() <= LONGEST_CODE && name.chars().all(|c| c.is_ascii_alphabetic() || "-_".contains(c));
    let fault = if is_word { text!("there is no code `{}`", phrase(name)) } else { "this is no code".into() };
    let meant = suggest::nearest(name, Code::all().map(Code::name)).map(suggest::did_you_mean);

    Finding::new(Code::UnknownIgnore, span.part(0..0), fault.then(", so the comment silences nothing"))
        .help(meant.unwrap_or(phrase("`cfglint explain` lists the codes")))
}
