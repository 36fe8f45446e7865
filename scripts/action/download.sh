#!/usr/bin/env bash
# Installs the release binary of this checkout's version, if there is one. Outputs: found, cache-key.
set -euo pipefail

sha256() {
  if command -v sha256sum >/dev/null; then sha256sum; else shasum -a 256; fi | cut -d ' ' -f 1
}

cd "$GITHUB_ACTION_PATH"
version=$(sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml | head -n 1)
sources=$(find Cargo.toml Cargo.lock src rules -type f -print0 | LC_ALL=C sort -z | xargs -0 cat | sha256)
echo "cache-key=cfglint-$RUNNER_OS-$RUNNER_ARCH-$sources" >>"$GITHUB_OUTPUT"

archive="cfglint-$RUNNER_OS-$RUNNER_ARCH.tar.gz"
url="$GITHUB_SERVER_URL/$ACTION_REPOSITORY/releases/download/v$version/$archive"
fetch() {
  curl --fail --silent --location --retry 2 --max-time 120 --output "$2" "$1"
}

mkdir -p "$RUNNER_TEMP/cfglint/bin"
cd "$RUNNER_TEMP/cfglint/bin"
# A workflow that uses the Action from its own checkout has no repository to ask.
if [[ -z $ACTION_REPOSITORY ]] || ! fetch "$url" "$archive"; then
  echo "There is no release binary of cfglint $version for this runner, so it is built from source."
  echo "found=false" >>"$GITHUB_OUTPUT"
  exit 0
fi
if ! fetch "$url.sha256" checksum || [[ $(cut -d ' ' -f 1 checksum) != "$(sha256 <"$archive")" ]]; then
  echo "::error title=cfglint::$archive does not match its published checksum, so it was not run."
  exit 2
fi
tar -xzf "$archive"
echo "found=true" >>"$GITHUB_OUTPUT"
