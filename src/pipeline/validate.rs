//! Holds each coerced value against its field's rules: presence first, then `oneOf`, then the steps.

use super::evaluate::Scope;
use super::resolve::Candidate;
use super::{Given, Pipeline, Setting, State};
use crate::diagnostic::{Code, Finding, Text, phrase, suggest, text};
use crate::schema::{Field, FieldId, Notice, OneOf, Rules, When};
use crate::tree::{Node, Segment};

impl<'a> Pipeline<'a> {
    /// `scope` holds the values as coercion left them. It is missing when nothing reads them, and in a union's trial.
    pub(super) fn validate(&mut self, setting: &mut Setting, scope: Option<Scope<'_>>) {
        let lacks_children =
            matches!(setting.state, State::Array(_) | State::Object(_)) && self.validate_inside(setting, scope);
        // A union's branches come before the union.
        for position in 0..=setting.branches.len() {
            let field = &self.schema[setting.branches.get(position).copied().unwrap_or(setting.field)];
            let (own, all): ([&Rules; 1], Vec<&Rules>);
            let rules: &[&Rules] = if field.when.is_empty() {
                own = [&field.rules];
                &own
            } else {
                let chosen = field.when.iter().filter_map(|when| self.chosen(field, when, setting, scope));
                all = std::iter::once(&field.rules).chain(chosen).collect();
                &all
            };
            if !lacks_children && !setting.is_set {
                self.check_required(field, rules, setting);
            }
            self.check_value(field, rules, setting, scope);
        }
    }

    /// Whether something required is missing in it.
    fn validate_inside(&mut self, setting: &mut Setting, scope: Option<Scope<'_>>) -> bool {
        let (schema, findings) = (self.schema, self.findings.len());
        let object = schema[setting.shaped_by()].as_object();
        let has_secret_keys = object.and_then(|object| object.keys).is_some_and(|keys| schema[keys].sensitive);
        for position in 0.. {
            let Some((segment, child)) = setting.nth_child_mut(position) else { break };
            let segment = if has_secret_keys { Segment::Key("***".into()) } else { segment };
            self.within(segment, |pipeline| pipeline.validate(child, scope.and_then(|scope| scope.child(position))));
        }
        let lacks_children = self.findings[findings..].iter().any(|finding| finding.code == Code::Required);
        if let (Some(object), State::Object(_)) = (object, &setting.state) {
            self.check_relations(object, setting);
            object.keys.inspect(|&keys| self.check_keys(keys, setting));
            if self.job.purpose == super::Purpose::Document || matches!(self.path.0.last(), Some(Segment::Index(_))) {
                self.point_at_parent(findings, setting);
            }
        }
        lacks_children
    }

    fn chosen(
        &mut self,
        field: &Field,
        when: &'a When,
        setting: &Setting,
        scope: Option<Scope<'_>>,
    ) -> Option<&'a Rules> {
        let (target, group) = (self.job.target, self.job.target.split('/').next());
        let is_named = when
            .targets
            .as_ref()
            .is_none_or(|names| names.iter().any(|name| name.name == target || Some(name.name.as_str()) == group));
        let holds = match &when.condition {
            Some(condition) if is_named => self.test(condition, Code::Check, field, setting, scope)?,
            _ => is_named,
        };
        Some(if holds { &when.then } else { &when.otherwise })
    }

    fn check_value(&mut self, field: &Field, rules: &[&Rules], setting: &mut Setting, scope: Option<Scope<'_>>) {
        if let Some(given) = setting.given.filter(|_| setting.is_set) {
            field.deprecated.iter().for_each(|notice| self.notice(Code::Deprecated, field, notice, given));
            if let Some(notice) = rules.iter().find_map(|rules| rules.never.as_ref()) {
                setting.is_sound = false;
                return self.notice(Code::Forbidden, field, notice, given);
            }
        }
        let is_checkable = matches!(setting.state, State::Scalar(_) | State::Array(_) | State::Object(_));
        let has_rules = rules.iter().any(|rules| rules.one_of.is_some() || !rules.steps.is_empty());
        if !has_rules || !is_checkable || !setting.is_sound || setting.is_null() || !setting.is_present() {
            return;
        }
        if rules
            .iter()
            .filter_map(|rules| rules.one_of.as_ref())
            .all(|one_of| self.check_one_of(field, one_of, setting))
        {
            self.run_steps(field, rules.iter().flat_map(|rules| &rules.steps), setting, scope);
        }
    }

    pub(super) fn notice(&mut self, code: Code, field: &Field, notice: &Notice, given: Given) {
        let ours = if code == Code::Deprecated { "this setting is deprecated" } else { "this setting must not be set" };
        let message = notice.message.as_ref().map_or(ours.into(), |theirs| text!("{}: {}", ours, phrase(theirs)));
        let finding = self.about(code, field, Some(Given { value: given.key, ..given }), message);
        self.report(field, finding.rule(notice.span, "says so"));
    }

    fn check_one_of(&mut self, field: &Field, one_of: &OneOf, setting: &mut Setting) -> bool {
        let node = setting.to_node(field.span);
        if setting.any(&Setting::is_unusable) || one_of.values.iter().any(|allowed| allowed.value == node.value) {
            return true;
        }
        let finding = self
            .about(Code::OneOf, field, setting.given, not_one_of(&node, &one_of.values))
            .label("not an allowed value");
        self.report(field, finding.maybe_help(nearest_value(&node, &one_of.values)).rule(one_of.span, "allowed here"));
        setting.is_sound = false;
        false
    }

    /// A map's keys are text, and go through the pipeline like values.
    fn check_keys(&mut self, keys: FieldId, map: &Setting) {
        for member in map.members() {
            let (Some(given), node) = (member.setting.given, Node::text(member.key.name.clone(), member.key.span))
            else {
                continue;
            };
            let segment =
                Segment::Key(if self.schema[keys].sensitive { "***".into() } else { member.key.name.clone() });
            self.within(segment, |pipeline| {
                let mut key = pipeline.resolve(keys, &[Candidate { node: &node, key: node.span, layer: given.layer }]);
                pipeline.validate(&mut key, None);
            });
        }
    }
}

pub(super) fn not_one_of(node: &Node, allowed: &[Node]) -> Text {
    Text::from("expected ").then(Text::choices(allowed)).then(", found ").then(node)
}

pub(super) fn nearest_value(node: &Node, allowed: &[Node]) -> Option<Text> {
    let meant = suggest::nearest(node.as_str()?, allowed.iter().filter_map(Node::as_str))?;
    let is_meant = |choice: &&Node| choice.as_str() == Some(meant);
    // Naming the choice would give away a secret on either side.
    let both =
        Node::new(crate::tree::Value::Array([node.clone(), allowed.iter().find(is_meant)?.clone()].into()), node.span);
    Some(Text::revealing(&both, format!("did you mean {meant:?}?"), ""))
}

impl Finding {
    pub(super) fn is_at_schema(&self) -> bool {
        self.origin.kind == crate::diagnostic::OriginKind::Schema
    }
}
