#!/usr/bin/env bash
# Runs cfglint once, for the annotations, the job summary, the outputs and the SARIF file.
# If there is an earlier commit, a second run adds the changed values to the summary.
set -euo pipefail

refuse() {
  echo "::error title=cfglint::$1"
  exit 2
}

# The lines of $1 that are not blank, trimmed.
lines() {
  sed -e 's/^[[:space:]]*//' -e 's/[[:space:]]*$//' -e '/^$/d' <<<"$1"
}

reports=$(mktemp -d "$RUNNER_TEMP/cfglint-reports.XXXXXX")
cfglint=$RUNNER_TEMP/cfglint/bin/cfglint
# `check` and `diff` both take the scope: which files and targets, and how they are read.
scope=(--relative-to "$GITHUB_WORKSPACE")
words=(check --format github)
words+=("--report=markdown=$reports/summary" "--report=json=$reports/json")

case $INPUT_STRICT in
  true) words+=(--strict) ;;
  false | "") ;;
  *) refuse "The input strict is true or false." ;;
esac
[[ -z $INPUT_SCHEMA ]] || words+=("--schema=$INPUT_SCHEMA")
[[ -z $INPUT_BASELINE ]] || words+=("--baseline=$INPUT_BASELINE")
[[ -z $INPUT_SARIF_FILE ]] || words+=("--report=sarif=$INPUT_SARIF_FILE")
[[ -z $BASE_COMMIT ]] || scope+=("--since=$BASE_COMMIT")
while IFS= read -r target; do
  scope+=("--target=$target")
done < <(lines "${INPUT_TARGETS//,/$'\n'}")

cd "$GITHUB_WORKSPACE"
cd -- "${INPUT_WORKING_DIRECTORY:-.}" 2>/dev/null || refuse "The input working-directory is not a folder."
# The bash of macOS has no globstar.
shopt -s globstar 2>/dev/null || [[ $INPUT_PATHS != *'**'* ]] || refuse "This runner's bash is too old for ** in paths."
shopt -s nullglob dotglob
while IFS= read -r path; do
  [[ $path != -* ]] || path=./$path
  if [[ -e $path || $path != *[*?[]* ]]; then
    scope+=("$path")
    continue
  fi
  count=${#scope[@]}
  # With no IFS, an unquoted word is matched against files, and neither split nor run.
  IFS=
  for match in $path; do
    [[ $match == -* ]] && scope+=("./$match") || scope+=("$match")
  done
  unset IFS
  ((${#scope[@]} > count)) || refuse "A glob in the input paths matches nothing."
done < <(lines "$INPUT_PATHS")

words+=("${scope[@]}")

# xargs splits at blanks and honours quotes, and unlike eval it runs and expands nothing.
if [[ -n $(lines "$INPUT_ARGS") ]]; then
  xargs printf '%s\0' <<<"$INPUT_ARGS" >"$reports/args" 2>/dev/null || refuse "A quote in the input args is never closed."
  previous=
  while IFS= read -r -d '' word; do
    words+=("$word")
    [[ $previous != -- ]] || continue
    case $previous,$word in
      *,--allow-exec | *,--allow-network | *,--no-formats) scope+=("$word") ;;
      *,--ref=* | *,--target=* | *,--exec-timeout=*) scope+=("$word") ;;
      --ref,* | --target,* | --exec-timeout,*) scope+=("$previous=$word") ;;
    esac
    previous=$word
  done <"$reports/args"
fi

status=0
"$cfglint" "${words[@]}" || status=$?

if [[ -f $reports/json ]]; then
  # GitHub drops a summary of more than 1 MiB whole, and the changed values need room too.
  head -c 950000 "$reports/summary" >>"$GITHUB_STEP_SUMMARY"
  if (($(wc -c <"$reports/summary") > 950000)); then
    printf '\n\nThe list is cut short here; the log has every finding.\n' >>"$GITHUB_STEP_SUMMARY"
  fi
  sed -nE 's/^ *"(errors|warnings)": ([0-9]+),?$/\1=\2/p' "$reports/json" >>"$GITHUB_OUTPUT"
else
  echo "::error title=cfglint::The check could not be run; the log says why."
fi

# Files that are checked against a schema are no targets, and have no values to compare.
if [[ -n $BASE_COMMIT && -z $INPUT_SCHEMA && $status != 2 ]]; then
  echo >>"$GITHUB_STEP_SUMMARY"
  "$cfglint" diff --format markdown "${scope[@]}" >>"$GITHUB_STEP_SUMMARY" ||
    echo "::warning title=cfglint::The changed values could not be listed; the log says why."
fi
exit "$status"
