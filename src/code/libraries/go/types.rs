//! Go's types, as the libraries that fill structs read them from text.

use ecow::EcoString;

use super::structs::StructField;
use crate::code::draft::{Draft, NOT_KNOWN, Parts};
use crate::code::evaluate::{Evaluator, FIELD_COST};
use crate::code::syntax::Class;
use crate::code::term::{Is, Term};
use crate::schema::Kind;
use crate::schema::step::Comparison;
use crate::source::Span;

/// What the libraries differ in when they read a type.
pub struct Dialect {
    /// How many bits of an `int` the library reads.
    pub int_bits: u32,
    /// The methods by which a type parses its own text.
    pub parsers: &'static [&'static str],
    /// It takes text as it is for a `[]byte`, and not as a list of numbers.
    pub has_text_bytes: bool,
}

/// Reads the type of one field.
pub struct Types<'a> {
    pub evaluator: &'a Evaluator<'a>,
    pub dialect: &'a Dialect,
    /// What the text of a slice is split at.
    pub separator: Option<EcoString>,
    pub of_struct: &'a dyn Fn(&Class) -> Draft,
}

impl Types<'_> {
    pub fn field(&self, field: &StructField) -> Draft {
        if !self.evaluator.spend(FIELD_COST) {
            return Draft::unknown(field.type_span);
        }
        self.of(&field.of_type, field.type_span)
    }

    fn of(&self, term: &Term, span: Span) -> Draft {
        match &*term.is {
            Is::Class(class) => (self.of_struct)(class),
            Is::Operation(how, inner) => match (how.as_str(), &inner[..]) {
                ("named", [name, _]) if self.parses_itself(name) => Draft::unknown(span),
                // A type that is made from a library's has none of its methods, unless it is only an alias.
                ("named", [_, inner]) if inner.built_in().is_none() && inner.last_link().is_some() => {
                    Draft::unknown(span)
                }
                ("named", [_, inner]) => self.of(inner, span),
                ("pointer", [inner]) => self.of(inner, span).with(|draft| draft.field.nullable = true),
                ("slice", [item])
                    if self.dialect.has_text_bytes && matches!(item.built_in(), Some("byte" | "uint8")) =>
                {
                    Draft::new(Kind::String, span)
                }
                ("slice", [item]) => {
                    Draft::of(Parts::List(Box::new(self.of(item, span)), self.separator.clone()), span)
                }
                ("map", [keys, values]) => self.map(keys, values, span),
                _ => Draft::unknown(span),
            },
            _ => self.named(term, span).unwrap_or_else(|| Draft::unknown(span)),
        }
    }

    fn map(&self, keys: &Term, values: &Term, span: Span) -> Draft {
        let mut map = Draft::map(self.of(values, span), span);
        if !self.of(keys, span).is_text() {
            map.leave(span, NOT_KNOWN);
        }
        map
    }

    fn parses_itself(&self, name: &Term) -> bool {
        let sources = &self.evaluator.sources;
        let namespace = sources.namespace(&sources.package_of(name.span.file));
        self.dialect.parsers.iter().any(|method| namespace.has_method(name.text().unwrap_or_default(), method))
    }

    /// Reads a type of the language or its standard library.
    fn named(&self, term: &Term, span: Span) -> Option<Draft> {
        Some(match term.last_link_from(&["", "time", "net/url"])?.name.as_str() {
            "string" => Draft::new(Kind::String, span),
            "bool" => Draft::new(Kind::Bool, span),
            "float32" | "float64" => Draft::new(Kind::Number, span),
            "byte" => unsigned(8, span),
            "rune" => signed(32, span),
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
            return Some(self.dialect.int_bits);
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
