//! Reads a struct that caarlos0/env fills.

use ecow::{EcoString, eco_format};

use super::filling::{CAARLOS0, Filling};
use super::structs::{self, MAX_NESTING, StructField};
use super::types::{Dialect, Types};
use crate::code::draft::{CHANGED_BY_FUNCTION, Draft, NOT_CONSTANT, NOT_KNOWN, Parts, UNKNOWN_OPTION};
use crate::code::evaluate::Evaluator;
use crate::code::libraries::options::Options;
use crate::code::libraries::{Clue, Declaration, Library, Subject};
use crate::code::syntax::Class;
use crate::code::term::Term;
use crate::parse::code::Language;
use crate::schema::{Empty, Opacity};
use crate::source::Span;
use crate::tree::Key;

const DIALECT: Dialect = Dialect { int_bits: 32, parsers: &["UnmarshalText"], has_text_bytes: false };

pub const LIBRARY: Library = Library {
    titles: &["caarlos0/env"],
    language: Language::Go,
    clues: &[Clue::anywhere(&[&[CAARLOS0.module]]), Clue::anywhere(&[&["env:\""]]).with_dependency(CAARLOS0.module)],
    checks_other_data: false,
    is_declared_in_parts: false,
    read,
};

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let filling = CAARLOS0.find(subject)?;
    let mut options = options_of(&filling);
    let requires_all = options.take("RequiredIfNoDef");
    let reader = Reader {
        evaluator: subject.evaluator,
        filling: &filling,
        names_by_field: options.is_on("UseFieldNameByDefault"),
        requires_all: requires_all.as_ref().and_then(Term::flag) == Some(true),
        name_tag: options.text("TagName").unwrap_or("env".into()),
        prefix_tag: options.text("PrefixTagName").unwrap_or("envPrefix".into()),
        default_tag: options.text("DefaultValueTagName").unwrap_or("envDefault".into()),
        parsers: options.take("FuncMap").map(|parsers| parsers.span),
    };
    let mut root = reader.object(&filling.class, filling.value(), &options.text("Prefix").unwrap_or_default(), 0);

    // It can only ask for more, so all else is still checked.
    if let Some(computed) = requires_all.filter(|flag| flag.flag().is_none()) {
        root.leave(computed.span, NOT_CONSTANT);
    }
    if let Some(parsers) = reader.parsers {
        root.leave(parsers, CHANGED_BY_FUNCTION);
    }
    options.ignore(&["OnSet"]);
    options.finish(&mut root);
    Some(filling.declaration(&CAARLOS0, root, "go-env"))
}

/// The struct comes first, and all after it is options.
fn options_of(filling: &Filling) -> Options {
    let mut options = Options::default();
    for given in filling.arguments().iter().skip(1) {
        match given.last_link_from(&[CAARLOS0.module]).filter(|link| link.name == "Options") {
            Some(literal) => options.add_keywords(literal),
            None => options.add_computed(given.span),
        }
    }
    options
}

struct Reader<'a> {
    evaluator: &'a Evaluator<'a>,
    filling: &'a Filling,
    names_by_field: bool,
    requires_all: bool,
    name_tag: EcoString,
    prefix_tag: EcoString,
    default_tag: EcoString,
    /// Where the code gives parsers for types of its own.
    parsers: Option<Span>,
}

/// A field's `env` tag, taken apart.
struct EnvTag {
    name: EcoString,
    options: Vec<EcoString>,
    span: Span,
}

impl EnvTag {
    fn has(&self, option: &str) -> bool {
        self.options.iter().any(|own| own == option)
    }
}

impl Reader<'_> {
    fn object(&self, class: &Class, value: Option<&Term>, prefix: &str, depth: usize) -> Draft {
        if depth > MAX_NESTING {
            return Draft::unknown(class.name.span);
        }
        let mut object = Draft::object(class.name.span);
        for mut field in structs::fields_of(self.evaluator, class, value) {
            if let Some(draft) = self.field(&mut field, prefix, depth) {
                field.add_to(&mut object, draft);
            }
        }
        object
    }

    /// Gives nothing for a field that no variable sets.
    fn field(&self, field: &mut StructField, prefix: &str, depth: usize) -> Option<Draft> {
        let tag = self.env_tag(field);
        if tag.name == "-" || tag.has("-") {
            return None;
        }
        let has_prefix = field.tags.peek(&self.prefix_tag).is_some();
        let inner_prefix =
            eco_format!("{prefix}{}", field.tag(&self.prefix_tag).map(|own| own.name).unwrap_or_default());
        let separator = field.tag("envSeparator");
        let types = Types {
            evaluator: self.evaluator,
            dialect: &DIALECT,
            separator: separator.as_ref().map(|own| own.name.clone()).filter(|own| !own.is_empty()),
            of_struct: &|inner| self.object(inner, field.preset.as_ref(), &inner_prefix, depth + 1),
        };
        let mut draft = types.field(field);

        let has_own_parser = self.parsers.is_some() && field.of_type.operands("named").is_some();
        if tag.name.is_empty() || (draft.is_object() && !has_own_parser) || (self.names_by_field && field.is_foreign())
        {
            return self.section(field, &tag, draft, has_prefix);
        }
        // A slice of structs is set by numbered variables, which are not read.
        if has_own_parser || matches!(&draft.parts, Parts::List(item, _) if item.is_object()) {
            draft = Draft::unknown(field.type_span);
        }
        // A map with separators of its own is not taken apart.
        let item_separator = if matches!(draft.parts, Parts::Map(_)) { separator } else { None };
        if let Some(separator) = field.tag("envKeyValSeparator").or(item_separator) {
            draft.hide(Opacity::Whole, separator.span, NOT_KNOWN);
        }
        Some(self.variable(field, &tag, prefix, draft))
    }

    fn env_tag(&self, field: &mut StructField) -> EnvTag {
        let written = field.tag(&self.name_tag).unwrap_or(Key::new("", field.name.span));
        let mut parts = written.name.split(',').map(EcoString::from);
        let mut name = parts.next().unwrap_or_default();
        if name.is_empty() && self.names_by_field {
            name = name_of_field(&field.name.name);
        }
        EnvTag { name, options: parts.filter(|option| !option.is_empty()).collect(), span: written.span }
    }

    /// Reads a field that has no variable of its own, but may hold others that do. A nil pointer is passed over.
    fn section(&self, field: &StructField, tag: &EnvTag, mut draft: Draft, has_prefix: bool) -> Option<Draft> {
        let is_nil = field.is_pointer() && field.preset.is_none() && !tag.has("init");
        if is_nil && !(draft.is_object() && self.filling.may_assign(self.evaluator, &field.name.name)) {
            return None;
        }
        if is_nil {
            draft.doubt(field.type_span, "this pointer is filled only if the code has set it before");
        }
        match &draft.parts {
            Parts::Object(..) => Some(draft),
            Parts::List(item, _) if item.is_object() => Some(field.unseen_struct()),
            _ => (has_prefix || field.is_foreign()).then(|| field.unseen_struct()),
        }
    }

    fn variable(&self, field: &mut StructField, tag: &EnvTag, prefix: &str, mut draft: Draft) -> Draft {
        let span = tag.span;
        draft.field.env = vec![Key::new(eco_format!("{prefix}{}", tag.name), span)];
        let default = field.tag(&self.default_tag);
        if default.is_none() && (self.requires_all || tag.has("required")) {
            draft.require(span);
        }
        if let Some(default) = default {
            structs::set_text_default(&mut draft, default);
        }

        for option in &tag.options {
            match option.as_str() {
                "required" | "unset" | "init" => {}
                "notEmpty" if draft.field.has_default() => {}
                "notEmpty" => {
                    draft.require(span);
                    draft.field.handling.empty = Empty::Refused;
                }
                "file" | "expand" => {
                    draft.hide(Opacity::Whole, span, CHANGED_BY_FUNCTION);
                    if draft.field.has_default() {
                        draft.compute_default(span, CHANGED_BY_FUNCTION);
                    }
                }
                _ => draft.give_up(span, UNKNOWN_OPTION),
            }
        }
        field.keep_preset(&mut draft);
        draft
    }
}

/// A word starts at each capital, other than the last letter, that has a small letter before or after it.
fn name_of_field(field: &str) -> EcoString {
    let letters: Vec<char> = field.chars().collect();
    let mut name = EcoString::new();
    for (at, &letter) in letters.iter().enumerate().filter(|(_, letter)| **letter != '_') {
        let is_inner = !name.is_empty() && at + 1 < letters.len();
        if is_inner && letter.is_uppercase() && (letters[at + 1].is_lowercase() || letters[at - 1].is_lowercase()) {
            name.push('_');
        }
        name.extend(letter.to_uppercase());
    }
    name
}
