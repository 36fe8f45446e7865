//! What a service's code asks of its loader by name, as Spring's `@Value("${a.b}")` does, and when it asks.
//!
//! `code` finds these once for a service. Whether one is needed depends on the target, so the loader decides that.

use std::ops::Range;

use ecow::EcoString;

use crate::input::interpolate::closing_brace;
use crate::source::Span;
use crate::tree::Node;

/// All that one service's code asks for, and the sources that it adds.
#[derive(Default)]
pub struct Injections {
    pub all: Vec<Injection>,
    /// The classes that are bound only under some conditions.
    pub bound: Vec<BoundClass>,
    /// The locations of files that lie under the loader's own, the weakest first.
    pub files: Vec<Node>,
    /// The places where the code adds a source that can't be read.
    pub unseen: Vec<Span>,
    /// The properties that the code gives a value itself.
    pub set_by_code: Vec<EcoString>,
}

/// A text whose placeholders must all have values.
pub struct Injection {
    pub template: Node,
    /// With none, it is resolved in every start.
    pub conditions: Vec<Condition>,
}

pub struct BoundClass {
    /// Where each of its fields is declared.
    pub fields: Vec<Span>,
    pub conditions: Vec<Condition>,
}

/// Something that decides whether, or when, a part of the code is used.
#[derive(Clone)]
pub enum Condition {
    /// One of these expressions of profiles must hold.
    Profiles(Vec<EcoString>),
    /// The property must have this value, or else any but `false`.
    Property { name: EcoString, value: Option<EcoString>, holds_if_missing: bool },
    /// This text must come to `true`.
    Placeholder(Node),
    /// It is likely to be used, but perhaps not at the start.
    Later,
    /// Nothing shows whether it is used.
    Unknown,
}

/// One `${name}` or `${name:default}` in a text. The ranges are offsets in that text.
pub struct Placeholder {
    pub whole: Range<usize>,
    pub name: Range<usize>,
    pub default: Option<Range<usize>>,
}

impl Injections {
    /// The variables that would set the properties which are asked for.
    pub fn variables(&self) -> Vec<EcoString> {
        let mut variables = Vec::new();
        for text in self.all.iter().filter_map(|injection| injection.template.as_str()) {
            variables.extend(placeholders_in(text).into_iter().flat_map(|found| variables_for(&text[found.name])));
        }
        variables
    }
}

/// The variables that would set a property, the usual one first.
pub fn variables_for(name: &str) -> Vec<EcoString> {
    let underscored = name.replace(['.', '-', '['], "_").replace(']', "").to_uppercase();
    let relaxed = name.replace(['.', '['], "_").replace(['-', ']'], "").to_uppercase();
    let mut variables = vec![relaxed.into(), underscored.into()];
    variables.dedup();
    variables
}

/// The outermost placeholders of a text, but for those that a backslash escapes.
pub fn placeholders_in(text: &str) -> Vec<Placeholder> {
    let mut found = Vec::new();
    let mut from = 0;
    while let Some(start) = text[from..].find("${").map(|offset| from + offset)
        && let Some(length) = closing_brace(&text[start + 1..])
    {
        let inside = start + 2..start + 1 + length;
        from = inside.end + 1;
        if text[..start].ends_with('\\') {
            continue;
        }
        let (name, default) = split_default(&text[inside.clone()]);
        found.push(Placeholder {
            whole: start..from,
            name: inside.start..inside.start + name.len(),
            default: default.map(|default| inside.end - default.len()..inside.end),
        });
    }
    found
}

/// Splits what a placeholder holds at the first colon outside any inner placeholder.
pub fn split_default(inside: &str) -> (&str, Option<&str>) {
    let mut nesting = 0;
    for (at, character) in inside.char_indices() {
        match character {
            '{' => nesting += 1,
            '}' => nesting -= 1,
            ':' if nesting == 0 => return (&inside[..at], Some(&inside[at + 1..])),
            _ => {}
        }
    }
    (inside, None)
}
