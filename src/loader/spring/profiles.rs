//! Which profiles are active, by the sources that Spring has before it reads any profile's file.

use super::location::{Location, Resource};
use super::placeholders::{self, Item};
use super::properties::Sources;
use super::{expression, layout};
use crate::diagnostic::{Code, Finding, suggest};
use crate::input::Notes;
use crate::loader::shared::bools;
use crate::tree::Node;

const ACTIVE: &str = "spring.profiles.active";
const INCLUDE: &str = "spring.profiles.include";
const DEFAULT: &str = "spring.profiles.default";

/// The properties that choose profiles.
pub const CHOOSERS: [&str; 3] = [ACTIVE, INCLUDE, DEFAULT];

#[derive(Default)]
pub struct Profiles {
    /// The weakest first, each followed by the members of its group.
    pub active: Vec<String>,
    /// A value that chooses profiles, and is not known here.
    pub unknown: Option<Node>,
    /// The value of `spring.profiles.active`.
    chooser: Option<Node>,
}

pub fn group_property(profile: &str) -> String {
    format!("spring.profiles.group.{profile}")
}

impl Profiles {
    pub fn choose(sources: &Sources<'_>, notes: &mut Notes) -> Self {
        let active = sources.list(ACTIVE);
        let mut profiles = Self { chooser: active.first().cloned(), ..Self::default() };

        // Unlike any other list, the included profiles add up over all sources.
        let mut chosen = Vec::from_iter(sources.all.iter().flat_map(|source| source.list(INCLUDE)));
        chosen.extend(active);

        let mut names = profiles.names(sources, &chosen, notes);
        if names.is_empty() {
            names = profiles.names(sources, &sources.list(DEFAULT), notes);
        }
        if names.is_empty() {
            names.push("default".to_owned());
        }
        profiles.activate(names, sources, notes);
        profiles
    }

    /// Adds the profiles that `sources` include and that are not active yet, and says whether there were any.
    pub fn include_more(&mut self, sources: &Sources<'_>, notes: &mut Notes) -> bool {
        let included = Vec::from_iter(sources.all.iter().flat_map(|source| source.list(INCLUDE)));
        let count = self.active.len();
        for name in self.names(sources, &included, notes) {
            if !self.active.contains(&name) {
                self.active.push(name);
            }
        }
        self.active.len() > count
    }

    /// The names in the `values` of a property. One that Spring refuses is reported, and left out.
    fn names(&mut self, sources: &Sources<'_>, values: &[Node], notes: &mut Notes) -> Vec<String> {
        let mut names = Vec::new();
        for item in placeholders::items(sources, values, notes) {
            if item.is_unknown() {
                self.unknown.get_or_insert(item.written);
            } else if expression::is_valid_name(&item.text) {
                names.push(item.text);
            } else if validates(sources, notes) {
                notes.report(invalid(&item));
            } else if !item.text.is_empty() && !item.text.contains(['/', '\\']) {
                names.push(item.text);
            }
        }
        names
    }

    fn activate(&mut self, mut waiting: Vec<String>, sources: &Sources<'_>, notes: &mut Notes) {
        let mut seen = foldhash::HashSet::default();
        waiting.reverse();
        while let Some(profile) = waiting.pop() {
            if seen.insert(profile.clone()) {
                let members = self.names(sources, &sources.list(&group_property(&profile)), notes);
                waiting.extend(members.into_iter().rev());
                self.active.push(profile);
            }
        }
    }

    /// Warns of an active profile that has no file in the default `location`, where one of nearly its name has.
    pub fn report_near_misses(&self, location: &Location, notes: &mut Notes) {
        let Some(chooser) = &self.chooser else { return };
        let with_files = || location.resources.iter().flat_map(profiles_with_files);

        for profile in &self.active {
            if with_files().any(|known| known == profile) {
                continue;
            }
            if let Some(meant) = with_files().filter(|known| suggest::is_near_miss(profile, known)).min() {
                let message = "Spring has no file for a profile that is named here";
                notes.report(
                    Finding::new(Code::SurprisingValue, chooser.span, message).help(suggest::did_you_mean(meant)),
                );
            }
        }
    }
}

fn profiles_with_files(resource: &Resource) -> impl Iterator<Item = &str> {
    let listing = if let Resource::Folder { listing, .. } = resource { Some(listing) } else { None };
    listing.into_iter().flat_map(|listing| listing.names()).filter_map(layout::profile_of_file)
}

fn validates(sources: &Sources<'_>, notes: &mut Notes) -> bool {
    let Some(written) = sources.get("spring.profiles.validate") else { return true };
    (bools::WORDS.read)(placeholders::resolved_text(sources, written, notes).trim()) == Some(true)
}

fn invalid(item: &Item) -> Finding {
    let help = if item.text.contains("${") {
        "its placeholder has no value: set it, list it under `provided`, or write `${NAME:default}`"
    } else {
        "put commas between names; a name has letters and digits, with only `-_.+@` between them"
    };
    Finding::new(Code::Forbidden, item.written.span, "Spring refuses the name of a profile here").help(help)
}
