//! Lowers Go's functions and statements, which only the interpreter of `reads` looks at.

use std::rc::Rc;

use ecow::EcoString;
use tree_sitter::Node;

use crate::code::syntax::{Arguments, Case, Expr, Lowering, Pattern, Syntax, children, fields};
use crate::tree::Key;

pub fn statement<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let syntax = match node.kind() {
        "const_declaration" | "var_declaration" | "var_spec_list" | "type_declaration" | "labeled_statement" => {
            to.block(node)
        }
        "expression_list" if node.named_child_count() == 1 => to.block(node),
        "expression_list" => Syntax::List(to.all(node)),
        "expression_statement" => call_statement(to, node)?,
        "assignment_statement" => assignment(to, node)?,
        "return_statement" => result(to, node),
        "if_statement" | "expression_switch_statement" => {
            to.note_logic(node);
            let first = to.field_or_nothing(node, "initializer");
            let choice = if node.kind() == "if_statement" { to.if_statement(node)? } else { switch(to, node) };
            Syntax::Block(vec![first, to.expr(node, choice)])
        }
        "for_statement" => range(to, node)?,
        _ => return to.statement(node),
    };
    Some(syntax)
}

/// A function that is given `&name` may set that.
fn call_statement<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let mut statements = to.all(node);
    let arguments = node.named_child(0)?.child_by_field_name("arguments").map(children).unwrap_or_default();
    for argument in arguments.into_iter().filter(|argument| argument.kind() == "unary_expression") {
        if to.text(argument).starts_with('&')
            && let Some(place) = argument.child_by_field_name("operand")
            && matches!(place.kind(), "identifier" | "selector_expression")
        {
            let target = Pattern::of_target(to.lower(place));
            statements.push(to.assignment(argument, target, to.expr(argument, Syntax::Unknown)));
        }
    }
    Some(Syntax::Block(statements))
}

fn assignment<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    to.note_logic(node);
    let mut targets = to.all(node.child_by_field_name("left")?);
    let value = to.field(node, "right")?;
    let operator = to.text(node.child_by_field_name("operator")?).trim_end_matches('=');
    let assigned = match (targets.len(), operator) {
        (1, "") => to.assignment(node, Pattern::of_target(targets.pop()?), value),
        (1, _) => to.update(node, targets.pop()?, operator, value),
        _ => to.assignment(node, Pattern::Items(targets.into_iter().map(Pattern::of_target).collect()), value),
    };
    Some(Syntax::Block(vec![assigned]))
}

/// What is handed back right under `if err != nil` is an error, whatever it is made of.
fn result<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let mut results = node.named_child(0).map(|list| to.all(list)).unwrap_or_default();
    if let Some(error) = results.pop_if(|last| is_under_test_of(to, node, last)) {
        let errors = to.expr(node, Syntax::Import("errors".into()));
        let new = to.expr(node, Syntax::Member(errors, Key::new("New", to.span(node))));
        results.push(to.expr(node, Syntax::Call(new, Arguments::of(vec![error]))));
    }
    let result = if results.len() > 1 { Some(to.expr(node, Syntax::List(results))) } else { results.pop() };
    to.returns(node, result)
}

fn is_under_test_of<'a>(to: &Lowering<'a>, statement: Node<'a>, result: &Expr) -> bool {
    let Syntax::Name(name, _) = &*result.syntax else { return false };
    let mut around =
        std::iter::successors(statement.parent(), Node::parent).skip_while(|outer| outer.kind() == "statement_list");
    let (Some(block), Some(choice)) = (around.next(), around.next()) else { return false };
    let test = choice.child_by_field_name("condition").map(|test| to.text(test));
    name.to_lowercase().contains("err")
        && choice.child_by_field_name("consequence") == Some(block)
        && test.and_then(|test| test.strip_suffix(" != nil")) == Some(name)
}

fn switch<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let is_true = to.expr(node, Syntax::Literal(crate::tree::Value::Bool(true)));
    let subject = to.field(node, "value").unwrap_or(is_true);
    let mut cases = Vec::new();
    for case in children(node).into_iter().filter(|case| case.kind().ends_with("_case")) {
        let labels = case.child_by_field_name("value");
        let pattern = match labels {
            Some(labels) => Pattern::Either(to.all(labels).into_iter().map(Pattern::Equal).collect()),
            None => Pattern::Any,
        };
        let statements = to.each(children(case).into_iter().filter(|child| Some(*child) != labels).collect());
        cases.push(Case { pattern, guard: None, body: to.expr(case, Syntax::Block(statements)) });
    }
    cases.sort_by_key(|case| case.pattern.fits_anything());
    to.breakable(to.expr(node, to.cases(node, subject, cases)))
}

fn range<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    to.note_logic(node);
    let clause = node.named_child(0).filter(|clause| clause.kind() == "range_clause")?;
    let names = children(clause.child_by_field_name("left")?);
    let pattern = Pattern::Items(names.into_iter().map(|name| Pattern::Name(to.text(name).into())).collect());
    let items = to.field(clause, "right")?;
    Some(Syntax::Each(pattern, to.apply(clause, "entries", vec![items]), to.field(node, "body")?))
}

/// The evaluator takes a parameter for a value of its type, so the interpreter's names for them are added afterwards.
pub fn function<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Expr {
    let mut syntax = to.function_with(Vec::new(), |to| {
        for part in ["receiver", "parameters", "result"] {
            to.field(node, part);
        }
        let mut statements = Vec::new();
        for name in names_in(to, node, "receiver") {
            let this = to.expr(node, Syntax::Name("this".into(), 0));
            statements.push(to.declaration(node, Pattern::Name(name), this));
        }
        statements.extend(to.field(node, "body"));
        to.expr(node, Syntax::Block(statements))
    });
    if let Syntax::Function(function) = &mut syntax
        && let Some(function) = Rc::get_mut(function)
    {
        function.parameters = names_in(to, node, "parameters").into_iter().map(|name| (name, None)).collect();
    }
    to.expr(node, syntax)
}

fn names_in<'a>(to: &Lowering<'a>, function: Node<'a>, list: &str) -> Vec<EcoString> {
    let mut names = Vec::new();
    for declaration in function.child_by_field_name(list).map(children).unwrap_or_default() {
        let rest = if declaration.kind().starts_with("variadic") { "..." } else { "" };
        names.extend(fields(declaration, "name").into_iter().map(|name| EcoString::from(rest) + to.text(name)));
    }
    names
}
