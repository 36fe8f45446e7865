//! Bundler's `Gemfile`.

use std::ops::Range;

use super::manifest::{Ecosystem, Manifest, ManifestFile, Scope};
use super::script::Script;
use crate::parse::code::Language;

pub static RUBY: Ecosystem = Ecosystem { name: "RubyGems", is_manifest: |name| name == "Gemfile", read };

/// The keywords that open a block when they start a statement.
const BLOCK_KEYWORDS: [&str; 5] = ["if", "unless", "case", "def", "begin"];

fn read(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    let script = Script::read(file, Language::Ruby);

    // The scope of the gems in each block that is open.
    let mut blocks = Vec::new();
    for statement in statements(&script) {
        let first = script.code(statement.start);
        let outer = blocks.last().copied().unwrap_or(Scope::Runtime);
        let scope = if is_for_development(&script, statement.clone()) { Scope::Development } else { outer };

        if first == "gem" {
            read_gem(&script, statement, scope, manifest);
        } else if first == "end" {
            blocks.pop();
        } else if BLOCK_KEYWORDS.contains(&first) || statement.into_iter().any(|at| script.code(at) == "do") {
            blocks.push(scope);
        }
    }
}

/// A statement is a line, with the lines that a comma carries it on to.
fn statements(script: &Script) -> Vec<Range<usize>> {
    let mut statements = Vec::<Range<usize>>::new();
    for at in script.positions() {
        match statements.last_mut() {
            Some(last) if !script.starts_line(at) || script.code(at - 1) == "," => last.end = at + 1,
            _ => statements.push(at..at + 1),
        }
    }
    statements
}

fn is_for_development(script: &Script, statement: Range<usize>) -> bool {
    let has_any = |words: &[&str]| {
        statement.clone().any(|at| words.contains(&script.string(at).unwrap_or_else(|| script.code(at))))
    };
    has_any(&["group", "groups"]) && has_any(&["development", "test"]) && !has_any(&["production", "default"])
}

fn read_gem(script: &Script, statement: Range<usize>, scope: Scope, manifest: &mut Manifest) {
    let at = script.first_argument(statement.start);
    let Some(name) = script.string(at) else { return };
    manifest.depend(name, script.span(at), scope);
    if let Some(path) = script.named_string(statement, "path") {
        manifest.local_paths.push(path.to_owned());
    }
}
