//! `unexpanded-variable`: `${X}`, `$(X)`, `{{ X }}` or `<no value>` reaches the service as text.

use crate::across::comparison::{Comparison, Outcome, Rule};
use crate::across::record::Record;
use crate::diagnostic::{Code, Finding, Text, credentials};
use crate::input::Variable;
use crate::loader::file_names;
use crate::parse::Format;
use crate::platform::Depth;
use crate::project::Project;
use crate::tree::{KeyPath, Node};

pub static RULE: Rule = Rule { applies: |project, _| has_platform(project), check };

/// With one of these anywhere in a command, a shell or a script may expand the rest.
const SHELLS: &[&str] = &["ash", "bash", "cmd", "dash", "powershell", "pwsh", "sh", "zsh"];
/// These fill marks in before a manifest is applied: gettext's, Flux's, Azure DevOps', and common template engines.
const REPLACERS: &[&str] = &[
    "ansible",
    "envsubst",
    "gomplate",
    "j2",
    "jinja2",
    "mustache",
    "postBuild",
    "replace-tokens",
    "replacetokens",
    "Octopus",
    "kustomize edit",
    "sed",
    "avp.kubernetes.io",
];

/// Azure DevOps' task and Kustomize's `vars` fill in `$(NAME)`.
const PARENTHESES_REPLACERS: &[&str] = &["objref", "replacetokens", "varReference"];

/// The ways in which people refer to a variable.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Braces,
    Bare,
    Parentheses,
    Template,
    /// Go's templates write this for a value that is absent.
    NoValue,
}

/// One mark in a text, and what it refers to.
struct Reference<'t> {
    mark: Mark,
    name: &'t str,
}

fn has_platform(project: &Project) -> bool {
    project.targets.iter().any(|target| !target.plan.platforms.is_empty())
}

fn check(comparison: &Comparison<'_>, outcome: &mut Outcome) {
    for record in comparison.selected().map(|member| member.record) {
        let variables = record.variables.winners().filter(|variable| variable.committed && !variable.is_loaded);
        let mut findings = Vec::from_iter(variables.filter_map(|variable| of_variable(comparison, record, variable)));
        findings.extend(of_command(comparison, record));
        for finding in findings {
            if !outcome.has(record, finding.at.span) {
                outcome.report(record, finding);
            }
        }
    }
}

fn of_variable(comparison: &Comparison<'_>, record: &Record, variable: &Variable) -> Option<Finding> {
    let written = record.as_written(variable);
    let reference = first_reference(written.as_str()?)?;
    let is_in_dockerfile = comparison.store.document(written.span.file).format == Format::Dockerfile;
    let is_in_cluster = record.network.is_in_cluster && record.target.plan.depth() == Depth::Exact;

    let help = match reference.mark {
        Mark::NoValue => "the template reads a value that is not set",
        Mark::Parentheses if is_in_dockerfile => "`ENV` runs no command, so work the value out in the entrypoint",
        // Docker has expanded all that it will, so what is left was escaped on purpose.
        _ if is_in_dockerfile || !is_in_cluster || !is_variable_name(reference.name) => return None,
        _ if credentials::is_credential_name(&variable.name.name) && reference.mark == Mark::Bare => return None,
        _ if is_for_a_shell(record, variable) || may_be_replaced(comparison, record, written, &reference) => {
            return None;
        }
        Mark::Parentheses => "Kubernetes expands `$(NAME)` only if the container defines `NAME` above this line",
        _ if has_expanding_loader(comparison) => return None,
        _ => "Kubernetes expands only `$(NAME)`, of a variable that the container defines above this line",
    };
    Some(
        finding(written, &reference)
            .path(KeyPath::of_key(&variable.name.name))
            .origin(variable.origin.clone())
            .help(help),
    )
}

/// A command in the exec form is started with no shell.
fn of_command(comparison: &Comparison<'_>, record: &Record) -> Option<Finding> {
    if has_shell(record) {
        return None;
    }
    let (word, reference) = record.command.iter().find_map(|word| Some((word, first_reference(word.as_str()?)?)))?;
    let is_in_dockerfile = comparison.store.document(word.span.file).format == Format::Dockerfile;
    let is_exact = is_in_dockerfile || record.target.plan.depth() == Depth::Exact;
    if !is_exact || !is_variable_name(reference.name) {
        return None;
    }
    if !is_in_dockerfile && may_be_replaced(comparison, record, word, &reference) {
        return None;
    }
    if reference.mark == Mark::Braces && has_expanding_loader(comparison) {
        return None;
    }

    let help = match reference.mark {
        Mark::Parentheses if record.network.is_in_cluster && !is_in_dockerfile => {
            "Kubernetes expands `$(NAME)` only if the container's `env` or `envFrom` defines it"
        }
        _ => "no shell starts this command; to have it expanded, give the whole line to `sh -c`",
    };
    Some(finding(word, &reference).path(KeyPath::of_key(reference.name)).help(help))
}

fn finding(node: &Node, reference: &Reference<'_>) -> Finding {
    let words = match reference.mark {
        Mark::NoValue => "the service gets the words `<no value>`".to_owned(),
        _ if is_variable_name(reference.name) => {
            format!("nothing expands `{}`, so the service gets it as text", reference.name)
        }
        _ => "nothing runs this command, so the service gets it as text".to_owned(),
    };
    Finding::new(
        Code::UnexpandedVariable,
        node.span,
        Text::revealing(node, words, "nothing expands the reference in this, so the service gets it as text"),
    )
}

/// Spring, which alone takes the JVM's properties, also looks up the placeholders in its variables and arguments.
fn has_expanding_loader(comparison: &Comparison<'_>) -> bool {
    comparison.service.loader.reads_system_properties
}

fn has_shell(record: &Record) -> bool {
    let mut programs = record.command.iter().filter_map(|word| word.as_str()?.rsplit('/').next());
    programs.any(|program| SHELLS.contains(&program) || program.ends_with(".sh") || program.contains("entrypoint"))
}

/// Whether a variable holds a command or options, which a shell may yet evaluate.
fn is_for_a_shell(record: &Record, variable: &Variable) -> bool {
    let last_word = variable.name.name.rsplit('_').next().unwrap_or_default();
    has_shell(record) && ["ARGS", "CMD", "COMMAND", "OPTIONS", "OPTS", "SCRIPT"].contains(&last_word)
}

/// Whether a step of the deploy, or a source that can't be seen, may give the mark its value.
fn may_be_replaced(comparison: &Comparison<'_>, record: &Record, node: &Node, reference: &Reference<'_>) -> bool {
    if reference.mark == Mark::Parentheses {
        let is_set_beside = comparison.records.iter().any(|other| other.variables.get(reference.name).is_some());
        let may_be_unseen = !record.gaps.is_empty() && !is_set_beside;
        return may_be_unseen || comparison.mentions().has_any_word(PARENTHESES_REPLACERS);
    }
    let document = comparison.store.document(comparison.store.in_repository(node.span).file);
    let is_template = document.source.path().is_some_and(file_names::is_example);
    // A deploy that leaves a mark in the image's name would fail, so something fills those in.
    let has_marked_image = record.network.image.as_deref().and_then(first_reference).is_some();
    is_template || has_marked_image || comparison.mentions().has_any_word(REPLACERS)
}

fn first_reference(text: &str) -> Option<Reference<'_>> {
    if text.contains("<no value>") {
        return Some(Reference { mark: Mark::NoValue, name: "" });
    }
    let between = |start: &str, end: char| Some(text.split_once(start)?.1.split_once(end)?.0.trim());
    if let Some(name) = between("$(", ')') {
        return Some(Reference { mark: Mark::Parentheses, name });
    }
    if let Some(name) = between("{{", '}') {
        return Some(Reference { mark: Mark::Template, name });
    }
    if let Some(inside) = between("${", '}') {
        return Some(Reference { mark: Mark::Braces, name: inside.split([':', '-']).next()? });
    }
    let rest = text.split_once('$')?.1;
    let name = rest.split(|character: char| !character.is_ascii_alphanumeric() && character != '_').next()?;
    Some(Reference { mark: Mark::Bare, name })
}

/// A name in lower case is a log format's or a message template's, which the service fills in itself.
fn is_variable_name(name: &str) -> bool {
    name.len() > 2
        && name.starts_with(|first: char| first.is_ascii_uppercase())
        && name.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b'_')
}
