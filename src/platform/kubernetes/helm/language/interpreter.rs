//! Runs templates on paths in place of values. It takes every branch once, and notes what is read there.

use std::rc::Rc;

use ecow::EcoString;
use foldhash::{HashMap, HashSet};

use super::operand::{Operand, Possibility, Reference, references};
use super::path_tree::{ANY, ValuePath};
use super::reads::{Guard, Print, ValueReads};
use super::syntax::{self, Base, Block, BlockKind, Pipeline, Statement, Term};
use crate::diagnostic::decision;
use crate::source::Span;

/// Past these limits, what is not followed counts as read whole.
const MOST_STEPS: usize = 1_000_000;
const DEEPEST_NESTING: usize = 200;
const DEEPEST_PATH: usize = 32;
const MOST_POSSIBILITIES: usize = 32;

/// A file in the `templates` folder of a chart or of a subchart.
pub struct Template {
    pub snippet: TemplateText,
    /// The value that switches its subchart off if it is false.
    pub switch: Option<ValuePath>,
}

/// A text in the template language.
pub struct TemplateText {
    pub text: String,
    pub span: Span,
    /// Where the values of its chart lie.
    pub prefix: ValuePath,
}

/// What `templates` read. `others` are the values and files that they may hand to `tpl`.
///
/// A subchart's own templates come after its parent's, whose definitions win.
pub fn follow(templates: &[Template], others: &[TemplateText]) -> ValueReads {
    let parse = |snippet: &TemplateText| syntax::parse(&snippet.text, snippet.span);
    let parsed = Vec::from_iter(templates.iter().map(|template| parse(&template.snippet)));
    let parsed_others = Vec::from_iter(others.iter().map(|snippet| parse(snippet).unwrap_or_default()));

    let mut interpreter = Interpreter::default();
    let mut definitions = Vec::new();
    for (Template { snippet, .. }, statements) in templates.iter().zip(&parsed) {
        interpreter.prefixes.insert(snippet.prefix.clone());
        for statement in statements.iter().flatten() {
            if let Statement::Define(name, body) = statement {
                interpreter.definitions.entry(name).or_insert(body);
                definitions.push((body, &snippet.prefix));
            }
        }
    }

    for (Template { snippet, switch }, statements) in templates.iter().zip(&parsed) {
        let demands = Vec::from_iter(switch.iter().map(|path| (path.clone(), true)));
        interpreter.guards = vec![Rc::new(Guard { demands, is_understood: true, ..Guard::default() })];
        match statements {
            Some(statements) => interpreter.run_from_top(statements, &snippet.prefix),
            None => {
                decision!("a template can't be followed, so all of its chart's values count as read");
                interpreter.give_up();
            }
        }
    }

    // These may be run under a name that is computed, so they count as reads and prove no print.
    let certain_prints = interpreter.reads.prints.len();
    let certain_defaults = interpreter.reads.defaulted.len();
    interpreter.is_in_dead_code = !interpreter.has_computed_include;
    definitions.retain(|(body, _)| !interpreter.called.contains(&body.as_ptr()));
    for (body, prefix) in definitions {
        interpreter.run_from_top(body, prefix);
    }
    interpreter.is_in_dead_code = false;
    for (snippet, statements) in others.iter().zip(&parsed_others) {
        interpreter.run_from_top(statements, &snippet.prefix);
    }
    interpreter.reads.prints.truncate(certain_prints);
    interpreter.reads.defaulted.truncate(certain_defaults);
    interpreter.reads
}

#[derive(Default)]
pub struct Interpreter<'a> {
    pub reads: ValueReads,
    definitions: HashMap<&'a str, &'a [Statement]>,
    /// Where the values of each subchart lie.
    prefixes: HashSet<ValuePath>,
    /// The bodies of the named templates that have been run.
    called: HashSet<*const Statement>,
    /// The names of those that are being run.
    calls: Vec<EcoString>,
    guards: Vec<Rc<Guard>>,
    dot: Operand,
    /// A later variable hides an earlier one. The empty name is `$`.
    variables: Vec<(EcoString, Operand)>,
    /// The values that have been looked at, while the head of a block is evaluated.
    tested: Option<Vec<(ValuePath, Span)>>,
    has_computed_include: bool,
    /// Nothing runs the current definition, so the chart's context is only a guess at what it is given.
    is_in_dead_code: bool,
    steps: usize,
    nesting: usize,
}

impl Interpreter<'_> {
    fn run_from_top(&mut self, statements: &[Statement], prefix: &ValuePath) {
        self.run_template(statements, vec![Possibility::Context(prefix.clone())]);
    }

    /// A template sees none of its caller's variables.
    fn run_template(&mut self, statements: &[Statement], dot: Operand) {
        let outer_variables = std::mem::replace(&mut self.variables, vec![(EcoString::new(), dot.clone())]);
        self.run_with(statements, dot);
        self.variables = outer_variables;
    }

    fn run_with(&mut self, statements: &[Statement], dot: Operand) {
        if self.nesting > DEEPEST_NESTING {
            return self.give_up();
        }
        let outer_dot = std::mem::replace(&mut self.dot, dot);
        let outer_variables = self.variables.len();
        self.nesting += 1;
        for statement in statements {
            match statement {
                _ if self.is_exhausted() => break,
                Statement::Action(pipeline) => self.action(pipeline),
                Statement::Block(block) => self.block(block),
                Statement::Define(..) => {}
            }
        }
        self.nesting -= 1;
        self.variables.truncate(outer_variables);
        self.dot = outer_dot;
    }

    fn is_exhausted(&mut self) -> bool {
        self.steps += 1;
        if self.steps > MOST_STEPS {
            self.give_up();
        }
        self.steps > MOST_STEPS
    }

    fn give_up(&mut self) {
        self.reads.take_whole(&[]);
        self.reads.extended.insert(Vec::new());
    }

    fn action(&mut self, pipeline: &Pipeline) {
        let result = self.pipeline(pipeline);
        if !pipeline.variables.is_empty() {
            return self.assign(pipeline, result);
        }
        self.lose(&result);
        for Reference { path, span, .. } in references(&result).filter(|reference| !reference.is_optional) {
            let guards = self.guards.clone();
            self.reads.prints.push(Print { path: path.clone(), span: *span, action: pipeline.action, guards });
        }
    }

    /// Any branch may be the one that runs, so `=` adds to what a variable may be.
    fn assign(&mut self, pipeline: &Pipeline, result: Operand) {
        let Some((name, keys)) = pipeline.variables.split_last() else { return };
        if pipeline.declares {
            self.variables.extend(keys.iter().map(|key| (key.clone(), Operand::new())));
            self.variables.push((name.clone(), result));
        } else if let Some(position) = self.variables.iter().rposition(|(known, _)| known == name) {
            let earlier = std::mem::take(&mut self.variables[position].1);
            self.variables[position].1 = self.any_of(vec![earlier, result]);
        }
    }

    fn block(&mut self, block: &Block) {
        let outer_tested = self.tested.replace(Vec::new());
        let head = self.pipeline(&block.head);
        let tested = std::mem::replace(&mut self.tested, outer_tested).unwrap_or_default();
        self.reads.tested.extend(tested.iter().map(|(path, _)| path.clone()));
        let mut guard = Guard { tested, demands: Vec::new(), is_understood: true };
        self.add_demands(&block.head, &mut guard);

        let subject = if block.kind == BlockKind::Range { self.member(&head, None, block.head.action) } else { head };
        let dot = if block.kind == BlockKind::If { self.dot.clone() } else { subject.clone() };
        let outer_variables = self.variables.len();
        self.assign(&block.head, subject);

        let negated = guard.negated();
        self.run_guarded(&block.body, guard, dot);
        self.run_guarded(&block.otherwise, negated, self.dot.clone());
        self.variables.truncate(outer_variables);
    }

    fn run_guarded(&mut self, statements: &[Statement], guard: Guard, dot: Operand) {
        self.guards.push(Rc::new(guard));
        self.run_with(statements, dot);
        self.guards.pop();
    }

    /// Understands a value alone, its `not`, and an `and` of those.
    fn add_demands(&mut self, head: &Pipeline, guard: &mut Guard) {
        let [command] = &head.commands[..] else {
            guard.is_understood = false;
            return;
        };
        match &command[..] {
            [term] => self.add_demand(term, true, guard),
            [Term { base: Base::Word(name), .. }, term] if name == "not" => self.add_demand(term, false, guard),
            [Term { base: Base::Word(name), .. }, terms @ ..] if name == "and" => {
                for term in terms {
                    self.add_demand(term, true, guard);
                }
            }
            _ => guard.is_understood = false,
        }
    }

    fn add_demand(&mut self, term: &Term, is_true: bool, guard: &mut Guard) {
        match &term.base {
            Base::Group(inner) if is_true && term.fields.is_empty() => self.add_demands(inner, guard),
            Base::Group(_) => guard.is_understood = false,
            _ => match &self.term(term)[..] {
                [Possibility::Value(value)] if !value.is_optional => guard.demands.push((value.path.clone(), is_true)),
                _ => guard.is_understood = false,
            },
        }
    }

    fn pipeline(&mut self, pipeline: &Pipeline) -> Operand {
        let mut result = None;
        for command in &pipeline.commands {
            let Some((first, rest)) = command.split_first() else { continue };
            let mut arguments = Vec::new();
            for term in rest {
                arguments.push(self.term(term));
            }
            arguments.extend(result);

            result = Some(match &first.base {
                Base::Word(name) => self.call(name, arguments, rest.last().unwrap_or(first).span),
                _ if arguments.is_empty() => self.term(first),
                // It is a method, such as `.Files.Get`.
                _ => self.derived(arguments),
            });
        }
        result.unwrap_or_default()
    }

    fn term(&mut self, term: &Term) -> Operand {
        self.steps += 1;
        let mut operand = match &term.base {
            Base::Dot => self.dot.clone(),
            Base::Variable(name) => self
                .variables
                .iter()
                .rfind(|(known, _)| known == name)
                .map(|(_, value)| value.clone())
                .unwrap_or_default(),
            Base::Group(pipeline) => self.pipeline(pipeline),
            Base::Text(text) => vec![Possibility::Text(text.clone())],
            Base::Number(number) => vec![Possibility::Number(*number)],
            Base::Word(word) if word == "true" => vec![Possibility::Text(word.clone())],
            Base::Word(_) => Operand::new(),
        };
        for field in &term.fields {
            operand = self.member(&operand, Some(field), term.span);
        }
        self.look_at(&operand, term.span);
        operand
    }

    /// Notes the operand as tested, if it stands in the head of a block.
    pub fn look_at(&mut self, operand: &Operand, span: Span) {
        if let Some(tested) = &mut self.tested {
            tested.extend(references(operand).map(|reference| (reference.path.clone(), span)));
        }
    }

    /// What lies under `key` in the operand, or under any key if that is not known.
    pub fn member(&mut self, operand: &Operand, key: Option<&str>, span: Span) -> Operand {
        let mut members = Operand::new();
        for possibility in operand {
            match possibility {
                Possibility::Context(prefix) if key == Some("Values") => {
                    members.push(Possibility::Value(Reference { path: prefix.clone(), span, is_optional: false }));
                }
                Possibility::Context(prefix) if matches!(key, None | Some("Subcharts")) => self.lose_chart(prefix),
                Possibility::Value(outer) if outer.path.len() == DEEPEST_PATH => self.reads.take_whole(&outer.path),
                Possibility::Value(outer) => {
                    let path = self.path_under(&outer.path, key.unwrap_or(ANY));
                    self.reads.name(&path, span);
                    members.push(Possibility::Value(Reference { path, span, is_optional: outer.is_optional }));
                }
                Possibility::Collection(entries) => {
                    let wanted = entries.iter().filter(|(own, _)| key.is_none_or(|key| own == key));
                    members.extend(wanted.flat_map(|(_, member)| member).cloned());
                }
                _ => {}
            }
        }
        self.bounded(members)
    }

    /// Each subchart's `global` is the top chart's.
    fn path_under(&self, outer: &ValuePath, key: &str) -> ValuePath {
        let is_global = key == "global" && self.prefixes.contains(outer);
        let mut path = if is_global { ValuePath::new() } else { outer.clone() };
        path.push(key.into());
        path
    }

    /// Runs a named template. One that isn't known may read all that it is given.
    pub fn include(&mut self, name: Option<&EcoString>, dot: Operand) {
        let known = name.and_then(|name| Some((name, *self.definitions.get(name.as_str())?)));
        match known {
            Some((name, body)) if !self.calls.contains(name) => {
                self.called.insert(body.as_ptr());
                self.calls.push(name.clone());
                self.run_template(body, dot);
                self.calls.pop();
            }
            // A computed name is a file's or a definition's, and each of those is run with the chart's context anyway.
            None if name.is_none() => {
                self.has_computed_include = true;
                self.lose_all_but_contexts(dot);
            }
            _ => self.lose(&dot),
        }
    }

    /// The result may be any of the operands, so each provides for the absence of the others.
    pub fn any_of(&mut self, operands: Vec<Operand>) -> Operand {
        let mut all = Vec::from_iter(operands.into_iter().flatten());
        // A name that is one of several is as good as unknown.
        all.retain(|possibility| !matches!(possibility, Possibility::Text(_) | Possibility::Number(_)));
        for possibility in &mut all {
            if let Possibility::Value(reference) | Possibility::Derived(reference) = possibility {
                reference.is_optional = true;
                self.reads.tested.insert(reference.path.clone());
            }
        }
        self.bounded(all)
    }

    /// The result of a function that may read all of its arguments.
    pub fn derived(&mut self, arguments: Vec<Operand>) -> Operand {
        let mut result = Operand::new();
        for argument in &arguments {
            self.lose(argument);
            result.extend(references(argument).cloned().map(Possibility::Derived));
        }
        self.bounded(result)
    }

    fn bounded(&mut self, operand: Operand) -> Operand {
        if operand.len() <= MOST_POSSIBILITIES {
            return operand;
        }
        self.lose(&operand);
        Operand::new()
    }

    /// Stops following an operand, all of which then counts as read.
    pub fn lose(&mut self, operand: &Operand) {
        let mut waiting = Vec::from_iter(operand);
        while let Some(possibility) = waiting.pop() {
            match possibility {
                _ if self.is_exhausted() => return,
                Possibility::Context(prefix) => self.lose_chart(prefix),
                Possibility::Value(Reference { path, .. }) if self.prefixes.contains(path) => self.lose_chart(path),
                Possibility::Value(reference) => self.reads.take_whole(&reference.path),
                Possibility::Collection(entries) => waiting.extend(entries.iter().flat_map(|(_, member)| member)),
                _ => {}
            }
        }
    }

    pub fn lose_all_but_contexts(&mut self, mut operand: Operand) {
        operand.retain(|possibility| !matches!(possibility, Possibility::Context(_)));
        self.lose(&operand);
    }

    fn lose_chart(&mut self, prefix: &ValuePath) {
        if self.is_in_dead_code {
            return;
        }
        self.reads.take_whole(prefix);
        self.reads.take_whole(&["global".into()]);
    }
}
