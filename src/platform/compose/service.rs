//! Merges one service across files and `extends`, and refuses what Compose would.

use std::path::PathBuf;
use std::rc::Rc;

use ecow::EcoString;
use indexmap::IndexMap;

use super::project::{File, Project, missing_service};
use crate::diagnostic::{Checked, suggest, text};
use crate::input::interpolate::UNKNOWN;
use crate::input::{Environment, FileRef, Notes};
use crate::parse::dotenv::Dialect;
use crate::parse::{MAX_DEPTH, go_scalar, words};
use crate::platform::slips;
use crate::platform::{Context, MANIFEST, given};
use crate::schema::shape::Shape;
use crate::source::strings::is_among;
use crate::tree::{Entry, Form, Key, Node, Number, Value};

const KEYS: &str = "annotations attach blkio_config build cap_add cap_drop cgroup cgroup_parent command configs \
    container_name cpu_count cpu_percent cpu_period cpu_quota cpu_rt_period cpu_rt_runtime cpu_shares cpus cpuset \
    credential_spec depends_on deploy develop device_cgroup_rules devices dns dns_opt dns_search domainname entrypoint \
    env_file environment expose extends external_links extra_hosts gpus group_add healthcheck hostname image init ipc \
    isolation label_file labels links logging mac_address mem_limit mem_reservation mem_swappiness memswap_limit models \
    network_mode networks oom_kill_disable oom_score_adj pid pids_limit platform ports post_start pre_start pre_stop \
    privileged profiles provider pull_policy pull_refresh_after read_only restart runtime scale secrets security_opt \
    shm_size stdin_open stop_grace_period stop_signal storage_opt sysctls tmpfs tty ulimits use_api_socket user \
    userns_mode uts volumes volumes_from working_dir";

#[derive(Default)]
pub struct Service {
    pub environment: IndexMap<EcoString, Setting>,
    pub env_files: IndexMap<PathBuf, FileRef>,
    /// The keys that a later file replaces whole, `build`'s too, each with its file.
    pub values: IndexMap<EcoString, (Node, File)>,
    pub build_arguments: IndexMap<EcoString, Setting>,
    /// What the references in its `env_file`s see.
    pub scope: Rc<Environment>,
}

/// A variable as it is written.
pub struct Setting {
    pub name: Key,
    /// Text before interpolation, or null for a name alone.
    pub value: Node,
    pub scope: Rc<Environment>,
    is_listed: bool,
}

pub fn is_key(name: &str) -> bool {
    name.starts_with("x-") || is_among(name, KEYS)
}

pub fn merged(context: &Context<'_>, project: &Project, name: &str, notes: &mut Notes) -> Checked<Service> {
    let mut merger = Merger { context, project, notes, service: Service::default() };
    project.definitions(name).try_for_each(|(file, entry)| merger.apply(file, &entry.node, 0))?;
    Ok(merger.service)
}

impl Service {
    /// For one that is not the target's. Compose leaves it alone if only a profile starts it.
    pub fn check(&self, context: &Context<'_>, notes: &mut Notes) {
        if self.values.contains_key("profiles") {
            return;
        }
        self.check_image(notes);
        let is_missing = |file: &&FileRef| {
            !file.optional
                && !context.store.files.exists(&file.path)
                && !context.untracked.iter().any(|untracked| untracked.path == file.path)
                && !file.path.to_string_lossy().contains(UNKNOWN)
        };
        for (file, span) in self.env_files.values().filter(is_missing).filter_map(|file| Some((file, file.named_at?))) {
            let finding = slips::missing_file(context.store, &file.path, span);
            notes.absent_files.push(file.path.clone());
            notes.report(finding.help("Compose starts no service while any lacks its `env_file`; if it may be absent, write `required: false`"));
        }
    }

    pub fn check_image(&self, notes: &mut Notes) {
        let is_built = self.values.keys().any(|key| key.starts_with("build"));
        if let Some((image, file)) = self.values.get("image").filter(|_| !is_built)
            && file.text(image, &mut Notes::default()).is_ok_and(|name| name.is_empty())
        {
            notes.report(
                MANIFEST
                    .refuse(image.span.part(0..0), "this image's name comes out empty, so Compose refuses the project"),
            );
        }
    }
}

struct Merger<'a> {
    context: &'a Context<'a>,
    project: &'a Project,
    notes: &'a mut Notes,
    service: Service,
}

impl Merger<'_> {
    fn apply(&mut self, file: &File, node: &Node, depth: usize) -> Checked<()> {
        if file.document.tag_of(node).is_some() {
            self.service = Service::default();
        }
        if node.is_null() {
            return Ok(());
        }
        MANIFEST.map(node)?;
        self.service.scope = Rc::clone(&file.scope);
        node.get("extends").map_or(Ok(()), |extends| self.extend(file, extends, depth))?;
        for Entry { key, node: value } in node.entries() {
            // `!reset` empties an attribute, and `!override` empties it before setting it.
            let tag = file.document.tag_of(value);
            match key.name.as_str() {
                // Null is refused only if nothing is merged under it.
                "environment" if value.is_null() && tag.is_none() && !self.service.environment.is_empty() => {}
                "environment" => {
                    self.service.environment.retain(|_, _| tag.is_none());
                    let settings = if tag == Some("reset") { Vec::new() } else { self.settings(file, value)? };
                    set(&mut self.service.environment, settings, file, value);
                }
                "env_file" => {
                    self.service.env_files.retain(|_, _| tag.is_none());
                    for entry in value.one_or_many().iter().filter(|entry| tag != Some("reset") && !entry.is_null()) {
                        let named = self.env_file(file, entry)?;
                        self.service.env_files.insert(named.path.clone(), named);
                    }
                }
                "build" => self.build(file, value, tag)?,
                "command" | "entrypoint" | "image" | "profiles" if value.is_null() || tag == Some("reset") => {
                    _ = self.service.values.shift_remove(&key.name)
                }
                "command" | "entrypoint" | "image" | "profiles" => {
                    if let Some(word) = value.items().iter().find(|word| word.as_str().is_none()) {
                        self.notes.report(
                            MANIFEST
                                .refuse(
                                    word.span,
                                    text!("Compose needs a string here, and reads this as {}", word.value.described()),
                                )
                                .help("put it in quotes"),
                        );
                    }
                    self.service.values.insert(key.name.clone(), (value.clone(), file.clone()));
                }
                name if is_key(name) => {}
                name => {
                    let finding = MANIFEST.refuse(key.span, text!("a Compose service has no key `{}`", key));
                    self.notes
                        .report(finding.maybe_help(suggest::nearest(name, KEYS.split(' ')).map(suggest::did_you_mean)));
                }
            }
        }
        Ok(())
    }

    fn build(&mut self, file: &File, build: &Node, tag: Option<&str>) -> Checked<()> {
        if tag.is_some() {
            self.service.values.retain(|key, _| !key.starts_with("build"));
            self.service.build_arguments.clear();
        }
        if build.as_str().is_some() && tag != Some("reset") {
            self.service.values.insert("build.context".into(), (build.clone(), file.clone()));
        }
        for Entry { key, node } in build.entries().iter().filter(|entry| !entry.node.is_null() && tag != Some("reset"))
        {
            self.service.values.insert(ecow::eco_format!("build.{}", key.name), (node.clone(), file.clone()));
        }
        let Some(arguments) = given(build, "args") else { return Ok(()) };
        let settings = self.settings(file, arguments)?;
        set(&mut self.service.build_arguments, settings, file, arguments);
        Ok(())
    }

    fn extend(&mut self, file: &File, extends: &Node, depth: usize) -> Checked<()> {
        let name =
            MANIFEST.name(if extends.as_map().is_some() { MANIFEST.needed(extends, "service")? } else { extends })?;
        if depth >= MAX_DEPTH {
            return MANIFEST.refuse(name.span, text!("`{}` extends itself, in a cycle", &name)).fail();
        }
        let bases = extends
            .get("file")
            .map_or_else(|| Ok(vec![file.clone()]), |path| self.project.other(self.context, file, path, self.notes))?;
        match bases.iter().find_map(|base| Some((base, base.root.dig(&["services", &name.name])?))) {
            Some((base, node)) => self.apply(base, node, depth + 1),
            None if self.notes.is_blocked() => Ok(()),
            None => missing_service(&name, &bases).fail(),
        }
    }

    fn settings(&mut self, file: &File, written: &Node) -> Checked<Vec<Setting>> {
        let setting = |(name, value)| Setting {
            name,
            value,
            scope: Rc::clone(&file.scope),
            is_listed: written.as_array().is_some(),
        };
        let pairs: Checked<Vec<_>> = match &written.value {
            Value::Map(map) => {
                // Merging makes `NAME=item` of each item of a list, before anything is validated.
                let is_merged = !self.service.environment.is_empty();
                let pair = |Entry { key, node }: &Entry| {
                    Ok((key.clone(), mapped(file, node.items().last().filter(|_| is_merged).unwrap_or(node))?))
                };
                map.entries().iter().map(pair).collect()
            }
            Value::Array(items) => items.iter().map(|item| listed(file, item, self.notes)).collect(),
            _ => MANIFEST.expected(written, "a map or a list of variables"),
        };
        Ok(pairs.inspect_err(|_| self.notes.secrets.veil(written))?.into_iter().map(setting).collect())
    }

    fn env_file(&mut self, file: &File, entry: &Node) -> Checked<FileRef> {
        let named =
            file.file_at(if entry.as_map().is_some() { MANIFEST.needed(entry, "path")? } else { entry }, self.notes)?;
        let optional =
            entry.get("required").and_then(|required| required.value.to_text()).is_some_and(|text| text == "false");
        let format = MANIFEST
            .optional(entry, "format", |shape: Shape, node| shape.choice(node, "format", &[("raw", Dialect::Raw)]))?;
        Ok(FileRef { optional, format, ..named })
    }
}

/// `!reset` of one name doesn't reach into an earlier list.
fn set(all: &mut IndexMap<EcoString, Setting>, settings: Vec<Setting>, file: &File, written: &Node) {
    for setting in settings {
        let name = setting.name.name.clone();
        if written.get(&name).is_none_or(|value| file.document.tag_of(value) != Some("reset")) {
            all.insert(name, setting);
        } else if all.get(&name).is_some_and(|earlier| !earlier.is_listed) {
            all.shift_remove(&name);
        }
    }
}

/// A number or a bool becomes text as Go prints it, which may not be how it is written.
fn mapped(file: &File, node: &Node) -> Checked<Node> {
    let is_bare = matches!(node.form, Form::Bare | Form::ZeroLed) && !node.is_null();
    let text = match if is_bare { go_scalar(file.document.source.slice(node.span)).0 } else { node.value.clone() } {
        Value::Array(_) | Value::Map(_) => return MANIFEST.expected(node, "a string, a number or a bool"),
        Value::String(_) if node.as_str().is_some() => node.value.to_text(),
        Value::Number(Number::Float(float))
            if float != 0.0 && !(1e-4..1e21).contains(&float.abs()) && float.is_finite() =>
        {
            let scientific = format!("{float:e}");
            scientific.split_once('e').and_then(|(digits, exponent)| {
                Some(ecow::eco_format!("{digits}e{:+03}", exponent.parse::<i32>().ok()?))
            })
        }
        value => value.to_text(),
    };
    Ok(text.map_or(node.clone(), |text| Node::text(text, node.span)))
}

/// An entry is interpolated before it is split, which matters only if its name holds a reference.
fn listed(file: &File, item: &Node, notes: &mut Notes) -> Checked<(Key, Node)> {
    let Some(written) = item.as_str() else { return MANIFEST.expected(item, "`NAME=value`") };
    let is_computed = written.split('=').next().is_some_and(|name| name.contains('$'));
    let text = if is_computed { file.text(item, notes)?.replace('$', "$$") } else { written.to_owned() };
    let part = |range: std::ops::Range<usize>| {
        if is_computed { Node::text(&text[range], item.span) } else { words::part(item, range) }
    };
    let name = text.split('=').next().unwrap_or_default();
    if name.len() < text.len() && name.ends_with(' ') {
        return MANIFEST.refuse(item.span.part(0..0), "Compose refuses a blank before the `=`").fail();
    }
    let value =
        if name.len() < text.len() { part(name.len() + 1..text.len()) } else { Node::new(Value::Null, item.span) };
    Ok((Key::new(name, if is_computed { item.span.part(0..0) } else { part(0..name.len()).span }), value))
}
