//! A struct that caarlos0/env fills.

use ecow::{EcoString, eco_format};
use heck::ToShoutySnakeCase;

use super::go_structs::{self, MAX_NESTING, Types, tag};
use super::{Clue, Declaration, Library, Subject};
use crate::code::draft::{CHANGED_BY_FUNCTION, Draft, NOT_CONSTANT, NOT_KNOWN, Parts};
use crate::code::evaluate::Evaluator;
use crate::code::syntax::{Attribute, Class};
use crate::code::term::{Link, Term};
use crate::parse::code::Language;
use crate::schema::{Empty, Opacity};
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
    let class = go_structs::struct_of(subject.term)?;
    let filling = go_structs::filling(subject, class, MODULE);
    if filling.is_none() && !go_structs::has_tag(subject.evaluator, class, "env", 0) {
        return None;
    }
    let (calls, call) = filling.unwrap_or_default();
    let options = call.iter().flat_map(Link::listed).filter_map(Term::last_link).find(|link| link.name == "Options");
    let option = |name| options.and_then(|options| options.keyword(name));
    let is_on = |name| option(name).and_then(Term::flag) == Some(true);
    let reader = Reader {
        evaluator: subject.evaluator,
        names_by_field: is_on("UseFieldNameByDefault"),
        requires_all: is_on("RequiredIfNoDef"),
    };
    let mut root = reader.object(class, option("Prefix").and_then(Term::text).unwrap_or_default(), 0);
    go_structs::preset(&mut root, &call);
    if call.is_empty() {
        root.leave(class.name.span, "no call of caarlos0/env fills it, so the loader is a guess");
    }
    let others = ["FuncMap", "Environment", "TagName"].into_iter().filter_map(option);
    others
        .chain(option("Prefix").filter(|prefix| prefix.text().is_none()))
        .for_each(|other| root.leave(other.span, NOT_CONSTANT));
    let mut declaration = Declaration::new(root, "go-env");
    declaration.wiring.env_files = go_structs::env_files(&calls);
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
        for attribute in go_structs::exported(class) {
            let tag = |name| tag(self.evaluator, attribute, name);
            let inner_prefix = eco_format!("{prefix}{}", tag("envPrefix").map(|own| own.name).unwrap_or_default());
            let of_struct = |inner: &Class| self.object(inner, &inner_prefix, depth + 1);
            let separator = tag("envSeparator").map(|own| own.name);
            let mut draft =
                Types { evaluator: self.evaluator, int_bits: 32, separator, of_struct: &of_struct }.field(attribute);
            match draft.members().is_some() {
                true if attribute.is_embedded => object.absorb(draft),
                true => object.add(&attribute.name, draft),
                false => self
                    .variable(draft, attribute, prefix)
                    .into_iter()
                    .for_each(|draft| object.add(&attribute.name, draft)),
            }
        }
        object
    }

    /// Nothing for a field that no variable sets.
    fn variable(&self, mut draft: Draft, attribute: &Attribute, prefix: &str) -> Option<Draft> {
        let tag = |name| tag(self.evaluator, attribute, name);
        if matches!(&draft.parts, Parts::List(item, _) if matches!(item.parts, Parts::Object(..))) {
            return Some(Draft::unknown(attribute.name.span));
        }
        let written = tag("env").unwrap_or(Key::new("", attribute.name.span));
        let mut words = written.name.split(',');
        let own = words.next().filter(|name| !name.is_empty()).map(EcoString::from);
        let name = own
            .or_else(|| self.names_by_field.then(|| attribute.name.name.to_shouty_snake_case().into()))
            .filter(|name| name != "-")?;
        draft.field.env = vec![Key::new(eco_format!("{prefix}{name}"), written.span)];
        if self.requires_all {
            draft.require(written.span);
        }
        for option in words {
            match option {
                "required" => draft.require(written.span),
                "notEmpty" => {
                    draft.require(written.span);
                    draft.field.handling.empty = Empty::Refused;
                }
                "file" | "expand" => draft.hide(Opacity::Whole, written.span, CHANGED_BY_FUNCTION),
                _ => {}
            }
        }
        if let Some(default) = tag("envDefault") {
            (draft.field.rules.required, draft.field.handling.empty) = (None, Empty::Value);
            draft.field.default =
                Some(Node::text(default.name.clone(), default.span)).filter(|_| !default.name.is_empty());
        }
        if let Some(mark) =
            tag("envKeyValSeparator").or(tag("envSeparator").filter(|_| matches!(draft.parts, Parts::Map(_))))
        {
            draft.hide(Opacity::Whole, mark.span, NOT_KNOWN);
        }
        Some(draft)
    }
}
