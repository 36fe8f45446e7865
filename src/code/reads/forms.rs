//! How each language reads a variable.

use crate::parse::code::Language::{self, CSharp, Elixir, Go, Java, JavaScript, Kotlin, Php, Python, Ruby, Rust};

pub struct Form {
    /// The words and marks before the name, with blanks between them.
    pub lead: &'static str,
    pub unset: Unset,
}

/// What it does if the variable is not set, and no fallback is given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unset {
    Throws,
    GivesNothing,
    /// It is there to ask whether it is set.
    IsExpected,
    /// It is no read, and gives the variable a value.
    Sets,
}

const fn form(lead: &'static str, unset: Unset) -> Form {
    Form { lead, unset }
}

const PYTHON: &[Form] = &[
    form("environ [", Unset::Throws),
    form("environ . get (", Unset::GivesNothing),
    form("environ . pop (", Unset::Throws),
    form("environ . setdefault (", Unset::Sets),
    form("getenv (", Unset::GivesNothing),
];
/// django-environ and environs, in a file that imports one of them.
pub const PYTHON_READERS: [&str; 9] = ["str", "bool", "int", "float", "list", "json", "url", "db", "path"];
const JAVASCRIPT: &[Form] = &[
    form("process . env .", Unset::GivesNothing),
    form("process . env ?.", Unset::GivesNothing),
    form("process . env [", Unset::GivesNothing),
    form("Bun . env .", Unset::GivesNothing),
    form("meta . env .", Unset::GivesNothing),
    form("Deno . env . get (", Unset::GivesNothing),
];
const GO: &[Form] = &[
    form("os . Getenv (", Unset::GivesNothing),
    form("os . LookupEnv (", Unset::IsExpected),
    form("os . Setenv (", Unset::Sets),
];
const RUBY: &[Form] = &[
    form("ENV [", Unset::GivesNothing),
    form("ENV . fetch (", Unset::Throws),
    form("ENV . fetch", Unset::Throws),
    form("ENV . key ? (", Unset::IsExpected),
];
const PHP: &[Form] =
    &[form("getenv (", Unset::GivesNothing), form("env (", Unset::GivesNothing), form("$_ENV [", Unset::GivesNothing)];
const JVM: &[Form] = &[
    form("getenv ( ) . getOrDefault (", Unset::IsExpected),
    form("getenv ( ) . get (", Unset::GivesNothing),
    form("getenv ( ) [", Unset::GivesNothing),
    form("System . getenv (", Unset::GivesNothing),
];
const C_SHARP: &[Form] =
    &[form("GetEnvironmentVariable (", Unset::GivesNothing), form("SetEnvironmentVariable (", Unset::Sets)];
const RUST: &[Form] = &[
    form("env :: var (", Unset::GivesNothing),
    form("env :: var_os (", Unset::IsExpected),
    form("dotenvy :: var (", Unset::GivesNothing),
    form("env :: set_var (", Unset::Sets),
];
const ELIXIR: &[Form] = &[
    form("System . fetch_env ! (", Unset::Throws),
    form("System . fetch_env (", Unset::IsExpected),
    form("System . get_env (", Unset::GivesNothing),
];

pub fn of(language: Language) -> &'static [Form] {
    match language {
        Python => PYTHON,
        JavaScript => JAVASCRIPT,
        Go => GO,
        Ruby => RUBY,
        Php => PHP,
        Java | Kotlin => JVM,
        CSharp => C_SHARP,
        Rust => RUST,
        Elixir => ELIXIR,
    }
}
