//! What a Dockerfile builds, for those who tie an image to its source code.

use super::image::{self, ARCHITECTURES, Builder, State};
use super::stages::{self, Dockerfile, Stage};
use crate::diagnostic::Checked;
use crate::input::{Environment, Notes};
use crate::parse::{Document, words};
use crate::tree::{Entry, Node};

/// A Dockerfile as it is built with no arguments. Its texts come from the file and are not masked.
pub struct Outline {
    /// There is at least one, and the last is the image.
    pub stages: Vec<StageOutline>,
    /// The words of the image's `ENTRYPOINT` and then of its `CMD`. A line for a shell follows `/bin/sh -c`.
    pub process: Vec<Node>,
}

/// One stage of an [`Outline`].
pub struct StageOutline {
    /// What follows `AS`.
    pub name: Option<String>,
    /// The image that it starts from, such as `node:22`. For one that starts from a stage, this is that stage's.
    pub image: String,
    /// What `COPY` and `ADD` take from the build's context: paths, patterns and URLs.
    pub sources: Vec<Node>,
    /// The words of all its `RUN` instructions, with their quotes.
    pub run_words: Vec<Node>,
    /// The words of its own `ENTRYPOINT` and `CMD`, as they are written.
    pub start_words: Vec<Node>,
    /// What follows each of its `WORKDIR` instructions.
    pub folders: Vec<Node>,
    /// The positions of the earlier stages that it copies from.
    pub copies_from: Vec<usize>,
}

impl Outline {
    /// Reads a document of the format `Dockerfile`. It gives nothing if Docker would refuse the file.
    pub fn of(document: &Document) -> Option<Self> {
        Self::read(document, &mut Notes::default()).ok()
    }

    fn read(document: &Document, notes: &mut Notes) -> Checked<Self> {
        let dockerfile = Dockerfile::read(document, notes)?;
        let last = dockerfile.stage_to_build(None)?;
        let no_arguments = Environment::default();
        let mut builder = Builder::new(&dockerfile, last, ARCHITECTURES[0], &no_arguments, notes)?;

        let mut stages: Vec<StageOutline> = Vec::new();
        for (position, stage) in dockerfile.stages.iter().enumerate() {
            let base = builder.base_of(position)?;
            let copied = stage.instructions.iter().filter_map(|instruction| image::copied_from(instruction));
            let mut outline = StageOutline {
                name: stage.name.map(str::to_owned),
                image: dockerfile.stage_named(&base, position).map_or(base, |parent| stages[parent].image.clone()),
                sources: Vec::new(),
                run_words: Vec::new(),
                start_words: operands_of(stage, &["CMD", "ENTRYPOINT"]),
                folders: operands_of(stage, &["WORKDIR"]),
                copies_from: Vec::from_iter(copied.filter_map(|name| dockerfile.stage_named(name, position))),
            };
            let mut state = State::default();
            for instruction in &stage.instructions {
                match instruction.key.name.as_str() {
                    "COPY" | "ADD" => outline.sources.extend(sources(instruction, &mut builder, &state)),
                    "RUN" => outline.run_words.extend_from_slice(stages::operands(instruction)),
                    _ => builder.run(instruction, &mut state)?,
                }
            }
            stages.push(outline);
        }

        let image = builder.image(last)?;
        let process = image.start.entrypoint.into_iter().chain(image.start.command).flatten().collect();
        Ok(Self { stages, process })
    }
}

fn operands_of(stage: &Stage<'_>, keywords: &[&str]) -> Vec<Node> {
    let instructions =
        stage.instructions.iter().filter(|instruction| keywords.contains(&instruction.key.name.as_str()));
    instructions.flat_map(|instruction| stages::operands(instruction)).cloned().collect()
}

/// The sources of a `COPY` or an `ADD`, unless it takes them from another stage or image.
fn sources(instruction: &Entry, builder: &mut Builder<'_>, state: &State) -> Vec<Node> {
    if image::copied_from(instruction).is_some() {
        return Vec::new();
    }
    let operands = stages::operands(instruction);
    let mut paths = match serde_json::from_str::<Vec<String>>(&stages::joined(operands)) {
        Ok(list) => list.into_iter().map(|path| Node::text(path, instruction.node.span)).collect(),
        Err(_) => operands.to_vec(),
    };
    // The last is the destination.
    paths.pop();

    let mut sources = Vec::new();
    for path in paths.iter().filter(|path| !words::text(path).starts_with("<<")) {
        if let Ok(text) = builder.text(path, &state.scope) {
            sources.push(Node::text(text, path.span));
        }
    }
    sources
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parse::{Format, Role};
    use crate::source::{Encoding, FileId, Home, Source};

    #[test]
    fn tells_what_each_stage_takes_in() {
        let text = r#"ARG NODE=22
FROM --platform=$BUILDPLATFORM node:${NODE} AS build
ARG APP=api
COPY --chown=node package.json apps/$APP ./
RUN --network=none npm ci
FROM build
COPY --from=build /out /app
ADD ["a b", "/c"]
COPY <<END /motd
COPY d e
END
ENV PORT=80
ENTRYPOINT ["node"]
CMD ["main.js"]
"#;
        let source = Source::new(FileId(0), String::new(), Home::Stream, text.to_owned(), Encoding::Utf8);
        let outline = Outline::of(&Document::parse(source, Format::Dockerfile, Role::Manifest)).unwrap();
        let [build, last] = &outline.stages[..] else { panic!("there are two stages") };

        assert_eq!([&build.image, &last.image], ["node:22"; 2]);
        assert_eq!(stages::joined(&build.sources), "package.json apps/api");
        assert_eq!(stages::joined(&build.run_words), "npm ci");
        assert_eq!(stages::joined(&last.sources), "a b");
        assert_eq!(stages::joined(&outline.process), "node main.js");
    }
}
