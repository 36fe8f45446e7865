//! Dockerfiles and systemd units, as a list of `{keyword: [words]}`.
//!
//! A word keeps its quotes and escapes, which its platform removes. What is no instruction stays in the list as plain
//! text, for the platform to judge. It never becomes a key, since keys are shown and it may be part of a password.

mod dockerfile;
mod lines;
mod unit;

pub(super) use dockerfile::read as dockerfile;
pub use dockerfile::{KEYWORDS as DOCKERFILE_KEYWORDS, directive, escape_of};
pub(super) use unit::read as unit;
