//! CEL expressions, compiled once, with the list of values that each reads.

mod meter;
mod values;

use std::sync::{Arc, LazyLock};

use cel::common::ast::{EntryExpr, Expr as Ast, IdedExpr, LiteralValue, operators};
use cel::common::value::{CowVal, Val};
use cel::context::VariableResolver;
use cel::{Context, Env, ExecutionError, Value as Cel};
pub use values::{cel_map, from_cel, to_cel};

use crate::diagnostic::{Checked, Code, Finding, Text, phrase, suggest, text};
use crate::source::Span;
use crate::tree::{Node, Segment};

/// Parsing and evaluation recurse once for each term.
const MAX_LENGTH: usize = 1000;
const MAX_DEPTH: usize = 128;
const VARIABLES: [&str; 5] = ["value", "parent", "root", "path", "target"];
const BUILT_IN_NAMES: [&str; 13] = [
    "int",
    "uint",
    "double",
    "bool",
    "string",
    "bytes",
    "list",
    "map",
    "null_type",
    "type",
    "math",
    "strings",
    "optional",
];

type Arithmetic = fn(Cel, Cel) -> Result<Cel, ExecutionError>;

/// CEL refuses `1 * 0.5`. A config file can't say whether `1` is an int, so these operators are replaced.
const ARITHMETIC: [(&str, &str, Arithmetic); 4] = [
    (operators::ADD, "@add", |a, b| a + b),
    (operators::SUBSTRACT, "@subtract", |a, b| a - b),
    (operators::MULTIPLY, "@multiply", |a, b| a * b),
    (operators::DIVIDE, "@divide", |a, b| a / b),
];

static ENVIRONMENT: LazyLock<Arc<Env>> = LazyLock::new(|| {
    let mut environment = Env::stdlib();
    for extension in [cel::extensions::strings, cel::extensions::math, cel::extensions::lists] {
        // This fails only if two extensions define one function.
        let _ = environment.add_extension(extension);
    }
    Arc::new(environment)
});

static FUNCTIONS: LazyLock<Context<'static, 'static>> = LazyLock::new(|| {
    let mut context = Context::with_env(Arc::clone(&ENVIRONMENT));
    // Adding fails only for a name that CEL has, and none of its names starts with `@`.
    for (_, name, operate) in ARITHMETIC {
        let _ = context.add_function(name, move |a: Cel, b: Cel| match (a, b) {
            (Cel::Int(a), b @ Cel::Float(_)) => operate(Cel::Float(a as f64), b),
            (a @ Cel::Float(_), Cel::Int(b)) => operate(a, Cel::Float(b as f64)),
            (a, b) => operate(a, b),
        });
    }
    let _ = context.add_function(meter::NAME, meter::function());
    context
});

/// A value that is ready for any number of evaluations.
#[derive(Clone)]
pub struct Bound(Arc<dyn Val>);

impl Bound {
    pub fn new(value: Cel) -> Option<Self> {
        Box::<dyn Val>::try_from(value).ok().map(|value| Self(value.into()))
    }
}

struct Variables(Vec<(&'static str, Bound)>);

impl VariableResolver for Variables {
    fn resolve<'b>(&'b self, variable: &str) -> Option<CowVal<'b, 'b>> {
        self.0.iter().find(|(name, _)| *name == variable).map(|(_, Bound(value))| CowVal::Borrowed(&**value))
    }
}

pub enum Failure {
    Error(ExecutionError),
    /// Words that follow "this expression".
    Exceeds(&'static str),
}

pub struct Expr {
    pub span: Span,
    pub reads: Vec<Read>,
    ast: IdedExpr,
}

/// A chain such as `root.pool.max`.
pub struct Read {
    pub scope: Scope,
    pub path: Vec<Segment>,
    /// `has(…)`, which doesn't look at the value.
    pub presence_only: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Scope {
    Value,
    Parent,
    Root,
}

impl Scope {
    pub const ALL: [Self; 3] = [Self::Value, Self::Parent, Self::Root];

    pub fn name(self) -> &'static str {
        VARIABLES[self as usize]
    }
}

impl Expr {
    pub fn compile(node: &Node) -> Checked<Arc<Self>> {
        let invalid = |message: Text| Finding::new(Code::InvalidSchema, node.span, message);
        let Some(text) = node.value.to_text() else { return invalid("expected a CEL expression".into()).fail() };
        if text.len() > MAX_LENGTH {
            return invalid(text!("this expression is longer than {} bytes", MAX_LENGTH))
                .help("split it into several")
                .fail();
        }
        let program = ENVIRONMENT.compile(&text).map_err(|failure| {
            let (line, column) = failure.errors.first().map_or((1, 1), |error| error.pos);
            let mut finding = invalid("this expression has a syntax error".into()).label("CEL can't go on from here");
            let quotes = node.span.len().saturating_sub(text.len());
            if line == 1 && matches!(quotes, 0 | 2) {
                let offset =
                    text.char_indices().nth(column.max(1) as usize - 1).map_or(text.len(), |(offset, _)| offset)
                        + quotes / 2;
                finding.at.span = node.span.part(offset..node.span.len());
            }
            finding.help("CEL writes `==`, `&&`, `||`, `!x`, `a ? b : c`, `x in [1, 2]` and `has(value.key)`")
        })?;
        let (mut ast, mut analysis) = (program.expression().clone(), Analysis::default());
        analysis.visit(&mut ast);
        match analysis.unknown_name {
            _ if analysis.is_too_deep => invalid(text!("this expression is more than {} terms deep", MAX_DEPTH))
                .help("split it into several")
                .fail(),
            Some(name) => {
                let hint = suggest::nearest(&name, VARIABLES).map_or_else(
                    || {
                        text!(
                            "write `parent.{}` or `value.{}` for a field, or put text in quotes",
                            phrase(&name),
                            phrase(&name)
                        )
                    },
                    |known| suggest::did_you_mean(known).into(),
                );
                invalid(text!("expressions have no `{}`", phrase(name))).help(hint).fail()
            }
            None => Ok(Arc::new(Self { span: node.span, reads: analysis.reads, ast })),
        }
    }

    pub fn evaluate(&self, mut bound: Vec<(&'static str, Bound)>, path: String, target: &str) -> Result<Cel, Failure> {
        let texts = [("path", path), ("target", target.to_owned())];
        bound.extend(texts.into_iter().filter_map(|(name, text)| Some((name, Bound::new(text.into())?))));
        let (variables, functions): (_, &Context<'_, '_>) = (Variables(bound), &FUNCTIONS);
        let mut context = functions.new_inner_scope();
        context.set_variable_resolver(&variables);
        meter::bounded(|| context.resolve(&self.ast)).map_err(Failure::Exceeds)?.map_err(Failure::Error)
    }
}

#[derive(Default)]
struct Analysis {
    reads: Vec<Read>,
    /// Names bound by `all`, `exists`, `map` and their like.
    locals: Vec<String>,
    unknown_name: Option<String>,
    depth: usize,
    is_too_deep: bool,
}

impl Analysis {
    fn visit(&mut self, expression: &mut IdedExpr) {
        self.depth += 1;
        self.is_too_deep |= self.depth > MAX_DEPTH;
        self.visit_parts(expression);
        self.depth -= 1;
    }

    fn visit_parts(&mut self, expression: &mut IdedExpr) {
        if let Some(read) = self.chain(expression) {
            return self.reads.push(read);
        }
        match &mut expression.expr {
            Ast::Ident(name)
                if !self.locals.contains(name)
                    && !VARIABLES.iter().chain(&BUILT_IN_NAMES).any(|known| known == name) =>
            {
                self.unknown_name.get_or_insert_with(|| name.clone());
            }
            Ast::Select(select) => self.visit(&mut select.operand),
            Ast::List(list) => list.elements.iter_mut().for_each(|element| self.visit(element)),
            Ast::Call(call) => {
                let builds_list = call.args.iter().any(|argument| matches!(argument.expr, Ast::List(_)));
                if let Some((_, ours, _)) =
                    ARITHMETIC.iter().find(|(theirs, ..)| *theirs == call.func_name && !builds_list)
                {
                    call.func_name = (*ours).to_owned();
                }
                call.target.iter_mut().map(Box::as_mut).chain(&mut call.args).for_each(|argument| self.visit(argument));
            }
            Ast::Map(map) => {
                for entry in &mut map.entries {
                    if let EntryExpr::MapEntry(entry) = &mut entry.expr {
                        self.visit(&mut entry.key);
                        self.visit(&mut entry.value);
                    }
                }
            }
            Ast::Comprehension(each) => {
                self.visit(&mut each.iter_range);
                let outer = self.locals.len();
                self.locals.extend([&each.iter_var, &each.accu_var].into_iter().chain(&each.iter_var2).cloned());
                for part in [&mut each.accu_init, &mut each.loop_cond, &mut each.loop_step, &mut each.result] {
                    self.visit(part);
                }
                self.locals.truncate(outer);
            }
            _ => {}
        }
        meter::instrument(expression);
    }

    fn chain(&self, expression: &IdedExpr) -> Option<Read> {
        let (operand, key, presence_only) = match &expression.expr {
            Ast::Ident(name) if !self.locals.contains(name) => {
                let scope = Scope::ALL.into_iter().find(|scope| scope.name() == name)?;
                return Some(Read { scope, path: Vec::new(), presence_only: false });
            }
            Ast::Select(select) => (&*select.operand, select.field.as_str(), select.test),
            Ast::Call(call) if call.func_name == operators::INDEX => match &call.args.get(1)?.expr {
                Ast::Literal(LiteralValue::String(key)) => (&call.args[0], key.inner(), false),
                _ => return None,
            },
            _ => return None,
        };
        let mut read = self.chain(operand)?;
        read.path.push(Segment::Key(key.into()));
        Some(Read { presence_only, ..read })
    }
}
