//! Terraform's built-in functions, as "Built-in Functions" in its docs describes them. Any other gives an unknown value.

mod collections;
mod scalars;

use hcl_edit::expr::FuncCall;

use super::encoding;
use super::interpreter::{Interpreter, Scope};
use super::rope::Rope;
use super::traced::{Content, Evaluated, Halt, Traced};
use crate::parse::Format;
use crate::source::Span;

/// Compiling a regular expression counts as this many steps.
const PATTERN_STEPS: usize = 2000;

impl Interpreter<'_> {
    pub(super) fn call(&mut self, call: &FuncCall, span: Span, scope: &Scope) -> Evaluated {
        let name = call.name.name.as_str();
        if !call.name.namespace.is_empty() {
            return Err(Halt::Unknown);
        }
        if matches!(name, "try" | "can") {
            return self.attempt(name, call, span, scope);
        }

        let arguments = self.arguments(call, scope)?;
        self.spend(arguments.iter().map(Traced::size).sum())?;
        if scalars::takes_pattern(name, &arguments) {
            self.spend(PATTERN_STEPS)?;
        }
        if let ("contains" | "lookup", [collection, wanted, ..]) = (name, &arguments[..]) {
            self.note_workspaces(wanted, collection);
        }
        match self.apply(name, &arguments, span, scope) {
            Ok(value) => self.paid(value),
            Err(Halt::Fails) if arguments.iter().all(Traced::is_certain) => Err(Halt::Fails),
            Err(_) => Err(Halt::Unknown),
        }
    }

    fn arguments(&mut self, call: &FuncCall, scope: &Scope) -> Evaluated<Vec<Traced>> {
        let mut arguments: Vec<Traced> =
            call.args.iter().map(|argument| self.evaluate(argument, scope)).collect::<Evaluated<_>>()?;
        if call.args.expand_final()
            && let Some(last) = arguments.pop()
        {
            // These two can say what they know of a list that is only partly known.
            if matches!(call.name.name.as_str(), "merge" | "concat") && last.is_open() {
                arguments.extend_from_slice(last.seen_items());
                arguments.push(Traced::unknown(last.span));
            } else {
                arguments.extend_from_slice(last.items()?);
            }
        }
        Ok(arguments)
    }

    /// `try` and `can` take their arguments unevaluated.
    fn attempt(&mut self, name: &str, call: &FuncCall, span: Span, scope: &Scope) -> Evaluated {
        let first = call.args.iter().find_map(|argument| self.evaluate(argument, scope).ok());
        match (name, first) {
            ("try", first) => first.ok_or(Halt::Fails),
            (_, Some(value)) if value.is_unknown() || value.is_doubtful => Err(Halt::Unknown),
            (_, first) => Ok(Traced::new(Content::Bool(first.is_some()), span)),
        }
    }

    fn apply(&mut self, name: &str, arguments: &[Traced], span: Span, scope: &Scope) -> Evaluated {
        match (name, arguments) {
            ("file", [path]) => self.file(path),
            ("fileexists", [path]) if self.store.files.is_file(&self.path(path)?) => {
                Ok(Traced::new(Content::Bool(true), span))
            }
            ("templatefile", [path, variables]) => {
                let file = self.file(path)?;
                self.template_file(&file, variables, span, scope)
            }
            ("jsondecode", [text]) => self.decode(text, Format::Json),
            ("yamldecode", [text]) => self.decode(text, Format::Yaml),
            ("jsonencode" | "yamlencode", [value]) => {
                let mut rope = Rope::default();
                encoding::write_json(value, &mut rope)?;
                if name == "yamlencode" {
                    rope.push_plain(encoding::YAML_ENDING)?;
                }
                Ok(rope.finish(span))
            }
            ("sensitive", [value]) => {
                self.hide(value);
                Ok(value.clone())
            }
            ("nonsensitive", [value]) => Ok(value.clone()),
            _ => {
                let mut result = collections::apply(name, arguments, span);
                if matches!(result, Err(Halt::Unknown)) {
                    result = scalars::apply(name, arguments, span);
                }
                if matches!(result, Err(Halt::Unknown)) {
                    result = self.terragrunt_function(name, arguments, span);
                }
                result
            }
        }
    }
}
