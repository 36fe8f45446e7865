//! What Elixir's own functions do with a variable.

use crate::code::syntax::{APPLICATION_START, Effect, Falsy, Semantics, Unset};
use crate::input::{Conversion, OnBad};
use crate::tree::{Number, Value};

static INTEGER: Conversion = Conversion {
    expected: "an integer",
    parse: |text| number_if(text, is_digits(without_sign(text))),
    on_bad: OnBad::Throws(&[]),
    on_missing: Some(&[]),
};
static FLOAT: Conversion = Conversion {
    expected: "a number with a point, such as `1.0`",
    parse: |text| number_if(text, is_float(text)),
    ..INTEGER
};

pub const SEMANTICS: Semantics = Semantics {
    clues: &["get_env", "fetch_env"],
    functions: &[
        ("System.get_env", Effect::Read(Unset::Missing)),
        ("System.fetch_env", Effect::Read(Unset::Missing)),
        ("System.fetch_env!", Effect::Read(Unset::Throws(&[]))),
        ("System.put_env", Effect::Set),
        ("String.to_integer", Effect::Convert(&INTEGER)),
        ("String.to_float", Effect::Convert(&FLOAT)),
        ("String.trim", Effect::Trim),
        ("String.downcase", Effect::Lower),
        ("String.upcase", Effect::Upper),
        ("String.length", Effect::Length),
        ("byte_size", Effect::Length),
        ("String.starts_with?", Effect::Strict(&Effect::StartsWith)),
        ("String.to_atom", Effect::Unwrap),
        ("String.to_existing_atom", Effect::Unwrap),
        ("String.split", Effect::Use),
        ("String.replace", Effect::Use),
        ("String.to_charlist", Effect::Use),
        ("Integer.parse", Effect::Use),
        ("Float.parse", Effect::Use),
        ("URI.parse", Effect::Use),
        ("Base.decode64!", Effect::Use),
        ("Jason.decode!", Effect::Use),
        ("File.read!", Effect::Use),
        ("to_string", Effect::Text("")),
        ("is_nil", Effect::IsMissing),
        ("is_binary", Effect::IsPresent),
        ("Enum.each", Effect::Map),
        ("Enum.map", Effect::Map),
        ("Enum.filter", Effect::Filter),
        ("Enum.reject", Effect::Reject),
        ("Enum.any?", Effect::Any),
        ("Enum.all?", Effect::All),
        ("raise", Effect::Throw),
        ("Mix.raise", Effect::Throw),
        ("System.halt", Effect::Exit),
    ],
    methods: &[],
    falsy: Falsy::NoOthers,
    subscript: Unset::Missing,
    has_variables_as_members: false,
    null_exceptions: &[],
    any_method_throws: false,
    addition_throws: false,
    catch_all: &[],
    entry_points: &[APPLICATION_START],
    is_loaded_at_start: |_| true,
    loads_classes_lazily: false,
    shares_names: true,
    runtime_variables: &["RELEASE_*"],
};

fn number_if(text: &str, is_number: bool) -> Option<Value> {
    if is_number { Number::from_decimal(text).map(Value::Number) } else { None }
}

fn without_sign(text: &str) -> &str {
    text.strip_prefix(['+', '-']).unwrap_or(text)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Erlang asks for digits on both sides of the point.
fn is_float(text: &str) -> bool {
    let (mantissa, exponent) = without_sign(text).split_once(['e', 'E']).unwrap_or((without_sign(text), "0"));
    let Some((whole, fraction)) = mantissa.split_once('.') else { return false };
    is_digits(whole) && is_digits(fraction) && is_digits(without_sign(exponent))
}
