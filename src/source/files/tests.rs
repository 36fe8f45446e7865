use super::*;

/// Each line is a file, `name: text`, or a link, `name -> target`.
fn files_of(lines: &[&str]) -> Files {
    let mut memory = Memory::default();
    for line in lines {
        if let Some((link, target)) = line.split_once(" -> ") {
            memory.add_link(Path::new(link), target);
        } else {
            let (file, text) = line.split_once(": ").unwrap_or((line, ""));
            memory.add_file(Path::new(file), text);
        }
    }
    Files::on(memory)
}

fn names(paths: &[PathBuf]) -> Vec<String> {
    paths.iter().map(|path| paths::relative_name(Path::new("/repo"), path)).collect()
}

#[test]
fn ignore_rules_nest_as_in_git() {
    let files = Files::in_memory(
        Path::new("/repo"),
        &[
            (".git/info/exclude", "mine.yaml"),
            (".gitignore", "*.env\n/build/\n"),
            ("a.env", ""),
            ("api/.gitignore", "!kept.env"),
            ("api/build/b.yaml", ""),
            ("api/kept.env", ""),
            ("api/lost.env", ""),
            ("api/mine.yaml", ""),
            ("build/c.yaml", ""),
            ("node_modules/d.yaml", ""),
        ],
    );

    let in_api = ["api/.gitignore", "api/build/b.yaml", "api/kept.env"];
    assert_eq!(names(&files.unignored(Path::new("/repo"), |_| true).files)[1..], in_api);
    assert_eq!(names(&files.unignored(Path::new("/repo/api"), |_| true).files), in_api);
    assert!(files.is_ignored(Path::new("/repo/build/new.yaml")));
    assert!(!files.is_ignored(Path::new("/repo/api/kept.env")));
}

#[test]
fn rules_from_above_the_checkout_hide_nothing() {
    let files = files_of(&["/.gitignore: *.yaml", "/repo/.git/HEAD", "/repo/api/a.yaml"]);
    assert_eq!(names(&files.unignored(Path::new("/repo/api"), |_| true).files), ["api/a.yaml"]);
}

#[test]
fn a_linked_folder_is_listed_under_each_name_and_a_circle_is_not() {
    let files = files_of(&["/repo/us/a.yaml: a", "/repo/eu -> us", "/repo/us/up -> ..", "/repo/lost -> lost"]);
    assert_eq!(names(&files.list(Path::new("/repo"), usize::MAX)), ["eu/a.yaml", "lost", "us/a.yaml"]);
    assert_eq!(files.read(Path::new("/repo/eu/up/eu/a.yaml")).unwrap(), b"a");
    assert_eq!(files.kind(Path::new("/repo/lost")), FileKind::Other);
}

#[test]
fn folders_that_links_multiply_are_listed_once() {
    let mut lines = Vec::new();
    for level in 0..14 {
        lines.push(format!("/repo/d{level}/a.yaml"));
        lines.push(format!("/repo/d{level}/left -> ../d{}", level + 1));
        lines.push(format!("/repo/d{level}/right -> ../d{}", level + 1));
    }
    lines.push("/repo/d14/a.yaml".to_owned());

    let files = files_of(&Vec::from_iter(lines.iter().map(String::as_str)));
    assert_eq!(files.list(Path::new("/repo/d0"), usize::MAX).len(), 15);
}

#[test]
fn unsaved_text_is_read_and_listed_under_each_name() {
    let mut files = files_of(&["/repo/a.yaml: saved", "/repo/b.yaml -> a.yaml"]);
    files.lay_over(Path::new("/repo/a.yaml"), Some(b"typed".as_slice().into()));
    files.lay_over(Path::new("/repo/new/c.yaml"), Some(b"".as_slice().into()));

    assert_eq!(files.read(Path::new("/repo/b.yaml")).unwrap(), b"typed");
    assert_eq!(names(&files.list(Path::new("/repo"), 2)), ["a.yaml", "b.yaml", "new/c.yaml"]);
}

#[test]
fn nothing_outside_a_confinement_is_seen() {
    let files = files_of(&[
        "/home/key: secret",
        "/repo/.git/config: token",
        "/repo/a.yaml: a",
        "/repo/home -> ../home",
        "/repo/near -> ../repo/a.yaml",
        "/repo/token -> .git/config",
    ]);
    let confined = files.confined_to(Path::new("/repo")).confined_to(Path::new("/"));

    assert_eq!(confined.read(Path::new("/repo/near")).unwrap(), b"a");
    for path in ["/home/key", "/repo/../home/key", "/repo/home/key", "/repo/token", "/repo/.git/config"] {
        assert!(files.read(Path::new(path)).is_ok(), "{path}");
        assert!(confined.read(Path::new(path)).is_err(), "{path}");
    }
    assert!(!confined.exists(Path::new("/repo/home/key")));
    assert!(confined.names_in(Path::new("/repo/home")).is_empty());
    assert_eq!(names(&confined.list(Path::new("/repo"), 2)), ["a.yaml", "home", "near", "token"]);
}

#[test]
fn a_link_into_another_checkout_leaves_this_one() {
    let files = files_of(&["/other/.git/HEAD", "/repo/.git/HEAD", "/repo/sub/.git", "/repo/link -> /other"]);

    assert_eq!(files.checkout_of(Path::new("/repo/sub/a")), Some(Path::new("/repo/sub")));
    assert_eq!(files.checkout_of(Path::new("/repo/link/a")), Some(Path::new("/repo")));
    assert!(files.stays_in_checkout(Path::new("/repo/new/a")));
    assert!(!files.stays_in_checkout(Path::new("/repo/link/a")));
}
