//! One chart's templates and values, side by side, as the rules see them.

use std::path::{Path, PathBuf};

use ecow::EcoString;
use foldhash::HashMap;

use super::chart::ChartSource;
use super::settings::{SetValue, SetValues};
use crate::parse::{Format, Role, Store};
use crate::platform::kubernetes::helm::language::{self, ValuePath, ValueReads, dotted};
use crate::platform::scripts::Scripts;
use crate::tree::Entry;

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
        Self { store, installations, reads, settings, stacks, defaults: chart.defaults.len() }
    }

    /// The setting that counts at `path` in the environment with this position.
    pub fn winner(&self, environment: usize, path: &[EcoString]) -> Option<&SetValue> {
        self.stacks[environment].iter().find_map(|&source| self.settings.of_source(source, path))
    }

    /// Whether some script or workflow assigns `path`, perhaps through a wrapper that hides its call of Helm.
    pub fn is_set_by_a_script(&self, path: &[EcoString]) -> bool {
        let Some(chart) = &self.installations.chart else { return false };
        Scripts::around(self.store, chart).assign(&dotted(path))
    }
}
