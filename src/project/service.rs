//! The service that a project file describes: its schema, its loader, and what its code reads.

use std::path::Path;
use std::sync::Arc;

use crate::code::{self, Declared};
use crate::diagnostic::{Checked, Code, Finding, phrase, text};
use crate::input::{PROJECT, Reads};
use crate::loader::{self, Chosen, Service};
use crate::parse::Store;
use crate::parse::code::Language;
use crate::schema::shape::Shape;
use crate::schema::{Library, Loaded, Naming, native};
use crate::tree::{Key, Node};

/// A result whose failure may be several findings, since every faulty field is reported.
pub type Loading<T> = Result<T, Vec<Finding>>;

pub fn alone(fault: Box<Finding>) -> Vec<Finding> {
    vec![*fault]
}

/// The service that `keys` describe, if they give it a schema in any way. Their paths start from `folder`.
pub fn read(library: &Library, folder: &Path, keys: &Node) -> Loading<Option<Service>> {
    let store = &library.locator.store;
    let naming = Naming::read(PROJECT, keys).map_err(alone)?;
    let loader = loader::choose(keys.get("loader"), folder).map_err(alone)?;
    let reads = reads_of(store, folder, keys).map_err(alone)?.unwrap_or_default();

    let service = if let Some(mut declared) = declared_in(store, folder, keys).map_err(alone)? {
        add_gathered(store, &reads, keys, &mut declared).map_err(alone)?;
        of_code(library, folder, keys, declared)?
    } else if let Some(location) = keys.get("schema") {
        let schema = named_schema(library, folder, location)?;
        let service = Service::new(schema.fields(), &loader.naming(store, &naming), loader).map_err(alone)?;
        with_gathered(store, &reads, service)
    } else if keys.get("fields").is_some() {
        let schema = native::load(library, keys, &loader.naming(store, &naming), loader.spelling)?;
        with_gathered(store, &reads, Service::of_bound(Arc::new(schema), Arc::new(loader)))
    } else if let Some(code) = keys.entry("code") {
        let named_loader = keys.get("loader").map(|_| loader.name);
        let declared = if let Some(gathered) = code::gather(store, &reads.sources, named_loader) {
            code::of_gathered(store, &reads, gathered, code.key.span)
        } else if let Some(declared) = loaded_by_rust(store, folder, &reads) {
            declared
        } else {
            refuse_without_reads(&reads, &code.key)?;
            code::of_reads(store, &reads, code.key.span, folder)
        };
        of_code(library, folder, keys, declared)?
    } else {
        return Ok(None);
    };
    Ok(Some(service.with_reads(reads)))
}

/// Adds what the service's source declares for the loader that `keys` name, or else for the declaration's own.
pub fn add_gathered(store: &Store, reads: &Reads, keys: &Node, declared: &mut Declared) -> Checked<()> {
    let loader = match keys.get("loader") {
        Some(named) => loader::choose(Some(named), &declared.loader.folder)?.name,
        None => declared.loader.name,
    };
    if let Some(gathered) = code::gather(store, &reads.sources, Some(loader)) {
        declared.add(gathered);
    }
    Ok(())
}

/// Adds the settings that the service's source declares and its written schema lacks.
pub fn with_gathered(store: &Store, reads: &Reads, service: Service) -> Service {
    let Some(mut gathered) = code::gather(store, &reads.sources, Some(service.loader.name)) else { return service };
    let loader =
        Chosen { loader: service.loader.loader, folder: service.loader.folder.clone(), wiring: gathered.take_wiring() };

    // A JSON Schema judges its values by itself, so it gets no more fields.
    if service.schema.standard.is_some() {
        return Service::of_bound(service.schema, Arc::new(loader));
    }
    let mut schema = service.schema.with_fields(|fields| gathered.add_to(fields));
    schema.files.append(&mut gathered.files);

    // Where the new fields' names clash with written ones, the written schema stands alone.
    let schema = schema.bound(&Naming::default(), loader.spelling).map_or(service.schema, Arc::new);
    Service::of_bound(schema, Arc::new(loader))
}

/// The reads in the source that `code` names, if it is there.
pub fn reads_of(store: &Store, folder: &Path, keys: &Node) -> Checked<Option<Reads>> {
    let patterns = PROJECT.optional(keys, "code", Shape::names)?;
    patterns.map(|patterns| code::reads::in_source(store, folder, &patterns)).transpose()
}

/// The declarations in code that `schema` names, if that is what it names.
pub fn declared_in(store: &Store, folder: &Path, keys: &Node) -> Checked<Option<Declared>> {
    let locations = PROJECT.optional(keys, "schema", Shape::names)?.unwrap_or_default();
    let Some((first, others)) = locations.split_first() else { return Ok(None) };
    if !locations.iter().all(|location| code::is_declaration(&location.name)) {
        return Ok(None);
    }
    let takes_flags = Naming::read(PROJECT, keys)?.auto_cli == Some(true);
    code::declared(store, first, others, folder, takes_flags).map(Some)
}

/// What the `main` of a Rust program among the sources loads.
fn loaded_by_rust(store: &Store, folder: &Path, reads: &Reads) -> Option<Declared> {
    let sources = reads.sources.iter().filter(|path| Language::of(path) == Some(Language::Rust));
    Some(code::find_declarations(store, folder, &Vec::from_iter(sources.cloned()), &|_| true)?.main)
}

fn refuse_without_reads(reads: &Reads, code: &Key) -> Loading<()> {
    if reads.all.is_empty() {
        let finding = PROJECT.refuse(code.span, "this code reads no variable by name, so nothing would be checked");
        return Err(vec![finding.help("name its settings with `schema` or `fields`")]);
    }
    Ok(())
}

/// The service that code declares. What the project file says in `keys` lies over that.
pub fn of_code(library: &Library, folder: &Path, keys: &Node, declared: Declared) -> Loading<Service> {
    let Declared { fields, mut loader, naming, files, .. } = declared;
    if let Some(named) = keys.get("loader") {
        loader = Chosen { wiring: loader.wiring, ..loader::choose(Some(named), folder).map_err(alone)? };
    }
    for switch in &loader.wiring.switches {
        loader.loader.turn_on(switch);
    }
    let naming = naming_over(keys, &naming).map_err(alone)?;
    let naming = loader.naming(&library.locator.store, &naming);
    let schema = native::extend(library, keys, fields, files, &naming, loader.spelling)?;
    Ok(Service::of_bound(Arc::new(schema), Arc::new(loader)))
}

/// A written `autoEnv` keeps the code's separator unless it has its own.
fn naming_over(keys: &Node, in_code: &Naming) -> Checked<Naming> {
    let mut written = Naming::read(PROJECT, keys)?;
    let has_separator = keys.dig(&["autoEnv", "separator"]).is_some();
    if !has_separator
        && let Some(written) = &mut written.auto_env
        && let Some(in_code) = &in_code.auto_env
    {
        written.separator = in_code.separator.clone();
    }
    Ok(Naming { is_flat: in_code.is_flat && !has_separator, ..written.over(in_code) })
}

pub fn named_schema(library: &Library, folder: &Path, location: &Node) -> Loading<Arc<Loaded>> {
    let name = PROJECT.name(location).map_err(alone)?;
    let loaded = library.load(&name.name, folder, name.span)?;
    let Some(unused) = loaded.only_definitions() else { return Ok(loaded) };
    let finding =
        Finding::new(Code::InvalidSchema, name.span, "this schema only holds definitions, so it would accept anything");
    Err(vec![finding.help(text!("name the one to use, by adding `#/{}` to the path", phrase(unused)))])
}
