//! Reads TOML 1.1, by way of the `toml` crate's spanned tree. Dates become ISO strings.

use std::ops::Range;

use toml::de::{DeTable, DeValue, Error};

use super::reader::Reader;
use crate::diagnostic::{Checked, Code, Finding, phrase};
use crate::tree::{Entry, Form, Key, Node, Number, Value};

/// The `toml` crate stops at this depth of brackets, and dotted keys are held to the same.
const MAX_DEPTH: usize = 80;

pub fn read(reader: &mut Reader<'_>) -> Checked<Node> {
    let (root, errors) = DeTable::parse_recoverable(&reader.source.text);
    match errors.iter().min_by_key(|error| error.span().map_or(0, |span| span.start)) {
        Some(error) => failure(reader, error),
        None => table(reader, root.get_ref(), 0..0, 0),
    }
}

/// An error's `Display` prints the source line, so only its message is used.
fn failure<T>(reader: &Reader<'_>, error: &Error) -> Checked<T> {
    let message = error.message();
    let range = error.span().unwrap_or_default();
    if message.contains("recurs") {
        return reader.too_deep(range.start, MAX_DEPTH);
    }
    if message.starts_with("duplicate key") {
        let finding = Finding::new(Code::DuplicateKey, reader.source.span(range), "this key is set twice");
        return finding.label("set again here").help("keep one of them: TOML loaders refuse the file").fail();
    }
    reader.syntax(range.start, phrase(message)).fail()
}

fn table(reader: &Reader<'_>, table: &DeTable<'_>, range: Range<usize>, depth: usize) -> Checked<Node> {
    let entries = table.iter().map(|(key, value)| {
        let node = node(reader, value.get_ref(), value.span(), depth + 1)?;
        Ok(Entry { key: Key::new(key.get_ref().as_ref(), reader.source.span(key.span())), node })
    });
    Ok(Node::new(Value::Map(entries.collect::<Checked<_>>()?), reader.source.span(range)))
}

fn node(reader: &Reader<'_>, value: &DeValue<'_>, range: Range<usize>, depth: usize) -> Checked<Node> {
    let value = match value {
        DeValue::Table(_) | DeValue::Array(_) if depth > MAX_DEPTH => return reader.too_deep(range.start, MAX_DEPTH),
        DeValue::Table(inner) => return table(reader, inner, range, depth),
        DeValue::Array(items) => Value::Array(
            items.iter().map(|item| node(reader, item.get_ref(), item.span(), depth + 1)).collect::<Checked<_>>()?,
        ),
        DeValue::String(text) => Value::String(text.as_ref().into()),
        DeValue::Boolean(flag) => Value::Bool(*flag),
        DeValue::Datetime(datetime) => {
            let mut datetime = *datetime;
            // TOML 1.1 may leave the seconds out; RFC 3339 may not.
            if let Some(time) = &mut datetime.time {
                time.second.get_or_insert(0);
            }
            let form = if reader.dialect.toml.has_dates { Form::Date } else { Form::Typed };
            return Ok(Node {
                value: Value::String(datetime.to_string().into()),
                span: reader.source.span(range),
                form,
            });
        }
        DeValue::Integer(integer) => match i64::from_str_radix(integer.as_str(), integer.radix()) {
            Ok(int) if reader.dialect.toml.is_javascript && int.unsigned_abs() >= 1 << 53 => {
                let message = "this integer is too large for the loader, which is written in JavaScript";
                return reader.syntax(range.start, message).fail();
            }
            Ok(int) => Value::Number(Number::Int(int)),
            Err(_) => return reader.syntax(range.start, "this integer doesn't fit in 64 bits").fail(),
        },
        DeValue::Float(float) => match float.as_str().parse() {
            Ok(float) => Value::Number(Number::Float(float)),
            Err(_) => return reader.syntax(range.start, "this is not a number").fail(),
        },
    };
    Ok(Node::new(value, reader.source.span(range)))
}
