//! Finds the commit that a change starts from, or says how to get it.

use std::path::Path;

use super::named_paths;
use crate::run::{Refusal, Request};
use crate::source::system::{Git, GitError, GitTree};

/// The files of the merge base of `reference` and `HEAD`.
pub fn open(request: &Request, reference: &str) -> Result<GitTree, Refusal> {
    if request.stdin.is_some() || !request.sources.manifests.is_empty() {
        return Err("`--since` can't take standard input or `--manifests`, of which git has no earlier side".into());
    }
    let git = checkout(request)?;
    let commit = merge_base(&git, reference)?;
    GitTree::open(&git, commit.as_deref()).map_err(|error| {
        format!("the files of `{reference}` can't be listed; {error}\n`git fetch --refetch --no-filter` may bring them")
            .into()
    })
}

fn checkout(request: &Request) -> Result<Git, Refusal> {
    let files = &request.files;
    let mut top: Option<&Path> = None;
    let named = named_paths(request);
    for path in &named {
        let Some(own) = files.checkout_of(path) else {
            let help = "run it in a clone, or make one with `git init` and `git commit`";
            return Err(format!("`--since` needs git, and `{}` is in no checkout\n{help}", path.display()).into());
        };
        if *top.get_or_insert(own) != own {
            return Err("`--since` compares one checkout, and these paths are in several\nrun it once for each".into());
        }
    }
    Ok(Git { top: files.real_path(top.unwrap_or(&request.working_folder)) })
}

/// Before a repository's first commit there is none, and all that it holds is new.
fn merge_base(git: &Git, reference: &str) -> Result<Option<String>, Refusal> {
    let head = git.commit("HEAD").map_err(refusal)?;
    if reference == "HEAD" {
        return Ok(head);
    }
    let Some(commit) = git.commit(reference).map_err(refusal)? else {
        return Err(format!("git has no commit `{reference}` here\n{}", how_to_fetch(git, reference)).into());
    };
    let Some(head) = head else { return Ok(Some(commit)) };

    match git.merge_base(&commit, &head).map_err(refusal)? {
        Some(base) => Ok(Some(base)),
        None if git.is_shallow() => Err(format!(
            "this shallow clone lacks the commit where HEAD left `{reference}`\n`git fetch --unshallow` brings it"
        )
        .into()),
        None => Err(format!("HEAD and `{reference}` share no commit\nname a branch that this one started from").into()),
    }
}

fn how_to_fetch(git: &Git, reference: &str) -> String {
    let fetch = if git.is_shallow() { "git fetch --unshallow" } else { "git fetch" };
    let name = reference.split(['~', '^']).next().unwrap_or_default();
    let is_plain = name.starts_with(char::is_alphanumeric)
        && name.chars().all(|character| character.is_alphanumeric() || "/._-".contains(character));
    let is_hash = name.len() >= 40 && name.chars().all(|digit| digit.is_ascii_hexdigit());

    // A clone of one branch fetches no other, unless it is told where to keep it.
    let source = match name.split_once('/') {
        _ if !is_plain || name == "HEAD" => String::new(),
        Some((remote @ ("origin" | "upstream"), branch)) => format!(" {remote} {branch}:refs/remotes/{name}"),
        _ if is_hash => format!(" origin {name}"),
        _ => format!(" origin {name}:{name}"),
    };
    format!("if the name is right, `{fetch}{source}` brings it")
}

#[expect(clippy::needless_pass_by_value, reason = "it is given to `map_err`")]
fn refusal(error: GitError) -> Refusal {
    format!("`--since` can't read the repository; {error}").into()
}
