//! Resolves `var`, `local`, `module` and their like. What a resource, a data source or a remote module gives is unknown.

use hcl_edit::expr::TraversalOperator;

use super::expressions::Steps;
use super::interpreter::{Caller, Instance, Interpreter, Repetition, Scope};
use super::module::{Declaration, Module};
use super::traced::{Content, Evaluated, Halt, Traced};
use crate::source::{Span, paths};

/// One evaluation makes no more instances of modules than this.
const MAX_INSTANCES: usize = 2000;
/// A pod names these by their `metadata`, which is written in the repository.
const NAMED_RESOURCES: &[&str] =
    &["kubernetes_config_map", "kubernetes_config_map_v1", "kubernetes_secret", "kubernetes_secret_v1"];

impl Interpreter<'_> {
    pub(super) fn reference(&mut self, root: &str, steps: Steps<'_>, span: Span, scope: &Scope) -> Evaluated {
        let (first, rest) = steps.split_first().ok_or(Halt::Unknown)?;
        let name = self.key(first, scope)?.text()?;
        let module = self.module(scope);

        let value = match (root, name.as_str()) {
            ("var", _) => self.once(scope, root, &name, span, |this| this.variable(&name, scope)),
            ("local", _) => self.local(&name, span, scope),
            ("module", _) => return self.output(&name, rest, span, scope),
            ("path", "module") => Traced::string(paths::relative_name(self.root_folder(), &module.folder), span),
            ("path", "root") => Traced::string(".", span),
            ("terraform" | "tofu", "workspace") => {
                self.workspace_uses.insert(span);
                self.inputs.workspace.clone().ok_or(Halt::Unknown)?
            }
            ("data", "template_file") => return self.rendered(rest, span, scope),
            _ if NAMED_RESOURCES.contains(&root) => {
                let resource = module.block("resource", &format!("{root}.{name}")).ok_or(Halt::Unknown)?;
                let body = self.body(resource, &Scope::new(scope.instance, scope.file));
                // The provider adds attributes of its own.
                return self.traverse(body, rest, scope).map_err(|_| Halt::Unknown);
            }
            _ => return Err(Halt::Unknown),
        };
        self.traverse(value, rest, scope)
    }

    pub(super) fn local(&mut self, name: &str, span: Span, scope: &Scope) -> Traced {
        let module = self.module(scope);
        let mut own = Scope::new(scope.instance, scope.file);
        // Terragrunt's locals see the files that it includes.
        if self.terragrunt.is_some()
            && let Some(included) = scope.get("include")
        {
            own = own.with("include", included.clone());
        }
        self.once(scope, "local", name, span, |this| {
            let local = module.locals.get(name)?;
            Some(this.value(&local.syntax, &own.in_file(local.file)))
        })
    }

    /// Evaluates a named value of the scope's module, the first time that it is asked for.
    fn once(
        &mut self,
        scope: &Scope,
        kind: &str,
        name: &str,
        span: Span,
        evaluate: impl FnOnce(&mut Self) -> Option<Traced>,
    ) -> Traced {
        let address = format!("{kind}.{name}");
        let known = &mut self.instances[scope.instance].known;
        if let Some(value) = known.get(&address) {
            return value.clone();
        }
        known.insert(address.clone(), Traced::unknown(span));

        let value = evaluate(self).unwrap_or_else(|| Traced::unknown(span));
        self.note_name(name, &value);
        self.instances[scope.instance].known.insert(address, value.clone());
        value
    }

    fn variable(&mut self, name: &str, scope: &Scope) -> Option<Traced> {
        let module = self.module(scope);
        let Some(declaration) = module.block("variable", name) else { return self.undeclared(name, scope) };
        let mut given = match self.instances[scope.instance].caller.clone() {
            Some(caller) => self.argument(&caller, name),
            None => self.inputs.values.get(name).cloned(),
        };
        if declaration.flag("nullable") == Some(false) {
            given = given.filter(|value| !value.is_null());
        }

        let mut value = given.or_else(|| self.default(declaration, scope))?;
        if declaration.flag("sensitive") == Some(true) || declaration.flag("ephemeral") == Some(true) {
            self.hide(&value);
        }
        if let Some(constraint) = declaration.attribute("type") {
            self.spend(value.size()).ok()?;
            value = self.convert(&value, constraint.syntax, &Scope::new(scope.instance, constraint.file));
        }
        Some(value)
    }

    fn undeclared(&mut self, name: &str, scope: &Scope) -> Option<Traced> {
        if scope.instance > 0 {
            return None;
        }
        let value = self.inputs.undeclared.get(name)?.clone();
        if self.inputs.hides_undeclared {
            self.hide(&value);
        }
        Some(value)
    }

    fn argument(&mut self, caller: &Caller, name: &str) -> Option<Traced> {
        let module = self.module(&caller.scope);
        let argument = module.block("module", &caller.name)?.attribute(name)?;
        Some(self.value(argument.syntax, &caller.scope.in_file(argument.file)))
    }

    /// A variable's default, unless the deploy is seen to replace it.
    fn default(&mut self, variable: &Declaration, scope: &Scope) -> Option<Traced> {
        let default = variable.attribute("default")?;
        let value = self.value(default.syntax, &Scope::new(scope.instance, default.file));
        if scope.instance > 0 {
            return Some(value);
        }

        // A workspace on a server has variables of its own, and an empty default is there for it to fill.
        let is_empty = value.children().next().is_none() && (!value.is_scalar() || value.partial_text().is_empty());
        let is_left_to_workspace = is_empty && self.module(scope).has_remote_workspace;
        let is_from_deploy = self.inputs.from_deploy.iter().any(|name| name == variable.name());
        (!is_left_to_workspace && !is_from_deploy && !self.inputs.are_open).then_some(value)
    }

    /// Gives `module.NAME.OUTPUT` or `module.NAME[KEY].OUTPUT`, and follows any further steps.
    fn output(&mut self, call: &str, mut steps: Steps<'_>, span: Span, scope: &Scope) -> Evaluated {
        let mut instances = self.instances_of(call, scope).ok_or(Halt::Unknown)?;
        if instances.iter().any(|instance| instance.key.is_some()) {
            let key = self.key(steps.split_off_first().ok_or(Halt::Unknown)?, scope)?.sure()?.text()?;
            instances.retain(|instance| instance.key.as_ref().is_some_and(|own| own.partial_text() == key));
        }
        let inner = &instances.first().ok_or(Halt::Unknown)?.scope;
        let name = self.key(steps.split_off_first().ok_or(Halt::Unknown)?, scope)?.text()?;

        let module = self.module(inner);
        let value = self.once(inner, "output", &name, span, |this| {
            let output = module.block("output", &name)?;
            let written = output.attribute("value")?;
            let value = this.value(written.syntax, &inner.in_file(written.file));
            if output.flag("sensitive") == Some(true) {
                this.hide(&value);
            }
            Some(value)
        });
        self.traverse(value, steps, scope)
    }

    /// The scopes inside the module that a `module` block calls. There are none to give if its code is not at hand.
    pub fn instances_of(&mut self, name: &str, scope: &Scope) -> Option<Vec<Repetition>> {
        if let Some(known) = self.instances[scope.instance].children.get(name).cloned() {
            self.spend(known.len()).ok()?;
            return Some(known);
        }
        let module = self.module(scope);
        let call = module.block("module", name)?;
        let folder = module.folder_called_by(call)?;
        let edge = self.store.files.edge_around(self.root_folder());
        if !self.store.files.stays_inside(edge, &folder) {
            return None;
        }
        let called = Module::load(self.store, &folder);
        let file = called.documents.first()?.id();

        self.instances[scope.instance].children.insert(name.to_owned(), Vec::new());
        let mut instances = Vec::new();
        for Repetition { key, scope } in self.repetitions(call, scope) {
            if self.instances.len() >= MAX_INSTANCES {
                self.spend(usize::MAX).ok()?;
            }
            instances.push(Repetition { key, scope: Scope::new(self.instances.len(), file) });
            self.instances.push(Instance::new(called.clone(), Some(Caller { name: name.to_owned(), scope })));
        }
        self.instances[scope.instance].children.insert(name.to_owned(), instances.clone());
        Some(instances)
    }

    /// Gives `data.template_file.NAME.rendered`, the forerunner of `templatefile`.
    fn rendered(&mut self, steps: Steps<'_>, span: Span, scope: &Scope) -> Evaluated {
        let [name, attribute] = steps else { return Err(Halt::Unknown) };
        if !matches!(attribute.value(), TraversalOperator::GetAttr(word) if word.as_str() == "rendered") {
            return Err(Halt::Unknown);
        }
        let address = format!("template_file.{}", self.key(name, scope)?.text()?);
        let module = self.module(scope);
        let source = module.block("data", &address).ok_or(Halt::Unknown)?;
        let body = self.body(source, &Scope::new(scope.instance, scope.file));

        let variables = body.get("vars").cloned().unwrap_or(Traced::new(Content::Null, span));
        self.template_file(body.get("template").ok_or(Halt::Unknown)?, &variables, span, scope)
    }
}
