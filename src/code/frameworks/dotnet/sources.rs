//! Finds the sources that code adds to the configuration, beside or in place of those of the default host.

use super::keys::is_builder;
use super::project::Project;
use crate::code::frameworks::Gathered;
use crate::code::term::{Link, Term};
use crate::code::trace::{FileName, Step, argument, ends_in, links};
use crate::loader::{Added, AddedSource};
use crate::schema::AutoEnv;

/// The calls that make a host with the usual sources.
const HOSTS: &[&str] = &["CreateApplicationBuilder", "CreateBuilder", "CreateDefaultBuilder", "CreateSlimBuilder"];
/// The variables that name the host's environment, the stronger first.
const ENVIRONMENT_VARIABLES: &[&str] = &["DOTNET_ENVIRONMENT", "ASPNETCORE_ENVIRONMENT"];

pub fn add(steps: &[Step], project: &Project, gathered: &mut Gathered) {
    if project.keeps_null {
        gathered.wiring.switches.push("keepsNull");
    }

    let mut of_host = Vec::new();
    let mut standing_alone = Vec::new();
    let mut host = None;
    for step in steps.iter().filter(|step| step.is_reached || is_handed_a_builder(step.links())) {
        let Some((call, receiver)) = step.links().split_last() else { continue };
        if call.is_any_of(HOSTS) && host.is_none() {
            host = Some(call.span);
            of_host.insert(0, Added { source: AddedSource::Usual, span: call.span });
        } else if ends_in(step.links(), &[&["Sources", "Clear"]]) && step.conditions.is_empty() {
            of_host.clear();
        } else if is_builder(receiver)
            && let Some(source) = source(call, step, project)
        {
            let is_alone = receiver.iter().any(|link| link.name == "ConfigurationBuilder");
            let list = if is_alone { &mut standing_alone } else { &mut of_host };
            list.push(Added { source, span: call.span });
        }
    }

    // A builder beside the host's often serves only a logger, so it adds what the host lacks and overrides nothing.
    if host.is_none() && standing_alone.is_empty() && !of_host.is_empty() {
        of_host.insert(0, Added { source: AddedSource::Usual, span: gathered.evidence() });
    }
    gathered.wiring.sources = [standing_alone, of_host].concat();
    gathered.wiring.reads_files = true;
}

/// A function that is given a builder is likely called with the host's, even where the call isn't seen.
fn is_handed_a_builder(chain: &[Link]) -> bool {
    chain
        .first()
        .is_some_and(|start| start.name != "ConfigurationBuilder" && !start.is_any_of(&["Host", "WebApplication"]))
}

fn source(call: &Link, step: &Step, project: &Project) -> Option<AddedSource> {
    let is_certain = step.conditions.is_empty();
    let is_for_developers = |test: &Term| test.last_link_named("IsDevelopment").is_some();
    if step.conditions.iter().any(|condition| condition.holds && is_for_developers(&condition.test)) {
        return None;
    }
    Some(match call.name.as_str() {
        // A developer's secrets are on that developer's machine alone.
        "AddUserSecrets" => return None,
        "AddJsonFile" | "AddYamlFile" | "AddIniFile" if step.is_reached => {
            let is_optional = argument(call, 1, "optional").is_some_and(|flag| flag.flag() != Some(false));
            let mut name = FileName::default();
            name.is_guessed = step.links().iter().any(|link| link.name == "SetBasePath");
            add_name(argument(call, 0, "path")?, &mut name);
            AddedSource::File(name.into_file(&project.folder, is_certain && !is_optional))
        }
        "AddEnvironmentVariables" if step.is_reached => match argument(call, 0, "prefix").map(Term::text) {
            Some(None) => AddedSource::Unknown,
            prefix => AddedSource::Variables(AutoEnv {
                prefix: prefix.flatten().unwrap_or_default().into(),
                separator: "__".into(),
            }),
        },
        "AddCommandLine" if call.listed().len() == 1 => AddedSource::Arguments,
        name if name.starts_with("Add") => AddedSource::Unknown,
        _ => return None,
    })
}

fn add_name(name: &Term, parts: &mut FileName) {
    let chain = links(name);
    if let Some(pieces) = name.operands("join").or(name.operands("+")) {
        for piece in pieces {
            add_name(piece, parts);
        }
    } else if let Some([read, fallback]) = name.operands("??") {
        add_name(read, parts);
        fall_back(fallback, parts);
    } else if let Some([_, fallback, read]) = name.operands("if") {
        add_name(read, parts);
        fall_back(fallback, parts);
    } else if ends_in(chain, &[&["EnvironmentName"]]) {
        parts.add_variables(ENVIRONMENT_VARIABLES, Some("Production"));
    } else if let Some(variable) = name.last_link_named("GetEnvironmentVariable").and_then(|call| call.argument(0)) {
        parts.add_variable(variable);
    } else if ends_in(chain, &[&["Path", "Combine"]]) {
        for (position, piece) in chain[chain.len() - 1].listed().iter().enumerate() {
            parts.push_text(if position == 0 { "" } else { "/" });
            add_name(piece, parts);
        }
    } else if ends_in(chain, &[&["ContentRootPath"], &["BaseDirectory"], &["GetCurrentDirectory"]]) {
        parts.push_text(".");
    } else {
        parts.add_text(name);
    }
}

fn fall_back(value: &Term, parts: &mut FileName) {
    match links(value) {
        [.., of, name] if of.name == "Environments" => parts.fall_back(Some(&name.name)),
        _ => parts.fall_back(value.text()),
    }
}
