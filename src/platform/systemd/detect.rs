//! Finds units that no target names.

use serde_json::json;

use crate::diagnostic::phrase;
use crate::parse::{Format, Role};
use crate::platform::{Context, Detection, Survey, Workload};
use crate::source::paths;

pub(super) fn detect(survey: &Survey<'_>, _: &Context<'_>, found: &mut Detection) {
    let units = survey.files.iter().filter(|path| path.extension().is_some_and(|extension| extension == "service"));
    for path in units {
        let unit = survey.store.load(path, Format::Unit, Role::Manifest);
        if !unit.source.text.contains("\nEnvironment") {
            continue;
        }
        let environment = survey.environment_in(path).unwrap_or("systemd".to_owned());
        let name = paths::file_stem(path).into_owned();
        found.workloads.push(Workload {
            gap: Some(phrase("the host's own drop-ins")),
            target: json!({"systemd": {"unit": survey.name(path)}}),
            ..Workload::new("systemd", environment, name, path.clone(), unit.start())
        });
    }
}
