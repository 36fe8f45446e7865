//! The Ruby in the YAML files of Rails, which runs each of them as ERB before it parses it.

use std::path::Path;

use crate::loader::file_names;
use crate::parse::{Document, Format, Role, Store, TemplateSyntax};
use crate::source::strings::range_in;
use crate::source::{Encoding, Home, ReadError, Source, paths};

/// Whether Rails, or a gem in its process, may run this file. Kamal's `deploy.yml` runs where the deploy does.
pub fn is_template(path: &Path) -> bool {
    let name = paths::file_name(path);
    let folder = paths::folder_of(path);
    let is_yaml = [".yml", ".yaml", ".yml.erb"].iter().any(|ending| name.ends_with(ending));
    let is_in_config = ["config", "config/settings", "config/environments"].iter().any(|own| folder.ends_with(own));
    let is_aside = name.starts_with("deploy.") || file_names::is_example(path);
    is_yaml && is_in_config && !is_aside
}

/// Reads a template as YAML if it is that, so that its values are masked as a config file's are.
pub fn document(store: &Store, path: &Path, bytes: Result<Vec<u8>, ReadError>) -> Document {
    let parse = |bytes, format| store.parse_bytes(store.name_of(path), store.home_of(path), bytes, format, Role::Data);
    let document = parse(bytes, Format::Template(TemplateSyntax::Yaml));
    if document.broken { parse(store.files.read(path), Format::Mentions) } else { document }
}

/// A copy of the template in which all but its Ruby is blank, so that each offset stays.
pub fn ruby_in(template: &Source) -> Source {
    let text = template.text.as_str();
    let mut ruby = Vec::from_iter(text.bytes().map(|byte| if byte == b'\n' { byte } else { b' ' }));
    for code in tags_in(text) {
        let range = range_in(text, code);
        ruby[range.clone()].copy_from_slice(code.as_bytes());
        // A line end takes the place of `%>`, since the tag may end with a comment.
        ruby[range.end] = b'\n';
    }
    let ruby = String::from_utf8(ruby).expect("whole characters are copied over blanks");
    Source::new(template.id, String::new(), Home::Stream, ruby, Encoding::Utf8)
}

/// The code of each tag that runs. A YAML comment around it doesn't stop that.
fn tags_in(text: &str) -> Vec<&str> {
    let mut tags = Vec::new();
    let mut rest = text;
    while let Some((_, opened)) = rest.split_once("<%") {
        if let Some(after_escape) = opened.strip_prefix('%') {
            rest = after_escape;
            continue;
        }
        let Some((inside, after)) = opened.split_once("%>") else { break };
        if !inside.starts_with('#') {
            let code = inside.trim_start_matches(['=', '-']);
            tags.push(code.strip_suffix('-').unwrap_or(code));
        }
        rest = after;
    }
    tags
}
