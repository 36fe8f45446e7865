//! A class with class-validator's decorators, which class-transformer fills from the environment.

use super::{Clue, Declaration, Library, Subject, node};
use crate::code::draft::{CHANGED_BY_FUNCTION, Draft, MORE_FIELDS, NOT_KNOWN};
use crate::code::syntax::Attribute;
use crate::code::term::{Link, Term};
use crate::parse::code::Language;
use crate::schema::step::Comparison::{AtLeast, AtMost, Greater, Less};
use crate::schema::step::Test;
use crate::schema::{Conversion, Empty, Kind, Opacity};

const VALIDATOR: [&str; 1] = ["class-validator"];
const TRANSFORMER: [&str; 1] = ["class-transformer"];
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

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let evaluator = subject.evaluator;
    let base_of = |class: &Term| class.class()?.bases.listed.first().map(|base| evaluator.value(base));
    let lineage = Vec::from_iter(std::iter::successors(Some(subject.term.clone()), base_of).take(MOST_BASES));
    let mut decorators = lineage
        .iter()
        .filter_map(Term::class)
        .flat_map(|class| &class.attributes)
        .flat_map(|attribute| &attribute.decorators);
    decorators.find(|decorator| evaluator.value(decorator).from(&VALIDATOR).is_some())?;

    let filling = subject.uses(&TRANSFORMER).into_iter().flatten().find(|link| link.name.starts_with("plainTo"));
    let is_on = |call: Option<&Link>, position, option| {
        call.and_then(|call| call.argument(position)).is_some_and(|options| options.is_on(option))
    };
    // Where that call is in another file, it is most likely NestJS's recipe.
    let converts = filling.is_none() || is_on(filling, 2, "enableImplicitConversion");
    let skips_missing =
        is_on(subject.calls_of(&VALIDATOR, "validateSync").first().copied(), 1, "skipMissingProperties");
    let mut root = Draft::object(subject.term.span);
    if filling.is_none() {
        root.leave(subject.term.span, "it is filled in another file, whose options are not read");
    }
    for term in lineage.iter().rev() {
        let Some(class) = term.class() else {
            root.leave(term.span, MORE_FIELDS);
            continue;
        };
        class.attributes.iter().for_each(|attribute| {
            root.add(
                &attribute.name,
                field(subject, attribute, Filling { converts, skips_missing, is_by_call: filling.is_some() }),
            )
        });
    }
    // With nothing to fill it, a computed initial value is how it gets its value.
    root.each_member(|_, member| {
        if let Some(default) = member
            .field
            .default
            .clone()
            .filter(|_| filling.is_none() && member.field.handling.unknown_default.is_some())
        {
            member.hide(Opacity::Whole, default.span, CHANGED_BY_FUNCTION);
        }
    });
    node::feed(&mut root, filling.and_then(|call| call.argument(1)), false);
    let mut declaration = Declaration { wiring: node::wiring(subject), ..Declaration::new(root, "zod") };
    declaration.loader.title = "class-validator";
    Some(declaration)
}

#[derive(Clone, Copy)]
struct Filling {
    converts: bool,
    skips_missing: bool,
    /// `plainToInstance` is called in this file.
    is_by_call: bool,
}

/// For `PORT = env.PORT ?? "80"`, whatever holds the environment: the operator and the fallback, if there are any.
fn own_variable<'t>(name: &str, initial: &'t Term) -> Option<Option<(&'static str, &'t Term)>> {
    let is_read = |term: &Term| term.last_link().is_some_and(|link| link.name == name && link.arguments.is_none());
    let with_fallback = |operator| match initial.operands(operator)? {
        [read, fallback] if is_read(read) && fallback.text().is_some() => Some(Some((operator, fallback))),
        _ => None,
    };
    is_read(initial).then_some(None).or_else(|| ["??", "||"].into_iter().find_map(with_fallback))
}

fn field(
    subject: &Subject<'_>,
    attribute: &Attribute,
    Filling { converts, skips_missing, is_by_call }: Filling,
) -> Draft {
    let value = |expr| subject.evaluator.value(expr);
    let (decorators, span) = (Vec::from_iter(attribute.decorators.iter().map(value)), attribute.name.span);
    let named = |name: &str| decorators.iter().filter_map(Term::last_link).find(|link| link.name == name);
    let rules = Vec::from_iter(decorators.iter().filter_map(|decorator| decorator.from(&VALIDATOR)?.last()));

    let stated =
        named("Type").and_then(|link| Some(subject.evaluator.result_of(link.argument(0)?).built_in()?.to_lowercase()));
    let initial = attribute.value.as_ref().map(value);
    let own = initial.as_ref().filter(|_| !is_by_call).and_then(|initial| own_variable(&attribute.name.name, initial));
    let converts = converts && own.is_none();
    let made = stated.or_else(|| Some(value(attribute.annotation.as_ref().filter(|_| converts)?).text()?.to_owned()));
    let wants_number =
        ["IsInt", "IsNumber", "Min", "Max", "IsPositive", "IsNegative"].iter().any(|name| named(name).is_some());
    let (kind, conversion) = match made.as_deref() {
        Some("number") => (Kind::Number, if wants_number { Conversion::ByLoader } else { Conversion::AnyNumber }),
        // Any text passes, and where the code reads the variable again, the bool that was made of it is not used.
        Some("boolean")
            if subject
                .evaluator
                .store
                .document(span.file)
                .source
                .text
                .contains(&format!("env.{}", attribute.name.name)) =>
        {
            (Kind::String, Conversion::ByLoader)
        }
        Some("boolean") => (Kind::Bool, Conversion::Truthy),
        _ if wants_number => (Kind::Number, Conversion::None),
        _ if named("IsBoolean").is_some() => (Kind::Bool, Conversion::None),
        _ => (Kind::String, Conversion::ByLoader),
    };
    let mut draft = Draft::new(kind, span);
    draft.field.handling.conversion = conversion;
    if let Some(rule) = rules.first().filter(|_| named("IsOptional").is_none() && !skips_missing) {
        draft.require(rule.span);
    }
    match own {
        Some(Some((operator, fallback))) => {
            draft.set_default(fallback);
            draft.field.handling.empty = if operator == "||" { Empty::Unset } else { Empty::Value };
        }
        Some(None) => {}
        None => initial.iter().for_each(|default| draft.set_default(default)),
    }
    if let Some(function) = named("Transform").or(named("ValidateIf")) {
        draft.field.rules.required.take_if(|_| named("ValidateIf").is_some());
        if function.name == "Transform" {
            draft.hide(Opacity::Whole, function.span, CHANGED_BY_FUNCTION);
            draft.field.handling.trusts_default = true;
        } else {
            draft.field.kind = if wants_number && made.is_some() { Kind::Number } else { Kind::String };
            draft.field.handling.conversion = Conversion::AnyNumber;
            draft.leave(function.span, "a function says whether its rules apply, and code is never run");
        }
        return draft;
    }
    rules.iter().for_each(|rule| narrow(&mut draft, rule));
    let is_foreign = |decorator: &Term| decorator.from(&[VALIDATOR[0], TRANSFORMER[0], "@nestjs/swagger"]).is_none();
    let foreign = attribute.decorators.iter().zip(&decorators).filter(|(_, decorator)| is_foreign(decorator));
    // With no transformer at work, a decorator can't change the value.
    let opacity = if own.is_some() { Opacity::Clear } else { Opacity::Whole };
    foreign.for_each(|(written, _)| draft.hide(opacity, written.span, NOT_KNOWN));
    draft
}

fn narrow(draft: &mut Draft, rule: &Link) {
    let (span, first) = (rule.span, rule.argument(0));
    match rule.name.as_str() {
        "IsOptional" | "IsDefined" | "IsString" | "IsNumber" | "IsBoolean" | "Allow" => {}
        "IsInt" => draft.test(Test::Int, span),
        "Min" => draft.limit(AtLeast, first, span),
        "Max" => draft.limit(AtMost, first, span),
        "IsPositive" => draft.compare_with_zero(Greater, span),
        "IsNegative" => draft.compare_with_zero(Less, span),
        "IsIn" | "IsEnum" | "Equals" => {
            let members = first
                .and_then(Term::object)
                .map(|object| Vec::from_iter(object.members.values().map(|member| member.value.clone())));
            draft.allow_only(members.as_deref().or(first.map(Term::one_or_many)).unwrap_or_default(), span);
        }
        "IsNotEmpty" if !draft.is_text() => {}
        _ if !draft.is_text() => draft.leave(span, NOT_KNOWN),
        "IsNotEmpty" => draft.test(Test::NotEmpty, span),
        "MinLength" => draft.limit(AtLeast, first, span),
        "MaxLength" => draft.limit(AtMost, first, span),
        "Length" => {
            draft.limit(AtLeast, first, span);
            rule.argument(1)
                .filter(|most| most.number().is_some())
                .inspect(|most| draft.limit(AtMost, Some(most), span));
        }
        "Matches" => draft.pattern(first, span),
        "IsEmail" => draft.format("email", span),
        "IsIP" if first.is_none() => draft.format("ip", span),
        "IsPort" => draft.shape(PORT, "a port, from 0 to 65535", span),
        "IsBooleanString" => draft.shape("^(true|false|1|0)$", "`true`, `false`, `1` or `0`", span),
        "IsNumberString" => draft.shape(r"^[+-]?(\d*\.)?\d+$", "a number", span),
        "IsUUID" => {
            let version = first
                .and_then(|version| version.value()?.to_text())
                .filter(|version| version.len() == 1)
                .unwrap_or("1-8".into());
            let pattern =
                format!(r"(?i)^[\da-f]{{8}}-[\da-f]{{4}}-[{version}][\da-f]{{3}}-[89ab][\da-f]{{3}}-[\da-f]{{12}}$");
            draft.shape(&pattern, &format!("a UUID of version {version}"), span);
        }
        "IsFQDN" if first.is_none() => draft.shape(&format!(r"^({LABEL}\.)+{TOP_LEVEL}$"), "a domain name", span),
        "IsUrl" => url(draft, first, span),
        _ => draft.leave(span, NOT_KNOWN),
    }
}

/// validator.js's `isURL`.
fn url(draft: &mut Draft, options: Option<&Term>, span: crate::source::Span) {
    let option = |name| options.and_then(|options| options.get(name));
    let is = |name, flag| option(name).and_then(Term::flag) == Some(flag);
    let schemes = match option("protocols") {
        _ if is("require_valid_protocol", false) => r"[a-z][\w+.-]*".to_owned(),
        Some(listed) => {
            Vec::from_iter(listed.one_or_many().iter().filter_map(Term::text)).join("|").replace('+', r"\+")
        }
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
