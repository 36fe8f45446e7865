//! The kinds that Kubernetes itself has, from its API reference and its "Deprecated API Migration Guide".

pub struct Kind {
    pub name: &'static str,
    /// The first is the one to write.
    pub versions: &'static [&'static str],
    /// The versions that it once had, each with the release that dropped it.
    pub removed: &'static [(&'static str, &'static str)],
    pub naming: Naming,
}

/// The rule that an object's name has to keep.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Naming {
    /// It may hold no dots.
    Label,
    Subdomain,
    /// Almost anything will do.
    Free,
}

const OLD_APPS: &[(&str, &str)] = &[("extensions/v1beta1", "1.16"), ("apps/v1beta1", "1.16"), ("apps/v1beta2", "1.16")];
const OLD_RBAC: &[(&str, &str)] =
    &[("rbac.authorization.k8s.io/v1beta1", "1.22"), ("rbac.authorization.k8s.io/v1alpha1", "1.22")];
/// OpenShift also takes its roles under `v1`.
const RBAC: &[&str] = &["rbac.authorization.k8s.io/v1", "v1"];

const fn kind(
    name: &'static str,
    versions: &'static [&'static str],
    removed: &'static [(&'static str, &'static str)],
    naming: Naming,
) -> Kind {
    Kind { name, versions, removed, naming }
}

pub const KINDS: &[Kind] = &[
    kind("ClusterRole", RBAC, OLD_RBAC, Naming::Free),
    kind("ClusterRoleBinding", RBAC, OLD_RBAC, Naming::Free),
    kind("ConfigMap", &["v1"], &[], Naming::Subdomain),
    kind("CronJob", &["batch/v1"], &[("batch/v1beta1", "1.25"), ("batch/v2alpha1", "1.21")], Naming::Subdomain),
    kind("DaemonSet", &["apps/v1"], OLD_APPS, Naming::Subdomain),
    kind("Deployment", &["apps/v1"], OLD_APPS, Naming::Subdomain),
    kind(
        "HorizontalPodAutoscaler",
        &["autoscaling/v2", "autoscaling/v1"],
        &[("autoscaling/v2beta1", "1.25"), ("autoscaling/v2beta2", "1.26")],
        Naming::Subdomain,
    ),
    kind(
        "Ingress",
        &["networking.k8s.io/v1"],
        &[("extensions/v1beta1", "1.22"), ("networking.k8s.io/v1beta1", "1.22")],
        Naming::Subdomain,
    ),
    kind("Job", &["batch/v1"], &[], Naming::Subdomain),
    kind("Namespace", &["v1"], &[], Naming::Label),
    kind("NetworkPolicy", &["networking.k8s.io/v1"], &[("extensions/v1beta1", "1.16")], Naming::Subdomain),
    kind("PersistentVolume", &["v1"], &[], Naming::Subdomain),
    kind("PersistentVolumeClaim", &["v1"], &[], Naming::Subdomain),
    kind("Pod", &["v1"], &[], Naming::Subdomain),
    kind("PodDisruptionBudget", &["policy/v1"], &[("policy/v1beta1", "1.25")], Naming::Free),
    kind("ReplicaSet", &["apps/v1"], OLD_APPS, Naming::Subdomain),
    kind("Role", RBAC, OLD_RBAC, Naming::Free),
    kind("RoleBinding", RBAC, OLD_RBAC, Naming::Free),
    kind("Secret", &["v1"], &[], Naming::Subdomain),
    kind("Service", &["v1"], &[], Naming::Label),
    kind("ServiceAccount", &["v1"], &[], Naming::Subdomain),
    kind("StatefulSet", &["apps/v1"], OLD_APPS, Naming::Subdomain),
];

/// Whether no custom resource can have this `apiVersion`. Their groups all have a dot.
pub fn is_built_in(api_version: &str) -> bool {
    let group = api_version.split_once('/').map_or("", |(group, _)| group);
    let is_kubernetes = !group.contains('.') || ["networking.k8s.io", "rbac.authorization.k8s.io"].contains(&group);
    !api_version.is_empty() && is_kubernetes
}

pub fn find(api_version: &str, name: &str) -> Option<&'static Kind> {
    KINDS.iter().find(|kind| kind.name == name && is_built_in(api_version))
}
