//! Reads a struct that viper unmarshals into. `viper_setup` reads the calls that say where its values come from.

use foldhash::HashMap;

use super::filling::{Filling, VIPER};
use super::structs::{self, MAX_NESTING};
use super::types::{Dialect, Types};
use super::viper_setup::{KEYED, Setup, UNSEEN_SOURCES};
use crate::code::draft::{CHANGED_BY_FUNCTION, Draft, NOT_CONSTANT, NOT_KNOWN, Parts, UNKNOWN_OPTION};
use crate::code::evaluate::Evaluator;
use crate::code::libraries::{Clue, Declaration, Library, Subject};
use crate::code::syntax::Class;
use crate::code::term::{Link, Term};
use crate::parse::code::Language;
use crate::schema::{AutoEnv, Opacity, UnknownKeys};
use crate::tree::Key;

const MODULE: &str = VIPER.module;
const DIALECT: Dialect = Dialect { int_bits: 64, parsers: &["UnmarshalText"], has_text_bytes: true };
/// The hooks of mapstructure that viper has by itself, or that only reach types which are unchecked anyway.
const USUAL_HOOKS: &[&str] =
    &["StringToTimeDurationHookFunc", "StringToSliceHookFunc", "StringToTimeHookFunc", "TextUnmarshallerHookFunc"];

pub const LIBRARY: Library = Library {
    titles: &["viper"],
    language: Language::Go,
    clues: &[
        Clue::anywhere(&[&[MODULE], &["mapstructure:\"", "Unmarshal"]]),
        Clue::in_settings_file(&[&["mapstructure:\""]]).with_dependency(MODULE),
    ],
    checks_other_data: false,
    is_declared_in_parts: false,
    read,
};

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let filling = VIPER.find(subject)?;
    let setup = Setup::of(subject, &filling);
    let mut root = object(subject.evaluator, &filling.class, filling.value(), 0);
    let is_exact = filling.call().is_some_and(|call| call.name == "UnmarshalExact");
    if is_exact {
        root.set_unknown_keys(UnknownKeys::Error);
    }

    let mut root = under_its_key(root, &filling);
    set_up_leaves(&mut root, &setup);
    read_decoder_options(&mut root, &filling);
    if let Some((span, reason)) = setup.unread {
        root.give_up(span, reason);
    }

    let mut declaration = filling.declaration(&VIPER, root, "viper");
    if setup.is_automatic {
        declaration.naming.auto_env = Some(AutoEnv { separator: setup.replaced(".").into(), prefix: setup.prefix });
    }
    if setup.allows_empty {
        declaration.loader.turn_on("allowEmptyEnv");
    }
    declaration.wiring.files = setup.files;
    declaration.wiring.reads_files = true;
    Some(declaration)
}

fn object(evaluator: &Evaluator<'_>, class: &Class, value: Option<&Term>, depth: usize) -> Draft {
    if depth > MAX_NESTING {
        return Draft::unknown(class.name.span);
    }
    let mut own = Draft::object(class.name.span);
    for mut field in structs::fields_of(evaluator, class, value) {
        let tag = field.tag("mapstructure").unwrap_or(Key::new("", field.name.span));
        let (key, options) = tag.name.split_once(',').unwrap_or((&tag.name, ""));
        let options: Vec<&str> = options.split(',').collect();
        if options.contains(&"remain") {
            own.set_unknown_keys(UnknownKeys::Allow);
        }
        if key == "-" || options.contains(&"remain") {
            continue;
        }

        let of_struct = |inner: &Class| object(evaluator, inner, field.preset.as_ref(), depth + 1);
        let mut draft = Types { evaluator, dialect: &DIALECT, separator: None, of_struct: &of_struct }.field(&field);
        field.keep_preset(&mut draft);
        if !options.iter().all(|option| ["", "squash", "omitempty", "omitzero"].contains(option)) {
            draft.give_up(tag.span, UNKNOWN_OPTION);
        }

        field.is_embedded = options.contains(&"squash");
        if !key.is_empty() {
            field.name.name = key.into();
        }
        // The keys of another module's struct are among this one's.
        if field.is_embedded && !draft.is_object() {
            own.set_unknown_keys(UnknownKeys::Allow);
        }
        field.add_to(&mut own, draft);
    }
    own
}

/// After `Sub("db")` or with `UnmarshalKey("db", …)`, the struct is one section of the configuration.
fn under_its_key(mut draft: Draft, filling: &Filling) -> Draft {
    for call in filling.chain.iter().rev().filter(|link| link.is_any_of(&["Sub", "UnmarshalKey"])) {
        let Some(path) = call.argument(0).and_then(Term::text) else {
            draft.give_up(call.span, NOT_CONSTANT);
            continue;
        };
        if call.name == "UnmarshalKey" {
            draft.leave(call.span, "viper may take this section from the file alone, without its variables");
        }
        for key in path.rsplit('.') {
            let mut outer = Draft::object(call.span);
            outer.set_unknown_keys(UnknownKeys::Allow);
            if matches!(draft.parts, Parts::Object(_, None)) {
                draft.set_unknown_keys(UnknownKeys::Warn);
            }
            outer.add(&Key::new(key, draft.field.span), draft);
            draft = outer;
        }
    }
    draft
}

/// A hook may take text that viper would refuse. Any other option may also change the keys.
fn read_decoder_options(root: &mut Draft, filling: &Filling) {
    let own_arguments = if filling.call().is_some_and(|call| call.name == "UnmarshalKey") { 2 } else { 1 };
    for option in filling.arguments().iter().skip(own_arguments) {
        match option.last_link_from(&[MODULE]).filter(|call| call.name == "DecodeHook") {
            Some(call) if call.listed().iter().all(is_usual_hook) => {}
            Some(call) => root.doubt(call.span, CHANGED_BY_FUNCTION),
            None => root.give_up(option.span, UNKNOWN_OPTION),
        }
    }
}

fn is_usual_hook(hook: &Term) -> bool {
    hook.last_link().is_some_and(|call| match call.name.as_str() {
        "ComposeDecodeHookFunc" => call.listed().iter().all(is_usual_hook),
        "StringToSliceHookFunc" => call.argument(0).and_then(Term::text) == Some(","),
        _ => call.is_any_of(USUAL_HOOKS),
    })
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
        collect_leaves(member, format!("{path}.{name}").trim_start_matches('.').to_lowercase(), leaves);
    }
}

fn set_up_leaves(root: &mut Draft, setup: &Setup) {
    let mut leaves = Vec::new();
    collect_leaves(root, String::new(), &mut leaves);
    // A call may name a leaf, or any section above it.
    let mut positions = HashMap::<String, Vec<usize>>::default();
    for (position, Leaf { path, .. }) in leaves.iter().enumerate() {
        for end in path.match_indices('.').map(|(at, _)| at).chain([path.len()]) {
            positions.entry(path[..end].to_owned()).or_default().push(position);
        }
    }

    for call in setup.calls.iter().filter(|call| call.is_any_of(KEYED) || call.is_any_of(UNSEEN_SOURCES)) {
        let named = call.argument(usize::from(call.name == "RegisterAlias")).and_then(Term::key);
        let Some(key) = named else {
            // The key is computed, so it may be any.
            for leaf in &mut leaves {
                allow_for_default(leaf.draft, call);
            }
            continue;
        };
        for &position in positions.get(key.name.to_lowercase().as_str()).into_iter().flatten() {
            apply_call(&mut leaves[position], call, &key, setup);
        }
    }

    if setup.is_automatic {
        for leaf in leaves {
            name_automatic_variable(leaf, setup);
        }
    }
}

/// The automatic name comes before those that are bound. A key's path alone gives it, unless the replacer changes more.
fn name_automatic_variable(Leaf { path, draft }: Leaf<'_>, setup: &Setup) {
    let name = setup.variable(&path);
    let bound = &mut draft.field.env;
    if !bound.is_empty() || setup.binds_struct || setup.respells(&path) {
        bound.retain(|own| own.name != name);
        bound.insert(0, Key::new(name, draft.field.span));
    }
}

/// Applies a call whose `key` names this leaf or a section above it.
fn apply_call(Leaf { path, draft }: &mut Leaf<'_>, call: &Link, key: &Key, setup: &Setup) {
    let is_own = key.name.len() == path.len();
    match (call.name.as_str(), call.argument(1)) {
        ("SetDefault", Some(value)) if is_own => structs::set_default(draft, value),
        ("BindEnv" | "MustBindEnv", None) if is_own => draft.field.env.push(Key::new(setup.variable(path), key.span)),
        ("BindEnv" | "MustBindEnv", Some(_)) if is_own => {
            for name in &call.listed()[1..] {
                match name.key() {
                    Some(name) => draft.field.env.push(name),
                    None => draft.leave(name.span, NOT_CONSTANT),
                }
            }
        }
        ("Set", _) => {
            draft.hide(Opacity::Whole, call.span, NOT_CONSTANT);
            draft.compute_default(call.span, NOT_CONSTANT);
        }
        ("RegisterAlias", _) => draft.leave(call.span, NOT_KNOWN),
        _ => allow_for_default(draft, call),
    }
}

fn allow_for_default(draft: &mut Draft, call: &Link) {
    if draft.field.default.is_none() {
        draft.compute_default(call.span, "this may give it a default, which can't be read");
    }
}
