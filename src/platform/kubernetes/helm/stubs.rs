//! Stands in for the named templates that a chart takes from a dependency which is left out.

use std::collections::{BTreeMap, BTreeSet};

use crate::platform::kubernetes::render::{Bundle, STAND_IN};

/// A named template that ends so prints one word, wherever it is used.
const ENDINGS_OF_WORDS: [&str; 6] = ["name", "image", "host", "port", "url", "version"];

/// A definition for each template that the bundle includes and doesn't define. It is empty if there is none.
pub fn definitions(bundle: &Bundle) -> String {
    let lines = Vec::from_iter(bundle.code().flat_map(str::lines));
    let defined = BTreeSet::from_iter(lines.iter().flat_map(|line| names_after("define", line)));

    let mut prints_lines: BTreeMap<&str, bool> = BTreeMap::new();
    for line in lines.iter().filter(|line| line.contains("{{")) {
        let is_whole_line = line.trim_start().starts_with("{{") && !line.contains(":=");
        for name in names_after("include", line).chain(names_after("template", line)) {
            if !defined.contains(name) {
                *prints_lines.entry(name).or_default() |= is_whole_line || line.contains("indent");
            }
        }
    }

    let mut text = String::new();
    for (name, prints_lines) in prints_lines {
        let is_word = !prints_lines || ENDINGS_OF_WORDS.iter().any(|ending| name.to_lowercase().ends_with(ending));
        let body = if is_word { STAND_IN } else { "" };
        text.push_str(&format!("{{{{- define \"{name}\" -}}}}{body}{{{{- end -}}}}\n"));
    }
    text
}

/// For `include "shop.name" .`, this gives `shop.name`.
fn names_after<'l>(function: &'static str, line: &'l str) -> impl Iterator<Item = &'l str> {
    let quoted = line.split(function).skip(1).filter_map(|rest| rest.trim_start().strip_prefix('"')?.split_once('"'));
    quoted.map(|(name, _)| name).filter(|name| name.chars().all(|c| c.is_alphanumeric() || "._-/".contains(c)))
}
