//! What .NET's own functions do with a variable.

use crate::code::syntax::{Effect, Falsy, Semantics, Unset};
use crate::input::{Conversion, Exceptions, OnBad};
use crate::tree::{Number, Value};

const BAD_FORMAT: Exceptions = &["FormatException", "OverflowException", "SystemException"];
const NULL_ARGUMENT: Exceptions = &["ArgumentNullException", "ArgumentException", "SystemException"];

const INT: Conversion = parser("an integer", whole::<i32>);
const LONG: Conversion = parser("an integer", whole::<i64>);
const PORT: Conversion = parser("an integer from 0 to 65535", whole::<u16>);
const DOUBLE: Conversion = parser("a number", fraction);
const BOOL: Conversion = parser("`true` or `false`", flag);

pub const SEMANTICS: Semantics = Semantics {
    clues: &["GetEnvironmentVariable"],
    functions: &[
        ("Environment.GetEnvironmentVariable", Effect::Read(Unset::Missing)),
        ("GetEnvironmentVariable", Effect::Read(Unset::Missing)),
        ("Environment.SetEnvironmentVariable", Effect::Set),
        ("Environment.Exit", Effect::Exit),
        ("Environment.FailFast", Effect::Abort),
        ("int.Parse", Effect::Convert(&INT)),
        ("Int32.Parse", Effect::Convert(&INT)),
        ("long.Parse", Effect::Convert(&LONG)),
        ("Int64.Parse", Effect::Convert(&LONG)),
        ("ushort.Parse", Effect::Convert(&PORT)),
        ("double.Parse", Effect::Convert(&DOUBLE)),
        ("Double.Parse", Effect::Convert(&DOUBLE)),
        ("decimal.Parse", Effect::Convert(&DOUBLE)),
        ("bool.Parse", Effect::Convert(&BOOL)),
        ("Boolean.Parse", Effect::Convert(&BOOL)),
        ("TimeSpan.Parse", Effect::Use),
        ("Guid.Parse", Effect::Use),
        ("Uri", Effect::Use),
        ("Convert.FromBase64String", Effect::Use),
        ("string.IsNullOrEmpty", Effect::IsEmpty),
        ("String.IsNullOrEmpty", Effect::IsEmpty),
        ("string.IsNullOrWhiteSpace", Effect::IsBlank),
        ("String.IsNullOrWhiteSpace", Effect::IsBlank),
        ("ArgumentNullException.ThrowIfNull", Effect::Unwrap),
        ("ArgumentException.ThrowIfNullOrEmpty", Effect::Unwrap),
        ("ArgumentException.ThrowIfNullOrWhiteSpace", Effect::Unwrap),
        ("Against.Null", Effect::Unwrap),
        ("Against.NullOrEmpty", Effect::Unwrap),
        ("Against.NullOrWhiteSpace", Effect::Unwrap),
    ],
    methods: &[
        ("get_Item", Effect::Read(Unset::Missing)),
        ("Trim", Effect::Strict(&Effect::Trim)),
        ("ToLower", Effect::Strict(&Effect::Lower)),
        ("ToLowerInvariant", Effect::Strict(&Effect::Lower)),
        ("ToUpper", Effect::Strict(&Effect::Upper)),
        ("ToUpperInvariant", Effect::Strict(&Effect::Upper)),
        ("Length", Effect::Strict(&Effect::Length)),
        ("ToString", Effect::Unwrap),
        ("Split", Effect::Use),
        ("Replace", Effect::Use),
        ("Substring", Effect::Use),
        ("TrimEnd", Effect::Use),
        ("TrimStart", Effect::Use),
    ],
    falsy: Falsy::NoOthers,
    subscript: Unset::Missing,
    has_variables_as_members: false,
    null_exceptions: &["NullReferenceException", "SystemException"],
    any_method_throws: false,
    addition_throws: false,
    catch_all: &["Exception"],
    entry_points: &["Main"],
    is_loaded_at_start: |_| true,
    loads_classes_lazily: true,
    shares_names: true,
    runtime_variables: &["DOTNET_*", "ASPNETCORE_*"],
};

const fn parser(expected: &'static str, parse: fn(&str) -> Option<Value>) -> Conversion {
    Conversion { expected, parse, on_bad: OnBad::Throws(BAD_FORMAT), on_missing: Some(NULL_ARGUMENT) }
}

fn whole<T: TryFrom<i64>>(text: &str) -> Option<Value> {
    let number: i64 = text.trim().parse().ok()?;
    T::try_from(number).ok().map(|_| Value::Number(Number::Int(number)))
}

/// Commas are taken for separators of thousands, wherever they stand.
fn fraction(text: &str) -> Option<Value> {
    text.trim().replace(',', "").parse().ok().map(|float| Value::Number(Number::Float(float).simplified()))
}

fn flag(text: &str) -> Option<Value> {
    text.trim().to_lowercase().parse().ok().map(Value::Bool)
}
