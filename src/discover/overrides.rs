//! Lays a project file's keys over what was discovered, and builds the project's services and targets from both.
//!
//! The repository moves on while the file stays, so an entry that names nothing is a warning and never stops a run.

use rayon::prelude::*;

use super::service::Discovered;
use super::targets::Proposed;
use super::{settings, stale};
use crate::code::{self, Declared, Gathered};
use crate::diagnostic::{Checked, Finding};
use crate::input::{Block, PROJECT, Reads};
use crate::layers;
use crate::loader::{self, Service};
use crate::platform::{self, Depth};
use crate::project::{self, FoundService, Loading, Project, Target, TargetKind, alone, service, target};
use crate::tree::{Entry, Key, Node};

/// The keys that stand at the top of a project file and say something of one service.
const SERVICE_KEYS: &[&str] = &["schema", "code", "loader", "autoEnv", "autoCli", "fields", "types", "checks"];

/// One service, with what the project file says of it.
struct Overridden {
    name: Key,
    discovered: Discovered,
    keys: Node,
}

/// What discovery read in a service's source.
struct FoundCode {
    declared: Option<Declared>,
    gathered: Option<Gathered>,
    reads: Reads,
}

/// `written` is the top of the project file.
pub fn lay(project: &mut Project, mut services: Vec<Discovered>, written: &Node) -> Loading<()> {
    project.read_catalog(written).map_err(alone)?;
    project.read_documents(written)?;

    let mut stale = Vec::new();
    if written.get("services").is_none() && services.len() <= 1 {
        fill(project, services.pop().unwrap_or_default(), written, &mut stale)?;
    } else {
        let overridden = match written.get("services") {
            Some(entries) => by_name(services, entries, &mut stale)?,
            None => from_the_top(project, services, written, &mut stale),
        };
        add_services(project, overridden, &mut stale)?;
    }
    project.discovery.get_or_insert_default().stale_overrides = stale;
    Ok(())
}

/// Pairs each service with its entry under `services`. An entry that is left over may still add a service.
fn by_name(services: Vec<Discovered>, written: &Node, stale: &mut Vec<Finding>) -> Loading<Vec<Overridden>> {
    let found_names = Vec::from_iter(services.iter().map(|service| service.found.name.clone()));
    let mut overridden = Vec::new();
    for discovered in services {
        let entry = written.entry(&discovered.found.name);
        let name = entry.map_or(Key::new(&discovered.found.name, written.span), |entry| entry.key.clone());
        let keys = entry.map_or(Node::map([], written.span), |entry| entry.node.clone());
        if !is_dropped(&keys) {
            overridden.push(Overridden { name, discovered, keys });
        }
    }

    for entry in written.entries() {
        project::check_overrides(entry).map_err(alone)?;
        if found_names.iter().any(|name| entry.key.name == name.as_str()) {
            continue;
        }
        if is_complete_service(&entry.node) {
            overridden.push(Overridden {
                name: entry.key.clone(),
                discovered: Discovered::default(),
                keys: entry.node.clone(),
            });
        } else {
            stale.push(stale::unknown("service", &entry.key, found_names.iter().map(String::as_str)));
        }
    }
    Ok(overridden)
}

/// The file was written for one service, and the repository has several now.
///
/// Each entry of `targets` goes to every service that has such a target. The other keys go to the service at the root.
fn from_the_top(
    project: &Project,
    services: Vec<Discovered>,
    written: &Node,
    stale: &mut Vec<Finding>,
) -> Vec<Overridden> {
    let is_at_root =
        |service: &Discovered| service.found.folder.as_ref().is_some_and(|folder| folder.value == project.folder());
    let own_keys = Vec::from_iter(written.entries().iter().filter(|entry| SERVICE_KEYS.contains(&&*entry.key.name)));
    let targets = written.get("targets").map_or(&[][..], Node::entries);
    let has_target = |service: &Discovered, entry: &Entry| service.targets.iter().any(|target| names(entry, target));
    let unclaimed =
        Vec::from_iter(targets.iter().filter(|entry| !services.iter().any(|service| has_target(service, entry))));
    if !services.iter().any(is_at_root) {
        let homeless = own_keys.iter().chain(&unclaimed);
        stale.extend(
            homeless.map(|entry| stale::without_service(&entry.key, services.iter().map(|own| &*own.found.name))),
        );
    }

    let mut overridden = Vec::new();
    for discovered in services {
        let mut its_targets = Vec::from_iter(targets.iter().filter(|entry| has_target(&discovered, entry)));
        let mut keys = Vec::new();
        if is_at_root(&discovered) {
            keys.extend(own_keys.iter().copied().cloned());
            its_targets.extend(&unclaimed);
        }
        keys.push(Entry {
            key: Key::new("targets", written.span),
            node: Node::map(its_targets.into_iter().cloned(), written.span),
        });
        let name = Key::new(&discovered.found.name, written.span);
        overridden.push(Overridden { name, discovered, keys: Node::map(keys, written.span) });
    }
    overridden
}

fn add_services(project: &mut Project, overridden: Vec<Overridden>, stale: &mut Vec<Finding>) -> Loading<()> {
    let build = |Overridden { name, discovered, keys }| {
        let mut stale = Vec::new();
        let mut service = project.new_service(&name, &keys).map_err(alone)?;
        service.read_documents(&keys)?;
        fill(&mut service, discovered, &keys, &mut stale)?;
        Loading::Ok((service, stale))
    };
    let built: Vec<_> = overridden.into_par_iter().map(build).collect();

    let mut faults = Vec::new();
    for outcome in built {
        match outcome {
            Ok((service, own_stale)) => {
                project.services.push(service);
                stale.extend(own_stale);
            }
            Err(findings) => faults.extend(findings),
        }
    }
    if faults.is_empty() { Ok(()) } else { Err(faults) }
}

/// Gives `project` its service and its targets.
fn fill(project: &mut Project, discovered: Discovered, keys: &Node, stale: &mut Vec<Finding>) -> Loading<()> {
    let Discovered { found, declared, gathered, reads, targets: proposed, .. } = discovered;
    let found_loader = found.loader.as_ref().map(|loader| Node::from_json(&loader.value, loader.evidence.span));
    let keys = &with_default(keys, "loader", found_loader);
    let loader = loader::choose(keys.get("loader"), project.folder()).map_err(alone)?;
    let row = match &declared {
        Some(declared) if keys.get("loader").is_none() => declared.loader.loader,
        _ => loader.loader,
    };

    let targets = targets_of(project, &row, &proposed, keys, stale).map_err(alone)?;
    if targets.is_empty() {
        if proposed.is_empty() {
            stale.extend(
                keys.entries()
                    .iter()
                    .filter(|entry| SERVICE_KEYS.contains(&&*entry.key.name))
                    .map(stale::without_target),
            );
        }
        return Ok(());
    }

    let service = service_of(project, FoundCode { declared, gathered, reads }, &targets, keys, stale)?;
    for name in project::unknown_targets_under_when(&service.schema, &targets) {
        if !proposed
            .iter()
            .any(|target| name.name == target.name.full.as_str() || name.name == target.name.environment.as_str())
        {
            stale.push(stale::unknown("target", name, targets.iter().map(Target::group)));
        }
    }
    project.service = Some(service);
    project.found = (!proposed.is_empty()).then(|| without_replaced_facts(found, keys));
    project.set_targets(targets);
    Ok(())
}

fn without_replaced_facts(mut found: FoundService, keys: &Node) -> FoundService {
    if keys.get("schema").is_some() {
        found.declarations = None;
    }
    found
}

fn service_of(
    project: &Project,
    found: FoundCode,
    targets: &[Target],
    keys: &Node,
    stale: &mut Vec<Finding>,
) -> Loading<Service> {
    let store = project.store();
    let folder = project.folder();
    let named_reads = service::reads_of(store, folder, keys).map_err(alone)?;
    let names_code = named_reads.is_some();
    let reads = named_reads.unwrap_or(found.reads);

    let declared = match (service::declared_in(store, folder, keys).map_err(alone)?, found.declared) {
        (Some(mut named), _) => {
            service::add_gathered(store, &reads, keys, &mut named).map_err(alone)?;
            named
        }
        (None, _) if keys.get("schema").is_some() => {
            let mut service = service::read(&project.library, folder, keys)?.ok_or_else(Vec::new)?;
            if !names_code {
                service = service::with_gathered(store, &reads, service);
            }
            return Ok(service.with_reads(reads));
        }
        (None, Some(declared)) => declared,
        (None, None) => {
            let mut declared = inferred(project, &reads, targets, keys).map_err(alone)?;
            if names_code {
                service::add_gathered(store, &reads, keys, &mut declared).map_err(alone)?;
            } else if let Some(gathered) = found.gathered.filter(|found| found.loader.name == declared.loader.name) {
                declared.add(gathered);
            }
            declared
        }
    };
    let keys = stale::without_stale_fields(keys, &declared.fields, stale);
    Ok(service::of_code(&project.library, folder, &keys, declared)?.with_reads(reads))
}

/// The schema of a service that declares none.
fn inferred(project: &Project, reads: &Reads, targets: &[Target], keys: &Node) -> Checked<Declared> {
    let store = project.store();
    let mut declared = code::of_reads(store, reads, keys.span, project.folder());
    let loader = loader::choose(keys.get("loader"), project.folder())?;
    let roots = Vec::from_iter(targets.iter().flat_map(|target| layers::config_roots(store, &loader, target)));

    declared.loader.loader = loader.loader;
    declared.loader.wiring.reads_no_files = roots.is_empty();
    settings::add_keys(&mut declared, &roots);
    Ok(declared)
}

fn targets_of(
    project: &Project,
    loader: &loader::Loader,
    proposed: &[Proposed],
    keys: &Node,
    stale: &mut Vec<Finding>,
) -> Checked<Vec<Target>> {
    let no_entries = Node::map([], keys.span);
    let written = keys.get("targets").filter(|targets| !targets.is_null()).unwrap_or(&no_entries);
    let entries = PROJECT.map(written)?;
    for entry in entries.iter().filter(|entry| !is_dropped(&entry.node)) {
        target::check_keys(&entry.node)?;
    }
    let found = Vec::from_iter(
        proposed.iter().map(|target| Node::from_json(&target.found.keys, target.found.evidence.span.part(0..0))),
    );
    let lineages = Lineages { proposed, found: &found, written };

    let mut targets = Vec::new();
    for (position, own) in proposed.iter().enumerate() {
        if !entries.iter().any(|entry| names(entry, own) && is_dropped(&entry.node)) {
            targets.push(overridden_target(project, loader, own, &lineages.of_found(position)?)?);
        }
    }
    for entry in entries.iter().filter(|entry| !proposed.iter().any(|target| names(entry, target))) {
        let lineage = if is_dropped(&entry.node) { None } else { Some(lineages.of_entry(entry, 0)?) };
        match lineage.filter(is_complete_target) {
            Some(lineage) => {
                let plan = target::plan(project.finder(), loader, &entry.key.name, &lineage)?;
                targets.extend(target::with_each(project, plan, &lineage)?);
            }
            None => stale.push(stale::unknown("target", &entry.key, proposed.iter().map(|own| own.name.full.as_str()))),
        }
    }
    Ok(targets)
}

fn overridden_target(
    project: &Project,
    loader: &loader::Loader,
    proposed: &Proposed,
    lineage: &Block<'_>,
) -> Checked<Target> {
    if let Some(each) = lineage.all("each").next() {
        let finding = PROJECT.refuse(each.span, "`each` can't lie over a target that is discovered");
        return finding.help("give it an entry of its own").fail();
    }
    let mut plan = target::plan(project.finder(), loader, &proposed.name.environment, lineage)?;
    // With `open: false`, the owner vouches that nothing is unseen.
    let is_vouched_for = lineage.all("open").last().and_then(Node::as_bool) == Some(false);
    plan.kind = if is_vouched_for { TargetKind::Written } else { proposed.kind };
    plan.found = Some(proposed.found.clone());
    // Such keys as `variables` don't tell whose file they name.
    if plan.depth() != Depth::Exact || plan.platform.is_none() {
        plan.platform = proposed.found.platform;
    }
    plan.is_implied = true;
    Ok(Target::new(plan).named(&proposed.name.full))
}

/// Finds the maps that make up a target, the weakest first.
struct Lineages<'a> {
    proposed: &'a [Proposed],
    /// The keys of each proposed target.
    found: &'a [Node],
    written: &'a Node,
}

impl<'a> Lineages<'a> {
    /// A discovered target's keys, then its environment's entry, and then its own.
    fn of_found(&self, position: usize) -> Checked<Block<'a>> {
        let name = &self.proposed[position].name;
        let found = &self.found[position];
        let mut lineage = Block { maps: vec![found], span: found.span };
        let mut entries = Vec::from_iter(self.written.entry(&name.environment));
        if name.full != name.environment {
            entries.extend(self.written.entry(&name.full));
        }
        for entry in entries {
            if entry.node.get("extends").is_some() {
                lineage.maps.extend(target::lineage(self.written, entry)?.maps);
            } else {
                lineage.maps.push(&entry.node);
            }
            lineage.span = entry.key.span;
        }
        if lineage.maps[1..].iter().any(|keys| platform::replaces(keys, found)) {
            lineage.maps.remove(0);
        }
        Ok(lineage)
    }

    /// An entry that adds a target. It may extend one that was discovered.
    fn of_entry(&self, entry: &'a Entry, depth: usize) -> Checked<Block<'a>> {
        let parent = entry.node.get("extends").and_then(Node::as_str);
        let mut lineage =
            if let Some(position) = self.proposed.iter().position(|own| Some(own.name.full.as_str()) == parent) {
                self.of_found(position)?
            } else if let Some(parent) = parent.and_then(|name| self.written.entry(name)) {
                if depth > self.written.entries().len() {
                    // This reports the cycle.
                    return target::lineage(self.written, entry);
                }
                self.of_entry(parent, depth + 1)?
            } else {
                Block { maps: Vec::new(), span: entry.key.span }
            };
        // What it extends may have gone, and it is then not complete.
        if parent.is_none() || !lineage.maps.is_empty() {
            lineage.maps.push(&entry.node);
        }
        Ok(Block { span: entry.key.span, ..lineage })
    }
}

fn names(entry: &Entry, target: &Proposed) -> bool {
    entry.key.name == target.name.full.as_str() || entry.key.name == target.name.environment.as_str()
}

fn is_dropped(keys: &Node) -> bool {
    keys.as_bool() == Some(false)
}

/// Whether the keys name a source of their own, and don't just adjust a target that has gone.
fn is_complete_target(lineage: &Block<'_>) -> bool {
    let has_own_source =
        ["files", "envFiles", "each", "env", "variables"].into_iter().any(|key| lineage.all(key).next().is_some());
    platform::is_complete(lineage).unwrap_or(has_own_source)
}

fn is_complete_service(keys: &Node) -> bool {
    let has_schema = ["schema", "fields", "code"].iter().any(|key| keys.get(key).is_some());
    let mut targets = keys.get("targets").map_or(&[][..], Node::entries).iter();
    let has_target = targets.any(|entry| is_complete_target(&Block { maps: vec![&entry.node], span: entry.key.span }));
    (has_schema && has_target) || keys.get("documents").is_some()
}

fn with_default(keys: &Node, name: &str, default: Option<Node>) -> Node {
    match default {
        Some(node) if keys.get(name).is_none() => {
            let added = Entry { key: Key::new(name, node.span), node };
            Node::map(keys.entries().iter().cloned().chain([added]), keys.span)
        }
        _ if keys.is_null() => Node::map([], keys.span),
        _ => keys.clone(),
    }
}
