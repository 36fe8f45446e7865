//! The rules. Each is one file, and one row of [`RULES`].

mod local_address;
mod malformed_value;
mod missing_in_environment;
mod odd_value;
mod other_environment;
mod stray_key;
mod undeclared_env;
mod unexpanded_variable;
mod unexpected_port;
mod unknown_env;
mod unmet_needs;
mod unreachable_address;
mod unused_env;

use super::comparison::Rule;

/// Where two rules would speak of one place, the first is heard.
pub static RULES: [&Rule; 13] = [
    &unmet_needs::RULE,
    &undeclared_env::RULE,
    &malformed_value::RULE,
    &unexpanded_variable::RULE,
    &unknown_env::RULE,
    &unused_env::RULE,
    &stray_key::RULE,
    &unreachable_address::RULE,
    &unexpected_port::RULE,
    &other_environment::RULE,
    &local_address::RULE,
    &odd_value::RULE,
    &missing_in_environment::RULE,
];
