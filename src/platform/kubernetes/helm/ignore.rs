//! The rules of a `.helmignore`. cfglint applies them itself, so that it reads nothing that Helm would skip.

use std::path::Path;

use globset::{GlobBuilder, GlobMatcher};

/// Helm adds this rule to every chart's own.
const HIDDEN_TEMPLATES: &str = "templates/.?*";

pub struct IgnoreRules(Vec<Rule>);

struct Rule {
    glob: GlobMatcher,
    is_negated: bool,
    needs_folder: bool,
    /// It has a slash, and so matches a whole path and not the last name alone.
    is_anchored: bool,
}

impl IgnoreRules {
    /// Gives nothing if Helm refuses one of the lines.
    pub fn parse(text: &str) -> Option<Self> {
        let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim).chain([HIDDEN_TEMPLATES]);
        let patterns = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
        patterns.map(Rule::parse).collect::<Option<_>>().map(Self)
    }

    /// `path` starts from the chart's folder. Unlike in git, a rule with `!` ignores all that it does not match.
    pub fn ignores(&self, path: &Path, is_folder: bool) -> bool {
        self.0.iter().any(|rule| rule.matches(path, is_folder) != rule.is_negated)
    }
}

impl Rule {
    fn parse(line: &str) -> Option<Self> {
        if line.contains("**") {
            return None;
        }
        let pattern = line.strip_prefix('!').unwrap_or(line);
        let pattern = pattern.strip_suffix('/').unwrap_or(pattern);
        // Go's patterns have no alternatives in braces.
        let glob = pattern.strip_prefix('/').unwrap_or(pattern).replace('{', "\\{").replace('}', "\\}");
        let glob = GlobBuilder::new(&glob).literal_separator(true).backslash_escape(true).build().ok()?;
        Some(Self {
            glob: glob.compile_matcher(),
            is_negated: line.starts_with('!'),
            needs_folder: line.ends_with('/'),
            is_anchored: pattern.contains('/'),
        })
    }

    fn matches(&self, path: &Path, is_folder: bool) -> bool {
        let subject = if self.is_anchored { path.as_os_str() } else { path.file_name().unwrap_or_default() };
        (is_folder || !self.needs_folder) && self.glob.is_match(subject)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_match_as_helms_do() {
        let rows = [
            ("*.md", "docs/a.md", false, true),
            ("/a.md", "docs/a.md", false, false),
            ("docs/*", "docs/a.md", false, true),
            ("docs/", "docs", false, false),
            ("docs/", "docs", true, true),
            ("*.{md,txt}", "a.md", false, false),
            ("!*.yaml", "a.md", false, true),
            ("# a.md", "templates/.swap", false, true),
        ];
        for (rule, path, is_folder, is_ignored) in rows {
            assert_eq!(IgnoreRules::parse(rule).unwrap().ignores(Path::new(path), is_folder), is_ignored, "{rule}");
        }
        assert!(IgnoreRules::parse("**/a").is_none());
    }
}
