//! Quotes or unquotes single values, and leaves every other byte as it is.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::diagnostic::{Finding, Fix};
use crate::parse::{Document, Format, Store};
use crate::source::{Encoding, Existing, Home, Source, Span, paths, write_atomically};

/// Past this, JavaScript rounds a number.
const LARGEST_EXACT: u64 = 1 << 53;

/// The fixes that are safe, in the order of their files and places.
pub fn plan(store: &Store, findings: &[Finding]) -> Vec<(Span, Fix)> {
    let mut wanted: BTreeMap<(String, u32), Option<(Span, Fix)>> = BTreeMap::new();
    // A file may be read under several names, and is fixed under the first.
    let mut first_names = HashMap::default();
    for (span, fix) in findings.iter().filter_map(|finding| Some((finding.at.span, finding.fix?))) {
        let document = store.document(span.file);
        if let Some(path) = document.source.path().filter(|_| is_safe(&document, span, fix)) {
            let (name, file) =
                first_names.entry(store.files.identity(path)).or_insert((document.source.name.clone(), span.file));
            // Two schemas may want opposite things of one value.
            let known = wanted.entry((name.clone(), span.start)).or_insert(Some((Span { file: *file, ..span }, fix)));
            known.take_if(|(_, other)| *other != fix);
        }
    }
    wanted.into_values().flatten().collect()
}

pub fn is_safe(document: &Document, span: Span, fix: Fix) -> bool {
    matches!(document.source.home, Home::File(_)) && keeps_meaning(document, span, fix)
}

pub fn keeps_meaning(document: &Document, span: Span, fix: Fix) -> bool {
    let source = &document.source;
    let (written, before) = (source.slice(span), source.text[..span.range().start].trim_end());
    let has_tag =
        document.format == Format::Yaml && before.rsplit(char::is_whitespace).take(2).any(|word| word.contains('!'));
    // An alias repeats the value under a field that may want it as it is.
    let is_shared = document.aliased.iter().any(|anchor| anchor.start <= span.start && span.end <= anchor.end);
    let fits = match fix {
        Fix::Quote => !written.contains(['"', '\\', '\n', '\r']),
        Fix::Unquote => {
            let bare = fix.apply(written);
            bare.len() + 2 == written.len()
                && (bare.parse::<i64>().is_ok_and(|int| int.unsigned_abs() <= LARGEST_EXACT)
                    || bare.parse::<bool>().is_ok()
                    || (bare.contains('.') && !bare.contains('e') && bare.parse::<f64>().is_ok()))
        }
    };
    fits && !has_tag && !is_shared
}

/// Writes each file once, all or nothing. Gives the number of values fixed, and why each other file was left.
pub fn apply(store: &Store, fixes: &[(Span, Fix)]) -> (usize, Vec<String>) {
    let (mut fixed, mut left) = (0, Vec::new());
    for in_file in fixes.chunk_by(|a, b| a.0.file == b.0.file) {
        let document = store.document(in_file[0].0.file);
        match rewrite(store, &document, in_file) {
            Ok(()) => fixed += in_file.len(),
            Err(cause) => left.push(format!("`{}` was left as it is: {cause}", document.source.name)),
        }
    }
    (fixed, left)
}

fn rewrite(store: &Store, document: &Document, fixes: &[(Span, Fix)]) -> Result<(), String> {
    let source = &document.source;
    let Some(path) = source.path() else { return Ok(()) };
    let (mut text, mut reached) = (String::with_capacity(source.text.len() + 2 * fixes.len()), 0);
    for &(span, fix) in fixes {
        text.extend([&source.text[reached..span.range().start], &fix.apply(source.slice(span))]);
        reached = span.range().end;
    }
    text.push_str(&source.text[reached..]);
    let bytes = source.encoding.encode(&text);
    if Document::parse(
        Source::new(source.id, String::new(), source.home.clone(), text, Encoding::Utf8),
        document.format,
        document.role,
    )
    .broken
    {
        return Err("the fixes would break its syntax".to_owned());
    }
    if store.files.read(path).ok() != Some(source.encoding.encode(&source.text)) {
        return Err("it has changed since it was read".to_owned());
    }
    write_atomically(path, &bytes, Existing::Replace).map_err(|error| paths::reason(&error))
}
