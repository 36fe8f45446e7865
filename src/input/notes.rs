//! Gathers all that reading a target's sources shows, apart from the values: findings, secrets, files and gaps.

use std::path::PathBuf;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::{HashMap, HashSet};

use super::files::FileRef;
use super::interpolate::{self, Expansion, Fault, LookUp, MAX_TOTAL_GROWTH, Syntax, UNKNOWN, node_of};
use super::{Network, SharedFiles, Variable};
use crate::diagnostic::{Code, Finding, OriginKind, Phrase, Secrets, Severity, text};
use crate::parse::{Document, Format, Role, Store};
use crate::source::Span;
use crate::tree::Node;

/// One value gets no more findings than this from its interpolation.
const MOST_FAULTS: usize = 20;

/// What platforms and loaders note as they read one target. The pipeline and the masker take it from there.
#[derive(Default)]
pub struct Notes {
    pub findings: Vec<Finding>,
    pub secrets: Secrets,
    /// The files that were read for this target alone.
    pub files: Vec<PathBuf>,
    pub shared_files: SharedFiles,
    /// Optional files that are not there.
    pub absent_files: Vec<PathBuf>,
    /// Documents beside those that are layers. Their secrets are secrets too.
    pub other_documents: Vec<Node>,
    /// Faults in a value, by its span, which count only if it wins.
    pub deferred: HashMap<Span, Vec<Finding>>,
    /// Deferred faults whose values are known to win. They count even if no field takes those values.
    pub certain: Vec<Finding>,
    /// The variables that would mend a finding, by its span, where their names are not what is written there.
    pub wanted: HashMap<Span, Vec<EcoString>>,
    /// The fields, by their spans, that belong to code which this target is not seen to use.
    pub idle_fields: HashSet<Span>,
    /// Provided values that stand in for one whose fault is already reported.
    pub faulty: HashSet<Span>,
    /// Why a value is not known here, where no provided variable is the cause.
    pub unknowable: HashMap<Span, &'static str>,
    /// Values made from variables, which are not what is written at their span.
    pub derived: HashSet<Span>,
    /// Variables that interpolation read, which are not unknown though no field names them.
    pub interpolated: HashSet<EcoString>,
    /// Sources of variables whose names can't be seen, in words such as "the Secret `db`".
    pub unseen: Vec<Phrase>,
    /// What could not be checked, apart from values, and why.
    pub unchecked: Vec<(Span, &'static str)>,
    pub network: Network,
    /// The words that start the process.
    pub command: Vec<Node>,
    /// The variables that count as provided because they seem to be waiting for a real value, as they are written.
    pub placeholders: Vec<Variable>,
    /// The bytes that interpolation has copied from variables so far.
    pub growth: usize,
}

impl Notes {
    pub fn report(&mut self, finding: Finding) {
        self.findings.push(finding);
    }

    /// Whether some source could not be read, so that any further finding might only follow from that.
    pub fn is_blocked(&self) -> bool {
        self.findings.iter().any(|finding| finding.blocks)
    }

    pub fn all_files(&self) -> impl Iterator<Item = &PathBuf> {
        self.files.iter().chain(&self.absent_files).chain(self.shared_files.iter())
    }

    pub fn absorb(&mut self, other: Self) {
        self.findings.extend(other.findings);
        self.secrets.absorb(other.secrets);
        self.files.extend(other.files);
        self.shared_files.absorb(other.shared_files);
        self.absent_files.extend(other.absent_files);
        self.other_documents.extend(other.other_documents);
        self.deferred.extend(other.deferred);
        self.certain.extend(other.certain);
        self.wanted.extend(other.wanted);
        self.idle_fields.extend(other.idle_fields);
        self.faulty.extend(other.faulty);
        self.unknowable.extend(other.unknowable);
        self.derived.extend(other.derived);
        self.interpolated.extend(other.interpolated);
        self.unseen.extend(other.unseen);
        self.unchecked.extend(other.unchecked);
        self.network.absorb(other.network);
        self.command.extend(other.command);
        self.placeholders.extend(other.placeholders);
        self.growth += other.growth;
    }

    /// Reads a file for the target. Returns `None` if it is broken, which is then reported, or optional and absent.
    pub fn load(&mut self, store: &Store, file: &FileRef, format: Format, role: Role) -> Option<Arc<Document>> {
        if !file.is_wanted(&store.files) {
            self.absent_files.push(file.path.clone());
            return None;
        }
        self.files.push(file.path.clone());
        let document = store.load(&file.path, format, role);
        self.hear(&document, file.named_at);
        (!document.broken).then_some(document)
    }

    /// Takes in what reading a file found.
    pub fn hear(&mut self, document: &Document, named_at: Option<Span>) {
        self.findings.extend(document.problems_for(named_at));
        for remark in &document.remarks {
            self.defer(remark.clone());
        }
    }

    /// Holds back a finding about a value, which counts only if that value wins.
    pub fn defer(&mut self, finding: Finding) {
        self.deferred.entry(finding.at.span).or_default().push(finding);
    }

    /// Takes in what the pipeline has found, and adds the certain faults that it didn't come across.
    pub fn settle(&mut self, mut findings: Vec<Finding>) {
        // What code that is not used would lack is no fault, but a wrong value still is.
        findings.retain(|finding| {
            let is_about_absence = finding.code == Code::Required
                || matches!(finding.origin.kind, OriginKind::Default | OriginKind::Schema);
            let is_idle = finding.field.is_some_and(|field| self.idle_fields.contains(&field));
            finding.is_error() || !(is_idle && is_about_absence)
        });

        let mut reported = HashSet::from_iter(findings.iter().map(|finding| (finding.code, finding.at.span)));
        for fault in self.certain.drain(..) {
            if reported.insert((fault.code, fault.at.span)) {
                findings.push(fault);
            }
        }
        self.findings.extend(findings);
    }

    /// Makes a value that can't be known here, and notes why.
    pub fn unknowable(&mut self, span: Span, reason: &'static str) -> Node {
        self.unknowable.insert(span, reason);
        Node::provided(span)
    }

    /// Makes the value that a loader's own expansion gives for `written`. Such a loader goes on where a variable is
    /// missing, so that is only a warning.
    pub fn expanded(&mut self, written: &Node, expansion: &Expansion, help: &'static str) -> Node {
        if !self.has_room_for(written, expansion) {
            return Node::provided(written.span);
        }
        self.note_flows(written, expansion);
        for fault in expansion.faults.iter().take(MOST_FAULTS) {
            let mut finding = fault.finding(written);
            if matches!(fault, Fault::Unset { .. }) {
                finding = finding.severity(Severity::Warning).help(help);
            }
            self.defer(finding);
        }
        node_of(&expansion.text, written.span)
    }

    /// Expands the `template` of the value `written`, and notes what flows into it.
    pub fn expand(&mut self, written: &Node, template: &str, syntax: Syntax, look_up: LookUp<'_>) -> Expansion {
        // Past the limit the target has failed already, and copying more long values could take minutes.
        if self.has_outgrown_limit() && self.is_blocked_by_limit() && template.contains('$') {
            return unknown();
        }
        let expansion = interpolate::expand(template, syntax, look_up);
        self.admit(written, expansion)
    }

    /// Takes in what was made of the value `written`: notes what flows into it, and counts it towards the limit on
    /// growth. Past that limit, which is reported, the text is unknown.
    pub fn admit(&mut self, written: &Node, expansion: Expansion) -> Expansion {
        if !self.has_room_for(written, &expansion) {
            return unknown();
        }
        self.note_flows(written, &expansion);
        expansion
    }

    /// Whether interpolation has copied more than it may, so that nothing more need be expanded.
    pub fn has_outgrown_limit(&self) -> bool {
        self.growth > MAX_TOTAL_GROWTH
    }

    fn is_blocked_by_limit(&self) -> bool {
        self.findings.iter().rev().any(|finding| finding.code == Code::Limit && finding.blocks)
    }

    fn has_room_for(&mut self, written: &Node, expansion: &Expansion) -> bool {
        let growth = expansion.growth(written);
        if growth == 0 {
            return true;
        }
        self.growth += growth;
        if !self.has_outgrown_limit() {
            return true;
        }

        // What flows into the value is not noted, so nothing can tell that it is safe to show.
        self.secrets.hide(written);
        if !self.is_blocked_by_limit() {
            let message = text!("variables add more than {} MiB to the values of this target", MAX_TOTAL_GROWTH >> 20);
            self.report(Finding::new(Code::Limit, written.span, message).blocking());
        }
        false
    }

    /// Notes which variables flow into the value `written`, so that a secret at either end makes both secret.
    pub fn note_flows(&mut self, written: &Node, expansion: &Expansion) {
        let result = EcoString::from(expansion.text.as_str());
        let mut seen = HashSet::default();
        for (name, value) in &expansion.used {
            // Masking searches the result once for each flow, so a variable that is named again gets no second one.
            if expansion.used.len() > 1 && !seen.insert((name, value.span)) {
                continue;
            }
            self.secrets.under_name(name, value);
            self.secrets.flow(value, written.span, Some(&result));
            self.interpolated.insert(name.clone());
        }
        if !expansion.used.is_empty() || !expansion.faults.is_empty() {
            self.derived.insert(written.span);
        }
    }

    /// Expands a value for `interpolate: true`. A fault counts only if the value, or one made from it, wins.
    pub fn expand_lazily(&mut self, written: &Node, template: &str, look_up: LookUp<'_>) -> Node {
        let expansion = self.expand(written, template, Syntax::Braces, look_up);
        let inherited =
            expansion.used.iter().filter_map(|(_, value)| self.deferred.get(&value.span)).flatten().cloned();
        let faults: Vec<Finding> =
            expansion.faults.iter().map(|fault| fault.finding(written)).chain(inherited).take(MOST_FAULTS).collect();
        if !faults.is_empty() {
            self.deferred.insert(written.span, faults);
        }
        if expansion.text == written.as_str().unwrap_or_default() {
            written.clone()
        } else {
            node_of(&expansion.text, written.span)
        }
    }
}

fn unknown() -> Expansion {
    Expansion { text: UNKNOWN.into(), ..Expansion::default() }
}
