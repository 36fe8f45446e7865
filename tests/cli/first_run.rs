//! What the scan makes of the files that real repositories hold.

use crate::sandbox::Sandbox;

const BROKEN: &str = "{\"a\": ";

/// The errors, warnings and unchecked values of a check.
fn counts(sandbox: &Sandbox, paths: &str) -> [u64; 3] {
    let report = sandbox.run(&format!("check {paths} --format json")).json();
    ["errors", "warnings", "unchecked"].map(|key| report["summary"][key].as_u64().unwrap())
}

#[test]
fn a_broken_file_counts_by_where_it_lies_unless_it_is_named() {
    for (file, expected) in [
        ("pkg/testdata/a.json", [0, 0, 1]),
        ("vendor/lib/a.json", [0, 0, 1]),
        ("docs/a.json", [0, 1, 0]),
        ("examples/basic/a.json", [0, 1, 0]),
        ("overlays/test/a.json", [1, 0, 0]),
        (".github/a.json", [1, 0, 0]),
    ] {
        let sandbox = Sandbox::with(&[(file, BROKEN)]);
        let (folder, _) = file.rsplit_once('/').unwrap();
        assert_eq!(counts(&sandbox, ""), expected, "{file}");
        assert_eq!(counts(&sandbox, file), [1, 0, 0], "{file}");
        assert_eq!(counts(&sandbox, folder), [1, 0, 0], "{folder}");
    }
}

#[test]
fn a_project_keeps_its_errors_wherever_they_lie() {
    let project = "fields: {a: integer}\ntargets: {t: {files: [tests/a.json]}}";
    let named = Sandbox::with(&[("cfglint.yaml", project), ("tests/a.json", BROKEN)]);
    assert_eq!(counts(&named, "")[0], 1);

    let inside = Sandbox::with(&[("examples/cfglint.yaml", "exclude: [x]"), ("examples/more/a.json", BROKEN)]);
    assert_eq!(counts(&inside, ""), [1, 0, 0]);
}

#[test]
fn a_repeated_key_is_a_warning_where_the_tool_takes_it() {
    let repeated = "{\"a\": 1, \"a\": 2}";
    for file in [
        "deploy/values-prod.yaml",
        "config/locales/en.yml",
        "config/database.yml",
        "web/locales/en/app.json",
        "package.json",
        "roles/web/defaults/main.yml",
    ] {
        assert_eq!(counts(&Sandbox::with(&[(file, repeated), ("Gemfile", "")]), "--no-discover"), [0, 1, 0], "{file}");
    }
    for file in ["config/database.yml", ".github/workflows/ci.yml", "app.json"] {
        assert_eq!(counts(&Sandbox::with(&[(file, repeated)]), "--no-discover"), [1, 0, 0], "{file}");
    }
}

#[test]
fn comments_are_read_where_the_tool_takes_them() {
    let sandbox = Sandbox::with(&[
        ("bicepconfig.json", "{/* rules */}"),
        ("firebase.json", "{/* hosting */}"),
        ("extension/manifest.json", "{\"manifest_version\": 3 /* new */}"),
        ("Api/Api.csproj", ""),
        ("Api/serilog.json", "{/* sinks */}"),
    ]);
    assert_eq!(counts(&sandbox, ""), [0, 0, 0]);

    sandbox.write("Api/package.json", "{/* no */}");
    sandbox.write("Api/broken.json", BROKEN);
    assert_eq!(counts(&sandbox, ""), [2, 0, 0]);
}

#[test]
fn a_file_that_its_tool_gets_in_another_form_is_unchecked() {
    for (file, text) in [
        ("src/main/resources/application.yml", "name: shop\nversion: @project.version@\n"),
        ("src/main/resources/build.json", "{\"number\": @build.number@}"),
        ("seed.json", "{\"a\": 1}\n{\"a\": 2}\n"),
        ("search.json", "---\nlayout: none\n---\n[]"),
        ("model.json", "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n"),
        ("secrets.yaml", "\0GITCRYPT\0abc"),
        (".env", "$ANSIBLE_VAULT;1.1;AES256\n6162\n"),
    ] {
        assert_eq!(counts(&Sandbox::with(&[(file, text)]), ""), [0, 0, 1], "{file}");
    }
}

#[test]
#[cfg(unix)]
fn a_link_to_a_file_that_each_developer_makes_is_unchecked() {
    let sandbox = Sandbox::with(&[(".gitignore", "/.env"), ("web/a.json", "{}")]);
    std::os::unix::fs::symlink("../.env", sandbox.path("web/.env")).unwrap();
    assert_eq!(counts(&sandbox, ""), [0, 0, 1]);

    sandbox.write(".gitignore", "");
    assert_eq!(counts(&sandbox, ""), [1, 0, 0]);
}
