//! A hand-written `.env.example` as the contract.

use super::draft::Draft;
use crate::diagnostic::{Checked, Code, Finding, credentials};
use crate::parse::Document;
use crate::schema::{Kind, Look};
use crate::source::strings::range_in;
use crate::tree::{Entry, Key};

pub fn read(file: &Document) -> Checked<Draft> {
    let (text, mut root) = (&file.source.text, Draft::object(file.start()));
    for line in text.lines().filter_map(|line| line.trim_start().strip_prefix('#')) {
        let line = line.trim_start_matches(['#', ' ', '\t']);
        let Some((name, value)) = line.strip_prefix("export ").unwrap_or(line).split_once('=') else { continue };
        let is_name = name.starts_with(|c: char| c.is_ascii_uppercase())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        if is_name {
            let key = Key::new(name, file.source.span(range_in(text, name)));
            root.add(&key, like(&key, value.trim().trim_matches(['"', '\''])));
        }
    }
    for Entry { key, node } in file.roots.iter().flat_map(|root| root.entries()) {
        root.add(key, like(key, node.as_str().unwrap_or_default()).with(|draft| draft.require(key.span)));
    }
    root.members().into_iter().for_each(|members| members.sort_by_cached_key(|_, member| member.field.span.start));
    if root.members().is_some_and(|members| members.is_empty()) {
        return Finding::new(
            Code::InvalidSchema,
            file.start(),
            "this example names no variable, so it would accept anything",
        )
        .fail();
    }
    Ok(root)
}

fn like(name: &Key, example: &str) -> Draft {
    let look = Look::ALL.into_iter().find(|look| look.is_shown_by(example));
    // A placeholder such as 123456 says nothing of a real password.
    let look = look.filter(|look| *look == Look::Url || !credentials::is_credential_name(&name.name));
    Draft::new(Kind::String, name.span).with(|draft| draft.field.handling.look = look)
}
