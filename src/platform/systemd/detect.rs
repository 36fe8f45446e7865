//! Finds units that no target names.

use crate::parse::{Format, Role};
use crate::platform::{Context, Detection, Sighting, Survey};
use crate::source::paths;

pub(super) fn detect(survey: &Survey<'_>, _: &Context<'_>, found: &mut Detection) {
    let units = survey.files.iter().filter(|path| path.extension().is_some_and(|extension| extension == "service"));
    for path in
        units.filter(|path| survey.store.load(path, Format::Unit, Role::Manifest).source.text.contains("\nEnvironment"))
    {
        found.sightings.push(Sighting {
            environment: "systemd".to_owned(),
            name: paths::file_stem(path).into_owned(),
            place: path.clone(),
            target: serde_json::json!({"systemd": {"unit": survey.name(path)}}),
            ..Sighting::default()
        });
    }
}
