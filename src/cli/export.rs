//! `cfglint export`.

use std::path::Path;

use super::args::{Export, Form};
use super::console::Console;
use super::{Outcome, Status, list, request};
use crate::init;
use crate::mask::{Masker, printable};
use crate::project::{self, Project};
use crate::report::{self, Format, Style, export, inert, project_file};
use crate::run::{self, Refusal, Request};
use crate::source::{Files, ReadError, decode};

pub fn run(flags: &Export, console: &Console) -> Outcome {
    if flags.partial && flags.form != Form::JsonSchema {
        return Err("`--partial` is for `export json-schema`".into());
    }
    if flags.form == Form::ProjectSchema && (flags.path.is_some() || flags.schema.is_some() || flags.service.is_some())
    {
        return Err("`export project-schema` is the same for every project, and takes no path or schema".into());
    }
    let text = match flags.form {
        Form::ProjectSchema => Some(report::json_text(&project::json_schema())),
        Form::Project => of_project(flags, console)?,
        _ => of_schema(flags, console)?,
    };
    let Some(text) = text else { return Ok(Status::NotRun) };
    match &flags.check {
        Some(file) => compare(file, &text, console),
        None => console.print(&text).map(|()| Status::Passed),
    }
}

/// Returns nothing if the project file is faulty, which has then been reported.
fn of_project(flags: &Export, console: &Console) -> Result<Option<String>, Refusal> {
    if flags.schema.is_some() || flags.service.is_some() {
        return Err("`export project` prints all that is discovered, and takes no schema or service".into());
    }
    let request = request::basic(Vec::from_iter(flags.path.clone()), &flags.schemas, None)?;
    let Some(run) = list::survey(request, console)? else { return Ok(None) };
    let is_discovered = |project: &&Project| project.with_services().any(|own| own.found.is_some());
    let Some(project) = run.results.projects.iter().find(is_discovered) else {
        return Err("nothing is discovered here, so there is nothing to write out; `cfglint list` shows why".into());
    };
    let written = init::written_out(&run, project);
    Ok(Some(inert(&project_file::render(&Masker::new(&run).project_file(&written.keys), written.heading))))
}

/// Returns nothing if the schema is faulty, which has then been reported.
fn of_schema(flags: &Export, console: &Console) -> Result<Option<String>, Refusal> {
    let request = Request {
        schema: flags.schema.clone(),
        ..request::basic(Vec::from_iter(flags.path.clone()), &flags.schemas, None)?
    };
    let (run, schema) = run::schema_of(&request, flags.service.as_deref())?;
    let masker = Masker::new(&run);
    let Some(schema) = schema else {
        console.remark(&report::render(&masker.report(true), Format::Pretty, console.err));
        return Ok(None);
    };
    let masked = masker.schema(&schema);
    Ok(Some(match (flags.form, &schema.standard) {
        (Form::EnvExample, _) if !schema.bindings.has_variables() => {
            return Err("no field has a variable; give some an `env`, or set `autoEnv`".into());
        }
        (Form::Help, _) if !schema.bindings.has_flags() => {
            return Err("no field has a flag; give some `cli: true`, or set `autoCli`".into());
        }
        (Form::EnvExample, _) => export::env_example(&masked),
        (Form::Help, _) => export::help(&masked, Style::PLAIN),
        (Form::Markdown, _) => export::markdown(&masked),
        (_, Some(standard)) => {
            export::passed_through(&masker.schema_json(&standard.resources.root().node), flags.partial)
        }
        (_, None) => export::json_schema(&masked, flags.partial),
    }))
}

/// Only the line's number is told: a committed `.env.example` may have gained a secret.
fn compare(file: &Path, export: &str, console: &Console) -> Outcome {
    let problem = match Files::default().read(file).and_then(decode) {
        Ok((text, _)) if text.lines().eq(export.lines()) => return Ok(Status::Passed),
        Ok((text, _)) => format!(
            "differs from the export at line {}",
            text.lines().zip(export.lines()).take_while(|(a, b)| a == b).count() + 1
        ),
        Err(ReadError::Io(error)) if error.kind() == std::io::ErrorKind::NotFound => "does not exist".to_owned(),
        Err(_) => return Err(format!("`{}` can't be read as text", file.display()).into()),
    };
    console.print(&inert(&format!(
        "`{}` {problem}; run the same command without `--check` to write it again\n",
        printable(&file.to_string_lossy())
    )))?;
    Ok(Status::Failed)
}
