//! How freely each token of a file may be shown in a snippet.

/// When a token is shown, from never to always. A secret never is, whatever its exposure.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exposure {
    /// It is dropped from a line of code.
    Comment,
    /// It stands among other services' values, and is shown if a field vouches for it and a finding is about it.
    Guarded,
    /// It is shown if a field vouches for it.
    Data,
    /// It is a word of code. It is shown unless the code is faulty, when it may be a value that has lost its quotes.
    Identifier,
    /// It is a part of a schema. It is shown unless the schema is faulty, and so can't say what is sensitive.
    Declared,
    /// It names a file, a type or an object. A faulty file shows it if a finding is about it, or if it is on the disk.
    Name,
    /// It is a key, a bool or a built-in type.
    Keyword,
}
