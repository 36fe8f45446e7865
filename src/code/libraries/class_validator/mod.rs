//! Reads a class with class-validator's decorators, which class-transformer fills from the environment.

mod rules;

use super::functions::Predicate;
use super::options::Options;
use super::{Clue, Declaration, Library, Subject, node};
use crate::code::draft::{CHANGED_BY_FUNCTION, Draft, MORE_FIELDS, NOT_KNOWN};
use crate::code::evaluate::Evaluator;
use crate::code::syntax::Attribute;
use crate::code::term::{Link, Term};
use crate::parse::code::Language;
use crate::schema::{Conversion, Empty, Kind, Opacity};

const VALIDATOR: [&str; 1] = ["class-validator"];
const TRANSFORMER: [&str; 1] = ["class-transformer"];
/// The decorators of class-transformer that are understood.
const TRANSFORMER_DECORATORS: &[&str] = &["Type", "Transform", "Expose"];
/// The options of `validateSync` that don't change whether a declared property passes.
const HARMLESS_OPTIONS: &[&str] = &[
    "always",
    "dismissDefaultMessages",
    "enableDebugMessages",
    "forbidUnknownValues",
    "skipNullProperties",
    "stopAtFirstError",
    "validationError",
    "whitelist",
];
const NUMBER_RULES: &[&str] = &["IsInt", "IsNumber", "Min", "Max", "IsPositive", "IsNegative"];
const MOST_BASES: usize = 16;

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
    /// Only the properties with `@Expose` get a value.
    fills_only_exposed: bool,
    /// A property with `@Expose` keeps its initial value if its variable is not set.
    keeps_initial: bool,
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
    let mut transforming = Options::of_object(fill.and_then(|call| call.argument(2)));
    let mut validations =
        ["validateSync", "validateOrReject", "validate"].iter().flat_map(|name| subject.calls_of(&VALIDATOR, name));
    let mut validating = Options::of_object(validations.next().and_then(|call| call.argument(1)));
    let filling = Filling::of(fill.is_some(), &mut transforming, &mut validating);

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
    node::feed(subject, &mut root, fill.and_then(|call| call.argument(1)));
    for attribute in lineage.iter().filter_map(Term::class).flat_map(|class| &class.attributes) {
        rename_variable(&mut root, &Property::new(subject.evaluator, attribute), filling);
    }

    if let Some(span) = validating.place_if("forbidNonWhitelisted", true) {
        root.leave(span, "it refuses every variable that it doesn't declare, the system's too");
    }
    transforming.finish(&mut root);
    validating.finish(&mut root);
    Some(node::declaration(subject, root, "class-validator"))
}

impl Filling {
    /// Takes what it understands of the options of `plainToInstance` and `validateSync`.
    fn of(is_by_call: bool, transforming: &mut Options, validating: &mut Options) -> Self {
        transforming.ignore(&["enableCircularCheck"]);
        validating.ignore(HARMLESS_OPTIONS);
        let excludes_all = transforming.text("strategy").is_some_and(|strategy| strategy == "excludeAll");
        let skips_undefined = validating.is_on("skipUndefinedProperties");
        let skips_unset = transforming.flag("exposeUnsetFields") == Some(false);
        Self {
            // Where that call is in another file, it is most likely NestJS's recipe.
            converts: transforming.is_on("enableImplicitConversion") || !is_by_call,
            skips_missing: validating.is_on("skipMissingProperties") || skips_undefined,
            fills_only_exposed: transforming.is_on("excludeExtraneousValues") || excludes_all,
            keeps_initial: transforming.is_on("exposeDefaultValues") || skips_unset || !is_by_call,
            is_by_call,
        }
    }
}

/// `@Expose` may name a property's variable, and may be needed for it to have one.
fn rename_variable(root: &mut Draft, property: &Property<'_>, filling: Filling) {
    let Some(member) = root.member_at([property.written.name.name.as_str()]) else { return };
    let Some(expose) = property.decorator("Expose") else {
        if filling.fills_only_exposed {
            member.field.env.clear();
        }
        return;
    };
    let mut options = Options::of_object(expose.argument(0));
    if let Some(name) = options.constant("name", Term::key) {
        member.field.env = vec![name];
    }
    options.ignore(&["toClassOnly"]);
    options.finish(member);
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
    let demand = if is_optional {
        property.decorator("IsDefined")
    } else {
        property.rules().find(|rule| rules::refuses_absent(rule))
    };
    if let Some(rule) = demand
        && property.decorator("IsOptional").is_none()
    {
        draft.require(rule.span);
    }
    match (&own_read, &property.initial) {
        (Some(OwnRead::WithFallback(fallback, empty)), _) => {
            draft.set_default(fallback);
            draft.field.handling.empty = *empty;
        }
        (None, Some(initial)) if filling.keeps_initial || property.decorator("Expose").is_none() => {
            draft.set_default(initial);
        }
        _ => {}
    }

    let unvalidated = draft.clone();
    if let Some(transform) = property.decorator("Transform") {
        draft.hide(Opacity::Whole, transform.span, CHANGED_BY_FUNCTION);
        draft.field.handling.trusts_default = true;
    } else {
        // With no transformer at work, a decorator can't change the value.
        let opacity = if own_read.is_some() { Opacity::Clear } else { Opacity::Whole };
        apply_decorators(evaluator, &mut draft, &property, opacity);
    }
    under_conditions(evaluator, &property, draft, unvalidated)
}

/// The rules of a property with `@ValidateIf` apply only where each such function holds.
fn under_conditions(evaluator: &Evaluator<'_>, property: &Property<'_>, mut draft: Draft, mut free: Draft) -> Draft {
    free.make_optional();
    free.field.handling.opacity = draft.field.handling.opacity;
    match free.field.handling.conversion {
        Conversion::None => free.field.kind = Kind::Any,
        Conversion::ByLoader => free.field.handling.conversion = Conversion::AnyNumber,
        _ => {}
    }

    for condition in property.rules().filter(|rule| rule.name == "ValidateIf") {
        let test = condition.argument(0).and_then(|function| Predicate::of(evaluator, function));
        let Some(predicate) = test else {
            free.leave(condition.span, "a function says whether its rules apply, and code is never run");
            return free;
        };
        draft = predicate.choose(draft, free.clone(), condition.span);
    }
    draft
}

/// `opacity` is how much a decorator that is not known hides.
fn apply_decorators(evaluator: &Evaluator<'_>, draft: &mut Draft, property: &Property<'_>, opacity: Opacity) {
    for rule in property.rules() {
        rules::narrow(draft, rule);
    }
    if let Some(stated) = property.decorator("Type")
        && !matches!(property.stated_type(evaluator).as_deref(), Some("string" | "number" | "boolean"))
    {
        draft.hide(opacity, stated.span, NOT_KNOWN);
    }

    for (written, decorator) in property.written.decorators.iter().zip(&property.decorators) {
        let is_known = decorator.from(&["class-validator", "@nestjs/swagger"]).is_some()
            || decorator.last_link_from(&TRANSFORMER).is_some_and(|link| link.is_any_of(TRANSFORMER_DECORATORS));
        if is_known {
            continue;
        }
        // It may be made of others, such as `IsOptional`.
        draft.make_optional();
        draft.hide(opacity, written.span, NOT_KNOWN);
    }
}
