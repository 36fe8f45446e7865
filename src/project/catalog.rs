//! A catalog in SchemaStore's form, which gives files a schema by their names.

use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use url::Url;

use crate::diagnostic::{Checked, Code};
use crate::schema::json::Locator;
use crate::schema::shape::Shape;
use crate::tree::Key;

const SHAPE: Shape = Shape(Code::InvalidSchema);

pub struct Catalog {
    /// Where its patterns start from.
    folder: PathBuf,
    schemas: Vec<Url>,
    globs: GlobSet,
    /// There is one for each glob.
    patterns: Vec<Pattern>,
}

struct Pattern {
    schema: usize,
    is_negated: bool,
    /// How much of a name it spells out.
    letters: usize,
}

impl Catalog {
    pub fn load(locator: &Locator, named: &Key, folder: &Path) -> Checked<Self> {
        let url = locator.url_of(&named.name, folder);
        let root = locator.fetch(&url, None).map_err(|failure| failure.at(named.span))?;

        let mut schemas = Vec::new();
        let mut globs = GlobSetBuilder::new();
        let mut patterns = Vec::new();
        let entries = SHAPE
            .needed(&root, "schemas")
            .map_err(|fault| fault.help("a catalog lists its entries under `schemas`"))?;
        for entry in SHAPE.list(entries)? {
            let address = SHAPE.name(SHAPE.needed(entry, "url")?)?;
            let own = url.join(&address.name).ok().filter(|own| own.scheme() != "file" || url.scheme() == "file");
            schemas.push(own.ok_or_else(|| SHAPE.refuse(address.span, "this is no URL of a schema"))?);
            for written in SHAPE.optional(entry, "fileMatch", Shape::names)?.unwrap_or_default() {
                let pattern = written.name.trim_start_matches('!');
                let rooted = pattern
                    .strip_prefix('/')
                    .map_or_else(|| format!("**/{}", pattern.trim_start_matches("**/")), str::to_owned);
                // A public catalog has patterns in several editors' dialects. One that is no glob matches nothing.
                let Ok(glob) = GlobBuilder::new(&rooted).literal_separator(true).build() else { continue };
                globs.add(glob);
                let letters = pattern.chars().filter(|c| !"*?".contains(*c)).count();
                patterns.push(Pattern {
                    schema: schemas.len() - 1,
                    is_negated: pattern.len() < written.name.len(),
                    letters,
                });
            }
        }
        let globs = globs.build().map_err(|_| SHAPE.refuse(named.span, "this catalog's patterns are too large"))?;
        Ok(Self { folder: folder.to_owned(), schemas, globs, patterns })
    }

    /// Of several schemas that match, this picks the one whose pattern says most, and then the first.
    pub fn schema_for(&self, file: &Path) -> Option<&Url> {
        let matching = self.globs.matches(file.strip_prefix(&self.folder).unwrap_or(file));
        let (negated, wanted): (Vec<_>, Vec<_>) =
            matching.iter().map(|&at| &self.patterns[at]).partition(|pattern| pattern.is_negated);
        let kept = wanted.into_iter().filter(|pattern| !negated.iter().any(|other| other.schema == pattern.schema));
        kept.rev().max_by_key(|pattern| pattern.letters).map(|pattern| &self.schemas[pattern.schema])
    }
}
