//! Numbers that keep 64-bit integers exact.

use std::cmp::Ordering;
use std::fmt;

/// A number. Two are compared by value, whichever variants they are.
#[derive(Clone, Copy)]
pub enum Number {
    Int(i64),
    /// An integer above `i64::MAX`.
    Large(u64),
    Float(f64),
}

impl Number {
    pub fn from_whole(whole: i128) -> Self {
        match (i64::try_from(whole), u64::try_from(whole)) {
            (Ok(int), _) => Self::Int(int),
            (_, Ok(large)) => Self::Large(large),
            _ => Self::Float(whole as f64),
        }
    }

    /// Reads `-12`, `1.5`, `.5` or `1e3`.
    pub fn from_decimal(text: &str) -> Option<Self> {
        if let Ok(int) = text.parse() {
            return Some(Self::Int(int));
        }
        // Rust would also read `inf` and `NaN`.
        if !text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.' | b'e' | b'E')) {
            return None;
        }
        text.parse().map(Self::Large).ok().or_else(|| text.parse().map(Self::Float).ok())
    }

    /// Reads `0x1f`, `0o17` or `0b11`.
    pub fn from_prefixed(text: &str) -> Option<Self> {
        let (radix, digits) = match text.split_at_checked(2)? {
            ("0x" | "0X", digits) => (16, digits),
            ("0o" | "0O", digits) => (8, digits),
            ("0b" | "0B", digits) => (2, digits),
            _ => return None,
        };
        if digits.is_empty() {
            return None;
        }
        // This checks each digit, and gives a value for a number that is too large to be exact.
        let mut rounded = 0.0;
        for digit in digits.chars() {
            rounded = rounded * f64::from(radix) + f64::from(digit.to_digit(radix)?);
        }
        Some(i128::from_str_radix(digits, radix).map_or(Self::Float(rounded), Self::from_whole))
    }

    pub fn as_f64(self) -> f64 {
        match self {
            Self::Int(int) => int as f64,
            Self::Large(large) => large as f64,
            Self::Float(float) => float,
        }
    }

    /// The exact value of a whole number of up to 64 bits, however it was written.
    pub fn as_whole(self) -> Option<i128> {
        match self {
            Self::Int(int) => Some(int.into()),
            Self::Large(large) => Some(large.into()),
            Self::Float(float) => {
                (float.fract() == 0.0 && float > i64::MIN as f64 && float < u64::MAX as f64).then_some(float as i128)
            }
        }
    }

    /// Turns a whole float, such as `1e3`, into an integer.
    pub fn simplified(self) -> Self {
        self.as_whole().map_or(self, Self::from_whole)
    }

    /// JSON has no infinity or NaN; the largest numbers fail every bound in their place.
    pub fn to_json(self) -> serde_json::Number {
        match self {
            Self::Int(int) => int.into(),
            Self::Large(large) => large.into(),
            Self::Float(float) => {
                let finite = if float.is_finite() { float } else { f64::MAX.copysign(float) };
                serde_json::Number::from_f64(finite).unwrap_or_else(|| 0.into())
            }
        }
    }
}

impl From<&serde_json::Number> for Number {
    fn from(number: &serde_json::Number) -> Self {
        number.as_i128().map_or_else(|| Self::Float(number.as_f64().unwrap_or(f64::NAN)), Self::from_whole)
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        if let (Self::Int(a), Self::Int(b)) = (self, other) {
            return Some(a.cmp(b));
        }
        match (self.as_whole(), other.as_whole()) {
            (Some(a), Some(b)) => Some(a.cmp(&b)),
            _ => self.as_f64().partial_cmp(&other.as_f64()),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Int(int) => write!(out, "{int}"),
            Self::Large(large) => write!(out, "{large}"),
            Self::Float(float) if float != 0.0 && !(1e-6..1e21).contains(&float.abs()) => write!(out, "{float:e}"),
            Self::Float(float) => write!(out, "{float}"),
        }
    }
}
