//! Rules that hold a service's targets against each other, and against its code and its surroundings.
//!
//! The pipeline judges one target at a time. Each target then leaves a [`Record`] behind, and a rule in `rules` sees all
//! of one service's records together, in a [`Comparison`]. The other modules are what several rules need.

mod address;
mod comparison;
pub mod frameworks;
pub mod look;
pub mod mentions;
mod record;
mod rules;
mod scalars;
mod similar;
pub mod usage;
mod values;

pub use address::Address;
pub use comparison::{Comparison, Outcome};
pub use record::{Record, Unmet, gaps};
use rules::RULES;
pub use scalars::tiers_in;
pub use values::is_written;

use crate::loader::Service;
use crate::project::Project;

/// Whether any rule applies to a project's targets. If none does, thousands of tenants need not leave a record each.
pub fn needs_records(project: &Project, service: &Service) -> bool {
    RULES.iter().any(|rule| (rule.applies)(project, service))
}

pub fn compare(comparison: &Comparison<'_>) -> Outcome {
    let mut outcome = Outcome::default();
    for rule in RULES.iter().filter(|rule| (rule.applies)(comparison.project, comparison.service)) {
        (rule.check)(comparison, &mut outcome);
    }
    outcome
}
