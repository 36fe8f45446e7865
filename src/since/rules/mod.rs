//! The findings that only a change shows.
//!
//! A rule is one file, and one row of [`RULES`]. It sees a [`Change`]: one target as it is now, beside what it was.
//! None of them proves a mistake, so all are warnings. Each finding points into the later side, and quotes no value.

mod change;
mod keys;
mod misspelt;
mod new_need;
mod odd_value;
mod other_environment;
mod removed_setting;
mod unused_env;
mod uses;

use std::collections::BTreeSet;

use change::{Change, Side};
use foldhash::HashMap;

use super::Sides;
use super::pairs::projects_by_target;
use crate::across::mentions::Mentions;
use crate::diagnostic::{Code, Finding, phrase, suggest, text};
use crate::parse::Store;
use crate::project::Project;
use crate::run::Trace;

/// Where two rules speak of one name in one target, the first is heard.
const RULES: [fn(&Change<'_>) -> Vec<Remark>; 6] = [
    misspelt::check,
    removed_setting::check,
    new_need::check,
    unused_env::check,
    odd_value::check,
    other_environment::check,
];

/// What a rule has to say of one target.
struct Remark {
    finding: Finding,
    /// The variables and keys that it explains.
    names: Vec<String>,
    /// The file that should get the first of those, if the finding has no line there to point at.
    belongs_in: Option<String>,
}

impl Remark {
    fn about(name: impl ToString, finding: Finding) -> Self {
        Self { finding, names: vec![name.to_string()], belongs_in: None }
    }
}

/// What the rules find, but for what the later side's findings, or those in `old`, have said already.
pub fn findings(sides: &Sides, old: &[Finding]) -> Vec<Finding> {
    let mentions = Mentions::new(&sides.after.store.files, &sides.top);
    let mut by_target: HashMap<Option<&str>, Vec<&Finding>> = HashMap::default();
    for finding in sides.after.results.findings.iter().chain(old) {
        by_target.entry(finding.target.as_deref()).or_default().push(finding);
    }

    let mut remarks = Vec::new();
    for ServiceSides { project, earlier, later } in services(sides) {
        for (after, partner) in &later {
            let before = partner.map(|position| &earlier[position]);
            let change = Change { sides, project, before, after, earlier: &earlier, mentions: &mentions };
            let said = [Some(after.trace.name.as_str()), None].map(|target| by_target.get(&target));
            remarks.extend(remarks_on(&change, &Vec::from_iter(said.into_iter().flatten().flatten().copied())));
        }
    }
    with_shared_help(remarks)
}

/// The targets of one service.
struct ServiceSides<'a> {
    project: Option<&'a Project>,
    earlier: Vec<Side<'a>>,
    /// Each has the position in `earlier` of what it was.
    later: Vec<(Side<'a>, Option<usize>)>,
}

/// The services that both sides have. A target that can't be read on one side has nothing to compare.
fn services(sides: &Sides) -> Vec<ServiceSides<'_>> {
    let earlier_projects = projects_by_target(&sides.before);
    let later_projects = projects_by_target(&sides.after);
    let mut earlier_by_scope: HashMap<_, Vec<&Trace>> = HashMap::default();
    let earlier_scope = |trace: &Trace| earlier_projects.get(&trace.target.identity()).map(|project| project.scope());
    for trace in sides.before.results.traces.iter().filter(|trace| trace.root.is_some()) {
        earlier_by_scope.entry(earlier_scope(trace)).or_default().push(trace);
    }

    let pairs = Vec::from_iter(sides.pairs().into_iter().filter_map(|pair| Some((pair.before, pair.after?))));
    let project_of = |trace: &Trace| later_projects.get(&trace.target.identity()).copied();
    let scope_of = |trace: &Trace| project_of(trace).map(Project::scope);

    let mut services = Vec::new();
    for own in pairs.chunk_by(|a, b| scope_of(a.1) == scope_of(b.1)) {
        let scope = own.iter().find_map(|pair| pair.0).map_or(scope_of(own[0].1), earlier_scope);
        let Some(traces) = earlier_by_scope.get(&scope) else { continue };

        let mut later = Vec::new();
        for &(before, after) in own {
            if after.root.is_some() && before.is_none_or(|before| before.root.is_some()) {
                let partner = before.and_then(|before| traces.iter().position(|trace| std::ptr::eq(*trace, before)));
                later.push((Side::of(after), partner));
            }
        }
        let earlier = traces.iter().map(|trace| Side::of(trace)).collect();
        services.push(ServiceSides { project: project_of(own[0].1), earlier, later });
    }
    services
}

fn remarks_on(change: &Change<'_>, said: &[&Finding]) -> Vec<Remark> {
    let store = change.store();
    let mut remarks = Vec::new();
    let mut explained = Vec::new();
    for mut remark in RULES.iter().flat_map(|rule| rule(change)) {
        let is_repeat = remark.names.iter().any(|name| explained.contains(name));
        explained.extend_from_slice(&remark.names);
        if is_repeat || said.iter().any(|finding| explains(store, finding, &remark)) {
            continue;
        }
        remark.finding.target = Some(change.after.trace.target.name.clone());
        remark.finding.project = change.project.map(Project::scope);
        remarks.push(remark);
    }
    remarks
}

/// Whether a finding of the ordinary check is about the same mistake.
fn explains(store: &Store, finding: &Finding, remark: &Remark) -> bool {
    // These speak of how a value is kept, and not of whether it is right.
    if matches!(finding.code, Code::PlaintextSecret | Code::Deprecated) {
        return false;
    }
    let path = finding.path.to_string();
    let names_it = remark.names.iter().any(|name| *name == path || finding.origin.name.as_deref() == Some(name));
    let is_in_its_place = finding.at.span == store.in_repository(remark.finding.at.span);
    is_in_its_place || (names_it && finding.target.is_some())
}

/// One help names the files of all the targets that lack a value, so that a report shows their finding once.
fn with_shared_help(remarks: Vec<Remark>) -> Vec<Finding> {
    let identity = |remark: &Remark| (remark.finding.code, remark.finding.at.span, remark.names.clone());
    let mut files: HashMap<_, BTreeSet<String>> = HashMap::default();
    for remark in &remarks {
        files.entry(identity(remark)).or_default().extend(remark.belongs_in.clone());
    }

    let mut findings = Vec::new();
    for remark in remarks {
        let files = &files[&identity(&remark)];
        let mut finding = remark.finding;
        if !files.is_empty() {
            let help = text!("set `{}` in {}", phrase(&remark.names[0]), suggest::quoted_list(files, "and"));
            finding.help = Some(help.then(finding.help.unwrap_or_default()));
        }
        findings.push(finding);
    }
    findings
}
