//! The front end for TypeScript and JavaScript.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use ecow::eco_format;
use tree_sitter::Node;

use crate::code::imports::{Package, upward};
use crate::code::syntax::{
    Arguments, Attribute, Case, Class, Expr, FILE_SCOPE, FrontEnd, Handler, Lowering, ObjectEntry, Parameter, Pattern,
    Syntax, UnknownEscape, children, fields, unescaped,
};
use crate::parse::code::Language;
use crate::source::{Files, paths};
use crate::tree::{Key, Number, Value};

pub const FRONT_END: FrontEnd = FrontEnd {
    grammar,
    lower,
    // The grammars lack the newest syntax, which may stand far from a declaration.
    errors_are_local: true,
    find_import,
    find_submodule: None,
    folder_as_package: None,
};

/// What Node and TypeScript add to an import's path, in the order that they are tried.
const ENDINGS: &[&str] = &["", ".ts", ".js", ".mts", ".mjs", ".cjs", ".tsx", "/index.ts", "/index.js"];
/// The folders in which workspaces usually keep their packages.
const WORKSPACE_FOLDERS: &[&str] = &["packages", "libs"];
/// The functions that change the object which is their first argument.
const MUTATING_FUNCTIONS: &[&str] =
    &["Object.assign", "Object.defineProperties", "Object.defineProperty", "Reflect.deleteProperty", "Reflect.set"];
/// Vite gives these members of `import.meta.env` their values, by its guide.
const OF_VITE: &[&str] = &["BASE_URL", "DEV", "MODE", "PROD", "SSR"];
/// A destructuring pattern is followed this far in.
const DEEPEST_PATTERN: usize = 8;

/// In TypeScript's own files, `<T>value` is a cast. In all others it may start JSX.
fn grammar(extension: &str) -> tree_sitter::Language {
    match extension {
        "ts" | "mts" | "cts" => tree_sitter_typescript::LANGUAGE_TYPESCRIPT.into(),
        _ => tree_sitter_typescript::LANGUAGE_TSX.into(),
    }
}

fn find_import(files: &Files, folder: &Path, name: &str) -> Option<Package> {
    let file = if name.starts_with('.') {
        find_file(files, folder, name)
    } else if let Some((package, inner_path)) = workspace_package(files, folder, name) {
        find_file(files, &package, inner_path).or_else(|| find_file(files, &package.join("src"), inner_path))
    } else {
        let inner_path = without_alias(name)?;
        let root = upward(files, folder).into_iter().find(|root| files.exists(&root.join("package.json")))?;
        find_file(files, &root.join("src"), inner_path).or_else(|| find_file(files, root, inner_path))
    };
    Some(Package::of_files([file?]))
}

fn find_file(files: &Files, folder: &Path, name: &str) -> Option<PathBuf> {
    // TypeScript imports `./a.ts` as `./a.js`.
    let stems = [name, name.strip_suffix(".js").or(name.strip_suffix(".mjs")).unwrap_or(name)];
    let names = stems.iter().flat_map(|stem| ENDINGS.iter().map(move |ending| format!("{stem}{ending}")));
    names.map(|name| paths::join(folder, name)).find(|path| Language::of(path).is_some() && files.is_file(path))
}

/// Takes off one of the aliases that nearly every `tsconfig.json` with `paths` has.
fn without_alias(name: &str) -> Option<&str> {
    if name.starts_with("src/") {
        return Some(name);
    }
    name.strip_prefix("@/").or(name.strip_prefix("~/"))
}

/// For `@scope/package/path`, finds the folder of that package in the workspace, and gives the path inside it.
fn workspace_package<'n>(files: &Files, folder: &Path, name: &'n str) -> Option<(PathBuf, &'n str)> {
    let mut parts = name.strip_prefix('@')?.splitn(3, '/');
    let scope = parts.next().filter(|scope| !scope.is_empty())?;
    let package = parts.next()?;
    let inner_path = parts.next().unwrap_or("./index");

    let full_name = format!("@{scope}/{package}");
    let found = upward(files, folder)
        .into_iter()
        .flat_map(|root| WORKSPACE_FOLDERS.iter().map(move |holder| root.join(holder).join(package)))
        .find(|candidate| package_name(files, candidate).as_ref() == Some(&full_name))?;
    Some((found, inner_path))
}

fn package_name(files: &Files, folder: &Path) -> Option<String> {
    let manifest = files.read(&folder.join("package.json")).ok()?;
    let without_mark = manifest.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&manifest);
    let manifest: serde_json::Value = serde_json::from_slice(without_mark).ok()?;
    Some(manifest["name"].as_str()?.to_owned())
}

fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let child = |name| node.child_by_field_name(name);
    let syntax = match node.kind() {
        "identifier" | "undefined" | "this" | "shorthand_property_identifier" => return Some(to.name(node)),
        "parenthesized_expression"
        | "as_expression"
        | "satisfies_expression"
        | "non_null_expression"
        | "await_expression"
        | "computed_property_name"
        | "decorator" => return to.first(node),
        "type_assertion" => return to.all(node).pop(),
        "type_annotation" | "type_arguments" | "interface_declaration" | "type_alias_declaration" => Syntax::Unknown,
        // `import.meta.env` is read as `process.env` is.
        "meta_property" => Syntax::Name("process".into(), FILE_SCOPE),
        "true" | "false" => Syntax::Literal(Value::Bool(node.kind() == "true")),
        "null" => Syntax::Literal(Value::Null),
        "number" => to.number(node)?,
        "property_identifier" => return Some(to.string(node, to.text(node))),
        "string" => return Some(to.string(node, quoted(to, node))),
        "template_string" => template(to, node),
        "regex" => regex(to, node)?,
        "array" => Syntax::List(to.all(node)),
        "spread_element" => Syntax::Spread(to.first(node)?),
        "object" => object(to, node),
        "unary_expression" if to.text(node).starts_with("delete ") => {
            to.add_unknown_member(to.text(child("argument")?).split(['.', '[']).next()?, to.span(node));
            to.operation(node)?
        }
        "binary_expression" | "unary_expression" => to.operation(node)?,
        "member_expression" => {
            let object = object_of(to, node);
            let member = to.member(object, child("property"))?;
            if !to.text(node).strip_prefix("import.meta.env.").is_some_and(|name| OF_VITE.contains(&name)) {
                return Some(to.expr(node, member));
            }
            Syntax::Operation("??".into(), vec![to.expr(node, member), to.expr(node, Syntax::Unknown)])
        }
        "subscript_expression" => Syntax::Call(object_of(to, node)?, Arguments::of(vec![to.field(node, "index")?])),
        "call_expression" | "new_expression" => return call(to, node),
        "variable_declarator" => {
            let value = to.field(node, "value").unwrap_or(to.expr(node, Syntax::Unknown));
            return Some(declare(to, child("name")?, value, 0));
        }
        "assignment_expression" | "augmented_assignment_expression" => return assign(to, node),
        "arrow_function" | "function_expression" | "method_definition" => function(to, node)?,
        // Calling a generator runs nothing yet, so its name is left unknown.
        "generator_function" | "generator_function_declaration" => {
            let generator = function(to, node)?;
            Syntax::Opaque(vec![to.expr(node, generator)])
        }
        "class" => class(to, node)?,
        "function_declaration" | "class_declaration" | "abstract_class_declaration" | "enum_declaration" => {
            let syntax = match node.kind() {
                "function_declaration" => function(to, node)?,
                "enum_declaration" => enumeration(to, child("body")?),
                _ => class(to, node)?,
            };
            return Some(to.define(child("name")?, syntax));
        }
        "import_statement" => import(to, node)?,
        "export_statement" => export(to, node),
        _ => statement(to, node)?,
    };
    Some(to.expr(node, syntax))
}

fn statement<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    if let Some(shared) = to.statement(node) {
        return Some(shared);
    }
    Some(match node.kind() {
        "lexical_declaration" | "variable_declaration" | "sequence_expression" => to.block(node),
        "for_in_statement" => {
            let item = item_pattern(to, node.child_by_field_name("left")?);
            let mut items = to.field(node, "right")?;
            if node.child_by_field_name("operator")?.kind() == "in" {
                items = to.apply(node, "keys", vec![items]);
            }
            Syntax::Each(item, items, to.field(node, "body")?)
        }
        "try_statement" => {
            let body = to.field(node, "body")?;
            let handler = node.child_by_field_name("handler").and_then(|clause| to.field(clause, "body"));
            let handlers = Vec::from_iter(handler.map(|body| Handler { classes: Vec::new(), body }));
            let finally = to.field(node, "finalizer");
            to.attempt(node, body, handlers, finally)
        }
        "switch_statement" => switch(to, node)?,
        _ => return None,
    })
}

fn item_pattern<'a>(to: &mut Lowering<'a>, pattern: Node<'a>) -> Pattern {
    let name = |node: Node<'a>| match node.kind() {
        "identifier" => Pattern::Name(to.text(node).into()),
        _ => to.unknown_pattern(node),
    };
    let has_holes = to.text(pattern).replace(char::is_whitespace, "").replace("[,", ",,").contains(",,");
    match pattern.kind() {
        "array_pattern" if !has_holes => Pattern::Items(children(pattern).into_iter().map(name).collect()),
        _ => name(pattern),
    }
}

/// A case with no statements falls through to the next. Any other is taken to end with its own.
fn switch<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let subject = to.field(node, "value")?;
    let mut cases = Vec::new();
    let mut labels = Vec::new();
    for case in children(node.child_by_field_name("body")?) {
        labels.push(to.field(case, "value").map_or(Pattern::Any, Pattern::Equal));
        let statements = to.each(fields(case, "body"));
        if !statements.is_empty() {
            let pattern = Pattern::Either(std::mem::take(&mut labels));
            cases.push(Case { pattern, guard: None, body: to.expr(case, Syntax::Block(statements)) });
        }
    }
    cases.sort_by_key(|case| case.pattern.fits_anything());
    let choice = to.expr(node, to.cases(node, subject, cases));
    Some(to.breakable(choice))
}

/// After a `?.`, the whole rest of a chain is skipped.
fn object_of<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let object = to.field(node, "object")?;
    let is_optional = node.child_by_field_name("optional_chain").is_some() || follows_optional(&object);
    Some(if is_optional { to.optional(object) } else { object })
}

fn follows_optional(link: &Expr) -> bool {
    match &*link.syntax {
        Syntax::Call(callee, _) => follows_optional(callee),
        Syntax::Member(object, _) => matches!(*object.syntax, Syntax::Optional(_)),
        other => matches!(other, Syntax::Optional(_)),
    }
}

fn quoted<'a>(to: &Lowering<'a>, node: Node<'a>) -> String {
    unescaped(to.between_quotes(node), UnknownEscape::Dropped)
}

fn template<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let mut pieces = Vec::new();
    for piece in children(node) {
        if piece.kind() == "template_substitution" {
            pieces.extend(to.first(piece));
        } else {
            pieces.push(to.string(piece, unescaped(to.text(piece), UnknownEscape::Dropped)));
        }
    }
    Syntax::Operation("join".into(), pieces)
}

/// The flags that change what matches move into the pattern, and the others are dropped.
fn regex<'a>(to: &Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let pattern = to.text(node.child_by_field_name("pattern")?);
    let flags = node.child_by_field_name("flags").map_or("", |flags| to.text(flags));
    let flags = flags.replace(['g', 'u', 'y', 'v', 'd'], "");
    Some(Syntax::Regex(if flags.is_empty() { pattern.into() } else { eco_format!("(?{flags}){pattern}") }))
}

fn object<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let mut entries = Vec::new();
    for each in children(node) {
        entries.extend(entry(to, each));
    }
    Syntax::Object(entries)
}

fn entry<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<ObjectEntry> {
    Some(match node.kind() {
        "pair" => ObjectEntry { key: to.field(node, "key"), value: to.field(node, "value")? },
        "shorthand_property_identifier" => {
            ObjectEntry { key: Some(to.string(node, to.text(node))), value: to.name(node) }
        }
        "method_definition" => ObjectEntry { key: to.field(node, "name"), value: to.lower(node) },
        _ => ObjectEntry { key: None, value: to.first(node)? },
    })
}

fn call<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let callee = node.child_by_field_name("function").or(node.child_by_field_name("constructor"))?;
    let list = node.child_by_field_name("arguments");
    if to.text(callee) == "require"
        && let Some(name) = list.and_then(|list| list.named_child(0))
        && name.kind() == "string"
    {
        return Some(imported(to, name));
    }

    to.note_method(to.text(callee), to.span(node));
    if MUTATING_FUNCTIONS.contains(&to.text(callee))
        && let Some(target) = list.and_then(|list| list.named_child(0))
    {
        to.add_unknown_member(to.text(target), to.span(node));
    }

    let callee = to.lower(callee);
    let listed = list.map(|list| to.all(list)).unwrap_or_default();
    Some(to.call(node, callee, Arguments::of(listed)))
}

/// `name` may be a pattern that takes the value apart.
fn declare<'a>(to: &mut Lowering<'a>, name: Node<'a>, value: Expr, depth: usize) -> Expr {
    if name.kind() != "object_pattern" || depth > DEEPEST_PATTERN {
        to.bind(to.text(name), value.clone());
        let is_plain = name.kind().contains("identifier");
        let target = if is_plain { Pattern::Name(to.text(name).into()) } else { item_pattern(to, name) };
        return to.declaration(name, target, value);
    }

    let mut declarations = Vec::new();
    for part in children(name) {
        if part.kind() == "rest_pattern" {
            declarations.push(to.declaration(part, to.unknown_pattern(part), value.clone()));
            continue;
        }
        let key = part.child_by_field_name("key").or(part.child_by_field_name("left")).unwrap_or(part);
        // `key: name = default` has its default one level down.
        let renamed = part.child_by_field_name("value");
        let with_default = renamed.filter(|renamed| renamed.kind() == "assignment_pattern");
        let mut member = match key.kind() {
            "string" | "computed_property_name" => {
                let index = Arguments::of(vec![to.lower(key)]);
                to.expr(key, Syntax::Call(value.clone(), index))
            }
            _ => to.expr(key, Syntax::Member(value.clone(), to.key(key))),
        };
        if let Some(default) = to.field(with_default.unwrap_or(part), "right") {
            member = to.apply(part, "??", vec![member, default]);
        }
        let target = with_default.and_then(|pattern| pattern.child_by_field_name("left")).or(renamed).unwrap_or(key);
        declarations.push(declare(to, target, member, depth + 1));
    }
    to.expr(name, Syntax::Block(declarations))
}

fn assign<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let left = to.text(node.child_by_field_name("left")?);
    let value = to.field(node, "right")?;

    let without_module = left.strip_prefix("module.").unwrap_or(left);
    if without_module == "exports" {
        to.module.exports_one_value = true;
        to.module.exports.insert("default".into(), to.unless_broken(value.clone()));
    } else if let Some(name) = without_module.strip_prefix("exports.") {
        to.module.exports.insert(name.into(), to.unless_broken(value.clone()));
    } else if let Some((object, _)) = left.split_once(['.', '[']) {
        to.add_unknown_member(object, to.span(node));
    } else {
        to.reassign(left, to.span(node));
    }

    let target = to.field(node, "left")?;
    Some(match node.child_by_field_name("operator") {
        Some(operator) => to.update(node, target, to.text(operator).trim_end_matches('='), value),
        None => to.assignment(node, Pattern::of_target(target), value),
    })
}

fn function<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let listed = node.child_by_field_name("parameters").map(children).unwrap_or_default();
    let parameters =
        Vec::from_iter(listed.into_iter().chain(node.child_by_field_name("parameter")).map(|each| Parameter {
            name: each.child_by_field_name("pattern").unwrap_or(each),
            default: each.child_by_field_name("value"),
        }));
    let patterns =
        Vec::from_iter(parameters.iter().map(|each| each.name).filter(|name| name.kind().ends_with("_pattern")));
    let body = node.child_by_field_name("body")?;

    Some(to.function_with(parameters, |to| {
        // A parameter that is a pattern goes by its whole text until it is taken apart.
        let mut statements = Vec::new();
        for pattern in patterns.into_iter().filter(|pattern| pattern.kind() != "rest_pattern") {
            statements.push(declare(to, pattern, to.name(pattern), 0));
        }
        let lowered = to.lower(body);
        statements.push(if body.kind() == "statement_block" { lowered } else { to.as_result(lowered) });
        to.expr(body, Syntax::Block(statements))
    }))
}

/// An enum is an object. A member with no value counts on from the one before it.
fn enumeration<'a>(to: &mut Lowering<'a>, body: Node<'a>) -> Syntax {
    let mut entries = Vec::new();
    let mut next = Some(0);
    for member in children(body) {
        let counted = next.map_or(Syntax::Unknown, |number| Syntax::Literal(Value::Number(Number::Int(number))));
        let value = to.field(member, "value").unwrap_or(to.expr(member, counted));
        next = match *value.syntax {
            Syntax::Literal(Value::Number(Number::Int(number))) => number.checked_add(1),
            _ => None,
        };
        let key = to.lower(member.child_by_field_name("name").unwrap_or(member));
        entries.push(ObjectEntry { key: Some(key), value });
    }
    Syntax::Object(entries)
}

fn class<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let mut bases = Arguments::default();
    for clause in children(node).into_iter().filter(|each| each.kind() == "class_heritage").flat_map(children) {
        bases.listed.extend(to.field(clause, "value"));
    }

    let name = node.child_by_field_name("name").map_or(Key::new("", to.span(node).part(0..0)), |name| to.key(name));
    let mut class = Class { bases, ..Class::new(name) };
    for member in children(node.child_by_field_name("body")?) {
        add_member(to, &mut class, member);
    }
    // NestJS sets a module up by the calls in its decorator.
    class.body.extend(to.each(fields(node, "decorator")));
    Some(Syntax::Class(Rc::new(class)))
}

fn add_member<'a>(to: &mut Lowering<'a>, class: &mut Class, member: Node<'a>) {
    let Some(name) = member.child_by_field_name("name") else { return class.body.push(to.lower(member)) };
    let target = Pattern::Name(to.text(name).into());
    if member.kind() != "public_field_definition" {
        let method = to.lower(member);
        return class.body.push(to.declaration(member, target, method));
    }

    let field = class_field(to, member, name);
    class.body.extend(field.decorators.iter().cloned());
    if let Some(value) = field.value.clone() {
        let is_static = member.children(&mut member.walk()).any(|word| word.kind() == "static");
        let is_plain = matches!(*value.syntax, Syntax::Function(_) | Syntax::Literal(_));
        class.body.push(if is_static || is_plain { to.declaration(member, target, value) } else { to.later(value) });
    }
    class.attributes.push(field);
}

/// A field's type is kept as its text, since TypeScript's types are no expressions.
fn class_field<'a>(to: &mut Lowering<'a>, member: Node<'a>, name: Node<'a>) -> Attribute {
    let written_type = member.child_by_field_name("type").and_then(|annotation| annotation.named_child(0));
    Attribute {
        annotation: written_type.map(|written| to.string(written, to.text(written))),
        value: to.field(member, "value"),
        decorators: to.each(fields(member, "decorator")),
        ..Attribute::new(Key::new(to.text(name).trim_matches(['"', '\'']), to.span(name)))
    }
}

/// The module that `import` or `require` gives for the string `name`.
fn imported<'a>(to: &mut Lowering<'a>, name: Node<'a>) -> Expr {
    let module = to.expr(name, Syntax::Import(quoted(to, name).into()));
    // It may be there only for what it does, as `dotenv/config` is.
    if to.text(name).contains("dotenv") {
        to.module.calls.push(module.clone());
    }
    to.expr(name, Syntax::Operation("import".into(), vec![module]))
}

fn import<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let required = children(node).into_iter().find(|each| each.kind() == "import_require_clause");
    let module = imported(to, required.unwrap_or(node).child_by_field_name("source")?);

    let parts = children(node).into_iter().filter(|each| each.kind().ends_with("_clause")).flat_map(children);
    for part in parts.flat_map(|part| if part.kind() == "named_imports" { children(part) } else { vec![part] }) {
        match part.kind() {
            "identifier" => {
                let default = Syntax::Member(module.clone(), Key::new("default", to.span(part)));
                to.import(to.text(part), to.expr(part, default));
            }
            "import_specifier" => {
                let name = part.child_by_field_name("name")?;
                let alias = part.child_by_field_name("alias").unwrap_or(name);
                to.import(to.text(alias), to.expr(part, Syntax::Member(module.clone(), to.key(name))));
            }
            _ => to.import(to.text(part.named_child(0).unwrap_or(part)), module.clone()),
        }
    }
    Some(Syntax::Unknown)
}

fn export<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let from = node.child_by_field_name("source").map(|name| imported(to, name));
    match children(node).into_iter().find(|each| each.kind() == "export_clause") {
        Some(clause) => export_names(to, clause, from.as_ref()),
        None => to.module.stars.extend(from),
    }

    let is_default = node.children(&mut node.walk()).any(|each| matches!(each.kind(), "default" | "="));
    let mut parts = to.all(node);
    if is_default && let Some(value) = parts.pop() {
        to.module.exports.insert("default".into(), to.unless_broken(value.assigned()));
        parts.push(to.declaration(node, Pattern::Name("default".into()), value));
    }
    Syntax::Block(parts)
}

fn export_names<'a>(to: &mut Lowering<'a>, clause: Node<'a>, from: Option<&Expr>) {
    for specifier in children(clause) {
        let Some(name) = specifier.child_by_field_name("name") else { continue };
        let alias = specifier.child_by_field_name("alias").unwrap_or(name);
        let value = match from {
            Some(module) => to.expr(name, Syntax::Member(module.clone(), to.key(name))),
            None => to.name(name),
        };
        to.module.exports.insert(to.text(alias).into(), value);
    }
}
