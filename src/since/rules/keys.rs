//! A target's settings as a flat list of keys, which compare as its loader would compare them.

use indexmap::IndexMap;

use crate::diagnostic::OriginKind;
use crate::pipeline::{Given, Setting, State};
use crate::run::Trace;
use crate::schema::Field;
use crate::tree::KeyPath;

/// Every setting that has a value, maps too, by its folded path.
pub struct Keys<'a> {
    trace: &'a Trace,
    all: IndexMap<Vec<String>, &'a Setting>,
    in_files: Vec<FileKey<'a>>,
}

/// A key of a config file whose value counts, and is no map.
pub struct FileKey<'a> {
    pub path: KeyPath,
    pub setting: &'a Setting,
    pub given: Given,
    /// The field that the code or a schema declares for it, if any does.
    pub declared: Option<&'a Field>,
}

impl<'a> Keys<'a> {
    pub fn of(trace: &'a Trace) -> Self {
        let mut keys = Self { trace, all: IndexMap::new(), in_files: Vec::new() };
        if let Some(root) = &trace.root {
            keys.add_members(&KeyPath::default(), root);
        }
        keys
    }

    pub fn at(&self, path: &KeyPath) -> Option<&'a Setting> {
        self.all.get(&self.folded(path)).copied()
    }

    pub fn in_files(&self) -> impl Iterator<Item = &FileKey<'a>> {
        self.in_files.iter()
    }

    /// The names in a path, as the loader takes them.
    pub fn folded(&self, path: &KeyPath) -> Vec<String> {
        let fold = self.trace.service.loader.keys.fold.unwrap_or(str::to_owned);
        path.names().into_iter().map(fold).collect()
    }

    fn add_members(&mut self, parent: &KeyPath, setting: &'a Setting) {
        for member in setting.members().iter().filter(|member| member.setting.is_present()) {
            let path = parent.with_key(&member.key.name);
            let setting = &member.setting;
            self.all.insert(self.folded(&path), setting);

            if matches!(setting.state, State::Object(_)) {
                self.add_members(&path, setting);
            } else if let Some(given) = setting.given.filter(|given| self.is_of_a_file(given)) {
                let field = &self.trace.service.schema[setting.field];
                let is_declared = !setting.is_unknown && !field.handling.is_inferred;
                self.in_files.push(FileKey { path, setting, given, declared: is_declared.then_some(field) });
            }
        }
    }

    fn is_of_a_file(&self, given: &Given) -> bool {
        self.trace.layers.get(given.layer).is_some_and(|layer| layer.origin.kind == OriginKind::File)
    }
}
