//! Finds the name that a misspelt one stands for, and puts lists and counts into words, for messages and helps.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::fmt::{Display, Write};

use super::{Phrase, phrase};

const LONGEST_NAME: usize = 100;
/// How many names on each side of a typed one are compared with it, in each order.
const NEIGHBOURS: usize = 32;

/// Known names, indexed so that a suggestion costs the same however many there are. One slip leaves either the start
/// or the end of a name whole, so the name that was meant is a neighbour in one of two sorted orders.
pub struct Names<'a> {
    all: Vec<Name<'a>>,
    /// The indexes of `all`, sorted by the names' first letters.
    by_start: Vec<usize>,
    /// The indexes of `all`, sorted by the names' last letters.
    by_end: Vec<usize>,
}

struct Name<'a> {
    written: &'a str,
    /// It is in lower case, and has no separators.
    folded: String,
}

impl<'a> Names<'a> {
    pub fn new(names: impl IntoIterator<Item = &'a str>) -> Self {
        let all = Vec::from_iter(names.into_iter().map(|written| Name { written, folded: folded(written) }));

        let mut by_start = Vec::from_iter(0..all.len());
        by_start.sort_by_key(|&index| &all[index].folded);
        let mut by_end = Vec::from_iter(0..all.len());
        by_end.sort_by(|&a, &b| compare_from_end(&all[a].folded, &all[b].folded));
        Self { all, by_start, by_end }
    }

    pub fn iter(&self) -> impl Iterator<Item = &'a str> {
        self.all.iter().map(|name| name.written)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.around(&folded(name)).any(|known| known.written == name)
    }

    /// The name that `typed` most likely stands for: a misspelling of it, or its beginning.
    pub fn nearest(&self, typed: &str) -> Option<&'a str> {
        let typed = folded(typed);
        let scored = self.around(&typed).filter_map(|known| Some((score(&typed, &known.folded)?, known.written)));
        scored.min_by_key(|(score, _)| *score).map(|(_, name)| name)
    }

    /// The first name of which `typed` is a [near miss](is_near_miss).
    pub fn near_miss(&self, typed: &str) -> Option<&'a str> {
        let typed = folded(typed);
        self.around(&typed).find(|known| is_slip(&typed, &known.folded)).map(|known| known.written)
    }

    /// Says "did you mean `x`?", or else lists the choices.
    pub fn hint(&self, typed: &str, plural: &str) -> Phrase {
        self.nearest(typed).map_or_else(|| choices(self.iter(), plural), did_you_mean)
    }

    /// Gives the neighbours of a folded name in the order of `all`, as the first of two equally good ones wins.
    fn around(&self, typed: &str) -> impl Iterator<Item = &Name<'a>> + use<'a, '_> {
        let start = self.by_start.partition_point(|&index| self.all[index].folded.as_str() < typed);
        let end = self.by_end.partition_point(|&index| compare_from_end(&self.all[index].folded, typed).is_lt());

        let mut near = [neighbours(&self.by_start, start), neighbours(&self.by_end, end)].concat();
        near.sort_unstable();
        near.dedup();
        near.into_iter().map(|index| &self.all[index])
    }
}

fn neighbours(order: &[usize], at: usize) -> &[usize] {
    &order[at.saturating_sub(NEIGHBOURS)..order.len().min(at + NEIGHBOURS)]
}

fn compare_from_end(a: &str, b: &str) -> Ordering {
    a.bytes().rev().cmp(b.bytes().rev())
}

/// How far a typed name is from a known one, if it may stand for it. A mere beginning is further than any misspelling.
fn score(typed: &str, known: &str) -> Option<usize> {
    let allowed = typed.len().max(3) / 3;
    let begins = typed.len().min(known.len()) >= 3 && (known.starts_with(typed) || typed.starts_with(known));
    distance(typed, known, allowed).or(begins.then_some(allowed + 1))
}

/// This is [`Names::nearest`] for one typed name. For many, keep the [`Names`].
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    Names::new(candidates).nearest(typed)
}

/// This is [`Names::hint`] for one typed name. For many, keep the [`Names`].
pub fn hint<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>, plural: &str) -> Phrase {
    Names::new(candidates).hint(typed, plural)
}

/// Whether two names differ only by case, separators or one slip of the hand.
pub fn is_near_miss(typed: &str, known: &str) -> bool {
    is_slip(&folded(typed), &folded(known))
}

fn is_slip(typed: &str, known: &str) -> bool {
    match distance(typed, known, 1) {
        None => false,
        Some(0) => true,
        // `REDIS_URL2` is another variable than `REDIS_URL`.
        Some(_) if without_number(typed) == without_number(known) => false,
        // In a short name one changed letter makes another word (PORT, SORT). Swapped letters don't.
        Some(_) => known.len() > 5 || BTreeSet::from_iter(typed.chars()) == BTreeSet::from_iter(known.chars()),
    }
}

fn without_number(name: &str) -> &str {
    name.trim_end_matches(|c: char| c.is_ascii_digit())
}

pub fn did_you_mean(name: impl Display) -> Phrase {
    phrase(format_args!("did you mean `{name}`?"))
}

/// Says "the keys are `a` and `b`".
pub fn choices<'a>(names: impl IntoIterator<Item = &'a str>, plural: &str) -> Phrase {
    const MOST: usize = 20;
    let names: Vec<&str> = names.into_iter().take(MOST + 1).collect();
    phrase(match names.len() {
        0 => format!("there are no {plural}"),
        1 => format!("the only {} is `{}`", plural.replacen("s ", " ", 1).trim_end_matches('s'), names[0]),
        2..=MOST => format!("the {plural} are {}", quoted_list(&names, "and")),
        _ => format!("the {plural} include {}", quoted_list(&names[..MOST], "and")),
    })
}

pub fn quoted_list(names: impl IntoIterator<Item = impl Display>, conjunction: &str) -> Phrase {
    list(&names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>(), conjunction)
}

pub fn list(items: &[impl Display], conjunction: &str) -> Phrase {
    let mut words = String::new();
    for (index, item) in items.iter().enumerate() {
        let _ = match index {
            0 => write!(words, "{item}"),
            _ if index + 1 == items.len() => write!(words, " {conjunction} {item}"),
            _ => write!(words, ", {item}"),
        };
    }
    phrase(words)
}

/// Says "1 file" or "2 files".
pub fn count(number: impl Display, noun: &str) -> Phrase {
    let number = number.to_string();
    phrase(format_args!("{number} {noun}{}", if number == "1" { "" } else { "s" }))
}

fn folded(name: &str) -> String {
    name.chars().filter(|c| !matches!(c, '_' | '-' | '.')).take(LONGEST_NAME).flat_map(char::to_lowercase).collect()
}

fn distance(a: &str, b: &str, allowed: usize) -> Option<usize> {
    if a.len().abs_diff(b.len()) > allowed {
        return None;
    }
    Some(strsim::osa_distance(a, b)).filter(|&distance| distance <= allowed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_misspellings_and_beginnings_only() {
        assert_eq!(nearest("timeuot", ["time", "timeout"]), Some("timeout"));
        assert_eq!(nearest("pool_size", ["poolSize"]), Some("poolSize"));
        assert_eq!(nearest("prod", ["staging", "production"]), Some("production"));
        assert_eq!(nearest("colour", ["port"]), None);
    }

    #[test]
    fn finds_a_slip_in_one_of_many_names() {
        let all = Vec::from_iter((0..5000).map(|n| format!("alpha{n}omega")));
        let names = Names::new(all.iter().map(String::as_str));
        for typed in ["xlpha4321omega", "alpha4321omegx", "alpha4321xomega"] {
            assert_eq!(names.nearest(typed), Some("alpha4321omega"), "{typed}");
        }
    }

    #[test]
    fn other_words_are_not_near_misses() {
        assert!(
            is_near_miss("PROT", "PORT")
                && is_near_miss("DATABSE_URL", "DATABASE_URL")
                && is_near_miss("db_host", "DB_HOST")
        );
        assert!(
            !is_near_miss("SORT", "PORT")
                && !is_near_miss("REDIS_URL2", "REDIS_URL")
                && !is_near_miss("DB_PORT", "DB_HOST")
        );
    }
}
