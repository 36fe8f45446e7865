//! The platforms that deploy from one file, a descriptor, which is evaluated here by the platform's own rules.
//!
//! Each platform implements `Descriptor`: it finds its deploys in a repository, and evaluates one of them into
//! `Component`s, with the help of a `Reading`. `row` makes a platform's row of that, in which `detect` serves discovery.

pub mod cloud_foundry;
pub mod cloudformation;
mod detect;
pub mod fly;
pub mod heroku;
mod invocation;
pub mod kamal;
mod model;
pub mod nais;
mod reading;
pub mod render;
mod row;
mod search;
pub mod serverless;
pub mod wrangler;
