//! The calls that ask Spring's `Environment` for a property, and those that give it another source.

use super::classpath::{Classpath, Context};
use super::settings::Settings;
use super::types::{self, Type};
use crate::code::draft::Draft;
use crate::code::syntax::{Arguments, Expr, Syntax};
use crate::loader::injections::Condition;
use crate::schema::Kind;
use crate::source::Span;
use crate::tree::Key;

/// Code with one of these in it changes the environment's sources or profiles, or how placeholders are resolved.
pub const SOURCE_WORDS: &[&str] = &[
    "getPropertySources()",
    ".propertySources",
    "PlaceholderConfigurer(",
    "PropertySourceLocator",
    "setAdditionalProfiles(",
    "setDefaultProperties(",
];

/// A part of a class that runs at a known time.
pub struct Region {
    pub code: Expr,
    pub conditions: Vec<Condition>,
}

/// One call of a method, in a chain of them.
struct MethodCall<'e> {
    receiver: &'e Expr,
    method: &'e Key,
    arguments: &'e Arguments<Expr>,
}

pub fn read_calls(
    classpath: &Classpath<'_>,
    file: &Context,
    regions: &[(Context, Region)],
    settings: &mut Settings<'_>,
) {
    let source = &classpath.codebase.store.document(file.file.id).source;
    for word in SOURCE_WORDS {
        let found = source.text.find(word).map(|at| source.span(at..at + word.len()));
        settings.gathered.wiring.injections.unseen.extend(found);
    }

    for call in file.file.module.calls.iter().flat_map(chain) {
        let around = regions.iter().rev().find(|(_, region)| is_inside(call.method.span, region.code.span));
        let context = around.map_or(file, |(context, _)| context);
        let receiver = source.slice(call.receiver.span).to_lowercase();

        match call.method.name.as_str() {
            "getRequiredProperty" => {
                let mut conditions = around.map_or(vec![Condition::Unknown], |(_, region)| region.conditions.clone());
                if !around.is_some_and(|(_, region)| always_runs(&region.code, call.method.span)) {
                    conditions.push(Condition::Later);
                }
                read_property(classpath, context, &call, Some(&conditions), settings);
            }
            "getProperty" | "containsProperty"
                if receiver.trim_end_matches("()").ends_with("env") || receiver.contains("environment") =>
            {
                read_property(classpath, context, &call, None, settings);
            }
            "setProperty" if receiver == "system" => {
                let injections = &mut settings.gathered.wiring.injections;
                match call.arguments.listed.first().and_then(|name| classpath.text(context, name)) {
                    Some(name) => injections.set_by_code.push(name),
                    None => injections.unseen.push(call.method.span),
                }
            }
            "properties" | "profiles" if receiver.contains("springapplicationbuilder") => {
                settings.gathered.wiring.injections.unseen.push(call.method.span);
            }
            _ => {}
        }
    }
}

/// `needed` has the conditions under which the property must be set, if there are any.
fn read_property(
    classpath: &Classpath<'_>,
    context: &Context,
    call: &MethodCall<'_>,
    needed: Option<&[Condition]>,
    settings: &mut Settings<'_>,
) {
    let Some(written) = call.arguments.listed.first() else { return };
    let Some(name) = classpath.text(context, written) else {
        return settings.gathered.leave(written.span, "the name of this property is only known when the service runs");
    };

    let class = call.arguments.listed.get(1).and_then(class_in);
    let draft = match class.map(|class| types::of(classpath, context, class)) {
        // The method returns an object, so empty text is null.
        Some(Type::Scalar(draft)) => draft.with(|draft| draft.field.nullable = true),
        Some(_) => types::unknown(written.span),
        None => Draft::new(Kind::String, written.span),
    };
    settings.declare_property(&name, written.span, draft, needed.unwrap_or(&[Condition::Later]));
    if let Some(conditions) = needed {
        settings.need_property(&name, written.span, conditions);
    }
}

/// The type in `T.class` or `T::class.java`.
fn class_in(argument: &Expr) -> Option<&Expr> {
    match &*argument.syntax {
        Syntax::Member(class, key) if key.name == "class" => Some(class),
        Syntax::Member(inner, key) if key.name.starts_with("java") => class_in(inner),
        _ => None,
    }
}

fn chain(mut link: &Expr) -> Vec<MethodCall<'_>> {
    let mut calls = Vec::new();
    loop {
        link = match &*link.syntax {
            Syntax::Call(callee, arguments) => {
                if let Syntax::Member(receiver, method) = &*callee.syntax {
                    calls.push(MethodCall { receiver, method, arguments });
                }
                callee
            }
            Syntax::Member(object, _) => object,
            _ => return calls,
        };
    }
}

fn is_inside(inner: Span, outer: Span) -> bool {
    inner.file == outer.file && outer.start <= inner.start && inner.end <= outer.end
}

/// Whether running `code` is sure to get to the call of the method at `at`.
fn always_runs(code: &Expr, at: Span) -> bool {
    let leads_there = |part: &Expr| always_runs(part, at);
    match &*code.syntax {
        Syntax::Member(object, method) => method.span == at || leads_there(object),
        Syntax::Call(callee, arguments) => leads_there(callee) || arguments.all().any(leads_there),
        Syntax::Assign(assignment) => leads_there(&assignment.value),
        Syntax::Return(result) => result.iter().any(leads_there),
        Syntax::List(items) => items.iter().any(leads_there),
        Syntax::Operation(operator, operands) if ["&&", "||", "??"].contains(&operator.as_str()) => {
            operands.first().is_some_and(leads_there)
        }
        Syntax::Operation(_, operands) => operands.iter().any(leads_there),
        Syntax::Block(statements) => statements.iter().take_while(|statement| is_straight(statement)).any(leads_there),
        _ => false,
    }
}

/// Whether a statement has no branch that could leave its function.
fn is_straight(statement: &Expr) -> bool {
    match &*statement.syntax {
        Syntax::Block(statements) => statements.iter().all(is_straight),
        Syntax::Assign(assignment) => is_straight(&assignment.value),
        Syntax::Operation(_, operands) => !operands.iter().any(|operand| matches!(*operand.syntax, Syntax::Return(_))),
        Syntax::If(..) | Syntax::Try(..) | Syntax::Each(..) | Syntax::Opaque(_) => false,
        _ => true,
    }
}
