//! How much a fault counts in a folder that no deploy reads.
//!
//! Test data is often broken on purpose, and vendored code is somebody else's to mend, so a warning there would never
//! go away. A broken example is a real fault, but no reason to stop a deploy.

use std::path::Path;

use crate::source::layout::{self, Purpose};
use crate::source::{Files, paths};

/// Each folder in one of these is an environment, even if it is called `test`.
const ENVIRONMENT_HOLDERS: &[&str] = &["clusters", "env", "environments", "envs", "inventories", "overlays", "stages"];
/// A folder in one of these may be deployed, whatever it is called.
const DEPLOYED_HOLDERS: &[&str] = &[
    "apps",
    "charts",
    "conf",
    "config",
    "configs",
    "deploy",
    "deployment",
    "deployments",
    "helm",
    "infra",
    "k8s",
    "kubernetes",
    "manifests",
    "services",
];
/// Beside RSpec's tests, these hold an API's description.
const SPECIFICATIONS: &[&str] = &["spec", "specs"];
/// With one of these words, a folder for tests holds their input and is no environment.
const DATA_WORDS: &[&str] = &["data", "fixture", "mocks", "snapshots"];

/// What becomes of an error in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leniency {
    /// It stays an error.
    None,
    Warning,
    /// The file counts as unchecked, for this reason.
    Unchecked(&'static str),
}

/// The greatest leniency that any folder from `folder` up to `top` earns. The name of `top` itself doesn't count.
pub fn leniency_for(files: &Files, top: &Path, folder: &Path) -> Leniency {
    let Some(relative) = paths::within(top, folder) else { return Leniency::None };

    let mut leniency = Leniency::None;
    for (side_folder, purpose) in layout::side_folders(relative) {
        let own = match purpose {
            Purpose::Tests => for_tests(files, &top.join(side_folder)),
            Purpose::Vendored => Leniency::Unchecked("this vendored file is faulty"),
            Purpose::Examples | Purpose::Docs => Leniency::Warning,
            // CI's workflows and the settings of scripts are in real use.
            Purpose::Tooling => Leniency::None,
        };
        match own {
            Leniency::Unchecked(_) => return own,
            Leniency::Warning => leniency = own,
            Leniency::None => {}
        }
    }
    leniency
}

/// `test` is also the name of an environment, whose faults must not pass.
fn for_tests(files: &Files, folder: &Path) -> Leniency {
    const TEST_DATA: Leniency = Leniency::Unchecked("this file is test data, and is faulty");

    let name = paths::file_name(folder).to_lowercase();
    if DATA_WORDS.iter().any(|word| name.contains(word)) {
        return TEST_DATA;
    }

    let holder = paths::folder_of(folder);
    let holder_name = paths::file_name(holder).to_lowercase();
    let is_plural = name.contains("tests");
    if !is_plural && (ENVIRONMENT_HOLDERS.contains(&&*holder_name) || holds_production(files, holder)) {
        Leniency::None
    } else if DEPLOYED_HOLDERS.contains(&&*holder_name) || SPECIFICATIONS.contains(&&*name) {
        Leniency::Warning
    } else {
        TEST_DATA
    }
}

fn holds_production(files: &Files, folder: &Path) -> bool {
    let is_production = |name: &str| name.split(['.', '-', '_']).any(|word| word == "prod" || word == "production");
    files.names_in(folder).iter().any(|name| is_production(name) && files.is_folder(&folder.join(name)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_test_environment_is_no_test_data() {
        let top = Path::new("/tests/repo");
        let files = Files::in_memory(top, &[("ops/prod-eu/a.yaml", ""), ("prod.yaml", "")]);
        let leniency = |folder| leniency_for(&files, top, &top.join(folder));

        for folder in ["", "api", ".github/workflows", "k8s/overlays/test", "ops/test-eu", "src/main/resources/docs"] {
            assert_eq!(leniency(folder), Leniency::None, "{folder}");
        }
        for folder in ["docs/guide", "examples", "config/test", "services/test-runner", "spec"] {
            assert_eq!(leniency(folder), Leniency::Warning, "{folder}");
        }
        for folder in ["test", "config/testdata", "ops/tests", "spec/fixtures", "tools/vendor/x", "docs/tests"] {
            assert!(matches!(leniency(folder), Leniency::Unchecked(_)), "{folder}");
        }
    }
}
