//! The field model, which says what a service's configuration must look like.
//!
//! A [`Schema`] is a table of [`Field`]s. It is loaded from cfglint's own language (`native`), derived from a JSON
//! Schema (`json` and `derive`), or read from a service's source by `code`. `bindings` then names the variables and
//! flags that set each field, and `pipeline` holds a target's values against it.

mod bindings;
mod derive;
pub mod expr;
mod field;
pub mod formats;
mod handling;
pub mod json;
pub mod known;
mod library;
pub mod native;
mod pattern;
pub mod shape;
pub mod step;

use std::ops::Index;
use std::path::PathBuf;
use std::sync::Arc;

pub use bindings::{AutoEnv, Binding, Bindings, Naming, Spelling};
pub use field::{
    Array, Check, Field, FieldId, Kind, Notice, Object, OneOf, Relation, RelationKind, Required, Rules, UnknownKeys,
    When,
};
pub use handling::{Case, Cases, Conversion, Empty, Handling, Look, Opacity};
use indexmap::IndexSet;
pub use library::{Library, Loaded};
pub use pattern::Pattern;

use crate::diagnostic::Checked;
use crate::source::Span;
use json::JsonSchema;
use step::Test;

/// All that is known about one service's settings. It is cheap to clone.
#[derive(Clone)]
pub struct Schema {
    /// Fields name each other by id, which lets a type hold itself.
    pub fields: Arc<[Field]>,
    /// Whether an absent field gets its type's empty value.
    pub implicit_defaults: bool,
    /// The JSON Schema that the fields were derived from. They then only guide merging and coercion, and it judges.
    pub standard: Option<Arc<JsonSchema>>,
    pub naming: Naming,
    pub bindings: Arc<Bindings>,
    /// The files it was read from.
    pub files: Vec<PathBuf>,
    /// Whether any field has a CEL expression.
    pub has_expressions: bool,
    /// It comes from code, of which something could not be read.
    pub has_unread: bool,
}

impl Schema {
    fn new(mut fields: Vec<Field>, files: Vec<PathBuf>) -> Self {
        // The last field is the one that `free` names.
        fields.push(Field { nullable: true, ..Field::new(Kind::Any, fields[0].span) });
        Self {
            has_expressions: fields.iter().any(|field| field.expressions().next().is_some()),
            has_unread: !fields.iter().all(|field| field.handling.is_fully_read()),
            fields: fields.into(),
            implicit_defaults: false,
            standard: None,
            naming: Naming::default(),
            bindings: Arc::default(),
            files,
        }
    }

    /// A schema that takes anything, and names no variable.
    pub fn open(span: Span) -> Self {
        Self::new(vec![Field::new(Kind::Any, span)], Vec::new())
    }

    /// The same schema with its variables and flags named, by `naming` where that says how.
    pub fn bound(&self, naming: &Naming, spelling: Spelling) -> Checked<Self> {
        let naming = naming.over(&self.naming);
        Ok(Self { bindings: Arc::new(Bindings::new(self, &naming, spelling)?), naming, ..self.clone() })
    }

    /// A field that takes anything, for what lies inside `any` or under an unknown key.
    pub fn free(&self) -> FieldId {
        FieldId(self.fields.len() - 1)
    }

    pub fn has_secret_keys(&self, object: &Object) -> bool {
        object.keys.is_some_and(|keys| self[keys].sensitive)
    }

    /// The first step that runs code from the repository.
    pub fn external_step(&self) -> Option<Span> {
        let mut steps = self.fields.iter().flat_map(Field::all_rules).flat_map(|rules| &rules.steps);
        steps.find(|step| matches!(step.test, Test::External(_))).map(|step| step.span)
    }

    /// What a value of this field may be: the field itself, or a union's branches.
    pub fn alternatives(&self, id: FieldId) -> Vec<FieldId> {
        self.with_branches(id).into_iter().filter(|&id| !matches!(self[id].kind, Kind::Union(_))).collect()
    }

    /// The field and, if it is a union, its branches and theirs.
    pub fn with_branches(&self, id: FieldId) -> Vec<FieldId> {
        let mut seen = vec![id];
        let mut next = 0;
        while let Some(&id) = seen.get(next) {
            if let Kind::Union(branches) = &self[id].kind {
                let new: Vec<FieldId> = branches.iter().copied().filter(|branch| !seen.contains(branch)).collect();
                seen.extend(new);
            }
            next += 1;
        }
        seen
    }

    /// The type as help and tables write it: `integer`, `string[]`, `integer | string`.
    pub fn type_name(&self, id: FieldId) -> String {
        let names: IndexSet<String> = self.alternatives(id).into_iter().map(|id| self.branch_name(id)).collect();
        Vec::from_iter(names).join(" | ")
    }

    fn branch_name(&self, id: FieldId) -> String {
        match &self[id].kind {
            Kind::Array(array) if array.prefix.is_empty() => {
                array.item.map_or("array".to_owned(), |item| format!("{}[]", self[item].kind.name()))
            }
            kind => kind.name().to_owned(),
        }
    }
}

impl Index<FieldId> for Schema {
    type Output = Field;

    fn index(&self, id: FieldId) -> &Field {
        &self.fields[id.0]
    }
}
