//! Turns flags, and what they ask of the process, into a run's request.

use std::env;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::args::{ExecFlags, RunFlags, SchemaFlags};
use super::console::Console;
use super::outputs;
use crate::layers::SourceFlags;
use crate::run::{self, Refusal, Request, Run, STDIN};
use crate::schema::json::{Access, Proxies};
use crate::source::child::Memory;
use crate::source::{ReadError, paths, read_limited};
use crate::triage;

pub fn working_folder() -> Result<PathBuf, Refusal> {
    env::current_dir().map_err(|error| format!("the working folder can't be read: {}", paths::reason(&error)).into())
}

pub fn basic(paths: Vec<PathBuf>, schemas: &SchemaFlags, exec: Option<&ExecFlags>) -> Result<Request, Refusal> {
    let folder = working_folder()?;
    let refs = schemas.refs.iter().map(|(prefix, mapped)| (prefix.clone(), paths::join(&folder, mapped))).collect();
    let is_about_proxies = |(name, _): &(String, String)| name.ends_with("_proxy") || name.ends_with("_PROXY");
    Ok(Request {
        files: outputs::hiding_streams(),
        access: Access {
            formats: !schemas.no_formats,
            network: schemas.allow_network,
            cache: cache_folder(),
            proxies: Proxies(variables().filter(is_about_proxies).collect()),
            refs,
        },
        allow_exec: exec.is_some_and(|exec| exec.allow_exec),
        exec_time_out: Duration::from_secs(exec.map_or(0, |exec| exec.exec_timeout)),
        naming_folder: folder.clone(),
        working_folder: folder,
        paths,
        rendered: Memory::with_cache(cache_folder()).into(),
        ..Request::default()
    })
}

pub fn full(paths: Vec<PathBuf>, flags: &RunFlags) -> Result<Request, Refusal> {
    let mut request = basic(paths, &flags.schemas, Some(&flags.exec))?;
    let sources = &flags.sources;
    // The text is not repeated: it may be a secret that lost its name.
    let pair = |text: &String| {
        text.split_once('=')
            .filter(|(name, _)| !name.is_empty())
            .map(|(name, value)| (name.to_owned(), value.to_owned()))
    };
    let env = sources
        .env
        .iter()
        .map(pair)
        .collect::<Option<_>>()
        .ok_or("`--env` takes NAME=VALUE; for a name alone, use `--provided NAME`")?;
    if sources.provided.iter().any(|name| name.is_empty() || name.contains('=')) {
        return Err("`--provided` takes a name alone; for a value, use `--env NAME=VALUE`".into());
    }
    request.sources = SourceFlags {
        files: sources.file.clone(),
        env_files: sources.env_file.clone(),
        inherited: sources.inherit_env.then(|| variables().collect()),
        env,
        provided: sources.provided.clone(),
        manifests: sources.manifests.clone(),
        args: sources.app_args.clone(),
    };
    request.schema = flags.schema.clone();
    request.targets = sources.target.clone();
    if let Some(folder) = &flags.relative_to {
        name_files_from(folder, &mut request)?;
    }
    request.stdin = match (
        request.paths.iter().chain(&sources.manifests).filter(|path| path.as_os_str() == STDIN).count(),
        &flags.stdin_filename,
    ) {
        (0, None) => None,
        (0, Some(_)) => return Err("`--stdin-filename` needs a `-` to read standard input".into()),
        (1, name) => Some((name.clone().unwrap_or("<stdin>".into()), read_stdin()?)),
        _ => return Err("standard input can be read only once".into()),
    };
    // Named, it stands in for that file, in every target that reads it.
    if request.schema.is_none()
        && let Some(name) = &flags.stdin_filename
        && let Some(path) = request.paths.iter_mut().find(|path| path.as_os_str() == STDIN)
    {
        path.clone_from(name);
        let bytes = request.stdin.take().and_then(|(_, bytes)| bytes);
        request.files.lay_over(&paths::join(&request.working_folder, name), bytes.map(Into::into));
    }
    Ok(request)
}

/// Applies `--relative-to`.
pub fn name_files_from(folder: &Path, request: &mut Request) -> Result<(), Refusal> {
    request.naming_folder = request.files.real_path(&paths::join(&request.working_folder, folder));
    if !request.files.is_folder(&request.naming_folder) {
        return Err(format!("`--relative-to {}`: there is no such folder", folder.display()).into());
    }
    Ok(())
}

pub fn perform(request: &Request, console: &Console) -> Result<Run, Refusal> {
    request.progress.store(0, std::sync::atomic::Ordering::Relaxed);
    // Files may have changed since the last run.
    request.rendered.forget();
    let mut run = console.with_progress(&request.progress, || run::run(request))?;
    triage::apply(&mut run);
    Ok(run)
}

fn read_stdin() -> Result<Option<Vec<u8>>, Refusal> {
    match read_limited(std::io::stdin().lock(), 0) {
        Err(ReadError::Io(error)) => Err(format!("standard input can't be read: {}", paths::reason(&error)).into()),
        bytes => Ok(bytes.ok()),
    }
}

fn variables() -> impl Iterator<Item = (String, String)> {
    env::vars_os().map(|(name, value)| (name.to_string_lossy().into_owned(), value.to_string_lossy().into_owned()))
}

fn cache_folder() -> Option<PathBuf> {
    let folder = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let shared =
        || folder("XDG_CACHE_HOME").or_else(|| folder("LOCALAPPDATA")).or_else(|| Some(folder("HOME")?.join(".cache")));
    folder("CFGLINT_CACHE_DIR").or_else(|| Some(shared()?.join("cfglint")))
}
