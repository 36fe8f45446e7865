//! Leads from Helm's names for templates, and from the values that they print, back to the repository.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;

use crate::parse::{Document, Format, Role, Store};
use crate::platform::kubernetes::origins::{self, Written};
use crate::source::Span;
use crate::tree::Node;

/// The templates of a chart and of its subcharts.
#[derive(Default)]
pub struct Templates {
    /// Each chart's folder, by its name or alias.
    folders: HashMap<String, PathBuf>,
    /// The files of named templates, such as `_helpers.tpl`.
    pub helpers: Vec<PathBuf>,
}

impl Templates {
    pub fn add_chart(&mut self, name: &str, folder: &Path) {
        self.folders.entry(name.to_owned()).or_insert_with(|| folder.to_owned());
    }

    /// Helm calls a template `shop/templates/pod.yaml`, or `shop/charts/api/templates/pod.yaml` in a subchart.
    pub fn load(&self, store: &Store, name: &str) -> Option<Arc<Document>> {
        let (charts, file) = name.split_once("/templates/")?;
        // A template can print any name, and must not lead to another file by it.
        if file.split(['/', '\\']).any(|part| matches!(part, "" | "..") || part.starts_with('.')) {
            return None;
        }
        let path = self.folders.get(charts.rsplit('/').next()?)?.join("templates").join(file);
        store.files.is_file(&path).then(|| store.load(&path, Format::Yaml, Role::Manifest))
    }

    /// The value that the rendered text at `span` is a copy of, or else the line of the template that printed it.
    pub fn origin(&self, store: &Store, values: &[Written], span: Span) -> Option<Node> {
        let rendered = store.document(span.file);
        let (_, from_heading) = rendered.source.text[..span.range().start].rsplit_once("# Source: ")?;
        let printed = origins::at(&rendered.roots, span);
        let mut template = self.load(store, from_heading.lines().next()?.trim());
        if let Some(printed) = &printed {
            template = self.printer_of(store, printed, template.as_ref()).or(template);
        }
        let lines = Vec::from_iter(template.iter().flat_map(|file| file.source.text.lines()));

        let mut line_index = None;
        if let Some(printed) = printed {
            line_index = line_that_prints(&printed, &lines);
            if let Some(value) = value_behind(&printed, values, &lines, line_index) {
                return Some(value.node.clone());
            }
        }
        Some(origins::place(start_of_line(&*template?, line_index.unwrap_or(0) + 1)))
    }

    /// Helm names the outermost template, though a variable's name may stand in one that it includes.
    fn printer_of(&self, store: &Store, printed: &Written, named: Option<&Arc<Document>>) -> Option<Arc<Document>> {
        let word = if printed.is_name { &printed.text } else { &printed.name };
        let is_telling_name = printed.is_name && !printed.is_key && word.contains(['-', '_']);
        if word.is_empty() || (word.chars().any(char::is_lowercase) && !is_telling_name) {
            return None;
        }
        let helpers = self.helpers.iter().map(|path| store.load(path, Format::Yaml, Role::Manifest));
        named.cloned().into_iter().chain(helpers).find(|template| has_word(&template.source.text, word))
    }
}

/// Lines count from 1.
pub fn start_of_line(file: &Document, line: usize) -> Span {
    let offset = file.source.text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
    file.source.span(offset..offset)
}

fn line_that_prints(printed: &Written, lines: &[&str]) -> Option<usize> {
    let with_its_name = lines.iter().position(|line| has_word(line, &printed.name));
    let with_its_text = lines.iter().position(|line| has_word(line, &printed.text));
    if printed.is_name { with_its_text.or(with_its_name) } else { with_its_name.or(with_its_text) }
}

fn has_word(line: &str, word: &str) -> bool {
    line.split(|c: char| c.is_whitespace() || ":,{}[]\"'".contains(c)).any(|each| each == word)
}

fn value_behind<'v>(
    printed: &Written,
    values: &'v [Written],
    lines: &[&str],
    line_index: Option<usize>,
) -> Option<&'v Written> {
    // A variable's value is on the line of its name, or on the next.
    let near = line_index.map_or(&[][..], |index| &lines[index..lines.len().min(index + 2)]);
    let paths = Vec::from_iter(near.iter().flat_map(|line| value_paths_in(line)));
    let is_referred = |value: &Written| !value.is_key && paths.contains(&value.path.as_str());
    if let Some(value) = values.iter().find(|value| is_referred(value) && value.becomes(printed)) {
        return Some(value);
    }

    let is_literal = lines.iter().any(|line| line.contains(&*printed.text));
    if is_literal { None } else { origins::source_of(printed, values) }
}

/// For `{{ .Values.log.level }}`, this gives `.log.level`.
pub fn value_paths_in(line: &str) -> impl Iterator<Item = &str> {
    let after_each = line.split(".Values").skip(1);
    after_each.filter_map(|rest| rest.split(|c: char| !c.is_alphanumeric() && !"._".contains(c)).next())
}
