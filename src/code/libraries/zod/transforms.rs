//! The parts of a Zod schema that change a value: `transform`, `preprocess` and `pipe`.

use crate::code::draft::{CHANGED_BY_FUNCTION, Draft, NOT_KNOWN};
use crate::code::evaluate::Evaluator;
use crate::code::libraries::drafts;
use crate::code::libraries::functions::{self, Change};
use crate::code::term::Term;
use crate::schema::step::{Test, Transform};
use crate::schema::{Conversion, Kind, Opacity};
use crate::source::Span;
use crate::tree::{Node, Value};

/// `function` is the place of what gets the value first.
pub fn preprocessed(mut draft: Draft, function: Span, span: Span) -> Draft {
    if draft.is_object() {
        draft.give_up(function, CHANGED_BY_FUNCTION);
    } else {
        draft.hide(Opacity::Whole, function, CHANGED_BY_FUNCTION);
        draft.compute_default(span, CHANGED_BY_FUNCTION);
    }
    draft
}

pub fn transform(evaluator: &Evaluator<'_>, draft: &mut Draft, function: &Term, is_piped: bool, span: Span) {
    if draft.is_object() {
        draft.leave(span, CHANGED_BY_FUNCTION);
        return;
    }
    let gets_text = draft.is_text() && draft.field.handling.opacity == Opacity::Clear && !has_changed_type(draft);
    if gets_text && functions::change(evaluator, function).is_some_and(|change| apply(draft, change, is_piped, span)) {
        return;
    }

    draft.hide(Opacity::Result, span, CHANGED_BY_FUNCTION);
    // The function is also called for an absent value, and may return one.
    if may_be_absent(draft) {
        draft.compute_default(span, CHANGED_BY_FUNCTION);
    }
}

fn may_be_absent(draft: &Draft) -> bool {
    draft.field.default.is_none() && !draft.is_required()
}

/// Says whether the change could be written as rules.
fn apply(draft: &mut Draft, change: Change, is_piped: bool, span: Span) -> bool {
    let (written, absent) = match change {
        Change::ToNumber => return to_number(draft, is_piped, span),
        Change::ToBool { expression, absent } => (expression, absent),
        Change::Methods { expression } => (expression, None),
    };
    let Some(expression) = drafts::expression(&written, span) else { return false };
    // A default goes through the function too. Zod 4 spares it the rules before that, which can't be said here.
    let would_validate_default = draft.field.has_default() && !draft.field.rules.steps.is_empty();
    if (may_be_absent(draft) && absent.is_none()) || would_validate_default {
        return false;
    }

    draft.field.handling.trusts_default = may_be_absent(draft);
    if may_be_absent(draft) {
        draft.field.default = absent.map(|flag| Node::new(Value::Bool(flag), span));
    }
    draft.test(Test::Transform(Transform::Expr(expression)), span);
    true
}

/// `Number` gives `NaN` and refuses nothing, unless a number is asked for next.
fn to_number(draft: &mut Draft, is_piped: bool, span: Span) -> bool {
    if draft.has_no_rules() {
        draft.field.kind = Kind::Number;
        draft.field.handling.conversion = if is_piped { Conversion::ByLoader } else { Conversion::AnyNumber };
    } else if is_piped {
        draft.test(Test::Transform(Transform::Number), span);
    } else {
        return false;
    }
    draft.field.handling.trusts_default = false;
    true
}

/// The schema `next` gets what `draft` gives.
pub fn pipe(draft: &mut Draft, mut next: Draft, span: Span) {
    if draft.is_object() {
        draft.leave(span, NOT_KNOWN);
        return;
    }
    // What `next` makes of an absent value is not worked out.
    if may_be_absent(draft) && (next.is_required() || next.field.has_default()) {
        draft.compute_default(span, NOT_KNOWN);
    }
    if draft.field.handling.opacity != Opacity::Clear {
        return;
    }

    let coerces = next.is_number() && matches!(next.field.handling.conversion, Conversion::ByLoader);
    let takes_result =
        if next.is_number() { coerces || gives_number(draft) } else { next.is_text() && draft.is_text() };
    if draft.is_text() && draft.has_no_rules() {
        draft.parts = next.parts;
        draft.field.kind = next.field.kind;
        draft.field.handling.conversion = next.field.handling.conversion;
        draft.field.rules.one_of = next.field.rules.one_of;
    } else if next.field.rules.one_of.is_some() || !takes_result || has_expression(draft) {
        draft.hide(Opacity::Result, span, NOT_KNOWN);
        return;
    } else if coerces && !gives_number(draft) {
        draft.test(Test::Transform(Transform::Number), span);
    }

    draft.field.handling.trusts_default = false;
    draft.field.rules.steps.append(&mut next.field.rules.steps);
    draft.field.handling.unread.append(&mut next.field.handling.unread);
    draft.field.handling.opacity = next.field.handling.opacity;
}

fn gives_number(draft: &Draft) -> bool {
    draft.is_number()
        || draft.field.rules.steps.iter().any(|step| matches!(step.test, Test::Transform(Transform::Number)))
}

fn has_expression(draft: &Draft) -> bool {
    draft.field.rules.steps.iter().any(|step| step.may_reshape())
}

fn has_changed_type(draft: &Draft) -> bool {
    gives_number(draft) || has_expression(draft)
}
