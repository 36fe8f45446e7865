//! The rules that hold a chart's values files against its templates, and against each other. None of them needs Helm.
//!
//! `chart` reads the templates and the defaults of a chart and its subcharts, and `settings` indexes what each file
//! sets. Each rule is a row of [`RULES`].

mod chart;
mod odd_key;
mod overruled_zero;
mod settings;
mod undefined_value;
mod unread_key;
mod view;
mod wording;

pub use chart::linked_charts;
pub use view::{Installations, ValueStack};

use crate::diagnostic::Finding;
use crate::parse::Store;
use view::ChartView;

/// A rule sees the findings of those before it, so that one mistake gets one finding.
type Rule = fn(&ChartView<'_>, &mut Vec<Finding>);

const RULES: [Rule; 4] = [undefined_value::check, unread_key::check, odd_key::check, overruled_zero::check];

pub fn check(store: &Store, installations: &Installations) -> Vec<Finding> {
    let view = ChartView::of(store, installations);
    let mut findings = Vec::new();
    for rule in RULES {
        rule(&view, &mut findings);
    }
    findings
}
