//! Reads what ConfigMaps and Secrets hold, for the pod that refers to them.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use base64::Engine;
use indexmap::IndexMap;

use super::cluster::Object;
use super::pod::{Data, Kind, Pod};
use crate::diagnostic::{Checked, Code, Finding, Severity, phrase, suggest, text};
use crate::parse::Document;
use crate::platform::{MANIFEST, given};
use crate::tree::{Entry, Form, Key, Node};

/// Kubernetes and OpenShift put these into every namespace.
const BUILT_IN_CONFIG_MAPS: [&str; 2] = ["kube-root-ca.crt", "openshift-service-ca.crt"];

impl Data<'_> {
    pub fn missing_key(&self, name: &Key, key: &Key) -> Finding {
        let message = text!("the {} `{}` has no key `{}`", self.kind.name(), name, key);
        let help = suggest::hint(&key.name, self.entries.keys().copied(), "keys");
        Finding::new(Code::MissingReference, key.span, message).help(help)
    }

    /// What an ExternalSecret, a SealedSecret or SOPS makes the value of `key` from.
    pub fn supplier_of(&self, key: &str) -> Option<&Node> {
        let fetched = self.node.dig(&["spec", "data"]).map_or(&[][..], Node::items);
        let remote = fetched.iter().find(|item| item.get("secretKey").and_then(Node::as_str) == Some(key));
        let places: [&[&str]; 4] = [
            &["spec", "target", "template", "data"],
            &["spec", "encryptedData"],
            &["spec", "template", "data"],
            &["data"],
        ];
        remote.or_else(|| places.iter().find_map(|place| self.node.dig(place)?.get(key)))
    }

    /// Whether it is an ExternalSecret that adds its keys to a Secret which is already there.
    fn is_merged(&self) -> bool {
        self.node.dig(&["spec", "target", "creationPolicy"]).and_then(Node::as_str) == Some("Merge")
    }
}

impl<'a> Pod<'a> {
    /// The ConfigMap or Secret called `name`. Each is read once, so that its faults are reported once.
    pub(super) fn data(&mut self, kind: Kind, name: &str) -> Checked<Option<Rc<Data<'a>>>> {
        if let Some(known) = self.known_data.get(&(kind, name.into())) {
            return Ok(known.clone());
        }
        let data = match kind {
            Kind::ConfigMap => self.read_config_map(name)?,
            Kind::Secret => self.read_secret(name)?,
        };
        let data = data.map(Rc::new);
        self.known_data.insert((kind, name.into()), data.clone());
        Ok(data)
    }

    /// The file that `CONFIGMAP/KEY` names. Gives nothing if it is broken, which is then reported.
    pub(super) fn config_file(&mut self, entry: &Key) -> Checked<Option<Arc<Document>>> {
        let (name, key) = entry.name.split_once('/').unwrap_or_default();
        let data = self.data(Kind::ConfigMap, self.cluster.unhashed(name, self.namespace).unwrap_or(name))?;
        let name = Key::new(name, entry.span);
        let key = Key::new(key, entry.span);
        let Some(data) = data else { return self.missing_object(Kind::ConfigMap, &name).fail() };
        let Some(written) = data.node.dig(&["data", &key.name]) else { return data.missing_key(&name, &key).fail() };

        if written.form == Form::Provided {
            self.notes.unseen.push(phrase(format_args!("the file `{}`, which the deploy fills in", entry.name)));
            return Ok(None);
        }

        let role = self.context.service.loader.files.role;
        let format = role.dialect().format_of(Path::new(key.name.as_str()));
        let document = self.context.store.embedded(written, format, role);
        self.notes.hear(&document, None);
        Ok(if document.broken { None } else { Some(document) })
    }

    pub(super) fn missing_object(&self, kind: Kind, name: &Key) -> Finding {
        let kind = kind.name();
        let help = if let Some(namespace) = self.cluster.elsewhere(kind, &name.name) {
            text!("there is one in the namespace `{}`, which this pod can't reach", phrase(namespace))
        } else if let Some(meant) = suggest::nearest(&name.name, self.cluster.names(kind, self.namespace)) {
            suggest::did_you_mean(meant).into()
        } else if self.context.lists_all_sources {
            "add its manifest to the target, or mark the reference `optional: true`".into()
        } else {
            "the pod won't start unless something else makes it".into()
        };
        let message = text!("the {} `{}` is not among the manifests", kind, name);
        let finding = Finding::new(Code::MissingReference, name.span, message).help(help);
        // Where nobody has said that these manifests are all, the cluster may have it from elsewhere.
        if self.context.lists_all_sources { finding } else { finding.severity(Severity::Warning) }
    }

    fn read_config_map(&mut self, name: &str) -> Checked<Option<Data<'a>>> {
        let kind = Kind::ConfigMap;
        let Some(Object { node, .. }) = self.cluster.find(kind.name(), name, self.namespace) else {
            let built_in = Data { kind, node: &self.workload.node, entries: IndexMap::new(), is_open: true };
            return Ok(BUILT_IN_CONFIG_MAPS.contains(&name).then_some(built_in));
        };

        let mut entries = IndexMap::new();
        for Entry { key, node } in section(node, "data")? {
            entries.insert(key.name.as_str(), Entry { key: key.clone(), node: self.string(node, Some(key)) });
        }
        Ok(Some(Data { kind, node, entries, is_open: false }))
    }

    fn read_secret(&mut self, name: &str) -> Checked<Option<Data<'a>>> {
        let kind = Kind::Secret;
        let made = self.cluster.maker_of(name, self.namespace).and_then(secret_made_by);
        let Some(Object { node, .. }) = self.cluster.find(kind.name(), name, self.namespace) else {
            // A Secret that is merged into has keys of its own, which can't be seen here.
            return Ok(made.map(|made| Data { is_open: made.is_open || made.is_merged(), ..made }));
        };

        let mut data = Data { kind, node, entries: IndexMap::new(), is_open: false };
        for section_name in ["data", "stringData"] {
            for Entry { key, node } in section(node, section_name)? {
                let text = self.string(node, Some(key));
                let value = if section_name == "data" { self.decoded(&text, key) } else { text };
                self.warn_of_final_newline(&value);
                data.entries.insert(&key.name, Entry { key: key.clone(), node: value });
            }
        }
        if let Some(made) = made.filter(Data::is_merged) {
            data.is_open = made.is_open;
            data.entries.extend(made.entries);
        }
        Ok(Some(data))
    }

    fn decoded(&mut self, encoded: &Node, key: &Key) -> Node {
        // SOPS writes an encrypted value as `ENC[…]`.
        let Some(text) = encoded.as_str().filter(|text| !text.starts_with("ENC[")) else {
            return Node::provided(encoded.span);
        };
        if let Ok(bytes) = base64::engine::general_purpose::STANDARD.decode(text.replace(['\r', '\n'], "")) {
            return Node::text(String::from_utf8_lossy(&bytes).as_ref(), encoded.span);
        }

        let finding = MANIFEST
            .refuse(encoded.span, "a Secret's `data` must be base64")
            .help("encode it, or move it under `stringData`")
            .path(self.context.service.path_of_variable(&key.name));
        self.notes.report(finding);
        self.notes.faulty.insert(encoded.span);
        Node::provided(encoded.span)
    }

    /// Text of several lines, such as a certificate, is meant to end so.
    fn warn_of_final_newline(&mut self, value: &Node) {
        let before_newline = value.as_str().and_then(|text| text.strip_suffix('\n'));
        if before_newline.is_some_and(|line| !line.contains('\n')) {
            let message = "this Secret's value ends in a newline, which the service gets too";
            let help = "encode it with `printf %s` or `echo -n`, and write a block as `|-`";
            self.notes.defer(Finding::new(Code::AmbiguousScalar, value.span, message).help(help));
        }
    }
}

fn section<'n>(object: &'n Node, name: &str) -> Checked<&'n [Entry]> {
    given(object, name).map_or(Ok(&[]), |section| MANIFEST.map(section))
}

/// The Secret that an ExternalSecret or a SealedSecret will make: its keys, without their values.
fn secret_made_by(maker: &Object) -> Option<Data<'_>> {
    let spec = maker.node.get("spec")?;
    let mut secret = Data { kind: Kind::Secret, node: &maker.node, entries: IndexMap::new(), is_open: false };
    match maker.kind.as_str() {
        "SealedSecret" => {
            provide_keys_of(spec.get("encryptedData"), &mut secret);
            provide_keys_of(spec.dig(&["template", "data"]), &mut secret);
        }
        "ExternalSecret" => provide_external_keys(spec, &mut secret),
        _ => return None,
    }
    Some(secret)
}

fn provide_external_keys<'a>(spec: &'a Node, secret: &mut Data<'a>) {
    let template = |key| spec.dig(&["target", "template", key]);
    // A template's keys replace the fetched ones, unless it says otherwise.
    let keeps_fetched = template("data").is_none_or(|data| data.entries().is_empty())
        || template("mergePolicy").and_then(Node::as_str) == Some("Merge");

    if keeps_fetched {
        for key in spec.get("data").map_or(&[][..], Node::items).iter().filter_map(|item| item.get("secretKey")) {
            if let Some(name) = key.as_str() {
                secret.entries.insert(name, provided(Key::new(name, key.span)));
            }
        }
    }
    provide_keys_of(template("data"), secret);
    secret.is_open = (keeps_fetched && spec.get("dataFrom").is_some()) || template("templateFrom").is_some();
}

fn provide_keys_of<'a>(map: Option<&'a Node>, secret: &mut Data<'a>) {
    for Entry { key, .. } in map.map_or(&[][..], Node::entries) {
        secret.entries.insert(&key.name, provided(Key::new(key.name.clone(), key.span)));
    }
}

fn provided(key: Key) -> Entry {
    Entry { node: Node::provided(key.span), key }
}
