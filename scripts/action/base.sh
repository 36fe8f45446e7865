#!/usr/bin/env bash
# Finds the commit that the input `since` means, and fetches enough history to reach its merge base with HEAD.
# actions/checkout brings only one commit unless it is told otherwise.
set -euo pipefail

refuse() {
  echo "::error title=cfglint::$1"
  exit 2
}

# Without an earlier side, nothing is left out.
check_everything() {
  echo "::notice title=cfglint::$1, so every finding is reported."
  exit 0
}

commit_of() {
  git rev-parse --quiet --verify "$1^{commit}"
}

has_merge_base() {
  git merge-base "$1" HEAD >/dev/null 2>&1
}

fetch() {
  git fetch --quiet --no-tags --no-recurse-submodules "$@"
}

# Sets `base` to the commit of $1, and fails unless that has a merge base with HEAD.
reach() {
  local depth limit=() head
  base=$(commit_of "$1") && has_merge_base "$base" && return
  head=$(commit_of HEAD)

  for depth in 1 50 1000 1000000000; do
    if [[ $(git rev-parse --is-shallow-repository) == true ]]; then
      # A depth below the checkout's own would take history away from later steps.
      limit=("--depth=$(($(git rev-list --count HEAD) + depth))")
      # An earlier step may have made a commit that the remote doesn't have.
      fetch "${limit[@]}" origin "$head" || fetch "${limit[@]}" origin "$GITHUB_SHA" || return
      base=$(commit_of "$1") && has_merge_base "$base" && return
    fi
    if fetch ${limit[@]+"${limit[@]}"} origin "${1#origin/}"; then
      base=$(commit_of FETCH_HEAD) && has_merge_base "$base" && return
    elif [[ $1 != *[~^]* ]]; then
      return 1
    fi
    [[ $(git rev-parse --is-shallow-repository) == true ]] || return
  done
  return 1
}

reach_or_refuse() {
  reach "$1" || refuse "The commit for the input since can't be fetched, or shares no history with HEAD. Check its name, or give actions/checkout fetch-depth: 0."
}

reach_base_of_pull_request() {
  local parents
  parents=$(git cat-file commit HEAD | sed -n -e '/^$/q' -e 's/^parent //p')
  # GitHub's own merge commit is made on the base branch as it is now, which the event may not name.
  if [[ ${parents#*$'\n'} == "$PULL_REQUEST_HEAD" && $parents == *$'\n'* ]]; then
    reach_or_refuse "${parents%%$'\n'*}"
  else
    reach_or_refuse "$PULL_REQUEST_BASE"
  fi
}

reach_base_of_push() {
  [[ $GITHUB_REF == refs/heads/* ]] || check_everything "A tag has no earlier side"
  # A new branch has only zeros before it, and a forced push may have left its earlier commit behind.
  if [[ $PUSH_BEFORE == *[!0]* ]] && reach "$PUSH_BEFORE"; then
    return
  fi
  [[ $GITHUB_REF != "refs/heads/$DEFAULT_BRANCH" ]] || check_everything "This push has no earlier commit"
  reach "origin/$DEFAULT_BRANCH" || check_everything "No history that this branch shares with the default one was found"
}

[[ $INPUT_SINCE != [-+]* && $INPUT_SINCE != *[:[:space:]]* ]] || refuse "The input since is auto, a branch, a tag or a commit."
cd "$GITHUB_WORKSPACE"
cd -- "${INPUT_WORKING_DIRECTORY:-.}" 2>/dev/null || refuse "The input working-directory is not a folder."
commit_of HEAD >/dev/null || refuse "The input since needs a git checkout."

if [[ $INPUT_SINCE != auto ]]; then
  reach_or_refuse "$INPUT_SINCE"
elif [[ -n $PULL_REQUEST_BASE ]]; then
  reach_base_of_pull_request
elif [[ $GITHUB_EVENT_NAME == merge_group ]]; then
  reach_or_refuse "$MERGE_GROUP_BASE"
elif [[ $GITHUB_EVENT_NAME == push ]]; then
  reach_base_of_push
else
  check_everything "This event has no base to compare with"
fi
echo "commit=$(git rev-parse --short=12 "$base")" >>"$GITHUB_OUTPUT"
