//! What the keys above a node make of it, in a schema, a manifest or a data file.

use crate::mask::names::SecretNames;
use crate::parse::Role;
use crate::schema::json::declares_secret;
use crate::schema::native::step_names;
use crate::tree::Node;

/// A schema's keys whose values may be a secret's own.
pub const LITERAL_KEYS: [&str; 7] = ["default", "defaultValue", "defaultExpr", "const", "oneOf", "enum", "examples"];
/// Under these, a schema's keys are the names of its fields and targets.
const NAME_HOLDERS: [&str; 6] = ["fields", "types", "properties", "$defs", "definitions", "targets"];
/// The keys of a target that hold values.
const TARGET_SOURCES: [&str; 3] = ["env", "args", "defaults"];
/// The keys of a schema or a project file that take a name, a path or a rule.
#[rustfmt::skip]
const SCHEMA_WORDS: &[&str] = &[
    // These belong to a schema.
    "$ref", "$schema", "and", "checks", "if", "item", "items", "keys", "of", "or", "required", "target", "type",
    "unknownKeys", "validate", "values", "xor",
    // These belong to a project, its targets and their platforms.
    "catalog", "chart", "code", "configFiles", "container", "dir", "each", "envFiles", "exclude", "extends", "files",
    "kustomize", "loader", "manifests", "name", "path", "release", "schema", "service", "stage", "taskDefinition",
    "unit", "workload",
];
/// The keys of Compose files and Kubernetes objects that take a name or a path.
#[rustfmt::skip]
const MANIFEST_WORDS: &[&str] = &[
    "env_file", "extends", "fieldPath", "file", "format", "include", "key", "kind", "name", "path", "resource",
    "resources", "service", "target",
];

#[derive(Clone, Copy, Default)]
pub struct Context {
    /// Something says that the node is a secret.
    pub is_declared: bool,
    /// Its name suggests a secret.
    pub is_suspect: bool,
    /// It is a value inside a schema, such as a default.
    pub is_literal: bool,
    /// It stands among other services' values.
    pub is_guarded: bool,
    /// It names a file, a type or an object.
    pub is_name: bool,
}

/// One entry of a map, with what lies around it.
pub struct Member<'a> {
    pub keys_above: &'a [&'a str],
    pub parent: &'a Node,
    pub name: &'a str,
    pub node: &'a Node,
}

impl Member<'_> {
    fn sibling_text(&self, key: &str) -> Option<&str> {
        self.parent.get(key).and_then(Node::as_str)
    }
}

impl Context {
    pub fn is_secret(self) -> bool {
        self.is_declared || self.is_suspect
    }

    /// Gives the context of a member's value, where `self` is that of its map.
    pub fn enter(self, member: &Member<'_>, role: Role, names: &SecretNames) -> Self {
        if role == Role::Schema { self.in_schema(member, names) } else { self.in_data(member, role, names) }
    }

    fn in_data(self, member: &Member<'_>, role: Role, names: &SecretNames) -> Self {
        let &Member { keys_above, name, node, .. } = member;
        let is_secret_data = matches!(name, "data" | "stringData") && member.sibling_text("kind") == Some("Secret");
        // `kubectl apply` keeps a copy of the whole object here.
        let is_copy = name.ends_with("/last-applied-configuration");
        // `{name: TOKEN, value: …}` is a variable.
        let is_named_value =
            name == "value" && member.sibling_text("name").is_some_and(|variable| names.hides(variable, Some(node)));

        let is_variable = matches!(keys_above, [.., "environment" | "data" | "stringData"]);
        let names_something = role == Role::Manifest && MANIFEST_WORDS.contains(&name) && !is_variable;
        Self {
            is_declared: self.is_declared || is_secret_data || is_copy,
            is_suspect: is_named_value || names.hides_member(self.is_suspect, name, Some(node)),
            is_name: names_something || name == "$schema",
            ..self
        }
    }

    fn in_schema(self, member: &Member<'_>, names: &SecretNames) -> Self {
        let &Member { keys_above, parent, name, node } = member;
        // The key is a name that the user chose, and no word of the schema's language.
        let is_own_name = keys_above.last().is_some_and(|holder| NAME_HOLDERS.contains(holder)) && !self.is_literal;
        let is_target_source = TARGET_SOURCES.contains(&name) && matches!(keys_above, [.., "targets", _]);

        let is_suspect = if self.is_literal || is_own_name {
            // A target may be called `secrets`. Its settings are judged by their own names.
            names.hides_member(self.is_suspect, name, Some(node)) && !matches!(keys_above, [.., "targets"])
        } else {
            self.is_suspect || names.hides(name, Some(node))
        };
        let is_literal = self.is_literal || is_target_source || (!is_own_name && takes_literal(member, names));
        let is_name = (!is_own_name && takes_name(name)) || lists_names(keys_above);
        let is_sensitive = declares_secret(parent) || parent.get("sensitive").and_then(Node::as_bool) == Some(true);

        Self {
            is_declared: self.is_declared || is_sensitive,
            is_suspect,
            is_literal,
            is_guarded: self.is_guarded || is_target_source,
            is_name: is_name && !is_literal,
        }
    }
}

fn takes_literal(&Member { name, node, .. }: &Member<'_>, names: &SecretNames) -> bool {
    // `password: x` is no word of a schema, so it is a value that has strayed here.
    let is_misplaced = !node.is_container() && names.hides(name, Some(node));
    let lists_schemas = name == "oneOf" && node.items().iter().any(Node::is_container);
    is_misplaced || (LITERAL_KEYS.contains(&name) && !lists_schemas)
}

fn takes_name(key: &str) -> bool {
    SCHEMA_WORDS.contains(&key) || step_names().any(|step| step == key)
}

/// Whether each value of the map under these keys is a level, a folder or a file.
fn lists_names(keys: &[&str]) -> bool {
    matches!(keys, ["rules" | "refs"] | ["services", _, "refs"] | [.., "systemd", "files"])
}
