//! Runs the examples in Markdown: the README, `docs`, `rules` and `tests/transcripts`.
//!
//! Each `##` heading starts an empty folder. A block after a line such as "`a.yaml`:" is written to that file.
//! In a `console` block, each `$ cfglint …` must print what follows it. `BLESS=1` rewrites what follows.

use std::path::{Path, PathBuf};

use crate::sandbox::{SECRET, Sandbox, repository};

const UTF_16: &str = ", saved as UTF-16:";
/// The file is committed, with all that is written before it.
const BEFORE: &str = ", before the change:";

fn pages(folder: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(repository().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

/// The page as it should be. `on_section_end` gets each section's heading and folder.
fn replay(page: &str, keeps_files: bool, mut on_section_end: impl FnMut(&str, &Sandbox)) -> String {
    let (mut sandbox, mut heading, mut file, mut replayed) = (Sandbox::with(&[]), "", None, String::new());
    let mut lines = page.lines();
    while let Some(line) = lines.next() {
        replayed.extend([line, "\n"]);
        if let Some(next) = line.strip_prefix("## ") {
            on_section_end(std::mem::replace(&mut heading, next), &sandbox);
            if !keeps_files {
                sandbox = Sandbox::with(&[]);
            }
        } else if let Some(language) = line.strip_prefix("```") {
            let block: String =
                lines.by_ref().take_while(|line| *line != "```").flat_map(|line| [line, "\n"]).collect();
            replayed += &if language == "console" { run_commands(&sandbox, &block) } else { block.clone() };
            replayed += "```\n";
            match file.take() {
                Some((name, BEFORE)) => {
                    sandbox.write(name, block);
                    sandbox.commit();
                }
                Some((name, UTF_16)) => sandbox.write(
                    name,
                    Vec::from_iter("\u{feff}".encode_utf16().chain(block.encode_utf16()).flat_map(u16::to_le_bytes)),
                ),
                Some((name, _)) => sandbox.write(name, block),
                None => {}
            }
        } else if !line.is_empty() {
            let named = line
                .strip_prefix('`')
                .and_then(|rest| rest.split_once('`'))
                .filter(|(_, rest)| [":", UTF_16, BEFORE].contains(rest));
            file = named;
        }
    }
    on_section_end(heading, &sandbox);
    replayed
}

/// What `cat`, `cp -r` or `rm` prints.
fn run_on_files(sandbox: &Sandbox, command: &str) -> Option<String> {
    let path = |name: &str| if name.starts_with("fixtures/") { repository().join(name) } else { sandbox.path(name) };
    match Vec::from_iter(command.split(' '))[..] {
        ["cat", file] => return Some(std::fs::read_to_string(path(file)).unwrap()),
        ["cp", "-r", from, to] => sandbox.copy(&path(from), to),
        ["rm", file] => std::fs::remove_file(sandbox.path(file)).unwrap(),
        _ => return None,
    }
    Some(String::new())
}

fn run_commands(sandbox: &Sandbox, block: &str) -> String {
    let run = |command: &str| {
        if let Some(printed) = run_on_files(sandbox, command) {
            return format!("$ {command}\n{printed}");
        }
        let arguments = command.strip_prefix("cfglint ").unwrap_or_else(|| panic!("can't run `{command}`"));
        let output = sandbox.run(arguments);
        let in_other_formats = arguments
            .strip_prefix("check")
            .filter(|rest| !rest.contains("--fix"))
            .map(|rest| sandbox.everything(&rest.replace("--format short", "")));
        let all = output.text() + &in_other_formats.unwrap_or_default();
        assert!(
            !all.to_lowercase().contains(SECRET),
            "`{command}` leaks:\n{}",
            Vec::from_iter(all.lines().filter(|line| line.to_lowercase().contains(SECRET))).join("\n")
        );
        format!(
            "$ {command}\n{}{}",
            output.text(),
            if output.status == 0 { String::new() } else { format!("[exit {}]\n", output.status) }
        )
    };
    block.lines().filter_map(|line| line.strip_prefix("$ ")).map(run).collect()
}

fn assert_current(path: &Path) {
    let page = std::fs::read_to_string(path).unwrap();
    let replayed = replay(&page, false, |_, _| {});
    if replayed != page && std::env::var_os("BLESS").is_some() {
        return std::fs::write(path, replayed).unwrap();
    }
    for (number, (written, real)) in page.lines().chain([""]).zip(replayed.lines().chain([""])).enumerate() {
        assert_eq!(written, real, "{}:{} is out of date; BLESS=1 rewrites it", path.display(), number + 1);
    }
}

#[test]
fn the_manual_shows_real_output() {
    assert_all_current(&[pages("docs"), pages("")].concat());
}

fn assert_all_current(pages: &[PathBuf]) {
    std::thread::scope(|scope| {
        for page in pages {
            scope.spawn(|| assert_current(page));
        }
    });
}

/// Gives each named page of `tests/transcripts` a test, so that `cargo test transcripts::loaders` runs one alone.
macro_rules! test_each_page {
    ($($page:ident),*) => {
        $(
            #[test]
            #[cfg(unix)]
            fn $page() {
                assert_current(&repository().join(concat!("tests/transcripts/", stringify!($page), ".md")));
            }
        )*

        /// A page that nobody has named is still run.
        #[test]
        #[cfg(unix)]
        fn other_pages() {
            let mut others = pages("tests/transcripts");
            others.retain(|page| ![$(concat!(stringify!($page), ".md")),*].iter().any(|name| page.ends_with(name)));
            assert_all_current(&others);
        }
    };
}

test_each_page!(
    build_time,
    by_shape,
    code,
    deployments,
    descriptors,
    fixtures,
    discovery,
    init,
    loaders,
    passes,
    platforms,
    projects,
    repositories,
    schemas,
    secrets,
    terraform
);

#[test]
fn each_codes_example_fails_and_its_fix_passes() {
    let listed = Sandbox::with(&[]).run("explain").stdout;
    assert_eq!(listed.lines().count(), pages("rules").len());
    for code in listed.lines().map(|line| line.split(' ').next().unwrap()) {
        let mut found = Vec::new();
        replay(&Sandbox::with(&[]).run(&format!("explain {code}")).stdout, true, |heading, sandbox| {
            let flags = match code {
                "stale-baseline" => " --baseline baseline.json",
                _ if sandbox.path(".git/HEAD").exists() => " --since HEAD",
                _ => "",
            };
            found.extend((!heading.is_empty()).then(|| sandbox.run(&format!("check --format json{flags}")).codes()));
        });
        assert_eq!(found, [vec![code], vec![]], "rules/{code}.md");
    }
}
