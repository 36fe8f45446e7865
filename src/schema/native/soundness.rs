//! Faults that show only in the schema as a whole.

use foldhash::HashSet;

use super::SHAPE;
use crate::diagnostic::{Checked, text};
use crate::schema::expr::{Expr, Scope};
use crate::schema::step::Step;
use crate::schema::{Binding, Field, FieldId, Kind, Object, Schema, UnknownKeys};
use crate::tree::{Key, KeyPath, Segment};

pub fn check(schema: &Schema) -> Checked<()> {
    endless_union(schema)?;
    unreachable_names(schema)?;
    default_cycle(schema)?;
    unknown_reads(schema)
}

fn endless_union(schema: &Schema) -> Checked<()> {
    let branches = |index: usize| {
        if let Kind::Union(branches) = &schema.fields[index].kind {
            branches.iter().map(|id| id.0).collect()
        } else {
            Vec::new()
        }
    };
    match find_cycle(schema.fields.len(), branches) {
        Some(index) => SHAPE.refuse(schema.fields[index].span, "this union is one of its own branches").fail(),
        None => Ok(()),
    }
}

/// An item has no fixed path, so no variable or flag could ever set it.
fn unreachable_names(schema: &Schema) -> Checked<()> {
    let bound: HashSet<_> =
        schema.bindings.all.iter().flat_map(|binding| &schema[binding.field].env).map(|name| name.span).collect();
    let (mut seen, mut waiting) = (HashSet::default(), vec![(FieldId::ROOT, false)]);
    while let Some((id, in_item)) = waiting.pop() {
        let field = &schema[id];
        if in_item && let Some(name) = field.env.iter().find(|name| !bound.contains(&name.span)) {
            let finding = SHAPE.refuse(name.span, "a variable can't set a field inside an array or a map");
            return finding.help("put `env` on the array or map itself").fail();
        }
        let holds_items = matches!(field.kind.name(), "array" | "tuple" | "map");
        waiting.extend(
            field.children().into_iter().map(|child| (child, in_item || holds_items)).filter(|next| seen.insert(*next)),
        );
    }
    Ok(())
}

fn default_cycle(schema: &Schema) -> Checked<()> {
    let computed: Vec<(&Binding, &Expr)> = schema
        .bindings
        .all
        .iter()
        .filter_map(|binding| Some((binding, schema[binding.field].default_expr.as_deref()?)))
        .collect();
    let needs = |index: usize| {
        let (Binding { path, .. }, expr) = computed[index];
        let read_paths: Vec<Vec<Segment>> = (expr.reads.iter().filter(|read| !read.presence_only))
            .map(|read| match read.scope {
                Scope::Value => [&path.0[..], &read.path].concat(),
                Scope::Parent => [&path.0[..path.0.len() - 1], &read.path].concat(),
                Scope::Root => read.path.clone(),
            })
            .collect();
        let is_read =
            |other: &[Segment]| read_paths.iter().any(|read| read.starts_with(other) || other.starts_with(read));
        (0..computed.len()).filter(|&other| is_read(&computed[other].0.path.0)).collect()
    };
    match find_cycle(computed.len(), needs).map(|index| computed[index]) {
        Some((binding, expr)) => {
            SHAPE.refuse(expr.span, text!("the default of `{}` depends on itself, in a cycle", &binding.path)).fail()
        }
        None => Ok(()),
    }
}

/// `has(parent.tsl)` is always false, so its rule would never apply. A field that stands in several places, as a named
/// type's does, needs only one in which the read can be made.
fn unknown_reads(schema: &Schema) -> Checked<()> {
    let mut parents = vec![Vec::new(); if schema.has_expressions { schema.fields.len() } else { 0 }];
    let (mut seen, mut waiting) = (HashSet::default(), vec![(FieldId::ROOT, FieldId::ROOT)]);
    while let Some((id, parent)) = waiting.pop().filter(|_| schema.has_expressions) {
        parents[id.0].push(parent);
        let holder = if matches!(schema[id].kind, Kind::Union(_)) { parent } else { id };
        let children = schema[id].children().into_iter().map(|child| (child, holder));
        waiting.extend(children.filter(|next| seen.insert(*next)));
    }
    // Where any key is let in, any may be asked for.
    let is_open = |object: &Object| object.unknown_keys == Some(UnknownKeys::Allow);
    let takes_any_key = schema.fields.iter().filter_map(Field::as_object).any(is_open);
    for (index, parents) in parents.iter().enumerate().filter(|(_, parents)| !parents.is_empty() && !takes_any_key) {
        let field = &schema.fields[index];
        let is_reshaped = field.all_rules().flat_map(|rules| &rules.steps).any(Step::may_reshape);
        for (expr, read) in field.expressions().flat_map(|expr| expr.reads.iter().map(move |read| (expr, read))) {
            match read.scope {
                _ if !read.presence_only => {}
                Scope::Value if is_reshaped => {}
                Scope::Value => follow(schema, vec![FieldId(index)], &read.path, expr)?,
                Scope::Parent => follow(schema, parents.clone(), &read.path, expr)?,
                Scope::Root => follow(schema, vec![FieldId::ROOT], &read.path, expr)?,
            }
        }
    }
    Ok(())
}

fn follow(schema: &Schema, mut ids: Vec<FieldId>, path: &[Segment], expr: &Expr) -> Checked<()> {
    for name in KeyPath(path.to_vec()).keys() {
        let fields = Vec::from_iter(ids.iter().flat_map(|&id| schema.alternatives(id)).map(|id| &schema[id]));
        let objects = fields.iter().filter_map(|field| field.as_object());
        let is_free =
            |field: &&Field| matches!(field.kind, Kind::Any) || field.rules.steps.iter().any(Step::may_reshape);
        if fields.iter().any(is_free) || objects.clone().next().is_none() {
            break;
        }
        ids = objects.clone().flat_map(|object| object.fields_for(name)).collect();
        if ids.is_empty() {
            return SHAPE.unknown(&Key::new(name, expr.span), "field", objects.flat_map(Object::names)).fail();
        }
    }
    Ok(())
}

/// A node on a cycle, in a graph whose nodes are `0..count`.
fn find_cycle(count: usize, edges: impl Fn(usize) -> Vec<usize>) -> Option<usize> {
    let (mut entered, mut left) = (vec![false; count], vec![false; count]);
    let mut stack = vec![(None, Vec::from_iter((0..count).rev()))];
    while let Some((node, untried)) = stack.last_mut() {
        match untried.pop() {
            Some(next) if left[next] => {}
            Some(next) if entered[next] => return Some(next),
            Some(next) => {
                entered[next] = true;
                stack.push((Some(next), edges(next)));
            }
            None => {
                node.inspect(|&node| left[node] = true);
                stack.pop();
            }
        }
    }
    None
}
