//! What JavaScript's and Node's own functions do with variables and their values.

use crate::code::syntax::Effect::{
    Abort, All, Alone, Any, Assert, Convert, Entries, Environment, Exit, Filter, Has, IsInvalid, IsValid, Keys, Length,
    Lower, Map, Push, Read, Same, Set, StartsWith, Strict, Text, Trim, Truthy, Upper, Use, Values,
};
use crate::code::syntax::{Falsy, Semantics, Unset};
use crate::input::{Conversion, OnBad};
use crate::loader::numbers;
use crate::tree::{Number, Value};

const NUMBER: Conversion = Conversion {
    expected: "a number",
    parse: |text| numbers::javascript(text).map(Value::Number),
    on_bad: OnBad::Gives("NaN"),
    on_missing: None,
};
const PARSE_INT: Conversion = Conversion { expected: "an integer", parse: leading_integer, ..NUMBER };
const PARSE_FLOAT: Conversion = Conversion { parse: leading_float, ..NUMBER };
const JSON: Conversion = Conversion { expected: "JSON", parse: json, on_bad: OnBad::Throws(&[]), on_missing: None };
const URL: Conversion = Conversion {
    expected: "a URL",
    parse: |text| url::Url::parse(text).ok().map(|_| Value::String(text.into())),
    ..JSON
};
const BIG_INT: Conversion = Conversion { expected: "an integer", parse: big_integer, ..JSON };

pub const SEMANTICS: Semantics = Semantics {
    #[rustfmt::skip]
    clues: &[
        "process.env", "process?.env", "process[", "} = process", "'process'", "\"process\"", "node:process", "meta.env",
        "Bun.env", "Deno.env", "env-var", "@nestjs/config",
    ],
    functions: &[
        ("process.env", Environment),
        ("Bun.env", Environment),
        ("Deno.env", Environment),
        ("Number", Convert(&NUMBER)),
        ("parseInt", Convert(&PARSE_INT)),
        ("Number.parseInt", Convert(&PARSE_INT)),
        ("parseFloat", Convert(&PARSE_FLOAT)),
        ("Number.parseFloat", Convert(&PARSE_FLOAT)),
        ("BigInt", Convert(&BIG_INT)),
        ("JSON.parse", Convert(&JSON)),
        ("URL", Alone(&Convert(&URL))),
        ("url.URL", Alone(&Convert(&URL))),
        ("String", Text("undefined")),
        ("Boolean", Truthy),
        ("isNaN", IsInvalid),
        ("Number.isNaN", IsInvalid),
        ("isFinite", IsValid),
        ("Number.isFinite", IsValid),
        ("Number.isInteger", IsValid),
        ("Number.isSafeInteger", IsValid),
        ("Object.entries", Entries),
        ("Object.keys", Keys),
        ("Object.values", Values),
        ("Object.freeze", Same),
        ("Set", Same),
        ("Buffer.from", Use),
        ("fs.readFileSync", Use),
        ("path.join", Use),
        ("assert", Assert),
        ("assert.ok", Assert),
        ("assert.strict", Assert),
        ("node.assert", Assert),
        ("invariant", Assert),
        ("tiny-invariant", Assert),
        ("process.exit", Exit),
        ("Deno.exit", Exit),
        ("process.abort", Abort),
    ],
    methods: &[
        ("get", Read(Unset::Missing)),
        ("set", Set),
        ("has", Strict(&Has)),
        ("hasOwnProperty", Strict(&Has)),
        ("includes", Strict(&Has)),
        ("toString", Strict(&Same)),
        ("trim", Trim),
        ("toLowerCase", Lower),
        ("toUpperCase", Upper),
        ("length", Length),
        ("startsWith", Strict(&StartsWith)),
        ("forEach", Strict(&Map)),
        ("map", Strict(&Map)),
        ("filter", Strict(&Filter)),
        ("some", Any),
        ("every", All),
        ("push", Push),
        // This is the operator before one operand.
        ("+", Convert(&NUMBER)),
    ],
    falsy: Falsy::Empty,
    subscript: Unset::Missing,
    has_variables_as_members: true,
    null_exceptions: &[],
    any_method_throws: true,
    addition_throws: false,
    catch_all: &[],
    entry_points: &[],
    is_loaded_at_start: |_| true,
    loads_classes_lazily: false,
    shares_names: false,
    runtime_variables: &[
        "JEST_*",
        "NEXT_PHASE",
        "NEXT_RUNTIME",
        "NODE_APP_INSTANCE",
        "NODE_VERSION",
        "VITEST*",
        "npm_*",
    ],
};

/// `parseInt` stops at the first character that is no digit.
fn leading_integer(text: &str) -> Option<Value> {
    let text = text.trim_start();
    let magnitude = text.strip_prefix(['-', '+']).unwrap_or(text);
    let digits = magnitude.bytes().take_while(u8::is_ascii_digit).count();
    // Whether this is hexadecimal depends on the radix.
    if magnitude.starts_with("0x") || magnitude.starts_with("0X") {
        return Some(Value::String(text.into()));
    }
    let number = text[..text.len() - magnitude.len() + digits].parse().ok()?;
    Some(Value::Number(Number::Float(number)))
}

/// `parseFloat` takes the longest start that is a number.
fn leading_float(text: &str) -> Option<Value> {
    const LONGEST: usize = 64;
    let text = text.trim_start();
    let mut starts = (1..=text.len().min(LONGEST)).rev().filter_map(|length| text.get(..length));
    let is_decimal = |start: &&str| !start.contains(['x', 'X', 'o', 'O', 'b', 'B']);
    starts.find_map(|start| numbers::javascript(Some(start).filter(is_decimal)?)).map(Value::Number)
}

fn big_integer(text: &str) -> Option<Value> {
    let text = text.trim();
    let magnitude = text.strip_prefix(['-', '+']).filter(|rest| !rest.is_empty()).unwrap_or(text);
    let is_integer = magnitude.bytes().all(|byte| byte.is_ascii_digit()) || Number::from_prefixed(text).is_some();
    is_integer.then(|| Value::String(text.into()))
}

pub fn json(text: &str) -> Option<Value> {
    serde_json::from_str::<serde::de::IgnoredAny>(text).ok()?;
    Some(text.trim().parse().map_or(Value::String(text.into()), Value::Bool))
}
