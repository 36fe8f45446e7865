//! A cfglint schema as JSON Schema 2020-12. What that can't say is left out, so the export never refuses more.

use indexmap::IndexMap;
use serde_json::{Map, Value as Json, json};

use crate::mask::{HIDDEN_DEFAULT, Masked};
use crate::report::json_text;
use crate::schema::step::{Comparison, Place, Step, Test};
use crate::schema::{Field, FieldId, Kind, Object, RelationKind, Schema, UnknownKeys};

/// A field under the `unknownKeys` that it inherits.
type Use = (FieldId, bool);

const DIALECT: &str = "https://json-schema.org/draft/2020-12/schema";
const SHARED_FORMATS: [(&str, &str); 7] = [
    ("url", "uri"),
    ("email", "email"),
    ("uuid", "uuid"),
    ("hostname", "hostname"),
    ("ipv4", "ipv4"),
    ("ipv6", "ipv6"),
    ("date-time", "date-time"),
];
const CASE_PATTERNS: [(&str, &str); 4] = [
    ("camelCase", "^[a-z][a-zA-Z0-9]*$"),
    ("pascalCase", "^[A-Z][a-zA-Z0-9]*$"),
    ("kebabCase", "^[a-z][a-z0-9-]*$"),
    ("snakeCase", "^[a-z][a-z0-9_]*$"),
];

/// `partial` leaves out all that demands a key, for a file that is one layer of several.
pub fn json_schema(schema: &Masked<Schema>, partial: bool) -> String {
    let mut exporter = Exporter { schema, partial, open: Vec::new(), recursive: IndexMap::new() };
    let mut root = Map::from_iter([("$schema".to_owned(), DIALECT.into())]);
    root.extend(exporter.field((FieldId::ROOT, true)));
    root.entry("properties").or_insert(json!({}))["$schema"] = json!({"type": "string"});
    let mut definitions = Map::new();
    while let Some((&used, _)) = exporter.recursive.get_index(definitions.len()) {
        definitions.insert(format!("field{}", definitions.len() + 1), exporter.field(used).into());
    }
    if !definitions.is_empty() {
        root.insert("$defs".to_owned(), definitions.into());
    }
    json_text(&root)
}

/// A project whose schema is a JSON Schema already.
pub fn passed_through(schema: &Masked<Json>, partial: bool) -> String {
    fn relax(schema: &mut Json) {
        match schema {
            Json::Array(list) => list.iter_mut().for_each(relax),
            Json::Object(keywords) => {
                keywords.retain(|keyword, value| !(keyword == "required" && value.is_array()));
                // Under these, `required` is a condition, or is about an item that no other layer can complete.
                keywords
                    .iter_mut()
                    .filter(|(keyword, _)| {
                        !["if", "not", "oneOf", "items", "default", "const"].contains(&keyword.as_str())
                    })
                    .for_each(|(_, inner)| relax(inner));
            }
            _ => {}
        }
    }
    let mut schema = Json::clone(schema);
    if partial {
        relax(&mut schema);
    }
    json_text(&schema)
}

struct Exporter<'a> {
    schema: &'a Schema,
    partial: bool,
    open: Vec<Use>,
    recursive: IndexMap<Use, ()>,
}

impl Exporter<'_> {
    fn child(&mut self, used: Use) -> Json {
        if self.open.contains(&used) || self.recursive.contains_key(&used) {
            return json!({"$ref": format!("#/$defs/field{}", self.recursive.insert_full(used, ()).0 + 1)});
        }
        if self.schema[used.0].rules.never.is_some() { false.into() } else { self.field(used).into() }
    }

    fn field(&mut self, used @ (id, is_closed): Use) -> Map<String, Json> {
        let field = &self.schema[id];
        self.open.push(used);
        let mut parts = vec![self.kind(field, is_closed)];
        self.open.pop();
        parts.extend(
            field
                .rules
                .one_of
                .as_ref()
                .map(|one_of| json!({"enum": Vec::from_iter(one_of.values.iter().map(|value| value.value.to_json()))})),
        );
        // After a transform, the steps are about a value that the file doesn't hold.
        let untransformed =
            field.rules.steps.iter().take_while(|step| !matches!(step.test, Test::Transform(_) | Test::External(_)));
        parts.extend(untransformed.filter_map(|step| keyword(step, &field.kind)));
        let mut schema = all_of(parts);
        if field.nullable && !schema.is_empty() {
            schema = all_of(vec![json!({"anyOf": [schema, {"type": "null"}]})]);
        }
        let mut annotated =
            Map::from_iter(field.description.as_ref().map(|text| ("description".to_owned(), text.as_str().into())));
        annotated.extend(schema);
        annotated.extend(self.annotations(id));
        annotated
    }

    fn annotations(&self, id: FieldId) -> impl Iterator<Item = (String, Json)> {
        let field = &self.schema[id];
        let mut bindings = self.schema.bindings.all.iter().filter(|binding| binding.field == id);
        // A named type's field has a variable for each place it is used in, which one definition can't hold.
        let binding = bindings.next().filter(|_| bindings.next().is_none());
        let names = |names: Vec<&str>| {
            (!names.is_empty()).then(|| if let [only] = names[..] { json!(only) } else { json!(names) })
        };
        let aliases = names(field.cli_aliases.iter().map(|alias| alias.name.as_str()).collect());
        let keywords = [
            (
                "default",
                field
                    .default
                    .as_ref()
                    .filter(|default| default.form != HIDDEN_DEFAULT && !field.undefinable)
                    .map(|default| default.value.to_json()),
            ),
            ("deprecated", field.deprecated.as_ref().map(|_| true.into())),
            ("writeOnly", field.sensitive.then_some(true.into())),
            ("x-sensitive", field.sensitive.then_some(true.into())),
            ("x-env", binding.and_then(|binding| names(binding.variables.iter().map(|name| name.as_str()).collect()))),
            ("x-cli", binding.filter(|binding| !binding.flags.is_empty()).map(|_| aliases.unwrap_or(true.into()))),
        ];
        keywords.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?)))
    }

    fn kind(&mut self, field: &Field, is_closed: bool) -> Json {
        match &field.kind {
            Kind::Bool => json!({"type": "boolean"}),
            Kind::String | Kind::Number | Kind::Integer => json!({"type": field.kind.name()}),
            Kind::Date => json!({"type": ["string", "integer"]}),
            Kind::Any if field.nullable => json!({}),
            Kind::Any => json!({"not": {"type": "null"}}),
            Kind::Union(branches) => {
                json!({"anyOf": Vec::from_iter(branches.iter().map(|&branch| self.child((branch, is_closed))))})
            }
            Kind::Object(object) => {
                self.object(object, object.unknown_keys.map_or(is_closed, |own| own == UnknownKeys::Error))
            }
            Kind::Array(array) => {
                // An array is replaced whole, so even one layer's items must be complete.
                let partial = std::mem::replace(&mut self.partial, false);
                let prefix = Vec::from_iter(array.prefix.iter().map(|&item| self.child((item, is_closed))));
                let schema = match array.item {
                    Some(item) => json!({"type": "array", "items": self.child((item, is_closed))}),
                    None => json!({"type": "array", "minItems": prefix.len(), "prefixItems": prefix, "items": false}),
                };
                self.partial = partial;
                schema
            }
        }
    }

    fn object(&mut self, object: &Object, is_closed: bool) -> Json {
        let mut parts = vec![json!({"type": "object"})];
        let properties: Map<_, _> =
            object.fields.iter().map(|(name, &id)| (name.to_string(), self.child((id, is_closed)))).collect();
        parts.extend((!properties.is_empty()).then(|| json!({"properties": properties})));
        let required = Vec::from_iter(
            object
                .fields
                .iter()
                .filter(|(_, id)| self.is_needed(**id, &mut vec![object.definition]))
                .map(|(name, _)| name.as_str()),
        );
        parts.extend((!self.partial && !required.is_empty()).then(|| json!({"required": required})));
        match object.rest.first() {
            Some((_, values)) => parts.push(json!({"additionalProperties": self.child((*values, is_closed))})),
            None => parts.extend(is_closed.then(|| json!({"additionalProperties": false}))),
        }
        if let Some(keys) = object.keys.filter(|&keys| matches!(self.schema[keys].kind, Kind::String)) {
            parts.push(json!({"propertyNames": self.child((keys, is_closed))}));
        }
        for relation in object.relations.iter().filter(|_| !self.partial) {
            let names = relation.members.iter().filter_map(|&position| object.names().nth(position));
            let is_set = Vec::from_iter(
                names.map(|name| json!({"required": [name], "properties": {name: {"not": {"type": "null"}}}})),
            );
            parts.push(match relation.kind {
                RelationKind::And => json!({"anyOf": [{"allOf": is_set}, {"not": {"anyOf": is_set}}]}),
                RelationKind::Or => json!({"anyOf": is_set}),
                RelationKind::Xor => json!({"oneOf": is_set}),
            });
        }
        all_of(parts).into()
    }

    /// Whether leaving the field out is an error, for its own sake or for a field inside it.
    fn is_needed(&self, id: FieldId, enclosing: &mut Vec<Option<crate::source::Span>>) -> bool {
        let field = &self.schema[id];
        let object = field
            .as_object()
            .filter(|object| !field.undefinable && !field.has_default() && !enclosing.contains(&object.definition));
        let (mut has_value, mut needs_more) = (field.has_default() && !field.undefinable, false);
        if let Some(object) = object {
            enclosing.push(object.definition);
            has_value = object
                .fields
                .values()
                .any(|&child| self.schema[child].has_default() && !self.schema[child].undefinable);
            needs_more = object.relations.iter().any(|relation| relation.kind != RelationKind::And)
                || object.fields.values().any(|&child| self.is_needed(child, enclosing));
            enclosing.pop();
        }
        needs_more || field.rules.required.is_some_and(|required| required.explicit || !has_value)
    }
}

/// One schema that demands all of `parts`; a keyword that repeats goes under `allOf`.
fn all_of(parts: Vec<Json>) -> Map<String, Json> {
    let (mut merged, mut repeats) = (Map::new(), Vec::new());
    for part in parts {
        match part {
            Json::Object(keywords)
                if !keywords.keys().any(|keyword| merged.contains_key(keyword) || keyword == "allOf") =>
            {
                merged.extend(keywords)
            }
            other => repeats.push(other),
        }
    }
    merged.extend((!repeats.is_empty()).then(|| ("allOf".to_owned(), repeats.into())));
    merged
}

fn keyword(step: &Step, kind: &Kind) -> Option<Json> {
    let sizes = |comparison: Comparison, limit: usize| {
        let units = [("string", "Length"), ("array", "Items"), ("tuple", "Items"), ("map", "Properties")];
        let units = units.into_iter().filter(|(name, _)| [*name, "any", "union"].contains(&kind.name()));
        let sides = [("min", Comparison::AtMost), ("max", Comparison::AtLeast)]
            .into_iter()
            .filter(move |(_, other)| comparison != *other);
        units
            .flat_map(|(_, unit)| sides.clone().map(move |(side, _)| (format!("{side}{unit}"), limit)))
            .collect::<Json>()
    };
    let literal = |text: &str| {
        text.chars()
            .flat_map(|c| r"^$\.*+?()[]{}|".contains(c).then_some('\\').into_iter().chain([c]))
            .collect::<String>()
    };
    let row = |table: &[(&str, &'static str)], name: &str| {
        table.iter().find(|(own, _)| *own == name).map(|(_, theirs)| *theirs)
    };
    Some(match &step.test {
        Test::Bound(Comparison::AtLeast, limit) => json!({"minimum": limit.to_json()}),
        Test::Bound(Comparison::AtMost, limit) => json!({"maximum": limit.to_json()}),
        Test::Bound(Comparison::Greater, limit) => json!({"exclusiveMinimum": limit.to_json()}),
        Test::Bound(Comparison::Less, limit) => json!({"exclusiveMaximum": limit.to_json()}),
        Test::Int => json!({"multipleOf": 1}),
        Test::MultipleOf(step) => json!({"multipleOf": step.to_json()}),
        Test::NotEmpty => sizes(Comparison::AtLeast, 1),
        Test::Length(comparison, limit) => sizes(*comparison, *limit),
        Test::Unique => json!({"uniqueItems": true}),
        Test::Pattern(pattern) => json!({"pattern": pattern.written.as_str()}),
        Test::Substring(Place::Start, text) => json!({"pattern": format!("^{}", literal(text))}),
        Test::Substring(Place::Anywhere, text) => json!({"pattern": literal(text)}),
        Test::Substring(Place::End, text) => json!({"pattern": format!("{}$", literal(text))}),
        Test::Format(format) => row(&SHARED_FORMATS, format.name).map(|name| json!({"format": name})).or(row(
            &CASE_PATTERNS,
            format.name,
        )
        .map(|pattern| json!({"pattern": pattern})))?,
        Test::Const(value) => json!({"const": value.value.to_json()}),
        _ => return None,
    })
}
