//! Reads a struct that viper unmarshals into, and the calls that set viper up.

use std::path::PathBuf;

use ecow::{EcoString, eco_format};
use foldhash::HashMap;

use super::structs::{self, Filling, MAX_NESTING, Types, tag};
use crate::code::draft::{Draft, NOT_CONSTANT};
use crate::code::evaluate::Evaluator;
use crate::code::libraries::{Clue, Declaration, Library, Subject};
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
    let class = structs::struct_of(subject.term)?;
    let filling = Filling::find(subject, class, MODULE);
    if filling.is_none() && !structs::has_tag(subject.evaluator, class, "mapstructure", 0) {
        return None;
    }
    let filling = filling.unwrap_or_default();
    let calls: Vec<&Link> = filling.package_calls.iter().filter_map(|call| call.last_link_from(&[MODULE])).collect();
    let names = Names::new(&calls);
    let is_automatic = calls.iter().any(|call| call.name == "AutomaticEnv");

    let mut root = object(subject.evaluator, class, 0);
    filling.set_defaults(&mut root);
    let is_exact = filling.call.iter().any(|link| link.name == "UnmarshalExact");
    root.set_unknown_keys(if is_exact { UnknownKeys::Error } else { UnknownKeys::Warn });
    set_up_leaves(&mut root, &calls, &names, is_automatic);
    if filling.call.is_empty() {
        root.leave(class.name.span, "no call of viper fills it, so its defaults and variables are not known");
    }

    let mut declaration = Declaration::new(root, "viper");
    if is_automatic {
        declaration.naming.auto_env = Some(AutoEnv { separator: names.replaced(".").into(), prefix: names.prefix });
    }
    declaration.wiring.files.extend(argument_of(&calls, "SetConfigFile").and_then(Term::text).map(PathBuf::from));
    declaration.wiring.env_files = filling.env_files();
    declaration.wiring.reads_files = true;
    Some(declaration)
}

/// The first argument of the first call with this name.
fn argument_of<'a>(calls: &[&'a Link], name: &str) -> Option<&'a Term> {
    calls.iter().find(|call| call.name == name)?.argument(0)
}

fn object(evaluator: &Evaluator<'_>, class: &Class, depth: usize) -> Draft {
    if depth > MAX_NESTING {
        return Draft::unknown(class.name.span);
    }
    let mut own = Draft::object(class.name.span);
    let types =
        Types { evaluator, int_bits: 64, separator: None, of_struct: &|inner| object(evaluator, inner, depth + 1) };
    for attribute in structs::exported(class) {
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

impl<'a> Names<'a> {
    fn new(calls: &[&'a Link]) -> Self {
        let prefix = match argument_of(calls, "SetEnvPrefix").and_then(Term::text) {
            Some(prefix) => eco_format!("{}_", prefix.to_uppercase()),
            None => EcoString::new(),
        };
        // `strings.NewReplacer` takes its pairs as one flat list.
        let replacer = argument_of(calls, "SetEnvKeyReplacer").and_then(Term::last_link);
        let pairs = replacer.map_or(&[][..], Link::listed).chunks_exact(2);
        Self { prefix, replacements: pairs.filter_map(|pair| pair[0].text().zip(pair[1].text())).collect() }
    }

    /// Whether the replacer changes more in this key than its dots.
    fn respells(&self, path: &str) -> bool {
        self.replacements.iter().any(|(from, _)| *from != "." && path.contains(from))
    }

    fn replaced(&self, text: &str) -> String {
        self.replacements.iter().fold(text.to_owned(), |text, (from, to)| text.replace(from, to))
    }

    fn of(&self, path: &str) -> EcoString {
        eco_format!("{}{}", self.prefix, self.replaced(path).to_uppercase())
    }
}

/// A field that holds no others, with its key as viper spells it.
struct Leaf<'d> {
    path: String,
    draft: &'d mut Draft,
}

fn collect_leaves<'d>(draft: &'d mut Draft, path: String, leaves: &mut Vec<Leaf<'d>>) {
    if !draft.is_object() {
        leaves.push(Leaf { path, draft });
        return;
    }
    for (name, member) in draft.each_member() {
        collect_leaves(member, format!("{path}.{name}").trim_start_matches('.').to_owned(), leaves);
    }
}

fn set_up_leaves(root: &mut Draft, calls: &[&Link], names: &Names<'_>, is_automatic: bool) {
    let mut leaves = Vec::new();
    collect_leaves(root, String::new(), &mut leaves);
    let mut positions = HashMap::<String, Vec<usize>>::default();
    for (position, leaf) in leaves.iter().enumerate() {
        positions.entry(leaf.path.to_ascii_lowercase()).or_default().push(position);
    }

    for call in calls {
        if let Some(key) = call.argument(0).and_then(Term::key) {
            for &position in positions.get(key.name.to_ascii_lowercase().as_str()).into_iter().flatten() {
                apply_call(&mut leaves[position], call, &key, names);
            }
        } else if call.is_any_of(&["SetDefault", "BindEnv", "MustBindEnv", "BindPFlag", "BindPFlags"]) {
            // The key is computed, so it may be any.
            for leaf in &mut leaves {
                allow_for_default(leaf.draft, call);
            }
        }
    }

    // A path alone doesn't give the variable of a key that the replacer changes.
    for Leaf { path, draft } in leaves {
        if is_automatic && draft.field.env.is_empty() && names.respells(&path) {
            draft.field.env = vec![Key::new(names.of(&path), draft.field.span)];
        }
    }
}

/// Applies a call whose first argument, `key`, names this leaf.
fn apply_call(Leaf { path, draft }: &mut Leaf<'_>, call: &Link, key: &Key, names: &Names<'_>) {
    match call.name.as_str() {
        "SetDefault" => {
            if let Some(value) = call.argument(1) {
                draft.set_default(value);
            }
        }
        "BindEnv" | "MustBindEnv" => {
            draft.field.env = call.listed().iter().skip(1).filter_map(Term::key).collect();
            if draft.field.env.is_empty() {
                draft.field.env.push(Key::new(names.of(path), key.span));
            }
        }
        "Set" => {
            draft.hide(Opacity::Whole, call.span, NOT_CONSTANT);
            draft.compute_default(call.span, NOT_CONSTANT);
        }
        "BindPFlag" | "BindPFlags" => allow_for_default(draft, call),
        _ => {}
    }
}

fn allow_for_default(draft: &mut Draft, call: &Link) {
    if draft.field.default.is_none() {
        draft.compute_default(call.span, "this may give it a default, which can't be read");
    }
}
