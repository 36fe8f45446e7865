//! What an image's name says of it.

use crate::loader::file_names::words;
use crate::platform::Sighting;
use crate::source::strings::is_among;

/// Words in the names of images that services run beside.
pub const STOCK: &str = "postgres postgresql postgis pgvector timescaledb pgbouncer mysql mariadb mssql mongo mongodb redis valkey memcached \
    cassandra clickhouse cockroach couchdb influxdb neo4j elasticsearch opensearch kibana logstash meilisearch solr rabbitmq kafka \
    zookeeper redpanda nats mosquitto nginx httpd traefik caddy haproxy envoy varnish minio seaweedfs localstack azurite mailhog mailpit \
    maildev mailcatcher smtp adminer pgadmin4 phpmyadmin prometheus alertmanager grafana loki tempo jaeger jaegertracing zipkin \
    collector exporter keycloak vault consul etcd sonarqube selenium certbot watchtower busybox alpine ubuntu debian curl kubectl";
pub const RUNTIMES: &str = "node python golang ruby php openjdk temurin maven gradle rust bun deno sdk";

/// Without its registry, its owner and its tag.
pub fn image_name(sighting: &Sighting) -> &str {
    let image = sighting.image.as_deref().unwrap_or(&sighting.name);
    image.rsplit('/').next().and_then(|last| last.split([':', '@']).next()).unwrap_or(image)
}

pub fn is_stock(sighting: &Sighting) -> bool {
    let image = sighting.image.as_deref().unwrap_or(&sighting.name).split(':').next().unwrap_or_default();
    image.split('/').flat_map(words).any(|word| is_among(word, STOCK))
        || words(image_name(sighting)).any(|word| is_among(word, RUNTIMES))
}
