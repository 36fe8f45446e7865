//! The methods of Zod that add a rule to a scalar or a list.

use crate::code::draft::{Draft, NOT_CONSTANT, NOT_KNOWN};
use crate::code::libraries::options::Options;
use crate::code::term::{Is, Link, Term};
use crate::schema::Opacity;
use crate::schema::step::Comparison::{AtLeast, AtMost, Exactly, Greater, Less};
use crate::schema::step::{SubstringAt, Test, Transform};
use crate::source::Span;

/// The options that only word a failure, in Zod 3 and 4.
const WORDING: &[&str] =
    &["message", "error", "abort", "errorMap", "required_error", "invalid_type_error", "description"];

/// The formats that one pattern stands for: each one's name, its pattern, and what it asks for in words.
const SHAPES: &[(&str, &str, &str)] = &[
    ("hex", r"(?i)^[\da-f]*$", "hexadecimal digits"),
    ("base64", r"(?i)^([a-z\d+/]{4})*([a-z\d+/]{2}(==|[a-z\d+/]=))?$", "base64, with its padding"),
    ("nanoid", r"^[\w-]{21}$", "a Nano ID"),
    ("e164", r"^\+[1-9]\d{6,14}$", "a phone number such as +4930123456"),
    ("lowercase", "^[^A-Z]*$", "lower case"),
    ("uppercase", "^[^a-z]*$", "upper case"),
];

/// Zod's other string formats. They can only refuse, and are left unchecked.
const OTHER_FORMATS: &[&str] = &[
    "base64url",
    "cidr",
    "cidrv4",
    "cidrv6",
    "creditCard",
    "cuid",
    "cuid2",
    "date",
    "datetime",
    "duration",
    "emoji",
    "hash",
    "iban",
    "jwt",
    "ksuid",
    "mac",
    "time",
    "ulid",
    "xid",
];

/// The options at this position. Anything but an object is a message.
pub fn options_at(link: &Link, position: usize) -> Options {
    let mut options = Options::of_object(link.argument(position).filter(|given| given.object().is_some()));
    options.ignore(WORDING);
    options
}

/// Gives nothing for a method that is no rule.
pub fn narrow(draft: &mut Draft, link: &Link, is_version_3: bool) -> Option<()> {
    let span = link.span;
    let first = link.argument(0);
    // An option such as `when` or `position` changes where the rule applies.
    if let Some((span, reason)) = options_at(link, 1).unread() {
        draft.leave(span, reason);
        return Some(());
    }

    match link.name.as_str() {
        "startsWith" => require_substring(draft, SubstringAt::Start, link),
        "endsWith" => require_substring(draft, SubstringAt::End, link),
        "includes" => require_substring(draft, SubstringAt::Anywhere, link),
        "min" | "gte" | "minLength" | "minimum" => draft.limit(AtLeast, first, span),
        "max" | "lte" | "maxLength" | "maximum" => draft.limit(AtMost, first, span),
        "gt" => draft.limit(Greater, first, span),
        "lt" => draft.limit(Less, first, span),
        "length" => draft.limit(Exactly, first, span),
        "nonempty" => draft.test(Test::NotEmpty, span),
        "int" => draft.test(Test::Int, span),
        "safe" if !is_version_3 => draft.test(Test::Int, span),
        "safe" | "finite" => {}
        "positive" => draft.compare_with_zero(Greater, span),
        "nonnegative" => draft.compare_with_zero(AtLeast, span),
        "negative" => draft.compare_with_zero(Less, span),
        "nonpositive" => draft.compare_with_zero(AtMost, span),
        "multipleOf" | "step" => draft.multiple_of(first, span),
        "regex" => draft.pattern(first, span),
        "trim" => draft.test(Test::Transform(Transform::Trim), span),
        "toLowerCase" => draft.test(Test::Transform(Transform::Lower), span),
        "toUpperCase" => draft.test(Test::Transform(Transform::Upper), span),
        "normalize" | "slugify" => draft.hide(Opacity::Result, span, NOT_KNOWN),
        "extract" | "exclude" => {
            let named = first?.all_texts()?;
            let is_named = |text: &str| named.iter().any(|name| name == text);
            let values = &mut draft.field.rules.one_of.as_mut()?.values;
            values.retain(|value| value.as_str().is_some_and(is_named) == (link.name == "extract"));
        }
        _ => format(draft, link, is_version_3)?,
    }
    Some(())
}

fn require_substring(draft: &mut Draft, place: SubstringAt, link: &Link) {
    match link.argument(0).and_then(Term::text) {
        Some(text) => draft.test(Test::Substring(place, text.into()), link.span),
        None => draft.leave(link.span, NOT_CONSTANT),
    }
}

/// Gives nothing for a name that is no string format.
pub fn format(draft: &mut Draft, link: &Link, is_version_3: bool) -> Option<()> {
    let span = link.span;
    let name = link.name.as_str();
    let mut options = options_at(link, 0);
    match name {
        "url" => {
            draft.format("url", span);
            if let Some(protocol) = options.take("protocol") {
                require_protocol(draft, &protocol);
            }
            if options.is_on("normalize") {
                draft.hide(Opacity::Result, span, NOT_KNOWN);
            }
        }
        "httpUrl" => {
            draft.format("url", span);
            let pattern = r"(?i)^\s*https?://([^/?#]*@)?([a-z\d-]+\.)+[a-z]{2,}(:\d*)?([/?#].*)?\s*$";
            draft.shape(pattern, "an http or https URL with a domain name", span);
        }
        // Its own pattern takes the place of the usual one.
        "email" if options.peek("pattern").is_some() => draft.pattern(options.take("pattern").as_ref(), span),
        "email" | "hostname" | "ipv4" | "ipv6" => draft.format(name, span),
        "ip" => draft.format(&format!("ip{}", options.text("version").unwrap_or_default()), span),
        "guid" => draft.format("uuid", span),
        "uuid" if is_version_3 => draft.format("uuid", span),
        "uuid" => uuid(draft, options.text("version").as_deref(), span),
        "uuidv4" | "uuidv6" | "uuidv7" => uuid(draft, name.strip_prefix("uuid"), span),
        _ if OTHER_FORMATS.contains(&name) => {
            draft.leave(span, NOT_KNOWN);
            return Some(());
        }
        _ => {
            let (_, pattern, expected) = SHAPES.iter().find(|(own, ..)| *own == name)?;
            draft.shape(pattern, expected, span);
        }
    }
    options.finish_rule(draft);
    Some(())
}

/// Only a pattern for the whole scheme, such as `/^https?$/`, can be made one for the URL.
fn require_protocol(draft: &mut Draft, protocol: &Term) {
    let whole = if let Is::Regex(pattern) = &*protocol.is { pattern.strip_prefix('^') } else { None };
    let scheme = whole.and_then(|rest| rest.strip_suffix('$'));
    let is_plain = |scheme: &&str| {
        !scheme.contains(['^', '$', '.'])
            && (!scheme.contains('|') || (scheme.starts_with('(') && scheme.ends_with(')')))
    };
    match scheme.filter(is_plain) {
        Some(scheme) => {
            draft.shape(&format!(r"(?i)^\s*{scheme}:"), "a URL with a scheme that the code takes", protocol.span);
        }
        None => draft.leave(protocol.span, NOT_KNOWN),
    }
}

/// Zod 4 asks for the version and the variant of RFC 9562. With no `version`, all zeros or all ones will do too.
fn uuid(draft: &mut Draft, version: Option<&str>, span: Span) {
    let digits = version.map_or("1-8", |version| version.trim_start_matches('v'));
    let special = if version.is_none() { "|0{8}(-0{4}){4}0{8}|f{8}(-f{4}){4}f{8}" } else { "" };
    let pattern =
        format!(r"(?i)^([\da-f]{{8}}-[\da-f]{{4}}-[{digits}][\da-f]{{3}}-[89ab][\da-f]{{3}}-[\da-f]{{12}}{special})$");
    draft.shape(&pattern, &format!("a UUID of version {digits}"), span);
}
