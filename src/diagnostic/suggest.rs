//! The nearest name, and lists of names in words.

use std::fmt::{Display, Write};

/// Comparing every unknown name with every known one is quadratic, so only so many are tried.
pub const MOST_CANDIDATES: usize = 1000;
const LONGEST_NAME: usize = 100;

/// The candidate that `typed` most likely stands for: a misspelling of it, or its beginning.
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = folded(typed);
    let allowed = typed.len().max(3) / 3;
    let scored = candidates.into_iter().take(MOST_CANDIDATES).filter_map(|candidate| {
        let known = folded(candidate);
        let begins = typed.len().min(known.len()) >= 3 && (known.starts_with(&typed) || typed.starts_with(&known));
        distance(&typed, &known, allowed).or(begins.then_some(allowed + 1)).map(|distance| (distance, candidate))
    });
    scored.min_by_key(|(distance, _)| *distance).map(|(_, candidate)| candidate)
}

/// Whether two names differ only by case, separators or one slip of the hand.
pub fn is_near_miss(typed: &str, known: &str) -> bool {
    let (typed, known) = (folded(typed), folded(known));
    // In a short name one changed letter makes another word (PORT, SORT); swapped letters don't.
    let sorted = |name: &str| name.chars().collect::<std::collections::BTreeSet<_>>();
    let numbered =
        typed.trim_end_matches(|c: char| c.is_ascii_digit()) == known.trim_end_matches(|c: char| c.is_ascii_digit());
    match distance(&typed, &known, 1) {
        Some(0) => true,
        Some(_) => !numbered && (known.len() > 5 || sorted(&typed) == sorted(&known)),
        None => false,
    }
}

/// "did you mean `x`?", or else the choices.
pub fn hint<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str> + Clone, plural: &str) -> String {
    match nearest(typed, candidates.clone()) {
        Some(name) => format!("did you mean `{name}`?"),
        None => choices(candidates, plural),
    }
}

/// "the keys are `a` and `b`".
pub fn choices<'a>(names: impl IntoIterator<Item = &'a str>, plural: &str) -> String {
    const MOST: usize = 20;
    let names: Vec<&str> = names.into_iter().take(MOST + 1).collect();
    match names.len() {
        0 => format!("there are no {plural}"),
        1 => format!("the only {} is `{}`", plural.replacen("s ", " ", 1).trim_end_matches('s'), names[0]),
        2..=MOST => format!("the {plural} are {}", quoted_list(&names, "and")),
        _ => format!("the {plural} include {}", quoted_list(&names[..MOST], "and")),
    }
}

pub fn quoted_list(names: impl IntoIterator<Item = impl Display>, conjunction: &str) -> String {
    list(&names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>(), conjunction)
}

pub fn list(items: &[impl Display], conjunction: &str) -> String {
    items.iter().enumerate().fold(String::new(), |mut words, (index, item)| {
        let _ = write!(words, "{}{item}", separator(index, items.len(), conjunction));
        words
    })
}

/// "1 file", "2 files".
pub fn count(number: impl Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

pub(super) fn separator(index: usize, total: usize, conjunction: &str) -> String {
    match index {
        0 => String::new(),
        _ if index + 1 == total => format!(" {conjunction} "),
        _ => ", ".to_owned(),
    }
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
