//! A target's variables and settings as one flat list, in which the same setting has the same id in every target.

use ecow::EcoString;
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::record::Record;
use crate::diagnostic::{Code, Finding, Origin, OriginKind, Text, credentials};
use crate::input::Variable;
use crate::loader::Service;
use crate::parse::{Format, Role, Store};
use crate::pipeline::{Setting, State};
use crate::schema::Field;
use crate::source::Span;
use crate::tree::{KeyPath, Node};

/// One variable, or one setting that is no map.
pub struct Value<'a> {
    /// A variable's name or a key's path, whichever is written.
    pub path: KeyPath,
    pub key: Span,
    pub node: Node,
    /// It is set by this variable. Otherwise a file, a flag or a default gives it.
    pub variable: Option<&'a Variable>,
    pub field: Option<&'a Field>,
    /// What a weaker source says.
    pub overrode: Option<Node>,
    /// The code or the schema gives it.
    pub is_default: bool,
}

/// The values by their ids.
pub type Values<'a> = IndexMap<EcoString, Value<'a>, RandomState>;

impl Value<'_> {
    /// The variable's name, or the last of the key's names.
    pub fn name(&self) -> &str {
        self.path.names().last().copied().unwrap_or_default()
    }

    pub fn text(&self) -> Option<&str> {
        self.node.as_str()
    }

    pub fn is_empty(&self) -> bool {
        self.text() == Some("")
    }

    /// No rule compares such a value, since that it equals another would already tell something of it.
    pub fn is_secret(&self) -> bool {
        let is_in_secret = |variable: &Variable| variable.reference.as_ref().is_some_and(|to| to.is_to_secret);
        let is_address = self.text().is_some_and(|text| text.contains("://"));
        self.field.is_some_and(|field| field.sensitive)
            || self.variable.is_some_and(is_in_secret)
            || (credentials::is_credential_name(self.name()) && !is_address)
    }

    /// A finding that points at the value.
    pub fn finding(&self, code: Code, message: impl Into<Text>) -> Finding {
        let origin = match self.variable {
            Some(variable) => variable.origin.clone(),
            None if self.is_default => Origin::of(OriginKind::Default),
            None => Origin::of(OriginKind::File),
        };
        Finding::new(code, self.node.span, message).path(self.path.clone()).origin(origin)
    }
}

pub fn of<'a>(store: &Store, service: &'a Service, record: &'a Record) -> Values<'a> {
    let mut values = Values::default();
    if let Some(root) = &record.settings {
        add_members(store, service, &KeyPath::default(), root, &mut values);
    }
    for variable in record.variables.winners() {
        add_variable(service, record, variable, &mut values);
    }
    values
}

/// The id of the setting that a variable sets.
pub fn id_of_variable(service: &Service, name: &str) -> EcoString {
    id_of(service, &service.path_of_variable(name))
}

fn id_of(service: &Service, path: &KeyPath) -> EcoString {
    let fold = service.loader.keys.fold.unwrap_or(str::to_owned);
    Vec::from_iter(path.names().into_iter().map(fold)).join(".").into()
}

fn add_members<'a>(store: &Store, service: &'a Service, parent: &KeyPath, map: &Setting, values: &mut Values<'a>) {
    for member in map.members() {
        let setting = &member.setting;
        if matches!(setting.state, State::Absent | State::Implicit(_)) {
            continue;
        }
        let path = parent.with_key(&member.key.name);
        if matches!(setting.state, State::Object(_)) {
            add_members(store, service, &path, setting, values);
        } else if let Some(given) = setting.given {
            let id = id_of(service, &path);
            let value = Value {
                path,
                key: given.key,
                node: setting.to_node(given.value),
                variable: None,
                field: (!setting.is_unknown).then_some(&service.schema[setting.field]),
                overrode: setting.overrode().first().map(|(node, _)| node.clone()),
                is_default: !setting.is_set || matches!(store.document(given.value.file).format, Format::Code(_)),
            };
            values.insert(id, value);
        }
    }
}

/// A variable takes the place of the setting that it sets, since its text is what someone wrote.
fn add_variable<'a>(service: &'a Service, record: &Record, variable: &'a Variable, values: &mut Values<'a>) {
    let name = &variable.name.name;
    let id = id_of_variable(service, name);
    let setting = values.get(&id);
    let has_lost = |setting: &Value<'_>| !setting.is_default && setting.node.span.file != variable.value.span.file;
    if setting.is_some_and(has_lost) && variable.value.as_str().is_some_and(|text| !text.is_empty()) {
        return;
    }

    let weaker = record.variables.definitions(name).iter().rev().nth(1).map(|weaker| weaker.value.clone());
    let value = Value {
        path: KeyPath::of_key(name),
        key: variable.name.span,
        node: variable.value.clone(),
        variable: Some(variable),
        field: service.locate(name).and_then(|located| located.field).map(|field| &service.schema[field]),
        overrode: weaker.or(setting.and_then(|setting| setting.overrode.clone())),
        is_default: false,
    };
    values.insert(id, value);
}

/// Whether someone wrote a variable down for the service. A platform adds others, and a Dockerfile's are as likely to
/// be for the tools that build the image.
pub fn is_written(store: &Store, variable: &Variable) -> bool {
    let document = store.document(variable.name.span.file);
    document.role != Role::Schema
        && document.format != Format::Dockerfile
        && document.source.slice(variable.name.span).contains(variable.name.name.as_str())
}
