//! What every provider's rows read from, and what they make.

use crate::platform::Depth;
use crate::platform::terraform::language::{Content, Interpreter, Member, Traced};
use crate::source::Span;

/// Modules often give their one resource such a name, which says less than the module's own.
const PLAIN_NAMES: &[&str] = &["default", "main", "this"];

/// The types of resource that one function reads.
pub struct Row {
    pub kinds: &'static [&'static str],
    pub read: fn(&mut Reading<'_, '_>) -> Vec<Container>,
}

/// One copy of a resource, or of a call to a module whose code is not at hand.
pub struct Resource {
    pub kind: String,
    pub address: String,
    pub body: Traced,
    pub ignored_changes: Vec<String>,
}

/// What a row works with.
pub struct Reading<'r, 'a> {
    pub interpreter: &'r mut Interpreter<'a>,
    pub resource: &'r Resource,
    pub all: &'r [Resource],
    pub unknown: &'r mut Vec<(String, Span)>,
}

#[derive(Default)]
pub struct Deployed {
    pub containers: Vec<Container>,
    /// The resources whose containers can't be evaluated, by their addresses.
    pub unknown: Vec<(String, Span)>,
}

/// A container, a function or an app, with all that it is started with.
pub struct Container {
    /// The address of its resource.
    pub address: String,
    pub name: String,
    /// What tells it from the others of its resource, if that can have several.
    pub part: Option<String>,
    pub span: Span,
    pub depth: Depth,
    pub image: Option<Traced>,
    pub entrypoint: Option<Traced>,
    pub command: Option<Traced>,
    /// It runs to its end.
    pub is_task: bool,
    /// It starts one handler of its code, and not all of it.
    pub is_function: bool,
    /// The names of the variables that the platform sets.
    pub automatic: Vec<&'static str>,
    /// A later one wins.
    pub variables: Vec<Member>,
    /// The sources of variables that can't be seen.
    pub gaps: Vec<String>,
}

impl<'r> Reading<'r, '_> {
    pub fn body(&self) -> &'r Traced {
        &self.resource.body
    }

    /// The container of a resource that has only one.
    pub fn whole(&self) -> Container {
        let address = self.resource.address.clone();
        Container {
            name: name_in(&address),
            address,
            part: None,
            span: self.body().span,
            depth: Depth::Exact,
            image: None,
            entrypoint: None,
            command: None,
            is_task: false,
            is_function: false,
            automatic: Vec::new(),
            variables: Vec::new(),
            gaps: Vec::new(),
        }
    }

    /// One of a resource's containers, with the `name` and the `image` that its `definition` gives.
    pub fn part(&mut self, position: usize, definition: &Traced) -> Container {
        let mut container = self.whole();
        let name = self.printable(definition.get("name")).and_then(|name| name.text().ok());
        if let Some(name) = &name {
            container.name = name.to_string();
        }
        container.part = Some(name.map_or(position.to_string(), |name| name.to_string()));
        container.image = definition.get("image").cloned();
        if definition.is_open() {
            container.add_gap("a part");
        }
        container
    }

    /// A name is printed as it is, so one that is made from a secret is left unknown.
    pub fn printable<'v>(&mut self, value: Option<&'v Traced>) -> Option<&'v Traced> {
        value.filter(|value| !self.interpreter.is_hidden(value))
    }

    /// The maps at the end of a `path` of blocks. If there may be others, the resource is noted as not read.
    pub fn definitions<'v>(&mut self, start: &'v Traced, path: &[&str]) -> Vec<&'v Traced> {
        let Blocks { all, is_open } = blocks(start, path);
        if is_open {
            self.unknown.push((self.resource.address.clone(), self.body().span));
        }
        all
    }
}

/// The blocks of one type that can be seen.
pub struct Blocks<'v> {
    pub all: Vec<&'v Traced>,
    pub is_open: bool,
}

/// Follows `path` through lists of blocks. A list of objects, or one object, may stand for blocks.
pub fn blocks<'v>(start: &'v Traced, path: &[&str]) -> Blocks<'v> {
    let mut found = Blocks { all: Vec::new(), is_open: false };
    found.add(start, path);
    found
}

impl<'v> Blocks<'v> {
    fn add(&mut self, value: &'v Traced, path: &[&str]) {
        match (&value.content, path) {
            (Content::Map(_), []) => self.all.push(value),
            (Content::Map(_), [name, rest @ ..]) => match value.get(name) {
                Some(inner) => self.add(inner, rest),
                None => self.is_open |= value.is_open(),
            },
            _ => {
                self.is_open |= value.is_open();
                for item in value.seen_items() {
                    self.add(item, path);
                }
            }
        }
    }
}

impl Container {
    /// Each way to name it, from the shortest to the fullest.
    pub fn names(&self) -> Vec<String> {
        vec![self.name.clone(), self.address.clone(), self.full_address()]
    }

    pub fn full_address(&self) -> String {
        match &self.part {
            Some(part) => format!("{}/{part}", self.address),
            None => self.address.clone(),
        }
    }

    /// A name for a container whose own is not the only one of its kind.
    pub fn long_name(&self) -> String {
        let module = self.address.strip_prefix("module.").and_then(|rest| rest.split('.').next());
        let owner = module.map_or_else(|| name_in(&self.address), plain);
        if owner == self.name { owner } else { format!("{owner}-{}", self.name) }
    }

    /// Notes that `what` of its resource can't be evaluated, and may set any variable.
    pub fn add_gap(&mut self, what: &str) {
        let gap = format!("{what} of `{}` that can't be evaluated", self.address);
        if !self.gaps.contains(&gap) {
            self.gaps.push(gap);
        }
    }

    pub fn set(&mut self, name: &Traced, value: &Traced) {
        if name.text().is_err() {
            return self.add_gap("a variable's name");
        }
        let value = if name.is_doubtful { value.doubted() } else { value.clone() };
        self.variables.push(Member { key: name.clone(), value });
    }

    /// Sets a variable whose value the platform looks up by `reference`.
    pub fn provide(&mut self, name: &Traced, reference: &Traced) {
        self.set(name, &looked_up(reference));
    }

    /// Sets a map of variables. Providers leave out a member that is null.
    pub fn set_map(&mut self, map: &Traced) {
        for member in map.seen_members().filter(|member| !member.value.is_null()) {
            self.set(&member.key, &member.value);
        }
        if map.is_open() {
            self.add_gap("a map of variables");
        }
    }

    /// Sets the variables that `owner` lists under `key`, each with a `name`, and a `value` or a reference to one.
    pub fn set_list(&mut self, owner: &Traced, key: &str) {
        for entry in self.entries(owner, key) {
            if let Some(name) = entry.get("name") {
                self.set_entry(name, entry);
            }
        }
    }

    pub fn set_entry(&mut self, name: &Traced, entry: &Traced) {
        let mut others = entry.seen_members().filter(|member| !matches!(&*member.key.partial_text(), "name" | "value"));
        let has_reference = entry.is_open() || others.any(|member| is_given(&member.value));
        match entry.get("value") {
            Some(value) if is_given(value) || !has_reference => self.set(name, value),
            None if !has_reference => self.set(name, &Traced::string("", name.span.part(0..0))),
            _ => self.provide(name, entry),
        }
    }

    /// The entries of a list of variables. One that can't be seen is a gap.
    pub fn entries<'v>(&mut self, owner: &'v Traced, key: &str) -> Vec<&'v Traced> {
        let Blocks { all, is_open } = blocks(owner, &[key]);
        if is_open || all.iter().any(|entry| entry.is_open() && entry.get("name").is_none()) {
            self.add_gap("a list of variables");
        }
        all
    }

    /// Takes the words that replace the image's `ENTRYPOINT` and `CMD`. An empty list replaces nothing.
    pub fn start_with(&mut self, definition: &Traced, entrypoint: &str, command: &str) {
        self.entrypoint = definition.get(entrypoint).filter(|words| is_given(words)).cloned();
        self.command = definition.get(command).filter(|words| is_given(words)).cloned();
    }

    /// Takes as provided each value in which the platform replaces a reference that starts with `mark`.
    pub fn provide_references(&mut self, mark: &str) {
        for Member { value, .. } in &mut self.variables {
            if value.partial_text().contains(mark) {
                *value = looked_up(value);
            }
        }
    }
}

/// Wraps a reference, so that it is not taken for the variable's text, and a change to it can still be seen.
pub fn looked_up(reference: &Traced) -> Traced {
    Traced::tuple(vec![reference.clone()], reference.span)
}

/// Whether an argument is more than null, an empty string or an empty list.
pub fn is_given(value: &Traced) -> bool {
    match &value.content {
        Content::Null => false,
        Content::String(text, _) => !text.is_empty(),
        Content::List(_) => value.is_open() || !value.seen_items().is_empty(),
        _ => true,
    }
}

/// The most telling name in an address: `module.api.aws_lambda_function.this` is `api`.
fn name_in(address: &str) -> String {
    let mut parts = Vec::new();
    let mut is_in_key = false;
    for part in address.split_inclusive('.') {
        if !is_in_key {
            parts.push(String::new());
        }
        is_in_key = (is_in_key || part.contains('[')) && !part.contains(']');
        if let Some(last) = parts.last_mut() {
            last.push_str(part);
        }
    }

    let names = Vec::from_iter(parts.iter().skip(1).step_by(2).map(|name| plain(name.trim_end_matches('.'))));
    let telling = names.iter().rfind(|name| !PLAIN_NAMES.contains(&name.as_str()));
    telling.or(names.last()).cloned().unwrap_or_default()
}

/// `worker[mail]` is `worker-mail`.
fn plain(name: &str) -> String {
    name.trim_end_matches("[0]").trim_end_matches("[*]").replace('[', "-").replace(']', "")
}
