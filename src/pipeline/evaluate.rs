//! Gives a CEL expression the values that it reads, and no others.

use std::collections::HashMap;
use std::sync::Arc;

use cel::objects::{Key as CelKey, Map as CelMap};
use cel::{ExecutionError, Value as Cel};

use super::{Pipeline, Setting};
use crate::diagnostic::{Code, Text, phrase, text};
use crate::schema::Field;
use crate::schema::expr::{self, Expr, Read};
use crate::source::Span;
use crate::tree::{Entry, Key, KeyPath, Node, Number, Segment, Value};

/// A value among the rest.
#[derive(Clone, Copy)]
pub struct Scope<'s> {
    pub root: &'s Setting,
    pub parent: &'s Setting,
    pub value: &'s Setting,
}

impl<'s> Scope<'s> {
    pub fn of_root(root: &'s Setting) -> Self {
        Self { root, parent: root, value: root }
    }

    pub fn child(self, position: usize) -> Option<Self> {
        Some(Self { root: self.root, parent: self.value, value: self.value.nth_child(position)? })
    }
}

/// `value` may be newer than the one in `scope`, after a transform.
fn start_of<'s>(scope_name: expr::Scope, value: &'s Setting, scope: Option<Scope<'s>>) -> Option<&'s Setting> {
    match scope_name {
        expr::Scope::Value => Some(value),
        expr::Scope::Parent => scope.map(|scope| scope.parent),
        expr::Scope::Root => scope.map(|scope| scope.root),
    }
}

fn member<'s>(setting: &'s Setting, segment: &Segment) -> Option<&'s Setting> {
    setting
        .members()
        .iter()
        .find(|member| matches!(segment, Segment::Key(name) if *name == member.key.name))
        .map(|member| &member.setting)
}

/// The values that `expr` looks into, each with its name in the expression.
pub fn values_read<'s>(expr: &Expr, value: &'s Setting, scope: Option<Scope<'s>>) -> Vec<(String, &'s Setting)> {
    let mut found: Vec<(String, &Setting)> = Vec::new();
    for read in &expr.reads {
        let reached = start_of(read.scope, value, scope).and_then(|start| read.path.iter().try_fold(start, member));
        if let Some(setting) = reached.filter(|setting| !found.iter().any(|(_, known)| std::ptr::eq(*known, *setting)))
        {
            found.push((
                KeyPath([&[Segment::Key(read.scope.name().into())], &read.path[..]].concat()).to_string(),
                setting,
            ));
        }
    }
    found
}

/// Whether anything that `expr` depends on passes `test`. Without a scope, what lies outside `value` is unknown.
pub fn depends_on(expr: &Expr, value: &Setting, scope: Option<Scope<'_>>, test: &impl Fn(&Setting) -> bool) -> bool {
    expr.reads.iter().any(|read| {
        let Some(mut setting) = start_of(read.scope, value, scope) else { return true };
        for segment in &read.path {
            match member(setting, segment) {
                Some(child) => setting = child,
                None => return setting.members().is_empty() && test(setting),
            }
        }
        !read.presence_only && setting.any(test)
    })
}

impl Pipeline<'_> {
    /// Nothing if it was skipped, or could not be evaluated, which is then reported under `code`.
    pub(super) fn test(
        &mut self,
        expr: &Expr,
        code: Code,
        field: &Field,
        value: &Setting,
        scope: Option<Scope<'_>>,
    ) -> Option<bool> {
        match self.evaluate(expr, code, field, value, scope)? {
            Cel::Bool(holds) => Some(holds),
            _ => self.unevaluable(expr, code, field, value, "it must give `true` or `false`".into()),
        }
    }

    /// A new value, which is a secret if anything that it was made from is.
    pub(super) fn compute(
        &mut self,
        expr: &Expr,
        code: Code,
        field: &Field,
        value: &Setting,
        scope: Option<Scope<'_>>,
        span: Span,
    ) -> Option<Node> {
        let result = self.evaluate(expr, code, field, value, scope)?;
        let Some(node) = from_cel(&result, span) else {
            return self.unevaluable(expr, code, field, value, "its result is not something that JSON can hold".into());
        };
        for (name, setting) in values_read(expr, value, scope) {
            let source = setting.to_node(span);
            name.split('.').for_each(|key| self.notes.secrets.under_name(key, &source));
            self.notes.secrets.flow(&source, span, node.value.to_text().as_ref());
        }
        Some(node)
    }

    fn evaluate(
        &mut self,
        expr: &Expr,
        code: Code,
        field: &Field,
        value: &Setting,
        scope: Option<Scope<'_>>,
    ) -> Option<Cel> {
        if depends_on(expr, value, scope, &Setting::is_unusable) {
            return None;
        }
        let bound = expr::Scope::ALL.into_iter().filter_map(|name| {
            let reads: Vec<&Read> = expr.reads.iter().filter(|read| read.scope == name).collect();
            Some((
                name.name(),
                pruned(start_of(name, value, scope).filter(|_| !reads.is_empty())?, &reads, 0, expr.span),
            ))
        });
        let text = |text: String| Cel::String(Arc::new(text));
        match expr.evaluate(
            bound.chain([("path", text(self.path.to_string())), ("target", text(self.job.target.to_owned()))]),
        ) {
            Ok(result) => Some(result),
            // The missing value has a finding of its own.
            Err(ExecutionError::NoSuchKey(_)) if self.reads_missing_requirement(expr, value, scope) => None,
            Err(error) => self.unevaluable(expr, code, field, value, reason(&error, expr)),
        }
    }

    fn reads_missing_requirement(&self, expr: &Expr, value: &Setting, scope: Option<Scope<'_>>) -> bool {
        let is_missing =
            |setting: &Setting| !setting.is_present() && self.schema[setting.field].rules.required.is_some();
        values_read(expr, value, scope).into_iter().any(|(_, setting)| is_missing(setting))
    }

    fn unevaluable<T>(&mut self, expr: &Expr, code: Code, field: &Field, value: &Setting, reason: Text) -> Option<T> {
        let finding =
            self.about(code, field, value.given, Text::from("an expression can't be evaluated: ").then(reason));
        self.findings.push(finding.rule(expr.span, "this expression"));
        None
    }
}

/// CEL's own messages hold values, so none is passed on.
fn reason(error: &ExecutionError, expr: &Expr) -> Text {
    match error {
        ExecutionError::NoSuchKey(key) => {
            let is_written = expr
                .reads
                .iter()
                .flat_map(|read| &read.path)
                .any(|segment| matches!(segment, Segment::Key(name) if name == key.as_str()));
            let what = if is_written { text!("`{}`", phrase(key)) } else { "a key that it reads".into() };
            text!("{} is not set; test for it with `has(...)`", what)
        }
        ExecutionError::UndeclaredReference(name) => text!("CEL has no `{}`", phrase(name)),
        ExecutionError::DivisionByZero { .. } | ExecutionError::RemainderByZero { .. } => "it divides by zero".into(),
        ExecutionError::Overflow { .. } => "a number overflows".into(),
        ExecutionError::IndexOutOfBounds { .. } => "an index is past the end of its list".into(),
        ExecutionError::FunctionError { function, .. } => text!("`{}` refuses what it is given", phrase(function)),
        _ => "an operator or a function meets a value of the wrong type".into(),
    }
}

/// `setting` with only the members that `reads` lead into, which all agree up to `depth`.
fn pruned(setting: &Setting, reads: &[&Read], depth: usize, fallback: Span) -> Cel {
    if setting.members().is_empty() || reads.iter().any(|read| read.path.len() == depth && !read.presence_only) {
        return to_cel(&setting.to_node(fallback).value);
    }
    let members = reads.iter().filter_map(|read| {
        let segment @ Segment::Key(name) = read.path.get(depth)? else { return None };
        let child = member(setting, segment).filter(|child| child.is_present())?;
        let deeper: Vec<&Read> = reads.iter().copied().filter(|read| read.path.get(depth) == Some(segment)).collect();
        Some((name.as_str(), pruned(child, &deeper, depth + 1, fallback)))
    });
    cel_map(members)
}

fn cel_map<'k>(members: impl Iterator<Item = (&'k str, Cel)>) -> Cel {
    let map: HashMap<CelKey, Cel> =
        members.map(|(name, value)| (CelKey::String(Arc::new(name.to_owned())), value)).collect();
    Cel::Map(CelMap { map: Arc::new(map) })
}

fn to_cel(value: &Value) -> Cel {
    match value {
        Value::Null => Cel::Null,
        Value::Bool(flag) => Cel::Bool(*flag),
        Value::Number(number) => match number.simplified() {
            Number::Int(int) => Cel::Int(int),
            Number::Large(large) => Cel::UInt(large),
            Number::Float(float) => Cel::Float(float),
        },
        Value::String(text) => Cel::String(Arc::new(text.to_string())),
        Value::Array(items) => Cel::List(Arc::new(items.iter().map(|item| to_cel(&item.value)).collect())),
        Value::Map(map) => {
            cel_map(map.entries().iter().map(|entry| (entry.key.name.as_str(), to_cel(&entry.node.value))))
        }
    }
}

fn from_cel(result: &Cel, span: Span) -> Option<Node> {
    let value = match result {
        Cel::Null => Value::Null,
        Cel::Bool(flag) => Value::Bool(*flag),
        Cel::Int(int) => Value::Number(Number::Int(*int)),
        Cel::UInt(large) => Value::Number(Number::from_whole((*large).into())),
        Cel::Float(float) if float.is_finite() => Value::Number(Number::Float(*float).simplified()),
        Cel::String(text) => Value::String(text.as_str().into()),
        Cel::List(items) => Value::Array(items.iter().map(|item| from_cel(item, span)).collect::<Option<_>>()?),
        Cel::Map(map) => {
            let entry = |(key, value): (&CelKey, &Cel)| {
                Some(Entry { key: Key::new(key.to_string(), span), node: from_cel(value, span)? })
            };
            let mut entries = map.map.iter().map(entry).collect::<Option<Vec<_>>>()?;
            entries.sort_by(|a, b| a.key.name.cmp(&b.key.name));
            Value::Map(entries.into_iter().collect())
        }
        _ => return None,
    };
    Some(Node::new(value, span))
}
