//! A template with its parts and the values of its parameters: all that its expressions can refer to.

use std::path::Path;

use ecow::EcoString;
use indexmap::IndexMap;

use super::parameters;
use crate::diagnostic::{Checked, Severity, Text, suggest, text};
use crate::input::FileRef;
use crate::parse::Format;
use crate::platform::descriptor::invocation::Invocation;
use crate::platform::descriptor::reading::{Reading, Yaml, entries_at, known};
use crate::platform::shape::files;
use crate::platform::{MANIFEST, slips};
use crate::tree::{Entry, Node};

/// Parts lie no deeper than this in their folder.
const MOST_LEVELS: usize = 4;
const SAM: &str = "AWS::Serverless-2016-10-31";
const LANGUAGE_EXTENSIONS: &str = "AWS::LanguageExtensions";

/// One section's entries by their names.
pub type Section = IndexMap<EcoString, Entry>;

/// The default is a stack of which nothing is known.
#[derive(Default)]
pub struct Stack<'a> {
    pub invocation: Option<&'a Invocation>,
    pub parameters: Section,
    pub mappings: Section,
    pub conditions: Section,
    pub resources: Section,
    /// SAM's `Globals.Function`.
    pub globals: Option<Node>,
    /// What the files of parameters give.
    pub given: Section,
    /// Nothing adds definitions to it, so a name that it lacks is a mistake.
    pub is_whole: bool,
    pub has_language_extensions: bool,
    /// A macro may rewrite any resource.
    pub has_macro: bool,
}

/// Whether a template can only be a part of another, since it uses SAM's types without SAM's transform.
pub fn lacks_transform(root: &Node) -> bool {
    let is_sams = |resource: &Node| type_of(resource).starts_with("AWS::Serverless::");
    root.get("Transform").is_none() && root.get("Resources").is_some_and(|resources| resources.children().any(is_sams))
}

pub fn type_of(resource: &Node) -> &str {
    resource.get("Type").and_then(Node::as_str).unwrap_or_default()
}

/// Whether a map has a key that stands for further keys.
pub fn has_generated_keys(map: &Node) -> bool {
    map.entries().iter().any(is_generator)
}

pub fn is_generator(entry: &Entry) -> bool {
    entry.key.name == "Fn::Transform" || entry.key.name.starts_with("Fn::ForEach::")
}

impl<'a> Stack<'a> {
    pub fn read(invocation: &'a Invocation, root: &Node, reading: &mut Reading<'_>) -> Checked<Self> {
        MANIFEST.map(root)?;
        MANIFEST.needed(root, "Resources")?;
        let transforms = root.get("Transform").map_or(&[][..], Node::one_or_many);
        let is_known = |transform: &Node| {
            transform.as_str().is_some_and(|name| {
                [SAM, LANGUAGE_EXTENSIONS].contains(&name) || name.starts_with("AWS::SecretsManager")
            })
        };
        let has_macro = !transforms.iter().all(is_known);
        let says_what_it_is = root.get("AWSTemplateFormatVersion").is_some() || !transforms.is_empty();
        let mut stack = Self {
            invocation: Some(invocation),
            globals: root.dig(&["Globals", "Function"]).cloned(),
            is_whole: says_what_it_is && !has_macro && !lacks_transform(root) && !reading.has_template,
            has_language_extensions: transforms.iter().any(|transform| transform.as_str() == Some(LANGUAGE_EXTENSIONS)),
            has_macro,
            ..Self::default()
        };

        stack.add(root)?;
        if let Some(folder) = &invocation.parts {
            for part in parts_in(folder, &invocation.file.path, reading) {
                stack.add(&part)?;
            }
        }
        for file in &invocation.parameter_files {
            stack.take_parameters(invocation, file, reading)?;
        }
        stack.check_parameters(invocation, reading);
        Ok(stack)
    }

    /// The first definition of a name holds.
    fn add(&mut self, root: &Node) -> Checked<()> {
        let sections = [
            ("Parameters", &mut self.parameters),
            ("Mappings", &mut self.mappings),
            ("Conditions", &mut self.conditions),
            ("Resources", &mut self.resources),
        ];
        for (key, section) in sections {
            for entry in entries_at(root, key)? {
                self.is_whole &= !is_generator(entry);
                section.entry(entry.key.name.clone()).or_insert_with(|| entry.clone());
            }
        }
        self.is_whole &= !has_generated_keys(root);
        Ok(())
    }

    fn take_parameters(&mut self, invocation: &Invocation, file: &FileRef, reading: &mut Reading<'_>) -> Checked<()> {
        let Some(root) = reading.load(file) else { return Ok(()) };
        let entries = if parameters::is_samconfig(&file.path) {
            let environment = root.get(invocation.environment_name().unwrap_or("default"));
            if let (None, Some(wanted)) = (environment, &invocation.environment) {
                let sections = root.entries().iter().filter(|entry| entry.node.as_map().is_some());
                return MANIFEST.unknown(wanted, "environment", sections.map(|entry| entry.key.name.as_str())).fail();
            }
            environment.map(|environment| parameters::in_samconfig(reading.store, environment)).unwrap_or_default()
        } else {
            parameters::in_file(reading.store, &root)
        };
        for entry in entries {
            // A value that a later file replaces is as secret as that file's.
            if self.parameters.get(&entry.key.name).is_some_and(|declared| has_no_echo(&declared.node)) {
                reading.shared.secrets.hide(&entry.node);
            }
            self.given.insert(entry.key.name.clone(), entry);
        }
        Ok(())
    }

    fn check_parameters(&self, invocation: &Invocation, reading: &mut Reading<'_>) {
        for (name, declared) in &self.parameters {
            let passed = invocation.parameter(reading.store, name, declared.key.span.part(0..0));
            let given = passed.or_else(|| Some(self.given.get(name)?.node.clone()));
            let allowed = declared.node.get("AllowedValues");
            if has_no_echo(&declared.node) {
                for value in given.iter().chain(declared.node.get("Default")).chain(allowed) {
                    reading.shared.secrets.hide(value);
                }
            }
            if let Some((given, allowed)) = given.zip(allowed)
                && type_of(&declared.node) == "String"
                && !is_among(&given, allowed, reading)
            {
                let message = text!("the parameter `{}` doesn't allow this value", &declared.key);
                let help = text!("use {}", Text::choices(allowed.items()));
                if !has_no_echo(&declared.node) {
                    reading.shared.secrets.vouch(allowed);
                    reading.shared.secrets.vouch(&given);
                    reading.shared.secrets.under_name(name, &given);
                }
                reading.shared.report(MANIFEST.refuse(given.span, message).help(help));
            }
        }

        // A deploy passes over a name that the template lacks, and the one that was meant keeps its default.
        for (name, given) in self.given.iter().filter(|(name, _)| !self.parameters.contains_key(*name)) {
            let mut unset = self.parameters.keys().filter(|declared| !self.given.contains_key(*declared));
            if let Some(meant) = unset.find(|declared| slips::is_slip(name, declared)) {
                let finding = MANIFEST.refuse(given.key.span, text!("the template has no parameter `{}`", &given.key));
                reading.shared.secrets.name(&given.key);
                reading.shared.report(finding.severity(Severity::Warning).help(suggest::did_you_mean(meant)));
            }
        }
    }
}

pub fn has_no_echo(declaration: &Node) -> bool {
    let text = declaration.get("NoEcho").and_then(|flag| flag.value.to_text()).unwrap_or_default();
    declaration.get("NoEcho").is_some() && !text.eq_ignore_ascii_case("false")
}

/// A value that is not known, or that a deploy step fills in, may be any of them.
fn is_among(value: &Node, allowed: &Node, reading: &Reading<'_>) -> bool {
    let value = reading.text_of(value, Yaml::V1_1);
    let Some(text) = known(&value).filter(|text| !text.contains(['$', '{', '<'])) else { return true };
    let may_be = |choice: &Node| {
        choice.as_str() == Some(text) || known(&reading.text_of(choice, Yaml::V1_1)).is_none_or(|own| own == text)
    };
    allowed.items().is_empty() || allowed.items().iter().any(may_be)
}

/// The roots of the templates in `folder`. One with a `Transform` of its own is a stack by itself.
fn parts_in(folder: &Path, whole: &Path, reading: &mut Reading<'_>) -> Vec<Node> {
    let mut parts = Vec::new();
    for path in reading.store.files.list(folder, MOST_LEVELS) {
        if path == whole || !matches!(Format::of(&path), Some(Format::Yaml | Format::Json)) {
            continue;
        }
        let document = files::load(reading.store, &path);
        let has_section = |root: &Node| {
            ["Resources", "Mappings", "Conditions", "AWSTemplateFormatVersion"]
                .iter()
                .any(|key| root.get(key).is_some())
        };
        let is_part = document.roots.first().is_some_and(|root| has_section(root) && root.get("Transform").is_none());
        if is_part || (document.broken && document.source.text.contains("Resources")) {
            parts.extend(reading.load(&FileRef::new(path)));
        }
    }
    parts
}
