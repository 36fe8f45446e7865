//! Reads a class with class-validator's decorators, which class-transformer fills from the environment.

use super::{Clue, Declaration, Library, Subject, node};
use crate::code::draft::{CHANGED_BY_FUNCTION, Draft, MORE_FIELDS, NOT_KNOWN};
use crate::code::evaluate::Evaluator;
use crate::code::syntax::Attribute;
use crate::code::term::{Link, Term};
use crate::parse::code::Language;
use crate::schema::step::Comparison::{AtLeast, AtMost, Greater, Less};
use crate::schema::step::Test;
use crate::schema::{Conversion, Empty, Kind, Opacity};
use crate::source::Span;

const VALIDATOR: [&str; 1] = ["class-validator"];
const TRANSFORMER: [&str; 1] = ["class-transformer"];
/// The decorators of these packages are known, or change no value.
const KNOWN_DECORATORS: &[&str] = &["class-validator", "class-transformer", "@nestjs/swagger"];
const NUMBER_RULES: &[&str] = &["IsInt", "IsNumber", "Min", "Max", "IsPositive", "IsNegative"];
const MOST_BASES: usize = 16;
const PORT: &str = r"^\+?(0|[1-9]\d{0,3}|[1-5]\d{4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5])$";
const LABEL: &str = "(?!-)[a-zA-Z0-9\u{a1}-\u{ffff}-]{1,63}(?<!-)";
const TOP_LEVEL: &str = "([a-zA-Z\u{a1}-\u{ffff}]{2,}|xn[a-z0-9-]{2,})";

pub const LIBRARY: Library = Library {
    titles: &["class-validator"],
    language: Language::JavaScript,
    clues: &[
        Clue::anywhere(&[&["\"class-validator", "'class-validator"], node::READS_ENVIRONMENT]),
        Clue::in_settings_file(&[&["class-validator"], node::SPEAKS_OF_ENVIRONMENT]),
    ],
    checks_other_data: true,
    is_declared_in_parts: true,
    read,
};

/// How the class gets its values, and how strictly they are then validated.
#[derive(Clone, Copy)]
struct Filling {
    /// class-transformer converts each value to its property's type.
    converts: bool,
    skips_missing: bool,
    /// `plainToInstance` is called in this file.
    is_by_call: bool,
}

/// One property of the class, with its parts worked out.
struct Property<'a> {
    written: &'a Attribute,
    decorators: Vec<Term>,
    initial: Option<Term>,
}

/// An initial value that reads the property's own variable, whatever object holds the environment.
enum OwnRead<'t> {
    /// `PORT = env.PORT`
    Plain,
    /// `PORT = env.PORT ?? "80"`, or the same with `||`, which also passes over an empty value.
    WithFallback(&'t Term, Empty),
}

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let lineage = lineage(subject.evaluator, subject.term);
    if !has_rules(subject.evaluator, &lineage) {
        return None;
    }

    let fill = subject.uses(&TRANSFORMER).into_iter().flatten().find(|link| link.name.starts_with("plainTo"));
    let validations = subject.calls_of(&VALIDATOR, "validateSync");
    let filling = Filling {
        // Where that call is in another file, it is most likely NestJS's recipe.
        converts: fill.is_none_or(|call| call.turns_on(2, "enableImplicitConversion")),
        skips_missing: validations.first().is_some_and(|call| call.turns_on(1, "skipMissingProperties")),
        is_by_call: fill.is_some(),
    };

    let mut root = Draft::object(subject.term.span);
    if !filling.is_by_call {
        root.leave(subject.term.span, "it is filled in another file, whose options are not read");
    }
    for term in lineage.iter().rev() {
        let Some(class) = term.class() else {
            root.leave(term.span, MORE_FIELDS);
            continue;
        };
        for attribute in &class.attributes {
            root.add(&attribute.name, field(subject.evaluator, attribute, filling));
        }
    }
    if !filling.is_by_call {
        hide_computed_values(&mut root);
    }
    node::feed(&mut root, fill.and_then(|call| call.argument(1)));

    Some(Declaration { wiring: node::wiring(subject), ..Declaration::new(root, "class-validator") })
}

/// The class, and then its bases.
fn lineage(evaluator: &Evaluator<'_>, class: &Term) -> Vec<Term> {
    let base_of = |class: &Term| Some(evaluator.value(class.class()?.bases.listed.first()?));
    std::iter::successors(Some(class.clone()), base_of).take(MOST_BASES).collect()
}

fn has_rules(evaluator: &Evaluator<'_>, lineage: &[Term]) -> bool {
    let attributes = lineage.iter().filter_map(Term::class).flat_map(|class| &class.attributes);
    let mut decorators = attributes.flat_map(|attribute| &attribute.decorators);
    decorators.any(|decorator| evaluator.value(decorator).from(&VALIDATOR).is_some())
}

/// With nothing to fill the class, a computed initial value is how a property gets its value.
fn hide_computed_values(root: &mut Draft) {
    for (_, member) in root.each_member() {
        if member.field.handling.unknown_default.is_some()
            && let Some(default) = &member.field.default
        {
            member.hide(Opacity::Whole, default.span, CHANGED_BY_FUNCTION);
        }
    }
}

impl<'a> Property<'a> {
    fn new(evaluator: &Evaluator<'_>, written: &'a Attribute) -> Self {
        Self {
            written,
            decorators: written.decorators.iter().map(|decorator| evaluator.value(decorator)).collect(),
            initial: written.value.as_ref().map(|value| evaluator.value(value)),
        }
    }

    fn decorator(&self, name: &str) -> Option<&Link> {
        self.decorators.iter().find_map(|decorator| decorator.last_link_named(name))
    }

    fn rules(&self) -> impl Iterator<Item = &Link> {
        self.decorators.iter().filter_map(|decorator| decorator.last_link_from(&VALIDATOR))
    }

    fn wants_number(&self) -> bool {
        NUMBER_RULES.iter().any(|name| self.decorator(name).is_some())
    }

    fn own_read(&self) -> Option<OwnRead<'_>> {
        let initial = self.initial.as_ref()?;
        let is_read =
            |term: &Term| term.last_link_named(&self.written.name.name).is_some_and(|link| link.arguments.is_none());
        if is_read(initial) {
            return Some(OwnRead::Plain);
        }
        for (operator, empty) in [("??", Empty::Value), ("||", Empty::Unset)] {
            if let Some([read, fallback]) = initial.operands(operator)
                && is_read(read)
                && fallback.text().is_some()
            {
                return Some(OwnRead::WithFallback(fallback, empty));
            }
        }
        None
    }

    /// The type that `@Type(() => Number)` names.
    fn stated_type(&self, evaluator: &Evaluator<'_>) -> Option<String> {
        let function = self.decorator("Type")?.argument(0)?;
        Some(evaluator.result_of(function).built_in()?.to_lowercase())
    }

    fn annotated_type(&self, evaluator: &Evaluator<'_>) -> Option<String> {
        Some(evaluator.value(self.written.annotation.as_ref()?).text()?.to_owned())
    }

    /// Whether the file also reads the variable directly.
    fn is_read_again(&self, evaluator: &Evaluator<'_>) -> bool {
        let name = &self.written.name;
        evaluator.store.document(name.span.file).source.text.contains(&format!("env.{}", name.name))
    }

    /// A field with no rules yet. `converted_to` is the type that class-transformer makes of the text.
    fn typed(&self, evaluator: &Evaluator<'_>, converted_to: Option<&str>) -> Draft {
        let (kind, conversion) = match converted_to {
            Some("number") if self.wants_number() => (Kind::Number, Conversion::ByLoader),
            Some("number") => (Kind::Number, Conversion::AnyNumber),
            // Any text passes, and where the code reads the variable again, the bool that was made of it is not used.
            Some("boolean") if self.is_read_again(evaluator) => (Kind::String, Conversion::ByLoader),
            Some("boolean") => (Kind::Bool, Conversion::Truthy),
            _ if self.wants_number() => (Kind::Number, Conversion::None),
            _ if self.decorator("IsBoolean").is_some() => (Kind::Bool, Conversion::None),
            _ => (Kind::String, Conversion::ByLoader),
        };
        Draft::new(kind, self.written.name.span).with(|draft| draft.field.handling.conversion = conversion)
    }
}

fn field(evaluator: &Evaluator<'_>, attribute: &Attribute, filling: Filling) -> Draft {
    let property = Property::new(evaluator, attribute);
    let own_read = if filling.is_by_call { None } else { property.own_read() };
    let mut converted_to = property.stated_type(evaluator);
    if converted_to.is_none() && filling.converts && own_read.is_none() {
        converted_to = property.annotated_type(evaluator);
    }
    let mut draft = property.typed(evaluator, converted_to.as_deref());

    let is_optional = filling.skips_missing || property.decorator("IsOptional").is_some();
    if !is_optional && let Some(rule) = property.rules().next() {
        draft.require(rule.span);
    }
    match (&own_read, &property.initial) {
        (Some(OwnRead::WithFallback(fallback, empty)), _) => {
            draft.set_default(fallback);
            draft.field.handling.empty = *empty;
        }
        (None, Some(initial)) => draft.set_default(initial),
        _ => {}
    }

    let condition = property.decorator("ValidateIf");
    if condition.is_some() {
        draft.make_optional();
    }
    if let Some(transform) = property.decorator("Transform") {
        draft.hide(Opacity::Whole, transform.span, CHANGED_BY_FUNCTION);
        draft.field.handling.trusts_default = true;
    } else if let Some(condition) = condition {
        draft.field.kind = if property.wants_number() && converted_to.is_some() { Kind::Number } else { Kind::String };
        draft.field.handling.conversion = Conversion::AnyNumber;
        draft.leave(condition.span, "a function says whether its rules apply, and code is never run");
    } else {
        // With no transformer at work, a decorator can't change the value.
        let opacity = if own_read.is_some() { Opacity::Clear } else { Opacity::Whole };
        apply_decorators(&mut draft, &property, opacity);
    }
    draft
}

/// `opacity` is how much a decorator from an unknown package hides.
fn apply_decorators(draft: &mut Draft, property: &Property<'_>, opacity: Opacity) {
    for rule in property.rules() {
        narrow(draft, rule);
    }
    for (written, decorator) in property.written.decorators.iter().zip(&property.decorators) {
        if decorator.from(KNOWN_DECORATORS).is_none() {
            draft.hide(opacity, written.span, NOT_KNOWN);
        }
    }
}

fn narrow(draft: &mut Draft, rule: &Link) {
    let span = rule.span;
    let first = rule.argument(0);
    match rule.name.as_str() {
        "IsOptional" | "IsDefined" | "IsString" | "IsNumber" | "IsBoolean" | "Allow" => {}
        "IsInt" => draft.test(Test::Int, span),
        "Min" => draft.limit(AtLeast, first, span),
        "Max" => draft.limit(AtMost, first, span),
        "IsPositive" => draft.compare_with_zero(Greater, span),
        "IsNegative" => draft.compare_with_zero(Less, span),
        "IsIn" | "IsEnum" | "Equals" => draft.allow_only(&first.map(Term::choices).unwrap_or_default(), span),
        "IsNotEmpty" if !draft.is_text() => {}
        _ if !draft.is_text() => draft.leave(span, NOT_KNOWN),
        "IsNotEmpty" => draft.test(Test::NotEmpty, span),
        "MinLength" => draft.limit(AtLeast, first, span),
        "MaxLength" => draft.limit(AtMost, first, span),
        "Length" => {
            draft.limit(AtLeast, first, span);
            let most = rule.argument(1);
            if most.and_then(Term::number).is_some() {
                draft.limit(AtMost, most, span);
            }
        }
        "Matches" => draft.pattern(first, span),
        "IsEmail" => draft.format("email", span),
        "IsIP" if first.is_none() => draft.format("ip", span),
        "IsPort" => draft.shape(PORT, "a port, from 0 to 65535", span),
        "IsBooleanString" => draft.shape("^(true|false|1|0)$", "`true`, `false`, `1` or `0`", span),
        "IsNumberString" => draft.shape(r"^[+-]?(\d*\.)?\d+$", "a number", span),
        "IsUUID" => uuid(draft, first, span),
        "IsFQDN" if first.is_none() => draft.shape(&format!(r"^({LABEL}\.)+{TOP_LEVEL}$"), "a domain name", span),
        "IsUrl" => url(draft, first, span),
        _ => draft.leave(span, NOT_KNOWN),
    }
}

fn uuid(draft: &mut Draft, version: Option<&Term>, span: Span) {
    let version = version.and_then(Term::to_text).filter(|version| version.len() == 1).unwrap_or("1-8".into());
    let pattern = format!(r"(?i)^[\da-f]{{8}}-[\da-f]{{4}}-[{version}][\da-f]{{3}}-[89ab][\da-f]{{3}}-[\da-f]{{12}}$");
    draft.shape(&pattern, &format!("a UUID of version {version}"), span);
}

/// Asks for what validator.js's `isURL` does with these options.
fn url(draft: &mut Draft, options: Option<&Term>, span: Span) {
    let option = |name| options.and_then(|options| options.get(name));
    let is = |name, flag| option(name).and_then(Term::flag) == Some(flag);
    let schemes = match option("protocols") {
        _ if is("require_valid_protocol", false) => r"[a-z][\w+.-]*".to_owned(),
        Some(listed) => Vec::from_iter(listed.texts()).join("|").replace('+', r"\+"),
        None => "https?|ftp".to_owned(),
    };
    let label = if is("allow_underscores", true) { LABEL.replace("0-9", "0-9_") } else { LABEL.to_owned() };
    let (name, expected) = if is("require_tld", false) {
        (format!(r"({label}\.)*{label}"), "a URL")
    } else {
        (format!(r"({label}\.)+{TOP_LEVEL}"), "a URL with a top-level domain")
    };
    let presence = if is("require_protocol", true) { "" } else { "?" };
    let pattern = format!(
        r"(?i)^(({schemes})://){presence}([^\s/@]+@)?({name}|\d+(\.\d+){{3}}|\[[\da-f:]+\])(:\d{{1,5}})?([/?#][^\s<>]*)?$"
    );
    draft.shape(&pattern, &format!("{expected}, and a scheme that `IsUrl` takes"), span);
}
