//! Drafts a project file from the files in a folder. It holds names and types, and never a value.

mod infer;
mod spring;
mod survey;
mod write;

use std::path::Path;
use std::sync::Arc;

use crate::layers::{self, Overrides};
use crate::parse::{Format, Role, Store};
use crate::project::Project;
use crate::run::Refusal;
use crate::schema::json::Access;
use crate::source::Home;
use infer::Inference;

pub struct Draft {
    pub text: String,
    pub settings: usize,
    pub targets: Vec<String>,
    /// What was left out, and why.
    pub notes: Vec<String>,
}

pub fn draft(store: &Arc<Store>, folder: &Path) -> Result<Draft, Refusal> {
    let mut survey = survey::survey(store, folder);
    if survey.targets.is_empty() {
        let reasons: String = survey.notes.iter().map(|note| format!("\n{note}")).collect();
        return Err(format!(
            "there is no config file, `.env` file, Compose file or manifest in `{}`{reasons}",
            store.name_of(folder)
        )
        .into());
    }
    // The targets are loaded as `check` will load them, so that both see the same values.
    let (targets, file) = (write::targets(&survey, folder), folder.join(crate::input::PROJECT_FILE_NAMES[0]));
    let bare = format!("fields: {{}}\n{targets}").into_bytes();
    let document = store.keep(store.parse_bytes(
        store.name_of(&file),
        Home::File(file.clone()),
        Ok(bare),
        Format::Yaml,
        Role::Schema,
    ));
    let project = Project::of_document(store, &file, &document, &Access::default()).ok();
    let Some((project, service)) = project.as_ref().and_then(|project| Some((project, project.service.as_ref()?)))
    else {
        return Err("the files here have names that a project file can't list; write `cfglint.yaml` by hand".into());
    };
    let mut inference = Inference::new(project.targets.len(), survey.variable_map.take());
    let all_inputs: Vec<_> =
        project.targets.iter().map(|target| layers::gather(store, service, target, &Overrides::default())).collect();
    for (index, inputs) in all_inputs.iter().enumerate() {
        inputs.layers.iter().rev().for_each(|layer| inference.add_file(index, &layer.root));
    }
    survey.example.iter().for_each(|example| inference.add_example(example));
    for (index, (inputs, target)) in all_inputs.iter().zip(&project.targets).enumerate() {
        inputs
            .environment
            .winners()
            .for_each(|variable| inference.add_variable(Some(index), &variable.name.name, &variable.value));
        if inputs.notes.is_blocked() {
            survey.notes.push(format!(
                "the target `{}` has a file that can't be read; its settings may be missing",
                target.name
            ));
        }
    }
    let fields = inference.finish();
    Ok(Draft {
        text: write::project(&fields, &targets),
        settings: fields.values().map(infer::Shape::settings).sum(),
        targets: project.targets.iter().map(|target| target.name.to_string()).collect(),
        notes: survey.notes,
    })
}
