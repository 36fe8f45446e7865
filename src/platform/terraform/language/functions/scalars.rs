//! The functions that compute strings, numbers and bools. Each result is made from all of the call's arguments.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;
use fancy_regex::{Captures, Regex};
use hcl_edit::expr::BinaryOperator;

use crate::platform::terraform::language::encoding;
use crate::platform::terraform::language::operators::{arithmetic, is_exact};
use crate::platform::terraform::language::rope::Rope;
use crate::platform::terraform::language::traced::{BYTES_PER_UNIT, Content, Evaluated, Halt, MAX_SIZE, Traced};
use crate::source::Span;

/// A regular expression is tried on no longer text than this, and a text is split into no more parts.
const MAX_SEARCHED: usize = 16 << 10;

pub fn apply(name: &str, arguments: &[Traced], span: Span) -> Evaluated {
    let content = match (name, arguments) {
        ("format", [template, values @ ..]) => return format(template, values, span),
        ("formatlist", [template, list]) => {
            let all = list.items().map_err(|_| Halt::Unknown)?.iter();
            let lines = all.map(|item| format(template, std::slice::from_ref(item), span));
            return bounded_list(lines, span);
        }
        ("join", [separator, list]) => return join(separator, list.items()?, span),
        ("split", [separator, text]) => {
            let (separator, text) = (separator.text()?, text.text()?);
            if separator.is_empty() {
                return Err(Halt::Unknown);
            }
            let parts =
                text.split(separator.as_str()).map(|part| Ok(Traced::derived(Content::string(part), span, arguments)));
            return bounded_list(parts, span);
        }
        ("regex" | "regexall", [_, _]) => return matches(name, arguments, span),
        ("length", [value]) => Content::Number(length(value)? as f64),
        ("alltrue" | "anytrue", [list]) => {
            let flags: Vec<bool> =
                list.items()?.iter().map(Traced::bool).collect::<Evaluated<_>>().or(Err(Halt::Unknown))?;
            Content::Bool(if name == "alltrue" { !flags.contains(&false) } else { flags.contains(&true) })
        }
        ("sum", [list]) => Content::Number(of_numbers(name, list.items()?)?),
        ("abs" | "ceil" | "floor" | "max" | "min" | "pow", _) => Content::Number(of_numbers(name, arguments)?),
        ("substr", [text, offset, count]) => {
            Content::string(substr(&text.text()?, offset.whole_number()?, count.whole_number()?)?)
        }
        _ => {
            let texts: Vec<_> = arguments.iter().map(Traced::text).collect::<Evaluated<_>>().or(Err(Halt::Unknown))?;
            of_texts(name, &Vec::from_iter(texts.iter().map(|text| text.as_str())))?
        }
    };
    Ok(Traced::derived(content, span, arguments))
}

/// Gathers values until they are too large together.
fn bounded_list(values: impl Iterator<Item = Evaluated>, span: Span) -> Evaluated {
    let mut all = Vec::new();
    let mut size = 0;
    for value in values {
        let value = value?;
        size += value.size();
        if size > MAX_SIZE || all.len() > MAX_SEARCHED {
            return Err(Halt::Unknown);
        }
        all.push(value);
    }
    Ok(Traced::tuple(all, span))
}

/// A path's folder and its last name. Terraform tidies a path first, which is not followed here.
fn split_path(path: &str) -> Evaluated<(&str, &str)> {
    let is_tidy = path.strip_prefix('/').unwrap_or(path).split('/').all(|part| !matches!(part, "" | "." | ".."));
    match path.rsplit_once('/') {
        _ if !is_tidy || path.contains('\\') => Err(Halt::Unknown),
        None => Ok((".", path)),
        Some(("", name)) => Ok(("/", name)),
        Some(parts) => Ok(parts),
    }
}

fn of_texts(name: &str, texts: &[&str]) -> Evaluated<Content> {
    Ok(match (name, texts) {
        ("lower", [text]) if text.is_ascii() => Content::string(text.to_lowercase()),
        ("upper", [text]) if text.is_ascii() => Content::string(text.to_uppercase()),
        ("title", [text]) if text.is_ascii() => Content::string(title(text)),
        ("basename", [path]) => Content::string(split_path(path)?.1),
        ("dirname", [path]) => Content::string(split_path(path)?.0),
        ("trimspace", [text]) => Content::string(text.trim()),
        ("chomp", [text]) => Content::string(text.trim_end_matches(['\r', '\n'])),
        ("trim", [text, cut]) => Content::string(text.trim_matches(|character| cut.contains(character))),
        ("trimprefix", [text, prefix]) => Content::string(text.strip_prefix(prefix).unwrap_or(text)),
        ("trimsuffix", [text, suffix]) => Content::string(text.strip_suffix(suffix).unwrap_or(text)),
        ("startswith", [text, prefix]) => Content::Bool(text.starts_with(prefix)),
        ("endswith", [text, suffix]) => Content::Bool(text.ends_with(suffix)),
        ("strcontains", [text, part]) => Content::Bool(text.contains(part)),
        ("replace", [text, old, new]) => Content::string(replace(text, old, new)?),
        ("base64encode", [text]) => Content::string(BASE64.encode(text)),
        ("base64decode", [text]) => {
            let bytes = BASE64.decode(text).or(Err(Halt::Unknown))?;
            Content::string(String::from_utf8(bytes).or(Err(Halt::Fails))?)
        }
        _ => return Err(Halt::Unknown),
    })
}

fn of_numbers(name: &str, arguments: &[Traced]) -> Evaluated<f64> {
    let numbers: Vec<f64> = arguments.iter().map(Traced::number).collect::<Evaluated<_>>()?;
    Ok(match (name, &numbers[..]) {
        ("abs", [number]) => number.abs(),
        // Adding zero takes the sign off a zero.
        ("ceil", [number]) => number.ceil() + 0.0,
        ("floor", [number]) => number.floor() + 0.0,
        ("max", [first, rest @ ..]) => rest.iter().copied().fold(*first, f64::max),
        ("min", [first, rest @ ..]) => rest.iter().copied().fold(*first, f64::min),
        ("pow", [base, power]) if is_exact(base.powf(*power)) => base.powf(*power),
        ("sum", [first, rest @ ..]) => {
            rest.iter().try_fold(*first, |sum, number| arithmetic(BinaryOperator::Plus, sum, *number))?
        }
        _ => return Err(Halt::Unknown),
    })
}

/// Terraform counts graphemes, which are bytes only in text like this.
fn is_plain(text: &str) -> bool {
    text.is_ascii() && !text.contains('\r')
}

fn length(value: &Traced) -> Evaluated<usize> {
    match &value.content {
        Content::String(text, _) if is_plain(text) => Ok(text.len()),
        Content::List(_) | Content::Map(_) if value.has_certain_children() => Ok(value.children().count()),
        Content::Null | Content::Bool(_) | Content::Number(_) => Err(Halt::Fails),
        _ => Err(Halt::Unknown),
    }
}

fn substr(text: &str, offset: i64, count: i64) -> Evaluated<String> {
    let start = if offset < 0 { offset + text.len() as i64 } else { offset };
    if !is_plain(text) || start < 0 || (offset < 0 && count == 0) {
        return Err(Halt::Unknown);
    }
    Ok(text.chars().skip(start as usize).take(usize::try_from(count).unwrap_or(usize::MAX)).collect())
}

fn title(text: &str) -> String {
    let mut titled = String::new();
    let mut starts_word = true;
    for character in text.chars() {
        titled.push(if starts_word { character.to_ascii_uppercase() } else { character });
        starts_word = !character.is_ascii_alphanumeric() && character != '_';
    }
    titled
}

fn join(separator: &Traced, items: &[Traced], span: Span) -> Evaluated {
    let mut rope = Rope::default();
    for (position, item) in items.iter().enumerate() {
        if position > 0 {
            rope.push(separator)?;
        }
        rope.push(item)?;
    }
    Ok(rope.finish(span))
}

/// Knows the verbs that have no width and no flags.
fn format(template: &Traced, values: &[Traced], span: Span) -> Evaluated {
    let text = template.text()?;
    let mut rope = Rope::default();
    let mut values = values.iter();
    let mut rest = text.as_str();

    while let Some((before, after)) = rest.split_once('%') {
        rope.push(&template.with(Content::string(before)))?;
        let (verb, after) = after.split_at_checked(1).ok_or(Halt::Unknown)?;
        rest = after;
        if verb == "%" {
            rope.push_plain("%")?;
            continue;
        }
        let value = values.next().ok_or(Halt::Unknown)?;
        match (verb, &value.content) {
            (_, Content::Unknown) if "sdvt".contains(verb) => rope.push_unknown(),
            ("s", _) | ("v", Content::String(..) | Content::Bool(_)) => rope.push(value)?,
            ("d", _) => rope.push_as(&value.whole_number()?.to_string(), value)?,
            ("t", _) => rope.push_as(&value.bool()?.to_string(), value)?,
            ("v", Content::Number(number)) if number.abs() < 1e6 && is_exact(*number) => rope.push(value)?,
            ("q", Content::String(..)) => encoding::write_json(value, &mut rope)?,
            _ => return Err(Halt::Unknown),
        }
    }
    rope.push(&template.with(Content::string(rest)))?;
    if values.next().is_some() { Err(Halt::Fails) } else { Ok(rope.finish(span)) }
}

pub fn takes_pattern(name: &str, arguments: &[Traced]) -> bool {
    let replaces_pattern = arguments.get(1).is_some_and(|old| pattern_in(&old.partial_text()).is_some());
    name.starts_with("regex") || (name == "replace" && replaces_pattern)
}

fn pattern_in(old: &str) -> Option<&str> {
    old.strip_prefix('/')?.strip_suffix('/')
}

/// Go's classes hold only ASCII, so the two engines agree only on such text.
fn compile(pattern: &str, text: &str) -> Evaluated<Regex> {
    if !text.is_ascii() || text.len().max(pattern.len()) > MAX_SEARCHED {
        return Err(Halt::Unknown);
    }
    Regex::new(pattern).or(Err(Halt::Unknown))
}

fn replace(text: &str, old: &str, new: &str) -> Evaluated<String> {
    let pattern = pattern_in(old);
    let most_matches = if pattern.is_some() { text.len() + 1 } else { text.matches(old).count() };
    let longest_insertion = new.len() + new.matches('$').count() * pattern.map_or(0, |_| text.len());
    if most_matches.saturating_mul(longest_insertion) > MAX_SIZE * BYTES_PER_UNIT {
        return Err(Halt::Unknown);
    }
    match pattern {
        Some(pattern) => Ok(compile(pattern, text)?.try_replacen(text, 0, new).or(Err(Halt::Unknown))?.into_owned()),
        None => Ok(text.replace(old, new)),
    }
}

fn matches(name: &str, arguments: &[Traced], span: Span) -> Evaluated {
    let text = arguments[1].text()?;
    let pattern = compile(&arguments[0].text()?, &text)?;
    if pattern.capture_names().any(|name| name.is_some()) {
        return Err(Halt::Unknown);
    }

    let mut all =
        pattern.captures_iter(text.as_str()).map(|found| captured(&found.or(Err(Halt::Unknown))?, arguments, span));
    if name == "regex" { all.next().unwrap_or(Err(Halt::Fails)) } else { bounded_list(all, span) }
}

/// A pattern with groups gives a list of those, and any other gives the match.
fn captured(found: &Captures<'_, str>, arguments: &[Traced], span: Span) -> Evaluated {
    let group = |index: usize| {
        let content = found.get(index).map_or(Content::Null, |group| Content::string(group.as_str()));
        Ok(Traced::derived(content, span, arguments))
    };
    if found.len() == 1 { group(0) } else { bounded_list((1..found.len()).map(group), span) }
}
