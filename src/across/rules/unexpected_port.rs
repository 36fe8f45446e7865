//! `unreachable-address`: a service listens on one port, while its probe, its Service or its platform expects another.

use foldhash::HashSet;

use crate::across::address::Address;
use crate::across::comparison::{Comparison, Member, Outcome, Rule};
use crate::across::values::Value;
use crate::diagnostic::{Code, Finding, Text, phrase, text};
use crate::input::ExpectedPort;
use crate::project::TargetKind;
use crate::tree::{KeyPath, Node};

pub static RULE: Rule =
    Rule { applies: |project, _| project.targets.iter().any(|target| !target.plan.platforms.is_empty()), check };

/// The variables that tell ASP.NET Core where to listen. The first that is set counts.
const ASP_NET_VARIABLES: [&str; 4] = ["ASPNETCORE_URLS", "DOTNET_URLS", "ASPNETCORE_HTTP_PORTS", "HTTP_PORTS"];
/// Microsoft's images listen on 8080 from .NET 8 on, by "Default ASP.NET Core port changed from 80 to 8080".
const ASP_NET_IMAGE: &str = "dotnet/aspnet:";
const ASP_NET_PORT: u16 = 8080;
const FIRST_WITH_THAT_PORT: u32 = 8;
/// Any of these in a command starts a server of its own, which may be what listens.
const OTHER_SERVERS: &[&str] = &["apache2", "caddy", "httpd", "nginx", "s6-svscan", "supervisord"];

/// The port that a service listens on, and what says so.
struct Listener {
    port: u16,
    node: Node,
    path: KeyPath,
    /// Its variable is in the image, or it has none.
    is_of_image: bool,
}

fn check(comparison: &Comparison<'_>, outcome: &mut Outcome) {
    for member in comparison.selected() {
        let network = &member.record.network;
        if network.shares_localhost || member.record.kind() == TargetKind::Secondary {
            continue;
        }
        let Some(listener) = listener(comparison, member) else { continue };
        // What an image exposes says little once a deployment has moved the port.
        let expected =
            if network.expected.is_empty() && listener.is_of_image { &network.exposed } else { &network.expected };
        let Some(first) = expected.first() else { continue };

        let known = numbers_in(member);
        let may_be_served = |port: &ExpectedPort| port.number == listener.port || known.contains(&port.number);
        if !expected.iter().any(may_be_served) && !may_run_another_server(member) {
            outcome.report(member.record, finding(&listener, first));
        }
    }
}

fn listener(comparison: &Comparison<'_>, member: &Member<'_>) -> Option<Listener> {
    let record = member.record;
    let of_value = |value: &Value<'_>| {
        let text = value.node.value.to_text()?;
        let first = text.split(';').next()?;
        let port = first.parse().ok().or_else(|| u16::try_from(Address::of_url(first)?.port?).ok())?;
        let is_of_image = record.network.exposed.first().is_some_and(|port| port.span.file == value.node.span.file);
        (port != 0).then(|| Listener { port, node: value.node.clone(), path: value.path.clone(), is_of_image })
    };
    let variable = |name: &str| {
        member.values.values().find(|value| value.variable.is_some_and(|variable| variable.name.name == name))
    };

    if let Some(value) = ASP_NET_VARIABLES.into_iter().find_map(variable) {
        return of_value(value);
    }
    if let Some(value) = variable("PORT").filter(|_| !record.unread.contains(&"PORT".into())) {
        return of_value(value);
    }
    // What can't be seen may move a port that only a file or an image gives.
    if let Some(value) = member.values.get("server.port") {
        return of_value(value).filter(|_| value.variable.is_some() || record.shows_all_overrides());
    }
    let image = record.network.base_image.as_ref().filter(|image| record.is_closed() && has_new_asp_net_port(image))?;
    let is_set_in_code =
        comparison.mentions_in(comparison.home()?).has_any_word(&["UseUrls", "ConfigureKestrel", "Kestrel", "Urls"]);
    (!is_set_in_code).then(|| Listener {
        port: ASP_NET_PORT,
        node: image.clone(),
        path: KeyPath::default(),
        is_of_image: true,
    })
}

fn has_new_asp_net_port(image: &Node) -> bool {
    let version = image.as_str().and_then(|name| name.split_once(ASP_NET_IMAGE)).map(|(_, tag)| tag);
    let major = version.and_then(|tag| tag.split(['.', '-']).next()?.parse::<u32>().ok());
    major.is_some_and(|major| major >= FIRST_WITH_THAT_PORT)
}

/// The numbers in a target's values and command. A service may listen on several ports, and any of these may be one.
fn numbers_in(member: &Member<'_>) -> HashSet<u16> {
    let values = member.values.values().map(|value| &value.node);
    let mut numbers = HashSet::default();
    for text in values.chain(&member.record.command).filter_map(|node| node.value.to_text()) {
        let is_elsewhere = |address: Address<'_>| !address.is_local() && address.host.contains(char::is_alphabetic);
        if !Address::of_url(&text).is_some_and(is_elsewhere) {
            numbers.extend(
                text.split(|character: char| !character.is_ascii_digit())
                    .filter_map(|digits| digits.parse::<u16>().ok()),
            );
        }
    }
    numbers
}

fn may_run_another_server(member: &Member<'_>) -> bool {
    let record = member.record;
    let words = record.command.iter().chain(&record.network.base_image).filter_map(Node::as_str);
    words.into_iter().any(|word| OTHER_SERVERS.iter().any(|server| word.contains(server)))
}

fn finding(listener: &Listener, expected: &ExpectedPort) -> Finding {
    let Listener { port, node, path, .. } = listener;
    if path.0.is_empty() {
        let message = text!("the image listens on port {}, and {} expects another", phrase(ASP_NET_PORT), expected.by);
        return Finding::new(Code::UnreachableAddress, expected.span, message)
            .related(node.span, "this image sets the port")
            .help(text!("expect port {}, or set `ASPNETCORE_HTTP_PORTS`", phrase(ASP_NET_PORT)));
    }
    let words = format!("the service listens on port {port}, and is expected on another");
    let message = Text::revealing(node, words, "the service listens on this port, and is expected on another");
    Finding::new(Code::UnreachableAddress, node.span, message)
        .path(path.clone())
        .related(expected.span, text!("{} expects it here", expected.by))
        .help("use the same port in both places")
}
