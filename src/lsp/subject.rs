//! What is being written at a place, and which field of a service that is.

use super::cursor::Cursor;
use super::workspace::{Spot, Workspace};
use crate::input::is_project_file;
use crate::loader::Service;
use crate::parse::{Format, Role};
use crate::project;
use crate::run::{Run, Trace};
use crate::schema::FieldId;
use crate::tree::{KeyPath, Segment};

/// A manifest or a target lists variables under these.
const HOLDERS: [&str; 6] = ["environment", "env", "data", "stringData", "provided", "secrets"];

pub enum Subject {
    /// A key of the object at this path.
    Key(Vec<Segment>),
    Value(Vec<Segment>),
    Variable,
    ValueOfVariable(String),
}

pub struct Question {
    pub run: Run,
    pub subject: Subject,
    pub cursor: Cursor,
    pub word: String,
}

impl Question {
    /// Nothing where no setting can stand.
    pub fn at(workspace: &Workspace, spot: &Spot<'_>) -> Option<Self> {
        let format = Format::of(&spot.path)
            .or(crate::source::paths::file_name(&spot.path).starts_with("env").then_some(Format::DOTENV))?;
        let mut run = workspace.trace(&spot.path)?;
        let is_read = !run.results.traces.is_empty();
        // A new `.env` file has no target yet.
        if !is_read && format.is_env() {
            run = workspace.trace(&project::nearest(&run.store.files, &spot.path)?)?;
        }
        let cursor = Cursor::at(spot.text, spot.offset, format);
        let keys_are_variables =
            format.is_env() && !run.results.traces.iter().any(|trace| trace.service.loader.files.has_env_keys);
        let subject = match (cursor.path.last(), cursor.is_in_value) {
            _ if run.store.loaded_as(format, Role::Manifest).contains(&spot.path) || is_project_file(&spot.path) => {
                in_manifest(&cursor, spot)?
            }
            (Some(Segment::Key(name)), true) if keys_are_variables => Subject::ValueOfVariable(name.to_string()),
            _ if keys_are_variables => Subject::Variable,
            (_, true) => Subject::Value(cursor.path.clone()),
            (_, false) => Subject::Key(cursor.path.clone()),
        };
        Some(Self { run, subject, word: spot.text[cursor.word.clone()].to_owned(), cursor })
    }

    /// In a file of several services, only those of the one that the place is under.
    pub fn traces(&self) -> Vec<&Trace> {
        let is_named = |trace: &&Trace| {
            trace
                .name
                .split_once('/')
                .is_some_and(|(service, _)| self.cursor.path.contains(&Segment::Key(service.into())))
        };
        let named = Vec::from_iter(self.run.results.traces.iter().filter(is_named));
        if named.is_empty() { self.run.results.traces.iter().collect() } else { named }
    }

    /// The field that the word is the name or the value of.
    pub fn field(&self, service: &Service) -> Option<(FieldId, KeyPath)> {
        let of_variable = |name: &str| service.locate(name).and_then(|located| Some((located.field?, located.path)));
        match &self.subject {
            Subject::Key(path) => walk(service, &[&path[..], &[Segment::Key(self.word.as_str().into())]].concat()),
            Subject::Value(path) => walk(service, path),
            Subject::Variable => of_variable(&self.word),
            Subject::ValueOfVariable(name) => of_variable(name),
        }
    }
}

fn in_manifest(cursor: &Cursor, spot: &Spot<'_>) -> Option<Subject> {
    let name_of = |segment: &Segment| if let Segment::Key(name) = segment { name.to_string() } else { "-".to_owned() };
    let names = Vec::from_iter(cursor.path.iter().map(name_of));
    let inner = Vec::from_iter(
        names.iter().skip(names.iter().rposition(|name| HOLDERS.contains(&name.as_str()))? + 1).map(String::as_str),
    );
    let (before, is_name) = (&spot.text[..cursor.word.start], |c: char| c.is_alphanumeric() || "_.".contains(c));
    let last_name = |text: &str| text.rsplit(|c| !is_name(c)).next().unwrap_or_default().to_owned();
    Some(match (&inner[..], cursor.is_in_value) {
        (["-"], _) if before.ends_with('=') => Subject::ValueOfVariable(last_name(&before[..before.len() - 1])),
        ([], false) | (["-"], _) | (["-", "name"], true) => Subject::Variable,
        (["-", "value"], true) => {
            let named = &before[before.rfind("name")? + "name".len()..];
            Subject::ValueOfVariable(named.split(|c| !is_name(c)).find(|word| !word.is_empty())?.to_owned())
        }
        ([name], true) => Subject::ValueOfVariable((*name).to_owned()),
        _ => return None,
    })
}

/// With the path as the schema spells it.
pub fn walk(service: &Service, written: &[Segment]) -> Option<(FieldId, KeyPath)> {
    written.iter().try_fold((FieldId::ROOT, KeyPath::default()), |(id, path), segment| match segment {
        Segment::Index(index) => Some((service.schema[service.container(id)].as_array()?.field_for(*index)?, path)),
        Segment::Key(key) => step(service, (id, path.clone()), key)
            .or_else(|| key.split(['.', ':']).try_fold((id, path), |place, key| step(service, place, key))),
    })
}

fn step(service: &Service, (id, path): (FieldId, KeyPath), key: &str) -> Option<(FieldId, KeyPath)> {
    let holder = service.container(id);
    match service.member(holder, key, true) {
        Some((name, child)) => Some((child, path.with_key(name))),
        None => Some((service.schema[holder].as_object()?.fields_for(key).next()?, path.with_key(key))),
    }
}
