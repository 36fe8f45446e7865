//! The variables under a service's `environment` or its `build.args`, as they are written and merged.

use std::rc::Rc;

use ecow::{EcoString, eco_format};
use indexmap::IndexMap;

use super::project::File;
use crate::diagnostic::{Checked, Code, Finding, credentials, text};
use crate::input::interpolate::{self, Syntax};
use crate::input::{Environment, Notes};
use crate::parse::{go_scalar, words};
use crate::platform::{Context, MANIFEST};
use crate::tree::{Entry, Form, Key, KeyPath, Node, Number, Value};

/// The settings by name. One that is set again keeps its place.
pub type Settings = IndexMap<EcoString, Setting>;

/// A variable as it is written.
pub struct Setting {
    pub name: Key,
    /// Text before interpolation, or null for a name alone.
    pub value: Node,
    /// The variables that its references see.
    pub scope: Rc<Environment>,
    /// Whether it is an item of a list, and not an entry of a map.
    is_listed: bool,
}

/// Merges the map or list `written` into `all`.
pub fn merge(context: &Context<'_>, all: &mut Settings, file: &File, written: &Node, notes: &mut Notes) -> Checked<()> {
    let entries = entries(context, file, written, !all.is_empty(), notes);
    if entries.is_err() {
        notes.secrets.veil(written);
    }

    for Entry { key, node } in entries? {
        let is_reset = written.get(&key.name).is_some_and(|value| file.document.tag_of(value) == Some("reset"));
        if !is_reset {
            let is_listed = written.as_array().is_some();
            all.insert(key.name.clone(), Setting { name: key, value: node, scope: Rc::clone(&file.scope), is_listed });
        } else if all.get(&key.name).is_some_and(|earlier| !earlier.is_listed) {
            // The `!reset` of one name doesn't reach into an earlier list.
            all.shift_remove(&key.name);
        }
    }
    Ok(())
}

/// `is_merged` says that there are earlier settings to merge with.
fn entries(
    context: &Context<'_>,
    file: &File,
    written: &Node,
    is_merged: bool,
    notes: &mut Notes,
) -> Checked<Vec<Entry>> {
    let mut entries = Vec::new();
    match &written.value {
        Value::Map(map) => {
            for Entry { key, node } in map.entries() {
                // Merging makes `NAME=item` of each item of a list, before anything is validated.
                let value = if is_merged { node.items().last().unwrap_or(node) } else { node };
                entries.push(Entry { key: key.clone(), node: as_go_prints(file, value)? });
            }
        }
        Value::Array(items) => {
            for item in items.iter() {
                entries.push(list_item(context, file, item, notes)?);
            }
        }
        _ => return MANIFEST.expected(written, "a map or a list of variables"),
    }
    Ok(entries)
}

/// A number or a bool becomes text as Go prints it, which may not be how it is written.
fn as_go_prints(file: &File, node: &Node) -> Checked<Node> {
    let is_bare = matches!(node.form, Form::Bare | Form::ZeroLed) && !node.is_null();
    let value = if is_bare { go_scalar(file.document.source.slice(node.span)).0 } else { node.value.clone() };
    let text = match value {
        Value::Array(_) | Value::Map(_) => return MANIFEST.expected(node, "a string, a number or a bool"),
        Value::String(_) if node.as_str().is_some() => node.value.to_text(),
        Value::Number(Number::Float(float)) if needs_exponent(float) => with_exponent(float),
        value => value.to_text(),
    };
    Ok(text.map_or(node.clone(), |text| Node::text(text, node.span)))
}

fn needs_exponent(float: f64) -> bool {
    float != 0.0 && float.is_finite() && !(1e-4..1e21).contains(&float.abs())
}

/// Go gives an exponent a sign and at least two digits.
fn with_exponent(float: f64) -> Option<EcoString> {
    let scientific = format!("{float:e}");
    let (digits, exponent) = scientific.split_once('e')?;
    Some(eco_format!("{digits}e{:+03}", exponent.parse::<i32>().ok()?))
}

/// Reads `NAME=value`, or a name alone.
fn list_item(context: &Context<'_>, file: &File, item: &Node, notes: &mut Notes) -> Checked<Entry> {
    let Some(written) = item.as_str() else { return MANIFEST.expected(item, "`NAME=value`") };
    let written_name = written.split('=').next().unwrap_or_default();
    report_colon(item, written, notes);
    if written_name.contains('$') {
        return computed_item(context, file, item, written_name, notes);
    }

    let key = Key::new(written_name, words::span_within(item, 0..written_name.len()));
    if written_name.len() == written.len() {
        return Ok(Entry { key, node: Node::new(Value::Null, item.span) });
    }
    refuse_blank_at_end(written_name, item)?;
    Ok(Entry { key, node: words::part(item, written_name.len() + 1..written.len()) })
}

/// `NAME:value` in a list is one long name, which sets nothing. .NET's `Section:Key=value` is sound.
fn report_colon(item: &Node, written: &str, notes: &mut Notes) {
    let Some((name, rest)) = written.split_once(':') else { return };
    let is_in_name = |character: char| character.is_ascii_alphanumeric() || "_.-:".contains(character);
    let is_assignment = rest.split_once('=').is_some_and(|(key, _)| key.chars().all(is_in_name));
    if name.is_empty() || !name.chars().all(is_in_name) || is_assignment {
        return;
    }

    let key = Key::new(name, words::span_within(item, 0..name.len()));
    notes.secrets.name(&key);
    notes.secrets.hide(&words::part(item, name.len() + 1..written.len()));
    let finding =
        Finding::new(Code::MalformedValue, key.span, "this item has `:` where Compose needs `=`, so it sets nothing");
    notes.report(finding.path(KeyPath::of_key(name)).help(text!("write `{}=` before the value", &key)));
}

/// An item is interpolated before it is split, which matters only if its name holds a reference.
fn computed_item(
    context: &Context<'_>,
    file: &File,
    item: &Node,
    written_name: &str,
    notes: &mut Notes,
) -> Checked<Entry> {
    // The value will be interpolated again, as any setting's is.
    let text = file.text(item, notes)?.replace('$', "$$");
    let (name, node) = match text.split_once('=') {
        Some((name, value)) => {
            refuse_blank_at_end(name, item)?;
            (name, Node::text(value, item.span))
        }
        None => (text.as_str(), Node::new(Value::Null, item.span)),
    };

    // Reports print names unmasked, so a secret may be in one only if the schema spells that name out.
    let is_declared = !context.service.schema.bindings.reading(name).is_empty()
        || context.service.reads.all.iter().any(|read| read.name.name == name);
    let name = if !is_declared && reads_secret(context, file, written_name) {
        eco_format!("{}***", written_name.split('$').next().unwrap_or_default())
    } else {
        name.into()
    };
    Ok(Entry { key: Key::new(name, item.span.part(0..0)), node })
}

fn refuse_blank_at_end(name: &str, item: &Node) -> Checked<()> {
    if name.ends_with(' ') {
        return MANIFEST.refuse(item.span.part(0..0), "Compose refuses a blank before the `=`").fail();
    }
    Ok(())
}

/// Whether `template` reads a variable that is a secret by its name, its value or its field.
fn reads_secret(context: &Context<'_>, file: &File, template: &str) -> bool {
    let service = context.service;
    let is_secret = |(name, value): &(EcoString, Node)| {
        let field = service.locate(name).and_then(|located| located.field);
        credentials::is_credential_name(name)
            || !credentials::secret_parts(words::text(value), &|_| false).is_empty()
            || field.is_some_and(|field| service.schema[field].sensitive)
    };
    interpolate::expand(template, Syntax::Compose, &mut |name| file.scope.value_of(name)).used.iter().any(is_secret)
}
