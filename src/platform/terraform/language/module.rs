//! The `.tf` files of one folder, parsed and indexed. Every environment and every caller shares one reading.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hcl_edit::expr::Expression;
use hcl_edit::structure::{Block, Structure};

use crate::parse::{Document, Format, Role, Store};
use crate::source::{FileId, Span, paths};

#[derive(Default)]
pub struct Module {
    pub folder: PathBuf,
    pub documents: Vec<Arc<Document>>,
    pub locals: BTreeMap<String, Placed<Expression>>,
    /// The blocks by their type and labels, as in `variable.port` and `resource.aws_s3_bucket.logs`.
    blocks: BTreeMap<String, Declaration>,
    /// Its runs take variables from a workspace on a server.
    pub has_remote_workspace: bool,
}

/// A part of a syntax tree, with the file that its offsets are in.
pub struct Placed<T> {
    pub syntax: T,
    pub file: FileId,
}

/// A block at the top of a file.
pub struct Declaration {
    labels: Vec<String>,
    /// The block's type, on its first line.
    pub span: Span,
    /// Override files can put parts of several files here.
    pub body: Vec<Placed<Structure>>,
}

pub fn is_source_file(path: &Path) -> bool {
    let name = paths::file_name(path);
    !name.starts_with('.') && (name.ends_with(".tf") || name.ends_with(".tofu"))
}

pub fn span_in(file: FileId, syntax: &impl hcl_edit::Span) -> Span {
    Span::new(file, syntax.span().unwrap_or_default())
}

impl Module {
    pub fn load(store: &Store, folder: &Path) -> Arc<Self> {
        let mut files = Vec::from_iter(store.files.names_in(folder).iter().map(|name| folder.join(name)));
        files.retain(|file| is_source_file(file));
        // OpenTofu reads `a.tofu` in the place of `a.tf`.
        let replaced = Vec::from_iter(files.iter().filter(|file| is_tofu(file)).map(|file| file.with_extension("tf")));
        files.retain(|file| !replaced.contains(file));
        files.sort_by_key(|file| (is_override(file), file.clone()));

        let documents = Vec::from_iter(files.iter().map(|file| store.load(file, Format::Hcl, Role::Data)));
        store.share(folder.display().to_string(), || {
            let mut module = Self { folder: folder.to_owned(), ..Self::default() };
            for document in documents {
                module.add_file(document);
            }
            module
        })
    }

    /// One of Terragrunt's files has locals of its own, as a module does.
    pub fn of_one_file(folder: &Path, document: Arc<Document>) -> Self {
        let mut module = Self { folder: folder.to_owned(), ..Self::default() };
        module.add_file(document);
        module
    }

    fn add_file(&mut self, document: Arc<Document>) {
        if !document.broken
            && let Ok(body) = hcl_edit::parser::parse_body(&document.source.text)
        {
            for block in body.into_blocks() {
                self.add_block(block, document.id());
            }
        }
        self.documents.push(document);
    }

    fn add_block(&mut self, block: Block, file: FileId) {
        match block.ident.as_str() {
            "locals" => {
                for attribute in block.body.into_attributes() {
                    self.locals.insert(attribute.key.as_str().to_owned(), Placed { syntax: attribute.value, file });
                }
            }
            "terraform" => self.has_remote_workspace |= block.body.blocks().any(is_remote_backend),
            kind => {
                let labels = Vec::from_iter(block.labels.iter().map(|label| label.as_str().to_owned()));
                let address = format!("{kind}.{}", labels.join("."));
                let span = span_in(file, &block.ident);
                let declaration = self.blocks.entry(address).or_insert(Declaration { labels, span, body: Vec::new() });

                // As "Override Files" in Terraform's docs says, a later part replaces all those of its name.
                let parts = Vec::from_iter(block.body.into_iter().map(|syntax| Placed { syntax, file }));
                declaration.body.retain(|old| parts.iter().all(|new| name_of(&new.syntax) != name_of(&old.syntax)));
                declaration.body.extend(parts);
            }
        }
    }

    pub fn block(&self, kind: &str, name: &str) -> Option<&Declaration> {
        self.blocks.get(&format!("{kind}.{name}"))
    }

    pub fn blocks(&self, kind: &str) -> impl Iterator<Item = &Declaration> {
        // A slash sorts right after a dot.
        self.blocks.range(format!("{kind}.")..format!("{kind}/")).map(|(_, declaration)| declaration)
    }

    /// The folder that a `module` block calls, if its source is a path.
    pub fn folder_called_by(&self, call: &Declaration) -> Option<PathBuf> {
        let source = call.attribute("source")?.syntax.as_str()?;
        let is_local = source.starts_with("./") || source.starts_with("../");
        is_local.then(|| paths::join(&self.folder, source))
    }
}

impl Declaration {
    /// A resource's type. For a `module` block, which has only a name, it is `module`.
    pub fn kind(&self) -> &str {
        if let [kind, _] = &self.labels[..] { kind } else { "module" }
    }

    pub fn name(&self) -> &str {
        self.labels.last().map_or("", String::as_str)
    }

    pub fn attribute(&self, name: &str) -> Option<Placed<&Expression>> {
        self.body.iter().find_map(|part| {
            let attribute = part.syntax.as_attribute().filter(|attribute| attribute.key.as_str() == name)?;
            Some(Placed { syntax: &attribute.value, file: part.file })
        })
    }

    /// A flag that Terraform takes only as a literal.
    pub fn flag(&self, name: &str) -> Option<bool> {
        self.attribute(name)?.syntax.as_bool()
    }
}

/// The name of an attribute, or the type of the blocks that this one makes.
pub fn name_of(structure: &Structure) -> &str {
    match structure {
        Structure::Attribute(attribute) => attribute.key.as_str(),
        Structure::Block(block) => match block.labels.first() {
            Some(label) if block.ident.as_str() == "dynamic" => label.as_str(),
            _ => block.ident.as_str(),
        },
    }
}

fn is_tofu(file: &Path) -> bool {
    file.extension().is_some_and(|extension| extension == "tofu")
}

fn is_override(file: &Path) -> bool {
    let stem = paths::file_stem(file);
    stem == "override" || stem.ends_with("_override")
}

fn is_remote_backend(block: &Block) -> bool {
    block.ident.as_str() == "cloud" || block.labels.iter().any(|label| label.as_str() == "remote")
}
