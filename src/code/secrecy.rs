//! Finds the fields whose defaults or allowed values are made from a secret, and marks them as sensitive.
//!
//! A default such as `"shop:" + PASSWORD` is written in one place, and its secret in another, perhaps in another file.
//! The masker sees only the finished value, so the evaluator notes here what each constant is called and made from.

use std::ops::Range;

use ecow::EcoString;
use foldhash::{HashMap, HashSet};

use super::draft::{Draft, Parts};
use super::term::{Is, Term};
use crate::diagnostic::credentials::{self, Suspicion};
use crate::source::Span;
use crate::tree::Node;

/// What is known of the secrets among one declaration's constants. A constant is known by its span.
#[derive(Default)]
pub struct Secrecy {
    /// The names that have been judged, each with its value.
    judged: HashSet<(EcoString, Span)>,
    secrets: HashSet<Span>,
    /// The secrets, and all that has so far been computed from them.
    suspects: HashSet<Span>,
    /// The constants that each computed value holds. A function gives several values at one place, so the text is part
    /// of the key.
    ingredients: HashMap<(Span, EcoString), Vec<Ingredient>>,
}

struct Ingredient {
    span: Span,
    text: EcoString,
}

/// For each constant, those that secrecy passes on to.
type Edges = HashMap<Span, Vec<Span>>;

impl Secrecy {
    /// Notes that code reaches `value` by this name. All that is in a constant such as `PASSWORDS` is a secret.
    pub fn note_name(&mut self, name: &EcoString, value: &Term) {
        if !self.judged.insert((name.clone(), value.span)) {
            return;
        }
        let least = if value.value().is_some() { Suspicion::Mentioned } else { Suspicion::Named };
        if credentials::suspicion(name) >= least {
            self.add_scalars(name, value);
        }
    }

    /// Notes that `value` is given to a key or a keyword. A container under a key such as `password` is no secret as a
    /// whole, since it may be that field's schema.
    pub fn note_key(&mut self, key: &EcoString, value: &Term) {
        if value.value().is_some() {
            self.note_name(key, value);
        }
    }

    fn add_scalars(&mut self, name: &str, value: &Term) {
        match &*value.is {
            Is::Literal(_) if !is_harmless(name, value) => {
                self.secrets.insert(value.span);
                self.suspects.insert(value.span);
            }
            Is::List(items) => {
                for item in items {
                    self.add_scalars(name, item);
                }
            }
            Is::Object(object) => {
                for member in object.members.values().filter(|member| !credentials::is_measure(&member.key.name)) {
                    self.add_scalars(name, &member.value);
                }
            }
            _ => {}
        }
    }

    /// Notes that the scalar `result` was computed from `operands`.
    pub fn note_operation(&mut self, result: &Term, operands: &[Term]) {
        let Some(text) = result.to_text() else { return };
        if operands.iter().any(|operand| self.suspects(operand)) {
            self.suspects.insert(result.span);
        }

        let mut ingredients = Vec::new();
        for operand in operands {
            let Some(text) = operand.to_text() else { continue };
            let key = (operand.span, text);
            // In `a + b + c`, only the whole shows whether `b` has become the password of a URL.
            if is_inside(operand.span, result.span)
                && !self.secrets.contains(&operand.span)
                && let Some(inner) = self.ingredients.remove(&key)
            {
                ingredients.extend(inner);
            } else {
                ingredients.push(Ingredient { span: key.0, text: key.1 });
            }
        }
        self.ingredients.insert((result.span, text), ingredients);
    }

    pub fn suspects(&self, value: &Term) -> bool {
        self.suspects.contains(&value.span)
    }

    /// `more_defaults` are trees of defaults for the root that only some targets get.
    pub fn mark_fields<'n>(mut self, root: &mut Draft, more_defaults: impl Iterator<Item = &'n Node>) {
        self.add_values_of_secret_fields(root, false);
        self.spread();
        self.mark(root, "");
        for defaults in more_defaults {
            self.mark_by_value(root, "", defaults);
        }
    }

    fn add_values_of_secret_fields(&mut self, draft: &mut Draft, is_in_secret: bool) {
        let is_secret = is_in_secret || draft.field.sensitive;
        if is_secret && let Some(default) = &draft.field.default {
            default.each_scalar(&mut |scalar| {
                if scalar.as_str().is_some_and(|text| !text.is_empty()) {
                    self.secrets.insert(scalar.span);
                }
            });
        }
        for case in draft.cases() {
            self.add_values_of_secret_fields(case, is_secret);
        }
        for (name, member) in draft.each_member() {
            let is_named = member.any_case(&Draft::is_text) && is_named_as_secret(name, member);
            self.add_values_of_secret_fields(member, is_secret || is_named);
        }
    }

    /// Secrecy goes first back to all that a secret was made from, and then on to all that was made from one.
    fn spread(&mut self) {
        let mut back = Edges::default();
        let mut onward = Edges::default();
        let mut passwords = Vec::new();
        for ((result, text), ingredients) in &self.ingredients {
            let masked_parts = credentials::secret_parts(text, &is_credential);
            // The ingredients of a text are its pieces, in order.
            let mut start = 0;
            for ingredient in ingredients {
                back.entry(*result).or_default().push(ingredient.span);

                let range = start..start + ingredient.text.len();
                start = range.end;
                let is_password = !range.is_empty() && masked_parts.iter().any(|part| holds(part, &range));
                if is_password {
                    passwords.push(ingredient.span);
                }
                // The masker finds a URL's password by itself, but not if a snippet shows it as a piece of its own.
                if !is_password || is_inside(ingredient.span, *result) {
                    onward.entry(ingredient.span).or_default().push(*result);
                }
            }
        }
        self.secrets.extend(passwords);
        self.follow(&back);
        self.follow(&onward);
    }

    fn follow(&mut self, edges: &Edges) {
        let mut waiting: Vec<Span> = self.secrets.iter().copied().collect();
        while let Some(secret) = waiting.pop() {
            for &next in edges.get(&secret).into_iter().flatten() {
                if self.secrets.insert(next) {
                    waiting.push(next);
                }
            }
        }
    }

    fn mark(&self, draft: &mut Draft, name: &str) {
        let mut values = Vec::from_iter(draft.field.default.clone());
        for rules in draft.field.all_rules() {
            values.extend(rules.one_of.iter().flat_map(|one_of| &one_of.values).cloned());
            values.extend(rules.exempt.iter().cloned());
        }
        for value in &values {
            self.mark_by_value(draft, name, value);
        }

        match &mut draft.parts {
            Parts::Object(members, _) => {
                for (name, member) in members {
                    self.mark(member, name);
                }
            }
            Parts::List(inner, _) | Parts::Map(inner) => self.mark(inner, name),
            Parts::Tuple(all) | Parts::Union(all) => {
                for inner in all {
                    self.mark(inner, name);
                }
            }
            Parts::None => {}
        }
    }

    /// A secret in an object's default marks only the member that it is for.
    fn mark_by_value(&self, draft: &mut Draft, name: &str, value: &Node) {
        let mut rest = Vec::new();
        for entry in value.entries() {
            match draft.members().and_then(|members| members.get_mut(&entry.key.name)) {
                Some(member) => self.mark_by_value(member, &entry.key.name, &entry.node),
                None => rest.push(&entry.node),
            }
        }
        if value.entries().is_empty() {
            rest.push(value);
        }

        let mut holds_secret = false;
        for node in rest {
            node.each_scalar(&mut |scalar| holds_secret |= self.secrets.contains(&scalar.span));
        }
        // A field with a credential's name is masked as it is.
        if holds_secret && !draft.field.sensitive && !is_named_as_secret(name, draft) {
            draft.field.sensitive = true;
            draft.field.is_sensitive_by_inference = true;
        }
    }
}

/// An enum's `PASSWORD = "password"` only repeats its name, and an empty password tells nothing of what holds it.
fn is_harmless(name: &str, value: &Term) -> bool {
    let text = value.to_text().unwrap_or_default();
    text.is_empty() || text.eq_ignore_ascii_case(name) || credentials::is_harmless_under(name, value.to_node().as_ref())
}

fn is_credential(name: &str) -> bool {
    credentials::suspicion(name) == Suspicion::Named
}

fn is_named_as_secret(name: &str, draft: &Draft) -> bool {
    is_credential(name) || draft.field.env.iter().any(|variable| is_credential(&variable.name))
}

fn holds(outer: &Range<usize>, inner: &Range<usize>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

fn is_inside(inner: Span, outer: Span) -> bool {
    inner.file == outer.file && holds(&outer.range(), &inner.range())
}
