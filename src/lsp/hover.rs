//! Says what a key or a variable is: its field, its value in each target, and where it is declared.

use indexmap::IndexSet;
use serde_json::{Value as Json, json};

use super::cursor::Cursor;
use super::locator::Locator;
use super::project_file;
use super::subject::{FieldAt, Question};
use super::workspace::{Caret, Workspace};
use crate::diagnostic::Origin;
use crate::input::is_project_file;
use crate::mask::Masker;
use crate::parse::Format;
use crate::report::{self, markdown};
use crate::run::Trace;
use crate::source::strings::shortened;

const MOST_ROWS: usize = 12;
const LONGEST_VALUE: usize = 60;

pub fn contents(workspace: &Workspace, caret: &Caret<'_>) -> Option<Json> {
    let text = describe_setting(workspace, caret).or_else(|| describe_project_key(caret))?;
    Some(json!({"contents": {"kind": "markdown", "value": text}}))
}

fn describe_setting(workspace: &Workspace, caret: &Caret<'_>) -> Option<String> {
    let question = Question::at(workspace, caret)?;
    let masker = Masker::new(&question.run);
    let targets = targets_with_field(&question);

    // The first target's schema describes the field.
    let (first, FieldAt { id, path }) = targets.first()?;
    let schema = masker.schema(&first.service.schema);
    let field = &schema[*id];
    let name = markdown::code(&masker.path(path));
    let required = if field.rules.required.is_some() && !field.has_default() { ", required" } else { "" };
    let mut paragraphs = vec![format!("{name}: {}{required}", markdown::code(&schema.type_name(*id)))];
    if let Some(description) = &field.description {
        paragraphs.push(markdown::text(&description.replace("\n", " ")));
    }

    if field.as_object().is_none() {
        let rows = targets.iter().take(MOST_ROWS).map(|(trace, field)| value_row(&masker, trace, field));
        paragraphs.push(markdown::table(&["Target", "Value", "From"], rows));
    }
    if targets.len() > MOST_ROWS {
        paragraphs.push(format!("and {} more targets", targets.len() - MOST_ROWS));
    }
    Some(paragraphs.join("\n\n"))
}

/// Lists the targets whose schema has the field that is asked about.
fn targets_with_field(question: &Question) -> Vec<(&Trace, FieldAt)> {
    question.traces().into_iter().filter_map(|trace| Some((trace, question.field(&trace.service)?))).collect()
}

fn value_row(masker: &Masker<'_>, trace: &Trace, field: &FieldAt) -> Vec<String> {
    let target = markdown::text(&trace.name);
    let Some(values) = masker.values(trace) else {
        return vec![target, "a file can't be read".to_owned(), String::new()];
    };
    let path = masker.path(&field.path);
    let Some(row) = values.rows.iter().find(|row| row.path == path) else {
        return vec![target, "not set".to_owned(), String::new()];
    };
    let value = markdown::code(&shortened(&row.value.to_string(), LONGEST_VALUE));
    vec![target, value, markdown::text(&report::location(&row.source))]
}

fn describe_project_key(caret: &Caret<'_>) -> Option<String> {
    if !is_project_file(&caret.path) {
        return None;
    }
    let cursor = Cursor::at(caret.text, caret.offset, Format::of(&caret.path)?);
    let word = &caret.text[cursor.word.clone()];
    let choices = project_file::choices(&cursor);
    let described = choices.iter().find(|choice| choice.word == word && !choice.description.is_empty())?;
    Some(described.description.to_owned())
}

/// Lists the places where the field is declared.
pub fn definitions(workspace: &Workspace, caret: &Caret<'_>) -> Vec<Json> {
    let Some(question) = Question::at(workspace, caret) else { return Vec::new() };
    let targets = targets_with_field(&question);
    let spans: IndexSet<_> = targets.iter().map(|(trace, field)| trace.service.schema[field.id].span).collect();

    let masker = Masker::new(&question.run);
    let locator = Locator::new(workspace);
    spans.into_iter().filter_map(|span| locator.location(&masker.place(span, &Origin::default()))).collect()
}
