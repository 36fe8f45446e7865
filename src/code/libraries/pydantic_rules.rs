//! What pydantic's scalar types, `Field`'s keywords and validator functions ask of a value.

use crate::code::draft::{CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, NOT_KNOWN, Parts};
use crate::code::syntax::Named;
use crate::code::term::Link;
use crate::schema::step::Comparison::{AtLeast, AtMost, Greater, Less};
use crate::schema::step::{Test, Transform};
use crate::schema::{Kind, Opacity};
use crate::source::Span;

const URL_SCHEMES: [(&str, &str); 9] = [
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

pub fn scalar(name: &str, span: Span) -> Option<Draft> {
    let signed = |comparison| {
        Draft::new(if name.ends_with("Int") { Kind::Integer } else { Kind::Number }, span)
            .with(|draft| draft.compare_with_zero(comparison, span))
    };
    let text = || Draft::new(Kind::String, span);
    Some(match name {
        "str" | "StrictStr" | "constr" | "bytes" | "Path" | "PurePath" => text(),
        "SecretStr" | "SecretBytes" => text().with(|draft| draft.field.sensitive = true),
        "int" | "conint" => Draft::new(Kind::Integer, span),
        "float" | "confloat" | "FiniteFloat" => Draft::new(Kind::Number, span),
        "bool" => Draft::new(Kind::Bool, span),
        "Any" | "object" => Draft::any(span),
        "PositiveInt" | "PositiveFloat" => signed(Greater),
        "NonNegativeInt" | "NonNegativeFloat" => signed(AtLeast),
        "NegativeInt" | "NegativeFloat" => signed(Less),
        "NonPositiveInt" | "NonPositiveFloat" => signed(AtMost),
        "timedelta" => Draft::formatted("duration", span),
        "EmailStr" => text().with(|draft| {
            let pattern = r"(?i)^([^<]*<)?[^\s@.]+(\.[^\s@.]+)*@([^\s@._]+\.)+(?!(local|localhost|invalid|test|arpa|onion)>?$)[^\s@._\d]+>?$";
            draft.shape(pattern, "an email address, in a domain that is not reserved", span);
        }),
        "AnyUrl" => Draft::formatted("url", span),
        "IPvAnyAddress" => Draft::formatted("ip", span),
        "IPv4Address" => Draft::formatted("ipv4", span),
        "UUID" => text().with(|draft| draft.shape(r"(?i)^(urn:uuid:|\{)?[\da-f]{8}(-?[\da-f]{4}){4}[\da-f]{8}\}?$", "a UUID", span)),
        "ByteSize" => Draft::new(Kind::Any, span).with(|draft| {
            let size = text().with(|size| size.shape(r"(?i)^\s*\d*\.?\d+\s*([kmgtpe]i?)?(b|bit)?\s*$", "a size such as 20MiB", span));
            draft.parts = Parts::Union(vec![Draft::new(Kind::Integer, span), size]);
        }),
        "PostgresDsn" => text().with(|draft| draft.shape(POSTGRES, "a URL such as postgresql://user@host:5432/name", span)),
        _ => {
            let (_, schemes) = URL_SCHEMES.iter().find(|(own, _)| *own == name)?;
            Draft::formatted("url", span).with(|draft| draft.shape(&format!("(?i)^{schemes}:"), &format!("a URL with a scheme that `{name}` takes"), span))
        }
    })
}

/// `Field`'s keywords, which `conint` and its kin share.
pub fn constrain(draft: &mut Draft, call: &Link) {
    // A function that `Annotated` names comes after these.
    let opacity = std::mem::take(&mut draft.field.handling.opacity);
    for Named { key, value, span } in call.named().iter().filter(|named| !named.value.is_null()) {
        let (limit, span) = (Some(value), *span);
        match key.name.as_str() {
            "gt" => draft.limit(Greater, limit, span),
            "lt" => draft.limit(Less, limit, span),
            "ge" | "min_length" | "min_items" => draft.limit(AtLeast, limit, span),
            "le" | "max_length" | "max_items" => draft.limit(AtMost, limit, span),
            "multiple_of" => draft.multiple_of(limit, span),
            "pattern" if draft.is_text() => draft.pattern(limit, span),
            "strip_whitespace" if value.flag() == Some(true) => draft
                .field
                .rules
                .steps
                .insert(0, crate::schema::step::Step { test: Test::Transform(Transform::Trim), span, message: None }),
            "to_lower" | "to_upper" => draft
                .test(Test::Transform(if key.name == "to_lower" { Transform::Lower } else { Transform::Upper }), span),
            "description" => draft.describe(limit),
            "strict" | "pattern" | "max_digits" | "decimal_places" | "allow_inf_nan" => draft.leave(span, NOT_KNOWN),
            _ => {}
        }
    }
    draft.field.handling.opacity = opacity;
}

pub fn call_function(draft: &mut Draft, span: Span, is_first: bool, only_refuses: bool) {
    match () {
        () if only_refuses => draft.leave(span, CHECKED_BY_FUNCTION),
        () if is_first => {
            draft.hide(
                if draft.is_container() && !draft.field.nullable { Opacity::OnceParsed } else { Opacity::Whole },
                span,
                CHANGED_BY_FUNCTION,
            );
            if draft.field.default.is_some() {
                draft.compute_default(span, CHANGED_BY_FUNCTION);
            }
        }
        () if draft.members().is_some() => draft.leave(span, CHANGED_BY_FUNCTION),
        () => draft.hide(Opacity::Result, span, CHANGED_BY_FUNCTION),
    }
}
