//! Values that depend on a target's variables.
//!
//! Code is interpreted once for all targets, so what it does with a variable is kept as a formula. Each target then
//! works the formula out with its own values. A formula may be unknown, and so may all that is made of it.

use ecow::{EcoString, eco_format};
use foldhash::{HashMap, HashSet};

use super::conversion::{Conversion, OnBad};
use crate::tree::{Number, Value};

/// A deeper formula is unknown, which bounds the recursion that works one out.
const DEEPEST: u16 = 400;
const LONGEST_TEXT: usize = 1 << 12;

/// A position among a service's reads.
pub type ReadId = usize;

/// One formula among a service's `Formulas`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Formula(u32);

/// All the formulas of one service, which share their parts.
pub struct Formulas(Vec<Entry>);

struct Entry {
    step: Step,
    depth: u16,
    /// The last of the reads that it depends on.
    last_read: Option<ReadId>,
    has_parameter: bool,
}

/// How a formula is made of others.
pub enum Step {
    Constant(Datum),
    /// A variable's text, or a missing value. One that the code itself doesn't read has no read.
    Variable(EcoString, Option<ReadId>),
    /// An argument of a function whose callers are not known.
    Parameter,
    Choice(Formula, Formula, Formula),
    Unary(Unary, Formula),
    Binary(Binary, Formula, Formula),
}

#[derive(Clone, Copy)]
pub enum Unary {
    Not,
    Truthy(Falsy),
    IsMissing,
    /// A missing value is empty too.
    IsEmpty,
    IsFailure,
    IsNotANumber,
    /// It gives its operand, which is known to count as false wherever it is used. The next is its opposite.
    AsFalse,
    AsTrue,
    Trim,
    Lower,
    Upper,
    Keywords,
    Length,
    TypeOf,
    Convert(&'static Conversion),
    /// Whether the conversion fails.
    Refuses(&'static Conversion),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binary {
    And,
    Or,
    Equal,
    Less,
    Add,
    Join,
    StartsWith,
    EndsWith,
    Contains,
}

/// Which values count as false, beside `false` and a missing one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Falsy {
    NoOthers,
    /// Empty text and zero.
    Empty,
    /// Those, and the text `0`.
    EmptyOrZeroText,
}

/// What a formula comes to.
#[derive(Clone, PartialEq)]
pub enum Datum {
    Unknown,
    Missing,
    /// An error that is handed on as a value. It is missing, but it is not equal to `nil`.
    Failure,
    Bool(bool),
    Number(f64),
    /// The read is there if the text is its variable's, perhaps trimmed or in another case.
    Text(EcoString, Option<ReadId>),
    /// A count of at least one.
    Positive,
    /// A text that is not empty, and that suits whatever converts it.
    AnyText,
    /// Something that counts as true and equals no literal, such as a function.
    Object,
    /// Something of which nothing is known but that it is not missing.
    Present,
}

impl Formula {
    pub const UNKNOWN: Self = Self(0);
    pub const TRUE: Self = Self(1);
    pub const FALSE: Self = Self(2);
    pub const MISSING: Self = Self(3);
    pub const OBJECT: Self = Self(4);
    pub const PRESENT: Self = Self(5);
    pub const EMPTY: Self = Self(6);

    pub fn of_bool(holds: bool) -> Self {
        if holds { Self::TRUE } else { Self::FALSE }
    }
}

impl Default for Formulas {
    fn default() -> Self {
        let mut formulas = Self(Vec::new());
        // These are in the order of the constants of `Formula`.
        for datum in [Datum::Unknown, Datum::Bool(true), Datum::Bool(false), Datum::Missing] {
            formulas.constant(datum);
        }
        for datum in [Datum::Object, Datum::Present, Datum::text("")] {
            formulas.constant(datum);
        }
        formulas
    }
}

impl Formulas {
    pub fn add(&mut self, step: Step) -> Formula {
        let mut entry = Entry { depth: 0, last_read: None, has_parameter: matches!(step, Step::Parameter), step };
        if let Step::Variable(_, read) = entry.step {
            entry.last_read = read;
        }
        for operand in entry.step.operands() {
            let operand = self.entry(operand);
            entry.depth = entry.depth.max(operand.depth + 1);
            entry.last_read = entry.last_read.max(operand.last_read);
            entry.has_parameter |= operand.has_parameter;
        }
        if entry.depth > DEEPEST {
            return Formula::UNKNOWN;
        }
        self.0.push(entry);
        Formula(self.0.len() as u32 - 1)
    }

    /// Each call gives a formula of its own, so that a literal can be told from another with the same value.
    pub fn constant(&mut self, datum: Datum) -> Formula {
        self.add(Step::Constant(datum))
    }

    pub fn text(&mut self, text: impl Into<EcoString>) -> Formula {
        self.constant(Datum::text(text))
    }

    fn folded(&mut self, datum: Datum) -> Formula {
        match datum {
            Datum::Unknown => Formula::UNKNOWN,
            Datum::Bool(holds) => Formula::of_bool(holds),
            _ => self.constant(datum),
        }
    }

    pub fn unary(&mut self, operator: Unary, operand: Formula) -> Formula {
        match self.as_constant(operand) {
            Some(datum) => self.folded(operator.apply(datum)),
            None => self.add(Step::Unary(operator, operand)),
        }
    }

    pub fn binary(&mut self, operator: Binary, left: Formula, right: Formula) -> Formula {
        match (operator, left, right) {
            (Binary::And, Formula::TRUE, other) | (Binary::And, other, Formula::TRUE) => return other,
            (Binary::Or, Formula::FALSE, other) | (Binary::Or, other, Formula::FALSE) => return other,
            (Binary::And, Formula::FALSE, _) | (Binary::And, _, Formula::FALSE) => return Formula::FALSE,
            (Binary::Or, Formula::TRUE, _) | (Binary::Or, _, Formula::TRUE) => return Formula::TRUE,
            _ => {}
        }
        match self.as_constant(left).zip(self.as_constant(right)) {
            Some((left, right)) => self.folded(operator.apply(left, right)),
            None => self.add(Step::Binary(operator, left, right)),
        }
    }

    pub fn choice(&mut self, test: Formula, then: Formula, otherwise: Formula) -> Formula {
        match (test, then, otherwise) {
            (Formula::TRUE, ..) => then,
            (Formula::FALSE, ..) => otherwise,
            _ if then == otherwise => then,
            (_, Formula::TRUE, Formula::FALSE) => test,
            _ => self.add(Step::Choice(test, then, otherwise)),
        }
    }

    pub fn not(&mut self, test: Formula) -> Formula {
        self.unary(Unary::Not, test)
    }

    pub fn and(&mut self, left: Formula, right: Formula) -> Formula {
        self.binary(Binary::And, left, right)
    }

    pub fn or(&mut self, left: Formula, right: Formula) -> Formula {
        self.binary(Binary::Or, left, right)
    }

    fn entry(&self, formula: Formula) -> &Entry {
        &self.0[formula.0 as usize]
    }

    pub fn step(&self, formula: Formula) -> &Step {
        &self.entry(formula).step
    }

    pub fn as_constant(&self, formula: Formula) -> Option<&Datum> {
        if let Step::Constant(datum) = self.step(formula) { Some(datum) } else { None }
    }

    pub fn as_text(&self, formula: Formula) -> Option<&EcoString> {
        if let Datum::Text(text, _) = self.as_constant(formula)? { Some(text) } else { None }
    }

    pub fn last_read(&self, formula: Formula) -> Option<ReadId> {
        self.entry(formula).last_read
    }

    pub fn has_parameter(&self, formula: Formula) -> bool {
        self.entry(formula).has_parameter
    }

    /// The formula and those that it is made of, from left to right. It passes over those in `seen`, and adds to that.
    pub fn parts(&self, formula: Formula, seen: &mut HashSet<Formula>) -> Vec<Formula> {
        let mut parts = Vec::new();
        let mut waiting = vec![formula];
        while let Some(part) = waiting.pop() {
            if seen.insert(part) {
                parts.push(part);
                waiting.extend(self.step(part).operands().rev());
            }
        }
        parts
    }

    pub fn reads_in(&self, formula: Formula) -> Vec<ReadId> {
        let read_of = |part| if let Step::Variable(_, read) = self.step(part) { *read } else { None };
        self.parts(formula, &mut HashSet::default()).into_iter().filter_map(read_of).collect()
    }

    /// Starts to work formulas out, with the values that `variable` gives for a name and its read.
    pub fn with<V: Fn(&str, Option<ReadId>) -> Datum>(&self, variable: V) -> Evaluation<'_, V> {
        Evaluation { formulas: self, variable, known: HashMap::default() }
    }
}

impl Step {
    pub fn operands(&self) -> impl DoubleEndedIterator<Item = Formula> + use<> {
        let operands = match *self {
            Self::Constant(_) | Self::Variable(..) | Self::Parameter => [None; 3],
            Self::Unary(_, operand) => [Some(operand), None, None],
            Self::Binary(_, left, right) => [Some(left), Some(right), None],
            Self::Choice(test, then, otherwise) => [Some(test), Some(then), Some(otherwise)],
        };
        operands.into_iter().flatten()
    }
}

/// Works formulas out for one set of variables.
pub struct Evaluation<'f, V> {
    formulas: &'f Formulas,
    variable: V,
    known: HashMap<Formula, Datum>,
}

impl<V: Fn(&str, Option<ReadId>) -> Datum> Evaluation<'_, V> {
    pub fn value(&mut self, formula: Formula) -> Datum {
        if let Some(known) = self.formulas.as_constant(formula).or_else(|| self.known.get(&formula)) {
            return known.clone();
        }
        let datum = match *self.formulas.step(formula) {
            Step::Constant(_) | Step::Parameter => Datum::Unknown,
            Step::Variable(ref name, read) => (self.variable)(name, read),
            Step::Unary(operator, operand) => operator.apply(&self.value(operand)),
            Step::Binary(operator, left, right) => operator.apply(&self.value(left), &self.value(right)),
            Step::Choice(test, then, otherwise) => match self.holds(test) {
                Some(holds) => self.value(if holds { then } else { otherwise }),
                None => self.value(then).either(self.value(otherwise)),
            },
        };
        self.known.insert(formula, datum.clone());
        datum
    }

    /// Gives nothing if that can't be known.
    pub fn holds(&mut self, test: Formula) -> Option<bool> {
        self.value(test).as_bool()
    }
}

impl Datum {
    pub fn text(text: impl Into<EcoString>) -> Self {
        Self::Text(text.into(), None)
    }

    pub fn of_value(value: &Value) -> Self {
        match value {
            Value::Null => Self::Missing,
            Value::Bool(holds) => Self::Bool(*holds),
            Value::Number(number) => Self::Number(number.as_f64()),
            Value::String(text) => Self::text(text.clone()),
            Value::Array(_) | Value::Map(_) => Self::Present,
        }
    }

    fn of_test(holds: Option<bool>) -> Self {
        holds.map_or(Self::Unknown, Self::Bool)
    }

    fn as_bool(&self) -> Option<bool> {
        if let Self::Bool(holds) = self { Some(*holds) } else { None }
    }

    fn is_missing(&self) -> Option<bool> {
        if *self == Self::Unknown { None } else { Some(matches!(self, Self::Missing | Self::Failure)) }
    }

    fn is_empty(&self) -> Option<bool> {
        match self {
            Self::Missing | Self::Failure => Some(true),
            Self::Text(text, _) => Some(text.is_empty()),
            Self::AnyText => Some(false),
            _ => None,
        }
    }

    fn is_truthy(&self, falsy: Falsy) -> Option<bool> {
        match self {
            Self::Unknown | Self::Present => None,
            Self::Missing | Self::Failure => Some(false),
            Self::Bool(holds) => Some(*holds),
            Self::Number(number) if falsy != Falsy::NoOthers => Some(*number != 0.0 && !number.is_nan()),
            Self::Text(text, _) if falsy == Falsy::EmptyOrZeroText => Some(!text.is_empty() && text != "0"),
            Self::Text(text, _) if falsy == Falsy::Empty => Some(!text.is_empty()),
            _ => Some(true),
        }
    }

    /// What is known of a value that is one of the two.
    fn either(self, other: Self) -> Self {
        let is_filled_text = |datum: &Self| datum.is_empty() == Some(false);
        if self == other {
            self
        } else if is_filled_text(&self) && is_filled_text(&other) {
            Self::AnyText
        } else if self.is_missing() == Some(false) && other.is_missing() == Some(false) {
            Self::Present
        } else {
            Self::Unknown
        }
    }

    fn changed(&self, change: fn(&str) -> String) -> Self {
        match self {
            Self::Text(text, read) => Self::Text(change(text).into(), *read),
            Self::AnyText => Self::AnyText,
            _ => Self::Unknown,
        }
    }

    fn equals(&self, other: &Self) -> Option<bool> {
        match (self, other) {
            (Self::Unknown, _) | (_, Self::Unknown) => None,
            (Self::Missing, other) | (other, Self::Missing) => Some(*other == Self::Missing),
            (Self::Text(left, _), Self::Text(right, _)) => Some(left == right),
            (Self::AnyText, Self::Text(text, _)) | (Self::Text(text, _), Self::AnyText) if text.is_empty() => {
                Some(false)
            }
            (Self::Number(left), Self::Number(right)) => Some(left == right),
            (Self::Positive, Self::Number(0.0)) | (Self::Number(0.0), Self::Positive) => Some(false),
            (Self::Bool(left), Self::Bool(right)) => Some(left == right),
            // PHP's `getenv` gives `false` for what is not set.
            (Self::Bool(false), text) | (text, Self::Bool(false)) if text.is_empty() == Some(false) => Some(false),
            _ => None,
        }
    }

    fn as_piece(&self) -> Option<EcoString> {
        match self {
            Self::Text(text, _) => Some(text.clone()),
            Self::Number(number) => Some(eco_format!("{}", Number::Float(*number).simplified().as_whole()?)),
            _ => None,
        }
    }

    fn joined(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Text(empty, _), text @ Self::Text(..)) if empty.is_empty() => text.clone(),
            _ => match self.as_piece().zip(other.as_piece()) {
                Some((left, right)) if left.len() + right.len() <= LONGEST_TEXT => Self::text(left + right),
                _ if self.is_empty() == Some(false) || other.is_empty() == Some(false) => Self::AnyText,
                _ => Self::Present,
            },
        }
    }
}

impl Unary {
    fn apply(self, operand: &Datum) -> Datum {
        match (self, operand) {
            (Self::Not, _) => Datum::of_test(operand.as_bool().map(|holds| !holds)),
            (Self::Truthy(falsy), _) => Datum::of_test(operand.is_truthy(falsy)),
            (Self::IsMissing, _) => Datum::of_test(operand.is_missing()),
            (Self::IsEmpty, _) => Datum::of_test(operand.is_empty()),
            (Self::IsFailure, _) => Datum::of_test(operand.is_missing().map(|_| *operand == Datum::Failure)),
            (Self::AsFalse, Datum::Unknown | Datum::Present) => Datum::Bool(false),
            (Self::AsTrue, Datum::Unknown | Datum::Present) => Datum::Bool(true),
            (Self::AsFalse | Self::AsTrue, _) => operand.clone(),
            (Self::Length, Datum::AnyText) => Datum::Positive,
            (Self::IsNotANumber, Datum::Number(number)) => Datum::Bool(number.is_nan()),
            (Self::IsNotANumber, Datum::Missing) => Datum::Bool(true),
            (Self::IsNotANumber, Datum::Present) => Datum::Bool(false),
            (Self::Trim, _) => operand.changed(|text| text.trim().to_owned()),
            (Self::Lower, _) => operand.changed(str::to_lowercase),
            (Self::Keywords, Datum::Text(text, Some(read))) => keyword(text, *read).unwrap_or_else(|| operand.clone()),
            (Self::Keywords, _) => operand.clone(),
            (Self::Upper, _) => operand.changed(str::to_uppercase),
            (Self::Length, Datum::Text(text, _)) if text.is_ascii() => Datum::Number(text.len() as f64),
            (Self::TypeOf, Datum::Missing) => Datum::text("undefined"),
            (Self::TypeOf, Datum::Text(..) | Datum::AnyText) => Datum::text("string"),
            (Self::TypeOf, Datum::Number(_)) => Datum::text("number"),
            (Self::TypeOf, Datum::Bool(_)) => Datum::text("boolean"),
            (Self::Convert(conversion), _) => converted(conversion, operand),
            (Self::Refuses(conversion), _) => Datum::of_test(refuses(conversion, operand)),
            _ => Datum::Unknown,
        }
    }
}

/// What Laravel makes of a variable that is one of its words.
fn keyword(text: &str, read: ReadId) -> Option<Datum> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "(true)" => Some(Datum::Bool(true)),
        "false" | "(false)" => Some(Datum::Bool(false)),
        "null" | "(null)" => Some(Datum::Missing),
        "empty" | "(empty)" => Some(Datum::Text(EcoString::new(), Some(read))),
        _ => None,
    }
}

fn refuses(conversion: &Conversion, operand: &Datum) -> Option<bool> {
    match operand {
        Datum::Unknown => None,
        Datum::Missing | Datum::Failure => Some(true),
        Datum::Text(text, _) => Some((conversion.parse)(text).is_none()),
        _ => Some(false),
    }
}

fn converted(conversion: &Conversion, operand: &Datum) -> Datum {
    let parsed = match operand {
        Datum::Text(text, _) => (conversion.parse)(text),
        Datum::Missing | Datum::Failure => None,
        Datum::Unknown => return Datum::Unknown,
        Datum::Number(number) if number.fract() == 0.0 => return operand.clone(),
        Datum::Bool(_) => return operand.clone(),
        _ => return Datum::Present,
    };
    match (parsed, conversion.on_bad) {
        (Some(Value::String(_)), _) => Datum::Present,
        (Some(value), _) => Datum::of_value(&value),
        (None, OnBad::Gives("NaN")) => Datum::Number(f64::NAN),
        (None, OnBad::Gives("false")) => Datum::Bool(false),
        (None, OnBad::Gives(_) | OnBad::GivesError) => Datum::Number(0.0),
        (None, OnBad::Fails) => Datum::Missing,
        (None, OnBad::Throws(_)) => Datum::Unknown,
    }
}

impl Binary {
    fn apply(self, left: &Datum, right: &Datum) -> Datum {
        let is_text = |datum: &Datum| matches!(datum, Datum::Text(..) | Datum::AnyText);
        match (self, left, right) {
            (Self::And | Self::Or, ..) => {
                let decisive = Datum::Bool(self == Self::Or);
                if *left == decisive || *right == decisive {
                    return decisive;
                }
                Datum::of_test(left.as_bool().and(right.as_bool()))
            }
            (Self::Equal, ..) => Datum::of_test(left.equals(right)),
            (Self::Less, Datum::Number(left), Datum::Number(right)) => Datum::Bool(left < right),
            (Self::Less, Datum::Number(..1.0), Datum::Positive) => Datum::Bool(true),
            (Self::Less, Datum::Positive, Datum::Number(..=1.0)) => Datum::Bool(false),
            (Self::Add, Datum::Number(left), Datum::Number(right)) => Datum::Number(left + right),
            (Self::Add, ..) if is_text(left) || is_text(right) => left.joined(right),
            (Self::Join, ..) => left.joined(right),
            (Self::StartsWith, Datum::Text(text, _), Datum::Text(part, _)) => Datum::Bool(text.starts_with(&**part)),
            (Self::EndsWith, Datum::Text(text, _), Datum::Text(part, _)) => Datum::Bool(text.ends_with(&**part)),
            (Self::Contains, Datum::Text(text, _), Datum::Text(part, _)) => Datum::Bool(text.contains(&**part)),
            _ => Datum::Unknown,
        }
    }
}
