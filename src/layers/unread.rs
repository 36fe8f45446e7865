//! Variables that were meant for the service, and that it doesn't read.

use std::cell::LazyCell;

use crate::diagnostic::suggest::Names;
use crate::diagnostic::{Code, Finding, Text, phrase, suggest, text};
use crate::input::{Environment, Notes};
use crate::loader::Service;
use crate::tree::KeyPath;

pub fn report(service: &Service, environment: &Environment, notes: &mut Notes) {
    let bindings = &service.schema.bindings;
    let prefix = service.schema.naming.auto_env.as_ref().map_or("", |auto| &auto.prefix);
    let read = service.reads.all.iter().map(|read| read.name.name.as_str());
    // A developer's `.env` file hides no slip in what lies over it.
    let is_open = |known: &&str| environment.get(known).is_none_or(|variable| variable.is_loaded);
    let open = LazyCell::new(|| Names::new(bindings.variables().chain(read).filter(is_open)));
    let prefixed = LazyCell::new(|| Names::new(bindings.variables().filter_map(|known| known.strip_prefix(prefix))));
    for variable in environment.winners() {
        let name = variable.name.name.as_str();
        let is_heard = service.locate(name).is_some_and(|located| located.field.is_some() || located.is_refused);
        if is_heard || notes.interpolated.contains(name) {
            continue;
        }
        let help: Text = match name.strip_prefix(prefix).filter(|_| !prefix.is_empty()) {
            Some(rest) => match prefixed.nearest(rest) {
                Some(meant) => suggest::did_you_mean(format_args!("{prefix}{meant}")).into(),
                None => {
                    text!("it has the service's prefix `{}`: remove it, or add its field to the schema", phrase(prefix))
                }
            },
            None => match open
                .near_miss(name)
                .filter(|meant| environment.get(meant).is_none_or(|own| own.name.span.file != variable.name.span.file))
            {
                Some(meant) => suggest::did_you_mean(meant).into(),
                None => continue,
            },
        };
        let finding = Finding::new(Code::UnknownEnv, variable.name.span, "no field reads this variable");
        notes.report(finding.path(KeyPath::of_key(name)).origin(variable.origin.clone()).help(help));
    }
}
