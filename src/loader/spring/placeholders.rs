//! `${name}` and `${name:default}`, over any property or variable.

use super::properties::{self, Properties, Sources, as_text};
use crate::diagnostic::{Code, Finding, OriginKind};
use crate::input::interpolate::{Expansion, Fault, MAX_GROWTH, MAX_NESTING, UNKNOWN, closing_brace};
use crate::input::{Layer, Notes};
use crate::loader::row::Stack;
use crate::tree::Node;

/// Properties that the JVM or the system always has. One that ends in a dot stands for all under it.
const ALWAYS_SET: [&str; 9] =
    ["random.", "java.", "user.", "os.", "file.separator", "PID", "HOME", "HOSTNAME", "spring.application.pid"];

/// Values that each name the next twice would take for ever, even if they are empty.
const MOST_LOOKUPS: usize = 10_000;

const UNSET_HELP: &str = "Spring leaves it as text: set it, list it under `provided`, or write `${NAME:default}`";

/// Replaces the placeholders in every source's values.
pub fn resolve(Stack { arguments, variables, files, environment, notes, .. }: &mut Stack<'_>) {
    let over = properties_of(arguments);
    let under = properties_of(files);
    let sources = Sources::new(&over, environment, &under);

    for layer in arguments.iter_mut().chain(variables).chain(files) {
        if layer.origin.kind != OriginKind::Default {
            layer.root = layer.root.with_scalars(&mut |node| resolved_value(&sources, node, notes));
        }
    }
}

pub fn properties_of(layers: &[Layer]) -> Vec<Properties> {
    layers.iter().map(|layer| Properties::of(&layer.root)).collect()
}

/// Nothing for a value without placeholders.
fn resolved_value(sources: &Sources<'_>, written: &Node, notes: &mut Notes) -> Option<Node> {
    let template = written.as_str().filter(|text| text.contains("${"))?;
    let expander = Expander::run(sources, template, notes);

    if expander.has_dash {
        let message = "Spring takes the dash of `:-` for part of the default";
        notes.defer(Finding::new(Code::SurprisingValue, written.span, message).help("write `${NAME:default}`"));
    }
    Some(notes.expanded(written, &expander.expansion, UNSET_HELP))
}

/// The text of a property that steers Spring itself, with [`UNKNOWN`] for each part that is not known here.
pub fn resolved_text(sources: &Sources<'_>, written: &Node, notes: &mut Notes) -> String {
    let Some(text) = as_text(written) else { return UNKNOWN.into() };
    if !text.contains("${") {
        return text.into();
    }
    let expansion = Expander::run(sources, &text, notes).expansion;
    notes.admit(written, expansion).text
}

/// An item of a list property that steers Spring itself.
pub struct Item {
    pub text: String,
    /// The value that holds it, perhaps among others.
    pub written: Node,
}

impl Item {
    pub fn is_unknown(&self) -> bool {
        self.text.contains(UNKNOWN)
    }
}

/// Resolves the values of a list property, and splits them at their commas. An empty value has no items.
pub fn items(sources: &Sources<'_>, values: &[Node], notes: &mut Notes) -> Vec<Item> {
    let mut items = Vec::new();
    for written in values {
        let text = resolved_text(sources, written, notes);
        if !text.trim().is_empty() {
            items.extend(text.split(',').map(|item| Item { text: item.trim().to_owned(), written: written.clone() }));
        }
    }
    items
}

struct Expander<'a> {
    sources: &'a Sources<'a>,
    /// The names whose values are being expanded.
    open: Vec<String>,
    lookups: usize,
    expansion: Expansion,
    /// A default that was used starts with the dash of the shell's `:-`.
    has_dash: bool,
}

impl<'a> Expander<'a> {
    fn run(sources: &'a Sources<'a>, template: &str, notes: &mut Notes) -> Self {
        let mut expander =
            Self { sources, open: Vec::new(), lookups: 0, expansion: Expansion::default(), has_dash: false };
        match expander.text(template, 0) {
            Ok(text) => expander.expansion.text = text,
            Err(fault) => {
                expander.expansion.text = UNKNOWN.into();
                expander.expansion.faults = vec![fault];
            }
        }

        for (name, _) in &expander.expansion.used {
            if let Some(variable) = properties::variable(sources.environment, name) {
                notes.interpolated.insert(variable.name.name.clone());
            }
        }
        expander
    }

    fn text(&mut self, mut rest: &str, depth: usize) -> Result<String, Fault> {
        let mut text = String::new();
        while let Some(start) = rest.find("${")
            && let Some(length) = closing_brace(&rest[start + 1..])
        {
            let before = &rest[..start];
            let placeholder = &rest[start..start + length + 2];
            match before.strip_suffix('\\') {
                Some(before) => text.extend([before, placeholder]),
                None => text.extend([before, &self.placeholder(placeholder, depth + 1)?]),
            }
            if text.len() > MAX_GROWTH {
                return Err(Fault::TooLarge);
            }
            rest = &rest[start + placeholder.len()..];
        }
        Ok(text + rest)
    }

    fn placeholder(&mut self, whole: &str, depth: usize) -> Result<String, Fault> {
        self.lookups += 1;
        if depth > MAX_NESTING || self.lookups > MOST_LOOKUPS {
            return Err(Fault::TooLarge);
        }

        let (written_name, default) = split_default(&whole[2..whole.len() - 1]);
        let name = self.text(written_name, depth)?;
        if self.open.contains(&name) {
            return Err(Fault::Cycle);
        }

        if let Some(value) = self.sources.get(&name) {
            return self.substitute(name, value, depth);
        }
        if name.contains(UNKNOWN) || is_always_set(&name) {
            return Ok(UNKNOWN.into());
        }
        if let Some(default) = default {
            self.has_dash |= has_stray_dash(default);
            return self.text(default, depth);
        }

        // A name that comes out of another value may be a secret, or a piece of one.
        let is_written_here = name == written_name && self.open.is_empty();
        self.expansion.faults.push(Fault::Unset { name: name.into(), braced: is_written_here });
        Ok(whole.to_owned())
    }

    fn substitute(&mut self, name: String, value: &Node, depth: usize) -> Result<String, Fault> {
        self.expansion.used.push((name.as_str().into(), value.clone()));
        let Some(template) = as_text(value) else { return Ok(UNKNOWN.into()) };

        self.open.push(name);
        let text = self.text(&template, depth);
        self.open.pop();
        text
    }
}

/// Splits what a placeholder holds at the first colon outside any inner placeholder.
fn split_default(inside: &str) -> (&str, Option<&str>) {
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

fn is_always_set(name: &str) -> bool {
    ALWAYS_SET.iter().any(|known| name == *known || (known.ends_with('.') && name.starts_with(known)))
}

/// A negative number and a flag start with a dash on purpose.
fn has_stray_dash(default: &str) -> bool {
    default.strip_prefix('-').is_some_and(|rest| rest.parse::<f64>().is_err() && !rest.starts_with('-'))
}
