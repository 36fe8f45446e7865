//! Lowers C#'s statements and patterns.

use tree_sitter::Node;

use super::declarations::named_function;
use super::expressions::value_of_type;
use super::{initial_value, part, parts, parts_of_kind};
use crate::code::syntax::{Case, Expr, Handler, Lowering, Pattern, Syntax, children};

pub fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let syntax = match node.kind() {
        "block" => sequence(to, children(node)),
        "global_statement" if is_under_directive(node) => return None,
        "global_statement" | "using_statement" | "lock_statement" | "checked_statement" => {
            Syntax::Block(to.each(parts(node)))
        }
        "local_declaration_statement" => variables(to, part(node, "variable_declaration")?),
        "local_function_statement" => return named_function(to, node),
        "foreach_statement" => {
            let item = to.unknown_pattern(node.child_by_field_name("left")?);
            let item = node.child_by_field_name("left").and_then(|left| name_pattern(to, left)).unwrap_or(item);
            Syntax::Each(item, to.field(node, "right")?, to.field(node, "body")?)
        }
        "try_statement" => attempt(to, node)?,
        "switch_statement" => switch_statement(to, node)?,
        _ => to.statement(node)?,
    };
    Some(to.expr(node, syntax))
}

/// The build decides whether what stands between `#if` and `#endif` is there.
fn sequence<'a>(to: &mut Lowering<'a>, nodes: Vec<Node<'a>>) -> Syntax {
    let mut open_directives = 0_usize;
    let mut statements = Vec::new();
    for node in nodes {
        match node.kind() {
            "preproc_if" => open_directives += 1,
            "preproc_endif" => open_directives = open_directives.saturating_sub(1),
            kind if kind.starts_with("preproc") => {}
            _ if open_directives == 0 => statements.push(to.lower(node)),
            _ => {
                let statement = to.lower(node);
                statements.push(to.expr(node, Syntax::Opaque(vec![statement])));
            }
        }
    }
    Syntax::Block(statements)
}

fn is_under_directive(statement: Node<'_>) -> bool {
    let before = std::iter::successors(statement.prev_named_sibling(), Node::prev_named_sibling);
    let mut directives = before.map(|node| node.kind()).filter(|kind| matches!(*kind, "preproc_if" | "preproc_endif"));
    directives.next() == Some("preproc_if")
}

pub fn variables<'a>(to: &mut Lowering<'a>, declaration: Node<'a>) -> Syntax {
    let of = to.field(declaration, "type");
    let mut statements = Vec::new();
    for declarator in parts_of_kind(declaration, "variable_declarator") {
        let value = match initial_value(declarator) {
            Some(value) => value_of_type(to, value, of.as_ref()),
            None => to.expr(declarator, Syntax::Unknown),
        };
        let name = declarator.child_by_field_name("name").and_then(|name| name_pattern(to, name));
        statements.push(to.declaration(declarator, name.unwrap_or(Pattern::Any), value));
    }
    Syntax::Block(statements)
}

fn name_pattern<'a>(to: &Lowering<'a>, node: Node<'a>) -> Option<Pattern> {
    (node.kind() == "identifier").then(|| Pattern::Name(to.text(node).into()))
}

fn attempt<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let body = to.field(node, "body")?;
    let mut handlers = Vec::new();
    for clause in parts_of_kind(node, "catch_clause") {
        let class = part(clause, "catch_declaration").and_then(|caught| caught.child_by_field_name("type"));
        let classes = class.and_then(|class| to.text(class).rsplit('.').next()).map(Into::into);
        handlers.push(Handler { classes: Vec::from_iter(classes), body: to.field_or_nothing(clause, "body") });
    }
    let finally = part(node, "finally_clause").and_then(|clause| to.first(clause));
    Some(to.attempt(node, body, handlers, finally))
}

fn switch_statement<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let subject = to.field(node, "value")?;
    let mut cases = Vec::new();
    let mut default = None;
    // A section with no statement shares those of the next.
    let mut labels = Vec::new();
    for section in parts(node.child_by_field_name("body")?) {
        let is_statement = |node: &Node<'_>| node.kind().ends_with("_statement") || node.kind() == "block";
        let (statements, heads): (Vec<_>, Vec<_>) = parts(section).into_iter().partition(is_statement);
        labels.extend(heads.iter().filter(|head| head.kind() != "when_clause").map(|head| pattern(to, *head)));
        if section.children(&mut section.walk()).any(|child| child.kind() == "default") {
            labels.push(Pattern::Any);
        }
        if statements.is_empty() {
            continue;
        }

        let guard = part(section, "when_clause").and_then(|clause| to.first(clause));
        let body = Syntax::Block(to.each(statements));
        let case = Case { pattern: Pattern::Either(std::mem::take(&mut labels)), guard, body: to.expr(section, body) };
        if case.pattern.fits_anything() && case.guard.is_none() {
            default = Some(case);
        } else {
            cases.push(case);
        }
    }
    cases.extend(default);
    Some(to.breakable(to.expr(node, to.cases(node, subject, cases))))
}

pub fn switch_expression<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let subject = to.lower(*parts(node).first()?);
    let mut cases = Vec::new();
    for arm in parts_of_kind(node, "switch_expression_arm") {
        let [head, .., body] = parts(arm)[..] else { continue };
        let guard = part(arm, "when_clause").and_then(|clause| to.first(clause));
        cases.push(Case { pattern: pattern(to, head), guard, body: to.lower(body) });
    }
    Some(to.cases(node, subject, cases))
}

/// Lowers `subject is pattern`.
pub fn test<'a>(to: &mut Lowering<'a>, subject: Expr, node: Node<'a>) -> Expr {
    if node.kind() == "negated_pattern"
        && let [inner] = parts(node)[..]
    {
        let test = test(to, subject, inner);
        return to.not(test);
    }
    let span = subject.span;
    Expr::new(span, Syntax::Matches(subject, pattern(to, node)))
}

fn pattern<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Pattern {
    let name = node.child_by_field_name("name").and_then(|name| name_pattern(to, name)).unwrap_or(Pattern::Any);
    let written: String = to.text(node).split_whitespace().take(4).collect();
    let is_text = node.child_by_field_name("type").is_some_and(|of| to.text(of) == "string");
    match (node.kind(), &parts(node)[..]) {
        _ if written == "null" => Pattern::Missing,
        _ if written == "notnull" || written == "string" => Pattern::Present(Box::new(Pattern::Any)),
        ("discard", _) => Pattern::Any,
        ("var_pattern", _) => name,
        ("declaration_pattern", _) if is_text => Pattern::Present(Box::new(name)),
        ("recursive_pattern", _) if written.starts_with("{}") => Pattern::Present(Box::new(name)),
        ("or_pattern", &[left, right]) if is_shallow(node) => {
            Pattern::Either(vec![pattern(to, left), pattern(to, right)])
        }
        ("constant_pattern", &[value]) => Pattern::Equal(to.lower(value)),
        (kind, _) if kind.ends_with("_literal") => Pattern::Equal(to.lower(node)),
        _ => Pattern::Unknown(if let Pattern::Name(name) = name { vec![name] } else { Vec::new() }),
    }
}

/// Patterns are lowered by recursion, which no depth of the lowering bounds.
fn is_shallow(pattern: Node<'_>) -> bool {
    pattern.descendant_count() < 256
}
