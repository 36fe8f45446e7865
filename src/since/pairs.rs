//! Says which target before a change is which one after it.
//!
//! A name is not enough. `production` becomes `api/production` when a second service comes, and `production/web` when a
//! second workload does. So targets are matched by what they are made from, the surest traits first.

use std::path::Path;

use foldhash::HashMap;
use serde_json::Value as Json;

use super::{Renames, Sides};
use crate::project::Project;
use crate::run::{Run, Trace};
use crate::source::paths;

/// The keys of a platform's block that pick one workload of a deployment.
const WORKLOAD_KEYS: &[&str] = &["container", "function", "service", "workload"];

/// Two targets are the same if they, and no other two that are left, agree in all the traits of one row.
const MATCHES: &[&[Trait]] = &[
    &[Trait::Home, Trait::OwnName, Trait::Workload, Trait::File],
    &[Trait::Home, Trait::Environment, Trait::Workload, Trait::File],
    &[Trait::Home, Trait::Workload, Trait::File],
    &[Trait::Home, Trait::OwnName, Trait::Workload],
    &[Trait::Home, Trait::Environment, Trait::Workload],
    &[Trait::Environment, Trait::Workload, Trait::File],
    &[Trait::Home, Trait::OwnName],
    &[Trait::Home, Trait::Environment, Trait::File],
    &[Trait::Name],
];

/// One target on both sides. A target that came has no `before`, and one that went has no `after`.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    pub before: Option<&'a Trace>,
    pub after: Option<&'a Trace>,
}

#[derive(Clone, Copy)]
enum Trait {
    /// The folder of its service's code, or else that service's name.
    Home,
    Name,
    OwnName,
    Environment,
    Workload,
    /// The file in which its variables are set.
    File,
}

/// A target with the project that it belongs to. Under `--schema` it has none.
struct Placed<'a> {
    trace: &'a Trace,
    project: Option<&'a Project>,
    renames: &'a Renames,
}

pub(super) fn of(sides: &Sides) -> Vec<Pair<'_>> {
    let no_renames = Renames::default();
    let before = placed(&sides.before, &sides.renames);
    let after = placed(&sides.after, &no_renames);

    let mut partners = vec![None; after.len()];
    let mut is_taken = vec![false; before.len()];
    for traits in MATCHES {
        let earlier = by_traits(traits, before.iter().enumerate().filter(|(position, _)| !is_taken[*position]));
        let later = by_traits(traits, after.iter().enumerate().filter(|(position, _)| partners[*position].is_none()));
        for (key, positions) in later {
            if let ([position], Some([partner])) = (&positions[..], earlier.get(&key).map(Vec::as_slice)) {
                partners[*position] = Some(*partner);
                is_taken[*partner] = true;
            }
        }
    }

    let earlier = &sides.before.results.traces;
    let mut pairs = Vec::new();
    for (trace, partner) in sides.after.results.traces.iter().zip(partners) {
        pairs.push(Pair { before: partner.map(|position| &earlier[position]), after: Some(trace) });
    }
    for (trace, is_taken) in earlier.iter().zip(is_taken) {
        if !is_taken {
            pairs.push(Pair { before: Some(trace), after: None });
        }
    }
    pairs
}

fn placed<'a>(run: &'a Run, renames: &'a Renames) -> Vec<Placed<'a>> {
    let projects = projects_by_target(run);
    let place = |trace: &'a Trace| Placed { trace, project: projects.get(&trace.target.identity()).copied(), renames };
    run.results.traces.iter().map(place).collect()
}

/// The project or service that each of a run's targets belongs to, by the target's identity.
pub(super) fn projects_by_target(run: &Run) -> HashMap<(usize, &str), &Project> {
    let mut projects = HashMap::default();
    for outer in &run.results.projects {
        for project in outer.services.iter().chain([outer]) {
            projects.extend(project.targets.iter().map(|target| (target.identity(), project)));
        }
    }
    projects
}

fn by_traits<'a>(
    traits: &[Trait],
    targets: impl Iterator<Item = (usize, &'a Placed<'a>)>,
) -> HashMap<Vec<String>, Vec<usize>> {
    let mut positions: HashMap<_, Vec<usize>> = HashMap::default();
    for (position, target) in targets {
        let key = traits.iter().map(|&one| target.value_of(one)).chain([target.project_folder()]);
        positions.entry(key.collect()).or_default().push(position);
    }
    positions
}

impl Placed<'_> {
    fn value_of(&self, one: Trait) -> String {
        let target = &self.trace.target;
        let found = target.plan.found.as_ref();
        match one {
            Trait::Home => {
                let folder = self.project.and_then(|project| project.found.as_ref()?.folder.as_ref());
                folder.map_or(target.service().unwrap_or_default().to_owned(), |folder| text_of(&folder.value))
            }
            Trait::Name => target.name.to_string(),
            Trait::OwnName => target.own_name().to_owned(),
            Trait::Environment => target.group().to_owned(),
            Trait::Workload => found.map(|found| workload_in(&found.keys)).unwrap_or_default(),
            Trait::File => match target.own_file.as_ref().or(found.map(|found| &found.file)) {
                Some(file) => text_of(self.renames.follow(file)),
                // A written target has nothing but its name.
                None => target.own_name().to_owned(),
            },
        }
    }

    fn project_folder(&self) -> String {
        self.project.map(|project| text_of(paths::folder_of(self.renames.follow(&project.file)))).unwrap_or_default()
    }
}

fn workload_in(keys: &Json) -> String {
    let blocks = keys.as_object().into_iter().flat_map(|keys| keys.values());
    let names = blocks.flat_map(|block| WORKLOAD_KEYS.iter().filter_map(|key| block.get(key)?.as_str()));
    Vec::from_iter(names).join("/")
}

fn text_of(path: &Path) -> String {
    paths::text_of(path.as_os_str()).into_owned()
}
