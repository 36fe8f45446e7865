//! What all of a chart's values files and deploy commands set, in one tree.

use ecow::EcoString;
use foldhash::HashSet;

use crate::parse::Document;
use crate::platform::kubernetes::helm::language::{ANY, PathTree, TemplateText, ValuePath};
use crate::source::Span;
use crate::tree::{Entry, Node};

/// A value as one source sets it.
pub struct SetValue {
    /// The number of the source: a values file, or the options of one command.
    pub source: usize,
    pub key: Span,
    pub node: Node,
    /// It is there to be repeated by a YAML alias, or is such a repeat.
    pub is_aliased: bool,
}

#[derive(Default)]
pub struct SetValues {
    /// The settings of each path, in the order of their sources.
    pub tree: PathTree<Vec<SetValue>>,
    /// The strings that hold actions, which a template may hand to `tpl`.
    pub snippets: Vec<TemplateText>,
    /// Where the values of each subchart lie.
    prefixes: HashSet<ValuePath>,
    sources: usize,
}

impl SetValues {
    pub fn new(prefixes: &[ValuePath]) -> Self {
        Self { prefixes: prefixes.iter().cloned().collect(), ..Self::default() }
    }

    /// Adds a file whose values lie at `prefix`, and returns its number.
    pub fn add_file(&mut self, prefix: &ValuePath, document: &Document) -> usize {
        let mut aliased = document.aliased.clone();
        aliased.sort_unstable();
        for root in &document.roots {
            self.add_children(prefix, root, &aliased);
        }
        self.finish_source()
    }

    /// Adds what `--set` options give, and returns their number.
    pub fn add_options(&mut self, options: &[Entry]) -> usize {
        for Entry { key, node } in options {
            let steps = steps_of_option(&key.name);
            let mut path = ValuePath::new();
            for (position, step) in steps.iter().enumerate() {
                path = self.path_under(&path, step);
                let is_last = position + 1 == steps.len();
                let value = if is_last { node.clone() } else { Node::map([], key.span) };
                self.add(&path, key.span, &value, &[]);
            }
        }
        self.finish_source()
    }

    fn finish_source(&mut self) -> usize {
        self.sources += 1;
        self.sources - 1
    }

    fn add_children(&mut self, path: &ValuePath, node: &Node, aliased: &[Span]) {
        for entry in node.entries() {
            self.add(&self.path_under(path, &entry.key.name), entry.key.span, &entry.node, aliased);
        }
        for item in node.items() {
            self.add(&self.path_under(path, ANY), item.span, item, aliased);
        }
    }

    fn add(&mut self, path: &ValuePath, key: Span, node: &Node, aliased: &[Span]) {
        let is_aliased = is_within(key, aliased) || is_within(node.span, aliased);
        self.tree.insert(path).value.push(SetValue { source: self.sources, key, node: node.clone(), is_aliased });

        if let Some(text) = node.as_str().filter(|text| text.contains("{{")) {
            // Any chart on the way to the value may be the one that runs it.
            let outer = (0..path.len()).map(|length| path[..length].to_vec());
            for prefix in outer.filter(|prefix| self.prefixes.contains(prefix)) {
                self.snippets.push(TemplateText { text: text.to_owned(), span: node.span, prefix });
            }
        }
        self.add_children(path, node, aliased);
    }

    /// A subchart's `global` is merged with the top chart's.
    fn path_under(&self, outer: &ValuePath, key: &str) -> ValuePath {
        let is_global = key == "global" && self.prefixes.contains(outer);
        let mut path = if is_global { ValuePath::new() } else { outer.clone() };
        path.push(key.into());
        path
    }

    /// Whether `one` lies in the values of a subchart that `other` lies outside of.
    pub fn leaves_subchart(&self, one: &[EcoString], other: &[EcoString]) -> bool {
        let shared = one.iter().zip(other).take_while(|(one, other)| one == other).count();
        (shared + 1..one.len()).any(|length| self.prefixes.contains(&one[..length]))
    }

    /// Whether the values of the chart or of a subchart start at `path`. Helm always makes a map there.
    pub fn is_top_of_chart(&self, path: &[EcoString]) -> bool {
        self.prefixes.contains(path)
    }

    pub fn has(&self, path: &[EcoString]) -> bool {
        self.tree.get(path).is_some() || self.is_top_of_chart(path)
    }

    pub fn at(&self, path: &[EcoString]) -> &[SetValue] {
        self.tree.get(path).map_or(&[], |tree| &tree.value)
    }

    pub fn of_source(&self, source: usize, path: &[EcoString]) -> Option<&SetValue> {
        let all = self.at(path);
        all.get(all.partition_point(|setting| setting.source < source)).filter(|setting| setting.source == source)
    }
}

fn is_within(span: Span, sorted: &[Span]) -> bool {
    let started = &sorted[..sorted.partition_point(|outer| outer.start <= span.start)];
    // Anchors hardly nest, so the one around the span is among the last that start before it.
    started.iter().rev().take(16).any(|outer| span.end <= outer.end)
}

/// The steps of `ingress.hosts[0].name`. A dot after a backslash is part of its key.
fn steps_of_option(name: &str) -> ValuePath {
    let mut steps = ValuePath::new();
    for part in name.replace("\\.", "\0").split('.').take(crate::parse::MAX_DEPTH) {
        let mut pieces = part.split('[');
        steps.extend(pieces.next().map(|key| key.replace('\0', ".").into()));
        steps.extend(pieces.take(2).map(|_index| ANY.into()));
    }
    steps
}

/// Whether a template's `if` takes the value for true.
pub fn is_true(node: &Node) -> bool {
    let is_empty = node.as_str() == Some("") || (node.is_container() && node.children().next().is_none());
    let is_zero = node.as_number().is_some_and(|number| number.as_f64() == 0.0);
    !(node.is_null() || is_empty || is_zero || node.as_bool() == Some(false))
}

/// Whether the value is only a placeholder, for another file to fill in.
pub fn is_blank(node: &Node) -> bool {
    node.is_null() || node.as_str() == Some("")
}
