//! Writes a cfglint schema as JSON Schema 2020-12. What JSON Schema can't say is left out, so the export never
//! refuses a file that cfglint accepts.

use indexmap::IndexSet;
use serde_json::{Map, Value as Json, json};

use crate::mask::{HIDDEN_DEFAULT, Masked};
use crate::report::json_text;
use crate::schema::step::{Comparison, Step, SubstringAt, Test};
use crate::schema::{Field, FieldId, Kind, Object, RelationKind, Schema, UnknownKeys};
use crate::source::Span;

/// One use of a field. A named type is exported once for each `unknownKeys` that it inherits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Use {
    id: FieldId,
    /// Unknown keys are errors, unless the field says otherwise.
    is_closed: bool,
}

const DIALECT: &str = "https://json-schema.org/draft/2020-12/schema";
/// The formats that JSON Schema has too, each with its name there.
const SHARED_FORMATS: [(&str, &str); 7] = [
    ("url", "uri"),
    ("email", "email"),
    ("uuid", "uuid"),
    ("hostname", "hostname"),
    ("ipv4", "ipv4"),
    ("ipv6", "ipv6"),
    ("date-time", "date-time"),
];
/// The formats that JSON Schema lacks, and that a pattern can stand for.
const CASE_PATTERNS: [(&str, &str); 4] = [
    ("camelCase", "^[a-z][a-zA-Z0-9]*$"),
    ("pascalCase", "^[A-Z][a-zA-Z0-9]*$"),
    ("kebabCase", "^[a-z][a-z0-9-]*$"),
    ("snakeCase", "^[a-z][a-z0-9_]*$"),
];

/// Exports a schema. `partial` leaves out all that demands a key, for a file that is one layer of several.
pub fn json_schema(schema: &Masked<Schema>, partial: bool) -> String {
    let mut exporter = Exporter { schema, partial, ancestors: Vec::new(), recursive: IndexSet::new() };
    let mut root = Map::from_iter([("$schema".to_owned(), DIALECT.into())]);
    root.extend(exporter.field(Use { id: FieldId::ROOT, is_closed: true }));
    // A file may name its schema.
    root.entry("properties").or_insert(json!({}))["$schema"] = json!({"type": "string"});

    // Exporting one definition may add more.
    let mut definitions = Map::new();
    while let Some(&used) = exporter.recursive.get_index(definitions.len()) {
        definitions.insert(format!("field{}", definitions.len() + 1), exporter.field(used).into());
    }
    if !definitions.is_empty() {
        root.insert("$defs".to_owned(), definitions.into());
    }
    json_text(&root)
}

/// Exports a schema that is a JSON Schema already.
pub fn passed_through(schema: &Masked<Json>, partial: bool) -> String {
    let mut schema = Json::clone(schema);
    if partial {
        drop_required(&mut schema);
    }
    json_text(&schema)
}

fn drop_required(schema: &mut Json) {
    /// Under these, `required` is a condition, is data, or is about an item that no other layer can complete.
    const KEPT_WHOLE: &[&str] = &["if", "not", "oneOf", "items", "default", "const"];

    match schema {
        Json::Array(list) => {
            for inner in list {
                drop_required(inner);
            }
        }
        Json::Object(keywords) => {
            keywords.retain(|keyword, value| !(keyword == "required" && value.is_array()));
            for (keyword, inner) in keywords {
                if !KEPT_WHOLE.contains(&keyword.as_str()) {
                    drop_required(inner);
                }
            }
        }
        _ => {}
    }
}

struct Exporter<'a> {
    schema: &'a Schema,
    partial: bool,
    /// The fields that are being exported, from the root down.
    ancestors: Vec<Use>,
    /// The fields that contain themselves, which go under `$defs` in this order.
    recursive: IndexSet<Use>,
}

impl Exporter<'_> {
    fn child(&mut self, id: FieldId, is_closed: bool) -> Json {
        let used = Use { id, is_closed };
        if self.ancestors.contains(&used) || self.recursive.contains(&used) {
            let (index, _) = self.recursive.insert_full(used);
            return json!({"$ref": format!("#/$defs/field{}", index + 1)});
        }
        if self.schema[id].rules.never.is_some() { false.into() } else { self.field(used).into() }
    }

    fn field(&mut self, used: Use) -> Map<String, Json> {
        let field = &self.schema[used.id];
        self.ancestors.push(used);
        let mut parts = vec![self.kind(field, used.is_closed)];
        self.ancestors.pop();

        if let Some(one_of) = &field.rules.one_of {
            let allowed: Json = one_of.values.iter().map(|node| node.value.to_json()).collect();
            parts.push(json!({"enum": allowed}));
        }
        // After a transform, the steps are about a value that the file doesn't hold.
        let untransformed =
            field.rules.steps.iter().take_while(|step| !matches!(step.test, Test::Transform(_) | Test::External(_)));
        parts.extend(untransformed.filter_map(|step| keyword(step, &field.kind)));

        let mut constraints = all_of(parts);
        if field.nullable && !constraints.is_empty() {
            constraints = all_of(vec![json!({"anyOf": [constraints, {"type": "null"}]})]);
        }

        let mut exported = Map::new();
        if let Some(description) = &field.description {
            exported.insert("description".to_owned(), description.as_str().into());
        }
        exported.extend(constraints);
        self.annotate(&mut exported, used.id);
        exported
    }

    /// Adds the keywords that describe a field and demand nothing.
    fn annotate(&self, exported: &mut Map<String, Json>, id: FieldId) {
        let field = &self.schema[id];
        if let Some(default) = &field.default
            && default.form != HIDDEN_DEFAULT
            && !field.undefinable
        {
            exported.insert("default".to_owned(), default.value.to_json());
        }
        if field.deprecated.is_some() {
            exported.insert("deprecated".to_owned(), true.into());
        }
        if field.sensitive {
            exported.insert("writeOnly".to_owned(), true.into());
            exported.insert("x-sensitive".to_owned(), true.into());
        }

        // A named type's field has a variable for each place it is used in, which one definition can't hold.
        let bindings = Vec::from_iter(self.schema.bindings.all.iter().filter(|binding| binding.field == id));
        let [binding] = bindings[..] else { return };
        if let Some(variables) = one_or_list(binding.variables.iter().map(|name| name.as_str()).collect()) {
            exported.insert("x-env".to_owned(), variables);
        }
        if !binding.flags.is_empty() {
            let aliases = one_or_list(field.cli_aliases.iter().map(|alias| alias.name.as_str()).collect());
            exported.insert("x-cli".to_owned(), aliases.unwrap_or(true.into()));
        }
    }

    fn kind(&mut self, field: &Field, is_closed: bool) -> Json {
        match &field.kind {
            Kind::Bool => json!({"type": "boolean"}),
            Kind::String | Kind::Number | Kind::Integer => json!({"type": field.kind.name()}),
            Kind::Date => json!({"type": ["string", "integer"]}),
            Kind::Any if field.nullable => json!({}),
            Kind::Any => json!({"not": {"type": "null"}}),
            Kind::Union(branches) => {
                json!({"anyOf": Vec::from_iter(branches.iter().map(|&branch| self.child(branch, is_closed)))})
            }
            Kind::Object(object) => {
                self.object(object, object.unknown_keys.map_or(is_closed, |own| own == UnknownKeys::Error))
            }
            Kind::Array(array) => {
                // An array is replaced whole, so even one layer's items must be complete.
                let partial = std::mem::replace(&mut self.partial, false);
                let prefix = Vec::from_iter(array.prefix.iter().map(|&item| self.child(item, is_closed)));
                let schema = match array.item {
                    Some(item) => json!({"type": "array", "items": self.child(item, is_closed)}),
                    None => json!({"type": "array", "minItems": prefix.len(), "prefixItems": prefix, "items": false}),
                };
                self.partial = partial;
                schema
            }
        }
    }

    fn object(&mut self, object: &Object, is_closed: bool) -> Json {
        let mut parts = vec![json!({"type": "object"})];

        let mut properties = Map::new();
        let mut required = Vec::new();
        for (name, &id) in &object.fields {
            properties.insert(name.to_string(), self.child(id, is_closed));
            if !self.partial && self.is_needed(id, &mut vec![object.definition]) {
                required.push(name.as_str());
            }
        }
        if !properties.is_empty() {
            parts.push(json!({"properties": properties}));
        }
        if !required.is_empty() {
            parts.push(json!({"required": required}));
        }

        if let Some((_, values)) = object.rest.first() {
            parts.push(json!({"additionalProperties": self.child(*values, is_closed)}));
        } else if is_closed {
            parts.push(json!({"additionalProperties": false}));
        }
        if let Some(keys) = object.keys
            && matches!(self.schema[keys].kind, Kind::String)
        {
            parts.push(json!({"propertyNames": self.child(keys, is_closed)}));
        }
        if !self.partial {
            parts.extend(relations(object));
        }
        all_of(parts).into()
    }

    /// Whether leaving the field out is an error, for its own sake or for a field inside it. `enclosing` holds the
    /// definitions of the objects around it, which ends the search in a type that contains itself.
    fn is_needed(&self, id: FieldId, enclosing: &mut Vec<Option<Span>>) -> bool {
        let field = &self.schema[id];
        let mut has_value = has_applied_default(field);
        if let Some(object) = field.as_object()
            && !field.undefinable
            && !field.has_default()
            && !enclosing.contains(&object.definition)
        {
            enclosing.push(object.definition);
            let needs_member = object.relations.iter().any(|relation| relation.kind != RelationKind::And)
                || object.fields.values().any(|&child| self.is_needed(child, enclosing));
            enclosing.pop();
            if needs_member {
                return true;
            }
            has_value = object.fields.values().any(|&child| has_applied_default(&self.schema[child]));
        }
        field.rules.required.is_some_and(|required| required.explicit || !has_value)
    }
}

fn has_applied_default(field: &Field) -> bool {
    field.has_default() && !field.undefinable
}

fn one_or_list(names: Vec<&str>) -> Option<Json> {
    match names[..] {
        [] => None,
        [only] => Some(only.into()),
        _ => Some(names.into()),
    }
}

fn relations(object: &Object) -> impl Iterator<Item = Json> {
    object.relations.iter().map(|relation| {
        let names = relation.members.iter().filter_map(|&position| object.names().nth(position));
        let is_set: Json =
            names.map(|name| json!({"required": [name], "properties": {name: {"not": {"type": "null"}}}})).collect();
        match relation.kind {
            RelationKind::And => json!({"anyOf": [{"allOf": is_set}, {"not": {"anyOf": is_set}}]}),
            RelationKind::Or => json!({"anyOf": is_set}),
            RelationKind::Xor => json!({"oneOf": is_set}),
        }
    })
}

/// Makes one schema that demands all of `parts`. A part that repeats a keyword goes under `allOf`.
fn all_of(parts: Vec<Json>) -> Map<String, Json> {
    let mut merged = Map::new();
    let mut repeats = Vec::new();
    for part in parts {
        match part {
            Json::Object(keywords) if can_merge(&keywords, &merged) => merged.extend(keywords),
            other => repeats.push(other),
        }
    }
    if !repeats.is_empty() {
        merged.insert("allOf".to_owned(), repeats.into());
    }
    merged
}

fn can_merge(keywords: &Map<String, Json>, merged: &Map<String, Json>) -> bool {
    keywords.keys().all(|keyword| keyword != "allOf" && !merged.contains_key(keyword))
}

/// Translates a step, if JSON Schema can say it.
fn keyword(step: &Step, kind: &Kind) -> Option<Json> {
    Some(match &step.test {
        Test::Bound(Comparison::AtLeast, limit) => json!({"minimum": limit.to_json()}),
        Test::Bound(Comparison::AtMost, limit) => json!({"maximum": limit.to_json()}),
        Test::Bound(Comparison::Greater, limit) => json!({"exclusiveMinimum": limit.to_json()}),
        Test::Bound(Comparison::Less, limit) => json!({"exclusiveMaximum": limit.to_json()}),
        Test::Int => json!({"multipleOf": 1}),
        Test::MultipleOf(step) => json!({"multipleOf": step.to_json()}),
        Test::NotEmpty => size_keywords(kind, Comparison::AtLeast, 1),
        Test::Length(comparison, limit) => size_keywords(kind, *comparison, *limit),
        Test::Unique => json!({"uniqueItems": true}),
        Test::Pattern(pattern) => json!({"pattern": pattern.written.as_str()}),
        Test::Substring(SubstringAt::Start, text) => json!({"pattern": format!("^{}", escape_regex(text))}),
        Test::Substring(SubstringAt::Anywhere, text) => json!({"pattern": escape_regex(text)}),
        Test::Substring(SubstringAt::End, text) => json!({"pattern": format!("{}$", escape_regex(text))}),
        Test::Format(format) => format_keyword(format.name)?,
        Test::Const(value) => json!({"const": value.value.to_json()}),
        _ => return None,
    })
}

/// JSON Schema has a pair of keywords for the size of each type. A field that may be of several types gets them all.
fn size_keywords(kind: &Kind, comparison: Comparison, limit: usize) -> Json {
    let units: &[&str] = match kind.name() {
        "string" => &["Length"],
        "array" | "tuple" => &["Items"],
        "map" => &["Properties"],
        "any" | "union" => &["Length", "Items", "Properties"],
        _ => &[],
    };
    let mut keywords = Map::new();
    for unit in units {
        if comparison != Comparison::AtMost {
            keywords.insert(format!("min{unit}"), limit.into());
        }
        if comparison != Comparison::AtLeast {
            keywords.insert(format!("max{unit}"), limit.into());
        }
    }
    keywords.into()
}

fn format_keyword(name: &str) -> Option<Json> {
    if let Some((_, standard_name)) = SHARED_FORMATS.iter().find(|(ours, _)| *ours == name) {
        return Some(json!({"format": standard_name}));
    }
    let (_, pattern) = CASE_PATTERNS.iter().find(|(ours, _)| *ours == name)?;
    Some(json!({"pattern": pattern}))
}

/// Escapes only ECMAScript's syntax characters, since in Unicode mode it refuses most other escapes.
fn escape_regex(text: &str) -> String {
    let mut pattern = String::new();
    for character in text.chars() {
        if r"^$\.*+?()[]{}|".contains(character) {
            pattern.push('\\');
        }
        pattern.push(character);
    }
    pattern
}
