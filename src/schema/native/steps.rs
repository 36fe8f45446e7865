//! Reads `validate`, and refuses a step that doesn't fit the type as earlier transforms leave it.

use std::sync::Arc;

use super::{Builder, SHAPE};
use crate::diagnostic::{Checked, phrase, text};
use crate::schema::expr::Expr;
use crate::schema::formats::{CASES, FORMATS, instant};
use crate::schema::known::{Known, Takes, key};
use crate::schema::shape::{Shape, whole};
use crate::schema::step::Comparison::{AtLeast, AtMost, Exactly, Greater, Less};
use crate::schema::step::{Comparison, External, Needs, Step, SubstringAt, Test, Transform};
use crate::schema::{Kind, Pattern};
use crate::source::{Span, paths};
use crate::tree::{Key, Node, Number, Value};

/// Steps that take no argument, beside the cases.
const SWITCHES: [(&str, Test); 5] = [
    ("int", Test::Int),
    ("positive", Test::Bound(Greater, Number::Int(0))),
    ("negative", Test::Bound(Less, Number::Int(0))),
    ("notEmpty", Test::NotEmpty),
    ("unique", Test::Unique),
];

type ReadArgument = fn(&mut Builder<'_>, &Node) -> Checked<Test>;

const FORMAT: Takes = Takes::Word(|| FORMATS.iter().map(|format| format.name).collect());
const TRANSFORM: Takes =
    Takes::Either(&[Takes::Word(|| vec!["trim", "lower", "upper", "number"]), Takes::Keys(&TRANSFORM_KEYS)]);
const TRANSFORM_KEYS: [Known; 2] =
    [key("replace", Takes::List(&Takes::Text), "[FROM, TO]"), key("expr", Takes::SCALAR, "CEL")];

/// Each step that takes an argument: its name, what editors offer for the argument, and how that is read.
const WITH_ARGUMENT: [(&str, Takes, ReadArgument); 21] = [
    ("min", Takes::Number, |_, node| Ok(Test::Bound(AtLeast, SHAPE.number(node)?))),
    ("max", Takes::Number, |_, node| Ok(Test::Bound(AtMost, SHAPE.number(node)?))),
    ("gt", Takes::Number, |_, node| Ok(Test::Bound(Greater, SHAPE.number(node)?))),
    ("lt", Takes::Number, |_, node| Ok(Test::Bound(Less, SHAPE.number(node)?))),
    ("multipleOf", Takes::Number, |_, node| multiple_of(node)),
    ("length", Takes::AtLeast(0), |_, node| length(Exactly, node)),
    ("minLength", Takes::AtLeast(0), |_, node| length(AtLeast, node)),
    ("maxLength", Takes::AtLeast(0), |_, node| length(AtMost, node)),
    ("pattern", Takes::Text, |_, node| pattern(node)),
    ("contains", Takes::Text, |_, node| Ok(Test::Substring(SubstringAt::Anywhere, SHAPE.text(node)?))),
    ("startsWith", Takes::Text, |_, node| Ok(Test::Substring(SubstringAt::Start, SHAPE.text(node)?))),
    ("endsWith", Takes::Text, |_, node| Ok(Test::Substring(SubstringAt::End, SHAPE.text(node)?))),
    ("format", FORMAT, |_, node| {
        SHAPE.choice(node, "format", &FORMATS.each_ref().map(|format| (format.name, Test::Format(format))))
    }),
    ("before", Takes::SCALAR, |_, node| date(Less, node)),
    ("after", Takes::SCALAR, |_, node| date(Greater, node)),
    ("const", Takes::Anything, |_, node| Ok(Test::Const(node.clone()))),
    ("expr", Takes::SCALAR, |_, node| Expr::compile(node).map(Test::Expr)),
    ("transform", TRANSFORM, |_, node| transform(node).map(Test::Transform)),
    ("jsonSchema", Takes::Anything, json_schema),
    ("standardSchema", Takes::Text, standard_schema),
    ("command", Takes::List(&Takes::SCALAR), command),
];

/// The names of the steps that take no argument.
pub fn switch_names() -> impl Iterator<Item = &'static str> + Clone {
    SWITCHES.map(|row| row.0).into_iter().chain(CASES.iter().map(|case| case.name))
}

pub fn step_names() -> impl Iterator<Item = &'static str> + Clone {
    WITH_ARGUMENT.iter().map(|row| row.0).chain(switch_names())
}

/// The keys that a step's map may have.
pub fn step_keys() -> impl Iterator<Item = Known> {
    let steps = WITH_ARGUMENT
        .iter()
        .map(|row| key(row.0, row.1, ""))
        .chain(switch_names().map(|name| key(name, Takes::Flag, "")));
    steps.chain([key("message", Takes::Text, "Your own words for a failure")])
}

impl Builder<'_> {
    /// Reads one `validate`. `kind` is the type before these steps, and afterwards the type that they leave.
    pub(super) fn steps(&mut self, node: &Node, kind: &mut Kind) -> Checked<Vec<Step>> {
        let mut steps = Vec::new();
        for item in node.one_or_many() {
            let message = SHAPE.optional(item, "message", Shape::text)?;
            let written = written_steps(item)?;
            if written.is_empty() && message.is_some() {
                return SHAPE
                    .refuse(item.span, "this `message` has no step")
                    .help("write them together: `{min: 1, message: ...}`")
                    .fail();
            }

            for WrittenStep { name, argument, span } in written {
                let Some(test) = self.test(&name, argument)? else { continue };
                check_fit(&name, &test, kind)?;
                match test {
                    Test::Transform(Transform::Number) => *kind = Kind::Number,
                    Test::Transform(Transform::Expr(_)) | Test::External(_) => *kind = Kind::Any,
                    _ => {}
                }
                steps.push(Step { test, span, message: message.clone() });
            }
        }
        Ok(steps)
    }

    /// What the step `name` does. A switch that is turned off does nothing.
    fn test(&mut self, name: &Key, argument: Option<&Node>) -> Checked<Option<Test>> {
        let mut switches = SWITCHES.into_iter().chain(CASES.iter().map(|case| (case.name, Test::Format(case))));
        if let Some((_, test)) = switches.find(|(switch, _)| name.name == *switch) {
            let is_on = argument.map_or(Ok(true), |node| SHAPE.flag(node))?;
            return Ok(is_on.then_some(test));
        }

        let Some(&(step, _, read)) = WITH_ARGUMENT.iter().find(|(step, ..)| name.name == *step) else {
            let format = FORMATS.iter().find(|format| name.name == format.name);
            let help = format.map(|format| text!("write `{{format: {}}}`", format.name));
            return SHAPE.unknown(name, "step", step_names()).maybe_help(help).fail();
        };
        let Some(argument) = argument else {
            let help = text!("write `{{{}: ...}}`", step);
            return SHAPE.refuse(name.span, text!("`{}` needs a value", step)).help(help).fail();
        };
        read(self, argument).map(Some)
    }
}

/// A step before it is read: a bare name, or a key with its value.
struct WrittenStep<'n> {
    name: Key,
    argument: Option<&'n Node>,
    span: Span,
}

/// The steps in one item of `validate`. A map may hold several, which share its `message`.
fn written_steps(item: &Node) -> Checked<Vec<WrittenStep<'_>>> {
    match &item.value {
        Value::String(name) => {
            Ok(vec![WrittenStep { name: Key::new(name.clone(), item.span), argument: None, span: item.span }])
        }
        Value::Map(map) => {
            let steps = map.entries().iter().filter(|entry| entry.key.name != "message");
            Ok(steps
                .map(|entry| WrittenStep { name: entry.key.clone(), argument: Some(&entry.node), span: whole(entry) })
                .collect())
        }
        _ => SHAPE.expected(item, "a step such as `notEmpty` or `{min: 1}`"),
    }
}

/// Refuses a step that can't apply to a value of this `kind`.
fn check_fit(name: &Key, test: &Test, kind: &Kind) -> Checked<()> {
    let fits = matches!(
        (test.needs(), kind),
        (Needs::Anything, _)
            | (_, Kind::Any | Kind::Union(_))
            | (Needs::Number, Kind::Number | Kind::Integer)
            | (Needs::String | Needs::Size, Kind::String)
            | (Needs::Array | Needs::Size, Kind::Array(_))
            | (Needs::Size, Kind::Object(_))
            | (Needs::Date, Kind::Date)
    );
    if fits {
        return Ok(());
    }
    let means_length = matches!((test, kind), (Test::Bound(..), Kind::String | Kind::Array(_)));
    let help = means_length.then_some("for its length, use `minLength` or `maxLength`");
    let message = text!("`{}` is for {}, but here the value is {}", name, test.needs().words(), kind.described());
    SHAPE.refuse(name.span, message).maybe_help(help).fail()
}

fn multiple_of(node: &Node) -> Checked<Test> {
    match SHAPE.number(node)? {
        step if step.as_f64() > 0.0 && step.as_f64().is_finite() => Ok(Test::MultipleOf(step)),
        _ => SHAPE.refuse(node.span, "`multipleOf` must be greater than 0").fail(),
    }
}

fn length(comparison: Comparison, node: &Node) -> Checked<Test> {
    match SHAPE.number(node)?.as_whole().map(usize::try_from) {
        Some(Ok(length)) => Ok(Test::Length(comparison, length)),
        _ => SHAPE.refuse(node.span, "a length is a whole number, 0 or more").fail(),
    }
}

fn pattern(node: &Node) -> Checked<Test> {
    match Pattern::new(&SHAPE.text(node)?) {
        Ok(pattern) => Ok(Test::Pattern(pattern)),
        Err(reason) => SHAPE.refuse(node.span, text!("this pattern can't be used: {}", phrase(reason))).fail(),
    }
}

fn date(comparison: Comparison, node: &Node) -> Checked<Test> {
    match instant(&node.value) {
        Some(limit) => Ok(Test::Date(comparison, limit)),
        None => SHAPE.refuse(node.span, "expected a date such as 2030-01-31").fail(),
    }
}

fn transform(node: &Node) -> Checked<Transform> {
    if node.as_map().is_none() {
        let named = [
            ("trim", Transform::Trim),
            ("lower", Transform::Lower),
            ("upper", Transform::Upper),
            ("number", Transform::Number),
        ];
        return SHAPE.choice(node, "transform", &named);
    }
    match SHAPE.known(node, &TRANSFORM_KEYS)? {
        [entry] if entry.key.name == "expr" => Expr::compile(&entry.node).map(Transform::Expr),
        [entry] => match entry.node.items() {
            [from, to] => Ok(Transform::Replace(SHAPE.name(from)?.name, SHAPE.text(to)?)),
            _ => SHAPE.refuse(entry.node.span, "`replace` takes two strings: `[FROM, TO]`").fail(),
        },
        _ => SHAPE.refuse(node.span, "a transform is one `replace` or one `expr`").fail(),
    }
}

fn json_schema(builder: &mut Builder<'_>, node: &Node) -> Checked<Test> {
    let schema = builder.library.json_schema(node)?;
    builder.files.extend_from_slice(&schema.files);
    Ok(Test::JsonSchema(schema))
}

fn standard_schema(builder: &mut Builder<'_>, node: &Node) -> Checked<Test> {
    let reference = SHAPE.name(node)?.name;
    let (file, export) = reference.rsplit_once('#').unwrap_or((&reference, "default"));
    let module = paths::join(&builder.library.locator.store.folder_at(node.span), file);
    builder.files.push(module.clone());
    Ok(Test::External(Arc::new(External::StandardSchema { module, export: export.to_owned() })))
}

fn command(builder: &mut Builder<'_>, node: &Node) -> Checked<Test> {
    let store = &builder.library.locator.store;
    let mut words = Vec::new();
    for item in SHAPE.list(node)? {
        match item.as_str() {
            Some(word) => words.push(word.to_owned()),
            None if item.is_container() => return SHAPE.expected(item, "a word of the command"),
            // A number is passed on as it is spelt.
            None => words.push(store.written(item.span)),
        }
    }
    if words.is_empty() {
        return SHAPE.refuse(node.span, "`command` needs a program to run").fail();
    }

    // A word that names a file, such as the script, makes that file one of the schema's own.
    let folder = store.folder_at(node.span);
    builder.files.extend(words.iter().map(|word| paths::join(&folder, word)).filter(|path| store.files.is_file(path)));
    Ok(Test::External(Arc::new(External::Command { words, folder })))
}
