//! Joins the declarations of one service into one, so that none hides another.
//!
//! The first declaration's loader reads the files and the variables. A field of any other keeps its own variables, and
//! is still converted by its own library.

use ecow::{EcoString, eco_format};
use foldhash::HashSet;

use super::draft::{Draft, Parts};
use super::libraries::Declaration;
use crate::loader::Switched;
use crate::parse::Store;
use crate::schema::{Empty, UnknownKeys};
use crate::source::Span;
use crate::tree::{Entry, Form, Key, Node};

/// A field that holds no others, known by where it is written and by the variable that sets it.
pub type FieldMark = (Span, Option<EcoString>);

/// Adds `part` to `whole`. A field whose key is taken goes into a section with the part's `name`.
pub fn join(store: &Store, whole: &mut Declaration, mut part: Declaration, name: &str) {
    let is_alike = part.is_loaded_like(whole);
    if !is_alike {
        adapt(whole, &mut part);
    }

    let mut pinned = part.root.clone();
    pin_variables(&part, &mut pinned, "", &|_| true);
    let mut section = Draft::object(part.root.field.span);
    for (key, member) in pinned.each_member() {
        if !is_taken(whole, key) {
            continue;
        }
        let own = part.root.members().and_then(|members| members.shift_remove(key));
        if let Some(own) = own
            && !merge(store, whole, key, &own, member, is_alike)
        {
            section.add(&Key::new(key.clone(), member.field.span), member.clone());
        }
    }

    // A variable that is named outright would otherwise no longer reach a field that has it by its prefix.
    let mut variables = named_variables(&mut section);
    variables.extend(named_variables(&mut part.root));
    let mut root = whole.root.clone();
    pin_variables(whole, &mut root, "", &|variable| variables.contains(variable));
    whole.root = root;

    add_wiring(whole, &mut part, &section, name);
    whole.root.absorb(part.root);
    if section.each_member().next().is_some() {
        whole.root.add(&Key::new(free_key(whole, name), section.field.span), section);
    }
}

/// Makes the fields of `part` independent of its loader, since that of `whole` takes its place.
fn adapt(whole: &mut Declaration, part: &mut Declaration) {
    let mut root = part.root.clone();
    pin_variables(part, &mut root, "", &|_| true);
    if part.loader.name != whole.loader.name {
        root.visit(&mut |draft| draft.field.handling.loader = Some(part.loader.name));
    }
    if part.wiring.reads_files || !part.wiring.files.is_empty() {
        root.make_all_optional();
        root.leave(root.field.span, "its config files are not read, so nothing of it is required");
    }
    part.root = root;
}

/// Has the fields inside `draft` name the variables that they have by their paths, if `is_wanted` says so.
fn pin_variables(of: &Declaration, draft: &mut Draft, path: &str, is_wanted: &dyn Fn(&EcoString) -> bool) {
    let Some(auto) = &of.naming.auto_env else { return };
    for (key, member) in draft.each_member() {
        let path = format!("{path}{}", (of.loader.spelling.word)(key));
        let variable = eco_format!("{}{path}", auto.prefix);
        if member.field.env.is_empty() && is_wanted(&variable) {
            member.field.env.push(Key::new(variable, member.field.span));
        }
        if !of.naming.is_flat {
            pin_variables(of, member, &format!("{path}{}", auto.separator), is_wanted);
        }
    }
}

fn named_variables(draft: &mut Draft) -> HashSet<EcoString> {
    let mut variables = HashSet::default();
    draft.visit(&mut |inner| variables.extend(inner.field.env.iter().map(|variable| variable.name.clone())));
    variables
}

/// Loaders that fold keys would take two that differ in case for one.
fn is_taken(whole: &Declaration, key: &str) -> bool {
    let Parts::Object(members, _) = &whole.root.parts else { return false };
    members.contains_key(key)
        || (whole.loader.keys.fold.is_some() && members.keys().any(|own| own.eq_ignore_ascii_case(key)))
}

fn free_key(whole: &Declaration, name: &str) -> EcoString {
    let mut numbered = (2..).map(|number| eco_format!("{name}{number}"));
    if is_taken(whole, name) { numbered.find(|key| !is_taken(whole, key)).unwrap_or_default() } else { name.into() }
}

/// Keeps one of two fields with the same key, if that loses no check, and says whether it did.
///
/// `pinned` is `new` with its variables named.
fn merge(store: &Store, whole: &mut Declaration, key: &str, new: &Draft, pinned: &Draft, is_alike: bool) -> bool {
    let Some(old) = whole.root.member(key) else { return false };
    let mut holder =
        Draft::object(old.field.span).with(|holder| holder.add(&Key::new(key, old.field.span), old.clone()));
    pin_variables(whole, &mut holder, "", &|_| true);
    let names = |draft: &Draft| Vec::from_iter(draft.field.env.iter().map(|variable| variable.name.clone()));
    if holder.member(key).map(names) != Some(names(pinned)) {
        return false;
    }

    if old.field.span == new.field.span || asks_no_more(store, new, old) {
        return true;
    }
    let is_replaced = asks_no_more(store, old, new) && new.field.handling.late.is_none();
    let Some(old) = whole.root.member_at([key]) else { return false };
    if is_replaced {
        *old = new.clone();
    } else if is_alike && have_other_members(old, new) {
        old.absorb(new.clone());
    } else {
        return false;
    }
    true
}

fn have_other_members(first: &Draft, second: &Draft) -> bool {
    let (Parts::Object(first, _), Parts::Object(second, _)) = (&first.parts, &second.parts) else { return false };
    second.keys().all(|key| !first.contains_key(key))
}

/// Whether every value that passes `strong` also passes `weak`, as far as their text shows.
fn asks_no_more(store: &Store, weak: &Draft, strong: &Draft) -> bool {
    let rules = |draft: &Draft| {
        let rules = &draft.field.rules;
        let spans = rules.steps.iter().map(|step| step.span).chain(rules.one_of.iter().map(|one_of| one_of.span));
        Vec::from_iter(spans.map(|span| store.written(span).to_string()))
    };
    let is_plain = |draft: &Draft| {
        let field = &draft.field;
        matches!(draft.parts, Parts::None) && field.when.is_empty() && field.rules.never.is_none()
    };
    let own = &weak.field;
    let other = &strong.field;
    let is_converted_alike = own.handling.loader == other.handling.loader
        && own.kind.name() == other.kind.name()
        && own.handling.empty == other.handling.empty
        && std::mem::discriminant(&own.handling.conversion) == std::mem::discriminant(&other.handling.conversion);
    let is_lifted = !other.rules.exempt.is_empty() || other.handling.falls_back || !other.handling.is_fully_read();

    is_plain(weak)
        && is_plain(strong)
        && is_converted_alike
        && !is_lifted
        && own.handling.is_fully_read()
        && (!weak.is_required() || strong.is_required())
        && (!own.sensitive || other.sensitive)
        && rules(weak).iter().all(|rule| rules(strong).contains(rule))
}

/// Adds the files and the switched defaults of `part`, whose members in `section` go under `name`.
fn add_wiring(whole: &mut Declaration, part: &mut Declaration, section: &Draft, name: &str) {
    // Whether an empty variable counts as unset is then each field's own matter.
    if whole.wiring.drops_empty != part.wiring.drops_empty {
        let dropping = if whole.wiring.drops_empty { &mut whole.root } else { &mut part.root };
        dropping.visit(&mut |draft| draft.field.handling.empty = Empty::Unset);
        whole.wiring.drops_empty = false;
    }

    let is_alike = part.is_loaded_like(whole);
    let wiring = &mut whole.wiring;
    if is_alike {
        part.wiring.files.retain(|file| !wiring.files.contains(file));
        wiring.files.append(&mut part.wiring.files);
    }
    part.wiring.env_files.retain(|file| !wiring.env_files.contains(file));
    // The first declaration doesn't read these files, and so refuses none of their names.
    if !part.wiring.env_files.is_empty() && !wiring.reads_files && whole.naming.auto_env.is_some() {
        whole.root.set_unknown_keys(UnknownKeys::Warn);
    }
    wiring.env_files.splice(0..0, part.wiring.env_files.drain(..));
    wiring.interpolates |= part.wiring.interpolates;

    let section_key = free_key(whole, name);
    for switched in std::mem::take(&mut part.wiring.switched) {
        let mut entries = switched_entries(&switched.root, &part.root);
        let inner = switched_entries(&switched.root, section);
        if !inner.is_empty() {
            let span = switched.root.span;
            entries.push(Entry { key: Key::new(section_key.clone(), span), node: Node::map(inner, span) });
        }
        whole.wiring.switched.push(Switched { root: Node::map(entries, switched.root.span), ..switched });
    }
}

/// The share of switched defaults that is for the members of `object`. One that turns validation off is for each.
fn switched_entries(defaults: &Node, object: &Draft) -> Vec<Entry> {
    let Parts::Object(members, _) = &object.parts else { return Vec::new() };
    let default_of = |key: &str| if defaults.form == Form::Provided { Some(defaults) } else { defaults.get(key) };
    let entry =
        |key: &EcoString| Some(Entry { key: Key::new(key.clone(), defaults.span), node: default_of(key)?.clone() });
    members.keys().filter_map(entry).collect()
}

/// The fields of a declaration. Two declarations with the same marks are one under two names.
pub fn marks_of(declaration: &Declaration) -> HashSet<FieldMark> {
    let mut root = declaration.root.clone();
    pin_variables(declaration, &mut root, "", &|_| true);
    let mut marks = HashSet::default();
    add_marks(&mut root, &mut marks);
    marks
}

fn add_marks(object: &mut Draft, marks: &mut HashSet<FieldMark>) {
    for (_, member) in object.each_member() {
        if member.is_object() {
            add_marks(member, marks);
        } else {
            marks.insert((member.field.span, member.field.env.first().map(|variable| variable.name.clone())));
        }
    }
}
