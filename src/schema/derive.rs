//! Reads a field model out of a JSON Schema: enough to merge, coerce, default and mask. The validator still judges.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use foldhash::HashMap;
use indexmap::{IndexMap, IndexSet};

use super::json::{JsonSchema, Resources, Subschema, declares_secret};
use crate::schema::step::{Step, Test};
use crate::schema::{Array, Field, FieldId, Kind, Notice, Object, OneOf, Pattern, Required, Schema};
use crate::source::Span;
use crate::tree::{Entry, Key, Node, Value};

/// Choices within choices multiply. Past these bounds a value is left as it is, and taken for a secret.
const FIELDS_PER_SUBSCHEMA: usize = 10;
const MAX_CHOICES: usize = 4;

/// A subschema that bears on a value.
#[derive(Clone)]
struct Member {
    schema: Subschema,
    /// It applies whatever the value. Others (`then`, a second `anyOf`) tell types and secrets, but give no defaults.
    certain: bool,
}

/// All that bears on one value.
#[derive(Clone)]
struct Plan {
    seeds: Vec<Member>,
    /// The `anyOf` and `oneOf` lists of which a branch is already among the seeds.
    chosen: Vec<*const Node>,
    span: Span,
    required: Option<Span>,
}

type PlanKey = (BTreeSet<(*const Entry, bool)>, BTreeSet<*const Node>, Option<Span>);

pub fn derive(standard: &Arc<JsonSchema>) -> Schema {
    let root = standard.resources.root();
    let mut deriver = Deriver {
        resources: &standard.resources,
        fields: Vec::new(),
        ids: HashMap::default(),
        waiting: VecDeque::new(),
    };
    deriver.id_of(root.node.span, vec![Member { schema: root, certain: true }], None);
    let most_fields = FIELDS_PER_SUBSCHEMA * (500 + standard.resources.count_subschemas());
    while let Some((id, plan)) = deriver.waiting.pop_front().filter(|_| deriver.fields.len() < most_fields) {
        deriver.fields[id.0] = deriver.field(&plan);
    }
    Schema { standard: Some(Arc::clone(standard)), ..Schema::new(deriver.fields, standard.files.clone()) }
}

struct Deriver<'a> {
    resources: &'a Resources,
    fields: Vec<Field>,
    ids: HashMap<PlanKey, FieldId>,
    waiting: VecDeque<(FieldId, Plan)>,
}

impl Deriver<'_> {
    fn id_of(&mut self, span: Span, seeds: Vec<Member>, required: Option<Span>) -> FieldId {
        self.id_of_plan(Plan { seeds, chosen: Vec::new(), span, required })
    }

    fn id_of_plan(&mut self, plan: Plan) -> FieldId {
        let seeds = plan.seeds.iter().map(|seed| (seed.schema.node.entries().as_ptr(), seed.certain)).collect();
        *self.ids.entry((seeds, plan.chosen.iter().copied().collect(), plan.required)).or_insert_with(|| {
            self.fields.push(Field { sensitive: true, undefinable: true, ..Field::new(Kind::Any, plan.span) });
            self.waiting.push_back((FieldId(self.fields.len() - 1), plan));
            FieldId(self.fields.len() - 1)
        })
    }

    /// The seeds with all that they bring in, the certain ones first.
    fn members(&self, plan: &Plan) -> Vec<Member> {
        let mut members: IndexMap<*const Entry, Member> = IndexMap::new();
        let (certain, uncertain): (Vec<_>, Vec<_>) = plan.seeds.iter().cloned().partition(|seed| seed.certain);
        let mut waiting = VecDeque::from_iter(certain.into_iter().chain(uncertain));
        while let Some(Member { schema, certain }) = waiting.pop_front() {
            for schema in self.resources.conjuncts(schema) {
                let indexmap::map::Entry::Vacant(slot) = members.entry(schema.node.entries().as_ptr()) else {
                    continue;
                };
                let is_open = |keyword: &&str| {
                    schema.node.get(keyword).is_some_and(|list| !plan.chosen.contains(&std::ptr::from_ref(list)))
                };
                let choices = ["anyOf", "oneOf", "then", "else"]
                    .into_iter()
                    .filter(is_open)
                    .flat_map(|keyword| schema.under(keyword));
                let dependent = ["dependentSchemas", "dependencies"]
                    .into_iter()
                    .filter_map(|keyword| schema.node.get(keyword))
                    .flat_map(Node::children);
                waiting.extend(
                    choices
                        .chain(dependent.map(|node| schema.child(node)))
                        .map(|schema| Member { schema, certain: false }),
                );
                slot.insert(Member { schema, certain });
            }
        }
        members.into_values().collect()
    }

    fn field(&mut self, plan: &Plan) -> Field {
        let members = self.members(plan);
        let mut field = match branches(plan, &members) {
            Some(branches) if branches.len() == 1 => return self.field(&branches[0]),
            Some(branches) => {
                Field::new(Kind::Union(branches.into_iter().map(|plan| self.id_of_plan(plan)).collect()), plan.span)
            }
            None => self.typed(&members, plan.span),
        };
        annotate(&mut field, &members);
        field.rules.required = plan.required.map(|span| Required { explicit: false, span });
        field
    }

    fn typed(&mut self, members: &[Member], span: Span) -> Field {
        let mut kinds: Vec<Kind> = (types(members).into_iter())
            .filter_map(|name| match name {
                "string" => Some(Kind::String),
                "number" => Some(Kind::Number),
                "integer" => Some(Kind::Integer),
                "boolean" => Some(Kind::Bool),
                "object" => Some(Kind::Object(Arc::new(self.object(members, span)))),
                "array" => Some(Kind::Array(Arc::new(self.array(members, span)))),
                _ => None,
            })
            .collect();
        if kinds.len() <= 1 {
            return constrained(kinds.pop().unwrap_or(Kind::Any), members, span);
        }
        let first = self.fields.len();
        self.fields.extend(kinds.into_iter().map(|kind| constrained(kind, members, span)));
        Field::new(Kind::Union((first..self.fields.len()).map(FieldId).collect()), span)
    }

    fn object(&mut self, members: &[Member], span: Span) -> Object {
        let mut object = Object::default();
        let mut properties: IndexMap<&str, (Span, Vec<Member>)> = IndexMap::new();
        for (member, entry) in keyword(members, "properties") {
            object.definition.get_or_insert(entry.key.span);
            for Entry { key, node } in entry.node.entries() {
                properties.entry(&key.name).or_insert((key.span, Vec::new())).1.push(member.child(node));
            }
        }
        for (member, Entry { key, node }) in keyword(members, "patternProperties")
            .flat_map(|(member, all)| all.node.entries().iter().map(move |one| (member, one)))
        {
            let Ok(pattern) = Pattern::new(&key.name) else { continue };
            for (_, (_, seeds)) in properties.iter_mut().filter(|(name, _)| pattern.is_match(name) == Some(true)) {
                seeds.push(member.child(node));
            }
            object.rest.push((Some(pattern), self.id_of(key.span, vec![member.child(node)], None)));
        }
        let others = inner(members, &["additionalProperties", "unevaluatedProperties"]);
        if !others.is_empty() || properties.is_empty() {
            object.rest.push((None, self.id_of(span, others, None)));
        }
        let required =
            keyword(members, "required").filter(|(member, _)| member.certain).flat_map(|(_, entry)| entry.node.items());
        let required: HashMap<&str, Span> = required.filter_map(|name| Some((name.as_str()?, name.span))).collect();
        object.fields = properties
            .into_iter()
            .map(|(name, (span, seeds))| (name.into(), self.id_of(span, seeds, required.get(name).copied())))
            .collect();
        object
    }

    fn array(&mut self, members: &[Member], span: Span) -> Array {
        let positional = keyword(members, "prefixItems")
            .chain(keyword(members, "items"))
            .find(|(_, entry)| entry.node.as_array().is_some());
        let prefix =
            positional.iter().flat_map(|(member, entry)| entry.node.items().iter().map(|node| member.child(node)));
        let prefix = prefix.map(|seed| self.id_of(seed.schema.node.span, vec![seed], None)).collect();
        let mut seeds = inner(members, &["items", "additionalItems", "unevaluatedItems"]);
        seeds.extend(inner(members, &["contains"]).into_iter().map(|seed| Member { certain: false, ..seed }));
        Array { prefix, item: Some(self.id_of(span, seeds, None)), separator: None }
    }
}

impl Member {
    fn child(&self, node: &Node) -> Self {
        Self { schema: self.schema.child(node), certain: self.certain }
    }
}

fn keyword<'a>(members: &'a [Member], name: &'a str) -> impl Iterator<Item = (&'a Member, &'a Entry)> {
    members.iter().filter_map(move |member| Some((member, member.schema.node.entry(name)?)))
}

fn certain<'a>(members: &'a [Member], name: &'a str) -> Option<&'a Entry> {
    keyword(members, name).find(|(member, _)| member.certain).map(|(_, entry)| entry)
}

/// The schemas under any of `names`.
fn inner(members: &[Member], names: &[&str]) -> Vec<Member> {
    let found = names.iter().flat_map(|name| keyword(members, name)).filter(|(_, entry)| entry.node.as_map().is_some());
    found.map(|(member, entry)| member.child(&entry.node)).collect()
}

/// A plan for each branch of the first open choice, but for `null`, which needs no coercion.
fn branches(plan: &Plan, members: &[Member]) -> Option<Vec<Plan>> {
    let is_open =
        |(member, entry): &(&Member, &Entry)| member.certain && !plan.chosen.contains(&std::ptr::from_ref(&entry.node));
    let (member, list) = keyword(members, "anyOf")
        .chain(keyword(members, "oneOf"))
        .find(is_open)
        .filter(|_| plan.chosen.len() < MAX_CHOICES)?;
    let branches =
        list.node.items().iter().filter(|branch| branch.get("type").and_then(Node::as_str) != Some("null")).map(
            |branch| {
                let mut plan = plan.clone();
                plan.seeds.push(member.child(branch));
                plan.chosen.push(std::ptr::from_ref(&list.node));
                plan
            },
        );
    Some(branches.collect::<Vec<_>>()).filter(|branches| !branches.is_empty())
}

fn types(members: &[Member]) -> IndexSet<&str> {
    let said = |member| said_types(member).filter(|types| !types.is_empty());
    let mut certain = members.iter().filter(|member| member.certain).filter_map(said);
    if let Some(first) = certain.next() {
        return certain.fold(first, |narrowed, next| if next.is_subset(&narrowed) { next } else { narrowed });
    }
    let mut types: IndexSet<&str> = members.iter().filter_map(said).flatten().collect();
    let hints = [
        ("properties", "object"),
        ("additionalProperties", "object"),
        ("patternProperties", "object"),
        ("unevaluatedProperties", "object"),
        ("items", "array"),
        ("prefixItems", "array"),
        ("minimum", "number"),
        ("maximum", "number"),
    ];
    types.extend(hints.into_iter().filter(|(hint, _)| keyword(members, hint).next().is_some()).map(|(_, name)| name));
    types
}

/// From `type`, or from the values of `enum` or `const`.
fn said_types(member: &Member) -> Option<IndexSet<&str>> {
    let node = &member.schema.node;
    if let Some(names) = node.get("type") {
        return Some(names.one_or_many().iter().filter_map(Node::as_str).collect());
    }
    let values = node.get("enum").map(Node::items).or(node.get("const").map(std::slice::from_ref))?;
    let type_of = |node: &Node| match node.value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Map(_) => "object",
    };
    Some(values.iter().map(type_of).collect())
}

/// A field with the constraints that tell a union's branches apart.
fn constrained(kind: Kind, members: &[Member], span: Span) -> Field {
    let mut field = Field::new(kind, span);
    field.type_span = certain(members, "type").map_or(span, |entry| entry.node.span);
    let listed = certain(members, "enum").map(|entry| (entry.node.items(), entry));
    let allowed = certain(members, "const").map(|entry| (std::slice::from_ref(&entry.node), entry)).or(listed);
    field.rules.one_of = allowed.map(|(values, entry)| OneOf { values: values.to_vec(), span: entry.key.span });
    if matches!(field.kind, Kind::String)
        && let Some(entry) = certain(members, "pattern")
        && let Some(Ok(pattern)) = entry.node.as_str().map(Pattern::new)
    {
        field.rules.steps.push(Step { test: Test::Pattern(pattern), span: entry.key.span, message: None });
    }
    field
}

fn annotate(field: &mut Field, members: &[Member]) {
    let first = |name| keyword(members, name).next().map(|(_, entry)| &entry.node);
    let names =
        |node: &Node| node.one_or_many().iter().filter_map(|name| Some(Key::new(name.as_str()?, name.span))).collect();
    field.sensitive = members.iter().any(|member| declares_secret(&member.schema.node));
    field.description = first("description").and_then(Node::as_str).map(Into::into);
    field.default = certain(members, "default").map(|entry| entry.node.clone());
    field.env = first("x-env").map(names).unwrap_or_default();
    field.cli = first("x-cli").map(|node| node.as_bool().unwrap_or(true));
    field.cli_aliases = first("x-cli").map(names).unwrap_or_default();
    let deprecated = certain(members, "deprecated").filter(|entry| entry.node.as_bool() == Some(true));
    field.deprecated = deprecated.map(|entry| Notice { message: None, span: entry.key.span });
    field.nullable = true;
}
