//! What PHP's and Laravel's own functions do with a variable.

use crate::code::syntax::{Effect, Falsy, Semantics, Unset};
use crate::input::{Conversion, OnBad};
use crate::loader::plain_bool;
use crate::tree::{Number, Value};

static INT: Conversion = Conversion {
    expected: "an integer",
    parse: |text| number(text).filter(|number| number.as_whole().is_some()).map(Value::Number),
    on_bad: OnBad::Gives("its leading digits, or 0"),
    on_missing: None,
};
static FLOAT: Conversion = Conversion { expected: "a number", parse: |text| number(text).map(Value::Number), ..INT };
static BOOL: Conversion =
    Conversion { expected: "`1` or `0`", parse: boolean, on_bad: OnBad::Gives("true"), on_missing: None };
static BOOL_OF_ENV: Conversion = Conversion { expected: "`true` or `false`", ..BOOL };
static FILTERED_BOOL: Conversion =
    Conversion { expected: "`true` or `false`", parse: filtered_bool, on_bad: OnBad::Gives("false"), on_missing: None };
static FILTERED_INT: Conversion = Conversion {
    expected: "an integer",
    parse: |text| text.trim_ascii().parse().ok().map(|whole| Value::Number(Number::Int(whole))),
    ..FILTERED_BOOL
};

pub const SEMANTICS: Semantics = Semantics {
    clues: &["env(", "env (", "$_ENV", "$_SERVER", "Env::get"],
    functions: &[
        ("$_ENV", Effect::Environment),
        ("getenv", Effect::Read(Unset::False)),
        ("env", Effect::Read(Unset::Missing)),
        ("(keywords)", Effect::Keywords),
        ("Env.get", Effect::Read(Unset::Missing)),
        ("Env.getOrFail", Effect::Read(Unset::Throws(&["RuntimeException"]))),
        ("intval", Effect::Convert(&INT)),
        ("floatval", Effect::Convert(&FLOAT)),
        ("boolval", Effect::Convert(&BOOL)),
        ("(bool of env)", Effect::Convert(&BOOL_OF_ENV)),
        ("(filter bool)", Effect::Convert(&FILTERED_BOOL)),
        ("(filter int)", Effect::Convert(&FILTERED_INT)),
        ("strval", Effect::Text("")),
        ("isset", Effect::IsPresent),
        ("is_null", Effect::IsMissing),
        ("blank", Effect::IsBlank),
        ("filled", Effect::IsNotBlank),
        ("trim", Effect::Trim),
        ("strtolower", Effect::Lower),
        ("strtoupper", Effect::Upper),
        ("strlen", Effect::Length),
        ("count", Effect::Length),
        ("str_starts_with", Effect::StartsWith),
        ("array_keys", Effect::Keys),
        ("(entries)", Effect::Entries),
        ("exit", Effect::Exit),
        ("die", Effect::Exit),
        ("(die)", Effect::Abort),
    ],
    methods: &[],
    falsy: Falsy::EmptyOrZeroText,
    subscript: Unset::Missing,
    has_variables_as_members: false,
    null_exceptions: &["Error", "TypeError"],
    any_method_throws: false,
    addition_throws: false,
    catch_all: &["Throwable", "Exception"],
    entry_points: &[],
    is_loaded_at_start: |_| true,
    loads_classes_lazily: true,
    shares_names: true,
    runtime_variables: &["PHP_*"],
};

/// Text that PHP calls numeric.
fn number(text: &str) -> Option<Number> {
    Number::from_decimal(text.trim_ascii()).map(Number::simplified)
}

/// All text is true but `0` and none. Only a word that means false is refused.
fn boolean(text: &str) -> Option<Value> {
    let is_false = matches!(text, "" | "0");
    (is_false || plain_bool(text) != Some(false)).then_some(Value::Bool(!is_false))
}

fn filtered_bool(text: &str) -> Option<Value> {
    match text.trim_ascii().to_ascii_lowercase().as_str() {
        "1" | "true" | "on" | "yes" => Some(Value::Bool(true)),
        "" | "0" | "false" | "off" | "no" => Some(Value::Bool(false)),
        _ => None,
    }
}
