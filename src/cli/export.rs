//! `cfglint export`.

use std::path::Path;

use super::args::{Export, Form};
use super::console::Console;
use super::{Outcome, Status, request};
use crate::mask::{Masker, printable};
use crate::project;
use crate::report::{self, Format, Style, export, inert};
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
    let Some(text) = (if flags.form == Form::ProjectSchema {
        Some(report::json_text(&project::json_schema()))
    } else {
        of_schema(flags, console)?
    }) else {
        return Ok(Status::NotRun);
    };
    match &flags.check {
        Some(file) => compare(file, &text, console),
        None => console.print(&text).map(|()| Status::Passed),
    }
}

/// Nothing if the schema is faulty, which has then been reported.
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
