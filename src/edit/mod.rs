//! The two things that write to a user's folder: `check --fix` and `init`.

pub mod fix;
pub mod init;
