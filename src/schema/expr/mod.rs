//! Compiles a schema's CEL expressions, and lists the values that each one reads.
//!
//! `pipeline::evaluate` uses that list to give an expression those values and no others. `meter` bounds what one may
//! cost, and `values` converts between our values and CEL's.

mod meter;
mod values;

use std::sync::{Arc, LazyLock};

use cel::common::ast::{CallExpr, EntryExpr, Expr as Ast, IdedExpr, LiteralValue, operators};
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
/// The names that CEL itself defines: its types, and the namespaces of its extensions.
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

/// Why an expression has no result.
pub enum Failure {
    Error(ExecutionError),
    /// It has passed a limit, which these words name. They follow "this expression".
    Exceeds(&'static str),
}

/// A compiled expression.
pub struct Expr {
    pub span: Span,
    pub reads: Vec<Read>,
    ast: IdedExpr,
}

/// A value that an expression reads, by a chain such as `root.pool.max`.
pub struct Read {
    pub scope: Scope,
    pub path: Vec<Segment>,
    /// The chain is inside `has(…)`, which doesn't look at the value.
    pub presence_only: bool,
}

/// The variable that a read starts from.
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
    /// Compiles the expression in `node`, and refuses one that is too large or uses an unknown name.
    pub fn compile(node: &Node) -> Checked<Arc<Self>> {
        let Some(text) = node.value.to_text() else { return invalid(node, "expected a CEL expression").fail() };
        if text.len() > MAX_LENGTH {
            let message = text!("this expression is longer than {} bytes", MAX_LENGTH);
            return invalid(node, message).help("split it into several").fail();
        }

        let program = ENVIRONMENT.compile(&text).map_err(|failure| {
            let (line, column) = failure.errors.first().map_or((1, 1), |error| error.pos);
            syntax_error(node, &text, line, column)
        })?;

        let mut ast = program.expression().clone();
        let mut analysis = Analysis::default();
        analysis.visit(&mut ast);
        if analysis.is_too_deep {
            let message = text!("this expression is more than {} terms deep", MAX_DEPTH);
            return invalid(node, message).help("split it into several").fail();
        }
        if let Some(name) = analysis.unknown_name {
            return unknown_name(node, &name).fail();
        }
        Ok(Arc::new(Self { span: node.span, reads: analysis.reads, ast }))
    }

    /// Evaluates it with the values in `bound`, for the setting at `path` in `target`.
    pub fn evaluate(&self, mut bound: Vec<(&'static str, Bound)>, path: String, target: &str) -> Result<Cel, Failure> {
        for (name, text) in [("path", path), ("target", target.to_owned())] {
            if let Some(value) = Bound::new(text.into()) {
                bound.push((name, value));
            }
        }
        let variables = Variables(bound);

        let functions: &Context<'_, '_> = &FUNCTIONS;
        let mut context = functions.new_inner_scope();
        context.set_variable_resolver(&variables);

        let result = meter::bounded(|| context.resolve(&self.ast)).map_err(Failure::Exceeds)?;
        result.map_err(Failure::Error)
    }
}

fn invalid(node: &Node, message: impl Into<Text>) -> Finding {
    Finding::new(Code::InvalidSchema, node.span, message)
}

/// The finding for `text`, the expression in `node`, which CEL can't parse from `line` and `column` on.
fn syntax_error(node: &Node, text: &str, line: isize, column: isize) -> Finding {
    let mut finding = invalid(node, "this expression has a syntax error").label("CEL can't go on from here");

    // CEL's column tells the place in the file only if the text is written there as it is, but for its quotes.
    let quotes = node.span.len().saturating_sub(text.len());
    if line == 1 && matches!(quotes, 0 | 2) {
        let in_text = text.char_indices().nth(column.max(1) as usize - 1).map_or(text.len(), |(offset, _)| offset);
        finding.at.span = node.span.part(in_text + quotes / 2..node.span.len());
    }
    finding.help("CEL writes `==`, `&&`, `||`, `!x`, `a ? b : c`, `x in [1, 2]` and `has(value.key)`")
}

fn unknown_name(node: &Node, name: &str) -> Finding {
    let help = match suggest::nearest(name, VARIABLES) {
        Some(known) => suggest::did_you_mean(known).into(),
        None => text!("write `parent.{}` or `value.{}` for a field, or put text in quotes", phrase(name), phrase(name)),
    };
    invalid(node, text!("expressions have no `{}`", phrase(name))).help(help)
}

/// One walk over a parsed expression. It notes the reads, puts our arithmetic in the place of CEL's, and adds meters.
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
            self.reads.push(read);
            return;
        }
        match &mut expression.expr {
            Ast::Ident(name) if !self.is_defined(name) => {
                self.unknown_name.get_or_insert_with(|| name.clone());
            }
            Ast::Select(select) => self.visit(&mut select.operand),
            Ast::List(list) => {
                for element in &mut list.elements {
                    self.visit(element);
                }
            }
            Ast::Call(call) => {
                use_our_arithmetic(call);
                if let Some(receiver) = &mut call.target {
                    self.visit(receiver);
                }
                for argument in &mut call.args {
                    self.visit(argument);
                }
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

    fn is_defined(&self, name: &String) -> bool {
        self.locals.contains(name) || VARIABLES.iter().chain(&BUILT_IN_NAMES).any(|known| known == name)
    }

    /// The read that `expression` is, if it is nothing but keys after `value`, `parent` or `root`.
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

/// Replaces an arithmetic operator with ours, unless it joins lists.
fn use_our_arithmetic(call: &mut CallExpr) {
    let builds_list = call.args.iter().any(|argument| matches!(argument.expr, Ast::List(_)));
    if !builds_list && let Some((_, ours, _)) = ARITHMETIC.iter().find(|(theirs, ..)| *theirs == call.func_name) {
        call.func_name = (*ours).to_owned();
    }
}
