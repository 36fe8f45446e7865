//! Works out a container's `envFrom`, `env`, `command` and `args`, in the kubelet's order.

use ecow::eco_format;

use super::cluster::without_hash;
use super::pod::{Data, Kind, Pod, is_optional, name_in};
use crate::diagnostic::{Checked, Code, Finding, Label, OriginKind, phrase, text};
use crate::input::interpolate::{Expansion, UNKNOWN, node_of};
use crate::input::{Environment, Reference, Variable};
use crate::platform::{MANIFEST, Start, given, list};
use crate::tree::{Entry, Form, Key, Node};

/// No process can be started with a longer variable or argument.
const MAX_VALUE_BYTES: usize = 1 << 20;
/// The fields of the API's `EnvVarSource`.
const VALUE_SOURCES: [&str; 5] = ["configMapKeyRef", "secretKeyRef", "fieldRef", "resourceFieldRef", "fileKeyRef"];

/// What a container's process is started with.
pub struct Process {
    pub variables: Environment,
    pub start: Start,
}

impl Pod<'_> {
    pub(super) fn container(&mut self, container: &Node) -> Checked<Process> {
        let mut variables = Environment::default();
        for source in list(container, "envFrom")? {
            self.env_from(source, &mut variables)?;
        }
        for entry in list(container, "env")? {
            if let Some(variable) = self.env_entry(entry, &variables)? {
                variables.set(variable);
            }
        }

        let entrypoint = self.words(list(container, "command")?, &variables)?;
        let command = self.words(list(container, "args")?, &variables)?;
        Ok(Process { variables, start: Start { entrypoint, command } })
    }

    fn env_from(&mut self, source: &Node, variables: &mut Environment) -> Checked<()> {
        MANIFEST.keys(source, &["configMapRef", "secretRef", "prefix"])?;
        let prefix = given(source, "prefix").map(|prefix| MANIFEST.text(prefix)).transpose()?.unwrap_or_default();
        let (kind, reference) = match (given(source, "configMapRef"), given(source, "secretRef")) {
            (Some(reference), None) => (Kind::ConfigMap, reference),
            (None, Some(reference)) => (Kind::Secret, reference),
            _ => {
                let message = "an `envFrom` entry takes one `configMapRef` or one `secretRef`";
                return MANIFEST.refuse(source.span, message).fail();
            }
        };

        let name = name_in(reference, "name")?;
        let data = self.data(kind, &name.name)?;
        let is_optional = is_optional(reference)?;
        let has_all_keys = data.as_ref().is_some_and(|data| !data.is_open);
        if !has_all_keys && kind == Kind::Secret {
            self.notes.unseen.push(phrase(format_args!("the Secret `{}`", name.name)));
        } else if !has_all_keys && !is_optional {
            self.notes.report(self.missing_object(kind, &name));
            if !self.context.lists_all_sources {
                self.notes.unseen.push(phrase(format_args!("the ConfigMap `{}`", name.name)));
            }
        }

        for Entry { key, node } in data.iter().flat_map(|data| data.entries.values()) {
            let variable = Key::new(prefix.clone() + key.name.clone(), key.span);
            let variable = referred(variable, node, kind, Label::new(name.span, "read by this `envFrom`"));
            variables.set(with_key_reference(
                variable,
                kind,
                &name,
                &Key::new(key.name.clone(), name.span),
                data.as_deref(),
            ));
        }
        Ok(())
    }

    fn env_entry(&mut self, entry: &Node, earlier: &Environment) -> Checked<Option<Variable>> {
        let name = name_in(entry, "name")?;
        if let Some(source) = given(entry, "valueFrom") {
            return self.value_from(name, source);
        }
        let Some(written) = entry.get("value") else {
            let empty = Node::text("", name.span);
            return Ok(Some(Variable::of(name, empty, OriginKind::Env)));
        };
        let expanded = self.expand(&self.as_text(written), earlier)?;
        let variable = Variable::of(name, node_of(&expanded, written.span), OriginKind::Env);
        Ok(Some(Variable { committed: true, ..variable }))
    }

    /// Gives nothing if an optional reference leads nowhere, so that an earlier value survives.
    fn value_from(&mut self, variable: Key, source: &Node) -> Checked<Option<Variable>> {
        let sources = MANIFEST.keys(source, &VALUE_SOURCES)?.iter().filter(|entry| !entry.node.is_null());
        let [Entry { key: source_key, node: reference }] = Vec::from_iter(sources)[..] else {
            return MANIFEST.refuse(source.span, "`valueFrom` takes exactly one source").fail();
        };
        let kind = match source_key.name.as_str() {
            "configMapKeyRef" => Kind::ConfigMap,
            "secretKeyRef" => Kind::Secret,
            _ => return Ok(Some(Variable::provided(&variable).with_reference(to_field(source_key, reference)))),
        };

        let name = name_in(reference, "name")?;
        let key = name_in(reference, "key")?;
        let data = self.data(kind, &name.name)?;
        let is_optional = is_optional(reference)?;
        if let Some(entry) = data.as_ref().and_then(|data| data.entries.get(key.name.as_str())) {
            let label = Label::new(key.span, text!("read by this `{}`", source_key));
            let variable = referred(variable, &entry.node, kind, label);
            return Ok(Some(with_key_reference(variable, kind, &name, &key, data.as_deref())));
        }

        let missing = match data {
            Some(data) if !data.is_open => data.missing_key(&name, &key),
            None if kind == Kind::ConfigMap => self.missing_object(kind, &name),
            // The cluster may have what the manifests don't show.
            _ => return Ok(Some(with_key_reference(Variable::provided(&variable), kind, &name, &key, None))),
        };
        if is_optional {
            return Ok(None);
        }
        self.notes.report(missing.path(self.context.service.path_of_variable(&variable.name)));
        self.notes.faulty.insert(variable.span);
        Ok(Some(with_key_reference(Variable::provided(&variable), kind, &name, &key, None)))
    }

    /// Gives nothing for an empty list, which leaves the image's own words in force.
    fn words(&mut self, written: &[Node], variables: &Environment) -> Checked<Option<Vec<Node>>> {
        let mut words = Vec::new();
        for word in written {
            let text = self.string(word, None);
            words.push(Node::text(self.expand(&text, variables)?, word.span));
        }
        Ok(if words.is_empty() { None } else { Some(words) })
    }

    /// Expands each `$(NAME)`. One that names no variable stays as it is written, and `$$` is one `$`.
    fn expand(&mut self, written: &Node, variables: &Environment) -> Checked<String> {
        let Some(mut rest) = written.as_str() else { return Ok(UNKNOWN.into()) };
        let mut expansion = Expansion::default();
        while let Some((before, after)) = rest.split_once('$') {
            expansion.text.push_str(before);
            if let Some((name, tail)) = after.strip_prefix('(').and_then(|inside| inside.split_once(')'))
                && let Some(value) = self.value_of(name, variables)
            {
                expansion.text.push_str(value.as_str().unwrap_or(UNKNOWN.encode_utf8(&mut [0])));
                expansion.used.push((name.into(), value));
                rest = tail;
            } else {
                expansion.text.push('$');
                rest = after.strip_prefix('$').unwrap_or(after);
            }
            if expansion.text.len() > MAX_VALUE_BYTES {
                return Finding::new(Code::Limit, written.span, "variables make this value longer than 1 MiB").fail();
            }
        }
        expansion.text.push_str(rest);
        Ok(self.notes.admit(written, expansion).text)
    }

    fn value_of(&self, name: &str, variables: &Environment) -> Option<Node> {
        variables.value_of(name).or_else(|| Some(Node::provided(self.link(name)?.name.span)))
    }
}

/// A variable whose value lies in a ConfigMap or a Secret.
fn referred(name: Key, value: &Node, kind: Kind, reference: Label) -> Variable {
    let origin = if value.form == Form::Provided { OriginKind::Provided } else { OriginKind::Env };
    let mut variable = Variable::of(name, value.clone(), origin);
    variable.origin.via.push(reference);
    variable.committed = kind == Kind::ConfigMap;
    variable
}

/// Notes which key of which object gives a variable its value. A ConfigMap's value that is in sight speaks for itself.
fn with_key_reference(variable: Variable, kind: Kind, object: &Key, key: &Key, data: Option<&Data<'_>>) -> Variable {
    let is_in_sight = variable.value.form != Form::Provided;
    if is_in_sight && kind == Kind::ConfigMap {
        return variable;
    }
    // Kustomize gives a Secret another hash whenever any of its keys changes.
    let name = if is_in_sight { without_hash(&object.name) } else { &object.name };
    variable.with_reference(Reference {
        text: eco_format!("{} {name}/{}", kind.name(), key.name),
        parts: vec![object.clone(), key.clone()],
        is_to_secret: kind == Kind::Secret,
        supplier: data.and_then(|data| data.supplier_of(&key.name)).cloned(),
    })
}

/// A reference such as `fieldRef: {fieldPath: status.podIP}`.
fn to_field(source: &Key, selector: &Node) -> Reference {
    let words = selector.entries().iter().filter(|entry| entry.key.name != "apiVersion");
    let words = Vec::from_iter(words.filter_map(|entry| entry.node.value.to_text()));
    let text = eco_format!("{} {}", source.name, words.join(" "));
    Reference { parts: vec![Key::new(text.clone(), selector.span)], text, is_to_secret: false, supplier: None }
}
