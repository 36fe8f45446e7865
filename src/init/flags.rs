//! The flags that deployments give a service, and those that its code defines.

use std::path::PathBuf;
use std::sync::LazyLock;

use fancy_regex::Regex;

use super::repository::Repository;
use crate::parse::code::Language;
use crate::tree::{Node, Value};

/// `flag.Int("port", 80, "usage")`, with pflag's and the `Var` forms.
const GO: &str = r#"\.(?<type>[A-Z][A-Za-z]*?)\d*(?:Var)?P?\((?:&[\w.]+, *)?"(?<name>[a-z][\w.-]*)",.*, *["`]"#;
/// argparse, click and commander.
const OTHERS: &str =
    r#"(?:add_argument|[oO]ption)\(\s*(?:["']-\w["'],\s*)?["'](?:-\w,\s*)?--(?<name>[\w-]+)(?<type>[^)]*)"#;

/// Each name with its value. Nothing if one has a single dash, which parsers read in too many ways.
pub fn given(words: &[Node]) -> Option<Vec<(String, Node)>> {
    let is_flag =
        |word: &&Node| word.as_str().is_some_and(|text| text.starts_with('-') && text.parse::<f64>().is_err());
    let (mut found, mut words) = (Vec::new(), words.iter().take_while(|word| word.as_str() != Some("--")).peekable());
    while let Some(word) = words.find(is_flag) {
        let text = word.as_str()?.strip_prefix("--")?;
        let (name, value) = match text.split_once('=') {
            Some((name, value)) => (name, crate::input::interpolate::node_of(value, word.span)),
            None => {
                (text, words.next_if(|next| !is_flag(next)).cloned().unwrap_or(Node::new(Value::Bool(true), word.span)))
            }
        };
        found.push((
            Some(name)
                .filter(|name| {
                    !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
                })?
                .to_owned(),
            value,
        ));
    }
    Some(found)
}

/// Each name with its type.
pub fn defined(repository: &Repository<'_>, files: &[PathBuf]) -> Vec<(String, &'static str)> {
    static PATTERNS: LazyLock<[Regex; 2]> =
        LazyLock::new(|| [GO, OTHERS].map(|pattern| Regex::new(pattern).expect("the pattern is well formed")));
    let mut found = Vec::new();
    for file in files {
        let (text, language) = (repository.text(file), Language::of(file));
        let is_go = language == Some(Language::Go);
        if !["flag", "Flag", "add_argument", "ption("].iter().any(|clue| text.contains(clue)) {
            continue;
        }
        for definition in PATTERNS[usize::from(!is_go)].captures_iter(text.as_str()).flatten() {
            let kind = match &definition["type"] {
                "Bool" => "bool",
                "Int" | "Uint" => "integer",
                "Float" => "number",
                _ if is_go => "string",
                rest if ["store_true", "store_false", "is_flag"].iter().any(|word| rest.contains(word)) => "bool",
                rest if language == Some(Language::JavaScript) && rest.starts_with(['"', '\'']) => "bool",
                rest if rest.contains("type=int") => "integer",
                _ => "string",
            };
            found.push((definition["name"].to_owned(), kind));
        }
    }
    found
}
