//! The functions of Go, Sprig and Helm through which a value can be followed. Any other reads its arguments whole.

use std::rc::Rc;

use ecow::eco_format;

use super::interpreter::Interpreter;
use super::operand::{Operand, Possibility, literal, references};
use super::path_tree::ANY;
use crate::source::Span;

/// These give one of their arguments, or a copy or a part of one.
const CHOOSERS: &[&str] =
    &["and", "coalesce", "deepCopy", "default", "mustDeepCopy", "omit", "or", "pick", "required", "ternary"];
/// These look at a value, and at nothing in it.
const TESTS: &[&str] = &["empty", "kindIs", "kindOf", "not", "typeIs", "typeOf"];
/// These write their later arguments into the first.
const MERGERS: &[&str] = &["merge", "mergeOverwrite", "mustMerge", "mustMergeOverwrite"];

impl Interpreter<'_> {
    /// `span` is that of the last argument that is written after the function's name.
    pub fn call(&mut self, name: &str, mut arguments: Vec<Operand>, span: Span) -> Operand {
        match (name, &mut arguments[..]) {
            ("include" | "template", [name, dot]) => {
                self.include(literal(name), std::mem::take(dot));
                Operand::new()
            }
            // Each text that `tpl` may be given is run with the chart's context anyway.
            ("tpl", [text, dot]) => {
                self.lose_all_but_contexts(std::mem::take(dot));
                self.derived(vec![std::mem::take(text)])
            }
            ("index", [collection, keys @ ..]) => self.dig(collection, keys, span),
            ("get", [collection, keys @ ..]) | ("dig", [keys @ .., _, collection]) => {
                let member = self.dig(collection, keys, span);
                let fallback = if name == "dig" { arguments.swap_remove(arguments.len() - 2) } else { Operand::new() };
                self.any_of(vec![member, fallback])
            }
            ("hasKey", [collection, keys @ ..]) => {
                self.dig(collection, keys, span);
                Operand::new()
            }
            ("dict", _) => self.dict(arguments),
            ("list" | "tuple", _) => {
                let items = arguments.into_iter().enumerate().map(|(index, item)| (eco_format!("{index}"), item));
                vec![Possibility::Collection(Rc::new(items.collect()))]
            }
            ("set", [collection, key, value]) => {
                let member = self.dig(collection, std::slice::from_ref(key), span);
                self.note_extended(&member);
                self.lose(value);
                std::mem::take(collection)
            }
            (_, [first, ..]) if MERGERS.contains(&name) => {
                self.note_extended(first);
                let merged = self.any_of(arguments);
                // The first may be a variable, through which the others are read later.
                self.lose_all_but_contexts(merged.clone());
                merged
            }
            ("default", [fallback, value]) => {
                if let ([Possibility::Value(value)], true) = (&value[..], is_true_literal(fallback)) {
                    self.reads.defaulted.push((value.path.clone(), value.span));
                }
                self.any_of(arguments)
            }
            _ if CHOOSERS.contains(&name) => self.any_of(arguments),
            _ if TESTS.contains(&name) => {
                self.any_of(arguments);
                Operand::new()
            }
            _ => self.derived(arguments),
        }
    }

    fn dig(&mut self, collection: &Operand, keys: &[Operand], span: Span) -> Operand {
        let mut current = collection.clone();
        for key in keys {
            let is_own_list = matches!(current[..], [Possibility::Collection(_)]);
            let name = match key[..] {
                [Possibility::Number(index)] if is_own_list => Some(eco_format!("{index}")),
                _ => literal(key).cloned(),
            };
            self.lose(key);
            current = self.member(&current, name.as_deref(), span);
        }
        self.look_at(&current, span);
        current
    }

    fn dict(&mut self, arguments: Vec<Operand>) -> Operand {
        let mut entries = Vec::new();
        let mut arguments = arguments.into_iter();
        while let Some(key) = arguments.next() {
            let value = arguments.next().unwrap_or_default();
            if let Some(name) = literal(&key) {
                entries.push((name.clone(), value));
            } else {
                self.lose(&key);
                self.lose(&value);
            }
        }
        vec![Possibility::Collection(Rc::new(entries))]
    }

    fn note_extended(&mut self, operand: &Operand) {
        for reference in references(operand) {
            self.reads.extended.insert(reference.path.iter().take_while(|key| *key != ANY).cloned().collect());
        }
    }
}

fn is_true_literal(operand: &Operand) -> bool {
    match &operand[..] {
        [Possibility::Number(number)] => *number > 0,
        [Possibility::Text(text)] => text == "true" || text.parse::<usize>().is_ok_and(|number| number > 0),
        _ => false,
    }
}
