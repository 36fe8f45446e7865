//! Reads a template of a YAML, JSON or TOML file as far as it can be read before it is filled in.
//!
//! Each mark is overwritten by a stand-in of the same length, so the tree's spans are those of the file. A mark in a
//! value becomes `((name))`. A line of nothing but marks goes, which leaves every branch of a condition in the tree.

use std::ops::Range;

use super::format::{Format, Syntax};
use super::reader::{Reader, lines};
use super::{json, toml, yaml};
use crate::diagnostic::Checked;
use crate::source::{Encoding, Home, Source};
use crate::tree::Node;

/// How Go's templates, Handlebars, Jinja, ERB and shells open and close a mark.
const MARKS: [(&str, &str); 6] = [("${{", "}}"), ("{{", "}}"), ("{%", "%}"), ("{#", "#}"), ("<%", "%>"), ("${", "}")];

pub fn read(reader: &mut Reader<'_>, syntax: Syntax) -> Checked<Vec<Node>> {
    let source = reader.source;
    let mut text = source.text.to_string();
    for (start, line) in lines(&source.text) {
        let marks = marks_in(line);
        let stands_alone = is_only_marks(line, &marks);
        for mark in marks {
            let place = start + mark.start..start + mark.end;
            let stand_in = stand_in(line, mark, stands_alone, syntax);
            // What the tree won't have may hold a secret all the same.
            if stands_alone {
                reader.shadowed.push(Node::text("", reader.span(place.clone())));
            }
            text.replace_range(place.clone(), &(stand_in.clone() + &" ".repeat(place.len() - stand_in.len())));
        }
    }

    let filled = Source::new(source.id, String::new(), Home::Stream, text, Encoding::Utf8);
    let mut inner = Reader::new(&filled, reader.dialect);
    let roots = match syntax {
        Syntax::Yaml => yaml::read(&mut inner)?,
        Syntax::Json => vec![json::read(&mut inner, Format::Json5)?],
        Syntax::Toml => vec![toml::read(&mut inner)?],
    };
    reader.shadowed.extend(inner.shadowed);
    reader.aliased = inner.aliased;
    reader.tags = inner.tags;
    Ok(roots)
}

fn marks_in(line: &str) -> Vec<Range<usize>> {
    let mut marks: Vec<Range<usize>> = Vec::new();
    for (start, _) in line.match_indices(['$', '{', '<']) {
        if marks.last().is_some_and(|last| start < last.end) {
            continue;
        }
        let Some((opener, closer)) = MARKS.iter().find(|(opener, _)| line[start..].starts_with(opener)) else {
            continue;
        };
        let Some(length) = line[start + opener.len()..].find(closer) else { break };
        marks.push(start..start + opener.len() + length + closer.len());
    }
    marks
}

fn is_only_marks(line: &str, marks: &[Range<usize>]) -> bool {
    let mut end = 0;
    for mark in marks {
        if !line[end..mark.start].trim().is_empty() {
            return false;
        }
        end = mark.end;
    }
    line[end..].trim().is_empty()
}

/// The result is no longer than the mark.
fn stand_in(line: &str, mark: Range<usize>, stands_alone: bool, syntax: Syntax) -> String {
    let written = &line[mark.clone()];
    if stands_alone {
        return String::new();
    }
    if syntax != Syntax::Yaml && line[..mark.start].matches('"').count().is_multiple_of(2) {
        return "[]".to_owned();
    }
    if written.starts_with("${") && !written.starts_with("${{") {
        return written.to_owned();
    }
    let inside = &written[2..written.len() - 2];
    let is_name = inside.chars().all(|c| c.is_ascii_alphanumeric() || "_-. ".contains(c));
    if is_name { format!("(({inside}))") } else { format!("(({}))", "?".repeat(inside.len())) }
}
