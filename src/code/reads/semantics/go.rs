//! What Go's standard library, and the usual loggers, do with variables and their values.

use crate::code::syntax::Effect::{
    Abort, Convert, EqualsIgnoringCase, Exit, Failure, Length, Lower, Push, Read, Same, Set, StartsWith, Throw, Trim,
    Upper,
};
use crate::code::syntax::{Falsy, Semantics, Unset};
use crate::input::{Conversion, OnBad};
use crate::loader::{bools, durations, numbers};
use crate::tree::Value;

const INT: Conversion = Conversion {
    expected: "an integer",
    parse: |text| numbers::decimal(text).map(Value::Number),
    on_bad: OnBad::GivesError,
    on_missing: None,
};
const UINT: Conversion = Conversion {
    expected: "an integer that is not negative",
    parse: |text| text.parse::<u64>().ok().filter(|_| !text.starts_with('+')).map(|_| Value::String(text.into())),
    ..INT
};
const FLOAT: Conversion =
    Conversion { expected: "a number", parse: |text| numbers::float(text).map(Value::Number), ..INT };
const BOOL: Conversion =
    Conversion { expected: "a bool", parse: |text| (bools::GO.read)(text).map(Value::Bool), ..INT };
const DURATION: Conversion = Conversion {
    expected: "a duration such as `30s`",
    parse: |text| durations::is_go(text).then(|| Value::String(text.into())),
    ..INT
};

pub const SEMANTICS: Semantics = Semantics {
    // What `main` calls is proof, and how many programs there are decides whether it is.
    clues: &["Getenv", "LookupEnv", "Setenv", "func main()"],
    functions: &[
        ("os.Getenv", Read(Unset::Empty)),
        ("os.LookupEnv", Read(Unset::Flagged)),
        ("syscall.Getenv", Read(Unset::Flagged)),
        ("os.Setenv", Set),
        ("strconv.Atoi", Convert(&INT)),
        ("strconv.ParseInt", Convert(&INT)),
        ("strconv.ParseUint", Convert(&UINT)),
        ("strconv.ParseFloat", Convert(&FLOAT)),
        ("strconv.ParseBool", Convert(&BOOL)),
        ("time.ParseDuration", Convert(&DURATION)),
        ("string", Same),
        ("strings.TrimSpace", Trim),
        ("strings.ToLower", Lower),
        ("strings.ToUpper", Upper),
        ("strings.EqualFold", EqualsIgnoringCase),
        ("strings.HasPrefix", StartsWith),
        ("len", Length),
        ("append", Push),
        ("errors.New", Failure),
        ("errors.Errorf", Failure),
        ("fmt.Errorf", Failure),
        ("panic", Throw),
        ("os.Exit", Exit),
        ("*.Fatal", Abort),
        ("*.Fatalf", Abort),
        ("*.Fatalln", Abort),
        ("*.Fatalw", Abort),
        ("*.Panic", Throw),
        ("*.Panicf", Throw),
        ("*.Panicln", Throw),
    ],
    methods: &[],
    falsy: Falsy::Empty,
    subscript: Unset::Empty,
    has_variables_as_members: false,
    null_exceptions: &[],
    any_method_throws: false,
    addition_throws: false,
    catch_all: &[],
    entry_points: &["init", "main"],
    is_loaded_at_start: |_| true,
    loads_classes_lazily: false,
    shares_names: false,
    runtime_variables: &[],
};
