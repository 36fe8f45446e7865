//! The keys of the objects that deploy a service, from the API references of Kubernetes and of External Secrets.

use crate::platform::kubernetes::shape::CONTAINER_KEYS;

/// One type of the API. A key may hold one map of an inner type, or a list of them.
pub struct Fields {
    pub noun: &'static str,
    pub keys: &'static [&'static str],
    pub inner: &'static [(&'static str, &'static Fields)],
}

/// The keys at the top of each of these objects.
pub const TOP_KEYS: &[&str] = &["apiVersion", "kind", "metadata", "spec", "status"];

/// The `spec` of each kind.
pub static SPECS: [(&str, &Fields); 8] = [
    ("CronJob", &CRON_JOB_SPEC),
    ("DaemonSet", &DAEMON_SET_SPEC),
    ("Deployment", &DEPLOYMENT_SPEC),
    ("ExternalSecret", &EXTERNAL_SECRET_SPEC),
    ("Job", &JOB_SPEC),
    ("Pod", &POD_SPEC),
    ("Service", &SERVICE_SPEC),
    ("StatefulSet", &STATEFUL_SET_SPEC),
];

pub static METADATA: Fields = Fields {
    noun: "`metadata`",
    keys: &[
        "annotations",
        "creationTimestamp",
        "deletionGracePeriodSeconds",
        "deletionTimestamp",
        "finalizers",
        "generateName",
        "generation",
        "labels",
        "managedFields",
        "name",
        "namespace",
        "ownerReferences",
        "resourceVersion",
        "selfLink",
        "uid",
    ],
    inner: &[],
};

static RESOURCES: Fields = Fields { noun: "`resources`", keys: &["claims", "limits", "requests"], inner: &[] };

static HTTP_GET: Fields =
    Fields { noun: "`httpGet`", keys: &["host", "httpHeaders", "path", "port", "scheme"], inner: &[] };

static PROBE: Fields = Fields {
    noun: "a probe",
    keys: &[
        "exec",
        "failureThreshold",
        "grpc",
        "httpGet",
        "initialDelaySeconds",
        "periodSeconds",
        "successThreshold",
        "tcpSocket",
        "terminationGracePeriodSeconds",
        "timeoutSeconds",
    ],
    inner: &[("httpGet", &HTTP_GET)],
};

static PORT: Fields = Fields {
    noun: "a container's port",
    keys: &["containerPort", "hostIP", "hostPort", "name", "protocol"],
    inner: &[],
};

static MOUNT: Fields = Fields {
    noun: "a volume's mount",
    keys: &["mountPath", "mountPropagation", "name", "readOnly", "recursiveReadOnly", "subPath", "subPathExpr"],
    inner: &[],
};

static CONTAINER_SECURITY: Fields = Fields {
    noun: "a container's `securityContext`",
    keys: &[
        "allowPrivilegeEscalation",
        "appArmorProfile",
        "capabilities",
        "privileged",
        "procMount",
        "readOnlyRootFilesystem",
        "runAsGroup",
        "runAsNonRoot",
        "runAsUser",
        "seLinuxOptions",
        "seccompProfile",
        "windowsOptions",
    ],
    inner: &[],
};

static POD_SECURITY: Fields = Fields {
    noun: "the pod's `securityContext`",
    keys: &[
        "appArmorProfile",
        "fsGroup",
        "fsGroupChangePolicy",
        "runAsGroup",
        "runAsNonRoot",
        "runAsUser",
        "seLinuxChangePolicy",
        "seLinuxOptions",
        "seccompProfile",
        "supplementalGroups",
        "supplementalGroupsPolicy",
        "sysctls",
        "windowsOptions",
    ],
    inner: &[],
};

pub static CONTAINER: Fields = Fields {
    noun: "a container",
    keys: CONTAINER_KEYS,
    inner: &[
        ("resources", &RESOURCES),
        ("livenessProbe", &PROBE),
        ("readinessProbe", &PROBE),
        ("startupProbe", &PROBE),
        ("ports", &PORT),
        ("volumeMounts", &MOUNT),
        ("securityContext", &CONTAINER_SECURITY),
    ],
};

static POD_SPEC: Fields = Fields {
    noun: "the pod's `spec`",
    keys: &[
        "activeDeadlineSeconds",
        "affinity",
        "automountServiceAccountToken",
        "containers",
        "dnsConfig",
        "dnsPolicy",
        "enableServiceLinks",
        "ephemeralContainers",
        "hostAliases",
        "hostIPC",
        "hostNetwork",
        "hostPID",
        "hostUsers",
        "hostname",
        "hostnameOverride",
        "imagePullSecrets",
        "initContainers",
        "nodeName",
        "nodeSelector",
        "os",
        "overhead",
        "preemptionPolicy",
        "priority",
        "priorityClassName",
        "readinessGates",
        "resourceClaims",
        "resources",
        "restartPolicy",
        "runtimeClassName",
        "schedulerName",
        "schedulingGates",
        "securityContext",
        "serviceAccount",
        "serviceAccountName",
        "setHostnameAsFQDN",
        "shareProcessNamespace",
        "subdomain",
        "terminationGracePeriodSeconds",
        "tolerations",
        "topologySpreadConstraints",
        "volumes",
    ],
    inner: &[("containers", &CONTAINER), ("initContainers", &CONTAINER), ("securityContext", &POD_SECURITY)],
};

static POD_TEMPLATE: Fields = Fields {
    noun: "the pod's `template`",
    keys: &["metadata", "spec"],
    inner: &[("metadata", &METADATA), ("spec", &POD_SPEC)],
};

static STRATEGY: Fields = Fields { noun: "`strategy`", keys: &["rollingUpdate", "type"], inner: &[] };

static DEPLOYMENT_SPEC: Fields = Fields {
    noun: "a Deployment's `spec`",
    keys: &[
        "minReadySeconds",
        "paused",
        "progressDeadlineSeconds",
        "replicas",
        "revisionHistoryLimit",
        "selector",
        "strategy",
        "template",
    ],
    inner: &[("template", &POD_TEMPLATE), ("strategy", &STRATEGY)],
};

static STATEFUL_SET_SPEC: Fields = Fields {
    noun: "a StatefulSet's `spec`",
    keys: &[
        "minReadySeconds",
        "ordinals",
        "persistentVolumeClaimRetentionPolicy",
        "podManagementPolicy",
        "replicas",
        "revisionHistoryLimit",
        "selector",
        "serviceName",
        "template",
        "updateStrategy",
        "volumeClaimTemplates",
    ],
    inner: &[("template", &POD_TEMPLATE)],
};

static DAEMON_SET_SPEC: Fields = Fields {
    noun: "a DaemonSet's `spec`",
    keys: &["minReadySeconds", "revisionHistoryLimit", "selector", "template", "updateStrategy"],
    inner: &[("template", &POD_TEMPLATE)],
};

static JOB_SPEC: Fields = Fields {
    noun: "a Job's `spec`",
    keys: &[
        "activeDeadlineSeconds",
        "backoffLimit",
        "backoffLimitPerIndex",
        "completionMode",
        "completions",
        "managedBy",
        "manualSelector",
        "maxFailedIndexes",
        "parallelism",
        "podFailurePolicy",
        "podReplacementPolicy",
        "selector",
        "successPolicy",
        "suspend",
        "template",
        "ttlSecondsAfterFinished",
    ],
    inner: &[("template", &POD_TEMPLATE)],
};

static JOB_TEMPLATE: Fields = Fields {
    noun: "`jobTemplate`",
    keys: &["metadata", "spec"],
    inner: &[("metadata", &METADATA), ("spec", &JOB_SPEC)],
};

static CRON_JOB_SPEC: Fields = Fields {
    noun: "a CronJob's `spec`",
    keys: &[
        "concurrencyPolicy",
        "failedJobsHistoryLimit",
        "jobTemplate",
        "schedule",
        "startingDeadlineSeconds",
        "successfulJobsHistoryLimit",
        "suspend",
        "timeZone",
    ],
    inner: &[("jobTemplate", &JOB_TEMPLATE)],
};

static SERVICE_PORT: Fields = Fields {
    noun: "a Service's port",
    keys: &["appProtocol", "name", "nodePort", "port", "protocol", "targetPort"],
    inner: &[],
};

static SERVICE_SPEC: Fields = Fields {
    noun: "a Service's `spec`",
    keys: &[
        "allocateLoadBalancerNodePorts",
        "clusterIP",
        "clusterIPs",
        "externalIPs",
        "externalName",
        "externalTrafficPolicy",
        "healthCheckNodePort",
        "internalTrafficPolicy",
        "ipFamilies",
        "ipFamilyPolicy",
        "loadBalancerClass",
        "loadBalancerIP",
        "loadBalancerSourceRanges",
        "ports",
        "publishNotReadyAddresses",
        "selector",
        "sessionAffinity",
        "sessionAffinityConfig",
        "trafficDistribution",
        "type",
    ],
    inner: &[("ports", &SERVICE_PORT)],
};

static STORE_REFERENCE: Fields = Fields { noun: "`secretStoreRef`", keys: &["kind", "name"], inner: &[] };

static SECRET_TARGET: Fields = Fields {
    noun: "`target`",
    keys: &["creationPolicy", "deletionPolicy", "immutable", "manifest", "name", "template"],
    inner: &[],
};

static EXTERNAL_SECRET_SPEC: Fields = Fields {
    noun: "an ExternalSecret's `spec`",
    keys: &["data", "dataFrom", "refreshInterval", "refreshPolicy", "secretStoreRef", "target"],
    inner: &[("secretStoreRef", &STORE_REFERENCE), ("target", &SECRET_TARGET)],
};
