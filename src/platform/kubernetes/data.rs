//! What ConfigMaps and Secrets hold.

use base64::Engine;
use indexmap::IndexMap;
use std::rc::Rc;

use super::cluster::Object;
use super::pod::{Holder, Kind, Pod};
use crate::diagnostic::{Checked, Code, Finding, phrase, suggest, text};
use crate::platform::MANIFEST;
use crate::tree::{Entry, Key, Node};

impl<'a> Holder<'a> {
    pub fn written(&self, key: &str) -> Option<&'a Node> {
        self.node.dig(&["data", key])
    }

    pub fn missing_key(&self, name: &Key, key: &Key) -> Finding {
        let message = text!("the {} `{}` has no key `{}`", self.kind.name(), name, key);
        Finding::new(Code::MissingReference, key.span, message).help(suggest::hint(
            &key.name,
            self.entries.keys().copied(),
            "keys",
        ))
    }
}

impl<'g> Pod<'g> {
    pub(super) fn holder(&mut self, kind: Kind, name: &str) -> Checked<Option<Rc<Holder<'g>>>> {
        if let Some(known) = self.holders.get(&(kind, name.into())) {
            return Ok(known.clone());
        }
        let holder = self.read_holder(kind, name)?.map(Rc::new);
        self.holders.insert((kind, name.into()), holder.clone());
        Ok(holder)
    }

    fn read_holder(&mut self, kind: Kind, name: &str) -> Checked<Option<Holder<'g>>> {
        let made =
            self.cluster.maker_of(name, self.namespace).filter(|_| kind == Kind::Secret).and_then(made_elsewhere);
        let Some(Object { node, .. }) = self.cluster.find(kind.name(), name, self.namespace) else {
            let is_everywhere =
                kind == Kind::ConfigMap && ["kube-root-ca.crt", "openshift-service-ca.crt"].contains(&name);
            let own = Holder { kind, node: &self.workload.node, entries: IndexMap::new(), is_open: true };
            // One that is merged into has keys of its own.
            return Ok(made
                .map(|made| Holder { is_open: made.is_open || merges(made.node), ..made })
                .or(is_everywhere.then_some(own)));
        };
        let mut holder = Holder { kind, node, entries: IndexMap::new(), is_open: false };
        let sections: &[&str] = if kind == Kind::Secret { &["data", "stringData"] } else { &["data"] };
        for &section in sections {
            let Some(written) = node.get(section).filter(|written| !written.is_null()) else { continue };
            for Entry { key, node } in MANIFEST.map(written)? {
                let mut value = self.string(node, Some(key));
                if kind == Kind::Secret && section == "data" {
                    value = self.decoded(&value, key);
                }
                if kind == Kind::Secret
                    && value.as_str().and_then(|text| text.strip_suffix('\n')).is_some_and(|line| !line.contains('\n'))
                {
                    let finding = Finding::new(
                        Code::AmbiguousScalar,
                        value.span,
                        "this Secret's value ends in a newline, which the service gets too",
                    );
                    self.notes
                        .defer(finding.help("encode it with `printf %s` or `echo -n`, and write a block as `|-`"));
                }
                holder.entries.insert(&key.name, Entry { key: key.clone(), node: value });
            }
        }
        if let Some(made) = made.filter(|made| merges(made.node)) {
            holder.is_open = made.is_open;
            holder.entries.extend(made.entries);
        }
        Ok(Some(holder))
    }

    fn decoded(&mut self, encoded: &Node, key: &Key) -> Node {
        let Some(text) = encoded.as_str().filter(|text| !text.starts_with("ENC[")) else {
            return Node::provided(encoded.span);
        };
        match base64::engine::general_purpose::STANDARD.decode(text.replace(['\r', '\n'], "")) {
            Ok(bytes) => Node::text(String::from_utf8_lossy(&bytes).as_ref(), encoded.span),
            Err(_) => {
                let finding = MANIFEST
                    .refuse(encoded.span, "a Secret's `data` must be base64")
                    .help("encode it, or move it under `stringData`");
                self.notes.report(finding.path(self.context.service.path_of_variable(&key.name)));
                self.notes.faulty.insert(encoded.span);
                Node::provided(encoded.span)
            }
        }
    }

    pub(super) fn missing_object(&self, kind: Kind, name: &Key) -> Finding {
        let kind = kind.name();
        let help = match self.cluster.elsewhere(kind, &name.name) {
            Some(namespace) => {
                text!("there is one in the namespace `{}`, which this pod can't reach", phrase(namespace))
            }
            None => match suggest::nearest(&name.name, self.cluster.names(kind, self.namespace)) {
                Some(meant) => suggest::did_you_mean(meant).into(),
                None => "add its manifest to the target, or mark the reference `optional: true`".into(),
            },
        };
        Finding::new(Code::MissingReference, name.span, text!("the {} `{}` is not among the manifests", kind, name))
            .help(help)
    }
}

/// The Secret that an ExternalSecret or a SealedSecret will make: its keys, without their values.
fn made_elsewhere(object: &Object) -> Option<Holder<'_>> {
    let spec = object.node.get("spec")?;
    let keys_of = |path: &[&str]| {
        spec.dig(path).map_or(&[][..], Node::entries).iter().map(|entry| (entry.key.name.as_str(), entry.key.span))
    };
    let (keys, is_open): (Vec<_>, _) = match object.kind.as_str() {
        "SealedSecret" => (keys_of(&["encryptedData"]).chain(keys_of(&["template", "data"])).collect(), false),
        "ExternalSecret" => {
            let templated: Vec<_> = keys_of(&["target", "template", "data"]).collect();
            let keeps_fetched = templated.is_empty()
                || spec.dig(&["target", "template", "mergePolicy"]).and_then(Node::as_str) == Some("Merge");
            let fetched = spec
                .get("data")
                .map_or(&[][..], Node::items)
                .iter()
                .filter_map(|item| item.get("secretKey"))
                .filter(|_| keeps_fetched);
            let is_open = (keeps_fetched && spec.get("dataFrom").is_some())
                || spec.dig(&["target", "template", "templateFrom"]).is_some();
            (fetched.filter_map(|key| Some((key.as_str()?, key.span))).chain(templated).collect(), is_open)
        }
        _ => return None,
    };
    let entries = keys
        .into_iter()
        .map(|(key, span)| (key, Entry { key: Key::new(key, span), node: Node::provided(span) }))
        .collect();
    Some(Holder { kind: Kind::Secret, node: &object.node, entries, is_open })
}

fn merges(maker: &Node) -> bool {
    maker.dig(&["spec", "target", "creationPolicy"]).and_then(Node::as_str) == Some("Merge")
}
