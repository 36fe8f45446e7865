//! What a change does to each target's values, made printable for `diff --since`.
//!
//! Each side has its own [`Masker`]. A setting that is secret on one side is masked on the other too, and
//! `secret_texts` masks a secret that has moved to another name.

use std::path::Path;

use indexmap::IndexMap;

use super::changes::{Change, RowPair, Side, pair_rows};
use super::secret_texts::SecretTexts;
use super::supply::Supply;
use super::values::{Row, Secrecy, Values};
use super::variables::Variables;
use super::{Masked, Masker, UnreadDeployment};
use crate::loader::file_names;
use crate::parse::{Format, Role};
use crate::project::{Target, TargetKind};
use crate::run::Trace;
use crate::since::{Pair, Sides};

/// The words by which a target's name tells how near to production it is.
const PRODUCTION: &[&str] = &["prod", "production", "prd", "live"];
const STAGING: &[&str] = &["stage", "staging", "stg", "preprod", "uat"];

/// All that differs between the two sides. In each list production comes first.
#[derive(Default)]
pub struct Impact {
    pub changes: Vec<SharedChange>,
    /// What has happened to a target as a whole.
    pub events: Vec<TargetEvent>,
    /// The deployments that were not read, and so not compared.
    pub unread: Vec<Uncompared>,
    /// How many targets were read on both sides.
    pub compared: usize,
}

/// A change, with all the targets that it is the same in.
pub struct SharedChange {
    pub change: Change,
    pub targets: Vec<String>,
}

pub struct TargetEvent {
    pub target: String,
    pub event: Event,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Event {
    Added,
    Removed,
    Unread(When),
    /// It has come to take variables from a source that cfglint can't see, such as a Secret.
    GainedSource(String),
    LostSource(String),
}

/// The side on which a target could not be read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum When {
    Before,
    After,
    Both,
}

/// A deployment that one side or both could not read.
pub struct Uncompared {
    pub path: String,
    pub reason: String,
    /// Only the earlier side could not read it.
    pub is_past: bool,
}

impl Impact {
    /// A target that only one side could read counts as a difference. One that neither could read doesn't.
    pub fn has_differences(&self) -> bool {
        !self.changes.is_empty() || self.events.iter().any(|event| event.event != Event::Unread(When::Both))
    }
}

/// One target on one side.
#[derive(Clone, Copy)]
struct Version<'a> {
    masker: &'a Masker<'a>,
    trace: &'a Trace,
}

impl Version<'_> {
    fn values(self, also_secret: &Secrecy) -> Option<Values> {
        let mut values = self.masker.settings_and_variables(self.trace, Variables::All, also_secret)?;
        self.masker.uncover(self.trace, also_secret, &mut values);
        Some(values)
    }

    fn supply(self, row: Option<&Row>) -> Option<Supply> {
        self.masker.supply(self.trace, row?)
    }
}

struct Comparer<'a> {
    sides: &'a Sides,
    before: &'a Masker<'a>,
    after: &'a Masker<'a>,
    secrets: SecretTexts,
    /// The changes so far, by all that is shown of them but their sources.
    changes: IndexMap<String, SharedChange>,
    impact: Impact,
}

/// Compares the targets that answer to `names`, or all of them if there are no names.
pub fn impact(sides: &Sides, names: &[String]) -> Masked<Impact> {
    let before = &Masker::new(&sides.before);
    let after = &Masker::new(&sides.after);
    let secrets = SecretTexts::of(before, after);
    let mut comparer = Comparer { sides, before, after, secrets, changes: IndexMap::new(), impact: Impact::default() };

    let mut pairs = sides.pairs();
    pairs.retain(|pair| latest(pair).is_some_and(|trace| is_selected(&trace.target, names)));
    pairs.sort_by_key(|pair| latest(pair).map(|trace| distance_from_production(&trace.target)));
    for pair in pairs {
        comparer.add_pair(pair);
    }
    comparer.add_unread();

    Masked(Impact { changes: comparer.changes.into_values().collect(), ..comparer.impact })
}

fn latest<'a>(pair: &Pair<'a>) -> Option<&'a Trace> {
    pair.after.or(pair.before)
}

fn is_selected(target: &Target, names: &[String]) -> bool {
    names.is_empty() || names.iter().any(|name| target.answers_to(name))
}

fn distance_from_production(target: &Target) -> u8 {
    let name = target.own_name().to_lowercase().replace('/', "-");
    let has_one_of = |known: &[&str]| file_names::words(&name).any(|word| known.contains(&word));
    match target.plan.kind {
        TargetKind::Example => 5,
        TargetKind::Developer => 4,
        _ if has_one_of(STAGING) || has_one_of(&["pre", "non"]) => 2,
        _ if has_one_of(PRODUCTION) => 0,
        // A deployment that names no environment is most often the only one, and so is production.
        _ if !file_names::words(&name).any(file_names::is_environment) && !name.starts_with("compose") => 1,
        _ => 3,
    }
}

impl Comparer<'_> {
    fn add_pair(&mut self, pair: Pair<'_>) {
        let Some(trace) = latest(&pair) else { return };
        let name = self.name_of(pair, trace);
        let event = match (pair.before, pair.after) {
            (Some(before), Some(after)) => {
                let before = Version { masker: self.before, trace: before };
                return self.compare(&name, before, Version { masker: self.after, trace: after });
            }
            (None, _) if is_out_of_sight(self.before, trace) => Event::Unread(When::Before),
            (None, _) if trace.root.is_none() => Event::Unread(When::After),
            (None, _) => Event::Added,
            (_, None) if is_out_of_sight(self.after, trace) => Event::Unread(When::After),
            (_, None) => Event::Removed,
        };
        self.add_event(&name, event);
    }

    /// Where several projects have a target of one name, each gets its project's folder before that name.
    fn name_of(&self, pair: Pair<'_>, trace: &Trace) -> String {
        let run = if pair.after.is_some() { &self.sides.after } else { &self.sides.before };
        let name = self.after.redact(&trace.name);
        if run.results.projects.len() < 2 {
            return name;
        }
        let is_its_target = |target: &Target| target.identity() == trace.target.identity();
        let mut projects = run.results.projects.iter();
        match projects.find(|project| project.with_services().any(|own| own.targets.iter().any(is_its_target))) {
            Some(project) if project.folder() != run.store.working_folder => {
                format!("{}:{name}", run.store.name_of(project.folder()))
            }
            _ => name,
        }
    }

    fn add_event(&mut self, target: &str, event: Event) {
        self.impact.events.push(TargetEvent { target: target.to_owned(), event });
    }

    fn compare(&mut self, target: &str, before: Version<'_>, after: Version<'_>) {
        let (old, new) = match (before.values(&Secrecy::default()), after.values(&Secrecy::default())) {
            (Some(old), Some(new)) => (old, new),
            (None, Some(_)) => return self.add_event(target, Event::Unread(When::Before)),
            (Some(_), None) => return self.add_event(target, Event::Unread(When::After)),
            (None, None) => return self.add_event(target, Event::Unread(When::Both)),
        };
        self.impact.compared += 1;
        self.compare_gaps(target, before.trace, after.trace);

        // Now that both sides are known, each is masked again with the secrets of both.
        let mut secrecy = Secrecy::default();
        add_secrecy(before.trace, &old, &mut secrecy);
        add_secrecy(after.trace, &new, &mut secrecy);
        add_replacements(&old, &new, &mut secrecy);
        let (Some(old), Some(new)) = (before.values(&secrecy), after.values(&secrecy)) else { return };

        for pair in pair_rows(&old, &new) {
            if let Some(change) = change_in(&pair, before, after, &secrecy) {
                self.add_change(target, change);
            }
        }
    }

    fn compare_gaps(&mut self, target: &str, before: &Trace, after: &Trace) {
        for gap in before.gaps.iter().filter(|gap| !after.gaps.contains(gap)) {
            self.add_event(target, Event::LostSource(self.before.redact(&gap.to_string())));
        }
        for gap in after.gaps.iter().filter(|gap| !before.gaps.contains(gap)) {
            self.add_event(target, Event::GainedSource(self.after.redact(&gap.to_string())));
        }
    }

    fn add_change(&mut self, target: &str, mut change: Change) {
        for side in change.old.iter_mut().chain(&mut change.new) {
            self.secrets.mask(side);
        }

        let shown = [&change.old, &change.new].map(|side| side.as_ref().map(|side| (&side.value, &side.reference)));
        let key = serde_json::json!([change.path, shown]).to_string();
        let Some(shared) = self.changes.get_mut(&key) else {
            self.changes.insert(key, SharedChange { change, targets: vec![target.to_owned()] });
            return;
        };
        if shared.targets.last().is_none_or(|last| last != target) {
            shared.targets.push(target.to_owned());
        }
        add_sources(shared.change.old.as_mut(), change.old);
        add_sources(shared.change.new.as_mut(), change.new);
    }

    fn add_unread(&mut self) {
        let mut by_path = IndexMap::<String, Uncompared>::new();
        for (masker, is_past) in [(self.after, false), (self.before, true)] {
            for UnreadDeployment { path, reason, .. } in masker.unread_deployments() {
                by_path.entry(path.clone()).or_insert(Uncompared { path, reason, is_past });
            }
        }
        self.impact.unread = by_path.into_values().collect();
    }
}

/// Whether the side of `masker` may have this target after all, in a project or a file that it could not read.
fn is_out_of_sight(masker: &Masker<'_>, trace: &Trace) -> bool {
    let run = masker.run;
    if run.results.is_fatal() {
        return true;
    }
    let Some(found) = &trace.target.plan.found else { return false };
    let is_broken = |path: &Path| {
        let format = Format::of_named(path);
        run.store.files.exists(path) && run.store.load(path, format, Role::Manifest).broken
    };
    run.results.unread.iter().any(|unread| found.file.starts_with(&unread.path)) || is_broken(&found.file)
}

/// Adds what one side takes for secret, also where it has no value.
fn add_secrecy(trace: &Trace, values: &Values, secrecy: &mut Secrecy) {
    secrecy.paths.extend(values.secrecy.paths.iter().cloned());
    secrecy.variables.extend(values.secrecy.variables.iter().cloned());

    let schema = &trace.service.schema;
    for binding in schema.bindings.all.iter().filter(|binding| schema[binding.field].sensitive) {
        secrecy.paths.insert(binding.path.clone());
        secrecy.variables.extend(binding.variables.iter().cloned());
    }
    for variable in trace.variables.winners() {
        if variable.reference.as_ref().is_some_and(|reference| reference.is_to_secret) {
            secrecy.variables.insert(variable.name.name.clone());
        }
    }
}

/// A row that comes on the line where a secret one goes may be that secret, with another name and another value.
fn add_replacements(old: &Values, new: &Values, secrecy: &mut Secrecy) {
    let pairs = pair_rows(old, new);
    let removed = Vec::from_iter(pairs.iter().filter(|pair| pair.new.is_none()).filter_map(|pair| pair.old));
    let added = Vec::from_iter(pairs.iter().filter(|pair| pair.old.is_none()).filter_map(|pair| pair.new));

    let mut replacements = Vec::new();
    for (rows, others) in [(&removed, &added), (&added, &removed)] {
        for secret in rows.iter().filter(|row| secrecy.covers(row)) {
            replacements.extend(others.iter().filter(|other| is_on_one_line(secret, other)));
        }
    }
    for row in replacements {
        secrecy.add(row);
    }
}

fn is_on_one_line(one: &Row, other: &Row) -> bool {
    let [one, other] = [one, other].map(|row| (&row.source.file, row.source.start.map(|start| start.line)));
    one == other
}

fn change_in(pair: &RowPair<'_>, before: Version<'_>, after: Version<'_>, secrecy: &Secrecy) -> Option<Change> {
    if pair.old.iter().chain(&pair.new).all(|row| holds_nothing(row)) {
        return None;
    }

    let old_supply = before.supply(pair.old);
    let new_supply = after.supply(pair.new);
    if pair.has_one_value() && old_supply == new_supply {
        return None;
    }

    let is_secret = pair.old.iter().chain(&pair.new).any(|row| secrecy.covers(row));
    let mut change = pair.to_change();
    if let (Some(side), Some(supply)) = (&mut change.old, &old_supply) {
        supply.add_to(side, new_supply.as_ref(), is_secret);
    }
    if let (Some(side), Some(supply)) = (&mut change.new, &new_supply) {
        supply.add_to(side, old_supply.as_ref(), is_secret);
    }
    Some(change)
}

/// Null is how an optional field says that it is not set. An empty section's first key gets a row of its own.
fn holds_nothing(row: &Row) -> bool {
    row.value.is_null() || row.value.as_object().is_some_and(serde_json::Map::is_empty)
}

fn add_sources(shared: Option<&mut Side>, own: Option<Side>) {
    let (Some(shared), Some(own)) = (shared, own) else { return };
    for source in own.sources {
        if !shared.sources.contains(&source) {
            shared.sources.push(source);
        }
    }
}
