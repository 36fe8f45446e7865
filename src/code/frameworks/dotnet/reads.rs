//! Declares the values that code reads one by one: `GetValue`, the indexer and `GetConnectionString`.
//!
//! A read gives its setting a type and a default. A section that is handed to other code may hold anything.

use super::classes::{Binder, Reader, start_as};
use super::conditions::doubt_about;
use super::keys::{Lookup, Section};
use super::values;
use crate::code::draft::{Draft, NOT_KNOWN};
use crate::code::frameworks::Gathered;
use crate::code::syntax::Arguments;
use crate::code::term::{Link, Term};
use crate::code::trace::{Event, Step, Tracer, argument, links, path_term, type_arguments};
use crate::schema::{Kind, UnknownKeys};
use crate::source::Span;

/// The members of a section that read nothing, or whose reads are declared by themselves.
const KNOWN_MEMBERS: &[&str] = &["Bind", "Exists", "Get", "GetReloadToken", "Key", "Path"];
/// The calls that bind a section which they are given, or only test it.
const KNOWN_TAKERS: &[&str] = &["Bind", "Configure", "ThrowIfNull"];

/// On Linux a path is an absolute URI too.
const ABSOLUTE_URI: &str = r"^\s*(/|[A-Za-z][A-Za-z0-9+.-]*:)";

pub fn declare(tracer: &mut Tracer<'_>, steps: &[Step], gathered: &mut Gathered) {
    for step in steps {
        if let Some(lookup) = Lookup::of(step.links()).filter(|own| own.rest.is_empty() && own.call.name != "Get") {
            declare_read(tracer, &lookup, step, gathered);
        }
    }
    for step in steps {
        match &step.event {
            Event::Link(chain) => {
                convert(tracer, links(chain), step, gathered);
                declare_handed_on(links(chain), gathered);
            }
            Event::Fallback(value, fallback) => fall_back(value, fallback, gathered),
            Event::Assign(place, _) => set_by_code(links(place), gathered),
            Event::Throw => {}
        }
    }
}

fn declare_read(tracer: &mut Tracer<'_>, lookup: &Lookup<'_>, step: &Step, gathered: &mut Gathered) {
    let Lookup { section, call, .. } = lookup;
    if section.is_computed || section.path.is_empty() {
        return declare_open(section, call.span, gathered);
    }
    let mut draft = match call.name.as_str() {
        "GetValue" => typed_value(tracer, call),
        _ => Draft::new(Kind::String, call.span),
    };
    draft.field.handling.null_is_unset = true;
    draft.field.handling.late = doubt_about(section, step).filter(|_| !values::is_plain_text(&draft));

    match gathered.at(&section.path) {
        Some(known) if known.field.kind.name() == draft.field.kind.name() && !values::is_plain_text(known) => {
            if draft.field.handling.late.is_none() && known.field.rules.steps.len() <= draft.field.rules.steps.len() {
                known.field.handling.late = None;
            }
        }
        Some(_) if values::is_plain_text(&draft) => {}
        _ => gathered.declare(&section.path, draft),
    }
}

fn typed_value(tracer: &mut Tracer<'_>, call: &Link) -> Draft {
    let default = argument(call, 1, "defaultValue");
    let mut draft = match (type_arguments(call).first(), default) {
        (Some(of), _) => Reader::new(tracer).of_type(of, Binder::default()),
        (None, Some(default)) => type_of_default(tracer, default),
        (None, None) => Draft::unknown(call.span),
    };
    // `GetValue` converts one text, and binds nothing.
    if draft.is_container() {
        draft = Draft::unknown(call.span);
    }
    start_as(&mut draft, default);
    draft
}

fn type_of_default(tracer: &mut Tracer<'_>, default: &Term) -> Draft {
    let written = tracer.program.evaluator.store.written(default.span);
    if let Some(draft) = values::type_of_constant(default, &written).and_then(|name| values::scalar(name, default.span))
    {
        return draft;
    }
    match links(default) {
        // The type of `Mode.Fast` or `int.MaxValue` is the name before the dot.
        path @ [.., _, _] if path.iter().all(|link| link.arguments.is_none()) => {
            let names = path[..path.len() - 1].iter().map(|link| link.name.as_str());
            let draft = Reader::new(tracer).of_type(&path_term(names, path[0].span), Binder::default());
            if draft.is_container() { Draft::unknown(default.span) } else { draft }
        }
        _ => Draft::unknown(default.span),
    }
}

/// The read that a value is, also if it has a fallback.
fn read_in(value: &Term) -> Option<Lookup<'_>> {
    let value = value.operands("??").and_then(<[Term]>::first).unwrap_or(value);
    Lookup::of(links(value)).filter(|lookup| lookup.rest.is_empty() && !lookup.section.is_computed)
}

/// The text that a call such as `int.Parse(text)` or `new Uri(text)` throws for, if it is null or wrong.
pub fn parsed_text(chain: &[Link]) -> Option<&Term> {
    let call = chain.last()?;
    let is_parser = (call.name == "Parse" && chain.len() > 1) || (call.name == "Uri" && call.listed().len() == 1);
    call.argument(0).filter(|_| is_parser && chain[..chain.len() - 1].iter().all(|link| link.arguments.is_none()))
}

/// Gives a setting that is read as text the type that the code then converts it to.
fn convert(tracer: &mut Tracer<'_>, chain: &[Link], step: &Step, gathered: &mut Gathered) {
    let (of, call) = match chain {
        [.., of, call] => (of.name.as_str(), call),
        [call] => ("", call),
        [] => return,
    };
    let converted = call.name.strip_prefix("To").filter(|_| of == "Convert");
    let text = if converted.is_some() { call.argument(0) } else { parsed_text(chain) };
    let Some(lookup) = text.and_then(read_in) else { return };
    let Some(known) = gathered.at(&lookup.section.path).filter(|known| values::is_plain_text(known)) else { return };

    let span = call.span;
    let typed = match (call.name.as_str(), type_arguments(call)) {
        ("Uri", _) => Some(Draft::new(Kind::String, span).with(|own| own.shape(ABSOLUTE_URI, "an absolute URI", span))),
        // Unlike the binder, this takes an enum's name only in its case, unless it is told otherwise.
        (_, [choices]) if call.listed().len() + call.named().len() > 2 => {
            Some(Reader::new(tracer).of_type(choices, Binder::default()))
        }
        _ => values::scalar(converted.unwrap_or(of), span),
    };
    let Some(typed) = typed else { return known.leave(span, NOT_KNOWN) };
    known.field.kind = typed.field.kind;
    known.field.type_span = span;
    known.field.nullable = false;
    known.field.undefinable = known.field.default.is_none();
    known.field.rules.one_of = typed.field.rules.one_of;
    known.field.rules.steps = typed.field.rules.steps;
    known.field.handling.unread = typed.field.handling.unread;
    known.field.handling.late = doubt_about(&lookup.section, step);
    if skips_empty(step, &lookup.section) {
        known.field.handling.null_word = Some("".into());
        known.field.nullable = true;
    }
}

/// Whether the step is reached only after a test that the setting is not empty.
fn skips_empty(step: &Step, section: &Section) -> bool {
    fn tests_it(test: &Term, section: &Section) -> bool {
        match test.last_link().filter(|call| call.name.starts_with("IsNullOr")) {
            Some(call) => call.argument(0).and_then(read_in).is_some_and(|own| own.section.is_same(section)),
            None => links(test).is_empty() && test.is.parts().into_iter().any(|part| tests_it(part, section)),
        }
    }
    step.conditions.iter().any(|condition| tests_it(&condition.test, section))
}

fn fall_back(value: &Term, fallback: &Term, gathered: &mut Gathered) {
    let Some(lookup) = read_in(value).filter(|_| value.operands("??").is_none()) else { return };
    // A bound list is empty without its section, and doesn't start with the fallback's items.
    let Some(known) = gathered.at(&lookup.section.path).filter(|known| !known.is_container()) else { return };
    if known.field.default.is_none() && known.field.handling.null_is_unset && !fallback.is_null() {
        known.field.undefinable = false;
        start_as(known, Some(fallback));
    }
}

fn set_by_code(place: &[Link], gathered: &mut Gathered) {
    if let Some(lookup) = Lookup::of(place).filter(|own| own.rest.is_empty() && !own.section.is_computed)
        && let Some(known) = gathered.at(&lookup.section.path)
    {
        known.give_up(lookup.call.span, "the code sets this value itself");
    }
}

/// Declares the sections that a chain's last call goes through, or is given.
fn declare_handed_on(chain: &[Link], gathered: &mut Gathered) {
    let Some(call) = chain.last() else { return };
    if let Some((section, [member])) = Section::split(chain)
        && Lookup::of(chain).is_none()
        && !member.is_any_of(KNOWN_MEMBERS)
        && !section.path.is_empty()
    {
        declare_open(&Section { is_computed: false, ..section }, call.span, gathered);
    }
    if call.is_any_of(KNOWN_TAKERS) && !(call.name == "Configure" && type_arguments(call).is_empty()) {
        return;
    }
    for section in call.arguments.iter().flat_map(Arguments::all).filter_map(Section::of) {
        if !section.path.is_empty() {
            declare_open(&section, call.span, gathered);
        }
    }
}

/// Declares a section of which the code may read any key.
pub fn declare_open(section: &Section, span: Span, gathered: &mut Gathered) {
    let reason = "the key that is read here is only known when the service runs";
    if section.path.is_empty() {
        return gathered.leave(span, reason);
    }
    match gathered.at(&section.path) {
        Some(known) => known.set_unknown_keys(UnknownKeys::Allow),
        None if section.is_computed => {
            gathered.declare(&section.path, Draft::any(span).with(|own| own.leave(span, reason)))
        }
        None => gathered.declare(&section.path, Draft::any(span)),
    }
}
