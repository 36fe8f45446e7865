//! What ties one key of a Joi object to another: `when` on a key, and `and`, `with` and their kin on the object.

use ecow::EcoString;

use super::JOI;
use crate::code::draft::{Draft, Group, NOT_KNOWN};
use crate::code::libraries::drafts;
use crate::code::libraries::functions;
use crate::code::libraries::options::Options;
use crate::code::term::{Link, Term};
use crate::schema::{Case, Cases, Check, Notice, RelationKind, Required, Rules, When};
use crate::source::Span;
use crate::tree::Value;

/// A `when` or a `conditional` that tests a sibling.
pub struct Condition {
    pub cases: Cases,
    /// The methods that each branch adds to the schema.
    pub branches: Vec<Vec<Link>>,
}

/// What an `is` asks of the sibling.
struct Test {
    case: Case,
    /// The values that fail the test all the same.
    excluded: Vec<Value>,
}

impl Condition {
    /// Gives nothing unless the call compares a sibling with constants, or asks whether it is set.
    pub fn of(call: &Link) -> Option<Self> {
        let mut condition =
            Self { cases: Cases { sibling: sibling(call.argument(0)?)?, tests: Vec::new() }, branches: Vec::new() };
        let written = call.argument(1)?;
        let mut options = if written.list().is_some() { Options::default() } else { Options::of_object(Some(written)) };
        let switch = if written.list().is_some() { Some(written.clone()) } else { options.take("switch") };

        let mut otherwise = branch(call, options.take("otherwise"))?;
        if let Some(switch) = switch {
            for case in switch.list()? {
                let test = Test::of(case.get("is"))?;
                if !test.excluded.is_empty() {
                    return None;
                }
                condition.add(test.case, branch(call, case.get("then").cloned())?);
                if let Some(last) = case.get("otherwise") {
                    otherwise = branch(call, Some(last.clone()))?;
                }
            }
        } else {
            let mut then = branch(call, options.take("then"))?;
            let negated = options.take("not");
            if negated.is_some() {
                std::mem::swap(&mut then, &mut otherwise);
            }
            let Test { case, excluded } = Test::of(options.take("is").or(negated).as_ref())?;
            if !excluded.is_empty() {
                let is_excluded = Case { takes_absent: false, takes_present: true, values: Some(excluded) };
                condition.add(is_excluded, otherwise.clone());
            }
            condition.add(case, then);
        }
        condition.branches.push(otherwise);
        options.unread().is_none().then_some(condition)
    }

    fn add(&mut self, case: Case, methods: Vec<Link>) {
        self.cases.tests.push(case);
        self.branches.push(methods);
    }
}

/// A name with one of these marks leads to the context, or to another level.
fn sibling(reference: &Term) -> Option<EcoString> {
    let name = match reference.last_link_from(&JOI).map(|call| (call.name.as_str(), call.listed())) {
        Some(("ref", [name])) => name.text()?,
        _ => reference.text()?,
    };
    (!name.contains(['$', '.', '/', '#'])).then(|| name.into())
}

/// A branch that is left out adds nothing to a `when`, and leaves a `conditional` with no schema that could match.
fn branch(call: &Link, schema: Option<Term>) -> Option<Vec<Link>> {
    match schema {
        Some(schema) => Some(schema.from(&JOI)?.to_vec()),
        None if call.name == "conditional" => Some(vec![Link { name: "forbidden".into(), ..call.clone() }]),
        None => Some(Vec::new()),
    }
}

impl Test {
    /// With no `is`, the sibling must be truthy. A constant must be there, but a schema takes an absent value.
    fn of(is: Option<&Term>) -> Option<Self> {
        let present = Case { takes_absent: false, takes_present: true, values: None };
        let Some(is) = is else { return Some(Self { case: present, excluded: functions::falsy_values() }) };
        let Some(links) = is.from(&JOI) else {
            return Some(Self {
                case: Case { values: Some(constants(is.one_or_many())?), ..present },
                excluded: Vec::new(),
            });
        };

        let mut test = Self { case: Case { takes_absent: true, ..present }, excluded: Vec::new() };
        let mut converts = false;
        for call in links.iter().filter(|link| link.arguments.is_some()) {
            match call.name.as_str() {
                "any" => {}
                "string" => test.excluded.push(Value::String(EcoString::new())),
                "boolean" | "bool" | "number" => converts = true,
                "required" | "exist" => test.case.takes_absent = false,
                "optional" => test.case.takes_absent = true,
                "forbidden" => test.case.takes_present = false,
                "valid" | "equal" => test.case.values.get_or_insert_default().extend(constants(call.listed())?),
                "invalid" | "not" | "disallow" => test.excluded.extend(constants(call.listed())?),
                _ => return None,
            }
        }

        match &mut test.case.values {
            Some(values) => {
                test.excluded.retain(|excluded| !values.contains(excluded));
                if converts {
                    let texts = Vec::from_iter(values.iter().filter_map(Value::to_text).map(Value::String));
                    values.extend(texts);
                }
            }
            None if converts => return None,
            None => {}
        }
        Some(test)
    }
}

fn constants(terms: &[Term]) -> Option<Vec<Value>> {
    terms.iter().map(|term| term.value().cloned()).collect()
}

/// A `when` on the object itself is not worked out, so the keys that its branches name are unchecked.
pub fn leave_branches(object: &mut Draft, call: &Link) -> Option<()> {
    let options = call.listed().last()?;
    if !options.is_whole_object() || options.get("switch").is_some() {
        return None;
    }
    object.leave(call.span, NOT_KNOWN);

    for schema in ["then", "otherwise"].iter().filter_map(|name| options.get(name)) {
        let shapes = match schema.from(&JOI) {
            Some(links) => {
                links.iter().filter(|link| link.is_any_of(&["object", "keys"])).flat_map(Link::listed).collect()
            }
            None => vec![schema],
        };
        for shape in shapes {
            for name in shape.object()?.members.keys() {
                if let Some(member) = object.member_at([name.as_str()]) {
                    member.doubt(call.span, NOT_KNOWN);
                }
            }
        }
    }
    Some(())
}

/// Applies `and`, `or`, `xor`, `oxor`, `nand`, `with` or `without`. Any other method gives nothing.
pub fn relate(object: &mut Draft, call: &Link) -> Option<()> {
    if !call.is_any_of(&["and", "or", "xor", "oxor", "nand", "with", "without"]) {
        return None;
    }
    let span = call.span;
    let Some(names) = related_names(object, call) else {
        object.leave(span, NOT_KNOWN);
        return Some(());
    };

    // To Joi a default counts as set, and to cfglint's own relations it doesn't.
    let has_default =
        |name: &EcoString| object.member(name).is_some_and(|own| own.any_case(&|case| case.field.has_default()));
    let is_plain = !names.iter().any(has_default);
    let all = names.len();
    match call.name.as_str() {
        "and" if is_plain => object.groups.push(Group { kind: RelationKind::And, names, span }),
        "or" if is_plain => object.groups.push(Group { kind: RelationKind::Or, names, span }),
        "xor" if is_plain => object.groups.push(Group { kind: RelationKind::Xor, names, span }),
        "and" => count(object, &names, &format!("in [0, {all}]"), "all or none", span)?,
        "or" => count(object, &names, "> 0", "at least one", span)?,
        "xor" => count(object, &names, "== 1", "exactly one", span)?,
        "oxor" => count(object, &names, "< 2", "at most one", span)?,
        "nand" => count(object, &names, &format!("< {all}"), "not all", span)?,
        "without" if !is_plain => {
            for peer in &names[1..] {
                count(object, &[names[0].clone(), peer.clone()], "< 2", "at most one", span)?;
            }
        }
        _ => demand_of_peers(object, &names, call)?,
    }
    Some(())
}

/// Gives nothing unless each name is that of a member, of which it can be told whether it has a value.
fn related_names(object: &Draft, call: &Link) -> Option<Vec<EcoString>> {
    let names = call.listed().iter().map(Term::all_texts).collect::<Option<Vec<_>>>()?.concat();
    let is_doubtful = |case: &Draft| case.field.handling.unknown_default.is_some();
    let is_known = |name: &EcoString| {
        name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            && object.member(name).is_some_and(|member| !member.any_case(&is_doubtful))
    };
    (!names.is_empty() && names.iter().all(is_known)).then_some(names)
}

/// Adds a check on how many of these members have a value.
fn count(object: &mut Draft, names: &[EcoString], test: &str, words: &str, span: Span) -> Option<()> {
    let terms: Vec<String> = names.iter().map(|name| format!("(has(value.{name}) ? 1 : 0)")).collect();
    let expr = drafts::expression(&format!("({}) {test}", terms.join(" + ")), span)?;
    let message = format!("the code asks that {words} of `{}` have a value", names.join("`, `"));
    object.field.checks.push(Check { expr, message: Some(message.into()) });
    Some(())
}

/// Where the first name has a value, `with` requires the others, and `without` forbids them.
fn demand_of_peers(object: &mut Draft, names: &[EcoString], call: &Link) -> Option<()> {
    let span = call.span;
    let (key, peers) = names.split_first()?;
    let condition = drafts::expression(&format!("has(parent.{key})"), span)?;
    let mut then = Rules::default();
    if call.name == "with" {
        then.required = Some(Required { explicit: false, span });
    } else {
        then.never = Some(Notice { message: Some(format!("it must not be set together with `{key}`").into()), span });
    }

    for peer in peers {
        let when =
            When { targets: None, condition: Some(condition.clone()), then: then.clone(), otherwise: Rules::default() };
        object.member_at([peer.as_str()])?.field.when.push(when);
    }
    Some(())
}
