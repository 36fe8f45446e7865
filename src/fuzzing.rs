//! What the targets in `fuzz/` call. Each takes any bytes, and panics only at a bug. No normal build has this module.

use std::path::PathBuf;

use crate::input::interpolate::{self, Syntax};
use crate::layers::SourceFlags;
use crate::mask::Masker;
use crate::parse::dotenv::Dialect;
use crate::parse::{Document, Format, Role, Store};
use crate::report::{self, Style, export, values};
use crate::run::{self, Request};
use crate::source::{FileId, Files, Home, Span};
use crate::tree::Node;

const SECRET: &str = "hush";
const SCHEMA: &str = "
autoEnv: {}
fields:
  seed: {type: string, sensitive: true, cli: true, validate: {minLength: 99}}
  n: {type: integer, cli: n}
  v: {type: bool, cli: v}
  list: {type: array, cli: true, item: {type: union, of: [number, {fields: {a: date}}]}}
  db: {cli: true, fields: {host: {type: string, cli: true}, tags: {type: map, values: bool}}}
";

pub fn dotenv(bytes: &[u8]) {
    for dialect in [Dialect::Plain, Dialect::Compose, Dialect::Raw] {
        parse(bytes, Format::Env(dialect));
    }
}

pub fn ini(bytes: &[u8]) {
    parse(bytes, Format::Ini);
}

pub fn properties(bytes: &[u8]) {
    parse(bytes, Format::Properties);
}

pub fn yaml(bytes: &[u8]) {
    crate::parse::assert_shortcut_agrees(&parse(bytes, Format::Yaml).source);
}

/// A word a line.
pub fn arguments(bytes: &[u8]) {
    let args = String::from_utf8_lossy(bytes).split('\n').map(str::to_owned).collect();
    all_output(SCHEMA.as_bytes(), ("a.yaml", ""), args);
}

pub fn interpolation(bytes: &[u8]) {
    let (template, span) = (String::from_utf8_lossy(bytes), Span::new(FileId(0), 0..0));
    let mut look_up = |name: &str| match name.len() {
        1 => Some(Node::text("$é}", span)),
        2 => Some(Node::text("", span)),
        3 => Some(Node::provided(span)),
        _ => None,
    };
    for syntax in [Syntax::Braces, Syntax::Compose] {
        interpolate::expand(&template, syntax, &mut look_up);
        assert_eq!(interpolate::expand(&template.replace('$', "$$"), syntax, &mut look_up).text, template);
    }
}

/// A schema in either language, which is then used on a few values.
pub fn schema(bytes: &[u8]) {
    all_output(bytes, ("a.yaml", "{a: 1, port: x, db: {a: [1, {b: ~}], host: ''}}"), Vec::new());
}

/// The first byte picks a format. A line with a secret goes in at the first `\x01`, or else at the end.
pub fn masker(bytes: &[u8]) {
    let lines =
        [("a.yaml", "seed: hush"), ("a.json", r#""seed": "hush""#), ("a.toml", "seed = 'hush'"), (".env", "SEED=hush")];
    let Some((&choice, rest)) = bytes.split_first() else { return };
    let ((name, line), around) = (lines[usize::from(choice) % lines.len()], String::from_utf8_lossy(rest));
    let (before, after) = around.split_once('\x01').unwrap_or((&around, ""));
    let text = format!("{before}\n{line}\n{after}");

    let document = parse(text.as_bytes(), Format::of_named(name.as_ref()));
    // In a file that parses, the line may have become a part of some other value.
    let is_seed =
        |root: &Node| root.get(if name == ".env" { "SEED" } else { "seed" }).and_then(Node::as_str) == Some(SECRET);
    let is_secret = (document.broken || document.roots.iter().any(is_seed)) && !around.contains(SECRET);
    let output = all_output(SCHEMA.as_bytes(), (name, &text), Vec::new());
    assert!(!(is_secret && output.contains(SECRET)), "{output}");
}

fn parse(bytes: &[u8], format: Format) -> Document {
    fn spans(node: &Node) -> Vec<Span> {
        let keys = node.entries().iter().map(|entry| entry.key.span);
        keys.chain([node.span]).chain(node.children().flat_map(spans)).collect()
    }
    let store = Store::new(Files::default(), PathBuf::new(), PathBuf::new());
    let document = store.parse_bytes(String::new(), Home::Stream, Ok(bytes.to_vec()), format, Role::Data);
    for span in document.roots.iter().flat_map(spans).chain(document.problems.iter().map(|problem| problem.at.span)) {
        assert!(document.source.text.get(span.range()).is_some(), "{format:?} gives {span:?}");
    }
    document
}

/// The default request runs no validator and downloads nothing.
fn all_output(schema: &[u8], (name, text): (&str, &str), args: Vec<String>) -> String {
    let folder = tempfile::tempdir().expect("a scratch folder");
    for (name, bytes) in [("schema.yaml", schema), (name, text.as_bytes())] {
        std::fs::write(folder.path().join(name), bytes).expect("a scratch file");
    }
    let request = Request {
        working_folder: folder.path().to_owned(),
        naming_folder: folder.path().to_owned(),
        schema: Some("schema.yaml".to_owned()),
        sources: SourceFlags { files: vec![name.into()], args, ..SourceFlags::default() },
        trace: true,
        ..Request::default()
    };
    let Ok(run) = run::run(&request) else { return String::new() };
    let masker = Masker::new(&run);
    let report = masker.report(true);
    let mut output = [report::Format::Pretty, report::Format::Json]
        .map(|format| report::render(&report, format, Style::PLAIN))
        .concat();
    for trace in &run.results.traces {
        output.extend(masker.values(trace).map(|values| values::render(&values, values::Format::Json, Style::PLAIN)));
        output += &export::json_schema(&masker.schema(&trace.schema), false);
    }
    output
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    #[rustfmt::skip]
    const PIECES: &[&str] = &[
        "a", "é", "😀", "1", ".", "=", ": ", "- ", "? ", " ", "\t", "\n", "\r", "\"", "'", "\\", "\\u", "#", ";", "//",
        "/*", "[", "]", "{", "}", ",", "&a ", "*a", "!t ", "|", "<<", "---", "export ", "\"a\"", "\u{feff}", "\x01",
        "${", ":-", "--db", "-v", "fields: ",
    ];

    fn text() -> impl Strategy<Value = String> {
        prop::collection::vec(prop::sample::select(PIECES), 0..12).prop_map(|pieces| pieces.concat())
    }

    proptest! {
        #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]
        #[test]
        fn no_reader_panics_or_points_outside_its_text(text in text()) {
            [dotenv, ini, properties, yaml, interpolation].iter().for_each(|target| target(text.as_bytes()));
            [Format::Json, Format::Json5, Format::Toml].into_iter().for_each(|format| drop(parse(text.as_bytes(), format)));
        }

        #[test]
        fn no_run_panics_or_leaks(text in text()) {
            [arguments, schema, masker].iter().for_each(|target| target(text.as_bytes()));
        }
    }
}
