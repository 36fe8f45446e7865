//! `malformed-value`: two entries joined, a port over 65535, or quotes that the platform keeps.
//!
//! Compose reports `KEY:value` in a list by itself, since no variable comes of that.

use heck::ToSnakeCase;

use crate::across::address::Address;
use crate::across::comparison::{Comparison, Outcome, Rule, has_environments};
use crate::across::record::Record;
use crate::across::values::Value;
use crate::diagnostic::{Code, Finding, Text};
use crate::input::Variable;
use crate::parse::Format;
use crate::parse::dotenv::Dialect;
use crate::project::TargetKind;

pub static RULE: Rule = Rule { applies: |project, _| has_environments(project, 1), check };

const LARGEST_PORT: u32 = u16::MAX as u32;

fn check(comparison: &Comparison<'_>, outcome: &mut Outcome) {
    for member in comparison.selected() {
        for value in member.values.values().filter(|value| !value.is_default) {
            let finding = joined_entries(comparison, member.record, value)
                .or_else(|| kept_quotes(comparison, value))
                .or_else(|| port_out_of_range(member.record, value));
            if let Some(finding) = finding.filter(|finding| !outcome.has(member.record, finding.at.span)) {
                outcome.report(member.record, finding);
            }
        }
    }
}

/// Without its dash, an item of a YAML list goes on from the line above.
fn joined_entries(comparison: &Comparison<'_>, record: &Record, value: &Value<'_>) -> Option<Finding> {
    let variable = value.variable?;
    let text = value.text().filter(|text| text.contains('=') && !text.contains('\n'))?;
    let written = comparison.store.written(value.node.span);
    let is_item = is_assignment(comparison, variable);

    let names = text.split(' ').skip(1).filter_map(|word| Some(word.split_once('=')?.0));
    let is_meant = |name: &&str| {
        let starts_a_line = written.lines().skip(1).any(|line| line.trim_start().starts_with(&format!("{name}=")));
        let is_missed = comparison.service.reads_variable(name) && record.variables.get(name).is_none();
        is_variable_name(name) && is_item && (starts_a_line || is_missed)
    };
    names.into_iter().find(is_meant)?;

    // What follows the other name may be a secret, which nothing marks as one.
    let finding = Finding::new(Code::MalformedValue, variable.name.span, "this value runs on into another entry")
        .path(value.path.clone())
        .origin(variable.origin.clone())
        .help("give each variable a line of its own, and in a list a dash");
    Some(finding)
}

/// Whether it is written as `NAME=value`, and not as an entry of a map.
fn is_assignment(comparison: &Comparison<'_>, variable: &Variable) -> bool {
    let document = comparison.store.document(variable.name.span.file);
    let from_name = &document.source.text[variable.name.span.range().start..];
    from_name.strip_prefix(variable.name.name.as_str()).is_some_and(|rest| rest.starts_with('='))
}

fn is_variable_name(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_uppercase())
        && name.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b'_')
}

/// No shell reads `- NAME="value"` in a Compose file, or a line of `docker run --env-file`.
fn kept_quotes(comparison: &Comparison<'_>, value: &Value<'_>) -> Option<Finding> {
    let text = value.variable?.value.as_str()?;
    let quote = text.chars().next().filter(|first| ['"', '\''].contains(first))?;
    let inside = text[1..].strip_suffix(quote).filter(|inside| !inside.contains(quote))?;

    let document = comparison.store.document(value.key.file);
    let is_kept = matches!(document.format, Format::Yaml | Format::Env(Dialect::Raw));
    if !is_assignment(comparison, value.variable?) || !is_kept || inside.contains(' ') && value.name().ends_with("OPTS")
    {
        return None;
    }
    let message = Text::revealing(&value.node, "the service gets these quotes as part of the value", MALFORMED);
    Some(value.finding(Code::MalformedValue, message).help("no shell reads this line, so write the value bare"))
}

const MALFORMED: &str = "the service gets this value in a form that can't be meant";

fn port_out_of_range(record: &Record, value: &Value<'_>) -> Option<Finding> {
    // Where the owner has named a schema, its rules say which numbers are allowed.
    if record.kind() == TargetKind::Written && value.field.is_some_and(|field| !field.handling.is_inferred) {
        return None;
    }
    let text = value.node.value.to_text().filter(|text| text.len() > 4 && !value.is_secret())?;
    let port = match text.parse::<u32>() {
        Ok(number) if value.name().to_snake_case().rsplit('_').next() == Some("port") => number,
        _ => Address::of_url(&text)?.port?,
    };
    if port <= LARGEST_PORT {
        return None;
    }
    let message = Text::revealing(&value.node, "this port is over 65535", MALFORMED);
    Some(value.finding(Code::MalformedValue, message).help("a port is a number from 1 to 65535"))
}
