//! Faults that show only in the schema as a whole.

use foldhash::HashSet;

use super::SHAPE;
use crate::diagnostic::{Checked, text};
use crate::schema::expr::{Expr, Scope};
use crate::schema::{Binding, FieldId, Kind, Schema};
use crate::tree::Segment;

pub fn check(schema: &Schema) -> Checked<()> {
    endless_union(schema)?;
    unreachable_names(schema)?;
    default_cycle(schema)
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
