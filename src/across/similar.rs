//! Finds the variable that another is one letter, word, prefix or case from.

use foldhash::HashMap;

use crate::diagnostic::suggest::Names;

/// Bundlers hand a variable to the browser only under one of these prefixes, by their own docs.
const BUNDLER_PREFIXES: &[&str] = &["NEXT_PUBLIC_", "NUXT_PUBLIC_", "PUBLIC_", "REACT_APP_", "VITE_", "VUE_APP_"];
/// One of these in another's place makes another setting of the same thing, such as `DB_HOST` and `DB_PORT`.
const SYNONYMS: &[&[&str]] = &[
    &["URL", "URI", "ENDPOINT", "DSN"],
    &["USER", "USERNAME"],
    &["PASSWORD", "PASS", "PASSWD", "PWD"],
    &["HOST", "HOSTNAME"],
    &["DB", "DATABASE"],
    &["ADDR", "ADDRESS"],
    &["DIR", "DIRECTORY", "FOLDER"],
];
/// Two names with fewer words in common have nothing to do with each other.
const FEWEST_SHARED_WORDS: usize = 2;

/// Names, indexed so that a search costs the same however many there are.
pub struct Similar<'a> {
    by_letters: Names<'a>,
    /// Each name by its words.
    whole: HashMap<Vec<String>, &'a str>,
    /// Each name by what is left of it without one of its words, or without its first few.
    shortened: HashMap<Vec<String>, &'a str>,
    /// Each name by its words with a gap in the place of one that is neither the first nor the last.
    with_gap: HashMap<Vec<String>, &'a str>,
}

/// How far two names are apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Distance {
    /// They differ in a letter, in case, in a synonym or in a bundler's prefix.
    Slip,
    /// One has a word or a prefix that the other lacks.
    Word,
    /// One has another word in its middle.
    OtherWord,
}

impl<'a> Similar<'a> {
    pub fn new(names: Vec<&'a str>) -> Self {
        let mut similar = Self {
            by_letters: Names::new(names.iter().copied()),
            whole: HashMap::default(),
            shortened: HashMap::default(),
            with_gap: HashMap::default(),
        };
        for name in names {
            let words = words_of(name);
            for rest in shortenings(&words) {
                similar.shortened.entry(rest).or_insert(name);
            }
            for rest in gaps(&words) {
                similar.with_gap.entry(rest).or_insert(name);
            }
            similar.whole.entry(words).or_insert(name);
        }
        similar
    }

    /// The nearest of the names, which `typed` is not among.
    pub fn to(&self, typed: &str) -> Option<(&'a str, Distance)> {
        let words = words_of(typed);
        if let Some(name) = self.by_letters.near_miss(typed).or(self.whole.get(&words).copied()) {
            return Some((name, Distance::Slip));
        }
        let shorter = || shortenings(&words).iter().find_map(|rest| self.whole.get(rest));
        if let Some(name) = self.shortened.get(&words).or_else(shorter) {
            return Some((name, Distance::Word));
        }
        gaps(&words).iter().find_map(|rest| Some((*self.with_gap.get(rest)?, Distance::OtherWord)))
    }
}

fn words_of(name: &str) -> Vec<String> {
    let name = name.to_uppercase();
    let bare = BUNDLER_PREFIXES.iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(&name);
    let usual = |word: &str| SYNONYMS.iter().find(|words| words.contains(&word)).map_or(word, |words| words[0]).into();
    bare.split(['_', '.', '-']).filter(|word| !word.is_empty()).map(usual).collect()
}

fn shortenings(words: &[String]) -> Vec<Vec<String>> {
    if words.len() <= FEWEST_SHARED_WORDS {
        return Vec::new();
    }
    // `REDIS_URL_2` is another variable than `REDIS_URL`.
    let droppable = (0..words.len()).filter(|&at| !words[at].bytes().all(|byte| byte.is_ascii_digit()));
    let mut all = Vec::from_iter(droppable.map(|at| [&words[..at], &words[at + 1..]].concat()));
    if words.len() > FEWEST_SHARED_WORDS + 2 {
        all.push(words[2..].to_vec());
    }
    all
}

fn gaps(words: &[String]) -> Vec<Vec<String>> {
    let inner = 1..words.len().saturating_sub(1);
    inner.map(|at| [&words[..at], &[String::new()], &words[at + 1..]].concat()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_one_letter_word_or_prefix_from_another() {
        let names = Similar::new(vec!["REPORT_DSN", "VITE_API", "MAIL_ROOT_URL", "DB_HOST", "SHOP_BATCH_SIZE"]);
        for (typed, meant) in [
            ("report_dsn", "REPORT_DSN"),
            ("REPORT_DSN_KEY", "REPORT_DSN"),
            ("API", "VITE_API"),
            ("MAIL_BASE_URL", "MAIL_ROOT_URL"),
            ("DATABASE_HOSTNAME", "DB_HOST"),
            ("BATCH_SIZE", "SHOP_BATCH_SIZE"),
        ] {
            assert_eq!(names.to(typed).map(|(name, _)| name), Some(meant), "{typed}");
        }
        for typed in ["DB_PORT", "HOST", "DB_HOST_2", "MAIL_ROOT_USER"] {
            assert!(names.to(typed).is_none(), "{typed}");
        }
    }
}
