//! Why a chart or an overlay gave no manifests.

use crate::diagnostic::{Finding, Text, text};
use crate::input::PROJECT;
use crate::platform::MANIFEST;
use crate::source::Span;

/// What Go's HTTP client and Kustomize's call of `git` say when they are kept from the network.
const SIGNS_OF_NO_NETWORK: [&str; 5] =
    ["HTTP_PROXY value in CGI environment", "proxyconnect tcp", "dial tcp", "git fetch", "no 'git' program"];

/// A render that failed.
pub struct Failure {
    pub reason: Reason,
    pub finding: Box<Finding>,
    pub lack: Option<Lack>,
}

/// What a chart failed for want of, which the deploy may well have.
pub enum Lack {
    Dependency(String),
    /// A value that is not set, with its path if that can be told.
    Value(Option<String>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// Something has to be downloaded, and `--allow-network` was not given.
    NeedsNetwork,
    /// The program is not on the PATH.
    MissingProgram,
    /// The chart or the overlay is at fault.
    Broken,
    /// A template doesn't parse, which no value can change.
    Malformed,
    /// The program gave no verdict: it ran out of time, or the files were too many or could not be written.
    Unfinished,
}

impl Failure {
    pub fn new(reason: Reason, finding: Finding) -> Self {
        Self { reason, finding: Box::new(finding), lack: None }
    }

    pub fn needs_network(at: Span) -> Self {
        let finding = PROJECT.refuse(at, "this has to be downloaded before the target can be rendered");
        Self::new(Reason::NeedsNetwork, finding.help("pass `--allow-network`"))
    }

    /// The program has refused its input, for a `cause` in our own words.
    pub fn refused(program: &'static str, at: Span, cause: impl Into<Text>) -> Self {
        let finding = MANIFEST.refuse(at, text!("{} can't render this: {}", program, cause.into()));
        let help = text!("run {} yourself for its whole message, which may quote secrets", program);
        Self::new(Reason::Broken, finding.help(help))
    }

    /// Whether a program's `complaint` is that it could not connect.
    pub fn is_for_want_of_network(complaint: &str) -> bool {
        SIGNS_OF_NO_NETWORK.iter().any(|sign| complaint.contains(sign))
    }

    /// Our words for the first of the program's phrases that `complaint` holds. None of its own text gets through.
    pub fn cause_in(complaint: &str, causes: &[(&str, &'static str)]) -> &'static str {
        let known = causes.iter().find(|(phrase, _)| complaint.contains(phrase));
        known.map_or("its reason is withheld", |(_, cause)| cause)
    }
}

impl From<Box<Finding>> for Failure {
    fn from(finding: Box<Finding>) -> Self {
        Self { reason: Reason::Broken, finding, lack: None }
    }
}
