//! The command line. Help and completions both come from these types.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::report::{self, changes, listing, values};

/// Will the service start with the configuration it is about to get, in every environment?
#[derive(Parser)]
#[command(
    name = "cfglint",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  cfglint check                          find the services here, and check every environment
  cfglint list                           show what is checked, and what was not read
  cfglint resolve --target production    show the final values and their sources

Exit status: 0 no errors, 1 errors, 2 the check could not be run."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,

    /// When to use colour; `auto` means on a terminal, unless NO_COLOR is set
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    pub color: clap::ColorChoice,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Check every target, and the syntax of all other config files
    #[command(after_help = "\
Examples:
  cfglint check
  cfglint check ./config
  cfglint check --target production --env PORT=80 -- --workers 4
  cfglint check --schema job.schema.json jobs/*.yaml
  helm template . | cfglint check --target production --manifests -
  cfglint check --report sarif=cfglint.sarif")]
    Check(Check),

    /// Print the services and targets, and the deployments that were not read
    #[command(after_help = "\
Examples:
  cfglint list
  cfglint list --why
  cfglint list --format json")]
    List(List),

    /// Print one target's final values, and where each came from
    #[command(after_help = "\
Examples:
  cfglint resolve ./config --target production
  cfglint resolve --target staging --env LOG_LEVEL=debug --format yaml")]
    Resolve(Resolve),

    /// Compare two targets' final values, or each target's before and after a change
    #[command(
        override_usage = "cfglint diff [OPTIONS] <TARGET> <TARGET> [PATH]\n       cfglint diff [OPTIONS] --since <REF> [PATH]...",
        after_help = "\
Examples:
  cfglint diff staging production ./config
  cfglint diff staging production --format json --exit-code
  cfglint diff --since origin/main --format markdown"
    )]
    Diff(Diff),

    /// Write a cfglint.yaml, as a start for your own rules
    #[command(after_help = "\
Examples:
  cfglint init
  cfglint init ./config")]
    Init {
        /// The folder to read, and to write cfglint.yaml in
        #[arg(default_value = ".")]
        dir: PathBuf,
    },

    /// Print the schema or the project in another form
    #[command(after_help = "\
Examples:
  cfglint export json-schema --partial ./config > config.schema.json
  cfglint export project > cfglint.yaml
  cfglint export env-example > .env.example
  cfglint export markdown --check docs/settings.md")]
    Export(Export),

    /// Serve findings, completion and quick fixes to an editor
    #[command(after_help = "\
Examples:
  cfglint lsp
  cfglint lsp --baseline baseline.json")]
    Lsp(Lsp),
    /// Print a code's page, or list the codes
    #[command(after_help = "\
Examples:
  cfglint explain
  cfglint explain lossy-value")]
    Explain {
        /// A finding's code, such as one-of
        code: Option<String>,
    },

    /// Print a shell's completion script
    #[command(after_help = "\
Examples:
  cfglint completions bash > ~/.local/share/bash-completion/completions/cfglint
  cfglint completions fish > ~/.config/fish/completions/cfglint.fish")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Check {
    /// Folders or files; `-` is standard input [default: .]
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,

    /// How to print findings
    #[arg(long, default_value = "pretty")]
    pub format: report::Format,

    /// Also write the findings to a file, as in sarif=out.sarif
    #[arg(long, value_name = "FORMAT=FILE", value_parser = report_file)]
    pub report: Vec<(report::Format, PathBuf)>,

    /// Check again whenever a file changes
    #[arg(long, conflicts_with_all = ["fix", "diff"])]
    pub watch: bool,

    /// Quote or unquote values where that can't change what was meant
    #[arg(long)]
    pub fix: bool,

    /// Show what --fix would change, and write nothing
    #[arg(long, conflicts_with_all = ["format", "report"])]
    pub diff: bool,

    /// List each value that could not be checked, and why
    #[arg(long)]
    pub show_unchecked: bool,
    /// Report only what has changed since the merge base with this branch or commit
    #[arg(long, value_name = "REF", conflicts_with_all = ["baseline", "write_baseline", "watch", "fix", "diff"])]
    pub since: Option<String>,
    /// Leave out the findings that this file holds
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// Record today's findings in this file, and pass
    #[arg(long, value_name = "FILE", conflicts_with_all = ["baseline", "watch", "fix", "diff"])]
    pub write_baseline: Option<PathBuf>,
    /// Give scanned files a schema by their names, from a catalog like SchemaStore's
    #[arg(long, value_name = "FILE|URL", conflicts_with = "schema")]
    pub catalog: Option<String>,
    /// Pass when there is nothing to check
    #[arg(long)]
    pub allow_empty: bool,
    /// Work out no services or targets; check only what a project file writes out, and scan the rest
    #[arg(long)]
    pub no_discover: bool,

    #[command(flatten)]
    pub run: RunFlags,
}

#[derive(Args)]
pub struct List {
    /// The repository's or the project's folder [default: .]
    pub path: Option<PathBuf>,

    /// How to print the list
    #[arg(long, default_value = "table")]
    pub format: listing::Format,

    /// Add the file and line behind each fact
    #[arg(long)]
    pub why: bool,

    #[command(flatten)]
    pub exec: ExecFlags,

    #[command(flatten)]
    pub schemas: SchemaFlags,
}

#[derive(Args)]
pub struct Resolve {
    /// The project's folder, or a file that the target reads [default: .]
    pub path: Option<PathBuf>,

    /// How to print the values
    #[arg(long, default_value = "table")]
    pub format: values::Format,

    /// Add every variable that the target sets, also those that no setting reads
    #[arg(long)]
    pub all: bool,

    #[command(flatten)]
    pub run: RunFlags,
}

#[derive(Args)]
pub struct Diff {
    /// Two targets and the project's folder; with --since, only folders or files [default folder: .]
    #[arg(value_name = "TARGET|PATH", required_unless_present = "since")]
    pub operands: Vec<OsString>,

    /// Compare each target with what it was where HEAD left this branch, tag or commit
    #[arg(long, value_name = "REF")]
    pub since: Option<String>,

    /// With --since: only this target, or this service's targets
    #[arg(long, value_name = "NAME", requires = "since")]
    pub target: Vec<String>,

    /// How to print the changes
    #[arg(long, default_value = "table")]
    pub format: changes::Format,

    /// Compare every variable, also those that the code doesn't name, as --since always does
    #[arg(long)]
    pub all: bool,

    /// Exit with 1 if anything differs
    #[arg(long)]
    pub exit_code: bool,

    /// Name files from this folder, not the working folder
    #[arg(long, value_name = "DIR")]
    pub relative_to: Option<PathBuf>,

    #[command(flatten)]
    pub exec: ExecFlags,

    #[command(flatten)]
    pub schemas: SchemaFlags,
}

#[derive(Args)]
pub struct Lsp {
    /// Leave out the findings that this file holds
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// Give scanned files a schema by their names
    #[arg(long, value_name = "FILE|URL")]
    pub catalog: Option<String>,
    /// It always speaks on standard input and output; some editors say so
    #[arg(long, hide = true)]
    pub stdio: bool,
    #[command(flatten)]
    pub exec: ExecFlags,
    #[command(flatten)]
    pub schemas: SchemaFlags,
}

#[derive(Args)]
pub struct Export {
    /// What to print
    pub form: Form,

    /// The project's folder [default: .]
    #[arg(conflicts_with = "schema")]
    pub path: Option<PathBuf>,

    /// Export this schema file, and leave project files aside
    #[arg(long, value_name = "FILE")]
    pub schema: Option<String>,

    /// Which of the project's services
    #[arg(long, value_name = "NAME", conflicts_with = "schema")]
    pub service: Option<String>,
    /// With json-schema: require no key, as suits one layer of several
    #[arg(long)]
    pub partial: bool,

    /// Print nothing, and exit with 1 if FILE differs from the export
    #[arg(long, value_name = "FILE")]
    pub check: Option<PathBuf>,

    #[command(flatten)]
    pub schemas: SchemaFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Form {
    /// JSON Schema, for editors
    JsonSchema,
    /// A commented .env.example
    EnvExample,
    /// A table of settings
    Markdown,
    /// The service's flags
    Help,
    /// The JSON Schema of cfglint.yaml itself
    ProjectSchema,
    /// What is discovered, as a project file
    Project,
}

// What `check` and `resolve` share. A doc comment would replace their own descriptions.
#[derive(Args)]
pub struct RunFlags {
    /// Use this schema, and leave project files aside
    #[arg(long, value_name = "FILE|URL")]
    pub schema: Option<String>,

    /// Exit with 1 on warnings too
    #[arg(long)]
    pub strict: bool,

    /// The name, and so the format, of standard input
    #[arg(long, value_name = "NAME")]
    pub stdin_filename: Option<PathBuf>,

    /// Name files from this folder, not the working folder
    #[arg(long, value_name = "DIR")]
    pub relative_to: Option<PathBuf>,

    #[command(flatten)]
    pub sources: Sources,

    #[command(flatten)]
    pub exec: ExecFlags,

    #[command(flatten)]
    pub schemas: SchemaFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Sources (they repeat, and lie over each target's own)")]
pub struct Sources {
    /// Only this target, or this service's targets
    #[arg(long, value_name = "NAME")]
    pub target: Vec<String>,

    /// A config file
    #[arg(long, value_name = "FILE")]
    pub file: Vec<PathBuf>,

    /// A .env file
    #[arg(long, value_name = "FILE")]
    pub env_file: Vec<PathBuf>,

    /// A variable
    #[arg(long, value_name = "NAME=VALUE")]
    pub env: Vec<String>,

    /// A variable that the platform sets, whose value can't be known here
    #[arg(long, value_name = "NAME")]
    pub provided: Vec<String>,

    /// Take in this process's own variables
    #[arg(long)]
    pub inherit_env: bool,

    /// Kubernetes manifests in place of the target's; `-` is standard input
    #[arg(long, value_name = "FILE")]
    pub manifests: Vec<PathBuf>,

    /// The service's own arguments
    #[arg(last = true, value_name = "APP_ARGS")]
    pub app_args: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Custom validators")]
pub struct ExecFlags {
    /// Run the schema's `standardSchema` and `command` validators
    #[arg(long)]
    pub allow_exec: bool,

    /// How long a validator may take to answer
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = clap::value_parser!(u64).range(1..=3600))]
    pub exec_timeout: u64,
}

#[derive(Args, Default)]
#[command(next_help_heading = "JSON Schema")]
pub struct SchemaFlags {
    /// Read the schemas under a URL prefix from a folder
    #[arg(long = "ref", value_name = "PREFIX=DIR", value_parser = reference)]
    pub refs: Vec<(String, PathBuf)>,

    /// Download schemas, into the cache, and let Helm and Kustomize fetch
    #[arg(long)]
    pub allow_network: bool,

    /// Don't assert `format`
    #[arg(long)]
    pub no_formats: bool,
}

fn report_file(text: &str) -> Result<(report::Format, PathBuf), String> {
    let (format, file) = text.split_once('=').filter(|(_, file)| !file.is_empty()).ok_or("expected FORMAT=FILE")?;
    Ok((report::Format::from_str(format, false).map_err(|_| "the formats are those of --format")?, file.into()))
}

fn reference(text: &str) -> Result<(String, PathBuf), &'static str> {
    text.split_once('=').map(|(prefix, folder)| (prefix.to_owned(), folder.into())).ok_or("expected PREFIX=DIR")
}
