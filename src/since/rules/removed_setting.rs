//! `removed-setting`: a target loses a value that the code or a config file still uses, with no fallback.

use super::keys::FileKey;
use super::{Change, Remark};
use crate::across::Unmet;
use crate::across::frameworks;
use crate::diagnostic::{Code, Finding, Origin, OriginKind};
use crate::input::{Need, Variable};
use crate::layers::reads::is_ambient;
use crate::source::Span;
use crate::tree::KeyPath;

pub fn check(change: &Change<'_>) -> Vec<Remark> {
    let Some(before) = change.before else { return Vec::new() };
    // The values may have moved to the new source that can't be seen.
    if change.after.trace.gaps.len() > before.trace.gaps.len() || has_new_fault_in_manifest(change) {
        return Vec::new();
    }

    let mut remarks = Vec::new();
    for need in change.after.trace.unmet.iter().filter(|need| before.meets(need) && !before.lacks(need)) {
        remarks.push(of_need(change, need));
    }
    remarks.extend(change.lost_variables().filter_map(|variable| of_variable(change, variable)));
    remarks.extend(change.lost_keys().filter_map(|key| of_key(change, key)));
    remarks
}

/// A misspelt `env` loses all its variables at once, and has its own finding.
fn has_new_fault_in_manifest(change: &Change<'_>) -> bool {
    let findings = change.sides.after.results.findings.iter();
    let mut faults = findings.filter(|finding| matches!(finding.code, Code::InvalidManifest | Code::MissingReference));
    faults.any(|fault| {
        let file = Some(change.store().document(fault.at.span.file).source.name.clone());
        change.lost_variables().any(|variable| change.file_now(variable.name.span) == file)
    })
}

fn of_need(change: &Change<'_>, need: &Unmet) -> Remark {
    let path = &need.finding.path;
    let variable = change.lost_variables().find(|variable| need.variables.contains(&variable.name.name));
    let mut remark = match variable {
        Some(variable) => remark(change, &variable.name.name, variable.name.span, need.finding.at.span),
        None => {
            let given = change.before.and_then(|before| before.keys.at(path)?.given);
            let belongs_in = given.and_then(|given| change.file_now(given.key)).or(change.own_file());
            Remark { belongs_in, ..Remark::about(path, finding(path.clone(), need.finding.at.span)) }
        }
    };
    remark.names.push(path.to_string());
    remark.names.extend(need.variables.iter().map(ToString::to_string));
    remark
}

fn of_variable(change: &Change<'_>, lost: &Variable) -> Option<Remark> {
    let name = &lost.name.name;
    // Nothing is lost with an empty value, but an example lists a name for its reader to fill in.
    if is_ambient(name) || lost.value.as_str() == Some("") || has_value_without_it(change, name) {
        return None;
    }
    let used_at = match change.after.neediest_read(name) {
        Some(read) if read.need >= Need::Wanted => read.name.span,
        Some(_) => return None,
        None => change.uses().bare_use_of_variable(change.home()?, name)?,
    };
    Some(remark(change, name, lost.name.span, used_at))
}

/// Whether the variable's field has another source or a default, or is declared to do without.
fn has_value_without_it(change: &Change<'_>, name: &str) -> bool {
    let service = &change.after.trace.service;
    let Some(located) = service.locate(name) else { return false };
    let is_declared = located.field.is_some_and(|field| !service.schema[field].handling.is_inferred);
    located.field.is_some() && (is_declared || change.after.keys.at(&located.path).is_some())
}

/// A declared key is judged by its need.
fn of_key(change: &Change<'_>, lost: &FileKey<'_>) -> Option<Remark> {
    if lost.declared.is_some() || lost.setting.is_null() || frameworks::reads_key(&lost.path) {
        return None;
    }
    let used_at = change.uses().bare_use_of_key(&lost.path)?;
    let belongs_in = change.file_now(lost.given.key).or(change.own_file());
    Some(Remark { belongs_in, ..Remark::about(&lost.path, finding(lost.path.clone(), used_at)) })
}

fn remark(change: &Change<'_>, name: &str, was_set_at: Span, used_at: Span) -> Remark {
    let belongs_in = change.file_now(was_set_at).or(change.own_file());
    Remark { belongs_in, ..Remark::about(name, finding(KeyPath::of_key(name), used_at)) }
}

fn finding(path: KeyPath, used_at: Span) -> Finding {
    Finding::new(Code::RemovedSetting, used_at, "this change removes its value, and it is still used with no fallback")
        .path(path)
        .origin(Origin::of(OriginKind::Schema))
        .label("used here")
}
