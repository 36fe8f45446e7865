//! The table of codes, each with its name, its usual severity and its page in `rules/`.

/// An error fails the check, and a warning fails it only with `--strict`. The graver one sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
        }
    }
}

struct CodeRow {
    code: Code,
    name: &'static str,
    severity: Severity,
    page: &'static str,
}

/// Makes the enum and its table from one list, so that no code can lack its page.
macro_rules! codes {
    ($($variant:ident = $name:literal, $severity:ident;)*) => {
        /// The kind of a finding, by which users look it up, regrade it and silence it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Code { $($variant),* }

        const TABLE: &[CodeRow] = &[$(CodeRow {
            code: Code::$variant,
            name: $name,
            severity: Severity::$severity,
            page: include_str!(concat!("../../rules/", $name, ".md")),
        }),*];
    };
}

codes! {
    Syntax = "syntax", Error;
    DuplicateKey = "duplicate-key", Error;
    Limit = "limit", Error;
    MissingFile = "missing-file", Error;
    Encoding = "encoding", Warning;
    Required = "required", Error;
    Type = "type", Error;
    NullValue = "null-value", Error;
    LossyValue = "lossy-value", Error;
    OneOf = "one-of", Error;
    Validate = "validate", Error;
    Check = "check", Error;
    AllOrNone = "all-or-none", Error;
    AtLeastOne = "at-least-one", Error;
    ExactlyOne = "exactly-one", Error;
    Forbidden = "forbidden", Error;
    UnknownKey = "unknown-key", Error;
    UnknownFlag = "unknown-flag", Error;
    BadFlag = "bad-flag", Error;
    UnknownEnv = "unknown-env", Warning;
    ImplicitCoercion = "implicit-coercion", Warning;
    AmbiguousFlag = "ambiguous-flag", Warning;
    Deprecated = "deprecated", Warning;
    AmbiguousScalar = "ambiguous-scalar", Warning;
    PlaintextSecret = "plaintext-secret", Warning;
    UndefinedVariable = "undefined-variable", Error;
    MissingReference = "missing-reference", Error;
    InvalidManifest = "invalid-manifest", Error;
    ServiceLink = "service-link", Warning;
    SchemaUnavailable = "schema-unavailable", Warning;
    InvalidSchema = "invalid-schema", Error;
    InvalidProject = "invalid-project", Error;
    UnknownIgnore = "unknown-code", Warning;
    SurprisingValue = "surprising-value", Warning;
    NotHandedOn = "not-handed-on", Warning;
    UndeclaredEnv = "undeclared-env", Warning;
    UnreadFile = "unread-file", Warning;
    StaleBaseline = "stale-baseline", Warning;
    StaleOverride = "stale-override", Warning;
    RemovedSetting = "removed-setting", Warning;
    UnusedEnv = "unused-env", Warning;
    OddValue = "odd-value", Warning;
    MissingInEnvironment = "missing-in-environment", Warning;
    OtherEnvironment = "other-environment", Warning;
    UnreachableAddress = "unreachable-address", Warning;
    UnexpandedVariable = "unexpanded-variable", Warning;
    MalformedValue = "malformed-value", Warning;
    UndefinedValue = "undefined-value", Warning;
}

impl Code {
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        TABLE.iter().map(|row| row.code)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|code| code.name() == name)
    }

    pub fn name(self) -> &'static str {
        TABLE[self as usize].name
    }

    pub fn severity(self) -> Severity {
        TABLE[self as usize].severity
    }

    /// The Markdown page in `rules/`.
    pub fn page(self) -> &'static str {
        TABLE[self as usize].page
    }

    /// The page's first paragraph, which is one line.
    pub fn summary(self) -> &'static str {
        self.page().lines().nth(2).unwrap_or_default()
    }

    /// The check could not be run, so the status is 2 and no rule or comment can silence it.
    pub fn is_fatal(self) -> bool {
        matches!(self, Self::InvalidSchema | Self::InvalidProject)
    }
}
