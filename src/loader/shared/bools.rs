//! The words for true and false.

use crate::loader::values::Grammar;

pub type Bools = Grammar<fn(&str) -> Option<bool>>;

pub const WORDS: Bools = Grammar {
    read: |text| any_case(text, &["true", "1", "yes", "on"], &["false", "0", "no", "off"]),
    help: "write `true` or `false`; 1, 0, yes, no, on and off also do",
};

pub const TRUE_OR_FALSE: Bools = Grammar {
    read: |text| any_case(text.trim(), &["true"], &["false"]),
    help: "write `true` or `false`; nothing else will do",
};

/// `strconv.ParseBool`.
pub const GO: Bools = Grammar {
    read: |text| exactly(text, &["1", "t", "T", "true", "True", "TRUE"], &["0", "f", "F", "false", "False", "FALSE"]),
    help: "write `true` or `false`; 1, 0, t and f also do, but not yes, no, on or off",
};

/// What a person means by a word, whoever reads it.
pub fn meant_by(text: &str) -> Option<bool> {
    any_case(
        text.trim(),
        &["true", "1", "yes", "on", "y", "t", "enabled"],
        &["false", "0", "no", "off", "n", "f", "disabled"],
    )
}

pub fn any_case(text: &str, truths: &[&str], falsehoods: &[&str]) -> Option<bool> {
    exactly(&text.to_ascii_lowercase(), truths, falsehoods)
}

pub fn exactly(text: &str, truths: &[&str], falsehoods: &[&str]) -> Option<bool> {
    if truths.contains(&text) {
        Some(true)
    } else if falsehoods.contains(&text) {
        Some(false)
    } else {
        None
    }
}
