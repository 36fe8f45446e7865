//! What a run learns about secrets on its way, for `mask` to act on.

use ecow::EcoString;

use crate::source::Span;
use crate::tree::Node;

#[derive(Default)]
pub struct Secrets {
    /// Masked wherever they appear.
    pub hidden: Vec<Span>,
    /// Masked in snippets: values that nothing reads, so nothing says they are safe.
    pub veiled: Vec<Span>,
    pub flows: Vec<Flow>,
}

/// One value was made from another, so each is secret if the other is.
#[derive(Clone)]
pub struct Flow {
    pub from: Node,
    pub to: Span,
    /// The text that was made, in which `from` may have become a URL's password.
    pub result: Option<EcoString>,
}

impl Secrets {
    pub fn hide(&mut self, node: &Node) {
        add_spans(node, &mut self.hidden);
    }

    pub fn veil(&mut self, node: &Node) {
        add_spans(node, &mut self.veiled);
    }

    pub fn flow(&mut self, from: &Node, to: Span, result: Option<&EcoString>) {
        from.each_scalar(&mut |scalar| {
            self.flows.extend((!scalar.is_null()).then(|| Flow { from: scalar.clone(), to, result: result.cloned() }))
        });
    }

    pub fn absorb(&mut self, other: Self) {
        self.hidden.extend(other.hidden);
        self.veiled.extend(other.veiled);
        self.flows.extend(other.flows);
    }
}

/// Null and provided values have no text of their own.
fn add_spans(node: &Node, spans: &mut Vec<Span>) {
    if !node.is_container() && !node.is_null() {
        spans.push(node.span);
    }
    spans.extend(node.entries().iter().filter(|entry| entry.is_stray_text()).map(|entry| entry.key.span));
    node.children().for_each(|child| add_spans(child, spans));
}
