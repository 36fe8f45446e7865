//! How code turns a variable's text into a value of another type.

use crate::tree::Value;

/// One function that converts text, such as Python's `int`. Each language lists its own.
pub struct Conversion {
    /// What it takes, as in "expected an integer".
    pub expected: &'static str,
    /// Gives nothing for text that it refuses. A result that is no number and no bool may be any string.
    pub parse: fn(&str) -> Option<Value>,
    pub on_bad: OnBad,
    /// What it throws if it is given no value at all. With nothing here, that is one more bad value.
    pub on_missing: Option<Exceptions>,
}

/// The names by which a handler may catch an exception: its class and those above it. With none, any handler does.
pub type Exceptions = &'static [&'static str];

/// What a conversion does with text that it refuses.
#[derive(Clone, Copy)]
pub enum OnBad {
    Throws(Exceptions),
    /// It goes on with a value that counts as false, which this spells: `NaN`, `0` or `false`.
    Gives(&'static str),
    /// It gives an `Err` or a null, which the code has to deal with.
    Fails,
    /// It gives a zero value and an error, as Go's functions do.
    GivesError,
}
