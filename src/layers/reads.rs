//! Holds what the code reads directly against what targets set.

use indexmap::IndexMap;

use crate::diagnostic::{Code, Finding, Origin, OriginKind, Phrase, Severity, phrase, suggest, text};
use crate::input::formula::{Datum, ReadId};
use crate::input::{
    Blame, Environment, Flaw, Hazard, Inquiry, Need, Notes, Read, Supply, UncachedRead, Variable, names_environment,
};
use crate::loader::Service;
use crate::project::Plan;
use crate::schema::{Field, Kind};
use crate::source::strings::is_listed;
use crate::tree::KeyPath;

/// A process gets these from its container's runtime, its login or its shell, wherever it runs.
const OF_THE_SYSTEM: &[&str] = &["HOME", "HOSTNAME", "LANG", "LOGNAME", "PATH", "PWD", "SHELL", "TERM", "USER"];

/// The system, a runtime, a host or CI may set these, by their own documentation. A `*` stands for any ending.
#[rustfmt::skip]
const AMBIENT: &[&str] = &[
    "CI", "DEBUG", "DISPLAY", "EDITOR", "HOME", "HOSTNAME", "LANG", "LANGUAGE", "LC_*", "LOGNAME", "NO_COLOR",
    "FORCE_COLOR", "PATH", "PWD", "SHELL", "TEMP", "TERM", "TMP", "TMPDIR", "TZ", "USER", "USERNAME", "USERPROFILE",
    "APPDATA", "XDG_*", "HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY", "http_proxy", "https_proxy", "no_proxy", "NODE_*",
    "npm_*", "NEXT_RUNTIME", "NEXT_PHASE", "PYTHON*", "VIRTUAL_ENV",
    "PYTEST_*", "JEST_*", "VITEST*", "RAILS_ENV", "RACK_ENV", "BUNDLE_*", "GOPATH", "GOROOT", "GOOS", "GOARCH",
    "JAVA_HOME", "DOTNET_*", "ASPNETCORE_*", "RUST_*", "CARGO_*", "OUT_DIR", "GITHUB_ACTION*", "GITHUB_SHA",
    "GITHUB_REF*", "GITHUB_RUN_*", "GITHUB_REPOSITORY", "GITHUB_WORKSPACE", "GITHUB_OUTPUT", "GITLAB_CI", "CI_*",
    "RUNNER_*", "VERCEL*", "NETLIFY", "DYNO", "K_SERVICE", "K_REVISION", "KUBERNETES_*", "AWS_LAMBDA_*",
    "AWS_EXECUTION_ENV", "GOMAXPROCS", "GOMEMLIMIT", "GODEBUG", "JAVA_OPTS", "JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS",
    "COMPOSE_*",
];

pub fn is_ambient(name: &str) -> bool {
    is_listed(name, AMBIENT)
}

fn about(code: Code, read: &Read, message: &'static str) -> Finding {
    Finding::new(code, read.name.span, message)
        .path(KeyPath::of_key(&read.name.name))
        .origin(Origin::of(OriginKind::Schema))
        .label("read here")
}

/// The worst that one variable leads to in a target.
struct Verdict<'a> {
    blame: Blame,
    hazard: &'a Hazard,
}

impl Verdict<'_> {
    fn is_proof(&self) -> bool {
        self.blame.is_certain && self.hazard.is_at_start && self.hazard.gives.is_none()
    }

    fn weight(&self) -> (bool, bool) {
        (self.is_proof(), self.hazard.gives.is_none())
    }
}

/// Reports the variables that make the code go wrong in a target with this environment, each once.
pub fn report(service: &Service, plan: Option<&Plan>, environment: &Environment, notes: &mut Notes) {
    notes.unchecked.extend(&service.reads.unread);
    for read in &service.reads.all {
        notes.interpolated.insert(read.name.name.clone());
        notes.secrets.name(&read.name);
    }
    report_uncached(service, environment, notes);

    let found = plan.and_then(|plan| plan.found.as_ref());
    let is_open = !notes.unseen.is_empty()
        || plan.is_some_and(|plan| plan.is_open)
        || found.is_some_and(|found| found.gap.is_some());
    let variable = |name: &str, read: Option<ReadId>| match environment.get(name) {
        Some(variable) => datum_of(variable, read),
        // Which environment this is decides much, so a guess at it must prove nothing.
        None if (read.is_none() || names_environment(name)) && is_open => Datum::Unknown,
        None if found.is_some_and(|found| found.set_at_start.iter().any(|set| set == name)) => Datum::Unknown,
        None => read.map_or(Datum::Missing, |read| unset_datum(service, &service.reads.all[read])),
    };

    for verdict in verdicts(service, &Inquiry { formulas: &service.reads.formulas, variable: &variable }) {
        let read = &service.reads.all[verdict.blame.read];
        if is_left_to_field(service, read, &verdict) {
            continue;
        }
        let finding = match environment.get(&read.name.name) {
            Some(variable) if !matches!(verdict.blame.flaw, Flaw::Unset) => {
                bad_value(service, read, variable, &verdict)
            }
            _ => unset(read, &verdict, &notes.unseen),
        };
        notes.report(if verdict.is_proof() { finding } else { finding.severity(Severity::Warning) });
    }
}

fn report_uncached(service: &Service, environment: &Environment, notes: &mut Notes) {
    for UncachedRead { name, cached_at } in &service.reads.uncached {
        notes.secrets.name(name);
        if environment.get(&name.name).is_some_and(|variable| variable.is_loaded && variable.value.as_str() != Some(""))
        {
            let message = "`.env` is not read once the configuration is cached, so this read finds nothing";
            let finding = Finding::new(Code::SurprisingValue, name.span, message)
                .path(KeyPath::of_key(&name.name))
                .origin(Origin::of(OriginKind::Schema))
                .related(*cached_at, "cached here");
            notes.report(finding.help("read it in a file under `config`, and call `config()` here"));
        }
    }
}

fn datum_of(variable: &Variable, read: Option<ReadId>) -> Datum {
    match variable.value.as_str() {
        Some(text) => Datum::Text(text.into(), read),
        None => Datum::AnyText,
    }
}

fn unset_datum(service: &Service, read: &Read) -> Datum {
    match read.supply {
        _ if OF_THE_SYSTEM.contains(&read.name.name.as_str()) => Datum::AnyText,
        Supply::Yes => Datum::AnyText,
        Supply::BySchema if field_of(service, read).is_some_and(Field::has_default) => Datum::AnyText,
        _ => Datum::Missing,
    }
}

fn verdicts<'s>(service: &'s Service, inquiry: &Inquiry<'_>) -> Vec<Verdict<'s>> {
    let mut worst = IndexMap::<&str, Verdict<'s>>::new();
    for hazard in &service.reads.hazards {
        for mut blame in inquiry.blame(hazard) {
            let read = &service.reads.all[blame.read];
            blame.is_certain &= read.supply != Supply::Perhaps || !matches!(blame.flaw, Flaw::Unset);
            let verdict = Verdict { blame, hazard };
            if worst.get(read.name.name.as_str()).is_none_or(|known| known.weight() < verdict.weight()) {
                worst.insert(&read.name.name, verdict);
            }
        }
    }
    worst.into_values().collect()
}

fn field_of<'s>(service: &'s Service, read: &Read) -> Option<&'s Field> {
    Some(&service.schema[service.locate(&read.name.name)?.field?])
}

/// The schema reports the same mistake, or its owner says that it is none.
fn is_left_to_field(service: &Service, read: &Read, verdict: &Verdict<'_>) -> bool {
    let Some(field) = field_of(service, read) else { return false };
    match verdict.blame.flaw {
        Flaw::Unset => {
            let is_for_a_feature = !verdict.is_proof() && field.undefinable;
            is_for_a_feature || (field.rules.required.is_some() && !field.has_default())
        }
        Flaw::Empty => !verdict.is_proof() && field.undefinable,
        Flaw::Unconvertible(_) => !matches!(field.kind, Kind::String | Kind::Any),
        Flaw::Refused => field.rules.one_of.is_some(),
    }
}

fn unset(read: &Read, verdict: &Verdict<'_>, unseen: &[Phrase]) -> Finding {
    let message = if verdict.is_proof() {
        "nothing sets this variable, so the code throws as it is loaded"
    } else {
        "nothing sets this variable, so the code throws if it gets here"
    };
    let name = phrase(&read.name.name);
    about(Code::Required, read, message).help(match unseen {
        [] => text!("set `{}`, or give the read a fallback", name),
        _ => text!("if {} holds it, list `{}` under the target's `provided`", suggest::list(unseen, "or"), name),
    })
}

/// The finding points at the value, which is the line to edit.
fn bad_value(service: &Service, read: &Read, variable: &Variable, verdict: &Verdict<'_>) -> Finding {
    let value = &variable.value;
    let outcome = phrase(if verdict.is_proof() { "throws as it is loaded" } else { "throws if it gets to the read" });
    let finding = match (verdict.blame.flaw, verdict.hazard.gives) {
        (Flaw::Unconvertible(conversion), Some(given)) => {
            let expected = phrase(conversion.expected);
            let message = text!("expected {}, found {}, which the code reads as {}", expected, value, phrase(given));
            Finding::new(Code::SurprisingValue, value.span, message)
        }
        (Flaw::Unconvertible(conversion), None) => {
            let message = text!("expected {}, found {}, so the code {}", phrase(conversion.expected), value, outcome);
            Finding::new(Code::Type, value.span, message).label(text!("not {}", phrase(conversion.expected)))
        }
        (Flaw::Refused, _) => {
            Finding::new(Code::Validate, value.span, text!("the code refuses {} as it is loaded", value))
        }
        (_, Some(_)) => {
            Finding::new(Code::SurprisingValue, value.span, "this variable is empty, which the code reads as 0")
        }
        (_, None) => Finding::new(Code::Required, value.span, text!("this variable is empty, so the code {}", outcome)),
    };

    let bypasses_fallback = value.as_str() == Some("") && read.fallback.is_some();
    finding
        .path(service.path_of_variable(&read.name.name))
        .origin(variable.origin.clone())
        .maybe_help(bypasses_fallback.then_some("the fallback applies only if the variable is not set at all"))
        .rule(read.name.span, "read here")
}

/// The reads with no fallback that the schema has no field for.
pub fn undeclared(service: &Service) -> Vec<&Read> {
    let is_undeclared = |Read { name, need, supply, .. }: &&Read| {
        *need == Need::Wanted
            && *supply != Supply::Yes
            && !is_ambient(&name.name)
            && !service.reads_variable(&name.name)
    };
    service.reads.neediest().into_iter().filter(is_undeclared).collect()
}

pub fn undeclared_finding(service: &Service, read: &Read) -> Finding {
    let meant = suggest::nearest(&read.name.name, service.schema.bindings.variables()).map(suggest::did_you_mean);
    about(Code::UndeclaredEnv, read, "the schema lacks this variable, and no target sets it")
        .help("add it to the schema, or give the read a fallback")
        .maybe_help(meant)
}
