//! Evaluates a schema's CEL expressions, giving each the values that it reads and no others.
//!
//! Steps, `when`, `checks` and `defaultExpr` all ask a [`Question`]. One that reads an unknown or a faulty value is
//! skipped, so that one fault doesn't cause a second finding.

use std::cell::RefCell;

use cel::{ExecutionError, Value as Cel};
use foldhash::{HashMap, HashSet};

use super::setting::{Setting, State};
use super::site::{Outcome, Site};
use crate::diagnostic::{Code, Finding, Secrets, Text, phrase, text};
use crate::schema::Field;
use crate::schema::expr::{self, Bound, Expr, Failure, Read, cel_map, from_cel, to_cel};
use crate::source::Span;
use crate::tree::{KeyPath, Node, Segment};

/// The most children that a container may have for its secrecy to flow straight to an expression's result.
///
/// Each item of a list may be computed from the same container, so a larger one would multiply the flows.
const MOST_DIRECT_SOURCES: usize = 32;

/// All values at one moment. What expressions read of them is prepared once, as each item of a list may ask again.
pub struct Snapshot<'s> {
    root: &'s Setting,
    memo: RefCell<Memo>,
}

/// What has been worked out already, keyed by the addresses of an expression and of the value that it reads.
#[derive(Default)]
struct Memo {
    readings: HashMap<(usize, usize, expr::Scope), Reading>,
    /// The large containers whose secrecy has flowed to the expression.
    flowed: HashSet<(usize, usize)>,
}

/// What an expression reads under one of its names, such as `root`.
#[derive(Clone)]
struct Reading {
    unsettled: Unsettled,
    /// The value for CEL, unless something in it is unusable.
    bound: Option<Bound>,
}

/// Which kinds of unsettled value are among those that an expression depends on.
#[derive(Clone, Copy, Default)]
pub struct Unsettled {
    pub pending: bool,
    pub provided: bool,
    unusable: bool,
}

/// A value in a snapshot, with its parent and the root, which an expression on it may read.
#[derive(Clone, Copy)]
pub struct Scope<'s> {
    snapshot: &'s Snapshot<'s>,
    parent: &'s Setting,
    pub value: &'s Setting,
}

/// An expression, asked about one value. Without a scope, what lies outside that value is unknown.
pub struct Question<'s> {
    pub expr: &'s Expr,
    /// The code to report if the expression can't be evaluated.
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
    /// Whether the expression holds. There is no answer if it was skipped, or if it failed, which is reported.
    pub fn test(&self, site: &Site<'_>, out: &mut Outcome) -> Option<bool> {
        let Cel::Bool(holds) = self.evaluate(site, out)? else {
            self.report_failure(site, "it must give `true` or `false`".into(), out);
            return None;
        };
        Some(holds)
    }

    /// A new value at `span`, which is a secret if anything that it was made from is.
    pub fn compute(&self, site: &Site<'_>, span: Span, out: &mut Outcome) -> Option<Node> {
        let Some(result) = from_cel(&self.evaluate(site, out)?, span) else {
            self.report_failure(site, "its result is not something that JSON can hold".into(), out);
            return None;
        };
        for (name, source) in self.values_read() {
            self.pass_on_secrecy(&name, source, &result, span, &mut out.secrets);
        }
        Some(result)
    }

    /// Records that `result`, at `span`, is made from `source`, which the expression reads as `name`.
    fn pass_on_secrecy(&self, name: &str, source: &Setting, result: &Node, span: Span, secrets: &mut Secrets) {
        let mut to = span;
        let mut result_text = result.value.to_text();

        // A large container's secrecy goes by way of the expression, which all results share, so it flows only once.
        let is_large = source.nth_child(MOST_DIRECT_SOURCES).is_some() && !std::ptr::eq(source, self.value);
        if is_large && let Some(scope) = self.scope {
            secrets.flow(&Node::text("", self.expr.span), span, None);
            let is_first = scope.snapshot.memo.borrow_mut().flowed.insert((address(self.expr), address(source)));
            if !is_first {
                return;
            }
            to = self.expr.span;
            result_text = None;
        }

        let source = source.to_node(span);
        for key in name.split('.') {
            secrets.under_name(key, &source);
        }
        secrets.flow(&source, to, result_text.as_ref());
    }

    /// The values that it looks into, each with its name in the expression.
    pub fn values_read(&self) -> Vec<(String, &'s Setting)> {
        let mut found: Vec<(String, &Setting)> = Vec::new();
        for read in &self.expr.reads {
            let Some(start) = self.start(read.scope) else { continue };
            let Some(setting) = read.path.iter().try_fold(start, member) else { continue };
            if found.iter().any(|(_, known)| std::ptr::eq(*known, setting)) {
                continue;
            }
            let path = KeyPath([&[Segment::Key(read.scope.name().into())], &read.path[..]].concat());
            found.push((path.to_string(), setting));
        }
        found
    }

    pub fn unsettled(&self) -> Unsettled {
        let mut all = Unsettled::default();
        for name in self.names_read() {
            let unsettled = self.reading(name).unsettled;
            all.pending |= unsettled.pending;
            all.provided |= unsettled.provided;
            all.unusable |= unsettled.unusable;
        }
        all
    }

    /// The setting that `name` stands for in the expression.
    fn start(&self, name: expr::Scope) -> Option<&'s Setting> {
        match name {
            expr::Scope::Value => Some(self.value),
            expr::Scope::Parent => self.scope.map(|scope| scope.parent),
            expr::Scope::Root => self.scope.map(|scope| scope.snapshot.root),
        }
    }

    fn names_read(&self) -> impl Iterator<Item = expr::Scope> {
        expr::Scope::ALL.into_iter().filter(|&name| self.expr.reads.iter().any(|read| read.scope == name))
    }

    /// What the expression reads under `name`. The value's own reading is never kept, as a transform may change it.
    fn reading(&self, name: expr::Scope) -> Reading {
        let Some(start) = self.start(name) else {
            return Reading { unsettled: Unsettled { unusable: true, ..Unsettled::default() }, bound: None };
        };
        match self.scope {
            Some(scope) if name != expr::Scope::Value => {
                let mut memo = scope.snapshot.memo.borrow_mut();
                let key = (address(self.expr), address(start), name);
                memo.readings.entry(key).or_insert_with(|| self.read(name, start)).clone()
            }
            _ => self.read(name, start),
        }
    }

    fn read(&self, name: expr::Scope, start: &Setting) -> Reading {
        let reads = Vec::from_iter(self.expr.reads.iter().filter(|read| read.scope == name));
        if !any_depends_on(&reads, start, Setting::is_unusable) {
            return Reading {
                unsettled: Unsettled::default(),
                bound: Bound::new(pruned(start, &reads, 0, self.expr.span)),
            };
        }
        let unsettled = Unsettled {
            pending: any_depends_on(&reads, start, |setting| matches!(setting.state, State::Pending)),
            provided: any_depends_on(&reads, start, |setting| matches!(setting.state, State::Provided)),
            unusable: true,
        };
        Reading { unsettled, bound: None }
    }

    fn evaluate(&self, site: &Site<'_>, out: &mut Outcome) -> Option<Cel> {
        let bindings = self.names_read().map(|name| Some((name.name(), self.reading(name).bound?)));
        let bindings = bindings.collect::<Option<_>>()?;

        match self.expr.evaluate(bindings, site.path().to_string(), site.job.target) {
            Ok(result) => return Some(result),
            // The missing value has a finding of its own.
            Err(Failure::Error(ExecutionError::NoSuchKey(_))) if self.reads_missing_requirement(site) => {}
            Err(Failure::Error(error)) => self.report_failure(site, reason(&error, self.expr), out),
            Err(Failure::Exceeds(limit)) => {
                let finding = Finding::new(Code::Limit, self.expr.span, text!("this expression {}", limit));
                out.findings.push(finding.path(site.path()).blocking());
            }
        }
        None
    }

    fn reads_missing_requirement(&self, site: &Site<'_>) -> bool {
        self.values_read()
            .into_iter()
            .any(|(_, setting)| !setting.is_present() && site.schema[setting.field].rules.required.is_some())
    }

    fn report_failure(&self, site: &Site<'_>, reason: Text, out: &mut Outcome) {
        let message = text!("an expression can't be evaluated: {}", reason);
        let finding = site.about(self.code, self.field, self.value.given, message);
        out.findings.push(finding.rule(self.expr.span, "this expression"));
    }
}

fn address<T>(value: &T) -> usize {
    std::ptr::from_ref(value).addr()
}

fn any_depends_on(reads: &[&Read], start: &Setting, test: fn(&Setting) -> bool) -> bool {
    reads.iter().any(|read| depends_on(read, start, test))
}

/// Whether `read`, starting at `setting`, needs a value that passes `test`.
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

/// Our words for an error. CEL's own messages hold values, so none is passed on.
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

/// `setting` as a CEL value, with only the members that `reads` lead into. Their first `depth` steps led here.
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
