//! Finds the faults that show only in the schema as a whole, once each field has been read.

use foldhash::HashSet;

use super::SHAPE;
use crate::diagnostic::{Checked, text};
use crate::schema::expr::{Expr, Read, Scope};
use crate::schema::step::Step;
use crate::schema::{Field, FieldId, Kind, Object, Schema, UnknownKeys};
use crate::tree::{Key, KeyPath, Segment};

pub fn check(schema: &Schema) -> Checked<()> {
    endless_union(schema)?;
    unreachable_names(schema)?;
    default_cycle(schema)?;
    unknown_reads(schema)
}

/// Refuses a union that is one of its own branches, which could never be resolved.
fn endless_union(schema: &Schema) -> Checked<()> {
    match find_cycle(schema.fields.len(), |index| branches_of(&schema.fields[index])) {
        Some(index) => SHAPE.refuse(schema.fields[index].span, "this union is one of its own branches").fail(),
        None => Ok(()),
    }
}

fn branches_of(field: &Field) -> Vec<usize> {
    match &field.kind {
        Kind::Union(branches) => branches.iter().map(|id| id.0).collect(),
        _ => Vec::new(),
    }
}

/// Refuses `env` inside an item. An item has no fixed path, so no variable could ever set it.
fn unreachable_names(schema: &Schema) -> Checked<()> {
    let bound: HashSet<_> =
        schema.bindings.all.iter().flat_map(|binding| &schema[binding.field].env).map(|name| name.span).collect();

    let mut seen = HashSet::default();
    let mut waiting = vec![(FieldId::ROOT, false)];
    while let Some((id, in_item)) = waiting.pop() {
        let field = &schema[id];
        if in_item && let Some(name) = field.env.iter().find(|name| !bound.contains(&name.span)) {
            let finding = SHAPE.refuse(name.span, "a variable can't set a field inside an array or a map");
            return finding.help("put `env` on the array or map itself").fail();
        }

        let child_in_item = in_item || matches!(field.kind.name(), "array" | "tuple" | "map");
        for child in field.children() {
            if seen.insert((child, child_in_item)) {
                waiting.push((child, child_in_item));
            }
        }
    }
    Ok(())
}

/// A field at a fixed path that has a `defaultExpr`.
struct Computed<'s> {
    path: &'s KeyPath,
    expr: &'s Expr,
}

impl Computed<'_> {
    /// The positions in `all` of the defaults that this one needs.
    fn dependencies(&self, all: &[Computed<'_>]) -> Vec<usize> {
        let reads = self.expr.reads.iter().filter(|read| !read.presence_only);
        let paths = Vec::from_iter(reads.map(|read| self.path_from_root(read)));
        (0..all.len()).filter(|&other| paths.iter().any(|path| overlap(path, &all[other].path.0))).collect()
    }

    fn path_from_root(&self, read: &Read) -> Vec<Segment> {
        let own = &self.path.0[..];
        match read.scope {
            Scope::Value => [own, &read.path].concat(),
            Scope::Parent => [&own[..own.len() - 1], &read.path].concat(),
            Scope::Root => read.path.clone(),
        }
    }
}

/// Whether one path is the other, or leads into it.
fn overlap(left: &[Segment], right: &[Segment]) -> bool {
    left.starts_with(right) || right.starts_with(left)
}

/// Refuses a `defaultExpr` that needs its own result.
fn default_cycle(schema: &Schema) -> Checked<()> {
    let mut computed = Vec::new();
    for binding in &schema.bindings.all {
        if let Some(expr) = &schema[binding.field].default_expr {
            computed.push(Computed { path: &binding.path, expr });
        }
    }

    let Some(index) = find_cycle(computed.len(), |index| computed[index].dependencies(&computed)) else {
        return Ok(());
    };
    let Computed { path, expr } = computed[index];
    SHAPE.refuse(expr.span, text!("the default of `{}` depends on itself, in a cycle", path)).fail()
}

/// Refuses `has(…)` on a field that the schema lacks: `has(parent.tsl)` is always false, so its rule would never apply.
///
/// A field that stands in several places, as a named type's does, needs only one in which the read can be made.
fn unknown_reads(schema: &Schema) -> Checked<()> {
    // Where any key is let in, any may be asked for.
    let mut objects = schema.fields.iter().filter_map(Field::as_object);
    if !schema.has_expressions || objects.any(|object| object.unknown_keys == Some(UnknownKeys::Allow)) {
        return Ok(());
    }

    for (index, parents) in parents_of_each(schema).iter().enumerate() {
        let is_unused = parents.is_empty();
        if is_unused {
            continue;
        }
        let field = &schema.fields[index];
        let is_reshaped = field.all_rules().flat_map(|rules| &rules.steps).any(Step::may_reshape);
        for expr in field.expressions() {
            for read in expr.reads.iter().filter(|read| read.presence_only) {
                let start = match read.scope {
                    Scope::Value if is_reshaped => continue,
                    Scope::Value => vec![FieldId(index)],
                    Scope::Parent => parents.clone(),
                    Scope::Root => vec![FieldId::ROOT],
                };
                follow(schema, start, &read.path, expr)?;
            }
        }
    }
    Ok(())
}

/// For each field, the containers that hold it. A union is no container, so its branches have its own parents.
fn parents_of_each(schema: &Schema) -> Vec<Vec<FieldId>> {
    let mut parents = vec![Vec::new(); schema.fields.len()];
    let mut seen = HashSet::default();
    let mut waiting = vec![(FieldId::ROOT, FieldId::ROOT)];
    while let Some((id, parent)) = waiting.pop() {
        parents[id.0].push(parent);

        let holder = if matches!(schema[id].kind, Kind::Union(_)) { parent } else { id };
        for child in schema[id].children() {
            if seen.insert((child, holder)) {
                waiting.push((child, holder));
            }
        }
    }
    parents
}

/// Follows `path` from any of the fields `ids`, and refuses `expr` at a key that none of them can have.
fn follow(schema: &Schema, mut ids: Vec<FieldId>, path: &[Segment], expr: &Expr) -> Checked<()> {
    for name in KeyPath(path.to_vec()).keys() {
        let fields = Vec::from_iter(ids.iter().flat_map(|&id| schema.alternatives(id)).map(|id| &schema[id]));
        let objects = Vec::from_iter(fields.iter().filter_map(|field| field.as_object()));
        if objects.is_empty() || fields.iter().any(|field| may_be_anything(field)) {
            break;
        }

        ids = objects.iter().flat_map(|object| object.fields_for(name)).collect();
        if ids.is_empty() {
            let known = objects.into_iter().flat_map(Object::names);
            return SHAPE.unknown(&Key::new(name, expr.span), "field", known).fail();
        }
    }
    Ok(())
}

fn may_be_anything(field: &Field) -> bool {
    matches!(field.kind, Kind::Any) || field.rules.steps.iter().any(Step::may_reshape)
}

/// A node on a cycle, in a graph whose nodes are `0..count`.
fn find_cycle(count: usize, edges: impl Fn(usize) -> Vec<usize>) -> Option<usize> {
    let mut entered = vec![false; count];
    let mut left = vec![false; count];

    // This is a depth-first search with its own stack, whose first frame has an edge to every node.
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
                if let Some(node) = *node {
                    left[node] = true;
                }
                stack.pop();
            }
        }
    }
    None
}
