//! Reads a struct that derives clap's `Parser`: the flag and the variable of each field, and how its text is parsed.

use std::rc::Rc;

use ecow::{EcoString, eco_format};

use super::attributes::{self, Attributes, renamed_by_clap};
use super::defaults::{self, Defaults};
use super::types::{self, Type, classify};
use crate::code::draft::{CHANGED_BY_FUNCTION, Draft, MORE_FIELDS, NOT_CONSTANT, NOT_KNOWN, Parts, text_node};
use crate::code::evaluate::FIELD_COST;
use crate::code::libraries::Declaration;
use crate::code::libraries::options::Options;
use crate::code::syntax::{self, Attribute, Class, ClassKind, Syntax};
use crate::code::term::Term;
use crate::code::trace::{Tracer, links};
use crate::schema::expr::Expr;
use crate::schema::step::{Comparison, Transform};
use crate::schema::{Conversion, Empty, Kind, Notice, OneOf, Opacity, Required, Rules, UnknownKeys, When};
use crate::source::Span;
use crate::tree::{Key, Node, Value};

const CLAP: &[&str] = &["arg", "clap", "command", "value"];
const MOST_NESTING: usize = 8;

/// The options that only shape the help text.
const FOR_HELP: &[&str] = &[
    "about",
    "after_help",
    "after_long_help",
    "author",
    "before_help",
    "bin_name",
    "color",
    "disable_help_flag",
    "disable_help_subcommand",
    "disable_version_flag",
    "display_name",
    "display_order",
    "help",
    "help_heading",
    "help_template",
    "hide",
    "hide_default_value",
    "hide_env",
    "hide_env_values",
    "hide_possible_values",
    "hide_short_help",
    "long_about",
    "long_help",
    "long_version",
    "max_term_width",
    "next_help_heading",
    "next_line_help",
    "propagate_version",
    "styles",
    "term_width",
    "value_hint",
    "value_name",
    "verbatim_doc_comment",
    "version",
];
/// The options that change how a command line is split, and leave variables alone.
const FOR_FLAGS: &[&str] = &[
    "allow_hyphen_values",
    "allow_negative_numbers",
    "arg_required_else_help",
    "args_override_self",
    "default_missing_value",
    "infer_long_args",
    "last",
    "num_args",
    "overrides_with",
    "require_equals",
    "short_alias",
    "subcommand_required",
    "takes_value",
    "trailing_var_arg",
];
/// The options that ask for other arguments in ways that are not read. They may also lift the need for this one.
const RELATIONS: &[&str] = &[
    "group",
    "groups",
    "required_if_eq",
    "required_unless_present",
    "required_unless_present_all",
    "required_unless_present_any",
    "requires_if",
];

pub fn read(tracer: &mut Tracer<'_>, class: &Rc<Class>) -> Declaration {
    let mut reader = Reader { tracer, takes_more: false, relations: Vec::new() };
    let mut root = reader.command(class, 0);
    for relation in &reader.relations {
        relation.apply(&mut root);
    }
    // To the loader, this says that a word which it doesn't know may still be right.
    root.set_unknown_keys(if reader.takes_more { UnknownKeys::Allow } else { UnknownKeys::Error });
    Declaration::new(root, "clap")
}

struct Reader<'t, 'p> {
    tracer: &'t mut Tracer<'p>,
    takes_more: bool,
    relations: Vec<Relation>,
}

/// How a struct spells the flags and the variables that it doesn't name outright.
struct Casing {
    flags: EcoString,
    variables: EcoString,
}

/// `requires` or `conflicts_with`.
struct Relation {
    own: EcoString,
    other: Key,
    is_conflict: bool,
}

impl Reader<'_, '_> {
    fn command(&mut self, class: &Class, depth: usize) -> Draft {
        let mut object = Draft::object(class.name.span);
        if depth >= MOST_NESTING || class.unread.is_some() || !self.tracer.program.evaluator.spend(FIELD_COST) {
            self.takes_more = true;
            object.leave(class.name.span, MORE_FIELDS);
            return object;
        }
        if class.kind == ClassKind::Enum {
            self.add_subcommands(&mut object, class, depth);
            return object;
        }

        let mut own = self.attributes(&class.decorators, class);
        own.options.ignore(&["name"]);
        let casing = Casing {
            flags: own.options.text("rename_all").unwrap_or("kebab".into()),
            variables: own.options.text("rename_all_env").unwrap_or("screaming_snake".into()),
        };
        if let Some(group) = own.options.take("group") {
            object.leave(group.span, NOT_KNOWN);
        }
        for field in &class.attributes {
            self.add_field(&mut object, class, field, &casing, depth);
        }
        own.finish(&mut object);
        object
    }

    fn attributes(&mut self, written: &[syntax::Expr], owner: &Class) -> Attributes {
        let mut own = Attributes::read(self.tracer, written, CLAP, owner);
        own.options.ignore(FOR_HELP);
        self.takes_more |= FOR_FLAGS.iter().any(|option| own.options.peek(option).is_some());
        own.options.ignore(FOR_FLAGS);
        own
    }

    /// Which subcommand runs is not worked out, so their variables are known, and their faults are no proof.
    fn add_subcommands(&mut self, object: &mut Draft, class: &Class, depth: usize) {
        self.takes_more = true;
        for variant in &class.attributes {
            let Some(Syntax::Class(content)) = variant.annotation.as_ref().map(|held| &*held.syntax) else { continue };
            let relations = self.relations.len();
            let mut inner = match &content.attributes[..] {
                [only] if content.kind == ClassKind::Record => self.inner_command(only, depth),
                _ => self.command(content, depth + 1),
            };
            self.relations.truncate(relations);

            inner.make_all_optional();
            inner.make_late(variant.name.span);
            let (Some(own), Some(theirs)) = (object.members(), inner.members()) else { continue };
            for (name, mut member) in theirs.drain(..).filter(|(_, member)| !member.field.env.is_empty()) {
                member.field.cli = None;
                own.entry(name).or_insert(member);
            }
        }
    }

    fn inner_command(&mut self, field: &Attribute, depth: usize) -> Draft {
        let program = self.tracer.program;
        let mut class = classify(program, &types::of_field(program, field));
        let is_optional = matches!(class, Type::Optional(_));
        if let Type::Optional(inner) = &class {
            class = classify(program, inner);
        }
        let Type::Own(class) = class else {
            self.takes_more = true;
            return Draft::object(field.name.span).with(|object| object.leave(field.name.span, MORE_FIELDS));
        };

        let mut inner = self.command(&class, depth + 1);
        if is_optional && inner.each_member().any(|(_, member)| member.is_required()) {
            inner.make_all_optional();
            inner.leave(field.name.span, NOT_KNOWN);
        }
        inner
    }

    fn add_field(&mut self, object: &mut Draft, class: &Class, field: &Attribute, casing: &Casing, depth: usize) {
        let mut own = self.attributes(&field.decorators, class);
        if own.options.take("skip").is_some() {
            return;
        }
        if own.options.is_on("flatten") || own.options.is_on("subcommand") {
            let mut inner = self.inner_command(field, depth);
            own.finish(&mut inner);
            if let (Some(known), Some(members)) = (object.members(), inner.members()) {
                members.retain(|name, _| !known.contains_key(name));
            }
            object.absorb(inner);
            return;
        }

        let id = own.options.text("id").or(own.options.text("name")).unwrap_or(field.name.name.clone());
        let mut draft = self.argument(field, &mut own.options);
        name_argument(&mut draft, &Key::new(id, field.name.span), &mut own, casing);
        if draft.field.cli.is_none() {
            // A positional argument may stand in for the variable.
            self.takes_more = true;
            draft.make_optional();
            draft.leave(field.name.span, "a positional argument may set it, and those are not read");
        }
        self.note_relations(field, &mut draft, &mut own.options);
        self.takes_more |= !own.is_understood();
        own.finish(&mut draft);
        object.add(&field.name, draft);
    }

    fn note_relations(&mut self, field: &Attribute, draft: &mut Draft, options: &mut Options) {
        for option in ["requires", "requires_all", "conflicts_with", "conflicts_with_all"] {
            let Some(others) = options.take(option) else { continue };
            let is_conflict = option.starts_with("conflicts");
            if is_conflict && draft.is_required() {
                draft.make_optional();
                draft.leave(others.span, NOT_KNOWN);
            }
            for other in others.one_or_many() {
                match other.key() {
                    Some(other) => self.relations.push(Relation { own: field.name.name.clone(), other, is_conflict }),
                    None => draft.leave(other.span, NOT_CONSTANT),
                }
            }
        }
        for unread in RELATIONS.iter().filter_map(|option| options.take(option)) {
            draft.make_optional();
            draft.leave(unread.span, NOT_KNOWN);
        }
    }

    /// A field's type, its default, and whether it is needed.
    fn argument(&mut self, field: &Attribute, options: &mut Options) -> Draft {
        let span = field.name.span;
        let program = self.tracer.program;
        let whole = types::of_field(program, field);
        let (of, is_optional) = match classify(program, &whole) {
            Type::Optional(inner) => (inner, true),
            _ => (whole.clone(), false),
        };

        let action = options.constant("action", |own| Some(own.last_link().map(|link| link.name.clone()))).flatten();
        let mut draft = match classify(program, &of) {
            Type::List(item) => {
                let by_default = options.is_on("use_value_delimiter").then(|| ",".into());
                let separator = options.text("value_delimiter").or(by_default);
                Draft::of(Parts::List(Box::new(self.value(&item, options)), separator), span)
            }
            _ => self.value(&of, options),
        };

        let is_flag = !is_optional && of.last_link_named("bool").is_some();
        draft.field.handling.switch = match action.as_deref() {
            Some("SetTrue") => Some(true),
            Some("SetFalse") => Some(false),
            Some("Set" | "Append") => None,
            Some(_) => {
                options.add_computed(span);
                Some(true)
            }
            None => is_flag.then_some(true),
        };

        let has_to_be_given = !is_optional && !draft.is_container() && draft.field.handling.switch.is_none();
        if options.flag("required").unwrap_or(has_to_be_given) {
            draft.require(span);
        }
        options.ignore(&["global"]);
        self.set_default(&mut draft, &whole, options);
        draft
    }

    fn set_default(&mut self, draft: &mut Draft, of: &Term, options: &mut Options) {
        let typed = options.take("default_value_t").or(options.take("default_values_t"));
        if let Some(value) = typed.or(options.take("default_value_os_t")) {
            let mut defaults = Defaults::new(self.tracer, variant_name);
            let is_bare = stands_alone(&value);
            defaults::set(draft, if is_bare { defaults.zero(of, value.span) } else { defaults.written(&value, of) });
        } else if let Some(value) = options.take("default_value").or(options.take("default_values")) {
            match value.to_node().filter(|node| is_plain_default(draft, node)) {
                Some(node) => {
                    draft.make_optional();
                    draft.field.default = Some(node.with_scalars(&mut |own| Some(Node::text(own.as_str()?, own.span))));
                }
                None => defaults::set(draft, Node::provided(value.span)),
            }
        } else if let Some(on) = draft.field.handling.switch.filter(|_| !draft.is_required()) {
            defaults::set(draft, Node::new(Value::Bool(!on), draft.field.span));
        }
    }

    /// One value, as its `value_parser` or its type reads it.
    fn value(&mut self, of: &Term, options: &mut Options) -> Draft {
        options.ignore(&["value_enum", "arg_enum"]);
        let mut draft = match classify(self.tracer.program, of) {
            Type::Scalar(draft) => *draft,
            Type::Own(class) if attributes::derives(&class, "ValueEnum") => self.choice(&class, of.span),
            _ => Draft::unknown(of.span),
        };
        if of.last_link_named("PathBuf").is_some() {
            draft.field.handling.empty = Empty::Refused;
        }
        if let Some(parser) = options.take("value_parser")
            && apply_parser(&mut draft, &parser).is_none()
        {
            draft.field.rules = Rules::default();
            draft.field.handling.empty = Empty::Value;
            draft.field.handling.unread.clear();
            draft.hide(Opacity::Whole, parser.span, CHANGED_BY_FUNCTION);
        }
        let values = draft.field.rules.one_of.iter().flat_map(|one_of| &one_of.values);
        let is_lower_case = values.filter_map(Node::as_str).all(|name| !name.contains(char::is_uppercase));
        if is_lower_case && options.is_on("ignore_case") && draft.field.rules.one_of.is_some() {
            draft.field.handling.normalised.push(Transform::Lower);
        }
        draft
    }

    fn choice(&mut self, class: &Class, span: Span) -> Draft {
        let mut draft = Draft::new(Kind::String, span);
        let mut values = Vec::new();
        for variant in &class.attributes {
            let Some(name) = variant_name(self.tracer, class, variant) else { continue };
            let mut own = self.attributes(&variant.decorators, class);
            own.options.ignore(&["name"]);
            if !own.is_understood() {
                return Draft::unknown(span);
            }
            let aliases = own.aliases.iter().filter_map(Term::text);
            draft.field.handling.synonyms.extend(aliases.map(|alias| (alias.into(), name.name.clone())));
            values.push(text_node(&name.name, name.span));
        }
        draft.field.rules.one_of = Some(OneOf { values, span });
        draft
    }
}

/// A parser of the code's own may take text such as `5s`, which the field's type would refuse.
fn is_plain_default(draft: &Draft, default: &Node) -> bool {
    let text = default.as_str().unwrap_or_default();
    match (&draft.parts, &draft.field.kind) {
        (Parts::List(item, _), _) => item.field.handling.opacity == Opacity::Clear,
        _ if draft.field.handling.opacity == Opacity::Clear => true,
        (_, Kind::Integer) => text.parse::<i64>().is_ok(),
        (_, Kind::Number) => text.parse::<f64>().is_ok(),
        (_, Kind::Bool) => text.parse::<bool>().is_ok(),
        _ => true,
    }
}

/// Whether `default_value_t` stands alone, and so asks for the type's own default.
fn stands_alone(value: &Term) -> bool {
    value.flag() == Some(true) && value.span.len() > "true".len()
}

fn variant_name(tracer: &mut Tracer<'_>, class: &Class, variant: &Attribute) -> Option<Key> {
    let own = Attributes::read(tracer, &variant.decorators, CLAP, class).options;
    let outer = Attributes::read(tracer, &class.decorators, CLAP, class).options;
    if own.peek("skip").is_some() {
        return None;
    }
    let rule = outer.peek("rename_all").and_then(Term::text).unwrap_or("kebab");
    let name = own.peek("name").and_then(Term::text).map(str::to_owned);
    Some(Key::new(name.or_else(|| renamed_by_clap(&variant.name.name, rule))?, variant.name.span))
}

fn name_argument(draft: &mut Draft, id: &Key, own: &mut Attributes, casing: &Casing) {
    let mut name_by = |option: &str, rule: &str| {
        own.options.constant(option, |value| {
            let name = value.text().map(str::to_owned).or_else(|| value.flag().and(renamed_by_clap(&id.name, rule)))?;
            Some(Key::new(name, value.span))
        })
    };
    draft.field.env.extend(name_by("env", &casing.variables));
    let long = name_by("long", &casing.flags);
    let short = name_by("short", &casing.flags).and_then(|name| name.name.chars().next());

    let long_names =
        long.map(|long| long.name).into_iter().chain(own.aliases.iter().filter_map(Term::text).map(Into::into));
    let flags = long_names.map(|name| eco_format!("--{name}")).chain(short.map(|letter| eco_format!("-{letter}")));
    draft.field.cli_aliases = flags.map(|flag| Key::new(flag, id.span)).collect();
    draft.field.cli = (!draft.field.cli_aliases.is_empty()).then_some(true);
}

/// Gives nothing for a parser that is not known.
fn apply_parser(draft: &mut Draft, parser: &Term) -> Option<()> {
    if parser.flag().is_some() {
        return Some(());
    }
    if let Some(names) = parser.list() {
        draft.allow_only(names, parser.span);
        return Some(());
    }
    let words = |words: &[&str]| words.iter().copied().map(EcoString::from).collect();
    match links(parser) {
        [parser] if parser.name == "value_parser!" => {}
        [parser, range] if parser.name == "value_parser!" && range.name == "range" => limit(draft, range.argument(0)?)?,
        [.., parser, _] if parser.name == "NonEmptyStringValueParser" => draft.field.handling.empty = Empty::Refused,
        [.., parser, new] if parser.name == "PossibleValuesParser" => {
            draft.allow_only(new.argument(0)?.list()?, new.span)
        }
        [.., parser, _] if parser.name == "BoolishValueParser" => {
            draft.field.handling.conversion = Conversion::Words {
                truthy: words(&["y", "yes", "t", "true", "on", "1"]),
                falsy: words(&["n", "no", "f", "false", "off", "0"]),
            };
        }
        _ => return None,
    }
    Some(())
}

fn limit(draft: &mut Draft, range: &Term) -> Option<()> {
    let at_end = if range.operands("..=").is_some() { Comparison::AtMost } else { Comparison::Less };
    let [start, end] = range.operands("..=").or(range.operands(".."))? else { return None };
    for (comparison, bound) in [(Comparison::AtLeast, start), (at_end, end)] {
        if !bound.is_null() {
            draft.limit(comparison, Some(bound), range.span);
        }
    }
    Some(())
}

impl Relation {
    fn apply(&self, root: &mut Draft) {
        if self.add_rule(root).is_none() {
            root.leave(self.other.span, NOT_KNOWN);
        }
    }

    /// A default counts as given to neither relation, while a rule's condition can't tell it from a value.
    fn add_rule(&self, root: &mut Draft) -> Option<()> {
        let span = self.other.span;
        let members = root.members()?;
        let own = members.get(&self.own)?;
        let condition = match (own.field.handling.switch, &own.field.default) {
            (Some(true), _) => format!("parent.{}", self.own),
            (_, None) => format!("has(parent.{})", self.own),
            _ => return None,
        };

        let other = members.get_mut(&self.other.name)?;
        let mut then = Rules::default();
        if self.is_conflict {
            other.make_optional();
            then.never = Some(Notice { message: Some(eco_format!("it conflicts with `{}`", self.own)), span });
        } else {
            then.required = Some(Required { explicit: true, span });
        }
        let condition = Some(Expr::compile(&text_node(&condition, span)).ok()?);
        other.field.when.push(When { targets: None, condition, then, otherwise: Rules::default() });
        Some(())
    }
}
