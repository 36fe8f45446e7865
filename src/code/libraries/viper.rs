//! A struct that viper unmarshals into, and the calls that set viper up.

use std::path::PathBuf;

use ecow::{EcoString, eco_format};

use super::go_structs::{self, MAX_NESTING, Types, tag};
use super::{Clue, Declaration, Library, Subject};
use crate::code::draft::{Draft, NOT_CONSTANT};
use crate::code::evaluate::Evaluator;
use crate::code::syntax::Class;
use crate::code::term::{Link, Term};
use crate::parse::code::Language;
use crate::schema::{AutoEnv, Opacity, UnknownKeys};
use crate::tree::Key;

const MODULE: &str = "github.com/spf13/viper";

pub const LIBRARY: Library = Library {
    titles: &["viper"],
    language: Language::Go,
    clues: &[
        Clue::anywhere(&[&[MODULE], &["mapstructure:\""]]),
        Clue::in_settings_file(&[&["mapstructure:\""]]).with_dependency(MODULE),
    ],
    checks_other_data: false,
    is_declared_in_parts: false,
    read,
};

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let class = go_structs::struct_of(subject.term)?;
    let filling = go_structs::filling(subject, class, MODULE);
    if filling.is_none() && !go_structs::has_tag(subject.evaluator, class, "mapstructure", 0) {
        return None;
    }
    let (calls, call) = filling.unwrap_or_default();
    let links = Vec::from_iter(calls.iter().filter_map(|call| call.from(&[MODULE])?.last()));
    let text_of = |name| links.iter().find(|link| link.name == name).and_then(|link| link.argument(0)?.text());
    let prefix = text_of("SetEnvPrefix").map_or(EcoString::new(), |prefix| eco_format!("{}_", prefix.to_uppercase()));
    let replaced =
        links.iter().find(|link| link.name == "SetEnvKeyReplacer").and_then(|link| link.argument(0)?.last_link());
    let pairs =
        replaced.map_or(&[][..], Link::listed).chunks(2).filter_map(|pair| pair[0].text().zip(pair.get(1)?.text()));
    let names = Names { prefix: prefix.clone(), replacements: pairs.collect() };

    let mut root = object(subject.evaluator, class, 0);
    go_structs::preset(&mut root, &call);
    root.set_unknown_keys(if call.iter().any(|link| link.name == "UnmarshalExact") {
        UnknownKeys::Error
    } else {
        UnknownKeys::Warn
    });
    links.iter().for_each(|link| set_up(&mut root, link, &names));
    if call.is_empty() {
        root.leave(class.name.span, "no call of viper fills it, so its defaults and variables are not known");
    }
    let is_automatic = links.iter().any(|link| link.name == "AutomaticEnv");
    // A path alone doesn't give the name of a key that the replacer changes.
    each_leaf(&mut root, "", &mut |path, leaf| {
        if is_automatic
            && leaf.field.env.is_empty()
            && names.replacements.iter().any(|(from, _)| *from != "." && path.contains(from))
        {
            leaf.field.env = vec![Key::new(names.of(path), leaf.field.span)];
        }
    });
    let mut declaration = Declaration::new(root, "viper");
    declaration.naming.auto_env = is_automatic.then(|| AutoEnv { prefix, separator: names.replaced(".").into() });
    declaration.wiring.files = Vec::from_iter(text_of("SetConfigFile").map(PathBuf::from));
    (declaration.wiring.env_files, declaration.wiring.reads_files) = (go_structs::env_files(&calls), true);
    Some(declaration)
}

fn object(evaluator: &Evaluator<'_>, class: &Class, depth: usize) -> Draft {
    if depth > MAX_NESTING {
        return Draft::unknown(class.name.span);
    }
    let mut own = Draft::object(class.name.span);
    let types =
        Types { evaluator, int_bits: 64, separator: None, of_struct: &|inner| object(evaluator, inner, depth + 1) };
    for attribute in go_structs::exported(class) {
        let written = tag(evaluator, attribute, "mapstructure").map(|tag| tag.name).unwrap_or_default();
        match written.split_once(',').unwrap_or((&written, "")) {
            ("-", _) => {}
            (_, options) if options.contains("squash") => own.absorb(types.field(attribute)),
            (_, options) if options.contains("remain") => own.set_unknown_keys(UnknownKeys::Allow),
            ("", _) => own.add(&attribute.name, types.field(attribute)),
            (name, _) => own.add(&Key::new(name, attribute.name.span), types.field(attribute)),
        }
    }
    own
}

/// How a key becomes a variable's name.
struct Names<'a> {
    prefix: EcoString,
    replacements: Vec<(&'a str, &'a str)>,
}

impl Names<'_> {
    fn replaced(&self, text: &str) -> String {
        self.replacements.iter().fold(text.to_owned(), |text, (from, to)| text.replace(from, to))
    }

    fn of(&self, path: &str) -> EcoString {
        eco_format!("{}{}", self.prefix, self.replaced(path).to_uppercase())
    }
}

fn set_up(root: &mut Draft, link: &Link, names: &Names<'_>) {
    let key = link.argument(0).and_then(Term::key);
    each_leaf(root, "", &mut |path, leaf| match (link.name.as_str(), &key) {
        (_, Some(key)) if !key.name.eq_ignore_ascii_case(path) => {}
        ("SetDefault", Some(_)) => link.argument(1).into_iter().for_each(|value| leaf.set_default(value)),
        ("BindEnv" | "MustBindEnv", Some(key)) => {
            let named = Vec::from_iter(link.listed().iter().skip(1).filter_map(Term::key));
            leaf.field.env = if named.is_empty() { vec![Key::new(names.of(path), key.span)] } else { named };
        }
        ("Set", Some(_)) => {
            leaf.hide(Opacity::Whole, link.span, NOT_CONSTANT);
            leaf.compute_default(link.span, NOT_CONSTANT);
        }
        // Any key may be among those that these make known.
        ("SetDefault" | "BindEnv" | "MustBindEnv" | "BindPFlag" | "BindPFlags", _) if leaf.field.default.is_none() => {
            leaf.compute_default(link.span, "this may give it a default, which can't be read");
        }
        _ => {}
    });
}

fn each_leaf(draft: &mut Draft, path: &str, visit: &mut dyn FnMut(&str, &mut Draft)) {
    match draft.members() {
        Some(members) => members
            .iter_mut()
            .for_each(|(name, member)| each_leaf(member, format!("{path}.{name}").trim_start_matches('.'), visit)),
        None => visit(path, draft),
    }
}
