//! Reads what a field demands of its value: `required`, `oneOf`, `when`, `checks`, `deprecated` and `never`.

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

        // A transform may change the type, and later steps must fit the new one.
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

    /// Reads one `when`, for a field of type `kind` that its own steps leave as `transformed`.
    fn when(&mut self, node: &Node, kind: &Kind, transformed: &Kind) -> Checked<When> {
        SHAPE.known(node, &WHEN_KEYS)?;
        for [first, second] in [["target", "if"], ["then", "else"]] {
            if node.get(first).is_none() && node.get(second).is_none() {
                return SHAPE.refuse(node.span, text!("a `when` needs `{}` or `{}`", first, second)).fail();
            }
        }

        let condition = node.get("if").map(Expr::compile).transpose()?;
        let targets = SHAPE.optional(node, "target", Shape::names)?;
        let then = self.branch(node.get("then"), kind, transformed)?;
        let otherwise = self.branch(node.get("else"), kind, transformed)?;
        Ok(When { targets, condition, then, otherwise })
    }

    /// The rules under a `then` or an `else`.
    fn branch(&mut self, node: Option<&Node>, kind: &Kind, transformed: &Kind) -> Checked<Rules> {
        let Some(node) = node else { return Ok(Rules::default()) };
        SHAPE.known(node, &DEMAND_KEYS)?;
        let steps = match node.get("validate") {
            Some(steps) => self.steps(steps, &mut transformed.clone())?,
            None => Vec::new(),
        };
        Ok(Rules { steps, ..demands(kind, |key| node.entry(key))? })
    }
}

/// Reads all of `Rules` but its steps. `get` looks up a key.
fn demands<'a>(kind: &Kind, get: impl Fn(&str) -> Option<&'a Entry>) -> Checked<Rules> {
    let required = required(get("required"))?;
    let one_of = get("oneOf").map(|entry| one_of(entry, kind)).transpose()?;
    let never = notice(get("never"))?;
    Ok(Rules { required, one_of, never, ..Rules::default() })
}

fn required(entry: Option<&Entry>) -> Checked<Option<Required>> {
    let Some(entry) = entry else { return Ok(None) };
    let explicit = match &entry.node.value {
        Value::Bool(false) => return Ok(None),
        Value::Bool(true) => false,
        Value::String(word) if word == "explicit" => true,
        _ => return SHAPE.expected(&entry.node, "`true`, `false` or `explicit`"),
    };
    Ok(Some(Required { explicit, span: whole(entry) }))
}

fn one_of(entry: &Entry, kind: &Kind) -> Checked<OneOf> {
    let values = SHAPE.list(&entry.node)?;
    if values.is_empty() {
        let help = "to forbid a field, write `never: true`";
        return SHAPE.refuse(entry.node.span, "`oneOf` allows nothing").help(help).fail();
    }

    if let Some(misfit) = values.iter().find(|node| !can_equal(kind, &node.value)) {
        let message = text!("the field is {}, so it can never equal {}", kind.described(), misfit.value.described());
        let help = match kind {
            Kind::String => Some("put it in quotes"),
            Kind::Array(_) => Some("to limit the items, put `oneOf` on the `item`"),
            _ => None,
        };
        return SHAPE.refuse(misfit.span, message).maybe_help(help).fail();
    }
    Ok(OneOf { values: values.to_vec(), span: whole(entry) })
}

fn can_equal(kind: &Kind, value: &Value) -> bool {
    matches!(
        (kind, value),
        (Kind::Any | Kind::Union(_), _)
            | (_, Value::Null)
            | (Kind::String | Kind::Date, Value::String(_))
            | (Kind::Number | Kind::Integer | Kind::Date, Value::Number(_))
            | (Kind::Bool, Value::Bool(_))
            | (Kind::Array(_), Value::Array(_))
            | (Kind::Object(_), Value::Map(_))
    )
}

fn notice(entry: Option<&Entry>) -> Checked<Option<Notice>> {
    let Some(entry) = entry else { return Ok(None) };
    match &entry.node.value {
        Value::Bool(given) => Ok(given.then(|| Notice { message: None, span: entry.key.span })),
        Value::String(message) => Ok(Some(Notice { message: Some(message.clone()), span: entry.key.span })),
        _ => SHAPE.expected(&entry.node, "`true` or a message"),
    }
}

/// Reads one of `checks`: a bare expression, or a map that may add a message.
fn check(node: &Node) -> Checked<Check> {
    if node.as_str().is_some() {
        return Ok(Check { expr: Expr::compile(node)?, message: None });
    }
    SHAPE.known(node, &CHECK_KEYS)?;
    let expr = Expr::compile(SHAPE.needed(node, "expr")?)?;
    Ok(Check { expr, message: SHAPE.optional(node, "message", Shape::text)? })
}
