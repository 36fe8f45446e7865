//! Each of the validator's errors in our own words. Its own would print whole objects, secrets and all.

use jsonschema::error::{TypeKind, ValidationErrorKind as Kind};

use super::{Spot, Translator, Violation, Wanted};
use crate::diagnostic::suggest::Names;
use crate::diagnostic::{Code, Finding, Label, Text, phrase, suggest, text};
use crate::pipeline::unknown::unknown_key;
use crate::pipeline::wording::GAVE_UP;
use crate::pipeline::wording::{expected, repeated, wrong_size};
use crate::pipeline::wording::{nearest_value, not_one_of};
use crate::schema::json::Subschema;
use crate::schema::shape::whole;
use crate::schema::step::Comparison::{AtLeast, AtMost};
use crate::tree::{Entry, Node};

/// Each missing key is compared with those that are there.
const MOST_KEYS_COMPARED: usize = 200;

impl Spot<'_> {
    fn keyword(&self) -> Option<&Entry> {
        self.rule.as_ref().and_then(|(holder, keyword)| holder.node.entry(keyword))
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

impl Translator<'_> {
    pub(super) fn word(&mut self, kind: &Kind, spot: &Spot<'_>) -> Vec<Violation> {
        let node = spot.node;
        let (finding, wanted) = match kind {
            Kind::Type { kind } => wrong_type(kind, spot),
            Kind::Enum { options } => not_allowed(
                spot,
                spot.keyword()
                    .map_or_else(|| Node::from_json(options, node.span.part(0..0)), |entry| entry.node.clone())
                    .items(),
            ),
            Kind::Constant { expected_value } => not_allowed(
                spot,
                &[spot
                    .keyword()
                    .map_or_else(|| Node::from_json(expected_value, node.span.part(0..0)), |entry| entry.node.clone())],
            ),
            Kind::Required { property } => (self.missing(spot, property.as_str().unwrap_or_default()), Wanted::Key),
            Kind::AdditionalProperties { unexpected } | Kind::UnevaluatedProperties { unexpected } => {
                return self.unknown_keys(spot, unexpected.iter().map(String::as_str));
            }
            // With no `properties` beside it, the validator says only that the object is refused.
            Kind::FalseSchema
                if spot.rule.as_ref().is_some_and(|(_, keyword)| keyword == "additionalProperties")
                    && !node.entries().is_empty() =>
            {
                return self.unknown_keys(spot, node.entries().iter().map(|entry| entry.key.name.as_str()));
            }
            Kind::PropertyNames { error } => {
                let name = error.instance().as_str().unwrap_or_default();
                let key = Node::text(name, node.entry(name).map_or(node.span, |entry| entry.key.span));
                let inner = Spot { path: spot.path.with_key(name), node: &key, rule: self.rule(error) };
                let reason = self
                    .word(error.kind(), &inner)
                    .into_iter()
                    .next()
                    .map_or(Text::default(), |violation| Text::from(": ").then(violation.finding.message));
                (
                    inner.finding(Code::Validate, Text::from("this key's name is not allowed").then(reason)),
                    Wanted::Other,
                )
            }
            Kind::BacktrackLimitExceeded { .. } => (spot.finding(Code::Limit, GAVE_UP), Wanted::Other),
            other => (spot.finding(Code::Validate, failure(other, node)), Wanted::Other),
        };
        vec![Violation { finding, wanted }]
    }

    fn missing(&self, spot: &Spot<'_>, name: &str) -> Finding {
        let properties = self.properties(spot);
        let mut finding = spot
            .finding(Code::Required, "this key is required")
            .path(spot.path.with_key(name))
            .label("missing from this object");
        let declared = properties.iter().find_map(|holder| holder.node.get(name));
        finding.description = declared.and_then(|property| property.get("description")?.as_str()).map(Into::into);
        if let Some(listed) =
            spot.keyword().and_then(|entry| entry.node.items().iter().find(|item| item.as_str() == Some(name)))
        {
            finding = finding.rule(listed.span, "required here");
        }
        let undeclared = spot
            .node
            .entries()
            .iter()
            .map(|entry| entry.key.name.as_str())
            .filter(|key| properties.iter().all(|holder| holder.node.get(key).is_none()));
        let misspelt = undeclared.take(MOST_KEYS_COMPARED).find(|key| suggest::is_near_miss(key, name));
        finding.help(
            misspelt.map_or_else(
                || text!("add `{}`", phrase(name)),
                |key| text!("is `{}` a misspelling of it?", phrase(key)),
            ),
        )
    }

    fn unknown_keys<'n>(&mut self, spot: &Spot<'_>, names: impl Iterator<Item = &'n str>) -> Vec<Violation> {
        let properties = self.properties(spot);
        let known =
            Names::new(properties.iter().flat_map(|holder| holder.node.entries()).map(|entry| entry.key.name.as_str()));
        let violation = |entry: &Entry| {
            let finding = unknown_key(&spot.path, entry, &known, self.secrets);
            // A key that the schema does name is refused for some other reason, such as its branch having failed.
            let help =
                finding.help.clone().filter(|_| known.iter().next().is_some() && !known.contains(&entry.key.name));
            Violation { finding: Finding { help, ..finding }, wanted: Wanted::Other }
        };
        names.filter_map(|name| spot.node.entry(name)).map(violation).collect()
    }

    /// The `properties` maps that apply along with the keyword.
    fn properties(&self, spot: &Spot<'_>) -> Vec<Subschema> {
        let holders = spot.rule.iter().flat_map(|(holder, _)| self.schema.resources.conjuncts(holder.clone()));
        holders
            .filter_map(|holder| Some(Subschema { node: holder.node.get("properties")?.clone(), ..holder }))
            .collect()
    }
}

fn wrong_type(kind: &TypeKind, spot: &Spot<'_>) -> (Finding, Wanted) {
    let names: Vec<String> = match kind {
        TypeKind::Single(one) => vec![one.to_string()],
        TypeKind::Multiple(set) => set.iter().map(|one| one.to_string()).collect(),
    };
    let described = |name: &String| match name.as_str() {
        "null" => "null",
        "boolean" => "a bool",
        "integer" => "an integer",
        "number" => "a number",
        "string" => "a string",
        "array" => "an array",
        _ => "an object",
    };
    let (types, node) = (names.iter().map(described).collect::<Vec<_>>(), spot.node);
    let wants = |wanted: &[&str]| names.iter().any(|name| wanted.contains(&name.as_str()));
    let help = match node.as_str().filter(|_| !node.form.is_text()) {
        Some(text) if wants(&["number", "integer"]) && text.parse::<i64>().is_ok() => Some("remove the quotes"),
        Some("true" | "false") if wants(&["boolean"]) => Some("remove the quotes"),
        None if wants(&["string"]) && node.as_str().is_none() && node.value.to_text().is_some() => {
            Some("put it in quotes")
        }
        _ => None,
    };
    let finding = spot.finding(Code::Type, expected(suggest::list(&types, "or"), node));
    (finding.maybe_help(help.map(|help| Text::revealing(node, help, ""))), Wanted::Types(types))
}

fn not_allowed(spot: &Spot<'_>, values: &[Node]) -> (Finding, Wanted) {
    let finding = spot.finding(Code::OneOf, not_one_of(spot.node, values)).label("not an allowed value");
    (finding.maybe_help(nearest_value(spot.node, values)), Wanted::Values(values.to_vec()))
}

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
        Kind::UniqueItems => repeated(node.items())
            .into_iter()
            .fold(Text::from("expected no item twice"), |text, item| text.then(", but ").then(item).then(" repeats")),
        Kind::Contains => "no item is of the kind that this array must contain".into(),
        Kind::MinContains { .. } => "too few items are of the kind that this array must contain".into(),
        Kind::MaxContains { .. } => "too many items are of a kind that the schema limits".into(),
        Kind::UnevaluatedItems { .. } => "this array has items that the schema doesn't describe".into(),
        Kind::OneOfMultipleValid { .. } => {
            "this matches more than one of the schema's choices, and must match exactly one".into()
        }
        Kind::Not { schema } => match schema["required"]
            .as_array()
            .filter(|_| schema.as_object().is_some_and(|keywords| keywords.len() == 1))
        {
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
