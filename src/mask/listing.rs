//! What `list` shows of a run's projects, made printable. It holds names, paths and counts, and no value.

use foldhash::{HashMap, HashSet};
use serde_json::{Map, Value as Json};

use super::{Masked, Masker};
use crate::diagnostic::suggest;
use crate::parse::Format;
use crate::pipeline::Setting;
use crate::platform::{Depth, Unread};
use crate::project::{Evidence, Project, Target, TargetKind};
use crate::run::Trace;
use crate::source::Span;

pub struct Listing {
    pub services: Vec<ListedService>,
    pub unread: Vec<UnreadDeployment>,
    /// Each name with the reason why it is no target.
    pub left_out: Vec<(String, &'static str)>,
}

pub struct ListedService {
    pub name: String,
    /// The folder of its code, if it was discovered and has any.
    pub folder: Option<Cited>,
    /// Where its settings come from, in words.
    pub settings: Cited,
    pub loader: Option<Cited>,
    pub targets: Vec<ListedTarget>,
}

pub struct ListedTarget {
    pub name: Cited,
    pub platform: Option<&'static str>,
    pub depth: Depth,
    pub kind: TargetKind,
    /// The sources of its variables that cfglint can't see.
    pub gaps: Vec<String>,
    pub settings: usize,
    pub checked: usize,
}

/// A fact with the line behind it. What a project file states has none.
pub struct Cited {
    pub text: String,
    pub citation: Option<Citation>,
}

pub struct Citation {
    pub file: String,
    pub line: usize,
    pub reason: &'static str,
    pub is_sure: bool,
}

pub struct UnreadDeployment {
    pub path: String,
    pub reason: String,
    pub help: String,
}

impl Masker<'_> {
    /// For a run that has kept its projects, and traced their targets.
    pub fn listing(&self) -> Masked<Listing> {
        let results = &self.run.results;
        let traces = HashMap::from_iter(results.traces.iter().map(|trace| (trace.target.identity(), trace)));
        let services = results.projects.iter().flat_map(Project::with_services);
        let discoveries = results.projects.iter().filter_map(|project| project.discovery.as_ref());
        let left_out = discoveries.flat_map(|discovery| &discovery.left_out);
        Masked(Listing {
            services: services.filter_map(|project| self.listed_service(project, &traces)).collect(),
            unread: self.unread_deployments(),
            left_out: left_out.map(|left_out| (self.redact(&left_out.name), left_out.reason)).collect(),
        })
    }

    pub(super) fn unread_deployments(&self) -> Vec<UnreadDeployment> {
        let masked = |Unread { path, reason, help }: &Unread| UnreadDeployment {
            path: self.redact(&self.run.store.name_of(path)),
            reason: self.redact(&reason.to_string()),
            help: self.redact(&help.to_string()),
        };
        self.run.results.unread.iter().map(masked).collect()
    }

    /// The keys of a project file that cfglint has made, which should hold no credential to begin with.
    pub fn project_file(&self, keys: &Map<String, Json>) -> Masked<Map<String, Json>> {
        Masked(keys.iter().map(|(key, value)| (self.redact(key), self.redact_all(value))).collect())
    }

    fn redact_all(&self, value: &Json) -> Json {
        match value {
            Json::String(text) => self.redact(text).into(),
            Json::Array(items) => items.iter().map(|item| self.redact_all(item)).collect(),
            Json::Object(keys) => self.project_file(keys).0.into(),
            other => other.clone(),
        }
    }

    fn listed_service(&self, project: &Project, traces: &HashMap<(usize, &str), &Trace>) -> Option<ListedService> {
        let service = project.service.as_ref()?;
        let found = project.found.as_ref();
        let name = match (&project.name, found) {
            (Some(name), _) => name.name.to_string(),
            (None, Some(found)) => found.name.clone(),
            (None, None) => self.run.store.name_of(&project.file),
        };
        let folder = found.and_then(|found| found.folder.as_ref());
        let loader_evidence = found.and_then(|found| found.loader.as_ref()).map(|loader| loader.evidence);
        let has_loader = service.loader.name != crate::loader::OWN.name;
        let targets = project.targets.iter().filter_map(|target| Some((target, *traces.get(&target.identity())?)));
        Some(ListedService {
            name: self.redact(&name),
            folder: folder.map(|folder| self.cited(&self.run.store.name_of(&folder.value), Some(folder.evidence))),
            settings: self.settings_in_words(project),
            loader: has_loader.then(|| self.cited(service.loader.name, loader_evidence)),
            targets: targets.map(|(target, trace)| self.listed_target(target, trace)).collect(),
        })
    }

    fn settings_in_words(&self, project: &Project) -> Cited {
        let Some(found) = &project.found else { return self.cited("as the project file says", None) };
        if let Some(declarations) = &found.declarations {
            let text = match &declarations.value[..] {
                [first, more @ ..] if !more.is_empty() => format!("{first} and {} more", more.len()),
                all => all.concat(),
            };
            return self.cited(&text, Some(declarations.evidence));
        }
        let declared = declared_settings(project);
        if let Some(&first) = declared.first() {
            let text = format!("{} that its code declares", suggest::count(declared.len(), "setting"));
            return self.cited(&text, Some(Evidence::sure(first, "this is the first of them")));
        }
        let reads = project.service.iter().flat_map(|service| service.reads.neediest());
        let reads = Vec::from_iter(reads);
        match reads.first() {
            Some(first) => {
                let text = format!("{} that its code reads", suggest::count(reads.len(), "variable"));
                self.cited(&text, Some(Evidence::sure(first.name.span, "this is the first read")))
            }
            None => self.cited("none are seen in code", None),
        }
    }

    fn listed_target(&self, target: &Target, trace: &Trace) -> ListedTarget {
        let reads = trace.service.reads.neediest();
        let other_reads = reads.iter().filter(|read| !trace.service.reads_variable(&read.name.name));
        let settings = trace.root.as_ref().map_or(0, count_settings) + other_reads.count();
        let own_unchecked =
            self.run.results.unchecked_values.iter().filter(|(name, _)| name.as_ref() == Some(&target.name));
        let unchecked =
            HashSet::from_iter(own_unchecked.map(|(_, value)| &value.path).filter(|path| !path.0.is_empty()));
        ListedTarget {
            name: self.cited(target.own_name(), target.plan.found.as_ref().map(|found| found.evidence)),
            platform: target.plan.platform,
            depth: target.plan.depth(),
            kind: target.plan.kind,
            gaps: trace.gaps.iter().map(|gap| self.redact(&gap.to_string())).collect(),
            settings,
            checked: if trace.root.is_some() { settings.saturating_sub(unchecked.len()) } else { 0 },
        }
    }

    fn cited(&self, text: &str, evidence: Option<Evidence>) -> Cited {
        let citation = evidence.map(|Evidence { span, reason, is_sure }| {
            let source = &self.run.store.document(span.file).source;
            Citation { file: source.name.clone(), line: source.position(span.range().start).line, reason, is_sure }
        });
        Cited { text: self.redact(text), citation }
    }
}

/// Counts the fields that hold no others, whether or not they are set.
/// Where the service's code declares each of its settings.
fn declared_settings(project: &Project) -> Vec<Span> {
    let Some(schema) = project.service.as_ref().map(|service| &service.schema) else { return Vec::new() };
    let fields = schema.bindings.all.iter().map(|binding| &schema[binding.field]);
    let settings = fields.filter(|field| !field.handling.is_inferred && field.kind.name() != "object");
    let is_in_code = |span: &Span| matches!(project.store().document(span.file).format, Format::Code(_));
    settings.map(|field| field.span).filter(is_in_code).collect()
}

fn count_settings(object: &Setting) -> usize {
    object.members().iter().map(|member| count_settings(&member.setting).max(1)).sum()
}
