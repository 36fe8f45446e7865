//! What a declaration in code does with one field's value, beyond what its loader does with all.

use ecow::EcoString;

use super::step::Transform;
use crate::source::Span;
use crate::source::strings::is_among;

#[derive(Clone, Default)]
pub struct Handling {
    pub conversion: Conversion,
    pub empty: Empty,
    /// Text that stands for null.
    pub null_word: Option<EcoString>,
    /// Applied to text before any rule.
    pub normalised: Vec<Transform>,
    /// Its default is used whole, and is not validated.
    pub trusts_default: bool,
    /// Its default also takes the place of a faulty value.
    pub falls_back: bool,
    /// Why its default is not known, if it isn't.
    pub unknown_default: Option<&'static str>,
    pub opacity: Opacity,
    /// What is asked of it that can't be checked, and why.
    pub unread: Vec<(Span, &'static str)>,
    /// What an example's value is like.
    pub look: Option<Look>,
}

#[derive(Clone, Default)]
pub enum Conversion {
    #[default]
    ByLoader,
    /// Text is refused.
    None,
    /// JavaScript's `Boolean`.
    Truthy,
    /// JavaScript's `Number`, with nothing to refuse `NaN`.
    AnyNumber,
    /// Only JSON makes a list.
    Json,
    /// In any case.
    Words { truthy: Vec<EcoString>, falsy: Vec<EcoString> },
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Empty {
    #[default]
    Value,
    Unset,
    Refused,
}

/// From where on a function that can't be read has the value.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Opacity {
    #[default]
    Clear,
    /// After its rules.
    Result,
    /// After text is read as JSON.
    OnceParsed,
    Whole,
}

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
            Self::Bool => is_among(&text.to_ascii_lowercase(), "true false yes no on off 1 0"),
            Self::Url => text.split_once("://").is_some_and(|(scheme, _)| !scheme.is_empty() && !scheme.contains(' ')),
        }
    }
}
