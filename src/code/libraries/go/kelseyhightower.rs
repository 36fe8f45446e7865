//! Reads a struct that kelseyhightower/envconfig fills. Every exported field has a variable, tag or no tag.

use ecow::{EcoString, eco_format};

use super::filling::KELSEYHIGHTOWER;
use super::structs::{self, MAX_NESTING, StructField};
use super::types::{Dialect, Types};
use crate::code::draft::{Draft, NOT_CONSTANT, Parts};
use crate::code::evaluate::Evaluator;
use crate::code::libraries::{Clue, Declaration, Library, Subject};
use crate::code::syntax::Class;
use crate::code::term::Term;
use crate::parse::code::Language;
use crate::tree::Key;

const MODULE: &str = KELSEYHIGHTOWER.module;
const DIALECT: Dialect =
    Dialect { int_bits: 64, parsers: &["Decode", "Set", "UnmarshalText", "UnmarshalBinary"], has_text_bytes: true };

pub const LIBRARY: Library = Library {
    titles: &["kelseyhightower/envconfig"],
    language: Language::Go,
    clues: &[
        Clue::anywhere(&[&[MODULE]]),
        Clue::anywhere(&[&["envconfig:\"", "split_words:\""]]).with_dependency(MODULE),
    ],
    checks_other_data: false,
    is_declared_in_parts: false,
    read,
};

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let filling = KELSEYHIGHTOWER.find(subject)?;
    let prefix = filling.arguments().first();
    let known_prefix = prefix.and_then(Term::text).unwrap_or_default();
    let mut root = object(subject.evaluator, &filling.class, filling.value(), known_prefix, 0);

    // A field with an `envconfig` tag also reads that name alone, so its values still tell something.
    if prefix.is_none_or(|prefix| prefix.text().is_none()) {
        root.make_all_optional();
        root.doubt(prefix.map_or(root.field.span, |prefix| prefix.span), "the prefix of its variables is not known");
    }
    for call in filling.package_calls.iter().filter_map(|call| call.last_link_from(&[MODULE])) {
        if call.name == "CheckDisallowed" {
            root.leave(call.span, NOT_CONSTANT);
        }
    }
    Some(filling.declaration(&KELSEYHIGHTOWER, root, "kelseyhightower/envconfig"))
}

fn object(evaluator: &Evaluator<'_>, class: &Class, value: Option<&Term>, prefix: &str, depth: usize) -> Draft {
    if depth > MAX_NESTING {
        return Draft::unknown(class.name.span);
    }
    let mut own = Draft::object(class.name.span);
    for mut field in structs::fields_of(evaluator, class, value) {
        if take_flag(&mut field, "ignored").is_some() {
            continue;
        }
        let variables = variables(&mut field, prefix);
        let inner_prefix = if field.is_embedded { prefix } else { &variables[0].name };
        let of_struct = |inner: &Class| object(evaluator, inner, field.preset.as_ref(), inner_prefix, depth + 1);
        let mut draft = Types { evaluator, dialect: &DIALECT, separator: None, of_struct: &of_struct }.field(&field);

        let required = take_flag(&mut field, "required");
        let default = field.tag("default").filter(|default| !default.name.is_empty());
        if matches!(&draft.parts, Parts::List(inner, _) | Parts::Map(inner) if inner.is_object()) {
            draft = Draft::unknown(field.type_span);
        }
        if !draft.is_object() {
            draft.field.env = variables;
            match (default, required) {
                (Some(default), _) => structs::set_text_default(&mut draft, default),
                // Another module's type may be a struct, on which the tag means nothing.
                (None, Some(required)) if !field.is_foreign() => draft.require(required.span),
                _ => field.keep_preset(&mut draft),
            }
        }
        draft.describe(field.tags.take("desc").as_ref());
        field.add_to(&mut own, draft);
    }
    own
}

/// Takes a tag, and gives it if `strconv.ParseBool` reads it as true.
fn take_flag(field: &mut StructField, name: &str) -> Option<Key> {
    field.tag(name).filter(|flag| ["1", "t", "T", "true", "True", "TRUE"].contains(&flag.name.as_str()))
}

/// The name under the prefix, and then that of the `envconfig` tag alone.
fn variables(field: &mut StructField, prefix: &str) -> Vec<Key> {
    let is_split = take_flag(field, "split_words").is_some();
    let tag = field.tag("envconfig").filter(|tag| !tag.name.is_empty());
    let own = match &tag {
        Some(tag) => Key::new(tag.name.to_uppercase(), tag.span),
        None if is_split => Key::new(split_words(&field.name.name).to_uppercase(), field.name.span),
        None => Key::new(field.name.name.to_uppercase(), field.name.span),
    };
    if prefix.is_empty() {
        return vec![own];
    }

    let mut variables = vec![Key::new(eco_format!("{}_{}", prefix.to_uppercase(), own.name), own.span)];
    if tag.is_some() {
        variables.push(own);
    }
    variables
}

/// A word starts at a capital that has anything but a capital before or after it, as in `API_Key` for `APIKey`.
fn split_words(name: &str) -> EcoString {
    let letters: Vec<char> = name.chars().collect();
    let is_other = |at: usize| letters.get(at).is_some_and(|letter| !letter.is_ascii_uppercase());
    let mut split = EcoString::new();
    for (at, &letter) in letters.iter().enumerate() {
        if at > 0 && letter.is_ascii_uppercase() && (is_other(at - 1) || is_other(at + 1)) {
            split.push('_');
        }
        split.push(letter);
    }
    split
}
