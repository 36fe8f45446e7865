//! `helm template`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::HashSet;

use super::origins::{self, Written};
use super::render::{self, Renders};
use crate::diagnostic::{Checked, Finding, phrase, text};
use crate::input::{Block, FileRef, Finder, Listing, Notes, PROJECT};
use crate::parse::{Document, Format, Role, Store};
use crate::platform::Context;
use crate::schema::known::{Known, Takes, key};
use crate::schema::shape::Shape;
use crate::source::child::Outcome;
use crate::source::{Existing, Span, paths, write_atomically};
use crate::tree::{Entry, Key, Node, Value};

pub const KEYS: [Known; 4] = [
    key("chart", Takes::Text, "Its folder"),
    key("values", Listing::TAKES_CONFIG, "Values files; a later one wins"),
    key("set", Takes::Map(&Takes::Anything), "Values over those, by their dotted paths"),
    key("release", Takes::Text, ""),
];

pub struct Chart {
    folder: FileRef,
    span: Span,
    values: Vec<FileRef>,
    set: Vec<Entry>,
    release: Option<Key>,
    /// A pattern that matches nothing.
    faults: Vec<Finding>,
}

impl Chart {
    pub fn read(block: &Block<'_>, finder: Finder<'_>) -> Checked<Self> {
        let set = block.all("set").map(|set| PROJECT.map(set)).collect::<Checked<Vec<_>>>()?.concat();
        if let Some(entry) = set.iter().find(|entry| entry.key.name.contains(['=', ','])) {
            return PROJECT.refuse(entry.key.span, "a key under `set` is a path such as `image.tag`").fail();
        }
        let mut faults = Vec::new();
        Ok(Self {
            folder: block.needed("chart", |_, node| finder.one(node))?,
            span: block.span,
            values: block.files("values", finder, Listing::CONFIG, &mut faults)?,
            set,
            release: block.last("release", Shape::name)?,
            faults,
        })
    }

    pub fn new(folder: &Path, values: Option<&Path>, span: Span) -> Self {
        let values = Vec::from_iter(values.map(|path| FileRef::new(path.to_owned())));
        Self {
            folder: FileRef::new(folder.to_owned()),
            span,
            values,
            set: Vec::new(),
            release: None,
            faults: Vec::new(),
        }
    }

    /// Each value is joined to its option, and the rest follows `--`, so none can become an option.
    fn template(&self, chart: &Path, values: &[&FileRef]) -> Command {
        let mut command = helm();
        command.arg("template").args(
            values.iter().map(|file| format!("--values=\"{}\"", file.path.display().to_string().replace('"', "\"\""))),
        );
        command.args(self.set.iter().map(|Entry { key, node }| match &node.value {
            Value::String(text) => format!("--set-literal={}={text}", key.name),
            value if node.is_container() => format!("--set-json={}={}", key.name, value.to_json()),
            value => format!("--set={}={}", key.name, value.to_json()),
        }));
        command.arg("--").arg(self.release.as_ref().map_or("release-name", |release| &release.name)).arg(chart);
        command
    }

    /// The values that count, the strongest first.
    fn written(&self, files: &[Arc<Document>]) -> Vec<Written> {
        let mut written = Vec::new();
        for Entry { key, node } in self.set.iter().rev() {
            origins::collect(
                node,
                &format!(".{}", key.name),
                &key.name.rsplit('.').next().unwrap_or_default().into(),
                &mut written,
            );
        }
        files
            .iter()
            .rev()
            .flat_map(|file| &file.roots)
            .for_each(|root| origins::collect(root, "", &EcoString::new(), &mut written));
        written
    }

    fn run(&self, context: &Context<'_>, notes: &mut Notes) -> Checked<Outcome> {
        let (store, folder) = (context.store, &self.folder.path);
        let is_packed = |dependency: &Node| {
            let name = dependency.get("name").and_then(Node::as_str).unwrap_or_default();
            store.files.exists(&folder.join("charts").join(name))
                || store
                    .files
                    .list(&folder.join("charts"), 1)
                    .iter()
                    .any(|file| paths::file_name(file).starts_with(name))
        };
        let scratch = (!dependencies(store, folder).iter().all(is_packed)).then(tempfile::tempdir).transpose();
        let scratch = scratch.map_err(|error| {
            PROJECT.refuse(self.span, text!("there is no room to copy the chart: {}", phrase(paths::reason(&error))))
        })?;
        let complete = scratch
            .as_ref()
            .map_or(Ok(Ok(folder.clone())), |scratch| self.with_dependencies(context, scratch.path(), notes))?;
        let values = Vec::from_iter(self.values.iter().filter(|file| file.is_wanted(&store.files)));
        complete.map_or_else(
            |complaint| Ok(Err(complaint)),
            |path| render::run(&mut [self.template(&path, &values)], self.span),
        )
    }

    /// Fetching writes into a chart, so it is done in a copy.
    fn with_dependencies(
        &self,
        context: &Context<'_>,
        scratch: &Path,
        notes: &mut Notes,
    ) -> Checked<Result<PathBuf, String>> {
        let copy_of = |path: &Path| scratch.join(path.strip_prefix("/").unwrap_or(path));
        let (mut waiting, mut seen) = (vec![self.folder.path.clone()], HashSet::default());
        while let Some(folder) = waiting.pop().filter(|folder| seen.insert(folder.clone())) {
            for repository in
                dependencies(context.store, &folder).iter().filter_map(|dependency| dependency.get("repository"))
            {
                match repository.as_str().unwrap_or_default().strip_prefix("file://") {
                    Some(path) => waiting.push(paths::join(&folder, path)),
                    None if context.allows_network || repository.as_str() == Some("") => {}
                    None => return render::needs_network(repository.span).fail(),
                }
            }
            for file in context.store.files.list(&folder, usize::MAX) {
                let copied = context
                    .store
                    .files
                    .read(&file)
                    .ok()
                    .and_then(|bytes| write_atomically(&copy_of(&file), &bytes, Existing::Keep).ok());
                notes.files.extend(copied.map(|()| file));
            }
        }
        let mut update = helm();
        update
            .args(["dependency", "update"])
            .args((!context.allows_network).then_some("--skip-refresh"))
            .arg("--")
            .arg(copy_of(&self.folder.path));
        Ok(render::run(&mut [update], self.span)?.map(|_| copy_of(&self.folder.path)))
    }
}

impl Renders for Chart {
    fn key(&self) -> String {
        format!("{:?} {}", self.template(&self.folder.path, &Vec::from_iter(&self.values)), self.faults.len())
    }

    fn render(&self, context: &Context<'_>, notes: &mut Notes) -> Checked<Arc<Document>> {
        let (store, folder) = (context.store, &self.folder.path);
        notes.findings.extend_from_slice(&self.faults);
        let own = [
            FileRef { path: folder.join("Chart.yaml"), ..self.folder.clone() },
            FileRef { optional: true, ..FileRef::new(folder.join("values.yaml")) },
        ];
        let mut files = Vec::from_iter(
            own.iter().chain(&self.values).filter_map(|file| notes.load(store, file, Format::Yaml, Role::Manifest)),
        );
        notes.files.extend(store.files.list(&folder.join("templates"), usize::MAX));
        if let Some(position) = notes.findings.iter().position(|finding| finding.blocks) {
            return notes.findings.remove(position).fail();
        }
        let chart = files.remove(0);
        let written = self.written(&files);

        let output = context.rendered.recall(self.key(), || self.run(context, notes))?;
        let output = output.map_err(|complaint| {
            let named = complaint.split(|c: char| c.is_whitespace() || "()\"".contains(c)).find_map(|word| {
                let mut parts = word.split(':');
                Some((
                    template(store, folder, parts.next().filter(|name| name.contains("/templates/"))?)?,
                    parts.next().and_then(|line| line.parse().ok()),
                ))
            });
            let at = named.map_or(chart.start(), |(file, line)| start_of_line(&file, line.unwrap_or(1)));
            render::failure(context, "Helm", at, &complaint, &written)
        })?;

        let rendered = render::keep(context, format!("<helm template {}>", store.name_of(folder)), output);
        let (folder, mut paths) = (folder.clone(), HashSet::default());
        let effective =
            Vec::from_iter(written.into_iter().filter(|each| each.path.is_empty() || paths.insert(each.path.clone())));
        store.set_origins(
            rendered.id(),
            Arc::new(move |store, span| {
                origin(store, &folder, &effective, span).unwrap_or(origins::place(chart.start()))
            }),
        );
        Ok(rendered)
    }
}

fn helm() -> Command {
    let mut command = Command::new("helm");
    command.envs([("HELM_NO_PLUGINS", "1"), ("HELM_PLUGINS", "/nonexistent"), ("HELM_DEBUG", "false")]);
    command
}

fn dependencies(store: &Store, chart: &Path) -> Vec<Node> {
    let file = store.load(&chart.join("Chart.yaml"), Format::Yaml, Role::Manifest);
    file.roots.iter().filter_map(|root| root.get("dependencies")).flat_map(Node::items).cloned().collect()
}

/// Helm names a template from the chart's name, as in `shop/templates/pod.yaml`.
fn template(store: &Store, chart: &Path, name: &str) -> Option<Arc<Document>> {
    let path = paths::join(chart, name.split_once('/')?.1);
    store.files.is_file(&path).then(|| store.load(&path, Format::Yaml, Role::Manifest))
}

fn start_of_line(file: &Document, line: usize) -> Span {
    let offset = file.source.text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
    file.source.span(offset..offset)
}

fn origin(store: &Store, chart: &Path, values: &[Written], span: Span) -> Option<Node> {
    let rendered = store.document(span.file);
    let own = origins::at(&rendered.roots, span).and_then(|(_, own)| own);
    let (_, after) = rendered.source.text[..span.range().start].rsplit_once("# Source: ")?;
    let template = template(store, chart, after.lines().next()?.trim());
    let lines = Vec::from_iter(template.iter().flat_map(|file| file.source.text.lines()));
    let has_word = |line: &str, word: &str| {
        line.split(|c: char| c.is_whitespace() || ":,{}[]\"'".contains(c)).any(|each| each == word)
    };
    let line = own.as_ref().and_then(|own| {
        let named = lines.iter().position(|line| has_word(line, &own.name));
        let literal = || lines.iter().position(|line| has_word(line, &own.text));
        if own.is_name { literal().or(named) } else { named.or_else(literal) }
    });
    let from_values = own.as_ref().and_then(|own| {
        // A variable's value is on the line of its name, or on the next.
        let near = line.map_or(&[][..], |line| &lines[line..lines.len().min(line + 2)]);
        let references = near.iter().flat_map(|line| line.split(".Values").skip(1));
        let paths = Vec::from_iter(
            references.filter_map(|rest| rest.split(|c: char| !c.is_alphanumeric() && !"._".contains(c)).next()),
        );
        let referred = values
            .iter()
            .find(|value| !value.path.is_empty() && paths.contains(&value.path.as_str()) && value.becomes(own));
        let is_literal = lines.iter().any(|line| line.contains(&*own.text));
        referred.or_else(|| origins::certain(own, values, true).filter(|_| !is_literal))
    });
    from_values
        .map(|value| value.node.clone())
        .or_else(|| Some(origins::place(start_of_line(&*template?, line.map_or(1, |line| line + 1)))))
}
