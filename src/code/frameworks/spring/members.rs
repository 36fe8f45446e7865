//! Which members of a class Spring's binder sets: a constructor's parameters, or else the JavaBean's properties.
//!
//! This follows `DefaultBindConstructorProvider`, `ValueObjectBinder` and `JavaBeanBinder`, with the constructors and
//! accessors that Lombok would add.

use ecow::EcoString;

use super::annotations::{Annotations, LOMBOK, SPRING};
use super::beans::annotations_of;
use super::classpath::{Classpath, Context, OwnClass};
use crate::code::languages::jvm::{CONSTRUCTOR, INITIALIZER};
use crate::code::syntax::{Attribute, ClassKind, Expr, Pattern, Syntax};
use crate::source::Span;
use crate::tree::Key;

/// A class is followed up through this many superclasses.
const MOST_SUPERCLASSES: usize = 8;

/// One value that the binder sets.
pub struct Property {
    pub name: Key,
    /// Kotlin may leave the type to the initial value.
    pub written_type: Option<Expr>,
    pub initial: Option<Expr>,
    pub annotations: Annotations,
    pub context: Context,
    pub way: Way,
    /// Code that gets the value before it is stored, and may change or refuse it.
    pub logic: Option<Span>,
}

/// How a property gets its value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    Parameter,
    Setter,
    /// Kotlin's `lateinit`, which throws where it is used if nothing has set it.
    LateSetter,
    /// It has only a getter, so the binder can fill what is there but not replace it.
    Getter,
}

#[derive(Default)]
pub struct Members {
    pub properties: Vec<Property>,
    /// A base that may have more properties, and is not among the sources.
    pub unread: Option<Span>,
}

/// A bean that Spring has made by itself is never bound through its constructor.
pub fn of(classpath: &Classpath<'_>, own: &OwnClass, is_made: bool) -> Members {
    let annotations = annotations_of(classpath, own);
    if !is_made && let Some(properties) = by_constructor(classpath, own, &annotations) {
        return Members { properties, unread: None };
    }

    let mut members = Members::default();
    let mut class = own.clone();
    for _ in 0..MOST_SUPERCLASSES {
        add_bean_properties(classpath, &class, &mut members.properties);
        let Some(base) = class.class.bases.listed.first().cloned() else { break };
        members.unread = Some(base.span);
        let Some(superclass) = classpath.class(&class.context, &base) else { break };
        members.unread = superclass.context.file.module.syntax_error;
        class = superclass;
    }
    members
}

pub fn constructors(own: &OwnClass) -> impl Iterator<Item = &Attribute> {
    own.class.attributes.iter().filter(|member| member.name.name == CONSTRUCTOR && member.parameters.is_some())
}

pub fn parameters(method: &Attribute) -> &[Attribute] {
    method.parameters.as_deref().unwrap_or_default()
}

/// The constructor or the factory with which `ObjectToObjectConverter` makes the class out of text.
pub fn maker_from_text(own: &OwnClass) -> Option<&Attribute> {
    own.class.attributes.iter().find(|member| {
        let is_maker = [CONSTRUCTOR, "from", "of", "valueOf"].contains(&member.name.name.as_str());
        let [only] = parameters(member) else { return false };
        is_maker
            && only.annotation.as_ref().and_then(|of| own.context.full_name(of)).is_some_and(|name| name == "String")
    })
}

/// Whether the class only holds the text that it is made from, so that any text will do.
pub fn wraps_text(own: &OwnClass) -> bool {
    let runs_code =
        |member: &Attribute| member.name.name == INITIALIZER || (member.name.name == CONSTRUCTOR && !is_plain(member));
    maker_from_text(own).is_some_and(|maker| maker.name.name == CONSTRUCTOR)
        && own.class.bases.listed.is_empty()
        && !own.class.attributes.iter().any(runs_code)
        && fields(own).all(|field| field.value.is_none())
}

fn fields(own: &OwnClass) -> impl Iterator<Item = &Attribute> {
    let is_class =
        |member: &Attribute| member.value.as_ref().is_some_and(|value| matches!(*value.syntax, Syntax::Class(_)));
    own.class
        .attributes
        .iter()
        .filter(move |member| member.parameters.is_none() && !member.has("static") && !is_class(member))
}

fn by_constructor(classpath: &Classpath<'_>, own: &OwnClass, annotations: &Annotations) -> Option<Vec<Property>> {
    let annotations_on = |member: &Attribute| Annotations::read(classpath, &own.context, &member.decorators);
    let all = Vec::from_iter(constructors(own));
    if all.iter().any(|constructor| annotations_on(constructor).spring(&["Autowired"]).is_some()) {
        return None;
    }
    if all.is_empty() {
        return by_lombok_constructor(classpath, own, annotations);
    }

    let marked = all.iter().find(|constructor| annotations_on(constructor).spring(&["ConstructorBinding"]).is_some());
    let has_other = annotations.find(LOMBOK, &["NoArgsConstructor"]).is_some();
    let public = Vec::from_iter(all.iter().filter(|constructor| !constructor.has("private")));
    let only = if public.len() == 1 && !has_other { Some(public[0]) } else { None };
    let constructor = marked.or(all.iter().find(|constructor| constructor.has("primary"))).or(only)?;
    if parameters(constructor).is_empty() {
        return None;
    }

    // A record's full constructor, or its compact one, may put other values in the place of its components.
    let may_replace =
        |member: &&Attribute| member.name.name == INITIALIZER || (member.name.name == CONSTRUCTOR && !is_plain(member));
    let logic = if own.context.is_kotlin() { None } else { own.class.attributes.iter().find(may_replace) };

    let mut properties = Vec::new();
    for parameter in parameters(constructor) {
        let mut property = property(classpath, own, parameter, Way::Parameter);
        if own.class.kind != ClassKind::Record && !own.context.is_kotlin() {
            // A constraint on a parameter is not checked, but one on the field is.
            property.annotations.0.retain(|annotation| annotation.is_from(&[SPRING]));
            let field = fields(own).find(|field| field.name.name == parameter.name.name);
            property.annotations.0.extend(field.into_iter().flat_map(|field| annotations_on(field).0));
        }
        property.logic = logic.map(|member| member.name.span);
        properties.push(property);
    }
    Some(properties)
}

fn by_lombok_constructor(
    classpath: &Classpath<'_>,
    own: &OwnClass,
    annotations: &Annotations,
) -> Option<Vec<Property>> {
    let has = |names: &[&str]| annotations.find(LOMBOK, names).is_some();
    if has(&["NoArgsConstructor"]) {
        return None;
    }
    let takes_all = has(&["AllArgsConstructor", "Builder"]);
    let takes_final = has(&["Data", "RequiredArgsConstructor", "Value"]);
    let is_taken = |field: &&Attribute| match field.has("final") || has(&["Value"]) {
        true => field.value.is_none() && (takes_all || takes_final),
        false => takes_all,
    };

    let taken = fields(own).filter(is_taken);
    let properties = Vec::from_iter(
        taken.map(|field| Property { initial: None, ..property(classpath, own, field, Way::Parameter) }),
    );
    if properties.is_empty() { None } else { Some(properties) }
}

fn add_bean_properties(classpath: &Classpath<'_>, own: &OwnClass, properties: &mut Vec<Property>) {
    let found =
        if own.context.is_kotlin() { kotlin_properties(classpath, own) } else { java_properties(classpath, own) };
    for property in found {
        if !properties.iter().any(|known| known.name.name == property.name.name) {
            properties.push(property);
        }
    }
}

fn kotlin_properties(classpath: &Classpath<'_>, own: &OwnClass) -> Vec<Property> {
    let in_constructor = constructors(own).flat_map(parameters).filter(|parameter| parameter.has("var"));
    let mut properties = Vec::new();
    for field in in_constructor.chain(fields(own)).filter(|field| !field.has("private") && !field.has("protected")) {
        let way = match (field.has("var"), field.has("lateinit")) {
            (false, _) if field.has("computed") => continue,
            (false, _) => Way::Getter,
            (true, false) => Way::Setter,
            (true, true) => Way::LateSetter,
        };
        let logic = if field.has("computed") { Some(field.name.span) } else { None };
        properties.push(Property { logic, ..property(classpath, own, field, way) });
    }
    properties
}

fn java_properties(classpath: &Classpath<'_>, own: &OwnClass) -> Vec<Property> {
    let on_class = annotations_of(classpath, own);
    let mut properties = Vec::new();

    for field in fields(own) {
        let mut property = property(classpath, own, field, Way::Getter);
        let is_generated =
            |names: &[&str]| on_class.find(LOMBOK, names).or(property.annotations.find(LOMBOK, names)).is_some();
        let has_setter = is_generated(&["Data", "Setter"]) && !field.has("final");
        let has_getter = is_generated(&["Data", "Getter"]);
        let getter = accessor(own, &["get", "is"], &field.name.name, 0);

        match accessor(own, &["set"], &field.name.name, 1) {
            Some(setter) => take_setter(setter, &mut property),
            None if has_setter => property.way = Way::Setter,
            None if has_getter || getter.is_some() => {}
            None => continue,
        }
        property.annotations.0.extend(
            getter.into_iter().flat_map(|getter| Annotations::read(classpath, &own.context, &getter.decorators).0),
        );
        properties.push(property);
    }

    // A setter need not have a field of its name.
    for setter in own.class.attributes.iter().filter(|member| is_accessor(member, 1)) {
        let Some(name) = property_name(&setter.name.name, "set") else { continue };
        if !properties.iter().any(|known| known.name.name.eq_ignore_ascii_case(&name)) {
            let mut property = property(classpath, own, setter, Way::Setter);
            property.name.name = name;
            property.initial = None;
            take_setter(setter, &mut property);
            properties.push(property);
        }
    }
    properties
}

/// It is the setter's parameter that the value is converted to.
fn take_setter(setter: &Attribute, property: &mut Property) {
    property.way = Way::Setter;
    property.written_type = parameters(setter).first().and_then(|parameter| parameter.annotation.clone());
    if !is_plain(setter) {
        property.logic = Some(setter.name.span);
    }
}

fn accessor<'c>(own: &'c OwnClass, prefixes: &[&str], field: &str, parameter_count: usize) -> Option<&'c Attribute> {
    let is_for_field = |name: &str| {
        prefixes.iter().filter_map(|prefix| property_name(name, prefix)).any(|own| own.eq_ignore_ascii_case(field))
    };
    own.class.attributes.iter().find(|member| is_accessor(member, parameter_count) && is_for_field(&member.name.name))
}

fn is_accessor(member: &Attribute, parameter_count: usize) -> bool {
    member.parameters.as_ref().is_some_and(|all| all.len() == parameter_count)
        && !["abstract", "private", "protected", "static"].iter().any(|word| member.has(word))
}

fn property_name(method: &str, prefix: &str) -> Option<EcoString> {
    let mut rest = method.strip_prefix(prefix)?.chars();
    Some(rest.next()?.to_lowercase().chain(rest).collect())
}

/// Whether a method only stores its parameters, and perhaps returns its object.
fn is_plain(method: &Attribute) -> bool {
    let Some(Syntax::Function(function)) = method.value.as_ref().map(|value| &*value.syntax) else { return true };
    only_stores(&function.body)
}

fn only_stores(statement: &Expr) -> bool {
    let is_name = |value: &Expr| matches!(*value.syntax, Syntax::Name(..));
    match &*statement.syntax {
        Syntax::Block(statements) => statements.iter().all(only_stores),
        Syntax::Assign(assignment) => {
            is_name(&assignment.value) && matches!(assignment.target, Pattern::Name(_) | Pattern::Place(_))
        }
        Syntax::Return(result) => result.as_ref().is_none_or(is_name),
        _ => false,
    }
}

fn property(classpath: &Classpath<'_>, own: &OwnClass, member: &Attribute, way: Way) -> Property {
    Property {
        name: member.name.clone(),
        written_type: member.annotation.clone(),
        initial: member.value.clone(),
        annotations: Annotations::read(classpath, &own.context, &member.decorators),
        context: own.context.clone(),
        way,
        logic: None,
    }
}
