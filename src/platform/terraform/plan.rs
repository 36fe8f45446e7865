//! Evaluates one root module with one set of inputs, and gathers what it would deploy. Its targets share the result.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ecow::EcoString;
use foldhash::{HashMap, HashSet};

use super::containers::{self, Container, Deployed, Resource};
use super::language::{self, Inputs, Interpreter, Module, Scope, Traced, UNIT_FILE};
use super::{commands, var_files};
use crate::diagnostic::{Code, Finding, Secrets};
use crate::input::FileRef;
use crate::parse::{Document, Format, Role, Store};
use crate::source::{Span, paths};
use crate::tree::Key;

/// Modules call one another no deeper than this, which also ends a module that calls itself.
const MAX_CALL_DEPTH: usize = 16;

/// What `terraform apply` would be run with.
#[derive(Clone, Default)]
pub struct Invocation {
    /// A root module, or one of Terragrunt's units.
    pub folder: PathBuf,
    pub var_files: Vec<FileRef>,
    /// Scripts and workflows that pass values.
    pub set_by: Vec<FileRef>,
    pub from_deploy: Vec<EcoString>,
    pub workspace: Option<Key>,
}

pub struct Evaluation {
    pub containers: Vec<Container>,
    /// The resources whose containers can't be evaluated, by their addresses.
    pub unknown: Vec<(String, Span)>,
    pub files: Vec<PathBuf>,
    pub findings: Vec<Finding>,
    pub secrets: Secrets,
    /// The budget ran out, so there may be more containers.
    pub is_cut_short: bool,
    /// The workspaces that the code names, if none was given.
    pub workspaces: BTreeSet<EcoString>,
}

impl Invocation {
    /// Gives nothing if the folder is no module.
    pub fn evaluate(&self, store: &Store) -> Option<Arc<Evaluation>> {
        let root = Module::load(store, &self.folder);
        let unit_file = self.folder.join(UNIT_FILE);
        let start = match root.documents.first() {
            Some(document) => document.start(),
            None if store.files.is_file(&unit_file) => store.load(&unit_file, Format::Hcl, Role::Data).start(),
            None => return None,
        };
        let var_files = Vec::from_iter(self.var_files.iter().map(|file| &file.path));
        let set_by = Vec::from_iter(self.set_by.iter().map(|file| &file.path));
        let workspace = self.workspace.as_ref().map(|workspace| &workspace.name);
        let key = format!("{:?}", (&self.folder, var_files, set_by, &self.from_deploy, workspace));
        Some(store.share(key, || self.evaluate_afresh(store, root, start)))
    }

    fn evaluate_afresh(&self, store: &Store, root: Arc<Module>, start: Span) -> Evaluation {
        let mut interpreter = Interpreter::new(store, root);
        let mut findings = Vec::new();
        let mut documents = Vec::new();
        let mut inputs = Inputs {
            from_deploy: self.from_deploy.clone(),
            workspace: self.workspace.as_ref().map(|name| Traced::string(name.name.clone(), name.span)),
            ..Inputs::default()
        };

        let mut resources = Vec::new();
        let mut automatic = var_files::automatic(store, &self.folder);
        if let Some(unit) = interpreter.terragrunt_unit(&self.folder) {
            match interpreter.code_of(&unit, &self.folder) {
                language::Code::Local(folder) if folder == self.folder => {}
                language::Code::Local(folder) => {
                    automatic.splice(..0, var_files::automatic(store, &folder));
                    interpreter.replace_root(Module::load(store, &folder));
                }
                language::Code::Remote => resources.push(remote_unit(&self.folder, unit.inputs_as_map(start))),
            }
            unit.give_to(&mut inputs);
        }

        let scripts = Vec::from_iter(self.set_by.iter().map(|file| commands::load(store, &file.path)));
        inputs.values.extend(passed_by(&scripts, false));
        let automatic = automatic.into_iter().map(FileRef::new);
        for file in automatic.chain(self.var_files.iter().cloned()) {
            let document = var_files::load(store, &file.path);
            findings.extend(faults_of(&document, file.named_at));
            for member in interpreter.variables_in(&document).seen_members() {
                inputs.values.insert(member.key.partial_text(), member.value.clone());
            }
            documents.push(document);
        }
        inputs.values.extend(passed_by(&scripts, true));
        documents.extend(scripts);

        let scope = interpreter.start(inputs, start.file);
        gather(&mut interpreter, &scope, "", 0, &mut resources);
        let Deployed { mut containers, unknown } = containers::of(&mut interpreter, &resources);
        let is_cut_short = interpreter.is_exhausted();
        if is_cut_short {
            for container in &mut containers {
                container.gaps.push("Terraform code that takes too long to evaluate".to_owned());
            }
        }

        let mut seen = HashSet::default();
        for document in interpreter.modules().flat_map(|module| &module.documents) {
            if seen.insert(document.id()) {
                findings.extend(faults_of(document, None));
                documents.push(Arc::clone(document));
            }
        }
        documents.extend(interpreter.documents.into_iter().filter(|document| seen.insert(document.id())));
        let mut seen = HashSet::default();
        findings.extend(interpreter.findings.into_iter().filter(|finding| seen.insert(finding.at.span)));

        let files = documents.iter().filter_map(|document| document.source.path().map(PathBuf::from)).collect();
        let Interpreter { secrets, workspaces, .. } = interpreter;
        Evaluation { containers, unknown, files, findings, secrets, is_cut_short, workspaces }
    }
}

/// The values that scripts pass in one of the two ways. A name that gets several is unknown.
fn passed_by(scripts: &[Arc<Document>], beats_files: bool) -> HashMap<EcoString, Traced> {
    let mut values: HashMap<EcoString, Traced> = HashMap::default();
    for script in scripts {
        for assignment in commands::assignments(&script.source.text) {
            if assignment.beats_files != beats_files {
                continue;
            }
            let unknown = Traced::unknown(commands::span_of(script, assignment.name));
            let value = assignment.value.map(|text| Traced::string(text, commands::span_of(script, text)));
            let value = value.unwrap_or(unknown.clone());
            let known = values.entry(assignment.name.into()).or_insert(value.clone());
            if known.text() != value.text() {
                *known = unknown;
            }
        }
    }
    values
}

/// The inputs of a unit whose code is not at hand are read as the arguments of a remote module are.
fn remote_unit(folder: &Path, inputs: Traced) -> Resource {
    let address = format!("module.{}", paths::file_name(folder));
    Resource { kind: "module".to_owned(), address, body: inputs, ignored_changes: Vec::new() }
}

/// Terraform refuses to go on with a file that it can't parse.
fn faults_of(document: &Document, named_at: Option<Span>) -> Vec<Finding> {
    let mut faults = Vec::from_iter(document.problems_for(named_at).filter(|fault| fault.blocks));
    for fault in &mut faults {
        if fault.code == Code::Syntax {
            fault.code = Code::InvalidManifest;
        }
    }
    faults
}

/// Evaluates the resources of interest in a module, and in those that it calls.
fn gather(interpreter: &mut Interpreter<'_>, scope: &Scope, prefix: &str, depth: usize, found: &mut Vec<Resource>) {
    let module = interpreter.module(scope);
    let mut blocks = Vec::from_iter(module.blocks("resource").filter(|block| containers::is_read(block.kind())));

    for call in module.blocks("module") {
        let Some(instances) = interpreter.instances_of(call.name(), scope) else {
            blocks.push(call);
            continue;
        };
        if depth >= MAX_CALL_DEPTH {
            continue;
        }
        for instance in &instances {
            let prefix = format!("{prefix}module.{}{}.", call.name(), subscript(instance.key.as_ref()));
            gather(interpreter, &instance.scope, &prefix, depth + 1, found);
        }
    }

    for block in blocks {
        for copy in interpreter.repetitions(block, scope) {
            if interpreter.is_exhausted() {
                return;
            }
            found.push(Resource {
                kind: block.kind().to_owned(),
                address: format!("{prefix}{}.{}{}", block.kind(), block.name(), subscript(copy.key.as_ref())),
                body: interpreter.body(block, &copy.scope),
                ignored_changes: block.ignored_changes().into_iter().map(str::to_owned).collect(),
            });
        }
    }
}

/// The end of an address that tells one copy of a block from the others.
fn subscript(key: Option<&Traced>) -> String {
    match key.map(Traced::text) {
        None => String::new(),
        Some(Ok(key)) => format!("[{key}]"),
        Some(Err(_)) => "[*]".to_owned(),
    }
}
