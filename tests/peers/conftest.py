"""Tests beside real tools: Node libraries, pydantic, Compose, Helm, pre-commit. `.ci/run` installs them."""

import json
import os
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parent.parent
BINARY = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"), "debug", "cfglint")


class Folder:
    def __init__(self, path):
        self.path = path

    def write(self, name, content):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_text(content if isinstance(content, str) else json.dumps(content))

    def run(self, *arguments, **options):
        return subprocess.run([BINARY, *arguments], cwd=self.path, capture_output=True, text=True, **options)

    def resolve(self, *arguments):
        """The final values, or None if the service would not start."""
        done = self.run("resolve", "--format", "json", *arguments)
        assert done.returncode in (0, 1), done.stderr
        return json.loads(done.stdout)["config"] if done.returncode == 0 else None


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("CFGLINT_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def node(script, given=None):
    done = subprocess.run(["node", HERE / script], input=json.dumps(given), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
