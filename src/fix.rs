//! Carries out `--fix`, which quotes or unquotes single values and leaves every other byte as it is. The pipeline
//! suggests a fix with a finding; this module decides whether it is safe, and writes the file.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::diagnostic::{Finding, Fix};
use crate::parse::{Document, Format, Store};
use crate::source::{Encoding, Home, Source, Span, paths};

/// Past this, JavaScript rounds a number.
const LARGEST_EXACT: u64 = 1 << 53;

/// Chooses the fixes that are safe, in the order of their files and places.
pub fn plan(store: &Store, findings: &[Finding]) -> Vec<(Span, Fix)> {
    // The key is a file's name and an offset. The value is `None` where the findings disagree.
    let mut wanted: BTreeMap<(String, u32), Option<(Span, Fix)>> = BTreeMap::new();
    // A file may be read under several names, and is fixed under the first.
    let mut first_names = HashMap::default();
    for finding in findings {
        let Some(fix) = finding.fix else { continue };
        let span = finding.at.span;
        let document = store.document(span.file);
        let Some(path) = document.source.path() else { continue };
        if !is_safe(&document, span, fix) {
            continue;
        }

        let (name, file) =
            first_names.entry(store.files.identity(path)).or_insert((document.source.name.clone(), span.file));
        let planned = wanted.entry((name.clone(), span.start)).or_insert(Some((Span { file: *file, ..span }, fix)));
        // Two schemas may want opposite things of one value.
        if planned.is_some_and(|(_, earlier)| earlier != fix) {
            *planned = None;
        }
    }
    wanted.into_values().flatten().collect()
}

/// Whether `--fix` may make this change: the value is written in a file of its own, and keeps its meaning.
pub fn is_safe(document: &Document, span: Span, fix: Fix) -> bool {
    matches!(document.source.home, Home::File(_)) && keeps_meaning(document, span, fix)
}

/// Whether the fix changes the type of this one value, and nothing else.
pub fn keeps_meaning(document: &Document, span: Span, fix: Fix) -> bool {
    let written = document.source.slice(span);
    let is_plain = match fix {
        Fix::Quote => !written.contains(['"', '\\', '\n', '\r']),
        Fix::Unquote => {
            let bare = fix.apply(written);
            bare.len() + 2 == written.len() && is_read_alike_everywhere(&bare)
        }
    };
    // An alias repeats the value under a field that may want it as it is.
    let is_aliased = document.aliased.iter().any(|anchor| anchor.start <= span.start && span.end <= anchor.end);
    is_plain && !is_aliased && !has_yaml_tag(document, span)
}

/// Whether every parser takes this unquoted text for the same number or bool.
fn is_read_alike_everywhere(bare: &str) -> bool {
    let is_exact_integer = bare.parse::<i64>().is_ok_and(|int| int.unsigned_abs() <= LARGEST_EXACT);
    let is_plain_decimal = bare.contains('.') && !bare.contains('e') && bare.parse::<f64>().is_ok();
    is_exact_integer || is_plain_decimal || bare.parse::<bool>().is_ok()
}

/// A tag decides the type, whatever the quotes. An anchor may stand between it and the value.
fn has_yaml_tag(document: &Document, span: Span) -> bool {
    let before = document.source.text[..span.range().start].trim_end();
    document.format == Format::Yaml && before.rsplit(char::is_whitespace).take(2).any(|word| word.contains('!'))
}

/// Writes each file once, all or nothing. Gives the number of values fixed, and why each other file was left.
pub fn apply(store: &Store, fixes: &[(Span, Fix)]) -> (usize, Vec<String>) {
    let mut fixed = 0;
    let mut left = Vec::new();
    for in_file in fixes.chunk_by(|a, b| a.0.file == b.0.file) {
        let document = store.document(in_file[0].0.file);
        match rewrite(store, &document, in_file) {
            Ok(()) => fixed += in_file.len(),
            Err(cause) => left.push(format!("`{}` was left as it is: {cause}", document.source.name)),
        }
    }
    (fixed, left)
}

fn fixed_text(source: &Source, fixes: &[(Span, Fix)]) -> String {
    let mut text = String::with_capacity(source.text.len() + 2 * fixes.len());
    let mut copied_to = 0;
    for &(span, fix) in fixes {
        text.push_str(&source.text[copied_to..span.range().start]);
        text.push_str(&fix.apply(source.slice(span)));
        copied_to = span.range().end;
    }
    text.push_str(&source.text[copied_to..]);
    text
}

fn rewrite(store: &Store, document: &Document, fixes: &[(Span, Fix)]) -> Result<(), String> {
    let source = &document.source;
    let Some(path) = source.path() else { return Ok(()) };
    let text = fixed_text(source, fixes);
    let bytes = source.encoding.encode(&text);

    let fixed = Source::new(source.id, String::new(), source.home.clone(), text, Encoding::Utf8);
    if Document::parse(fixed, document.format, document.role).broken {
        return Err("the fixes would break its syntax".to_owned());
    }
    if store.files.read(path).ok() != Some(source.encoding.encode(&source.text)) {
        return Err("it has changed since it was read".to_owned());
    }
    store.files.write(path, &bytes).map_err(|error| paths::reason(&error))
}
