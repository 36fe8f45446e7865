//! Evaluates a template's values, by the "Intrinsic function reference" of CloudFormation's user guide.
//!
//! Only what a service gets is evaluated, and only as it is asked for. What a resource or an account decides is unknown.

use ecow::EcoString;
use foldhash::HashMap;

use super::stack::{Section, Stack, has_generated_keys, has_no_echo, type_of};
use crate::diagnostic::{Finding, Severity, Text, phrase, suggest, text};
use crate::parse::words;
use crate::platform::MANIFEST;
use crate::platform::descriptor::reading::{Reading, Yaml, is_unknown, known, unknown};
use crate::source::Span;
use crate::tree::{Node, Value};

pub struct Evaluator<'a, 'r> {
    pub stack: &'a Stack<'a>,
    pub reading: &'a mut Reading<'r>,
    /// The deploy may not get here, so a fault proves nothing.
    pub is_in_doubt: bool,
    /// A condition that is unknown, or still being evaluated, has `None`.
    conditions: HashMap<EcoString, Option<bool>>,
}

/// A call of a function, in its short or its long form.
struct Call {
    /// The function's name, without `Fn::`.
    function: EcoString,
    argument: Node,
    span: Span,
}

impl<'a, 'r> Evaluator<'a, 'r> {
    pub fn new(stack: &'a Stack<'a>, reading: &'a mut Reading<'r>) -> Self {
        Self { stack, reading, is_in_doubt: false, conditions: HashMap::default() }
    }

    /// What a node comes to, but for its children. Returns `None` for `AWS::NoValue`.
    pub fn value(&mut self, node: &Node) -> Option<Node> {
        let Some(call) = self.call_in(node) else { return Some(node.clone()) };
        if !self.reading.enter() {
            return Some(unknown("a deep expression", node.span));
        }
        let value = self.result_of(&call);
        self.reading.leave();
        value
    }

    /// Follows keys through values. What lies in an unknown value is unknown.
    pub fn dig(&mut self, node: &Node, keys: &[&str]) -> Option<Node> {
        let mut value = self.value(node)?;
        for key in keys {
            value = match value.get(key) {
                Some(child) => self.value(child)?,
                None if is_unknown(&value) => return Some(value),
                None if has_generated_keys(&value) => return Some(unknown("a macro's output", value.span)),
                None => return None,
            };
        }
        (!value.is_null()).then_some(value)
    }

    /// A value as text. Returns `None` for `AWS::NoValue`.
    pub fn text(&mut self, node: &Node) -> Option<Node> {
        let value = self.value(node)?;
        Some(self.reading.text_of(&value, Yaml::V1_1))
    }

    fn text_or_unknown(&mut self, node: &Node) -> Node {
        self.text(node).unwrap_or_else(|| unknown("no value", node.span))
    }

    pub fn is_call(&self, node: &Node) -> bool {
        self.call_in(node).is_some()
    }

    fn call_in(&self, node: &Node) -> Option<Call> {
        if let Some(function) = self.reading.tag_of(node) {
            let argument = if node.is_container() {
                Node::new(node.value.clone(), node.span)
            } else {
                self.reading.store.as_text(node)
            };
            return Some(Call { function, argument, span: node.span });
        }
        let [only] = node.entries() else { return None };
        let name = only.key.name.as_str();
        let function = if name == "Ref" { name } else { name.strip_prefix("Fn::")? };
        // A scalar is the place to edit, and snippets mask and show by scalars.
        let span = if only.node.is_container() { node.span } else { only.node.span };
        Some(Call { function: function.into(), argument: only.node.clone(), span })
    }

    fn result_of(&mut self, call: &Call) -> Option<Node> {
        let span = call.span;
        Some(match (call.function.as_str(), call.argument.items()) {
            ("Ref", []) => {
                let name = self.text_or_unknown(&call.argument);
                return known(&name).map_or(Some(name.clone()), |name| self.reference(name, span));
            }
            ("If", [condition, if_true, if_false]) => return self.choose(condition, if_true, if_false, span),
            ("FindInMap", [mapping, first, second, options @ ..]) => {
                let default = options.first().and_then(|options| options.get("DefaultValue"));
                return self.find_in_map([mapping, first, second], default, span);
            }
            ("Select", [index, list]) => return self.select(index, list, span),
            ("Sub", []) if call.argument.as_str().is_some() => self.substitute(&call.argument, None),
            ("Sub", [template, variables]) if template.as_str().is_some() => self.substitute(template, Some(variables)),
            ("Join", [separator, list]) => self.join(separator, list, span),
            ("Split", [separator, whole]) => {
                let separator = self.text_or_unknown(separator);
                let whole = self.text_or_unknown(whole);
                known(&separator)
                    .map_or(unknown("a list", span), |separator| self.split(&whole, separator, false, span))
            }
            _ => self.not_known(call),
        })
    }

    fn not_known(&self, call: &Call) -> Node {
        unknown(&format!("{} {}", call.function, call.argument.value.to_json()), call.span)
    }

    fn report(&mut self, finding: Finding) {
        if self.stack.is_whole && !self.is_in_doubt {
            self.reading.notes.report(finding);
        }
    }

    fn report_undefined(&mut self, noun: &'static str, name: &str, section: &Section, span: Span) {
        // A name that an expression gives is a value, which a message must not show.
        if !self.reading.store.written(span).contains(name) {
            self.report(MANIFEST.refuse(span, text!("the template has no {} of the name that this gives", noun)));
            return;
        }
        let meant = suggest::nearest(name, section.keys().map(EcoString::as_str)).map(suggest::did_you_mean);
        self.report(MANIFEST.refuse(span, text!("the template has no {} `{}`", noun, phrase(name))).maybe_help(meant));
    }

    fn reference(&mut self, name: &str, span: Span) -> Option<Node> {
        if name == "AWS::NoValue" {
            return None;
        }
        if let Some(declared) = self.stack.parameters.get(name) {
            return Some(self.parameter(name, &declared.node, span));
        }
        // SAM adds resources, whose names start with `Serverless` or with the name of the one that they serve.
        let is_resource = name.contains('.') || self.stack.resources.keys().any(|own| name.starts_with(own.as_str()));
        let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric());
        if is_name
            && !is_resource
            && !name.starts_with("Serverless")
            && name != "DeploymentGroup"
            && name != "CodeDeployServiceRole"
        {
            self.report_undefined("parameter or resource", name, &self.stack.parameters, span);
        }
        Some(unknown(name, span))
    }

    fn parameter(&mut self, name: &str, declaration: &Node, user: Span) -> Node {
        let passed = self.stack.invocation.and_then(|invocation| invocation.parameter(self.reading.store, name, user));
        let given = self.stack.given.get(name).map(|entry| &entry.node).or(declaration.get("Default"));
        let Some(written) = passed.or(given.cloned()) else { return unknown(name, user) };
        let value = self.reading.text_of(&written, Yaml::V1_1);
        self.reading.notes.secrets.under_name(name, &value);
        if has_no_echo(declaration) {
            self.reading.notes.secrets.hide(&value);
        }

        match type_of(declaration) {
            // Its value only names an entry of the Parameter Store.
            kind if kind.starts_with("AWS::SSM::Parameter::Value") => unknown(words::text(&value), user),
            kind if kind == "CommaDelimitedList" || kind.starts_with("List<") => {
                self.split(&value, ",", true, value.span)
            }
            _ => value,
        }
    }

    fn choose(&mut self, condition: &Node, if_true: &Node, if_false: &Node, span: Span) -> Option<Node> {
        if let Some(holds) = self.condition_named(condition) {
            return self.value(if holds { if_true } else { if_false });
        }
        let was_in_doubt = std::mem::replace(&mut self.is_in_doubt, true);
        let branches = [if_true, if_false].map(|branch| self.text(branch));
        self.is_in_doubt = was_in_doubt;
        let [if_true, if_false] = branches.each_ref().map(|branch| branch.as_ref().map_or("", words::text));
        Some(unknown(&format!("{if_true} or {if_false}"), span))
    }

    /// Whether the condition that `name` names holds, if that is known.
    pub fn condition_named(&mut self, name: &Node) -> Option<bool> {
        let text = name.as_str()?;
        if let Some(&holds) = self.conditions.get(text) {
            return holds;
        }
        let Some(condition) = self.stack.conditions.get(text) else {
            self.report_undefined("condition", text, &self.stack.conditions, name.span);
            return None;
        };
        self.conditions.insert(text.into(), None);
        let holds = self.holds(&condition.node);
        self.conditions.insert(text.into(), holds);
        holds
    }

    fn holds(&mut self, condition: &Node) -> Option<bool> {
        if !self.reading.enter() {
            return None;
        }
        let holds = match (self.call_in(condition), condition.get("Condition")) {
            (Some(call), _) => self.test(&call),
            (None, Some(name)) => self.condition_named(name),
            (None, None) => condition.as_bool(),
        };
        self.reading.leave();
        holds
    }

    fn test(&mut self, call: &Call) -> Option<bool> {
        match (call.function.as_str(), call.argument.items()) {
            ("Condition", []) => self.condition_named(&call.argument),
            ("Not", [inner]) => self.holds(inner).map(|holds| !holds),
            ("Equals", [left, right]) => {
                let left = self.text_or_unknown(left);
                let right = self.text_or_unknown(right);
                Some(known(&left)? == known(&right)?)
            }
            (function @ ("And" | "Or"), operands) => {
                // One such operand decides, whatever the unknown ones are.
                let deciding = function == "Or";
                let mut result = Some(!deciding);
                for operand in operands {
                    match self.holds(operand) {
                        Some(holds) if holds == deciding => return Some(deciding),
                        Some(_) => {}
                        None => result = None,
                    }
                }
                result
            }
            _ => None,
        }
    }

    fn find_in_map(&mut self, written: [&Node; 3], default: Option<&Node>, span: Span) -> Option<Node> {
        let keys = written.map(|key| self.text_or_unknown(key));
        let [Some(name), Some(first), Some(second)] = keys.each_ref().map(known) else {
            let mapping = known(&keys[0]).and_then(|name| self.stack.mappings.get(name));
            // Any of the mapping's values under the second key may be the one, so a change to one is a change to this.
            let rows = mapping.into_iter().flat_map(|mapping| mapping.node.children());
            let choices = rows.filter_map(|row| Some(row.get(known(&keys[2])?)?.value.to_json()));
            return Some(unknown(&serde_json::Value::from_iter(choices).to_string(), span));
        };
        // A key that an expression gives is a value, which a message must not show.
        let shown = |position: usize| -> Text {
            if self.is_call(written[position]) {
                "that this deploy asks for".into()
            } else {
                text!("`{}`", phrase(words::text(&keys[position])))
            }
        };

        let Some(mapping) = self.stack.mappings.get(name) else {
            if !self.is_call(written[0]) {
                self.report_undefined("mapping", name, &self.stack.mappings, written[0].span);
            }
            return Some(unknown(name, span));
        };
        let row = mapping.node.entries().iter().find(|row| is_key(&row.key.name, first));
        if let Some(found) = row.and_then(|row| row.node.entries().iter().find(|entry| is_key(&entry.key.name, second)))
        {
            return self.value(&found.node);
        }
        let may_be_there = self.is_call(&mapping.node) || row.is_some_and(|row| self.is_call(&row.node));
        if may_be_there || has_generated_keys(&mapping.node) {
            return Some(unknown(name, span));
        }
        if let Some(default) = default {
            return self.value(default);
        }

        let finding = match row {
            Some(row) => {
                let message = text!("`{}.{}` lacks the key {}, so the deploy fails", &mapping.key, &row.key, shown(2));
                let slip = row.node.entries().iter().find(|entry| suggest::is_near_miss(&entry.key.name, second));
                let slip = slip.filter(|slip| !self.is_call(written[2]) && is_only_in(&mapping.node, &slip.key.name));
                let finding = MANIFEST.refuse(slip.map_or(row.key.span, |slip| slip.key.span), message);
                finding.maybe_help(slip.map(|_| suggest::did_you_mean(second)))
            }
            // The template may allow an environment that nobody deploys.
            None => MANIFEST
                .refuse(mapping.key.span, text!("`{}` lacks the key {}, so the deploy fails", &mapping.key, shown(1)))
                .severity(if self.is_call(written[1]) { Severity::Warning } else { Severity::Error }),
        };
        self.report(finding);
        Some(unknown(second, span))
    }

    fn substitute(&mut self, template: &Node, variables: Option<&Node>) -> Node {
        let span = template.span;
        let mut rest = words::text(template);
        let mut parts = Vec::new();
        while let Some((before, inside)) = rest.split_once("${")
            && let Some((name, after)) = inside.split_once('}')
        {
            let value = if let Some(literal) = name.strip_prefix('!') {
                Some(Node::text(format!("${{{literal}}}"), span))
            } else if let Some(own) = variables.and_then(|variables| variables.get(name.trim())) {
                self.value(own)
            } else if variables.is_some_and(|variables| self.is_call(variables) || has_generated_keys(variables)) {
                Some(unknown(name, span))
            } else {
                self.reference(name.trim(), span)
            };
            let value = value.map_or(Node::text("", span), |value| self.reading.text_of(&value, Yaml::V1_1));
            if parts.is_empty() && before.is_empty() && after.is_empty() {
                return value;
            }
            parts.extend([Node::text(before, span), value]);
            rest = after;
        }
        parts.push(Node::text(rest, span));
        self.reading.joined(&parts, span)
    }

    fn join(&mut self, separator: &Node, list: &Node, span: Span) -> Node {
        let separator = self.text_or_unknown(separator);
        let list = self.value(list).unwrap_or_else(|| unknown("no value", span));
        let Some(items) = list.as_array() else { return unknown(words::text(&list), span) };

        let mut parts = Vec::new();
        for item in items {
            let Some(text) = self.text(item) else { continue };
            if !parts.is_empty() {
                parts.push(separator.clone());
            }
            parts.push(text);
        }
        self.reading.joined(&parts, span)
    }

    /// The pieces of a text, which all stand at `span`.
    fn split(&mut self, whole: &Node, separator: &str, trims: bool, span: Span) -> Node {
        let Some(text) = known(whole).filter(|text| !separator.is_empty() && !text.contains("{{resolve:")) else {
            return unknown(words::text(whole), span);
        };
        let whole = self.reading.joined(&[Node::text(text, whole.span)], span);
        let Some(text) = known(&whole) else { return whole };
        let pieces = text.split(separator).map(|piece| Node::text(if trims { piece.trim() } else { piece }, span));
        Node::new(Value::Array(pieces.collect()), span)
    }

    fn select(&mut self, index: &Node, list: &Node, span: Span) -> Option<Node> {
        let index = self.text_or_unknown(index);
        let list = self.value(list).unwrap_or_else(|| unknown("no value", span));
        let item = known(&index).and_then(|index| list.items().get(index.parse::<usize>().ok()?));
        match item {
            Some(item) => self.value(item),
            None => Some(unknown(&list.value.to_json().to_string(), span)),
        }
    }
}

/// YAML 1.1 reads a bare key such as `Yes` or `True` as a bool, as it does the value that looks it up.
fn is_key(key: &str, wanted: &str) -> bool {
    let spellings: &[&str] = match wanted {
        "true" => &["true", "yes", "on"],
        "false" => &["false", "no", "off"],
        _ => &[],
    };
    key == wanted || spellings.iter().any(|spelling| key.eq_ignore_ascii_case(spelling))
}

/// Whether just one row of a mapping has this key. One that several have is a key of its own, and no slip.
fn is_only_in(mapping: &Node, key: &str) -> bool {
    mapping.children().filter(|row| row.get(key).is_some()).count() == 1
}
