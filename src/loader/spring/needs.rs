//! Which properties must have a value in a target, for the service to start.
//!
//! `PropertySourcesPlaceholderConfigurer` refuses a placeholder that has no value, be it in a `@Value` or in the
//! property that this names. The binder's `PropertySourcesPlaceholdersResolver` leaves one as text instead, so a
//! placeholder that no `@Value` reaches is only a warning.

use ecow::{EcoString, eco_format};
use indexmap::IndexMap;

use super::conditions::{Beans, Use};
use super::placeholders::{self, Unset};
use super::properties::{self, Properties, Sources};
use super::{fields, overrides, own_settings};
use crate::diagnostic::{Code, Finding, Origin, OriginKind, Severity, phrase, suggest, text};
use crate::input::{Layer, Notes};
use crate::loader::Service;
use crate::loader::injections::variables_for;
use crate::loader::row::Stack;
use crate::parse::Store;
use crate::source::Span;
use crate::tree::{Form, Key, Node};

/// Spring Boot asks the environment for these in every start, which fails on a placeholder with no value. They are from
/// `ContextIdApplicationContextInitializer` and `LoggingApplicationListener`.
const READ_BY_BOOT: [&str; 2] = ["spring.application.name", "logging.config"];

/// Under these keys `${…}` is often meant for Logback, a gateway's rewrite, a migration or the build. A config server
/// binds its native settings only under the profile of that name.
const KEPT_AS_TEXT: &[&str] = &[
    "info.",
    "logging.logback.",
    "logging.pattern.",
    "spring.cloud.config.server.native.",
    "spring.cloud.gateway.",
    "spring.flyway.placeholder",
    "spring.liquibase.parameters.",
];

struct Needs<'a> {
    store: &'a Store,
    service: &'a Service,
    sources: &'a Sources<'a>,
    /// A source that can't be read here may set any property.
    has_unseen_source: bool,
    is_implied: bool,
}

/// A property that the code asks for and nothing sets, at the place that needs it most.
struct Missing {
    template: Span,
    usage: Use,
}

/// Replaces the placeholders in every source's values, and reports those that the service can't do without.
pub fn resolve(stack: &mut Stack<'_>) {
    let has_unseen_source = note_unseen_sources(stack);
    let Stack { store, service, environment, is_implied, arguments, variables, files, notes, .. } = stack;
    let over = placeholders::properties_of(arguments);
    let under = placeholders::properties_of(files);
    let mut sources = Sources::new(&over, environment, &under);
    sources.set_by_code = &service.loader.wiring.injections.set_by_code;

    let unset = match (has_unseen_source, *is_implied) {
        (false, _) => placeholders::OnUnset::Text,
        (true, true) => placeholders::OnUnset::Doubt,
        (true, false) => placeholders::OnUnset::Unknown,
    };
    for layer in arguments.iter_mut().chain(variables).chain(files) {
        if layer.origin.kind != OriginKind::Default {
            layer.root =
                layer.root.with_scalars(&mut |node| placeholders::resolved_value(&sources, node, unset, notes));
        }
    }

    let needs = Needs { store, service, sources: &sources, has_unseen_source, is_implied: *is_implied };
    needs.check_injections(notes);
    own_settings::check(service, &sources, has_unseen_source, notes);
    if !notes.wanted.is_empty() {
        for properties in &under {
            needs.review_placeholders(properties, notes);
        }
    }
}

/// Makes a gap of each kind of source that can't be read, and says whether there is any.
fn note_unseen_sources(Stack { service, environment, arguments, files, notes, .. }: &mut Stack<'_>) -> bool {
    let is_stand_in = |layer: &Layer| layer.root.form == Form::Provided && layer.origin.kind != OriginKind::Default;
    let has_stand_in = arguments.iter().chain(files.iter()).any(is_stand_in);
    if has_stand_in {
        notes.unseen.push(phrase("a source that Spring imports"));
    }

    let in_code = &service.loader.wiring.injections.unseen;
    for &span in in_code {
        notes.unchecked.push((span, "this adds a source of properties, which can't be read here"));
    }
    if !in_code.is_empty() {
        notes.unseen.push(phrase("a source that the service adds"));
    }

    let has_unknown_options = overrides::has_unknown_options(environment);
    if has_unknown_options {
        notes.unseen.push(phrase("the JVM's options"));
    }
    has_stand_in || !in_code.is_empty() || has_unknown_options
}

impl Needs<'_> {
    fn check_injections(&self, notes: &mut Notes) {
        for name in READ_BY_BOOT {
            if let Some(value) = self.sources.get(name) {
                for unset in placeholders::unset_in(self.sources, value, notes) {
                    self.make_fatal(unset.holder.unwrap_or(value.span), None, notes);
                }
            }
        }

        let injections = &self.service.loader.wiring.injections;
        if injections.all.is_empty() && injections.bound.is_empty() {
            return;
        }
        let beans = Beans::new(self.sources, notes);
        for class in &injections.bound {
            if beans.usage(&class.conditions, notes) < Use::Likely {
                notes.idle_fields.extend(&class.fields);
            }
        }

        let mut missing = IndexMap::<String, Missing>::new();
        for injection in &injections.all {
            let usage = beans.usage(&injection.conditions, notes);
            let template = injection.template.span;
            for Unset { name, holder } in placeholders::unset_in(self.sources, &injection.template, notes) {
                match holder {
                    Some(holder) if usage == Use::AtStart => self.make_fatal(holder, Some(template), notes),
                    Some(_) => {}
                    None if missing.get(&name).is_none_or(|known| known.usage < usage) => {
                        missing.insert(name, Missing { template, usage });
                    }
                    None => {}
                }
            }
        }
        for (name, missing) in missing {
            self.report_missing(&name, &missing, notes);
        }
    }

    fn make_fatal(&self, holder: Span, injected_at: Option<Span>, notes: &mut Notes) {
        if !self.has_unseen_source {
            placeholders::make_fatal(holder, injected_at, notes);
        }
    }

    fn report_missing(&self, name: &str, &Missing { template, usage }: &Missing, notes: &mut Notes) {
        let span = self.store.written(template).find(name).map_or(template, |at| template.part(at..at + name.len()));
        notes.secrets.name(&Key::new(name, span));

        let message = match usage {
            Use::Never => return,
            Use::Unknown => {
                return notes.unchecked.push((span, "nothing sets this property, and nothing shows that it is needed"));
            }
            _ if self.has_unseen_source && !self.is_implied => {
                return notes.unchecked.push((span, "a source that can't be read here may set this property"));
            }
            Use::Likely => "nothing sets this property, so Spring fails if it gets here",
            Use::AtStart => "nothing sets this property, so Spring doesn't start",
        };
        let is_proof = usage == Use::AtStart && !self.has_unseen_source;

        let variables = variables_for(name);
        let help = text!("set it in an `application` file or as `{}`, or give it a default", phrase(&variables[0]));
        let mut finding = Finding::new(Code::Required, span, message)
            .path(fields::path_of(self.service, name))
            .origin(Origin::of(OriginKind::Schema))
            .label("asked for here")
            .help(help)
            .severity(if is_proof { Severity::Error } else { Severity::Warning });
        if let Some(near) = self.near_miss(name) {
            finding = finding.related(near.value.span, near.remark);
        }
        notes.wanted.insert(span, variables);
        notes.report(finding);
    }

    /// A property of a file that was likely meant for `name`.
    fn near_miss(&self, name: &str) -> Option<NearMiss<'_>> {
        if let Some(value) = self.sources.get(&eco_format!("{name}[0]")) {
            return Some(NearMiss { value, remark: "a placeholder takes no list: write the items with commas" });
        }
        let mut all = self.sources.trees().flat_map(Properties::all);
        if let Some((_, value)) = all.find(|(written, _)| properties::folded(written) == properties::folded(name)) {
            return Some(NearMiss { value, remark: "only a placeholder in kebab case finds this spelling" });
        }
        let all = self.sources.trees().flat_map(Properties::all);
        let similar = all.filter(|(written, _)| suggest::is_near_miss(written, name) && !self.is_declared(written));
        let (_, value) = similar.min_by_key(|(written, _)| *written)?;
        Some(NearMiss { value, remark: "a property of nearly that name is set here" })
    }

    fn is_declared(&self, name: &str) -> bool {
        fields::field_of(self.service, name).is_some_and(|field| !field.handling.is_inferred)
    }

    /// The pipeline reports a placeholder only in a value that it visits. This adds those under any other key.
    fn review_placeholders(&self, properties: &Properties, notes: &mut Notes) {
        let mut unresolved =
            Vec::from_iter(properties.all().filter(|(_, value)| notes.wanted.contains_key(&value.span)));
        unresolved.sort_by_key(|(_, value)| value.span.start);

        for (name, value) in unresolved {
            let Some(faults) = notes.deferred.get_mut(&value.span) else { continue };
            if KEPT_AS_TEXT.iter().any(|start| name.starts_with(start)) {
                faults.retain(Finding::is_error);
            } else if !fields::is_visited(self.service, name) && self.wins(name, value) {
                let undefined = faults.iter().filter(|fault| fault.code == Code::UndefinedVariable);
                let path = fields::path_of(self.service, name);
                // The same fault may be there already, without its path.
                notes.certain.retain(|fault| fault.at.span != value.span);
                notes.certain.extend(undefined.map(|fault| fault.clone().path(path.clone())));
            }
        }
    }

    /// Whether no stronger source has the property, or the list that it is in.
    fn wins(&self, name: &str, value: &Node) -> bool {
        let list = name.split('[').next().unwrap_or(name);
        let spellings: [EcoString; 3] = [name.into(), list.into(), properties::canonical(name).into()];
        spellings.iter().filter_map(|spelling| self.sources.get(spelling)).all(|winner| winner.span == value.span)
    }
}

struct NearMiss<'a> {
    value: &'a Node,
    remark: &'static str,
}
