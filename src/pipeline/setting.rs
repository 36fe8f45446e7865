//! The pipeline's result: a tree of final values, each with where it came from.
//!
//! `resolve` builds the tree, `validate` marks what is wrong in it, and the commands that show values read it.

use std::borrow::Cow;

use crate::schema::FieldId;
use crate::source::Span;
use crate::tree::{Entry, Key, Node, Segment, Value};

/// The final value of one field.
#[derive(Clone)]
pub struct Setting {
    pub field: FieldId,
    pub state: State,
    /// Where the winning value is written, unless neither a source nor a default gave one.
    pub given: Option<Given>,
    /// It is boxed because few settings have one, and settings are moved often enough for their size to count.
    pub history: Option<Box<History>>,
    /// A source set it, or something in it; a default doesn't count.
    pub is_set: bool,
    /// It has no error of its own.
    pub is_sound: bool,
    /// No field describes it.
    pub is_unknown: bool,
}

/// How a setting came by its value, where there was a choice.
#[derive(Clone, Default)]
pub struct History {
    /// For a union, the branch that was taken; for unions within unions, the innermost first.
    pub branches: Vec<FieldId>,
    /// What lower layers said, each with its layer's position.
    pub overrode: Vec<(Node, usize)>,
}

/// Where a value and its key are written, and in which layer.
#[derive(Clone, Copy)]
pub struct Given {
    pub value: Span,
    pub key: Span,
    /// The layer's position among the target's layers. For a field's default, it is past their end.
    pub layer: usize,
}

/// A setting's value, or the reason that it has none.
#[derive(Clone)]
pub enum State {
    /// Nothing gives it a value.
    Absent,
    /// It waits for its `defaultExpr`.
    Pending,
    /// It has a value, which is only known when the service runs.
    Provided,
    /// A default that can't be computed, as something that it reads has failed.
    Unavailable,
    /// The value could not be coerced, and is kept as it was written.
    Failed(Node),
    /// The empty value that `implicitDefaults` gives, which is not checked.
    Implicit(Node),
    Scalar(Node),
    Array(Vec<Setting>),
    /// All declared fields, absent or not, and then any other keys.
    Object(Vec<Member>),
}

/// One key of an object, with its value.
#[derive(Clone)]
pub struct Member {
    pub key: Key,
    /// The key as a value, in a map that has rules for its keys.
    pub key_setting: Option<Box<Setting>>,
    pub setting: Setting,
}

impl Member {
    fn free(free: FieldId, entry: &Entry, layer: usize) -> Self {
        Self { key: entry.key.clone(), key_setting: None, setting: Setting::free(free, &entry.node, layer) }
    }

    fn to_entry(&self) -> Entry {
        Entry { key: self.key.clone(), node: self.setting.to_node(self.key.span) }
    }
}

impl Setting {
    pub fn new(field: FieldId, state: State) -> Self {
        let is_sound = !matches!(state, State::Failed(_) | State::Unavailable);
        Self { field, state, given: None, history: None, is_set: false, is_sound, is_unknown: false }
    }

    /// A value that needs no merging or coercion, such as a transform's result. `free` is a field that takes anything.
    pub fn free(free: FieldId, node: &Node, layer: usize) -> Self {
        let state = match &node.value {
            Value::Map(map) => {
                State::Object(map.entries().iter().map(|entry| Member::free(free, entry, layer)).collect())
            }
            Value::Array(items) => State::Array(items.iter().map(|item| Self::free(free, item, layer)).collect()),
            _ => State::Scalar(node.clone()),
        };
        Self { given: Some(Given { value: node.span, key: node.span, layer }), ..Self::new(free, state) }
    }

    /// Whether it has a value. An object that nothing gave has one only if one of its fields does.
    pub fn is_present(&self) -> bool {
        match &self.state {
            State::Absent => false,
            State::Object(members) => self.given.is_some() || members.iter().any(|member| member.setting.is_present()),
            _ => true,
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(&self.state, State::Scalar(node) if node.is_null())
    }

    pub fn branches(&self) -> &[FieldId] {
        self.history.as_ref().map_or(&[], |history| &history.branches)
    }

    pub fn overrode(&self) -> &[(Node, usize)] {
        self.history.as_ref().map_or(&[], |history| &history.overrode)
    }

    /// The field that gave it its shape: for a union, the innermost branch that was taken.
    pub fn shaped_by(&self) -> FieldId {
        self.branches().first().copied().unwrap_or(self.field)
    }

    /// Every field whose rules apply to it.
    pub fn fields(&self) -> impl Iterator<Item = FieldId> {
        self.branches().iter().copied().chain([self.field])
    }

    pub fn members(&self) -> &[Member] {
        if let State::Object(members) = &self.state { members } else { &[] }
    }

    pub fn items(&self) -> &[Setting] {
        if let State::Array(items) = &self.state { items } else { &[] }
    }

    pub fn children(&self) -> impl Iterator<Item = (Segment, &Setting)> {
        let members = self.members().iter().map(|member| (Segment::Key(member.key.name.clone()), &member.setting));
        members.chain(self.items().iter().enumerate().map(|(index, item)| (Segment::Index(index), item)))
    }

    pub fn nth_child(&self, position: usize) -> Option<&Setting> {
        self.members().get(position).map(|member| &member.setting).or(self.items().get(position))
    }

    pub fn nth_child_mut(&mut self, position: usize) -> Option<(Segment, &mut Setting)> {
        match &mut self.state {
            State::Object(members) => {
                members.get_mut(position).map(|member| (Segment::Key(member.key.name.clone()), &mut member.setting))
            }
            State::Array(items) => items.get_mut(position).map(|item| (Segment::Index(position), item)),
            _ => None,
        }
    }

    /// Whether it, or anything in it, passes `test`.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self)
            || match &self.state {
                State::Array(items) => items.iter().any(|item| item.any(test)),
                State::Object(members) => members.iter().any(|member| member.setting.any(test)),
                _ => false,
            }
    }

    /// Whether its value is not known here, or is known to be wrong.
    pub fn is_unusable(&self) -> bool {
        !self.is_sound || matches!(self.state, State::Pending | State::Provided)
    }

    pub fn count_provided(&self) -> usize {
        match &self.state {
            State::Provided => 1,
            State::Array(items) => items.iter().map(Self::count_provided).sum(),
            State::Object(members) => members.iter().map(|member| member.setting.count_provided()).sum(),
            _ => 0,
        }
    }

    /// The same as [`Self::to_node`], without copying a scalar.
    pub fn as_node(&self, fallback: Span) -> Cow<'_, Node> {
        if let State::Scalar(node) = &self.state { Cow::Borrowed(node) } else { Cow::Owned(self.to_node(fallback)) }
    }

    /// The value as a plain tree. What no source gave gets the span `fallback`.
    pub fn to_node(&self, fallback: Span) -> Node {
        let span = self.given.map_or(fallback, |given| given.value);
        match &self.state {
            State::Scalar(node) | State::Failed(node) | State::Implicit(node) => node.clone(),
            State::Array(items) => Node::new(Value::Array(items.iter().map(|item| item.to_node(span)).collect()), span),
            State::Object(members) => {
                let present = members.iter().filter(|member| member.setting.is_present());
                Node::new(Value::Map(present.map(Member::to_entry).collect()), span)
            }
            State::Absent => Node::new(Value::Null, span),
            State::Pending | State::Provided | State::Unavailable => Node::provided(span),
        }
    }
}
