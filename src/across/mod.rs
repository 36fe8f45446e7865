//! Rules that hold a service's targets against each other.
//!
//! The pipeline judges one target at a time. Each target then leaves a [`Record`] behind, and a rule here sees all of
//! one service's records together. A rule is one file, and one row of [`RULES`].

pub mod frameworks;
pub mod look;
pub mod mentions;
mod record;
mod undeclared_env;
mod unmet_needs;

pub use record::{Comparison, Outcome, Record, Rule, Unmet, gaps};

use crate::loader::Service;
use crate::project::Target;

static RULES: [&Rule; 2] = [&unmet_needs::RULE, &undeclared_env::RULE];

/// Whether any rule applies to these targets. If none does, thousands of tenants need not leave a record each.
pub fn needs_records(service: &Service, targets: &[Target]) -> bool {
    RULES.iter().any(|rule| (rule.applies)(service, targets))
}

pub fn compare(comparison: &Comparison<'_>) -> Outcome {
    let mut outcome = Outcome::default();
    for rule in RULES {
        (rule.check)(comparison, &mut outcome);
    }
    outcome
}
