//! Judges a value by a JSON Schema, in our own words and at the exact key or value.

mod branches;
mod wording;

use foldhash::HashMap;
use jsonschema::ValidationError;
use jsonschema::error::ValidationErrorKind as ErrorKind;

use super::{Pipeline, Purpose, Setting};
use crate::diagnostic::{Code, Finding, Origin, OriginKind, Secrets};
use crate::schema::FieldId;
use crate::schema::json::{JsonSchema, Stepwise, Subschema};
use crate::tree::{Form, KeyPath, Node, Segment};

pub const GAVE_UP: &str = "the schema's pattern backtracks too much on this value, so it could not be checked";

/// In a deeper value, the errors of a recursive union could be too many to list.
const MOST_LEVELS_AT_ONCE: usize = 4;

/// Paths are from `root`.
pub fn violations(schema: &JsonSchema, root: &Node, secrets: &mut Secrets) -> Vec<Finding> {
    // Errors cost far more than a verdict, and most documents have none.
    if schema.validator.is_valid(root) {
        return Vec::new();
    }
    let mut translator = Translator { schema, secrets, answered: HashMap::default() };
    let whole = Judged { path: KeyPath::default(), node: root, stepwise: None };
    let violations = match is_deeper_than(root, MOST_LEVELS_AT_ONCE).then(|| schema.stepwise()).flatten() {
        Some(stepwise) => translator.step(stepwise, Stepwise::ROOT, whole.path, root),
        None => schema.validator.iter_errors(root).flat_map(|error| translator.translate(&error, &whole)).collect(),
    };
    violations.into_iter().map(|violation| violation.finding).collect()
}

fn is_deeper_than(node: &Node, levels: usize) -> bool {
    node.children().any(|child| levels == 0 || is_deeper_than(child, levels - 1))
}

#[derive(Clone)]
struct Violation {
    finding: Finding,
    /// What would have done instead, so that the failures of several branches can be told as one.
    wanted: Wanted,
}

#[derive(Clone)]
enum Wanted {
    Types(Vec<&'static str>),
    Values(Vec<Node>),
    Key,
    Other,
}

struct Translator<'a> {
    schema: &'a JsonSchema,
    secrets: &'a mut Secrets,
    /// By target of the stepwise validator, and by value.
    answered: HashMap<(usize, KeyPath), Vec<Violation>>,
}

/// The value that a validator was given.
struct Judged<'a> {
    path: KeyPath,
    node: &'a Node,
    stepwise: Option<&'a Stepwise>,
}

/// Where an error is: in the value, and in the schema.
struct Site<'a> {
    path: KeyPath,
    node: &'a Node,
    /// The schema that holds the keyword, and the keyword.
    rule: Option<(Subschema, String)>,
}

impl<'a> Translator<'a> {
    fn step(&mut self, stepwise: &'a Stepwise, target: usize, path: KeyPath, node: &'a Node) -> Vec<Violation> {
        if let Some(known) = self.answered.get(&(target, path.clone())) {
            return known.clone();
        }
        let (question, judged) = (Stepwise::question(target, node), Judged { path, node, stepwise: Some(stepwise) });
        let errors = stepwise.validator.iter_errors(&question);
        let violations = Vec::from_iter(errors.flat_map(|error| self.translate(&error, &judged)));
        self.answered.insert((target, judged.path), violations.clone());
        violations
    }

    fn translate(&mut self, error: &ValidationError<'_>, judged: &Judged<'a>) -> Vec<Violation> {
        let site = self.site(error, judged);
        if let (Some(stepwise), ErrorKind::Not { schema }) = (judged.stepwise, error.kind())
            && let Some(target) = stepwise.deferred(&self.schema.resources, schema, &location(error))
        {
            return self.step(stepwise, target, site.path, site.node);
        }
        let looks_inside = matches!(
            error.kind(),
            ErrorKind::Constant { .. }
                | ErrorKind::Enum { .. }
                | ErrorKind::Not { .. }
                | ErrorKind::OneOfMultipleValid { .. }
                | ErrorKind::Contains
                | ErrorKind::UniqueItems
        );
        let is_refused_outright = matches!(error.kind(), ErrorKind::FalseSchema);
        if (site.node.form == Form::Provided && !is_refused_outright) || (looks_inside && holds_provided(site.node)) {
            return Vec::new();
        }
        match error.kind() {
            ErrorKind::AnyOf { context } | ErrorKind::OneOfNotValid { context } => {
                let branches = context
                    .iter()
                    .map(|errors| errors.iter().flat_map(|error| self.translate(error, judged)).collect())
                    .collect();
                branches::meant(&site, branches)
            }
            kind => self.word(kind, &site),
        }
    }

    fn site(&self, error: &ValidationError<'_>, judged: &Judged<'a>) -> Site<'a> {
        let (mut path, mut node) = (judged.path.clone(), judged.node);
        for token in error.instance_path().as_str().split('/').skip(1 + usize::from(judged.stepwise.is_some())) {
            let index = token.parse().ok().filter(|_| node.as_array().is_some());
            let segment =
                index.map_or_else(|| Segment::Key(token.replace("~1", "/").replace("~0", "~").into()), Segment::Index);
            node = segment.within(node).unwrap_or(node);
            path.0.push(segment);
        }
        Site { path, node, rule: self.rule(error) }
    }

    fn rule(&self, error: &ValidationError<'_>) -> Option<(Subschema, String)> {
        let (resources, location) = (&self.schema.resources, location(error));
        let (holder, keyword) = location.rsplit_once('/')?;
        Some((resources.resolve(&resources.root().base, holder)?, keyword.to_owned()))
    }
}

fn location(error: &ValidationError<'_>) -> String {
    error.absolute_keyword_location().map_or_else(|| format!("#{}", error.schema_path()), ToString::to_string)
}

fn holds_provided(node: &Node) -> bool {
    node.form == Form::Provided || node.children().any(holds_provided)
}

impl Pipeline<'_> {
    pub(super) fn judge_by_standard(&mut self, standard: &JsonSchema, root: &Setting) {
        // What our own stages refused, the validator refuses again below. Only what it can't know is kept.
        let is_target = self.job.purpose != Purpose::Document;
        self.findings.retain(|finding| {
            is_target
                && (!finding.is_error()
                    || matches!(finding.code, Code::LossyValue | Code::UndefinedVariable | Code::Limit))
        });
        let reported: foldhash::HashSet<KeyPath> =
            self.findings.iter().filter(|finding| finding.is_error()).map(|finding| finding.path.clone()).collect();
        let span = self.schema[FieldId::ROOT].span;
        let tree = if root.is_present() { root.to_node(span) } else { Node::from_json(&serde_json::json!({}), span) };
        let mut index = Index::default();
        for finding in violations(standard, &tree, &mut self.notes.secrets)
            .into_iter()
            .filter(|finding| !reported.contains(&finding.path))
        {
            let (setting, depth) = index.deepest(root, &finding.path);
            if finding.code != Code::Required || !is_target {
                self.findings.push(self.placed(finding, setting));
            } else if depth == finding.path.0.len() {
                let mut found = Vec::new();
                self.missing_within(setting.field, &finding.path, &mut found);
                self.findings.extend(found);
            } else {
                let at = finding.rule.clone().unwrap_or(finding.at.clone());
                let help = self.ways_to_set(&finding.path);
                self.findings
                    .push(Finding { at, rule: None, ..finding }.origin(Origin::of(OriginKind::Schema)).help(help));
            }
        }
        if is_target {
            self.report_deprecated(root);
        }
    }

    /// Completes a finding whose path starts at `setting`.
    pub(super) fn located(&self, finding: Finding, setting: &Setting) -> Finding {
        let (inner, _) = Index::default().deepest(setting, &finding.path);
        let path = KeyPath([&self.path.0[..], &finding.path.0].concat());
        self.placed(finding, if inner.given.is_some() { inner } else { setting }).path(path)
    }

    fn placed(&self, finding: Finding, setting: &Setting) -> Finding {
        let origin = setting.given.map_or(Origin::of(OriginKind::Schema), |given| self.origin(given.layer));
        Finding {
            description: finding.description.or(self.schema[setting.field].description.clone()),
            origin,
            ..finding
        }
    }

    fn report_deprecated(&mut self, setting: &Setting) {
        let field = &self.schema[setting.field];
        if let (Some(notice), Some(given), true) = (&field.deprecated, setting.given, setting.is_set) {
            self.notice(Code::Deprecated, field, notice, given);
        }
        for (segment, child) in setting.children().filter(|(_, child)| child.is_set) {
            self.within(segment, |pipeline| pipeline.report_deprecated(child));
        }
    }
}

/// Finds settings by path, indexing each object once, so that many findings in a large one stay linear.
#[derive(Default)]
struct Index<'s>(foldhash::HashMap<*const Setting, foldhash::HashMap<Segment, &'s Setting>>);

impl<'s> Index<'s> {
    /// The last setting on the way to `path`, and how many steps led there.
    fn deepest(&mut self, mut setting: &'s Setting, path: &KeyPath) -> (&'s Setting, usize) {
        for (depth, segment) in path.0.iter().enumerate() {
            match self.0.entry(std::ptr::from_ref(setting)).or_insert_with(|| setting.children().collect()).get(segment)
            {
                Some(child) => setting = child,
                None => return (setting, depth),
            }
        }
        (setting, path.0.len())
    }
}
