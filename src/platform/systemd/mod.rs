//! A systemd unit and its drop-ins.

mod detect;

use super::survey::Surveyor;
use super::{ARGS, Context, Deployment, Deploys, MANIFEST, Platform, Start, env_files, has_foreign_words};
use crate::diagnostic::{Checked, Code, Finding, OriginKind, phrase};
use crate::input::interpolate::{Expansion, UNKNOWN, node_of};
use crate::input::{Block, Environment, FileRef, Finder, Notes, PROJECT, Variable};
use crate::parse::dotenv::Dialect;
use crate::parse::{Format, Role, Store, words};
use crate::schema::known::{Takes, key};
use crate::tree::{Entry, Key, Node};

pub static PLATFORM: Platform = Platform {
    key: "systemd",
    title: "systemd",
    keys: &[
        key("unit", Takes::Text, ""),
        key("files", Takes::Map(&Takes::Text), "For each path that the unit reads, the file here that will be there"),
        ARGS,
    ],
    is_runtime: true,
    plan,
    surveyor: Surveyor { detect: detect::detect, ..Surveyor::NONE },
};

struct Plan {
    unit: FileRef,
    files: Vec<(Key, FileRef)>,
    has_foreign_words: bool,
}

fn plan(block: &Block<'_>, finder: Finder<'_>) -> Checked<Box<dyn Deploys>> {
    let mut files = Vec::new();
    for placed in block.all("files") {
        for Entry { key, node } in PROJECT.map(placed)? {
            files.push((key.clone(), finder.one(node)?));
        }
    }
    Ok(Box::new(Plan {
        unit: block.needed("unit", |_, node| finder.one(node))?,
        files,
        has_foreign_words: has_foreign_words(block)?,
    }))
}

impl Deploys for Plan {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let mut notes = Notes::default();
        let drop_ins = context.store.files.list(&self.unit.path.with_added_extension("d"), 1).into_iter();
        let drop_ins =
            drop_ins.filter(|path| path.extension().is_some_and(|extension| extension == "conf")).map(FileRef::new);
        let files = Vec::from_iter(
            [self.unit.clone()]
                .into_iter()
                .chain(drop_ins)
                .filter_map(|file| notes.load(context.store, &file, Format::Unit, Role::Manifest)),
        );
        let lines =
            Vec::from_iter(files.iter().flat_map(|file| &file.roots).flat_map(Node::items).flat_map(Node::entries));
        // An empty assignment clears those before it.
        let all = |name: &str| {
            let mut own = Vec::from_iter(
                lines
                    .iter()
                    .rev()
                    .filter(|line| line.key.name == name)
                    .map(|line| &line.node)
                    .take_while(|words| !words.items().is_empty()),
            );
            own.reverse();
            own
        };
        let mut variables = Environment::default();
        all("Environment")
            .iter()
            .flat_map(|line| line.items())
            .filter_map(|word| assignment(word, &mut notes))
            .for_each(|variable| variables.set(variable));
        all("EnvironmentFile")
            .iter()
            .for_each(|line| self.env_file(context, &unquoted(&line.items()[0]), &mut variables, &mut notes));
        for word in all("UnsetEnvironment").iter().flat_map(|line| line.items()).map(unquoted) {
            let (name, value) = word.split_once('=').map_or((word.as_str(), None), |(name, value)| (name, Some(value)));
            if value.is_none() || variables.value_of(name).as_ref().and_then(Node::as_str) == value {
                variables.unset(name);
            }
        }
        let (commands, is_one_shot) =
            (all("ExecStart"), all("Type").last().is_some_and(|line| unquoted(&line.items()[0]) == "oneshot"));
        if let ([first, second, ..], false) = (&commands[..], is_one_shot) {
            let finding =
                MANIFEST.refuse(second.span.part(0..0), "systemd refuses a second `ExecStart=`, unless `Type=oneshot`");
            notes.report(
                finding.related(first.span.part(0..0), "the first").help("clear the first with an empty `ExecStart=`"),
            );
        }
        let look_up = |name: &str| context.simulated.value_of(name).or_else(|| variables.value_of(name));
        let entrypoint = commands.last().map(|line| command(context.store, line.items(), &look_up, &mut notes));
        let start = Start { entrypoint, command: None };
        Deployment {
            variables: variables.into_variables(),
            start,
            has_foreign_words: self.has_foreign_words,
            notes,
            ..Deployment::default()
        }
    }
}

impl Plan {
    fn env_file(&self, context: &Context<'_>, written: &str, variables: &mut Environment, notes: &mut Notes) {
        let path = written.strip_prefix('-').unwrap_or(written);
        match self.files.iter().rfind(|(there, _)| there.name == path) {
            Some((_, file)) => {
                let file = FileRef { optional: path != written, format: Some(Dialect::Systemd), ..file.clone() };
                env_files::read(context, &file, &|_| None, variables, notes);
            }
            None => notes.unseen.push(phrase(format_args!("the file `{}`", path.replace(UNKNOWN, "…")))),
        }
    }
}

/// Without quotes and escapes. What a specifier such as `%i` stands for is not known here.
fn unquoted(word: &Node) -> String {
    let (mut text, mut quote, mut characters) = (String::new(), None, word.as_str().unwrap_or_default().chars());
    while let Some(character) = characters.next() {
        match character {
            '"' | '\'' if quote.is_none_or(|open| open == character) => quote = quote.xor(Some(character)),
            '\\' => text.extend(
                characters.next().map(|escaped| "nts".find(escaped).map_or(escaped, |at| ['\n', '\t', ' '][at])),
            ),
            '%' => text.push(if characters.next().is_none_or(|next| next == '%') { '%' } else { UNKNOWN }),
            _ => text.push(character),
        }
    }
    text
}

fn assignment(word: &Node, notes: &mut Notes) -> Option<Variable> {
    let text = unquoted(word);
    let Some((name, value)) = text.split_once('=') else {
        let finding = Finding::new(
            Code::SurprisingValue,
            word.span.part(0..0),
            "systemd passes over this word, which is no assignment",
        );
        notes.report(finding.help("put quotes around all of `\"NAME=a value with blanks\"`"));
        return None;
    };
    let written = word.as_str()?;
    let (start, equals) = (usize::from(written.starts_with(['"', '\''])), written.find('=')?);
    let place = |range| words::span_within(word, range);
    let value = node_of(value, place(equals + 1..written.len().saturating_sub(start).max(equals + 1)));
    Some(Variable { committed: true, ..Variable::of(Key::new(name, place(start..equals)), value, OriginKind::Env) })
}

/// There is no shell. `${NAME}` stays in its word, and `$NAME` alone is split into words.
fn command(store: &Store, words: &[Node], look_up: &dyn Fn(&str) -> Option<Node>, notes: &mut Notes) -> Vec<Node> {
    let mut command = Vec::new();
    for word in words {
        let (text, mut expansion) = (unquoted(word), Expansion::default());
        if let Some(name) = text.strip_prefix('$').filter(|name| !name.starts_with(['{', '$'])) {
            notes.interpolated.insert(name.into());
            let split = |value: Node| {
                value.as_str().and_then(|text| words::split(text, &store.written(value.span), value.span))
            };
            command.extend(
                look_up(name)
                    .into_iter()
                    .flat_map(|value| split(value).unwrap_or(vec![Node::text(UNKNOWN, word.span)])),
            );
            continue;
        }
        let mut rest = if command.is_empty() { text.trim_start_matches(['-', '@', '+', '!', ':']) } else { &text };
        while let Some((before, after)) = rest.split_once('$') {
            expansion.text.push_str(before);
            rest = match after.strip_prefix('{').and_then(|inside| inside.split_once('}')) {
                Some((name, tail)) => {
                    look_up(name).into_iter().for_each(|value| expansion.push(name, value));
                    tail
                }
                None => {
                    expansion.text.push('$');
                    after.strip_prefix('$').unwrap_or(after)
                }
            };
        }
        expansion.text.push_str(rest);
        notes.note_flows(word, &expansion);
        command.push(Node::text(expansion.text, word.span));
    }
    command
}
