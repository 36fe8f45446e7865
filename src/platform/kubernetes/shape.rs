//! Finds what stops the whole pod: a fault that the API server sees in any container, or a reference to nothing.

use foldhash::{HashMap, HashSet};

use super::pod::{Kind, Pod, is_optional, name_in};
use crate::diagnostic::{Checked, Code, Finding, Severity, suggest, text};
use crate::platform::{MANIFEST, given, list};
use crate::source::Span;
use crate::tree::{Key, Node};

/// The fields of the API's `Container`.
pub const CONTAINER_KEYS: &[&str] = &[
    "args",
    "command",
    "env",
    "envFrom",
    "image",
    "imagePullPolicy",
    "lifecycle",
    "livenessProbe",
    "name",
    "ports",
    "readinessProbe",
    "resizePolicy",
    "resources",
    "restartPolicy",
    "restartPolicyRules",
    "securityContext",
    "startupProbe",
    "stdin",
    "stdinOnce",
    "terminationMessagePath",
    "terminationMessagePolicy",
    "tty",
    "volumeDevices",
    "volumeMounts",
    "workingDir",
];
/// What the downward API lets a variable's `fieldRef` name.
const FIELD_PATHS: &[&str] = &[
    "metadata.name",
    "metadata.namespace",
    "metadata.uid",
    "spec.nodeName",
    "spec.serviceAccountName",
    "spec.host",
    "status.hostIP",
    "status.hostIPs",
    "status.podIP",
    "status.podIPs",
];
/// What it lets a `resourceFieldRef` name.
const RESOURCES: &[&str] = &[
    "limits.cpu",
    "limits.memory",
    "limits.ephemeral-storage",
    "requests.cpu",
    "requests.memory",
    "requests.ephemeral-storage",
];
/// The field paths and resources that end in a name of the user's choice start so.
const OPEN_ENDED: [&str; 4] =
    ["metadata.labels['", "metadata.annotations['", "limits.hugepages-", "requests.hugepages-"];

impl Pod<'_> {
    /// Checks all of a pod's containers. The values of `ours` are left to the caller, who reads them.
    pub fn check(&mut self, containers: &[&Node], ours: &Node) -> Checked<()> {
        for &container in containers {
            let is_ours = std::ptr::eq(container, ours);
            self.check_container(container, is_ours)?;
            if !is_ours {
                self.check_references(container)?;
            }
        }
        self.check_mounted_volumes(containers)
    }

    /// Reads another container for its faults alone. The Secrets that it takes are no source for our service.
    fn check_references(&mut self, container: &Node) -> Checked<()> {
        let unseen_before = self.notes.unseen.len();
        self.container(container)?;
        self.notes.unseen.truncate(unseen_before);
        Ok(())
    }

    fn check_container(&mut self, container: &Node, is_ours: bool) -> Checked<()> {
        for entry in container.entries() {
            self.check_word(&entry.key, "key of a container", CONTAINER_KEYS);
        }

        let mut seen = HashMap::default();
        for entry in list(container, "env")? {
            let name = self.variable_name(entry)?;
            let earlier = seen.insert(name.name.clone(), name.span);
            if is_ours && let Some(earlier) = earlier {
                self.report_repeat(&name, earlier);
            }
            self.check_downward_api(entry)?;
            self.check_value(entry, &name, is_ours);
        }
        Ok(())
    }

    /// A malformed entry may have its value in any place, so what is at fault is masked.
    fn variable_name(&mut self, entry: &Node) -> Checked<Key> {
        if let Err(fault) = MANIFEST.keys(entry, &["name", "value", "valueFrom"]) {
            self.notes.secrets.veil(entry);
            return Err(fault);
        }
        let name = name_in(entry, "name")?;
        if name.name.contains('=') {
            self.notes.secrets.hidden.push(name.span);
            let finding = MANIFEST.refuse(name.span, "a variable's name can't hold a `=`");
            return finding.help("put the value under `value`").fail();
        }
        Ok(name)
    }

    fn report_repeat(&mut self, name: &Key, earlier: Span) {
        let finding = Finding::new(Code::DuplicateKey, name.span, text!("`{}` is set twice, and the later wins", name))
            .severity(Severity::Warning)
            .path(self.context.service.path_of_variable(&name.name))
            .related(earlier, "first set here")
            .help("keep one of them");
        self.notes.report(finding);
    }

    fn check_value(&mut self, entry: &Node, name: &Key, is_ours: bool) {
        let Some(written) = entry.get("value") else { return };
        let value = self.string(written, Some(name));
        if !is_ours {
            self.notes.secrets.veil(written);
        }

        if let Some(source) = entry.entry("valueFrom")
            && !source.node.is_null()
            && value.as_str() != Some("")
        {
            let finding = MANIFEST.refuse(source.key.span, text!("`{}` has both `value` and `valueFrom`", name));
            let path = self.context.service.path_of_variable(&name.name);
            self.notes.report(finding.help("keep one of them").path(path));
        }
    }

    fn check_downward_api(&mut self, entry: &Node) -> Checked<()> {
        let Some(value_from) = given(entry, "valueFrom") else { return Ok(()) };
        let sources = [("fieldRef", "fieldPath", FIELD_PATHS), ("resourceFieldRef", "resource", RESOURCES)];
        for (source, key, known) in sources {
            let Some(reference) = given(value_from, source) else { continue };
            let name = name_in(reference, key)?;
            if !OPEN_ENDED.iter().any(|start| name.name.starts_with(start)) {
                self.check_word(&name, key, known);
            }
        }
        Ok(())
    }

    fn check_word(&mut self, word: &Key, noun: &'static str, known: &[&'static str]) {
        if !known.contains(&word.name.as_str()) {
            let finding = MANIFEST.refuse(word.span, text!("Kubernetes has no such {}", noun));
            self.notes.report(finding.help(suggest::hint(&word.name, known.iter().copied(), "choices")));
        }
    }

    /// The kubelet sets up only the volumes that are mounted.
    fn check_mounted_volumes(&mut self, containers: &[&Node]) -> Checked<()> {
        let mut mounted = HashSet::default();
        for container in containers {
            mounted.extend(list(container, "volumeMounts")?.iter().filter_map(|mount| mount.get("name")?.as_str()));
        }

        for volume in list(self.workload.pod_spec()?, "volumes")? {
            if !volume.get("name").and_then(Node::as_str).is_some_and(|name| mounted.contains(name)) {
                continue;
            }
            let projections = match given(volume, "projected") {
                Some(projected) => list(projected, "sources")?,
                None => &[],
            };
            for source in std::iter::once(volume).chain(projections) {
                self.check_volume_source(Kind::ConfigMap, given(source, "configMap"))?;
                self.check_volume_source(Kind::Secret, given(source, "secret"))?;
            }
        }
        Ok(())
    }

    fn check_volume_source(&mut self, kind: Kind, source: Option<&Node>) -> Checked<()> {
        let Some(source) = source else { return Ok(()) };
        let Some(name) = given(source, "name").or(given(source, "secretName")) else { return Ok(()) };
        let name = MANIFEST.name(name)?;
        let data = self.data(kind, &name.name)?;
        if is_optional(source)? {
            return Ok(());
        }

        match data {
            None if kind == Kind::ConfigMap => self.notes.report(self.missing_object(kind, &name)),
            Some(data) if !data.is_open => {
                let keys = list(source, "items")?.iter().map(|item| name_in(item, "key"));
                for key in keys.collect::<Checked<Vec<_>>>()? {
                    let is_binary = data.node.dig(&["binaryData", &key.name]).is_some();
                    if !is_binary && !data.entries.contains_key(key.name.as_str()) {
                        self.notes.report(data.missing_key(&name, &key));
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}
