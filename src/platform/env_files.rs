//! `.env` files that a platform reads, and not the service.

use super::{Context, Untracked, slips};
use crate::diagnostic::suggest::did_you_mean;
use crate::diagnostic::{Code, Finding, Label, Origin, OriginKind, Severity, phrase};
use crate::input::interpolate::{Expansion, Fault, LookUp, Syntax, node_of};
use crate::input::{Environment, FileRef, Notes, Variable};
use crate::parse::dotenv::Dialect;
use crate::parse::{Format, Role};
use crate::tree::{Key, Node};

/// Adds the file's variables. `shell` answers for references before they do, and for a name alone.
pub fn read(
    context: &Context<'_>,
    file: &FileRef,
    shell: &dyn Fn(&str) -> Option<Variable>,
    variables: &mut Environment,
    notes: &mut Notes,
) {
    if let Some(Untracked { example, .. }) = context.untracked.iter().find(|untracked| untracked.path == file.path) {
        notes.unseen.extend(
            example.is_none().then(|| phrase(format_args!("the file `{}`", context.store.name_of(&file.path)))),
        );
        let example =
            example.as_ref().and_then(|example| notes.load(context.store, example, Format::DOTENV, Role::Data));
        let entries = example.iter().flat_map(|example| &example.roots).flat_map(Node::entries);
        return entries.for_each(|entry| variables.set(Variable::provided(&entry.key)));
    }
    let (known, format) = (notes.findings.len(), Format::Env(file.format.unwrap_or(Dialect::Compose)));
    let document =
        (file.path.as_os_str() != "/dev/null").then(|| notes.load(context.store, file, format, Role::Data)).flatten();
    // A line that is passed over matters only if it was meant for the service.
    let is_heard = |finding: &Finding| {
        finding.code != Code::SurprisingValue || context.service.reads_variable(&finding.path.to_string())
    };
    let heard = Vec::from_iter(notes.findings.drain(known..).filter(is_heard));
    let meant = || slips::of_path(context.store, &file.path).map(|meant| did_you_mean(context.store.name_of(&meant)));
    notes.findings.extend(heard.into_iter().map(|finding| match finding.code {
        Code::MissingFile => finding.maybe_help(meant()),
        _ => finding,
    }));
    let Some(document) = document else { return };
    for entry in document.roots.iter().flat_map(Node::entries) {
        if entry.node.is_null() {
            shell(&entry.key.name).into_iter().for_each(|variable| variables.set(passed_on(variable, &entry.key)));
            continue;
        }
        let mut variable = Variable::in_file(&document, entry);
        if let Some(template) = variable.template.take() {
            let look_up = &mut |name: &str| shell(name).map(|found| found.value).or_else(|| variables.value_of(name));
            let expansion = interpolate(context, (&entry.node, &template), Some(&entry.key), look_up, notes);
            variable.value = node_of(&expansion.text, entry.node.span);
        }
        variable.origin.via.extend(
            file.named_at
                .filter(|span| {
                    context.store.document(span.file).role == Role::Manifest && file.format != Some(Dialect::Systemd)
                })
                .map(|span| Label::new(span, "read by this `env_file`")),
        );
        variables.set(variable);
    }
}

pub fn passed_on(source: Variable, name: &Key) -> Variable {
    let via = vec![Label::new(name.span, "passed to the container here")];
    Variable { name: name.clone(), origin: Origin { via, ..Origin::named(source.origin.kind, &name.name) }, ..source }
}

/// As Compose does it: an unset variable is a warning, and empty. `variable` is the one whose value this is.
pub fn interpolate(
    context: &Context<'_>,
    (written, template): (&Node, &str),
    variable: Option<&Key>,
    look_up: LookUp<'_>,
    notes: &mut Notes,
) -> Expansion {
    let expansion = notes.expand(written, template, Syntax::Compose, look_up);
    for fault in &expansion.faults {
        let mut finding = refusal(fault, written);
        if let Some(Key { name, .. }) = variable {
            let is_in_env_file = context.store.document(written.span.file).format.is_env();
            let origin = Origin::named(if is_in_env_file { OriginKind::EnvFile } else { OriginKind::Env }, name);
            finding = finding.path(context.service.path_of_variable(name)).origin(origin);
            context.service.note_secret(&Key::new(name.clone(), written.span.part(0..0)), written, &mut notes.secrets);
        } else {
            notes.secrets.veil(written);
        }
        notes.report(finding);
    }
    expansion
}

pub fn refusal(fault: &Fault, value: &Node) -> Finding {
    let finding = fault.finding(value);
    match fault {
        Fault::Unset { braced: true, .. } => finding
            .severity(Severity::Warning)
            .help("Compose makes it empty. It looks in the shell and the `.env` beside the Compose file, never in an `env_file`"),
        Fault::Unset { .. } => finding.severity(Severity::Warning),
        Fault::Demanded(_) => finding.help("list it under the `compose` block's `shell`, or give it a default with `:-`"),
        Fault::Malformed => Finding { code: Code::InvalidManifest, ..finding },
        Fault::Cycle | Fault::TooLarge => finding,
    }
}
