//! What an image's name says of it.

use crate::loader::file_names::words;
use crate::platform::{Depth, Workload};

/// Words in the names of the images that services run beside, from Docker Hub's official and most pulled images.
const STOCK: &[&str] = &[
    "adminer",
    "alertmanager",
    "azurite",
    "caddy",
    "cassandra",
    "certbot",
    "clickhouse",
    "cockroach",
    "collector",
    "consul",
    "couchdb",
    "curl",
    "elasticsearch",
    "envoy",
    "etcd",
    "exporter",
    "grafana",
    "haproxy",
    "httpd",
    "influxdb",
    "jaeger",
    "jaegertracing",
    "kafka",
    "keycloak",
    "kibana",
    "kubectl",
    "localstack",
    "logstash",
    "loki",
    "mailcatcher",
    "maildev",
    "mailhog",
    "mailpit",
    "mariadb",
    "meilisearch",
    "memcached",
    "minio",
    "mongo",
    "mongodb",
    "mosquitto",
    "mssql",
    "mysql",
    "nats",
    "neo4j",
    "nginx",
    "opensearch",
    "pgadmin4",
    "pgbouncer",
    "pgvector",
    "phpmyadmin",
    "postgis",
    "postgres",
    "postgresql",
    "prometheus",
    "rabbitmq",
    "redis",
    "redpanda",
    "seaweedfs",
    "selenium",
    "smtp",
    "solr",
    "sonarqube",
    "tempo",
    "timescaledb",
    "traefik",
    "valkey",
    "varnish",
    "vault",
    "watchtower",
    "zipkin",
    "zookeeper",
];
/// Any image may be built on one of these.
const SYSTEMS: &[&str] = &["alpine", "busybox", "debian", "ubuntu"];
/// These run whatever code is mounted into them.
const RUNTIMES: &[&str] =
    &["bun", "deno", "golang", "gradle", "maven", "node", "openjdk", "php", "python", "ruby", "rust", "sdk", "temurin"];

/// The name without its registry, its owner and its tag. A workload that has no image goes by its own name.
pub fn short_name(workload: &Workload) -> &str {
    let image = workload.image.as_deref().unwrap_or(&workload.name);
    let last = image.rsplit('/').next().unwrap_or(image);
    last.split([':', '@']).next().unwrap_or(last)
}

/// Whether the workload runs a well-known image, such as a database or a bare runtime.
pub fn is_stock(workload: &Workload) -> bool {
    let image = workload.image.as_deref().unwrap_or(&workload.name);
    is_infrastructure(image) || is_runtime(workload) || SYSTEMS.contains(&short_name(workload))
}

/// Whether an image or a folder is named for a database, a proxy or the like.
pub fn is_infrastructure(name: &str) -> bool {
    let without_tag = name.split(':').next().unwrap_or(name);
    without_tag.split('/').flat_map(words).any(|word| STOCK.contains(&word))
}

pub fn is_runtime(workload: &Workload) -> bool {
    RUNTIMES.contains(&short_name(workload)) || short_name(workload) == "eclipse-temurin"
}

/// Whether nothing says what the workload's image is called. What is read by shape may go by any name near it.
pub fn is_nameless(workload: &Workload) -> bool {
    workload.image.is_none() || workload.depth != Depth::Exact || is_placeholder(short_name(workload))
}

/// One placeholder may stand for several images, so there the workloads' own names must agree too.
pub fn are_same(one: &Workload, other: &Workload) -> bool {
    short_name(one) == short_name(other) && (one.name == other.name || !is_placeholder(short_name(one)))
}

/// `shop-api-${STAGE}` gives `shop-api`.
pub fn without_placeholders(short_name: &str) -> String {
    let mut parts = short_name.split("${");
    let start = parts.next().unwrap_or_default();
    let rests = parts.filter_map(|part| Some(part.split_once('}')?.1));
    [start].into_iter().chain(rests).collect()
}

/// Whether a deploy step puts the real name in, as for `${IMAGE}` or `IMAGE_NAME`.
pub fn is_placeholder(short_name: &str) -> bool {
    short_name.contains(['$', '<', '%']) || short_name == short_name.to_uppercase()
}
