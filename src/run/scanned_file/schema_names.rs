//! Finds the schema that a file names for itself, in a `$schema` key or in the comments that editors read.

use crate::parse::{Document, Format};
use crate::run::documents::roots_of;
use crate::source::strings::range_in;
use crate::tree::{Key, Node};

/// For each root, the last comment before it that names a schema, or else its `$schema`, or else the `fallback`.
///
/// The name `none` says that the root has no schema.
pub fn for_each_root(document: &Document, fallback: Option<&Key>) -> Vec<Option<Key>> {
    let comments = in_comments(document);
    let mut names = Vec::new();
    for root in roots_of(document).iter() {
        let before = comments.partition_point(|comment| root.span.is_empty() || comment.span.start < root.span.end);
        let name = comments[..before].last().cloned().or_else(|| in_key(root)).or_else(|| fallback.cloned());
        names.push(name.filter(|name| name.name != "none"));
    }
    names
}

fn in_key(root: &Node) -> Option<Key> {
    let node = root.get("$schema")?;
    Some(Key::new(node.as_str()?, node.span))
}

/// These are `# yaml-language-server: $schema=LOCATION` and Taplo's `#:schema LOCATION`.
fn in_comments(document: &Document) -> Vec<Key> {
    let marker = match document.format {
        Format::Yaml => "yaml-language-server:",
        Format::Toml => ":schema ",
        _ => return Vec::new(),
    };
    let starts = memchr::memmem::find_iter(document.source.text.as_bytes(), marker);
    starts.filter_map(|start| in_comment(document, start, marker)).collect()
}

fn in_comment(document: &Document, start: usize, marker: &str) -> Option<Key> {
    let text = &document.source.text;
    let line = document.source.line_around(start);
    // An indented comment may be text inside a block scalar.
    if text[line.start..start].trim_end() != "#" {
        return None;
    }

    let mut rest = &text[start + marker.len()..line.end];
    if document.format == Format::Yaml {
        rest = rest.split_once("$schema=")?.1;
    }
    let location = rest.split_whitespace().next()?;
    Some(Key::new(location, document.source.span(range_in(text, location))))
}
