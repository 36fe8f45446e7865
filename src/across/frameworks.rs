//! The variables and keys that a runtime, a framework or a common library reads, and so no repository need mention.

use crate::layers::reads::is_ambient;
use crate::tree::KeyPath;

/// Each is from the list of variables in its product's own manual. A `*` stands for any text.
#[rustfmt::skip]
const VARIABLES: &[&str] = &[
    // Systems and runtimes.
    "PORT", "HOST", "PUID", "PGID", "UMASK", "LD_*", "MALLOC_*", "SSL_CERT_*", "*_CA_BUNDLE", "ALL_PROXY", "OMP_*",
    "GOGC", "GOTRACEBACK", "JAVA_*", "JDK_*", "JVM_*", "_JAVA_*", "CATALINA_*", "BPL_*", "RUBY*", "PHP_*", "ERL_*",
    "ELIXIR_*", "MIX_*", "RELEASE_*", "DENO_*", "BUN_*", "UV_*", "NPM_*", "YARN_*", "PIP_*", "POETRY_*", "COMPlus_*",
    "CORECLR_*", "TOKIO_*", "RAYON_*", "DOCKER_*",
    // Frameworks and servers.
    "RAILS_*", "RACK_*", "PUMA_*", "SIDEKIQ_*", "SECRET_KEY_BASE", "WEB_CONCURRENCY", "DJANGO_*", "FLASK_*",
    "GUNICORN_*", "UVICORN_*", "UWSGI_*", "CELERY_*", "FORWARDED_ALLOW_IPS", "NEXT_TELEMETRY_*", "NEXTAUTH_*", "NUXT_*",
    "NITRO_*", "PRISMA_*", "CHOKIDAR_*", "WATCHPACK_*", "SPRING_*", "SERVER_*", "MANAGEMENT_*", "LOGGING_*",
    "Logging__*", "Kestrel__*", "Serilog__*", "QUARKUS_*", "MICRONAUT_*", "GIN_MODE", "ROCKET_*", "PHX_*", "APP_ENV",
    "APP_DEBUG", "SYMFONY_*", "APACHE_*", "NGINX_*", "SERVICE_BINDING_ROOT", "SESSION_DRIVER", "SESSION_LIFETIME",
    "SESSION_ENCRYPT", "SESSION_PATH", "SESSION_DOMAIN", "CACHE_STORE", "CACHE_PREFIX",
    // Agents, clients, and the images that share a service's `.env`.
    "OTEL_*", "DD_*", "NEW_RELIC_*", "ELASTIC_APM_*", "SENTRY_*", "APPLICATIONINSIGHTS_*", "AWS_*", "AZURE_*",
    "GOOGLE_APPLICATION_CREDENTIALS", "GOOGLE_CLOUD_*", "GRPC_*", "PGHOST", "PGPORT", "PGUSER", "PGPASSWORD",
    "PGDATABASE", "PGSSL*", "POSTGRES_DB", "POSTGRES_USER", "POSTGRES_PASSWORD", "MYSQL_ROOT_*", "MONGO_INITDB_*",
];

/// The sections of Spring Boot's and ASP.NET Core's own settings, of their usual libraries, and of Feathers,
/// in lower case.
#[rustfmt::skip]
const SECTIONS: &[&str] = &[
    "spring", "server", "management", "logging", "info", "debug", "trace", "eureka", "resilience4j", "springdoc",
    "allowedhosts", "kestrel", "urls", "serilog", "nlog", "applicationinsights", "reverseproxy", "authentication",
];

pub fn reads_variable(name: &str) -> bool {
    is_ambient(name) || VARIABLES.iter().any(|pattern| matches(pattern, name))
}

pub fn reads_key(path: &KeyPath) -> bool {
    path.names().first().is_some_and(|section| SECTIONS.contains(&section.to_lowercase().as_str()))
}

fn matches(pattern: &str, name: &str) -> bool {
    match pattern.split_once('*') {
        Some((start, end)) => name.starts_with(start) && name.ends_with(end),
        None => pattern == name,
    }
}
