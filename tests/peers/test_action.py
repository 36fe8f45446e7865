"""The steps of action.yml under a simulated runner, with a release server on loopback."""

import functools
import http.server
import json
import os
import re
import shutil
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
        # The event's fields, as `github.event` has them, and the variables that the runner sets for it.
        self.event, self.variables = {}, {}

    def publish(self):
        self.folder.write("build/cfglint", f'#!/bin/sh\necho run >>"{self.folder.path}/runs"\nexec "{BINARY}" "$@"\n')
        (self.folder.path / "build/cfglint").chmod(0o755)
        pack = [ROOT / "scripts/pack-release.sh", "build", RELEASE]
        subprocess.run(pack, cwd=self.folder.path, env=os.environ | PLATFORM, check=True)

    def expand(self, text):
        return re.sub(r"\$\{\{ (\S+) \}\}", lambda match: self.context.get(match[1], ""), text)

    def holds(self, condition):
        tests = re.findall(r"(\S+) ([!=])= '(\w*)'", condition)
        return all((self.context.get(name) == value) == (sign == "=") for name, sign, value in tests)

    def run(self, **inputs):
        """The exit status and the Action's outputs. Steps that use the cache find nothing in it."""
        base = self.folder.path
        (base / "temp").mkdir(exist_ok=True)
        self.context = {f"inputs.{name}": spec.get("default", "") for name, spec in ACTION["inputs"].items()}
        self.context |= {f"inputs.{name.replace('_', '-')}": value for name, value in inputs.items()}
        self.context["github.action_repository"] = "owner/cfglint"
        self.context |= {f"github.event.{name}": value for name, value in self.event.items()}
        environment = PLATFORM | {
            **self.variables,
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


class Origin:
    """A repository in GitHub's place. On `main`, `workers` has been wrong from the start."""

    def __init__(self, runner, folder):
        self.runner, self.folder = runner, folder
        folder.write("origin/app/cfglint.yaml", "fields: {port: integer, workers: integer, name: string}")
        self.git("init", "--initial-branch=main")
        self.git("config", "uploadpack.allowAnySHA1InWant", "true")
        self.first = self.commit("port: 80")
        runner.publish()

    def git(self, *words, within="origin"):
        command = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org", *words]
        done = subprocess.run(command, cwd=self.folder.path / within, capture_output=True, text=True, check=True)
        return done.stdout.strip()

    def commit(self, port=None):
        if port:
            self.folder.write("origin/app/default.yaml", f"workers: many\n{port}\n")
        self.git("add", "--all")
        self.git("commit", "--allow-empty", "--message=change")
        return self.git("rev-parse", "HEAD")

    def branch(self):
        """`topic` changes the port and then gets two more commits, while `main` moves on."""
        self.git("switch", "--create", "topic")
        commits = [self.commit("port: 81"), self.commit(), self.commit()]
        self.git("switch", "main")
        self.folder.write("origin/README", "more")
        self.commit()
        return commits

    def merge(self):
        self.git("switch", "--detach", "main")
        self.git("merge", "--no-ff", "--message=merge", "topic")
        return self.git("rev-parse", "HEAD")

    def run(self, name, commit, event, ref="refs/heads/topic", depth=("--depth=1",), **inputs):
        """Checks `commit` out as actions/checkout does. Gives the status, the count of errors and the summary."""
        shutil.rmtree(self.folder.path / "work")
        self.git("init", "../work")
        self.git("remote", "add", "origin", (self.folder.path / "origin").as_uri(), within="work")
        self.git("fetch", "--no-tags", *depth, "origin", commit, within="work")
        self.git("checkout", "--detach", commit, within="work")
        self.folder.write("summary", "")

        self.runner.event = event | {"repository.default_branch": "main"}
        self.runner.variables = {"GITHUB_EVENT_NAME": name, "GITHUB_REF": ref, "GITHUB_SHA": commit}
        status, outputs = self.runner.run(**({"since": "auto", "working_directory": "app"} | inputs))
        return status, outputs["errors"], (self.folder.path / "summary").read_text()


@pytest.fixture
def origin(runner, folder):
    return Origin(runner, folder)


def assert_only_the_port_has_changed(result):
    status, errors, summary = result
    assert (status, errors) == (0, "0")
    assert "1 change in 1 of" in summary
    assert "| `port` | `80`<br><sub>app/default.yaml:2</sub> | `81`<br>" in summary


def test_since_on_a_pull_request_and_in_a_merge_queue(origin):
    head = origin.branch()[-1]
    base = origin.git("rev-parse", "main")
    merge = origin.merge()
    # The event may name a base that `main` has left behind.
    event = {"pull_request.base.sha": origin.first, "pull_request.head.sha": head}
    result = origin.run("pull_request", merge, event)
    assert_only_the_port_has_changed(result)
    assert base[:12] in result[2]
    assert_only_the_port_has_changed(origin.run("pull_request", head, event | {"pull_request.base.sha": base}))
    assert_only_the_port_has_changed(origin.run("merge_group", merge, {"merge_group.base_sha": base}))


@pytest.mark.parametrize("before", [None, "0" * 40, "1" * 40], ids=["further", "new branch", "forced"])
def test_since_on_a_push(origin, before):
    head = origin.branch()[-1]
    assert_only_the_port_has_changed(origin.run("push", head, {"before": before or origin.first}))


def test_since_fails_on_a_new_finding_alone(origin):
    status, errors, summary = origin.run("push", origin.commit("port: http"), {"before": origin.first})
    assert (status, errors) == (1, "1")
    assert "configuration changes" in summary


def test_with_no_earlier_side_every_finding_is_reported(origin):
    zeros = {"before": "0" * 40}
    for name, ref in [("push", "refs/heads/main"), ("push", "refs/tags/v1"), ("schedule", "refs/heads/main")]:
        assert origin.run(name, origin.first, zeros, ref)[:2] == (1, "1")
    assert origin.runner.log.count("so every finding is reported") == 3


def test_since_takes_a_name(origin):
    head = origin.branch()[-1]
    for since in ["main", "origin/main", "HEAD~3", origin.first]:
        assert_only_the_port_has_changed(origin.run("schedule", head, {}, since=since, args="--target default"))
    for since in ["nowhere", "--all", "main:other"]:
        assert origin.run("schedule", head, {}, since=since)[0] == 2


def test_since_leaves_a_full_clone_full(origin):
    assert_only_the_port_has_changed(origin.run("push", origin.branch()[-1], {"before": "0" * 40}, depth=()))
    assert origin.git("rev-parse", "--is-shallow-repository", within="work") == "false"
