//! The sources that lie over the variables: arguments, `SPRING_APPLICATION_JSON` and the JVM's system properties.

use std::ops::Range;

use ecow::EcoString;
use indexmap::IndexMap;

use super::properties;
use crate::diagnostic::{Code, Finding};
use crate::input::{Environment, Layer, Notes, Variable};
use crate::loader::row::{CommandLine, CommandLines};
use crate::loader::shared::collections;
use crate::loader::shared::flags::{self, Flag};
use crate::parse::words;
use crate::tree::{Form, KeyPath, Node};

/// The variables that hold options for the JVM, the strongest first, as OpenJDK 17 orders them.
const JVM_VARIABLES: [&str; 4] = ["_JAVA_OPTIONS", START_SCRIPT_VARIABLE, "JDK_JAVA_OPTIONS", "JAVA_TOOL_OPTIONS"];

/// The JVM doesn't read this one. By convention, a start script puts it on the command line.
const START_SCRIPT_VARIABLE: &str = "JAVA_OPTS";

/// All of them as layers, the strongest first.
pub fn layers(command_lines: CommandLines<'_>, environment: &Environment, notes: &mut Notes) -> Vec<Layer> {
    let mut layers = Vec::new();
    for &CommandLine { words, committed } in command_lines {
        layers.extend(arguments(words, notes).into_iter().rev().map(|layer| Layer { committed, ..layer }));
    }

    layers.extend(application_json(environment, notes));
    for variable in JVM_VARIABLES.iter().filter_map(|name| environment.get(name)) {
        layers.extend(system_properties(variable, notes).into_iter().rev());
    }
    layers
}

/// Whether options that are not known here may set any property.
pub fn has_unknown_options(environment: &Environment) -> bool {
    JVM_VARIABLES.iter().filter_map(|name| environment.get(name)).any(|variable| variable.value.as_str().is_none())
}

/// Spring takes only `--name=value`. A flag alone is empty, and a repeat is joined with a comma.
fn arguments(words: &[Node], notes: &mut Notes) -> Vec<Layer> {
    let mut given = IndexMap::<EcoString, (Flag, Node)>::new();
    for flag in words.iter().map(Flag::of).take_while(|flag| flag.key.name != "--") {
        if !flag.key.name.starts_with("--") || flag.key.name.contains(char::is_whitespace) {
            continue;
        }
        let mut value = value_or_empty(&flag);
        if let Some((_, earlier)) = given.get(&flag.key.name) {
            value = flags::joined(earlier, &value, notes);
        }
        given.insert(flag.key.name.clone(), (flag, value));
    }

    let mut layers = Vec::new();
    for (flag, value) in given.into_values() {
        layers.push(property_layer(&flag, &value, notes));
    }
    layers
}

fn value_or_empty(flag: &Flag) -> Node {
    flag.value.clone().unwrap_or(Node::text("", flag.key.span))
}

/// The layer of `--name=value` or `-Dname=value`.
fn property_layer(flag: &Flag, value: &Node, notes: &mut Notes) -> Layer {
    flag.layer(&KeyPath::of_key(&flag.key.name[2..]), value, notes)
}

fn application_json(environment: &Environment, notes: &mut Notes) -> Option<Layer> {
    let variable = properties::variable(environment, "spring.application.json")?;
    if variable.value.as_str() == Some("") {
        return None;
    }
    notes.interpolated.insert(variable.name.name.clone());

    let root = match collections::json_map(&variable.value) {
        Some(root) => root,
        None if variable.value.form == Form::Provided => variable.value.clone(),
        None => {
            let finding = Finding::new(Code::Type, variable.value.span, "Spring needs a JSON object here");
            notes.report(finding.path(KeyPath::of_key(&variable.name.name)).origin(variable.origin.clone()));
            return None;
        }
    };
    Some(Layer { committed: variable.committed, ..Layer::new(root, variable.origin.clone()) })
}

/// A layer for each `-Dname=value` in a variable, in the order that they are written.
fn system_properties(variable: &Variable, notes: &mut Notes) -> Vec<Layer> {
    notes.interpolated.insert(variable.name.name.clone());
    let Some(text) = variable.value.as_str() else {
        notes.unchecked.push((variable.name.span, "these options for the JVM are not known, and may set any property"));
        return Vec::new();
    };
    let is_for_script = variable.name.name == START_SCRIPT_VARIABLE;

    let Some(options) = split_options(text) else {
        if !is_for_script {
            let finding = Finding::new(Code::Syntax, variable.name.span, "the JVM refuses options with an open quote");
            notes.report(finding.origin(variable.origin.clone()).help("close the quote"));
        }
        return Vec::new();
    };

    let mut layers = Vec::new();
    for JvmOption { text, range } in options {
        let flag = flag_of(&text, range, &variable.value);
        if flag.key.name.starts_with("-D") && flag.key.name.len() > 2 {
            let layer = property_layer(&flag, &value_or_empty(&flag), notes);
            layers.push(Layer { committed: variable.committed, ..layer });
        }
    }

    if is_for_script && !layers.is_empty() {
        notes
            .unchecked
            .push((variable.name.span, "these properties count only if a start script passes them to the JVM"));
    }
    layers
}

/// Splits `option`, which is written at `range` in `options`. Quotes shift its parts, so the value then spans it all.
fn flag_of(option: &str, range: Range<usize>, options: &Node) -> Flag {
    let has_quotes = option.len() != range.len();
    let span = words::span_within(options, range);
    let mut flag = Flag::of(&Node::text(option, span));
    if has_quotes && let Some(value) = &mut flag.value {
        value.span = span;
        flag.key.span = span.part(0..0);
    }
    flag
}

struct JvmOption {
    /// The option without its quotes.
    text: String,
    range: Range<usize>,
}

/// Splits at blanks outside quotes, as the JVM does: a backslash escapes nothing. Nothing if a quote stays open.
fn split_options(text: &str) -> Option<Vec<JvmOption>> {
    let mut options = Vec::new();
    let mut current: Option<JvmOption> = None;
    let mut open_quote = None;

    for (at, character) in text.char_indices() {
        if character.is_ascii_whitespace() && open_quote.is_none() {
            options.extend(current.take());
            continue;
        }
        let option = current.get_or_insert(JvmOption { text: String::new(), range: at..at });
        match (open_quote, character) {
            (None, '"' | '\'') => open_quote = Some(character),
            (Some(quote), _) if quote == character => open_quote = None,
            _ => option.text.push(character),
        }
        option.range.end = at + character.len_utf8();
    }

    options.extend(current);
    open_quote.is_none().then_some(options)
}
