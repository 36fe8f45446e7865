//! Renders one environment of a chart, and makes up for what only the deploy has until Helm gets through.

use std::path::PathBuf;

use serde_json::Value as Json;

use super::environments::Setup;
use crate::diagnostic::Finding;
use crate::input::{Block, Finder, Notes};
use crate::platform::kubernetes::audit;
use crate::platform::kubernetes::cluster::Cluster;
use crate::platform::kubernetes::helm::Chart;
use crate::platform::kubernetes::render::{Failure, Lack, Renders};
use crate::platform::{Context, Survey};
use crate::tree::Node;

/// Each costs a render.
const MOST_STAND_INS: usize = 24;

pub struct Attempt {
    /// The target's `helm` block, with what had to be added.
    pub block: Json,
    /// The dependencies that are not at hand.
    pub absent: Vec<String>,
    pub stand_ins: Vec<StandIn>,
    pub outcome: Result<Objects, Failure>,
    pub files: Vec<PathBuf>,
}

/// A value that the templates can't do without, and that nothing in the repository gives this environment.
pub struct StandIn {
    pub path: String,
    /// What Helm said without it.
    pub refusal: Finding,
}

pub struct Objects {
    pub cluster: Cluster,
    /// Some named templates were made up, so the objects prove nothing.
    pub are_approximate: bool,
}

pub fn run(survey: &Survey<'_>, context: &Context<'_>, setup: &Setup<'_>) -> Attempt {
    let mut block = setup.block(survey);
    let mut absent = Vec::new();
    let mut stand_ins = Vec::new();
    loop {
        let mut notes = Notes::default();
        let outcome = render(survey, context, setup, &block, &mut notes);
        match outcome {
            Err(Failure { lack: Some(Lack::Dependency(name)), .. }) if !absent.contains(&name) => {
                absent.push(name);
                block["without"] = absent.clone().into();
            }
            Err(Failure { lack: Some(Lack::Value(Some(path))), finding, .. }) if stand_ins.len() < MOST_STAND_INS => {
                stand_ins.push(StandIn { path, refusal: *finding });
                block["provided"] = stand_ins.iter().map(|stand_in| stand_in.path.as_str()).collect();
            }
            outcome => return Attempt { block, absent, stand_ins, outcome, files: notes.files },
        }
    }
}

fn render(
    survey: &Survey<'_>,
    context: &Context<'_>,
    setup: &Setup<'_>,
    block: &Json,
    notes: &mut Notes,
) -> Result<Objects, Failure> {
    let keys = Node::from_json(block, setup.chart.start);
    let finder = Finder { store: survey.store, folder: survey.folder, extensions: &[] };
    let rendered = Chart::read(&Block { maps: vec![&keys], span: keys.span }, finder)?.build(context, notes)?;

    let documents = [rendered.document];
    if !rendered.is_approximate {
        return Ok(Objects { cluster: Cluster::of_sound(&documents), are_approximate: false });
    }
    // A fault in what was made up is not the chart's, so no target may come to report it.
    if let Some(problem) = documents[0].problems_for(None).find(|problem| problem.blocks) {
        return Err(Box::new(problem).into());
    }
    let cluster = Cluster::read(&documents)?;
    for workload in cluster.workloads() {
        audit::check_pod(context, &cluster, workload, &mut Notes::default())?;
    }
    Ok(Objects { cluster, are_approximate: true })
}
