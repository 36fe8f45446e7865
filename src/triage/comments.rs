//! `# cfglint: ignore[CODE, …]` comments.

use foldhash::HashSet;

use crate::diagnostic::{Code, Finding, phrase, suggest, text};
use crate::parse::{DIRECTIVE, Document};
use crate::source::Span;
use crate::source::strings::range_in;
use crate::tree::Node;

/// No code is longer, and a longer word may be anything.
const LONGEST_CODE: usize = 30;

#[derive(Default)]
pub struct Ignores {
    /// Each code with the offset at which its line starts.
    silenced: HashSet<(usize, Code)>,
    pub faults: Vec<Finding>,
}

impl Ignores {
    pub fn read(document: &Document) -> Self {
        let (source, mut ignores, mut values) = (&document.source, Self::default(), Vec::new());
        document.roots.iter().chain(&document.shadowed).for_each(|root| add_spans(root, &mut values));
        values.sort_unstable();
        for at in memchr::memmem::find_iter(source.text.as_bytes(), DIRECTIVE) {
            let line = source.line_around(at);
            let last_value = values[..values.partition_point(|span| span.range().start <= at)].last();
            let is_in_value = last_value.is_some_and(|span| span.range().contains(&at));
            let opened = source.text[line.start..at].trim_end();
            let before = document.format.comment_openers().iter().find_map(|opener| opened.strip_suffix(opener));
            let rest = source.text[at + DIRECTIVE.len()..line.end].trim_start();
            let list = rest.strip_prefix("ignore[").and_then(|rest| rest.split_once(']'));
            let (Some(before), Some((names, _)), false) = (before, list, is_in_value) else { continue };
            let next_line = line.end + if source.text[line.end..].starts_with("\r\n") { 2 } else { 1 };
            let start = if before.trim().is_empty() { next_line } else { line.start };
            for name in names.split(',').map(str::trim) {
                match Code::named(name) {
                    Some(code) => _ = ignores.silenced.insert((start, code)),
                    None => ignores.faults.push(unknown(name, source.span(range_in(&source.text, name)))),
                }
            }
        }
        ignores
    }

    pub fn cover(&self, document: &Document, finding: &Finding) -> bool {
        self.silenced.contains(&(document.source.line_around(finding.at.span.range().start).start, finding.code))
    }
}

fn add_spans(node: &Node, spans: &mut Vec<Span>) {
    spans.extend(node.entries().iter().map(|entry| entry.key.span).chain((!node.is_container()).then_some(node.span)));
    node.children().for_each(|child| add_spans(child, spans));
}

fn unknown(name: &str, span: Span) -> Finding {
    let is_word = name.len() <= LONGEST_CODE && name.chars().all(|c| c.is_ascii_alphabetic() || "-_".contains(c));
    let code = if is_word { text!("there is no code `{}`", phrase(name)) } else { "this is no code".into() };
    let meant = suggest::nearest(name, Code::all().map(Code::name)).map(suggest::did_you_mean);
    Finding::new(Code::UnknownIgnore, span.part(0..0), code.then(", so the comment silences nothing"))
        .help(meant.unwrap_or(phrase("`cfglint explain` lists the codes")))
}
