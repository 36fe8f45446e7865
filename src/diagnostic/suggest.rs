//! The nearest name, and lists of names in words.

use std::fmt::{Display, Write};

use super::{Phrase, phrase};

const LONGEST_NAME: usize = 100;
/// How many names on each side of a typed one are compared with it, in each order.
const NEIGHBOURS: usize = 32;

/// Known names, indexed so that a suggestion costs the same however many there are. One slip leaves either the start
/// or the end of a name whole, so the name that was meant is a neighbour in one of two sorted orders.
pub struct Names<'a> {
    /// Each as it is, and folded.
    all: Vec<(&'a str, String)>,
    /// Positions in `all`.
    by_start: Vec<usize>,
    by_end: Vec<usize>,
}

impl<'a> Names<'a> {
    pub fn new(names: impl IntoIterator<Item = &'a str>) -> Self {
        let all: Vec<_> = names.into_iter().map(|name| (name, folded(name))).collect();
        let (mut by_start, mut by_end) = (Vec::from_iter(0..all.len()), Vec::from_iter(0..all.len()));
        by_start.sort_by_key(|&index| &all[index].1);
        by_end.sort_by(|&a, &b| all[a].1.bytes().rev().cmp(all[b].1.bytes().rev()));
        Self { all, by_start, by_end }
    }

    pub fn iter(&self) -> impl Iterator<Item = &'a str> {
        self.all.iter().map(|(name, _)| *name)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.around(&folded(name)).any(|(known, _)| *known == name)
    }

    /// The name that `typed` most likely stands for: a misspelling of it, or its beginning.
    pub fn nearest(&self, typed: &str) -> Option<&'a str> {
        let typed = folded(typed);
        let allowed = typed.len().max(3) / 3;
        let scored = self.around(&typed).filter_map(|(name, known)| {
            let begins = typed.len().min(known.len()) >= 3 && (known.starts_with(&typed) || typed.starts_with(known));
            distance(&typed, known, allowed).or(begins.then_some(allowed + 1)).map(|distance| (distance, *name))
        });
        scored.min_by_key(|(distance, _)| *distance).map(|(_, name)| name)
    }

    /// The first name of which `typed` is a [near miss](is_near_miss).
    pub fn near_miss(&self, typed: &str) -> Option<&'a str> {
        let typed = folded(typed);
        self.around(&typed).find(|(_, known)| is_slip(&typed, known)).map(|(name, _)| *name)
    }

    /// "did you mean `x`?", or else the choices.
    pub fn hint(&self, typed: &str, plural: &str) -> Phrase {
        self.nearest(typed).map_or_else(|| choices(self.iter(), plural), did_you_mean)
    }

    /// In the order in which they were given, as the first of two equally good ones wins.
    fn around(&self, typed: &str) -> impl Iterator<Item = &(&'a str, String)> + use<'a, '_> {
        let start = self.by_start.partition_point(|&index| self.all[index].1.as_str() < typed);
        let end = self.by_end.partition_point(|&index| self.all[index].1.bytes().rev().lt(typed.bytes().rev()));
        let window = |at: usize| at.saturating_sub(NEIGHBOURS)..self.all.len().min(at + NEIGHBOURS);
        let mut near = [&self.by_start[window(start)], &self.by_end[window(end)]].concat();
        near.sort_unstable();
        near.dedup();
        near.into_iter().map(|index| &self.all[index])
    }
}

/// For one typed name. For many, keep the [`Names`].
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    Names::new(candidates).nearest(typed)
}

/// For one typed name. For many, keep the [`Names`].
pub fn hint<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>, plural: &str) -> Phrase {
    Names::new(candidates).hint(typed, plural)
}

/// Whether two names differ only by case, separators or one slip of the hand.
pub fn is_near_miss(typed: &str, known: &str) -> bool {
    is_slip(&folded(typed), &folded(known))
}

fn is_slip(typed: &str, known: &str) -> bool {
    // In a short name one changed letter makes another word (PORT, SORT); swapped letters don't.
    let sorted = |name: &str| name.chars().collect::<std::collections::BTreeSet<_>>();
    let numbered =
        typed.trim_end_matches(|c: char| c.is_ascii_digit()) == known.trim_end_matches(|c: char| c.is_ascii_digit());
    match distance(typed, known, 1) {
        Some(0) => true,
        Some(_) => !numbered && (known.len() > 5 || sorted(typed) == sorted(known)),
        None => false,
    }
}

pub fn did_you_mean(name: impl Display) -> Phrase {
    phrase(format_args!("did you mean `{name}`?"))
}

/// "the keys are `a` and `b`".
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

/// "1 file", "2 files".
pub fn count(number: impl Display, noun: &str) -> Phrase {
    let number = number.to_string();
    phrase(format_args!("{number} {noun}{}", if number == "1" { "" } else { "s" }))
}

fn folded(name: &str) -> String {
    name.chars().filter(|c| !matches!(c, '_' | '-' | '.')).take(LONGEST_NAME).flat_map(char::to_lowercase).collect()
}

fn distance(a: &str, b: &str, allowed: usize) -> Option<usize> {
    (a.len().abs_diff(b.len()) <= allowed).then(|| strsim::osa_distance(a, b)).filter(|&distance| distance <= allowed)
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
