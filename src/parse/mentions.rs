//! Reads the names of variables out of a text that has no tree, such as a script or a program that deploys a service.
//!
//! The root maps each name to its value if the text only ever gives it one plain value, and otherwise to a provided one.

use indexmap::IndexMap;

use super::reader::{Reader, lines};
use crate::source::strings::offset_in;
use crate::tree::{Entry, Form, Key, Node};

const QUOTES: [char; 2] = ['"', '\''];

pub fn read(reader: &mut Reader<'_>) -> Node {
    let source = reader.source;
    let mut entries: IndexMap<&str, Entry> = IndexMap::new();
    for (_, line) in lines(&source.text).filter(|(_, line)| !is_comment(line)) {
        for name in line.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| is_name(word)) {
            let start = offset_in(line, name);
            let Some(node) = value_after(reader, &line[..start], name, &line[start + name.len()..]) else { continue };
            let key = Key::new(name, reader.span_of(name));
            let known = entries.entry(name).or_insert(Entry { key, node: node.clone() });
            if known.node.value != node.value {
                known.node = Node::provided(known.key.span);
            }
        }
    }
    let root = Node::map(entries.into_values(), reader.span(0..0));
    shadow_all_but(reader, &root);
    root
}

fn is_comment(line: &str) -> bool {
    ["#", "//", "/*", "*"].iter().any(|opener| line.trim_start().starts_with(opener))
}

fn is_name(word: &str) -> bool {
    word.len() > 1 && word.starts_with(|c: char| c.is_ascii_uppercase()) && !word.contains(char::is_lowercase)
}

/// Gives nothing where the name is only used, and neither assigned nor in quotes of its own.
fn value_after(reader: &Reader<'_>, before: &str, name: &str, after: &str) -> Option<Node> {
    let unknown = Node::provided(reader.span_of(name));
    let is_quoted = before.ends_with(QUOTES) && after.starts_with(QUOTES);
    let after = if is_quoted { &after[1..] } else { after };
    let Some(value) = after.trim_start().strip_prefix([':', '=']) else {
        return (is_quoted && name.contains('_')).then_some(unknown);
    };
    let is_declared = ["${", ".", "const ", "let ", "final "].iter().any(|start| before.ends_with(start));
    if is_declared || value.starts_with('=') {
        return None;
    }

    let literal = match value.trim_start().strip_prefix(QUOTES) {
        Some(quoted) => quoted.split_once(QUOTES).filter(|(_, rest)| ends_value(rest)).map(|(inside, _)| inside),
        None if after.starts_with('=') => value.split(' ').next(),
        None => None,
    };
    let is_plain = |text: &&str| !text.is_empty() && !text.contains(['$', '`', '\\', '{', '(', ';', '"', '\'', '=']);
    Some(literal.filter(is_plain).map_or(unknown, |text| Node::text(text, reader.span_of(text))))
}

fn ends_value(rest: &str) -> bool {
    !rest.trim_start().starts_with(['+', '.', '?', '%', '$']) && !rest.starts_with(char::is_alphanumeric)
}

/// Nothing says what the rest of such a text is, so no snippet may show it.
fn shadow_all_but(reader: &mut Reader<'_>, root: &Node) {
    let mut shown = Vec::new();
    for entry in root.entries() {
        // The sign after a name is shown with it.
        let has_value = entry.node.form != Form::Provided;
        shown.push(entry.key.span.range().start..if has_value { entry.node.span } else { entry.key.span }.range().end);
    }
    shown.sort_by_key(|range| range.start);
    shown.push(reader.source.text.len()..reader.source.text.len());

    let mut end = 0;
    for range in shown {
        if end < range.start {
            reader.shadowed.push(Node::text("", reader.span(end..range.start)));
        }
        end = end.max(range.end);
    }
}
