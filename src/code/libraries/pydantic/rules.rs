//! What pydantic's scalar types, `Field`'s keywords and validator functions ask of a value.

use ecow::eco_format;

use crate::code::draft::{CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, NOT_KNOWN, Parts};
use crate::code::libraries::options::Options;
use crate::code::syntax::Named;
use crate::code::term::{Is, Term};
use crate::schema::step::Comparison::{AtLeast, AtMost, Greater, Less};
use crate::schema::step::{Comparison, Test, Transform};
use crate::schema::{Kind, Opacity};
use crate::source::Span;
use crate::tree::Number;

/// The keywords of `Field`, `conint` and their kin that constrain a value.
pub const CONSTRAINTS: &[&str] = &[
    "allow_inf_nan",
    "const",
    "decimal_places",
    "ge",
    "gt",
    "le",
    "lt",
    "max_digits",
    "max_items",
    "max_length",
    "min_items",
    "min_length",
    "multiple_of",
    "pattern",
    "regex",
    "strict",
    "strip_whitespace",
    "to_lower",
    "to_upper",
    "unique_items",
];
/// The other keywords of `Field`: those that `fields` reads, and those that change nothing. pydantic 2 passes over `env`.
pub const OTHER_KEYWORDS: &[&str] = &[
    "alias",
    "alias_priority",
    "allow_mutation",
    "coerce_numbers_to_str",
    "default",
    "default_factory",
    "deprecated",
    "description",
    "discriminator",
    "env",
    "example",
    "examples",
    "exclude",
    "exclude_if",
    "fail_fast",
    "field_title_generator",
    "frozen",
    "include",
    "init",
    "init_var",
    "json_schema_extra",
    "kw_only",
    "repr",
    "serialization_alias",
    "title",
    "union_mode",
    "validate_default",
    "validation_alias",
];

/// The schemes that each type in `pydantic.networks` takes, as a pattern.
const URL_SCHEMES: &[(&str, &str)] = &[
    ("HttpUrl", "https?"),
    ("AnyHttpUrl", "https?"),
    ("AnyWebsocketUrl", "wss?"),
    ("WebsocketUrl", "wss?"),
    ("FtpUrl", "ftp"),
    ("SnowflakeDsn", "snowflake"),
    ("CockroachDsn", r"cockroachdb(\+(psycopg2|asyncpg))?"),
    ("RedisDsn", "rediss?"),
    ("AmqpDsn", "amqps?"),
    ("KafkaDsn", "kafka"),
    ("MySQLDsn", r"mysql(\+\w+)?"),
    ("MariaDBDsn", r"mariadb(\+\w+)?"),
    ("ClickHouseDsn", r"clickhouse(db|s)?(\+\w+)?"),
];

/// The types that take several hosts, each with its schemes and an example.
const MANY_HOSTS: &[(&str, &str, &str)] = &[
    (
        "PostgresDsn",
        r"postgres(ql(\+(asyncpg|pg8000|psycopg|psycopg2|psycopg2cffi|py-postgresql|pygresql))?)?",
        "postgresql://user@host:5432/name",
    ),
    ("MongoDsn", r"mongodb(\+srv)?", "mongodb://user@host:27017/name"),
    ("NatsDsn", "nats|tls|wss?", "nats://host:4222"),
];
/// One host of those, with its login and its port.
const HOST: &str =
    r"([^/?#,]*@)?([^\s/?#:,@]+|\[[\da-f:]+\])(:([0-5]?\d{0,4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5]))?";
/// In pydantic 1, most URLs need a host, and `HttpUrl` one with a top-level domain.
const WITH_HOST: &str = r"(?i)^\s*[^:]+://([^/?#]*@)?([\w.\u0080-\uffff-]+|\[[\da-f:]+\])(:\d+)?([/?#].*)?\s*$";
const WITH_DOMAIN: &str =
    r"(?i)^\s*[^:]+://([^/?#]*@)?(([^\s/?#:.]+\.)+[^\s/?#:.\d]{2,}\.?|[\d.]+|\[[\da-f:]+\])(:\d+)?([/?#].*)?\s*$";
const EMAIL: &str =
    r"(?i)^([^<]*<)?[^\s@.]+(\.[^\s@.]+)*@([^\s@._]+\.)+(?!(local|localhost|invalid|test|arpa|onion)>?$)[^\s@._\d]+>?$";
const UUID: &str = r"(?i)^(urn:uuid:|\{)?[\da-f]{8}(-?[\da-f]{4}){4}[\da-f]{8}\}?$";
const BYTE_SIZE: &str = r"(?i)^\s*\d*\.?\d+\s*([kmgtpe]i?)?(b|bit)?\s*$";

/// Gives nothing for a name that is no scalar type, or one that is not known.
pub fn scalar(name: &str, span: Span, is_version_1: bool) -> Option<Draft> {
    Some(match name {
        "str" | "StrictStr" | "constr" | "bytes" | "Path" | "PurePath" => Draft::new(Kind::String, span),
        "SecretStr" | "SecretBytes" => Draft::new(Kind::String, span).with(|draft| draft.field.sensitive = true),
        "int" | "conint" => Draft::new(Kind::Integer, span),
        "FilePath" | "DirectoryPath" | "NewPath" => {
            Draft::new(Kind::String, span).with(|draft| draft.leave(span, "it asks what is on the service's disk"))
        }
        "float" | "confloat" => Draft::new(Kind::Number, span),
        "FiniteFloat" => Draft::new(Kind::Number, span).with(|draft| require_finite(draft, span)),
        "bool" => Draft::new(Kind::Bool, span),
        "Any" | "object" => Draft::any(span),
        "PositiveInt" | "PositiveFloat" => signed(name, Greater, span),
        "NonNegativeInt" | "NonNegativeFloat" => signed(name, AtLeast, span),
        "NegativeInt" | "NegativeFloat" => signed(name, Less, span),
        "NonPositiveInt" | "NonPositiveFloat" => signed(name, AtMost, span),
        "timedelta" => Draft::formatted("duration", span),
        "EmailStr" => text_like(EMAIL, "an email address, in a domain that is not reserved", span),
        "IPvAnyAddress" => Draft::formatted("ip", span),
        "IPv4Address" => Draft::formatted("ipv4", span),
        "IPv6Address" => Draft::formatted("ipv6", span),
        "UUID" => text_like(UUID, "a UUID", span),
        "ByteSize" => {
            let with_unit = text_like(BYTE_SIZE, "a size such as 20MiB", span);
            Draft::of(Parts::Union(vec![Draft::new(Kind::Integer, span), with_unit]), span)
        }
        _ => url_of_many_hosts(name, span).or_else(|| url(name, span, is_version_1))?,
    })
}

fn signed(name: &str, comparison: Comparison, span: Span) -> Draft {
    let kind = if name.ends_with("Int") { Kind::Integer } else { Kind::Number };
    Draft::new(kind, span).with(|draft| draft.compare_with_zero(comparison, span))
}

fn text_like(pattern: &str, expected: &str, span: Span) -> Draft {
    Draft::new(Kind::String, span).with(|draft| draft.shape(pattern, expected, span))
}

fn url_of_many_hosts(name: &str, span: Span) -> Option<Draft> {
    let (_, schemes, example) = MANY_HOSTS.iter().find(|(own, ..)| *own == name)?;
    let pattern = format!("(?i)^({schemes})://{HOST}(,{HOST})*([/?#].*)?$");
    Some(text_like(&pattern, &format!("a URL such as {example}"), span))
}

fn url(name: &str, span: Span, is_version_1: bool) -> Option<Draft> {
    let mut draft = Draft::formatted("url", span);
    if name != "AnyUrl" {
        let (_, schemes) = URL_SCHEMES.iter().find(|(own, _)| *own == name)?;
        draft.shape(&format!("(?i)^{schemes}:"), &format!("a URL with a scheme that `{name}` takes"), span);
    }
    match name {
        "HttpUrl" if is_version_1 => draft.shape(WITH_DOMAIN, "a URL with a top-level domain", span),
        "AnyUrl" | "AnyHttpUrl" if is_version_1 => draft.shape(WITH_HOST, "a URL with a host", span),
        _ => {}
    }
    Some(draft)
}

pub fn require_finite(draft: &mut Draft, span: Span) {
    draft.test(Test::Bound(AtLeast, Number::Float(f64::MIN)), span);
    draft.test(Test::Bound(AtMost, Number::Float(f64::MAX)), span);
}

/// The keywords of a `Field` that its type must apply, and those that are not known.
pub fn constraints_among(mut keywords: Options) -> Options {
    keywords.ignore(OTHER_KEYWORDS);
    keywords
}

/// Takes the constraints out of `keywords`, and applies them in pydantic's order.
pub fn constrain(draft: &mut Draft, keywords: &mut Options, is_version_1: bool) {
    if let Some(span) = keywords.place_if("strip_whitespace", true) {
        change_text(draft, Transform::Trim, span);
    }
    // pydantic 1 changes the case before it checks, and pydantic 2 after.
    if is_version_1 {
        change_case(draft, keywords);
    }

    let limits = [("gt", Greater), ("lt", Less), ("ge", AtLeast), ("le", AtMost)];
    let sizes = [("min_length", AtLeast), ("max_length", AtMost), ("min_items", AtLeast), ("max_items", AtMost)];
    for (name, comparison) in limits.into_iter().chain(sizes) {
        let Some(limit) = keywords.take_entry(name).filter(|limit| !limit.value.is_null()) else { continue };
        if draft.is_number() == (name.len() == 2) {
            draft.limit(comparison, Some(&limit.value), limit.span);
        } else {
            draft.leave(limit.span, NOT_KNOWN);
        }
    }
    if let Some(step) = keywords.take_entry("multiple_of").filter(|step| !step.value.is_null()) {
        draft.multiple_of(Some(&step.value), step.span);
    }
    if let Some(span) = keywords.place_if("allow_inf_nan", false)
        && draft.is_number()
    {
        require_finite(draft, span);
    }
    match_pattern(draft, keywords, is_version_1);
    change_case(draft, keywords);

    // Text is a string anyway. For other types, pydantic-settings converts some variables even so.
    if let Some(span) = keywords.place_if("strict", true)
        && !draft.is_text()
    {
        draft.hide(Opacity::Whole, span, NOT_KNOWN);
    }
    for name in ["max_digits", "decimal_places", "unique_items", "const"] {
        if let Some(rule) = keywords.take_entry(name) {
            draft.leave(rule.span, NOT_KNOWN);
        }
    }
}

fn change_text(draft: &mut Draft, transform: Transform, span: Span) {
    if draft.is_text() {
        draft.test(Test::Transform(transform), span);
    }
}

fn change_case(draft: &mut Draft, keywords: &mut Options) {
    for (name, transform) in [("to_lower", Transform::Lower), ("to_upper", Transform::Upper)] {
        if let Some(span) = keywords.place_if(name, true) {
            change_text(draft, transform, span);
        }
    }
}

/// pydantic 1 calls it `regex`, and matches it at the start. It passes over `pattern`.
fn match_pattern(draft: &mut Draft, keywords: &mut Options, is_version_1: bool) {
    let name = if is_version_1 { "regex" } else { "pattern" };
    let pattern = keywords.take_entry(name).filter(|pattern| !pattern.value.is_null());
    keywords.ignore(&["pattern"]);
    let Some(Named { value, span, .. }) = pattern else { return };
    match value.text() {
        _ if !draft.is_text() => draft.leave(span, NOT_KNOWN),
        Some(text) if is_version_1 && (!text.starts_with('^') || text.contains('|')) => {
            let anchored = Term::new(value.span, Is::Regex(eco_format!("^(?:{text})")));
            draft.pattern(Some(&anchored), span);
        }
        _ => draft.pattern(Some(&value), span),
    }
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
