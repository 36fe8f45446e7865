#!/usr/bin/env bash
# Installs cfglint outside the checkout in each way it is offered, from the last commit, and checks the fixtures.
# It builds cfglint four times, which is why .ci/run leaves it out. Arguments go to `cargo install` and to maturin:
# `--profile dev` makes it quicker.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git clone --quiet "$(dirname "$0")/.." "$work/source"
cd "$work"
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$work/target}
python3 -m venv tools
tools/bin/pip install --quiet maturin pre-commit

works() {
  local status=0
  "$1" check source/fixtures/shop
  "$1" check source/fixtures/shop-broken >/dev/null || status=$?
  [[ $status == 1 && $("$1" explain one-of) == *oneOf* ]]
  echo "ok: $2"
}

(cd source && cargo package --locked --no-verify --quiet)
tar -xzf "$CARGO_TARGET_DIR"/package/cfglint-*.crate
cargo install --quiet --locked --path cfglint-*/ --root from-crate "$@"
works from-crate/bin/cfglint "the packaged crate"

cargo install --quiet --locked --git "file://$work/source" --root from-git cfglint "$@"
works from-git/bin/cfglint "a git URL"

(cd source && ../tools/bin/maturin build --quiet --locked --out ../wheels "${@:---profile=dist}")
python3 -m venv from-wheel
from-wheel/bin/pip install --quiet --no-index wheels/*.whl
works from-wheel/bin/cfglint "the wheel"

git init --quiet service
cp -R source/fixtures/shop service/config
git -C service add .
(cd service && ../tools/bin/pre-commit try-repo ../source cfglint --verbose)
echo "ok: the hook that pre-commit builds"
