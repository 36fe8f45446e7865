//! Which classes Spring makes beans of, and under what conditions.
//!
//! This follows `ClassPathScanningCandidateComponentProvider`, `ConditionEvaluator`, and Spring Boot's registrars for
//! `@EnableConfigurationProperties` and `@ConfigurationPropertiesScan`.

use ecow::{EcoString, eco_format};
use foldhash::HashMap;

use super::annotations::{Annotation, Annotations, SPRING};
use super::classpath::{Classpath, OwnClass};
use crate::code::syntax::{ClassKind, Syntax};
use crate::loader::injections::Condition;
use crate::source::Span;
use crate::tree::Node;

/// `@Component`, and the annotations of Spring's own that carry it.
const STEREOTYPES: &[&str] = &[
    "Component",
    "Configuration",
    "Controller",
    "ControllerAdvice",
    "Repository",
    "RestController",
    "RestControllerAdvice",
    "Service",
    "SpringBootApplication",
    "SpringBootConfiguration",
];

/// These conditions ask about the classpath, which a service that has such a bean nearly always meets.
const LIKELY_CONDITIONS: &[&str] = &["ConditionalOnClass", "ConditionalOnWebApplication"];
/// The arguments with which a scan names its packages.
const PACKAGE_ARGUMENTS: &[&str] = &["value", "basePackages", "scanBasePackages"];

/// What a service's own annotations say of which classes become beans.
#[derive(Default)]
pub struct Registry {
    components: Scan,
    properties: Scan,
    /// The conditions under which `@EnableConfigurationProperties` or `@Import` names a class, by its name's span.
    named: HashMap<Span, Vec<Condition>>,
    /// `@Scheduled` is passed over without this.
    pub schedules: bool,
}

#[derive(Default)]
struct Scan {
    packages: Vec<EcoString>,
    /// It has a filter, a condition or a package that can't be read.
    is_doubtful: bool,
}

impl Registry {
    pub fn new(classpath: &Classpath<'_>, classes: &[OwnClass]) -> Self {
        let annotated = Vec::from_iter(classes.iter().map(|own| (own, annotations_of(classpath, own))));

        let mut registry = Self::default();
        for (own, annotations) in &annotated {
            registry.schedules |= annotations.spring(&["EnableScheduling"]).is_some();
            let is_conditional = !conditions(classpath, annotations).is_empty();
            for annotation in annotations.iter().filter(|annotation| annotation.is_from(&[SPRING])) {
                match annotation.name.as_str() {
                    "SpringBootApplication" if annotations.spring(&["ComponentScan"]).is_some() => {}
                    "SpringBootApplication" | "ComponentScan" => {
                        registry.components.add(classpath, own, annotation, is_conditional);
                    }
                    "ConfigurationPropertiesScan" => {
                        registry.properties.add(classpath, own, annotation, is_conditional)
                    }
                    _ => {}
                }
            }
        }

        for (own, annotations) in &annotated {
            for annotation in
                ["EnableConfigurationProperties", "Import"].iter().filter_map(|name| annotations.spring(&[name]))
            {
                registry.add_named(classpath, annotation, &registry.conditions_of(classpath, own));
            }
        }
        registry
    }

    fn add_named(&mut self, classpath: &Classpath<'_>, annotation: &Annotation, conditions: &[Condition]) {
        for item in annotation.items(&["value"]) {
            let Syntax::Member(class, _) = &*item.syntax else { continue };
            let Some(own) = classpath.class(&annotation.context, class) else { continue };
            let known = self.named.entry(own.class.name.span).or_insert_with(|| conditions.to_vec());
            if conditions.len() < known.len() {
                *known = conditions.to_vec();
            }
        }
    }

    /// Takes a class for a bean, as the project file has named it.
    pub fn vouch_for(&mut self, own: &OwnClass) {
        self.named.insert(own.class.name.span, Vec::new());
    }

    /// What must hold for the class to be made at the start.
    pub fn conditions_of(&self, classpath: &Classpath<'_>, own: &OwnClass) -> Vec<Condition> {
        let mut all = self.registration(classpath, own).unwrap_or(vec![Condition::Unknown]);
        for around in own.context.classes_outward() {
            all.extend(conditions(classpath, &annotations_of(classpath, &around)));
        }
        // The parser may have dropped an annotation.
        if own.context.file.module.syntax_error.is_some() {
            all.push(Condition::Later);
        }
        all
    }

    /// Gives nothing for a class that nothing is seen to register.
    fn registration(&self, classpath: &Classpath<'_>, own: &OwnClass) -> Option<Vec<Condition>> {
        if own.class.has("abstract") || own.class.kind == ClassKind::Interface {
            return None;
        }
        let annotations = annotations_of(classpath, own);
        let package = own.context.package();

        let scanned = if is_component(&annotations) {
            // With no application among the sources, this is a part of one, which is bound to scan it.
            let is_a_part = self.components.packages.is_empty() && !self.components.is_doubtful;
            if is_a_part { Some(Vec::new()) } else { self.components.conditions_for(package) }
        } else if annotations.spring(&["ConfigurationProperties"]).is_some() {
            self.properties.conditions_for(package)
        } else {
            None
        };
        scanned.into_iter().chain(self.named.get(&own.class.name.span).cloned()).min_by_key(Vec::len)
    }
}

impl Scan {
    fn add(&mut self, classpath: &Classpath<'_>, own: &OwnClass, annotation: &Annotation, is_conditional: bool) {
        let mut packages = annotation.texts(classpath, PACKAGE_ARGUMENTS).unwrap_or_default();
        let names_classes = !annotation.items(&["basePackageClasses", "scanBasePackageClasses"]).is_empty();
        let is_unread = names_classes || packages.len() != annotation.items(PACKAGE_ARGUMENTS).len();
        if packages.is_empty() {
            packages.push(own.context.package().into());
        }
        self.is_doubtful |=
            is_conditional || is_unread || annotation.argument(&["excludeFilters", "lazyInit"]).is_some();
        self.packages.extend(packages);
    }

    fn conditions_for(&self, package: &str) -> Option<Vec<Condition>> {
        let covers = |base: &EcoString| {
            let base = base.trim_end_matches(['*', '.']);
            base.is_empty() || package.strip_prefix(base).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        if !self.packages.iter().any(covers) {
            return None;
        }
        Some(if self.is_doubtful { vec![Condition::Later] } else { Vec::new() })
    }
}

pub fn annotations_of(classpath: &Classpath<'_>, own: &OwnClass) -> Annotations {
    Annotations::read(classpath, &own.context, &own.class.decorators)
}

pub fn is_component(annotations: &Annotations) -> bool {
    annotations.spring(STEREOTYPES).is_some()
}

/// The conditions that the annotations of a class or of a `@Bean` method put on it.
pub fn conditions(classpath: &Classpath<'_>, annotations: &Annotations) -> Vec<Condition> {
    let mut all = Vec::new();
    for annotation in annotations.iter() {
        let read = match annotation.name.as_str() {
            "Profile" => annotation.texts(classpath, &["value"]).map(|profiles| vec![Condition::Profiles(profiles)]),
            "ConditionalOnProperty" | "ConditionalOnBooleanProperty" => on_properties(classpath, annotation),
            "ConditionalOnExpression" => annotation.constant(classpath, &["value"]).map(on_expression),
            "Scope" if annotation.values().is_empty() => continue,
            "Lazy" if annotation.flag(classpath, "value", true) == Some(false) => continue,
            name if LIKELY_CONDITIONS.contains(&name) => Some(vec![Condition::Later]),
            name if name.starts_with("Conditional") => None,
            name if name == "Lazy" || name.ends_with("Scope") || !annotation.is_familiar() => {
                Some(vec![Condition::Later])
            }
            _ => continue,
        };
        all.extend(read.unwrap_or(vec![Condition::Unknown]));
    }
    all
}

fn on_properties(classpath: &Classpath<'_>, annotation: &Annotation) -> Option<Vec<Condition>> {
    let prefix = annotation.texts(classpath, &["prefix"])?.concat();
    let prefix = prefix.trim().trim_end_matches('.');
    let holds_if_missing = annotation.flag(classpath, "matchIfMissing", false)?;
    let value = if annotation.name == "ConditionalOnBooleanProperty" {
        Some(eco_format!("{}", annotation.flag(classpath, "havingValue", true)?))
    } else {
        annotation.texts(classpath, &["havingValue"])?.pop().filter(|value| !value.is_empty())
    };

    let names = annotation.texts(classpath, &["value", "name"])?.into_iter();
    let full_names = names.map(|name| if prefix.is_empty() { name } else { eco_format!("{prefix}.{name}") });
    Some(full_names.map(|name| Condition::Property { name, value: value.clone(), holds_if_missing }).collect())
}

/// The loader decides an expression only if its placeholders leave nothing but `true` or `false`.
fn on_expression(expression: Node) -> Vec<Condition> {
    vec![Condition::Placeholder(expression)]
}
