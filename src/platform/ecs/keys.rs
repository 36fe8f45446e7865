//! The keys that a task definition may have. The AWS CLI refuses any other, and other clients drop it without a word.

use crate::input::Notes;
use crate::platform::MANIFEST;
use crate::tree::Node;

/// The members of `RegisterTaskDefinitionRequest` and of `TaskDefinition` in botocore 1.45's model of ECS.
pub const TASK: &[&str] = &[
    "compatibilities",
    "containerDefinitions",
    "cpu",
    "deleteRequestedAt",
    "deregisteredAt",
    "enableFaultInjection",
    "ephemeralStorage",
    "executionRoleArn",
    "family",
    "inferenceAccelerators",
    "ipcMode",
    "memory",
    "networkMode",
    "pidMode",
    "placementConstraints",
    "proxyConfiguration",
    "registeredAt",
    "registeredBy",
    "requiresAttributes",
    "requiresCompatibilities",
    "revision",
    "runtimePlatform",
    "status",
    "tags",
    "taskDefinitionArn",
    "taskRoleArn",
    "trustedExecutionConfiguration",
    "volumes",
];

/// The members of `ContainerDefinition` in the same model.
pub const CONTAINER: &[&str] = &[
    "command",
    "cpu",
    "credentialSpecs",
    "dependsOn",
    "disableNetworking",
    "dnsSearchDomains",
    "dnsServers",
    "dockerLabels",
    "dockerSecurityOptions",
    "entryPoint",
    "environment",
    "environmentFiles",
    "essential",
    "extraHosts",
    "firelensConfiguration",
    "healthCheck",
    "hostname",
    "image",
    "interactive",
    "links",
    "linuxParameters",
    "logConfiguration",
    "memory",
    "memoryReservation",
    "mountPoints",
    "name",
    "portMappings",
    "privileged",
    "pseudoTerminal",
    "readonlyRootFilesystem",
    "repositoryCredentials",
    "resourceRequirements",
    "restartPolicy",
    "secrets",
    "startTimeout",
    "stopTimeout",
    "systemControls",
    "ulimits",
    "user",
    "versionConsistency",
    "volumesFrom",
    "workingDirectory",
];

/// Reports each key of `node` that is not `known`. The rest of the task can still be read.
pub fn report_unknown(node: &Node, known: &[&str], notes: &mut Notes) {
    for entry in node.entries() {
        if !known.contains(&entry.key.name.as_str()) {
            notes.report(MANIFEST.unknown_key(entry, known));
        }
    }
}
