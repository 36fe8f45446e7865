//! Evaluates whole blocks: their `count` and `for_each`, their arguments, and the blocks in them.

use std::collections::BTreeMap;

use hcl_edit::expr::{Expression, TraversalOperator};
use hcl_edit::structure::{Block, Structure};

use super::interpreter::{Interpreter, Repetition, Scope};
use super::module::{Declaration, Placed, name_of};
use super::traced::{Content, Items, Member, Members, Traced};
use crate::parse::{Document, Format};
use crate::source::Span;

/// These steer Terraform, and no provider gets them.
const META_ARGUMENTS: &[&str] = &["count", "depends_on", "for_each", "lifecycle", "provider", "providers"];

impl Interpreter<'_> {
    /// The copies of a block. If their number is unknown, one with an unknown key stands for the rest.
    pub fn repetitions(&mut self, block: &Declaration, scope: &Scope) -> Vec<Repetition> {
        let scope = Scope::new(scope.instance, block.span.file);
        let unknown = Traced::unknown(block.span);

        if let Some(count) = block.attribute("count") {
            let count = self.value(count.syntax, &scope.in_file(count.file));
            // Copies that differ only in their index have the same variables, so the first few do.
            let indexes = match count.sure().and_then(Traced::whole_number) {
                Ok(count) => (0..count.min(32)).map(|index| unknown.with(Content::Number(index as f64))).collect(),
                Err(_) => vec![unknown],
            };
            let copy = |index: Traced| Repetition {
                scope: scope.with("count", object([("index", index.clone())], block.span)),
                key: Some(index),
            };
            return indexes.into_iter().map(copy).collect();
        }

        let Some(each) = block.attribute("for_each") else { return vec![Repetition { key: None, scope }] };
        let collection = self.value(each.syntax, &scope.in_file(each.file));
        let mut pairs = collection.pairs().unwrap_or_default();
        if collection.is_open() || self.spend(collection.size()).is_err() {
            pairs.push(Member { key: unknown.clone(), value: unknown });
        }
        let copy = |pair: Member| Repetition { key: Some(pair.key.clone()), scope: scope.with("each", iterator(pair)) };
        pairs.into_iter().map(copy).collect()
    }

    /// A block's arguments as a map. The blocks of each type in it make a list.
    pub fn body(&mut self, block: &Declaration, scope: &Scope) -> Traced {
        let parts = block.body.iter().filter(|part| !META_ARGUMENTS.contains(&name_of(&part.syntax)));
        self.parts(parts.map(|part| Placed { syntax: &part.syntax, file: part.file }), block.span, scope)
    }

    /// The values that a `.tfvars` file gives.
    pub fn variables_in(&mut self, document: &Document) -> Traced {
        if document.format != Format::Hcl {
            let root = document.roots.first();
            return root.map_or(Traced::unknown(document.start()), |root| self.decoded_file(root));
        }
        let body = hcl_edit::parser::parse_body(&document.source.text).unwrap_or_default();
        let parts = body.iter().map(|syntax| Placed { syntax, file: document.id() });
        self.parts(parts, document.start(), &Scope::new(0, document.id()))
    }

    fn parts<'e>(&mut self, parts: impl Iterator<Item = Placed<&'e Structure>>, span: Span, scope: &Scope) -> Traced {
        let mut members = Members::default();
        let mut blocks: BTreeMap<&str, Items> = BTreeMap::new();
        for Placed { syntax, file } in parts {
            let scope = scope.in_file(file);
            match syntax {
                Structure::Attribute(attribute) => {
                    let value = self.value(&attribute.value, &scope);
                    members.insert(Traced::string(attribute.key.as_str(), scope.span(&attribute.key)), value);
                }
                Structure::Block(block) => {
                    let items = blocks.entry(name_of(syntax)).or_default();
                    if block.ident.as_str() == "dynamic" {
                        self.add_dynamic(block, name_of(syntax), &scope, items);
                    } else {
                        items.all.push(self.inner_block(block, &scope));
                    }
                }
            }
        }

        for (name, items) in blocks {
            members.insert(Traced::string(name, span), Traced::list(items, span));
        }
        Traced::map(members, span)
    }

    fn inner_block(&mut self, block: &Block, scope: &Scope) -> Traced {
        let span = scope.span(&block.ident);
        let parts = block.body.iter().map(|syntax| Placed { syntax, file: scope.file });
        self.nested(|this| Ok(this.parts(parts, span, scope))).unwrap_or_else(|_| Traced::unknown(span))
    }

    fn add_dynamic(&mut self, block: &Block, name: &str, scope: &Scope, items: &mut Items) {
        let (Some(each), Some(content)) =
            (block.body.get_attribute("for_each"), block.body.get_blocks("content").next())
        else {
            items.is_open = true;
            return;
        };
        let renamed = block.body.get_attribute("iterator").and_then(|iterator| iterator.value.as_variable());
        let name = renamed.map_or(name, |name| name.as_str());

        let collection = self.value(&each.value, scope);
        items.is_open |= collection.is_open() || collection.pairs().is_err();
        if self.spend(collection.size()).is_err() {
            items.is_open = true;
            return;
        }
        for pair in collection.pairs().unwrap_or_default() {
            let is_doubtful = pair.value.is_doubtful;
            let made = self.inner_block(content, &scope.with(name, iterator(pair)));
            items.all.push(if is_doubtful { made.doubted() } else { made });
        }
    }
}

impl Declaration {
    /// The last name in each entry of `ignore_changes`.
    pub fn ignored_changes(&self) -> Vec<&str> {
        let mut blocks = self.body.iter().filter_map(|part| part.syntax.as_block());
        let lifecycle = blocks.find(|block| block.ident.as_str() == "lifecycle");
        match lifecycle.and_then(|block| block.body.get_attribute("ignore_changes")).map(|ignored| &ignored.value) {
            Some(Expression::Array(entries)) => entries.iter().filter_map(last_name).collect(),
            other => other.and_then(last_name).into_iter().collect(),
        }
    }
}

fn last_name(path: &Expression) -> Option<&str> {
    let Expression::Traversal(traversal) = path else {
        return path.as_variable().map(|name| name.as_str()).or(path.as_str());
    };
    let named = traversal.operators.iter().rev().find_map(|step| match step.value() {
        TraversalOperator::GetAttr(name) => Some(name.as_str()),
        _ => None,
    });
    named.or_else(|| last_name(&traversal.expr))
}

/// The object that `each` or a `dynamic` block's name stands for.
fn iterator(pair: Member) -> Traced {
    let span = pair.value.span;
    object([("key", pair.key), ("value", pair.value)], span)
}

pub(super) fn object<const N: usize>(attributes: [(&str, Traced); N], span: Span) -> Traced {
    let mut members = Members::default();
    for (name, value) in attributes {
        members.insert(Traced::string(name, span), value);
    }
    Traced::map(members, span)
}
