//! Zod's unions. One of objects becomes a single object, whose members depend on the key that tells the branches apart.

use ecow::EcoString;
use indexmap::IndexMap;

use crate::code::draft::{Draft, Members};
use crate::code::libraries::drafts;
use crate::schema::{Case, Cases, OneOf, Required, Rules, When};
use crate::source::Span;
use crate::tree::Key;

pub fn of_values(mut branches: Vec<Draft>, span: Span) -> Draft {
    // Only the first branch that takes an absent value has a say in it.
    let for_absent = branches.iter().position(|branch| !branch.is_required() || branch.field.has_default());
    let with_default = for_absent.map(|position| branches[position].field.clone());
    for branch in &mut branches {
        branch.field.default = None;
        branch.make_optional();
    }
    if branches.len() > 1 {
        branches.retain(|branch| branch.field.rules.never.is_none());
    }

    let mut union = Draft::union(branches, span);
    union.field.handling.takes_first_fit = true;
    match with_default {
        Some(field) => {
            union.field.default = field.default;
            union.field.handling.trusts_default = field.handling.trusts_default;
            union.field.handling.unknown_default = field.handling.unknown_default;
        }
        None => union.require(span),
    }
    union
}

pub fn of_objects(mut branches: Vec<Draft>, span: Span) -> Draft {
    let mut object = Draft::object(span);
    let mut shapes = Vec::new();
    for branch in &mut branches {
        object.field.handling.unread.append(&mut branch.field.handling.unread);
        shapes.extend(branch.members().map(std::mem::take));
    }

    let discriminator = shapes[0].keys().find(|name| tells_apart(&shapes, name)).cloned();
    let mut names = IndexMap::new();
    for (name, member) in shapes.iter().flatten() {
        names.entry(name).or_insert(member.field.span);
    }
    for (name, at) in names {
        let member = match &discriminator {
            _ if is_shared(&shapes, name) => shapes[0][name].clone(),
            Some(discriminator) if discriminator == name => any_choice(&shapes, name, span),
            Some(discriminator) => by_discriminator(&shapes, discriminator, name, at),
            None => in_any_branch(&shapes, name, at),
        };
        object.add(&Key::new(name.clone(), at), member);
    }
    if discriminator.is_none() {
        object.leave(span, "no key tells its branches apart, so it is not checked that all values fit the same one");
    }
    object
}

/// Whether all branches have this member from one place, as when they extend one base.
fn is_shared(shapes: &[Members], name: &str) -> bool {
    let places = |shape: &Members| shape.get(name).map(|member| (member.field.span, member.is_required()));
    shapes.iter().all(|shape| places(shape).is_some() && places(shape) == places(&shapes[0]))
}

/// Whether each branch allows only constants of its own for this key.
fn tells_apart(shapes: &[Members], name: &str) -> bool {
    let mut seen = Vec::new();
    for shape in shapes {
        let Some(member) = shape.get(name).filter(|member| member.field.handling.is_fully_read()) else { return false };
        let Some(one_of) = &member.field.rules.one_of else { return false };
        if !member.field.rules.steps.is_empty() || one_of.values.iter().any(|node| seen.contains(&&node.value)) {
            return false;
        }
        seen.extend(one_of.values.iter().map(|node| &node.value));
    }
    true
}

/// The discriminator takes the constants of every branch, and is absent as in the first branch that lets it be.
fn any_choice(shapes: &[Members], name: &str, span: Span) -> Draft {
    let members = shapes.iter().map(|shape| &shape[name]);
    let values = members.clone().flat_map(|member| &member.field.rules.one_of).flat_map(|own| own.values.clone());
    let mut choice = members.clone().find(|member| !member.is_required()).unwrap_or(&shapes[0][name]).clone();
    choice.field.rules.one_of = Some(OneOf { values: values.collect(), span });
    choice
}

fn by_discriminator(shapes: &[Members], discriminator: &EcoString, name: &str, at: Span) -> Draft {
    let mut tests = Vec::new();
    let mut branches = Vec::new();
    for shape in shapes {
        let key = &shape[discriminator];
        let values = key.field.rules.one_of.iter().flat_map(|one_of| &one_of.values).map(|node| node.value.clone());
        tests.push(Case { takes_absent: !key.is_required(), takes_present: true, values: Some(values.collect()) });
        branches.push(shape.get(name).cloned().unwrap_or(Draft::any(at)));
    }
    // If no branch applies, the discriminator is reported, and nothing is asked of the rest.
    branches.push(Draft::any(at));
    Draft::by_cases(Cases { sibling: discriminator.clone(), tests }, branches, at)
}

/// A value passes if any branch takes it. What the first branch requires is required unless another has all of its own.
fn in_any_branch(shapes: &[Members], name: &str, at: Span) -> Draft {
    let branches = shapes.iter().map(|shape| shape.get(name).cloned().unwrap_or(Draft::any(at)));
    let mut member = of_values(branches.collect(), at);
    if member.is_required() || !shapes[0].get(name).is_some_and(Draft::is_required) {
        return member;
    }

    let others: Vec<String> = shapes[1..].iter().map(has_all_required).collect();
    if let Some(condition) = drafts::expression(&others.join(" || "), at) {
        let otherwise = Rules { required: Some(Required { explicit: false, span: at }), ..Rules::default() };
        member.field.when.push(When { targets: None, condition: Some(condition), then: Rules::default(), otherwise });
    }
    member
}

fn has_all_required(shape: &Members) -> String {
    let required = shape.iter().filter(|(_, member)| member.is_required());
    let tests: String = required.map(|(name, _)| format!(" && has(parent.{name})")).collect();
    format!("(true{tests})")
}
