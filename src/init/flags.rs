//! The flags that a deployment gives a service.

use super::is_plain_name;
use crate::diagnostic::credentials;
use crate::input::interpolate;
use crate::tree::{Node, Value};

/// Each flag's name with its value. There are none if one has a single dash, which parsers read in too many ways.
pub fn given(words: &[Node]) -> Vec<(String, Node)> {
    let mut flags = Vec::new();
    let mut words = words.iter().take_while(|word| word.as_str() != Some("--")).peekable();
    while let Some(word) = words.find(is_flag) {
        let Some(text) = word.as_str().and_then(|text| text.strip_prefix("--")) else { return Vec::new() };
        let (name, value) = match text.split_once('=') {
            Some((name, value)) => (name, interpolate::node_of(value, word.span)),
            None => {
                // A password may start with dashes too.
                let value = words.next_if(|next| credentials::is_credential_name(text) || !is_flag(next));
                (text, value.cloned().unwrap_or(Node::new(Value::Bool(true), word.span)))
            }
        };
        if !is_plain_name(name) {
            return Vec::new();
        }
        flags.push((name.to_owned(), value));
    }
    flags
}

fn is_flag(word: &&Node) -> bool {
    word.as_str().is_some_and(|text| text.starts_with('-') && text.parse::<f64>().is_err())
}
