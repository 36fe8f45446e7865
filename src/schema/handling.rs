//! What a declaration in code does with one field's value, beyond what its loader does with all.
//!
//! The readers in `code` fill this in, and `pipeline::handling` acts on it.

use std::sync::Arc;

use ecow::EcoString;

use super::step::Transform;
use crate::source::Span;
use crate::tree::Value;

/// The spellings of a bool that loaders commonly take: YAML 1.1's words, and the two digits.
const BOOL_WORDS: &[&str] = &["true", "false", "yes", "no", "on", "off", "1", "0"];

/// How the code that declares a field treats its value. The default leaves everything to the loader.
#[derive(Clone, Default)]
pub struct Handling {
    /// The name of the loader that converts it, if it is declared with another library than the rest of the service.
    pub loader: Option<&'static str>,
    pub conversion: Conversion,
    pub empty: Empty,
    /// Text that stands for null.
    pub null_word: Option<EcoString>,
    /// These transforms are applied to text before any rule.
    pub normalised: Vec<Transform>,
    /// Its default is used whole, and is not validated.
    pub trusts_default: bool,
    /// Its default also takes the place of a faulty value.
    pub falls_back: bool,
    /// It is a union, and a sibling's value says which branch applies.
    pub cases: Option<Arc<Cases>>,
    /// It is a union that takes the first branch that passes, even if a later one would need no conversion.
    pub takes_first_fit: bool,
    /// Why its default is not known, if it isn't.
    pub unknown_default: Option<&'static str>,
    pub opacity: Opacity,
    /// What is asked of it that can't be checked, and why.
    pub unread: Vec<(Span, &'static str)>,
    /// What an example's value is like.
    pub look: Option<Look>,
    /// The place that shows that the service may start without ever reading it. Its faults are then warnings.
    pub late: Option<Span>,
    /// A source's value is converted and then dropped, so it always has its default.
    pub is_fixed: bool,
    /// A single value for a section is refused, and so is a section for a single value, where the loader would skip it.
    pub is_strict: bool,
    /// Other keys that set it.
    pub aliases: Vec<EcoString>,
    /// Other spellings of its allowed values, each with the value that it stands for.
    pub synonyms: Vec<(EcoString, EcoString)>,
    /// The code takes the value as the source has it, and the loader gets no chance to convert it.
    pub is_buffered: bool,
    /// The code takes null as it would take no value.
    pub null_is_unset: bool,
    /// The value that its flag gives it, if that flag takes none.
    pub switch: Option<bool>,
    /// Nothing declares it. It stands for a variable that the code reads, or for a key that a file has.
    pub is_inferred: bool,
}

/// How a sibling's value picks one of a union's branches.
pub struct Cases {
    pub sibling: EcoString,
    /// Each branch but the last has a test, and the first that holds wins. The last branch applies if none does.
    pub tests: Vec<Case>,
}

/// One test of a sibling's value.
#[derive(Clone)]
pub struct Case {
    pub takes_absent: bool,
    pub takes_present: bool,
    /// If there are any, a value must also be one of these.
    pub values: Option<Vec<Value>>,
}

impl Case {
    pub fn takes(&self, value: &Value) -> bool {
        self.takes_present && self.values.as_ref().is_none_or(|values| values.contains(value))
    }
}

/// How the code turns text into the field's type.
#[derive(Clone, Default)]
pub enum Conversion {
    #[default]
    ByLoader,
    /// The code doesn't convert, so text is refused.
    None,
    /// The value is made text first, and the loader converts that. Text may even make an object.
    FromText,
    /// JavaScript's `Boolean`.
    Truthy,
    /// JavaScript's `Number`, with nothing to refuse `NaN`.
    AnyNumber,
    /// Only JSON makes a list.
    Json,
    /// Only these words make a bool, in upper or lower case.
    Words { truthy: Vec<EcoString>, falsy: Vec<EcoString> },
}

/// What the code makes of empty text.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Empty {
    #[default]
    Value,
    Unset,
    Refused,
    /// The code takes blank text or null for no value, and needs one. No weaker source or default makes up for it.
    Missing,
}

/// At which point the value goes through a function that can't be read. From there on, it is unknown.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Opacity {
    /// There is no such function.
    #[default]
    Clear,
    /// The function gets the value after its rules have been checked.
    Result,
    /// The function gets the value once text has been read as JSON.
    OnceParsed,
    /// The function gets the value as it is written.
    Whole,
}

/// What a value in an example file looks like, which hints at its field's type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Look {
    Number,
    Bool,
    Url,
}

impl Handling {
    pub fn is_fully_read(&self) -> bool {
        self.unread.is_empty() && self.unknown_default.is_none()
    }
}

impl Look {
    pub const ALL: [Self; 3] = [Self::Number, Self::Bool, Self::Url];

    pub fn described(self) -> &'static str {
        match self {
            Self::Number => "a number",
            Self::Bool => "a bool",
            Self::Url => "a URL",
        }
    }

    /// Whether an example leaves no doubt: `1` may be a bool, and `1.2` a version.
    pub fn is_shown_by(self, example: &str) -> bool {
        match self {
            Self::Number => example.parse::<i64>().is_ok() && !matches!(example, "0" | "1"),
            Self::Bool => ["true", "false"].iter().any(|word| example.eq_ignore_ascii_case(word)),
            Self::Url => self.fits(example),
        }
    }

    pub fn fits(self, text: &str) -> bool {
        match self {
            Self::Number => text.parse::<f64>().is_ok(),
            Self::Bool => BOOL_WORDS.iter().any(|word| text.eq_ignore_ascii_case(word)),
            Self::Url => text.split_once("://").is_some_and(|(scheme, _)| !scheme.is_empty() && !scheme.contains(' ')),
        }
    }
}
