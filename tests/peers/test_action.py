"""The steps of action.yml under a simulated runner, with a release server on loopback."""

import functools
import http.server
import json
import os
import re
import subprocess
import threading
import tomllib

import pytest
import yaml
from conftest import BINARY, ROOT

ACTION = yaml.safe_load((ROOT / "action.yml").read_text())
VERSION = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]
RELEASE = f"server/owner/cfglint/releases/download/v{VERSION}"
PLATFORM = {"RUNNER_OS": "Linux", "RUNNER_ARCH": "X64"}


class Runner:
    def __init__(self, folder, server):
        self.folder, self.server, self.log, self.context = folder, server, "", {}

    def publish(self):
        self.folder.write("build/cfglint", f'#!/bin/sh\necho run >>"{self.folder.path}/runs"\nexec "{BINARY}" "$@"\n')
        (self.folder.path / "build/cfglint").chmod(0o755)
        pack = [ROOT / "scripts/pack-release.sh", "build", RELEASE]
        subprocess.run(pack, cwd=self.folder.path, env=os.environ | PLATFORM, check=True)

    def expand(self, text):
        return re.sub(r"\$\{\{ (\S+) \}\}", lambda match: self.context.get(match[1], ""), text)

    def holds(self, condition):
        tests = re.findall(r"(\S+) ([!=])= '(\w+)'", condition)
        return all((self.context.get(name) == value) == (sign == "=") for name, sign, value in tests)

    def run(self, **inputs):
        """The exit status and the Action's outputs. Steps that use the cache find nothing in it."""
        base = self.folder.path
        (base / "temp").mkdir(exist_ok=True)
        self.context = {f"inputs.{name}": spec.get("default", "") for name, spec in ACTION["inputs"].items()}
        self.context |= {f"inputs.{name.replace('_', '-')}": value for name, value in inputs.items()}
        self.context["github.action_repository"] = "owner/cfglint"
        environment = PLATFORM | {
            "PATH": f"{base}/bin{os.pathsep}{os.environ['PATH']}",
            "GITHUB_ACTION_PATH": ROOT,
            "GITHUB_SERVER_URL": self.server,
            "GITHUB_WORKSPACE": base / "work",
            "GITHUB_OUTPUT": base / "output",
            "GITHUB_STEP_SUMMARY": base / "summary",
            "RUNNER_TEMP": base / "temp",
        }
        for step in (step for step in ACTION["runs"]["steps"] if "run" in step and self.holds(step.get("if", ""))):
            self.folder.write("output", "")
            own = {name: self.expand(value) for name, value in step.get("env", {}).items()}
            command = ["bash", "-e", "-c", self.expand(step["run"])]
            done = subprocess.run(command, cwd=base / "work", env=environment | own, capture_output=True, text=True)
            self.log += done.stdout + done.stderr
            outputs = (line.split("=", 1) for line in (base / "output").read_text().splitlines())
            self.context |= {f"steps.{step['id']}.outputs.{name}": value for name, value in outputs}
            if done.returncode:
                break
        return done.returncode, {name: self.expand(spec["value"]) for name, spec in ACTION["outputs"].items()}


@pytest.fixture
def runner(folder):
    folder.write("work/cfglint.yaml", "fields: {port: {type: integer, env: PORT}}")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder.path / "server")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield Runner(folder, f"http://127.0.0.1:{server.server_port}")
        server.shutdown()


def test_clean_and_strict(runner, folder):
    runner.publish()
    folder.write("work/default.yaml", "port: '1'")
    assert runner.run() == (0, {"errors": "0", "warnings": "1"})
    assert runner.run(strict="true") == (1, {"errors": "0", "warnings": "1"})
    assert runner.run(strict="yes")[0] == runner.run(targets="nope")[0] == 2


def test_a_baseline_leaves_its_findings_out(runner, folder):
    runner.publish()
    folder.write("work/default.yaml", "port: http")
    assert runner.run(args="--write-baseline known.json")[0] == 0
    assert runner.run(baseline="known.json") == (0, {"errors": "0", "warnings": "0"})
    assert (runner.run()[0], runner.run(baseline="gone.json")[0]) == (1, 2)


def test_findings_reach_annotations_summary_and_sarif_in_one_run(runner, folder):
    runner.publish()
    folder.write("work/default.yaml", "".join(f"key{index}: 1\n" for index in range(12)))
    assert runner.run(sarif_file="out.sarif") == (1, {"errors": "12", "warnings": "0"})
    assert "::error file=default.yaml,line=12," in runner.log
    assert (folder.path / "summary").read_text().count("`unknown-key`") == 12
    assert len(json.loads((folder.path / "work/out.sarif").read_text())["runs"][0]["results"]) == 12
    assert (folder.path / "runs").read_text() == "run\n"


def test_inputs_are_never_run_or_split(runner, folder):
    runner.publish()
    odd = "-a b; $(touch pwned) `touch pwned` *"
    folder.write(
        f"work/my app/{odd}/cfglint.yaml", "fields: {port: {type: integer, env: PORT}}\ntargets: {a b: {}, c: {}}"
    )
    status, _ = runner.run(
        working_directory="my app", paths=f"\n {odd}\n", targets="a b, c", args=f"--env 'PORT={odd}'"
    )
    assert status == 1
    assert f"::error file=my app/{odd}/cfglint.yaml," in runner.log
    assert f'found "{odd}" (in a b, c)' in runner.log
    assert not list(folder.path.rglob("pwned"))


def test_paths_takes_globs(runner, folder):
    runner.publish()
    for name in ["a b/deep/x.json", "-c/y.json", "other.toml"]:
        folder.write(f"work/data/{name}", "{")
    # Each is broken, and no target reads it.
    assert runner.run(working_directory="data", paths="**/*.json") == (1, {"errors": "2", "warnings": "2"})
    assert runner.run(paths="*.nope")[0] == 2
    assert "matches nothing" in runner.log


def test_a_wrong_checksum_is_refused(runner, folder):
    runner.publish()
    folder.write(f"{RELEASE}/cfglint-Linux-X64.tar.gz.sha256", "0" * 64)
    assert runner.run()[0] == 2
    assert "checksum" in runner.log
    assert not (folder.path / "temp/cfglint/bin/cfglint").exists()


def test_with_no_release_it_builds_its_own_checkout(runner, folder):
    # A stand-in for cargo, since a release build takes minutes.
    folder.write("bin/cargo", f'#!/bin/sh\necho "in $PWD: cargo $*"\nln -s "{BINARY}" "$6/bin/cfglint"\n')
    (folder.path / "bin/cargo").chmod(0o755)
    assert runner.run() == (0, {"errors": "0", "warnings": "0"})
    assert f"in {ROOT}: cargo install --locked --path . --root" in runner.log
    assert re.fullmatch("cfglint-Linux-X64-[0-9a-f]{64}", runner.context["steps.release.outputs.cache-key"])
