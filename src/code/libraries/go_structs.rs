//! What Go's libraries share: structs, their tags, the types of their fields, and the calls that fill them.

use std::path::PathBuf;
use std::rc::Rc;

use ecow::EcoString;

use super::Subject;
use crate::code::draft::{CHECKED_BY_FUNCTION, Draft, Parts};
use crate::code::evaluate::{Evaluator, FIELD_COST};
use crate::code::imports;
use crate::code::syntax::{Attribute, Class};
use crate::code::term::{Is, Link, Term};
use crate::parse::code::Language;
use crate::schema::Kind;
use crate::source::{Span, paths};
use crate::tree::Key;

pub const MAX_NESTING: usize = 12;

/// The struct that a type, a pointer to it or a value of it comes to.
pub fn struct_of(term: &Term) -> Option<&Rc<Class>> {
    match &*term.is {
        Is::Class(class) => Some(class),
        Is::Instance(of, _) => struct_of(of),
        Is::Operation(how, inner) if how == "named" || how == "pointer" => struct_of(inner.last()?),
        _ => struct_of(term.last_link().filter(|link| link.name == "new")?.argument(0)?),
    }
}

/// The value of one key of a field's tag.
pub fn tag(evaluator: &Evaluator<'_>, attribute: &Attribute, name: &str) -> Option<Key> {
    let (span, opener) = (attribute.tag?, format!("{name}:\""));
    let written = evaluator.store.written(span);
    let start =
        written.match_indices(&opener).find(|(at, _)| written[..*at].ends_with(['`', ' ', '\t']))?.0 + opener.len();
    let length = written[start..].match_indices('"').find(|(at, _)| !written[..start + at].ends_with('\\'))?.0;
    Some(Key::new(written[start..start + length].replace("\\\"", "\""), span.part(start..start + length)))
}

pub fn exported(class: &Class) -> impl Iterator<Item = &Attribute> {
    class
        .attributes
        .iter()
        .filter(|attribute| attribute.is_embedded || attribute.name.name.starts_with(char::is_uppercase))
}

/// Whether any field of the struct, or of one inside it, has this tag.
pub fn has_tag(evaluator: &Evaluator<'_>, class: &Class, name: &str, depth: usize) -> bool {
    let inside = |attribute: &Attribute| {
        let of = evaluator.value(attribute.annotation.as_ref()?);
        Some(depth < MAX_NESTING && evaluator.spend(FIELD_COST) && has_tag(evaluator, struct_of(&of)?, name, depth + 1))
    };
    exported(class).any(|attribute| tag(evaluator, attribute, name).is_some() || inside(attribute) == Some(true))
}

/// All calls in the package that fills the struct with `library`, and the call that does.
pub fn filling(subject: &Subject<'_>, class: &Class, library: &str) -> Option<(Vec<Term>, Vec<Link>)> {
    let evaluator = subject.evaluator;
    let fills = |links: &&[Link]| {
        let mut given = links
            .iter()
            .filter(|link| link.name.starts_with("Parse") || link.name.starts_with("Unmarshal"))
            .flat_map(Link::listed);
        given.any(|given| struct_of(given).is_some_and(|own| own.name.span == class.name.span))
    };
    let in_package = |file: &PathBuf| {
        let package = evaluator.package_of(evaluator.load(file)?);
        let calls = Vec::from_iter(
            package.files.iter().filter_map(|path| evaluator.load(path)).flat_map(|file| evaluator.calls_in(file)),
        );
        let call = calls.iter().filter_map(|call| call.from(&[library])).find(fills)?.to_vec();
        Some((calls, call))
    };
    let (files, own) = (&evaluator.store.files, evaluator.path_of(subject.file));
    let mentions = |path: &PathBuf| {
        Language::of(path) == Some(Language::Go)
            && files.read(path).is_ok_and(|bytes| {
                [library, &class.name.name].iter().all(|word| memchr::memmem::find(&bytes, word.as_bytes()).is_some())
            })
    };
    in_package(&own).or_else(|| {
        let (root, _) = imports::go_module(files, paths::folder_of(&own))?;
        files
            .unignored(root, |folder| !folder.ends_with("vendor"))
            .files
            .iter()
            .filter(|path| mentions(path))
            .find_map(in_package)
    })
}

/// `.env` files that godotenv loads, the weakest first.
pub fn env_files(calls: &[Term]) -> Vec<PathBuf> {
    let loads = calls.iter().filter_map(|call| call.from(&["github.com/joho/godotenv"])?.last());
    let named = |load: &Link| {
        if load.listed().is_empty() {
            vec![".env".into()]
        } else {
            load.listed().iter().filter_map(Term::text).map(PathBuf::from).collect()
        }
    };
    Vec::from_iter(loads.flat_map(named)).into_iter().rev().collect()
}

pub struct Types<'a> {
    pub evaluator: &'a Evaluator<'a>,
    /// How many bits of an `int` the library reads.
    pub int_bits: u32,
    pub separator: Option<EcoString>,
    pub of_struct: &'a dyn Fn(&Class) -> Draft,
}

impl Types<'_> {
    pub fn field(&self, attribute: &Attribute) -> Draft {
        let of = attribute
            .annotation
            .as_ref()
            .filter(|_| self.evaluator.spend(FIELD_COST))
            .map(|of| self.evaluator.value(of));
        let span = attribute.annotation.as_ref().map_or(attribute.name.span, |of| of.span);
        let mut draft = of.map_or_else(|| Draft::unknown(span), |of| self.of(&of, span));
        tag(self.evaluator, attribute, "validate").inspect(|rules| draft.leave(rules.span, CHECKED_BY_FUNCTION));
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
                ("map", [_, values]) => Draft::of(Parts::Map(Box::new(self.of(values, span))), span),
                _ => Draft::unknown(span),
            },
            _ => self.named(term, span).unwrap_or_else(|| Draft::unknown(span)),
        }
    }

    fn parses_itself(&self, name: &Term) -> bool {
        let method = format!("{}.UnmarshalText", name.text().unwrap_or_default());
        let files = self.evaluator.package_of(name.span.file).files;
        files
            .iter()
            .filter_map(|path| self.evaluator.load(path))
            .any(|file| self.evaluator.module(file).methods.iter().any(|own| *own == method))
    }

    fn named(&self, term: &Term, span: Span) -> Option<Draft> {
        let name = term.from(&["", "time", "net/url"])?.last()?.name.as_str();
        let bits = |digits: &str| {
            if digits.is_empty() {
                Some(self.int_bits)
            } else {
                digits.parse().ok().filter(|bits| (8..=64).contains(bits))
            }
        };
        Some(match name {
            "string" => Draft::new(Kind::String, span),
            "bool" => Draft::new(Kind::Bool, span),
            "float32" | "float64" => Draft::new(Kind::Number, span),
            "any" => Draft::any(span),
            "Duration" => Draft::formatted("duration", span),
            "URL" => Draft::formatted("url", span),
            _ if let Some(digits) = name.strip_prefix("uint") => match bits(digits)? {
                64 => Draft::new(Kind::Integer, span)
                    .with(|draft| draft.compare_with_zero(crate::schema::step::Comparison::AtLeast, span)),
                bits => Draft::ranged(0, (1 << bits) - 1, span),
            },
            _ => match bits(name.strip_prefix("int")?)? {
                64 => Draft::new(Kind::Integer, span),
                bits => Draft::ranged(-(1 << (bits - 1)), (1 << (bits - 1)) - 1, span),
            },
        })
    }
}

/// What the struct holds before it is filled.
pub fn preset(root: &mut Draft, call: &[Link]) {
    let given = call
        .iter()
        .flat_map(Link::listed)
        .filter_map(|given| if let Is::Instance(_, values) = &*given.is { Some(values) } else { None });
    for value in given.flat_map(|values| &values.named) {
        root.each_member(|name, member| {
            if name.eq_ignore_ascii_case(&value.key.name)
                && member.field.default.is_none()
                && member.field.rules.required.is_none()
            {
                member.set_default(&value.value);
            }
        });
    }
}
