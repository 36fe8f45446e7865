//! What a Dockerfile copies from its context.

use super::{assert_none, assert_one, findings};

fn copying(source: &str, more: &[(&str, &str)]) -> Vec<String> {
    let dockerfile = format!("FROM python:3.13\nARG LIST=gone.txt\nCOPY {source} /srv/\n");
    findings(&[&[("api/Dockerfile", dockerfile.as_str()), ("api/requirements.txt", "")], more].concat())
}

#[test]
fn a_source_that_is_nowhere_is_found() {
    assert_one(
        &copying("setup/requirements.txt", &[]),
        &["Dockerfile:3 warning[missing-file]", "`api/requirements.txt`"],
    );
    assert_one(&copying("requirments.txt", &[]), &["did you mean `requirements.txt`?"]);
    assert_one(&copying("start.sh", &[]), &["the repository lacks"]);
}

#[test]
fn a_known_context_must_have_it() {
    let compose = ("compose.yaml", "services: {a: {build: api}, b: {build: api}}");
    assert_none(&copying("api/requirements.txt", &[]));
    assert_one(&copying("api/requirements.txt", &[compose]), &["the build's context `api`"]);
    assert_one(&copying("start.sh", &[compose]), &["`start.sh`"]);
}

#[test]
fn a_build_may_make_it() {
    for source in ["dist", "target/shop.jar", "*.lock", "$LIST", "--from=build gone.txt", "shop"] {
        assert_none(&copying(source, &[]));
    }
    assert_none(&copying("version.txt", &[(".gitignore", "version.txt")]));
    assert_none(&copying("version.txt", &[("Makefile", "image:\n\tgit describe > api/version.txt")]));
}
