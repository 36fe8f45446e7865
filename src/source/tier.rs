//! The kinds of environment that teams have, and the words by which a name or a value speaks of one.

/// Each row has the spellings of one tier, and the first is how messages call it.
const TIERS: &[&[&str]] = &[
    &["production", "prod", "prd"],
    &["preprod", "preproduction", "preprd"],
    &["nonprod", "nonproduction"],
    &["staging", "stage", "stg"],
    &["uat"],
    &["qa"],
    &["test", "testing", "tst"],
    &["dev", "develop", "development"],
    &["sandbox"],
    &["integration"],
    &["preview"],
    &["demo"],
];
/// Before `prod`, these make another tier of it.
const PREFIXES: [&str; 2] = ["pre", "non"];

/// A kind of environment, such as staging.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Tier(usize);

impl Tier {
    pub const PRODUCTION: Self = Self(0);

    pub fn name(self) -> &'static str {
        TIERS[self.0][0]
    }

    pub fn spellings(self) -> &'static [&'static str] {
        TIERS[self.0]
    }

    /// A number may follow the word, as in `dev2`.
    pub fn of_word(word: &str) -> Option<Self> {
        let word = word.trim_end_matches(|character: char| character.is_ascii_digit());
        TIERS.iter().position(|words| words.iter().any(|known| known.eq_ignore_ascii_case(word))).map(Self)
    }

    /// The tier of an environment or a file, if its name has just one.
    pub fn of_name(name: &str) -> Option<Self> {
        let named = Self::all_in(name);
        let first = *named.first()?;
        named.iter().all(|&tier| tier == first).then_some(first)
    }

    /// The tiers that the words of a text name, in their order.
    pub fn all_in(text: &str) -> Vec<Self> {
        let mut named = Vec::new();
        let mut previous = "";
        for word in words(text) {
            if let Some(tier) = Self::of_word(word) {
                let has_prefix = PREFIXES.iter().any(|prefix| prefix.eq_ignore_ascii_case(previous));
                let joined = if has_prefix { Self::of_word(&format!("{previous}{word}")) } else { None };
                named.push(joined.unwrap_or(tier));
            }
            previous = word;
        }
        named
    }
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character: char| !character.is_ascii_alphanumeric()).filter(|word| !word.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_words_name_a_tier() {
        let names = |text| Vec::from_iter(Tier::all_in(text).into_iter().map(Tier::name));
        assert_eq!(names("api.Pre-Prod.example/dev2"), ["preprod", "dev"]);
        assert_eq!(names("shop_prd"), ["production"]);
        assert!(names("product.latest.device.example").is_empty());
    }
}
