//! What Go's libraries share: structs, their tags, the types of their fields, and the calls that fill them.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use ecow::EcoString;
use foldhash::HashSet;
use memchr::memmem;

use crate::code::draft::{CHECKED_BY_FUNCTION, Draft, Parts};
use crate::code::evaluate::{Evaluator, FIELD_COST};
use crate::code::languages;
use crate::code::libraries::Subject;
use crate::code::syntax::{Attribute, Class};
use crate::code::term::{Is, Link, Term};
use crate::parse::code::Language;
use crate::schema::Kind;
use crate::schema::step::Comparison;
use crate::source::{FileId, Files, Span, paths};
use crate::tree::Key;

pub const MAX_NESTING: usize = 12;

/// The struct that a type, a pointer to it or a value of it comes to.
pub fn struct_of(term: &Term) -> Option<&Rc<Class>> {
    match &*term.is {
        Is::Class(class) => Some(class),
        Is::Instance(of, _) => struct_of(of),
        Is::Operation(how, inner) if how == "named" || how == "pointer" => struct_of(inner.last()?),
        _ => struct_of(term.last_link_named("new")?.argument(0)?),
    }
}

/// The value of one key of a field's tag, such as `PORT` in `env:"PORT"`.
pub fn tag(evaluator: &Evaluator<'_>, attribute: &Attribute, name: &str) -> Option<Key> {
    let span = attribute.tag?;
    let written = evaluator.store.written(span);
    let opener = format!("{name}:\"");
    let (key_start, _) = written.match_indices(&opener).find(|(at, _)| written[..*at].ends_with(['`', ' ', '\t']))?;

    let start = key_start + opener.len();
    let rest = &written[start..];
    let (length, _) = rest.match_indices('"').find(|(at, _)| !rest[..*at].ends_with('\\'))?;
    Some(Key::new(rest[..length].replace("\\\"", "\""), span.part(start..start + length)))
}

/// The fields that a library can set.
pub fn exported(class: &Class) -> impl Iterator<Item = &Attribute> {
    class
        .attributes
        .iter()
        .filter(|attribute| attribute.is_embedded || attribute.name.name.starts_with(char::is_uppercase))
}

/// Whether any field of the struct, or of one inside it, has this tag.
pub fn has_tag(evaluator: &Evaluator<'_>, class: &Class, name: &str, depth: usize) -> bool {
    for attribute in exported(class) {
        if tag(evaluator, attribute, name).is_some() {
            return true;
        }
        if let Some(annotation) = &attribute.annotation
            && depth < MAX_NESTING
            && evaluator.spend(FIELD_COST)
            && let Some(inner) = struct_of(&evaluator.value(annotation))
            && has_tag(evaluator, inner, name, depth + 1)
        {
            return true;
        }
    }
    false
}

/// Where a library fills a struct. Both parts are empty if no such place is found.
#[derive(Default)]
pub struct Filling {
    /// The chain that fills the struct, such as `env.Parse(&config)`.
    pub call: Vec<Link>,
    /// All calls in the package of that one. They may set the library up.
    pub package_calls: Rc<[Term]>,
}

impl Filling {
    /// Looks in the struct's own package first, and then in each other package of the module that names it.
    pub fn find(subject: &Subject<'_>, class: &Class, library: &str) -> Option<Self> {
        let evaluator = subject.evaluator;
        if let Some(filling) = Self::in_package_of(evaluator, subject.file.id, class, library) {
            return Some(filling);
        }

        let files = &evaluator.store.files;
        let own_folder = paths::folder_of(&subject.file.path);
        let module = languages::go_module_around(files, own_folder)?;
        let paths = files.unignored(module.folder, |folder| !folder.ends_with("vendor")).files;
        let mut searched = HashSet::from_iter([own_folder]);
        for path in &paths {
            let folder = paths::folder_of(path);
            if searched.contains(folder) || !mentions(files, path, &[library, &class.name.name]) {
                continue;
            }
            let Some(file) = evaluator.sources.load(path) else { continue };
            if let Some(filling) = Self::in_package_of(evaluator, file.id, class, library) {
                return Some(filling);
            }
            searched.insert(folder);
        }
        None
    }

    fn in_package_of(evaluator: &Evaluator<'_>, file: FileId, class: &Class, library: &str) -> Option<Self> {
        let package_calls = evaluator.calls_in_package_of(file);
        let call = package_calls.iter().filter_map(|call| call.from(&[library])).find(|links| fills(links, class))?;
        Some(Self { call: call.to_vec(), package_calls })
    }

    pub fn arguments(&self) -> impl Iterator<Item = &Term> {
        self.call.iter().flat_map(Link::listed)
    }

    /// The `.env` files that godotenv loads, the weakest first.
    pub fn env_files(&self) -> Vec<PathBuf> {
        let mut files = Vec::new();
        for load in self.package_calls.iter().filter_map(|call| call.last_link_from(&["github.com/joho/godotenv"])) {
            if load.listed().is_empty() {
                files.push(".env".into());
            }
            files.extend(load.listed().iter().filter_map(Term::text).map(PathBuf::from));
        }
        files.reverse();
        files
    }

    /// What the struct holds before it is filled becomes its fields' defaults.
    pub fn set_defaults(&self, root: &mut Draft) {
        for argument in self.arguments() {
            let Is::Instance(_, values) = &*argument.is else { continue };
            for preset in &values.named {
                for (name, member) in root.each_member() {
                    let is_open = member.field.default.is_none() && !member.is_required();
                    if is_open && name.eq_ignore_ascii_case(&preset.key.name) {
                        member.set_default(&preset.value);
                    }
                }
            }
        }
    }
}

fn fills(call: &[Link], class: &Class) -> bool {
    let filling = call.iter().filter(|link| link.name.starts_with("Parse") || link.name.starts_with("Unmarshal"));
    filling.flat_map(Link::listed).filter_map(struct_of).any(|given| given.name.span == class.name.span)
}

/// Whether `path` is a Go file that has all of these words.
fn mentions(files: &Files, path: &Path, words: &[&str]) -> bool {
    if Language::of(path) != Some(Language::Go) {
        return false;
    }
    files.read(path).is_ok_and(|bytes| words.iter().all(|word| memmem::find(&bytes, word.as_bytes()).is_some()))
}

/// Reads Go's types as one library does.
pub struct Types<'a> {
    pub evaluator: &'a Evaluator<'a>,
    /// How many bits of an `int` the library reads.
    pub int_bits: u32,
    /// What the text of a slice is split at.
    pub separator: Option<EcoString>,
    pub of_struct: &'a dyn Fn(&Class) -> Draft,
}

impl Types<'_> {
    pub fn field(&self, attribute: &Attribute) -> Draft {
        let mut draft = match &attribute.annotation {
            Some(written) if self.evaluator.spend(FIELD_COST) => self.of(&self.evaluator.value(written), written.span),
            Some(written) => Draft::unknown(written.span),
            None => Draft::unknown(attribute.name.span),
        };
        if let Some(rules) = tag(self.evaluator, attribute, "validate") {
            draft.leave(rules.span, CHECKED_BY_FUNCTION);
        }
        draft
    }

    fn of(&self, term: &Term, span: Span) -> Draft {
        match &*term.is {
            Is::Class(class) => (self.of_struct)(class),
            Is::Operation(how, inner) => match (how.as_str(), &inner[..]) {
                ("named", [name, _]) if self.parses_itself(name) => Draft::unknown(span),
                ("named", [_, inner]) => self.of(inner, span),
                ("pointer", [inner]) => self.of(inner, span).with(|draft| draft.field.nullable = true),
                ("slice", [item]) if item.built_in() == Some("byte") => Draft::new(Kind::String, span),
                ("slice", [item]) => {
                    Draft::of(Parts::List(Box::new(self.of(item, span)), self.separator.clone()), span)
                }
                ("map", [_, values]) => Draft::map(self.of(values, span), span),
                _ => Draft::unknown(span),
            },
            _ => self.named(term, span).unwrap_or_else(|| Draft::unknown(span)),
        }
    }

    fn parses_itself(&self, name: &Term) -> bool {
        let sources = &self.evaluator.sources;
        let namespace = sources.namespace(&sources.package_of(name.span.file));
        namespace.has_method(name.text().unwrap_or_default(), "UnmarshalText")
    }

    /// Reads a type of the language or its standard library.
    fn named(&self, term: &Term, span: Span) -> Option<Draft> {
        Some(match term.last_link_from(&["", "time", "net/url"])?.name.as_str() {
            "string" => Draft::new(Kind::String, span),
            "bool" => Draft::new(Kind::Bool, span),
            "float32" | "float64" => Draft::new(Kind::Number, span),
            "any" => Draft::any(span),
            "Duration" => Draft::formatted("duration", span),
            "URL" => Draft::formatted("url", span),
            name => match name.strip_prefix("uint") {
                Some(digits) => unsigned(self.bits(digits)?, span),
                None => signed(self.bits(name.strip_prefix("int")?)?, span),
            },
        })
    }

    fn bits(&self, digits: &str) -> Option<u32> {
        if digits.is_empty() {
            return Some(self.int_bits);
        }
        digits.parse().ok().filter(|bits| (8..=64).contains(bits))
    }
}

fn unsigned(bits: u32, span: Span) -> Draft {
    if bits == 64 {
        return Draft::new(Kind::Integer, span).with(|draft| draft.compare_with_zero(Comparison::AtLeast, span));
    }
    Draft::ranged(0, i64::MAX >> (63 - bits), span)
}

fn signed(bits: u32, span: Span) -> Draft {
    if bits == 64 {
        return Draft::new(Kind::Integer, span);
    }
    let half = 1 << (bits - 1);
    Draft::ranged(-half, half - 1, span)
}
