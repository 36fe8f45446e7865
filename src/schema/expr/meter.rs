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
/// The bound for a function whose work is the product of two sizes.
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

/// Runs `evaluate` within the limits. The error is the limit that was passed, in words that follow "this expression".
pub fn bounded<T>(evaluate: impl FnOnce() -> T) -> Result<T, &'static str> {
    STATE.set(Ok(Instant::now() + TIME));
    let result = evaluate();
    STATE.get().map(|_| result)
}

/// The function `@meter`. Both `@meter(x)` and `@meter(x, y)` give `x`, unless a limit is passed.
pub fn function() -> Function {
    Box::new(|call| {
        let state = state_after(&call.args);
        STATE.set(state);
        match state {
            Ok(_) => Ok(call.args.swap_remove(0)),
            Err(limit) => Err(ExecutionError::function_error(NAME, limit)),
        }
    })
}

fn state_after(arguments: &[CowVal<'_, '_>]) -> Result<Instant, &'static str> {
    let deadline = STATE.get()?;
    let is_too_large = match arguments {
        // A borrowed value was given to the expression, and not built by it.
        [value @ CowVal::Owned(_)] => size(value) > MAX_SIZE,
        [value, factor] => size(value).saturating_mul(size(factor)) > MAX_PRODUCT,
        _ => false,
    };
    if is_too_large {
        Err(TOO_LARGE)
    } else if Instant::now() > deadline {
        Err(TOO_SLOW)
    } else {
        Ok(deadline)
    }
}

fn size(value: &CowVal<'_, '_>) -> i64 {
    value.as_ref().as_sizer().map_or(0, |sizer| *sizer.size().inner())
}

/// Puts `@meter` around what is costly in `term`, whose own parts have already been through here.
pub fn instrument(term: &mut IdedExpr) {
    match &mut term.expr {
        Ast::Comprehension(each) => wrap(&mut each.iter_range, None),
        Ast::List(list) => {
            for element in &mut list.elements {
                wrap(element, None);
            }
        }
        Ast::Call(call) if !UNMETERED.contains(&call.func_name.as_str()) && !is_accumulating(call) => {
            instrument_product(call);
            wrap(term, None);
        }
        _ => {}
    }
}

/// Has a call whose work is the product of two sizes checked before it runs, as afterwards would be too late.
fn instrument_product(call: &mut CallExpr) {
    let Some(receiver) = call.target.as_deref_mut() else { return };
    let inserted = match call.func_name.as_str() {
        "distinct" => return wrap(receiver, Some(receiver.clone())),
        "join" => call.args.get_mut(0),
        "replace" => call.args.get_mut(1),
        _ => None,
    };
    if let Some(inserted) = inserted
        && !matches!(inserted.expr, Ast::Literal(_))
    {
        wrap(inserted, Some(receiver.clone()));
    }
}

/// Whether this is the call with which a macro such as `map` adds to its result.
fn is_accumulating(call: &CallExpr) -> bool {
    matches!(call.args.first(), Some(IdedExpr { expr: Ast::Ident(name), .. }) if name == "@result")
}

fn wrap(term: &mut IdedExpr, factor: Option<IdedExpr>) {
    let inner = IdedExpr { id: term.id, expr: std::mem::take(&mut term.expr) };
    let args = std::iter::once(inner).chain(factor).collect();
    term.expr = Ast::Call(CallExpr { func_name: NAME.to_owned(), target: None, args });
}
