//! A container's `envFrom`, `env` and `args`, in the kubelet's order.

use super::pod::name_in;
use super::pod::{Kind, Pod, flag};
use crate::diagnostic::{Checked, Code, Finding, Label, OriginKind, phrase, text};
use crate::input::interpolate::{Expansion, UNKNOWN, node_of};
use crate::input::{Environment, Variable};
use crate::platform::{MANIFEST, Start, given, list};
use crate::tree::{Entry, Form, Key, Node};

/// No process can be started with a longer variable or argument.
const MAX_VALUE_BYTES: usize = 1 << 20;
const RUNTIME_SOURCES: [&str; 3] = ["fieldRef", "resourceFieldRef", "fileKeyRef"];

impl Pod<'_> {
    pub(super) fn container(&mut self, container: &Node) -> Checked<(Environment, Start)> {
        let mut variables = Environment::default();
        for source in list(container, "envFrom")? {
            self.env_from(source, &mut variables)?;
        }
        for entry in list(container, "env")? {
            let name = name_in(entry, "name")?;
            let variable = match (entry.get("valueFrom").filter(|source| !source.is_null()), entry.get("value")) {
                (Some(source), _) => self.value_from(name, source)?,
                (None, None) => Some(Variable::of(name.clone(), Node::text("", name.span), OriginKind::Env)),
                (None, Some(written)) => {
                    let text = if written.is_null() {
                        Node::text("", written.span)
                    } else if written.is_container() {
                        Node::provided(written.span)
                    } else {
                        self.context.store.as_text(written)
                    };
                    let value = node_of(&self.expand(&text, &variables)?, written.span);
                    Some(Variable { committed: true, ..Variable::of(name, value, OriginKind::Env) })
                }
            };
            variable.into_iter().for_each(|variable| variables.set(variable));
        }
        let mut words = |key| {
            let mut expanded = Vec::new();
            for word in list(container, key)? {
                let text = self.string(word, None);
                expanded.push(Node::text(self.expand(&text, &variables)?, word.span));
            }
            Checked::Ok(Some(expanded).filter(|words| !words.is_empty()))
        };
        let start = Start { entrypoint: words("command")?, command: words("args")? };
        Ok((variables, start))
    }

    fn env_from(&mut self, source: &Node, variables: &mut Environment) -> Checked<()> {
        MANIFEST.keys(source, &["configMapRef", "secretRef", "prefix"])?;
        let prefix = given(source, "prefix").map(|prefix| MANIFEST.text(prefix)).transpose()?.unwrap_or_default();
        let (kind, reference) = match (given(source, "configMapRef"), given(source, "secretRef")) {
            (Some(reference), None) => (Kind::ConfigMap, reference),
            (None, Some(reference)) => (Kind::Secret, reference),
            _ => {
                return MANIFEST
                    .refuse(source.span, "an `envFrom` entry takes one `configMapRef` or one `secretRef`")
                    .fail();
            }
        };
        let name = name_in(reference, "name")?;
        let (holder, is_optional) = (self.holder(kind, &name.name)?, flag(reference, "optional")? == Some(true));
        match &holder {
            Some(holder) if !holder.is_open => {}
            _ if kind == Kind::Secret => self.notes.unseen.push(phrase(format_args!("the Secret `{}`", name.name))),
            _ if is_optional => {}
            _ => self.notes.report(self.missing_object(kind, &name)),
        }
        for Entry { key, node } in holder.iter().flat_map(|holder| holder.entries.values()) {
            variables.set(referred(
                Key::new(prefix.clone() + key.name.clone(), key.span),
                node,
                kind,
                Label::new(name.span, "read by this `envFrom`"),
            ));
        }
        Ok(())
    }

    /// Nothing if an optional reference leads nowhere, so that an earlier value survives.
    fn value_from(&mut self, variable: Key, source: &Node) -> Checked<Option<Variable>> {
        let known = [&["configMapKeyRef", "secretKeyRef"][..], &RUNTIME_SOURCES].concat();
        let [Entry { key: how, node: reference }] =
            Vec::from_iter(MANIFEST.keys(source, &known)?.iter().filter(|entry| !entry.node.is_null()))[..]
        else {
            return MANIFEST.refuse(source.span, "`valueFrom` takes exactly one source").fail();
        };
        let kind = match how.name.as_str() {
            "configMapKeyRef" => Kind::ConfigMap,
            "secretKeyRef" => Kind::Secret,
            _ => return Ok(Some(Variable::provided(&variable))),
        };
        let (name, key) = (name_in(reference, "name")?, name_in(reference, "key")?);
        let (holder, is_optional) = (self.holder(kind, &name.name)?, flag(reference, "optional")? == Some(true));
        let missing = match holder.as_ref().map(|holder| (holder, holder.entries.get(key.name.as_str()))) {
            Some((_, Some(entry))) => {
                return Ok(Some(referred(
                    variable,
                    &entry.node,
                    kind,
                    Label::new(key.span, text!("read by this `{}`", how)),
                )));
            }
            Some((holder, None)) if !holder.is_open => holder.missing_key(&name, &key),
            _ if kind == Kind::Secret || holder.is_some() => return Ok(Some(Variable::provided(&variable))),
            _ => self.missing_object(kind, &name),
        };
        if is_optional {
            return Ok(None);
        }
        self.notes.report(missing.path(self.context.service.path_of_variable(&variable.name)));
        self.notes.faulty.insert(variable.span);
        Ok(Some(Variable::provided(&variable)))
    }

    /// `$(NAME)`. One that names nothing stays as it is written.
    fn expand(&mut self, written: &Node, variables: &Environment) -> Checked<String> {
        let Some(mut rest) = written.as_str() else { return Ok(UNKNOWN.into()) };
        let mut expansion = Expansion::default();
        while let Some((before, after)) = rest.split_once('$') {
            expansion.text.push_str(before);
            let linked = |name: &str| self.link(name).map(|link| Node::provided(link.name.span));
            let reference = after.strip_prefix('(').and_then(|inside| inside.split_once(')'));
            rest = match reference
                .and_then(|(name, tail)| Some((name, variables.value_of(name).or_else(|| linked(name))?, tail)))
            {
                Some((name, value, tail)) => {
                    expansion.text.push_str(value.as_str().unwrap_or(UNKNOWN.encode_utf8(&mut [0])));
                    expansion.used.push((name.into(), value));
                    tail
                }
                None => {
                    expansion.text.push('$');
                    after.strip_prefix('$').unwrap_or(after)
                }
            };
            if expansion.text.len() > MAX_VALUE_BYTES {
                return Finding::new(Code::Limit, written.span, "variables make this value longer than 1 MiB").fail();
            }
        }
        expansion.text.push_str(rest);
        self.notes.note_flows(written, &expansion);
        Ok(expansion.text)
    }
}

fn referred(name: Key, value: &Node, kind: Kind, reference: Label) -> Variable {
    let mut variable = Variable::of(
        name,
        value.clone(),
        if value.form == Form::Provided { OriginKind::Provided } else { OriginKind::Env },
    );
    variable.origin.via.push(reference);
    Variable { committed: kind == Kind::ConfigMap, ..variable }
}
