//! Reads the attributes of a struct, a field or a variant as options, and spells names as `rename_all` asks.

use heck::{ToKebabCase, ToLowerCamelCase, ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};

use crate::code::draft::{CHECKED_BY_FUNCTION, Draft, UNKNOWN_OPTION};
use crate::code::libraries::options::Options;
use crate::code::syntax::{Arguments, Class, Expr, Named, Syntax};
use crate::code::term::{Is, Term};
use crate::code::trace::{Tracer, path_term};
use crate::source::Span;
use crate::tree::{Key, Value};

/// The attributes that have no say in how serde or clap fill a struct, unless they are that library's own.
const HARMLESS: &[&str] = &[
    "allow",
    "arg",
    "builder",
    "clap",
    "command",
    "debug",
    "default",
    "deprecated",
    "derivative",
    "derive",
    "display",
    "doc",
    "educe",
    "expect",
    "getset",
    "must_use",
    "non_exhaustive",
    "repr",
    "schema",
    "schemars",
    "serde",
    "skip",
    "skip_serializing_none",
    "sqlx",
    "strum",
    "ts",
    "value",
    "warn",
];
/// The attributes by which code may check a value after it has been loaded.
const VALIDATING: &[&str] = &["garde", "group", "validate"];

/// One attribute, such as `#[serde(default)]`.
struct Written<'e> {
    name: &'e str,
    arguments: Option<&'e Arguments<Expr>>,
    span: Span,
}

fn written(attribute: &Expr) -> Written<'_> {
    match &*attribute.syntax {
        Syntax::Call(name, arguments) => {
            Written { name: last_name(name), arguments: Some(arguments), span: attribute.span }
        }
        _ => Written { name: last_name(attribute), arguments: None, span: attribute.span },
    }
}

fn last_name(path: &Expr) -> &str {
    match &*path.syntax {
        Syntax::Name(name, _) => name,
        Syntax::Member(_, key) => &key.name,
        _ => "",
    }
}

pub fn has(attributes: &[Expr], name: &str) -> bool {
    attributes.iter().any(|attribute| written(attribute).name == name)
}

/// A trait that is derived only under a feature counts too, as the service could not be built without it.
pub fn derives(class: &Class, name: &str) -> bool {
    let all = class.decorators.iter().map(written).flat_map(|own| match own.name {
        "cfg_attr" => Vec::from_iter(own.arguments.iter().flat_map(|inner| &inner.listed).map(written)),
        _ => vec![own],
    });
    let mut derived =
        all.filter(|own| own.name == "derive").filter_map(|own| own.arguments).flat_map(|own| &own.listed);
    derived.any(|path| last_name(path) == name)
}

/// The attributes of one item that belong to one library.
#[derive(Default)]
pub struct Attributes {
    pub options: Options,
    /// The values of `alias`, which alone may be repeated.
    pub aliases: Vec<Term>,
    validation: Option<Span>,
    unknown: Option<Span>,
}

impl Attributes {
    /// An option that stands alone is `true`. `owner` is what `Self` means in the values.
    pub fn read(tracer: &mut Tracer<'_>, attributes: &[Expr], names: &[&str], owner: &Class) -> Self {
        let mut read = Self::default();
        for own in attributes.iter().map(written) {
            match own.name {
                name if names.contains(&name) => read.add_options(tracer, own.arguments, owner),
                name if VALIDATING.contains(&name) => read.validation = Some(own.span),
                "cfg_attr" if is_harmless_under_condition(&own, names) => {}
                name if HARMLESS.contains(&name) => {}
                _ => read.unknown = Some(own.span),
            }
        }
        read
    }

    fn add_options(&mut self, tracer: &mut Tracer<'_>, arguments: Option<&Arguments<Expr>>, owner: &Class) {
        let Some(arguments) = arguments else { return };
        let mut value_of = |value: &Expr| tracer.constant(value, Some(own_path(owner)));
        for option in arguments.listed.iter().map(written) {
            let value = match option.arguments {
                None => Term::new(option.span, Is::Literal(Value::Bool(true))),
                Some(inner) => match inner.keyword("deserialize").or(inner.listed.first()) {
                    Some(value) => value_of(value),
                    // It only says how the value is written out.
                    None if inner.keyword("serialize").is_some() => continue,
                    None => Term::unknown(option.span),
                },
            };
            self.add(Named { key: Key::new(option.name, option.span), value, span: option.span });
        }
        for Named { key, value, span } in &arguments.named {
            self.add(Named { key: key.clone(), value: value_of(value), span: *span });
        }
    }

    fn add(&mut self, option: Named<Term>) {
        if matches!(option.key.name.as_str(), "alias" | "aliases" | "visible_alias" | "visible_aliases") {
            self.aliases.extend_from_slice(option.value.one_or_many());
        } else {
            self.options.set(option);
        }
    }

    pub fn is_understood(&self) -> bool {
        self.unknown.is_none() && self.options.unread().is_none()
    }

    /// Ends the reading. An attribute or an option that is left over makes `draft` unchecked.
    pub fn finish(self, draft: &mut Draft) {
        if let Some(span) = self.validation {
            draft.leave(span, CHECKED_BY_FUNCTION);
        }
        match self.unknown {
            Some(span) => draft.give_up(span, UNKNOWN_OPTION),
            None => self.options.finish(draft),
        }
    }
}

fn is_harmless_under_condition(attribute: &Written<'_>, own_names: &[&str]) -> bool {
    let Some(arguments) = attribute.arguments else { return false };
    // The condition is the first argument, unless it is one with a keyword, such as `feature = "x"`.
    let conditions = usize::from(arguments.named.is_empty());
    let mut inner = arguments.listed.iter().skip(conditions).map(|inner| written(inner).name);
    inner.all(|name| HARMLESS.contains(&name) && !own_names.contains(&name))
}

pub fn own_path(class: &Class) -> Term {
    path_term([class.name.name.as_str()], class.name.span)
}

/// A name as serde's `rename_all` spells it. Unlike clap, serde starts a new word at each capital.
pub fn renamed_by_serde(name: &str, rule: &str) -> Option<String> {
    let is_variant = name.starts_with(char::is_uppercase);
    let mut snake = String::new();
    for (position, letter) in name.char_indices() {
        if is_variant && position > 0 && letter.is_uppercase() {
            snake.push('_');
        }
        snake.push(if is_variant { letter.to_ascii_lowercase() } else { letter });
    }
    let capitalised = |word: &str| word.get(..1).map_or(word.to_owned(), |first| first.to_uppercase() + &word[1..]);
    let pascal: String = snake.split('_').map(capitalised).collect();

    Some(match rule {
        "lowercase" => name.to_ascii_lowercase(),
        "UPPERCASE" => name.to_ascii_uppercase(),
        "PascalCase" => pascal,
        "camelCase" => pascal.get(..1)?.to_ascii_lowercase() + &pascal[1..],
        "snake_case" => snake,
        "SCREAMING_SNAKE_CASE" => snake.to_ascii_uppercase(),
        "kebab-case" => snake.replace('_', "-"),
        "SCREAMING-KEBAB-CASE" => snake.replace('_', "-").to_ascii_uppercase(),
        _ => return None,
    })
}

pub fn renamed_by_clap(name: &str, rule: &str) -> Option<String> {
    Some(match rule.to_lowercase().replace(['_', '-'], "").trim_end_matches("case") {
        "camel" => name.to_lower_camel_case(),
        "kebab" => name.to_kebab_case(),
        "pascal" => name.to_upper_camel_case(),
        "screamingsnake" => name.to_shouty_snake_case(),
        "snake" => name.to_snake_case(),
        "lower" => name.to_snake_case().replace('_', ""),
        "upper" => name.to_shouty_snake_case().replace('_', ""),
        "verbatim" => name.to_owned(),
        _ => return None,
    })
}
