//! `surprising-value`: a file sets `0` or `false`, and a template's `default` puts another value in its place.

use foldhash::HashSet;

use super::view::ChartView;
use super::wording::{MOST_FINDINGS, named};
use crate::diagnostic::{Code, Finding, text};

pub fn check(view: &ChartView<'_>, findings: &mut Vec<Finding>) {
    let mut seen = HashSet::default();
    for (path, span) in &view.reads.defaulted {
        if !seen.insert(path) {
            continue;
        }
        for setting in view.settings.at(path) {
            // A chart's own `0` often stands for "not set".
            let is_zero = setting.node.as_number().is_some_and(|number| number.as_f64() == 0.0);
            let is_meant = setting.node.as_bool() == Some(false) || (is_zero && setting.source >= view.defaults);
            if !is_meant || findings.len() >= MOST_FINDINGS {
                continue;
            }
            let message = text!("a template's `default` replaces this value of {}, as it counts as empty", named(path));
            let finding =
                Finding::new(Code::SurprisingValue, setting.key, message).related(*span, "it is replaced here");
            findings.push(finding.help("move the template's default into `values.yaml`"));
        }
    }
}
