"""Small charts and overlays around one pod, for the tests that render them."""

import json

CHART = "apiVersion: v2\nname: shop\nversion: 1.0.0\n"
HELM = {"helm": {"chart": "chart"}}
KUSTOMIZE = {"kustomize": "overlay"}
FORMATS = ("pretty", "short", "json", "sarif", "github", "markdown")


def pod(name="api", **variables):
    """Each value is YAML, or a template's action."""
    entries = "".join(f"        - name: {key}\n          value: {value}\n" for key, value in variables.items())
    head = f"apiVersion: v1\nkind: Pod\nmetadata:\n  name: {name}\n"
    return f"{head}spec:\n  containers:\n    - name: api\n      image: shop\n      env:\n{entries}"


def project(folder, block, files, **fields):
    """The service reads `MADE` and `REGION`."""
    own = {"made": {"type": "string", "env": "MADE"}, "region": {"type": "string", "env": "REGION"}}
    folder.write("cfglint.json", {"fields": own | fields, "targets": {"production": {"kubernetes": block}}})
    folder.write(".git/HEAD", "")
    for name, content in files.items():
        folder.write(name, content)


def chart(folder, template, files=None, block=HELM, **fields):
    project(folder, block, {"chart/Chart.yaml": CHART, "chart/templates/pod.yaml": template} | (files or {}), **fields)


def overlay(folder, kustomization, files=None):
    own = {"overlay/kustomization.yaml": kustomization, "overlay/pod.yaml": pod(MADE="plain", REGION="eu")}
    project(folder, KUSTOMIZE, own | (files or {}))


def only_finding(folder, *arguments):
    done = folder.run("check", "--format", "json", *arguments)
    assert done.returncode == 1, done.stdout + done.stderr
    (finding,) = json.loads(done.stdout)["diagnostics"]
    return finding


def all_output(folder, formats=("pretty", "json")):
    runs = [folder.run("check", "--format", form) for form in formats] + [folder.run("resolve")]
    return "".join(done.stdout + done.stderr for done in runs)
