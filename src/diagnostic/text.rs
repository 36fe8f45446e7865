//! A message whose values stay apart from its words, so that `mask` can decide on each.

use std::fmt;

use crate::source::Span;
use crate::tree::Node;

#[derive(Clone, Default)]
pub struct Text(pub Vec<Part>);

#[derive(Clone)]
pub enum Part {
    /// Our own words and the names of keys.
    Words(String),
    Value(Node),
    /// A value as it is spelt in its file.
    Written(Span),
    /// Words that tell something of the values at these places: a length, a near match, a validator's opinion.
    Revealing {
        about: Vec<Span>,
        words: String,
        instead: &'static str,
    },
}

impl Text {
    fn with(mut self, part: Part) -> Self {
        self.0.push(part);
        self
    }

    pub fn words(self, words: impl Into<String>) -> Self {
        self.with(Part::Words(words.into()))
    }

    pub fn value(self, node: &Node) -> Self {
        self.with(Part::Value(node.clone()))
    }

    pub fn written(self, span: Span) -> Self {
        self.with(Part::Written(span))
    }

    /// `words`, or `instead` if anything in `about` is secret.
    pub fn revealing(self, about: &Node, words: impl Into<String>, instead: &'static str) -> Self {
        let mut spans = vec![about.span];
        about.each_scalar(&mut |scalar| spans.push(scalar.span));
        self.with(Part::Revealing { about: spans, words: words.into(), instead })
    }

    /// `"a", "b" or "c"`, cut short when there are many.
    pub fn choices(mut self, nodes: &[Node]) -> Self {
        const MOST: usize = 12;
        for (index, node) in nodes.iter().take(MOST).enumerate() {
            self = self.words(super::suggest::separator(index, nodes.len(), "or")).value(node);
        }
        if nodes.len() > MOST { self.words(format!(" or {} more", nodes.len() - MOST)) } else { self }
    }

    pub fn then(mut self, more: Self) -> Self {
        self.0.extend(more.0);
        self
    }
}

impl From<&str> for Text {
    fn from(words: &str) -> Self {
        Self::default().words(words)
    }
}

impl From<String> for Text {
    fn from(words: String) -> Self {
        Self::default().words(words)
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|part| out.write_str(if let Part::Words(words) = part { words } else { "…" }))
    }
}
