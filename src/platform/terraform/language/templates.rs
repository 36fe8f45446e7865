//! Renders quoted strings, heredocs and the files of `templatefile`.

use hcl_edit::template::{Directive, Element, ForDirective, IfDirective, Strip, Template};

use super::interpreter::{Interpreter, Scope};
use super::rope::Rope;
use super::traced::{Evaluated, Halt, Traced};
use crate::parse::MAX_HCL_BYTES;
use crate::source::Span;

/// A template's caller gives it no more names than this.
const MAX_NAMES: usize = 1000;

/// Whether a `~` strips the white space at each end of a template.
#[derive(Clone, Copy, Default)]
struct Stripped {
    start: bool,
    end: bool,
}

impl Stripped {
    fn between(opening: Strip, closing: Strip) -> Self {
        Self { start: opening.strip_end(), end: closing.strip_start() }
    }
}

impl Interpreter<'_> {
    pub(super) fn template(&mut self, template: &Template, span: Span, scope: &Scope) -> Evaluated {
        // An interpolation that stands alone gives its value unchanged.
        if let Some(Element::Interpolation(only)) = template.as_single_element() {
            return self.evaluate(&only.expr, scope);
        }
        let mut rope = Rope::default();
        self.render(template, Stripped::default(), scope, &mut rope)?;
        self.paid(rope.finish(span))
    }

    /// Renders the text of a file, which sees only `variables`.
    pub(super) fn template_file(&mut self, file: &Traced, variables: &Traced, span: Span, outer: &Scope) -> Evaluated {
        let document = self.whole_file(file).ok_or(Halt::Unknown)?;
        let text = &document.source.text;
        if text.len() > MAX_HCL_BYTES || variables.children().count() > MAX_NAMES {
            return Err(Halt::Unknown);
        }
        self.spend(text.len() / 4)?;
        let template = hcl_edit::parser::parse_template(text).map_err(|_| Halt::Unknown)?;

        let mut scope = Scope::new(outer.instance, document.id());
        for member in variables.seen_members() {
            scope = scope.with(&member.key.partial_text(), member.value.clone());
        }
        self.template(&template, span, &scope)
    }

    fn render(&mut self, template: &Template, ends: Stripped, scope: &Scope, rope: &mut Rope) -> Evaluated<()> {
        let elements = Vec::from_iter(template.iter());
        for (position, element) in elements.iter().enumerate() {
            self.spend(1)?;
            match element {
                Element::Literal(literal) => {
                    let before = position.checked_sub(1).map(|before| elements[before]);
                    let stripped = Stripped {
                        start: before.map_or(ends.start, |before| strips(before).end),
                        end: elements.get(position + 1).map_or(ends.end, |after| strips(after).start),
                    };
                    rope.push(&self.paid(Traced::string(strip(literal, stripped), scope.span(literal)))?)?;
                }
                Element::Interpolation(inner) => {
                    let value = self.evaluate(&inner.expr, scope)?;
                    rope.push(&self.paid(value)?)?;
                }
                Element::Directive(directive) => self.nested(|this| match &**directive {
                    Directive::If(choice) => this.render_if(choice, scope, rope),
                    Directive::For(each) => this.render_for(each, scope, rope),
                })?,
            }
        }
        Ok(())
    }

    fn render_if(&mut self, choice: &IfDirective, scope: &Scope, rope: &mut Rope) -> Evaluated<()> {
        let last = choice.endif_expr.strip;
        match (self.condition(&choice.if_expr.cond_expr, scope), &choice.else_expr) {
            (Ok(true), other) => {
                let closing = other.as_ref().map_or(last, |other| other.strip);
                self.render(&choice.if_expr.template, Stripped::between(choice.if_expr.strip, closing), scope, rope)?;
            }
            (Ok(false), Some(other)) => {
                self.render(&other.template, Stripped::between(other.strip, last), scope, rope)?
            }
            (Ok(false), None) => {}
            (Err(Halt::Unknown), _) => rope.push_unknown(),
            (Err(Halt::Fails), _) => return Err(Halt::Fails),
        }
        Ok(())
    }

    fn render_for(&mut self, each: &ForDirective, scope: &Scope, rope: &mut Rope) -> Evaluated<()> {
        let head = &each.for_expr;
        let collection = self.evaluate(&head.collection_expr, scope)?;
        if !collection.has_certain_children() {
            rope.push_unknown();
            return Ok(());
        }

        let key_name = head.key_var.as_ref().map(|name| name.as_str());
        for pair in collection.pairs()? {
            self.spend(1)?;
            let scope = scope.with_pair(key_name, head.value_var.as_str(), pair);
            self.render(&head.template, Stripped::between(head.strip, each.endfor_expr.strip), &scope, rope)?;
        }
        Ok(())
    }
}

/// Whether an element strips the white space before its start, and after its end.
fn strips(element: &Element) -> Stripped {
    let [first, last] = match element {
        Element::Literal(_) => return Stripped::default(),
        Element::Interpolation(inner) => [inner.strip, inner.strip],
        Element::Directive(directive) => match &**directive {
            Directive::If(choice) => [choice.if_expr.strip, choice.endif_expr.strip],
            Directive::For(each) => [each.for_expr.strip, each.endfor_expr.strip],
        },
    };
    Stripped { start: first.strip_start(), end: last.strip_end() }
}

/// HCL's scanner ends a literal at each line's end, so a `~` strips no further than one line.
fn strip(mut text: &str, stripped: Stripped) -> &str {
    if stripped.start {
        let first = text.split_inclusive('\n').next().unwrap_or_default();
        text = &text[first.len() - first.trim_start().len()..];
    }
    if stripped.end {
        let last = text.split_inclusive('\n').next_back().unwrap_or_default();
        text = &text[..text.len() - (last.len() - last.trim_end().len())];
    }
    text
}
