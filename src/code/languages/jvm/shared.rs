//! The forms that Java and Kotlin lower alike.

use ecow::EcoString;
use tree_sitter::Node;

use crate::code::syntax::{Arguments, Attribute, Class, Expr, Lowering, Named, Pattern, Syntax, children};
use crate::source::Span;
use crate::tree::{Key, Number, Value};

pub const PACKAGE: &str = "package";
pub const CONSTRUCTOR: &str = "constructor";
/// The name of the attribute for a block that runs when an instance is made.
pub const INITIALIZER: &str = "init";

/// These calls only make a list of their arguments.
const LIST_MAKERS: &[&str] = &["Arrays.asList", "List.of", "Set.of", "Stream.of", "arrayOf", "listOf", "setOf"];

/// What stands before a declaration.
#[derive(Default, Clone)]
pub struct Modifiers {
    pub words: Vec<EcoString>,
    pub annotations: Vec<Expr>,
}

impl Modifiers {
    pub fn has(&self, word: &str) -> bool {
        self.words.iter().any(|own| own == word)
    }

    pub fn on(self, name: Key) -> Attribute {
        Attribute { modifiers: self.words, decorators: self.annotations, ..Attribute::new(name) }
    }
}

pub fn child_of_kind<'a>(node: Node<'a>, kind: &str) -> Option<Node<'a>> {
    node.children(&mut node.walk()).find(|child| child.kind() == kind)
}

/// The first named child after the keyword or mark `token`.
pub fn child_after<'a>(node: Node<'a>, token: &str) -> Option<Node<'a>> {
    let start = child_of_kind(node, token)?.end_byte();
    children(node).into_iter().find(|child| child.start_byte() >= start)
}

/// A name that no node spells alone, in the scope around `node`.
pub fn name_at<'a>(to: &Lowering<'a>, node: Node<'a>, name: &str, span: Span) -> Expr {
    match *to.name(node).syntax {
        Syntax::Name(_, scope) => Expr::new(span, Syntax::Name(name.into(), scope)),
        _ => Expr::new(span, Syntax::Unknown),
    }
}

pub fn number<'a>(to: &Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let written = to.text(node).replace('_', "");
    let suffixes: &[char] = if written.starts_with("0x") { &['l', 'L'] } else { &['l', 'L', 'f', 'F', 'd', 'D'] };
    let digits = written.trim_end_matches(suffixes);

    // Java takes digits after a zero for octal ones.
    if digits.len() > 1 && digits.starts_with('0') && digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(Syntax::Literal(Value::Number(Number::Int(i64::from_str_radix(digits, 8).ok()?))));
    }
    let number = Number::from_decimal(digits).or_else(|| Number::from_prefixed(digits))?;
    Some(Syntax::Literal(Value::Number(number)))
}

pub fn package<'a>(to: &mut Lowering<'a>, path: Node<'a>) -> Syntax {
    to.import(PACKAGE, to.string(path, to.text(path)));
    Syntax::Unknown
}

/// Declares what `import path`, `import path.*` or `import path as alias` brings.
pub fn import<'a>(to: &mut Lowering<'a>, path: Node<'a>, is_wildcard: bool, alias: Option<Node<'a>>) -> Syntax {
    let full_name = to.text(path).replace('`', "");
    let imported = to.expr(path, Syntax::Import(full_name.as_str().into()));
    if is_wildcard {
        to.module.stars.push(imported);
    } else {
        let own_name = full_name.rsplit('.').next().unwrap_or_default();
        to.import(alias.map_or(own_name, |alias| to.text(alias)), imported);
    }
    Syntax::Unknown
}

/// `written` is the text of the callee.
pub fn call<'a>(
    to: &mut Lowering<'a>,
    node: Node<'a>,
    written: &str,
    callee: Expr,
    arguments: Arguments<Expr>,
) -> Expr {
    if LIST_MAKERS.contains(&written) {
        return to.expr(node, Syntax::List(arguments.listed));
    }
    to.call(node, callee, arguments)
}

/// Adds a method or a constructor to its class. One with no `function` is abstract.
pub fn add_method<'a>(
    to: &Lowering<'a>,
    node: Node<'a>,
    class: &mut Class,
    mut method: Attribute,
    function: Option<Syntax>,
) {
    if let Some(function) = function {
        let function = to.expr(node, function);
        class.body.push(to.declaration(node, Pattern::Name(method.name.name.clone()), function.clone()));
        method.value = Some(function);
    }
    class.attributes.push(method);
}

/// Adds an inner class, which `definition` declares.
pub fn add_inner_class(class: &mut Class, definition: Expr) {
    let value = definition.assigned();
    if let Syntax::Class(inner) = &*value.syntax {
        class.attributes.push(Attribute { value: Some(value.clone()), ..Attribute::new(inner.name.clone()) });
    }
    class.body.push(definition);
}

/// Adds a block that runs when an instance is made.
pub fn add_initializer(to: &mut Lowering<'_>, class: &mut Class, block: Expr) {
    let name = Key::new(INITIALIZER, block.span.part(0..0));
    let function = to.later(block);
    class.attributes.push(Attribute {
        value: Some(function.clone()),
        parameters: Some(Vec::new()),
        ..Attribute::new(name)
    });
    class.body.push(function);
}

/// Adds a field whose value, if it has one, is `field.value`.
pub fn add_field<'a>(to: &mut Lowering<'a>, class: &mut Class, name: Node<'a>, field: Attribute) {
    if let Some(value) = field.value.clone() {
        let is_static = field.modifiers.iter().any(|word| word == "static");
        class.body.push(if is_static { to.variable(name, value) } else { to.later(value) });
    }
    class.attributes.push(field);
}

pub fn enum_constant(name: Key) -> Attribute {
    Attribute { modifiers: vec!["constant".into(), "static".into()], ..Attribute::new(name) }
}

/// The last name of a type such as `java.io.IOException`.
pub fn simple_name(written: &str) -> EcoString {
    written.rsplit('.').next().unwrap_or_default().trim().into()
}

/// An interface among a class's bases.
pub fn interface(of: Expr) -> Named<Expr> {
    Named { key: Key::new("interface", of.span), span: of.span, value: of }
}

pub fn assign<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let operator = to.text(node.child_by_field_name("operator")?).strip_suffix('=')?;
    let target = to.field(node, "left")?;
    let value = to.field(node, "right")?;
    if operator.is_empty() {
        return Some(to.assignment(node, Pattern::of_target(target), value));
    }
    Some(to.update(node, target, operator, value))
}

/// Lowers the last of a node's children.
pub fn last<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let child = *children(node).last()?;
    Some(to.lower(child))
}
