//! Finds the classes that are bound to sections, and says when and how each is validated.
//!
//! `Get<T>` and `Bind` fill an object at once. Options are filled when they are first asked for, so their faults stop
//! the start only with `ValidateOnStart`, or if something that runs at the start asks for them.

use std::rc::Rc;

use ecow::EcoString;

use super::annotations::Annotation;
use super::classes::{Binder, Reader, start_as};
use super::conditions::doubt_about;
use super::keys::{Lookup, Section};
use super::reads::declare_open;
use crate::code::draft::{CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, NOT_CONSTANT, Parts, UNKNOWN_OPTION};
use crate::code::frameworks::Gathered;
use crate::code::syntax::Class;
use crate::code::term::{Link, Term};
use crate::code::trace::{Event, Step, Tracer, argument, closure_position, ends_in, links, type_arguments};
use crate::schema::{Empty, UnknownKeys};
use crate::source::Span;
use crate::tree::Key;

const OPTIONS_BUILDERS: &[&str] = &["AddOptions", "AddOptionsWithValidateOnStart", "OptionsBuilder"];
const OPTIONS_HOLDERS: &[&str] = &["IOptions", "IOptionsMonitor", "IOptionsSnapshot"];

/// What is filled from a section.
#[derive(Clone, PartialEq, Eq)]
enum Filled {
    /// The options of a class, under the name that they are registered by.
    Options { class: EcoString, name: EcoString },
    /// The object that the call at this place makes.
    Object(Span),
}

struct Binding<'s> {
    filled: Filled,
    of: Term,
    /// The object as it is before it is bound, if the code makes it.
    instance: Option<Term>,
    section: Section,
    call: &'s Link,
    step: &'s Step,
}

/// The sections that objects are filled from, by which a test of a property is known as one of a setting.
pub struct Bound(Vec<(Filled, Section)>);

/// What the rest of the program does with one filled object.
#[derive(Default)]
struct Uses {
    binder: Binder,
    is_read_at_start: bool,
    has_fallback: bool,
    /// The properties that code sets after the binder.
    assigned: Vec<Link>,
    unread: Vec<(Span, &'static str)>,
}

pub fn declare(tracer: &mut Tracer<'_>, steps: &[Step], gathered: &mut Gathered) -> Bound {
    let bindings = Vec::from_iter(steps.iter().filter_map(binding_at));
    let mut drafts = Vec::new();
    for binding in &bindings {
        if binding.section.is_computed {
            declare_open(&binding.section, binding.call.span, gathered);
        } else {
            drafts.push((binding, draft_of(tracer, binding, &bindings, steps)));
        }
    }

    // Of two bindings of one class to one section, the one that can stop the start is kept.
    drafts.sort_by_key(|(_, draft)| draft.field.handling.late.is_some());
    let mut declared: Vec<&Binding<'_>> = Vec::new();
    for (binding, draft) in drafts {
        let is_repeated = |other: &&Binding<'_>| {
            other.section.is_same(&binding.section) && class_name(&other.of) == class_name(&binding.of)
        };
        if !declared.iter().any(is_repeated) || matches!(binding.filled, Filled::Options { .. }) {
            gathered.declare(&binding.section.path, draft);
            declared.push(binding);
        }
    }
    Bound(bindings.into_iter().filter(|own| !own.section.is_computed).map(|own| (own.filled, own.section)).collect())
}

impl Bound {
    /// The setting that a chain such as `settings.Smtp.Host` takes from a bound object.
    pub fn setting(&self, chain: &[Link]) -> Option<Section> {
        let (filled, rest) = filled_by(chain)?;
        let (_, section) = self.0.iter().find(|(own, _)| *own == filled)?;
        let mut section = section.clone();
        for link in rest.iter().filter(|link| link.name != "?") {
            if link.arguments.is_some() {
                return None;
            }
            section.path.push(Key::new(link.name.clone(), link.span));
        }
        Some(section)
    }
}

fn class_name(of: &Term) -> EcoString {
    of.last_link().map(|link| link.name.clone()).unwrap_or_default()
}

fn options(of: &Term, name: Option<&Term>) -> Filled {
    Filled::Options { class: class_name(of), name: name.and_then(Term::text).unwrap_or_default().into() }
}

/// The `AddOptions<T>()` that a chain goes on from.
fn options_builder(chain: &[Link]) -> Option<(&Link, &Term)> {
    let start = chain.iter().rfind(|link| link.is_any_of(OPTIONS_BUILDERS))?;
    Some((start, type_arguments(start).first()?))
}

/// The type and the name of the options that a call such as `Configure<T>` or `PostConfigure` is about.
fn configured(chain: &[Link]) -> Option<(&Term, Option<&Term>)> {
    let (call, before) = chain.split_last()?;
    let is_on_builder =
        !before.iter().rev().take_while(|link| !link.is_any_of(OPTIONS_BUILDERS)).any(|link| link.name == "Services");
    match options_builder(before).filter(|_| is_on_builder) {
        Some((start, of)) => Some((of, start.argument(0))),
        None => Some((type_arguments(call).first()?, call.argument(0).filter(|name| name.text().is_some()))),
    }
}

/// The filled object that the start of a chain stands for, and the links after that.
fn filled_by(chain: &[Link]) -> Option<(Filled, &[Link])> {
    for (position, link) in chain.iter().enumerate().rev() {
        let before = &chain[..position];
        let rest = &chain[position + 1..];
        if link.name == "Get" && Lookup::of(&chain[..=position]).is_some() {
            return Some((Filled::Object(link.span), rest));
        }
        if link.is_any_of(&["Value", "CurrentValue"])
            && let Some(of) = before.last().and_then(held_options)
        {
            return Some((options(of, None), rest));
        }
        if closure_position(link) == Some(0) && before.last()?.name.ends_with("Configure") {
            let (of, name) = configured(before)?;
            return Some((options(of, name), rest));
        }
    }
    let made = chain.iter().position(|link| link.arguments.is_some())?;
    Some((Filled::Object(chain[made].span), &chain[made + 1..]))
}

/// The `T` of an `IOptions<T>`, which is a parameter or is asked of the container.
fn held_options(link: &Link) -> Option<&Term> {
    let of = type_arguments(link).first()?;
    if link.is_any_of(OPTIONS_HOLDERS) {
        return Some(of);
    }
    of.last_link().filter(|holder| holder.is_any_of(OPTIONS_HOLDERS)).and_then(|holder| type_arguments(holder).first())
}

fn binding_at(step: &Step) -> Option<Binding<'_>> {
    let chain = step.links();
    let (call, before) = chain.split_last()?;
    let mut given = call.arguments.as_ref()?.all();
    let binding = |filled, of: &Term, section| Binding { filled, of: of.clone(), instance: None, section, call, step };

    match call.name.as_str() {
        "Get" => {
            let lookup = Lookup::of(chain).filter(|lookup| lookup.rest.is_empty())?;
            Some(binding(Filled::Object(call.span), type_arguments(call).first()?, lookup.section))
        }
        "BindConfiguration" => {
            let (of, name) = configured(chain)?;
            Some(binding(options(of, name), of, Section::default().under(argument(call, 0, "configSectionPath")?)))
        }
        "Bind" if let Some((section, [])) = Section::split(before) => onto_instance(section, call, step),
        "Bind" | "Configure" => {
            let (of, name) = configured(chain)?;
            Some(binding(options(of, name), of, given.find_map(Section::of)?))
        }
        _ => None,
    }
}

/// Reads `section.Bind(instance)` or `configuration.Bind("key", instance)`.
fn onto_instance<'s>(section: Section, call: &'s Link, step: &'s Step) -> Option<Binding<'s>> {
    let (section, instance) = match call.listed() {
        [key, instance] if !instance.is_function() => (section.under(key), instance),
        [instance, ..] => (section, instance),
        [] => return None,
    };
    let chain = links(instance);
    let binding = |filled, of, instance| Binding { filled, of, instance, section, call, step };
    match filled_by(chain) {
        Some((filled @ Filled::Options { .. }, [])) => {
            let of = configured(&chain[..chain.len() - 1]).map_or(Term::unknown(call.span), |(of, _)| of.clone());
            Some(binding(filled, of, None))
        }
        Some((filled, [])) => Some(binding(filled, instance.clone(), Some(instance.clone()))),
        _ => Some(binding(Filled::Object(call.span), Term::unknown(call.span), None)),
    }
}

fn draft_of(tracer: &mut Tracer<'_>, binding: &Binding<'_>, all: &[Binding<'_>], steps: &[Step]) -> Draft {
    let mut uses = Uses::default();
    for step in steps {
        uses.take_in(tracer, binding, step);
    }
    // Another section may give the same object what this one lacks.
    let other = all.iter().find(|other| other.filled == binding.filled && !other.section.is_same(&binding.section));
    if let Some(other) = other.filter(|_| uses.binder.validates) {
        uses.binder.validates = false;
        uses.unread
            .push((other.call.span, "these options are bound to several sections, so their rules are not checked"));
    }

    let doubt = match &binding.filled {
        Filled::Options { .. } if uses.is_read_at_start => outer_doubt(binding.step),
        Filled::Options { .. } => Some(binding.call.span),
        Filled::Object(_) => doubt_about(&binding.section, binding.step),
    };
    uses.binder.refuses_unknown_keys &= doubt.is_none();

    let mut draft = Reader::new(tracer).of_type(&binding.of, uses.binder);
    if let Some(instance) = binding.instance.as_ref().filter(|_| draft.is_object()) {
        start_as(&mut draft, Some(instance));
    }
    // `Get<T>` gives null for a section that is not there.
    draft.field.undefinable = binding.call.name == "Get" && draft.is_object() && !uses.has_fallback;
    uses.apply(&mut draft);
    if let Some(doubt) = doubt {
        draft.make_late(doubt);
    }
    if binding.section.path.is_empty() { at_root(draft) } else { draft }
}

/// A binding inside `Configure(options => …)` is as certain as that call.
fn outer_doubt(step: &Step) -> Option<Span> {
    let is_in_closure = matches!(Section::split(step.links()), Some((_, [call])) if call.name == "Bind");
    let depth = step.conditions.len().saturating_sub(usize::from(is_in_closure));
    step.conditions[..depth].last().map(|condition| condition.test.span)
}

/// The root also holds the keys of the framework and of all other code.
fn at_root(mut draft: Draft) -> Draft {
    if !draft.is_object() {
        let span = draft.field.span;
        draft = Draft::object(span)
            .with(|root| root.leave(span, "the whole configuration is bound to a type that can't be read"));
    }
    if !matches!(draft.parts, Parts::Object(_, Some(UnknownKeys::Error))) {
        draft.set_unknown_keys(UnknownKeys::Allow);
    }
    draft.field.undefinable = false;
    draft.field.handling.is_inferred = true;
    draft
}

impl Uses {
    fn take_in(&mut self, tracer: &mut Tracer<'_>, binding: &Binding<'_>, step: &Step) {
        let is_own = |chain: &[Link]| {
            filled_by(chain).filter(|(filled, _)| *filled == binding.filled).map(|(_, rest)| rest.len())
        };
        match &step.event {
            Event::Assign(place, value) => self.take_in_assignment(binding, links(place), value, is_own(links(place))),
            Event::Fallback(first, _) => self.has_fallback |= is_own(links(first)) == Some(0),
            Event::Link(chain) => {
                let chain = links(chain);
                let Some(call) = chain.last() else { return };
                if is_own(chain) == Some(0) && call.is_any_of(&["Value", "CurrentValue"]) {
                    self.is_read_at_start |= step.conditions.is_empty();
                } else if call.argument(0).is_some_and(|given| is_own(links(given)) == Some(0)) {
                    self.take_in_validator(chain, call, step);
                } else if let Filled::Options { class, .. } = &binding.filled {
                    self.take_in_registration(tracer, call, class);
                    if chain.iter().any(|link| link.is_any_of(OPTIONS_BUILDERS)) {
                        self.take_in_builder_call(chain, call, binding);
                    }
                }
            }
            Event::Throw => {}
        }
    }

    fn take_in_assignment(&mut self, binding: &Binding<'_>, place: &[Link], value: &Term, own_links: Option<usize>) {
        if let Some(count @ 1..) = own_links {
            self.assigned.push(place[place.len() - count].clone());
        }
        // The closure of `Bind(…, binder => …)` sets the binder's options.
        if let [.., call, closure, option] = place
            && call.span == binding.call.span
            && closure_position(closure).is_some()
        {
            self.assigned.retain(|link| link.span != option.span);
            match (option.name.as_str(), value.flag()) {
                ("ErrorOnUnknownConfiguration", Some(on)) => self.binder.refuses_unknown_keys = on,
                ("BindNonPublicProperties", Some(on)) => self.binder.binds_private_setters = on,
                _ => self.unread.push((option.span, UNKNOWN_OPTION)),
            }
        }
    }

    /// Reads a call that is given the object, such as `Validator.ValidateObject(settings, context, true)`.
    fn take_in_validator(&mut self, chain: &[Link], call: &Link, step: &Step) {
        let checks_all = argument(call, 2, "validateAllProperties").and_then(Term::flag) == Some(true);
        if ends_in(chain, &[&["Validator", "ValidateObject"]]) && checks_all && step.conditions.is_empty() {
            self.binder.validates = true;
        } else if call.name.contains("Validat") && call.name != "ValidationContext" {
            self.unread.push((call.span, CHECKED_BY_FUNCTION));
        }
    }

    /// Reads the registration of a class that validates or changes the options.
    fn take_in_registration(&mut self, tracer: &mut Tracer<'_>, call: &Link, class: &str) {
        let [service, rest @ ..] = type_arguments(call) else { return };
        let is_about_it = |link: &Link| type_arguments(link).first().is_some_and(|of| class_name(of) == class);
        let is_validator = match service.last_link() {
            Some(link) if link.name == "IValidateOptions" => is_about_it(link),
            Some(link) if link.name == "IPostConfigureOptions" && is_about_it(link) => {
                return self.unread.push((call.span, CHANGED_BY_FUNCTION));
            }
            _ => call.name == "AddOptionsWithValidateOnStart" && is_about_it(call) && !rest.is_empty(),
        };
        if !is_validator {
            return;
        }

        // The compiler writes a validator with this attribute, from the annotations.
        let parts = rest.first().map_or(Vec::new(), |validator| tracer.program.class_parts(links(validator)));
        let is_generated = |part: &Rc<Class>| {
            Annotation::all(tracer, &part.decorators, part).iter().any(|own| own.name == "OptionsValidator")
        };
        if parts.iter().any(is_generated) {
            self.binder.validates = true;
        } else {
            self.unread.push((call.span, CHECKED_BY_FUNCTION));
        }
    }

    fn take_in_builder_call(&mut self, chain: &[Link], call: &Link, binding: &Binding<'_>) {
        let Some((start, of)) = options_builder(chain) else { return };
        let mut after_start = chain.iter().rev().take_while(|link| link.span != start.span);
        let is_on_builder = after_start.all(|link| link.arguments.is_some() && closure_position(link).is_none());
        if !is_on_builder || options(of, start.argument(0)) != binding.filled {
            return;
        }
        match call.name.as_str() {
            "ValidateOnStart" | "AddOptionsWithValidateOnStart" => self.is_read_at_start = true,
            "ValidateDataAnnotations" => self.binder.validates = true,
            "AddOptions" | "Bind" | "BindConfiguration" | "Configure" | "PostConfigure" => {}
            name if name.starts_with("Validate") => self.unread.push((call.span, CHECKED_BY_FUNCTION)),
            _ => self.unread.push((call.span, UNKNOWN_OPTION)),
        }
    }

    fn apply(self, draft: &mut Draft) {
        for property in self.assigned {
            let Some(member) = draft.members().and_then(|members| members.get_mut(&property.name)) else { continue };
            // The binder has converted the value by then, and the rules see what the code has made of it.
            member.make_all_optional();
            member.field.handling.empty = Empty::Value;
            if member.is_text() && !member.field.has_format("duration") {
                member.field.rules.steps.clear();
            }
            if !member.is_object() {
                member.compute_default(property.span, NOT_CONSTANT);
            }
            member.make_late(property.span);
            member.leave(property.span, CHANGED_BY_FUNCTION);
        }
        for (span, reason) in self.unread {
            draft.leave(span, reason);
        }
    }
}
