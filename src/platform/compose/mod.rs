//! The variables and arguments that Docker Compose gives one service.

mod detect;
mod service;

use std::path::Path;

use super::{Context, Deployment, Deploys, MANIFEST, Platform};
use crate::diagnostic::{Checked, Code, Finding, Label, Origin, OriginKind, Severity, phrase, text};
use crate::input::interpolate::{self, Expansion, Fault, Syntax, node_of};
use crate::input::{Block, FileRef, Finder, Listing, Notes, PROJECT};
use crate::input::{Environment, Variable};
use crate::parse::dotenv::Dialect;
use crate::parse::{Format, Role, words};
use crate::schema::known::{Takes, key};
use crate::schema::shape::Shape;
use crate::source::{Span, paths};
use crate::tree::{Entry, Form, Key, Node};
use service::Service;

pub static PLATFORM: Platform = Platform {
    key: "compose",
    title: "Compose",
    keys: &[
        key("files", Listing::TAKES_CONFIG, "Compose files; a later one wins"),
        key("service", Takes::Text, ""),
        key("args", Takes::Flag, "Whether the container's command is the service's arguments"),
    ],
    plan,
    detect: detect::detect,
};

struct Plan {
    span: Span,
    files: Vec<FileRef>,
    service: Option<Key>,
    args: bool,
    /// A pattern that matches nothing.
    faults: Vec<Finding>,
}

fn plan(block: &Block<'_>, finder: Finder<'_>) -> Checked<Box<dyn Deploys>> {
    if block.all("files").all(|files| files.one_or_many().is_empty()) {
        return PROJECT.refuse(block.span, "`compose` needs `files`").help("write `files: [compose.yaml]`").fail();
    }
    let mut faults = Vec::new();
    Ok(Box::new(Plan {
        span: block.span,
        files: block.files("files", finder, Listing::CONFIG, &mut faults)?,
        service: block.last("service", Shape::name)?,
        args: block.last("args", Shape::flag)?.unwrap_or(true),
        faults,
    }))
}

impl Deploys for Plan {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let notes = Notes { findings: self.faults.clone(), ..Notes::default() };
        let Some(folder) = self.files.first().map(|file| paths::folder_of(&file.path)) else {
            return Deployment { notes, ..Deployment::default() };
        };
        let mut reader = Reader { context, notes, project: context.simulated.clone() };
        reader.read_project_env(folder);
        let read = reader.service(self, folder).and_then(|service| reader.deployment(service, self));
        Deployment::or_blocked(read, reader.notes)
    }
}

/// Reads Compose files. `project` holds what `${…}` and bare keys see: the shell over the `.env` file.
struct Reader<'a> {
    context: &'a Context<'a>,
    notes: Notes,
    project: Environment,
}

impl Reader<'_> {
    fn read_project_env(&mut self, folder: &Path) {
        let file = FileRef { optional: true, ..FileRef::new(folder.join(".env")) };
        let mut from_file = Environment::default();
        if !self.context.store.files.is_folder(&file.path) {
            self.read_env_file(&file, Dialect::Compose, false, &mut from_file);
        }
        let shell = std::mem::take(&mut self.project).into_variables();
        self.project = Environment::of(from_file.into_variables().into_iter().chain(shell));
    }

    fn deployment(&mut self, service: Service, block: &Plan) -> Checked<Deployment> {
        let mut container = Environment::default();
        for (file, dialect) in &service.env_files {
            self.read_env_file(file, *dialect, true, &mut container);
        }
        for Entry { key, node } in service.environment.into_values() {
            if node.is_null() {
                container.unset(&key.name);
                self.look_up_bare(&key).into_iter().for_each(|variable| container.set(variable));
                continue;
            }
            let expansion =
                self.interpolate(&node, node.as_str().unwrap_or_default(), Some(&key), &Environment::default());
            let mut variable = Variable::of(key, node_of(&expansion.text, node.span), OriginKind::Env);
            variable.origin.via = expansion
                .used
                .iter()
                .map(|(name, value)| Label::new(value.span, text!("`{}` is set here", phrase(name))))
                .collect();
            container.set(Variable { committed: true, ..variable });
        }
        let command = service.command.filter(|_| block.args && self.context.service.takes_arguments());
        let arguments = command.map(|command| self.words(&command)).transpose()?.unwrap_or_default();
        Ok(Deployment { variables: container.into_variables(), arguments, ..Deployment::default() })
    }

    fn look_up_bare(&self, name: &Key) -> Option<Variable> {
        self.project.get(&name.name).map(|source| passed_on(source, name))
    }

    fn read_env_file(&mut self, file: &FileRef, dialect: Dialect, is_for_container: bool, variables: &mut Environment) {
        let Some(document) = self.notes.load(self.context.store, file, Format::Env(dialect), Role::Data) else {
            return;
        };
        for entry in document.roots.iter().flat_map(Node::entries) {
            if entry.node.is_null() {
                self.look_up_bare(&entry.key).into_iter().for_each(|variable| variables.set(variable));
                continue;
            }
            let mut variable = if dialect == Dialect::Raw {
                Variable::new(entry, OriginKind::EnvFile)
            } else {
                Variable::in_file(&document, entry)
            };
            if let Some(template) = variable.template.take() {
                variable.value = node_of(
                    &self.interpolate(&entry.node, &template, Some(&entry.key), variables).text,
                    entry.node.span,
                );
            }
            if variable.value.form == Form::BareText {
                // Compose is the loader here, so there is no doubt about a `#`.
                variable.value.form = Form::Text;
            }
            if is_for_container {
                variable.origin.via.extend(file.named_at.map(|span| Label::new(span, "read by this `env_file`")));
            }
            variables.set(variable);
        }
    }

    /// Reports as Compose does: an unset variable is a warning, and empty.
    fn interpolate(
        &mut self,
        written: &Node,
        template: &str,
        variable: Option<&Key>,
        earlier: &Environment,
    ) -> Expansion {
        let project = &self.project;
        let expansion = self.notes.expand(written, template, Syntax::Compose, &mut |name| {
            project.value_of(name).or_else(|| earlier.value_of(name))
        });
        for fault in &expansion.faults {
            let mut finding = refusal(fault, written);
            if let Some(Key { name, .. }) = variable {
                let is_in_env_file = self.context.store.document(written.span.file).format.is_env();
                let origin = Origin::named(if is_in_env_file { OriginKind::EnvFile } else { OriginKind::Env }, name);
                finding = finding.path(self.context.service.path_of_variable(name)).origin(origin);
                self.context.service.note_secret(
                    &Key::new(name.clone(), written.span.part(0..0)),
                    written,
                    &mut self.notes.secrets,
                );
            } else {
                self.notes.secrets.veil(written);
            }
            if matches!(fault, Fault::Unset { braced: true, .. }) {
                finding = finding.help("Compose makes it empty. It looks in the shell and the `.env` beside the Compose file, never in an `env_file`");
            }
            // The pass over the whole file may have met it already, knowing less about it.
            let holds_it = |span: Span| {
                span.file == written.span.file && span.start <= written.span.start && written.span.end <= span.end
            };
            self.notes
                .findings
                .retain(|known| !(holds_it(known.at.span) && known.path.0.is_empty() && known.is_error()));
            self.notes.report(finding);
        }
        expansion
    }

    fn interpolate_node(&mut self, node: &Node) -> Checked<String> {
        let template = node.value.to_text().map_or_else(|| MANIFEST.expected(node, "a string"), Ok)?;
        Ok(self.interpolate(node, &template, None, &Environment::default()).text)
    }

    /// Compose interpolates a whole file before it starts anything, so any service's `${X:?}` stops this one.
    fn check_demands(&mut self, root: &Node) {
        root.each_scalar(&mut |node| {
            let template = node.as_str().filter(|text| text.contains("${")).unwrap_or_default();
            let faults = interpolate::expand(template, Syntax::Compose, &mut |name| self.project.value_of(name)).faults;
            for finding in faults.iter().map(|fault| refusal(fault, node)).filter(Finding::is_error) {
                self.notes.secrets.veil(node);
                self.notes.report(finding);
            }
        });
    }

    fn words(&mut self, command: &Node) -> Checked<Vec<Node>> {
        let Some(items) = command.as_array() else {
            let line = self.interpolate_node(command)?;
            let split = words::split(&line, &self.context.store.written(command.span), command.span);
            return split.ok_or_else(|| {
                self.notes.secrets.veil(command);
                MANIFEST.refuse(command.span, "a quote in `command` is never closed").into()
            });
        };
        items.iter().map(|item| Ok(Node::text(self.interpolate_node(item)?, item.span))).collect()
    }
}

fn passed_on(source: &Variable, name: &Key) -> Variable {
    let via = vec![Label::new(name.span, "passed to the container here")];
    Variable {
        name: name.clone(),
        origin: Origin { via, ..Origin::named(source.origin.kind, &name.name) },
        ..source.clone()
    }
}

fn refusal(fault: &Fault, value: &Node) -> Finding {
    match fault {
        Fault::Unset { .. } => fault.finding(value).severity(Severity::Warning),
        Fault::Malformed => Finding { code: Code::InvalidManifest, ..fault.finding(value) },
        Fault::Demanded(_) | Fault::Cycle | Fault::TooLarge => fault.finding(value),
    }
}
