//! Which of an Elixir project's files run when its release starts, by the documentation of `mix release`.

use std::path::Path;

use super::loading::Loading;
use crate::code::syntax::At;
use crate::source::{Files, paths};

const RUN_BY_A_RELEASE: [&str; 2] = ["runtime.exs", "releases.exs"];

pub fn loading(files: &Files, path: &Path, at: At) -> Loading {
    let name = paths::file_name(path);
    let folder = paths::folder_of(path);
    if name.ends_with(".ex") || RUN_BY_A_RELEASE.contains(&&*name) {
        return Loading::AtStart;
    }
    if !folder.ends_with("config") {
        let is_of_project = name == "mix.exs" || folder.iter().any(|part| part == "priv" || part == "rel");
        return if is_of_project { Loading::Elsewhere } else { Loading::Perhaps };
    }

    // The other files in `config` run as the project is compiled. That is at the start only if `mix` starts it.
    let environment = name.split('.').next().unwrap_or_default();
    if matches!(environment, "dev" | "test") {
        return Loading::Where(at.equals(at.mix_environment(), environment));
    }
    if RUN_BY_A_RELEASE.iter().any(|runtime| files.is_file(&folder.join(runtime))) {
        return Loading::Elsewhere;
    }
    let is_own = if environment == "config" { at.text("always") } else { at.equals(at.mix_environment(), environment) };
    Loading::Where(at.operation("&&", vec![is_own, at.unknown()]))
}
