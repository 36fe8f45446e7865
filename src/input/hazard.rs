//! The places where code may stop because of its variables, and which variable is to blame in a given target.
//!
//! A variable is to blame if the code would get further with a good value for it. So a guard, a fallback and a check
//! of many variables at once need no rules of their own.

use foldhash::HashSet;
use indexmap::IndexMap;

use super::conversion::Conversion;
use super::formula::{Binary, Datum, Formula, Formulas, ReadId, Step, Unary};
use crate::source::Span;

/// Past this many variables in one condition, no more are tried.
const MOST_SUSPECTS: usize = 256;
/// No code lists this text among the values that it allows.
const UNLISTED_TEXT: &str = "\0";

/// A throw, an exit or a conversion, with the condition under which it goes wrong.
#[derive(Clone)]
pub struct Hazard {
    pub at: Span,
    pub when: Formula,
    /// The innermost part of `when`. Its variables are suspected first.
    pub test: Formula,
    /// The reads of the variables that its message names.
    pub named: Vec<ReadId>,
    /// It is in code that runs as the service starts.
    pub is_at_start: bool,
    /// The code doesn't stop here, but goes on with this in place of a value.
    pub gives: Option<&'static str>,
}

/// What is wrong with one variable.
#[derive(Clone, Copy)]
pub struct Blame {
    pub read: ReadId,
    pub flaw: Flaw,
    /// All that the hazard depends on is known.
    pub is_certain: bool,
}

#[derive(Clone, Copy)]
pub enum Flaw {
    Unset,
    Empty,
    Unconvertible(&'static Conversion),
    /// The code tests the value, and stops.
    Refused,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Odds {
    Never,
    Perhaps,
    Surely,
}

/// Holds hazards against one set of variables.
pub struct Inquiry<'a> {
    pub formulas: &'a Formulas,
    pub variable: &'a dyn Fn(&str, Option<ReadId>) -> Datum,
}

/// Variables by name, each with the first of its reads.
type Suspects<'a> = IndexMap<&'a str, ReadId>;

impl<'a> Inquiry<'a> {
    pub fn blame(&self, hazard: &Hazard) -> Vec<Blame> {
        let odds = self.odds(hazard.when, &|_| None);
        if odds == Odds::Never {
            return Vec::new();
        }

        let all = self.suspects(hazard.when);
        let mut near = all.clone();
        near.retain(|_, read| hazard.named.contains(read));
        for (name, read) in self.suspects(hazard.test) {
            near.entry(name).or_insert(read);
        }

        let mut blamed = self.flawed(hazard, &near, odds);
        if blamed.is_empty() && odds == Odds::Surely && hazard.gives.is_none() {
            blamed.extend(self.refused(hazard, &near));
            // What only guards the hazard is no suspect unless all else is known.
            if blamed.is_empty() && !self.is_switch(hazard.test, &near) {
                blamed = self.flawed(hazard, &all, odds);
            }
        }
        blamed
    }

    /// How likely the condition is, with the values that `assumed` gives in place of the target's.
    fn odds(&self, condition: Formula, assumed: &dyn Fn(&str) -> Option<Datum>) -> Odds {
        let variable = |name: &str, read| assumed(name).unwrap_or_else(|| (self.variable)(name, read));
        match self.formulas.with(variable).holds(condition) {
            Some(true) => Odds::Surely,
            Some(false) => Odds::Never,
            None => Odds::Perhaps,
        }
    }

    fn odds_if_mended(&self, hazard: &Hazard, is_mended: impl Fn(&str) -> bool) -> Odds {
        self.odds(hazard.when, &|name| is_mended(name).then_some(Datum::AnyText))
    }

    fn steps(&self, formula: Formula) -> impl Iterator<Item = &'a Step> + use<'a> {
        let formulas = self.formulas;
        formulas.parts(formula, &mut HashSet::default()).into_iter().map(move |part| formulas.step(part))
    }

    fn suspects(&self, formula: Formula) -> Suspects<'a> {
        let mut suspects = Suspects::new();
        for step in self.steps(formula) {
            if let Step::Variable(name, Some(read)) = step {
                suspects.entry(name.as_str()).or_insert(*read);
            }
        }
        suspects.truncate(MOST_SUSPECTS);
        suspects
    }

    /// Those of the suspects that are unset, empty or not convertible, and that the hazard turns on.
    fn flawed(&self, hazard: &Hazard, suspects: &Suspects<'a>, odds: Odds) -> Vec<Blame> {
        let unconvertible = self.unconvertible(hazard.test);
        let mut flawed = IndexMap::new();
        for (&name, &read) in suspects {
            let flaw = match ((self.variable)(name, Some(read)), unconvertible.get(&read)) {
                (_, Some(conversion)) => Flaw::Unconvertible(conversion),
                (Datum::Missing, _) => Flaw::Unset,
                (Datum::Text(text, _), _) if text.trim().is_empty() => Flaw::Empty,
                _ => continue,
            };
            flawed.insert(name, Blame { read, flaw, is_certain: odds == Odds::Surely });
        }
        if flawed.is_empty() || self.odds_if_mended(hazard, |name| flawed.contains_key(name)) >= odds {
            return Vec::new();
        }

        let is_enough =
            |own: &str| self.odds_if_mended(hazard, |name| name != own && flawed.contains_key(name)) >= odds;
        let mut blamed = Vec::from_iter(flawed.keys().copied().filter(|name| is_enough(name)));
        // Any one of several would do, so the one that helps most is asked for.
        if blamed.is_empty() {
            blamed.extend(flawed.keys().min_by_key(|own| self.odds_if_mended(hazard, |name| name == **own)));
        }
        blamed.retain(|name| self.is_worth_a_word(hazard, name, flawed[name]));
        blamed.into_iter().map(|name| flawed[name]).collect()
    }

    fn is_worth_a_word(&self, hazard: &Hazard, name: &str, blame: Blame) -> bool {
        let is_blank =
            matches!((self.variable)(name, Some(blame.read)), Datum::Text(text, _) if text.trim().is_empty());
        let odds_with = |datum: Datum| self.odds(hazard.when, &|other| (other == name).then(|| datum.clone()));
        match blame.flaw {
            // An empty value surprises only where it keeps a fallback from applying.
            _ if hazard.gives.is_some() && is_blank => odds_with(Datum::Missing) != Odds::Surely,
            Flaw::Unconvertible(_) => true,
            _ if hazard.gives.is_some() => false,
            _ if !blame.is_certain && self.has_unknown_fallback(hazard.test, name) => false,
            // A function that refuses to run while its feature is off is doing what it should.
            _ => hazard.is_at_start || self.compared_texts(hazard.test) == 0 || odds_with(unlisted()) != Odds::Surely,
        }
    }

    /// What the code computes for a variable that is not set is taken to be good.
    fn has_unknown_fallback(&self, test: Formula, name: &str) -> bool {
        let mut evaluation = self.formulas.with(self.variable);
        self.steps(test).any(|step| {
            let Step::Choice(choice, then, otherwise) = *step else { return false };
            let Some(holds) = evaluation.holds(choice) else { return false };
            let [taken, other] = if holds { [then, otherwise] } else { [otherwise, then] };
            // In `!a && b` the first operand is a test, and the second is no value for it.
            matches!(evaluation.value(taken), Datum::Unknown | Datum::Present)
                && !matches!(evaluation.value(other), Datum::Bool(_))
                && self.suspects(choice).contains_key(name)
        })
    }

    /// The conversions in a test that refuse a variable's own text.
    fn unconvertible(&self, test: Formula) -> IndexMap<ReadId, &'static Conversion> {
        let mut evaluation = self.formulas.with(self.variable);
        let mut found = IndexMap::new();
        for step in self.steps(test) {
            if let Step::Unary(Unary::Convert(conversion) | Unary::Refuses(conversion), operand) = *step
                && let Datum::Text(text, Some(read)) = evaluation.value(operand)
                && (conversion.parse)(&text).is_none()
            {
                found.insert(read, conversion);
            }
        }
        found
    }

    /// A variable whose value the code turns down as it starts.
    fn refused(&self, hazard: &Hazard, suspects: &Suspects<'a>) -> Option<Blame> {
        let is_a_measure = self.steps(hazard.test).any(|step| matches!(step, Step::Binary(Binary::Less, ..)));
        let is_refused = |name: &str, read: ReadId| {
            let lists_values = self.compared_texts(hazard.test) > 1
                && self.odds(hazard.when, &|other| (other == name).then(unlisted)) == Odds::Surely;
            // A module that refuses to be loaded in some environment is most likely not loaded there.
            let is_accused = (is_a_measure || hazard.named.contains(&read)) && !names_environment(name);
            matches!((self.variable)(name, Some(read)), Datum::Text(..))
                && (lists_values || is_accused)
                && self.odds_if_mended(hazard, |other| other == name) != Odds::Surely
        };
        let (_, &read) = suspects.iter().find(|(name, read)| hazard.is_at_start && is_refused(name, **read))?;
        Some(Blame { read, flaw: Flaw::Refused, is_certain: true })
    }

    /// Whether the test asks about the value of a variable of its own, and not about the environment's name.
    fn is_switch(&self, test: Formula, suspects: &Suspects<'a>) -> bool {
        self.compared_texts(test) > 0 && !suspects.keys().any(|name| names_environment(name))
    }

    /// How many literals the test compares something with, apart from the empty one and the names of types.
    fn compared_texts(&self, test: Formula) -> usize {
        let is_literal = |operand| self.formulas.as_text(operand).is_some_and(|text| !text.is_empty());
        let is_type = |operand| matches!(self.formulas.step(operand), Step::Unary(Unary::TypeOf, _));
        let compares = |step: &&Step| {
            matches!(step, Step::Binary(Binary::Equal, ..))
                && step.operands().any(is_literal)
                && !step.operands().any(is_type)
        };
        self.steps(test).filter(compares).count()
    }
}

fn unlisted() -> Datum {
    Datum::text(UNLISTED_TEXT)
}

/// Whether the variable says which environment this is, as `NODE_ENV` does.
pub fn names_environment(name: &str) -> bool {
    matches!(name.rsplit('_').next(), Some("ENV" | "ENVIRONMENT" | "STAGE"))
}
