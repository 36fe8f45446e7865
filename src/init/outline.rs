//! A service as far as it is known, and the keys that it gets in the project file.

use std::collections::BTreeSet;
use std::path::PathBuf;

use heck::ToShoutySnakeCase;
use serde_json::{Map, Value as Json, json};

use super::infer::Inference;
use super::repository::Repository;
use super::shape::{Shape, Style};
use super::source::Source;
use super::target::Target;
use super::{flags, trial};
use crate::code::Declarations;
use crate::diagnostic::Code;
use crate::layers::{self, Inputs};
use crate::project::Project;

pub struct Outline<'r, 's> {
    pub repository: &'r Repository<'r>,
    pub source: Source,
    pub declared: Option<Declarations>,
    pub loader: Option<Json>,
    pub targets: Vec<Target<'s>>,
    /// The loader finds the same environments by itself, and later ones too.
    pub is_implied: bool,
    /// Files that may stand for the `.env` that the service reads.
    pub stand_ins: Vec<PathBuf>,
    pub rules: Map<String, Json>,
    pub untyped: BTreeSet<String>,
    pub optional: BTreeSet<String>,
    /// Variables that only some feature needs, which no target has on.
    pub conditional: BTreeSet<String>,
}

impl<'r, 's> Outline<'r, 's> {
    pub fn new(repository: &'r Repository<'r>, source: Source, declared: Option<Declarations>) -> Self {
        let (targets, stand_ins, rules, untyped, optional, conditional) = Default::default();
        Self {
            repository,
            source,
            declared,
            loader: None,
            targets,
            is_implied: false,
            stand_ins,
            rules,
            untyped,
            optional,
            conditional,
        }
    }

    fn written_targets(&self) -> Json {
        self.targets.iter().map(|target| (target.name.clone(), Json::from(target.keys.clone()))).collect()
    }

    pub fn gather(&self) -> Option<(Project, Vec<Inputs>)> {
        // A platform hands its arguments only to a service that has a flag.
        let mut keys =
            json!({"fields": {"any-flag": {"type": "string", "cli": true}}, "targets": self.written_targets()});
        self.loader.iter().for_each(|loader| keys["loader"] = loader.clone());
        let project = trial::load(self.repository, keys.as_object()?)?;
        let inputs = trial::gather(self.repository, &project, project.service.as_ref()?);
        Some((project, inputs))
    }

    /// With how many fields are drafted.
    pub fn keys(&mut self) -> Option<(Map<String, Json>, usize)> {
        let (project, inputs) = self.gather()?;
        let service = project.service.as_ref()?;
        let mut inference =
            Inference { store: self.repository.store, service, needs: &self.source.needs, root: Shape::default() };
        if self.declared.is_none() {
            inference.add_all(&Vec::from_iter(self.targets.iter().zip(&inputs)));
        }
        let mut root = inference.root;
        for name in &self.conditional {
            let shape = root.member(name, None);
            (shape.variable, shape.is_conditional) = (Some(name.clone()), true);
        }
        let has_flags = !service.loader.reads_flags && self.add_flags(&mut root, &inputs);
        let members = || root.members.iter().flat_map(|members| members.values());
        let is_auto = self.loader.is_none()
            && self.declared.is_none()
            && members().all(|shape| shape.variable == Some(shape.name.to_shouty_snake_case()));
        let targets = self.targets.iter().map(|target| target.name.as_str()).collect();
        let has_units = ["spring", "viper"].contains(&service.loader.name);
        let fields =
            root.fields("", &Style { targets, is_auto, has_units, untyped: &self.untyped, optional: &self.optional });
        let (code, schema) =
            (self.source.patterns(self.repository), self.declared.as_ref().map(|declared| &declared.locations[..]));
        let has_files = self.targets.iter().any(|target| target.tie().is_none());
        let is_deployed = self.targets.iter().any(|target| target.tie().is_some());
        if schema.is_none()
            && fields.is_empty()
            && !has_files
            && (self.source.needs.keys().all(|name| layers::reads::is_ambient(name)) || code.is_empty() || !is_deployed)
        {
            return None;
        }
        let is_implied =
            self.is_implied && self.targets.iter().all(|target| target.keys.keys().all(|key| key == "env"));
        let keys = [
            ("schema", schema.map(|all| if let [only] = all { json!(only) } else { json!(all) })),
            ("code", (!code.is_empty()).then(|| json!(code))),
            ("loader", self.loader.clone()),
            // The code may have keys that no file sets today.
            (
                "unknownKeys",
                (schema.is_none() && self.loader.is_none() && !is_auto && !self.source.files.is_empty())
                    .then(|| json!("warn")),
            ),
            ("autoEnv", (is_auto && !fields.is_empty()).then_some(json!(true))),
            ("autoCli", (has_flags && schema.is_some()).then_some(json!(true))),
            ("rules", (!self.rules.is_empty()).then(|| json!(self.rules))),
            ("targets", (!is_implied).then(|| self.written_targets())),
            (
                "fields",
                (!fields.is_empty() || (schema.is_none() && (self.loader.is_some() || code.is_empty())))
                    .then(|| json!(fields)),
            ),
        ];
        Some((
            keys.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect(),
            count_fields(&root),
        ))
    }

    /// Whether it has any. Beside a declaration, only viper's flags are known to be its settings.
    fn add_flags(&mut self, root: &mut Shape, all: &[Inputs]) -> bool {
        let given = all
            .iter()
            .map(|inputs| flags::given(&inputs.arguments))
            .collect::<Option<Vec<_>>>()
            .unwrap_or_default()
            .concat();
        let declared = self.declared.as_ref().map(|declared| &declared.main);
        if given.is_empty() || declared.is_some_and(|declared| declared.loader.name != "viper") {
            return false;
        }
        let is_declared = |name: &str| {
            declared
                .and_then(|declared| declared.fields[0].as_object())
                .is_some_and(|object| object.fields.contains_key(name))
        };
        let defined = flags::defined(self.repository, &self.source.files);
        for (name, value) in given.iter().filter(|(name, _)| !is_declared(name)) {
            root.member(name, None).note(value);
            root.member(name, None).has_flag = true;
        }
        if given.iter().all(|(name, _)| defined.iter().any(|(own, _)| own == name)) {
            for (name, kind) in defined.iter().filter(|(name, _)| !is_declared(name)) {
                root.member(name, None).declare(kind);
                root.member(name, None).has_flag = true;
            }
        } else {
            // It has flags that no deployment uses today.
            self.rules.insert(Code::UnknownFlag.name().to_owned(), "warn".into());
        }
        true
    }
}

fn count_fields(shape: &Shape) -> usize {
    shape.members.iter().flat_map(|members| members.values()).map(|member| count_fields(member).max(1)).sum()
}
