//! What pydantic's scalar types, `Field`'s keywords and validator functions ask of a value.

use crate::code::draft::{CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, NOT_KNOWN, Parts};
use crate::code::syntax::Named;
use crate::code::term::Link;
use crate::schema::step::Comparison::{AtLeast, AtMost, Greater, Less};
use crate::schema::step::{Comparison, Step, Test, Transform};
use crate::schema::{Kind, Opacity};
use crate::source::Span;

/// The schemes that each type in `pydantic.networks` takes, as a pattern.
const URL_SCHEMES: &[(&str, &str)] = &[
    ("HttpUrl", "https?"),
    ("AnyHttpUrl", "https?"),
    ("AnyWebsocketUrl", "wss?"),
    ("RedisDsn", "rediss?"),
    ("AmqpDsn", "amqps?"),
    ("KafkaDsn", "kafka"),
    ("MySQLDsn", r"mysql(\+\w+)?"),
    ("MariaDBDsn", r"mariadb(\+\w+)?"),
    ("ClickHouseDsn", r"clickhouse(db)?(\+\w+)?"),
];

const POSTGRES: &str = r"(?i)^postgres(ql(\+(asyncpg|pg8000|psycopg|psycopg2|psycopg2cffi|py-postgresql|pygresql))?)?://(,?([^/?#,]*@)?([^\s/?#:,@]+|\[[\da-f:]+\])(:\d{0,5})?)+([/?#].*)?$";
const EMAIL: &str =
    r"(?i)^([^<]*<)?[^\s@.]+(\.[^\s@.]+)*@([^\s@._]+\.)+(?!(local|localhost|invalid|test|arpa|onion)>?$)[^\s@._\d]+>?$";
const UUID: &str = r"(?i)^(urn:uuid:|\{)?[\da-f]{8}(-?[\da-f]{4}){4}[\da-f]{8}\}?$";
const BYTE_SIZE: &str = r"(?i)^\s*\d*\.?\d+\s*([kmgtpe]i?)?(b|bit)?\s*$";

/// Gives nothing for a name that is no scalar type, or one that is not known.
pub fn scalar(name: &str, span: Span) -> Option<Draft> {
    Some(match name {
        "str" | "StrictStr" | "constr" | "bytes" | "Path" | "PurePath" => Draft::new(Kind::String, span),
        "SecretStr" | "SecretBytes" => Draft::new(Kind::String, span).with(|draft| draft.field.sensitive = true),
        "int" | "conint" => Draft::new(Kind::Integer, span),
        "float" | "confloat" | "FiniteFloat" => Draft::new(Kind::Number, span),
        "bool" => Draft::new(Kind::Bool, span),
        "Any" | "object" => Draft::any(span),
        "PositiveInt" | "PositiveFloat" => signed(name, Greater, span),
        "NonNegativeInt" | "NonNegativeFloat" => signed(name, AtLeast, span),
        "NegativeInt" | "NegativeFloat" => signed(name, Less, span),
        "NonPositiveInt" | "NonPositiveFloat" => signed(name, AtMost, span),
        "timedelta" => Draft::formatted("duration", span),
        "EmailStr" => text_like(EMAIL, "an email address, in a domain that is not reserved", span),
        "AnyUrl" => Draft::formatted("url", span),
        "IPvAnyAddress" => Draft::formatted("ip", span),
        "IPv4Address" => Draft::formatted("ipv4", span),
        "UUID" => text_like(UUID, "a UUID", span),
        "ByteSize" => {
            let with_unit = text_like(BYTE_SIZE, "a size such as 20MiB", span);
            Draft::of(Parts::Union(vec![Draft::new(Kind::Integer, span), with_unit]), span)
        }
        "PostgresDsn" => text_like(POSTGRES, "a URL such as postgresql://user@host:5432/name", span),
        _ => url(name, span)?,
    })
}

fn signed(name: &str, comparison: Comparison, span: Span) -> Draft {
    let kind = if name.ends_with("Int") { Kind::Integer } else { Kind::Number };
    Draft::new(kind, span).with(|draft| draft.compare_with_zero(comparison, span))
}

fn text_like(pattern: &str, expected: &str, span: Span) -> Draft {
    Draft::new(Kind::String, span).with(|draft| draft.shape(pattern, expected, span))
}

fn url(name: &str, span: Span) -> Option<Draft> {
    let (_, schemes) = URL_SCHEMES.iter().find(|(own, _)| *own == name)?;
    let mut draft = Draft::formatted("url", span);
    draft.shape(&format!("(?i)^{schemes}:"), &format!("a URL with a scheme that `{name}` takes"), span);
    Some(draft)
}

/// Applies `Field`'s keywords, which `conint` and its kin share.
pub fn constrain(draft: &mut Draft, call: &Link) {
    // A function that `Annotated` names comes after these.
    let opacity = std::mem::take(&mut draft.field.handling.opacity);
    for Named { key, value, span } in call.named().iter().filter(|named| !named.value.is_null()) {
        let limit = Some(value);
        let span = *span;
        match key.name.as_str() {
            "gt" => draft.limit(Greater, limit, span),
            "lt" => draft.limit(Less, limit, span),
            "ge" | "min_length" | "min_items" => draft.limit(AtLeast, limit, span),
            "le" | "max_length" | "max_items" => draft.limit(AtMost, limit, span),
            "multiple_of" => draft.multiple_of(limit, span),
            "pattern" if draft.is_text() => draft.pattern(limit, span),
            "strip_whitespace" if value.flag() == Some(true) => {
                draft.field.rules.steps.insert(0, Step { test: Test::Transform(Transform::Trim), span, message: None });
            }
            "to_lower" => draft.test(Test::Transform(Transform::Lower), span),
            "to_upper" => draft.test(Test::Transform(Transform::Upper), span),
            "description" => draft.describe(limit),
            "strict" | "pattern" | "max_digits" | "decimal_places" | "allow_inf_nan" => draft.leave(span, NOT_KNOWN),
            _ => {}
        }
    }
    draft.field.handling.opacity = opacity;
}

/// What a validator function can do to a value.
#[derive(Clone, Copy)]
pub enum Validator {
    /// It returns its argument or raises.
    OnlyRefuses,
    /// It gets the value before pydantic does, and may change it.
    Before,
    /// It gets the value that pydantic has checked, and may change it.
    After,
}

pub fn apply_validator(draft: &mut Draft, validator: Validator, span: Span) {
    match validator {
        Validator::OnlyRefuses => draft.leave(span, CHECKED_BY_FUNCTION),
        Validator::Before => {
            // pydantic-settings reads a container's text as JSON before any validator sees it.
            let is_parsed = draft.is_container() && !draft.field.nullable;
            draft.hide(if is_parsed { Opacity::OnceParsed } else { Opacity::Whole }, span, CHANGED_BY_FUNCTION);
            if draft.field.default.is_some() {
                draft.compute_default(span, CHANGED_BY_FUNCTION);
            }
        }
        Validator::After if draft.is_object() => draft.leave(span, CHANGED_BY_FUNCTION),
        Validator::After => draft.hide(Opacity::Result, span, CHANGED_BY_FUNCTION),
    }
}
