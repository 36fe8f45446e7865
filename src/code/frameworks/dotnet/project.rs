//! A C# project with those that it references, and the trace of its start.

use std::path::{Path, PathBuf};

use crate::code::evaluate::Evaluator;
use crate::code::imports::upward;
use crate::code::sources::SourceFile;
use crate::code::syntax::{Expr, Syntax};
use crate::code::trace::{Habits, Index, Program, Step, Tracer, source_in};
use crate::package::Package;
use crate::parse::Store;
use crate::parse::code::Language;
use crate::source::{Span, paths};

/// A program that has a configuration has one of these.
pub const HOSTS: &[&str] = &[
    "ApplicationBuilder",
    "ConfigurationBuilder",
    "CreateBuilder",
    "CreateDefaultBuilder",
    "CreateSlimBuilder",
    "HostBuilder",
    "IConfiguration",
];
/// A file without any of these neither reads the configuration nor leads from the start to one that does.
const OTHER_CLUES: &[&str] =
    &[" Main(", ".Configuration[", ".Configuration.Get", "IServiceCollection", "OptionsBuilder", "WebApplication"];
const KEYWORDS: &[&str] = &["class ", "record ", "struct ", "enum ", "interface "];

static HABITS: Habits = Habits {
    is_own_path: |_, _, path| !path[0].is_any_of(&["System", "Microsoft"]),
    has_implicit_self: true,
    keeping_methods: &[],
    keeping_functions: &[],
    failures: &[&["Environment", "Exit"], &["Environment", "FailFast"]],
    builders: &[&["ConfigurationBuilder"]],
    runs_at_start: &[
        "ConfigureAppConfiguration",
        "ConfigureFunctionsWebApplication",
        "ConfigureFunctionsWorkerDefaults",
        "ConfigureHostConfiguration",
        "ConfigureLogging",
        "ConfigureServices",
        "ConfigureWebHost",
        "ConfigureWebHostDefaults",
    ],
    constructs: &[
        ("AddHostedService", &["StartAsync", "ExecuteAsync"]),
        ("GetRequiredService", &[]),
        ("UseMiddleware", &[]),
        ("UseStartup", &["ConfigureServices", "Configure"]),
    ],
    starts: &[".Run(", ".RunAsync(", ".Build()"],
};

pub struct Project {
    /// Where its `appsettings` files are.
    pub folder: PathBuf,
    /// It is built for .NET 10 or later.
    pub keeps_null: bool,
    own: Vec<PathBuf>,
    referenced: Vec<PathBuf>,
}

pub struct Trace {
    pub steps: Vec<Step>,
    /// What may hold more steps, and why it is not followed.
    pub unread: Vec<(Span, &'static str)>,
}

impl Project {
    /// The project that holds `file`. If its `own` files are not given, they are all those in its folder.
    pub fn around(store: &Store, file: &Path, mut own: Vec<PathBuf>) -> Self {
        let files = &store.files;
        let folders = upward(files, paths::folder_of(file));
        let package = folders.iter().find_map(|folder| package_in(store, folder));
        let by_settings = || folders.iter().copied().find(|folder| files.exists(&folder.join("appsettings.json")));
        let folder = match &package {
            Some(package) => package.folder.clone(),
            None => by_settings().unwrap_or(paths::folder_of(file)).to_owned(),
        };
        if own.is_empty() {
            own = source_in(files, &folder, Language::CSharp);
        }

        let keeps_null = package.as_ref().is_some_and(|package| is_for_version_10(store, package));
        let referenced = package.map_or(Vec::new(), |package| references(store, &package));
        Self { folder, keeps_null, own, referenced }
    }

    pub fn program<'a>(&self, evaluator: &'a Evaluator<'a>) -> Program<'a> {
        let store = evaluator.store;
        let index = store.share(format!("{} files of C# in {}", self.own.len(), self.folder.display()), || {
            let mut files = self.own.clone();
            files.extend(self.referenced.iter().flat_map(|folder| source_in(&store.files, folder, Language::CSharp)));
            files.sort_unstable();
            files.dedup();
            Index::new(&store.files, files, KEYWORDS, &[HOSTS, OTHER_CLUES].concat())
        });
        Program::new(evaluator, &HABITS, index)
    }

    pub fn trace(&self, program: &Program<'_>) -> Trace {
        let mut tracer = Tracer::new(program);
        let mut unread = Vec::new();
        let mut has_start = false;
        for file in tracer.picked.clone() {
            if let Some(error) = file.module.syntax_error {
                unread.push((error, "this code can't be parsed, so some of its settings may be missed"));
            }
            let has_statements = has_statements(&file);
            if self.own.contains(&file.path)
                && (has_statements || program.outline(&file).iter().any(|own| own.name == "Main"))
            {
                has_start = true;
                tracer.start(&file, "Main", has_statements);
            }
        }

        let mut steps = tracer.finish();
        // A library, or a function that a host starts, has no start of its own to be followed from.
        if !has_start {
            for step in steps.iter_mut().filter(|step| self.is_own(program, step)) {
                step.conditions.remove(0);
                step.is_reached = true;
            }
        }
        if tracer.is_out_of_fuel()
            && let Some(first) = tracer.picked.first()
        {
            let start = program.evaluator.store.document(first.id).start();
            unread.push((start, "the program is too large to follow, so some of its settings may be missed"));
        }
        Trace { steps, unread }
    }

    /// A library may serve several services, so what this one is not seen to call there is no need of its own.
    pub fn may_need(&self, program: &Program<'_>, step: &Step) -> bool {
        step.is_reached || self.is_own(program, step)
    }

    fn is_own(&self, program: &Program<'_>, step: &Step) -> bool {
        step.conditions.first().is_some_and(|root| program.file(root.test.span).path.starts_with(&self.folder))
    }
}

fn has_statements(file: &SourceFile) -> bool {
    file.module.body.iter().any(is_statement)
}

fn is_statement(expr: &Expr) -> bool {
    match &*expr.syntax {
        Syntax::Block(inner) => inner.iter().any(is_statement),
        Syntax::Assign(assignment) => !matches!(*assignment.value.syntax, Syntax::Class(_)),
        Syntax::Call(..) | Syntax::Try(..) => true,
        _ => false,
    }
}

fn package_in(store: &Store, folder: &Path) -> Option<Package> {
    let mut manifests = store.files.list(folder, 1);
    manifests.retain(|path| path.extension().is_some_and(|own| own == "csproj") && store.files.stays_in_checkout(path));
    (!manifests.is_empty()).then(|| Package::read(store, folder, &manifests))
}

/// The folders of the libraries that a project references, directly or not.
fn references(store: &Store, package: &Package) -> Vec<PathBuf> {
    let mut folders = Vec::new();
    let mut waiting = package.local_dependencies.clone();
    while let Some(folder) = waiting.pop() {
        // Aspire's host references the programs that it starts, which have configurations of their own.
        if !folders.contains(&folder)
            && let Some(library) = package_in(store, &folder).filter(|other| other.is_library)
        {
            waiting.extend(library.local_dependencies);
            folders.push(folder);
        }
    }
    folders
}

/// The project names its framework, or leaves that to a `Directory.Build.props` above it.
fn is_for_version_10(store: &Store, package: &Package) -> bool {
    let shared = upward(&store.files, &package.folder).into_iter().map(|folder| folder.join("Directory.Build.props"));
    let version_in = |path: PathBuf| {
        let text = String::from_utf8(store.files.read(&path).ok()?).ok()?;
        let (_, version) = text.split_once("<TargetFramework")?.1.split_once(">net")?;
        version.split('.').next()?.parse::<u32>().ok()
    };
    package
        .manifests
        .iter()
        .cloned()
        .chain(shared)
        .find_map(version_in)
        .is_some_and(|version| (10..20).contains(&version))
}
