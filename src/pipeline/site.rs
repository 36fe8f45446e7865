//! What every stage of the pipeline is given, and what it hands back.
//!
//! A [`Site`] says where in a target's values the stage is, and leads to the [`Context`] that the whole target
//! shares. An [`Outcome`] gathers what the stage finds.

use std::cell::Cell;
use std::ops::Deref;

use ecow::EcoString;

use super::external::Externals;
use super::setting::Given;
use crate::diagnostic::{Code, Finding, Origin, OriginKind, Secrets, Severity, Text, phrase};
use crate::input::{Layer, Notes};
use crate::loader::{self, Loader, Service, Values};
use crate::parse::Store;
use crate::schema::{Field, Object, Schema, UnknownKeys};
use crate::source::Span;
use crate::tree::{Form, KeyPath, Node, Segment};

/// Why the pipeline is run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Judge a target.
    Check,
    /// Judge a target, and keep what each value overrode.
    Trace,
    /// Judge one file on its own.
    Document,
}

/// What a caller asks of the pipeline: one target of one service, or one document.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub store: &'a Store,
    pub externals: &'a Externals,
    pub service: &'a Service,
    pub target: &'a str,
    pub purpose: Purpose,
}

/// What is the same all through one target.
pub struct Context<'a> {
    pub job: Job<'a>,
    pub schema: &'a Schema,
    pub loader: &'a Loader,
    /// The strongest layer comes first. The last one stands for the fields' own defaults.
    pub layers: &'a [Layer],
    pub notes: &'a Notes,
}

/// Where one value is in the tree of settings.
///
/// Each site links to its parent's, so a path is only built when a finding needs one, and going back out undoes all
/// that going in has set.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    context: &'a Context<'a>,
    parent: Option<(&'a Site<'a>, Hop<'a>)>,
    /// The service's loader, or that of the library which this field is declared with.
    pub loader: &'a Loader,
    /// If the value is an object, where its fields are defined.
    definition: Option<Span>,
    /// What to do with unknown keys, if this object or one around it says.
    unknown_keys: Option<UnknownKeys>,
    /// The field is sensitive, or lies inside one that is.
    pub in_secret: bool,
    /// The value comes from an expression, and is written nowhere.
    pub is_computed: bool,
    /// While a union's branches are tried, how much more work that may take.
    pub trial_steps: Option<&'a Cell<usize>>,
}

/// One step from a container to its child: a [`Segment`] that borrows its key.
#[derive(Clone, Copy)]
pub enum Hop<'a> {
    Key(&'a EcoString),
    Index(usize),
}

/// What the stages find. A trial, such as of a union's branch, gets one of its own, which is dropped or absorbed.
#[derive(Default)]
pub struct Outcome {
    pub findings: Vec<Finding>,
    pub secrets: Secrets,
    /// How many values have changed type, which tells a union whether a branch needed that.
    pub conversions: usize,
}

impl<'a> Deref for Site<'a> {
    type Target = Context<'a>;

    fn deref(&self) -> &Context<'a> {
        self.context
    }
}

impl<'a> Site<'a> {
    pub fn root(context: &'a Context<'a>) -> Self {
        Self {
            context,
            parent: None,
            loader: context.loader,
            definition: None,
            unknown_keys: None,
            in_secret: false,
            is_computed: false,
            trial_steps: None,
        }
    }

    /// The site of a child.
    pub fn at(&'a self, step: Hop<'a>) -> Self {
        Self { parent: Some((self, step)), definition: None, ..*self }
    }

    /// The same site, once it is known to hold `field`.
    pub fn of_field(&self, field: &Field) -> Self {
        Self { in_secret: self.in_secret || field.sensitive, ..self.with_loader_of(field) }
    }

    /// The same site, under the loader that converts `field`.
    pub fn with_loader_of(&self, field: &Field) -> Self {
        match field.handling.loader {
            Some(name) => Self { loader: loader::row_named(name), ..*self },
            None => *self,
        }
    }

    /// The same site, once it is known to hold `object`.
    pub fn of_object(&self, object: &Object) -> Self {
        Self { definition: object.definition, unknown_keys: object.unknown_keys.or(self.unknown_keys), ..*self }
    }

    /// How a layer's values are read. Flags that the loader doesn't read are left to cfglint's own rules.
    pub fn values(&self, layer: usize) -> &Values {
        let is_foreign = self.layers[layer].origin.kind == OriginKind::Args && !self.loader.reads_flags;
        if is_foreign { &loader::OWN.values } else { &self.loader.values }
    }

    pub fn computed(&self) -> Self {
        Self { is_computed: true, ..*self }
    }

    /// The same site, with a budget of `steps` for trying a union's branches.
    pub fn on_trial(&self, steps: &'a Cell<usize>) -> Self {
        Self { trial_steps: Some(steps), ..*self }
    }

    /// This site, and then each of its ancestors up to the root.
    fn ancestors(&self) -> impl Iterator<Item = &Site<'a>> {
        std::iter::successors(Some(self), |site| Some(site.parent?.0))
    }

    /// Whether `object` is already being resolved further up, as happens when a type holds itself.
    pub fn is_inside(&self, object: &Object) -> bool {
        self.ancestors().any(|site| site.definition.is_some() && site.definition == object.definition)
    }

    pub fn depth(&self) -> usize {
        self.ancestors().count() - 1
    }

    /// What to do with an unknown key here. A loader has one default for the root, and one for nested objects.
    pub fn unknown_keys(&self) -> UnknownKeys {
        let keys = &self.loader.keys;
        self.unknown_keys.unwrap_or(if self.parent.is_some() { keys.unknown_inside } else { keys.unknown_at_top })
    }

    pub fn is_item(&self) -> bool {
        matches!(self.parent, Some((_, Hop::Index(_))))
    }

    pub fn path(&self) -> KeyPath {
        let mut path = Vec::from_iter(self.ancestors().filter_map(|site| Some(site.parent?.1.segment())));
        path.reverse();
        KeyPath(path)
    }

    /// A finding about the value that `given` names, or about `field` itself if nothing gave one.
    #[cold]
    pub fn about(&self, code: Code, field: &Field, given: Option<Given>, message: impl Into<Text>) -> Finding {
        let span = given.map_or(field.span, |given| given.value);
        let finding = Finding {
            origin: self.origin(given),
            field: Some(field.span),
            description: field.description.clone(),
            ..Finding::new(code, span, message).path(self.path())
        };
        match field.handling.late {
            Some(late) if finding.is_error() && late == span => finding.severity(Severity::Warning),
            Some(late) if finding.is_error() => {
                finding.severity(Severity::Warning).related(late, "the service may start without getting here")
            }
            _ => finding,
        }
    }
}

impl Context<'_> {
    pub fn defaults_layer(&self) -> usize {
        self.layers.len() - 1
    }

    pub fn origin(&self, given: Option<Given>) -> Origin {
        given.map_or(Origin::of(OriginKind::Schema), |given| self.layers[given.layer].origin.clone())
    }

    /// Whether the value is only known when the service runs: the platform gives it, or it is encrypted or tagged.
    pub fn is_provided(&self, node: &Node) -> bool {
        let is_encrypted = node.as_str().is_some_and(|text| text.starts_with("ENC[") && text.ends_with(']'));
        node.form == Form::Provided || is_encrypted || (node.form == Form::Tagged && !self.is_document())
    }

    pub fn is_document(&self) -> bool {
        self.job.purpose == Purpose::Document
    }

    /// The key as a path may name it. A map's keys may be secrets, and are then masked.
    pub fn shown_key<'k>(&self, object: &Object, name: &'k EcoString) -> &'k EcoString {
        static MASK: EcoString = EcoString::inline("***");
        if self.schema.has_secret_keys(object) { &MASK } else { name }
    }
}

impl<'a> Hop<'a> {
    pub fn of(segment: &'a Segment) -> Self {
        match segment {
            Segment::Key(name) => Self::Key(name),
            Segment::Index(index) => Self::Index(*index),
        }
    }

    fn segment(self) -> Segment {
        match self {
            Self::Key(name) => Segment::Key(name.clone()),
            Self::Index(index) => Segment::Index(index),
        }
    }
}

impl Outcome {
    /// Adds a finding. If the field has its own message for the code, that takes the place of ours.
    pub fn report(&mut self, field: &Field, finding: Finding) {
        let message = field.message_for(finding.code);
        self.report_as(message, finding);
    }

    /// Adds a finding. If the user has a `message` for it, that comes first, and ours is kept as the help.
    pub fn report_as(&mut self, message: Option<&EcoString>, finding: Finding) {
        let Some(message) = message else {
            self.findings.push(finding);
            return;
        };
        let help = match finding.help {
            Some(help) => finding.message.then("; ").then(help),
            None => finding.message,
        };
        self.findings.push(Finding { message: phrase(message).into(), help: Some(help), ..finding });
    }

    pub fn absorb(&mut self, other: Self) {
        self.findings.extend(other.findings);
        self.secrets.absorb(other.secrets);
        self.conversions += other.conversions;
    }
}
