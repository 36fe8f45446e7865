//! Reads a field model out of a JSON Schema: enough to merge, coerce, default and mask. The validator still judges.
//!
//! Many subschemas may bear on one value, through `$ref`, `allOf`, choices and conditions. Each distinct set of them
//! becomes one field, so a recursive schema gives a finite table.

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

/// The keywords that hint at a type where nothing certain names one.
const TYPE_HINTS: [(&str, &str); 8] = [
    ("properties", "object"),
    ("additionalProperties", "object"),
    ("patternProperties", "object"),
    ("unevaluatedProperties", "object"),
    ("items", "array"),
    ("prefixItems", "array"),
    ("minimum", "number"),
    ("maximum", "number"),
];

/// One of the subschemas that bear on a value.
#[derive(Clone)]
struct Facet {
    schema: Subschema,
    /// It applies whatever the value. Others (`then`, a second `anyOf`) tell types and secrets, but give no defaults.
    certain: bool,
}

/// What one field is derived from.
#[derive(Clone)]
struct Recipe {
    /// The subschemas that are written for the value, without those that they bring in.
    seeds: Vec<Facet>,
    /// The `anyOf` and `oneOf` lists of which a branch is already among the seeds.
    chosen: Vec<*const Node>,
    span: Span,
    /// Where the object that holds the value requires it.
    required: Option<Span>,
}

/// What makes two recipes give the same field. A subschema is known by the address of its entries.
#[derive(PartialEq, Eq, Hash)]
struct RecipeKey {
    seeds: BTreeSet<(*const Entry, bool)>,
    chosen: BTreeSet<*const Node>,
    required: Option<Span>,
}

impl Recipe {
    fn key(&self) -> RecipeKey {
        RecipeKey {
            seeds: self.seeds.iter().map(|seed| (seed.schema.node.entries().as_ptr(), seed.certain)).collect(),
            chosen: self.chosen.iter().copied().collect(),
            required: self.required,
        }
    }

    fn has_chosen_from(&self, list: &Node) -> bool {
        self.chosen.contains(&std::ptr::from_ref(list))
    }
}

/// One key of an object, with its subschemas from every `properties` that has it.
struct Property {
    span: Span,
    seeds: Vec<Facet>,
}

/// The field model of `standard`.
pub fn derive(standard: &Arc<JsonSchema>) -> Schema {
    let mut deriver = Deriver {
        resources: &standard.resources,
        fields: Vec::new(),
        ids: HashMap::default(),
        waiting: VecDeque::new(),
    };
    let root = standard.resources.root();
    deriver.id_of(root.node.span, vec![Facet { schema: root, certain: true }], None);

    let most_fields = FIELDS_PER_SUBSCHEMA * (500 + standard.resources.count_subschemas());
    while deriver.fields.len() < most_fields
        && let Some((id, recipe)) = deriver.waiting.pop_front()
    {
        deriver.fields[id.0] = deriver.field(&recipe);
    }
    Schema { standard: Some(Arc::clone(standard)), ..Schema::new(deriver.fields, standard.files.clone()) }
}

struct Deriver<'a> {
    resources: &'a Resources,
    fields: Vec<Field>,
    ids: HashMap<RecipeKey, FieldId>,
    /// The fields that have an id, and are still to be derived.
    waiting: VecDeque<(FieldId, Recipe)>,
}

impl Deriver<'_> {
    fn id_of(&mut self, span: Span, seeds: Vec<Facet>, required: Option<Span>) -> FieldId {
        self.id_of_recipe(Recipe { seeds, chosen: Vec::new(), span, required })
    }

    /// The id that the field will have, once its turn has come.
    fn id_of_recipe(&mut self, recipe: Recipe) -> FieldId {
        let key = recipe.key();
        if let Some(&id) = self.ids.get(&key) {
            return id;
        }
        // This stand-in stays if the bound on fields is reached first, so it must give no secret away.
        let id = FieldId(self.fields.len());
        self.fields.push(Field { sensitive: true, undefinable: true, ..Field::new(Kind::Any, recipe.span) });
        self.ids.insert(key, id);
        self.waiting.push_back((id, recipe));
        id
    }

    /// The seeds with all that they bring in, the certain ones first.
    fn expand(&self, recipe: &Recipe) -> Vec<Facet> {
        let (certain, uncertain): (Vec<_>, Vec<_>) = recipe.seeds.iter().cloned().partition(|seed| seed.certain);
        let mut waiting = VecDeque::from_iter(certain.into_iter().chain(uncertain));

        let mut facets: IndexMap<*const Entry, Facet> = IndexMap::new();
        while let Some(Facet { schema, certain }) = waiting.pop_front() {
            for schema in self.resources.conjuncts(schema) {
                if let indexmap::map::Entry::Vacant(slot) = facets.entry(schema.node.entries().as_ptr()) {
                    waiting.extend(conditional(&schema, recipe).map(|schema| Facet { schema, certain: false }));
                    slot.insert(Facet { schema, certain });
                }
            }
        }
        facets.into_values().collect()
    }

    fn field(&mut self, recipe: &Recipe) -> Field {
        let facets = self.expand(recipe);
        let mut field = match branches(recipe, &facets) {
            Some(branches) if branches.len() == 1 => return self.field(&branches[0]),
            Some(branches) => Field::new(
                Kind::Union(branches.into_iter().map(|recipe| self.id_of_recipe(recipe)).collect()),
                recipe.span,
            ),
            None => self.typed(&facets, recipe.span),
        };
        annotate(&mut field, &facets);
        field.rules.required = recipe.required.map(|span| Required { explicit: false, span });
        field
    }

    /// The field for a value with no choice left open. If it may have several types, it is a union of them.
    fn typed(&mut self, facets: &[Facet], span: Span) -> Field {
        let mut kinds = Vec::new();
        for name in types(facets) {
            kinds.push(match name {
                "string" => Kind::String,
                "number" => Kind::Number,
                "integer" => Kind::Integer,
                "boolean" => Kind::Bool,
                "object" => Kind::Object(Arc::new(self.object(facets, span))),
                "array" => Kind::Array(Arc::new(self.array(facets, span))),
                _ => continue,
            });
        }
        if kinds.len() <= 1 {
            return constrained(kinds.pop().unwrap_or(Kind::Any), facets, span);
        }

        let first = self.fields.len();
        self.fields.extend(kinds.into_iter().map(|kind| constrained(kind, facets, span)));
        Field::new(Kind::Union((first..self.fields.len()).map(FieldId).collect()), span)
    }

    fn object(&mut self, facets: &[Facet], span: Span) -> Object {
        let mut object = Object::default();
        let mut properties: IndexMap<&str, Property> = IndexMap::new();
        for (facet, entry) in keyword(facets, "properties") {
            object.definition.get_or_insert(entry.key.span);
            for Entry { key, node } in entry.node.entries() {
                let property = properties.entry(&key.name).or_insert(Property { span: key.span, seeds: Vec::new() });
                property.seeds.push(facet.child(node));
            }
        }

        // A pattern applies to the declared keys that match it, as well as to others.
        for (facet, entry) in keyword(facets, "patternProperties") {
            for Entry { key, node } in entry.node.entries() {
                let Ok(pattern) = Pattern::new(&key.name) else { continue };
                for (name, property) in &mut properties {
                    if pattern.is_match(name) == Some(true) {
                        property.seeds.push(facet.child(node));
                    }
                }
                let id = self.id_of(key.span, vec![facet.child(node)], None);
                object.rest.push((Some(pattern), id));
            }
        }

        let others = inner(facets, &["additionalProperties", "unevaluatedProperties"]);
        if !others.is_empty() || properties.is_empty() {
            let id = self.id_of(span, others, None);
            object.rest.push((None, id));
        }

        let required = required_keys(facets);
        object.fields.reserve(properties.len());
        for (name, property) in properties {
            let id = self.id_of(property.span, property.seeds, required.get(name).copied());
            object.fields.insert(name.into(), id);
        }
        object
    }

    fn array(&mut self, facets: &[Facet], span: Span) -> Array {
        // Older drafts write a tuple as a list under `items`.
        let mut lists = keyword(facets, "prefixItems").chain(keyword(facets, "items"));
        let mut prefix = Vec::new();
        if let Some((facet, tuple)) = lists.find(|(_, entry)| entry.node.as_array().is_some()) {
            for node in tuple.node.items() {
                prefix.push(self.id_of(node.span, vec![facet.child(node)], None));
            }
        }

        let mut seeds = inner(facets, &["items", "additionalItems", "unevaluatedItems"]);
        seeds.extend(inner(facets, &["contains"]).into_iter().map(|seed| Facet { certain: false, ..seed }));
        Array { prefix, item: Some(self.id_of(span, seeds, None)), separator: None }
    }
}

impl Facet {
    fn child(&self, node: &Node) -> Self {
        Self { schema: self.schema.child(node), certain: self.certain }
    }
}

/// The schemas in `schema` that apply to some of its values only, but for the choices that are already made.
fn conditional(schema: &Subschema, recipe: &Recipe) -> impl Iterator<Item = Subschema> {
    let choices = ["anyOf", "oneOf", "then", "else"]
        .into_iter()
        .filter(|keyword| schema.node.get(keyword).is_some_and(|list| !recipe.has_chosen_from(list)))
        .flat_map(|keyword| schema.under(keyword));
    let dependent = ["dependentSchemas", "dependencies"]
        .into_iter()
        .filter_map(|keyword| schema.node.get(keyword))
        .flat_map(Node::children);
    choices.chain(dependent.map(|node| schema.child(node)))
}

/// The keys that are required whatever the value, each with where it is listed.
fn required_keys(facets: &[Facet]) -> HashMap<&str, Span> {
    let lists = keyword(facets, "required").filter(|(facet, _)| facet.certain);
    lists.flat_map(|(_, list)| list.node.items()).filter_map(|name| Some((name.as_str()?, name.span))).collect()
}

/// The keyword `name`, from each subschema that has it.
fn keyword<'a>(facets: &'a [Facet], name: &'a str) -> impl Iterator<Item = (&'a Facet, &'a Entry)> {
    facets.iter().filter_map(move |facet| Some((facet, facet.schema.node.entry(name)?)))
}

/// The keyword `name`, from the first subschema that has it and applies whatever the value.
fn certain<'a>(facets: &'a [Facet], name: &'a str) -> Option<&'a Entry> {
    keyword(facets, name).find(|(facet, _)| facet.certain).map(|(_, entry)| entry)
}

/// The schemas under any of `names`.
fn inner(facets: &[Facet], names: &[&str]) -> Vec<Facet> {
    let found = names.iter().flat_map(|name| keyword(facets, name)).filter(|(_, entry)| entry.node.as_map().is_some());
    found.map(|(facet, entry)| facet.child(&entry.node)).collect()
}

/// A recipe for each branch of the first open choice, but for `null`, which needs no coercion.
fn branches(recipe: &Recipe, facets: &[Facet]) -> Option<Vec<Recipe>> {
    if recipe.chosen.len() >= MAX_CHOICES {
        return None;
    }
    let mut choices = keyword(facets, "anyOf").chain(keyword(facets, "oneOf"));
    let (facet, list) = choices.find(|(facet, list)| facet.certain && !recipe.has_chosen_from(&list.node))?;

    let mut branches = Vec::new();
    for node in list.node.items() {
        if node.get("type").and_then(Node::as_str) == Some("null") {
            continue;
        }
        let mut branch = recipe.clone();
        branch.seeds.push(facet.child(node));
        branch.chosen.push(std::ptr::from_ref(&list.node));
        branches.push(branch);
    }
    if branches.is_empty() { None } else { Some(branches) }
}

/// The types that the value may have, as JSON Schema names them.
fn types(facets: &[Facet]) -> IndexSet<&str> {
    // All the certain subschemas apply at once, so each can only narrow the types.
    let mut certain = facets.iter().filter(|facet| facet.certain).filter_map(declared_types);
    if let Some(first) = certain.next() {
        return certain.fold(first, |narrowed, next| if next.is_subset(&narrowed) { next } else { narrowed });
    }

    let mut types: IndexSet<&str> = facets.iter().filter_map(declared_types).flatten().collect();
    for (hint, name) in TYPE_HINTS {
        if keyword(facets, hint).next().is_some() {
            types.insert(name);
        }
    }
    types
}

/// The types that one subschema names in `type`, or else those of its `enum` or `const`.
fn declared_types(facet: &Facet) -> Option<IndexSet<&str>> {
    let node = &facet.schema.node;
    let types: IndexSet<&str> = match node.get("type") {
        Some(names) => names.one_or_many().iter().filter_map(Node::as_str).collect(),
        None => {
            let values = node.get("enum").map(Node::items).or(node.get("const").map(std::slice::from_ref))?;
            values.iter().map(type_of).collect()
        }
    };
    if types.is_empty() { None } else { Some(types) }
}

fn type_of(node: &Node) -> &'static str {
    match node.value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Map(_) => "object",
    }
}

/// A field with the constraints that tell a union's branches apart.
fn constrained(kind: Kind, facets: &[Facet], span: Span) -> Field {
    let mut field = Field::new(kind, span);
    field.type_span = certain(facets, "type").map_or(span, |entry| entry.node.span);
    if let Some(constant) = certain(facets, "const") {
        field.rules.one_of = Some(OneOf { values: vec![constant.node.clone()], span: constant.key.span });
    } else if let Some(list) = certain(facets, "enum") {
        field.rules.one_of = Some(OneOf { values: list.node.items().to_vec(), span: list.key.span });
    }
    if matches!(field.kind, Kind::String)
        && let Some(entry) = certain(facets, "pattern")
        && let Some(Ok(pattern)) = entry.node.as_str().map(Pattern::new)
    {
        field.rules.steps.push(Step { test: Test::Pattern(pattern), span: entry.key.span, message: None });
    }
    field
}

/// Gives a field what the subschemas say about it beside its type.
fn annotate(field: &mut Field, facets: &[Facet]) {
    field.sensitive = facets.iter().any(|facet| declares_secret(&facet.schema.node));
    field.description = first(facets, "description").and_then(Node::as_str).map(Into::into);
    field.default = certain(facets, "default").map(|entry| entry.node.clone());
    // Whether a null is allowed is left to the validator.
    field.nullable = true;

    if let Some(env) = first(facets, "x-env") {
        field.env = names_in(env);
    }
    if let Some(cli) = first(facets, "x-cli") {
        field.cli = Some(cli.as_bool().unwrap_or(true));
        field.cli_aliases = names_in(cli);
    }
    if let Some(deprecated) = certain(facets, "deprecated")
        && deprecated.node.as_bool() == Some(true)
    {
        field.deprecated = Some(Notice { message: None, span: deprecated.key.span });
    }
}

/// The value of the keyword `name`, from the first subschema that has it.
fn first<'a>(facets: &'a [Facet], name: &'a str) -> Option<&'a Node> {
    keyword(facets, name).next().map(|(_, entry)| &entry.node)
}

fn names_in(node: &Node) -> Vec<Key> {
    node.one_or_many().iter().filter_map(|name| Some(Key::new(name.as_str()?, name.span))).collect()
}
