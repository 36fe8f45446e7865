//! What a run learns about secrets on its way, for `mask` to act on.

use ecow::EcoString;

use super::credentials;
use crate::source::Span;
use crate::tree::{Form, Key, Node};

#[derive(Default)]
pub struct Secrets {
    /// Masked wherever they appear.
    pub hidden: Vec<Span>,
    /// Masked in snippets: values that nothing reads, so nothing says they are safe.
    pub veiled: Vec<Span>,
    /// What may be shown, unless it is also hidden. A value that is in none of these lists is masked.
    pub vouched: Vec<Span>,
    /// The names of variables and flags, which may also stand for their values.
    pub names: Vec<Span>,
    /// Values under a name that suggests a credential, which a schema may yet clear.
    pub suspects: Vec<(EcoString, Node)>,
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

    pub fn vouch(&mut self, node: &Node) {
        node.each_scalar(&mut |scalar| self.vouched.push(scalar.span));
    }

    pub fn name(&mut self, key: &Key) {
        self.names.extend(key.own_span());
    }

    pub fn under_name(&mut self, name: &str, node: &Node) {
        if credentials::is_credential_name(name) {
            self.suspects.push((name.into(), node.clone()));
        }
    }

    pub fn flow(&mut self, from: &Node, to: Span, result: Option<&EcoString>) {
        from.each_scalar(&mut |scalar| {
            self.flows.extend((!scalar.is_null()).then(|| Flow { from: scalar.clone(), to, result: result.cloned() }))
        });
    }

    pub fn absorb(&mut self, other: Self) {
        self.hidden.extend(other.hidden);
        self.veiled.extend(other.veiled);
        self.vouched.extend(other.vouched);
        self.names.extend(other.names);
        self.suspects.extend(other.suspects);
        self.flows.extend(other.flows);
    }
}

/// Null has no text of its own. A provided value may have: the rest of a text that names a provided variable.
fn add_spans(node: &Node, spans: &mut Vec<Span>) {
    if !node.is_container() && (!node.is_null() || node.form == Form::Provided) {
        spans.push(node.span);
    }
    spans.extend(node.entries().iter().filter(|entry| entry.is_stray_text()).map(|entry| entry.key.span));
    node.children().for_each(|child| add_spans(child, spans));
}
