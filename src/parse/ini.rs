//! Reads INI. `[a.b]` sections nest, and `key[] = x` lines make a list.

use super::nest::{Nest, split_dotted};
use super::reader::{Reader, before_comment, lines};
use crate::diagnostic::Checked;
use crate::tree::{Key, Node};

const COMMENTS: [char; 2] = [';', '#'];

pub fn read(reader: &mut Reader<'_>) -> Checked<Node> {
    let mut root = Nest::default();
    let mut section = Vec::new();
    for (_, line) in lines(&reader.source.text) {
        let line = line.trim();
        if line.is_empty() || line.starts_with(COMMENTS) {
            continue;
        }
        if line.starts_with('[') {
            section = section_path(reader, line)?;
            // A section is an object even if it has no keys.
            root.at(reader, &section)?;
        } else {
            assign(reader, &mut root, &mut section, line)?;
        }
    }
    Ok(root.finish(reader.span(0..0)))
}

fn section_path(reader: &Reader<'_>, header: &str) -> Checked<Vec<Key>> {
    let inside = before_comment(&header[1..], &COMMENTS).trim_end().strip_suffix(']');
    match inside.map(str::trim) {
        Some(name) if !name.is_empty() => Ok(split_dotted(name, reader.span_of(name))),
        _ => reader.syntax_at(header, "expected `[section]`").fail(),
    }
}

/// Reads a `key = value` line. `path` is that of its section, and is left so.
fn assign(reader: &mut Reader<'_>, root: &mut Nest, path: &mut Vec<Key>, line: &str) -> Checked<()> {
    let Some((name, written)) = line.split_once(['=', ':']).filter(|(name, _)| !name.is_empty()) else {
        return reader.syntax_at(line, "expected `key = value` or `[section]`").fail();
    };
    let name = name.trim_end();
    let list_name = name.strip_suffix("[]");
    let node = value(reader, written);

    path.push(Key::new(list_name.unwrap_or(name), reader.span_of(name)));
    if list_name.is_some() {
        root.at(reader, path)?.push(node);
    } else {
        root.set(reader, path, node)?;
    }
    path.pop();
    Ok(())
}

fn value(reader: &Reader<'_>, written: &str) -> Node {
    let opened = written.trim_start();
    for quote in ['"', '\''] {
        if let Some((inner, tail)) = opened.strip_prefix(quote).and_then(|rest| rest.split_once(quote))
            && (tail.is_empty() || tail.trim_start().starts_with(COMMENTS))
        {
            return Node::text(inner, reader.span_of(&opened[..inner.len() + 2]));
        }
    }
    let bare = before_comment(written, &COMMENTS).trim();
    Node::text(bare, reader.span_of(bare))
}
