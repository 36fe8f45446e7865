//! The row that says what a language's own functions and values mean to the interpreter of `reads`.

use std::path::Path;

use crate::input::formula::Falsy;
use crate::input::{Conversion, Exceptions};

/// All that one language differs in when it reads variables.
pub struct Semantics {
    /// Each file that reads a variable directly holds one of these. Only such files are parsed.
    pub clues: &'static [&'static str],
    /// Functions and values from outside the repository, by the end of their dotted path, such as `env.var`.
    pub functions: &'static [(&'static str, Effect)],
    /// Methods and properties of any value. Their subject is the receiver, and a function's is its first argument.
    pub methods: &'static [(&'static str, Effect)],
    pub falsy: Falsy,
    /// What `environment[name]` does if the variable is not set.
    pub subscript: Unset,
    /// `environment.NAME` reads a variable too.
    pub has_variables_as_members: bool,
    /// What a method throws if its receiver is missing.
    pub null_exceptions: Exceptions,
    /// Even a method that `methods` doesn't list throws then. That is not so where an extension may take a null.
    pub any_method_throws: bool,
    /// `+` throws if an operand is missing.
    pub addition_throws: bool,
    /// The classes by which a handler catches everything.
    pub catch_all: &'static [&'static str],
    /// The functions that run as the program starts.
    pub entry_points: &'static [&'static str],
    /// Whether the top of this file runs as the service starts. Tests and scripts are left out before this is asked.
    pub is_loaded_at_start: fn(&Path) -> bool,
    /// A class's body runs when the class is first used, which may be never.
    pub loads_classes_lazily: bool,
    /// A top-level name of any file can be reached by its path alone, so that imports need not be followed.
    pub shares_names: bool,
    /// The variables that the runtime sets by itself. A `*` stands for any ending.
    pub runtime_variables: &'static [&'static str],
}

/// What a read gives if the variable is not set, and the call has no default.
#[derive(Clone, Copy)]
pub enum Unset {
    /// A null, a `None` or an `Err`. The interpreter has one missing value for all of them.
    Missing,
    Empty,
    False,
    Throws(Exceptions),
    /// The read gives a pair: the text or an empty one, and whether it is set.
    Flagged,
}

/// What a function or a method does with its subject, and with the arguments after that.
#[derive(Clone, Copy)]
pub enum Effect {
    /// It is the map of all variables, or gives that. With an argument, it reads as a subscript does.
    Environment,
    /// It reads the variable that its first argument names. A second one, or the closure there, is the default.
    /// As a method, this and the next three hold only for the environment and for maps.
    Read(Unset),
    /// It asks whether a variable is set, or whether a list or a text holds its argument.
    Has,
    Set,
    SetDefault,

    Convert(&'static Conversion),
    /// It gives its subject, missing or not: `Some`, `ok`, `as_str`, `Optional.ofNullable`.
    Same,
    /// It gives its subject, or this text for a missing one: `to_s`, `orEmpty`, `unwrap_or_default`.
    Text(&'static str),
    /// It throws for a missing subject, and else gives it: `unwrap`, `orElseThrow`, `requireNonNull`.
    Unwrap,
    /// It throws for a missing subject, and else gives something unknown: `split`.
    Use,
    /// It gives its argument, or what that closure gives, for a missing subject: `unwrap_or`, `orElseGet`.
    Fallback,
    /// It calls its closure with a subject that is there, or with each item of a list: `map`, `and_then`, `forEach`.
    Map,
    /// It keeps a subject, or the items of a list, for which its closure holds.
    Filter,
    /// It keeps those for which its closure doesn't hold.
    Reject,
    Any,
    All,
    /// It adds its argument to a list.
    Push,
    /// It gives an object's pairs, keys or values as a list.
    Entries,
    Keys,
    Values,
    /// It gives a missing value for a blank one: `presence`.
    Presence,
    Trim,
    Lower,
    Upper,
    /// It makes values of the words `true`, `false`, `null` and `empty` in a variable, as Laravel's `env` does.
    Keywords,
    Length,

    Truthy,
    IsMissing,
    IsPresent,
    /// These four take a missing subject for an empty one. Wrap them in `Strict` if they throw for it.
    IsEmpty,
    IsNotEmpty,
    IsBlank,
    IsNotBlank,
    /// It asks whether a conversion has failed: `isNaN`.
    IsInvalid,
    IsValid,
    Equals,
    EqualsIgnoringCase,
    StartsWith,
    /// It throws for a missing subject, and else has this effect.
    Strict(&'static Effect),
    /// It has this effect only if it is given nothing but its subject.
    Alone(&'static Effect),

    /// It makes an error that is handed back and not thrown: `Err`, `errors.New`.
    Failure,
    /// It throws unless its subject is true: `assert`, `require`.
    Assert,
    Throw,
    /// It ends the process, which is a failure unless its argument is 0 or absent.
    Exit,
    /// It ends the process as a failure, and no handler stops that: `log.Fatal`, `abort`.
    Abort,
}

impl Effect {
    /// Whether it throws for a missing subject.
    pub fn needs_its_subject(self) -> bool {
        use Effect::{Length, Lower, Strict, Trim, Unwrap, Upper, Use};
        matches!(self, Unwrap | Use | Trim | Lower | Upper | Length | Strict(_))
    }

    /// Whether naming it may be all of a call, as in Ruby.
    pub fn needs_no_arguments(self) -> bool {
        use Effect::{Equals, EqualsIgnoringCase, Fallback, Has, Push, Read, Set, SetDefault, StartsWith};
        match self {
            Self::Strict(inner) => inner.needs_no_arguments(),
            Read(_) | Has | Set | SetDefault | Fallback | Push | Equals | EqualsIgnoringCase | StartsWith => false,
            _ => !self.takes_items(),
        }
    }

    /// Whether it hands each item of a list to a closure.
    pub fn takes_items(self) -> bool {
        match self {
            Self::Strict(inner) => inner.takes_items(),
            _ => matches!(self, Self::Map | Self::Filter | Self::Reject),
        }
    }
}
