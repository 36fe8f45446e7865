//! The types that .NET's binder converts from text, and the constants that code gives them.

use ecow::{EcoString, eco_format};

use crate::code::draft::{Draft, text_node};
use crate::code::term::Term;
use crate::code::trace::{ends_in, links};
use crate::schema::step::{Comparison, Test};
use crate::schema::{Kind, OneOf};
use crate::source::Span;
use crate::tree::{Node, Number, Value};

const GUID: &str =
    r"^\s*[{(]?[0-9A-Fa-f]{8}(-?)[0-9A-Fa-f]{4}\1[0-9A-Fa-f]{4}\1[0-9A-Fa-f]{4}\1[0-9A-Fa-f]{12}[})]?\s*$";

/// The enums of the framework and of Serilog that settings often have, each in the order of its values.
const ENUMS: &[(&str, &[&str])] = &[
    ("CookieSecurePolicy", &["SameAsRequest", "Always", "None"]),
    ("DayOfWeek", &["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"]),
    ("LogEventLevel", &["Verbose", "Debug", "Information", "Warning", "Error", "Fatal"]),
    ("LogLevel", &["Trace", "Debug", "Information", "Warning", "Error", "Critical", "None"]),
    ("SameSiteMode", &["None", "Lax", "Strict", "Unspecified"]),
];

/// Gives nothing for a type that is not converted from one text, or not known to be.
pub fn scalar(name: &str, span: Span) -> Option<Draft> {
    let text = Draft::new(Kind::String, span);
    let at_least_zero = |draft: &mut Draft| draft.compare_with_zero(Comparison::AtLeast, span);
    Some(match name {
        // The binder takes relative URIs too, which is nearly any text.
        "string" | "String" | "Uri" => text,
        "bool" | "Boolean" => Draft::new(Kind::Bool, span),
        "byte" | "Byte" => Draft::ranged(0, u8::MAX.into(), span),
        "short" | "Int16" => Draft::ranged(i16::MIN.into(), i16::MAX.into(), span),
        "ushort" | "UInt16" => Draft::ranged(0, u16::MAX.into(), span),
        "int" | "Int32" => Draft::ranged(i32::MIN.into(), i32::MAX.into(), span),
        "uint" | "UInt32" => Draft::ranged(0, u32::MAX.into(), span),
        "long" | "Int64" => Draft::ranged(i64::MIN, i64::MAX, span),
        "ulong" | "UInt64" => Draft::new(Kind::Integer, span).with(at_least_zero),
        "double" | "Double" | "float" | "Single" | "decimal" | "Decimal" => Draft::new(Kind::Number, span),
        "char" | "Char" => text.with(|draft| draft.test(Test::Length(Comparison::AtMost, 1), span)),
        "TimeSpan" => Draft::formatted("duration", span),
        "Guid" => text.with(|draft| draft.shape(GUID, "a GUID", span)),
        _ => {
            let (_, members) = ENUMS.iter().find(|(known, _)| *known == name)?;
            choice(members.iter().map(|member| text_node(member, span)).collect(), span)
        }
    })
}

pub fn choice(values: Vec<Node>, span: Span) -> Draft {
    Draft::new(Kind::String, span).with(|draft| draft.field.rules.one_of = Some(OneOf { values, span }))
}

/// Whether a field takes any text, so that reading it can't fail.
pub fn is_plain_text(draft: &Draft) -> bool {
    draft.is_text() && draft.has_no_rules()
}

/// The name of the type that a constant has, as `GetValue("key", constant)` infers it.
pub fn type_of_constant(value: &Term, written: &str) -> Option<&'static str> {
    Some(match value.value() {
        Some(Value::String(_)) => "string",
        Some(Value::Bool(_)) => "bool",
        Some(Value::Number(Number::Int(_))) if written.ends_with(['l', 'L']) => "long",
        Some(Value::Number(Number::Int(whole))) if !written.contains(['.', 'f', 'd', 'm']) => {
            if i32::try_from(*whole).is_ok() { "int" } else { "long" }
        }
        Some(Value::Number(_)) => "double",
        _ if time_span(value).is_some() => "TimeSpan",
        _ => return None,
    })
}

/// A constant of the scalar type `of`, as a config file would write it.
pub fn constant(value: &Term, of: &Draft) -> Option<Node> {
    let path = links(value);
    let text: EcoString = match (value.value(), path.last()) {
        (Some(_), _) => return value.to_node(),
        _ if ends_in(path, &[&["string", "Empty"], &["String", "Empty"]]) => "".into(),
        _ if of.field.has_format("duration") => time_span(value)?,
        (_, Some(last)) if last.name == "Uri" => return last.argument(0)?.to_node(),
        (_, Some(last)) if of.field.rules.one_of.is_some() && last.arguments.is_none() => last.name.clone(),
        _ => return Some(Node::new(Value::Number(number(value)?), value.span)),
    };
    Some(text_node(&text, value.span))
}

pub fn number(value: &Term) -> Option<Number> {
    let [.., of, limit] = links(value) else { return value.number() };
    Some(match (of.name.as_str(), limit.name.as_str()) {
        ("int" | "Int32", "MaxValue") => Number::Int(i32::MAX.into()),
        ("int" | "Int32", "MinValue") => Number::Int(i32::MIN.into()),
        ("long" | "Int64", "MaxValue") => Number::Int(i64::MAX),
        ("ushort" | "UInt16", "MaxValue") => Number::Int(u16::MAX.into()),
        ("double" | "Double", "MaxValue") => Number::Float(f64::MAX),
        _ => return None,
    })
}

/// `TimeSpan.FromSeconds(90)` is `00:01:30`.
fn time_span(value: &Term) -> Option<EcoString> {
    let [.., of, call] = links(value) else { return None };
    if of.name != "TimeSpan" || call.listed().len() > 1 {
        return None;
    }
    let milliseconds_each = match call.name.as_str() {
        "Zero" => return Some("00:00:00".into()),
        "FromMilliseconds" => 1.0,
        "FromSeconds" => 1e3,
        "FromMinutes" => 6e4,
        "FromHours" => 36e5,
        "FromDays" => 864e5,
        _ => return None,
    };
    let milliseconds =
        u64::try_from(Number::Float(call.argument(0)?.number()?.as_f64() * milliseconds_each).as_whole()?).ok()?;

    let seconds = milliseconds / 1000;
    let mut text = eco_format!("{:02}:{:02}:{:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
    if seconds >= 86_400 {
        text = eco_format!("{}.{text}", seconds / 86_400);
    }
    if milliseconds % 1000 > 0 {
        text = eco_format!("{text}.{:03}0000", milliseconds % 1000);
    }
    Some(text)
}
