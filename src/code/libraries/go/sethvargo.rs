//! Reads a struct that sethvargo/go-envconfig fills. All that it says of a field is in the one tag `env`.

use ecow::{EcoString, eco_format};

use super::filling::{Filling, SETHVARGO};
use super::structs::{self, MAX_NESTING, StructField};
use super::types::{Dialect, Types};
use crate::code::draft::{Draft, NOT_CONSTANT, NOT_KNOWN, Parts, UNKNOWN_OPTION};
use crate::code::evaluate::Evaluator;
use crate::code::libraries::options::Options;
use crate::code::libraries::{Clue, Declaration, Library, Subject};
use crate::code::syntax::Class;
use crate::code::term::Term;
use crate::parse::code::Language;
use crate::schema::Opacity;
use crate::tree::Key;

const MODULE: &str = SETHVARGO.module;
const DIALECT: Dialect = Dialect {
    int_bits: 64,
    parsers: &["EnvDecode", "UnmarshalText", "UnmarshalJSON", "UnmarshalBinary", "GobDecode"],
    has_text_bytes: true,
};

pub const LIBRARY: Library = Library {
    titles: &["sethvargo/go-envconfig"],
    language: Language::Go,
    clues: &[Clue::anywhere(&[&[MODULE]]), Clue::anywhere(&[&["env:\""]]).with_dependency(MODULE)],
    checks_other_data: false,
    is_declared_in_parts: false,
    read,
};

/// What a struct's tag, or the filling call, says of all the fields inside it.
#[derive(Clone, Default)]
struct Inherited {
    prefix: EcoString,
    delimiter: Option<EcoString>,
    separator: Option<EcoString>,
    is_required: bool,
    /// A variable replaces a value that the field already holds.
    overwrites: bool,
    /// A pointer stays nil without a variable.
    leaves_nil: bool,
}

/// A field's `env` tag, taken apart.
struct EnvTag {
    name: Key,
    default: Option<Key>,
    inherited: Inherited,
    has_unknown_option: bool,
}

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let filling = SETHVARGO.find(subject)?;
    let mut options = Options::default();
    let inherited = of_call(&filling, &mut options);
    let mut root = object(subject.evaluator, &filling.class, filling.value(), &inherited, 0);
    options.finish(&mut root);
    Some(filling.declaration(&SETHVARGO, root, "sethvargo/go-envconfig"))
}

/// Reads `(ctx, &Config{…})`, or `(ctx, &target)` with a lookuper or mutators after it. What is not understood goes to
/// `options`.
fn of_call(filling: &Filling, options: &mut Options) -> Inherited {
    let arguments = filling.arguments();
    if let Some(config) = arguments.get(1).and_then(|given| given.last_link_from(&[MODULE])) {
        options.add_keywords(config);
    }
    let mut prefix = options.constant("Lookuper", prefix_of).unwrap_or_default();
    for given in arguments.iter().skip(2) {
        match prefix_of(given) {
            Some(own) => prefix = own,
            None => options.add_computed(given.span),
        }
    }

    options.ignore(&["Target", "DefaultDecodeUnset"]);
    Inherited {
        prefix,
        delimiter: options.text("DefaultDelimiter"),
        separator: options.text("DefaultSeparator"),
        is_required: options.is_on("DefaultRequired"),
        overwrites: options.is_on("DefaultOverwrite"),
        leaves_nil: options.is_on("DefaultNoInit"),
    }
}

/// Gives nothing for a lookuper that looks anywhere but in the environment.
fn prefix_of(lookuper: &Term) -> Option<EcoString> {
    let call = lookuper.last_link_from(&[MODULE])?;
    match (call.name.as_str(), call.listed()) {
        ("OsLookuper", []) => Some(EcoString::new()),
        ("PrefixLookuper", [prefix, inner]) => Some(eco_format!("{}{}", prefix_of(inner)?, prefix.text()?)),
        _ => None,
    }
}

fn object(evaluator: &Evaluator<'_>, class: &Class, value: Option<&Term>, outer: &Inherited, depth: usize) -> Draft {
    if depth > MAX_NESTING {
        return Draft::unknown(class.name.span);
    }
    let mut own = Draft::object(class.name.span);
    for mut field in structs::fields_of(evaluator, class, value) {
        let tag = EnvTag::of(field.tag("env").unwrap_or(Key::new("", field.name.span)), outer);
        let of_struct = |inner: &Class| object(evaluator, inner, field.preset.as_ref(), &tag.inherited, depth + 1);
        let separator = tag.inherited.delimiter.clone();
        let mut draft = Types { evaluator, dialect: &DIALECT, separator, of_struct: &of_struct }.field(&field);

        if !draft.is_object() && !tag.name.name.is_empty() {
            read_variable(&field, &tag, &mut draft);
        } else if field.is_foreign() {
            draft = field.unseen_struct();
        } else if !draft.is_object() {
            continue;
        }
        if tag.has_unknown_option {
            draft.give_up(tag.name.span, UNKNOWN_OPTION);
        }
        field.add_to(&mut own, draft);
    }
    own
}

fn read_variable(field: &StructField, EnvTag { name, default, inherited, .. }: &EnvTag, draft: &mut Draft) {
    draft.field.nullable &= inherited.leaves_nil;
    let has_own_marks = inherited.delimiter.is_some() || inherited.separator.is_some();
    if matches!(draft.parts, Parts::Map(_)) && has_own_marks {
        draft.hide(Opacity::Whole, name.span, NOT_KNOWN);
    }

    let is_zero =
        |preset: &&Term| preset.value().is_some() && preset.value() == draft.field.kind.empty_value().as_ref();
    let preset = field.preset.as_ref().filter(|preset| !is_zero(preset));
    if preset.is_none() || inherited.overwrites {
        draft.field.env = vec![Key::new(eco_format!("{}{}", inherited.prefix, name.name), name.span)];
    }

    match (preset, default) {
        (Some(preset), _) if !(inherited.overwrites && inherited.is_required) => structs::set_default(draft, preset),
        _ if inherited.is_required => draft.require(name.span),
        // A default may name other variables.
        (_, Some(default)) if default.name.contains('$') => draft.compute_default(default.span, NOT_CONSTANT),
        (_, Some(default)) => structs::set_text_default(draft, default.clone()),
        _ => {}
    }
}

impl EnvTag {
    fn of(written: Key, outer: &Inherited) -> Self {
        let (name, mut rest) = written.name.split_once(',').unwrap_or((&written.name, ""));
        let name = Key::new(name.trim(), written.span.part(0..name.len()));
        // An escaped comma is not looked for.
        let has_unknown_option = rest.contains("\\,");
        let mut tag = Self { name, default: None, inherited: outer.clone(), has_unknown_option };

        while !rest.trim().is_empty() {
            // A default goes on to the end of the tag, commas and all.
            if let Some(default) = rest.trim_start().strip_prefix("default=") {
                let start = written.name.len() - default.len();
                tag.default = Some(Key::new(default, written.span.part(start..written.name.len())));
                break;
            }
            let (option, after) = rest.split_once(',').unwrap_or((rest, ""));
            tag.apply(option.trim_start());
            rest = after;
        }
        tag
    }

    fn apply(&mut self, option: &str) {
        let inherited = &mut self.inherited;
        match option.split_once('=') {
            Some(("prefix", prefix)) => inherited.prefix.push_str(prefix),
            Some(("delimiter", mark)) => inherited.delimiter = Some(mark.into()),
            Some(("separator", mark)) => inherited.separator = Some(mark.into()),
            _ => match option.trim().to_lowercase().as_str() {
                "required" => inherited.is_required = true,
                "overwrite" => inherited.overwrites = true,
                "noinit" => inherited.leaves_nil = true,
                "decodeunset" => {}
                _ => self.has_unknown_option = true,
            },
        }
    }
}
