//! One container of an Amazon ECS task definition.

mod detect;

use super::choice::choose;
use super::survey::Surveyor;
use super::{ARGS, Context, Deployment, Deploys, MANIFEST, Platform, Start, given, has_foreign_words, list};
use crate::diagnostic::{Checked, OriginKind, phrase, text};
use crate::input::{Block, Environment, FileRef, Finder, Notes, Variable};
use crate::parse::{Format, Role};
use crate::schema::known::{Takes, key};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Key, Node};

pub static PLATFORM: Platform = Platform {
    key: "ecs",
    title: "ECS",
    keys: &[key("taskDefinition", Takes::Text, "Its JSON or YAML file"), key("container", Takes::Text, ""), ARGS],
    is_runtime: true,
    plan,
    surveyor: Surveyor { detect: detect::detect, ..Surveyor::NONE },
};

struct Plan {
    span: Span,
    file: FileRef,
    container: Option<Key>,
    has_foreign_words: bool,
}

fn plan(block: &Block<'_>, finder: Finder<'_>) -> Checked<Box<dyn Deploys>> {
    Ok(Box::new(Plan {
        span: block.span,
        file: block.needed("taskDefinition", |_, node| finder.one(node))?,
        container: block.last("container", Shape::name)?,
        has_foreign_words: has_foreign_words(block)?,
    }))
}

impl Deploys for Plan {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let mut notes = Notes::default();
        let read = self.task(context, &mut notes);
        Deployment::or_blocked(read, notes)
    }
}

impl Plan {
    fn task(&self, context: &Context<'_>, notes: &mut Notes) -> Checked<Deployment> {
        let file = notes.load(context.store, &self.file, Format::of_named(&self.file.path), Role::Manifest);
        let Some(file) = file else { return Ok(Deployment::default()) };
        let root = file.single_root()?.ok_or_else(|| MANIFEST.refuse(file.start(), "the task definition is empty"))?;
        // `describe-task-definition` wraps it, and Terraform takes the list alone.
        let task = root.get("taskDefinition").unwrap_or(root);
        let containers =
            task.as_array().map_or_else(|| MANIFEST.list(MANIFEST.needed(task, "containerDefinitions")?), Ok)?;
        let named =
            containers.iter().map(|container| Ok((container, name_of(container)?))).collect::<Checked<Vec<_>>>()?;
        let (container, _) =
            choose("container", self.container.as_ref(), self.span, &named, |(_, name)| vec![name.name.to_string()])?;
        // A fault in any container has the whole task refused.
        let mut variables = Environment::default();
        for (each, _) in &named {
            let own = environment(context, each, notes)?;
            if std::ptr::eq(*each, *container) {
                variables = own;
            }
        }
        notes.unseen.extend(
            (!list(container, "environmentFiles")?.is_empty()).then(|| phrase("one of the task's `environmentFiles`")),
        );
        let words =
            |key| given(container, key).map(|words| MANIFEST.list(words)?.iter().map(string).collect()).transpose();
        let start = Start { entrypoint: words("entryPoint")?, command: words("command")? };
        Ok(Deployment {
            variables: variables.into_variables(),
            start,
            has_foreign_words: self.has_foreign_words,
            ..Deployment::default()
        })
    }
}

fn name_of(node: &Node) -> Checked<Key> {
    MANIFEST.map(node).and_then(|_| MANIFEST.name(MANIFEST.needed(node, "name")?))
}

fn string(node: &Node) -> Checked<Node> {
    MANIFEST.text(node).map(|text| Node::text(text, node.span))
}

fn environment(context: &Context<'_>, container: &Node, notes: &mut Notes) -> Checked<Environment> {
    let mut variables = Environment::default();
    for entry in list(container, "environment")? {
        MANIFEST.keys(entry, &["name", "value"])?;
        let name = name_of(entry)?;
        let value = given(entry, "value").map_or(Ok(Node::text("", name.span)), string)?;
        variables.set(Variable { committed: true, ..Variable::of(name, value, OriginKind::Env) });
    }
    for entry in list(container, "secrets")? {
        MANIFEST.keys(entry, &["name", "valueFrom"]).and_then(|_| MANIFEST.needed(entry, "valueFrom"))?;
        let name = name_of(entry)?;
        if let Some(other) = variables.get(&name.name) {
            let finding =
                MANIFEST.refuse(name.span, text!("ECS refuses a task that sets the secret `{}` twice", &name));
            notes.report(
                finding
                    .path(context.service.path_of_variable(&name.name))
                    .related(other.name.span, "also set here")
                    .help("keep one of them"),
            );
        }
        variables.set(Variable::provided(&name));
    }
    Ok(variables)
}
