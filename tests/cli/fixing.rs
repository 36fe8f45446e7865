//! `check --fix`.

use proptest::prelude::*;
use proptest::sample::select;

use crate::sandbox::{Sandbox, seeded};

#[test]
#[cfg(unix)]
fn keeps_every_other_byte_the_permissions_and_a_link() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let utf16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    let sandbox = Sandbox::with(&[("cfglint.yaml", "fields: {a: string, b: bool, c: integer}")]);
    sandbox.write("real/file", utf16("\u{feff}# é\r\na:  1.10 # x\r\nb: 'true'\r\ncc: 1"));
    symlink("real/file", sandbox.path("default.yaml")).unwrap();
    std::fs::set_permissions(sandbox.path("real/file"), PermissionsExt::from_mode(0o640)).unwrap();

    assert_eq!(sandbox.run("check --fix --format json").codes(), ["encoding", "unknown-key"]);
    assert_eq!(
        std::fs::read(sandbox.path("real/file")).unwrap(),
        utf16("\u{feff}# é\r\na:  \"1.10\" # x\r\nb: true\r\ncc: 1")
    );
    assert_eq!(sandbox.path("real/file").metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn leaves_aliased_and_tagged_values_alone() {
    let text = "a: &n 1\nb: *n\nc: !!int 2\n";
    let sandbox =
        Sandbox::with(&[("cfglint.yaml", "fields: {a: string, b: integer, c: string}"), ("default.yaml", text)]);
    assert_eq!(sandbox.run("check --fix --format json").codes(), ["implicit-coercion"; 2]);
    assert_eq!(sandbox.read("default.yaml"), text);
}

#[test]
fn diff_masks_and_writes_nothing() {
    let sandbox = Sandbox::with(&[
        ("cfglint.yaml", "fields: {pin: {type: string, sensitive: true}}"),
        ("default.yaml", "pin: 04217"),
    ]);
    let output = sandbox.run("check --diff");
    assert_eq!((output.status, output.stdout.as_str()), (1, "default.yaml:1\n-pin: ***\n+pin: \"***\"\n"));
    assert_eq!(sandbox.read("default.yaml"), "pin: 04217");
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn twice_is_once_and_no_value_changes(
        (name, open, line, close) in select(&[("default.yaml", "", "K: V # c\n", ""), ("default.toml", "", "K = V\n", ""), ("default.jsonc", "{", "\"K\": V,", "}")][..]),
        fields in prop::collection::vec((select(&["string", "integer", "number", "bool"][..]), select(&["1", "1.10", "1.5", "true", "\"8\"", "\"1e3\"", "\"0.5\"", "\"false\"", "\"yes\"", "\"x\"", "-0.0"][..])), 1..8),
    ) {
        let schema: String = fields.iter().enumerate().map(|(n, (kind, _))| format!("k{n}: {kind},")).collect();
        let lines: String = fields.iter().enumerate().map(|(n, (_, value))| line.replace('K', &format!("k{n}")).replace('V', value)).collect();
        let sandbox = Sandbox::with(&[("cfglint.yaml", &format!("fields: {{{schema}}}")), (name, &[open, &lines, close].concat())]);
        let values = || sandbox.run("resolve --format json").json()["config"].take();

        let before = values();
        let remaining = sandbox.run("check --fix --format json").codes();
        let once = sandbox.read(name);
        sandbox.run("check --fix");
        prop_assert_eq!(sandbox.read(name), once);
        prop_assert_eq!(values(), before);
        prop_assert!(!remaining.contains(&"lossy-value".to_owned()));
    }
}
