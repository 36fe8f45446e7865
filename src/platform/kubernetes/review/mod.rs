//! Finds the mistakes in a Kubernetes deployment that show without knowing any service.
//!
//! `objects` holds each object against what the API server takes, and `values` holds a chart's values files against
//! its templates. Discovery, the scan and the targets of a project file all call them.

pub mod objects;
pub mod values;
pub mod written;
