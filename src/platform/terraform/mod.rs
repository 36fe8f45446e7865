//! The variables that Terraform gives a container or a function. Terraform is read, and never run.
//!
//! `language` evaluates the code, `containers` knows the resources that run a service, and `plan` puts the two together
//! for one root module in one environment. `detect` finds those, with `var_files` and `commands`.

mod commands;
mod containers;
mod detect;
mod language;
mod plan;
mod var_files;

use super::choice::choose;
use super::survey::Surveyor;
use super::{ARGS, Context, Deployment, Deploys, Depth, Platform, Start, env_files, ignores_arguments};
use crate::diagnostic::{Checked, Code, Finding, OriginKind, phrase};
use crate::input::{Block, Finder, Notes, Reference, Variable};
use crate::parse::Store;
use crate::schema::known::{Takes, key};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Key, Node};
use containers::Container;
use language::{Member, Traced};
use plan::{Evaluation, Invocation};

const TITLE: &str = "Terraform";

pub static PLATFORM: Platform = Platform {
    key: "terraform",
    title: TITLE,
    keys: &[
        key("dir", Takes::Text, "The folder of the root module, or of a Terragrunt unit"),
        key("varFiles", Takes::NAMES, "The files that the deploy names with `-var-file`, in order"),
        key("fromDeploy", Takes::NAMES, "The input variables that the deploy sets, so that their defaults don't count"),
        key("setBy", Takes::NAMES, "Scripts and workflows whose `TF_VAR_name` and `-var` give values"),
        key("workspace", Takes::Text, "The value of `terraform.workspace`"),
        key("workload", Takes::Text, "A container's name, a resource's address, or `address/container`"),
        ARGS,
    ],
    is_runtime: true,
    plan,
    surveyor: Surveyor { detect: detect::detect, ..Surveyor::NONE },
};

/// A target's `terraform` block.
struct Settings {
    span: Span,
    invocation: Invocation,
    workload: Option<Key>,
    ignores_arguments: bool,
}

fn plan(block: &Block<'_>, finder: Finder<'_>) -> Checked<Box<dyn Deploys>> {
    let files = |key| block.all(key).flat_map(Node::one_or_many).map(|name| finder.one(name)).collect::<Checked<_>>();
    let invocation = Invocation {
        folder: block.needed("dir", |_, node| finder.one(node))?.path,
        var_files: files("varFiles")?,
        set_by: files("setBy")?,
        from_deploy: block.names("fromDeploy")?.into_iter().map(|name| name.name).collect(),
        workspace: block.last("workspace", Shape::name)?,
    };
    Ok(Box::new(Settings {
        span: block.span,
        invocation,
        workload: block.last("workload", Shape::name)?,
        ignores_arguments: ignores_arguments(block)?,
    }))
}

impl Deploys for Settings {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let mut notes = Notes::default();
        let read = self.deployment(context, &mut notes);
        Deployment::or_blocked(read, notes)
    }
}

impl Settings {
    fn deployment(&self, context: &Context<'_>, notes: &mut Notes) -> Checked<Deployment> {
        let Some(evaluation) = self.invocation.evaluate(context.store) else {
            return Finding::new(Code::MissingFile, self.span, "there is no `.tf` file in this `dir`").fail();
        };
        take_notes(&evaluation, notes);
        if notes.is_blocked() {
            return Ok(Deployment::default());
        }

        let container =
            choose("workload", self.workload.as_ref(), self.span, &evaluation.containers, Container::names)?;
        notes.unseen.extend(container.gaps.iter().map(phrase));
        let mut variables = env_files::automatic(context, TITLE, &container.automatic, notes);
        for Member { key, value } in &container.variables {
            let name = Key::new(key.partial_text(), key.span);
            // A reading by shape proves nothing, so it may use a value that something unseen could replace.
            let is_known = !value.is_doubtful || container.depth == Depth::Shape;
            variables.set(match text_of(value, notes) {
                Some(text) if is_known => Variable { committed: true, ..Variable::of(name, text, OriginKind::Env) },
                _ => Variable::provided(&name).with_reference(reference_to(context.store, value)),
            });
        }

        let start = Start {
            entrypoint: container.entrypoint.as_ref().map(|list| words(list, notes)),
            command: container.command.as_ref().map(|list| words(list, notes)),
        };
        let variables = variables.into_variables();
        Ok(Deployment { variables, start, ignores_arguments: self.ignores_arguments, ..Deployment::default() })
    }
}

fn take_notes(evaluation: &Evaluation, notes: &mut Notes) {
    notes.files.extend(evaluation.files.iter().cloned());
    notes.findings.extend(evaluation.findings.iter().cloned());
    notes.secrets.hidden.extend(&evaluation.secrets.hidden);
    notes.secrets.suspects.extend(evaluation.secrets.suspects.iter().cloned());
}

/// The text that the service gets for a value, if all of it is known. What flows into it is noted.
fn text_of(value: &Traced, notes: &mut Notes) -> Option<Node> {
    let text = value.text().ok()?;
    for source in &value.sources {
        notes.secrets.flow(source, value.span, Some(&text));
    }
    if !value.sources.is_empty() {
        notes.derived.insert(value.span);
    }
    Some(Node::text(text, value.span))
}

/// What a provided value is worked out from. The code may hold a secret, so it is compared and never shown.
fn reference_to(store: &Store, value: &Traced) -> Reference {
    let mut code = String::new();
    write_code(store, value, &mut code);
    let supplier = Some(Node::text(code, value.span));
    Reference { text: "a Terraform expression".into(), parts: Vec::new(), is_to_secret: false, supplier }
}

fn write_code(store: &Store, value: &Traced, code: &mut String) {
    code.push_str(&value.partial_text());
    if value.is_open() {
        code.extend(store.document(value.span.file).source.slice(value.span).split_whitespace());
    }
    for child in value.children() {
        write_code(store, child, code);
    }
}

fn words(list: &Traced, notes: &mut Notes) -> Vec<Node> {
    let Ok(words) = list.items() else { return vec![Node::provided(list.span)] };
    words.iter().map(|word| text_of(word, notes).unwrap_or(Node::provided(word.span))).collect()
}
