//! Reviews the charts and overlays that the targets of a project file name.

use std::any::Any;
use std::collections::BTreeMap;
use std::path::PathBuf;

use foldhash::HashSet;

use super::objects;
use super::values::{self, Installations, ValueStack};
use crate::diagnostic::Finding;
use crate::platform::kubernetes::{Plan, helm, render};
use crate::platform::{Context, Deploys};

/// Each plan comes with the name of its target. The targets have been run, so this renders nothing again.
pub fn check(context: &Context<'_>, plans: &[(&str, &dyn Deploys)]) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut charts: BTreeMap<PathBuf, Installations> = BTreeMap::new();
    let mut seen = HashSet::default();
    for (name, plan) in plans {
        let Some(plan) = (*plan as &dyn Any).downcast_ref::<Plan>() else { continue };
        let (Some(listed), Some(renderer)) = (&plan.manifests, &plan.renderer) else { continue };
        if !seen.insert(renderer.key()) {
            continue;
        }
        if let Some(manifests) = render::exact_manifests(listed, renderer.as_ref(), context)
            && let Ok(cluster) = &manifests.cluster
        {
            objects::add_new(&mut findings, objects::check_rendered(context.store, cluster, false));
        }
        if let Some(chart) = (renderer.as_ref() as &dyn Any).downcast_ref::<helm::Chart>() {
            let folder = chart.folder().to_owned();
            let installations = Installations { chart: Some(folder.clone()), ..Installations::default() };
            let stack = ValueStack {
                name: (*name).to_owned(),
                files: chart.values_files(),
                set: chart.set().to_vec(),
                is_open: false,
            };
            charts.entry(folder).or_insert(installations).environments.push(stack);
        }
    }

    for (folder, installations) in &charts {
        if context.store.files.is_file(&folder.join("Chart.yaml")) {
            objects::add_new(&mut findings, values::check(context.store, installations));
        }
    }
    findings
}
