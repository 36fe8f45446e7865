#!/usr/bin/env bash
# Builds this checkout into the place where download.sh would have put a release.
set -euo pipefail

if ! command -v cargo >/dev/null; then
  echo "::error title=cfglint::There is no release binary for this runner, and no Rust toolchain to build one."
  exit 2
fi
# From the Action's own folder, so that the workspace's toolchain file doesn't choose the compiler.
cd "$GITHUB_ACTION_PATH"
cargo install --locked --path . --root "$RUNNER_TEMP/cfglint"
