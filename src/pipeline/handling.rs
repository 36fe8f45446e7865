//! Applies what a declaration in code does with one field's value, before or in place of its loader.
//!
//! The readers in `code` record this as the field's `Handling`. Other schemas leave it at its default, which does
//! nothing here.

use ecow::EcoString;

use super::merge::Candidate;
use super::setting::{Setting, State};
use super::site::{Outcome, Site};
use super::steps::transformed;
use super::validate::validate;
use crate::diagnostic::{Code, Finding, Severity, text};
use crate::loader::{Offer, Treatment, Values, plain_bool};
use crate::parse::json_in_text;
use crate::schema::{Conversion, Empty, Field, FieldId, Kind, Opacity};
use crate::tree::{Node, Number, Value};

/// What the declaration does with an offered value. With no answer, the loader decides.
pub fn treatment(offer: &Offer<'_>, values: &Values) -> Option<Treatment> {
    let &Offer { field, node, .. } = offer;
    let handling = &field.handling;
    if is_missing(field, node) {
        return Some(Treatment::Refused("give it a value"));
    }
    if handling.null_is_unset && node.is_null() {
        return Some(Treatment::Reset(None));
    }
    let text = node.as_str()?;
    if let Some((_, meant)) = handling.synonyms.iter().find(|(synonym, _)| synonym == text) {
        return Some(Treatment::Becomes(Value::String(meant.clone()), None));
    }
    let is_typed = matches!(field.kind, Kind::Number | Kind::Integer | Kind::Bool);

    Some(match (&handling.conversion, handling.empty) {
        (_, Empty::Unset) if text.is_empty() => Treatment::Skipped(None),
        (_, Empty::Refused) if text.is_empty() => Treatment::Refused("give it a value"),
        _ if field.nullable && handling.null_word.as_deref() == Some(text) => Treatment::Becomes(Value::Null, None),
        _ if field.all_rules().any(|rules| rules.exempts(node)) => Treatment::Becomes(node.value.clone(), None),
        _ if is_opaque(field, node) => Treatment::Read,
        (Conversion::None, _) if is_typed => {
            Treatment::Refused("every variable is text, and the code doesn't convert this one: make it do so")
        }
        (Conversion::Json, _) => as_json_list(node),
        (Conversion::Truthy, _) => as_truthy(text),
        (Conversion::AnyNumber, _) if is_typed && (values.numbers.read)(text).is_none() => {
            Treatment::Becomes(Value::Number(Number::Float(f64::NAN)), Some(values.numbers.help))
        }
        (Conversion::Words { truthy, falsy }, _) => as_bool_word(text, truthy, falsy),
        _ if !handling.normalised.is_empty() && !text.is_empty() && matches!(field.kind, Kind::String) => {
            let mut value = node.value.clone();
            for transform in &handling.normalised {
                value = transformed(transform, &value.to_text()?)?;
            }
            Treatment::Becomes(value, None)
        }
        _ => return None,
    })
}

/// Whether the code takes this value for none, where it needs one.
pub fn is_missing(field: &Field, node: &Node) -> bool {
    field.handling.empty == Empty::Missing
        && (node.is_null() || node.as_str().is_some_and(|text| text.trim().is_empty()))
}

fn as_json_list(node: &Node) -> Treatment {
    match json_in_text(node) {
        Some(list) if list.as_array().is_some() => Treatment::Becomes(list.value, None),
        _ => Treatment::Refused("write it as JSON, even for one item"),
    }
}

/// All text but the empty one is true, which is a surprise unless the text says so.
fn as_truthy(text: &str) -> Treatment {
    let is_meant = text.is_empty() || plain_bool(text) == Some(true);
    let help = if is_meant { None } else { Some("any text is true here: for false, leave it empty") };
    Treatment::Becomes(Value::Bool(!text.is_empty()), help)
}

fn as_bool_word(text: &str, truthy: &[EcoString], falsy: &[EcoString]) -> Treatment {
    let text = text.trim();
    if truthy.iter().any(|word| word.eq_ignore_ascii_case(text)) {
        Treatment::Becomes(Value::Bool(true), None)
    } else if falsy.iter().any(|word| word.eq_ignore_ascii_case(text)) {
        Treatment::Becomes(Value::Bool(false), None)
    } else {
        Treatment::Refused("write one of the words that the code takes for true or false")
    }
}

/// Whether a function that can't be read gets the value before its type is asked for.
pub fn is_opaque(field: &Field, node: &Node) -> bool {
    match field.handling.opacity {
        Opacity::Whole => true,
        Opacity::OnceParsed => !node.form.is_text() || json_in_text(node).is_some(),
        Opacity::Clear | Opacity::Result => false,
    }
}

/// The field's default, if the service takes it as it is, with no coercion.
pub fn trusted_default(site: &Site<'_>, id: FieldId) -> Option<Setting> {
    let field = &site.schema[id];
    let default = field.default.as_ref()?;
    if !field.handling.trusts_default || site.is_provided(default) || default.as_map().is_some() {
        return None;
    }
    Some(Setting { field: id, is_set: false, ..Setting::free(site.schema.free(), default, site.defaults_layer()) })
}

/// For a field whose default takes the place of a faulty value: returns `setting`, or else that default.
///
/// `own` is what resolving `setting` found.
pub fn or_fallback(site: &Site<'_>, setting: Setting, mut own: Outcome, out: &mut Outcome) -> Setting {
    let mut trial = Outcome::default();
    validate(site, &mut setting.clone(), None, &mut trial);
    let has_failed = own.findings.iter().chain(&trial.findings).any(Finding::is_error);
    if !has_failed {
        out.absorb(own);
        return setting;
    }

    // The service starts, so one warning takes the place of the errors.
    let field = &site.schema[setting.field];
    let message = text!("the code refuses this value, and takes its fallback without a word");
    let warning = site.about(Code::SurprisingValue, field, setting.given, message);
    own.findings = vec![warning.rule(field.type_span, "declared here")];
    out.absorb(own);

    trusted_default(site, setting.field).unwrap_or(Setting::new(setting.field, State::Provided))
}

/// The warning for a value that doesn't look like the one in the example file that the schema comes from.
pub fn unlike_example(site: &Site<'_>, field: &Field, winner: Candidate<'_>) -> Option<Finding> {
    let look = field.handling.look?;
    let text = winner.node.as_str()?;
    if text.is_empty() || text.contains("${") || look.fits(text) {
        return None;
    }
    let message = text!("the example has {}, but this is {}", look.described(), winner.node);
    let finding = site.about(Code::Type, field, Some(winner.given()), message);
    Some(finding.severity(Severity::Warning).rule(field.span, "the example"))
}
