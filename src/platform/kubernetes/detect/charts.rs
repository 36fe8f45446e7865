//! Each chart with each of its values files, or else with its defaults.

use std::path::Path;

use serde_json::json;

use super::release::{Release, Renderable};
use crate::diagnostic::phrase;
use crate::loader::file_names;
use crate::parse::{Format, Role};
use crate::platform::Survey;
use crate::platform::kubernetes::helm::Chart;
use crate::source::paths;

pub fn releases(survey: &Survey<'_>) -> Vec<Renderable> {
    let mut releases = Vec::new();
    for file in survey.files.iter().filter(|file| file.ends_with("Chart.yaml")) {
        let chart = paths::folder_of(file);
        if is_dependency(survey, chart) {
            continue;
        }
        let values = Vec::from_iter(survey.under(chart).iter().filter(|path| is_values_file(chart, path)));
        // Where environments have their own values, nobody deploys the defaults alone.
        if !values.iter().any(|path| survey.environment_in(path).is_some()) {
            releases.push(release(survey, chart, None));
        }
        releases.extend(values.into_iter().map(|path| release(survey, chart, Some(path))));
    }
    releases
}

/// Whether it lies in another chart's `charts` folder.
fn is_dependency(survey: &Survey<'_>, chart: &Path) -> bool {
    chart.ancestors().nth(2).is_some_and(|outer| survey.has(&outer.join("Chart.yaml")))
}

fn is_values_file(chart: &Path, path: &Path) -> bool {
    let name = paths::relative_name(chart, path);
    let is_elsewhere = ["ci/", "charts/", "templates/"].iter().any(|folder| name.starts_with(folder));
    name.contains("values")
        && name != "values.yaml"
        && !is_elsewhere
        && Format::of(path) == Some(Format::Yaml)
        && !file_names::is_example(path)
}

fn release(survey: &Survey<'_>, chart: &Path, values: Option<&Path>) -> Renderable {
    let mut block = json!({"chart": survey.name(chart)});
    if let Some(values) = values {
        block["values"] = json!([survey.name(values)]);
    }
    let is_for_an_environment = values.is_some_and(|values| survey.environment_in(values).is_some());
    let release = Release {
        platform: "Helm",
        environment: values.map_or("helm".to_owned(), environment_of),
        deployment: values.unwrap_or(chart).to_owned(),
        file: Some(values.map_or(chart.join("values.yaml"), Path::to_owned)),
        manifests: Vec::new(),
        gap: (!is_for_an_environment).then(|| phrase("the values that the chart is installed with")),
        block: json!({"helm": block}),
    };
    let start = survey.store.load(&chart.join("Chart.yaml"), Format::Yaml, Role::Manifest).start();
    Renderable { release, renderer: Box::new(Chart::new(chart, values, start)) }
}

/// `values-prod.yaml` and `prod/values.yaml` are both for `prod`.
fn environment_of(values: &Path) -> String {
    let stem = paths::file_stem(values);
    let words = Vec::from_iter(file_names::words(&stem).filter(|word| *word != "values"));
    if words.is_empty() { paths::file_name(paths::folder_of(values)).into_owned() } else { words.join("-") }
}
