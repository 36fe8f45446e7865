//! The service that a project file describes: its schema, its loader, and what its code reads.

use std::path::Path;
use std::sync::Arc;

use crate::code::{self, Declared};
use crate::diagnostic::{Code, Finding, phrase, text};
use crate::input::{PROJECT, Reads};
use crate::loader::{self, Chosen, Service};
use crate::schema::shape::Shape;
use crate::schema::{Library, Loaded, Naming, native};
use crate::tree::Node;

type Loading<T> = Result<T, Vec<Finding>>;

pub fn alone(fault: Box<Finding>) -> Vec<Finding> {
    vec![*fault]
}

/// `root` is the project file's, which lies in `folder`.
pub fn read(library: &Library, folder: &Path, root: &Node) -> Loading<Option<Service>> {
    let store = &library.locator.store;
    let naming = Naming::read(PROJECT, root).map_err(alone)?;
    let loader = loader::choose(root.get("loader"), folder).map_err(alone)?;
    let patterns = PROJECT.optional(root, "code", Shape::names).map_err(alone)?;
    let reads = patterns
        .map_or(Ok(Reads::default()), |patterns| code::reads::in_source(store, folder, &patterns))
        .map_err(alone)?;
    let locations = PROJECT.optional(root, "schema", Shape::names).map_err(alone)?.unwrap_or_default();
    let service = match (locations.split_first(), root.get("fields"), root.entry("code")) {
        (Some((first, others)), ..) if locations.iter().all(|location| code::is_declaration(&location.name)) => {
            let declared =
                code::declared(store, first, others, folder, naming.auto_cli == Some(true)).map_err(alone)?;
            of_code(library, root, declared, naming, loader)?
        }
        _ if root.get("schema").is_some() => {
            let schema = named_schema(library, folder, PROJECT.needed(root, "schema").map_err(alone)?)?;
            Service::new(schema.fields(), &loader.naming(store, &naming), loader).map_err(alone)?
        }
        (_, Some(_), _) => {
            let schema = native::load(library, root, &loader.naming(store, &naming), loader.spelling)?;
            Service::of_bound(Arc::new(schema), Arc::new(loader))
        }
        (_, None, Some(code)) if reads.all.is_empty() => {
            let finding =
                PROJECT.refuse(code.key.span, "this code reads no variable by name, so nothing would be checked");
            return Err(vec![finding.help("name its settings with `schema` or `fields`")]);
        }
        (_, None, Some(code)) => {
            of_code(library, root, code::of_reads(store, &reads, code.key.span, folder), naming, loader)?
        }
        (_, None, None) => return Ok(None),
    };
    Ok(Some(service.with_reads(reads)))
}

/// What the project file says lies over what the code does.
fn of_code(library: &Library, root: &Node, declared: Declared, mut written: Naming, named: Chosen) -> Loading<Service> {
    let Declared { fields, mut loader, naming, files, .. } = declared;
    if root.get("loader").is_some() {
        loader = Chosen { wiring: loader.wiring, ..named };
    }
    let has_separator = root.dig(&["autoEnv", "separator"]).is_some();
    if let Some((written, own)) = written.auto_env.as_mut().zip(naming.auto_env.as_ref()).filter(|_| !has_separator) {
        written.separator = own.separator.clone();
    }
    let naming = Naming { is_flat: naming.is_flat && !has_separator, ..written.over(&naming) };
    let schema =
        native::extend(library, root, fields, files, &loader.naming(&library.locator.store, &naming), loader.spelling)?;
    Ok(Service::of_bound(Arc::new(schema), Arc::new(loader)))
}

pub fn named_schema(library: &Library, folder: &Path, location: &Node) -> Loading<Arc<Loaded>> {
    let name = PROJECT.name(location).map_err(alone)?;
    let loaded = library.load(&name.name, folder, name.span)?;
    let Some(unused) = loaded.only_definitions() else { return Ok(loaded) };
    let finding =
        Finding::new(Code::InvalidSchema, name.span, "this schema only holds definitions, so it would accept anything");
    Err(vec![finding.help(text!("name the one to use, by adding `#/{}` to the path", phrase(unused)))])
}
