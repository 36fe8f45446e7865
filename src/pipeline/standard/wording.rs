//! Puts each of the validator's errors in our own words. Its own would print whole objects, secrets and all.

use jsonschema::error::{TypeKind, ValidationErrorKind as Kind};
use jsonschema::{JsonType, ValidationError};
use serde_json::Value as Json;

use super::{ErrorLocation, Translator, Violation, Wanted};
use crate::diagnostic::suggest::Names;
use crate::diagnostic::{Code, Finding, Label, Text, phrase, suggest, text};
use crate::pipeline::unknown::unknown_key;
use crate::pipeline::wording::{GAVE_UP, expected, nearest_value, not_one_of, repeated, wrong_size};
use crate::schema::json::Subschema;
use crate::schema::shape::whole;
use crate::schema::step::Comparison::{AtLeast, AtMost};
use crate::tree::{Entry, Node};

/// How many of an object's keys are tried as a misspelling of each missing one.
const MOST_KEYS_COMPARED: usize = 200;

impl ErrorLocation<'_> {
    /// The keyword that has failed, as it is written in the schema.
    fn keyword(&self) -> Option<&Entry> {
        self.rule.as_ref().and_then(|(holder, keyword)| holder.node.entry(keyword))
    }

    /// The keyword's value. Where its place in the schema is not known, the validator's `copy` has to do.
    fn keyword_value(&self, copy: &Json) -> Node {
        match self.keyword() {
            Some(entry) => entry.node.clone(),
            None => Node::from_json(copy, self.node.span.part(0..0)),
        }
    }

    fn is_at_keyword(&self, name: &str) -> bool {
        self.rule.as_ref().is_some_and(|(_, keyword)| keyword == name)
    }

    fn finding(&self, code: Code, message: impl Into<Text>) -> Finding {
        let description = self.rule.as_ref().and_then(|(holder, _)| holder.node.get("description")?.as_str());
        let rule = self.keyword().map(|entry| Label::new(whole(entry), "asked for here"));
        Finding {
            rule,
            description: description.map(Into::into),
            ..Finding::new(code, self.node.span, message).path(self.path.clone())
        }
    }
}

impl Violation {
    fn other(finding: Finding) -> Self {
        Self { finding, wanted: Wanted::Other }
    }
}

impl Translator<'_> {
    /// The violations for one error. There are several if it is about several unknown keys.
    pub(super) fn word(&mut self, kind: &Kind, at: &ErrorLocation<'_>) -> Vec<Violation> {
        let node = at.node;
        let violation = match kind {
            Kind::Type { kind } => wrong_type(kind, at),
            Kind::Enum { options } => not_allowed(at, at.keyword_value(options).items()),
            Kind::Constant { expected_value } => not_allowed(at, &[at.keyword_value(expected_value)]),
            Kind::Required { property } => self.missing(at, property.as_str().unwrap_or_default()),
            Kind::AdditionalProperties { unexpected } | Kind::UnevaluatedProperties { unexpected } => {
                return self.unknown_keys(at, unexpected.iter().map(String::as_str));
            }
            // With no `properties` beside it, the validator says only that the object is refused.
            Kind::FalseSchema if at.is_at_keyword("additionalProperties") && !node.entries().is_empty() => {
                return self.unknown_keys(at, node.entries().iter().map(|entry| entry.key.name.as_str()));
            }
            Kind::PropertyNames { error } => self.refused_name(at, error),
            Kind::BacktrackLimitExceeded { .. } => Violation::other(at.finding(Code::Limit, GAVE_UP)),
            other => Violation::other(at.finding(Code::Validate, failure(other, node))),
        };
        vec![violation]
    }

    /// The violation for an object's key that fails `propertyNames` with `error`.
    fn refused_name(&mut self, at: &ErrorLocation<'_>, error: &ValidationError<'_>) -> Violation {
        let name = error.instance().as_str().unwrap_or_default();
        let key = Node::text(name, at.node.entry(name).map_or(at.node.span, |entry| entry.key.span));
        let at_key = ErrorLocation { path: at.path.with_key(name), node: &key, rule: self.rule(error) };

        let mut message = Text::from("this key's name is not allowed");
        if let Some(reason) = self.word(error.kind(), &at_key).into_iter().next() {
            message = message.then(": ").then(reason.finding.message);
        }
        Violation::other(at_key.finding(Code::Validate, message))
    }

    fn missing(&self, at: &ErrorLocation<'_>, name: &str) -> Violation {
        let mut finding = at
            .finding(Code::Required, "this key is required")
            .path(at.path.with_key(name))
            .label("missing from this object");

        let properties = self.properties(at);
        let declared = properties.iter().find_map(|holder| holder.node.get(name));
        finding.description = declared.and_then(|property| property.get("description")?.as_str()).map(Into::into);

        if let Some(required) = at.keyword()
            && let Some(listed) = required.node.items().iter().find(|item| item.as_str() == Some(name))
        {
            finding = finding.rule(listed.span, "required here");
        }

        let keys = at.node.entries().iter().map(|entry| entry.key.name.as_str());
        let undeclared = keys.filter(|key| properties.iter().all(|holder| holder.node.get(key).is_none()));
        let help = match undeclared.take(MOST_KEYS_COMPARED).find(|key| suggest::is_near_miss(key, name)) {
            Some(misspelt) => text!("is `{}` a misspelling of it?", phrase(misspelt)),
            None => text!("add `{}`", phrase(name)),
        };
        Violation { finding: finding.help(help), wanted: Wanted::Key }
    }

    fn unknown_keys<'n>(&mut self, at: &ErrorLocation<'_>, names: impl Iterator<Item = &'n str>) -> Vec<Violation> {
        let properties = self.properties(at);
        let declared = properties.iter().flat_map(|holder| holder.node.entries());
        let known = Names::new(declared.map(|entry| entry.key.name.as_str()));
        let has_none_to_suggest = known.iter().next().is_none();

        let mut violations = Vec::new();
        for entry in names.filter_map(|name| at.node.entry(name)) {
            let mut finding = unknown_key(&at.path, entry, &known, self.secrets);
            // A key that the schema does name is refused for some other reason, such as its branch having failed.
            if has_none_to_suggest || known.contains(&entry.key.name) {
                finding.help = None;
            }
            violations.push(Violation::other(finding));
        }
        violations
    }

    /// The `properties` maps that apply along with the keyword.
    fn properties(&self, at: &ErrorLocation<'_>) -> Vec<Subschema> {
        let holders = at.rule.iter().flat_map(|(holder, _)| self.schema.resources.conjuncts(holder.clone()));
        holders
            .filter_map(|holder| Some(Subschema { node: holder.node.get("properties")?.clone(), ..holder }))
            .collect()
    }
}

fn wrong_type(kind: &TypeKind, at: &ErrorLocation<'_>) -> Violation {
    let node = at.node;
    let types: Vec<JsonType> = match kind {
        TypeKind::Single(one) => vec![*one],
        TypeKind::Multiple(set) => set.iter().collect(),
    };
    let names: Vec<&str> = types.iter().copied().map(described).collect();

    let help = help_with_quotes(node, &types).map(|help| Text::revealing(node, help, ""));
    let finding = at.finding(Code::Type, expected(suggest::list(&names, "or"), node)).maybe_help(help);
    Violation { finding, wanted: Wanted::Types(names) }
}

fn described(json_type: JsonType) -> &'static str {
    match json_type {
        JsonType::Null => "null",
        JsonType::Boolean => "a bool",
        JsonType::Integer => "an integer",
        JsonType::Number => "a number",
        JsonType::String => "a string",
        JsonType::Array => "an array",
        JsonType::Object => "an object",
    }
}

/// The help for a value that would have one of the `wanted` types with quotes, or without them.
fn help_with_quotes(node: &Node, wanted: &[JsonType]) -> Option<&'static str> {
    let Some(text) = node.as_str() else {
        let would_fit = wanted.contains(&JsonType::String) && node.value.to_text().is_some();
        return would_fit.then_some("put it in quotes");
    };
    // A variable or an argument has no quotes to remove.
    if node.form.is_text() {
        return None;
    }
    let wants_number = wanted.contains(&JsonType::Number) || wanted.contains(&JsonType::Integer);
    let would_fit = (wants_number && text.parse::<i64>().is_ok())
        || (wanted.contains(&JsonType::Boolean) && matches!(text, "true" | "false"));
    would_fit.then_some("remove the quotes")
}

fn not_allowed(at: &ErrorLocation<'_>, values: &[Node]) -> Violation {
    let finding = at
        .finding(Code::OneOf, not_one_of(at.node, values))
        .label("not an allowed value")
        .maybe_help(nearest_value(at.node, values));
    Violation { finding, wanted: Wanted::Values(values.to_vec()) }
}

/// The keys that a `not` forbids, if its schema is `required` and nothing else.
fn forbidden_keys(negated: &Json) -> Option<&Vec<Json>> {
    let is_only_keyword = negated.as_object()?.len() == 1;
    if is_only_keyword { negated["required"].as_array() } else { None }
}

/// The message for an error that needs nothing from the schema but what the error holds.
fn failure(kind: &Kind, node: &Node) -> Text {
    match kind {
        Kind::Minimum { limit } => expected(text!("at least {}", phrase(limit)), node),
        Kind::Maximum { limit } => expected(text!("at most {}", phrase(limit)), node),
        Kind::ExclusiveMinimum { limit } => expected(text!("greater than {}", phrase(limit)), node),
        Kind::ExclusiveMaximum { limit } => expected(text!("less than {}", phrase(limit)), node),
        Kind::MultipleOf { multiple_of } => expected(text!("a multiple of {}", phrase(multiple_of)), node),
        Kind::MinLength { limit } | Kind::MinItems { limit } | Kind::MinProperties { limit } => {
            wrong_size(AtLeast, limit, node)
        }
        Kind::MaxLength { limit } | Kind::MaxItems { limit } | Kind::MaxProperties { limit } => {
            wrong_size(AtMost, limit, node)
        }
        Kind::AdditionalItems { limit } => wrong_size(AtMost, limit, node),
        Kind::Pattern { pattern } => expected(text!("a match for /{}/", phrase(pattern)), node),
        Kind::Format { format } => expected(text!("a valid {}", phrase(format)), node),
        Kind::ContentEncoding { content_encoding } => expected(text!("{} text", phrase(content_encoding)), node),
        Kind::ContentMediaType { content_media_type } => expected(text!("{} text", phrase(content_media_type)), node),
        Kind::UniqueItems => match repeated(node.items()) {
            Some(item) => text!("expected no item twice, but {} repeats", item),
            None => "expected no item twice".into(),
        },
        Kind::Contains => "no item is of the kind that this array must contain".into(),
        Kind::MinContains { .. } => "too few items are of the kind that this array must contain".into(),
        Kind::MaxContains { .. } => "too many items are of a kind that the schema limits".into(),
        Kind::UnevaluatedItems { .. } => "this array has items that the schema doesn't describe".into(),
        Kind::OneOfMultipleValid { .. } => {
            "this matches more than one of the schema's choices, and must match exactly one".into()
        }
        Kind::Not { schema } => match forbidden_keys(schema) {
            Some(keys) => text!(
                "this object must not have {}",
                suggest::quoted_list(keys.iter().filter_map(|key| key.as_str()), "together with")
            ),
            None => Text::from("the schema rules out ").then(node).then(" here"),
        },
        Kind::FalseSchema => "the schema allows no value here".into(),
        _ => Text::from("the schema refuses ").then(node),
    }
}
