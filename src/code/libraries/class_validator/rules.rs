//! The decorators of class-validator. None of them changes a value, so one that is not listed leaves the others checked.

use crate::code::draft::{Draft, NOT_CONSTANT, NOT_KNOWN};
use crate::code::libraries::options::Options;
use crate::code::term::{Link, Term};
use crate::schema::Conversion;
use crate::schema::step::Comparison::{AtLeast, AtMost, Greater, Less};
use crate::schema::step::{SubstringAt, Test};
use crate::source::Span;

/// The decorators that take one argument of their own before the options that all have.
const WITH_ARGUMENT: &[&str] = &[
    "Contains",
    "Equals",
    "IsAlpha",
    "IsAlphanumeric",
    "IsDivisibleBy",
    "IsEmail",
    "IsEnum",
    "IsFQDN",
    "IsIP",
    "IsIn",
    "IsNotIn",
    "IsNumber",
    "IsNumberString",
    "IsUUID",
    "IsUrl",
    "Length",
    "Matches",
    "Max",
    "MaxLength",
    "Min",
    "MinLength",
    "NotContains",
    "NotEquals",
    "ValidateIf",
];
/// The decorators that pass an absent value, or may.
const TAKING_ABSENT: &[&str] = &[
    "Allow",
    "IsEmpty",
    "IsNotIn",
    "IsOptional",
    "NotEquals",
    "Validate",
    "ValidateBy",
    "ValidateIf",
    "ValidateNested",
    "ValidatePromise",
];
const PORT: &str = r"^\+?(0|[1-9]\d{0,3}|[1-5]\d{4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5])$";
const LABEL: &str = "(?!-)[a-zA-Z0-9\u{a1}-\u{ffff}-]{1,63}(?<!-)";
const TOP_LEVEL: &str = "([a-zA-Z\u{a1}-\u{ffff}]{2,}|xn[a-z0-9-]{2,})";

pub fn refuses_absent(rule: &Link) -> bool {
    !rule.is_any_of(TAKING_ABSENT)
}

/// The options that every decorator takes last, less those that only word a failure.
pub fn common_options(rule: &Link) -> Options {
    let mut after_own = rule.listed().iter().skip(usize::from(rule.is_any_of(WITH_ARGUMENT)));
    let mut options = Options::of_object(after_own.rfind(|given| given.object().is_some()));
    // Text is no list, so `each` has the rule applied to the value itself.
    options.ignore(&["message", "context", "always", "each"]);
    options
}

pub fn narrow(draft: &mut Draft, rule: &Link) {
    let span = rule.span;
    let first = rule.argument(0);
    if !common_options(rule).finish_rule(draft) {
        return;
    }
    match rule.name.as_str() {
        "IsOptional" | "IsDefined" | "IsBoolean" | "Allow" | "ValidateIf" => {}
        "IsString" if !draft.is_text() => draft.field.handling.conversion = Conversion::None,
        "IsString" => {}
        "IsNumber" => {
            let mut options = Options::of_object(first);
            options.ignore_if("allowNaN", false);
            options.ignore_if("allowInfinity", false);
            options.finish(draft);
        }
        "IsInt" => draft.test(Test::Int, span),
        "Min" => draft.limit(AtLeast, first, span),
        "Max" => draft.limit(AtMost, first, span),
        "IsPositive" => draft.compare_with_zero(Greater, span),
        "IsNegative" => draft.compare_with_zero(Less, span),
        "IsDivisibleBy" if draft.is_number() => draft.multiple_of(first, span),
        "IsIn" | "IsEnum" | "Equals" => draft.allow_only(&first.map(Term::choices).unwrap_or_default(), span),
        "IsNotIn" | "NotEquals" => draft.forbid(first.map_or(&[], Term::one_or_many), span),
        "IsNotEmpty" if !draft.is_text() => {}
        _ if draft.is_text() => narrow_text(draft, rule),
        _ => draft.leave(span, NOT_KNOWN),
    }
}

fn narrow_text(draft: &mut Draft, rule: &Link) {
    let span = rule.span;
    let first = rule.argument(0);
    let is_plain = first.is_none_or(|own| own.is_undefined() || Options::of_object(Some(own)).unread().is_none());
    match rule.name.as_str() {
        "IsNotEmpty" => draft.test(Test::NotEmpty, span),
        "MinLength" => draft.limit(AtLeast, first, span),
        "MaxLength" => draft.limit(AtMost, first, span),
        "Length" => {
            draft.limit(AtLeast, first, span);
            if let Some(most) = rule.argument(1).filter(|most| !most.is_undefined()) {
                draft.limit(AtMost, Some(most), span);
            }
        }
        "Contains" => match first.and_then(Term::text) {
            Some(text) => draft.test(Test::Substring(SubstringAt::Anywhere, text.into()), span),
            None => draft.leave(span, NOT_CONSTANT),
        },
        // Text in second place is the pattern's flags.
        "Matches" if rule.argument(1).and_then(Term::text).is_none() => draft.pattern(first, span),
        "IsEmail" if is_plain => draft.format("email", span),
        "IsIP" => draft.format(&format!("ip{}", ip_version(first)), span),
        "IsPort" => draft.shape(PORT, "a port, from 0 to 65535", span),
        "IsBooleanString" => draft.shape("^(true|false|1|0)$", "`true`, `false`, `1` or `0`", span),
        "IsNumberString" if is_plain => draft.shape(r"^[+-]?(\d*\.)?\d+$", "a number", span),
        "IsAlpha" if is_plain => draft.shape("^[a-zA-Z]+$", "only letters", span),
        "IsAlphanumeric" if is_plain => draft.shape("^[a-zA-Z0-9]+$", "only letters and digits", span),
        "IsHexadecimal" => draft.shape(r"(?i)^(0x|0h)?[\da-f]+$", "hexadecimal digits", span),
        "IsUUID" => uuid(draft, first, span),
        "IsFQDN" if is_plain => draft.shape(&format!(r"^({LABEL}\.)+{TOP_LEVEL}$"), "a domain name", span),
        "IsUrl" => url(draft, first, span),
        _ => draft.leave(span, NOT_KNOWN),
    }
}

/// What follows `ip` in the name of the format. A version that is computed names none.
fn ip_version(version: Option<&Term>) -> String {
    match version.filter(|version| !version.is_undefined()) {
        Some(version) => format!("v{}", version.to_text().unwrap_or_default()),
        None => String::new(),
    }
}

fn uuid(draft: &mut Draft, version: Option<&Term>, span: Span) {
    let version = version.and_then(Term::to_text).filter(|version| version.len() == 1).unwrap_or("1-8".into());
    let pattern = format!(r"(?i)^[\da-f]{{8}}-[\da-f]{{4}}-[{version}][\da-f]{{3}}-[89ab][\da-f]{{3}}-[\da-f]{{12}}$");
    draft.shape(&pattern, &format!("a UUID of version {version}"), span);
}

/// Asks for what validator.js's `isURL` does with these options.
fn url(draft: &mut Draft, options: Option<&Term>, span: Span) {
    let mut options = Options::of_object(options);
    let listed = options.constant("protocols", Term::all_texts);
    let schemes = match listed {
        _ if options.flag("require_valid_protocol") == Some(false) => r"[a-z][\w+.-]*".to_owned(),
        Some(listed) => listed.join("|").replace('+', r"\+"),
        None => "https?|ftp".to_owned(),
    };
    let label = if options.is_on("allow_underscores") { LABEL.replace("0-9", "0-9_") } else { LABEL.to_owned() };
    let (name, expected) = if options.flag("require_tld") == Some(false) {
        (format!(r"({label}\.)*{label}"), "a URL")
    } else {
        (format!(r"({label}\.)+{TOP_LEVEL}"), "a URL with a top-level domain")
    };
    let presence = if options.is_on("require_protocol") { "" } else { "?" };
    options.ignore_if("require_host", true);
    if !options.finish_rule(draft) {
        return;
    }

    let pattern = format!(
        r"(?i)^(({schemes})://){presence}([^\s/@]+@)?({name}|\d+(\.\d+){{3}}|\[[\da-f:]+\])(:\d{{1,5}})?([/?#][^\s<>]*)?$"
    );
    draft.shape(&pattern, &format!("{expected}, and a scheme that `IsUrl` takes"), span);
}
