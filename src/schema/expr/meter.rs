//! Bounds an expression's time and memory. CEL has no hook for that, so a call to ours is put around each costly term.

use std::cell::Cell;
use std::time::{Duration, Instant};

use cel::common::ast::{CallExpr, Expr as Ast, IdedExpr, operators};
use cel::common::value::CowVal;
use cel::{ExecutionError, FunctionContext};

pub const NAME: &str = "@meter";
const TIME: Duration = Duration::from_secs(1);
const TOO_SLOW: &str = "runs for more than a second";
const MAX_SIZE: i64 = 1 << 20;
/// For a function whose work is the product of two sizes.
const MAX_PRODUCT: i64 = 1 << 27;
const TOO_LARGE: &str = "builds a value that is too large";

/// CEL recognises its macros by these, and they cost nothing.
const UNMETERED: [&str; 4] =
    [operators::CONDITIONAL, operators::LOGICAL_AND, operators::LOGICAL_OR, operators::NOT_STRICTLY_FALSE];

type Function =
    Box<dyn for<'a, 'v> Fn(&mut FunctionContext<'a, 'v>) -> Result<CowVal<'a, 'v>, ExecutionError> + Send + Sync>;

thread_local! {
    /// The deadline, or the limit that has been passed. `all` and `exists` may swallow the error that says so.
    static STATE: Cell<Result<Instant, &'static str>> = const { Cell::new(Err(TOO_SLOW)) };
}

pub fn bounded<T>(evaluate: impl FnOnce() -> T) -> Result<T, &'static str> {
    STATE.set(Ok(Instant::now() + TIME));
    let result = evaluate();
    STATE.get().map(|_| result)
}

/// `@meter(x)` is `x`, and so is `@meter(x, y)`, unless a limit is passed.
pub fn function() -> Function {
    Box::new(|call| {
        let size = |value: &CowVal<'_, '_>| value.as_ref().as_sizer().map_or(0, |sizer| *sizer.size().inner());
        let is_too_large = match &call.args[..] {
            [value @ CowVal::Owned(_)] => size(value) > MAX_SIZE,
            [value, factor] => size(value).saturating_mul(size(factor)) > MAX_PRODUCT,
            _ => false,
        };
        let state = STATE.get().and_then(|deadline| match Instant::now() {
            _ if is_too_large => Err(TOO_LARGE),
            now if now > deadline => Err(TOO_SLOW),
            _ => Ok(deadline),
        });
        STATE.set(state);
        state.map(|_| call.args.swap_remove(0)).map_err(|limit| ExecutionError::function_error(NAME, limit))
    })
}

/// For a term whose parts have been through here.
pub fn instrument(term: &mut IdedExpr) {
    match &mut term.expr {
        Ast::Comprehension(each) => wrap(&mut each.iter_range, None),
        Ast::List(list) => list.elements.iter_mut().for_each(|element| wrap(element, None)),
        Ast::Call(call) if !UNMETERED.contains(&call.func_name.as_str()) && !is_accumulating(call) => {
            let is_computed = |argument: &&mut IdedExpr| !matches!(argument.expr, Ast::Literal(_));
            match (call.func_name.as_str(), call.target.as_deref_mut()) {
                ("distinct", Some(target)) => wrap(target, Some(target.clone())),
                (name @ ("replace" | "join"), Some(target)) => {
                    let inserted = call.args.get_mut(usize::from(name == "replace")).filter(is_computed);
                    inserted.into_iter().for_each(|inserted| wrap(inserted, Some(target.clone())));
                }
                _ => {}
            }
            wrap(term, None);
        }
        _ => {}
    }
}

fn is_accumulating(call: &CallExpr) -> bool {
    matches!(call.args.first(), Some(IdedExpr { expr: Ast::Ident(name), .. }) if name == "@result")
}

fn wrap(term: &mut IdedExpr, factor: Option<IdedExpr>) {
    let inner = IdedExpr { id: term.id, expr: std::mem::take(&mut term.expr) };
    let args = std::iter::once(inner).chain(factor).collect();
    term.expr = Ast::Call(CallExpr { func_name: NAME.to_owned(), target: None, args });
}
