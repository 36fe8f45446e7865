#!/usr/bin/env bash
# Usage: pack-release.sh BUILD_FOLDER OUTPUT_FOLDER
# Makes the archive and the checksum that scripts/action/download.sh looks for, named for this runner.
set -euo pipefail

archive="cfglint-$RUNNER_OS-$RUNNER_ARCH.tar.gz"
[[ $RUNNER_OS == Windows ]] && binary=cfglint.exe || binary=cfglint
mkdir -p "$2"
tar -czf "$2/$archive" -C "$1" "$binary"
cd "$2"
if command -v sha256sum >/dev/null; then sha256sum "$archive"; else shasum -a 256 "$archive"; fi >"$archive.sha256"
