//! Go's front end. A type is an expression too, and a variable of a type stands for `T{}`.

mod statements;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use ecow::{EcoString, eco_format};
use tree_sitter::Node;

use crate::code::imports::{Package, upward};
use crate::code::syntax::{
    Arguments, Attribute, Class, Expr, FrontEnd, Lowering, Named, ObjectEntry, Pattern, Syntax, UnknownEscape,
    children, fields, unescaped,
};
use crate::parse::code::Language;
use crate::source::{Files, paths};
use crate::tree::{Key, Value};

pub const FRONT_END: FrontEnd = FrontEnd {
    grammar: |_| tree_sitter_go::LANGUAGE.into(),
    lower,
    errors_are_local: false,
    find_import,
    find_submodule: None,
    folder_as_package: Some(package_in),
};

/// What a `go.mod` file marks.
pub struct GoModule<'p> {
    pub folder: &'p Path,
    name: String,
}

pub fn module_around<'p>(files: &Files, folder: &'p Path) -> Option<GoModule<'p>> {
    upward(files, folder).into_iter().find_map(|folder| {
        let text = String::from_utf8(files.read(&folder.join("go.mod")).ok()?).ok()?;
        let name = text.lines().find_map(|line| line.strip_prefix("module "))?;
        Some(GoModule { folder, name: name.trim().to_owned() })
    })
}

fn find_import(files: &Files, folder: &Path, name: &str) -> Option<Package> {
    let module = module_around(files, folder)?;
    let rest = name.strip_prefix(&module.name).filter(|rest| rest.is_empty() || rest.starts_with('/'))?;
    Some(package_in(files, &paths::join(module.folder, rest.trim_start_matches('/'))))
}

fn package_in(files: &Files, folder: &Path) -> Package {
    let is_source =
        |path: &PathBuf| Language::of(path) == Some(Language::Go) && !paths::file_stem(path).ends_with("_test");
    Package::of_files(files.list(folder, 1).into_iter().filter(is_source))
}

fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let child = |name| node.child_by_field_name(name);
    let syntax = match node.kind() {
        "identifier" | "type_identifier" | "package_identifier" => return Some(to.name(node)),
        "parenthesized_expression" | "parenthesized_type" | "literal_element" | "type_elem" => return to.first(node),
        "unary_expression" if to.text(node).starts_with(['&', '*']) => return to.first(node),
        "true" | "false" => Syntax::Literal(Value::Bool(node.kind() == "true")),
        "nil" => Syntax::Literal(Value::Null),
        "int_literal" | "float_literal" => to.number(node)?,
        "interpreted_string_literal" => {
            return Some(to.string(node, unescaped(to.between_quotes(node), UnknownEscape::Dropped)));
        }
        "raw_string_literal" => return Some(to.string(node, to.between_quotes(node))),
        "binary_expression" | "unary_expression" => to.operation(node)?,
        "pointer_type" => Syntax::Operation("pointer".into(), to.all(node)),
        "slice_type" | "array_type" => Syntax::Operation("slice".into(), vec![to.field(node, "element")?]),
        "map_type" => Syntax::Operation("map".into(), to.all(node)),
        "struct_type" => structure(to, node)?,
        "selector_expression" | "qualified_type" => {
            let object = to.first(node);
            to.member(object, child("field").or(child("name")))?
        }
        "index_expression" => Syntax::Call(to.field(node, "operand")?, Arguments::of(vec![to.field(node, "index")?])),
        "generic_type" => Syntax::Call(to.field(node, "type")?, Arguments::of(to.all(child("type_arguments")?))),
        "call_expression" | "type_conversion_expression" => return call(to, node),
        "composite_literal" => composite(to, node)?,
        "type_spec" | "type_alias" => named_type(to, node)?,
        "const_spec" | "var_spec" | "parameter_declaration" => declare(to, node, fields(node, "name"), child("value")),
        "short_var_declaration" => declare(to, node, children(child("left")?), child("right")),
        "function_declaration" | "method_declaration" | "func_literal" => return Some(function(to, node)),
        "import_spec" => import(to, node)?,
        _ => statements::statement(to, node)?,
    };
    Some(to.expr(node, syntax))
}

/// The type in `ParseAs[T]()` counts as the first argument.
fn call<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let child = |name| node.child_by_field_name(name);
    let lists = [child("type_arguments"), child("arguments")].into_iter().flatten();
    let listed = to.each(lists.flat_map(children).chain(child("operand")).collect());
    if child("function").is_some_and(|callee| to.text(callee) == "cmp.Or") {
        return Some(to.apply(node, "||", listed));
    }
    let callee = to.first(node)?;
    Some(to.call(node, callee, Arguments::of(listed)))
}

/// A type keeps its name, since its methods are found by that.
fn named_type<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let name = node.child_by_field_name("name")?;
    let underlying = to.field(node, "type")?;
    to.define(name, Syntax::Operation("named".into(), vec![to.string(name, to.text(name)), underlying.clone()]));

    let is_struct = matches!(*underlying.syntax, Syntax::Class(_));
    Some(Syntax::Block(Vec::from_iter(is_struct.then_some(underlying))))
}

fn declare<'a>(to: &mut Lowering<'a>, node: Node<'a>, names: Vec<Node<'a>>, values: Option<Node<'a>>) -> Syntax {
    let values = values.map(|list| to.all(list)).unwrap_or_default();
    let zero_value = to.field(node, "type").map(|of| to.expr(node, Syntax::Call(of, Arguments::default())));
    let mut declarations = Vec::new();
    for (position, &name) in names.iter().enumerate() {
        let value = values.get(position).or(zero_value.as_ref()).cloned();
        declarations.push(to.variable(name, value.unwrap_or(to.expr(name, Syntax::Unknown))));
    }

    // One call gives the values of several names.
    if let ([only], [_, _, ..]) = (&values[..], &names[..]) {
        let targets = names.iter().map(|name| Pattern::Name(to.text(*name).into())).collect();
        declarations = vec![to.declaration(node, Pattern::Items(targets), only.clone())];
    }
    Syntax::Block(declarations)
}

/// The evaluator doesn't learn of a function's name, and so never works its result out.
fn function<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Expr {
    let function = statements::function(to, node);
    let Some(name) = node.child_by_field_name("name") else { return function };
    let mut name = EcoString::from(to.text(name));
    if let Some(receiver) = receiver_type(node) {
        name = eco_format!("{}.{name}", to.text(receiver).trim_start_matches('*'));
        to.module.methods.push(name.clone());
    }
    to.declaration(node, Pattern::Name(name), function)
}

fn receiver_type(method: Node<'_>) -> Option<Node<'_>> {
    method.child_by_field_name("receiver")?.named_child(0)?.child_by_field_name("type")
}

fn import<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let path = to.between_quotes(node.child_by_field_name("path")?);
    let name = match node.child_by_field_name("name") {
        Some(alias) => to.text(alias),
        None => package_name(path)?,
    };
    to.import(name, to.expr(node, Syntax::Import(path.into())));
    Some(Syntax::Unknown)
}

/// The name that a package is expected to have: `go-envconfig` is `envconfig`, and `yaml.v3` is `yaml`.
fn package_name(path: &str) -> Option<&str> {
    let last = path.rsplit('/').find(|part| !is_major_version(part))?;
    last.trim_start_matches("go-").split(['.', '-']).next()
}

fn is_major_version(part: &str) -> bool {
    part.strip_prefix('v').is_some_and(|digits| digits.parse::<u32>().is_ok())
}

/// Lowers `T{…}`, which makes a slice, a map or a struct.
fn composite<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let of = node.child_by_field_name("type")?;
    let body = node.child_by_field_name("body")?;
    if matches!(of.kind(), "slice_type" | "array_type" | "implicit_length_array_type") {
        return Some(Syntax::List(to.all(body)));
    }

    let is_map = of.kind() == "map_type";
    let mut entries = Vec::new();
    let mut named = Vec::new();
    for element in children(body) {
        let [key, value, ..] = children(element)[..] else { continue };
        if is_map {
            entries.push(ObjectEntry { key: Some(to.lower(key)), value: to.lower(value) });
        } else {
            named.push(Named { key: to.key(key), value: to.lower(value), span: to.span(element) });
        }
    }
    if is_map {
        return Some(Syntax::Object(entries));
    }
    Some(Syntax::Call(to.lower(of), Arguments { listed: Vec::new(), named }))
}

fn structure<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let mut attributes = Vec::new();
    for declaration in children(node.named_child(0)?) {
        let of = declaration.child_by_field_name("type")?;
        let annotation = to.lower(of);
        let tag = declaration.child_by_field_name("tag").map(|tag| to.span(tag));

        let mut names: Vec<Key> = fields(declaration, "name").into_iter().map(|name| to.key(name)).collect();
        let is_embedded = names.is_empty();
        if is_embedded {
            names.push(Key::new(to.text(of).rsplit('.').next().unwrap_or_default(), to.span(of)));
        }
        for name in names {
            attributes.push(Attribute {
                annotation: Some(annotation.clone()),
                tag,
                is_embedded,
                ..Attribute::new(name)
            });
        }
    }

    let name = match node.prev_named_sibling() {
        Some(name) => to.key(name),
        None => Key::new("", to.span(node).part(0..0)),
    };
    Some(Syntax::Class(Rc::new(Class { attributes, ..Class::new(name) })))
}
