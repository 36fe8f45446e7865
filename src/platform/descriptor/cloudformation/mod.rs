//! CloudFormation and SAM templates: their Lambda functions, ECS containers and App Runner services.
//!
//! `stack` puts a template together with its parameters, which `parameters` reads from files. `intrinsics` evaluates
//! values in that stack, and `resources` knows which of them a service gets. `detect` finds each template's environments.

mod detect;
pub mod intrinsics;
mod parameters;
pub mod resources;
pub mod stack;

use super::invocation::{Invocation, PARAMETERS};
use super::model::{Component, Deploy, Descriptor};
use super::reading::Reading;
use super::row;
use crate::diagnostic::Checked;
use crate::platform::{ARGS, Detection, Platform, Survey};
use crate::schema::known::{Known, Takes, key};
use crate::tree::Node;
use intrinsics::Evaluator;
use stack::Stack;

pub static PLATFORM: Platform = row::of::<CloudFormation>();

struct CloudFormation;

impl Descriptor for CloudFormation {
    const KEY: &'static str = "cloudFormation";
    const TITLE: &'static str = "CloudFormation";
    const KEYS: &'static [Known] = &[
        key("path", Takes::Text, "The CloudFormation or SAM template"),
        key("parts", Takes::Text, "A folder of templates that the deploy merges into it"),
        key("parameterFiles", Takes::NAMES, "Files of parameters, or a samconfig; a later one wins"),
        key("environment", Takes::Text, "The environment in a samconfig, if not `default`"),
        PARAMETERS,
        key("workload", Takes::Text, "A resource's logical ID, a container's name, or `ID/container`"),
        ARGS,
    ];

    fn deploys(survey: &Survey<'_>, found: &mut Detection) -> Vec<Deploy> {
        detect::deploys(survey, found)
    }

    fn components(invocation: &Invocation, root: &Node, reading: &mut Reading<'_>) -> Checked<Vec<Component>> {
        let stack = Stack::read(invocation, root, reading)?;
        Ok(resources::components(&mut Evaluator::new(&stack, reading)))
    }
}
