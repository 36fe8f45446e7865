//! A value of Terraform's, with where it came from and how much of it is known.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use ecow::{EcoString, EcoVec, eco_format};

use crate::input::interpolate::UNKNOWN;
use crate::source::Span;
use crate::tree::Node;

/// Values share their parts, so a few lines can describe a huge one. Past these bounds a value is unknown.
pub const MAX_SIZE: usize = 100_000;
const MAX_DEPTH: usize = 64;
/// This many bytes of text count as much as one value.
pub const BYTES_PER_UNIT: usize = 16;
/// Terraform's numbers have 512 bits. Up to here, ours hold the same whole numbers.
const MAX_EXACT: f64 = (1_u64 << 53) as f64;

/// Why an expression has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// Terraform would raise an error, which `try` and `can` catch.
    Fails,
    /// It can't be worked out here.
    Unknown,
}

pub type Evaluated<T = Traced> = Result<T, Halt>;

#[derive(Clone)]
pub struct Traced {
    pub content: Content,
    /// The place to edit. A value that is only passed along keeps that of its literal.
    pub span: Span,
    /// Something unknown decides whether the value is there, or whether another takes its place.
    pub is_doubtful: bool,
    /// The scalars that a computed scalar was made from. It is secret if any of them is.
    pub sources: EcoVec<Node>,
    size: usize,
    depth: usize,
}

#[derive(Clone)]
pub enum Content {
    Unknown,
    Null,
    Bool(bool),
    Number(f64),
    /// The text has `UNKNOWN` in the place of each unknown part. If it was joined, it also has its pieces.
    String(EcoString, EcoVec<Piece>),
    List(Arc<Items>),
    Map(Arc<Members>),
}

/// A value that was written into a longer text.
#[derive(Clone)]
pub struct Piece {
    pub range: Range<usize>,
    pub value: Traced,
}

#[derive(Clone, Default)]
pub struct Items {
    pub all: Vec<Traced>,
    /// There may be more of them, anywhere among these.
    pub is_open: bool,
    pub is_set: bool,
}

#[derive(Clone, Default)]
pub struct Members {
    /// Terraform goes through a map in the order of its keys.
    pub all: BTreeMap<EcoString, Member>,
    /// There may be more of them.
    pub is_open: bool,
}

#[derive(Clone)]
pub struct Member {
    pub key: Traced,
    pub value: Traced,
}

impl Members {
    /// A key that is not known opens the map.
    pub fn insert(&mut self, key: Traced, value: Traced) {
        let Ok(name) = key.text() else {
            self.is_open = true;
            return;
        };
        let value = if key.is_doubtful { value.doubted() } else { value };
        self.all.insert(name, Member { key: key.with(Content::String(key.partial_text(), EcoVec::new())), value });
    }
}

impl Traced {
    pub fn new(content: Content, span: Span) -> Self {
        let mut value = Self { content, span, is_doubtful: false, sources: EcoVec::new(), size: 1, depth: 0 };
        let mut size = 1;
        let mut depth = 0;
        for child in value.children() {
            size += child.size;
            depth = depth.max(child.depth + 1);
        }
        match &value.content {
            Content::String(text, pieces) => {
                size += text.len() / BYTES_PER_UNIT + pieces.len();
                depth = pieces.iter().map(|piece| piece.value.depth + 1).max().unwrap_or(0);
            }
            Content::Map(members) => size += members.all.values().map(|member| member.key.size - 1).sum::<usize>(),
            Content::Number(number) if number.is_nan() || number.abs() >= MAX_EXACT => return Self::unknown(span),
            _ => {}
        }

        if size > MAX_SIZE || depth > MAX_DEPTH {
            return Self::unknown(span);
        }
        value.size = size;
        value.depth = depth;
        value
    }

    pub fn unknown(span: Span) -> Self {
        Self::new(Content::Unknown, span)
    }

    pub fn string(text: impl Into<EcoString>, span: Span) -> Self {
        Self::new(Content::string(text), span)
    }

    pub fn list(items: Items, span: Span) -> Self {
        Self::new(Content::List(Arc::new(items)), span)
    }

    pub fn tuple(all: Vec<Self>, span: Span) -> Self {
        Self::list(Items { all, ..Items::default() }, span)
    }

    pub fn map(members: Members, span: Span) -> Self {
        Self::new(Content::Map(Arc::new(members)), span)
    }

    /// A scalar that is computed at `span` from `inputs`.
    pub fn derived<'v>(content: Content, span: Span, inputs: impl IntoIterator<Item = &'v Self>) -> Self {
        let mut value = Self::new(content, span);
        let mut sources = Vec::new();
        for input in inputs {
            value.is_doubtful |= input.has_doubt();
            input.add_sources(&mut sources);
        }
        sources.sort_by_key(|source| source.span);
        sources.dedup_by_key(|source| source.span);

        value.size += sources.len();
        value.sources = sources.into();
        value
    }

    /// Other content for the same value, as a conversion gives.
    pub fn with(&self, content: Content) -> Self {
        let mut value = Self::new(content, self.span);
        value.size += self.sources.len();
        Self { is_doubtful: self.is_doubtful, sources: self.sources.clone(), ..value }
    }

    /// Adds each scalar in the value, and all that those were made from.
    pub fn add_sources(&self, sources: &mut Vec<Node>) {
        sources.extend(self.sources.iter().cloned());
        if self.is_scalar() {
            sources.push(Node::text(self.partial_text(), self.span));
        }
        for child in self.children() {
            child.add_sources(sources);
        }
    }

    /// The same value, with all of its parts in doubt.
    pub fn doubted(&self) -> Self {
        Self { is_doubtful: true, ..self.with_children(Self::doubted) }
    }

    pub fn with_children(&self, mut change: impl FnMut(&Self) -> Self) -> Self {
        match &self.content {
            Content::List(items) => {
                let all = items.all.iter().map(change).collect();
                self.with(Content::List(Arc::new(Items { all, ..**items })))
            }
            Content::Map(members) => {
                let mut members = Members::clone(members);
                for member in members.all.values_mut() {
                    member.value = change(&member.value);
                }
                self.with(Content::Map(Arc::new(members)))
            }
            _ => self.clone(),
        }
    }

    /// The same map with other keys. Anything else stays as it is.
    pub fn with_keys(&self, rename: impl Fn(&str) -> String) -> Self {
        let Content::Map(members) = &self.content else { return self.clone() };
        let mut renamed = Members { is_open: members.is_open, ..Members::default() };
        for (name, member) in &members.all {
            renamed.insert(member.key.with(Content::string(rename(name))), member.value.clone());
        }
        self.with(Content::Map(Arc::new(renamed)))
    }

    /// What it costs to go through all of it.
    pub fn size(&self) -> usize {
        self.size
    }

    pub fn is_null(&self) -> bool {
        matches!(self.content, Content::Null)
    }

    pub fn is_unknown(&self) -> bool {
        matches!(self.content, Content::Unknown)
    }

    pub fn is_scalar(&self) -> bool {
        matches!(self.content, Content::Bool(_) | Content::Number(_) | Content::String(..))
    }

    /// Whether it may have items or members that can't be seen.
    pub fn is_open(&self) -> bool {
        match &self.content {
            Content::List(items) => items.is_open,
            Content::Map(members) => members.is_open,
            Content::String(text, _) => text.contains(UNKNOWN),
            Content::Unknown => true,
            _ => false,
        }
    }

    /// Whether all of it is known, and none of it is in doubt.
    pub fn is_certain(&self) -> bool {
        !self.is_doubtful && !self.is_open() && self.children().all(Self::is_certain)
    }

    fn has_doubt(&self) -> bool {
        self.is_doubtful || self.children().any(Self::has_doubt)
    }

    /// The items or the members' values that can be seen.
    pub fn children(&self) -> impl Iterator<Item = &Self> {
        self.seen_items().iter().chain(self.seen_members().map(|member| &member.value))
    }

    pub fn seen_items(&self) -> &[Self] {
        if let Content::List(items) = &self.content { &items.all } else { &[] }
    }

    pub fn seen_members(&self) -> impl Iterator<Item = &Member> {
        let members = if let Content::Map(members) = &self.content { Some(members) } else { None };
        members.into_iter().flat_map(|members| members.all.values())
    }

    /// A member's value, unless it is null, which Terraform takes as left out.
    pub fn get(&self, name: &str) -> Option<&Self> {
        let Content::Map(members) = &self.content else { return None };
        members.all.get(name).map(|member| &member.value).filter(|value| !value.is_null())
    }

    /// Says why the value is not of the type that was asked for.
    fn mismatch(&self) -> Halt {
        if self.is_unknown() || self.is_doubtful { Halt::Unknown } else { Halt::Fails }
    }

    /// The items of a list, if it is certain which ones it has.
    pub fn items(&self) -> Evaluated<&[Self]> {
        let Content::List(items) = &self.content else { return Err(self.mismatch()) };
        self.has_certain_children().then_some(&items.all[..]).ok_or(Halt::Unknown)
    }

    pub fn has_certain_children(&self) -> bool {
        !self.is_open() && !self.is_doubtful && self.children().all(|child| !child.is_doubtful)
    }

    /// A scalar as Terraform writes it into a string. Anything else is an unknown part.
    pub fn partial_text(&self) -> EcoString {
        match &self.content {
            Content::String(text, _) => text.clone(),
            Content::Bool(flag) => eco_format!("{flag}"),
            Content::Number(number) => eco_format!("{number}"),
            _ => UNKNOWN.into(),
        }
    }

    pub fn text(&self) -> Evaluated<EcoString> {
        if !self.is_scalar() {
            return Err(self.mismatch());
        }
        if self.is_open() { Err(Halt::Unknown) } else { Ok(self.partial_text()) }
    }

    pub fn number(&self) -> Evaluated<f64> {
        match self.content {
            Content::Number(number) => Ok(number),
            Content::Bool(_) => Err(self.mismatch()),
            _ => match self.text()?.parse::<f64>() {
                // Rust and Go differ on words such as `inf`.
                Ok(number) if !number.is_finite() => Err(Halt::Unknown),
                Ok(number) => Ok(number),
                Err(_) => Err(self.mismatch()),
            },
        }
    }

    pub fn whole_number(&self) -> Evaluated<i64> {
        let number = self.number()?;
        if number.fract() == 0.0 { Ok(number as i64) } else { Err(self.mismatch()) }
    }

    pub fn bool(&self) -> Evaluated<bool> {
        match (&self.content, self.text()?.as_str()) {
            (Content::Number(_), _) => Err(self.mismatch()),
            (_, "true" | "1") => Ok(true),
            (_, "false" | "0") => Ok(false),
            _ => Err(self.mismatch()),
        }
    }

    /// The value, for a choice that it decides. A doubtful one decides nothing.
    pub fn sure(&self) -> Evaluated<&Self> {
        if self.is_doubtful { Err(Halt::Unknown) } else { Ok(self) }
    }

    /// Gives `self[key]`.
    pub fn index(&self, key: &Self) -> Evaluated {
        match &self.content {
            Content::Map(members) => match members.all.get(&key.sure()?.text()?) {
                Some(member) => Ok(member.value.clone()),
                None if members.is_open => Err(Halt::Unknown),
                None => Err(self.mismatch()),
            },
            Content::List(items) if !items.is_set => {
                let position = usize::try_from(key.sure()?.whole_number()?).map_err(|_| Halt::Fails)?;
                self.items()?.get(position).cloned().ok_or(Halt::Fails)
            }
            _ => Err(self.mismatch()),
        }
    }

    /// The keys and values that a `for` goes through. A set's items are their own keys.
    pub fn pairs(&self) -> Evaluated<Vec<Member>> {
        let items = match &self.content {
            Content::Map(members) => return Ok(members.all.values().cloned().collect()),
            Content::List(items) => items,
            Content::Unknown => return Ok(Vec::new()),
            _ => return Err(self.mismatch()),
        };

        let has_positions = self.has_certain_children();
        let mut pairs = Vec::new();
        for (position, value) in items.all.iter().enumerate() {
            let key = match (items.is_set, has_positions) {
                (true, _) => value.clone(),
                (false, true) => Self::new(Content::Number(position as f64), self.span),
                (false, false) => Self::unknown(self.span),
            };
            pairs.push(Member { key, value: value.clone() });
        }
        Ok(pairs)
    }
}

impl Content {
    pub fn string(text: impl Into<EcoString>) -> Self {
        Self::String(text.into(), EcoVec::new())
    }
}
