//! Which of Spring's files and documents apply to a target, and in what order.
//!
//! This follows Spring Boot's `ConfigDataEnvironment`. The documents make a tree, in which each lies under those that it
//! imports. The tree grows in three rounds: with nothing known, once the cloud platform is, and once the profiles are.

use std::mem;
use std::path::{Path, PathBuf};

use super::importer::{self, Imported, Importer};
use super::location::{Base, Location, Resource};
use super::placeholders::{self, Item};
use super::profiles::{self, Profiles};
use super::properties::{Properties, Sources};
use super::{cloud, expression, layout, overrides};
use crate::diagnostic::{Code, Finding, Severity, text};
use crate::input::{Environment, Layer, Notes};
use crate::loader::row::Lookup;
use crate::package::SpringBoot;
use crate::parse::MAX_DEPTH;
use crate::tree::Node;

const IMPORT: &str = "spring.config.import";
const ON_CLOUD_PLATFORM: &str = "spring.config.activate.on-cloud-platform";
const MOST_INCLUDE_ROUNDS: usize = 8;

/// A target's files as layers, the weakest first.
pub fn find(lookup: &mut Lookup<'_>) -> Vec<Layer> {
    // What is wrong with these sources is reported later, when they become layers.
    let overrides = overrides::layers(lookup.command_lines, lookup.environment, &mut Notes::default());
    let overrides = placeholders::properties_of(&overrides);

    let mut tree = Tree::before_profiles(&overrides, lookup);
    let mut profiles = Profiles::choose(&tree.sources(), lookup.notes);
    if tree.is_legacy {
        include_from_profile_documents(&overrides, &mut profiles, lookup);
    } else {
        tree.refuse_choices_in_inactive_documents(&profiles, lookup.notes);
    }
    tree.profiles = Some(profiles.active.clone());
    tree.grow(lookup);

    if !tree.is_legacy {
        tree.refuse_invalid_properties(lookup.notes);
    }
    if let Some(default) = tree.initial_locations().find(|location| location.written.is_none()) {
        profiles.report_near_misses(default, lookup.notes);
    }
    tree.layers(&profiles, lookup)
}

/// Before 2.4, a profile's own document may include more profiles, whose documents may again.
fn include_from_profile_documents(overrides: &[Properties], profiles: &mut Profiles, lookup: &Lookup<'_>) {
    let Lookup { store, service, environment, command_lines, .. } = *lookup;
    for _ in 0..MOST_INCLUDE_ROUNDS {
        // The faults of these files are reported when the final tree grows.
        let trial = &mut Lookup { store, service, environment, command_lines, notes: &mut Notes::default() };
        let mut tree = Tree::before_profiles(overrides, trial);
        tree.profiles = Some(profiles.active.clone());
        tree.grow(trial);
        if !profiles.include_more(&tree.sources(), trial.notes) {
            return;
        }
    }
}

struct Tree<'a> {
    overrides: &'a [Properties],
    environment: &'a Environment,
    importer: Importer,
    boot: SpringBoot,
    /// Documents are picked by `spring.profiles`, and nothing is imported.
    is_legacy: bool,
    contributors: Vec<Contributor>,
    /// The contributors of the locations that Spring starts from, the strongest first.
    initial: Vec<usize>,
    /// The value of `spring.config.name`, if it is not known here.
    unknown_name: Option<Node>,
    /// Nothing in the first round.
    cloud_platform: Option<&'static str>,
    /// Nothing before the last round.
    profiles: Option<Vec<String>>,
}

/// A node of the tree: a document, or some of the locations that Spring starts from.
#[derive(Default)]
struct Contributor {
    document: Option<Properties>,
    /// The folder of the document's file.
    folder: Option<PathBuf>,
    is_profile_specific: bool,
    /// The platform that the document is for.
    on_cloud_platform: Option<&'static str>,
    /// The document applies if any of these expressions of profiles holds.
    on_profile: Vec<Item>,
    /// What it imports, the weakest first.
    imports: Vec<Location>,
    /// Its imports have been loaded, at least for no profile.
    has_imported: bool,
    /// What it imported before the profiles were known, the strongest first.
    early_children: Vec<usize>,
    /// What it imported after that. These lie over the early ones.
    late_children: Vec<usize>,
    /// It has been lifted to lie beside the profile's files of its importer's importer.
    is_lifted: bool,
}

impl<'a> Tree<'a> {
    fn before_profiles<'l: 'a>(overrides: &'a [Properties], lookup: &mut Lookup<'l>) -> Self {
        let mut tree = Self::start(overrides, lookup);
        tree.grow(lookup);

        tree.cloud_platform = Some(cloud::active(&tree.sources(), lookup.notes));
        tree.grow(lookup);
        tree
    }

    /// The tree before any file is read. Only arguments, system properties and variables can say where to look.
    fn start<'l: 'a>(overrides: &'a [Properties], lookup: &mut Lookup<'l>) -> Self {
        let sources = Sources::new(overrides, lookup.environment, []);
        let root = &lookup.service.loader.folder;

        let ConfigNames { names, unknown: unknown_name } = config_names(&sources, lookup.notes);
        let on_not_found = placeholders::items(&sources, &sources.list("spring.config.on-not-found"), lookup.notes);
        let ignores_absent = on_not_found.iter().any(|action| action.text.eq_ignore_ascii_case("ignore"));
        let importer = Importer::new(names, ignores_absent, layout::Build::of(lookup.store, root));

        // Each location is a level of its own, but all the imports together are one.
        let mut levels = Vec::new();
        let named = sources.list("spring.config.location");
        if named.is_empty() {
            levels.push(vec![Location::default_in(lookup.store, root)]);
        }
        for values in [named, sources.list("spring.config.additional-location")] {
            levels.extend(locations(&sources, &values, None, lookup).into_iter().map(|location| vec![location]));
        }
        levels.push(locations(&sources, &sources.list(IMPORT), None, lookup));

        let boot = SpringBoot::of(lookup.store, layout::module_of(root).unwrap_or(root));
        Self {
            boot,
            is_legacy: boot.is_legacy(),
            overrides,
            environment: lookup.environment,
            importer,
            initial: (0..levels.len()).rev().collect(),
            contributors: levels.into_iter().map(|imports| Contributor { imports, ..Contributor::default() }).collect(),
            unknown_name,
            cloud_platform: None,
            profiles: None,
        }
    }

    fn initial_locations(&self) -> impl Iterator<Item = &Location> {
        self.initial.iter().flat_map(|&id| &self.contributors[id].imports)
    }

    /// Loads the imports of every contributor that applies by what is known so far.
    fn grow(&mut self, lookup: &mut Lookup<'_>) {
        for id in self.initial.clone() {
            self.grow_from(id, 0, lookup);
        }
    }

    fn grow_from(&mut self, id: usize, depth: usize, lookup: &mut Lookup<'_>) {
        // The stronger ones go first, since a file belongs to whoever imports it first.
        for child in self.contributors[id].early_children.clone() {
            self.grow_from(child, depth + 1, lookup);
        }

        let contributor = &self.contributors[id];
        let is_due = !contributor.has_imported || self.profiles.is_some();
        if contributor.imports.is_empty() || !is_due || !self.applies(contributor) {
            return;
        }
        if depth >= MAX_DEPTH {
            return report_depth(contributor, lookup.notes);
        }

        let mut children = Vec::new();
        for imported in self.import(id, lookup) {
            children.push(self.add(imported));
        }
        self.adopt(id, &children);

        // The weakest is bound first, so that the others' placeholders know whether it applies.
        for &child in children.iter().rev() {
            self.bind(child, lookup);
        }
        for &child in &children {
            self.grow_from(child, depth + 1, lookup);
        }
    }

    /// The documents that a contributor's imports give in this round, the strongest first.
    fn import(&mut self, id: usize, lookup: &mut Lookup<'_>) -> Vec<Imported> {
        let contributor = &mut self.contributors[id];
        let is_first_time = !mem::replace(&mut contributor.has_imported, true);

        let mut imported = Vec::new();
        for location in contributor.imports.iter().rev() {
            if let Some(profiles) = &self.profiles {
                self.importer.check(location, profiles, lookup);
                imported.extend(self.importer.load_variants(location, profiles, lookup));
            }
            if is_first_time {
                imported.extend(self.importer.load(location, lookup));
            }
        }
        imported
    }

    fn add(&mut self, Imported { root, folder, is_profile_specific }: Imported) -> usize {
        let document = Some(Properties::of(&root));
        self.contributors.push(Contributor { document, folder, is_profile_specific, ..Contributor::default() });
        self.contributors.len() - 1
    }

    fn adopt(&mut self, id: usize, children: &[usize]) {
        if self.profiles.is_none() {
            self.contributors[id].early_children = children.to_vec();
            return;
        }

        // If `a` imports `b`, then `b-prod` lies over `a-prod` as `b` does over `a`.
        let mut late = Vec::new();
        for child in self.contributors[id].early_children.clone() {
            for grandchild in mem::take(&mut self.contributors[child].late_children) {
                let own = &mut self.contributors[grandchild];
                if own.is_profile_specific && !own.is_lifted {
                    own.is_lifted = true;
                    late.push(grandchild);
                } else {
                    self.contributors[child].late_children.push(grandchild);
                }
            }
        }
        late.extend(children);
        self.contributors[id].late_children = late;
    }

    /// Reads a new document's own say: when it applies, and what it imports.
    fn bind(&mut self, id: usize, lookup: &mut Lookup<'_>) {
        let contributor = &self.contributors[id];
        let Some(document) = &contributor.document else { return };
        let [mut imports, mut on_profile, mut on_cloud_platform] =
            [IMPORT, expression::ON_PROFILE, ON_CLOUD_PLATFORM].map(|name| document.list(name));
        if self.is_legacy {
            imports.clear();
            on_profile.clear();
            on_cloud_platform.clear();
        }
        // A later version refuses this property, so the document's say counts only where it may be taken.
        if self.is_legacy || self.boot == SpringBoot::Unknown {
            on_profile.extend(document.list(expression::LEGACY_ON_PROFILE));
        }
        if imports.is_empty() && on_profile.is_empty() && on_cloud_platform.is_empty() {
            return;
        }

        // Only a placeholder needs the other documents, and there may be thousands of them.
        let has_placeholder = [&imports, &on_profile, &on_cloud_platform]
            .iter()
            .any(|values| values.iter().filter_map(Node::as_str).any(|text| text.contains("${")));
        let sources = if has_placeholder { self.sources() } else { Sources::new(&[], self.environment, []) };

        let imports = locations(&sources, &imports, contributor.folder.as_deref(), lookup);
        let on_profile = profile_conditions(&sources, &on_profile, lookup.notes);
        let on_cloud_platform = cloud_condition(&sources, &on_cloud_platform, lookup.notes);

        let contributor = &mut self.contributors[id];
        contributor.imports = imports;
        contributor.on_profile = on_profile;
        contributor.on_cloud_platform = on_cloud_platform;
    }

    /// A document with a condition doesn't apply until it is known to hold.
    fn applies(&self, contributor: &Contributor) -> bool {
        if contributor.on_cloud_platform.is_some() && contributor.on_cloud_platform != self.cloud_platform {
            return false;
        }
        if contributor.on_profile.is_empty() {
            return true;
        }
        let Some(active) = &self.profiles else { return false };
        contributor.on_profile.iter().any(|condition| expression::holds(&condition.text, active) == Some(true))
    }

    /// The documents that apply so far, the strongest first.
    fn documents(&self) -> Vec<&Properties> {
        let mut documents = Vec::new();
        for &id in &self.initial {
            self.add_documents(id, &mut documents);
        }
        documents
    }

    fn add_documents<'t>(&'t self, id: usize, documents: &mut Vec<&'t Properties>) {
        let contributor = &self.contributors[id];
        for &child in contributor.late_children.iter().chain(&contributor.early_children) {
            self.add_documents(child, documents);
        }
        if self.applies(contributor) {
            documents.extend(&contributor.document);
        }
    }

    fn sources(&self) -> Sources<'_> {
        Sources::new(self.overrides, self.environment, self.documents())
    }

    /// While it chooses the profiles, Spring fails on any say in that by a document that doesn't apply yet.
    fn refuse_choices_in_inactive_documents(&self, profiles: &Profiles, notes: &mut Notes) {
        for contributor in self.contributors.iter().filter(|contributor| !self.applies(contributor)) {
            let Some(document) = &contributor.document else { continue };
            refuse_choices(document, notes);
            for profile in &profiles.active {
                refuse(document.list(&profiles::group_property(profile)), CHOICE_HELP, notes);
            }
        }
    }

    fn refuse_invalid_properties(&self, notes: &mut Notes) {
        let startup = Sources::new(self.overrides, self.environment, []);
        refuse(startup.list("spring.profiles"), "write `spring.profiles.active` in its place", notes);

        for contributor in &self.contributors {
            let Some(document) = &contributor.document else { continue };
            let help = "write `spring.config.activate.on-profile` in its place";
            match document.list(expression::LEGACY_ON_PROFILE).last() {
                Some(value) if self.boot == SpringBoot::Unknown => {
                    let finding =
                        Finding::new(Code::Forbidden, value.span, "Spring Boot refuses this property since 2.4");
                    notes.report(finding.help(help).severity(Severity::Warning));
                }
                Some(value) => refuse(vec![value.clone()], help, notes),
                None => {}
            }
            if contributor.is_profile_specific {
                refuse_choices(document, notes);
            }
        }
    }

    /// The files that the code names with `@PropertySource`, the weakest first. They choose no profile and import nothing.
    fn property_sources(&self, lookup: &mut Lookup<'_>) -> Vec<Node> {
        let mut roots = Vec::new();
        for written in &lookup.service.loader.wiring.injections.files {
            let location = placeholders::resolved_text(&self.sources(), written, lookup.notes);
            roots.extend(self.importer.load_property_source(&location, written, lookup));
        }
        roots
    }

    /// The documents that apply, with stand-ins for the files that can't be known. The weakest comes first.
    fn layers(&self, profiles: &Profiles, lookup: &mut Lookup<'_>) -> Vec<Layer> {
        let mut layers = Vec::new();

        // What may be absent goes under the files, so that it can supply a value but keeps none from being checked.
        let applied = self.contributors.iter().filter(|contributor| self.applies(contributor));
        for location in applied.flat_map(|contributor| &contributor.imports).filter(|location| location.is_optional) {
            if let Some(written) = &location.written
                && location.resources.iter().any(|resource| matches!(resource, Resource::Outside | Resource::Remote))
            {
                layers.extend(Layer::of_file(&importer::stand_in(written, lookup.notes), false, lookup.notes));
            }
        }
        let mut unknown_profiles = profiles.unknown.as_ref();
        if let Some(token) = unknown_profiles.take_if(|value| importer::is_filled_by_build(value, lookup.notes)) {
            layers.extend(Layer::of_file(token, false, lookup.notes));
        }

        for root in self.property_sources(lookup) {
            layers.extend(Layer::of_file(&root, false, lookup.notes));
        }
        for document in self.documents().into_iter().rev() {
            layers.extend(Layer::of_file(&document.root, false, lookup.notes));
        }
        for unknown in self.unknown_name.iter().chain(unknown_profiles) {
            layers.push(lookup.unknown_files(unknown));
        }
        layers
    }
}

/// The names that Spring looks for in a folder.
struct ConfigNames {
    names: Vec<String>,
    /// A value that gives names, and is not known here.
    unknown: Option<Node>,
}

fn config_names(sources: &Sources<'_>, notes: &mut Notes) -> ConfigNames {
    let values = sources.list("spring.config.name");
    if values.is_empty() {
        return ConfigNames { names: vec![layout::DEFAULT_NAME.to_owned()], unknown: None };
    }

    let mut names = Vec::new();
    let mut unknown = None;
    for name in placeholders::items(sources, &values, notes) {
        if name.is_unknown() {
            unknown = Some(name.written);
        } else if name.text.contains('*') {
            refuse(vec![name.written], "a config name takes no wildcard", notes);
        } else {
            names.push(name.text);
        }
    }
    ConfigNames { names, unknown }
}

/// The locations in the `values` of a property. `importer` is the folder of the file that has them.
fn locations(
    sources: &Sources<'_>,
    values: &[Node],
    importer: Option<&Path>,
    lookup: &mut Lookup<'_>,
) -> Vec<Location> {
    let base = Base { store: lookup.store, root: &lookup.service.loader.folder, importer };
    let items = placeholders::items(sources, values, lookup.notes);
    items
        .iter()
        .filter(|item| !item.text.is_empty())
        .map(|item| Location::parse(&item.text, &item.written, &base))
        .collect()
}

fn profile_conditions(sources: &Sources<'_>, values: &[Node], notes: &mut Notes) -> Vec<Item> {
    let conditions = placeholders::items(sources, values, notes);
    for condition in &conditions {
        let span = condition.written.span;
        if condition.is_unknown() {
            notes.unchecked.push((span, "it is not known for which profiles this document is"));
        } else if expression::holds(&condition.text, &[]).is_none() {
            let finding = Finding::new(Code::Syntax, span, "Spring can't read this expression of profiles");
            notes.report(finding.help("use parentheses where `&` and `|` meet"));
        }
    }
    conditions
}

/// The platform that a document is for. One that can't be told is given as a name that no platform has.
fn cloud_condition(sources: &Sources<'_>, values: &[Node], notes: &mut Notes) -> Option<&'static str> {
    let written = values.first()?;
    let name = Item { text: placeholders::resolved_text(sources, written, notes), written: written.clone() };
    if name.text.trim().is_empty() {
        return None;
    }

    let platform = cloud::named(&name.text);
    if name.is_unknown() {
        notes.unchecked.push((written.span, "it is not known for which platform this document is"));
    } else if platform.is_none() {
        let finding = Finding::new(Code::OneOf, written.span, "Spring knows no cloud platform of this name");
        notes.report(finding.help("name one platform, such as `kubernetes`, `heroku`, `cloud-foundry` or `none`"));
    }
    Some(platform.unwrap_or("unknown"))
}

const CHOICE_HELP: &str = "only a document for all profiles may choose profiles";

fn refuse_choices(document: &Properties, notes: &mut Notes) {
    for name in profiles::CHOOSERS {
        refuse(document.list(name), CHOICE_HELP, notes);
    }
}

/// Reports a property that has any `values`.
fn refuse(values: Vec<Node>, help: &'static str, notes: &mut Notes) {
    if let Some(value) = values.last() {
        notes.report(Finding::new(Code::Forbidden, value.span, "Spring refuses this property here").help(help));
    }
}

fn report_depth(contributor: &Contributor, notes: &mut Notes) {
    if let Some(written) = contributor.imports.iter().find_map(|location| location.written.as_ref()) {
        let message = text!("imports are nested more than {} levels deep", MAX_DEPTH);
        notes.report(Finding::new(Code::Limit, written.span, message).blocking());
    }
}
