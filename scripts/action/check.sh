#!/usr/bin/env bash
# Runs cfglint once, for the annotations, the job summary, the outputs and the SARIF file.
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
words=(check --format github --relative-to "$GITHUB_WORKSPACE")
words+=("--report=markdown=$reports/summary" "--report=json=$reports/json")

case $INPUT_STRICT in
  true) words+=(--strict) ;;
  false | "") ;;
  *) refuse "The input strict is true or false." ;;
esac
[[ -z $INPUT_SCHEMA ]] || words+=("--schema=$INPUT_SCHEMA")
[[ -z $INPUT_BASELINE ]] || words+=("--baseline=$INPUT_BASELINE")
[[ -z $INPUT_SARIF_FILE ]] || words+=("--report=sarif=$INPUT_SARIF_FILE")
while IFS= read -r target; do
  words+=("--target=$target")
done < <(lines "${INPUT_TARGETS//,/$'\n'}")

cd "$GITHUB_WORKSPACE"
cd -- "${INPUT_WORKING_DIRECTORY:-.}" 2>/dev/null || refuse "The input working-directory is not a folder."
# The bash of macOS has no globstar.
shopt -s globstar 2>/dev/null || [[ $INPUT_PATHS != *'**'* ]] || refuse "This runner's bash is too old for ** in paths."
shopt -s nullglob dotglob
while IFS= read -r path; do
  [[ $path != -* ]] || path=./$path
  if [[ -e $path || $path != *[*?[]* ]]; then
    words+=("$path")
    continue
  fi
  count=${#words[@]}
  # With no IFS, an unquoted word is matched against files, and neither split nor run.
  IFS=
  for match in $path; do
    [[ $match == -* ]] && words+=("./$match") || words+=("$match")
  done
  unset IFS
  ((${#words[@]} > count)) || refuse "A glob in the input paths matches nothing."
done < <(lines "$INPUT_PATHS")

# xargs splits at blanks and honours quotes, and unlike eval it runs and expands nothing.
if [[ -n $(lines "$INPUT_ARGS") ]]; then
  xargs printf '%s\0' <<<"$INPUT_ARGS" >"$reports/args" 2>/dev/null || refuse "A quote in the input args is never closed."
  while IFS= read -r -d '' word; do
    words+=("$word")
  done <"$reports/args"
fi

status=0
"$RUNNER_TEMP/cfglint/bin/cfglint" "${words[@]}" || status=$?

if [[ -f $reports/json ]]; then
  # GitHub drops a summary of more than 1 MiB whole.
  head -c 1000000 "$reports/summary" >>"$GITHUB_STEP_SUMMARY"
  if (($(wc -c <"$reports/summary") > 1000000)); then
    printf '\n\nThe list is cut short here; the log has every finding.\n' >>"$GITHUB_STEP_SUMMARY"
  fi
  sed -nE 's/^ *"(errors|warnings)": ([0-9]+),?$/\1=\2/p' "$reports/json" >>"$GITHUB_OUTPUT"
else
  echo "::error title=cfglint::The check could not be run; the log says why."
fi
exit "$status"
