//! Runs tree-sitter on a file, and has its statements lowered.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use tree_sitter::{Language, Node, ParseOptions, ParseState, Parser, Point, Tree};

use super::front_end::FrontEnd;
use super::lowering::Lowering;
use super::respelling;
use super::tree::{Module, Syntax};
use crate::source::{Source, Span};

/// After its first syntax error, the parse of any file may go on for this long.
const RECOVERY_PER_FILE: Duration = Duration::from_millis(100);
/// It may go on for longer while this reserve of the whole run lasts.
const RECOVERY_RESERVE: Duration = Duration::from_secs(2);

/// Bounds the time spent on syntax errors, since recovery can take time in the square of their number.
///
/// The clock starts at a file's first error, so a slow machine never fails on sound code.
#[derive(Default)]
pub struct RecoveryBudget {
    spent_millis: AtomicU64,
}

impl RecoveryBudget {
    fn allowance(&self) -> Duration {
        let spent = Duration::from_millis(self.spent_millis.load(Ordering::Relaxed));
        RECOVERY_PER_FILE + RECOVERY_RESERVE.saturating_sub(spent)
    }

    fn charge(&self, time: Duration) {
        self.spent_millis.fetch_add(time.saturating_sub(RECOVERY_PER_FILE).as_millis() as u64, Ordering::Relaxed);
    }
}

/// What tree-sitter makes of a file. Unlike a module, it can be made on another thread.
pub struct Parsed(Result<Tree, usize>);

impl Parsed {
    pub fn new(source: &Source, front_end: &FrontEnd, budget: &RecoveryBudget) -> Self {
        Self::without(source, &[], front_end, budget)
    }

    /// Parses the file as if it lacked the `omitted` parts, which are whole lines and in order.
    pub fn without(source: &Source, omitted: &[Range<usize>], front_end: &FrontEnd, budget: &RecoveryBudget) -> Self {
        // Go's grammar needs the last line to be ended.
        let text = format!("{}\n", source.text);
        let extension = source.name.rsplit('.').next().unwrap_or_default();
        let bytes = if extension == "kt" { &respelling::kotlin(&text) } else { text.as_bytes() };
        Self(parse_within(budget, bytes, &parts_between(&text, omitted), &(front_end.grammar)(extension)))
    }

    /// A file whose parse was given up declares nothing, and has a syntax error.
    pub fn lower(self, source: &Source, front_end: &FrontEnd) -> Module {
        match self.0 {
            Ok(tree) => lower_file(source, front_end, tree.root_node()),
            Err(offset) => Module::new(Some(place_at(source, offset))),
        }
    }
}

fn parts_between(text: &str, omitted: &[Range<usize>]) -> Vec<tree_sitter::Range> {
    let starts = std::iter::once(0).chain(omitted.iter().map(|gap| gap.end));
    let ends = omitted.iter().map(|gap| gap.start).chain([text.len()]);

    // Nothing asks for a node's line, so the lines that are left out need not be counted.
    let mut row = 0;
    let mut parts = Vec::new();
    for (start_byte, end_byte) in starts.zip(ends).filter(|(start, end)| start < end) {
        let start_point = Point::new(row, 0);
        row += memchr::memchr_iter(b'\n', &text.as_bytes()[start_byte..end_byte]).count();
        parts.push(tree_sitter::Range { start_byte, end_byte, start_point, end_point: Point::new(row, 0) });
    }
    parts
}

/// If the time runs out, the error is the offset at which the parser was first seen to be in trouble.
fn parse_within(
    budget: &RecoveryBudget,
    text: &[u8],
    parts: &[tree_sitter::Range],
    grammar: &Language,
) -> Result<Tree, usize> {
    let mut parser = Parser::new();
    parser.set_language(grammar).expect("the grammars are built with this version of tree-sitter");
    parser.set_included_ranges(parts).expect("the parts are in order");

    let allowance = budget.allowance();
    let mut recovering_since: Option<Instant> = None;
    let mut error_offset = 0;
    let mut watch = |state: &ParseState| {
        match recovering_since {
            Some(start) if start.elapsed() > allowance => return ControlFlow::Break(()),
            None if state.has_error() => {
                recovering_since = Some(Instant::now());
                error_offset = state.current_byte_offset();
            }
            _ => {}
        }
        ControlFlow::Continue(())
    };
    let options = ParseOptions::new().progress_callback(&mut watch);
    let tree = parser.parse_with_options(&mut |offset, _| text.get(offset..).unwrap_or_default(), None, Some(options));

    if let Some(start) = recovering_since {
        budget.charge(start.elapsed());
    }
    tree.ok_or(error_offset)
}

/// The parser's recovery drops fields without a word, so an error spoils the file, or at least its statement.
fn lower_file(source: &Source, front_end: &FrontEnd, root: Node<'_>) -> Module {
    let file_error = first_error(source, root);
    let mut lowering = Lowering::new(source, front_end.lower, Module::new(file_error));

    let nodes: Vec<Node<'_>> = root.children(&mut root.walk()).collect();
    for (position, &statement) in nodes.iter().enumerate() {
        if !statement.is_named() || statement.kind().ends_with("comment") {
            continue;
        }
        // Recovery may cut a statement short, and leave the rest of it as an error of its own.
        let leftover = nodes.get(position + 1).filter(|next| next.is_error());
        let own_error = first_error(source, statement).or_else(|| first_error(source, *leftover?));
        lowering.error = if front_end.errors_are_local { own_error } else { file_error };
        let mut lowered = lowering.lower(statement);
        if lowering.error.is_some() {
            lowered = lowering.expr(statement, Syntax::Opaque(vec![lowered]));
        }
        lowering.module.body.push(lowered);
    }
    lowering.module
}

fn first_error(source: &Source, mut node: Node<'_>) -> Option<Span> {
    if !node.has_error() {
        return None;
    }
    while let Some(child) = node.children(&mut node.walk()).find(Node::has_error) {
        node = child;
    }
    Some(place_at(source, node.start_byte()))
}

fn place_at(source: &Source, offset: usize) -> Span {
    let offset = source.text.floor_char_boundary(offset);
    source.span(offset..offset)
}
