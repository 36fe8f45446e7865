//! Loads cfglint's own schema language into the field model.
//!
//! A [`Builder`] works through a queue of written fields. For each, `definition` looks through its named types,
//! `kinds` reads its type, and `rules` and `steps` read what it demands. `soundness` then checks the whole.

mod definition;
mod keys;
mod kinds;
mod overlay;
mod rules;
mod soundness;
mod steps;

use std::collections::VecDeque;
use std::path::PathBuf;

use foldhash::HashMap;

use super::expr::Expr;
use super::shape::Shape;
use super::{Field, FieldId, Kind, Library, Naming, Schema, Spelling};
use crate::diagnostic::{Checked, Code, Finding, text};
use crate::source::Span;
use crate::tree::{Entry, Node};
use definition::Definition;
pub use keys::{COMMON_KEYS, PROJECT_KEYS, SCHEMA_KEYS, TYPES, top_level_keys};
pub use overlay::OVERLAY_KEYS;
pub use steps::{step_keys, step_names, switch_names};

const SHAPE: Shape = Shape(Code::InvalidSchema);

/// Loads a schema file. `--schema` may name a project file, whose other keys are then left aside.
pub(super) fn load_file(library: &Library, root: &Node) -> Result<Schema, Vec<Finding>> {
    let naming = SHAPE.keys(root, &top_level_keys()).and_then(|_| Naming::read(SHAPE, root));
    let naming = naming.map_err(|finding| vec![*finding])?;
    load(library, root, &naming, Spelling::PLAIN)
}

/// Reads the schema keys of `root`. Every faulty field is reported, not only the first.
pub fn load(library: &Library, root: &Node, naming: &Naming, spelling: Spelling) -> Result<Schema, Vec<Finding>> {
    let fields = vec![Field::new(Kind::Any, root.span)];
    let mut builder = Builder::new(library, root, fields, Vec::new());
    let root_fault = builder.root(root).err();
    build(builder, root, root_fault, naming, spelling)
}

/// The schema of `fields` that were read from the code in `files`, with what `root` adds to them.
pub fn extend(
    library: &Library,
    root: &Node,
    fields: Vec<Field>,
    files: Vec<PathBuf>,
    naming: &Naming,
    spelling: Spelling,
) -> Result<Schema, Vec<Finding>> {
    let mut builder = Builder::new(library, root, fields, files);
    let root_fault = builder.overlay(FieldId::ROOT, root).err();
    build(builder, root, root_fault, naming, spelling)
}

/// Reads the fields that reading the root has queued, and those inside them, and makes the schema.
fn build(
    mut builder: Builder<'_>,
    root: &Node,
    root_fault: Option<Box<Finding>>,
    naming: &Naming,
    spelling: Spelling,
) -> Result<Schema, Vec<Finding>> {
    let mut faults = Vec::from_iter(root_fault.map(|fault| *fault));
    while let Some((id, node)) = builder.waiting.pop_front() {
        if let Err(fault) = builder.define(id, node) {
            faults.push(*fault);
        }
    }
    if !faults.is_empty() {
        return Err(faults);
    }
    builder.finish(root, naming, spelling).map_err(|fault| vec![*fault])
}

/// A schema while it is being read.
struct Builder<'a> {
    library: &'a Library,
    /// The schema's named types.
    types: Option<&'a Node>,
    fields: Vec<Field>,
    /// Each field's id, by the address of the node that defines it, so that a type which holds itself ends.
    ids: HashMap<*const Node, FieldId>,
    /// The fields that have an id, and are still to be read.
    waiting: VecDeque<(FieldId, &'a Node)>,
    files: Vec<PathBuf>,
}

impl<'a> Builder<'a> {
    fn new(library: &'a Library, root: &'a Node, fields: Vec<Field>, mut files: Vec<PathBuf>) -> Self {
        files.extend(library.locator.store.document(root.span.file).source.path().map(PathBuf::from));
        Self { library, types: root.get("types"), fields, ids: HashMap::default(), waiting: VecDeque::new(), files }
    }

    fn root(&mut self, root: &'a Node) -> Checked<()> {
        SHAPE.needed(root, "fields")?;
        let span = root.entry("fields").map_or(root.span, |entry| entry.key.span);
        self.fields[0] = self.field(&Definition::of_root(root), span)?;

        // A type that nothing uses yet is still checked.
        let Some(types) = self.types else { return Ok(()) };
        for Entry { key, node } in SHAPE.map(types)? {
            if TYPES.iter().any(|(built_in, _)| key.name == *built_in) {
                return SHAPE.refuse(key.span, text!("`{}` is the name of a built-in type", key)).fail();
            }
            self.id_of(node, key.span);
        }
        Ok(())
    }

    /// The id that the field defined by `node` will have, once its turn has come.
    fn id_of(&mut self, node: &'a Node, name: Span) -> FieldId {
        let next = FieldId(self.fields.len());
        let id = *self.ids.entry(std::ptr::from_ref(node)).or_insert(next);
        if id == next {
            self.fields.push(Field::new(Kind::Any, name));
            self.waiting.push_back((id, node));
        }
        id
    }

    /// Puts the field that `node` defines in the place that was kept for it.
    fn define(&mut self, id: FieldId, node: &'a Node) -> Checked<()> {
        let definition = Definition::read(node, self.types)?;
        self.fields[id.0] = self.field(&definition, self.fields[id.0].span)?;
        Ok(())
    }

    fn field(&mut self, definition: &Definition<'a>, span: Span) -> Checked<Field> {
        let mut field = Field::new(self.kind(definition, span)?, span);
        field.type_span = definition.type_span.unwrap_or(span);
        field.sensitive = definition.flag("sensitive")?;
        field.nullable = definition.flag("nullable")?;
        field.undefinable = definition.flag("undefinable")?;
        field.description =
            definition.read_key("description", Shape::text)?.or(definition.read_key("help", Shape::text)?);

        if let Some(env) = definition.get("env")
            && !env.node.is_null()
        {
            field.env = SHAPE.variables(&env.node)?;
        }
        if let Some(cli) = definition.get("cli") {
            field.cli = Some(cli.node.as_bool().unwrap_or(true));
            if cli.node.as_bool().is_none() {
                field.cli_aliases = SHAPE.names(&cli.node)?;
            }
        }

        match definition.default()? {
            Some(entry) if entry.key.name == "defaultExpr" => field.default_expr = Some(Expr::compile(&entry.node)?),
            Some(entry) => field.default = Some(entry.node.clone()),
            None => {}
        }
        self.add_rules(&mut field, definition)?;
        Ok(field)
    }

    /// Names the fields' variables and flags, and checks the schema as a whole.
    fn finish(self, root: &Node, naming: &Naming, spelling: Spelling) -> Checked<Schema> {
        let implicit_defaults = SHAPE.optional(root, "implicitDefaults", Shape::flag)?.unwrap_or(false);
        let schema = Schema { implicit_defaults, ..Schema::new(self.fields, self.files) }.bound(naming, spelling)?;
        soundness::check(&schema)?;
        Ok(schema)
    }
}
