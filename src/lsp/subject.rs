//! Works out what is being written at the caret, and which field of a service that is. Completion, hover and
//! go-to-definition all start here.

use super::cursor::Cursor;
use super::workspace::{Caret, Workspace};
use crate::input::is_project_file;
use crate::loader::Service;
use crate::parse::{Format, Role};
use crate::project;
use crate::run::{Run, Trace};
use crate::schema::FieldId;
use crate::source::paths;
use crate::tree::{KeyPath, Segment};

/// Compose files, Kubernetes manifests and the project file's targets list variables under these keys.
const VARIABLE_LISTS: &[&str] = &["environment", "env", "data", "stringData", "provided", "secrets"];

/// What is being written at the caret.
pub enum Subject {
    /// A key of the object at this path.
    Key(Vec<Segment>),
    /// The value at this path.
    Value(Vec<Segment>),
    /// A variable's name.
    Variable,
    /// The value of the variable with this name.
    ValueOfVariable(String),
}

/// What the editor asks about, with a run of the targets that read the file.
pub struct Question {
    pub run: Run,
    pub subject: Subject,
    pub cursor: Cursor,
    /// The key or the value that the caret touches.
    pub word: String,
}

/// A field, and its path as the schema spells it.
pub struct FieldAt {
    pub id: FieldId,
    pub path: KeyPath,
}

impl Question {
    /// Returns `None` where no setting can stand.
    pub fn at(workspace: &Workspace, caret: &Caret<'_>) -> Option<Self> {
        let format = match Format::of(&caret.path) {
            Some(format) => format,
            None if paths::file_name(&caret.path).starts_with("env") => Format::DOTENV,
            None => return None,
        };
        let mut run = workspace.trace(&caret.path)?;
        // A new `.env` file has no target yet, so all those of the nearest project stand in.
        if run.results.traces.is_empty() && format.is_env() {
            run = workspace.trace(&project::nearest(&run.store.files, &caret.path)?)?;
        }

        let cursor = Cursor::at(caret.text, caret.offset, format);
        let is_manifest = run.store.loaded_as(format, Role::Manifest).contains(&caret.path);
        let subject = if is_manifest || is_project_file(&caret.path) {
            in_manifest(&cursor, caret)?
        } else {
            let has_env_keys = run.results.traces.iter().any(|trace| trace.service.loader.files.has_env_keys);
            in_config_file(&cursor, format.is_env() && !has_env_keys)
        };
        Some(Self { run, subject, word: caret.text[cursor.word.clone()].to_owned(), cursor })
    }

    /// Lists the targets that the question is about. In a file of several services, those are the targets of the
    /// service whose name the caret is under.
    pub fn traces(&self) -> Vec<&Trace> {
        let all = &self.run.results.traces;
        let of_service: Vec<&Trace> = all.iter().filter(|trace| self.is_under_service_of(trace)).collect();
        if of_service.is_empty() { all.iter().collect() } else { of_service }
    }

    fn is_under_service_of(&self, trace: &Trace) -> bool {
        let Some((service, _target)) = trace.name.split_once('/') else { return false };
        self.cursor.path.contains(&Segment::Key(service.into()))
    }

    /// Finds the field that the word is the name or the value of.
    pub fn field(&self, service: &Service) -> Option<FieldAt> {
        match &self.subject {
            Subject::Key(path) => walk(service, &[&path[..], &[Segment::Key(self.word.as_str().into())]].concat()),
            Subject::Value(path) => walk(service, path),
            Subject::Variable => field_of_variable(service, &self.word),
            Subject::ValueOfVariable(name) => field_of_variable(service, name),
        }
    }
}

fn in_config_file(cursor: &Cursor, keys_are_variables: bool) -> Subject {
    match (cursor.path.last(), cursor.is_in_value) {
        (Some(Segment::Key(name)), true) if keys_are_variables => Subject::ValueOfVariable(name.to_string()),
        _ if keys_are_variables => Subject::Variable,
        (_, true) => Subject::Value(cursor.path.clone()),
        (_, false) => Subject::Key(cursor.path.clone()),
    }
}

/// In a manifest, settings stand only in lists of variables: `A: b`, `- A=b`, or `- {name: A, value: b}`.
fn in_manifest(cursor: &Cursor, caret: &Caret<'_>) -> Option<Subject> {
    const ITEM: &str = "-";

    let steps = Vec::from_iter(cursor.path.iter().map(|segment| match segment {
        Segment::Key(name) => name.as_str(),
        Segment::Index(_) => ITEM,
    }));
    let list_depth = steps.iter().rposition(|step| VARIABLE_LISTS.contains(step))?;
    let before = &caret.text[..cursor.word.start];

    Some(match (&steps[list_depth + 1..], cursor.is_in_value) {
        ([ITEM], _) if before.ends_with('=') => {
            let name = before[..before.len() - 1].rsplit(ends_name).next()?;
            Subject::ValueOfVariable(name.to_owned())
        }
        ([], false) | ([ITEM], _) | ([ITEM, "name"], true) => Subject::Variable,
        ([ITEM, "value"], true) => {
            let (_, after_name_key) = before.rsplit_once("name")?;
            let name = after_name_key.split(ends_name).find(|word| !word.is_empty())?;
            Subject::ValueOfVariable(name.to_owned())
        }
        ([name], true) => Subject::ValueOfVariable((*name).to_owned()),
        _ => return None,
    })
}

fn ends_name(character: char) -> bool {
    !character.is_alphanumeric() && !"_.".contains(character)
}

fn field_of_variable(service: &Service, name: &str) -> Option<FieldAt> {
    let located = service.locate(name)?;
    Some(FieldAt { id: located.field?, path: located.path })
}

/// Finds the field at a path that is spelled as a file has it.
pub fn walk(service: &Service, written: &[Segment]) -> Option<FieldAt> {
    let mut field = FieldAt { id: FieldId::ROOT, path: KeyPath::default() };
    for segment in written {
        match segment {
            Segment::Index(index) => {
                field.id = service.schema[service.container(field.id)].as_array()?.field_for(*index)?;
            }
            Segment::Key(key) => {
                field = child(service, &field, key).or_else(|| descendant(service, field, key))?;
            }
        }
    }
    Some(field)
}

fn child(service: &Service, parent: &FieldAt, key: &str) -> Option<FieldAt> {
    let container = service.container(parent.id);
    if let Some((name, id)) = service.member(container, key, true) {
        return Some(FieldAt { id, path: parent.path.with_key(name) });
    }
    let id = service.schema[container].as_object()?.fields_for(key).next()?;
    Some(FieldAt { id, path: parent.path.with_key(key) })
}

/// Follows a key that holds several, such as `db.host` or `Db:Host`.
fn descendant(service: &Service, ancestor: FieldAt, key: &str) -> Option<FieldAt> {
    key.split(['.', ':']).try_fold(ancestor, |parent, part| child(service, &parent, part))
}
