//! The keys of cfglint's own files, as data. Reading holds a file to them, and editors get a JSON Schema made of them.

/// One key that a schema or a project file may have.
#[derive(Clone, Copy)]
pub struct Known {
    pub name: &'static str,
    pub takes: Takes,
    /// The description that editors show. It may be empty.
    pub about: &'static str,
    pub is_needed: bool,
}

/// The values that a key takes.
#[derive(Clone, Copy)]
pub enum Takes {
    Anything,
    Flag,
    Text,
    Number,
    /// A whole number, this or greater.
    AtLeast(u32),
    Null,
    /// One of these words.
    Word(fn() -> Vec<&'static str>),
    /// A map with these keys.
    Keys(&'static [Known]),
    List(&'static Takes),
    OneOrMany(&'static Takes),
    /// Any keys, each with such a value.
    Map(&'static Takes),
    /// A finding's code for each key.
    ByCode(&'static Takes),
    Either(&'static [Takes]),
    /// Something that holds itself, or is put together from several tables.
    Defined(Definition),
}

/// A shape that the editors' JSON Schema defines once and refers to.
#[derive(Clone, Copy, Debug)]
pub enum Definition {
    Field,
    Step,
    Target,
    DocumentSet,
    Loader,
    Service,
}

impl Definition {
    pub const ALL: [Self; 6] = [Self::Field, Self::Step, Self::Target, Self::DocumentSet, Self::Loader, Self::Service];
}

impl Takes {
    pub const NAMES: Self = Self::OneOrMany(&Self::Text);
    pub const SCALAR: Self = Self::Either(&[Self::Text, Self::Number, Self::Flag]);
    pub const VARIABLES: Self = Self::Map(&Self::Either(&[Self::SCALAR, Self::Null]));
    pub const FIELD: Self = Self::Defined(Definition::Field);
    pub const FIELDS: Self = Self::Map(&Self::FIELD);
}

/// A key that may be left out.
pub const fn key(name: &'static str, takes: Takes, about: &'static str) -> Known {
    Known { name, takes, about, is_needed: false }
}

/// A key that must be there.
pub const fn needed(name: &'static str, takes: Takes, about: &'static str) -> Known {
    Known { name, takes, about, is_needed: true }
}

pub fn names<'a>(keys: impl IntoIterator<Item = &'a Known>) -> Vec<&'static str> {
    keys.into_iter().map(|known| known.name).collect()
}
