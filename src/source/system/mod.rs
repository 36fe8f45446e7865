//! The places that files can come from: the disk, unsaved text over it, a commit, and memory.
//!
//! A file system answers four plain questions. `Files` builds listing, ignoring and confinement on top of them, once
//! for all.

mod disk;
mod git;
#[cfg(test)]
mod memory;
mod unsaved;

use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

use super::ReadError;
pub use disk::Disk;
pub use git::{Git, GitError, GitTree};
#[cfg(test)]
pub use memory::Memory;
pub use unsaved::Unsaved;

/// No operating system follows as many, so a path that is given up on here can't be opened either.
const MOST_LINKS_IN_A_PATH: usize = 64;
const TOO_MANY_LINKS: &str = "too many levels of symbolic links";

/// A tree of files, folders and links. All its paths are absolute.
///
/// Only the first four methods need writing. Unless `follows_links` says otherwise, no path that they are given leads
/// through a link.
pub trait FileSystem: Send + Sync {
    fn read(&self, file: &Path) -> Result<Vec<u8>, ReadError>;

    /// What stands at `path`. A link there is not followed.
    fn kind(&self, path: &Path) -> io::Result<EntryKind>;

    /// What lies right in `folder`, in any order.
    fn entries(&self, folder: &Path) -> io::Result<Vec<Entry>>;

    /// Where a link leads, as it is written in the link.
    fn link_target(&self, link: &Path) -> io::Result<PathBuf>;

    /// Whether paths may be given with their links still in them. That saves the disk a look at each folder on the way.
    fn follows_links(&self) -> bool {
        false
    }

    /// `path` with all its links followed. Its end need not exist.
    fn real_path(&self, path: &Path) -> io::Result<PathBuf> {
        follow_links(self, path)
    }

    /// Text that is the same for all the hard links to a file, where there are such.
    fn identity(&self, _file: &Path) -> Option<String> {
        None
    }

    fn modified(&self, _file: &Path) -> Option<SystemTime> {
        None
    }
}

/// One name in a folder.
pub struct Entry {
    /// The folder as it was asked for, joined with the name.
    pub path: PathBuf,
    pub kind: EntryKind,
}

/// What a name stands for, before any link is followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryKind {
    File,
    Folder,
    Link,
    /// A pipe, a socket or a device.
    Other,
}

pub fn is_absence(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// A part that can't be looked at is an error, because it might be a link that leads anywhere.
fn follow_links(system: &(impl FileSystem + ?Sized), path: &Path) -> io::Result<PathBuf> {
    let mut real = PathBuf::new();
    let mut links_left = MOST_LINKS_IN_A_PATH;
    descend(system, &mut real, path, &mut links_left)?;
    Ok(real)
}

/// Moves `real` along `path`, part by part.
fn descend(
    system: &(impl FileSystem + ?Sized),
    real: &mut PathBuf,
    path: &Path,
    links_left: &mut usize,
) -> io::Result<()> {
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir => {
                real.pop();
            }
            Component::Prefix(_) | Component::RootDir => real.push(part),
            Component::Normal(name) => {
                real.push(name);
                match system.kind(real) {
                    Ok(EntryKind::Link) => {
                        *links_left = links_left.checked_sub(1).ok_or_else(too_many_links)?;
                        let target = system.link_target(real)?;
                        real.pop();
                        descend(system, real, &target, links_left)?;
                    }
                    Err(error) if !is_absence(&error) => return Err(error),
                    _ => {}
                }
            }
        }
    }
    Ok(())
}

/// Whether a path could not be followed because its links go round in a circle.
pub fn is_circle(error: &io::Error) -> bool {
    error.to_string() == TOO_MANY_LINKS
}

fn too_many_links() -> io::Error {
    io::Error::other(TOO_MANY_LINKS)
}
