//! Takes a hand-written `.env.example` for the schema. A variable that it sets is required, and one that it has in a
//! comment is optional.

use super::draft::Draft;
use crate::diagnostic::{Checked, Code, Finding, credentials};
use crate::parse::Document;
use crate::schema::{Kind, Look};
use crate::source::strings::range_in;
use crate::tree::{Entry, Key};

pub fn read(file: &Document) -> Checked<Draft> {
    let text = &file.source.text;
    let mut root = Draft::object(file.start());
    for (name, example) in text.lines().filter_map(commented_assignment) {
        let key = Key::new(name, file.source.span(range_in(text, name)));
        root.add(&key, field_like(&key, example));
    }
    for Entry { key, node } in file.roots.iter().flat_map(|root| root.entries()) {
        let mut field = field_like(key, node.as_str().unwrap_or_default());
        field.require(key.span);
        root.add(key, field);
    }

    let Some(members) = root.members().filter(|members| !members.is_empty()) else {
        let message = "this example names no variable, so it would accept anything";
        return Finding::new(Code::InvalidSchema, file.start(), message).fail();
    };
    members.sort_by_cached_key(|_, member| member.field.span.start);
    Ok(root)
}

/// Gives the name and the value in a line such as `# PORT=80`.
fn commented_assignment(line: &str) -> Option<(&str, &str)> {
    let comment = line.trim_start().strip_prefix('#')?.trim_start_matches(['#', ' ', '\t']);
    let (name, value) = comment.strip_prefix("export ").unwrap_or(comment).split_once('=')?;
    let is_variable = name.starts_with(|c: char| c.is_ascii_uppercase())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    is_variable.then_some((name, value.trim().trim_matches(['"', '\''])))
}

fn field_like(name: &Key, example: &str) -> Draft {
    let look = Look::ALL.into_iter().find(|look| look.is_shown_by(example));
    let mut draft = Draft::new(Kind::String, name.span);
    // A placeholder such as 123456 says nothing of a real password.
    if look == Some(Look::Url) || !credentials::is_credential_name(&name.name) {
        draft.field.handling.look = look;
    }
    draft
}
