//! The annotations on a class or a member, with those that the service's own annotations stand for.

use ecow::EcoString;

use super::classpath::{Classpath, Context};
use crate::code::syntax::{Arguments, Expr, Syntax};
use crate::source::Span;
use crate::tree::Node;

/// An annotation of the service's own is followed through this many others.
const DEEPEST_META_ANNOTATION: usize = 4;

pub const SPRING: &str = "org.springframework.";
pub const LOMBOK: &str = "lombok.";

/// The annotations of these packages are all known here to the extent that they matter.
const FAMILIAR_PACKAGES: &[&str] = &[
    SPRING,
    LOMBOK,
    "com.fasterxml.",
    "edu.umd.cs.findbugs.",
    "io.github.resilience4j.",
    "io.micrometer.",
    "io.opentelemetry.",
    "io.swagger.",
    "jakarta.",
    "java.",
    "javax.",
    "kotlin.",
    "net.javacrumbs.shedlock.",
    "org.aspectj.",
    "org.hibernate.",
    "org.jetbrains.",
    "org.jspecify.",
];

/// `java.lang` and `kotlin` have these, so they need no import.
const BUILT_IN: &[&str] = &[
    "Deprecated",
    "JvmField",
    "JvmOverloads",
    "JvmStatic",
    "OptIn",
    "Override",
    "Retention",
    "SafeVarargs",
    "Suppress",
    "SuppressWarnings",
    "Target",
    "Throws",
    "Volatile",
];

#[derive(Clone)]
pub struct Annotation {
    pub name: EcoString,
    /// It is the bare name if only a wildcard imports it.
    full_name: EcoString,
    arguments: Arguments<Expr>,
    pub span: Span,
    /// Where its arguments' names are looked up.
    pub context: Context,
}

#[derive(Clone, Default)]
pub struct Annotations(pub Vec<Annotation>);

impl Annotations {
    pub fn read(classpath: &Classpath<'_>, context: &Context, written: &[Expr]) -> Self {
        let mut all = Self::default();
        all.add(classpath, context, written, 0);
        all
    }

    fn add(&mut self, classpath: &Classpath<'_>, context: &Context, written: &[Expr], depth: usize) {
        for expr in written {
            let Syntax::Call(class, arguments) = &*expr.syntax else { continue };
            let Some(full_name) = context.full_name(class) else { continue };
            let name = full_name.rsplit('.').next().unwrap_or_default().into();
            let annotation =
                Annotation { name, full_name, arguments: arguments.clone(), span: expr.span, context: context.clone() };

            let may_be_own = !annotation.is_imported_from(FAMILIAR_PACKAGES) && !BUILT_IN.contains(&&*annotation.name);
            if may_be_own
                && depth < DEEPEST_META_ANNOTATION
                && classpath.spend(1)
                && let Some(own) = classpath.class(context, class)
            {
                self.add(classpath, &own.context, &own.class.decorators, depth + 1);
            } else {
                self.0.push(annotation);
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Annotation> {
        self.0.iter()
    }

    /// Spring's annotation of one of these names.
    pub fn spring(&self, names: &[&str]) -> Option<&Annotation> {
        self.find(SPRING, names)
    }

    pub fn find(&self, package: &str, names: &[&str]) -> Option<&Annotation> {
        self.iter().find(|own| names.contains(&own.name.as_str()) && own.is_from(&[package]))
    }
}

impl Annotation {
    pub fn is_imported_from(&self, packages: &[&str]) -> bool {
        packages.iter().any(|package| self.full_name.starts_with(package))
    }

    /// Whether it is imported from one of the packages, or a wildcard may bring it from there.
    pub fn is_from(&self, packages: &[&str]) -> bool {
        if self.full_name.contains('.') {
            return self.is_imported_from(packages);
        }
        let mut holders = self.context.wildcards().map(|holder| format!("{holder}."));
        holders.any(|holder| packages.iter().any(|package| holder.starts_with(package)))
    }

    /// An annotation from anywhere else may stand for any of Spring's.
    pub fn is_familiar(&self) -> bool {
        BUILT_IN.contains(&self.name.as_str()) || self.is_from(FAMILIAR_PACKAGES)
    }

    /// The argument of one of these names. `value` may also be given with no name.
    pub fn argument(&self, names: &[&str]) -> Option<&Expr> {
        let named = names.iter().find_map(|name| self.arguments.keyword(name));
        if names.contains(&"value") { named.or(self.arguments.listed.first()) } else { named }
    }

    /// The items of an argument that takes an array, which may be written as one item, or in Kotlin as several.
    pub fn items(&self, names: &[&str]) -> Vec<&Expr> {
        let mut given = Vec::from_iter(names.iter().filter_map(|name| self.arguments.keyword(name)));
        if names.contains(&"value") {
            given.extend(&self.arguments.listed);
        }
        given.into_iter().flat_map(items_of).collect()
    }

    /// Each value among its arguments, with the argument's name.
    pub fn values(&self) -> Vec<(&str, &Expr)> {
        let listed = self.arguments.listed.iter().map(|value| ("value", value));
        let all = listed.chain(self.arguments.named.iter().map(|named| (named.key.name.as_str(), &named.value)));
        let written = all.filter(|(name, _)| *name != "@");
        written.flat_map(|(name, value)| items_of(value).iter().map(move |item| (name, item))).collect()
    }

    /// Whether it has an argument that is not among `known`.
    pub fn has_other_arguments(&self, known: &[&str]) -> bool {
        self.values().iter().any(|(name, _)| !known.contains(name))
    }

    /// Kotlin's target of use, as `field` in `@field:Min`.
    pub fn has_target(&self) -> bool {
        self.arguments.keyword("@").is_some()
    }

    pub fn constant(&self, classpath: &Classpath<'_>, names: &[&str]) -> Option<Node> {
        classpath.constant(&self.context, self.argument(names)?)
    }

    /// Gives nothing if any item is no constant text.
    pub fn texts(&self, classpath: &Classpath<'_>, names: &[&str]) -> Option<Vec<EcoString>> {
        self.items(names).into_iter().map(|item| classpath.text(&self.context, item)).collect()
    }

    /// Gives `default` if the argument is absent, and nothing if it is no constant.
    pub fn flag(&self, classpath: &Classpath<'_>, name: &str, default: bool) -> Option<bool> {
        if self.argument(&[name]).is_none() { Some(default) } else { self.constant(classpath, &[name])?.as_bool() }
    }
}

fn items_of(value: &Expr) -> &[Expr] {
    if let Syntax::List(items) = &*value.syntax { items } else { std::slice::from_ref(value) }
}
