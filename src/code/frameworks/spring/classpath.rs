//! Finds the classes and constants that a name stands for, among one service's Java and Kotlin files.
//!
//! A file is parsed only when something in it is asked for.

use std::cell::OnceCell;
use std::path::Path;
use std::rc::Rc;

use ecow::{EcoString, eco_format};
use foldhash::HashMap;
use memchr::memmem;

use crate::code::frameworks::framework::Codebase;
use crate::code::languages::jvm::PACKAGE;
use crate::code::sources::SourceFile;
use crate::code::syntax::{Attribute, Class, Expr, Syntax};
use crate::parse::code::Language;
use crate::source::paths;
use crate::tree::{Node, Number, Value};

/// Constants are followed through this many names and operations.
const DEEPEST_CONSTANT: usize = 32;
const LONGEST_CONSTANT: usize = 1 << 16;
/// In Kotlin the word after one of these may be declared in a file of any name.
const DECLARING: [&str; 4] = ["class ", "interface ", "object ", "const val "];

pub struct Classpath<'a> {
    pub codebase: &'a Codebase<'a>,
    by_stem: HashMap<String, Vec<&'a Path>>,
    /// The Kotlin files that seem to declare each name.
    by_declared_name: OnceCell<HashMap<String, Vec<&'a Path>>>,
}

/// A place from which names are looked up: a file, and the classes around the place, the outermost first.
#[derive(Clone)]
pub struct Context {
    pub file: Rc<SourceFile>,
    classes: Vec<Rc<Class>>,
}

/// A class of the service's own source.
#[derive(Clone)]
pub struct OwnClass {
    pub class: Rc<Class>,
    /// The place inside it.
    pub context: Context,
}

impl Context {
    pub fn of(file: &Rc<SourceFile>) -> Self {
        Self { file: Rc::clone(file), classes: Vec::new() }
    }

    pub fn is_kotlin(&self) -> bool {
        Language::of(&self.file.path) == Some(Language::Kotlin)
    }

    pub fn package(&self) -> &str {
        match self.file.module.top_level_names().get(PACKAGE).map(|package| &*package.syntax) {
            Some(Syntax::Literal(Value::String(name))) => name,
            _ => "",
        }
    }

    /// The classes right inside this place.
    fn inner_classes(&self) -> Vec<OwnClass> {
        let values = match self.classes.last() {
            Some(class) => Vec::from_iter(class.attributes.iter().filter_map(|member| member.value.clone())),
            None => Vec::from_iter(self.file.module.body.iter().map(Expr::assigned)),
        };
        values.iter().filter_map(|value| self.enter(value)).collect()
    }

    /// All the classes inside this place, at any depth.
    pub fn all_classes(&self) -> Vec<OwnClass> {
        let mut all = self.inner_classes();
        let mut next = 0;
        while let Some(own) = all.get(next) {
            all.extend(own.context.inner_classes());
            next += 1;
        }
        all
    }

    fn inner_class(&self, name: &str) -> Option<OwnClass> {
        self.inner_classes().into_iter().find(|own| own.class.name.name == name)
    }

    fn enter(&self, value: &Expr) -> Option<OwnClass> {
        let Syntax::Class(class) = &*value.syntax else { return None };
        let mut context = self.clone();
        context.classes.push(Rc::clone(class));
        Some(OwnClass { class: Rc::clone(class), context })
    }

    /// This place and those around it, out to the file.
    fn outward(&self) -> impl Iterator<Item = Self> {
        let lengths = (0..=self.classes.len()).rev();
        lengths.map(|length| Self { file: Rc::clone(&self.file), classes: self.classes[..length].to_vec() })
    }

    /// The class that this place is in, and those around that.
    pub fn classes_outward(&self) -> impl Iterator<Item = OwnClass> {
        self.outward().filter_map(|context| Some(OwnClass { class: Rc::clone(context.classes.last()?), context }))
    }

    /// The dotted name that `expr` spells, with its first part as the file imports it.
    pub fn full_name(&self, expr: &Expr) -> Option<EcoString> {
        match &*expr.syntax {
            Syntax::Name(name, _) => match self.file.module.top_level_names().get(name).map(|bound| &*bound.syntax) {
                Some(Syntax::Import(path)) => Some(path.clone()),
                _ => Some(name.clone()),
            },
            Syntax::Member(object, key) => Some(eco_format!("{}.{}", self.full_name(object)?, key.name)),
            _ => None,
        }
    }

    /// The packages and classes whose members need no import here.
    pub fn wildcards(&self) -> impl Iterator<Item = &str> {
        self.file.module.stars.iter().filter_map(|star| match &*star.syntax {
            Syntax::Import(path) => Some(path.as_str()),
            _ => None,
        })
    }

    /// The expression of a constant that is declared right in this place.
    fn own_constant(&self, name: &str) -> Option<Expr> {
        let Some(class) = self.classes.last() else {
            let value = self.file.module.top_level_names().get(name)?;
            return if matches!(*value.syntax, Syntax::Import(_)) { None } else { Some(value.clone()) };
        };
        let is_fixed = |field: &&Attribute| field.name.name == name && (field.has("final") || field.has("val"));
        class.attributes.iter().filter(|member| member.parameters.is_none()).find(is_fixed)?.value.clone()
    }
}

impl<'a> Classpath<'a> {
    pub fn new(codebase: &'a Codebase<'a>) -> Self {
        let mut by_stem = HashMap::<String, Vec<&Path>>::default();
        for &path in &codebase.files {
            by_stem.entry(paths::file_stem(path).into_owned()).or_default().push(path);
        }
        Self { codebase, by_stem, by_declared_name: OnceCell::new() }
    }

    /// Takes `work` from the run's fuel, and says whether any is left.
    pub fn spend(&self, work: usize) -> bool {
        self.codebase.evaluator.spend(work)
    }

    /// The class that `expr` names, if the service's own source has it.
    pub fn class(&self, from: &Context, expr: &Expr) -> Option<OwnClass> {
        match &*expr.syntax {
            Syntax::Name(name, _) => {
                let near = from.outward().find_map(|context| context.inner_class(name));
                near.or_else(|| self.spellings(from, expr).iter().find_map(|full| self.by_full_name(full)))
            }
            Syntax::Member(outer, key) => match self.class(from, outer) {
                Some(outer) if key.name == "Companion" => Some(outer),
                Some(outer) => outer.context.inner_class(&key.name),
                None => self.by_full_name(&from.full_name(expr)?),
            },
            Syntax::Call(generic, _) => self.class(from, generic),
            _ => None,
        }
    }

    /// The full names that a bare name may stand for.
    fn spellings(&self, from: &Context, expr: &Expr) -> Vec<EcoString> {
        let Some(name) = from.full_name(expr) else { return Vec::new() };
        if name.contains('.') {
            return vec![name];
        }
        let holders = std::iter::once(from.package()).chain(from.wildcards());
        holders.map(|holder| if holder.is_empty() { name.clone() } else { eco_format!("{holder}.{name}") }).collect()
    }

    /// By convention a package's names are in lower case, and a class's are not.
    fn by_full_name(&self, full_name: &str) -> Option<OwnClass> {
        let parts = Vec::from_iter(full_name.split('.').filter(|part| *part != "Companion"));
        let top = parts.iter().position(|part| part.starts_with(char::is_uppercase))?;
        let outermost = self.in_package(&parts[..top].join("."), parts[top], |file| file.inner_class(parts[top]))?;
        parts[top + 1..].iter().try_fold(outermost, |outer, name| outer.context.inner_class(name))
    }

    /// Asks each file of `package` that may declare `name`.
    fn in_package<T>(&self, package: &str, name: &str, find: impl Fn(&Context) -> Option<T>) -> Option<T> {
        let ask = |path: &&Path| {
            let file = Context::of(&self.codebase.evaluator.sources.load(path)?);
            if file.package() == package { find(&file) } else { None }
        };
        if ["java.", "javax.", "jakarta.", "kotlin.", "lombok"].iter().any(|start| package.starts_with(start)) {
            return None;
        }
        let by_stem = self.by_stem.get(name).into_iter().flatten().find_map(ask);
        by_stem.or_else(|| self.by_declared_name.get_or_init(|| self.index_kotlin()).get(name)?.iter().find_map(ask))
    }

    fn index_kotlin(&self) -> HashMap<String, Vec<&'a Path>> {
        let mut index = HashMap::<String, Vec<&Path>>::default();
        for &path in self.codebase.files.iter().filter(|path| Language::of(path) == Some(Language::Kotlin)) {
            let Ok(source) = self.codebase.store.files.read(path) else { continue };
            for start in DECLARING.iter().flat_map(|word| memmem::find_iter(&source, word).map(|at| at + word.len())) {
                let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_' || !byte.is_ascii();
                let length = source[start..].iter().take_while(is_in_name).count();
                index
                    .entry(String::from_utf8_lossy(&source[start..start + length]).into_owned())
                    .or_default()
                    .push(path);
            }
        }
        index
    }

    /// The value of an expression that the compiler would work out. It has the span of `expr`.
    pub fn constant(&self, from: &Context, expr: &Expr) -> Option<Node> {
        Some(Node::new(self.value(from, expr, 0)?, expr.span))
    }

    pub fn text(&self, from: &Context, expr: &Expr) -> Option<EcoString> {
        if let Value::String(text) = self.value(from, expr, 0)? { Some(text) } else { None }
    }

    fn value(&self, from: &Context, expr: &Expr, depth: usize) -> Option<Value> {
        if depth >= DEEPEST_CONSTANT || !self.spend(1) {
            return None;
        }
        match &*expr.syntax {
            Syntax::Literal(value) => Some(value.clone()),
            Syntax::Operation(operator, operands) => {
                let values: Option<Vec<Value>> = operands.iter().map(|own| self.value(from, own, depth + 1)).collect();
                operate(operator, &values?)
            }
            Syntax::Name(..) | Syntax::Member(..) => {
                let (home, value) = self.definition(from, expr)?;
                self.value(&home, &value, depth + 1)
            }
            _ => None,
        }
    }

    /// Where the constant that `expr` names is declared, and its expression there.
    fn definition(&self, from: &Context, expr: &Expr) -> Option<(Context, Expr)> {
        let in_place = |place: &Context, name: &str| Some((place.clone(), place.own_constant(name)?));
        match &*expr.syntax {
            Syntax::Member(owner, key) => in_place(&self.class(from, owner)?.context, &key.name),
            Syntax::Name(name, _) => from.outward().find_map(|place| in_place(&place, name)).or_else(|| {
                self.spellings(from, expr).iter().find_map(|full_name| {
                    let (holder, name) = full_name.rsplit_once('.').unwrap_or(("", full_name));
                    match self.by_full_name(holder) {
                        Some(owner) => in_place(&owner.context, name),
                        None => self.in_package(holder, name, |file| in_place(file, name)),
                    }
                })
            }),
            _ => None,
        }
    }
}

fn operate(operator: &str, operands: &[Value]) -> Option<Value> {
    let whole = |number: Option<i64>| Some(Value::Number(Number::Int(number?)));
    match (operator, operands) {
        ("-", [Value::Number(Number::Int(number))]) => whole(number.checked_neg()),
        ("-", [Value::Number(number)]) => Some(Value::Number(Number::Float(-number.as_f64()))),
        ("+", [Value::Number(Number::Int(a)), Value::Number(Number::Int(b))]) => whole(a.checked_add(*b)),
        ("*", [Value::Number(Number::Int(a)), Value::Number(Number::Int(b))]) => whole(a.checked_mul(*b)),
        ("+" | "join", _) if operands.iter().any(|operand| matches!(operand, Value::String(_))) => {
            let pieces: Vec<EcoString> = operands.iter().map(Value::to_text).collect::<Option<_>>()?;
            let text = pieces.concat();
            if text.len() > LONGEST_CONSTANT { None } else { Some(Value::String(text.into())) }
        }
        _ => None,
    }
}
