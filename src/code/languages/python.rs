//! Python's front end.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use tree_sitter::Node;

use crate::code::imports::{Package, upward};
use crate::code::syntax::{
    Arguments, Attribute, Case, Class, Expr, FILE_SCOPE, FrontEnd, Handler, Lowering, Named, ObjectEntry, Parameter,
    Pattern, Syntax, UnknownEscape, children, fields, unescaped,
};
use crate::source::{Files, paths};
use crate::tree::{Number, Value};

pub const FRONT_END: FrontEnd = FrontEnd {
    grammar: |_| tree_sitter_python::LANGUAGE.into(),
    lower,
    errors_are_local: false,
    find_import,
    find_submodule: Some(|files, folder, name| module_at(files, folder.join(name))),
    folder_as_package: None,
};

fn find_import(files: &Files, folder: &Path, name: &str) -> Option<Package> {
    let dotted_name = name.trim_start_matches('.');
    let module_below = |root: &Path| module_at(files, paths::join(root, dotted_name.replace('.', "/")));
    let leading_dots = name.len() - dotted_name.len();
    if leading_dots > 0 {
        return module_below(folder.ancestors().nth(leading_dots - 1)?);
    }

    // The search path is not known, so any folder above that is no package itself may be on it.
    let roots = upward(files, folder).into_iter().filter(|root| !files.exists(&root.join("__init__.py")));
    // A mere folder of that name is a package only if the importer is in it.
    let is_meant =
        |found: &Package| !found.files.is_empty() || found.folder.as_ref().is_some_and(|own| folder.starts_with(own));
    roots.filter_map(module_below).find(is_meant)
}

fn module_at(files: &Files, path: PathBuf) -> Option<Package> {
    let file = [path.join("__init__.py"), path.with_extension("py")].into_iter().find(|file| files.is_file(file));
    let folder = files.is_folder(&path).then_some(path);
    if file.is_none() && folder.is_none() {
        return None;
    }
    Some(Package { folder, ..Package::of_files(file) })
}

fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let child = |name| node.child_by_field_name(name);
    let syntax = match node.kind() {
        "identifier" => return Some(to.name(node)),
        "type" | "parenthesized_expression" | "await" => return to.first(node),
        "true" | "false" => Syntax::Literal(Value::Bool(node.kind() == "true")),
        "none" => Syntax::Literal(Value::Null),
        "ellipsis" => Syntax::Name("...".into(), FILE_SCOPE),
        "integer" | "float" => to.number(node)?,
        "string" => string(to, node),
        "concatenated_string" => Syntax::Operation("join".into(), to.all(node)),
        "list" | "tuple" | "set" | "expression_list" | "pattern_list" | "tuple_pattern" | "list_pattern" => {
            Syntax::List(to.all(node))
        }
        "list_splat" | "dictionary_splat" => Syntax::Spread(to.first(node)?),
        "dictionary" => dictionary(to, node),
        "binary_operator" | "unary_operator" | "boolean_operator" => to.operation(node)?,
        "not_operator" => Syntax::Operation("!".into(), to.all(node)),
        "comparison_operator" => comparison(to, node),
        "conditional_expression" => {
            let [body, test, otherwise] = <[Expr; 3]>::try_from(to.all(node)).ok()?;
            to.choice(test, body, Some(otherwise))
        }
        "list_comprehension" | "set_comprehension" | "generator_expression" => return comprehension(to, node),
        "named_expression" => {
            let value = to.field(node, "value")?;
            return Some(to.declaration(node, Pattern::Name(to.text(child("name")?).into()), value));
        }
        "union_type" => Syntax::Operation("|".into(), to.all(node)),
        "attribute" => {
            let object = to.field(node, "object");
            to.member(object, child("attribute"))?
        }
        "subscript" => {
            let indexes = to.each(fields(node, "subscript"));
            Syntax::Call(to.field(node, "value")?, Arguments::of(indexes))
        }
        "generic_type" => Syntax::Call(to.first(node)?, Arguments::of(to.all(*children(node).get(1)?))),
        "call" => {
            to.note_method(to.text(child("function")?), to.span(node));
            let callee = to.field(node, "function")?;
            let arguments = arguments(to, child("arguments"));
            return Some(to.call(node, callee, arguments));
        }
        "assignment" | "type_alias_statement" => return assign(to, node),
        "augmented_assignment" => {
            to.reassign(to.text(child("left")?), to.span(node));
            let operator = to.text(child("operator")?).trim_end_matches('=');
            let target = to.field(node, "left")?;
            let value = to.field(node, "right")?;
            return Some(to.update(node, target, operator, value));
        }
        "lambda" => function(to, node)?,
        "function_definition" | "class_definition" => {
            let syntax = if node.kind() == "class_definition" { class(to, node)? } else { function(to, node)? };
            return Some(to.define(child("name")?, syntax));
        }
        "import_statement" | "import_from_statement" => import(to, node)?,
        _ => statement(to, node)?,
    };
    Some(to.expr(node, syntax))
}

fn statement<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    if let Some(shared) = to.statement(node) {
        return Some(shared);
    }
    Some(match node.kind() {
        "global_statement" | "nonlocal_statement" => {
            Syntax::Operation("global".into(), children(node).into_iter().map(|name| to.name(name)).collect())
        }
        "decorated_definition" | "with_statement" | "with_clause" | "with_item" | "as_pattern"
            if !suppresses(to, node) =>
        {
            to.block(node)
        }
        "with_statement" => {
            let body = to.field(node, "body")?;
            let nothing = to.expr(node, Syntax::Block(Vec::new()));
            Syntax::Try(body, vec![Handler { classes: Vec::new(), body: nothing }])
        }
        "assert_statement" => {
            let mut parts = to.all(node).into_iter();
            let test = parts.next()?;
            to.choice(to.not(test), to.expr(node, Syntax::Throw(parts.collect())), None)
        }
        "for_statement" if node.child_by_field_name("alternative").is_none() => {
            let item = Pattern::of_target(to.field(node, "left")?);
            Syntax::Each(item, to.field(node, "right")?, to.field(node, "body")?)
        }
        "try_statement" => attempt(to, node)?,
        "match_statement" => cases(to, node)?,
        _ => return None,
    })
}

/// Whether this is `with suppress(…)`, which catches.
fn suppresses<'a>(to: &Lowering<'a>, node: Node<'a>) -> bool {
    node.kind() == "with_statement" && node.named_child(0).is_some_and(|items| to.text(items).contains("suppress("))
}

/// `a < b < c` is `a < b and b < c`.
fn comparison<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let operands = to.all(node);
    let mut tests = Vec::new();
    for (operator, pair) in node.children_by_field_name("operators", &mut node.walk()).zip(operands.windows(2)) {
        tests.push(to.apply(node, operator.kind(), pair.to_vec()));
    }
    Syntax::Operation("&&".into(), tests)
}

/// `[body for item in items if test]` is `items.filter(test).map(body)`.
fn comprehension<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let [body, source, ref tests @ ..] = children(node)[..] else { return None };
    if tests.iter().any(|test| test.kind() != "if_clause") {
        return None;
    }
    let item = source.child_by_field_name("left")?;
    let mut items = to.field(source, "right")?;

    let filters = tests.iter().filter_map(|test| Some(("filter", *children(*test).first()?)));
    for (operator, part) in filters.chain([("map", body)]) {
        let step = to.function_with(vec![Parameter { name: item, default: None }], |to| {
            let names = Pattern::of_target(to.lower(item));
            let unpack = to.declaration(item, names, to.name(item));
            let result = to.lower(part);
            let result = to.as_result(result);
            to.expr(part, Syntax::Block(vec![unpack, result]))
        });
        items = to.apply(node, operator, vec![items, to.expr(part, step)]);
    }
    Some(items)
}

fn attempt<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let body = to.field(node, "body")?;
    let mut handlers = Vec::new();
    let mut after = Vec::new();
    for clause in children(node).into_iter().filter(|each| each.kind().ends_with("_clause")) {
        match clause.kind() {
            "except_clause" => handlers.extend(handler(to, clause)),
            "finally_clause" => after.push(to.lower(clause)),
            _ => after.push(to.walk(clause)),
        }
    }
    Some(to.attempt(node, body, handlers, Some(to.expr(node, Syntax::Block(after)))))
}

fn handler<'a>(to: &mut Lowering<'a>, clause: Node<'a>) -> Option<Handler> {
    let mut parts = children(clause);
    let body = to.lower(parts.pop()?);
    let written = parts.first().and_then(|classes| to.text(*classes).split(" as ").next()).unwrap_or_default();
    let paths = written.split(['(', ')', ',']).map(str::trim).filter(|path| !path.is_empty());
    Some(Handler { classes: paths.filter_map(|path| path.rsplit('.').next()).map(Into::into).collect(), body })
}

fn cases<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let subject = to.field(node, "subject")?;
    let mut cases = Vec::new();
    for clause in children(node.child_by_field_name("body")?) {
        let pattern = case_pattern(to, clause.named_child(0)?);
        let guard = clause.child_by_field_name("guard").and_then(|guard| to.first(guard));
        cases.push(Case { pattern, guard, body: to.field_or_nothing(clause, "consequence") });
    }
    Some(to.cases(node, subject, cases))
}

fn case_pattern<'a>(to: &mut Lowering<'a>, pattern: Node<'a>) -> Pattern {
    let Some(inner) = pattern.named_child(0) else { return Pattern::Any };
    let choices = if inner.kind() == "union_pattern" { children(inner) } else { vec![inner] };
    if choices.iter().all(|choice| matches!(choice.kind(), "string" | "none" | "integer" | "true" | "false")) {
        return Pattern::Either(to.each(choices).into_iter().map(Pattern::Equal).collect());
    }
    if inner.kind() == "dotted_name" && inner.named_child_count() == 1 {
        return Pattern::Name(to.text(inner).into());
    }
    Pattern::Unknown(Vec::new())
}

/// Any string is its pieces joined, so an f-string needs nothing more.
fn string<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let prefix = to.text(node).split(['"', '\'']).next().unwrap_or_default().to_lowercase();
    let mut pieces = Vec::new();
    for piece in children(node) {
        match piece.kind() {
            "string_content" => pieces.push(to.string(piece, string_content(to.text(piece), &prefix))),
            "interpolation" if piece.named_child_count() == 1 => pieces.extend(to.first(piece)),
            // A format such as `{port:05}` is not applied, so the text is unknown.
            "interpolation" => pieces.push(to.walk(piece)),
            _ => {}
        }
    }
    Syntax::Operation("join".into(), pieces)
}

fn string_content(written: &str, prefix: &str) -> String {
    let text = if prefix.contains('r') { written.to_owned() } else { unescaped(written, UnknownEscape::Kept) };
    if prefix.contains('f') { text.replace("{{", "{").replace("}}", "}") } else { text }
}

fn dictionary<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let mut entries = Vec::new();
    for entry in children(node) {
        let key = to.field(entry, "key");
        let value = if entry.kind() == "pair" { to.field(entry, "value") } else { to.first(entry) };
        if let Some(value) = value {
            entries.push(ObjectEntry { key, value });
        }
    }
    Syntax::Object(entries)
}

fn assign<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let left = node.child_by_field_name("left")?;
    let value = to.field(node, "right")?;
    match left.kind() {
        "identifier" | "type" => return Some(to.variable(left, value)),
        _ => to.add_unknown_member(to.text(left).split(['[', '.']).next()?, value.span),
    }
    let target = Pattern::of_target(to.lower(left));
    Some(to.declaration(node, target, value))
}

fn arguments<'a>(to: &mut Lowering<'a>, list: Option<Node<'a>>) -> Arguments<Expr> {
    if let Some(generator) = list.filter(|list| list.kind() == "generator_expression") {
        return Arguments::of(vec![to.lower(generator)]);
    }
    let mut arguments = Arguments::default();
    for argument in list.map(children).unwrap_or_default() {
        if argument.kind() == "keyword_argument"
            && let Some(name) = argument.child_by_field_name("name")
            && let Some(value) = to.field(argument, "value")
        {
            arguments.named.push(Named { key: to.key(name), value, span: to.span(argument) });
        } else {
            arguments.listed.push(to.lower(argument));
        }
    }
    arguments
}

fn function<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let written = node.child_by_field_name("parameters").map(children).unwrap_or_default();
    let parameters = written.into_iter().map(|each| Parameter {
        // The star of `*names` stays a part of the name.
        name: each.named_child(0).filter(|_| !each.kind().ends_with("splat_pattern")).unwrap_or(each),
        default: each.child_by_field_name("value"),
    });
    Some(to.function(parameters.collect(), node.child_by_field_name("body")?, "block"))
}

fn class<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let name = to.key(node.child_by_field_name("name")?);
    let body = node.child_by_field_name("body")?;
    let written_bases = node.child_by_field_name("superclasses");
    let is_text_enum = written_bases.is_some_and(|bases| to.text(bases).contains("StrEnum"));

    let mut class = Class { bases: arguments(to, written_bases), ..Class::new(name) };
    to.in_new_scope(|to| {
        for statement in children(body) {
            add_statement(to, &mut class, statement, is_text_enum);
        }
    });
    Some(Syntax::Class(Rc::new(class)))
}

fn add_statement<'a>(to: &mut Lowering<'a>, class: &mut Class, statement: Node<'a>, is_text_enum: bool) {
    let expression = if statement.kind() == "expression_statement" { statement.named_child(0) } else { None };
    let Some(mut attribute) = attribute(to, expression.unwrap_or(statement)) else {
        // A docstring and `pass` declare nothing, but an `if` or a `for` may.
        if expression.is_none() && statement.kind() != "pass_statement" {
            class.unread = Some(to.span(statement).part(0..0));
        }
        class.body.push(to.lower(statement));
        return;
    };
    class.body.extend(attribute.decorators.iter().cloned());
    if let Some(value) = &attribute.value {
        class.body.push(to.declaration(statement, Pattern::Name(attribute.name.name.clone()), value.clone()));
    }

    // In an enum, `auto()` stands for the member's name or its position.
    if let Some(assigned) = expression.and_then(|assignment| assignment.child_by_field_name("right"))
        && to.text(assigned).ends_with("auto()")
    {
        let value = if is_text_enum {
            Value::String(attribute.name.name.to_lowercase())
        } else {
            Value::Number(Number::Int(class.attributes.len() as i64 + 1))
        };
        attribute.value = Some(to.expr(assigned, Syntax::Literal(value)));
    }
    class.attributes.push(attribute);
}

fn attribute<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Attribute> {
    let child = |name| node.child_by_field_name(name);
    match node.kind() {
        "assignment" => {
            let name = to.key(child("left")?);
            let annotation = to.field(node, "type");
            let value = to.field(node, "right");
            // In `date: date = None` the annotation means the type, so a field's name must not hide that.
            let is_constant = annotation.is_none() || name.name == name.name.to_uppercase();
            if is_constant && let Some(value) = &value {
                to.bind(&name.name, value.clone());
            }
            Some(Attribute { annotation, value, ..Attribute::new(name) })
        }
        "function_definition" | "class_definition" => {
            Some(Attribute { value: Some(to.lower(node).assigned()), ..Attribute::new(to.key(child("name")?)) })
        }
        "decorated_definition" => {
            let mut decorators = Vec::new();
            for decorator in children(node).into_iter().filter(|each| each.kind() == "decorator") {
                decorators.extend(to.first(decorator));
            }
            Some(Attribute { decorators, ..attribute(to, child("definition")?)? })
        }
        _ => None,
    }
}

fn import<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let from = node.child_by_field_name("module_name").map(|name| to.expr(name, Syntax::Import(to.text(name).into())));
    if children(node).iter().any(|each| each.kind() == "wildcard_import") {
        to.module.stars.extend(from.clone());
    }

    for entry in fields(node, "name") {
        let name = entry.child_by_field_name("name").unwrap_or(entry);
        let alias = entry.child_by_field_name("alias").map(|alias| to.text(alias));
        // `import a.b` declares `a`, and `import a.b as c` declares `a.b`.
        let top_package = to.text(name).split('.').next()?;
        let syntax = match &from {
            Some(module) => Syntax::Member(module.clone(), to.key(name)),
            None if alias.is_some() => Syntax::Import(to.text(name).into()),
            None => Syntax::Import(top_package.into()),
        };
        to.import(alias.unwrap_or(top_package), to.expr(name, syntax));
    }
    Some(Syntax::Operation("load".into(), loaded_modules(to, node)))
}

/// The modules that an import statement may load. A name after `from a import` may be a module too.
fn loaded_modules<'a>(to: &Lowering<'a>, node: Node<'a>) -> Vec<Expr> {
    let from = node.child_by_field_name("module_name").map_or("", |name| to.text(name));
    let separator = if from.is_empty() || from.ends_with('.') { "" } else { "." };
    let names =
        fields(node, "name").into_iter().map(|entry| to.text(entry.child_by_field_name("name").unwrap_or(entry)));
    let modules = names.map(|name| format!("{from}{separator}{name}")).chain([from.to_owned()]);
    modules.filter(|module| !module.is_empty()).map(|module| to.expr(node, Syntax::Import(module.into()))).collect()
}
