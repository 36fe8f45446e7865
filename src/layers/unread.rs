//! `unknown-env`: reports the variables that were meant for the service, and that it doesn't read.

use std::cell::LazyCell;

use crate::diagnostic::suggest::Names;
use crate::diagnostic::{Code, Finding, Text, phrase, suggest, text};
use crate::input::{Environment, Notes, Variable};
use crate::loader::Service;
use crate::tree::KeyPath;

pub fn report(service: &Service, environment: &Environment, notes: &mut Notes) {
    let prefix = service.schema.naming.auto_env.as_ref().map_or("", |auto| &auto.prefix);
    let unset = LazyCell::new(|| unset_names(service, environment));
    let prefixed = LazyCell::new(|| {
        Names::new(service.schema.bindings.variables().filter_map(|known| known.strip_prefix(prefix)))
    });

    for variable in environment.winners() {
        let name = variable.name.name.as_str();
        let is_heard = service.locate(name).is_some_and(|located| located.field.is_some() || located.is_refused);
        if is_heard || notes.interpolated.contains(name) {
            continue;
        }
        let help = match name.strip_prefix(prefix) {
            Some(rest) if !prefix.is_empty() => help_for_prefix(prefix, prefixed.nearest(rest)),
            _ => match meant_by(variable, &unset, environment) {
                Some(meant) => suggest::did_you_mean(meant).into(),
                None => continue,
            },
        };
        let finding = Finding::new(Code::UnknownEnv, variable.name.span, "no field reads this variable");
        notes.report(finding.path(KeyPath::of_key(name)).origin(variable.origin.clone()).help(help));
    }
}

/// The names that the service reads and the process lacks. A developer's `.env` hides no slip in what lies over it.
fn unset_names<'s>(service: &'s Service, environment: &Environment) -> Names<'s> {
    let read_in_code = service.reads.all.iter().map(|read| read.name.name.as_str());
    let read = service.schema.bindings.variables().chain(read_in_code);
    Names::new(read.filter(|name| environment.get(name).is_none_or(|variable| variable.is_loaded)))
}

/// Two similar names in one file are two variables.
fn meant_by<'s>(variable: &Variable, unset: &Names<'s>, environment: &Environment) -> Option<&'s str> {
    let meant = unset.near_miss(&variable.name.name)?;
    let is_beside_it = environment.get(meant).is_some_and(|other| other.name.span.file == variable.name.span.file);
    (!is_beside_it).then_some(meant)
}

fn help_for_prefix(prefix: &str, nearest: Option<&str>) -> Text {
    match nearest {
        Some(meant) => suggest::did_you_mean(format_args!("{prefix}{meant}")).into(),
        None => text!("it has the service's prefix `{}`: remove it, or add its field to the schema", phrase(prefix)),
    }
}
