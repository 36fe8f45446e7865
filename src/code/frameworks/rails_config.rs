//! The settings that Ruby code takes from the `config` gem, as in `Settings.mailer.host`.
//!
//! The gem gives nil for a key that it lacks, so a use throws only where it goes on from such a key.

use std::path::{Path, PathBuf};

use super::framework::{Codebase, Framework, Gathered};
use crate::code::draft::Draft;
use crate::code::libraries::Clue;
use crate::code::syntax::{Expr, Syntax};
use crate::parse::code::Language;
use crate::parse::{Format, Role, Store, TemplateSyntax};
use crate::tree::{Key, Node};

pub const FRAMEWORK: Framework = Framework {
    loader: "rails-config",
    languages: &[Language::Ruby],
    clues: &[Clue::anywhere(&[&["Settings."]])],
    gather,
};

/// The methods of the gem's sections, and those that `nil` has in Rails. Any other name is a key.
const METHODS: &[&str] = &[
    "as_json",
    "class",
    "collect",
    "count",
    "dig",
    "dup",
    "each",
    "each_pair",
    "fetch",
    "freeze",
    "inspect",
    "keys",
    "map",
    "merge",
    "presence",
    "public_send",
    "reduce",
    "reject",
    "select",
    "send",
    "size",
    "then",
    "try",
    "values",
];

/// One key in a chain, and whether the code is ready for it to be nil.
struct Link {
    key: Key,
    may_be_nil: bool,
}

fn gather(codebase: &Codebase<'_>) -> Option<Gathered> {
    let first = codebase.picked.first()?;
    let folder = config_folder(codebase.store, &first.path)?;
    let roots = roots_in(codebase.store, &folder)?;
    let evidence = codebase.store.document(roots.first()?.span.file).start();

    let mut chains = Vec::new();
    for file in &codebase.picked {
        chains.extend(file.module.calls.iter().filter_map(chain_of));
    }

    let mut gathered = Gathered::new("rails-config", folder, evidence);
    for chain in &chains {
        let known = roots.iter().map(|root| known_length(root, chain)).max().unwrap_or(0);
        let path = Vec::from_iter(chain.iter().take(known.saturating_add(2)).map(|link| link.key.clone()));
        let Some(absent) = chain.get(known) else { continue };

        let mut setting = Draft::any(absent.key.span);
        let is_asked_about = chains.iter().any(|other| asks_about(other, &path[..=known]));
        if chain.len() > known + 1 && !is_asked_about {
            setting.require(absent.key.span);
            setting.field.handling.late = Some(absent.key.span);
        } else {
            setting.field.handling.is_inferred = true;
        }
        gathered.declare(&path, setting);
    }
    Some(gathered)
}

fn config_folder(store: &Store, source: &Path) -> Option<PathBuf> {
    let home = source.ancestors().skip(1).find(|folder| store.files.is_file(&folder.join("Gemfile")))?;
    let gemfile = String::from_utf8(store.files.read(&home.join("Gemfile")).ok()?).ok()?;
    let has_gem = gemfile.lines().any(|line| line.trim_start().replace('\'', "\"").starts_with("gem \"config\""));
    has_gem.then(|| home.join("config"))
}

/// The trees of all environments' files, the base first. There are none if one of them can't be read.
fn roots_in(store: &Store, folder: &Path) -> Option<Vec<Node>> {
    let mut files = vec![folder.join("settings.yml")];
    for inner in ["settings", "environments"] {
        files.extend(store.files.list(&folder.join(inner), 1));
    }

    let mut roots = Vec::new();
    for file in files.iter().filter(|file| file.extension().is_some_and(|extension| extension == "yml")) {
        let document = store.load(file, Format::Template(TemplateSyntax::Yaml), Role::Data);
        if document.broken {
            return None;
        }
        roots.extend(document.roots.first().cloned());
    }
    Some(roots)
}

/// The keys after `Settings` in a chain of calls, up to the first method.
fn chain_of(call: &Expr) -> Option<Vec<Link>> {
    let mut links = Vec::new();
    let mut may_be_nil = false;
    let mut current = call;
    loop {
        match &*current.syntax {
            Syntax::Name(name, _) if name == "Settings" => break,
            Syntax::Call(callee, arguments) if arguments.all().next().is_none() => current = callee,
            Syntax::Call(callee, _) => {
                links.clear();
                current = if let Syntax::Member(object, _) = &*callee.syntax { object } else { callee };
            }
            Syntax::Optional(object) => {
                may_be_nil = true;
                current = object;
            }
            Syntax::Member(object, key) => {
                if is_method(&key.name) {
                    links.clear();
                } else {
                    links.push(Link { key: key.clone(), may_be_nil });
                }
                may_be_nil = false;
                current = object;
            }
            _ => return None,
        }
    }
    links.reverse();
    Some(links)
}

fn is_method(name: &str) -> bool {
    name.ends_with(['?', '!']) || name.starts_with("to_") || METHODS.contains(&name)
}

/// How many of the chain's keys the file has. All that follows a value counts as had, since those are its methods.
fn known_length(root: &Node, chain: &[Link]) -> usize {
    let mut node = root;
    for (position, link) in chain.iter().enumerate() {
        if node.as_map().is_none() {
            return chain.len();
        }
        let Some(inner) = node.get(&link.key.name) else { return position };
        node = inner;
    }
    chain.len()
}

/// Whether a chain ends at this section or goes on with `&.`, as a guard does.
fn asks_about(chain: &[Link], section: &[Key]) -> bool {
    let Some(last) = chain.get(section.len() - 1) else { return false };
    let is_same = chain.iter().zip(section).all(|(link, key)| link.key.name == key.name);
    is_same && (last.may_be_nil || chain.len() == section.len())
}
