//! Tells a template, which some other program turns into a config file, from a file that is broken.

use super::{Document, Format};

/// Go and Jinja, ERB, and Terraform.
const CONTROL_MARKS: [&str; 5] = ["{{", "{%", "{#", "<%", "%{"];

/// Whether it doesn't parse because of a template's marks.
pub fn is_broken_by_marks(document: &Document) -> bool {
    let source = &document.source;
    let Some(fault) = document.problems.first().filter(|_| document.broken) else { return false };
    let line = source.line_around(fault.at.span.range().start);
    // A parser may notice only on the next line.
    let earlier = source.text[..line.start].lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default();
    let is_control = |line: &str| CONTROL_MARKS.iter().any(|mark| line.trim_start().starts_with(mark));
    // In a block of text, such a line is as much text as any other.
    let has_blocks = source.text.lines().any(|line| line.trim_end().trim_end_matches(['-', '+']).ends_with(" |"));
    let starts_a_line = |line: &str| is_control(line) && (!line.starts_with(' ') || !has_blocks);
    has_bare_mark(&source.text[line], document.format) || is_control(earlier) || source.text.lines().any(starts_a_line)
}

/// Whether a file that parses holds one all the same.
pub fn has_marks(text: &str) -> bool {
    text.contains("<%") || text.lines().any(|line| line.contains(": {{") || line.contains("- {{"))
}

/// Outside quotes and comments. `${{ … }}` is GitHub's, which parses the file first.
fn has_bare_mark(line: &str, format: Format) -> bool {
    let (mut bare, mut quote) = (String::new(), None);
    for character in line.chars() {
        match (character, quote) {
            ('#', None) if bare.ends_with(' ') || bare.is_empty() => break,
            ('"' | '\'', None) => quote = Some(character),
            (_, None) => bare.push(character),
            _ => quote = quote.filter(|open| *open != character),
        }
    }
    let is_name = |name: &str| !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
    let has_maven_mark =
        bare.split_once('@').and_then(|(_, rest)| rest.split_once('@')).is_some_and(|(name, _)| is_name(name));
    // Quotes inside a mark end the string around it, as in `"{{ env "A" }}"`.
    let has_quoted_call = !line.contains("${{")
        && ["{{", "<%", "${"].iter().any(|mark| {
            line.split_once(mark)
                .and_then(|(_, rest)| rest.split(['}', '%']).next())
                .is_some_and(|inside| inside.contains('"'))
        });
    let bare = bare.replace("${{", "");
    // In YAML, `${name}` is ordinary text.
    let has_terraform_mark = format != Format::Yaml && !format.is_env() && bare.contains("${");
    has_maven_mark || has_terraform_mark || has_quoted_call || CONTROL_MARKS.iter().any(|mark| bare.contains(mark))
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
