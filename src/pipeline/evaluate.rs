//! Gives a CEL expression the values that it reads, and no others.

use std::cell::RefCell;

use cel::{ExecutionError, Value as Cel};
use foldhash::{HashMap, HashSet};

use super::setting::{Setting, State};
use super::site::{Outcome, Site};
use crate::diagnostic::{Code, Finding, Text, phrase, text};
use crate::schema::Field;
use crate::schema::expr::{self, Bound, Expr, Failure, Read, cel_map, from_cel, to_cel};
use crate::source::Span;
use crate::tree::{KeyPath, Node, Segment};

/// A larger container that each item of a list is made from would multiply the flows.
const MOST_DIRECT_SOURCES: usize = 32;

/// All values at one moment. What expressions read of them is prepared once, as each item of a list may ask again.
pub struct Snapshot<'s> {
    root: &'s Setting,
    memo: RefCell<Memo>,
}

/// By the addresses of the expression and of the value that it reads.
#[derive(Default)]
struct Memo {
    readings: HashMap<(usize, usize, expr::Scope), Reading>,
    flowed: HashSet<(usize, usize)>,
}

#[derive(Clone)]
struct Reading {
    needs: Needs,
    bound: Option<Bound>,
}

/// What stands among the values that an expression depends on.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    pub pending: bool,
    pub provided: bool,
    unusable: bool,
}

/// A value among the rest.
#[derive(Clone, Copy)]
pub struct Scope<'s> {
    snapshot: &'s Snapshot<'s>,
    parent: &'s Setting,
    pub value: &'s Setting,
}

/// An expression, asked about one value. Without a scope, what lies outside that value is unknown.
pub struct Question<'s> {
    pub expr: &'s Expr,
    /// For the finding, if it can't be evaluated.
    pub code: Code,
    pub field: &'s Field,
    /// It may be newer than the one in `scope`, after a transform.
    pub value: &'s Setting,
    pub scope: Option<Scope<'s>>,
}

impl<'s> Snapshot<'s> {
    pub fn of(root: &'s Setting) -> Self {
        Self { root, memo: RefCell::default() }
    }

    pub fn scope(&'s self) -> Scope<'s> {
        Scope { snapshot: self, parent: self.root, value: self.root }
    }
}

impl Scope<'_> {
    pub fn child(self, position: usize) -> Option<Self> {
        Some(Self { parent: self.value, value: self.value.nth_child(position)?, ..self })
    }
}

impl<'s> Question<'s> {
    /// Nothing if it was skipped, or could not be evaluated, which is then reported.
    pub fn test(&self, site: &Site<'_>, out: &mut Outcome) -> Option<bool> {
        match self.evaluate(site, out)? {
            Cel::Bool(holds) => Some(holds),
            _ => self.unevaluable(site, "it must give `true` or `false`".into(), out),
        }
    }

    /// A new value, which is a secret if anything that it was made from is.
    pub fn compute(&self, site: &Site<'_>, span: Span, out: &mut Outcome) -> Option<Node> {
        let Some(node) = from_cel(&self.evaluate(site, out)?, span) else {
            return self.unevaluable(site, "its result is not something that JSON can hold".into(), out);
        };
        for (name, setting) in self.values_read() {
            let is_large = setting.nth_child(MOST_DIRECT_SOURCES).is_some() && !std::ptr::eq(setting, self.value);
            let (mut to, mut result) = (span, node.value.to_text());
            if let Some(scope) = self.scope.filter(|_| is_large) {
                // Its secrecy goes by way of the expression, which all results share.
                out.secrets.flow(&Node::text("", self.expr.span), span, None);
                if !scope.snapshot.memo.borrow_mut().flowed.insert((address(self.expr), address(setting))) {
                    continue;
                }
                (to, result) = (self.expr.span, None);
            }
            let source = setting.to_node(span);
            name.split('.').for_each(|key| out.secrets.under_name(key, &source));
            out.secrets.flow(&source, to, result.as_ref());
        }
        Some(node)
    }

    /// The values that it looks into, each with its name in the expression.
    pub fn values_read(&self) -> Vec<(String, &'s Setting)> {
        let mut found: Vec<(String, &Setting)> = Vec::new();
        for read in &self.expr.reads {
            let reached = self.start(read.scope).and_then(|start| read.path.iter().try_fold(start, member));
            if let Some(setting) =
                reached.filter(|setting| !found.iter().any(|(_, known)| std::ptr::eq(*known, *setting)))
            {
                let path = KeyPath([&[Segment::Key(read.scope.name().into())], &read.path[..]].concat());
                found.push((path.to_string(), setting));
            }
        }
        found
    }

    pub fn needs(&self) -> Needs {
        self.readings().fold(Needs::default(), |all, (_, Reading { needs, .. })| Needs {
            pending: all.pending || needs.pending,
            provided: all.provided || needs.provided,
            unusable: all.unusable || needs.unusable,
        })
    }

    fn start(&self, name: expr::Scope) -> Option<&'s Setting> {
        match name {
            expr::Scope::Value => Some(self.value),
            expr::Scope::Parent => self.scope.map(|scope| scope.parent),
            expr::Scope::Root => self.scope.map(|scope| scope.snapshot.root),
        }
    }

    fn readings(&self) -> impl Iterator<Item = (expr::Scope, Reading)> {
        let names = expr::Scope::ALL.into_iter().filter(|&name| self.expr.reads.iter().any(|read| read.scope == name));
        names.map(|name| {
            let reading = match (self.start(name), self.scope.filter(|_| name != expr::Scope::Value)) {
                (None, _) => Reading { needs: Needs { unusable: true, ..Needs::default() }, bound: None },
                (Some(start), None) => self.read(name, start),
                (Some(start), Some(scope)) => {
                    let mut memo = scope.snapshot.memo.borrow_mut();
                    let known = memo.readings.entry((address(self.expr), address(start), name));
                    known.or_insert_with(|| self.read(name, start)).clone()
                }
            };
            (name, reading)
        })
    }

    fn read(&self, name: expr::Scope, start: &Setting) -> Reading {
        let reads = Vec::from_iter(self.expr.reads.iter().filter(|read| read.scope == name));
        let meets = |test: fn(&Setting) -> bool| reads.iter().any(|read| depends_on(read, start, test));
        let unusable = meets(Setting::is_unusable);
        let needs = Needs {
            pending: unusable && meets(|setting| matches!(setting.state, State::Pending)),
            provided: unusable && meets(|setting| matches!(setting.state, State::Provided)),
            unusable,
        };
        Reading { needs, bound: (!unusable).then(|| Bound::new(pruned(start, &reads, 0, self.expr.span))).flatten() }
    }

    fn evaluate(&self, site: &Site<'_>, out: &mut Outcome) -> Option<Cel> {
        let bound =
            self.readings().map(|(name, reading)| Some((name.name(), reading.bound?))).collect::<Option<_>>()?;
        match self.expr.evaluate(bound, site.path().to_string(), site.job.target) {
            Ok(result) => Some(result),
            // The missing value has a finding of its own.
            Err(Failure::Error(ExecutionError::NoSuchKey(_))) if self.reads_missing_requirement(site) => None,
            Err(Failure::Error(error)) => self.unevaluable(site, reason(&error, self.expr), out),
            Err(Failure::Exceeds(limit)) => {
                let finding = Finding::new(Code::Limit, self.expr.span, text!("this expression {}", limit));
                out.findings.push(finding.path(site.path()).blocking());
                None
            }
        }
    }

    fn reads_missing_requirement(&self, site: &Site<'_>) -> bool {
        let is_missing =
            |setting: &Setting| !setting.is_present() && site.schema[setting.field].rules.required.is_some();
        self.values_read().into_iter().any(|(_, setting)| is_missing(setting))
    }

    fn unevaluable<T>(&self, site: &Site<'_>, reason: Text, out: &mut Outcome) -> Option<T> {
        let finding =
            site.about(self.code, self.field, self.value.given, text!("an expression can't be evaluated: {}", reason));
        out.findings.push(finding.rule(self.expr.span, "this expression"));
        None
    }
}

fn address<T>(value: &T) -> usize {
    std::ptr::from_ref(value).addr()
}

fn depends_on(read: &Read, mut setting: &Setting, test: fn(&Setting) -> bool) -> bool {
    for segment in &read.path {
        match member(setting, segment) {
            Some(child) => setting = child,
            None => return setting.members().is_empty() && test(setting),
        }
    }
    !read.presence_only && setting.any(&test)
}

fn member<'s>(setting: &'s Setting, segment: &Segment) -> Option<&'s Setting> {
    setting
        .members()
        .iter()
        .find(|member| matches!(segment, Segment::Key(name) if *name == member.key.name))
        .map(|member| &member.setting)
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
