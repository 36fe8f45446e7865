//! Makes a workload of each member of a deploy file, in each environment that the file serves.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::bicep::{self, Call};
use super::members::{self, Member, OwnedBlock};
use super::mentions::{self, Scripts};
use super::rows::{self, File, ROWS, Row, Runs};
use super::{env_files, environments, files};
use crate::diagnostic::phrase;
use crate::loader::file_names;
use crate::parse::code::Language;
use crate::parse::{Document, Format};
use crate::platform::found::words_of;
use crate::platform::{Depth, Detection, Process, Survey, Unread, Workload};
use crate::source::paths;
use crate::tree::Node;

/// One root of a deploy file.
struct Deployed<'a> {
    survey: &'a Survey<'a>,
    row: &'a Row,
    path: &'a Path,
    document: &'a Document,
    /// The root's position in the file.
    position: usize,
    /// The shared file that this one lies over.
    base: Option<Arc<Document>>,
}

/// One environment that a file serves.
#[derive(Clone, Default)]
struct Variant {
    name: String,
    parameters: Vec<PathBuf>,
    /// The environment's own file of parameters.
    own_file: Option<PathBuf>,
    /// The statement that deploys the file as a module. The files of parameters are then the caller's.
    call: Option<Call>,
}

/// This comes after the exact readers, and takes what they have left.
pub fn detect(survey: &Survey<'_>, found: &mut Detection) {
    let mut taken = BTreeSet::from_iter(std::mem::take(&mut found.claimed));
    taken.extend(found.workloads.iter().flat_map(|own| [own.file.clone(), own.deployment.clone()]));
    let mut workloads = Vec::new();
    for path in survey.files.iter().filter(|path| !taken.contains(*path) && may_deploy(survey, path)) {
        let document = files::load(survey.store, path);
        let own = workloads_in(survey, path, &document);
        if !own.is_empty() {
            found.unread.retain(|unread| unread.path != *path);
        } else if document.broken && is_named_for_a_platform(path) {
            found.unread.push(Unread::new(path, "it doesn't parse", "mend its syntax"));
        }
        workloads.extend(own);
    }
    tell_apart(&mut workloads);
    found.workloads.extend(workloads);
    let of_env_files = env_files::workloads(survey, &found.workloads);
    found.workloads.extend(of_env_files);
    mentions::detect(survey, found);
    mentions::note_deploy_steps(survey, &mut found.workloads);
}

/// Going by the path spares parsing every JSON file.
fn may_deploy(survey: &Survey<'_>, path: &Path) -> bool {
    let is_likely = match files::plain_format(path) {
        Some(Format::Yaml | Format::Bicep) => !file_names::words(&paths::file_name(path)).any(|word| word == "lock"),
        Some(Format::Json | Format::Jsonc | Format::Toml) => files::is_among_deploy_files(survey, path),
        _ => false,
    };
    let is_example = file_names::words(&paths::file_name(path)).any(|word| word == "example" || word == "sample");
    is_likely && !is_example && !files::is_in_chart(survey, path)
}

fn is_named_for_a_platform(path: &Path) -> bool {
    ROWS.iter().any(|row| (row.is_named)(&paths::file_name(path)))
}

fn workloads_in(survey: &Survey<'_>, path: &Path, document: &Document) -> Vec<Workload> {
    let mut workloads = Vec::new();
    for (position, root) in document.roots.iter().enumerate() {
        let Some(row) = row_of(survey, path, document, root) else { continue };
        let shared = if row.files_inherit { environments::shared_file(survey, path) } else { None };
        let base = shared.map(|shared| files::load(survey.store, &shared));
        workloads.extend(Deployed { survey, row, path, document, position, base }.workloads());
    }
    workloads
}

fn row_of(survey: &Survey<'_>, path: &Path, document: &Document, root: &Node) -> Option<&'static Row> {
    let file = File { name: &paths::file_name(path), document, root };
    if let Some(row) = ROWS.iter().find(|row| (row.recognises)(&file)) {
        return Some(row);
    }
    // Flux's release of a chart that is not here has its values in it.
    if root.get("kind").and_then(Node::as_str) == Some("HelmRelease") && !files::is_near_a_chart(survey, path) {
        return Some(&rows::OTHER);
    }
    let is_deploy_file = files::is_among_deploy_files(survey, path)
        && (rows::OTHER.recognises)(&file)
        && !files::is_of_a_tool(survey, path)
        && !environments::only_lies_under_others(survey, path)
        && !files::is_input_of_another(survey, path);
    is_deploy_file.then_some(&rows::OTHER)
}

/// Two files of one folder that give the same workload the same environment are two environments, or two jobs.
fn tell_apart(workloads: &mut [Workload]) {
    let identity =
        |own: &Workload| (paths::folder_of(&own.deployment).to_owned(), own.environment.clone(), own.name.clone());
    let mut files: BTreeMap<_, BTreeSet<PathBuf>> = BTreeMap::new();
    for workload in workloads.iter() {
        files.entry(identity(workload)).or_default().insert(workload.deployment.clone());
    }
    for workload in workloads {
        let words = environments::own_words(&workload.deployment);
        if files[&identity(workload)].len() == 1 || words.is_empty() {
            continue;
        }
        if workload.process == Process::Task {
            workload.name = words;
        } else {
            workload.environment = words;
        }
    }
}

impl Deployed<'_> {
    fn root(&self) -> &Node {
        &self.document.roots[self.position]
    }

    fn workloads(&self) -> Vec<Workload> {
        let members = members::of(self.row, self.root());
        if members.is_empty() {
            return Vec::new();
        }
        let base_root = self.base.as_ref().and_then(|base| base.roots.first());
        let of_base = base_root.map(|root| members::of(self.row, root)).unwrap_or_default();

        let mut workloads = Vec::new();
        for variant in self.variants(&members) {
            for member in &members {
                let under = of_base.iter().find(|other| other.at == member.at);
                workloads.push(self.workload(member, under, &variant));
            }
        }
        workloads
    }

    fn variants(&self, members: &[Member<'_>]) -> Vec<Variant> {
        let named = self.named_environment();
        let name = named.clone().unwrap_or(self.row.usual_environment.to_owned());
        let plain = Variant { name, ..Variant::default() };

        let mut variants = sections(members, &plain);
        if variants.is_empty() {
            for call in bicep::calls_of(self.survey, self.path) {
                let caller = files::load(self.survey.store, &call.file);
                let named = environments::named_by(self.survey, &call.file);
                let name = named.clone().unwrap_or(plain.name.clone());
                let plain = Variant { name, call: Some(call.clone()), ..Variant::default() };
                variants.extend(self.with_parameters(&call.file, &caller, named.as_deref(), &plain));
            }
        }
        if variants.is_empty() {
            self.with_parameters(self.path, self.document, named.as_deref(), &plain)
        } else {
            variants
        }
    }

    /// One for each environment that has parameters for the template, or else the `plain` one.
    fn with_parameters(&self, path: &Path, template: &Document, named: Option<&str>, plain: &Variant) -> Vec<Variant> {
        let mut found = environments::parameter_files(self.survey, path, template);
        found.extend(bicep::parameter_files(self.survey, path));

        let mut variants = Vec::new();
        for (name, files) in found {
            let name = if name.is_empty() { plain.name.clone() } else { name };
            if named.is_none_or(|own| own == name) {
                variants.push(Variant { name, own_file: files.last().cloned(), parameters: files, ..plain.clone() });
            }
        }
        if variants.is_empty() { vec![plain.clone()] } else { variants }
    }

    fn named_environment(&self) -> Option<String> {
        let of_overlay = self.base.as_ref().map(|_| environments::own_words(self.path));
        let named = environments::named_by(self.survey, self.path).or(of_overlay);
        named.or_else(|| Scripts::of(self.survey).environment_that_names(&self.survey.name(self.path)))
    }

    fn workload(&self, member: &Member<'_>, under: Option<&Member<'_>>, variant: &Variant) -> Workload {
        let call = variant.call.as_ref();
        let name = call.map(|call| call.name.clone()).or_else(|| member.name()).or_else(|| under?.name());
        let name = name.unwrap_or_else(|| self.name_of_file());
        let image = member.image().or_else(|| call?.image.clone()).or_else(|| under?.image());
        let code = self.code_of(image.is_some());
        let runs_an_image = self.row.runs == Runs::SomeImage;

        let command = words_of([member.get(&["command", "Command", "startCommand"])]);
        let process = match command.is_empty() {
            _ if member.is_job() => Process::Task,
            true => Process::OfImage,
            false => Process::OwnCommand,
        };

        let file = variant.own_file.clone().unwrap_or(self.path.to_owned());
        Workload {
            depth: Depth::Shape,
            deployment: self.path.to_owned(),
            image: image.or(runs_an_image.then(|| name.clone())),
            code,
            process,
            command,
            gap: Some(phrase(self.row.gap)),
            target: self.target(member, under, variant),
            ..Workload::new(self.row.title, variant.name.clone(), name, file, member.span())
        }
    }

    /// The files of one workload's environments give it the same name.
    fn name_of_file(&self) -> String {
        environments::own_name(self.path).unwrap_or("app".to_owned())
    }

    fn code_of(&self, has_image: bool) -> Option<PathBuf> {
        let folder = paths::folder_of(self.path);
        let has_code = self.survey.under(folder).iter().any(|file| Language::of(file).is_some());
        let is_of_a_service = has_code || files::is_among_deploy_files(self.survey, self.path);
        (self.row.runs == Runs::CodeOfFolder && is_of_a_service && !has_image).then(|| folder.to_owned())
    }

    fn target(&self, member: &Member<'_>, under: Option<&Member<'_>>, variant: &Variant) -> Json {
        let own = blocks_for(member, variant);
        let mut entries = Vec::new();
        if let Some((under, base)) = under.zip(self.base.as_ref()) {
            // Maps are merged, and a list replaces the one under it.
            let is_replaced = |block: &OwnedBlock| block.is_list && own.iter().any(|own| own.at == block.at);
            let kept = blocks_for(under, variant).into_iter().filter(|block| !is_replaced(block));
            entries.extend(kept.map(|block| self.entry(base, 0, block, variant)));
        }
        entries.extend(own.iter().map(|block| self.entry(self.document, self.position, block, variant)));

        let mut target = json!({"variables": entries});
        if !self.row.sets.is_empty() {
            target["provided"] = json!(self.row.sets);
        }
        target
    }

    fn entry(&self, document: &Document, position: usize, block: &OwnedBlock, variant: &Variant) -> Json {
        let file = self.survey.name(document.source.path().unwrap_or(self.path));
        let mut entry = json!({"file": file, "at": block.at.to_string()});
        if position > 0 {
            entry["document"] = json!(position + 1);
        }
        if !variant.parameters.is_empty() {
            entry["parameters"] = variant.parameters.iter().map(|file| self.survey.name(file)).collect();
        }
        if let Some(call) = &variant.call {
            entry["arguments"] = json!({"file": self.survey.name(&call.file), "at": call.at()});
        }
        entry
    }
}

/// What stands outside the sections is an environment too, unless production has a section or it is empty.
fn sections(members: &[Member<'_>], plain: &Variant) -> Vec<Variant> {
    let blocks = || members.iter().flat_map(|member| &member.blocks);
    let names = BTreeSet::from_iter(blocks().filter_map(|block| block.section.clone()));

    let has_production = names.iter().any(|name| name.starts_with("prod"));
    let mut variants = Vec::from_iter(names.into_iter().map(|name| Variant { name, ..plain.clone() }));
    if !variants.is_empty() && !has_production && blocks().any(|block| block.section.is_none()) {
        variants.push(plain.clone());
    }
    variants
}

/// The blocks that a member has in one environment. The weakest comes first.
fn blocks_for<'m>(member: &'m Member<'_>, variant: &Variant) -> Vec<&'m OwnedBlock> {
    let outside = member.blocks.iter().filter(|block| block.section.is_none());
    outside.chain(member.blocks.iter().filter(|block| block.section.as_ref() == Some(&variant.name))).collect()
}
