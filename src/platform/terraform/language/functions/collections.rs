//! The functions that pick from lists and maps, or rearrange them. Each value keeps its own place.

use foldhash::HashSet;

use crate::platform::terraform::language::operators::{either, equal};
use crate::platform::terraform::language::traced::{Content, Evaluated, Halt, Items, MAX_SIZE, Members, Traced};
use crate::platform::terraform::language::types;
use crate::source::Span;

/// Terraform's own limit on `range`.
const MAX_RANGE: usize = 1024;
/// These refuse a set.
const NEED_ORDER: &[&str] = &["coalescelist", "concat", "element", "index", "slice"];

pub fn apply(name: &str, arguments: &[Traced], span: Span) -> Evaluated {
    if NEED_ORDER.contains(&name) && arguments.iter().any(is_set) {
        return Err(Halt::Fails);
    }
    match (name, arguments) {
        ("zipmap", [_, values]) if is_set(values) => Err(Halt::Fails),
        ("tostring", [value]) => types::to_string(value),
        ("tonumber", [value]) => types::to_number(value),
        ("tobool", [value]) if !matches!(value.partial_text().as_str(), "0" | "1") => types::to_bool(value),
        ("tolist" | "toset" | "tomap", [value]) if !value.is_scalar() => {
            Ok(types::with_kind(&types::unified(value), name == "toset"))
        }
        ("merge", maps) => merge(maps, span),
        ("concat", [_, ..]) => concat(arguments, span),
        ("flatten", [list]) if matches!(list.content, Content::List(_)) => {
            let mut items = Items::default();
            flatten(list, &mut items);
            Ok(Traced::list(items, span))
        }
        ("lookup", [map, key, default @ ..]) if matches!(map.content, Content::Map(_)) => match map.index(key) {
            Err(Halt::Fails) => default.first().cloned().ok_or(Halt::Fails),
            found => found,
        },
        ("keys" | "values", [map]) if matches!(map.content, Content::Map(_)) => Ok(keys_or_values(name, map, span)),
        ("zipmap", [keys, values]) => zipmap(keys.items()?, values.items()?, span),
        ("coalesce", _) => coalesce(arguments, span),
        ("coalescelist", lists) => {
            for list in lists {
                if !list.items()?.is_empty() {
                    return Ok(list.clone());
                }
            }
            Err(Halt::Fails)
        }
        ("compact", [list]) if matches!(list.content, Content::List(_)) => compact(list, span),
        ("setunion", [_, ..]) => Ok(types::with_kind(&types::unified(&concat(arguments, span)?), true)),
        ("range", [_, ..]) => range(arguments, span),
        (_, [list, rest @ ..]) if matches!(list.content, Content::List(_)) => of_list(name, list, rest, span),
        _ => Err(Halt::Unknown),
    }
}

/// The functions that need to know which items their list has.
fn of_list(name: &str, list: &Traced, rest: &[Traced], span: Span) -> Evaluated {
    let items = list.items()?;
    match (name, rest) {
        ("element", [index]) => {
            let index = usize::try_from(index.sure()?.whole_number()?).map_err(|_| Halt::Unknown)?;
            Ok(items[index.checked_rem(items.len()).ok_or(Halt::Fails)?].clone())
        }
        ("one", []) => match items {
            [] => Ok(Traced::new(Content::Null, span)),
            [only] => Ok(only.clone()),
            _ => Err(Halt::Fails),
        },
        ("slice", [start, end]) => {
            let [start, end] = [start, end].map(|bound| bound.sure()?.whole_number());
            let part = items.get(start? as usize..end? as usize).ok_or(Halt::Fails)?;
            Ok(Traced::tuple(part.to_vec(), span))
        }
        ("reverse", []) => Ok(Traced::tuple(items.iter().rev().cloned().collect(), span)),
        ("sort", []) if list.is_certain() => {
            let mut sorted: Vec<Traced> = items.iter().map(types::to_string).collect::<Evaluated<_>>()?;
            sorted.sort_by_cached_key(Traced::partial_text);
            Ok(Traced::tuple(sorted, span))
        }
        ("distinct", []) => {
            let mut seen = HashSet::default();
            let mut kept = Vec::new();
            for item in types::unified(list).seen_items() {
                if seen.insert(item.text().map_err(|_| Halt::Unknown)?) {
                    kept.push(item.clone());
                }
            }
            Ok(Traced::tuple(kept, span))
        }
        ("contains", [wanted]) => {
            let is_found = position(items, wanted)?.is_some();
            Ok(Traced::new(Content::Bool(is_found), span))
        }
        ("index", [wanted]) => {
            let index = position(items, wanted)?.ok_or(Halt::Fails)?;
            Ok(Traced::new(Content::Number(index as f64), span))
        }
        _ => Err(Halt::Unknown),
    }
}

fn is_set(value: &Traced) -> bool {
    matches!(&value.content, Content::List(items) if items.is_set)
}

fn position(items: &[Traced], wanted: &Traced) -> Evaluated<Option<usize>> {
    for (position, item) in items.iter().enumerate() {
        if equal(item, wanted.sure()?)? {
            return Ok(Some(position));
        }
    }
    Ok(None)
}

fn merge(maps: &[Traced], span: Span) -> Evaluated {
    let mut merged = Members::default();
    let last_open = maps.iter().rposition(Traced::is_open);
    for (position, map) in maps.iter().enumerate() {
        if map.is_scalar() || matches!(map.content, Content::List(_)) {
            return Err(Halt::Unknown);
        }
        // A later map that can't be seen may replace any of these.
        let may_be_replaced = last_open.is_some_and(|open| open > position);
        for member in map.seen_members() {
            let value = match merged.all.get(&member.key.partial_text()) {
                Some(earlier) if member.value.is_doubtful => either(&earlier.value, &member.value, span),
                _ => member.value.clone(),
            };
            merged.insert(member.key.clone(), if may_be_replaced { value.doubted() } else { value });
        }
    }
    merged.is_open = last_open.is_some();
    Ok(Traced::map(merged, span))
}

fn concat(lists: &[Traced], span: Span) -> Evaluated {
    let mut items = Items::default();
    for list in lists {
        if !matches!(list.content, Content::List(_) | Content::Unknown) || items.all.len() > MAX_SIZE {
            return Err(Halt::Unknown);
        }
        items.all.extend_from_slice(list.seen_items());
        items.is_open |= list.is_open();
    }
    Ok(Traced::list(items, span))
}

fn flatten(value: &Traced, items: &mut Items) {
    match &value.content {
        Content::List(list) => {
            items.is_open |= list.is_open;
            for item in &list.all {
                flatten(item, items);
            }
        }
        Content::Unknown => items.is_open = true,
        _ => items.all.push(value.clone()),
    }
}

fn keys_or_values(name: &str, map: &Traced, span: Span) -> Traced {
    let mut items = Items { is_open: map.is_open(), ..Items::default() };
    for member in map.seen_members() {
        items.all.push(match name {
            "values" => member.value.clone(),
            _ if member.value.is_doubtful => member.key.doubted(),
            _ => member.key.clone(),
        });
    }
    Traced::list(items, span)
}

fn zipmap(keys: &[Traced], values: &[Traced], span: Span) -> Evaluated {
    if keys.len() != values.len() {
        return Err(Halt::Fails);
    }
    let mut members = Members::default();
    for (key, value) in keys.iter().zip(values) {
        members.insert(key.clone(), value.clone());
    }
    Ok(Traced::map(members, span))
}

fn is_blank(value: &Traced) -> bool {
    value.is_null() || value.partial_text().is_empty()
}

fn coalesce(values: &[Traced], span: Span) -> Evaluated {
    for value in types::unified(&Traced::tuple(values.to_vec(), span)).items()? {
        if value.is_scalar() && value.is_open() {
            return Err(Halt::Unknown);
        }
        if !is_blank(value) {
            return Ok(value.clone());
        }
    }
    Err(Halt::Fails)
}

fn compact(list: &Traced, span: Span) -> Evaluated {
    let mut items = Items { is_open: list.is_open(), ..Items::default() };
    for item in list.seen_items() {
        if item.is_open() {
            items.all.push(item.doubted());
        } else if !is_blank(item) {
            items.all.push(types::to_string(item)?);
        }
    }
    Ok(Traced::list(items, span))
}

fn range(arguments: &[Traced], span: Span) -> Evaluated {
    let numbers: Evaluated<Vec<i64>> = arguments.iter().map(|number| number.sure()?.whole_number()).collect();
    let [start, limit, step] = match numbers.map_err(|_| Halt::Unknown)?[..] {
        [limit] => [0, limit, if limit < 0 { -1 } else { 1 }],
        [start, limit] => [start, limit, if limit < start { -1 } else { 1 }],
        [start, limit, step] if step != 0 && (limit < start) == (step < 0) => [start, limit, step],
        _ => return Err(Halt::Unknown),
    };

    let numbers = std::iter::successors(Some(start), |number| number.checked_add(step));
    let within = numbers.take_while(|number| if step < 0 { *number > limit } else { *number < limit });
    let all =
        Vec::from_iter(within.take(MAX_RANGE + 1).map(|number| Traced::new(Content::Number(number as f64), span)));
    if all.len() > MAX_RANGE { Err(Halt::Fails) } else { Ok(Traced::tuple(all, span)) }
}
