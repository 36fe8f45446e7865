//! A message whose values stay apart from its words, so that `mask` can decide on each.
//!
//! No `String` converts to a [`Text`], so a message can't be made with `format!`, where a value would get past the
//! mask. [`text!`] takes its place.

use std::borrow::Cow;
use std::fmt;

use crate::source::Span;
use crate::tree::{Key, KeyPath, Node};

/// Like `format!`, with only `{}`. An argument is a literal, a count, a key, a [`Phrase`], a `Text`, or a value's node.
macro_rules! text {
    ($template:literal $(, $argument:expr)* $(,)?) => {{
        // Has the compiler count the arguments; behind `concat!`, a template can capture none.
        let _ = format_args!(concat!($template) $(, stringify!($argument))*);
        $crate::diagnostic::Text::fill($template, [$($crate::diagnostic::Text::from($argument)),*])
    }};
}
pub(crate) use text;

/// A message, a help or a label, before it is masked.
#[derive(Clone, Default)]
pub struct Text(pub Vec<Part>);

/// A piece of a message. Its kind tells `mask` what it may give away.
#[derive(Clone)]
pub enum Part {
    /// Our own words, and names.
    Words(Cow<'static, str>),
    Value(Node),
    /// A value as it is spelt in its file.
    Written(Span),
    /// The values that are allowed.
    Choices(Vec<Node>),
    /// Words that tell something of the values at these spans: a length, a near match, a validator's opinion.
    Revealing {
        about: Vec<Span>,
        words: String,
        instead: &'static str,
    },
}

/// Words that were put together at run time and hold no value: names, and what a schema says in its own words.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Phrase(String);

/// Vouches that `words` hold no value.
pub fn phrase(words: impl fmt::Display) -> Phrase {
    Phrase(words.to_string())
}

impl Text {
    pub fn written(span: Span) -> Self {
        Part::Written(span).into()
    }

    /// Lists values as `"a", "b" or "c"`, and is cut short when there are many.
    pub fn choices(nodes: &[Node]) -> Self {
        Part::Choices(nodes.to_vec()).into()
    }

    /// Says `words`, or `instead` if anything in `about` is secret.
    pub fn revealing(about: &Node, words: impl Into<String>, instead: &'static str) -> Self {
        let mut spans = Vec::new();
        about.each_scalar(&mut |scalar| spans.push(scalar.span));
        Part::Revealing { about: spans, words: words.into(), instead }.into()
    }

    pub fn then(mut self, more: impl Into<Self>) -> Self {
        self.0.extend(more.into().0);
        self
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Puts the arguments into the template, for [`text!`].
    pub fn fill(mut template: &'static str, arguments: impl IntoIterator<Item = Self>) -> Self {
        let mut text = Self::default();
        let mut arguments = arguments.into_iter();
        while let Some(brace) = template.find(['{', '}']) {
            text = match &template[brace..brace + 2] {
                "{}" => text.then(&template[..brace]).then(arguments.next().unwrap_or_default()),
                _doubled => text.then(&template[..=brace]),
            };
            template = &template[brace + 2..];
        }
        text.then(template)
    }
}

impl From<Part> for Text {
    fn from(part: Part) -> Self {
        Self(vec![part])
    }
}

impl From<&'static str> for Text {
    fn from(words: &'static str) -> Self {
        if words.is_empty() { Self::default() } else { Part::Words(words.into()).into() }
    }
}

impl From<Phrase> for Text {
    fn from(phrase: Phrase) -> Self {
        Part::Words(phrase.0.into()).into()
    }
}

impl From<&Node> for Text {
    fn from(node: &Node) -> Self {
        Part::Value(node.clone()).into()
    }
}

impl From<&Key> for Text {
    fn from(key: &Key) -> Self {
        phrase(&key.name).into()
    }
}

impl From<&KeyPath> for Text {
    fn from(path: &KeyPath) -> Self {
        phrase(path).into()
    }
}

impl From<usize> for Text {
    fn from(count: usize) -> Self {
        phrase(count).into()
    }
}

impl fmt::Display for Phrase {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for part in &self.0 {
            out.write_str(if let Part::Words(words) = part { words } else { "…" })?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use ecow::EcoString;
    use static_assertions::assert_not_impl_any;

    use super::*;
    use crate::source::FileId;
    use crate::tree::{Number, Value};

    assert_not_impl_any!(Text: From<String>, From<&'static String>, From<EcoString>, From<&'static EcoString>);
    assert_not_impl_any!(Text: From<Number>, From<Value>, From<bool>, From<i64>, From<f64>);
    assert_not_impl_any!(Node: fmt::Display);
    assert_not_impl_any!(Value: fmt::Display, fmt::Debug);

    #[test]
    fn a_node_stays_apart_from_the_words() {
        let node = Node::text("hush", Span::new(FileId(0), 0..4));
        assert_eq!(format!("{:?}", text!("{{{}}}: {} of {}", "a", &node, 2)), "{a}: … of 2");
    }
}
