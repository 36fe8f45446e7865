//! Makes a copy of a render's inputs in which each secret is another, and all else is the same.

use std::borrow::Cow;
use std::ops::Range;

use ecow::EcoString;
use foldhash::HashSet;

use super::bundle::Contents;
use super::invocation::{Argument, Invocation};
use crate::diagnostic::credentials::{self, is_credential_name};
use crate::parse::{Document, older_meaning};
use crate::tree::{Entry, Form, Node, Number, Value};

/// Finds and alters the secrets in a render's inputs.
pub struct Alterer {
    /// Texts that came out of the render in a secret's place. They are secrets under any name.
    made_into_secrets: HashSet<EcoString>,
    /// The secrets that have been altered so far, as they were.
    pub originals: HashSet<String>,
}

/// How much of a scalar is secret.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Secrecy {
    /// Only what has the shape of a credential, such as the password in a URL.
    Parts,
    /// All of it, unless the next key says that it is only about a secret.
    ByName,
    /// All of it, as it lies in a Secret.
    Declared,
    /// What follows `NAME=`, as in the literals of a `secretGenerator`.
    AfterName,
}

/// A scalar that may hold a secret.
struct Candidate<'a> {
    node: &'a Node,
    secrecy: Secrecy,
}

/// New text for a range of the old.
struct Replacement {
    range: Range<usize>,
    text: String,
}

impl Alterer {
    pub fn new(made_into_secrets: HashSet<EcoString>) -> Self {
        Self { made_into_secrets, originals: HashSet::default() }
    }

    pub fn invocation(&mut self, original: &Invocation) -> Invocation {
        let mut altered = original.clone();
        for (name, file) in original.bundle.files() {
            let text = || String::from_utf8_lossy(&file.bytes);
            let new_text = match &file.contents {
                Contents::Code => None,
                // An altered secret may no longer fit its pattern.
                Contents::Schema => Some("{}".to_owned()),
                Contents::Values(document) if !document.broken => self.document(document),
                Contents::Values(_) | Contents::Text => self.text(&text(), Secrecy::Parts),
                Contents::SecretVariables => self.text(&text(), Secrecy::AfterName),
                Contents::Secret => self.text(&text(), Secrecy::Declared),
            };
            if let Some(new_text) = new_text {
                altered.bundle.insert(name.to_owned(), new_text.into_bytes(), file.contents.clone());
            }
        }
        for argument in &mut altered.arguments {
            if let Argument::Set(entry) = argument {
                entry.node = self.set_value(entry);
            }
        }
        altered
    }

    /// The text is edited in place, since Helm's YAML and ours don't read every other scalar alike.
    fn document(&mut self, document: &Document) -> Option<String> {
        let mut candidates = Vec::new();
        for root in &document.roots {
            find_candidates(root, Secrecy::Parts, &mut candidates);
        }

        let mut replacements = Vec::new();
        for candidate in &candidates {
            let span = candidate.node.span;
            let new_text = if candidate.node.form == Form::Block {
                self.text(document.source.slice(span), self.secrecy_of(candidate))
            } else {
                self.scalar(candidate).map(|value| value.to_json().to_string())
            };
            replacements.extend(new_text.map(|text| Replacement { range: span.range(), text }));
        }
        replaced(&document.source.text, replacements)
    }

    fn set_value(&mut self, entry: &Entry) -> Node {
        let mut keys = entry.key.name.rsplit('.');
        let last_key = keys.next().unwrap_or_default();
        let above = keys.rev().fold(Secrecy::Parts, |above, key| secrecy_under(above, key, None));
        let mut candidates = Vec::new();
        find_candidates(&entry.node, secrecy_under(above, last_key, Some(&entry.node)), &mut candidates);

        entry.node.with_scalars(&mut |scalar| {
            let candidate = candidates.iter().find(|candidate| std::ptr::eq(candidate.node, scalar))?;
            Some(Node::new(self.scalar(candidate)?, scalar.span))
        })
    }

    fn scalar(&mut self, candidate: &Candidate<'_>) -> Option<Value> {
        let text = candidate.node.value.to_text()?;
        let altered = self.text(&text, self.secrecy_of(candidate))?;
        if candidate.node.as_number().is_none() {
            return Some(Value::String(altered.into()));
        }
        // A template may do sums with a number, so it stays one.
        let digits = String::from_iter(altered.chars().filter(char::is_ascii_digit).chain(['1']));
        Some(Number::from_decimal(&digits).map_or_else(|| Value::String(altered.into()), Value::Number))
    }

    fn secrecy_of(&self, candidate: &Candidate<'_>) -> Secrecy {
        let became_secret = candidate.node.value.to_text().is_some_and(|text| self.made_into_secrets.contains(&text));
        if became_secret { Secrecy::Declared } else { candidate.secrecy }
    }

    /// Gives nothing if `text` holds no secret.
    fn text(&mut self, text: &str, secrecy: Secrecy) -> Option<String> {
        let secrets = match secrecy {
            Secrecy::Parts => secret_parts(text),
            Secrecy::ByName | Secrecy::Declared => Vec::from_iter(std::iter::once(0..text.len())),
            Secrecy::AfterName => values_after_names(text),
        };
        let mut replacements = Vec::new();
        for range in secrets {
            let secret = &text[range.clone()];
            if !secret.trim().is_empty() {
                self.originals.insert(secret.trim().to_owned());
                replacements.push(Replacement { range, text: scrambled(secret) });
            }
        }
        replaced(text, replacements)
    }
}

fn find_candidates<'a>(node: &'a Node, secrecy: Secrecy, found: &mut Vec<Candidate<'a>>) {
    let is_switch = node.as_bool().is_some() || matches!(older_meaning(node), Some("true" | "false"));
    if !node.is_container() && !is_switch {
        found.push(Candidate { node, secrecy });
    }

    let mut follows_secret_flag = false;
    for item in node.items() {
        find_candidates(item, if follows_secret_flag { Secrecy::ByName } else { secrecy }, found);
        follows_secret_flag = item.as_str().is_some_and(is_secret_flag);
    }

    let is_secret_object = node.get("kind").and_then(Node::as_str) == Some("Secret");
    let variable = node.get("name").and_then(Node::as_str);
    for Entry { key, node: inner } in node.entries() {
        let inner_secrecy = match (key.name.as_str(), variable) {
            ("data" | "stringData", _) if is_secret_object => Secrecy::Declared,
            ("value", Some(variable)) => secrecy_under(secrecy, variable, Some(inner)),
            (key, _) if key.eq_ignore_ascii_case("secretGenerator") => Secrecy::AfterName,
            (key, _) => secrecy_under(secrecy, key, Some(inner)),
        };
        find_candidates(inner, inner_secrecy, found);
    }
}

fn secrecy_under(above: Secrecy, key: &str, node: Option<&Node>) -> Secrecy {
    // Charts take the name of a Secret that is already there as `existingSecret`.
    let names_an_object = key == "name" || key.starts_with("existing");
    match above {
        Secrecy::Declared => above,
        Secrecy::AfterName if key.eq_ignore_ascii_case("literals") => above,
        _ if names_an_object => Secrecy::Parts,
        Secrecy::ByName if !credentials::is_measure(key) => above,
        _ if is_credential_name(key) && !credentials::is_harmless_under(key, node) => Secrecy::ByName,
        _ => Secrecy::Parts,
    }
}

fn is_secret_flag(word: &str) -> bool {
    word.starts_with("--") && !word.contains(['=', ' ']) && is_credential_name(word)
}

fn secret_parts(text: &str) -> Vec<Range<usize>> {
    credentials::secret_parts(text, &is_credential_name).into_iter().collect()
}

/// `text` without the parts that their shape gives away, which are masked wherever they stand.
pub fn without_secret_parts(text: &str) -> Cow<'_, str> {
    let removals = secret_parts(text).into_iter().map(|range| Replacement { range, text: String::new() });
    replaced(text, removals.collect()).map_or(Cow::Borrowed(text), Cow::Owned)
}

fn values_after_names(text: &str) -> Vec<Range<usize>> {
    let mut ranges = Vec::new();
    let mut line_start = 0;
    for line in text.split_inclusive('\n') {
        if let Some(equals) = line.find('=') {
            ranges.push(line_start + equals + 1..line_start + line.len());
        }
        line_start += line.len();
    }
    ranges
}

/// Changes each character and the length, so that no piece or function of the secret comes out the same.
/// White space stays, since it may be a block's indentation.
fn scrambled(secret: &str) -> String {
    let body = secret.trim_end();
    let mut altered = String::from_iter(body.chars().map(other_character));
    altered.push('x');
    altered + &secret[body.len()..]
}

fn other_character(character: char) -> char {
    match character {
        'z' => 'a',
        'Z' => 'A',
        '9' => '1',
        _ if character.is_ascii_alphanumeric() => char::from(character as u8 + 1),
        _ if character.is_whitespace() => character,
        _ => 'x',
    }
}

/// Gives nothing if there are no replacements. Of two that overlap, the first counts and covers both.
fn replaced(text: &str, mut replacements: Vec<Replacement>) -> Option<String> {
    if replacements.is_empty() {
        return None;
    }
    replacements.sort_by_key(|replacement| replacement.range.start);

    let mut result = String::new();
    let mut reached = 0;
    for Replacement { range, text: new_text } in replacements {
        if range.start >= reached {
            result.push_str(&text[reached..range.start]);
            result.push_str(&new_text);
        }
        reached = reached.max(range.end);
    }
    Some(result + &text[reached..])
}
