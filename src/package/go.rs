//! Go's `go.mod`.

use super::manifest::{Ecosystem, Manifest, ManifestFile, Scope};
use crate::parse::code::Language;
use crate::source::Source;
use crate::source::strings::range_in;

pub static GO: Ecosystem = Ecosystem { name: "Go", is_manifest: |name| name == "go.mod", read };

fn read(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    let document = file.text(Language::Go);
    let source = &document.source;

    // In `require ( … )`, the directive holds for each line of the block.
    let mut block = None;
    for line in source.text.lines() {
        let code = line.split_once("//").map_or(line, |(code, _)| code);
        let words = Vec::from_iter(code.split_whitespace().map(|word| word.trim_matches(['"', '`'])));
        match (block, &words[..]) {
            (_, [")"]) => block = None,
            (None, [directive, "("]) => block = Some(*directive),
            (None, [joined]) if joined.ends_with('(') => block = joined.strip_suffix('('),
            (Some(directive), arguments) => read_directive(source, directive, arguments, manifest),
            (None, [directive, arguments @ ..]) => read_directive(source, directive, arguments, manifest),
            (None, []) => {}
        }
    }
}

fn read_directive(source: &Source, directive: &str, arguments: &[&str], manifest: &mut Manifest) {
    match (directive, arguments) {
        ("module", [path]) => manifest.set_name(path.rsplit('/').find(|part| !is_major_version(part))),
        ("require", [path, _version]) => {
            manifest.depend(*path, source.span(range_in(&source.text, path)), Scope::Runtime);
        }
        ("replace", [.., "=>", path]) if path.starts_with('.') => manifest.local_paths.push((*path).to_owned()),
        _ => {}
    }
}

fn is_major_version(part: &str) -> bool {
    part.strip_prefix('v').is_some_and(|digits| digits.parse::<u32>().is_ok())
}
