//! `unused-env`: nothing in the repository reads a variable. It is off unless `rules` turns it on.

use crate::across::comparison::{Comparison, Outcome, Rule};
use crate::across::usage;
use crate::diagnostic::{Code, Finding};
use crate::project::Project;
use crate::tree::KeyPath;

pub static RULE: Rule = Rule { applies: |project, _| is_turned_on(project), check };

fn is_turned_on(project: &Project) -> bool {
    project.rules.iter().any(|rule| rule.code == Code::UnusedEnv && rule.severity.is_some())
}

fn check(comparison: &Comparison<'_>, outcome: &mut Outcome) {
    for record in comparison.records.iter().filter(|record| record.is_selected) {
        for variable in usage::unread(comparison, record) {
            let name = &variable.name.name;
            let is_used = usage::may_be_used_by_service(comparison, record, name) || comparison.mentions().has(name);
            if is_used || outcome.has(record, variable.name.span) {
                continue;
            }
            let finding = Finding::new(Code::UnusedEnv, variable.name.span, "nothing in the repository mentions it")
                .path(KeyPath::of_key(name))
                .origin(variable.origin.clone())
                .help("remove it, or mend its name");
            outcome.report(record, finding);
        }
    }
}
