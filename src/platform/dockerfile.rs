//! The variables and the command that a Dockerfile leaves in its image.

use super::survey::Surveyor;
use super::{ARGS, Context, Deployment, Deploys, Image, MANIFEST, Platform, Start, has_foreign_words};
use crate::diagnostic::{Checked, Code, Finding, OriginKind, suggest, text};
use crate::input::interpolate::{Syntax, node_of};
use crate::input::{Block, Environment, FileRef, Finder, Notes, PROJECT, Variable};
use crate::parse::{Format, Role, words};
use crate::schema::known::{Takes, key};
use crate::schema::shape::Shape;
use crate::tree::{Entry, Key, Node};

pub static PLATFORM: Platform = Platform {
    key: "dockerfile",
    title: "Docker",
    keys: &[
        key("path", Takes::Text, ""),
        key("stage", Takes::Text, "The stage that is deployed, if not the last"),
        ARGS,
    ],
    is_runtime: false,
    plan,
    surveyor: Surveyor::NONE,
};

pub struct Build {
    pub file: FileRef,
    pub stage: Option<Key>,
    pub arguments: Environment,
    pub has_foreign_words: bool,
}

#[derive(Clone, Default)]
struct Stage {
    name: String,
    image: Image,
    arguments: Environment,
    has_own_command: bool,
}

fn plan(block: &Block<'_>, finder: Finder<'_>) -> Checked<Box<dyn Deploys>> {
    let path = block.maps.iter().rev().find_map(|node| node.get("path").or(node.as_str().map(|_| *node)));
    let file = finder.one(path.ok_or_else(|| PROJECT.refuse(block.span, "`dockerfile` needs a `path`"))?)?;
    let (stage, has_foreign_words) = (block.last("stage", Shape::name)?, has_foreign_words(block)?);
    Ok(Box::new(Build { file, stage, arguments: Environment::default(), has_foreign_words }))
}

impl Deploys for Build {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let mut notes = Notes::default();
        let read = self.image(context, &mut notes).map(|image| Deployment {
            image: Some(image),
            has_foreign_words: self.has_foreign_words,
            ..Deployment::default()
        });
        Deployment::or_blocked(read, notes)
    }
}

impl Build {
    pub(super) fn image(&self, context: &Context<'_>, notes: &mut Notes) -> Checked<Image> {
        let Some(file) = notes.load(context.store, &self.file, Format::Dockerfile, Role::Manifest) else {
            return Ok(Image::default());
        };
        // The first holds what comes before any `FROM`.
        let mut stages = vec![Stage::default()];
        for Entry { key, node } in file.roots.iter().flat_map(Node::items).flat_map(Node::entries) {
            let (words, global) = (node.items(), stages[0].arguments.clone());
            if key.name == "FROM" {
                let mut names = words.iter().filter(|word| !text(word).starts_with("--"));
                let base = names.next().map(|word| value(&stages[0], word, notes)).unwrap_or(node.clone());
                let inherited = stages[1..].iter().rfind(|stage| stage.name.eq_ignore_ascii_case(text(&base))).cloned();
                stages.push(Stage {
                    name: names.nth(1).map_or("", text).to_owned(),
                    has_own_command: false,
                    ..inherited.unwrap_or_default()
                });
            }
            let Some(stage) = stages.last_mut() else { continue };
            match key.name.as_str() {
                "ARG" => words.iter().for_each(|word| self.argument(stage, word, &global, notes)),
                "ENV" => {
                    variables(stage, node, notes)?.into_iter().for_each(|variable| stage.image.variables.set(variable))
                }
                "CMD" => (stage.image.start.command, stage.has_own_command) = (Some(command(context, node)), true),
                "ENTRYPOINT" => {
                    let inherited = stage.image.start.command.take().filter(|_| stage.has_own_command);
                    stage.image.start = Start { entrypoint: Some(command(context, node)), command: inherited };
                }
                _ => {}
            }
        }
        let Some(wanted) = &self.stage else { return Ok(stages.pop().unwrap_or_default().image) };
        let missing = || {
            let names = stages.iter().map(|stage| stage.name.as_str()).filter(|name| !name.is_empty());
            Finding::new(Code::MissingReference, wanted.span, text!("the Dockerfile has no stage `{}`", wanted))
                .help(suggest::hint(&wanted.name, names, "stages"))
        };
        Ok(stages
            .iter()
            .rfind(|stage| stage.name.eq_ignore_ascii_case(&wanted.name))
            .ok_or_else(missing)?
            .image
            .clone())
    }

    fn argument(&self, stage: &mut Stage, word: &Node, global: &Environment, notes: &mut Notes) {
        let (name, default) = assignment(word);
        let own = default.map(|default| Variable::of(name.clone(), value(stage, &default, notes), OriginKind::Env));
        let given = self.arguments.get(&name.name).cloned().or(own).or_else(|| global.get(&name.name).cloned());
        given.into_iter().for_each(|variable| stage.arguments.set(variable));
    }
}

fn text(word: &Node) -> &str {
    word.as_str().unwrap_or_default()
}

fn assignment(word: &Node) -> (Key, Option<Node>) {
    let name = text(word).split('=').next().unwrap_or_default();
    let value = (name.len() < text(word).len()).then(|| words::part(word, name.len() + 1..text(word).len()));
    (Key::new(name, words::part(word, 0..name.len()).span), value)
}

/// All of one `ENV` see the values from before it.
fn variables(stage: &Stage, instruction: &Node, notes: &mut Notes) -> Checked<Vec<Variable>> {
    let pairs = match instruction.items() {
        [name, first, ..] if !text(name).contains('=') => {
            let joined = Vec::from_iter(instruction.items()[1..].iter().map(text)).join(" ");
            vec![(
                Key::new(text(name), name.span),
                Some(Node::text(joined, crate::source::Span { start: first.span.start, ..instruction.span })),
            )]
        }
        words => words.iter().map(assignment).collect(),
    };
    let variable = |(name, written): (Key, Option<Node>)| match written {
        Some(written) => {
            Ok(Variable { committed: true, ..Variable::of(name, value(stage, &written, notes), OriginKind::Env) })
        }
        None => MANIFEST.refuse(name.span, "`ENV` takes `NAME=value`").help("put a value with blanks in quotes").fail(),
    };
    pairs.into_iter().map(variable).collect()
}

/// Without its quotes and escapes, and with its references expanded. An unset one is empty.
fn value(stage: &Stage, written: &Node, notes: &mut Notes) -> Node {
    let (mut template, mut quote, mut characters) = (String::new(), None, text(written).chars());
    while let Some(character) = characters.next() {
        match (character, quote) {
            ('"' | '\'', None) => quote = Some(character),
            _ if quote == Some(character) => quote = None,
            ('$', Some('\'')) => template.push_str("$$"),
            ('\\', None | Some('"')) => match characters.next() {
                Some('$') => template.push_str("$$"),
                Some(other) if quote.is_some() && !matches!(other, '"' | '\\') => template.extend(['\\', other]),
                escaped => template.extend(escaped),
            },
            _ => template.push(character),
        }
    }
    let look_up = &mut |name: &str| stage.image.variables.value_of(name).or_else(|| stage.arguments.value_of(name));
    node_of(&notes.expand(written, &template, Syntax::Compose, look_up).text, written.span)
}

/// The JSON form is taken as it is. Any other is a line for a shell, which gets no further arguments.
fn command(context: &Context<'_>, instruction: &Node) -> Vec<Node> {
    let (line, span) = (Vec::from_iter(instruction.items().iter().map(text)).join(" "), instruction.span);
    match serde_json::from_str(&line) {
        Ok(words) => words::place(words, &context.store.written(span), span),
        Err(_) => ["/bin/sh", "-c", &line].map(|word| Node::text(word, span)).to_vec(),
    }
}
