//! Evaluates expressions, by the rules of the HCL native syntax specification.

use hcl_edit::Decorated;
use hcl_edit::expr::{Conditional, Expression, ForExpr, Object, ObjectKey, TraversalOperator};

use super::interpreter::{Interpreter, Scope};
use super::traced::{Content, Evaluated, Halt, Items, Member, Members, Traced};
use super::{operators, types};
use crate::source::Span;

pub type Steps<'e> = &'e [Decorated<TraversalOperator>];

impl Interpreter<'_> {
    /// What Terraform would refuse is unknown too, since some input that isn't seen here may mend it.
    pub(super) fn value(&mut self, expression: &Expression, scope: &Scope) -> Traced {
        self.evaluate(expression, scope).unwrap_or_else(|_| Traced::unknown(scope.span(expression)))
    }

    /// Its only error is `Halt::Fails`. What is unknown is a value, which a list or a map can hold.
    pub(super) fn evaluate(&mut self, expression: &Expression, scope: &Scope) -> Evaluated {
        let span = scope.span(expression);
        match self.nested(|this| this.evaluate_at(expression, span, scope)) {
            Err(Halt::Unknown) => Ok(Traced::unknown(span)),
            other => other,
        }
    }

    fn evaluate_at(&mut self, expression: &Expression, span: Span, scope: &Scope) -> Evaluated {
        match expression {
            Expression::Null(_) => Ok(Traced::new(Content::Null, span)),
            Expression::Bool(flag) => Ok(Traced::new(Content::Bool(*flag.value()), span)),
            Expression::Number(number) => Ok(Traced::new(Content::Number(number.as_f64().ok_or(Halt::Unknown)?), span)),
            Expression::String(text) => self.paid(Traced::string(text.as_str(), span)),
            Expression::Array(items) => {
                let items = items.iter().map(|item| self.evaluate(item, scope)).collect::<Evaluated<_>>()?;
                Ok(Traced::tuple(items, span))
            }
            Expression::Object(object) => self.object(object, span, scope),
            Expression::StringTemplate(template) => self.template(template, span, scope),
            Expression::HeredocTemplate(heredoc) => self.template(&heredoc.template, span, scope),
            Expression::Parenthesis(inner) => self.evaluate(inner.inner(), scope),
            Expression::Variable(name) => scope.get(name.as_str()).cloned().ok_or(Halt::Unknown),
            Expression::Conditional(choice) => self.conditional(choice, span, scope),
            Expression::FuncCall(call) => self.call(call, span, scope),
            Expression::Traversal(traversal) => match traversal.expr.as_variable() {
                Some(root) if scope.get(root.as_str()).is_none() => {
                    self.reference(root.as_str(), &traversal.operators, span, scope)
                }
                _ => {
                    let start = self.evaluate(&traversal.expr, scope)?;
                    self.traverse(start, &traversal.operators, scope)
                }
            },
            Expression::UnaryOp(operation) => {
                let operand = self.evaluate(&operation.expr, scope)?;
                self.spend(operand.size())?;
                operators::unary(*operation.operator.value(), &operand, span)
            }
            Expression::BinaryOp(operation) => {
                let left = self.evaluate(&operation.lhs_expr, scope);
                let right = self.evaluate(&operation.rhs_expr, scope);
                self.spend(left.as_ref().map_or(0, Traced::size) + right.as_ref().map_or(0, Traced::size))?;
                if let (Ok(left), Ok(right)) = (&left, &right) {
                    self.note_workspaces(left, right);
                    self.note_workspaces(right, left);
                }
                operators::binary(*operation.operator.value(), left, right, span)
            }
            Expression::ForExpr(each) => self.for_expression(each, span, scope),
        }
    }

    /// Counts a value that has just been made against the budget.
    pub(super) fn paid(&mut self, value: Traced) -> Evaluated {
        self.spend(value.size())?;
        Ok(value)
    }

    fn object(&mut self, object: &Object, span: Span, scope: &Scope) -> Evaluated {
        let mut members = Members::default();
        for (key, value) in object.iter() {
            let key = match key {
                ObjectKey::Ident(name) => Traced::string(name.as_str(), scope.span(name)),
                ObjectKey::Expression(key) => self.evaluate(key, scope)?,
            };
            let value = self.evaluate(value.expr(), scope)?;
            self.note_name(&key.partial_text(), &value);
            members.insert(key, value);
        }
        Ok(Traced::map(members, span))
    }

    pub(super) fn condition(&mut self, expression: &Expression, scope: &Scope) -> Evaluated<bool> {
        self.evaluate(expression, scope)?.sure()?.bool()
    }

    fn conditional(&mut self, choice: &Conditional, span: Span, scope: &Scope) -> Evaluated {
        let [taken, other] = match self.condition(&choice.cond_expr, scope) {
            Ok(true) => [&choice.true_expr, &choice.false_expr],
            Ok(false) => [&choice.false_expr, &choice.true_expr],
            Err(Halt::Fails) => return Err(Halt::Fails),
            Err(Halt::Unknown) => {
                let first = self.value(&choice.true_expr, scope);
                let second = self.value(&choice.false_expr, scope);
                self.spend(first.size() + second.size())?;
                return Ok(operators::either(&first, &second, span));
            }
        };

        // Both branches are given one type, so a number beside a string is a string.
        let value = self.evaluate(taken, scope)?;
        let may_convert = matches!(value.content, Content::Bool(_) | Content::Number(_));
        if may_convert && matches!(self.value(other, scope).content, Content::String(..)) {
            return types::to_string(&value);
        }
        Ok(value)
    }

    /// Follows attributes, indexes and splats from `value`.
    pub(super) fn traverse(&mut self, mut value: Traced, mut steps: Steps<'_>, scope: &Scope) -> Evaluated {
        while let Some((step, rest)) = steps.split_first() {
            self.spend(1 + value.seen_items().len())?;
            let is_attribute = |step: &&Decorated<TraversalOperator>| {
                matches!(step.value(), TraversalOperator::GetAttr(_) | TraversalOperator::LegacyIndex(_))
            };
            // `.*` takes only the attributes after it, and `[*]` takes all the rest.
            let splatted = match step.value() {
                TraversalOperator::AttrSplat(_) => rest.iter().take_while(is_attribute).count(),
                TraversalOperator::FullSplat(_) => rest.len(),
                _ => {
                    let key = self.key(step, scope)?;
                    self.note_workspaces(&key, &value);
                    value = value.index(&key)?;
                    steps = rest;
                    continue;
                }
            };
            value = self.nested(|this| this.splat(&value, &rest[..splatted], scope))?;
            steps = &rest[splatted..];
        }
        Ok(value)
    }

    /// The name or the index that a step picks.
    pub(super) fn key(&mut self, step: &Decorated<TraversalOperator>, scope: &Scope) -> Evaluated {
        match step.value() {
            TraversalOperator::GetAttr(name) => Ok(Traced::string(name.as_str(), scope.span(name))),
            TraversalOperator::Index(key) => self.evaluate(key, scope),
            TraversalOperator::LegacyIndex(index) => {
                Ok(Traced::new(Content::Number(*index.value() as f64), scope.span(index)))
            }
            TraversalOperator::AttrSplat(_) | TraversalOperator::FullSplat(_) => Err(Halt::Unknown),
        }
    }

    fn splat(&mut self, value: &Traced, steps: Steps<'_>, scope: &Scope) -> Evaluated {
        let mut items = Items::default();
        let sources = match &value.content {
            Content::Unknown => return Err(Halt::Unknown),
            Content::Null => &[],
            Content::List(list) => {
                items.is_open = list.is_open;
                &list.all[..]
            }
            _ => std::slice::from_ref(value),
        };
        for source in sources {
            items.all.push(match self.traverse(source.clone(), steps, scope) {
                Err(Halt::Unknown) => Traced::unknown(value.span),
                other => other?,
            });
        }
        Ok(Traced::list(items, value.span))
    }

    fn for_expression(&mut self, each: &ForExpr, span: Span, scope: &Scope) -> Evaluated {
        let collection = self.evaluate(&each.intro.collection_expr, scope)?;
        let key_name = each.intro.key_var.as_ref().map(|name| name.as_str());

        let pairs = collection.pairs()?;
        // HCL first tries the condition on unknown values, so it can fail even for an empty collection.
        if pairs.is_empty()
            && let Some(condition) = &each.cond
        {
            let unknown = Member { key: Traced::unknown(span), value: Traced::unknown(span) };
            let scope = scope.with_pair(key_name, each.intro.value_var.as_str(), unknown);
            if let Err(Halt::Fails) = self.condition(&condition.expr, &scope) {
                return Err(Halt::Fails);
            }
        }

        let mut results = Vec::new();
        for pair in pairs {
            self.spend(1)?;
            let is_doubtful = pair.value.is_doubtful;
            let scope = scope.with_pair(key_name, each.intro.value_var.as_str(), pair);
            let verdict = each.cond.as_ref().map_or(Ok(true), |condition| self.condition(&condition.expr, &scope));
            let is_sure = match verdict {
                Ok(false) => continue,
                Ok(true) => !is_doubtful,
                Err(Halt::Unknown) => false,
                Err(Halt::Fails) => return Err(Halt::Fails),
            };

            let value = if is_sure {
                self.evaluate(&each.value_expr, &scope)?
            } else {
                let value = self.value(&each.value_expr, &scope);
                self.paid(value)?.doubted()
            };
            let key = each.key_expr.as_ref().map_or(Traced::unknown(span), |key| self.value(key, &scope));
            results.push(Member { key, value });
        }

        let is_open = collection.is_open();
        if each.key_expr.is_none() {
            let all = results.into_iter().map(|result| result.value).collect();
            return Ok(Traced::list(Items { all, is_open, is_set: false }, span));
        }
        let mut members = if each.grouping { grouped(results, is_open, span) } else { keyed(results)? };
        members.is_open |= is_open;
        Ok(Traced::map(members, span))
    }
}

fn keyed(results: Vec<Member>) -> Evaluated<Members> {
    let mut members = Members::default();
    for Member { key, value } in results {
        if let Some(earlier) = members.all.get(&key.partial_text()) {
            return Err(if earlier.value.is_doubtful || value.is_doubtful { Halt::Unknown } else { Halt::Fails });
        }
        members.insert(key, value);
    }
    Ok(members)
}

/// `key => value...` gathers the values of each key.
fn grouped(mut results: Vec<Member>, is_open: bool, span: Span) -> Members {
    let is_open = is_open || results.iter().any(|result| result.key.is_open());
    results.sort_by_cached_key(|result| result.key.partial_text());

    let mut members = Members::default();
    for group in results.chunk_by(|a, b| a.key.partial_text() == b.key.partial_text()) {
        let all = group.iter().map(|result| result.value.clone()).collect();
        let mut list = Traced::list(Items { all, is_open, is_set: false }, span);
        list.is_doubtful = group.iter().all(|result| result.value.is_doubtful);
        members.insert(group[0].key.clone(), list);
    }
    members
}
