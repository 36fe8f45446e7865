//! Reads a struct that caarlos0/env fills.

use ecow::{EcoString, eco_format};
use heck::ToShoutySnakeCase;

use super::structs::{self, Filling, MAX_NESTING, Types, tag};
use crate::code::draft::{CHANGED_BY_FUNCTION, Draft, NOT_CONSTANT, NOT_KNOWN, Parts};
use crate::code::evaluate::Evaluator;
use crate::code::libraries::{Clue, Declaration, Library, Subject};
use crate::code::syntax::{Attribute, Class};
use crate::code::term::Term;
use crate::parse::code::Language;
use crate::schema::{Empty, Opacity};
use crate::source::Span;
use crate::tree::{Key, Node};

const MODULE: &str = "github.com/caarlos0/env";

pub const LIBRARY: Library = Library {
    titles: &["caarlos0/env"],
    language: Language::Go,
    clues: &[Clue::anywhere(&[&[MODULE], &["env:\""]]), Clue::in_settings_file(&[&["env:\""]]).with_dependency(MODULE)],
    checks_other_data: false,
    is_declared_in_parts: false,
    read,
};

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let class = structs::struct_of(subject.term)?;
    let filling = Filling::find(subject, class, MODULE);
    if filling.is_none() && !structs::has_tag(subject.evaluator, class, "env", 0) {
        return None;
    }
    let filling = filling.unwrap_or_default();

    let options = filling.arguments().find_map(|argument| argument.last_link_named("Options"));
    let option = |name| options.and_then(|options| options.keyword(name));
    let is_on = |name| option(name).and_then(Term::flag) == Some(true);
    let reader = Reader {
        evaluator: subject.evaluator,
        names_by_field: is_on("UseFieldNameByDefault"),
        requires_all: is_on("RequiredIfNoDef"),
    };
    let mut root = reader.object(class, option("Prefix").and_then(Term::text).unwrap_or_default(), 0);
    filling.set_defaults(&mut root);

    if filling.call.is_empty() {
        root.leave(class.name.span, "no call of caarlos0/env fills it, so the loader is a guess");
    }
    let computed_prefix = option("Prefix").filter(|prefix| prefix.text().is_none());
    for unread in ["FuncMap", "Environment", "TagName"].into_iter().filter_map(option).chain(computed_prefix) {
        root.leave(unread.span, NOT_CONSTANT);
    }

    let mut declaration = Declaration::new(root, "go-env");
    declaration.wiring.env_files = filling.env_files();
    Some(declaration)
}

struct Reader<'a> {
    evaluator: &'a Evaluator<'a>,
    names_by_field: bool,
    requires_all: bool,
}

impl Reader<'_> {
    fn object(&self, class: &Class, prefix: &str, depth: usize) -> Draft {
        if depth > MAX_NESTING {
            return Draft::unknown(class.name.span);
        }
        let mut object = Draft::object(class.name.span);
        for attribute in structs::exported(class) {
            let tag = |name| tag(self.evaluator, attribute, name);
            let inner_prefix = eco_format!("{prefix}{}", tag("envPrefix").map(|own| own.name).unwrap_or_default());
            let of_struct = |inner: &Class| self.object(inner, &inner_prefix, depth + 1);
            let separator = tag("envSeparator").map(|own| own.name);
            let draft =
                Types { evaluator: self.evaluator, int_bits: 32, separator, of_struct: &of_struct }.field(attribute);

            if draft.is_object() && attribute.is_embedded {
                object.absorb(draft);
            } else if draft.is_object() {
                object.add(&attribute.name, draft);
            } else if let Some(variable) = self.variable(draft, attribute, prefix) {
                object.add(&attribute.name, variable);
            }
        }
        object
    }

    /// Gives nothing for a field that no variable sets.
    fn variable(&self, mut draft: Draft, attribute: &Attribute, prefix: &str) -> Option<Draft> {
        // A slice of structs is set by numbered variables, which are not read.
        if matches!(&draft.parts, Parts::List(item, _) if item.is_object()) {
            return Some(Draft::unknown(attribute.name.span));
        }

        let tag = |name| tag(self.evaluator, attribute, name);
        let written = tag("env").unwrap_or(Key::new("", attribute.name.span));
        let (own_name, options) = written.name.split_once(',').unwrap_or((&written.name, ""));
        let name: EcoString = match own_name {
            "" if self.names_by_field => attribute.name.name.to_shouty_snake_case().into(),
            "" | "-" => return None,
            name => name.into(),
        };
        draft.field.env = vec![Key::new(eco_format!("{prefix}{name}"), written.span)];

        if self.requires_all {
            draft.require(written.span);
        }
        for option in options.split(',') {
            apply_option(&mut draft, option, written.span);
        }
        if let Some(default) = tag("envDefault") {
            set_default(&mut draft, default);
        }

        // A map with separators of its own is not taken apart.
        let item_separator = if matches!(draft.parts, Parts::Map(_)) { tag("envSeparator") } else { None };
        if let Some(separator) = tag("envKeyValSeparator").or(item_separator) {
            draft.hide(Opacity::Whole, separator.span, NOT_KNOWN);
        }
        Some(draft)
    }
}

fn apply_option(draft: &mut Draft, option: &str, span: Span) {
    match option {
        "required" => draft.require(span),
        "notEmpty" => {
            draft.require(span);
            draft.field.handling.empty = Empty::Refused;
        }
        "file" | "expand" => draft.hide(Opacity::Whole, span, CHANGED_BY_FUNCTION),
        _ => {}
    }
}

fn set_default(draft: &mut Draft, default: Key) {
    draft.make_optional();
    draft.field.handling.empty = Empty::Value;
    draft.field.default = if default.name.is_empty() { None } else { Some(Node::text(default.name, default.span)) };
}
