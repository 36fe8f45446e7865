//! What Python's own functions do with variables and their values, by its library reference.

use crate::code::syntax::Effect::{
    All, Any, Convert, Entries, Environment, Exit, Has, Keys, Length, Lower, Push, Read, Same, Set, SetDefault,
    StartsWith, Strict, Text, Trim, Truthy, Upper, Use, Values,
};
use crate::code::syntax::{Falsy, Semantics, Unset};
use crate::input::{Conversion, Exceptions, OnBad};
use crate::loader::{bools, numbers};
use crate::tree::Value;

const KEY_ERROR: Exceptions = &["KeyError", "LookupError"];
const TYPE_ERROR: Exceptions = &["TypeError"];
pub const VALUE_ERROR: Exceptions = &["ValueError"];

pub const INT: Conversion =
    Conversion { expected: "an integer", parse: int, on_bad: OnBad::Throws(VALUE_ERROR), on_missing: Some(TYPE_ERROR) };
const FLOAT: Conversion = Conversion { expected: "a number", parse: float, ..INT };
pub const JSON: Conversion =
    Conversion { expected: "JSON", parse: json, on_bad: OnBad::Throws(&["JSONDecodeError", "ValueError"]), ..INT };
const STRTOBOOL: Conversion = Conversion {
    expected: "a bool",
    parse: |text| {
        bools::any_case(text, &["y", "yes", "t", "true", "on", "1"], &["n", "no", "f", "false", "off", "0"])
            .map(Value::Bool)
    },
    on_missing: Some(&["AttributeError"]),
    ..INT
};

pub const SEMANTICS: Semantics = Semantics {
    clues: &[
        "os.environ",
        "environ.",
        "environ[",
        "environ)",
        "environ,",
        "environ:",
        "environ\n",
        "environ\r",
        "environ ",
        "environs",
        "getenv",
        "decouple",
    ],
    functions: &[
        ("os.environ", Environment),
        ("os.getenv", Read(Unset::Missing)),
        ("getenv", Read(Unset::Missing)),
        ("int", Convert(&INT)),
        ("float", Convert(&FLOAT)),
        ("json.loads", Convert(&JSON)),
        ("util.strtobool", Convert(&STRTOBOOL)),
        ("str", Text("None")),
        ("bool", Truthy),
        ("len", Length),
        ("any", Any),
        ("all", All),
        ("dict", Same),
        ("frozenset", Same),
        ("list", Same),
        ("set", Same),
        ("sorted", Same),
        ("tuple", Same),
        ("base64.b64decode", Use),
        ("open", Use),
        ("path.join", Use),
        ("pathlib.Path", Use),
        ("exit", Exit),
        ("quit", Exit),
        ("os._exit", Exit),
        ("sys.exit", Exit),
    ],
    methods: &[
        ("get", Read(Unset::Missing)),
        ("pop", Read(Unset::Throws(KEY_ERROR))),
        ("__contains__", Has),
        ("setdefault", SetDefault),
        ("update", Set),
        ("copy", Same),
        ("strip", Trim),
        ("lower", Lower),
        ("casefold", Lower),
        ("upper", Upper),
        ("startswith", Strict(&StartsWith)),
        ("append", Push),
        ("add", Push),
        ("items", Entries),
        ("keys", Keys),
        ("values", Values),
    ],
    falsy: Falsy::Empty,
    subscript: Unset::Throws(KEY_ERROR),
    has_variables_as_members: false,
    null_exceptions: &["AttributeError", "TypeError"],
    any_method_throws: true,
    addition_throws: true,
    catch_all: &["BaseException", "Exception"],
    entry_points: &[],
    is_loaded_at_start: |_| true,
    loads_classes_lazily: false,
    shares_names: false,
    runtime_variables: &["PYTEST_*", "PYTHON_VERSION", "VIRTUAL_ENV"],
};

pub fn int(text: &str) -> Option<Value> {
    let digits = numbers::without_underscores(text.trim())?;
    let magnitude = digits.strip_prefix(['-', '+']).unwrap_or(&digits);
    // Python takes the digits of any script, and any number of them.
    let is_integer = !magnitude.is_empty() && magnitude.chars().all(char::is_numeric);
    is_integer.then(|| numbers::decimal(&digits).map_or(Value::String(text.into()), Value::Number))
}

pub fn float(text: &str) -> Option<Value> {
    let number: f64 = numbers::without_underscores(text.trim())?.parse().ok()?;
    Some(Value::Number(crate::tree::Number::Float(number)))
}

/// Python also takes `NaN` and `Infinity`.
fn json(text: &str) -> Option<Value> {
    super::javascript::json(&text.replace("NaN", "0").replace("Infinity", "0"))
}
