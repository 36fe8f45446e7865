//! What a run learns about secrets on its way, for `mask` to act on.

use ecow::EcoString;

use super::credentials;
use crate::source::Span;
use crate::tree::{Form, Key, Node};

/// Spans, sorted by what may be shown of them. A value that is in none of these lists is masked.
#[derive(Default)]
pub struct Secrets {
    /// These are masked wherever they appear.
    pub hidden: Vec<Span>,
    /// These are masked in snippets. Nothing reads them, so nothing says that they are safe.
    pub veiled: Vec<Span>,
    /// These may be shown, unless they are also hidden.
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

    /// Notes that `key` is only a name, even where a secret value has its span.
    pub fn name(&mut self, key: &Key) {
        self.names.extend(key.own_span());
    }

    /// Notes the value of a variable or flag, if the name suggests a credential.
    pub fn under_name(&mut self, name: &str, node: &Node) {
        if credentials::is_credential_name(name) {
            self.suspects.push((name.into(), node.clone()));
        }
    }

    /// Notes that the value at `to` was made from `from`, and what text came of it.
    pub fn flow(&mut self, from: &Node, to: Span, result: Option<&EcoString>) {
        from.each_scalar(&mut |scalar| {
            if !scalar.is_null() {
                self.flows.push(Flow { from: scalar.clone(), to, result: result.cloned() });
            }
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
    for child in node.children() {
        add_spans(child, spans);
    }
}
