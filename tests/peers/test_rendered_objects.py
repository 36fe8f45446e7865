"""The rules about whole objects and about values, in what the real Helm and Kustomize render."""

import json

import pytest
from charts import CHART, all_output, chart, overlay, pod

JOBS = """apiVersion: apps/v1
kind: Deployment
metadata: {name: web}
spec: {template: {spec: {containers: [{name: web, image: nginx}]}}}
---
apiVersion: apps/v1
kind: CronJob
metadata: {name: sweep}
spec: {jobTemplate: {spec: {template: {spec: {containers: [{name: sweep, image: busybox}]}}}}}
"""
BLOCK = {"helm": {"chart": "chart"}, "workload": "api"}


def findings(folder):
    done = folder.run("check", "--format", "json")
    assert done.returncode in (0, 1), done.stdout + done.stderr
    found = json.loads(done.stdout)["diagnostics"]
    return [(each["severity"], each["code"], each["source"]["file"], each["source"]["line"]) for each in found]


@pytest.mark.parametrize("is_written", [True, False])
def test_every_object_of_a_chart_is_checked(folder, is_written):
    chart(folder, pod(MADE="a"), {"chart/templates/jobs.yaml": JOBS}, BLOCK)
    if not is_written:
        (folder.path / "cfglint.json").unlink()
    assert findings(folder) == [("error", "invalid-manifest", "chart/templates/jobs.yaml", 6)]


def test_a_written_target_has_its_values_checked(folder):
    chart(folder, pod(REGION="{{ .Values.regoin | quote }}"), {"chart/values.yaml": "region: north\n"})
    assert findings(folder) == [("warning", "undefined-value", "chart/templates/pod.yaml", 11)]


def test_a_name_that_is_made_from_a_secret_is_not_shown(folder):
    secret = "{apiVersion: v1, kind: Secret, metadata: {name: 'a_{{ .Values.password }}'}}\n"
    files = {"chart/templates/secret.yaml": secret, "chart/values.yaml": "password: hushhushhush\n"}
    chart(folder, pod(MADE="a"), files)
    assert findings(folder) == [("error", "invalid-manifest", "chart/templates/secret.yaml", 1)]
    assert "hush" not in all_output(folder)


def test_a_name_in_an_overlay_is_checked_once_it_is_built(folder):
    files = {"overlay/map.yaml": "apiVersion: v1\nkind: ConfigMap\nmetadata:\n  name: shop_settings\n"}
    overlay(folder, "resources: [pod.yaml, map.yaml]\n", files)
    assert findings(folder) == [("error", "invalid-manifest", "overlay/map.yaml", 4)]


def test_a_chart_that_never_renders_is_a_warning(folder):
    folder.write("chart/Chart.yaml", CHART)
    folder.write("chart/values-prod.yaml", "region: north\n")
    folder.write("chart/templates/pod.yaml", pod(REGION='"{{ .Values.region }}" east'))
    assert [each[:3] for each in findings(folder)] == [("warning", "invalid-manifest", "chart/templates/pod.yaml")]


def test_each_value_that_a_function_needs_gets_a_stand_in(folder):
    folder.write("chart/Chart.yaml", CHART)
    folder.write("chart/values-prod.yaml", "keys: {}\n")
    lines = "".join(f"  {key}: {{{{ .Values.keys.{key} | b64enc }}}}\n" for key in "abc")
    folder.write("chart/templates/keys.yaml", f"apiVersion: v1\nkind: Secret\nmetadata: {{name: a}}\ndata:\n{lines}")
    assert json.loads(folder.run("check", "--format", "json").stdout)["summary"]["unread"] == 0
