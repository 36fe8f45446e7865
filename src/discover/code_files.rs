//! The environments of a service whose code names its config files, as in `config/{environment}`.
//!
//! Its deployments list no files, since their own variables pick those. Each file that may be picked is a target too.

use foldhash::HashSet;

use super::environments::FileSet;
use super::repository::Repository;
use super::target_names::TargetName;
use super::targets::{self, OwnFiles, Proposed};
use crate::loader::{Added, Chosen, PickedFile, file_names};

/// The config files that the code names and the repository has, each list with its weakest first.
pub fn find(repository: &Repository<'_>, loader: &Chosen) -> FileSet {
    let files = &repository.store.files;
    let extensions = loader.files.extensions;
    let added = Vec::from_iter(loader.wiring.sources.iter().filter_map(Added::file));
    let choices = Vec::from_iter(added.iter().map(|file| file.choices(files, extensions)));

    let mut fixed = Vec::new();
    for (file, choices) in added.iter().zip(&choices) {
        let found = file.usual_name().and_then(|name| file.find(files, &name, extensions));
        fixed.push(found.filter(|path| choices.is_empty() && repository.has(path)));
    }

    let mut set = FileSet::default();
    for (own, choices) in fixed.iter().zip(choices) {
        if set.named.is_empty() {
            set.base.extend(own.clone());
        }
        for environment in set.named.values_mut() {
            environment.extend(own.clone());
        }
        for PickedFile { path, value } in choices {
            let is_fixed = fixed.iter().flatten().any(|known| *known == path);
            if repository.has(&path) && !is_fixed && !file_names::is_example(&path) {
                set.named.entry(value).or_default().push(path);
            }
        }
    }
    set
}

/// Adds a target for each environment in `config` to those that the service has.
pub fn add_targets(repository: &Repository<'_>, config: FileSet, known: &mut Vec<Proposed>) {
    let groups = known.iter().filter_map(|target| target.name.full.split('/').next());
    let mut taken = HashSet::from_iter(groups.map(str::to_owned));
    for mut target in targets::all(repository, &OwnFiles { config, ..OwnFiles::default() }, &[]) {
        target.name = TargetName::of_files(&target.name.full, &mut taken);
        known.push(target);
    }
}
