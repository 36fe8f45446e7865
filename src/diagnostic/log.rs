//! Events that say why a thing was decided. They are `tracing` events, which `mask::Log` writes when `CFGLINT_LOG` asks.
//!
//! A log line is output, so it must hold no value. [`decision!`] takes a fixed reason, and fields of the few types that
//! are [`Loggable`]. Neither a `Node` nor a `String` is one, so an event that quotes a value doesn't compile.

use std::path::{Path, PathBuf};

use super::{Code, Phrase, Severity};
use crate::tree::{Key, KeyPath};

/// The name of every event that [`decision!`] makes. The log takes no other.
pub const EVENT_NAME: &str = "decision";

/// Logs a decision: `decision!("the folder holds tests", folder = path, service = phrase(name))`.
///
/// While the log is off this costs one comparison, and its fields are not evaluated.
macro_rules! decision {
    ($reason:literal $(, $field:ident = $value:expr)* $(,)?) => {
        tracing::event!(
            name: $crate::diagnostic::log::EVENT_NAME,
            tracing::Level::DEBUG,
            reason = $reason
            $(, $field = $crate::diagnostic::log::Loggable::to_field(&$value).as_str())*
        )
    };
}
pub(crate) use decision;

/// What a field of an event may be: a name, a path, a position, a count or fixed words.
pub trait Loggable {
    fn to_field(&self) -> String;
}

macro_rules! loggable_as_displayed {
    ($($type:ty),*) => {
        $(impl Loggable for $type {
            fn to_field(&self) -> String {
                self.to_string()
            }
        })*
    };
}

// Only a `str` that lives for ever is known to be our own words.
loggable_as_displayed!(&'static str, Phrase, KeyPath, usize, bool);

impl Loggable for Key {
    fn to_field(&self) -> String {
        self.name.to_string()
    }
}

impl Loggable for Code {
    fn to_field(&self) -> String {
        self.name().to_owned()
    }
}

impl Loggable for Severity {
    fn to_field(&self) -> String {
        self.name().to_owned()
    }
}

impl Loggable for Path {
    fn to_field(&self) -> String {
        self.display().to_string()
    }
}

impl Loggable for PathBuf {
    fn to_field(&self) -> String {
        self.as_path().to_field()
    }
}

impl<T: Loggable + ?Sized> Loggable for &T {
    fn to_field(&self) -> String {
        T::to_field(self)
    }
}

/// An empty field is left out of its line.
impl<T: Loggable> Loggable for Option<T> {
    fn to_field(&self) -> String {
        self.as_ref().map(T::to_field).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use ecow::EcoString;
    use static_assertions::assert_not_impl_any;

    use super::Loggable;
    use crate::diagnostic::Text;
    use crate::tree::{Node, Number, Value};

    assert_not_impl_any!(Node: Loggable);
    assert_not_impl_any!(Value: Loggable);
    assert_not_impl_any!(Number: Loggable);
    assert_not_impl_any!(Text: Loggable);
    assert_not_impl_any!(String: Loggable);
    assert_not_impl_any!(EcoString: Loggable);
    assert_not_impl_any!(str: Loggable);
}
