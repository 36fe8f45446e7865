//! Deployments for platforms that cfglint has no reader for. They are named, so that nobody takes silence for a pass.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{Survey, Unread};
use crate::source::paths;

struct Platform {
    title: &'static str,
    /// Whether a file of this name may be the platform's.
    is_named: fn(&str) -> bool,
    /// Such a file deploys a service if it holds one of these.
    clues: &'static [&'static str],
}

const PLATFORMS: &[Platform] = &[Platform {
    title: "Terraform",
    is_named: |name| name.ends_with(".tf"),
    clues: &["env", "app_settings", "config_map"],
}];

/// One for each folder and platform.
pub fn deployments(survey: &Survey<'_>) -> Vec<Unread> {
    let mut by_folder: BTreeMap<(&Path, &str), Vec<&PathBuf>> = BTreeMap::new();
    for file in survey.files {
        if let Some(platform) = platform_of(survey, file) {
            by_folder.entry((paths::folder_of(file), platform.title)).or_default().push(file);
        }
    }

    let mut unread = Vec::new();
    for ((folder, title), files) in by_folder {
        let path = if let [only] = files[..] { only } else { folder };
        let help = "write its variables out as a target, under `env` and `provided`";
        unread.push(Unread::new(path, format_args!("cfglint doesn't read deployments for {title}"), help));
    }
    unread
}

fn platform_of(survey: &Survey<'_>, file: &Path) -> Option<&'static Platform> {
    let name = paths::file_name(file);
    let platform = PLATFORMS.iter().find(|platform| (platform.is_named)(&name))?;
    let bytes = survey.store.files.read(file).ok()?;
    let has_clue = platform.clues.iter().any(|clue| memchr::memmem::find(&bytes, clue.as_bytes()).is_some());
    has_clue.then_some(platform)
}
