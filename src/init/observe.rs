//! Gathers what a service's targets give it today, for the settings that its code says nothing of.

use foldhash::HashSet;

use super::field::Observed;
use super::{flags, is_plain_name};
use crate::diagnostic::OriginKind;
use crate::input::Variable;
use crate::layers;
use crate::layers::reads::is_ambient;
use crate::loader::Service;
use crate::parse::Format;
use crate::pipeline::{Setting, State};
use crate::project::{Project, TargetKind};
use crate::run::{Run, Trace};
use crate::schema::FieldId;
use crate::source::Span;

/// These sections only say how a service is watched, and any name may stand under them.
const OPEN_SECTIONS: [&str; 5] = ["info", "logging", "management", "nlog", "serilog"];
/// In a framework's own section everything has a default, but for where to find something.
const ADDRESS_KEYS: [&str; 5] = ["connectionstrings", "host", "import", "uri", "url"];

/// Looks at one target.
struct Observer<'a> {
    run: &'a Run,
    trace: &'a Trace,
    /// The target's position, if what it has today is something that it must keep.
    keeper: Option<usize>,
    /// The places that findings point at. A field for a misspelt name would explain its finding away.
    faulted: &'a HashSet<Span>,
}

pub fn settings(run: &Run, project: &Project) -> Observed {
    let labels = run.results.findings.iter().flat_map(|finding| [&finding.at].into_iter().chain(&finding.related));
    let faulted = &HashSet::from_iter(labels.map(|label| label.span));

    let mut root = Observed::default();
    for (position, target) in project.targets.iter().enumerate() {
        let Some(trace) = run.results.traces.iter().find(|trace| trace.target.name == target.name) else { continue };
        let keeper = (target.plan.kind != TargetKind::Example).then_some(position);
        let observer = Observer { run, trace, keeper, faulted };
        if let Some(settings) = &trace.root {
            observer.add_members(&mut root, settings, &mut Vec::new());
        }
        // A declaration lists all that the service takes, so any other variable is not its own.
        let is_declared = project.found.as_ref().is_some_and(|found| found.declarations.is_some());
        if !is_declared {
            observer.add_variables(&mut root);
        }
        if !is_declared || trace.service.loader.usage.binds_flags {
            observer.add_flags(project, &mut root);
        }
    }
    root
}

impl Observer<'_> {
    fn service(&self) -> &Service {
        &self.trace.service
    }

    fn add_members<'s>(&self, parent: &mut Observed, object: &'s Setting, path: &mut Vec<&'s str>) {
        for member in object.members().iter().filter(|member| member.setting.is_present()) {
            let field = &self.service().schema[member.setting.field];
            let name = member.key.name.as_str();
            let is_open_section =
                path.is_empty() && self.is_foreign(name) && OPEN_SECTIONS.contains(&&*name.to_lowercase());
            if !field.handling.is_inferred || is_open_section {
                continue;
            }
            // A key may be an address with a password in it.
            if !is_plain_name(name) {
                parent.has_other_keys = true;
                continue;
            }

            let observed = parent.member(name);
            observed.variable = field.env.first().map(|variable| variable.name.to_string());
            path.push(name);
            self.add_value(observed, &member.setting, path);
            path.pop();
        }
    }

    fn add_value<'s>(&self, observed: &mut Observed, setting: &'s Setting, path: &mut Vec<&'s str>) {
        if matches!(setting.state, State::Object(_)) {
            observed.members.get_or_insert_default();
            return self.add_members(observed, setting, path);
        }
        let value = setting.to_node(self.service().schema[setting.field].span);
        observed.note(&value, &self.run.store.written(value.span));
        for (overridden, _) in setting.overrode() {
            observed.note(overridden, &self.run.store.written(overridden.span));
        }

        let is_address = |key: &&str| ADDRESS_KEYS.contains(&&*key.to_lowercase());
        let has_a_default = self.is_foreign(path[0]) && !path.first().into_iter().chain(path.last()).any(is_address);
        if !has_a_default && !value.is_null() && value.as_str() != Some("") {
            observed.kept_by.extend(self.keeper);
        }
    }

    fn is_foreign(&self, section: &str) -> bool {
        self.service().loader.keys.foreign.iter().any(|foreign| foreign.eq_ignore_ascii_case(section))
    }

    fn add_variables(&self, root: &mut Observed) {
        for variable in self.trace.variables.winners().filter(|variable| self.is_setting(variable)) {
            let name = variable.name.name.as_str();
            let observed = root.member(name);
            observed.variable = Some(name.to_owned());
            observed.note(&variable.value, "");
            let is_for_tests = self.trace.target.own_name().starts_with("test");
            if name != "DEBUG" && !is_for_tests && variable.value.as_str() != Some("") {
                observed.kept_by.extend(self.keeper);
            }
        }
    }

    /// Whether a variable that no field reads may still be one of the service's settings.
    fn is_setting(&self, variable: &Variable) -> bool {
        let name = variable.name.name.as_str();
        let is_the_systems = is_ambient(name) && !["BASE_URL", "DEBUG", "MODE"].contains(&name);
        let is_the_images = self.run.store.document(variable.name.span.file).format == Format::Dockerfile;
        let picks_the_environment = self.trace.target.plan.env.iter().any(|entry| entry.key.name == name);
        is_plain_name(name)
            && !self.service().reads_variable(name)
            && !self.faulted.contains(&variable.name.span)
            && variable.origin.kind != OriginKind::Default
            && !(is_the_systems || is_the_images || picks_the_environment)
    }

    fn add_flags(&self, project: &Project, root: &mut Observed) {
        let service = self.service();
        if service.loader.reads_flags {
            return;
        }
        let arguments = layers::arguments(project.store(), service, &self.trace.target);
        for (name, value) in flags::given(&arguments) {
            let member = service.member(FieldId::ROOT, &name, true);
            if member.is_some_and(|(_, field)| !service.schema[field].handling.is_inferred) {
                continue;
            }
            let observed = root.member(&name);
            observed.note(&value, "");
            observed.has_flag = true;
        }
    }
}
