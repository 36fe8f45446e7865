//! What differs between two sets of values: those of two targets, or of one target at two times.

use ecow::EcoString;
use foldhash::HashMap;
use serde_json::Value as Json;

use super::values::{Row, Values};
use super::{Masked, SourceLocation};
use crate::tree::{Form, KeyPath};

/// A setting or a variable that two sets of values differ in. One of them may lack it.
pub struct Change {
    pub path: String,
    /// The variable that gives the new value, or else the one that gave the old.
    pub variable: Option<String>,
    pub old: Option<Side>,
    pub new: Option<Side>,
}

/// One side of a change.
pub struct Side {
    pub value: Json,
    /// What tells the platform where to get the value.
    pub reference: Option<String>,
    /// There are several where targets that share the change write the value in different places.
    pub sources: Vec<SourceLocation>,
}

/// The rows that stand for one setting or variable in two sets of values.
pub(super) struct RowPair<'a> {
    pub old: Option<&'a Row>,
    pub new: Option<&'a Row>,
}

impl RowPair<'_> {
    pub fn has_one_value(&self) -> bool {
        let (Some(old), Some(new)) = (self.old, self.new) else { return false };
        let [old, new] = [&old.raw, &new.raw];
        if (old.value.form == Form::Provided) != (new.value.form == Form::Provided) {
            return false;
        }
        // A variable is text, and the field that has come to read it may make a number of that text.
        let is_same_text = old.is_variable != new.is_variable
            && old.value.value.to_text().is_some_and(|text| Some(text) == new.value.value.to_text());
        old.value.value == new.value.value || is_same_text
    }

    pub fn to_change(&self) -> Change {
        let mut rows = self.new.iter().chain(&self.old);
        Change {
            path: rows.clone().next().map(|row| row.path.clone()).unwrap_or_default(),
            variable: rows.find_map(|row| row.variable()).map(str::to_owned),
            old: self.old.map(side),
            new: self.new.map(side),
        }
    }
}

fn side(row: &Row) -> Side {
    Side { value: row.value.clone(), reference: None, sources: vec![row.source.clone()] }
}

/// The changes come in the order of `old`, and then those that are only in `new`.
pub fn changes(old: &Masked<Values>, new: &Masked<Values>) -> Masked<Vec<Change>> {
    let differing = pair_rows(old, new).into_iter().filter(|pair| !pair.has_one_value());
    Masked(differing.map(|pair| pair.to_change()).collect())
}

/// Pairs rows by their paths, and then each variable that is left with the setting that it gives on the other side.
pub(super) fn pair_rows<'a>(old: &'a Values, new: &'a Values) -> Vec<RowPair<'a>> {
    let mut unpaired: HashMap<_, &Row> = new.rows.iter().map(|row| (identity(row), row)).collect();
    let mut pairs = Vec::new();
    for row in &old.rows {
        pairs.push(RowPair { old: Some(row), new: unpaired.remove(&identity(row)) });
    }

    let left = new.rows.iter().filter(|row| unpaired.contains_key(&identity(row)));
    let by_variable: HashMap<_, &Row> = left.map(|row| ((row.is_variable(), variable_name(row)), row)).collect();
    for pair in &mut pairs {
        if let RowPair { old: Some(row), new: None } = *pair
            && let Some(counterpart) = by_variable.get(&(!row.is_variable(), variable_name(row)))
        {
            pair.new = unpaired.remove(&identity(counterpart));
        }
    }

    let added = new.rows.iter().filter(|row| unpaired.contains_key(&identity(row)));
    pairs.extend(added.map(|row| RowPair { old: None, new: Some(row) }));
    pairs
}

fn identity(row: &Row) -> (bool, &KeyPath) {
    (row.is_variable(), &row.raw.path)
}

/// A field that stands for a read in the code has its variable's name, also where a default gives its value.
fn variable_name(row: &Row) -> EcoString {
    row.raw.variable.clone().unwrap_or_else(|| row.path.as_str().into())
}
