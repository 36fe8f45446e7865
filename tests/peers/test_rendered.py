"""Charts and overlays, rendered by the real Helm and Kustomize."""

import json
import os
import shutil

import pytest
from conftest import ROOT


@pytest.fixture
def service(folder):
    shutil.copytree(ROOT / "fixtures" / "rendered", folder.path, dirs_exist_ok=True)
    return folder


def edit(folder, name, old, new):
    text = (folder.path / name).read_text()
    assert old in text
    folder.write(name, text.replace(old, new))


def findings(folder, *arguments):
    done = folder.run("check", "--format", "json", *arguments)
    assert done.returncode in (0, 1), done.stdout + done.stderr
    return [
        (each["code"], each["source"]["file"], each["source"]["line"])
        for each in json.loads(done.stdout)["diagnostics"]
    ]


def test_the_fixture_passes(service):
    assert findings(service) == []
    values = {target: service.resolve("--target", target) for target in ("staging", "production")}
    assert [(each["workers"], each["logLevel"]) for each in values.values()] == [(4, "debug"), (16, "warn")]


@pytest.mark.parametrize(
    ("name", "old", "new", "code", "line"),
    [
        ("values-prod.yaml", "warn", "warning", "one-of", 3),
        ("values-prod.yaml", "16", "160", "validate", 1),
        ("overlays/staging/kustomization.yaml", "=debug", "=trace", "one-of", 7),
        ("overlays/staging/workers.yaml", '"4"', '"four"', "type", 12),
        ("overlays/staging/workers.yaml", '"4"', "4", "invalid-manifest", 12),
        ("overlays/staging/kustomization.yaml", "workers.yaml", "worker.yaml", "invalid-manifest", 9),
        ("chart/templates/deployment.yaml", ".Values.workers | quote", ".Values.a.b", "invalid-manifest", 17),
    ],
)
def test_a_mistake_is_reported_on_its_line(service, name, old, new, code, line):
    edit(service, name, old, new)
    assert findings(service) == [(code, name, line)]


def test_what_a_program_says_of_a_secret_is_masked(service):
    edit(service, "values-prod.yaml", "workers: 16", "workers: 16\nseed: hush-4711")
    edit(service, "chart/templates/deployment.yaml", ".Values.workers | quote", "fail .Values.seed")
    service.write("overlays/staging/workers.yaml", "kind: Secret\nstringData: {seed: hush-4711}\n")
    assert [code for code, _, _ in findings(service)] == ["invalid-manifest"] * 2
    for form in ("pretty", "json", "sarif"):
        done = service.run("check", "--format", form)
        assert "4711" not in done.stdout + done.stderr


def test_no_value_becomes_an_option(service):
    edit(service, "cfglint.yaml", "release: shop", "release: --output-dir=out, set: {log.level: 'warn,workers=x'}")
    assert [code for code, _, _ in findings(service)] == ["invalid-manifest"]
    assert not (service.path / "out").exists()
    edit(service, "cfglint.yaml", "--output-dir=out", "shop")
    assert [(code, file) for code, file, _ in findings(service)] == [("one-of", "cfglint.yaml")]


def test_the_same_inputs_are_rendered_once(service):
    service.write("bin/helm", f'#!/bin/sh\necho >> "{service.path}/runs"\nexec "{shutil.which("helm")}" "$@"\n')
    (service.path / "bin/helm").chmod(0o755)
    edit(service, "cfglint.yaml", "  production:", "  canary: {extends: production}\n  production:")
    done = service.run("check", env=os.environ | {"PATH": f"{service.path}/bin:{os.environ['PATH']}"})
    assert (done.returncode, (service.path / "runs").read_text()) == (0, "\n")


def test_a_missing_program_is_no_verdict(service):
    done = service.run("check", env={"PATH": str(service.path)})
    assert done.returncode == 2
    assert "needs `helm` on the PATH" in done.stdout + done.stderr
