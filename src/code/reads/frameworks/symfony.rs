//! The variables that Symfony's container reads: in the files under `config`, and in `#[Autowire]` attributes.
//!
//! The container looks a variable up only when a service that takes it is made, so few of these reads are proof.

use std::ops::Range;
use std::path::{Path, PathBuf};

use ecow::EcoString;
use foldhash::HashMap;
use memchr::memmem;

use super::loading::home_of;
use super::placeholders::{self, Placeholder};
use crate::input::formula::{Binary, Formula, Formulas, Step, Unary};
use crate::input::{Need, Read, Reads, Supply};
use crate::parse::code::{self, Language, TokenKind};
use crate::parse::{Document, Format, Role, Store};
use crate::source::strings::range_in;
use crate::source::{Span, paths};
use crate::tree::{Key, Node};

/// A Symfony application has one of these.
const MARKS: &[&str] =
    &["config/bundles.php", "config/packages", "config/services.yaml", "src/Kernel.php", "symfony.lock"];
/// Symfony's runtime and its bundles give these a default.
const HAVE_DEFAULTS: &[&str] = &["APP_DEBUG", "APP_ENV", "SYMFONY_DECRYPTION_SECRET", "VAR_DUMPER_SERVER"];
/// The kernel or the router takes these before any request is answered.
const TAKEN_AT_START: &[&str] = &[
    "framework.default_locale",
    "framework.router.default_uri",
    "framework.trusted_hosts",
    "framework.trusted_proxies",
];

/// The name of the one environment in which something holds. With none, it holds in all.
type Only = Option<EcoString>;

struct Use {
    name: Key,
    placeholder: Placeholder,
    only: Only,
    /// The key whose value has it, with dots between its names. It is empty outside YAML.
    key: String,
}

/// A value for a variable that is not set: a parameter `env(NAME)`, or a secret in the vault.
struct Fallback {
    only: Only,
    value: Option<Node>,
}

#[derive(Default)]
struct Container {
    uses: Vec<Use>,
    defaults: HashMap<EcoString, Vec<Fallback>>,
    /// The environments that give each key a value of their own.
    overrides: HashMap<String, Vec<EcoString>>,
    /// The application has a class that loads more variables.
    has_loader: bool,
}

/// Whether Symfony may take services or parameters from this file.
pub fn is_config(path: &Path) -> bool {
    let is_in_config = path.ancestors().skip(1).take(3).any(|folder| folder.ends_with("config"));
    is_in_config && path.extension().is_some_and(|extension| ["yaml", "yml", "xml"].iter().any(|own| extension == *own))
}

pub fn add_reads(store: &Store, files: &[PathBuf], reads: &mut Reads) {
    let first = files.iter().find(|path| is_config(path)).or(files.first());
    let Some(home) = first.and_then(|file| home_of(&store.files, file, MARKS)) else { return };

    let mut container = Container::default();
    for path in files {
        let known = container.uses.len();
        if is_config(path) && path.extension().is_some_and(|extension| extension != "xml") {
            container.add_yaml(&store.load(path, Format::Yaml, Role::Data), environment_of(path), reads);
        } else if is_config(path) || Language::of(path) == Some(Language::Php) {
            container.add_text(store, path);
        }
        if container.uses.len() > known && !reads.files.contains(path) {
            reads.files.push(path.clone());
        }
    }
    container.add_vault(store, home);

    for used in &container.uses {
        container.add_read(used, reads);
    }
}

/// `config/packages/prod/a.yaml` and `config/services_prod.yaml` are for `prod`.
fn environment_of(path: &Path) -> Only {
    let folder = paths::folder_of(path);
    if paths::folder_of(folder).ends_with("config/packages") {
        return Some(paths::file_name(folder).as_ref().into());
    }
    let stem = paths::file_stem(path);
    let name = stem.strip_prefix("services_")?;
    ["dev", "prod", "staging", "test"].contains(&name).then(|| name.into())
}

impl Container {
    fn add_yaml(&mut self, document: &Document, only: Only, reads: &mut Reads) {
        if document.broken && document.source.text.contains("env(") {
            reads.unread.push((document.start(), "this file doesn't parse, so it is not searched for reads"));
        }
        for entry in document.roots.iter().flat_map(Node::entries) {
            match entry.key.name.strip_prefix("when@") {
                Some(name) => self.add_node(document, &entry.node, "", &Some(name.into())),
                None => self.add_node(document, &entry.node, &entry.key.name, &only),
            }
        }
    }

    fn add_node(&mut self, document: &Document, node: &Node, key: &str, only: &Only) {
        if let Some(name) = key.strip_prefix("parameters.env(").and_then(|rest| rest.strip_suffix(')')) {
            let is_literal = node.value.to_text().is_some_and(|text| !text.contains('%'));
            let value = is_literal.then(|| node.clone());
            self.defaults.entry(name.into()).or_default().push(Fallback { only: only.clone(), value });
        }
        for entry in node.entries() {
            let inner = if key.is_empty() { entry.key.name.to_string() } else { format!("{key}.{}", entry.key.name) };
            self.add_node(document, &entry.node, &inner, only);
        }
        for item in node.items() {
            self.add_node(document, item, key, only);
        }
        if node.is_container() {
            return;
        }

        if let Some(name) = only {
            self.overrides.entry(key.to_owned()).or_default().push(name.clone());
        }
        let written = document.source.slice(node.span);
        for placeholder in placeholders::all_in(written) {
            let name = Key::new(&written[placeholder.name.clone()], node.span.part(placeholder.name.clone()));
            self.uses.push(Use { name, placeholder, only: only.clone(), key: key.to_owned() });
        }
    }

    /// Searches the strings of a PHP file, or all of an XML file.
    fn add_text(&mut self, store: &Store, path: &Path) {
        let Ok(bytes) = store.files.read(path) else { return };
        let has = |clue: &str| memmem::find(&bytes, clue.as_bytes()).is_some();
        self.has_loader |= has("EnvVarLoaderInterface");
        if !has("env(") && !has("Autowire") {
            return;
        }

        let is_xml = is_config(path);
        let format = if is_xml { Format::Mentions } else { Format::Code(Language::Php) };
        let document = store.load(path, format, if is_xml { Role::Data } else { Role::Schema });
        let text = document.source.text.as_str();
        let strings = if is_xml { outside_comments(text) } else { php_strings(text) };

        let only = environment_of(path);
        for Literal { range, is_chain } in strings {
            let written = &text[range.clone()];
            self.add_written_defaults(written, &only);
            let found = if is_chain {
                Vec::from_iter(Placeholder::of_chain(written, written))
            } else {
                placeholders::all_in(written)
            };
            for placeholder in found {
                let span = Span::new(document.id(), range.clone()).part(placeholder.name.clone());
                let name = Key::new(&written[placeholder.name.clone()], span);
                self.uses.push(Use { name, placeholder, only: only.clone(), key: String::new() });
            }
        }
    }

    /// With no `%` before it, `env(NAME)` is the name of the parameter that holds a default.
    fn add_written_defaults(&mut self, text: &str, only: &Only) {
        for (at, opener) in text.match_indices("env(") {
            let starts_string = at == 0 || text[..at].ends_with('"');
            if starts_string && let Some((name, _)) = text[at + opener.len()..].split_once(')') {
                self.defaults.entry(name.into()).or_default().push(Fallback { only: only.clone(), value: None });
            }
        }
    }

    /// The vault keeps each secret in `config/secrets/ENV/ENV.NAME.DIGEST.php`.
    fn add_vault(&mut self, store: &Store, home: &Path) {
        for file in store.files.list(&home.join("config/secrets"), 2) {
            if let [environment, name, _, "php"] = Vec::from_iter(paths::file_name(&file).split('.'))[..] {
                self.defaults
                    .entry(name.into())
                    .or_default()
                    .push(Fallback { only: Some(environment.into()), value: None });
            }
        }
    }

    fn add_read(&self, used: &Use, reads: &mut Reads) {
        let name = used.name.name.as_str();
        let defaults = self.defaults.get(name).map_or(&[][..], Vec::as_slice);
        let has_default = HAVE_DEFAULTS.contains(&name) || defaults.iter().any(|default| default.only.is_none());
        let need = match used.key.as_str() {
            _ if has_default || !used.placeholder.throws => Need::None,
            key if TAKEN_AT_START.contains(&key) => Need::AtStart,
            _ => Need::WhenReached,
        };
        let read = Read {
            fallback: defaults
                .iter()
                .filter(|default| default.only.is_none())
                .find_map(|default| default.value.clone()),
            conversion: used.placeholder.conversion,
            supply: if self.has_loader { Supply::Perhaps } else { Supply::No },
            ..Read::new(used.name.clone(), need)
        };
        let condition = self.condition_of(used, defaults, &mut reads.formulas);
        reads.add(read, condition);
    }

    /// When a use takes the variable's own value, or its lack of one.
    fn condition_of(&self, used: &Use, defaults: &[Fallback], formulas: &mut Formulas) -> Formula {
        let mut condition = used.only.as_ref().map_or(Formula::TRUE, |name| is_environment(name, formulas));
        let mut exceptions = Vec::new();
        if used.only.is_none() {
            for name in self.overrides.get(&used.key).into_iter().flatten() {
                exceptions.push(is_environment(name, formulas));
            }
        }

        let value = formulas.add(Step::Variable(used.name.name.clone(), None));
        let is_missing = formulas.unary(Unary::IsMissing, value);
        for name in defaults.iter().filter_map(|default| default.only.as_ref()) {
            let has_default = is_environment(name, formulas);
            exceptions.push(formulas.and(has_default, is_missing));
        }
        if used.placeholder.skips_empty {
            exceptions.push(formulas.unary(Unary::IsEmpty, value));
        }

        for exception in exceptions {
            let is_otherwise = formulas.not(exception);
            condition = formulas.and(condition, is_otherwise);
        }
        condition
    }
}

fn is_environment(name: &str, formulas: &mut Formulas) -> Formula {
    let variable = formulas.add(Step::Variable("APP_ENV".into(), None));
    let is_missing = formulas.unary(Unary::IsMissing, variable);
    let wanted = formulas.text(name);
    let is_named = formulas.binary(Binary::Equal, variable, wanted);
    formulas.choice(is_missing, Formula::of_bool(name == "dev"), is_named)
}

/// A part of a file that may hold placeholders.
struct Literal {
    range: Range<usize>,
    /// It is the argument of `#[Autowire(env: …)]`, which has no `%env(` around it.
    is_chain: bool,
}

fn php_strings(text: &str) -> Vec<Literal> {
    let tokens = code::tokens(text, Language::Php);
    let mut strings = Vec::new();
    for (at, token) in tokens.iter().enumerate().filter(|(_, token)| token.kind == TokenKind::String) {
        let before = tokens[at.saturating_sub(4)..at].iter().map(|token| &text[token.range.clone()]);
        strings.push(Literal { range: token.range.clone(), is_chain: before.eq(["Autowire", "(", "env", ":"]) });
    }
    strings
}

fn outside_comments(xml: &str) -> Vec<Literal> {
    let mut parts = xml.split("<!--");
    let first = parts.next();
    let others = parts.filter_map(|opened| Some(opened.split_once("-->")?.1));
    first.into_iter().chain(others).map(|part| Literal { range: range_in(xml, part), is_chain: false }).collect()
}
