//! `unknown-env`: a name that nothing reads is a word or a prefix from one that is read and not set.
//!
//! Each target reports by itself a name that is only a letter from one, or has the service's prefix.

use crate::across::comparison::{Comparison, Outcome, Rule, has_environments};
use crate::across::record::Record;
use crate::across::similar::{Distance, Similar};
use crate::across::{frameworks, usage};
use crate::diagnostic::{Code, Finding, phrase, suggest, text};
use crate::input::{Need, Variable};
use crate::loader::Service;
use crate::source::Span;
use crate::tree::KeyPath;

pub static RULE: Rule = Rule { applies: |project, _| has_environments(project, 1), check };

fn check(comparison: &Comparison<'_>, outcome: &mut Outcome) {
    for record in comparison.selected().map(|member| member.record) {
        let unread = usage::unread(comparison, record);
        if unread.is_empty() {
            continue;
        }
        let unset = Similar::new(unset_names(comparison.service, record));
        for variable in unread {
            if !outcome.has(record, variable.name.span)
                && let Some(finding) = judge(comparison, record, variable, &unset)
            {
                outcome.report(record, finding);
            }
        }
    }
}

fn unset_names<'s>(service: &'s Service, record: &Record) -> Vec<&'s str> {
    let read = service.reads.all.iter().map(|read| read.name.name.as_str()).chain(service.schema.bindings.variables());
    read.filter(|name| record.variables.get(name).is_none() && !frameworks::reads_variable(name)).collect()
}

fn judge(comparison: &Comparison<'_>, record: &Record, variable: &Variable, unset: &Similar<'_>) -> Option<Finding> {
    let name = &variable.name.name;
    let (meant, distance) = unset.to(name)?;
    let read = read_of(comparison.service, meant)?;
    if distance == Distance::OtherWord && read.has_fallback {
        return None;
    }
    if usage::may_be_used_by_service(comparison, record, name) || comparison.mentions().has(name) {
        return None;
    }

    let message = text!("nothing reads this variable, and nothing sets `{}`, which is read", phrase(meant));
    let finding = Finding::new(Code::UnknownEnv, variable.name.span, message)
        .path(KeyPath::of_key(name))
        .origin(variable.origin.clone())
        .rule(read.span, "read here")
        .help(suggest::did_you_mean(meant));
    Some(finding)
}

/// Where the code or the schema takes a variable.
struct Reader {
    span: Span,
    has_fallback: bool,
}

fn read_of(service: &Service, name: &str) -> Option<Reader> {
    let reads = service.reads.all.iter().filter(|read| read.name.name == name);
    if let Some(read) = reads.max_by_key(|read| read.need) {
        return Some(Reader { span: read.name.span, has_fallback: read.need == Need::None });
    }
    let field = &service.schema[service.locate(name)?.field?];
    // A longer name is one of the map's keys.
    if field.kind.is_container() {
        return None;
    }
    Some(Reader { span: field.span, has_fallback: field.has_default() || field.handling.is_inferred })
}
