//! The `[Service]` settings of a unit and its drop-ins, in the order that systemd reads them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::diagnostic::{Checked, Code, Finding, suggest, text};
use crate::input::{FileRef, Notes};
use crate::parse::{Document, Format, Role, Store, words};
use crate::platform::{Context, MANIFEST};
use crate::source::{Span, paths};
use crate::tree::{Entry, Node};

/// The settings that a service's variables and arguments come from, so that a slip in one loses them.
const WATCHED: [&str; 5] = ["Environment", "EnvironmentFile", "PassEnvironment", "UnsetEnvironment", "ExecStart"];

/// A unit with its drop-ins.
pub struct Unit {
    /// Each holds its words, still with their quotes.
    settings: Vec<Entry>,
    /// Where the first `[Service]` stands.
    pub header: Span,
    /// Whether `[Unit]` has a `SuccessAction=`, which can take the place of a command.
    pub has_success_action: bool,
}

impl Unit {
    /// Gives nothing if the unit's file can't be read, which is then reported.
    pub fn load(context: &Context<'_>, file: &FileRef, notes: &mut Notes) -> Checked<Option<Self>> {
        let Some(main) = notes.load(context.store, file, Format::Unit, Role::Manifest) else { return Ok(None) };
        let mut unit = Self { settings: Vec::new(), header: main.start(), has_success_action: false };

        unit.add(context, &main, notes)?;
        for path in drop_ins(context.store, &file.path) {
            if let Some(drop_in) = notes.load(context.store, &FileRef::new(path), Format::Unit, Role::Manifest) {
                unit.add(context, &drop_in, notes)?;
            }
        }

        if unit.header.is_empty() {
            let finding = MANIFEST.refuse(main.start(), "this unit has no `[Service]` section");
            return finding.help("the names of sections are case-sensitive").fail();
        }
        Ok(Some(unit))
    }

    fn add(&mut self, context: &Context<'_>, document: &Document, notes: &mut Notes) -> Checked<()> {
        let mut section = "";
        for item in document.roots.iter().flat_map(Node::items) {
            if let Some(setting) = item.entries().first() {
                if let Some(warning) = ignored_setting(context, setting, section) {
                    notes.report(warning);
                } else if section == "[Service]" {
                    self.settings.push(setting.clone());
                }
                self.has_success_action |= section == "[Unit]" && setting.key.name == "SuccessAction";
            } else if words::text(item).starts_with('[') {
                section = words::text(item);
                if !section.ends_with(']') {
                    return MANIFEST.refuse(item.span, "a section's header must end its line with `]`").fail();
                }
                if section == "[Service]" && self.header.is_empty() {
                    self.header = item.span;
                }
            }
        }
        Ok(())
    }

    /// Every line of this name, even those that a later one clears.
    pub fn lines<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Entry> {
        self.settings.iter().filter(move |setting| setting.key.name == name)
    }

    /// The lines of this name that count. An empty one clears those before it.
    pub fn all<'a>(&'a self, name: &'a str) -> Vec<&'a Node> {
        let mut lines = Vec::new();
        for setting in self.lines(name) {
            if setting.node.items().is_empty() {
                lines.clear();
            } else {
                lines.push(&setting.node);
            }
        }
        lines
    }

    /// The first word of a setting that takes one value.
    pub fn last<'a>(&'a self, name: &'a str) -> Option<&'a str> {
        self.lines(name).last()?.node.items().first().map(words::text)
    }
}

/// A warning, if systemd ignores a line that was meant to give the service variables or arguments.
fn ignored_setting(context: &Context<'_>, setting: &Entry, section: &str) -> Option<Finding> {
    let key = &setting.key;
    let warning = |message| Finding::new(Code::SurprisingValue, key.span, message);
    if WATCHED.contains(&key.name.as_str()) {
        let is_misplaced = section != "[Service]" && !section.starts_with("[X-");
        return is_misplaced.then(|| warning(text!("systemd ignores `{}=` outside `[Service]`", key)));
    }
    if section != "[Service]" {
        return None;
    }

    let unknown = || warning(text!("systemd has no setting `{}`, and ignores this line", key));
    if let Some(meant) = WATCHED.iter().find(|known| suggest::is_near_miss(&key.name, known)) {
        return Some(unknown().help(suggest::did_you_mean(meant)));
    }
    // Each of systemd's own settings has a small letter.
    let is_variable = !key.name.contains(char::is_lowercase) && context.service.reads_variable(&key.name);
    is_variable.then(|| unknown().help("put `Environment=` before it, or end the line above with a backslash"))
}

/// The drop-ins beside a unit, in the order of their names. Of two with one name, the more specific folder's counts.
fn drop_ins(store: &Store, unit: &Path) -> Vec<PathBuf> {
    let mut by_name = BTreeMap::new();
    for folder in drop_in_folders(&paths::file_name(unit)) {
        for path in store.files.list(&unit.with_file_name(folder), 1) {
            let name = paths::file_name(&path).into_owned();
            if name.ends_with(".conf") && !name.starts_with('.') {
                by_name.entry(name).or_insert(path);
            }
        }
    }
    by_name.into_values().collect()
}

/// From systemd.unit(5), the most specific first: the unit's own, its template's, each prefix's, and every service's.
fn drop_in_folders(name: &str) -> Vec<String> {
    let mut folders = vec![format!("{name}.d")];
    let Some(stem) = name.strip_suffix(".service") else { return folders };

    let prefix = stem.split('@').next().unwrap_or(stem);
    if prefix != stem {
        folders.push(format!("{prefix}@.service.d"));
    }
    for (dash, _) in prefix.rmatch_indices('-') {
        folders.push(format!("{}.service.d", &prefix[..=dash]));
    }
    folders.push("service.d".to_owned());
    folders
}
