//! Finds each field's winning value. Objects merge key by key; anything else is replaced whole.

use std::cell::OnceCell;

use ecow::EcoString;
use indexmap::IndexMap;
use smallvec::SmallVec;

use super::{Given, Member, Pipeline, Purpose, Setting, State, coerce};
use crate::diagnostic::suggest::Names;
use crate::diagnostic::{Code, Finding, OriginKind, Secrets, Severity, Text, phrase, suggest, text};
use crate::parse::json_in;
use crate::schema::{Array, Field, FieldId, Kind, Object, UnknownKeys};
use crate::source::Span;
use crate::tree::{Entry, Form, Key, KeyPath, Node, Number, Segment, Value};

/// What one layer says about a value.
#[derive(Clone, Copy)]
pub struct Candidate<'n> {
    pub node: &'n Node,
    pub key: Span,
    pub layer: usize,
}

/// The highest first.
type Candidates<'n> = SmallVec<[Candidate<'n>; 2]>;

impl Candidate<'_> {
    pub fn given(self) -> Given {
        Given { value: self.node.span, key: self.key, layer: self.layer }
    }

    pub fn with(self, node: &Node) -> Candidate<'_> {
        Candidate { node, ..self }
    }
}

impl Pipeline<'_> {
    pub(super) fn resolve(&mut self, id: FieldId, sources: &[Candidate<'_>]) -> Setting {
        let field = &self.schema[id];
        if sources.is_empty() && field.undefinable {
            return Setting::new(id, State::Absent);
        }
        // The loaders that JSON Schemas are exported from use a default whole or not at all.
        let takes_default =
            self.schema.standard.is_none() || (sources.is_empty() && self.job.purpose != Purpose::Document);
        let with_default: Candidates<'_>;
        let candidates = match field.default.as_ref().filter(|_| takes_default) {
            Some(node) => {
                let default = Candidate { node, key: field.span, layer: self.defaults_layer() };
                with_default = sources.iter().copied().chain([default]).collect();
                &with_default
            }
            None => sources,
        };
        let was_in_secret = self.in_secret;
        self.in_secret |= field.sensitive;
        let setting = if candidates.is_empty() { self.absent(id) } else { self.settle(id, candidates) };
        self.in_secret = was_in_secret;
        setting
    }

    fn absent(&mut self, id: FieldId) -> Setting {
        let field = &self.schema[id];
        // A type that holds itself ends where its values do; a JSON Schema's absent object has no fields.
        let is_entered = |object: &Object| {
            id == FieldId::ROOT
                || (self.schema.standard.is_none()
                    && !object.fields.is_empty()
                    && !self.enclosing.contains(&object.definition))
        };
        let state = match &field.kind {
            _ if field.default_expr.is_some() => State::Pending,
            Kind::Object(object) if is_entered(object) => State::Object(self.members(field, object, &[])),
            Kind::Union(branches) if id == FieldId::ROOT => return Setting { field: id, ..self.absent(branches[0]) },
            kind if self.schema.implicit_defaults => {
                empty_value(kind).map_or(State::Absent, |value| State::Implicit(Node::new(value, field.span)))
            }
            _ => State::Absent,
        };
        Setting::new(id, state)
    }

    /// Resolves and coerces a value that some layer gives.
    pub(super) fn settle(&mut self, id: FieldId, candidates: &[Candidate<'_>]) -> Setting {
        let (field, winner) = (&self.schema[id], candidates[0]);
        self.trial_steps_left = self.trial_steps_left.saturating_sub(1);
        let mut merged = 1;
        let state = match (&field.kind, &winner.node.value) {
            _ if self.has_earlier_fault(winner) => State::Failed(winner.node.clone()),
            _ if self.is_provided(winner.node) => State::Provided,
            (Kind::Union(branches), value) if !(field.nullable && matches!(value, Value::Null)) => {
                return self.union(id, branches, candidates);
            }
            (_, Value::Null) => self.null(field, winner),
            (Kind::Object(object), _) => self.object(field, object, candidates, &mut merged),
            (Kind::Any, Value::Map(_)) => self.object(
                field,
                &Object { rest: vec![(None, self.schema.free())], ..Object::default() },
                candidates,
                &mut merged,
            ),
            (Kind::Array(array), _) => self.array(field, array, winner),
            (Kind::Any, Value::Array(_)) => self.array(
                field,
                &Array { prefix: Vec::new(), item: Some(self.schema.free()), separator: EcoString::new() },
                winner,
            ),
            _ => self.coerce(field, winner),
        };
        let mut setting = Setting::new(id, state);
        setting.given = Some(winner.given());
        setting.is_set = self.layers[winner.layer].origin.kind != OriginKind::Default;
        for &loser in &candidates[merged..] {
            self.report_unknown_keys_in(id, loser);
            if self.job.purpose == Purpose::Trace {
                setting.overrode.push((loser.node.clone(), loser.layer));
            }
        }
        setting
    }

    /// Reports what went wrong in making the value, now that it is known to win.
    fn has_earlier_fault(&mut self, winner: Candidate<'_>) -> bool {
        if winner.node.is_container() {
            return false;
        }
        let faults = self.notes.latent.get(&winner.node.span).map_or(&[][..], Vec::as_slice);
        let origin = &self.layers[winner.layer].origin;
        self.findings.extend(faults.iter().map(|fault| fault.clone().path(self.path.clone()).origin(origin.clone())));
        !faults.is_empty() || (winner.node.form == Form::Provided && self.notes.faulty.contains(&winner.node.span))
    }

    fn is_provided(&self, node: &Node) -> bool {
        let is_encrypted = node.as_str().is_some_and(|text| text.starts_with("ENC[") && text.ends_with(']'));
        node.form == Form::Provided
            || is_encrypted
            || (node.form == Form::Tagged && self.job.purpose != Purpose::Document)
    }

    fn null(&mut self, field: &Field, winner: Candidate<'_>) -> State {
        if field.nullable {
            return State::Scalar(winner.node.clone());
        }
        let help = if winner.node.span.is_empty() {
            "a key with nothing after it is null: give it a value, or remove the line"
        } else {
            "give it a value, or mark the field `nullable: true`"
        };
        let finding = self.about(
            Code::NullValue,
            field,
            Some(winner.given()),
            text!("expected {}, found null", field.kind.described()),
        );
        self.report(field, finding.help(help).rule(field.type_span, "not nullable"));
        State::Failed(winner.node.clone())
    }

    /// `merged` becomes the number of candidates that had a part in the result.
    fn object(&mut self, field: &Field, object: &Object, candidates: &[Candidate<'_>], merged: &mut usize) -> State {
        let parsed: SmallVec<[Option<Node>; 4]> = candidates.iter().map(|candidate| json_in(candidate.node)).collect();
        let mut maps = Candidates::new();
        for (candidate, parsed) in candidates.iter().zip(&parsed) {
            let candidate = parsed.as_ref().map_or(*candidate, |node| candidate.with(node));
            let is_provided = self.is_provided(candidate.node);
            if is_provided || candidate.node.as_map().is_some() {
                maps.push(candidate);
            }
            if is_provided || candidate.node.as_map().is_none() {
                break;
            }
        }
        if maps.is_empty() {
            return self.mismatch(field, candidates[0]);
        }
        *merged = maps.len();
        self.conversions += usize::from(parsed[0].is_some());
        State::Object(self.members(field, object, &maps))
    }

    fn members(&mut self, field: &Field, object: &Object, maps: &[Candidate<'_>]) -> Vec<Member> {
        let mut declared: Vec<Candidates<'_>> = object.fields.iter().map(|_| Candidates::new()).collect();
        let mut others: IndexMap<&EcoString, Candidates<'_>> = IndexMap::new();
        // Lowest first, so that keys keep the order of the base file.
        for map in maps.iter().rev() {
            if self.is_provided(map.node) {
                declared.iter_mut().for_each(|candidates| candidates.push(*map));
                continue;
            }
            let mut next = 0;
            for Entry { key, node } in map.node.entries() {
                // Files mostly keep the schema's order, which spares a hash.
                let is_next = object.fields.get_index(next).is_some_and(|(name, _)| *name == key.name);
                let index = if is_next { Some(next) } else { object.fields.get_index_of(&key.name) };
                next = index.map_or(next, |index| index + 1);
                let candidates =
                    index.map_or_else(|| others.entry(&key.name).or_default(), |index| &mut declared[index]);
                candidates.push(Candidate { node, key: key.span, layer: map.layer });
            }
        }
        let inherited = self.unknown_keys;
        self.unknown_keys = object.unknown_keys.unwrap_or(inherited);
        self.enclosing.push(object.definition);
        let mut members = Vec::with_capacity(declared.len() + others.len());
        for ((name, &id), candidates) in object.fields.iter().zip(&mut declared) {
            candidates.reverse();
            members.push(self.member(name, id, candidates));
        }
        let known = OnceCell::new();
        for (name, mut candidates) in others {
            candidates.reverse();
            members.extend(self.other_member(field, (object, &known), name, &candidates));
        }
        self.enclosing.pop();
        self.unknown_keys = inherited;
        members
    }

    fn member(&mut self, name: &EcoString, id: FieldId, candidates: &[Candidate<'_>]) -> Member {
        let key = Key::new(name.clone(), candidates.first().map_or(self.schema[id].span, |winner| winner.key));
        Member { key, setting: self.within(Segment::Key(name.clone()), |pipeline| pipeline.resolve(id, candidates)) }
    }

    fn other_member<'o>(
        &mut self,
        field: &Field,
        (object, known): (&'o Object, &OnceCell<Names<'o>>),
        name: &EcoString,
        candidates: &[Candidate<'_>],
    ) -> Option<Member> {
        if let Some(id) = object.fields_for(name).next() {
            let has_secret_keys = object.keys.is_some_and(|keys| self.schema[keys].sensitive);
            let mut member = self.member(&if has_secret_keys { "***".into() } else { name.clone() }, id, candidates);
            member.key.name = name.clone();
            return Some(member);
        }
        if self.unknown_keys == UnknownKeys::Allow || self.schema.standard.is_some() {
            let mut member = self.member(name, self.schema.free(), candidates);
            member.setting.is_unknown = true;
            return Some(member);
        }
        let known = known.get_or_init(|| Names::new(object.names()));
        candidates.iter().for_each(|&candidate| self.report_unknown_key(field, known, name, candidate));
        None
    }

    fn report_unknown_key(&mut self, field: &Field, known: &Names<'_>, name: &str, candidate: Candidate<'_>) {
        let severity = match field.as_object().and_then(|object| object.unknown_keys).unwrap_or(self.unknown_keys) {
            UnknownKeys::Error => Severity::Error,
            UnknownKeys::Warn => Severity::Warning,
            UnknownKeys::Allow => return,
        };
        let entry = Entry { key: Key::new(name, candidate.key), node: candidate.node.clone() };
        let finding = unknown_key(&self.path, &entry, known, &mut self.notes.secrets);
        self.report(field, finding.origin(self.origin(candidate.layer)).severity(severity));
    }

    /// Only the winning value is checked, but a misspelt key is a fault in any file.
    fn report_unknown_keys_in(&mut self, id: FieldId, loser: Candidate<'_>) {
        if loser.layer == self.defaults_layer() || self.schema.standard.is_some() {
            return;
        }
        if let (Some(object), Some(text)) = (self.schema[id].as_object(), loser.node.as_str()) {
            self.report_key_in_text(&self.schema[id], object, loser, text);
        } else if loser.node.is_container() {
            let (conversions, known) = (self.conversions, std::mem::take(&mut self.findings));
            self.settle(id, &[loser]);
            let found = std::mem::replace(&mut self.findings, known);
            self.findings.extend(found.into_iter().filter(|finding| finding.code == Code::UnknownKey));
            self.conversions = conversions;
        }
    }

    /// With no space after its colon, an object's only line is text, and a higher layer would hide its loss.
    fn report_key_in_text(&mut self, field: &Field, object: &Object, loser: Candidate<'_>, text: &str) {
        if text.split_once(':').is_some_and(|(name, rest)| object.fields.contains_key(name) && !rest.starts_with("//"))
        {
            self.report_unknown_key(
                field,
                &Names::new(object.names()),
                text,
                Candidate { key: loser.node.span, ..loser },
            );
        }
    }

    fn array(&mut self, field: &Field, array: &Array, winner: Candidate<'_>) -> State {
        let Some(list) = coerce::list_in(winner.node, &array.separator, self.layers[winner.layer].lenient) else {
            return self.mismatch(field, winner);
        };
        self.conversions += usize::from(winner.node.as_array().is_none());
        if array.item.is_none() && list.len() != array.prefix.len() {
            let message = text!("expected {}", suggest::count(array.prefix.len(), "item"));
            let finding = self.about(
                Code::Type,
                field,
                Some(winner.given()),
                message.then(Text::revealing(winner.node, format!(", found {}", list.len()), "")),
            );
            self.report(field, finding.rule(field.type_span, "a tuple has a fixed length"));
            return State::Failed(winner.node.clone());
        }
        let items = list.iter().enumerate().filter_map(|(index, node)| {
            let (id, item) = (array.field_for(index)?, Candidate { node, key: node.span, layer: winner.layer });
            Some(self.within(Segment::Index(index), |pipeline| pipeline.resolve(id, &[item])))
        });
        State::Array(items.collect())
    }
}

/// The finding for a key that its object doesn't have.
pub(super) fn unknown_key(object: &KeyPath, entry: &Entry, known: &Names<'_>, secrets: &mut Secrets) -> Finding {
    let Entry { key, node } = entry;
    secrets.veil(node);
    let (mut name, mut span, mut help) = (key.name.as_str(), key.span, None);
    // `{seed:abc}` is one key, with a value inside it. The name before the value may be misspelt too.
    let mut ends = key.name.match_indices([':', '=', ' ']).map(|(end, _)| end);
    let known_end = ends.find(|&end| known.contains(&name[..end]));
    if let Some(end) = known_end.or(name.find([':', '=', ' ']).filter(|_| entry.is_stray_text())) {
        (name, span) = (&name[..end], key.span.part(0..0));
        help = known_end.map(|_| text!("put a colon and a space between the key and its value"));
        secrets.hidden.push(key.span);
    }
    if known_end.is_none() && entry.is_stray_text() && known.nearest(name).is_none() {
        (name, span) = ("***", key.span);
        help = Some(text!("if it belongs to the value before it, put that value in quotes"));
        secrets.hidden.push(key.span);
    }
    let nested = name
        .split_once('.')
        .filter(|(first, _)| known.contains(first))
        .map(|(first, _)| text!("a dot doesn't nest here: put it under `{}`", phrase(first)));
    let help = help.or(nested).unwrap_or_else(|| known.hint(name, "keys here").into());
    Finding::new(Code::UnknownKey, span, "the schema has no such key").path(object.with_key(name)).help(help)
}

fn empty_value(kind: &Kind) -> Option<Value> {
    Some(match kind {
        Kind::String => Value::String(EcoString::new()),
        Kind::Number | Kind::Integer => Value::Number(Number::Int(0)),
        Kind::Bool => Value::Bool(false),
        Kind::Array(_) => Value::Array([].into()),
        Kind::Object(_) => Value::Map([].into_iter().collect()),
        Kind::Date | Kind::Any | Kind::Union(_) => return None,
    })
}
