//! The loader of @meltstudio/config-loader, for Node, which reads files, `.env` files, variables and flags.

use super::row::{Files, Loader, Stack, Switch, Variables};
use super::shared::base::{BASE, NODE_DIALECT};
use super::shared::flags::{self, Flag};
use super::shared::{bools, casts, collections, expansion, numbers, variables};
use super::values::{Grammar, Offer, Treatment, Values};
use crate::diagnostic::{Code, Finding, OriginKind, text};
use crate::input::{Layer, Notes};
use crate::parse::{Dialect, Role, dotenv};
use crate::schema::{FieldId, Kind, Schema, Spelling};
use crate::tree::{Entry, Form, Key, Node, Number, Value};

pub const LOADER: Loader = Loader {
    name: "config-loader",
    title: "config-loader",
    switches: &[Switch {
        name: "strict",
        about: "Its warnings throw",
        apply: |loader| loader.values.treatment = strict_treatment,
    }],
    files: Files { role: Role::Loaded(&Dialect { env: dotenv::Dialect::ConfigLoader, ..NODE_DIALECT }), ..BASE.files },
    variables: Variables { skips_absent_files: false, ..BASE.variables },
    spelling: Spelling { flags: |path, _| vec![ecow::eco_format!("--{path}")], ..Spelling::PLAIN },
    reads_flags: true,
    passes: &[
        expansion::in_files,
        fail_fields_of_bad_sections,
        |stack| flags::read(stack, arguments),
        variables::by_name,
    ],
    values: Values {
        bools: Grammar {
            read: |text| bools::any_case(text, &["true", "1", "yes"], &["false", "0", "no"]),
            help: "write `true` or `false`; 1, 0, yes and no also do, but not on or off",
        },
        integers: numbers::LEADING_DIGITS,
        numbers: Grammar { help: "write only digits; a fraction can come only from a file", ..numbers::LEADING_DIGITS },
        lists: collections::NO_LIST,
        maps: collections::NO_MAP,
        cast: Grammar { read: cast, ..BASE.values.cast },
        treatment,
        ..BASE.values
    },
    ..BASE
};

fn cast(kind: &Kind, node: &Node) -> Option<Value> {
    match (kind, node.as_number()) {
        (Kind::String, _) if node.form != Form::Date => node.value.to_text().map(Value::String),
        (Kind::Bool, Some(number)) => match number.as_whole() {
            Some(0) => Some(Value::Bool(false)),
            Some(1) => Some(Value::Bool(true)),
            _ => None,
        },
        _ => casts::javascript(kind, node),
    }
}

fn treatment(offer @ Offer { field, node, .. }: &Offer<'_>) -> Treatment {
    match (&field.kind, &node.value) {
        (Kind::Array(_) | Kind::Object(_), _) if !offer.is_from_file() && !node.is_container() => {
            Treatment::Skipped(Some("only a file can set a list or an object"))
        }
        (_, Value::Null) if !offer.is_item && field.rules.required.is_none() && field.as_object().is_none() => {
            Treatment::Skipped(None)
        }
        (Kind::String | Kind::Number | Kind::Integer, Value::Array(_)) if !offer.is_item => {
            Treatment::Skipped(Some("write one value, and no list"))
        }
        (Kind::Number, Value::Number(Number::Float(float))) if offer.is_item && float.fract() != 0.0 => {
            Treatment::Becomes(
                Value::Number(Number::Float(float.trunc()).simplified()),
                Some("it keeps no fractions in a list"),
            )
        }
        (Kind::String, Value::Number(_) | Value::Bool(_)) if offer.is_item => {
            Treatment::Becomes(node.value.clone(), Some("it stays no string: put it in quotes"))
        }
        _ => Treatment::Read,
    }
}

fn strict_treatment(offer: &Offer<'_>) -> Treatment {
    match (&offer.field.kind, &offer.node.value) {
        (Kind::Number | Kind::Integer, Value::String(_)) if !offer.is_item => {
            Treatment::Refused("with `strict`, a number can come only from a file, without quotes")
        }
        (Kind::String, Value::Number(_) | Value::Bool(_)) if !offer.is_item => {
            Treatment::Refused("with `strict`, put it in quotes")
        }
        (_, Value::Null) => Treatment::Refused("with `strict`, give it a value or remove it"),
        _ => treatment(offer),
    }
}

/// It looks for each field on its own, so a section that is no object stops only the fields that reach that file.
fn fail_fields_of_bad_sections(Stack { service, files, notes, .. }: &mut Stack<'_>) {
    for layer in files.iter_mut().filter(|layer| layer.origin.kind == OriginKind::File) {
        if let Some(root) = with_failing_fields(&service.schema, FieldId::ROOT, &layer.root, notes) {
            layer.root = root;
        }
    }
}

/// Gives each field of a section that is no object a value that fails if it wins. Nothing if there is no such section.
fn with_failing_fields(schema: &Schema, id: FieldId, node: &Node, notes: &mut Notes) -> Option<Node> {
    let object = schema[id].as_object()?;
    if object.fields.is_empty() || matches!(node.form, Form::Provided | Form::Tagged) {
        return None;
    }

    if node.as_map().is_none() {
        let message = text!("expected an object, found {}", node.value.described());
        notes.defer(Finding::new(Code::Type, node.span, message).help("give the section its keys, or remove it"));
        let entry = |name| Entry { key: Key::new(name, node.span), node: Node::provided(node.span) };
        return Some(Node::new(Value::Map(object.names().map(entry).collect()), node.span));
    }

    // The entries are copied only once one of them changes.
    let mut changed: Option<Vec<Entry>> = None;
    for (at, entry) in node.entries().iter().enumerate() {
        if let Some(&field) = object.fields.get(&entry.key.name)
            && let Some(new) = with_failing_fields(schema, field, &entry.node, notes)
        {
            changed.get_or_insert_with(|| node.entries().to_vec())[at].node = new;
        }
    }
    Some(Node::new(Value::Map(changed?.into_iter().collect()), node.span))
}

/// Reads flags as commander does here, where every flag takes a value.
fn arguments(schema: &Schema, words: &[Node], notes: &mut Notes) -> Vec<Layer> {
    let mut layers = Vec::new();
    let mut words = words.iter();
    while let Some(flag) = words.next().map(Flag::of).filter(|flag| flag.key.name != "--") {
        let Some(binding) = schema.bindings.flag(&flag.key.name) else {
            flag.pass_over(schema, notes);
            continue;
        };
        notes.secrets.name(&flag.key);

        let about =
            |code, message| Finding::new(code, flag.key.span, message).path(binding.path.clone()).origin(flag.origin());
        match flag.value.as_ref().or_else(|| words.next()) {
            None => {
                let finding = about(Code::BadFlag, "this flag needs a value");
                notes.report(finding.help("every flag takes one here, as in `--debug true`"));
                notes.faulty.insert(flag.key.span);
                layers.push(flag.layer(&binding.path, &Node::provided(flag.key.span), notes));
            }
            Some(_) if flag.key.name[2..].contains('-') => {
                let finding =
                    about(Code::SurprisingValue, "config-loader never gives a flag's value to a key with a hyphen");
                notes.report(finding.help("use a variable or a file"));
            }
            Some(value) => layers.push(flag.layer(&binding.path, value, notes)),
        }
    }
    layers
}
