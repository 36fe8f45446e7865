//! What Ruby's and Active Support's own methods do with a variable.

use crate::code::syntax::{Effect, Falsy, Semantics, Unset};
use crate::input::{Conversion, OnBad};
use crate::loader::{numbers, plain_bool};
use crate::tree::{Number, Value};

const KEY_ERROR: &[&str] = &["KeyError", "IndexError"];
const ARGUMENT_ERROR: &[&str] = &["ArgumentError"];
const TYPE_ERROR: &[&str] = &["TypeError"];

static INTEGER: Conversion = Conversion {
    expected: "an integer",
    parse: |text| integer(text.trim_ascii()).map(Value::Number),
    on_bad: OnBad::Throws(ARGUMENT_ERROR),
    on_missing: Some(TYPE_ERROR),
};
static INTEGER_OR_NIL: Conversion = Conversion { on_bad: OnBad::Fails, on_missing: None, ..INTEGER };
static FLOAT: Conversion = Conversion {
    expected: "a number",
    parse: |text| float(text.trim_ascii()).or_else(|| hexadecimal(text.trim_ascii())).map(Value::Number),
    ..INTEGER
};
static FLOAT_OR_NIL: Conversion = Conversion { on_bad: OnBad::Fails, on_missing: None, ..FLOAT };
static TO_I: Conversion = Conversion {
    expected: "an integer",
    parse: |text| Number::from_decimal(&digits(text.trim_ascii(), "+-")?).map(Value::Number),
    on_bad: OnBad::Gives("its leading digits, or 0"),
    on_missing: None,
};
static TO_F: Conversion =
    Conversion { expected: "a number", parse: |text| float(text.trim_ascii()).map(Value::Number), ..TO_I };
static BOOLEAN: Conversion =
    Conversion { expected: "`true` or `false`", parse: boolean, on_bad: OnBad::Gives("true"), on_missing: None };
static JSON: Conversion = Conversion {
    expected: "JSON",
    parse: json,
    on_bad: OnBad::Throws(&["ParserError", "JSONError"]),
    on_missing: Some(TYPE_ERROR),
};

pub const SEMANTICS: Semantics = Semantics {
    clues: &["ENV", "require_keys"],
    functions: &[
        ("ENV", Effect::Environment),
        ("Integer", Effect::Convert(&INTEGER)),
        ("(Integer or nil)", Effect::Convert(&INTEGER_OR_NIL)),
        ("(Integer in a base)", Effect::Use),
        ("Float", Effect::Convert(&FLOAT)),
        ("(Float or nil)", Effect::Convert(&FLOAT_OR_NIL)),
        ("(boolean)", Effect::Convert(&BOOLEAN)),
        ("JSON.parse", Effect::Convert(&JSON)),
        ("String", Effect::Text("")),
        ("URI", Effect::Use),
        ("URI.parse", Effect::Use),
        ("URI.join", Effect::Use),
        ("Base64.decode64", Effect::Use),
        ("Base64.strict_decode64", Effect::Use),
        ("Date.parse", Effect::Use),
        ("File.read", Effect::Use),
        ("File.join", Effect::Use),
        ("Pathname.new", Effect::Use),
        ("raise", Effect::Throw),
        ("fail", Effect::Throw),
        ("Kernel.raise", Effect::Throw),
        ("abort", Effect::Abort),
        ("Kernel.abort", Effect::Abort),
        ("exit", Effect::Exit),
        ("exit!", Effect::Abort),
    ],
    methods: &[
        ("fetch", Effect::Read(Unset::Throws(KEY_ERROR))),
        ("key?", Effect::Has),
        ("has_key?", Effect::Has),
        ("include?", Effect::Has),
        ("member?", Effect::Has),
        ("store", Effect::Set),
        ("update", Effect::Set),
        ("merge!", Effect::Set),
        ("to_i", Effect::Convert(&TO_I)),
        ("to_f", Effect::Convert(&TO_F)),
        ("to_s", Effect::Text("")),
        ("dup", Effect::Same),
        ("freeze", Effect::Same),
        ("to_h", Effect::Same),
        ("presence", Effect::Presence),
        ("nil?", Effect::IsMissing),
        ("blank?", Effect::IsBlank),
        ("present?", Effect::IsNotBlank),
        ("empty?", Effect::Strict(&Effect::IsEmpty)),
        ("eql?", Effect::Equals),
        ("casecmp?", Effect::Strict(&Effect::EqualsIgnoringCase)),
        ("start_with?", Effect::Strict(&Effect::StartsWith)),
        ("strip", Effect::Trim),
        ("downcase", Effect::Lower),
        ("upcase", Effect::Upper),
        ("length", Effect::Length),
        ("size", Effect::Length),
        ("count", Effect::Length),
        ("chomp", Effect::Unwrap),
        ("to_sym", Effect::Unwrap),
        ("map", Effect::Strict(&Effect::Map)),
        ("select", Effect::Filter),
        ("filter", Effect::Filter),
        ("reject", Effect::Reject),
        ("any?", Effect::Any),
        ("all?", Effect::All),
        ("push", Effect::Push),
        ("keys", Effect::Keys),
        ("values", Effect::Values),
        ("bytesize", Effect::Use),
        ("capitalize", Effect::Use),
        ("chars", Effect::Use),
        ("constantize", Effect::Use),
        ("delete_prefix", Effect::Use),
        ("delete_suffix", Effect::Use),
        ("end_with?", Effect::Use),
        ("gsub", Effect::Use),
        ("lines", Effect::Use),
        ("match", Effect::Use),
        ("match?", Effect::Use),
        ("parameterize", Effect::Use),
        ("scan", Effect::Use),
        ("split", Effect::Use),
        ("squish", Effect::Use),
        ("sub", Effect::Use),
        ("titleize", Effect::Use),
        ("tr", Effect::Use),
        ("unpack", Effect::Use),
    ],
    falsy: Falsy::NoOthers,
    subscript: Unset::Missing,
    has_variables_as_members: false,
    null_exceptions: &["NoMethodError", "NameError", "TypeError", "ArgumentError"],
    // Gems and applications add methods to `nil`.
    any_method_throws: false,
    addition_throws: true,
    catch_all: &["StandardError", "Exception"],
    entry_points: &[],
    is_loaded_at_start: |_| true,
    loads_classes_lazily: false,
    shares_names: true,
    runtime_variables: &["BUNDLE_*", "GEM_*", "RUBY*"],
};

/// The text without its underscores, if it is made of digits and these marks, with each underscore between digits.
fn digits(text: &str, marks: &str) -> Option<String> {
    let plain = numbers::without_underscores(text)?;
    plain.chars().all(|c| c.is_ascii_digit() || marks.contains(c)).then_some(plain)
}

/// As in a literal, a leading zero means octal. Ruby's integers have no bound.
fn integer(text: &str) -> Option<Number> {
    let is_long_decimal = text.len() > 18 && !text.trim_start_matches(['+', '-']).starts_with('0');
    if is_long_decimal { Number::from_decimal(&digits(text, "+-")?) } else { numbers::go_literal(text) }
}

fn float(text: &str) -> Option<Number> {
    Number::from_decimal(&digits(text, "+-.eE")?)
}

fn hexadecimal(text: &str) -> Option<Number> {
    if text.contains(['x', 'X']) { integer(text) } else { None }
}

/// Active Model takes all text for true but a few spellings. Only a word that means false and is not one is refused.
fn boolean(text: &str) -> Option<Value> {
    let is_false = matches!(text, "" | "0" | "f" | "F" | "false" | "FALSE" | "off" | "OFF");
    (is_false || plain_bool(text) != Some(false)).then_some(Value::Bool(!is_false))
}

/// Ruby's parser also takes comments, so text with a `/*` or a leading `//` is let through.
fn json(text: &str) -> Option<Value> {
    let is_valid = serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok();
    (is_valid || text.contains("/*") || text.starts_with("//")).then(|| Value::String(text.into()))
}
