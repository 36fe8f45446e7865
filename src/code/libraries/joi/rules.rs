//! The methods of Joi that add a rule to a scalar or a list.

use crate::code::draft::{Draft, NOT_CONSTANT, NOT_KNOWN, text_node};
use crate::code::libraries::options::Options;
use crate::code::term::{Is, Link, Term};
use crate::schema::Opacity;
use crate::schema::step::Comparison::{AtLeast, AtMost, Exactly, Greater, Less};
use crate::schema::step::{Test, Transform};
use crate::source::Span;
use crate::tree::Number;

/// The rules that can only refuse, and are left unchecked.
const OTHER_RULES: &[&str] =
    &["creditCard", "dataUri", "domain", "isoDuration", "sensitive", "unique", "has", "sparse", "iso", "timestamp"];
const IPV4: &str = r"((25[0-5]|2[0-4]\d|[01]?\d?\d)\.){3}(25[0-5]|2[0-4]\d|[01]?\d?\d)";
/// Any address that is well-formed, whether or not its top-level domain exists.
const ANY_EMAIL: &str = r"(?i)^[^\s@.]+(\.[^\s@.]+)*@([^\s@._]+\.)+[^\s@._\d][^\s@._]*$";
const GUID: &str = r"(?i)^[\[{(]?[\da-f]{8}([:-]?)[\da-f]{4}\1?[\da-f]{4}\1?[\da-f]{4}\1?[\da-f]{12}[\]})]?$";
const BASE64: &str = r"(?i)^([a-z\d+/]{4})*([a-z\d+/]{2}(==|[a-z\d+/]=))?$";

/// Gives nothing for a method that is not known.
pub fn narrow(draft: &mut Draft, call: &Link) -> Option<()> {
    let span = call.span;
    let first = call.argument(0);
    match call.name.as_str() {
        // A second argument has bytes counted, and not characters.
        "min" | "max" | "length" if call.listed().len() > 1 => draft.leave(span, NOT_KNOWN),
        "min" if draft.is_text() && first.and_then(Term::number) == Some(Number::Int(0)) => {
            draft.field.rules.exempt.push(text_node("", span));
        }
        "min" => draft.limit(AtLeast, first, span),
        "max" => draft.limit(AtMost, first, span),
        "greater" => draft.limit(Greater, first, span),
        "less" => draft.limit(Less, first, span),
        "length" => draft.limit(Exactly, first, span),
        "integer" => draft.test(Test::Int, span),
        "positive" => draft.compare_with_zero(Greater, span),
        "negative" => draft.compare_with_zero(Less, span),
        "sign" => draft.compare_with_zero(if first?.text()? == "positive" { Greater } else { Less }, span),
        "multiple" => draft.multiple_of(first, span),
        "port" => {
            draft.test(Test::Int, span);
            draft.test(Test::Bound(AtLeast, Number::Int(0)), span);
            draft.test(Test::Bound(AtMost, Number::Int(65535)), span);
        }
        "pattern" | "regex" if draft.is_text() => pattern(draft, call),
        "alphanum" => draft.shape("^[a-zA-Z0-9]+$", "only letters and digits", span),
        "token" => draft.shape(r"^\w+$", "only letters, digits and `_`", span),
        // Joi converts first, wherever these stand.
        "trim" if first.is_none_or(|flag| flag.flag() == Some(true)) => normalise(draft, Transform::Trim),
        "lowercase" => normalise(draft, Transform::Lower),
        "uppercase" => normalise(draft, Transform::Upper),
        "case" => normalise(draft, if first?.text()? == "lower" { Transform::Lower } else { Transform::Upper }),
        "insensitive" | "replace" | "normalize" | "truncate" | "precision" | "unsafe" | "single" => {
            draft.hide(Opacity::Whole, span, NOT_KNOWN);
        }
        "isoDate" => draft.hide(Opacity::Result, span, NOT_KNOWN),
        name if OTHER_RULES.contains(&name) => draft.leave(span, NOT_KNOWN),
        _ => format(draft, call)?,
    }
    Some(())
}

fn normalise(draft: &mut Draft, transform: Transform) {
    draft.field.handling.normalised.push(transform);
}

/// Without conversion, `trim` and its kin refuse what they would have changed.
pub fn demand_normal_form(draft: &mut Draft) {
    let span = draft.field.span;
    for transform in std::mem::take(&mut draft.field.handling.normalised) {
        match transform {
            Transform::Trim => draft.shape(r"^(?!\s)[\s\S]*(?<!\s)$", "no blanks around it", span),
            Transform::Lower => draft.shape("^[^A-Z]*$", "lower case", span),
            _ => draft.shape("^[^a-z]*$", "upper case", span),
        }
    }
}

fn pattern(draft: &mut Draft, call: &Link) {
    let mut options = Options::of_object(call.argument(1).filter(|given| given.text().is_none()));
    options.ignore(&["name"]);
    let is_inverted = options.is_on("invert");
    if !options.finish_rule(draft) {
        return;
    }
    match call.argument(0).map(|pattern| &*pattern.is) {
        Some(Is::Regex(pattern)) if is_inverted => {
            draft.shape(
                &format!(r"^(?![\s\S]*(?:{pattern}))"),
                "text that the code's pattern doesn't match",
                call.span,
            );
        }
        _ => draft.pattern(call.argument(0), call.span),
    }
}

/// Applies a string format. With an option that is not known, it may take more or less, and is left unchecked.
fn format(draft: &mut Draft, call: &Link) -> Option<()> {
    let span = call.span;
    let mut options = Options::of_object(call.argument(0));
    let mut narrowed = draft.clone();
    match call.name.as_str() {
        "uri" => uri(&mut narrowed, &mut options, span),
        "email" if takes_any_top_level(&mut options) => narrowed.shape(ANY_EMAIL, "an email address", span),
        "email" | "hostname" => narrowed.format(&call.name, span),
        "ip" => ip(&mut narrowed, &mut options, span),
        "hex" => narrowed.shape("^[a-fA-F0-9]+$", "hexadecimal digits", span),
        "guid" | "uuid" => narrowed.shape(GUID, "a UUID", span),
        "base64" => narrowed.shape(BASE64, "base64, with its padding", span),
        _ => return None,
    }
    if options.finish_rule(draft) {
        *draft = narrowed;
    }
    Some(())
}

fn takes_any_top_level(options: &mut Options) -> bool {
    let is_off = |tlds: &Term| tlds.get("allow").unwrap_or(tlds).flag().map(|is_on| !is_on);
    options.constant("tlds", is_off) == Some(true)
}

fn uri(draft: &mut Draft, options: &mut Options, span: Span) {
    draft.format("url", span);
    options.ignore_if("allowRelative", false);
    let Some(schemes) = options.take("scheme") else { return };
    let Some(names) = schemes.all_texts() else {
        draft.leave(span, NOT_CONSTANT);
        return;
    };
    let pattern = format!("^({}):", names.join("|").replace('+', r"\+"));
    draft.shape(&pattern, &format!("a URL with the scheme {}", names.join(" or ")), span);
}

/// Joi takes a range such as `10.0.0.0/8` for an address, unless `cidr` says otherwise.
fn ip(draft: &mut Draft, options: &mut Options, span: Span) {
    let is_only_version_4 = |versions: &Term| (versions.all_texts()? == ["ipv4"]).then_some(());
    let is_version_4 = options.constant("version", is_only_version_4).is_some();
    let cidr = options.text("cidr");
    if cidr.as_deref() == Some("forbidden") {
        draft.format(if is_version_4 { "ipv4" } else { "ip" }, span);
        return;
    }

    let presence = if cidr.as_deref() == Some("required") { "" } else { "?" };
    let mut pattern = format!(r"^{IPV4}(/(3[0-2]|[12]?\d)){presence}$");
    if !is_version_4 {
        let version_6 = r"(?=.*::|(.*:){6})[\da-fA-F]{0,4}(:[\da-fA-F]{0,4}){2,7}(\.\d+){0,3}";
        pattern = format!(r"{pattern}|^{version_6}(/(12[0-8]|1[01]\d|\d?\d)){presence}$");
    }
    draft.shape(&pattern, if presence.is_empty() { "an address range" } else { "an IP address" }, span);
}
