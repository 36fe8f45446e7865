//! Makes a workload of each member of a deploy file, in each environment that the file serves.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::members::{self, Member, OwnedBlock};
use super::mentions::{self, Scripts};
use super::rows::{self, File, ROWS, Row, Runs};
use super::{environments, files};
use crate::diagnostic::phrase;
use crate::loader::file_names;
use crate::parse::code::Language;
use crate::parse::{Document, Format};
use crate::platform::found::words_of;
use crate::platform::{Depth, Detection, Mentioned, Process, Survey, Unread, Workload};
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
    /// The file has a section for it.
    has_section: bool,
    /// The template lists it, and so knows it by this name.
    is_listed: bool,
    parameters: Vec<PathBuf>,
    /// The environment's own file of parameters.
    own_file: Option<PathBuf>,
}

/// This comes after the exact readers, and takes what they have left.
pub fn detect(survey: &Survey<'_>, found: &mut Detection) {
    let taken = BTreeSet::from_iter(found.workloads.iter().flat_map(|own| [own.file.clone(), own.deployment.clone()]));
    let mut workloads = Vec::new();
    for path in survey.files.iter().filter(|path| !taken.contains(*path) && may_deploy(survey, path)) {
        let document = files::load(survey.store, path);
        let own = workloads_in(survey, path, &document);
        if !own.is_empty() {
            found.unread.retain(|unread| unread.path != *path);
        } else if document.broken && is_named_for_a_platform(path) && !paths::file_name(path).starts_with("template.") {
            found.unread.push(Unread::new(path, "it doesn't parse", "mend its syntax"));
        }
        workloads.extend(own);
    }
    tell_apart(&mut workloads);
    found.workloads.extend(workloads);
    mentions::detect(survey, found);
    mentions::note_deploy_steps(survey, &mut found.workloads);
}

/// Going by the path spares parsing every JSON file.
fn may_deploy(survey: &Survey<'_>, path: &Path) -> bool {
    let is_likely = match files::plain_format(path) {
        Some(Format::Yaml | Format::Bicep) => !file_names::words(&paths::file_name(path)).any(|word| word == "lock"),
        Some(Format::Json | Format::Jsonc | Format::Toml) => {
            is_named_for_a_platform(path) || files::is_among_deploy_files(survey, path)
        }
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
    // One of Kamal's destinations may have nothing but what differs.
    if file.name.starts_with("deploy.")
        && let Some(shared) = environments::shared_file(survey, path)
    {
        let shared = files::load(survey.store, &shared);
        let file = File { name: "deploy.yml", document: &shared, root: shared.roots.first()? };
        if let Some(row) = ROWS.iter().find(|row| (row.recognises)(&file)) {
            return Some(row);
        }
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
                workloads.push(self.workload(member, under, &variant, members.len()));
            }
        }
        workloads
    }

    fn variants(&self, members: &[Member<'_>]) -> Vec<Variant> {
        let outer = environments::outer_template(self.survey, self.path, self.document);
        let named = self.named_environment();
        let name = named.clone().unwrap_or(self.row.usual_environment.to_owned());
        let plain = Variant { name, parameters: Vec::from_iter(outer.clone()), ..Variant::default() };

        let mut variants = self.sections(members, &plain);
        if variants.is_empty() {
            for (name, files) in environments::parameter_files(self.survey, self.path, self.document) {
                if named.as_ref().is_none_or(|own| *own == name) {
                    let own_file = files.last().cloned();
                    let parameters = [plain.parameters.clone(), files].concat();
                    variants.push(Variant { name, parameters, own_file, ..plain.clone() });
                }
            }
        }
        if variants.is_empty() && named.is_none() {
            let outer = outer.map(|outer| files::load(self.survey.store, &outer));
            let root = outer.as_ref().and_then(|outer| outer.roots.first()).unwrap_or(self.root());
            let listed = environments::listed_in(root).into_iter();
            variants.extend(listed.map(|name| Variant { name, is_listed: true, ..plain.clone() }));
        }
        if variants.is_empty() { vec![plain] } else { variants }
    }

    fn named_environment(&self) -> Option<String> {
        let of_overlay = self.base.as_ref().map(|_| environments::own_words(self.path));
        let named = environments::named_by(self.survey, self.path).or(of_overlay);
        named.or_else(|| Scripts::of(self.survey).environment_that_names(&self.survey.name(self.path)))
    }

    /// What stands outside the sections is an environment too, unless production has a section or it is empty.
    fn sections(&self, members: &[Member<'_>], plain: &Variant) -> Vec<Variant> {
        let blocks = || members.iter().flat_map(|member| &member.blocks);
        let mut names = BTreeSet::from_iter(blocks().filter_map(|block| block.section.clone()));
        if !self.row.sections_inherit {
            let all = self.root().get("env").map_or(&[][..], Node::entries);
            names.extend(all.iter().map(|entry| entry.key.name.to_string()));
        }

        let has_production = names.iter().any(|name| name.starts_with("prod"));
        let stands_alone = !has_production || !self.row.sections_inherit;
        let mut variants =
            Vec::from_iter(names.into_iter().map(|name| Variant { name, has_section: true, ..plain.clone() }));
        if !variants.is_empty() && stands_alone && blocks().any(|block| block.section.is_none()) {
            variants.push(plain.clone());
        }
        variants
    }

    fn workload(&self, member: &Member<'_>, under: Option<&Member<'_>>, variant: &Variant, members: usize) -> Workload {
        let name = member.name().or_else(|| under?.name()).unwrap_or_else(|| paths::file_stem(self.path).into_owned());
        // The `image` in Heroku's `app.json` is what the code is built on.
        let may_name_image = self.row.runs != Runs::CodeOfFolder || member.get(&["docker"]).is_some();
        let image = if may_name_image { member.image().or_else(|| under?.image()) } else { None };
        let code = self.code_of(member, image.is_some());
        let runs_an_image = matches!(self.row.runs, Runs::SomeImage | Runs::ImageOfFolder);

        let command = words_of([member.get(&["command", "Command", "startCommand"])]);
        // Each function needs only a part of what its package reads.
        let is_one_of_several_functions =
            member.get(&["handler", "Handler"]).is_some() && (members > 1 || !variant.parameters.is_empty());
        let process = match command.is_empty() {
            _ if member.is_job() || is_one_of_several_functions => Process::Task,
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
            gap: self.row.gap.map(phrase),
            mentioned: if process == Process::Task { None } else { self.mentioned(variant) },
            target: self.target(member, under, variant),
            ..Workload::new(self.row.title, variant.name.clone(), name, file, member.span())
        }
    }

    fn code_of(&self, member: &Member<'_>, has_image: bool) -> Option<PathBuf> {
        let folder = paths::folder_of(self.path);
        if let Some(written) =
            member.get(&["CodeUri", "Code", "rootDir", "dockerContext", "path"]).and_then(Node::as_str)
        {
            return [folder, self.survey.folder].into_iter().find_map(|start| self.folder_towards(start, written));
        }
        // Kamal names the image that it builds.
        let is_pulled = has_image && !self.row.files_inherit;
        let has_code = self.survey.under(folder).iter().any(|file| Language::of(file).is_some());
        let is_of_a_service = has_code || files::is_among_deploy_files(self.survey, self.path);
        let runs_folder = matches!(self.row.runs, Runs::CodeOfFolder | Runs::ImageOfFolder);
        (runs_folder && is_of_a_service && !is_pulled).then(|| folder.to_owned())
    }

    /// If the repository shows all that the platform sets, these are the names that may be set.
    fn mentioned(&self, variant: &Variant) -> Option<Mentioned> {
        let reads_other_files =
            ["${file(", "useDotenv", "EnvironmentFiles"].iter().any(|clue| self.document.source.text.contains(clue));
        if self.row.gap.is_some() || reads_other_files {
            return None;
        }
        let base = self.base.as_ref().and_then(|base| base.source.path());
        let files = variant.parameters.iter().map(PathBuf::as_path).chain(base).chain([self.path]);
        Some(Mentioned::in_files(self.survey, &variant.name, files))
    }

    /// A path often leads into a build's output, so the nearest folder that the repository has stands for it.
    fn folder_towards(&self, start: &Path, written: &str) -> Option<PathBuf> {
        let path = paths::join(start, written);
        let mut folders = path.ancestors().take_while(|folder| folder.starts_with(self.survey.folder));
        let nearest = folders.find(|folder| !self.survey.under(folder).is_empty())?;
        (nearest != start || nearest == path).then(|| nearest.to_owned())
    }

    fn target(&self, member: &Member<'_>, under: Option<&Member<'_>>, variant: &Variant) -> Json {
        let own = self.blocks_for(member, variant);
        let mut entries = Vec::new();
        if let Some((under, base)) = under.zip(self.base.as_ref()) {
            // Maps are merged, and a list replaces the one under it.
            let is_replaced = |block: &OwnedBlock| block.is_list && own.iter().any(|own| own.at == block.at);
            let kept = self.blocks_for(under, variant).into_iter().filter(|block| !is_replaced(block));
            entries.extend(kept.map(|block| self.entry(base, 0, block, variant)));
        }
        entries.extend(own.iter().map(|block| self.entry(self.document, self.position, block, variant)));

        let mut target = json!({"variables": entries});
        if !self.row.sets.is_empty() {
            target["provided"] = json!(self.row.sets);
        }
        target
    }

    /// The weakest comes first.
    fn blocks_for<'m>(&self, member: &'m Member<'_>, variant: &Variant) -> Vec<&'m OwnedBlock> {
        let inherits = self.row.sections_inherit || !variant.has_section;
        let outside = member.blocks.iter().filter(|block| inherits && block.section.is_none());
        outside.chain(member.blocks.iter().filter(|block| block.section.as_ref() == Some(&variant.name))).collect()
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
        if variant.is_listed {
            entry["environment"] = json!(variant.name);
        }
        entry
    }
}
