//! One chart's templates and values, side by side, as the rules see them.

use std::path::{Path, PathBuf};

use ecow::EcoString;
use foldhash::{HashMap, HashSet};

use super::chart::ChartSource;
use super::settings::{SetValue, SetValues};
use crate::parse::{Format, Role, Store};
use crate::platform::kubernetes::helm::language::{self, ValuePath, ValueReads, dotted};
use crate::platform::scripts::Automation;
use crate::tree::{Entry, Node};

/// All the ways in which one chart is installed.
#[derive(Default)]
pub struct Installations {
    /// The chart's folder, if it is in the repository.
    pub chart: Option<PathBuf>,
    pub environments: Vec<ValueStack>,
    /// Other charts take it in, and give it values that these environments lack.
    pub is_dependency: bool,
}

/// The values that lie over a chart's defaults in one installation.
pub struct ValueStack {
    pub name: String,
    /// A later file wins.
    pub files: Vec<PathBuf>,
    pub set: Vec<Entry>,
    /// It may get values that can't be seen here.
    pub is_open: bool,
}

pub struct ChartView<'a> {
    pub store: &'a Store,
    pub installations: &'a Installations,
    pub reads: ValueReads,
    pub settings: SetValues,
    /// For each environment, the numbers of its sources. The strongest comes first.
    pub stacks: Vec<Vec<usize>>,
    /// The sources with a lower number than this are the defaults of the chart and its subcharts.
    pub defaults: usize,
    /// The sources that are most likely meant for another chart, or for several.
    pub foreign: HashSet<usize>,
}

impl<'a> ChartView<'a> {
    pub fn of(store: &'a Store, installations: &'a Installations) -> Self {
        let mut chart = ChartSource::read(store, installations.chart.as_deref());
        let mut settings = SetValues::new(&chart.prefixes);
        let mut numbers: HashMap<&Path, usize> = HashMap::default();
        let mut has_broken_file = false;
        for (prefix, document) in &chart.defaults {
            let number = settings.add_file(prefix, document);
            numbers.extend(document.source.path().map(|path| (path, number)));
            has_broken_file |= document.broken;
        }

        let mut stacks = Vec::new();
        for environment in &installations.environments {
            let mut stack = vec![settings.add_options(&environment.set)];
            for path in environment.files.iter().rev() {
                let document = store.load(path, Format::Yaml, Role::Manifest);
                has_broken_file |= document.broken;
                stack.push(*numbers.entry(path).or_insert_with(|| settings.add_file(&ValuePath::new(), &document)));
            }
            stack.extend(0..chart.defaults.len());
            stacks.push(stack);
        }

        chart.other_files.append(&mut settings.snippets);
        let mut reads = language::follow(&chart.templates, &chart.other_files);
        for path in &chart.switches {
            reads.take_whole(path);
        }
        for prefix in &chart.unseen {
            reads.take_whole(prefix);
            reads.take_whole(&["global".into()]);
            reads.extended.insert(prefix.clone());
        }
        if has_broken_file {
            reads.extended.insert(ValuePath::new());
        }
        let is_outside = |path: &Path| installations.chart.as_ref().is_none_or(|chart| !path.starts_with(chart));
        numbers.retain(|path, number| {
            *number >= chart.defaults.len() && is_outside(path) && is_ill_fitting(store, path, &reads)
        });
        let foreign = numbers.into_values().collect();
        Self { store, installations, reads, settings, stacks, defaults: chart.defaults.len(), foreign }
    }

    /// The setting that counts at `path` in the environment with this position.
    pub fn winner(&self, environment: usize, path: &[EcoString]) -> Option<&SetValue> {
        self.stacks[environment].iter().find_map(|&source| self.settings.of_source(source, path))
    }

    /// Whether some script or workflow assigns `path`, perhaps through a wrapper that hides its call of Helm.
    pub fn is_set_by_a_script(&self, path: &[EcoString]) -> bool {
        let Some(chart) = &self.installations.chart else { return false };
        Automation::around(self.store, chart).assign(&dotted(path))
    }
}

/// Whether the chart reads too few of a file's top keys for the others to be single mistakes.
fn is_ill_fitting(store: &Store, path: &Path, reads: &ValueReads) -> bool {
    let document = store.load(path, Format::Yaml, Role::Manifest);
    let entries = Vec::from_iter(document.roots.iter().flat_map(Node::entries));
    let unread = entries.iter().filter(|entry| !reads.is_read(std::slice::from_ref(&entry.key.name))).count();
    unread > 1 && 4 * unread > entries.len()
}
