//! `${name}` and `${name:default}`, over any property or variable.

use super::properties::{self, Properties, Sources, as_text};
use crate::diagnostic::{Code, Finding, Label, Severity};
use crate::input::interpolate::{Expansion, Fault, MAX_GROWTH, MAX_NESTING, UNKNOWN, closing_brace};
use crate::input::{Layer, Notes};
use crate::loader::injections::{split_default, variables_for};
use crate::source::Span;
use crate::tree::Node;

/// Properties that the JVM, the system, Maven or Spring sets by itself. One that ends in a dot stands for all under it.
#[rustfmt::skip]
const ALWAYS_SET: &[&str] = &[
    "random.", "java.", "os.", "user.country", "user.dir", "user.home", "user.language", "user.name", "user.timezone",
    "file.encoding", "file.separator", "line.separator", "path.separator", "catalina.base", "catalina.home", "PID",
    "HOME", "HOSTNAME", "PATH", "spring.application.pid", "spring.application.version", "spring.cloud.client.",
    "local.server.port", "local.management.port", "vcap.", "project.artifactId", "project.description",
    "project.name", "project.version",
];

/// Values that each name the next twice would take for ever, even if they are empty.
const MOST_LOOKUPS: usize = 10_000;

const UNSET_HELP: &str = "Spring leaves it as text: set it, list it under `provided`, or write `${NAME:default}`";
const FATAL_HELP: &str =
    "Spring doesn't start without it: set it, list it under `provided`, or write `${NAME:default}`";

/// What becomes of a value with a placeholder that nothing is seen to set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OnUnset {
    /// The placeholder stays as text, with a warning.
    Text,
    /// An unseen source may set it, so the value is unknown. The rules between targets decide on the warning.
    Doubt,
    Unknown,
}

/// A placeholder with no value and no default.
pub struct Unset {
    pub name: String,
    /// The property's value that it stands in. There is none if it stands in the text that was asked about.
    pub holder: Option<Span>,
}

pub fn properties_of(layers: &[Layer]) -> Vec<Properties> {
    layers.iter().map(|layer| Properties::of(&layer.root)).collect()
}

/// Nothing for a value without placeholders.
pub fn resolved_value(sources: &Sources<'_>, written: &Node, on_unset: OnUnset, notes: &mut Notes) -> Option<Node> {
    let template = written.as_str().filter(|text| text.contains("${"))?;
    let Expander { mut expansion, unset, has_dash, has_runtime_value, .. } = Expander::run(sources, template, notes);

    if has_dash {
        let message = "Spring takes the dash of `:-` for part of the default";
        notes.defer(Finding::new(Code::SurprisingValue, written.span, message).help("write `${NAME:default}`"));
    }
    if has_runtime_value {
        notes.unknowable.insert(written.span, "it is made from a property that gets its value as the service starts");
    }
    if !unset.is_empty() && on_unset != OnUnset::Text {
        expansion.text = UNKNOWN.into();
        notes.unknowable.insert(written.span, "a source that can't be read here may fill in its placeholder");
    }
    if on_unset == OnUnset::Unknown {
        expansion.faults.retain(|fault| !matches!(fault, Fault::Unset { .. }));
    } else if !unset.is_empty() {
        // A name that comes out of another value may be a secret.
        let own = unset.iter().filter(|unset| template.contains(&unset.name));
        notes.wanted.insert(written.span, own.flat_map(|unset| variables_for(&unset.name)).collect());
    }
    Some(notes.expanded(written, &expansion, UNSET_HELP))
}

/// The placeholders that have no value, in a text and in the properties that it names.
pub fn unset_in(sources: &Sources<'_>, written: &Node, notes: &mut Notes) -> Vec<Unset> {
    written.as_str().map(|template| Expander::run(sources, template, notes).unset).unwrap_or_default()
}

/// Makes an error of the warning about a placeholder in the value at `holder`.
pub fn make_fatal(holder: Span, injected_at: Option<Span>, notes: &mut Notes) {
    let faults = notes.deferred.get_mut(&holder).into_iter().flatten();
    for fault in faults.filter(|fault| fault.code == Code::UndefinedVariable && !fault.is_error()) {
        fault.severity = Severity::Error;
        fault.help = Some(FATAL_HELP.into());
        fault.rule = injected_at.map(|span| Label::new(span, "injected here"));
        notes.certain.push(fault.clone());
    }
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
    /// The innermost of those values.
    holder: Option<Span>,
    unset: Vec<Unset>,
    lookups: usize,
    expansion: Expansion,
    /// A default that was used starts with the dash of the shell's `:-`.
    has_dash: bool,
    /// A placeholder names a property that the JVM, Spring or the service's code sets.
    has_runtime_value: bool,
}

impl<'a> Expander<'a> {
    fn run(sources: &'a Sources<'a>, template: &str, notes: &mut Notes) -> Self {
        let mut expander = Self {
            sources,
            open: Vec::new(),
            holder: None,
            unset: Vec::new(),
            lookups: 0,
            expansion: Expansion::default(),
            has_dash: false,
            has_runtime_value: false,
        };
        match expander.text(template, 0) {
            Ok(text) => expander.expansion.text = text,
            Err(fault) => {
                expander.expansion.text = UNKNOWN.into();
                expander.expansion.faults = vec![fault];
                expander.unset.clear();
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
        if name.contains(UNKNOWN) {
            return Ok(UNKNOWN.into());
        }
        if is_always_set(&name) || self.sources.set_by_code.iter().any(|set| *set == *name) {
            self.has_runtime_value = true;
            return Ok(UNKNOWN.into());
        }
        if let Some(default) = default {
            self.has_dash |= has_stray_dash(default);
            return self.text(default, depth);
        }

        // A name that comes out of another value may be a secret, or a piece of one.
        let is_written_here = name == written_name && self.open.is_empty();
        self.expansion.faults.push(Fault::Unset { name: name.as_str().into(), braced: is_written_here });
        self.unset.push(Unset { name, holder: self.holder });
        Ok(whole.to_owned())
    }

    fn substitute(&mut self, name: String, value: &Node, depth: usize) -> Result<String, Fault> {
        self.expansion.used.push((name.as_str().into(), value.clone()));
        let Some(template) = as_text(value) else { return Ok(UNKNOWN.into()) };

        self.open.push(name);
        let outer = self.holder.replace(value.span);
        let text = self.text(&template, depth);
        self.holder = outer;
        self.open.pop();
        text
    }
}

fn is_always_set(name: &str) -> bool {
    ALWAYS_SET.iter().any(|known| name == *known || (known.ends_with('.') && name.starts_with(known)))
}

/// A negative number and a flag start with a dash on purpose.
fn has_stray_dash(default: &str) -> bool {
    default.strip_prefix('-').is_some_and(|rest| rest.parse::<f64>().is_err() && !rest.starts_with('-'))
}
