//! The forms that the values in a Compose file may take, from the JSON Schema of the Compose Specification.
//!
//! Those of a service's variables and its command are left out, since merging the service checks them.

use Notation::{Choice, Keys, List, Named, Null, Scalar, Text};

/// A value is sound if it has one of these forms.
type Notations = &'static [Notation];

pub enum Notation {
    Null,
    Text,
    /// A string, a number or a bool.
    Scalar,
    Choice(&'static [&'static str]),
    List(Notations),
    /// A map whose keys are names of the user's choice.
    Named(Notations),
    /// A map with some keys whose values are checked, and others that are only known.
    Keys(&'static [(&'static str, Notations)], &'static [&'static str]),
}

pub const SERVICE: &[(&str, Notations)] = &[
    ("build", BUILD),
    ("cap_add", TEXTS),
    ("cap_drop", TEXTS),
    ("configs", GRANTS),
    ("container_name", TEXT),
    ("depends_on", DEPENDS_ON),
    ("deploy", DEPLOY),
    ("dns", TEXT_OR_TEXTS),
    ("expose", &[List(SCALAR)]),
    ("external_links", TEXTS),
    ("extra_hosts", &[List(TEXT), Named(TEXT_OR_TEXTS)]),
    ("healthcheck", HEALTHCHECK),
    ("hostname", TEXT),
    ("labels", PAIRS),
    ("links", TEXTS),
    ("logging", &[Keys(&[("driver", TEXT)], &["options"])]),
    ("network_mode", TEXT),
    ("networks", &[List(TEXT), Named(ATTACHMENT)]),
    ("platform", TEXT),
    ("ports", &[List(PORT)]),
    ("restart", TEXT),
    ("secrets", GRANTS),
    ("security_opt", TEXTS),
    ("stop_grace_period", TEXT),
    ("sysctls", PAIRS),
    ("tmpfs", TEXT_OR_TEXTS),
    ("user", TEXT),
    ("volumes", &[List(MOUNT)]),
    ("volumes_from", TEXTS),
    ("working_dir", TEXT),
];

pub const DECLARATIONS: &[(&str, Notations)] = &[
    ("configs", &[Named(CONFIG)]),
    ("networks", &[Named(NETWORK)]),
    ("secrets", &[Named(SECRET)]),
    ("volumes", &[Named(VOLUME)]),
];

const TEXT: Notations = &[Text];
const SCALAR: Notations = &[Scalar];
const TEXTS: Notations = &[List(TEXT)];
const TEXT_OR_TEXTS: Notations = &[Text, List(TEXT)];
const PAIRS: Notations = &[Named(&[Scalar, Null]), List(TEXT)];
const BUILD: Notations = &[
    Text,
    Keys(
        &[("context", TEXT), ("dockerfile", TEXT), ("secrets", GRANTS), ("target", TEXT)],
        &[
            "additional_contexts",
            "args",
            "cache_from",
            "cache_to",
            "dockerfile_inline",
            "entitlements",
            "extra_hosts",
            "isolation",
            "labels",
            "network",
            "no_cache",
            "no_cache_filter",
            "platforms",
            "privileged",
            "provenance",
            "pull",
            "sbom",
            "shm_size",
            "ssh",
            "tags",
            "ulimits",
        ],
    ),
];
const GRANTS: Notations = &[List(&[Text, Keys(&[], &["gid", "mode", "source", "target", "uid"])])];
const CONDITION: Notations = &[Choice(&["service_started", "service_healthy", "service_completed_successfully"])];
const DEPENDS_ON: Notations = &[List(TEXT), Named(&[Keys(&[("condition", CONDITION)], &["required", "restart"])])];
const LIMITS: Notations = &[Keys(&[("memory", TEXT)], &["cpus", "pids"])];
const RESERVATIONS: Notations = &[Keys(&[("memory", TEXT)], &["cpus", "devices", "generic_resources"])];
const UPDATE: Notations =
    &[Keys(&[], &["delay", "failure_action", "max_failure_ratio", "monitor", "order", "parallelism"])];
const DEPLOY: Notations = &[
    Null,
    Keys(
        &[
            ("placement", &[Keys(&[], &["constraints", "max_replicas_per_node", "preferences"])]),
            ("replicas", SCALAR),
            ("resources", &[Keys(&[("limits", LIMITS), ("reservations", RESERVATIONS)], &[])]),
            ("restart_policy", &[Keys(&[], &["condition", "delay", "max_attempts", "window"])]),
            ("rollback_config", UPDATE),
            ("update_config", UPDATE),
        ],
        &["endpoint_mode", "labels", "mode"],
    ),
];
const HEALTHCHECK: Notations = &[Keys(
    &[("interval", TEXT), ("start_interval", TEXT), ("start_period", TEXT), ("test", TEXT_OR_TEXTS), ("timeout", TEXT)],
    &["disable", "retries"],
)];
const ATTACHMENT: Notations = &[
    Null,
    Keys(
        &[("aliases", TEXTS)],
        &[
            "driver_opts",
            "gw_priority",
            "interface_name",
            "ipv4_address",
            "ipv6_address",
            "link_local_ips",
            "mac_address",
            "priority",
        ],
    ),
];
const PORT: Notations =
    &[Scalar, Keys(&[], &["app_protocol", "host_ip", "mode", "name", "protocol", "published", "target"])];
const MOUNT: Notations = &[
    Text,
    Keys(
        &[("type", &[Choice(&["bind", "cluster", "image", "npipe", "tmpfs", "volume"])])],
        &["bind", "consistency", "image", "read_only", "source", "target", "tmpfs", "volume"],
    ),
];
const NETWORK: Notations = &[
    Null,
    Keys(
        &[("ipam", &[Keys(&[], &["config", "driver", "options"])])],
        &[
            "attachable",
            "driver",
            "driver_opts",
            "enable_ipv4",
            "enable_ipv6",
            "external",
            "internal",
            "labels",
            "name",
        ],
    ),
];
const VOLUME: Notations = &[Null, Keys(&[], &["driver", "driver_opts", "external", "labels", "name"])];
const SECRET: Notations =
    &[Keys(&[], &["driver", "driver_opts", "environment", "external", "file", "labels", "name", "template_driver"])];
const CONFIG: Notations =
    &[Keys(&[], &["content", "environment", "external", "file", "labels", "name", "template_driver"])];
