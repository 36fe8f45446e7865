//! Makes runs that update one file take turns, and leaves nothing behind, even when a run is killed.
#![expect(clippy::disallowed_methods, reason = "a lock is on the real disk, whatever lies over it")]

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::source::paths;

/// A turn takes milliseconds, so whatever holds the lock for this long is not going to let go.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const PAUSE: Duration = Duration::from_millis(10);

/// The lock is held until this is dropped.
pub struct Lock {
    _handle: File,
}

/// Waits for the turn to update `file`, which need not exist. Gives nothing if its file system has no locks.
pub fn acquire(file: &Path) -> io::Result<Option<Lock>> {
    // The file itself is replaced when it is written, so a lock on it would be lost.
    let file = file.canonicalize().unwrap_or_else(|_| file.to_owned());
    let folder = paths::folder_of(&file);
    std::fs::create_dir_all(folder)?;

    let started = Instant::now();
    while started.elapsed() < LONGEST_WAIT {
        match try_lock(folder) {
            Ok(handle) => return Ok(Some(Lock { _handle: handle })),
            Err(TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
            Err(TryLockError::Error(_)) => return Ok(None),
        }
    }
    Err(io::Error::other("another process has held the lock on its folder for a minute"))
}

#[cfg(not(windows))]
fn try_lock(folder: &Path) -> Result<File, TryLockError> {
    let handle = File::open(folder).map_err(TryLockError::Error)?;
    handle.try_lock()?;
    Ok(handle)
}

/// Windows locks no folder. It lets one process alone open a file, and deletes the file when that closes it.
#[cfg(windows)]
fn try_lock(folder: &Path) -> Result<File, TryLockError> {
    use std::os::windows::fs::OpenOptionsExt;
    const FILE_FLAG_DELETE_ON_CLOSE: u32 = 0x0400_0000;
    /// A file that is being deleted gives this one.
    const ERROR_ACCESS_DENIED: i32 = 5;
    const ERROR_SHARING_VIOLATION: i32 = 32;

    let mut options = File::options();
    options.write(true).create(true).share_mode(0).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    options.open(folder.join(".cfglint-lock")).map_err(|error| match error.raw_os_error() {
        Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION) => TryLockError::WouldBlock,
        _ => TryLockError::Error(error),
    })
}
