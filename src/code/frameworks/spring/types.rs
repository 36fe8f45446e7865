//! The Java and Kotlin types that Spring converts text to, as its `ApplicationConversionService` does.

use super::annotations::Annotations;
use super::classpath::{Classpath, Context, OwnClass};
use crate::code::draft::{Draft, text_node};
use crate::code::syntax::{ClassKind, Expr, Syntax};
use crate::schema::step::{Comparison, Test};
use crate::schema::{Kind, OneOf, Opacity};
use crate::source::Span;

const UNKNOWN_TYPE: &str = "cfglint doesn't know how Spring converts to this type";

/// Any text makes one of these, if only to fail where it is used.
const TEXT_TYPES: &[&str] = &["CharSequence", "File", "Locale", "Path", "Resource", "String"];
const LIST_TYPES: &[&str] = &[
    "Array",
    "ArrayList",
    "Collection",
    "HashSet",
    "LinkedHashSet",
    "LinkedList",
    "List",
    "MutableList",
    "MutableSet",
    "Set",
    "SortedSet",
    "TreeSet",
];
const MAP_TYPES: &[&str] =
    &["ConcurrentHashMap", "HashMap", "LinkedHashMap", "Map", "MutableMap", "SortedMap", "TreeMap"];
/// The types above are only these packages'. Kotlin's own `Duration` is not the one that Spring converts to.
const KNOWN_PACKAGES: [&str; 3] = ["java.", "kotlin.collections.", "org.springframework."];

/// `URIEditor` escapes all after a scheme, so only a bad scheme, or a blank or a brace with no scheme, is refused.
const URI: &str = r"^\s*(?:[a-zA-Z][a-zA-Z0-9+.-]*:.+|[^\s:{}|^<>]*)\s*$";
/// `URLEditor` takes what has no protocol for a file on the classpath, which an address never is.
const URL: &str = r"^\s*(?:(?:https?|ftp|file|jar|mailto|classpath):.*|[^:]*)\s*$";
const UUID: &str = r"^\s*(?:[0-9a-fA-F]{1,8}(?:-[0-9a-fA-F]{1,4}){3}-[0-9a-fA-F]{1,12})?\s*$";
const DURATION: &str = r"^(?:[+-]?\d+(?:[nNuUmM]?[sS]|[mMhHdD])?|[+-]?[pP][-+\d.,a-zA-Z]+)?$";
/// These annotations give a value a grammar that is not read here.
const FORMATS: &[&str] = &["DateTimeFormat", "Delimiter", "DurationFormat", "NumberFormat"];

/// What a written type is to Spring.
pub enum Type<'e> {
    /// One text converts to it.
    Scalar(Box<Draft>),
    List(&'e Expr),
    /// The type of its values. `Properties` has none but text.
    Map(Option<&'e Expr>),
    /// A class of the service's own, which is no enum.
    Own(OwnClass),
    Unknown,
}

pub fn of<'e>(classpath: &Classpath<'_>, context: &Context, written: &'e Expr) -> Type<'e> {
    let (class, arguments) = match &*written.syntax {
        Syntax::Operation(_, inner) if inner.len() == 1 => return nullable(of(classpath, context, &inner[0])),
        Syntax::Call(class, arguments) => (class, &arguments.listed[..]),
        _ => (written, &[][..]),
    };
    let Some(full_name) = context.full_name(class) else { return Type::Unknown };
    let name = full_name.rsplit('.').next().unwrap_or_default();

    let is_bare = !full_name.contains('.');
    let is_built_in = is_bare && (name.starts_with(char::is_lowercase) || name == "String");
    if !is_built_in && let Some(own) = classpath.class(context, class) {
        return if own.class.kind == ClassKind::Enum {
            Type::Scalar(Box::new(choice(&own, written.span)))
        } else {
            Type::Own(own)
        };
    }
    if !is_bare && !KNOWN_PACKAGES.iter().any(|package| full_name.starts_with(package)) {
        return Type::Unknown;
    }

    match arguments {
        [inner] if name == "Optional" => nullable(of(classpath, context, inner)),
        [item] if is_bytes_or_characters(context, item) => {
            Type::Scalar(Box::new(Draft::new(Kind::String, written.span)))
        }
        [item] if LIST_TYPES.contains(&name) => Type::List(item),
        [_, values] if MAP_TYPES.contains(&name) => Type::Map(Some(values)),
        [] if name == "Properties" => Type::Map(None),
        [] => {
            scalar(name, context.is_kotlin(), written.span).map_or(Type::Unknown, |draft| Type::Scalar(Box::new(draft)))
        }
        _ => Type::Unknown,
    }
}

pub fn is_nullable(written: &Expr) -> bool {
    matches!(&*written.syntax, Syntax::Operation(..))
}

/// A field of a type that is not known. Nothing is asked of it.
pub fn unknown(span: Span) -> Draft {
    let mut draft = Draft::any(span);
    draft.hide(Opacity::Whole, span, UNKNOWN_TYPE);
    draft
}

fn is_bytes_or_characters(context: &Context, item: &Expr) -> bool {
    context.full_name(item).is_some_and(|name| matches!(name.as_str(), "byte" | "char"))
}

fn nullable(mut of: Type<'_>) -> Type<'_> {
    if let Type::Scalar(draft) = &mut of {
        draft.field.nullable = true;
    }
    of
}

fn scalar(name: &str, is_kotlin: bool, span: Span) -> Option<Draft> {
    let text = || Draft::new(Kind::String, span);
    let mut draft = match name {
        "byte" | "Byte" => Draft::ranged(i8::MIN.into(), i8::MAX.into(), span),
        "short" | "Short" => Draft::ranged(i16::MIN.into(), i16::MAX.into(), span),
        "int" | "Int" | "Integer" => Draft::ranged(i32::MIN.into(), i32::MAX.into(), span),
        "long" | "Long" => Draft::ranged(i64::MIN, i64::MAX, span),
        "BigInteger" => Draft::new(Kind::Integer, span),
        "double" | "Double" | "float" | "Float" | "BigDecimal" => Draft::new(Kind::Number, span),
        "boolean" | "Boolean" => Draft::new(Kind::Bool, span),
        "char" | "Char" => text().with(|draft| draft.test(Test::Length(Comparison::Exactly, 1), span)),
        "Duration" => Draft::formatted("duration", span),
        "DataSize" => Draft::formatted("byteSize", span),
        "URI" => text().with(|draft| draft.shape(URI, "a URI", span)),
        "URL" => text().with(|draft| draft.shape(URL, "a URL", span)),
        "UUID" => text().with(|draft| draft.shape(UUID, "a UUID", span)),
        "Object" | "Any" => return Some(Draft::any(span)),
        "CharArray" | "ByteArray" => text(),
        _ if TEXT_TYPES.contains(&name) => text(),
        _ => return None,
    };
    // Kotlin's numbers and bools are primitives unless they are marked as nullable.
    draft.field.nullable = !is_kotlin && name.starts_with(char::is_uppercase);
    Some(draft)
}

/// `LenientStringToEnumConverterFactory` finds a constant by its name, whatever else the enum holds.
fn choice(own: &OwnClass, span: Span) -> Draft {
    let constants = own.class.attributes.iter().filter(|member| member.has("constant"));
    let values = Vec::from_iter(constants.map(|constant| text_node(&constant.name.name, constant.name.span)));
    if values.is_empty() || own.context.file.module.syntax_error.is_some() {
        return unknown(span);
    }
    Draft::new(Kind::String, span).with(|draft| draft.field.rules.one_of = Some(OneOf { values, span }))
}

/// Applies the annotations that change how a value is converted.
pub fn annotate(draft: &mut Draft, annotations: &Annotations) {
    // With a unit of its own, a bare number is no surprise.
    if let Some(unit) = annotations.spring(&["DurationUnit"])
        && draft.field.has_format("duration")
    {
        draft.field.rules.steps.clear();
        draft.shape(DURATION, "a duration, such as `30` or `30s`", unit.span);
    }
    if let Some(format) = annotations.spring(FORMATS) {
        *draft = unknown(format.span);
    }
}
