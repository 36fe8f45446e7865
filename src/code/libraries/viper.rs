//! A struct that viper unmarshals into, and the calls that set viper up.

use std::path::PathBuf;

use ecow::{EcoString, eco_format};

use super::go_structs::{self, MAX_NESTING, Types, tag};
use super::{Declaration, Subject};
use crate::code::draft::{Draft, NOT_CONSTANT};
use crate::code::evaluate::Evaluator;
use crate::code::syntax::Class;
use crate::code::term::{Link, Term};
use crate::schema::{AutoEnv, UnknownKeys};
use crate::tree::Key;

const LIBRARY: &str = "github.com/spf13/viper";

pub fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let class = go_structs::struct_of(subject.term)?;
    let filling = go_structs::filling(subject, class, LIBRARY);
    if filling.is_none() && !go_structs::has_tag(subject.evaluator, class, "mapstructure", 0) {
        return None;
    }
    let (calls, call) = filling.unwrap_or_default();
    let links = Vec::from_iter(calls.iter().filter_map(|call| call.from(&[LIBRARY])?.last()));
    let text_of = |name| links.iter().find(|link| link.name == name).and_then(|link| link.argument(0)?.text());
    let prefix = text_of("SetEnvPrefix").map_or(EcoString::new(), |prefix| eco_format!("{}_", prefix.to_uppercase()));
    let replaced =
        links.iter().find(|link| link.name == "SetEnvKeyReplacer").and_then(|link| link.argument(0)?.last_link());
    let separator = replaced
        .and_then(|replacer| replacer.listed().chunks(2).find(|pair| pair[0].text() == Some("."))?.get(1)?.text())
        .unwrap_or(".");

    let mut root = object(subject.evaluator, class, 0);
    go_structs::preset(&mut root, &call);
    root.set_unknown_keys(if call.iter().any(|link| link.name == "UnmarshalExact") {
        UnknownKeys::Error
    } else {
        UnknownKeys::Warn
    });
    links.iter().for_each(|link| set_up(&mut root, link, &prefix, separator));
    if call.is_empty() {
        root.leave(class.name.span, "no call of viper fills it, so its defaults and variables are not known");
    }
    let mut declaration = Declaration::new(root, "viper");
    let is_automatic = links.iter().any(|link| link.name == "AutomaticEnv");
    declaration.naming.auto_env = is_automatic.then(|| AutoEnv { prefix, separator: separator.into() });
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

fn set_up(root: &mut Draft, link: &Link, prefix: &str, separator: &str) {
    let key = link.argument(0).and_then(Term::key);
    match (link.name.as_str(), &key) {
        ("SetDefault" | "BindEnv" | "MustBindEnv", None)
        | ("Set" | "BindPFlag" | "BindPFlags" | "RegisterAlias", _) => root.leave(link.span, NOT_CONSTANT),
        ("SetDefault", Some(key)) => {
            at(root, &key.name).zip(link.argument(1)).into_iter().for_each(|(draft, value)| draft.set_default(value))
        }
        ("BindEnv" | "MustBindEnv", Some(key)) => {
            let named = Vec::from_iter(link.listed().iter().skip(1).filter_map(Term::key));
            let derived =
                Key::new(eco_format!("{prefix}{}", key.name.replace(".", separator).to_uppercase()), key.span);
            at(root, &key.name).into_iter().for_each(|draft| {
                draft.field.env = if named.is_empty() { vec![derived.clone()] } else { named.clone() }
            });
        }
        _ => {}
    }
}

fn at<'d>(root: &'d mut Draft, path: &str) -> Option<&'d mut Draft> {
    path.split('.').try_fold(root, |draft, name| {
        draft.members()?.iter_mut().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, member)| member)
    })
}
