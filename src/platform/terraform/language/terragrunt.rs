//! Terragrunt's files: the module that a unit runs, and the inputs that it gives that module.
//!
//! The rules are those of "Configuration Blocks and Attributes" and "Built-in Functions" in Terragrunt's docs. What
//! comes from a `dependency`, from the shell or from a command is unknown.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use hcl_edit::structure::{Block, Body};

use super::blocks::object;
use super::interpreter::{Folders, Inputs, Instance, Interpreter, Scope};
use super::module::Module;
use super::traced::{Content, Evaluated, Halt, Members, Traced};
use crate::input::interpolate::UNKNOWN;
use crate::parse::{Format, Role};
use crate::source::{Span, paths};

/// A folder with this file is a unit, which is what Terragrunt applies.
pub const UNIT_FILE: &str = "terragrunt.hcl";
/// One evaluation reads no more of Terragrunt's files than this, which also ends a cycle.
const MAX_FILES: usize = 64;

/// What one of Terragrunt's files says, together with those that it includes.
#[derive(Default)]
pub struct Unit {
    /// `terraform.source`
    source: Option<Traced>,
    inputs: Members,
    locals: Members,
    /// A file that Terragrunt generates may declare a variable as sensitive.
    may_generate_secrets: bool,
}

/// Where the code that a unit runs is.
pub enum Code {
    Local(PathBuf),
    Remote,
}

impl Unit {
    pub fn inputs_as_map(&self, span: Span) -> Traced {
        Traced::map(self.inputs.clone(), span)
    }

    /// Terragrunt passes its inputs as `TF_VAR_` variables, so all else lies over them.
    pub fn give_to(self, inputs: &mut Inputs) {
        inputs.values.extend(self.inputs.all.into_iter().map(|(name, member)| (name, member.value)));
        inputs.undeclared = inputs.values.clone();
        inputs.are_open = self.inputs.is_open;
        inputs.hides_undeclared = self.may_generate_secrets;
    }

    /// This is what `read_terragrunt_config` gives, and what `include.NAME` stands for.
    fn exposed(&self, span: Span) -> Traced {
        object([("inputs", self.inputs_as_map(span)), ("locals", Traced::map(self.locals.clone(), span))], span)
    }

    /// A deep merge joins maps and lists, which is not followed here, so what both set is then unknown.
    fn lay_over(&mut self, under: Self, is_deep: bool) {
        self.source = self.source.take().or(under.source);
        self.may_generate_secrets |= under.may_generate_secrets;
        self.inputs.is_open |= under.inputs.is_open;
        for (name, member) in under.inputs.all {
            match self.inputs.all.get_mut(&name) {
                Some(own) if is_deep && !own.value.is_scalar() => own.value = Traced::unknown(own.value.span),
                Some(_) => {}
                None => {
                    self.inputs.all.insert(name, member);
                }
            }
        }
    }
}

impl Interpreter<'_> {
    /// Gives nothing if `folder` is no unit.
    pub fn terragrunt_unit(&mut self, folder: &Path) -> Option<Unit> {
        self.terragrunt_file(&folder.join(UNIT_FILE), folder).ok()
    }

    /// A source in another repository counts as local if the folder after its `//` is a module here too.
    pub fn code_of(&self, unit: &Unit, folder: &Path) -> Code {
        let Some(source) = &unit.source else { return Code::Local(folder.to_owned()) };
        let text = source.partial_text();
        let address = text.split('?').next().unwrap_or_default();
        let edge = self.store.files.edge_around(folder);

        let path = if address.starts_with(['.', '/']) {
            paths::join(folder, address)
        } else if let Some((repository, inner)) = address.rsplit_once("//")
            && !repository.ends_with(':')
            && !repository.starts_with("tfr:")
        {
            paths::join(edge, inner)
        } else {
            return Code::Remote;
        };
        let is_here = !address.contains(UNKNOWN) && self.store.files.stays_inside(edge, &path);
        if is_here && !Module::load(self.store, &path).documents.is_empty() { Code::Local(path) } else { Code::Remote }
    }

    fn terragrunt_file(&mut self, path: &Path, unit: &Path) -> Evaluated<Unit> {
        let edge = self.store.files.edge_around(unit);
        let is_here = self.store.files.stays_inside(edge, path) && self.store.files.is_file(path);
        if !is_here || self.instances.len() > MAX_FILES {
            return Err(Halt::Unknown);
        }
        let document = self.store.load(path, Format::Hcl, Role::Data);
        let body = if document.broken { None } else { hcl_edit::parser::parse_body(&document.source.text).ok() };
        let scope = Scope::new(self.instances.len(), document.id());
        let module = Module::of_one_file(paths::folder_of(path), document);
        self.instances.push(Instance::new(Arc::new(module), None));

        let folders = Folders { unit: unit.to_owned(), own: paths::folder_of(path).to_owned() };
        let outer = self.terragrunt.replace(folders);
        let read = self.nested(|this| Ok(this.terragrunt_body(&body.unwrap_or_default(), scope, unit)));
        self.terragrunt = outer;
        read
    }

    fn terragrunt_body(&mut self, body: &Body, mut scope: Scope, folder: &Path) -> Unit {
        let span = Span::new(scope.file, 0..0);
        let mut included = Vec::new();
        let mut exposed = Members::default();
        for block in body.get_blocks("include") {
            let unit = self.included(block, &scope, folder);
            if let Some(label) = block.labels.first() {
                exposed.insert(Traced::string(label.as_str(), span), unit.exposed(span));
            }
            included.push((unit, self.argument_of(block, "merge_strategy", &scope).map(|name| name.partial_text())));
        }
        scope = scope.with("include", Traced::map(exposed, span));

        let mut unit = self.own_part(body, &scope);
        for (under, strategy) in included.into_iter().rev() {
            if strategy.as_deref() != Some("no_merge") {
                unit.lay_over(under, strategy.as_deref() == Some("deep"));
            }
        }
        unit
    }

    /// A file that can't be found may give any input.
    fn included(&mut self, block: &Block, scope: &Scope, folder: &Path) -> Unit {
        let name = self.argument_of(block, "path", scope).and_then(|path| path.text().ok());
        let unit = name.and_then(|name| self.terragrunt_file(&paths::join(folder, name.as_str()), folder).ok());
        unit.unwrap_or_else(|| Unit { inputs: Members { is_open: true, ..Members::default() }, ..Unit::default() })
    }

    fn own_part(&mut self, body: &Body, scope: &Scope) -> Unit {
        let mut unit = Unit::default();
        for local in body.get_blocks("locals").flat_map(|block| block.body.attributes()) {
            let name = Traced::string(local.key.as_str(), scope.span(&local.key));
            let value = self.local(local.key.as_str(), name.span, scope);
            unit.locals.insert(name, value);
        }

        if let Some(inputs) = body.get_attribute("inputs") {
            match self.value(&inputs.value, scope).content {
                Content::Map(members) => unit.inputs = Arc::unwrap_or_clone(members),
                _ => unit.inputs.is_open = true,
            }
        }
        for block in body.get_blocks("terraform") {
            unit.source = self.argument_of(block, "source", scope);
            let mut arguments = block.body.get_blocks("extra_arguments").map(|extra| extra.body.to_string());
            unit.inputs.is_open |= arguments.any(|text| text.contains("var_files") || text.contains("-var"));
        }
        for block in body.get_blocks("generate") {
            let text = self.argument_of(block, "contents", scope).filter(|text| !text.is_unknown());
            unit.may_generate_secrets |= text.is_none_or(|text| text.partial_text().contains("sensitive"));
        }
        unit
    }

    fn argument_of(&mut self, block: &Block, name: &str, scope: &Scope) -> Option<Traced> {
        Some(self.value(&block.body.get_attribute(name)?.value, scope))
    }

    /// The functions that Terragrunt adds to Terraform's.
    pub(super) fn terragrunt_function(&mut self, name: &str, arguments: &[Traced], span: Span) -> Evaluated {
        let Folders { unit, own } = self.terragrunt.clone().ok_or(Halt::Unknown)?;
        let top = self.store.files.edge_around(&unit).to_owned();
        let whole = |path: &Path| Traced::string(paths::text_of(path.as_os_str()).replace('\\', "/"), span);
        let between = |from: &Path, to: &Path| Traced::string(paths::relative_name(from, to), span);

        Ok(match (name, arguments) {
            ("find_in_parent_folders", _) => {
                let name = arguments.first().map_or(Ok(UNIT_FILE.into()), Traced::text)?;
                let folders = unit.ancestors().skip(1).take_while(|folder| folder.starts_with(&top));
                let mut paths = folders.map(|folder| paths::join(folder, name.as_str()));
                let found = paths.find(|path| path.starts_with(&top) && self.store.files.exists(path));
                found.map(|path| whole(&path)).or(arguments.get(1).cloned()).ok_or(Halt::Unknown)?
            }
            ("read_terragrunt_config", [name, ..]) => {
                let path = paths::join(&unit, name.sure()?.text()?.as_str());
                self.terragrunt_file(&path, paths::folder_of(&path))?.exposed(span)
            }
            ("get_terragrunt_dir", []) => whole(&unit),
            ("get_parent_terragrunt_dir", []) => whole(&own),
            ("get_repo_root", []) => whole(&top),
            ("get_path_from_repo_root", []) => between(&top, &unit),
            ("get_path_to_repo_root", []) => between(&unit, &top),
            ("path_relative_to_include", []) if own != unit => between(&own, &unit),
            ("path_relative_from_include", []) if own != unit => between(&unit, &own),
            _ => return Err(Halt::Unknown),
        })
    }
}
