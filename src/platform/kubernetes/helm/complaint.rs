//! Words the reason why Helm refused a chart.
//!
//! Helm's errors quote values: whole, in part, escaped or encoded. So its text only chooses among our own words, and
//! points at a place. A name or a message is repeated only if the chart's own files have it in that very role.

use super::templates::{Templates, start_of_line, value_paths_in};
use crate::diagnostic::{Text, phrase, text};
use crate::platform::Context;
use crate::platform::kubernetes::origins::Written;
use crate::platform::kubernetes::render::{Bundle, Contents, Failure, Lack, Reason};
use crate::source::Span;

/// Phrases of Helm 3 and 4 and of Go's `text/template`, each with our words for it. The first that is found counts.
const CAUSES: &[(&str, &str)] = &[
    ("execution error at (", "the template calls `fail` or `required`"),
    ("error calling tpl", "a value that is given to `tpl` is no sound template"),
    ("unknown anchor", "the template's output is not valid YAML: a value that starts with `*` needs quotes"),
    ("cannot unmarshal string into Go value", "the template prints text that is no Kubernetes object"),
    ("did not find expected key", "the template's output is not valid YAML: did not find expected key"),
    ("YAML parse error", "the template's output is not valid YAML"),
    ("nil pointer evaluating", "the template looks inside a value that is not set"),
    ("can't evaluate field", "the template looks inside a value that is no map"),
    ("index of untyped nil", "the template looks inside a value that is not set"),
    ("range can't iterate", "`range` is given a value that is no list or map"),
    ("wrong type for value", "a function is given a value of the wrong type"),
    ("invalid value; expected", "a function is given a value that is not set"),
    ("incompatible types for comparison", "values of different types are compared"),
    ("wrong number of args", "a function is given the wrong number of arguments"),
    ("; found ", "a function is given a value of the wrong type"),
    ("nested reference name", "a template includes itself without end"),
    ("no template \"", "a named template is not defined"),
    ("template \"", "a named template is not defined"),
    ("): function \"", "the template calls a function that Helm doesn't have"),
    ("undefined variable", "the template uses a variable that is not defined"),
    ("unexpected EOF", "an `if`, `range`, `with` or `define` has no `end`"),
    ("unclosed action", "a `{{` is never closed"),
    ("parse error", "the template doesn't parse"),
    ("error calling ", "a function in the template failed"),
    ("missing in charts/ directory", "a dependency is not in `charts`"),
    ("requires kubeVersion", "the chart's `kubeVersion` rules out the version that Helm assumes"),
    ("library charts are not installable", "a library chart has no manifests of its own"),
    ("chart.metadata.name", "`Chart.yaml` has no valid `name`"),
    ("chart.metadata.version", "`Chart.yaml` has no valid `version`"),
    ("chart.metadata.type", "`Chart.yaml` has no valid `type`"),
    ("more than one dependency with name or alias", "two dependencies have the same name or alias"),
    ("error unpacking", "a chart in `charts` can't be loaded"),
    ("Chart.yaml file is missing", "there is no `Chart.yaml`, or `.helmignore` hides it"),
    ("validation: ", "`Chart.yaml` is not valid"),
    ("cannot load Chart.yaml", "a key in `Chart.yaml` has the wrong type"),
    ("cannot load values.yaml", "`values.yaml` holds no map"),
    ("failed parsing --set", "a key under `set` is no path that Helm can set"),
    ("failed to parse ", "a values file holds no map"),
    ("release name", "the release's name is not valid"),
    ("larger than the maximum", "a file in the chart is larger than Helm allows"),
];

/// The phrases among those that a value which is not set gives rise to.
const SIGNS_OF_UNSET_VALUES: [&str; 7] = [
    "execution error at (",
    "nil pointer",
    "untyped nil",
    "invalid value; expected",
    "got interface {}",
    "interface {} is nil",
    "incompatible types for comparison",
];

const SCHEMA_HEADING: &str = "values don't meet the specifications of the schema";
/// Phrases of the JSON Schema validators in Helm 3 and 4, in lower case.
const SCHEMA_CAUSES: &[(&str, &str)] = &[
    ("does not match pattern", "it doesn't match the pattern"),
    ("minlength", "its length is out of range"),
    ("maxlength", "its length is out of range"),
    ("string length", "its length is out of range"),
    ("minimum", "it is too small"),
    ("maximum", "it is too large"),
    ("must be greater", "it is too small"),
    ("must be less", "it is too large"),
    ("minitems", "it has too few items"),
    ("maxitems", "it has too many items"),
    ("value must be", "it is none of the allowed values"),
    ("must be one of", "it is none of the allowed values"),
    (", want ", "it has the wrong type"),
    ("invalid type", "it has the wrong type"),
    ("additional propert", "it is no key of the schema"),
    ("missing propert", "it lacks a required key"),
    ("is required", "it lacks a required key"),
];

/// What Helm wrote to standard error, with what is needed to understand it.
pub struct Complaint<'a> {
    pub text: &'a str,
    pub context: &'a Context<'a>,
    pub bundle: &'a Bundle,
    pub templates: &'a Templates,
    pub values: &'a [Written],
    /// Whether the values give nothing for a path such as `image.tag`.
    pub is_unset: &'a dyn Fn(&str) -> bool,
    /// The paths of the values that hold a stand-in.
    pub stand_ins: &'a [&'a str],
    /// The start of `Chart.yaml`.
    pub start: Span,
}

impl Complaint<'_> {
    pub fn explain(&self) -> Failure {
        let error = error_in(self.text);
        if is_of_schema(error) {
            return self.explain_schema(error);
        }

        let mut failure = self.explain_template(error);
        if error.starts_with("Error: parse error") {
            failure.reason = Reason::Malformed;
        } else if SIGNS_OF_UNSET_VALUES.iter().any(|sign| error.contains(sign)) {
            failure.lack = Some(Lack::Value(self.unset_value(error)));
        }
        failure
    }

    /// The path of a value that is not set, among those that the failing line of a template reads.
    fn unset_value(&self, error: &str) -> Option<String> {
        let mut lines = Vec::from_iter(self.subject(error).map(str::to_owned));
        if let Some(message) = self.authors_message(error) {
            // Helm names the outermost template, and a `fail` follows the `if` that tests the value.
            for code in self.bundle.code() {
                let Some(at) = code.find(message) else { continue };
                let start = code[..at].rfind("{{").unwrap_or(0);
                lines.extend(code[start..].split("}}").next().map(str::to_owned));
                lines.extend(code[..start].rsplit("{{").next().map(str::to_owned));
            }
        } else if let Some(place) = self.places_in_templates(error).last() {
            let template = self.context.store.document(place.file);
            lines.extend(template.source.text[place.range().start..].lines().next().map(str::to_owned));
        }

        let mut paths = lines.iter().flat_map(|line| value_paths_in(line)).filter_map(|path| path.strip_prefix('.'));
        paths.find(|path| !path.is_empty() && (self.is_unset)(path)).map(str::to_owned)
    }

    fn explain_template(&self, error: &str) -> Failure {
        let at = self.places_in_templates(error).next().unwrap_or(self.start);
        if let Some(message) = self.authors_message(error) {
            return Failure::refused("Helm", at, phrase(message));
        }
        let cause = Failure::cause_in(error, CAUSES);
        match self.subject(error) {
            Some(subject) => Failure::refused("Helm", at, text!("{}, at `{}`", cause, phrase(subject))),
            None => Failure::refused("Helm", at, cause),
        }
    }

    /// Each template that is named, as in `shop/templates/pod.yaml:12:8`.
    fn places_in_templates(&self, error: &str) -> impl Iterator<Item = Span> {
        error.split(|c: char| c.is_whitespace() || "()\"".contains(c)).filter_map(|word| {
            let mut parts = word.split(':');
            let template = self.templates.load(self.context.store, parts.next()?)?;
            let line = parts.next().and_then(|line| line.parse().ok());
            // Go names the template that it is executing once more, in quotes and with no line.
            if line.is_none() && error.contains(&format!("{word}:")) && error.contains(&format!("executing \"{word}")) {
                return None;
            }
            Some(start_of_line(&template, line.unwrap_or(1)))
        })
    }

    /// The message of `required` or `fail`, if a template has it as a literal.
    fn authors_message<'e>(&self, error: &'e str) -> Option<&'e str> {
        let (_, after) = error.split_once("execution error at (")?;
        let message = after.split_once("): ")?.1.lines().next()?;
        self.is_argument_of(&["required", "fail"], message).then_some(message)
    }

    /// The named template or the chain such as `.Values.log.level` that the error is about, if a template has it.
    fn subject<'e>(&self, error: &'e str) -> Option<&'e str> {
        if let Some(name) = between(error, "template \"", "\"")
            && self.is_argument_of(&["include", "template"], name)
        {
            return Some(name);
        }
        let (chain, _) = error.rsplit_once(" at <")?.1.split_once(">:")?;
        let is_chain = chain.starts_with(['.', '$']) && chain.chars().all(|c| c.is_alphanumeric() || "._$".contains(c));
        // Inside `tpl`, the chain is a piece of a value.
        let is_in_template =
            !error.contains("error calling tpl") && self.bundle.code().any(|code| code.contains(chain));
        (is_chain && is_in_template).then_some(chain)
    }

    fn is_argument_of(&self, functions: &[&str], literal: &str) -> bool {
        let spellings = [serde_json::Value::from(literal).to_string(), format!("`{literal}`")];
        let is_call = |before: &str| functions.iter().any(|function| before.trim_end().ends_with(function));
        self.bundle.code().any(|code| {
            let mut places = spellings.iter().flat_map(|spelling| code.match_indices(spelling.as_str()));
            places.any(|(start, _)| is_call(&code[..start]))
        })
    }

    /// Explains one of the violations that Helm lists.
    fn explain_schema(&self, error: &str) -> Failure {
        match violations(error).iter().find(|violation| !violation.is_about(self.stand_ins)) {
            Some(violation) => self.explain_violation(violation),
            None if !self.context.allows_network && Failure::is_for_want_of_network(error) => {
                let mut failure = Failure::needs_network(self.start);
                failure.finding.message = "the chart's `values.schema.json` refers to a schema on the network".into();
                failure
            }
            None => Failure::refused("Helm", self.start, "`values.schema.json` can't be loaded"),
        }
    }

    fn explain_violation(&self, violation: &Violation<'_>) -> Failure {
        let Violation { path, detail, chart } = violation;
        let missing_key = between(detail, "missing property '", "'")
            .or(between(detail, "missing properties '", "'"))
            .or(detail.strip_suffix(" is required"))
            .filter(|key| self.schemas_name(key));
        let extra_key =
            between(detail, "additional properties '", "'").or(between(detail, "Additional property ", " "));
        let path = extra_key.map_or_else(|| path.clone(), |key| format!("{path}.{key}"));

        let cause: Text = match missing_key {
            Some(key) => text!("the key `{}` is missing", phrase(key)),
            None => Failure::cause_in(&detail.to_lowercase(), SCHEMA_CAUSES).into(),
        };
        // A subchart's values lie under its name.
        let failure = match self.key_at(&format!(".{chart}{path}")).or_else(|| self.key_at(&path)) {
            Some(key) => {
                let name = phrase(key.path.trim_start_matches('.'));
                Failure::refused("Helm", key.node.span, text!("`values.schema.json` refuses `{}`: {}", name, cause))
            }
            None => Failure::refused("Helm", self.start, text!("`values.schema.json` refuses the values: {}", cause)),
        };

        let wanted = missing_key.map_or(path.clone(), |key| format!("{path}.{key}"));
        let wanted = wanted.trim_start_matches('.');
        let is_lacking = extra_key.is_none() && !wanted.is_empty() && (self.is_unset)(wanted);
        Failure { lack: is_lacking.then(|| Lack::Value(Some(wanted.to_owned()))), ..failure }
    }

    fn key_at(&self, path: &str) -> Option<&Written> {
        self.values.iter().find(|value| value.path.replace('[', ".").replace(']', "") == path)
    }

    fn schemas_name(&self, key: &str) -> bool {
        let quoted = format!("\"{key}\"");
        let mut schemas = self.bundle.files().filter(|(_, file)| matches!(file.contents, Contents::Schema));
        schemas.any(|(_, file)| String::from_utf8_lossy(&file.bytes).contains(&quoted))
    }
}

/// Whether Helm's only complaint is that stand-ins don't fit the chart's schema.
pub fn is_only_about(text: &str, stand_ins: &[&str]) -> bool {
    let error = error_in(text);
    let violations = violations(error);
    is_of_schema(error) && !violations.is_empty() && violations.iter().all(|violation| violation.is_about(stand_ins))
}

/// Warnings come first.
fn error_in(text: &str) -> &str {
    text.find("Error: ").map_or(text, |start| &text[start..])
}

fn is_of_schema(error: &str) -> bool {
    error.lines().next().is_some_and(|line| line.contains(SCHEMA_HEADING))
}

/// Helm lists each on a line below its chart's name, and in another order each time.
fn violations(error: &str) -> Vec<Violation<'_>> {
    let mut chart = "";
    let mut violations = Vec::new();
    for line in error.lines().skip(1) {
        match line.strip_prefix("- ").and_then(|rest| rest.split_once(": ")) {
            Some((path, detail)) => violations.push(Violation { path: dotted(path), detail, chart }),
            None => chart = line.strip_suffix(':').unwrap_or(chart),
        }
    }
    violations.sort();
    violations
}

/// One way in which the values break a chart's schema.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Violation<'a> {
    /// The keys that lead to the value, each after a dot.
    path: String,
    detail: &'a str,
    chart: &'a str,
}

impl Violation<'_> {
    fn is_about(&self, paths: &[&str]) -> bool {
        let in_subchart = format!("{}{}", self.chart, self.path);
        paths.iter().any(|path| self.path.strip_prefix('.') == Some(path) || in_subchart == *path)
    }
}

/// Helm 4 writes a path as `at '/log/level'`, and Helm 3 as `log.level`.
fn dotted(path: &str) -> String {
    match between(path, "at '", "'") {
        Some(pointer) => pointer.replace('/', ".").replace("~1", "/").replace("~0", "~"),
        None if path == "(root)" => String::new(),
        None => format!(".{path}"),
    }
}

fn between<'t>(text: &'t str, start: &str, end: &str) -> Option<&'t str> {
    Some(text.split_once(start)?.1.split_once(end)?.0)
}
