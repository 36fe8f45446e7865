//! `unreachable-address`: a container is told to reach `localhost`, or a near miss of a neighbour's name, for what is
//! another container.

use heck::ToSnakeCase;

use crate::across::address::Address;
use crate::across::comparison::{Comparison, Member, Outcome, Rule};
use crate::across::values::Value;
use crate::diagnostic::{Code, Finding, Text, suggest};
use crate::input::{Neighbour, Network};
use crate::project::TargetKind;

pub static RULE: Rule =
    Rule { applies: |project, _| project.targets.iter().any(|target| !target.plan.platforms.is_empty()), check };

/// An address under a name with one of these words is handed to a browser, compared with, or listened on.
#[rustfmt::skip]
const NOT_DIALLED: &[&str] = &[
    "advertise", "advertised", "allow", "allowed", "audience", "authority", "bind", "browser", "callback", "client", "cookie",
    "cors", "domain", "external", "front", "frontend", "issuer", "link", "listen", "listeners", "login", "logout",
    "origin", "origins", "proxy", "public", "react", "redirect", "site", "test", "ui", "vite", "vue", "web",
];

/// A server that people run from its stock image.
struct Product {
    /// How its images, its URLs' schemes and the settings for it call it.
    words: &'static [&'static str],
    /// Its default, from its own manual.
    port: u16,
}

const PRODUCTS: &[Product] = &[
    Product { words: &["postgres", "postgresql", "postgis", "pgvector", "timescaledb"], port: 5432 },
    Product { words: &["mysql", "mariadb"], port: 3306 },
    Product { words: &["mssql", "sqlserver"], port: 1433 },
    Product { words: &["redis", "rediss", "valkey"], port: 6379 },
    Product { words: &["mongo", "mongodb"], port: 27017 },
    Product { words: &["rabbitmq", "amqp"], port: 5672 },
    Product { words: &["kafka", "redpanda"], port: 9092 },
    Product { words: &["elasticsearch", "opensearch"], port: 9200 },
    Product { words: &["memcached"], port: 11211 },
    Product { words: &["nats"], port: 4222 },
];
/// The first of the products are those that a name such as `DB_HOST` may mean.
const DATABASES: usize = 3;

fn check(comparison: &Comparison<'_>, outcome: &mut Outcome) {
    for member in comparison.selected().filter(|member| member.record.network.others().next().is_some()) {
        for value in member.values.values().filter(|value| is_what_it_gets(member, value)) {
            let Some(address) = value.text().and_then(|text| Address::of(value.name(), text)) else { continue };
            let words = value.path.to_string().to_snake_case();
            let words = Vec::from_iter(words.split('_'));
            let finding = if address.is_local() {
                of_localhost(member, value, &address, &words)
            } else {
                of_near_miss(&member.record.network, value, &address)
            };
            if let Some(finding) = finding.filter(|finding| !outcome.has(member.record, finding.at.span)) {
                outcome.report(member.record, finding);
            }
        }
    }
}

/// A source that can't be seen may lie over a file or a default, and another command may not load them.
fn is_what_it_gets(member: &Member<'_>, value: &Value<'_>) -> bool {
    let record = member.record;
    match value.variable {
        Some(variable) if !variable.is_loaded => true,
        _ => record.shows_all_overrides() && record.kind() != TargetKind::Secondary && !value.is_default,
    }
}

fn of_localhost(member: &Member<'_>, value: &Value<'_>, address: &Address<'_>, words: &[&str]) -> Option<Finding> {
    let network = &member.record.network;
    if network.shares_localhost || words.iter().any(|word| NOT_DIALLED.contains(word)) {
        return None;
    }
    let port = address.port.or_else(|| port_beside(member, value)).and_then(|port| u16::try_from(port).ok());
    if network.expected.iter().chain(&network.exposed).any(|own| Some(own.number) == port) {
        return None;
    }

    let meant = if address.is_for_the_web() {
        network.others().find(|neighbour| is_web_server_for(neighbour, port, words))?
    } else {
        network.others().find(|neighbour| is_server_for(neighbour, address.scheme, port, words))?
    };
    let name = &meant.names[0];
    let message = format!("in a container, `{}` is the container itself, and not `{name}`", address.host);
    let help = match value.variable {
        Some(_) => format!("write `{name}` for the host"),
        None => format!("override it in the deployment, with `{name}` for the host"),
    };
    Some(finding(value, message, help, meant))
}

/// The value of `DB_PORT`, for `DB_HOST`.
fn port_beside(member: &Member<'_>, host: &Value<'_>) -> Option<u32> {
    let stem = host.path.to_string().to_lowercase();
    let wanted = format!("{}port", stem.strip_suffix("host")?);
    let port = member.values.values().find(|value| value.path.to_string().to_lowercase() == wanted)?;
    port.node.value.to_text()?.parse().ok()
}

/// A browser reaches a published port on `localhost`, so such an address may be meant for one.
fn is_web_server_for(neighbour: &Neighbour, port: Option<u16>, words: &[&str]) -> bool {
    let Some(port) = port else { return false };
    if product_of(neighbour).is_some_and(|product| product.port == port) {
        return true;
    }
    let own_words = neighbour.names[0].to_snake_case();
    neighbour.published.is_empty() && own_words.split('_').all(|word| words.contains(&word))
}

fn is_server_for(neighbour: &Neighbour, scheme: Option<&str>, port: Option<u16>, words: &[&str]) -> bool {
    let product = product_of(neighbour);
    if let Some(port) = port {
        let has_port = neighbour.ports.contains(&port) || neighbour.published.contains(&port);
        return product.is_some_and(|product| has_port || product.port == port)
            || (has_port && words.contains(&neighbour.names[0].as_str()));
    }
    let Some(product) = product else { return false };
    let scheme = scheme.and_then(|scheme| scheme.split('+').next());
    let is_database = PRODUCTS[..DATABASES].iter().any(|database| database.port == product.port);
    scheme.iter().chain(words).any(|word| product.words.contains(word))
        || (scheme.is_none() && is_database && words.iter().any(|word| ["db", "database"].contains(word)))
}

/// A Service has no image, and is known by its port.
fn product_of(neighbour: &Neighbour) -> Option<&'static Product> {
    let Some(image) = &neighbour.image else {
        return PRODUCTS.iter().find(|product| neighbour.ports.contains(&product.port));
    };
    let name = image.split([':', '@']).next()?;
    let is_tool =
        ["admin", "commander", "exporter", "express", "insight", "ui"].iter().any(|word| name.ends_with(word));
    PRODUCTS.iter().find(|product| !is_tool && name.split(['/', '-']).any(|word| product.words.contains(&word)))
}

fn of_near_miss(network: &Network, value: &Value<'_>, address: &Address<'_>) -> Option<Finding> {
    let host = address.host;
    let names_of =
        || network.neighbours.iter().flat_map(|neighbour| neighbour.names.iter().map(move |name| (neighbour, name)));
    if host.contains('.') || value.is_secret() || names_of().any(|(_, name)| name.eq_ignore_ascii_case(host)) {
        return None;
    }
    let (meant, name) = names_of().find(|(_, name)| suggest::is_near_miss(host, name))?;
    let message = format!("nothing in this deployment is called `{host}`");
    Some(finding(value, message, suggest::did_you_mean(name).to_string(), meant))
}

fn finding(value: &Value<'_>, message: String, help: String, meant: &Neighbour) -> Finding {
    let message = Text::revealing(&value.node, message, "the container can't reach this address");
    value.finding(Code::UnreachableAddress, message).related(meant.span, "this runs beside it").help(Text::revealing(
        &value.node,
        help,
        "use the name of the container that it is for",
    ))
}
