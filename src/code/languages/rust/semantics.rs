//! What Rust's own functions, and those of anyhow and dotenvy, do with a variable.

use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use crate::code::syntax::{Effect, Falsy, Semantics, Unset};
use crate::input::{Conversion, OnBad};
use crate::tree::{Number, Value};

const READ: Effect = Effect::Read(Unset::Missing);

pub const SEMANTICS: Semantics = Semantics {
    clues: &["env::var", "env::{", "dotenv::var", "dotenvy::var"],
    functions: &[
        ("env.var", READ),
        ("env.var_os", READ),
        ("dotenv.var", READ),
        ("dotenvy.var", READ),
        ("env.set_var", Effect::Set),
        ("Ok", Effect::Same),
        ("Some", Effect::Same),
        ("String.from", Effect::Same),
        ("PathBuf.from", Effect::Same),
        ("Err", Effect::Failure),
        ("assert!", Effect::Assert),
        ("process.exit", Effect::Exit),
        ("process.abort", Effect::Abort),
    ],
    methods: &[
        ("unwrap", Effect::Unwrap),
        ("expect", Effect::Unwrap),
        ("ok", Effect::Same),
        ("ok_or", Effect::Same),
        ("ok_or_else", Effect::Same),
        ("context", Effect::Same),
        ("with_context", Effect::Same),
        ("wrap_err", Effect::Same),
        ("map_err", Effect::Same),
        ("inspect_err", Effect::Same),
        ("as_deref", Effect::Same),
        ("as_ref", Effect::Same),
        ("as_str", Effect::Same),
        ("clone", Effect::Same),
        ("into", Effect::Same),
        ("to_owned", Effect::Same),
        ("to_string", Effect::Same),
        ("iter", Effect::Same),
        ("into_iter", Effect::Same),
        ("unwrap_or", Effect::Fallback),
        ("unwrap_or_else", Effect::Fallback),
        ("or", Effect::Fallback),
        ("or_else", Effect::Fallback),
        ("unwrap_or_default", Effect::Text("")),
        ("map", Effect::Map),
        ("and_then", Effect::Map),
        ("filter", Effect::Filter),
        ("is_ok", Effect::IsPresent),
        ("is_some", Effect::IsPresent),
        ("is_err", Effect::IsMissing),
        ("is_none", Effect::IsMissing),
        ("is_empty", Effect::IsEmpty),
        ("trim", Effect::Trim),
        ("to_lowercase", Effect::Lower),
        ("to_uppercase", Effect::Upper),
        ("len", Effect::Length),
        ("starts_with", Effect::StartsWith),
        ("eq_ignore_ascii_case", Effect::EqualsIgnoringCase),
        ("parse::<u8>", Effect::Convert(&parser("an integer from 0 to 255", number::<u8>))),
        ("parse::<u16>", Effect::Convert(&parser("an integer from 0 to 65535", number::<u16>))),
        ("parse::<u32>", Effect::Convert(&parser("an integer from 0 to 4294967295", number::<u32>))),
        ("parse::<u64>", Effect::Convert(&UNSIGNED)),
        ("parse::<usize>", Effect::Convert(&UNSIGNED)),
        ("parse::<i16>", Effect::Convert(&parser("an integer of 16 bits", number::<i16>))),
        ("parse::<i32>", Effect::Convert(&parser("an integer of 32 bits", number::<i32>))),
        ("parse::<i64>", Effect::Convert(&parser("an integer", number::<i64>))),
        ("parse::<f32>", Effect::Convert(&FLOAT)),
        ("parse::<f64>", Effect::Convert(&FLOAT)),
        ("parse::<bool>", Effect::Convert(&parser("`true` or `false`", |text| text.parse().ok().map(Value::Bool)))),
        ("parse::<IpAddr>", Effect::Convert(&parser("an IP address", text_of::<IpAddr>))),
        ("parse::<SocketAddr>", Effect::Convert(&parser("an IP address and a port", text_of::<SocketAddr>))),
        ("parse::<Url>", Effect::Convert(&parser("a URL", text_of::<url::Url>))),
    ],
    falsy: Falsy::NoOthers,
    subscript: Unset::Missing,
    has_variables_as_members: false,
    null_exceptions: &[],
    any_method_throws: false,
    addition_throws: false,
    catch_all: &[],
    entry_points: &["main"],
    is_loaded_at_start: |_| true,
    loads_classes_lazily: true,
    shares_names: true,
    runtime_variables: &["RUST_*", "CARGO_*", "OUT_DIR"],
};

const UNSIGNED: Conversion = parser("an integer that is not negative", number::<u64>);
const FLOAT: Conversion = parser("a number", number::<f64>);

const fn parser(expected: &'static str, parse: fn(&str) -> Option<Value>) -> Conversion {
    Conversion { expected, parse, on_bad: OnBad::Fails, on_missing: None }
}

fn number<T: FromStr>(text: &str) -> Option<Value> {
    text.parse::<T>().ok()?;
    let whole = text.parse().map(Number::Int).or_else(|_| text.parse().map(Number::Large));
    whole.or_else(|_| text.parse().map(|float| Number::Float(float).simplified())).ok().map(Value::Number)
}

fn text_of<T: FromStr>(text: &str) -> Option<Value> {
    text.parse::<T>().ok().map(|_| Value::String(text.into()))
}
