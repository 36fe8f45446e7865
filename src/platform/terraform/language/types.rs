//! Converts values to a variable's type, as "Type Constraints" in Terraform's docs describes.

use std::sync::Arc;

use hcl_edit::expr::{Expression, ObjectKey};

use super::interpreter::{Interpreter, Scope};
use super::traced::{Content, Evaluated, Halt, Items, Members, Traced};
use crate::diagnostic::{Code, Finding, text};

impl Interpreter<'_> {
    /// What doesn't convert is reported, and is unknown from then on.
    pub(super) fn convert(&mut self, value: &Traced, constraint: &Expression, scope: &Scope) -> Traced {
        if value.is_null() || value.is_unknown() {
            return value.clone();
        }
        let (kind, inner) = match constraint {
            Expression::Variable(kind) => (kind.as_str(), None),
            Expression::FuncCall(call) => (call.name.name.as_str(), call.args.iter().next()),
            _ => return value.clone(),
        };

        let (wanted, converted) = match (kind, inner, &value.content) {
            ("string", ..) => ("a string", to_string(value)),
            ("number", ..) => ("a number", to_number(value)),
            ("bool", ..) => ("a bool", to_bool(value)),
            ("optional", Some(inner), _) => return self.convert(value, inner, scope),
            ("object", Some(inner), Content::Map(_)) => return self.convert_object(value, inner, scope),
            ("list" | "set", Some(inner), Content::List(_)) | ("map", Some(inner), Content::Map(_)) => {
                let converted = value.with_children(|child| self.convert(child, inner, scope));
                return with_kind(&unified(&converted), kind == "set");
            }
            ("list" | "set", Some(_), _) => ("a list", value.sure().and(Err(Halt::Fails))),
            ("map" | "object", Some(_), _) => ("a map", value.sure().and(Err(Halt::Fails))),
            _ => return value.clone(),
        };

        if converted.as_ref().is_err_and(|halt| *halt == Halt::Fails) {
            let message = text!("Terraform refuses this value, since its variable takes {}", wanted);
            let finding = Finding::new(Code::InvalidManifest, value.span, message);
            self.findings.push(finding.related(scope.span(constraint), "the variable's type"));
        }
        converted.unwrap_or_else(|_| value.with(Content::Unknown))
    }

    /// Attributes that the type doesn't list are dropped, and optional ones get their defaults.
    fn convert_object(&mut self, value: &Traced, attributes: &Expression, scope: &Scope) -> Traced {
        let (Some(attributes), Content::Map(given)) = (attributes.as_object(), &value.content) else {
            return value.clone();
        };
        if self.spend(attributes.len()).is_err() {
            return Traced::unknown(value.span);
        }

        let mut members = Members::default();
        for (key, constraint) in attributes.iter() {
            let declared = match key {
                ObjectKey::Ident(name) => Traced::string(name.as_str(), scope.span(name)),
                ObjectKey::Expression(name) => self.value(name, scope),
            };
            let name = declared.partial_text();
            let optional = constraint.expr().as_func_call().filter(|call| call.name.name.as_str() == "optional");
            let member = match (value.get(&name), optional) {
                (Some(member), _) => member.clone(),
                (None, _) if given.is_open => Traced::unknown(value.span),
                (None, optional) => match optional.and_then(|call| call.args.iter().nth(1)) {
                    Some(default) => self.value(default, scope),
                    None => Traced::new(Content::Null, declared.span),
                },
            };
            let key = given.all.get(&name).map_or(declared, |member| member.key.clone());
            members.insert(key, self.convert(&member, constraint.expr(), scope));
        }
        value.with(Content::Map(Arc::new(members)))
    }
}

pub fn to_string(value: &Traced) -> Evaluated {
    match value.content {
        Content::Null | Content::String(..) => Ok(value.clone()),
        _ => Ok(value.with(Content::string(value.text()?))),
    }
}

pub fn to_number(value: &Traced) -> Evaluated {
    if value.is_null() { Ok(value.clone()) } else { Ok(value.with(Content::Number(value.number()?))) }
}

pub fn to_bool(value: &Traced) -> Evaluated {
    if value.is_null() { Ok(value.clone()) } else { Ok(value.with(Content::Bool(value.bool()?))) }
}

/// A collection's elements have one type, so one string among them makes strings of its numbers and bools.
pub fn unified(collection: &Traced) -> Traced {
    if !collection.children().any(|child| matches!(child.content, Content::String(..))) {
        return collection.clone();
    }
    collection.with_children(|child| to_string(child).unwrap_or_else(|_| child.clone()))
}

/// Makes a set or a list of a list's items. Anything else stays as it is.
pub fn with_kind(list: &Traced, is_set: bool) -> Traced {
    let Content::List(items) = &list.content else { return list.clone() };
    let mut items = Items { is_set, ..Items::clone(items) };
    if is_set {
        make_set(&mut items);
    }
    list.with(Content::List(Arc::new(items)))
}

fn make_set(items: &mut Items) {
    if !items.all.iter().all(|item| item.text().is_ok()) {
        // Their order and their count are Terraform's own affair, but each is still there.
        if items.all.len() > 1 {
            items.is_open |= !items.all.iter().all(|item| matches!(item.content, Content::Map(_)));
        }
        return;
    }
    items.all.sort_by(|a, b| match (&a.content, &b.content) {
        (Content::Number(a), Content::Number(b)) => a.total_cmp(b),
        (Content::Number(_), _) => std::cmp::Ordering::Less,
        (_, Content::Number(_)) => std::cmp::Ordering::Greater,
        _ => a.partial_text().cmp(&b.partial_text()),
    });
    items.all.dedup_by_key(|item| item.partial_text());
}
