//! The values files of charts that the repository doesn't hold, such as `deploy/values-prod.yaml` for a published one.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::outline::{self, Outline};
use crate::loader::file_names;
use crate::parse::Format;
use crate::platform::Survey;
use crate::platform::kubernetes::review::values::{Installations, ValueStack};
use crate::source::paths;

/// Files whose paths differ only in the environment that they name are for one chart.
pub fn families(survey: &Survey<'_>, charts: &[Outline], taken: &BTreeSet<&PathBuf>) -> Vec<Installations> {
    let mut families: BTreeMap<String, Vec<ValueStack>> = BTreeMap::new();
    for file in survey.files {
        let is_values = Format::of(file) == Some(Format::Yaml) && paths::file_name(file).contains("values");
        if !is_values || taken.contains(file) || charts.iter().any(|chart| file.starts_with(&chart.folder)) {
            continue;
        }
        let Some(name) = survey.environment_in(file) else { continue };
        if !is_encrypted(survey, file) {
            let stack = ValueStack { name, files: vec![file.clone()], set: Vec::new(), is_open: true };
            families.entry(without_environments(&survey.name(file))).or_default().push(stack);
        }
    }
    let families = families.into_values().filter(|environments| environments.len() > 1);
    families.map(|environments| Installations { environments, ..Installations::default() }).collect()
}

fn without_environments(path: &str) -> String {
    let words = path.split('/').flat_map(file_names::words).filter(|word| !file_names::is_environment(word));
    Vec::from_iter(words).join(" ")
}

fn is_encrypted(survey: &Survey<'_>, file: &Path) -> bool {
    outline::load(survey, file).roots.iter().any(|root| root.get("sops").is_some())
}
