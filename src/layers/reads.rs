//! Holds what the code reads directly against what targets set.

use crate::diagnostic::{Code, Finding, Origin, OriginKind, Phrase, Severity, phrase, suggest, text};
use crate::input::{Environment, Need, Notes, Read};
use crate::loader::Service;
use crate::tree::KeyPath;

/// The system, a runtime, a host or CI sets these, by their own documentation. A `*` stands for any ending.
#[rustfmt::skip]
const AMBIENT: &[&str] = &[
    "CI", "DEBUG", "DISPLAY", "EDITOR", "HOME", "HOSTNAME", "LANG", "LANGUAGE", "LC_*", "LOGNAME", "NO_COLOR",
    "FORCE_COLOR", "PATH", "PWD", "SHELL", "TEMP", "TERM", "TMP", "TMPDIR", "TZ", "USER", "USERNAME", "USERPROFILE",
    "APPDATA", "XDG_*", "HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY", "http_proxy", "https_proxy", "no_proxy", "NODE_*",
    "npm_*", "NEXT_RUNTIME", "NEXT_PHASE", "MODE", "DEV", "PROD", "SSR", "BASE_URL", "PYTHON*", "VIRTUAL_ENV",
    "PYTEST_*", "JEST_*", "VITEST*", "RAILS_ENV", "RACK_ENV", "BUNDLE_*", "GOPATH", "GOROOT", "GOOS", "GOARCH",
    "JAVA_HOME", "DOTNET_*", "ASPNETCORE_*", "RUST_*", "CARGO_*", "OUT_DIR", "GITHUB_ACTION*", "GITHUB_SHA",
    "GITHUB_REF*", "GITHUB_RUN_*", "GITHUB_REPOSITORY", "GITHUB_WORKSPACE", "GITHUB_OUTPUT", "GITLAB_CI", "CI_*",
    "RUNNER_*", "VERCEL*", "NETLIFY", "DYNO", "K_SERVICE", "K_REVISION", "KUBERNETES_*", "AWS_LAMBDA_*",
    "AWS_EXECUTION_ENV", "GOMAXPROCS", "GOMEMLIMIT", "GODEBUG", "JAVA_OPTS", "JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS",
    "COMPOSE_*",
];

pub fn is_ambient(name: &str) -> bool {
    AMBIENT.iter().any(|known| known.strip_suffix('*').map_or(*known == name, |start| name.starts_with(start)))
}

fn about(code: Code, read: &Read, message: &'static str) -> Finding {
    Finding::new(code, read.name.span, message)
        .path(KeyPath::of_key(&read.name.name))
        .origin(Origin::of(OriginKind::Schema))
        .label("read here")
}

/// Reports the reads that throw in a target with this environment.
pub fn report_unset(service: &Service, environment: &Environment, notes: &mut Notes) {
    notes.unchecked.extend(&service.reads.unread);
    for read in service.reads.neediest() {
        notes.interpolated.insert(read.name.name.clone());
        notes.secrets.name(&read.name);
        if environment.get(&read.name.name).is_none() && must_be_set(service, read) {
            notes.report(unset(read, &notes.unseen));
        }
    }
}

fn must_be_set(service: &Service, read: &Read) -> bool {
    let name = &read.name.name;
    // No system sets a name such as `RAILS_ENV` by itself.
    if read.need < Need::WhenReached || (is_ambient(name) && !name.ends_with("_ENV")) {
        return false;
    }
    let Some(field) = service.locate(name).and_then(|located| located.field) else { return true };
    let field = &service.schema[field];
    let is_reported_with_field = field.rules.required.is_some() && !field.has_default();
    let is_for_a_feature = read.need == Need::WhenReached && field.undefinable;
    !is_reported_with_field && !is_for_a_feature
}

fn unset(read: &Read, unseen: &[Phrase]) -> Finding {
    let finding = match read.need {
        Need::AtStart => about(Code::Required, read, "nothing sets this variable, so the code throws as it is loaded"),
        _ => about(Code::Required, read, "nothing sets this variable, so the code throws if it gets here")
            .severity(Severity::Warning),
    };
    let name = phrase(&read.name.name);
    finding.help(match unseen {
        [] => text!("set `{}`, or give the read a fallback", name),
        _ => text!("if {} holds it, list `{}` under the target's `provided`", suggest::list(unseen, "or"), name),
    })
}

/// The reads with no fallback that the schema has no field for.
pub fn undeclared(service: &Service) -> Vec<&Read> {
    let is_undeclared = |Read { name, need, .. }: &&Read| {
        *need == Need::Wanted && !is_ambient(&name.name) && !service.reads_variable(&name.name)
    };
    service.reads.neediest().into_iter().filter(is_undeclared).collect()
}

pub fn undeclared_finding(service: &Service, read: &Read) -> Finding {
    let meant = suggest::nearest(&read.name.name, service.schema.bindings.variables()).map(suggest::did_you_mean);
    about(Code::UndeclaredEnv, read, "the schema lacks this variable, and no target sets it")
        .help("add it to the schema, or give the read a fallback")
        .maybe_help(meant)
}
