//! What the readers of libraries do to a draft once it is built: find a member, doubt it, or add a rule in CEL.

use std::sync::Arc;

use crate::code::draft::{Draft, NOT_CONSTANT, Parts, text_node};
use crate::code::term::Term;
use crate::schema::expr::Expr;
use crate::schema::step::{Step, Test};
use crate::source::Span;

/// Compiles CEL that a reader has written itself.
pub fn expression(text: &str, span: Span) -> Option<Arc<Expr>> {
    Expr::compile(&text_node(text, span)).ok()
}

impl Draft {
    pub fn member(&self, name: &str) -> Option<&Self> {
        if let Parts::Object(members, _) = &self.parts { members.get(name) } else { None }
    }

    pub fn member_at<'k>(&mut self, path: impl IntoIterator<Item = &'k str>) -> Option<&mut Self> {
        path.into_iter().try_fold(self, |draft, name| draft.members()?.get_mut(name))
    }

    /// Changes this field and every field inside it.
    pub fn visit(&mut self, change: &mut impl FnMut(&mut Self)) {
        change(self);
        match &mut self.parts {
            Parts::Object(members, _) => {
                for member in members.values_mut() {
                    member.visit(change);
                }
            }
            Parts::List(inner, _) | Parts::Map(inner) => inner.visit(change),
            Parts::Tuple(all) | Parts::Union(all) => {
                for inner in all {
                    inner.visit(change);
                }
            }
            Parts::None => {}
        }
    }

    /// Has findings about a branch point at its field's name, and not at the schema after it.
    pub fn place_cases_at_names(&mut self) {
        self.visit(&mut |draft| {
            let name = draft.field.span;
            for case in draft.cases() {
                case.field.span = name;
            }
        });
    }

    /// Keeps the rules as the likeliest guess, so that their faults are warnings. What stands at `span` may lift any.
    pub fn doubt(&mut self, span: Span, reason: &'static str) {
        self.leave(span, reason);
        self.visit(&mut |draft| {
            draft.field.handling.late.get_or_insert(span);
        });
    }

    /// Adds the rule that the value is none of these.
    pub fn forbid(&mut self, values: &[Term], span: Span) {
        let listed: Option<serde_json::Value> =
            values.iter().map(|value| Some(value.to_node()?.value.to_json())).collect();
        let Some(test) = listed.and_then(|listed| expression(&format!("!(value in {listed})"), span)) else {
            self.leave(span, NOT_CONSTANT);
            return;
        };
        let rules = &mut self.field.rules;
        rules.exempt.retain(|allowed| !values.iter().any(|value| value.value() == Some(&allowed.value)));
        rules.steps.push(Step { test: Test::Expr(test), span, message: Some("this value is not allowed".into()) });
    }
}
