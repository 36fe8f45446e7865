//! The variables and the command that a Dockerfile leaves in its image.
//!
//! `stages` cuts the file at each `FROM` and refuses what Docker would, `expand` gives a word's value, and `image` runs
//! the stages that the image is made from. `outline` tells discovery what a file builds, and `sources`
//! finds what it copies in vain.

mod expand;
mod image;
pub mod outline;
pub mod sources;
mod stages;

use super::survey::Surveyor;
use super::{ARGS, Context, Deployment, Deploys, Image, Platform, ignores_arguments};
use crate::diagnostic::{Checked, OriginKind};
use crate::input::{Block, Environment, FileRef, Finder, Notes, PROJECT, Variable};
use crate::parse::{Format, Role};
use crate::schema::known::{Takes, key};
use crate::schema::shape::Shape;
use crate::tree::{Entry, Key, Node};
use stages::Dockerfile;

pub static PLATFORM: Platform = Platform {
    key: "dockerfile",
    title: "Docker",
    keys: &[
        key("path", Takes::Text, ""),
        key("stage", Takes::Text, "The stage that is deployed, if not the last"),
        key("buildArgs", Takes::VARIABLES, "What `--build-arg` passes; null is a value that only the build knows"),
        ARGS,
    ],
    is_runtime: false,
    plan,
    surveyor: Surveyor { detect: sources::detect, ..Surveyor::NONE },
};

/// One `docker build`, which a target or a Compose service asks for.
pub struct Build {
    pub file: FileRef,
    /// The stage that is built, if it is not the last.
    pub stage: Option<Key>,
    /// What `--build-arg` gives.
    pub arguments: Environment,
    pub ignores_arguments: bool,
}

fn plan(block: &Block<'_>, finder: Finder<'_>) -> Checked<Box<dyn Deploys>> {
    let Some(path) = block.maps.iter().rev().find_map(|node| path_in(node)) else {
        return PROJECT.refuse(block.span, "`dockerfile` needs a `path`").fail();
    };
    Ok(Box::new(Build {
        file: finder.one(path)?,
        stage: block.last("stage", Shape::name)?,
        arguments: build_arguments(block, finder)?,
        ignores_arguments: ignores_arguments(block)?,
    }))
}

fn build_arguments(block: &Block<'_>, finder: Finder<'_>) -> Checked<Environment> {
    let mut arguments = Environment::default();
    for map in block.all("buildArgs") {
        for Entry { key, node } in PROJECT.map(map)? {
            if node.is_container() {
                return PROJECT.expected(node, "text; put it in quotes");
            }
            let value = if node.is_null() { Node::provided(key.span) } else { finder.store.as_text(node) };
            arguments.set(Variable::of(key.clone(), value, OriginKind::Env));
        }
    }
    Ok(arguments)
}

/// The block may be the path alone.
fn path_in(block: &Node) -> Option<&Node> {
    if block.as_str().is_some() { Some(block) } else { block.get("path") }
}

impl Deploys for Build {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let mut notes = Notes::default();
        // Discovery checks each Dockerfile once, whichever targets it serves.
        if context.lists_all_sources {
            let path = &self.file.path;
            let missing =
                context.store.share(format!("copied by {path:?}"), || sources::check(context.store, path, None));
            notes.findings.extend_from_slice(&missing);
        }
        let read = self.image(context, &mut notes).map(|image| Deployment {
            image: Some(image),
            ignores_arguments: self.ignores_arguments,
            ..Deployment::default()
        });
        Deployment::or_blocked(read, notes)
    }
}

impl Build {
    pub(super) fn image(&self, context: &Context<'_>, notes: &mut Notes) -> Checked<Image> {
        let Some(document) = notes.load(context.store, &self.file, Format::Dockerfile, Role::Manifest) else {
            return Ok(Image::default());
        };
        let dockerfile = Dockerfile::read(&document, notes)?;
        let stage = dockerfile.stage_to_build(self.stage.as_ref())?;
        image::build(&dockerfile, stage, &self.arguments, notes)
    }
}
