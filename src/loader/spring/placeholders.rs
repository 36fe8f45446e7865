//! `${name}` and `${name:default}`, over any property or variable.

use std::cell::LazyCell;

use super::properties::{self, Properties, as_text};
use crate::diagnostic::{Code, Finding, OriginKind};
use crate::input::interpolate::{Expansion, Fault, MAX_GROWTH, MAX_NESTING, UNKNOWN, closing_brace};
use crate::input::{Environment, Layer, Notes};
use crate::loader::row::Stack;
use crate::source::strings::letters_and_digits;
use crate::tree::{Form, Node};

/// Properties that the JVM or the system always has.
const ALWAYS_SET: [&str; 9] =
    ["random.", "java.", "user.", "os.", "file.separator", "PID", "HOME", "HOSTNAME", "spring.application.pid"];
/// Values that each name the next twice would take for ever, even if they are empty.
const MOST_LOOKUPS: usize = 10_000;

pub struct Sources<'a> {
    pub over_variables: Vec<Properties>,
    pub environment: &'a Environment,
    pub under_variables: Vec<Properties>,
}

pub fn resolve(Stack { arguments, variables, files, environment, notes, .. }: &mut Stack<'_>) {
    let roots = |layers: &[Layer]| Vec::from_iter(layers.iter().map(|layer| layer.root.clone()));
    let is_json = |layer: &&Layer| {
        layer.origin.name.as_ref().is_some_and(|name| letters_and_digits(name) == "springapplicationjson")
    };
    let (mut over, under) = (roots(arguments), roots(files));
    over.extend(variables.iter().filter(is_json).map(|layer| layer.root.clone()));
    let sources = LazyCell::new(|| Sources {
        over_variables: over.iter().map(Properties::of).collect(),
        environment,
        under_variables: under.iter().map(Properties::of).collect(),
    });
    for layer in
        arguments.iter_mut().chain(variables).chain(files).filter(|layer| layer.origin.kind != OriginKind::Default)
    {
        layer.root = layer.root.with_scalars(&mut |node| {
            node.as_str().filter(|text| text.contains("${")).map(|_| sources.expand(node, notes))
        });
    }
}

impl Sources<'_> {
    pub fn get(&self, name: &str) -> Option<&Node> {
        let variable = || properties::variable(self.environment, name).map(|variable| &variable.value);
        let under = || self.under_variables.iter().find_map(|source| source.get(name));
        self.over_variables.iter().find_map(|source| source.get(name)).or_else(variable).or_else(under)
    }

    pub fn expand(&self, written: &Node, notes: &mut Notes) -> Node {
        let mut expander =
            Expander { sources: self, open: Vec::new(), lookups: 0, expansion: Expansion::default(), has_dash: false };
        match expander.text(written.as_str().unwrap_or_default(), 0) {
            Ok(text) => expander.expansion.text = text,
            Err(fault) => (expander.expansion.text, expander.expansion.faults) = (UNKNOWN.into(), vec![fault]),
        }
        if expander.has_dash {
            let finding = Finding::new(
                Code::SurprisingValue,
                written.span,
                "Spring takes the dash of `:-` for part of the default",
            );
            notes.defer(finding.help("write `${NAME:default}`"));
        }
        let variables =
            expander.expansion.used.iter().filter_map(|(name, _)| properties::variable(self.environment, name));
        notes.interpolated.extend(variables.map(|variable| variable.name.name.clone()));
        notes.expanded(
            written,
            &expander.expansion,
            "Spring leaves it as text: set it, list it under `provided`, or write `${NAME:default}`",
        )
    }
}

struct Expander<'a> {
    sources: &'a Sources<'a>,
    /// The names whose values are being expanded.
    open: Vec<String>,
    lookups: usize,
    expansion: Expansion,
    has_dash: bool,
}

impl Expander<'_> {
    fn text(&mut self, mut rest: &str, depth: usize) -> Result<String, Fault> {
        let mut text = String::new();
        while let Some((start, length)) =
            rest.find("${").and_then(|start| Some((start, closing_brace(&rest[start + 1..])?)))
        {
            let (before, placeholder) = (&rest[..start], &rest[start..start + length + 2]);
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
        let (inside, mut nesting) = (&whole[2..whole.len() - 1], 0);
        let colon = inside.find(|c| {
            nesting += i32::from(c == '{') - i32::from(c == '}');
            c == ':' && nesting == 0
        });
        let name = self.text(&inside[..colon.unwrap_or(inside.len())], depth)?;
        match (self.sources.get(&name), colon) {
            _ if self.open.contains(&name) => Err(Fault::Cycle),
            (Some(value), _) => {
                self.expansion.used.push((name.as_str().into(), value.clone()));
                let Some(template) = as_text(value).filter(|_| value.form != Form::Provided) else {
                    return Ok(UNKNOWN.into());
                };
                self.open.push(name);
                let text = self.text(&template, depth);
                self.open.pop();
                text
            }
            _ if name.contains(UNKNOWN)
                || ALWAYS_SET
                    .iter()
                    .any(|known| name == *known || (known.ends_with('.') && name.starts_with(known))) =>
            {
                Ok(UNKNOWN.into())
            }
            (None, Some(colon)) => {
                self.has_dash |= inside[colon..]
                    .strip_prefix(":-")
                    .is_some_and(|default| default.parse::<f64>().is_err() && !default.starts_with('-'));
                self.text(&inside[colon + 1..], depth)
            }
            (None, None) => {
                self.expansion.faults.push(Fault::Unset { name: name.into(), braced: true });
                Ok(whole.to_owned())
            }
        }
    }
}
