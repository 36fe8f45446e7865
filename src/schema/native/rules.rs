//! What a field demands of its value: `required`, `oneOf`, `when`, `checks` and the notices.

use super::definition::Definition;
use super::keys::{CHECK_KEYS, DEMAND_KEYS, WHEN_KEYS};
use super::{Builder, SHAPE};
use crate::diagnostic::{Checked, text};
use crate::schema::expr::Expr;
use crate::schema::shape::{Shape, whole};
use crate::schema::{Check, Field, Kind, Notice, OneOf, Required, Rules, When};
use crate::tree::{Entry, Node, Value};

impl<'a> Builder<'a> {
    pub(super) fn add_rules(&mut self, field: &mut Field, definition: &Definition<'a>) -> Checked<()> {
        field.rules = demands(&field.kind, |key| definition.get(key))?;
        let mut transformed = field.kind.clone();
        for entry in definition.all("validate") {
            field.rules.steps.extend(self.steps(&entry.node, &mut transformed)?);
        }
        for node in definition.get("when").map_or(&[][..], |entry| entry.node.one_or_many()) {
            field.when.push(self.when(node, &field.kind, &transformed)?);
        }
        for node in definition.all("checks").flat_map(|entry| entry.node.one_or_many()) {
            field.checks.push(check(node)?);
        }
        for entry in definition.read_key("messages", Shape::map)?.unwrap_or_default() {
            field.messages.push((SHAPE.code(&entry.key)?, SHAPE.text(&entry.node)?));
        }
        field.deprecated = notice(definition.get("deprecated"))?;
        Ok(())
    }

    fn when(&mut self, node: &Node, kind: &Kind, transformed: &Kind) -> Checked<When> {
        SHAPE.known(node, &WHEN_KEYS)?;
        for pair @ [first, second] in [["target", "if"], ["then", "else"]] {
            if pair.iter().all(|key| node.get(key).is_none()) {
                return SHAPE.refuse(node.span, text!("a `when` needs `{}` or `{}`", first, second)).fail();
            }
        }
        let mut branch = |key| {
            let Some(branch) = node.get(key) else { return Ok(Rules::default()) };
            SHAPE.known(branch, &DEMAND_KEYS)?;
            let steps = branch.get("validate").map(|steps| self.steps(steps, &mut transformed.clone())).transpose()?;
            Checked::Ok(Rules { steps: steps.unwrap_or_default(), ..demands(kind, |key| branch.entry(key))? })
        };
        let condition = node.get("if").map(Expr::compile).transpose()?;
        Ok(When {
            targets: SHAPE.optional(node, "target", Shape::names)?,
            condition,
            then: branch("then")?,
            otherwise: branch("else")?,
        })
    }
}

/// All of `Rules` but its steps.
fn demands<'a>(kind: &Kind, get: impl Fn(&str) -> Option<&'a Entry>) -> Checked<Rules> {
    let required = match get("required").map(|entry| (entry, &entry.node.value)) {
        None | Some((_, Value::Bool(false))) => None,
        Some((entry, Value::Bool(true))) => Some(Required { explicit: false, span: whole(entry) }),
        Some((entry, Value::String(word))) if word == "explicit" => {
            Some(Required { explicit: true, span: whole(entry) })
        }
        Some((entry, _)) => return SHAPE.expected(&entry.node, "`true`, `false` or `explicit`"),
    };
    let one_of = get("oneOf").map(|entry| one_of(entry, kind)).transpose()?;
    Ok(Rules { required, one_of, never: notice(get("never"))?, ..Rules::default() })
}

fn one_of(entry: &Entry, kind: &Kind) -> Checked<OneOf> {
    let values = SHAPE.list(&entry.node)?;
    if values.is_empty() {
        return SHAPE
            .refuse(entry.node.span, "`oneOf` allows nothing")
            .help("to forbid a field, write `never: true`")
            .fail();
    }
    let fits = |node: &&Node| {
        matches!(
            (kind, &node.value),
            (Kind::Any | Kind::Union(_), _)
                | (_, Value::Null)
                | (Kind::String | Kind::Date, Value::String(_))
                | (Kind::Number | Kind::Integer | Kind::Date, Value::Number(_))
                | (Kind::Bool, Value::Bool(_))
                | (Kind::Array(_), Value::Array(_))
                | (Kind::Object(_), Value::Map(_))
        )
    };
    let Some(misfit) = values.iter().find(|node| !fits(node)) else {
        return Ok(OneOf { values: values.to_vec(), span: whole(entry) });
    };
    let help = match kind {
        Kind::String => Some("put it in quotes"),
        Kind::Array(_) => Some("to limit the items, put `oneOf` on the `item`"),
        _ => None,
    };
    SHAPE
        .refuse(
            misfit.span,
            text!("the field is {}, so it can never equal {}", kind.described(), misfit.value.described()),
        )
        .maybe_help(help)
        .fail()
}

fn notice(entry: Option<&Entry>) -> Checked<Option<Notice>> {
    let Some(entry) = entry else { return Ok(None) };
    match &entry.node.value {
        Value::Bool(given) => Ok(given.then(|| Notice { message: None, span: entry.key.span })),
        Value::String(message) => Ok(Some(Notice { message: Some(message.clone()), span: entry.key.span })),
        _ => SHAPE.expected(&entry.node, "`true` or a message"),
    }
}

fn check(node: &Node) -> Checked<Check> {
    if node.as_str().is_none() {
        SHAPE.known(node, &CHECK_KEYS)?;
    }
    let expr = Expr::compile(if node.as_str().is_some() { node } else { SHAPE.needed(node, "expr")? })?;
    Ok(Check { expr, message: SHAPE.optional(node, "message", Shape::text)? })
}
