//! What the names in a repository say about the parts that no deployed service runs.
//!
//! The scan, `init` and detection all ask here, so that they agree. A name is only a hint: a caller who knows that a
//! folder is built or deployed overrules it.

use std::path::Path;

/// What a folder holds, if that is not the product itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Tests, and the data that they read.
    Tests,
    Examples,
    Docs,
    /// Scripts, migrations, benchmarks and hidden folders, which people run beside a service.
    Tooling,
    /// Copies of other people's code.
    Vendored,
}

/// The conventions of Go, Jest, RSpec, Cypress, Playwright and their like. `is_named_for_tests` knows the rest.
const TESTS: &[&str] = &[
    "__fixtures__",
    "__mocks__",
    "__snapshots__",
    "cypress",
    "e2e",
    "fixture",
    "fixtures",
    "playwright",
    "spec",
    "specs",
    "testcases",
    "testdata",
    "testfixtures",
    "testsuite",
];
const EXAMPLES: &[&str] = &["_examples", "example", "examples", "sample", "samples"];
const DOCS: &[&str] = &["doc", "docs", "documentation"];
const TOOLING: &[&str] =
    &["alembic", "bench", "benches", "benchmarks", "hack", "migrations", "script", "scripts", "tooling", "tools"];
/// The folders that npm, Bower, Go, Composer, Bundler and Python's virtual environments fill, and Google's convention.
const VENDORED: &[&str] = &[
    ".venv",
    "bower_components",
    "node_modules",
    "site-packages",
    "third-party",
    "third_party",
    "vendor",
    "vendored",
    "venv",
];

/// The words that test runners and Storybook look for in a file's name.
const TEST_FILE_WORDS: &[&str] = &["conftest", "spec", "stories", "test", "tests"];

/// The purpose of the outermost part of `relative_path` that has one.
///
/// Every part is taken for a folder, so for a file pass the folder that holds it.
pub fn purpose_of(relative_path: &Path) -> Option<Purpose> {
    side_folders(relative_path).next().map(|(_, purpose)| purpose)
}

/// Each folder on the way down `relative_path` that has a purpose, outermost first.
pub fn side_folders(relative_path: &Path) -> impl Iterator<Item = (&Path, Purpose)> {
    let innermost_first = Vec::from_iter(relative_path.ancestors());
    // Below `src/main`, Maven's and Gradle's folders are packages, such as `com/example`.
    let folders = innermost_first.into_iter().rev().take_while(|folder| !folder.ends_with("src/main"));
    folders.filter_map(|folder| Some((folder, purpose_of_folder(folder.file_name()?.to_str()?)?)))
}

/// Whether a file's name marks it as a test, as `app.spec.ts`, `test_app.py` and `AppTests.cs` do.
pub fn is_test_file(name: &str) -> bool {
    let stem = name.rsplit_once('.').map_or(name, |(stem, _extension)| stem);
    words_of(stem).any(|word| TEST_FILE_WORDS.contains(&word)) || has_test_suffix(stem)
}

fn purpose_of_folder(name: &str) -> Option<Purpose> {
    let is_one_of = |names: &[&str]| names.iter().any(|known| name.eq_ignore_ascii_case(known));
    if is_one_of(VENDORED) {
        Some(Purpose::Vendored)
    } else if is_one_of(TESTS) || is_named_for_tests(name) {
        Some(Purpose::Tests)
    } else if is_one_of(EXAMPLES) {
        Some(Purpose::Examples)
    } else if is_one_of(DOCS) {
        Some(Purpose::Docs)
    } else if is_one_of(TOOLING) || name.starts_with('.') {
        Some(Purpose::Tooling)
    } else {
        None
    }
}

/// This takes `test-data`, `__tests__`, `unittests` and `Shop.UnitTests`, but not `latest` or `contests`.
fn is_named_for_tests(folder: &str) -> bool {
    const WORDS: &[&str] = &["functionaltests", "integrationtests", "test", "tests", "unittests"];
    words_of(folder).any(|word| WORDS.iter().any(|known| word.eq_ignore_ascii_case(known))) || has_test_suffix(folder)
}

/// Java, Kotlin and .NET end the name of a test class or a source set so.
fn has_test_suffix(name: &str) -> bool {
    name.ends_with("Test") || name.ends_with("Tests")
}

fn words_of(name: &str) -> impl Iterator<Item = &str> {
    name.split(['.', '-', '_'])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_outermost_part_decides() {
        for (path, purpose) in [
            ("pkg/parser/testdata/bad", Some(Purpose::Tests)),
            ("src/Shop.UnitTests", Some(Purpose::Tests)),
            ("src/integrationTest/resources", Some(Purpose::Tests)),
            ("examples/basic/tests", Some(Purpose::Examples)),
            ("Docs/examples", Some(Purpose::Docs)),
            (".github/workflows", Some(Purpose::Tooling)),
            ("api/.venv/lib", Some(Purpose::Vendored)),
            ("services/contests/latest", None),
            ("api/src/main/java/com/example/tools", None),
            ("../api/./config", None),
            ("", None),
        ] {
            assert_eq!(purpose_of(Path::new(path)), purpose, "{path}");
        }
    }

    #[test]
    fn test_files_are_known_by_a_whole_word() {
        for name in ["app.spec.ts", "test_app.py", "app_test.go", "conftest.py", "AppTests.cs"] {
            assert!(is_test_file(name), "{name}");
        }
        for name in ["latest.py", "inspect.go", "app.spec", "main.ts"] {
            assert!(!is_test_file(name), "{name}");
        }
    }
}
