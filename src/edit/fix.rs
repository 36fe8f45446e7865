//! Quotes or unquotes single values, and leaves every other byte as it is.

use std::collections::BTreeMap;

use crate::diagnostic::{Finding, Fix};
use crate::parse::{Document, Format, Store};
use crate::source::paths::{self, Existing};
use crate::source::{Encoding, Source, Span, read_file};

/// The fixes that are safe, in the order of their files and places.
pub fn plan(store: &Store, findings: &[&Finding]) -> Vec<(Span, Fix)> {
    let mut wanted: BTreeMap<(String, u32), Option<(Span, Fix)>> = BTreeMap::new();
    for (span, fix) in findings.iter().filter_map(|finding| Some((finding.at.span, finding.fix?))) {
        let document = store.document(span.file);
        if is_safe(&document, span, fix) {
            // Two schemas may want opposite things of one value.
            let known = wanted.entry((document.source.name.clone(), span.start)).or_insert(Some((span, fix)));
            known.take_if(|(_, other)| *other != fix);
        }
    }
    wanted.into_values().flatten().collect()
}

pub fn is_safe(document: &Document, span: Span, fix: Fix) -> bool {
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
                && (bare.parse::<i64>().is_ok()
                    || bare.parse::<bool>().is_ok()
                    || (bare.contains('.') && bare.parse::<f64>().is_ok()))
        }
    };
    source.path().is_some() && fits && !has_tag && !is_shared
}

/// Writes each file once, all or nothing. The error names the file and the cause.
pub fn apply(store: &Store, fixes: &[(Span, Fix)]) -> Result<(), String> {
    let name_of = |span: Span| store.document(span.file).source.name.clone();
    for in_file in fixes.chunk_by(|a, b| a.0.file == b.0.file || name_of(a.0) == name_of(b.0)) {
        let document = store.document(in_file[0].0.file);
        rewrite(&document, in_file)
            .map_err(|cause| format!("`{}` was left as it is: {cause}", document.source.name))?;
    }
    Ok(())
}

fn rewrite(document: &Document, fixes: &[(Span, Fix)]) -> Result<(), String> {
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
    if read_file(path).ok() != Some(source.encoding.encode(&source.text)) {
        return Err("it has changed since it was read".to_owned());
    }
    paths::write_atomically(path, &bytes, Existing::Replace).map_err(|error| paths::reason(&error))
}
