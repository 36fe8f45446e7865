//! What stops the whole pod: a fault that the API server finds in any container, and a reference that leads nowhere.

use foldhash::HashMap;

use super::pod::{Kind, Pod, flag, name_in};
use crate::diagnostic::{Checked, Code, Finding, Severity, suggest, text};
use crate::platform::{MANIFEST, given, list};
use crate::source::strings::is_among;
use crate::tree::{Key, Node};

const CONTAINER_KEYS: &str = "args command env envFrom image imagePullPolicy lifecycle livenessProbe name ports \
    readinessProbe resizePolicy resources restartPolicy restartPolicyRules securityContext startupProbe stdin stdinOnce \
    terminationMessagePath terminationMessagePolicy tty volumeDevices volumeMounts workingDir";
const FIELD_PATHS: &str = "metadata.name metadata.namespace metadata.uid spec.nodeName spec.serviceAccountName spec.host \
    status.hostIP status.hostIPs status.podIP status.podIPs";
const RESOURCES: &str =
    "limits.cpu limits.memory limits.ephemeral-storage requests.cpu requests.memory requests.ephemeral-storage";

impl Pod<'_> {
    pub fn check(&mut self, containers: &[&Node], ours: &Node) -> Checked<()> {
        for &container in containers {
            let is_ours = std::ptr::eq(container, ours);
            self.check_container(container, is_ours)?;
            if !is_ours {
                let unseen = self.notes.unseen.len();
                self.container(container)?;
                self.notes.unseen.truncate(unseen);
            }
        }
        // The kubelet sets up only the volumes that are mounted.
        let mounts = containers.iter().map(|container| list(container, "volumeMounts")).collect::<Checked<Vec<_>>>()?;
        let mounted = foldhash::HashSet::from_iter(
            mounts.iter().copied().flatten().filter_map(|mount| mount.get("name")?.as_str()),
        );
        for volume in list(self.workload.pod_spec()?, "volumes")? {
            if volume.get("name").and_then(Node::as_str).is_some_and(|name| mounted.contains(name)) {
                let projected =
                    given(volume, "projected").map_or(Ok(&[][..]), |projected| list(projected, "sources"))?;
                [volume].into_iter().chain(projected).try_for_each(|source| self.check_volume(source))?;
            }
        }
        Ok(())
    }

    fn check_container(&mut self, container: &Node, is_ours: bool) -> Checked<()> {
        for entry in container.entries() {
            self.check_word(&entry.key, "key of a container", CONTAINER_KEYS);
        }
        let mut seen = HashMap::default();
        for entry in list(container, "env")? {
            MANIFEST.keys(entry, &["name", "value", "valueFrom"]).inspect_err(|_| self.notes.secrets.veil(entry))?;
            let name = name_in(entry, "name")?;
            if name.name.contains('=') {
                self.notes.secrets.hidden.push(name.span);
                return MANIFEST
                    .refuse(name.span, "a variable's name can't hold a `=`")
                    .help("put the value under `value`")
                    .fail();
            }
            let path = self.context.service.path_of_variable(&name.name);
            if let Some(first) = seen.insert(name.name.clone(), name.span).filter(|_| is_ours) {
                let finding =
                    Finding::new(Code::DuplicateKey, name.span, text!("`{}` is set twice, and the later wins", &name));
                self.notes.report(
                    finding
                        .severity(Severity::Warning)
                        .path(path.clone())
                        .related(first, "first set here")
                        .help("keep one of them"),
                );
            }
            self.check_runtime_source(entry)?;
            let Some(written) = entry.get("value") else { continue };
            let value = self.string(written, Some(&name));
            if !is_ours {
                self.notes.secrets.veil(written);
            }
            if let Some(source) =
                entry.entry("valueFrom").filter(|source| !source.node.is_null() && value.as_str() != Some(""))
            {
                let finding = MANIFEST.refuse(source.key.span, text!("`{}` has both `value` and `valueFrom`", &name));
                self.notes.report(finding.help("keep one of them").path(path));
            }
        }
        Ok(())
    }

    fn check_runtime_source(&mut self, entry: &Node) -> Checked<()> {
        let sources = [("fieldRef", "fieldPath", FIELD_PATHS), ("resourceFieldRef", "resource", RESOURCES)];
        for (source, key, known) in sources {
            let Some(reference) = given(entry, "valueFrom").and_then(|from| given(from, source)) else { continue };
            let name = name_in(reference, key)?;
            let starts = ["metadata.labels['", "metadata.annotations['", "limits.hugepages-", "requests.hugepages-"];
            if !starts.iter().any(|start| name.name.starts_with(start)) {
                self.check_word(&name, key, known);
            }
        }
        Ok(())
    }

    fn check_word(&mut self, word: &Key, noun: &'static str, known: &'static str) {
        if !is_among(&word.name, known) {
            let finding = MANIFEST.refuse(word.span, text!("Kubernetes has no such {}", noun));
            self.notes.report(finding.help(suggest::hint(&word.name, known.split_ascii_whitespace(), "choices")));
        }
    }

    fn check_volume(&mut self, volume: &Node) -> Checked<()> {
        for (kind, source) in [(Kind::ConfigMap, "configMap"), (Kind::Secret, "secret")] {
            let Some(source) = given(volume, source) else { continue };
            let Some(name) = given(source, "name").or(given(source, "secretName")) else { continue };
            let name = MANIFEST.name(name)?;
            match self.holder(kind, &name.name)? {
                _ if flag(source, "optional")? == Some(true) => {}
                None if kind == Kind::ConfigMap => self.notes.report(self.missing_object(kind, &name)),
                Some(holder) if !holder.is_open => {
                    for key in
                        list(source, "items")?.iter().map(|item| name_in(item, "key")).collect::<Checked<Vec<_>>>()?
                    {
                        let is_there = holder.entries.contains_key(key.name.as_str())
                            || holder.node.dig(&["binaryData", &key.name]).is_some();
                        self.notes.findings.extend((!is_there).then(|| holder.missing_key(&name, &key)));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}
