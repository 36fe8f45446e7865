//! Tells a template, which some other program turns into a config file, from a file that is broken.
//!
//! A mark is a template language's delimiter, such as `{{`.

use super::{Document, Format};

/// These open an action in Go's templates and Jinja, in ERB, and in Terraform.
const CONTROL_MARKS: [&str; 5] = ["{{", "{%", "{#", "<%", "%{"];

/// Whether the document doesn't parse because of a template's marks.
pub fn is_broken_by_marks(document: &Document) -> bool {
    if !document.broken {
        return false;
    }
    let Some(fault) = document.problems.first() else { return false };
    let text = &document.source.text;
    let line = document.source.line_around(fault.at.span.range().start);
    // A parser may notice only on the next line.
    let previous_line = text[..line.start].lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default();
    has_bare_mark(&text[line], document.format) || starts_with_mark(previous_line) || has_control_line(text)
}

/// Whether a file that parses holds a template's marks all the same.
pub fn has_marks(text: &str) -> bool {
    text.contains("<%") || text.lines().any(|line| line.contains(": {{") || line.contains("- {{"))
}

fn starts_with_mark(line: &str) -> bool {
    CONTROL_MARKS.iter().any(|mark| line.trim_start().starts_with(mark))
}

/// Whether some line starts with a mark. If the file has a block scalar, an indented line may be just text in that.
fn has_control_line(text: &str) -> bool {
    let has_block_scalar = text.lines().any(|line| line.trim_end().trim_end_matches(['-', '+']).ends_with(" |"));
    text.lines().any(|line| starts_with_mark(line) && !(has_block_scalar && line.starts_with(' ')))
}

/// Whether the line has a mark outside its quotes and comments.
fn has_bare_mark(line: &str, format: Format) -> bool {
    let bare = without_quotes_and_comment(line);
    if has_maven_mark(&bare) || has_quotes_in_mark(line) {
        return true;
    }
    // `${{ … }}` is GitHub's, which parses the file first.
    let bare = bare.replace("${{", "");
    let has_terraform_mark = match format {
        // `${name}` is ordinary text, but between brackets its braces start a map.
        Format::Yaml => bare.split_once('[').is_some_and(|(_, list)| list.contains("${")),
        _ => !format.is_env() && bare.contains("${"),
    };
    has_terraform_mark || CONTROL_MARKS.iter().any(|mark| bare.contains(mark))
}

fn without_quotes_and_comment(line: &str) -> String {
    let mut bare = String::new();
    let mut quote = None;
    for character in line.chars() {
        match (character, quote) {
            ('#', None) if bare.ends_with(' ') || bare.is_empty() => break,
            ('"' | '\'', None) => quote = Some(character),
            (_, None) => bare.push(character),
            (_, Some(open)) if character == open => quote = None,
            (_, Some(_)) => {}
        }
    }
    bare
}

/// Maven's resource filtering replaces `@project.version@`.
fn has_maven_mark(text: &str) -> bool {
    let Some((_, rest)) = text.split_once('@') else { return false };
    let Some((name, _)) = rest.split_once('@') else { return false };
    !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
}

/// Quotes inside a mark end the string around it, as in `"{{ env "A" }}"`.
fn has_quotes_in_mark(line: &str) -> bool {
    if line.contains("${{") {
        return false;
    }
    ["{{", "<%", "${"].iter().any(|mark| {
        let Some((_, rest)) = line.split_once(mark) else { return false };
        rest.split(['}', '%']).next().is_some_and(|inside| inside.contains('"'))
    })
}

/// The offset of each token such as `@project.version@`, which Maven or Gradle replaces in a resource.
pub fn build_tokens(text: &str) -> impl Iterator<Item = usize> {
    text.match_indices('@').map(|(at, _)| at).filter(|&at| {
        let after = &text[at + 1..];
        let rest = after.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || "._-".contains(c));
        let name = &after[..after.len() - rest.len()];
        // Inside a word, as in `p@ss@word`, only a dotted name is taken for a token.
        let is_in_word = text[..at].ends_with(char::is_alphanumeric);
        !name.is_empty() && rest.starts_with('@') && (!is_in_word || name.contains('.'))
    })
}

/// The offset of the backslash of each `\${` between double quotes, which only a build can make sense of.
pub fn build_escapes(text: &str) -> Vec<usize> {
    let mut escapes = Vec::new();
    let mut is_quoted = false;
    let mut bytes = text.bytes().enumerate();
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'\n' => is_quoted = false,
            b'"' => is_quoted = !is_quoted,
            b'\\' if is_quoted => {
                if text[at + 1..].starts_with("${") {
                    escapes.push(at);
                }
                bytes.next();
            }
            _ => {}
        }
    }
    escapes
}
