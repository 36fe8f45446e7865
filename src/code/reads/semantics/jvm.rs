//! What the JDK and Kotlin's standard library do with variables and their values, by their API documentation.

use std::path::Path;

use crate::code::syntax::Effect::{
    All, Alone, Any, Assert, Convert, Environment, Equals, EqualsIgnoringCase, Exit, Fallback, Filter, Has, IsBlank,
    IsEmpty, IsMissing, IsNotBlank, IsNotEmpty, IsPresent, Length, Lower, Map, Push, Read, Reject, Same, StartsWith,
    Strict, Text, Throw, Trim, Unwrap, Upper, Use,
};
use crate::code::syntax::{Effect, Falsy, Semantics, Unset};
use crate::input::{Conversion, Exceptions, OnBad};
use crate::loader::numbers;
use crate::source::paths;
use crate::tree::{Number, Value};

const NULL_POINTER: Exceptions = &["NullPointerException"];
const NUMBER_FORMAT: Exceptions = &["NumberFormatException", "IllegalArgumentException"];

const INT: Conversion = Conversion {
    expected: "an integer of 32 bits",
    parse: |text| Some(Value::Number(Number::Int(text.parse::<i32>().ok()?.into()))),
    on_bad: OnBad::Throws(NUMBER_FORMAT),
    on_missing: Some(NUMBER_FORMAT),
};
const LONG: Conversion =
    Conversion { expected: "an integer", parse: |text| Some(Value::Number(Number::Int(text.parse().ok()?))), ..INT };
const DOUBLE: Conversion = Conversion { expected: "a number", parse: double, on_missing: Some(NULL_POINTER), ..INT };
const BOOLEAN: Conversion = Conversion {
    expected: "`true` or `false`",
    parse: |text| text.to_lowercase().parse().ok().map(Value::Bool),
    on_bad: OnBad::Gives("false"),
    on_missing: None,
};
const STRICT_BOOLEAN: Conversion = Conversion {
    parse: |text| text.parse().ok().map(Value::Bool),
    on_bad: OnBad::Throws(&["IllegalArgumentException"]),
    on_missing: Some(NULL_POINTER),
    ..BOOLEAN
};

/// Both languages call these.
const FUNCTIONS: &[(&str, Effect)] = &[
    ("System.getenv", Environment),
    ("System.exit", Exit),
    ("Integer.parseInt", Convert(&INT)),
    ("Integer.valueOf", Convert(&INT)),
    ("Long.parseLong", Convert(&LONG)),
    ("Long.valueOf", Convert(&LONG)),
    ("Double.parseDouble", Convert(&DOUBLE)),
    ("Double.valueOf", Convert(&DOUBLE)),
    ("Float.parseFloat", Convert(&DOUBLE)),
    ("Boolean.parseBoolean", Convert(&BOOLEAN)),
    ("Boolean.valueOf", Convert(&BOOLEAN)),
    ("Optional.of", Unwrap),
    ("Optional.ofNullable", Same),
    ("Objects.equals", Equals),
    ("Objects.isNull", IsMissing),
    ("Objects.nonNull", IsPresent),
    ("Objects.requireNonNull", Unwrap),
    ("Objects.requireNonNullElse", Fallback),
    ("Objects.requireNonNullElseGet", Fallback),
    ("Duration.parse", Use),
    ("Path.of", Use),
    ("Paths.get", Use),
    ("URI.create", Use),
    ("UUID.fromString", Use),
    ("io.File", Use),
    ("net.URI", Use),
    ("net.URL", Use),
    // Guava, Apache Commons and Spring.
    ("Preconditions.checkArgument", Assert),
    ("Preconditions.checkNotNull", Unwrap),
    ("Preconditions.checkState", Assert),
    ("Strings.isNullOrEmpty", IsEmpty),
    ("StringUtils.hasText", IsNotBlank),
    ("StringUtils.isBlank", IsBlank),
    ("StringUtils.isEmpty", IsEmpty),
    ("StringUtils.isNotBlank", IsNotBlank),
    ("StringUtils.isNotEmpty", IsNotEmpty),
    // Kotlin's own.
    ("check", Assert),
    ("checkNotNull", Unwrap),
    ("error", Throw),
    ("require", Assert),
    ("requireNotNull", Unwrap),
    ("system.exitProcess", Exit),
];

/// `Optional` and `String` both have `isEmpty`, and only the second throws for a missing value.
const METHODS: &[(&str, Effect)] = &[
    ("get", Read(Unset::Missing)),
    ("getOrDefault", Read(Unset::Missing)),
    ("containsKey", Has),
    ("contains", Has),
    ("add", Push),
    ("equals", Equals),
    ("equalsIgnoreCase", Strict(&EqualsIgnoringCase)),
    ("isBlank", Strict(&IsBlank)),
    ("isEmpty", IsEmpty),
    ("length", Strict(&Length)),
    ("startsWith", Strict(&StartsWith)),
    ("strip", Trim),
    ("trim", Trim),
    ("toLowerCase", Lower),
    ("toUpperCase", Upper),
    ("endsWith", Use),
    ("getBytes", Use),
    ("matches", Use),
    ("replace", Use),
    ("replaceAll", Use),
    ("split", Use),
    ("substring", Use),
    // `Optional` and streams.
    ("allMatch", All),
    ("anyMatch", Any),
    ("filter", Filter),
    ("flatMap", Map),
    ("forEach", Map),
    ("ifPresent", Map),
    ("isPresent", IsPresent),
    ("map", Map),
    ("or", Fallback),
    ("orElse", Fallback),
    ("orElseGet", Fallback),
    ("orElseThrow", Unwrap),
    ("stream", Same),
    ("toList", Same),
    // Kotlin's own.
    ("all", All),
    ("any", Any),
    ("filterNot", Reject),
    ("getOrElse", Read(Unset::Missing)),
    ("getOrNull", Alone(&Same)),
    ("getOrThrow", Unwrap),
    ("getValue", Read(Unset::Throws(&["NoSuchElementException"]))),
    ("isNotBlank", Strict(&IsNotBlank)),
    ("isNotEmpty", Strict(&IsNotEmpty)),
    ("isNullOrBlank", IsBlank),
    ("isNullOrEmpty", IsEmpty),
    ("let", Map),
    ("lowercase", Lower),
    ("uppercase", Upper),
    ("orEmpty", Text("")),
    ("takeIf", Filter),
    ("takeUnless", Reject),
    ("toBoolean", Convert(&BOOLEAN)),
    ("toBooleanStrict", Convert(&STRICT_BOOLEAN)),
    ("toBooleanStrictOrNull", Convert(&Conversion { on_bad: OnBad::Fails, ..STRICT_BOOLEAN })),
    ("toDouble", Convert(&DOUBLE)),
    ("toDoubleOrNull", Convert(&Conversion { on_bad: OnBad::Fails, ..DOUBLE })),
    ("toInt", Convert(&INT)),
    ("toIntOrNull", Convert(&Conversion { on_bad: OnBad::Fails, ..INT })),
    ("toLong", Convert(&LONG)),
    ("toLongOrNull", Convert(&Conversion { on_bad: OnBad::Fails, ..LONG })),
];

pub const JAVA: Semantics = Semantics {
    clues: &["getenv"],
    functions: FUNCTIONS,
    methods: METHODS,
    falsy: Falsy::NoOthers,
    subscript: Unset::Missing,
    has_variables_as_members: false,
    null_exceptions: NULL_POINTER,
    any_method_throws: false,
    addition_throws: false,
    catch_all: &["Exception", "RuntimeException", "Throwable"],
    entry_points: &["main"],
    // Nothing stands at the top of a file but classes.
    is_loaded_at_start: |_| true,
    loads_classes_lazily: true,
    shares_names: true,
    runtime_variables: &["JAVA_HOME", "JAVA_VERSION"],
};

pub const KOTLIN: Semantics = Semantics { is_loaded_at_start: may_have_main, ..JAVA };

/// A Kotlin file's own properties get their values when something in it is first used.
fn may_have_main(file: &Path) -> bool {
    let stem = paths::file_stem(file).to_lowercase();
    ["app", "application", "main", "server"].iter().any(|ending| stem.ends_with(ending))
}

fn double(text: &str) -> Option<Value> {
    let text = text.trim();
    numbers::spelt_float(text.strip_suffix(['f', 'F', 'd', 'D']).unwrap_or(text)).map(Value::Number)
}
