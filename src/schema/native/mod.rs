//! cfglint's own schema language.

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

use super::shape::Shape;
use super::{Field, FieldId, Kind, Library, Naming, Schema, Spelling};
use crate::diagnostic::{Checked, Code, Finding, text};
use crate::source::Span;
use crate::tree::{Entry, Node};
use definition::Definition;
pub use keys::{COMMON_KEYS, PROJECT_KEYS, SCHEMA_KEYS, TYPES, top_level_keys};
pub use steps::{step_keys, step_names, switch_names};

const SHAPE: Shape = Shape(Code::InvalidSchema);

/// A schema file. `--schema` may name a project file, whose other keys are then left aside.
pub(super) fn load_file(library: &Library, root: &Node) -> Result<Schema, Vec<Finding>> {
    let naming = SHAPE.keys(root, &top_level_keys()).and_then(|_| Naming::read(SHAPE, root));
    let naming = naming.map_err(|finding| vec![*finding])?;
    load(library, root, &naming, Spelling::PLAIN)
}

/// Reads the schema keys of `root`. Every faulty field is reported, not only the first.
pub fn load(library: &Library, root: &Node, naming: &Naming, spelling: Spelling) -> Result<Schema, Vec<Finding>> {
    let fields = vec![Field::new(Kind::Any, root.span)];
    build(Builder::new(library, root, fields, Vec::new()), root, Builder::root, naming, spelling)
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
    build(
        Builder::new(library, root, fields, files),
        root,
        |builder, root| builder.overlay(FieldId::ROOT, root),
        naming,
        spelling,
    )
}

fn build<'a>(
    mut builder: Builder<'a>,
    root: &'a Node,
    start: impl FnOnce(&mut Builder<'a>, &'a Node) -> Checked<()>,
    naming: &Naming,
    spelling: Spelling,
) -> Result<Schema, Vec<Finding>> {
    let mut faults: Vec<Finding> = start(&mut builder, root).err().into_iter().map(|fault| *fault).collect();
    while let Some((id, node)) = builder.waiting.pop_front() {
        match Definition::read(node, builder.types)
            .and_then(|definition| builder.field(&definition, builder.fields[id.0].span))
        {
            Ok(field) => builder.fields[id.0] = field,
            Err(fault) => faults.push(*fault),
        }
    }
    if !faults.is_empty() {
        return Err(faults);
    }
    let finish = || {
        let implicit_defaults = SHAPE.optional(root, "implicitDefaults", Shape::flag)?.unwrap_or(false);
        let schema =
            Schema { implicit_defaults, ..Schema::new(builder.fields, builder.files) }.bound(naming, spelling)?;
        soundness::check(&schema).map(|()| schema)
    };
    finish().map_err(|fault| vec![*fault])
}

struct Builder<'a> {
    library: &'a Library,
    types: Option<&'a Node>,
    fields: Vec<Field>,
    /// By the address of the node that defines it, so that a type which holds itself ends.
    ids: HashMap<*const Node, FieldId>,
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
        for Entry { key, node } in self.types.map_or(Ok(&[][..]), |types| SHAPE.map(types))? {
            if TYPES.iter().any(|(built_in, _)| key.name == *built_in) {
                return SHAPE.refuse(key.span, text!("`{}` is the name of a built-in type", key)).fail();
            }
            self.id_of(node, key.span);
        }
        Ok(())
    }

    /// The id that the field defined by `node` will have, once its turn has come.
    fn id_of(&mut self, node: &'a Node, name: Span) -> FieldId {
        *self.ids.entry(std::ptr::from_ref(node)).or_insert_with(|| {
            self.fields.push(Field::new(Kind::Any, name));
            self.waiting.push_back((FieldId(self.fields.len() - 1), node));
            FieldId(self.fields.len() - 1)
        })
    }

    fn field(&mut self, definition: &Definition<'a>, span: Span) -> Checked<Field> {
        let mut field = Field::new(self.kind(definition, span)?, span);
        field.type_span = definition.type_span.unwrap_or(span);
        let flag = |key| Checked::Ok(definition.read_key(key, Shape::flag)?.unwrap_or(false));
        (field.sensitive, field.nullable, field.undefinable) =
            (flag("sensitive")?, flag("nullable")?, flag("undefinable")?);
        field.description =
            definition.read_key("description", Shape::text)?.or(definition.read_key("help", Shape::text)?);
        let env = definition.get("env").filter(|entry| !entry.node.is_null());
        field.env = env.map(|entry| SHAPE.variables(&entry.node)).transpose()?.unwrap_or_default();
        if let Some(cli) = definition.get("cli") {
            field.cli = Some(cli.node.as_bool().unwrap_or(true));
            field.cli_aliases = if cli.node.as_bool().is_some() { Vec::new() } else { SHAPE.names(&cli.node)? };
        }
        match definition.default()? {
            Some(entry) if entry.key.name == "defaultExpr" => {
                field.default_expr = Some(super::expr::Expr::compile(&entry.node)?)
            }
            entry => field.default = entry.map(|entry| entry.node.clone()),
        }
        self.add_rules(&mut field, definition)?;
        Ok(field)
    }
}
