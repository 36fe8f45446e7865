//! Holds what the code reads directly against what targets set.

use crate::diagnostic::{Code, Finding, Origin, OriginKind, Severity, phrase, suggest, text};
use crate::input::{Environment, Need, Notes, Read};
use crate::loader::Service;
use crate::tree::KeyPath;

/// Set by the system, a runtime, a host or CI. A `*` stands for any ending.
const AMBIENT: &str = "CI DEBUG DISPLAY EDITOR HOME HOSTNAME LANG LANGUAGE LC_* LOGNAME NO_COLOR FORCE_COLOR PATH PWD SHELL \
    TEMP TERM TMP TMPDIR TZ USER USERNAME USERPROFILE APPDATA XDG_* HTTP_PROXY HTTPS_PROXY NO_PROXY http_proxy https_proxy \
    no_proxy NODE_* npm_* NEXT_RUNTIME NEXT_PHASE MODE DEV PROD SSR BASE_URL PYTHON* VIRTUAL_ENV PYTEST_* JEST_* VITEST* \
    RAILS_ENV RACK_ENV BUNDLE_* GOPATH GOROOT GOOS GOARCH JAVA_HOME DOTNET_* ASPNETCORE_* RUST_* CARGO_* OUT_DIR GITHUB_ACTION* \
    GITHUB_SHA GITHUB_REF* GITHUB_RUN_* GITHUB_REPOSITORY GITHUB_WORKSPACE GITHUB_OUTPUT GITLAB_CI CI_* RUNNER_* VERCEL* \
    NETLIFY DYNO K_SERVICE K_REVISION KUBERNETES_* AWS_LAMBDA_* AWS_EXECUTION_ENV GOMAXPROCS GOMEMLIMIT GODEBUG \
JAVA_OPTS JAVA_TOOL_OPTIONS _JAVA_OPTIONS COMPOSE_*";

pub fn is_ambient(name: &str) -> bool {
    AMBIENT
        .split_ascii_whitespace()
        .any(|known| known.strip_suffix('*').map_or(known == name, |start| name.starts_with(start)))
}

fn about(code: Code, read: &Read, message: &'static str) -> Finding {
    Finding::new(code, read.name.span, message)
        .path(KeyPath::of_key(&read.name.name))
        .origin(Origin::of(OriginKind::Schema))
        .label("read here")
}

/// Reads that throw in a target with this environment.
pub fn report_unset(service: &Service, environment: &Environment, notes: &mut Notes) {
    notes.unchecked.extend(&service.reads.unread);
    for read in service.reads.neediest() {
        let name = &read.name.name;
        notes.interpolated.insert(name.clone());
        notes.secrets.name(&read.name);
        let field = service.locate(name).and_then(|located| located.field).map(|id| &service.schema[id]);
        let is_reported = field.is_some_and(|field| field.rules.required.is_some() && !field.has_default());
        if read.need < Need::WhenReached
            || environment.get(name).is_some()
            || is_reported
            || (read.need == Need::WhenReached && field.is_some_and(|field| field.undefinable))
            || (is_ambient(name) && !name.ends_with("_ENV"))
        {
            continue;
        }
        let finding = match read.need {
            Need::AtStart => {
                about(Code::Required, read, "nothing sets this variable, so the code throws as it is loaded")
            }
            _ => about(Code::Required, read, "nothing sets this variable, so the code throws if it gets here")
                .severity(Severity::Warning),
        };
        notes.report(finding.help(match &notes.unseen[..] {
            [] => text!("set `{}`, or give the read a fallback", phrase(name)),
            unseen => text!(
                "if {} holds it, list `{}` under the target's `provided`",
                suggest::list(unseen, "or"),
                phrase(name)
            ),
        }));
    }
}

/// The reads with no fallback that the schema has no field for.
pub fn undeclared(service: &Service) -> Vec<&Read> {
    let is_undeclared = |Read { name, need }: &&Read| {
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
