//! INI: `[a.b]` sections nest, and `key[] = x` lines make a list.

use super::nest::{Nest, split_dotted};
use super::reader::{Reader, before_comment, lines};
use crate::diagnostic::Checked;
use crate::source::strings::{offset_in, range_in};
use crate::tree::{Key, Node};

const COMMENTS: [char; 2] = [';', '#'];

pub fn read(reader: &mut Reader<'_>) -> Checked<Node> {
    let text = reader.source.text.as_str();
    let (mut root, mut path) = (Nest::default(), Vec::new());
    for line in lines(text).map(|(_, line)| line.trim()).filter(|line| !line.is_empty() && !line.starts_with(COMMENTS))
    {
        if let Some(header) = line.strip_prefix('[') {
            let name = before_comment(header, &COMMENTS).trim_end().strip_suffix(']').map(str::trim);
            let Some(name) = name.filter(|name| !name.is_empty()) else {
                return reader.syntax(offset_in(text, line), "expected `[section]`").fail();
            };
            path = split_dotted(name, reader.span(range_in(text, name)));
            root.at(reader, &path)?;
            continue;
        }
        let Some((name, written)) = line.split_once(['=', ':']).filter(|(name, _)| !name.is_empty()) else {
            return reader.syntax(offset_in(text, line), "expected `key = value` or `[section]`").fail();
        };
        let (name, node) = (name.trim_end(), value(reader, written));
        let list_name = name.strip_suffix("[]");
        path.push(Key::new(list_name.unwrap_or(name), reader.span(range_in(text, name))));
        if list_name.is_some() {
            root.at(reader, &path)?.push(node)
        } else {
            root.set(reader, &path, node)?
        }
        path.pop();
    }
    Ok(root.finish(reader.span(0..0)))
}

fn value(reader: &Reader<'_>, written: &str) -> Node {
    let span = |part| reader.span(range_in(&reader.source.text, part));
    let opened = written.trim_start();
    for quote in ['"', '\''] {
        if let Some((inner, tail)) = opened.strip_prefix(quote).and_then(|rest| rest.split_once(quote))
            && (tail.is_empty() || tail.trim_start().starts_with(COMMENTS))
        {
            return Node::text(inner, span(&opened[..inner.len() + 2]));
        }
    }
    let bare = before_comment(written, &COMMENTS).trim();
    Node::text(bare, span(bare))
}
