//! What a key or a variable is: its field, its value in each target, and where it is declared.

use serde_json::{Value as Json, json};

use super::cursor::Cursor;
use super::project_file;
use super::subject::Question;
use super::workspace::{Spot, Workspace};
use crate::diagnostic::Origin;
use crate::input::is_project_file;
use crate::mask::Masker;
use crate::parse::Format;
use crate::report::{self, markdown};
use crate::source::strings::shortened;

const MOST_ROWS: usize = 12;
const LONGEST_VALUE: usize = 60;

pub fn contents(workspace: &Workspace, spot: &Spot<'_>) -> Option<Json> {
    let text = of_setting(workspace, spot).or_else(|| of_project_key(spot))?;
    Some(json!({"contents": {"kind": "markdown", "value": text}}))
}

fn of_setting(workspace: &Workspace, spot: &Spot<'_>) -> Option<String> {
    let question = Question::at(workspace, spot)?;
    let masker = Masker::new(&question.run);
    let found = Vec::from_iter(
        question.traces().into_iter().filter_map(|trace| Some((trace, question.field(&trace.service)?))),
    );
    let (first, (id, path)) = found.first()?;
    let schema = masker.schema(&first.service.schema);
    let (field, name) = (&schema[*id], masker.path(path));
    let required = if field.rules.required.is_some() && !field.has_default() { ", required" } else { "" };
    let mut parts = vec![format!("{}: {}{required}", markdown::code(&name), markdown::code(&schema.type_name(*id)))];
    parts.extend(field.description.iter().map(|description| markdown::text(&description.replace("\n", " "))));
    let rows = found.iter().take(MOST_ROWS).map(|(trace, (_, path))| {
        let (values, name) = (masker.values(trace), masker.path(path));
        let (value, source) = match values.as_ref().map(|values| values.rows.iter().find(|row| row.path == name)) {
            Some(Some(row)) => (
                markdown::code(&shortened(&row.value.to_string(), LONGEST_VALUE)),
                markdown::text(&report::location(&row.source)),
            ),
            Some(None) => ("not set".to_owned(), String::new()),
            None => ("a file can't be read".to_owned(), String::new()),
        };
        vec![markdown::text(&trace.name), value, source]
    });
    parts.extend(field.as_object().is_none().then(|| markdown::table(&["Target", "Value", "From"], rows)));
    parts.extend((found.len() > MOST_ROWS).then(|| format!("and {} more targets", found.len() - MOST_ROWS)));
    Some(parts.join("\n\n"))
}

fn of_project_key(spot: &Spot<'_>) -> Option<String> {
    let cursor = Cursor::at(spot.text, spot.offset, Format::of(&spot.path).filter(|_| is_project_file(&spot.path))?);
    let is_it = |(key, about): &(String, String)| *key == spot.text[cursor.word.clone()] && !about.is_empty();
    project_file::choices(&cursor).into_iter().find(is_it).map(|(_, about)| about)
}

pub fn definitions(workspace: &Workspace, spot: &Spot<'_>) -> Vec<Json> {
    let Some(question) = Question::at(workspace, spot) else { return Vec::new() };
    let (masker, locator) = (Masker::new(&question.run), workspace.locator());
    let spans = question
        .traces()
        .into_iter()
        .filter_map(|trace| Some(trace.service.schema[question.field(&trace.service)?.0].span));
    indexmap::IndexSet::<_>::from_iter(spans)
        .into_iter()
        .filter_map(|span| locator.location(&masker.place(span, &Origin::default())))
        .collect()
}
