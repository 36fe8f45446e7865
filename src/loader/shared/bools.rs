//! The words for true and false.

use crate::loader::row::Grammar;

pub type Bools = Grammar<fn(&str) -> Option<bool>>;

pub const WORDS: Bools = Grammar {
    read: |text| any_case(text, "true 1 yes on", "false 0 no off"),
    takes: "`true` or `false`; 1, 0, yes, no, on and off also do",
};

pub fn any_case(text: &str, truths: &str, falsehoods: &str) -> Option<bool> {
    let is_among = |words: &str| words.split(' ').any(|word| text.eq_ignore_ascii_case(word));
    is_among(truths).then_some(true).or(is_among(falsehoods).then_some(false))
}
