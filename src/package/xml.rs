//! XML as a small tree with spans, for Maven's and MSBuild's project files. No entity is expanded.

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::manifest::ManifestFile;
use crate::parse::MAX_DEPTH;
use crate::parse::code::Language;
use crate::source::Span;

pub struct Element {
    name: String,
    /// The span of its opening tag.
    pub span: Span,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<Element>,
}

/// The root element, unless the file is broken.
pub fn read(file: &ManifestFile<'_>) -> Option<Element> {
    let document = file.text(Language::Java);
    let mut reader = Reader::from_str(&document.source.text);
    let mut open = Vec::<Element>::new();

    while open.len() < MAX_DEPTH {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event().ok()?;
        let span = document.source.span(start..reader.buffer_position() as usize);

        let closed = match event {
            Event::Start(tag) => {
                open.push(Element::new(&tag, span));
                continue;
            }
            Event::Text(text) => {
                if let Some(element) = open.last_mut() {
                    element.text += &String::from_utf8_lossy(&text);
                }
                continue;
            }
            Event::Empty(tag) => Element::new(&tag, span),
            Event::End(_) => open.pop()?,
            Event::Eof => return None,
            _ => continue,
        };
        match open.last_mut() {
            Some(parent) => parent.children.push(closed),
            None => return Some(closed),
        }
    }
    None
}

impl Element {
    fn new(tag: &BytesStart<'_>, span: Span) -> Self {
        let mut attributes = Vec::new();
        for attribute in tag.attributes().with_checks(false).map_while(Result::ok) {
            attributes.push((decoded(attribute.key.as_ref()), decoded(&attribute.value)));
        }
        Self { name: decoded(tag.local_name().as_ref()), span, attributes, text: String::new(), children: Vec::new() }
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    /// Every element that the names in `path` lead to.
    pub fn all(&self, path: &[&str]) -> Vec<&Self> {
        let Some((name, rest)) = path.split_first() else { return vec![self] };
        self.children.iter().filter(|child| child.name == *name).flat_map(|child| child.all(rest)).collect()
    }

    /// The text of the last element that `path` leads to.
    pub fn text_at(&self, path: &[&str]) -> Option<&str> {
        self.all(path).pop().map(|element| element.text.trim())
    }
}

fn decoded(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}
