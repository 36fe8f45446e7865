//! Parses a template of Go's `text/template`, and keeps only its actions.

use ecow::EcoString;

use crate::source::Span;

/// How deep blocks, `else if` chains and parentheses may nest.
const DEEPEST: usize = 128;

pub enum Statement {
    Action(Pipeline),
    Block(Block),
    Define(EcoString, Vec<Statement>),
}

/// An `if`, a `with` or a `range`.
pub struct Block {
    pub kind: BlockKind,
    pub head: Pipeline,
    pub body: Vec<Statement>,
    pub otherwise: Vec<Statement>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BlockKind {
    If,
    With,
    Range,
}

/// Commands, each of which hands its result to the next as the last argument.
pub struct Pipeline {
    /// The variables that take its result.
    pub variables: Vec<EcoString>,
    /// It has `:=`, and not `=`.
    pub declares: bool,
    pub commands: Vec<Vec<Term>>,
    /// The whole action that it stands in, with its braces.
    pub action: Span,
}

/// One word of a command, with the fields that follow it, as in `$root.Values.port`.
pub struct Term {
    pub base: Base,
    pub fields: Vec<EcoString>,
    pub span: Span,
}

pub enum Base {
    Dot,
    Variable(EcoString),
    Group(Pipeline),
    Text(EcoString),
    Number(usize),
    /// A function's name, or a constant that leads to no value.
    Word(EcoString),
}

/// Parses `text`, which is written at `span`. It gives nothing if Go would refuse the text.
pub fn parse(text: &str, span: Span) -> Option<Vec<Statement>> {
    let mut parser = Parser { text, span, position: 0, action_start: 0, depth: 0 };
    let (statements, ending) = parser.statements()?;
    (ending == Ending::EndOfText).then_some(statements)
}

/// What has ended a list of statements.
#[derive(PartialEq, Eq)]
enum Ending {
    EndOfText,
    End,
    /// The rest of the `else` action is still to be read.
    Else,
}

struct Parser<'a> {
    text: &'a str,
    span: Span,
    position: usize,
    action_start: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn statements(&mut self) -> Option<(Vec<Statement>, Ending)> {
        let mut statements = Vec::new();
        while self.open_action() {
            if self.eat("/*") {
                self.position += self.rest().find("*/")? + 2;
                self.close_action()?;
            } else if self.eat_keyword("end") {
                self.close_action()?;
                return Some((statements, Ending::End));
            } else if self.eat_keyword("else") {
                return Some((statements, Ending::Else));
            } else {
                statements.push(self.nested(Self::statement)?);
            }
        }
        Some((statements, Ending::EndOfText))
    }

    fn nested<T>(&mut self, read: fn(&mut Self) -> Option<T>) -> Option<T> {
        if self.depth == DEEPEST {
            return None;
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn statement(&mut self) -> Option<Statement> {
        for (keyword, kind) in [("if", BlockKind::If), ("with", BlockKind::With), ("range", BlockKind::Range)] {
            if self.eat_keyword(keyword) {
                return self.block(kind).map(Statement::Block);
            }
        }
        if self.eat_keyword("define") {
            let Base::Text(name) = self.term()?.base else { return None };
            self.close_action()?;
            let (body, ending) = self.statements()?;
            return (ending == Ending::End).then_some(Statement::Define(name, body));
        }
        self.whole_action().map(Statement::Action)
    }

    fn block(&mut self, kind: BlockKind) -> Option<Block> {
        let head = self.whole_action()?;
        let (body, ending) = self.statements()?;
        let otherwise = match ending {
            Ending::EndOfText => return None,
            Ending::End => Vec::new(),
            Ending::Else => self.otherwise()?,
        };
        Some(Block { kind, head, body, otherwise })
    }

    /// An `else if` shares its `end` with the block that it continues.
    fn otherwise(&mut self) -> Option<Vec<Statement>> {
        if self.close_action().is_none() {
            return Some(vec![self.nested(Self::statement)?]);
        }
        let (statements, ending) = self.statements()?;
        (ending == Ending::End).then_some(statements)
    }

    fn whole_action(&mut self) -> Option<Pipeline> {
        let pipeline = self.pipeline()?;
        self.close_action()?;
        Some(Pipeline { action: self.span_from(self.action_start), ..pipeline })
    }

    fn pipeline(&mut self) -> Option<Pipeline> {
        let mut pipeline = self.assignment();
        let mut command = Vec::new();
        loop {
            self.skip_blanks();
            if [")", "}}", "-}}"].iter().any(|end| self.rest().starts_with(end)) {
                break;
            }
            if self.eat("|") {
                pipeline.commands.push(std::mem::take(&mut command));
            } else {
                command.push(self.term()?);
            }
        }
        pipeline.commands.push(command);
        pipeline.commands.retain(|command| !command.is_empty());
        Some(pipeline)
    }

    /// Starts a pipeline, and reads its `$key, $value :=` if it has one.
    fn assignment(&mut self) -> Pipeline {
        let start = self.position;
        let mut variables = Vec::new();
        while self.eat("$") {
            variables.push(self.name().into());
            if !self.eat(",") {
                break;
            }
        }
        let declares = self.eat(":=");
        if !declares && !self.eat("=") {
            variables.clear();
            self.position = start;
        }
        Pipeline { variables, declares, commands: Vec::new(), action: self.span_from(self.action_start) }
    }

    fn term(&mut self) -> Option<Term> {
        self.skip_blanks();
        let start = self.position;
        let base = self.base()?;
        let mut fields = Vec::new();
        while self.rest().starts_with('.') {
            self.position += 1;
            let name = self.name();
            if !name.is_empty() {
                fields.push(name.into());
            }
        }
        Some(Term { base, fields, span: self.span_from(start) })
    }

    fn base(&mut self) -> Option<Base> {
        let first = self.rest().chars().next()?;
        match first {
            '.' => Some(Base::Dot),
            '"' | '`' | '\'' => self.quoted(first).map(Base::Text),
            '$' => {
                self.position += 1;
                Some(Base::Variable(self.name().into()))
            }
            '(' => {
                self.position += 1;
                let pipeline = self.nested(Self::pipeline)?;
                self.eat(")").then_some(Base::Group(pipeline))
            }
            '-' | '+' => {
                self.position += 1;
                Some(Base::Word(self.name().into()))
            }
            _ => match self.name() {
                // A `block` defines a template and runs it. Charts hardly ever have one, so it is not followed.
                "" | "block" => None,
                word => Some(word.parse().map_or_else(|_| Base::Word(word.into()), Base::Number)),
            },
        }
    }

    /// Escapes stay as they are written, since no key of a value has one.
    fn quoted(&mut self, quote: char) -> Option<EcoString> {
        let inside = &self.rest()[1..];
        let mut characters = inside.char_indices();
        while let Some((offset, character)) = characters.next() {
            if character == quote {
                self.position += offset + 2;
                return Some(inside[..offset].into());
            }
            if character == '\\' && quote != '`' {
                characters.next();
            }
        }
        None
    }

    fn name(&mut self) -> &'a str {
        let rest = self.rest();
        let length = rest.len() - rest.trim_start_matches(is_in_name).len();
        self.position += length;
        &rest[..length]
    }

    fn open_action(&mut self) -> bool {
        let Some(offset) = self.rest().find("{{") else { return false };
        self.action_start = self.position + offset;
        self.position = self.action_start + 2;
        if self.rest().strip_prefix('-').is_some_and(|rest| rest.starts_with(char::is_whitespace)) {
            self.position += 1;
        }
        true
    }

    fn close_action(&mut self) -> Option<()> {
        (self.eat("-}}") || self.eat("}}")).then_some(())
    }

    fn eat_keyword(&mut self, keyword: &str) -> bool {
        self.skip_blanks();
        let is_whole_word = self.rest().strip_prefix(keyword).is_some_and(|rest| !rest.starts_with(is_in_name));
        is_whole_word && self.eat(keyword)
    }

    fn eat(&mut self, token: &str) -> bool {
        self.skip_blanks();
        let is_next = self.rest().starts_with(token);
        if is_next {
            self.position += token.len();
        }
        is_next
    }

    fn skip_blanks(&mut self) {
        self.position = self.text.len() - self.rest().trim_start().len();
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// Quotes and escapes make a YAML string differ from its spelling, and then all of it stands for each part.
    fn span_from(&self, start: usize) -> Span {
        if self.span.len() == self.text.len() { self.span.part(start..self.position) } else { self.span }
    }
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}
