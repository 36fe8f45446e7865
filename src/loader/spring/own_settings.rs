//! The types of the settings that Spring Boot itself binds, and that services set most often.
//!
//! No class of the repository declares these. Most are bound only if their starter is on the classpath, so a value that
//! doesn't fit is a warning unless every service binds it.

use super::conversion::{DATA_SIZE, DURATION, VALUES};
use super::fields;
use super::placeholders::{self, OnUnset};
use super::properties::{Sources, as_text};
use crate::diagnostic::{Code, Finding, Severity, Text, suggest, text};
use crate::input::Notes;
use crate::loader::Service;
use crate::loader::values::{Fit, TextFormat};
use crate::schema::Kind;
use crate::source::strings::letters_and_digits;
use crate::tree::Node;

#[derive(Clone, Copy)]
enum Type {
    Integer,
    Bool,
    Duration,
    DataSize,
    Enum(&'static [&'static str]),
}

/// A service that has one of these in its files is a web service, or binds it whatever it is.
const ALWAYS_BOUND: [&str; 2] = ["server.port", "spring.main."];

/// Each is a field of the `@ConfigurationProperties` class with its prefix, in Spring Boot 3.5 or HikariCP.
const SETTINGS: &[(&str, Type)] = &[
    ("server.port", Type::Integer),
    ("server.shutdown", Type::Enum(&["graceful", "immediate"])),
    ("server.forward-headers-strategy", Type::Enum(&["native", "framework", "none"])),
    ("server.max-http-request-header-size", Type::DataSize),
    ("server.compression.enabled", Type::Bool),
    ("server.http2.enabled", Type::Bool),
    ("server.ssl.enabled", Type::Bool),
    ("server.servlet.session.timeout", Type::Duration),
    ("server.tomcat.connection-timeout", Type::Duration),
    ("server.tomcat.threads.max", Type::Integer),
    ("management.server.port", Type::Integer),
    ("spring.main.allow-bean-definition-overriding", Type::Bool),
    ("spring.main.allow-circular-references", Type::Bool),
    ("spring.main.banner-mode", Type::Enum(&["off", "console", "log", "false"])),
    ("spring.main.lazy-initialization", Type::Bool),
    ("spring.main.web-application-type", Type::Enum(&["none", "servlet", "reactive"])),
    ("spring.lifecycle.timeout-per-shutdown-phase", Type::Duration),
    ("spring.datasource.hikari.connection-timeout", Type::Integer),
    ("spring.datasource.hikari.idle-timeout", Type::Integer),
    ("spring.datasource.hikari.max-lifetime", Type::Integer),
    ("spring.datasource.hikari.maximum-pool-size", Type::Integer),
    ("spring.datasource.hikari.minimum-idle", Type::Integer),
    ("spring.jpa.open-in-view", Type::Bool),
    ("spring.jpa.show-sql", Type::Bool),
    ("spring.flyway.enabled", Type::Bool),
    ("spring.liquibase.enabled", Type::Bool),
    ("spring.data.mongodb.port", Type::Integer),
    ("spring.data.redis.port", Type::Integer),
    ("spring.data.redis.timeout", Type::Duration),
    ("spring.mail.port", Type::Integer),
    ("spring.rabbitmq.port", Type::Integer),
    ("spring.servlet.multipart.max-file-size", Type::DataSize),
    ("spring.servlet.multipart.max-request-size", Type::DataSize),
];

pub fn check(service: &Service, sources: &Sources<'_>, has_unseen_source: bool, notes: &mut Notes) {
    for &(name, of) in SETTINGS {
        let Some(written) = sources.get(name) else { continue };
        // The pipeline checks what the schema gives a type.
        if fields::field_of(service, name).is_some_and(|field| !matches!(field.kind, Kind::Any | Kind::String)) {
            continue;
        }
        let is_proof = !has_unseen_source && ALWAYS_BOUND.iter().any(|start| name.starts_with(start));

        let resolved = placeholders::resolved_value(sources, written, OnUnset::Unknown, &mut Notes::default());
        let value = resolved.as_ref().unwrap_or(written);
        if is_proof && notes.wanted.contains_key(&written.span) {
            placeholders::make_fatal(written.span, None, notes);
        } else if as_text(value).is_some_and(|text| !text.trim().is_empty() && !of.takes(&text, value)) {
            let severity = if is_proof { Severity::Error } else { Severity::Warning };
            let message = text!("Spring Boot expects {}, found {}", of.described(), value);
            let finding = Finding::new(Code::Type, written.span, message).path(fields::path_of(service, name));
            notes.report(finding.help(of.help()).severity(severity));
        }
    }
}

impl Type {
    fn takes(self, text: &str, value: &Node) -> bool {
        match self {
            Self::Integer => value.as_number().is_some() || (VALUES.integers.read)(text).is_some(),
            Self::Bool => (VALUES.bools.read)(text).is_some(),
            Self::Duration | Self::DataSize => !matches!((self.format().read)(value), Fit::Refused),
            Self::Enum(names) => names.contains(&letters_and_digits(text).as_str()),
        }
    }

    fn format(self) -> &'static TextFormat {
        if matches!(self, Self::DataSize) { &DATA_SIZE } else { &DURATION }
    }

    fn described(self) -> &'static str {
        match self {
            Self::Integer => "an integer",
            Self::Bool => "a bool",
            Self::Duration => "a duration",
            Self::DataSize => "a size",
            Self::Enum(_) => "one of its own words",
        }
    }

    fn help(self) -> Text {
        match self {
            Self::Integer => VALUES.integers.help.into(),
            Self::Bool => VALUES.bools.help.into(),
            Self::Duration | Self::DataSize => self.format().help.into(),
            Self::Enum(names) => text!("write {}", suggest::quoted_list(names, "or")),
        }
    }
}
