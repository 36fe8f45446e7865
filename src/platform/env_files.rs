//! Variables that a platform takes from outside its manifest: from `.env` files that it reads, and from itself.
//!
//! The `.env` files that the service reads are its loader's business.

use std::sync::Arc;

use super::{Context, Untracked, slips};
use crate::diagnostic::suggest::did_you_mean;
use crate::diagnostic::{Code, Finding, Label, Origin, OriginKind, Severity, phrase};
use crate::input::interpolate::{Expansion, Fault, LookUp, Syntax, node_of};
use crate::input::{Environment, FileRef, Notes, Variable};
use crate::parse::dotenv::Dialect;
use crate::parse::{Document, Format, Role};
use crate::source::Span;
use crate::tree::{Key, Node};

/// The variables that `platform` sets by itself, as provided ones. Fields, reads in code and references all see them.
pub fn automatic(context: &Context<'_>, platform: &str, names: &[&str], notes: &mut Notes) -> Environment {
    let mut variables = Environment::default();
    for name in names {
        let key = context.store.variable(platform, name, "").key;
        // Nobody meant it for the service, so it is no slip if the service doesn't read it.
        notes.interpolated.insert(key.name.clone());
        variables.set(Variable::provided(&key));
    }
    variables
}

/// Adds the file's variables to `variables`. `shell` answers a reference before they do, and a name without a value.
pub fn read(
    context: &Context<'_>,
    file: &FileRef,
    shell: &dyn Fn(&str) -> Option<Variable>,
    variables: &mut Environment,
    notes: &mut Notes,
) {
    if let Some(untracked) = context.untracked.iter().find(|untracked| untracked.path == file.path) {
        return read_untracked(context, untracked, variables, notes);
    }
    let Some(document) = load(context, file, notes) else { return };
    let reader = env_file_key(context, file);

    for entry in document.roots.iter().flat_map(Node::entries) {
        if entry.node.is_null() {
            if let Some(variable) = shell(&entry.key.name) {
                variables.set(passed_on(variable, &entry.key));
            }
            continue;
        }

        let mut variable = Variable::in_file(&document, entry);
        if let Some(template) = variable.template.take() {
            let look_up = &mut |name: &str| shell(name).map(|found| found.value).or_else(|| variables.value_of(name));
            let expansion = interpolate(context, &entry.key, &entry.node, &template, look_up, notes);
            variable.value = node_of(&expansion.text, entry.node.span);
        }
        if let Some(span) = reader {
            variable.origin.via.push(Label::new(span, "read by this `env_file`"));
        }
        variables.set(variable);
    }
}

/// A file that only the deploy has provides the names that its example lists. Without one, it may hold anything.
fn read_untracked(context: &Context<'_>, untracked: &Untracked, variables: &mut Environment, notes: &mut Notes) {
    let Some(example) = &untracked.example else {
        notes.unseen.push(phrase(format_args!("the file `{}`", context.store.name_of(&untracked.path))));
        return;
    };
    let Some(example) = notes.load(context.store, example, Format::DOTENV, Role::Data) else { return };
    for entry in example.roots.iter().flat_map(Node::entries) {
        variables.set(Variable::provided(&entry.key));
    }
}

fn load(context: &Context<'_>, file: &FileRef, notes: &mut Notes) -> Option<Arc<Document>> {
    if file.path.as_os_str() == "/dev/null" {
        return None;
    }
    let known = notes.findings.len();
    let document = notes.load(context.store, file, Format::Env(file.format.unwrap_or(Dialect::Compose)), Role::Data);

    for finding in notes.findings.split_off(known) {
        match finding.code {
            // A line that is passed over matters only if it was meant for the service.
            Code::SurprisingValue if !context.service.reads_variable(&finding.path.to_string()) => {}
            Code::MissingFile => {
                let meant = slips::of_path(context.store, &file.path);
                notes.report(finding.maybe_help(meant.map(|meant| did_you_mean(context.store.name_of(&meant)))));
            }
            _ => notes.report(finding),
        }
    }
    document
}

/// The place where a Compose file names `file`, if one does.
fn env_file_key(context: &Context<'_>, file: &FileRef) -> Option<Span> {
    if file.format == Some(Dialect::Systemd) {
        return None;
    }
    file.named_at.filter(|span| context.store.document(span.file).role == Role::Manifest)
}

/// The shell's variable `source`, as the container gets it through a `name` that has no value.
pub fn passed_on(source: Variable, name: &Key) -> Variable {
    let via = vec![Label::new(name.span, "passed to the container here")];
    Variable { name: name.clone(), origin: Origin { via, ..Origin::named(source.origin.kind, &name.name) }, ..source }
}

/// Expands `template`, which is the value `written` of `variable`. As in Compose, an unset one is a warning, and empty.
pub fn interpolate(
    context: &Context<'_>,
    variable: &Key,
    written: &Node,
    template: &str,
    look_up: LookUp<'_>,
    notes: &mut Notes,
) -> Expansion {
    let expansion = notes.expand(written, template, Syntax::Compose, look_up);
    let name = &variable.name;
    for fault in &expansion.faults {
        let is_in_env_file = context.store.document(written.span.file).format.is_env();
        let origin = Origin::named(if is_in_env_file { OriginKind::EnvFile } else { OriginKind::Env }, name);
        context.service.note_secret(&Key::new(name.clone(), written.span.part(0..0)), written, &mut notes.secrets);
        notes.report(refusal(fault, written).path(context.service.path_of_variable(name)).origin(origin));
    }
    expansion
}

/// The finding about a fault in `value`, graded and explained as Compose treats it.
pub fn refusal(fault: &Fault, value: &Node) -> Finding {
    let finding = fault.finding(value);
    match fault {
        Fault::Unset { braced: true, .. } => finding.severity(Severity::Warning).help(
            "Compose makes it empty. It looks in the shell and the `.env` beside the Compose file, never in an `env_file`",
        ),
        Fault::Unset { .. } => finding.severity(Severity::Warning),
        Fault::Demanded(_) => {
            finding.help("list it under the `compose` block's `shell`, or give it a default with `:-`")
        }
        Fault::Malformed => Finding { code: Code::InvalidManifest, ..finding },
        Fault::Cycle | Fault::TooLarge => finding,
    }
}
