//! convict, with js-yaml and the formats of convict-format-with-validator.

use ecow::{EcoString, eco_format};
use indexmap::IndexMap;

use super::row::{Files, Loader, Merging, Stack, TextMaps};
use super::shared::base::{BASE, NODE_ENV};
use super::shared::flags::{self, Flag};
use super::shared::{addresses, casts, collections, expansion, numbers, variables};
use super::values::{Grammar, TextFormat, Values};
use crate::diagnostic::{Code, Finding};
use crate::input::{Layer, Notes};
use crate::parse::words;
use crate::schema::{Schema, Spelling};
use crate::tree::{Entry, Key, KeyPath, Node, Number, Value};

pub const LOADER: Loader = Loader {
    name: "convict",
    title: "convict",
    files: Files { role: NODE_ENV.files.role, ..BASE.files },
    variables: NODE_ENV.variables,
    spelling: Spelling { flags: flag_names, ..Spelling::PLAIN },
    reads_flags: true,
    passes: &[expansion::in_files, drop_dotted_keys, |stack| flags::read(stack, arguments), variables::by_name],
    merging: Merging { text: TextMaps::Replace, keeps_default: true, ..BASE.merging },
    values: Values {
        bools: Grammar {
            read: |text| Some(!text.eq_ignore_ascii_case("false")),
            help: "write `true` or `false`; all but `false` is true",
        },
        integers: numbers::LEADING_DIGITS,
        // To convict, `NaN` is a number.
        numbers: numbers::fractions(|text| (numbers::LEADING_DECIMAL.read)(text).or(Some(Number::Float(f64::NAN)))),
        lists: collections::UNTRIMMED,
        maps: Grammar { read: collections::json_map, ..collections::JSON_MAP },
        cast: Grammar { read: casts::javascript, ..BASE.values.cast },
        formats: &[
            TextFormat {
                name: "url",
                read: |node| addresses::text_if(node, is_url),
                help: "write an http, https or ftp URL, with no `_` in its host",
            },
            TextFormat {
                name: "email",
                read: |node| addresses::text_if(node, |text| addresses::domain_of_email(text).is_some()),
                help: addresses::EMAIL_HELP,
            },
        ],
        ..BASE.values
    },
    ..BASE
};

fn flag_names(path: &KeyPath, names: &[Key]) -> Vec<EcoString> {
    if names.is_empty() {
        vec![eco_format!("--{path}")]
    } else {
        names.iter().map(|key| eco_format!("--{}", key.name.trim_start_matches('-'))).collect()
    }
}

/// Even a strict check passes `"db.port"`, which sets nothing.
fn drop_dotted_keys(Stack { service, files, notes, .. }: &mut Stack<'_>) {
    let is_dotted = |entry: &Entry| is_dotted_path(&service.schema, &entry.key.name);
    for Layer { root, .. } in files.iter_mut().filter(|layer| layer.root.entries().iter().any(is_dotted)) {
        let (dotted, kept): (Vec<_>, Vec<_>) = root.entries().iter().cloned().partition(is_dotted);
        for Entry { key, .. } in dotted {
            let finding = Finding::new(Code::SurprisingValue, key.span, "convict ignores a key with a dot");
            notes.report(finding.path(KeyPath::of_key(&key.name)).help("nest it under its section"));
        }
        root.value = Value::Map(kept.into_iter().collect());
    }
}

fn is_dotted_path(schema: &Schema, key: &str) -> bool {
    if !key.contains('.') {
        return false;
    }
    let path = key.split('.').fold(KeyPath::default(), |path, name| path.with_key(name));
    schema.bindings.at(&path).is_some()
}

/// Reads flags as yargs-parser does, whose result convict turns back into text.
fn arguments(schema: &Schema, words: &[Node], notes: &mut Notes) -> Vec<Layer> {
    let mut given = IndexMap::<&KeyPath, (Flag, Node)>::new();
    let mut words = words.iter().peekable();
    while let Some(flag) = words.next().map(Flag::of).filter(|flag| flag.key.name != "--") {
        let Some(mut name) = without_dashes(&flag.key.name) else { continue };
        let value = if let Some(attached) = &flag.value {
            attached.clone()
        } else if let Some(negated) = name.strip_prefix("no-") {
            name = negated;
            Node::text("false", flag.key.span)
        } else {
            words.next_if(|word| is_value(word)).cloned().unwrap_or(Node::text("true", flag.key.span))
        };

        let Some(binding) = schema.bindings.flag(&format!("--{name}")) else {
            flag.pass_over(schema, notes);
            continue;
        };
        let mut value = through_number(unquoted(value), notes);
        if let Some((_, earlier)) = given.get(&binding.path) {
            value = flags::joined(earlier, &value, notes);
        }
        given.insert(&binding.path, (flag, value));
    }

    let mut layers = Vec::new();
    for (path, (flag, value)) in given {
        layers.push(flag.layer(path, &value, notes));
    }
    layers
}

/// The name in `--name` or `-n`. Any other word is no flag.
fn without_dashes(word: &str) -> Option<&str> {
    word.strip_prefix("--").or(word.strip_prefix('-').filter(|letter| letter.len() == 1))
}

/// A word with a dash is a value only if it is a negative number.
fn is_value(word: &Node) -> bool {
    word.as_str().is_none_or(|text| !text.starts_with('-') || numbers::plain_number(text).is_some())
}

fn unquoted(word: Node) -> Node {
    let text = word.as_str().unwrap_or_default();
    let is_quoted = text.len() > 1 && ['"', '\''].iter().any(|&quote| text.starts_with(quote) && text.ends_with(quote));
    if is_quoted { words::part(&word, 1..text.len() - 1) } else { word }
}

/// The text that a value has after it has been read as a number, as `1.10` becomes `1.1`.
fn through_number(word: Node, notes: &mut Notes) -> Node {
    let text = word.as_str().unwrap_or_default();
    let is_numeric =
        !text.starts_with(['+', ' ']) && (text.starts_with("0x") || text.starts_with("0.") || !text.starts_with('0'));
    let Some(number) = numbers::plain_number(text).filter(numbers::is_safe) else { return word };
    if !is_numeric || number.to_string() == text {
        return word;
    }

    let message = "convict reads this as a number first, which changes its text";
    notes.defer(
        Finding::new(Code::SurprisingValue, word.span, message).help("write plain digits, or set it by a variable"),
    );
    Node::text(number.to_string(), word.span)
}

/// validator.js's `isURL`, with no need for a scheme or a top-level domain.
fn is_url(text: &str) -> bool {
    let address = text.split(['#', '?']).next().unwrap_or(text);
    let (scheme, rest) = address.split_once("://").unwrap_or(("http", address));
    let authority = rest.split('/').next().unwrap_or(rest);
    let (host, port) = addresses::host_and_port(authority);
    let host = host.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')).unwrap_or(host);
    let login = authority.rsplit_once('@').map(|(login, _)| login);

    ["http", "https", "ftp"].contains(&scheme.to_lowercase().as_str())
        && !text.contains(|c: char| c.is_whitespace() || c == '<' || c == '>')
        && !text.starts_with("mailto:")
        && login.is_none_or(|login| !login.is_empty() && !login.contains('@') && login.matches(':').count() < 2)
        && addresses::is_host(host)
        && !addresses::ends_in_number(host)
        && port.is_none_or(|port| port.parse::<u16>().is_ok_and(|number| number > 0))
}
