//! What a declaration in code does with one field's value, before or in place of its loader.

use super::merge::Candidate;
use super::setting::{Setting, State};
use super::site::{Outcome, Site};
use super::steps::transformed;
use super::validate::validate;
use crate::diagnostic::{Code, Finding, Severity, text};
use crate::loader::{Offer, Stance, Values, plain_bool};
use crate::parse::json_in_text;
use crate::schema::{Conversion, Empty, Field, FieldId, Kind, Opacity};
use crate::tree::{Node, Number, Value};

/// Nothing leaves it to the loader.
pub fn stance(Offer { field, node, .. }: &Offer<'_>, values: &Values) -> Option<Stance> {
    let (handling, text) = (&field.handling, node.as_str()?);
    let is_typed = matches!(field.kind, Kind::Number | Kind::Integer | Kind::Bool);
    Some(match (&handling.conversion, handling.empty) {
        (_, Empty::Unset) if text.is_empty() => Stance::Skipped(None),
        (_, Empty::Refused) if text.is_empty() => Stance::Refused("give it a value"),
        _ if field.nullable && handling.null_word.as_deref() == Some(text) => Stance::Becomes(Value::Null, None),
        _ if field.all_rules().any(|rules| rules.exempts(node)) => Stance::Becomes(node.value.clone(), None),
        _ if is_opaque(field, node) => Stance::Read,
        (Conversion::None, _) if is_typed => {
            Stance::Refused("every variable is text, and the code doesn't convert this one: make it do so")
        }
        (Conversion::Json, _) => match json_in_text(node).filter(|parsed| parsed.as_array().is_some()) {
            Some(list) => Stance::Becomes(list.value, None),
            None => Stance::Refused("write it as JSON, even for one item"),
        },
        (Conversion::Truthy, _) => {
            let is_meant = text.is_empty() || plain_bool(text) == Some(true);
            Stance::Becomes(
                Value::Bool(!text.is_empty()),
                (!is_meant).then_some("any text is true here: for false, leave it empty"),
            )
        }
        (Conversion::AnyNumber, _) if is_typed && (values.numbers.read)(text).is_none() => {
            Stance::Becomes(Value::Number(Number::Float(f64::NAN)), Some(values.numbers.help))
        }
        (Conversion::Words { truthy, falsy }, _) => {
            let is_one_of = |words: &[ecow::EcoString]| words.iter().any(|word| word.eq_ignore_ascii_case(text.trim()));
            match is_one_of(truthy) {
                false if !is_one_of(falsy) => {
                    Stance::Refused("write one of the words that the code takes for true or false")
                }
                flag => Stance::Becomes(Value::Bool(flag), None),
            }
        }
        _ if !handling.normalised.is_empty() && !text.is_empty() && matches!(field.kind, Kind::String) => {
            let apply = |value: Value, transform| transformed(transform, &value.to_text()?);
            Stance::Becomes(handling.normalised.iter().try_fold(node.value.clone(), apply)?, None)
        }
        _ => return None,
    })
}

/// Whether a function that can't be read gets the value before its type is asked for.
pub fn is_opaque(field: &Field, node: &Node) -> bool {
    match field.handling.opacity {
        Opacity::Whole => true,
        Opacity::OnceParsed => !node.form.is_text() || json_in_text(node).is_some(),
        Opacity::Clear | Opacity::Result => false,
    }
}

/// A default that the service takes as it is.
pub fn trusted_default(site: &Site<'_>, id: FieldId) -> Option<Setting> {
    let field = &site.schema[id];
    let default = field.default.as_ref().filter(|_| field.handling.trusts_default)?;
    let is_plain = !site.is_provided(default) && default.as_map().is_none();
    is_plain.then(|| Setting {
        field: id,
        is_set: false,
        ..Setting::free(site.schema.free(), default, site.defaults_layer())
    })
}

/// For a field whose default takes the place of a faulty value: `setting`, or else that default.
pub fn or_fallback(site: &Site<'_>, setting: Setting, mut own: Outcome, out: &mut Outcome) -> Setting {
    let (field, mut trial) = (&site.schema[setting.field], Outcome::default());
    validate(site, &mut setting.clone(), None, &mut trial);
    let has_failed = own.findings.iter().chain(&trial.findings).any(Finding::is_error);
    if has_failed {
        let message = text!("the code refuses this value, and takes its fallback without a word");
        own.findings = vec![
            site.about(Code::SurprisingValue, field, setting.given, message).rule(field.type_span, "declared here"),
        ];
    }
    out.absorb(own);
    if has_failed {
        trusted_default(site, setting.field).unwrap_or(Setting::new(setting.field, State::Provided))
    } else {
        setting
    }
}

/// A value that is not like its example's.
pub fn unlike_example(site: &Site<'_>, field: &Field, winner: Candidate<'_>) -> Option<Finding> {
    let look = field.handling.look?;
    winner.node.as_str().filter(|text| !text.is_empty() && !text.contains("${") && !look.fits(text))?;
    let message = text!("the example has {}, but this is {}", look.described(), winner.node);
    Some(
        site.about(Code::Type, field, Some(winner.given()), message)
            .severity(Severity::Warning)
            .rule(field.span, "the example"),
    )
}
